//! What is learnt of a game. From random matches: how its `playouts` go, a linear `evaluation`, and an
//! `opponent_model` for those who see only part of it. By self-play: a `model` of its values and good moves.

mod captures;
mod curve;
mod evaluation;
mod features;
mod material;
mod model;
mod opponent_model;
mod places;
mod playouts;
mod regression;

pub use curve::learning_curve;
pub(crate) use evaluation::{Evaluation, ScoredState};
pub(crate) use model::{
    Accumulator, Curriculum, LearningRule, Model, ModelNetwork, Shelf, duel, logistic, softmax,
    try_perceptron,
};
pub use model::{Milestone, ModelProgress, ModelSearch, Models, Trust};
pub(crate) use opponent_model::{OpponentModel, Recollection, Training};
pub(crate) use playouts::PlayoutProfile;
