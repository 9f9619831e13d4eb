//! One searcher's model: where it comes from, and how time is shared between training and trial.

use std::time::{Duration, Instant};

use alphorn_gdl::{Game, State};

use super::trial::ModelTrial;
use crate::learn::{LearningRule, Model, Models, SelfPlay, Shelf, Trust, TupleNetwork};
use crate::search::parameters::Parameters;
use crate::search::resources::Resources;
use crate::search::study::Study;
use crate::simulation::{Limits, Worker, players};

pub(in crate::search) struct Learner {
    game: Game,
    parameters: Parameters,
    memory: usize,
    /// Until they have been looked through.
    models: Option<Models>,
    pub model: Option<Model>,
    /// One for each thread.
    plays: Vec<SelfPlay>,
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
            plays: Vec::new(),
            tried: 0,
        }
    }

    /// Takes up the stored model, once.
    pub fn load(&mut self) {
        if let Some(models) = self
            .models
            .take()
            .filter(|models| !models.is_empty() && self.game.circuit().is_some())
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

    pub fn network(&self) -> Option<&TupleNetwork> {
        Some(&self.model.as_ref()?.network)
    }

    /// Whether so much time is worth giving to it. A model that is not trusted needs enough for a trial.
    pub fn can_use(&self, time: Duration) -> bool {
        let is_enough =
            self.trust() != Trust::None || time.as_secs_f64() >= self.parameters.least_learning;
        is_enough && !time.is_zero() && self.game.circuit().is_some()
    }

    /// Trains on matches that begin in `start`, and tries the model out if it has doubled since the last time.
    pub fn pursue(
        &mut self,
        start: &State,
        study: &mut Study,
        limits: &Limits,
        workers: &mut [Worker],
    ) {
        let time = limits.deadline.map_or(Duration::ZERO, |deadline| {
            deadline.saturating_duration_since(Instant::now())
        });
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
                self.try_out(study, limits, workers);
            }
        }
        self.train(start, limits, workers);
    }

    pub fn train(&mut self, start: &State, limits: &Limits, workers: &mut [Worker]) {
        if self.model.is_none() && !limits.reached(0) {
            self.model = Model::new(&self.game, self.memory, limits, &mut workers[0]);
        }
        let Parameters {
            learning_rate,
            learning_lambda,
            learning_exploration,
            ..
        } = self.parameters;
        let schedule = LearningRule {
            rate: learning_rate as f32,
            lambda: learning_lambda as f32,
            exploration: learning_exploration,
        };
        self.plays.resize_with(workers.len(), SelfPlay::default);
        let mut threads: Vec<_> = workers.iter_mut().zip(&mut self.plays).collect();
        if let Some(model) = &mut self.model {
            model.train(
                &self.game,
                start,
                (schedule, self.memory),
                limits,
                &mut threads,
            );
        }
    }

    /// Raises the model's trust as far as it wins.
    pub fn try_out(&mut self, study: &mut Study, limits: &Limits, workers: &mut [Worker]) {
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
        // More training does not take away what a model has earned.
        let trust = trial.run(limits, workers).max(model.progress.trust);
        (model.progress.trust, self.tried) = (trust, model.progress.positions);
        tracing::info!(
            "after {} positions the model's trust is {}",
            self.tried,
            trust.name()
        );
    }
}
