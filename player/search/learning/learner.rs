//! One searcher's model: where it comes from, and how time is shared between training and trial.

use std::time::Duration;

use alphorn_gdl::{Engine, Game, State};

use super::trial::ModelTrial;
use crate::learn::{
    Curriculum, LearningRule, Model, ModelNetwork, ModelSearch, Models, Shelf, Trust,
};
use crate::search::parameters::Parameters;
use crate::search::resources::Resources;
use crate::search::study::Study;
use crate::simulation::{Limits, Worker, players};

/// On the clock, the choice of a search gets this share of the time that is left. Training gains more from the rest.
const CHOOSING_SHARE: f64 = 0.25;

pub(in crate::search) struct Learner {
    game: Game,
    parameters: Parameters,
    memory: usize,
    /// Until they have been looked through.
    models: Option<Models>,
    pub model: Option<Model>,
    curriculum: Option<Curriculum>,
    /// The positions that the model had learnt at its last trial in this match.
    tried: u64,
}

impl Learner {
    pub fn new(game: &Game, resources: &Resources, memory: usize) -> Learner {
        Learner {
            game: game.clone(),
            parameters: resources.parameters,
            memory,
            models: Some(resources.models.clone()),
            model: None,
            curriculum: None,
            tried: 0,
        }
    }

    /// Takes up the stored model, once.
    pub fn load(&mut self) {
        if let Some(models) = self
            .models
            .take()
            .filter(|models| !models.is_empty() && self.game.engine() == Engine::Circuit)
        {
            self.model = self
                .model
                .take()
                .or_else(|| Shelf::open(&models, &self.game).1);
            if let Some(Model { progress, .. }) = &self.model {
                tracing::info!(
                    "found a model of {} positions, whose trust is {}",
                    progress.positions,
                    progress.trust.name()
                );
            }
        }
    }

    pub fn trust(&self) -> Trust {
        self.model
            .as_ref()
            .map_or(Trust::None, |model| model.progress.trust)
    }

    pub fn search(&self) -> ModelSearch {
        let search = |model: &Model| model.progress.search;
        self.model.as_ref().map(search).unwrap_or_default()
    }

    pub fn network(&self) -> Option<&ModelNetwork> {
        Some(&self.model.as_ref()?.network)
    }

    /// Whether so much time is worth giving to it. A model that is not trusted needs enough for a trial.
    pub fn can_use(&self, time: Duration) -> bool {
        let is_enough =
            self.trust() != Trust::None || time.as_secs_f64() >= self.parameters.least_learning;
        is_enough && !time.is_zero() && self.game.engine() == Engine::Circuit
    }

    /// Trains on matches that begin in `start`, and tries the model out if it has doubled since the last time.
    pub fn pursue(
        &mut self,
        start: &State,
        study: &mut Study,
        limits: &Limits,
        workers: &mut [Worker],
    ) {
        let time = limits.time_left();
        if self.trust() != Trust::Minimax && time.as_secs_f64() >= self.parameters.least_learning {
            self.train(
                start,
                &limits.share(1.0 - self.parameters.trial_share),
                workers,
            );
            if self
                .model
                .as_ref()
                .is_some_and(|model| model.progress.positions > 2 * self.tried)
            {
                self.try_out(study, CHOOSING_SHARE, limits, workers);
            }
        }
        self.train(start, limits, workers);
    }

    /// Gets ready to train, with a new model if there is none, unless the limits end that.
    pub fn begin(&mut self, limits: &Limits, workers: &mut [Worker]) {
        if self.curriculum.is_none() && !limits.reached(0) {
            self.curriculum =
                Curriculum::begin(&self.game, &mut self.model, self.memory, limits, workers);
        }
    }

    pub fn train(&mut self, start: &State, limits: &Limits, workers: &mut [Worker]) {
        self.begin(limits, workers);
        let rule = LearningRule {
            rate: self.parameters.learning_rate as f32,
            perceptron_rate: self.parameters.perceptron_rate as f32,
            lambda: self.parameters.learning_lambda as f32,
            exploration: self.parameters.learning_exploration,
            opening: self.parameters.learning_opening as usize,
            oversight: self.parameters.learning_oversight as f32,
        };
        if let (Some(curriculum), Some(model)) = (&mut self.curriculum, &mut self.model) {
            curriculum.train(model, start, rule, limits, workers);
        }
    }

    /// Raises the model's trust as far as it wins, and then finds the search that suits it in a share of the rest.
    pub fn try_out(
        &mut self,
        study: &mut Study,
        choosing: f64,
        limits: &Limits,
        workers: &mut [Worker],
    ) {
        let Some(model) = self.model.as_mut().filter(|_| !limits.reached(0)) else {
            return;
        };
        // The tree without the model must be at its best.
        let (start, own) = (self.game.initial(), players(&self.game)[0]);
        while !study.is_complete() {
            if limits.reached(0) {
                return;
            }
            study.pursue(start, own, limits, workers, true);
        }
        let insight = study.insight(true);
        let trial = ModelTrial {
            game: &self.game,
            network: &model.network,
            parameters: &self.parameters,
            insight,
        };
        let progress = &mut model.progress;
        // More training does not take away what a model has earned.
        if progress.trust < Trust::Minimax {
            progress.trust = trial
                .trust(progress.search, limits, workers)
                .max(progress.trust);
        }
        if progress.trust == Trust::Minimax {
            progress.search = trial.search(progress.search, &limits.share(choosing), workers);
        }
        self.tried = progress.positions;
        tracing::info!(
            "after {} positions the model's trust is {}, and its search {}",
            self.tried,
            progress.trust.name(),
            progress.search.name()
        );
    }
}
