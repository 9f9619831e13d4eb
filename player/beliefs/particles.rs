//! The particle filter over states (Gordon, Salmond and Smith 1993): propose joint moves, make them
//! in the lanes, and keep the successors that fit what was observed.
//!
//! The possible states and the search's histories are its two kinds of particle. Every particle is
//! the end of a line of legal moves, since only those are proposed.
//!
//! `alphorn_alp` has a second filter, which must stay apart: it knows no game, and its particles are
//! assignments to the unrolled theory. So it can redraw just the choices that a percept depends on,
//! and have SAT refill it, where rejection would run dry.

use alphorn_gdl::{Machine, Move, Percept, Positions, Role, State, Transitions};
use smallvec::SmallVec;

/// A joint move that has been made from one of the parents.
pub(crate) struct Successor<'a> {
    pub parent: usize,
    pub joint: &'a [Move],
    /// With its place among them.
    pub transition: (&'a Transitions, usize),
}

impl Successor<'_> {
    pub fn state(&self) -> &State {
        &self.transition.0.states()[self.transition.1]
    }

    pub fn percepts(&self, role: Role) -> &[Percept] {
        self.transition.0.percepts(self.transition.1, role)
    }
}

/// What sets one kind of particle apart.
pub(crate) trait ParticleFilter {
    type Particle;

    /// Adds the joint moves to try from a parent, in which each role has these legal moves.
    fn propose(&mut self, parent: usize, legal: &[&[Move]], joint: &mut Vec<Move>);

    /// The particle that a successor makes, unless the evidence rules it out.
    fn weigh(&mut self, successor: &Successor) -> Option<Self::Particle>;
}

/// Adds the particles that follow from some states, and gives the number of joint moves tried.
pub(crate) fn update<F: ParticleFilter>(
    filter: &mut F,
    machine: &mut Machine,
    states: &[&State],
    particles: &mut Vec<F::Particle>,
) -> usize {
    let mut positions = Positions::default();
    machine.inspect_all(states, &mut positions);
    let roles = states.first().map_or(1, |_| positions.get(0).legal.len());
    let (mut parents, mut joint) = (Vec::new(), Vec::new());
    for parent in (0..states.len()).filter(|&at| !positions.terminal(at) && !positions.is_stuck(at))
    {
        let legal = |role| positions.legal(parent, Role::from_index(role));
        let (legal, before): (SmallVec<[&[Move]; 4]>, _) =
            ((0..roles).map(legal).collect(), joint.len());
        filter.propose(parent, &legal, &mut joint);
        debug_assert!(
            joint[before..]
                .iter()
                .zip(legal.iter().cycle())
                .all(|(action, legal)| legal.binary_search(action).is_ok())
        );
        parents.resize(joint.len() / roles, parent);
    }
    let mut transitions = Transitions::default();
    machine.step_all(
        &parents
            .iter()
            .map(|&parent| states[parent])
            .collect::<Vec<_>>(),
        &joint,
        &mut transitions,
    );
    for (at, (&parent, joint)) in parents.iter().zip(joint.chunks(roles)).enumerate() {
        particles.extend(filter.weigh(&Successor {
            parent,
            joint,
            transition: (&transitions, at),
        }));
    }
    parents.len()
}

/// Takes in that the match goes on.
pub(crate) fn drop_terminal<P>(
    machine: &mut Machine,
    particles: &mut Vec<P>,
    state: impl Fn(&P) -> &State,
) {
    let mut positions = Positions::default();
    machine.inspect_all(
        &particles.iter().map(state).collect::<Vec<_>>(),
        &mut positions,
    );
    let mut places = 0..;
    particles.retain(|_| places.next().is_some_and(|at| !positions.terminal(at)));
}
