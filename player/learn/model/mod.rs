//! A model of a game's values and good moves, learnt by self-play.
//!
//! The `network` computes it and `training` fits it. `format` and `store` keep it under `canonical` names.

mod canonical;
mod format;
mod network;
mod store;
#[cfg(test)]
mod tests;
mod training;

use serde::{Deserialize, Serialize};

pub(crate) use network::{Accumulator, ModelNetwork, logistic, softmax};
pub use store::Models;
pub(crate) use store::Shelf;
pub(crate) use training::{Curriculum, LearningRule, duel, try_perceptron};

use crate::simulation::Method;

/// How a model has earned to be used, in matches against the search without it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Trust {
    /// Not at all.
    #[default]
    None,
    /// Beside playouts.
    Blend,
    /// In place of playouts.
    Minimax,
}

impl Trust {
    /// Its name in strategies and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Trust::None => "none",
            Trust::Blend => "blend",
            Trust::Minimax => "minimax",
        }
    }
}

/// The search that a model does best with, where it replaces playouts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ModelSearch {
    /// [`Method::Minimax`].
    #[default]
    Minimax,
    /// [`Method::Priors`].
    Priors,
    /// [`Method::AlphaBeta`].
    AlphaBeta,
}

impl ModelSearch {
    pub(crate) const ALL: [ModelSearch; 3] = [
        ModelSearch::Minimax,
        ModelSearch::Priors,
        ModelSearch::AlphaBeta,
    ];

    /// Its name in strategies and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            ModelSearch::Minimax => "minimax",
            ModelSearch::Priors => "priors",
            ModelSearch::AlphaBeta => "alphabeta",
        }
    }

    /// The method that asks for it.
    pub fn method(self) -> Method {
        match self {
            ModelSearch::Minimax => Method::Minimax,
            ModelSearch::Priors => Method::Priors,
            ModelSearch::AlphaBeta => Method::AlphaBeta,
        }
    }
}

/// A point of a learning curve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Milestone {
    /// The seconds of training so far, by the clock.
    pub seconds: f64,
    /// The positions learnt so far.
    pub positions: u64,
    /// The share of the points that the model's policy took from its earlier self, from 0 to 1.
    pub score: f64,
    /// The matches that this is from.
    pub matches: usize,
    /// Its rating over the untrained model, as the sum of those steps.
    pub elo: f64,
}

/// How far a model has got.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ModelProgress {
    /// The seconds of training, by the clock.
    pub seconds: f64,
    /// The positions learnt.
    pub positions: u64,
    /// How many sizes of tuples it has.
    pub stages: usize,
    /// How many symmetries share its weights, the identity included.
    pub symmetries: usize,
    /// How the search uses it.
    pub trust: Trust,
    /// With which search it does best.
    #[serde(default)]
    pub search: ModelSearch,
    /// Its learning curve.
    pub curve: Vec<Milestone>,
}

pub(crate) struct Model {
    pub network: ModelNetwork,
    pub progress: ModelProgress,
}
