//! A model of a game's values, learnt by self-play.
//!
//! A `survey` of random matches finds the game's variables, and `symmetry` its symmetries. `tuples`
//! picks the variables that belong together, the `network` gives each pattern of them a weight, and
//! `self_play` fits those to what its `policy` finds. `format` and `store` keep the result under
//! `canonical` names.

mod canonical;
mod duel;
mod format;
mod network;
mod policy;
mod self_play;
mod store;
mod survey;
mod symmetry;
#[cfg(test)]
mod tests;
mod tuples;

use std::time::Instant;

use alphorn_gdl::{Game, State};
use serde::{Deserialize, Serialize};

pub(crate) use duel::duel;
pub(crate) use network::{Accumulator, TupleNetwork};
pub(crate) use self_play::{LearningRule, SelfPlay};
pub use store::Models;
pub(crate) use store::Shelf;

use crate::simulation::{Limits, Worker, in_parallel, players};
use network::Architecture;
use survey::Survey;
use tuples::{STAGES, TupleChooser};

/// A weight with what its training keeps, twice over while the network grows.
const WEIGHT_BYTES: usize = 24;
const MAX_WEIGHTS: usize = 4 << 20;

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
    /// Its learning curve.
    pub curve: Vec<Milestone>,
}

pub(crate) struct Model {
    pub network: TupleNetwork,
    pub progress: ModelProgress,
}

impl Model {
    /// An untrained model that suits a game. It needs a circuit, a player, and a moment's time.
    pub fn new(game: &Game, memory: usize, limits: &Limits, worker: &mut Worker) -> Option<Model> {
        let players = Some(players(game))
            .filter(|players| !players.is_empty() && game.circuit().is_some())?;
        let survey = Survey::new(game, limits, worker)?;
        let shape = Architecture {
            players,
            is_opposed: survey.is_opposed,
            tuples: Vec::new(),
            entries: 0,
        };
        let mut model = Model {
            network: TupleNetwork::new(shape, game.fluent_count()),
            progress: ModelProgress::default(),
        };
        model.grow(game, &survey, memory, limits, worker)?;
        Some(model)
    }

    /// Adds the next stage of tuples.
    fn grow(
        &mut self,
        game: &Game,
        survey: &Survey,
        memory: usize,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<()> {
        let symmetries = symmetry::find(
            game,
            survey,
            &canonical::sentences(game.rules()),
            limits,
            worker,
        );
        let mut shape = Some(self.network.shape.clone()).filter(|_| !limits.reached(0))?;
        let most_entries = (memory / WEIGHT_BYTES).min(MAX_WEIGHTS) / shape.outputs();
        let mut chooser = TupleChooser {
            survey,
            symmetries: &symmetries,
            shape: &mut shape,
            most_entries,
        };
        chooser.add_stage(
            game.circuit()?,
            STAGES.get(self.progress.stages)?,
            &mut worker.rng,
        );
        self.network = self.network.grown(shape);
        (self.progress.stages, self.progress.symmetries) =
            (self.progress.stages + 1, symmetries.len());
        Some(())
    }

    /// Learns from matches that begin in `start`, on one thread for each worker, until a limit is reached.
    pub fn train(
        &mut self,
        game: &Game,
        start: &State,
        (schedule, memory): (LearningRule, usize),
        limits: &Limits,
        threads: &mut [(&mut Worker, &mut SelfPlay)],
    ) {
        let (began, before) = (Instant::now(), self.progress.positions);
        while !limits.reached(self.progress.positions - before) {
            let due = STAGES
                .get(self.progress.stages)
                .map_or(u64::MAX, |stage| stage.positions);
            if self.progress.positions >= due {
                let worker = &mut *threads[0].0;
                match Survey::new(game, limits, worker)
                    .and_then(|survey| self.grow(game, &survey, memory, limits, worker))
                {
                    Some(()) => continue,
                    None => break,
                }
            }
            let left = limits
                .after(self.progress.positions - before)
                .playouts
                .unwrap_or(u64::MAX)
                .min(due - self.progress.positions);
            let each = Limits {
                playouts: Some(left.div_ceil(threads.len() as u64)),
                ..limits.clone()
            };
            let mut runs: Vec<_> = threads.iter_mut().map(|thread| (thread, 0)).collect();
            in_parallel(&mut runs, |_, ((worker, play), learnt)| {
                *learnt = play.run(game, &self.network, start, schedule, &each, worker)
            });
            self.progress.positions += runs.iter().map(|(_, learnt)| learnt).sum::<u64>();
        }
        self.progress.seconds += began.elapsed().as_secs_f64();
    }
}
