//! One of several games side by side, seen with the others standing still.

use alphorn_gdl::{Move, Role, State};

use crate::search::engine::Engine;
use crate::search::states::{difference, fingerprint, intersection, union};

pub(in crate::search) struct Lens {
    /// The fluents of the other games, and those of them that hold for good.
    others: State,
    frozen: State,
}

impl Lens {
    /// The other games stand as they do in `state`.
    pub fn new(others: &State, state: &State) -> Lens {
        Lens {
            others: others.clone(),
            frozen: intersection(state, others),
        }
    }

    /// The state with all changes to the other games undone.
    pub fn apply(&self, state: &State) -> State {
        union(&difference(state, &self.others), &self.frozen)
    }

    /// For each of a role's moves, a hash of what it does to this game. The others make the first of
    /// their `options`.
    pub fn effects(
        &self,
        state: &State,
        options: &[&[Move]],
        role: Role,
        engine: &mut Engine,
    ) -> Vec<u64> {
        let (moves, mut joint) = (options[role.index()], Vec::new());
        for &action in moves {
            let start = joint.len();
            joint.extend(options.iter().map(|moves| moves[0]));
            joint[start + role.index()] = action;
        }
        engine.step(&vec![state; moves.len()], &joint);
        let next = engine.transitions.states().iter();
        next.map(|state| fingerprint(state, &self.others)).collect()
    }

    /// Leaves each role one move for each effect. All moves in other games are one pass.
    pub fn thin(&self, state: &State, options: &mut [Vec<Move>], engine: &mut Engine) {
        for role in 0..options.len() {
            if options[role].len() > 1 {
                let all: Vec<&[Move]> = options.iter().map(Vec::as_slice).collect();
                let mut effects = self
                    .effects(state, &all, Role::from_index(role), engine)
                    .into_iter();
                let mut seen = rustc_hash::FxHashSet::default();
                options[role].retain(|_| seen.insert(effects.next()));
            }
        }
    }
}
