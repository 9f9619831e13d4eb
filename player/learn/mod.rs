//! What is learnt of a game from random matches: how its playouts go, an evaluation of its states,
//! and a model of opponents who see only part of it.

mod evaluation;
mod features;
mod material;
mod opponent_model;
mod playouts;
mod regression;

pub(crate) use evaluation::{Evaluation, Sample};
pub(crate) use opponent_model::{Memory, OpponentModel, Training};
pub(crate) use playouts::PlayoutProfile;
