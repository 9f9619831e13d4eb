//! The searches, behind one entry: the `advisor` picks the `perfect` or the `hidden` searcher, and
//! each of those the methods that suit the game.
//!
//! | Method | For |
//! |---|---|
//! | `mcts` | any state that is known, with simultaneous moves and chance |
//! | `alpha_beta` | two opponents that take turns, with a model |
//! | `proof` | roles that take turns, beside the tree |
//! | `puzzle` | one role |
//! | `factoring` | independent games side by side |
//! | `expectimax` | one player against hidden chance |
//! | `cfr` | equilibria: of small games outright, and of others online |
//! | `ismcts` | hidden information that is too much for that |
//!
//! The `study` finds out what kind of game it is, `learning` trains a model of it and tries that out,
//! and [`Parameters`] tunes them all.

mod advisor;
mod alpha_beta;
mod cfr;
mod cone;
mod expectimax;
mod factoring;
mod heuristic;
mod hidden;
mod information_set;
mod ismcts;
mod learning;
mod mcts;
mod parameters;
mod perfect;
mod projection;
mod proof;
mod puzzle;
mod resources;
mod solution;
mod study;
#[cfg(test)]
mod tests;
mod turn;
mod verdict;

pub use crate::learn::{Milestone, ModelProgress, ModelSearch, Models, Trust, learning_curve};
pub use crate::simulation::{Effort, Limits, Method};
pub(crate) use advisor::{Advisor, Request};
pub(crate) use heuristic::Heuristic;
pub use hidden::HiddenSearcher;
pub use learning::{TrainError, Trainer};
pub use parameters::{Parameter, ParameterError, Parameters};
pub use perfect::Searcher;
pub use resources::Resources;
pub use solution::{GameSolution, SolvedChoice, solve_game};
pub(crate) use turn::Turn;
pub use verdict::Verdict;
