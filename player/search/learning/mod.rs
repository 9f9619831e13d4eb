//! Learning in the service of the search: on the clock by the `learner`, and off it by the `trainer`.
//! A model is used only as far as it has won its `trial`.

mod learner;
#[cfg(test)]
mod tests;
mod trainer;
mod trial;

pub(super) use learner::Learner;
pub use trainer::{TrainError, Trainer};
