//! The calculus: formulas and `?/1` over any state of [`KnowledgeState`].
//!
//! `library/formulas.pl` evaluates formulas, and comes to [`calculus`] for the literals and clauses
//! in them. Three kinds of state stand behind that: those of hand-written [`axioms`], of
//! [`printed`] theories, and the embedding program's own, such as a game's. Golog and the planner
//! see only formulas and actions, and so work on all three.

mod axioms;
mod calculus;
mod knowledge;
mod printed;
mod proposition;
mod supposition;

pub(crate) use calculus::Calculus;
pub use knowledge::KnowledgeState;
pub use proposition::{KnowledgeError, Lexicon, Literal, Proposition};
