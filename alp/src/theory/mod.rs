//! The agent's knowledge of named fluents, on top of the propositional knowledge base.
//!
//! `library/theory.pl` reads the action theory and evaluates formulas. It comes here to look
//! literals up, and to change the `state`. While it plans, it works on copies of the state.

mod cases;
mod fluent;
mod predicates;
mod quantified;
mod state;

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::store::Atom;
use fluent::Fluent;
pub(crate) use predicates::TABLE;
use state::State;

#[derive(Default)]
pub(crate) struct Theory {
    /// What is known, and then the states that a planner supposes. Empty until the theory is read.
    states: Vec<State>,
    /// The names that are no fluents, each with the atom `sensor` or `auxiliary`.
    kinds: FxHashMap<Atom, Atom>,
    /// The fluents that are true in the simulated world, if there is one.
    world: Option<BTreeSet<Fluent>>,
    /// The size of the supposed states.
    supposed_bytes: usize,
}

impl Theory {
    pub(crate) fn bytes(&self) -> usize {
        self.states.first().map_or(0, State::bytes) + self.supposed_bytes
    }
}
