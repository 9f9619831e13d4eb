//! The projection of a state onto one of several games side by side, in which the others stand still.

use alphorn_gdl::{Move, Role, State};

use crate::simulation::Worker;
use crate::simulation::states::{difference, fingerprint, intersection, union};

pub(super) struct FactorProjection {
    /// The fluents of the other games, and those of them that hold for good.
    others: State,
    frozen: State,
}

impl FactorProjection {
    /// The other games stand as they do in `state`.
    pub fn new(others: &State, state: &State) -> FactorProjection {
        FactorProjection {
            others: others.clone(),
            frozen: intersection(state, others),
        }
    }

    /// The state with all changes to the other games undone.
    pub fn apply(&self, state: &State) -> State {
        union(&difference(state, &self.others), &self.frozen)
    }

    /// Makes the joint moves, and inspects the projections of the states that they lead to.
    pub fn advance(&self, states: &[&State], moves: &[Move], worker: &mut Worker) {
        worker.step(states, moves);
        let next = worker.transitions.states().iter();
        let next: Vec<State> = next.map(|state| self.apply(state)).collect();
        worker.inspect(&next.iter().collect::<Vec<_>>());
    }

    /// For each of a role's moves, a hash of what it does to this game. The others make the first of
    /// their `options`.
    pub fn effects(
        &self,
        state: &State,
        options: &[&[Move]],
        role: Role,
        worker: &mut Worker,
    ) -> Vec<u64> {
        let (moves, mut joint) = (options[role.index()], Vec::new());
        for &action in moves {
            let start = joint.len();
            joint.extend(options.iter().map(|moves| moves[0]));
            joint[start + role.index()] = action;
        }
        worker.step(&vec![state; moves.len()], &joint);
        let next = worker.transitions.states().iter();
        next.map(|state| fingerprint(state, &self.others)).collect()
    }

    /// Leaves each role one move for each effect. All moves in other games are one pass.
    pub fn thin(&self, state: &State, options: &mut [Vec<Move>], worker: &mut Worker) {
        for role in 0..options.len() {
            if options[role].len() > 1 {
                let all: Vec<&[Move]> = options.iter().map(Vec::as_slice).collect();
                let mut effects = self
                    .effects(state, &all, Role::from_index(role), worker)
                    .into_iter();
                let mut seen = rustc_hash::FxHashSet::default();
                options[role].retain(|_| seen.insert(effects.next()));
            }
        }
    }
}
