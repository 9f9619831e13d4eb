//! Training off the clock: it goes on from the stored model, saves as it goes, and measures its progress.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use alphorn_gdl::{Engine, Game};

use super::learner::Learner;
use crate::learn::{Milestone, ModelNetwork, ModelProgress, Shelf, duel, try_perceptron};
use crate::search::resources::Resources;
use crate::search::study::Study;
use crate::simulation::{Limits, Worker, players};

/// How often the caller hears of the progress, and how often the model is saved.
const SLICE: Duration = Duration::from_millis(250);
const SAVING: Duration = Duration::from_secs(3);
/// The most that the trial at the end takes, as a share and as a time. What it leaves is not used.
const TRIAL: (f64, Duration) = (0.25, Duration::from_secs(30));

/// Why a game cannot be trained.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TrainError {
    /// Self-play is too slow on the interpreter.
    #[error("learning needs a circuit, and this game has none")]
    NoCircuit,
    /// A model values states, which the roles of this game do not see.
    #[error("this game hides information, and a model is for games in which all is seen")]
    Hidden,
    /// No player ever has a move to make.
    #[error("no player has a move in this game")]
    NoMoves,
    /// The model cannot be saved.
    #[error("cannot write {}", .0.display())]
    Write(PathBuf, #[source] io::Error),
}

/// Trains the model of one game.
pub struct Trainer {
    game: Game,
    shelf: Shelf,
    learner: Learner,
    study: Study,
    workers: Vec<Worker>,
    trial_share: f64,
    /// The model as it was at the last point of its curve, and its positions then.
    earlier: Option<(ModelNetwork, u64)>,
}

impl Trainer {
    /// Takes up the game's model in [`Resources::models`], or a new one.
    pub fn open(game: &Game, resources: &Resources) -> Result<Trainer, TrainError> {
        if game.engine() != Engine::Circuit {
            return Err(TrainError::NoCircuit);
        }
        if game.percept_count() > 0 && !game.shows_everything() {
            return Err(TrainError::Hidden);
        }
        let position = game.machine().inspect(game.initial());
        if position.terminal || position.is_stuck() || players(game).is_empty() {
            return Err(TrainError::NoMoves);
        }
        let (shelf, model) = Shelf::open(&resources.models, game);
        let mut learner = Learner::new(game, resources, resources.memory / 8);
        learner.model = model;
        Ok(Trainer {
            game: game.clone(),
            shelf,
            learner,
            study: Study::new(game, resources.memory / 8, resources.parameters),
            workers: Worker::team(game, resources.threads, resources.seed),
            trial_share: resources.parameters.trial_share.min(TRIAL.0),
            earlier: None,
        })
    }

    /// Has the model kept in memory for the next match, and no file written.
    pub(crate) fn in_memory(mut self) -> Trainer {
        self.shelf.file = None;
        self
    }

    /// The file that the model is saved in, if the resources name a folder.
    pub fn file(&self) -> Option<&Path> {
        self.shelf.file.as_deref()
    }

    /// How far the model has got.
    pub fn progress(&self) -> ModelProgress {
        self.learner
            .model
            .as_ref()
            .map(|model| model.progress.clone())
            .unwrap_or_default()
    }

    /// Trains for so long, of which the end goes to matches that decide how the model is used.
    ///
    /// `goes_on` is asked a few times a second. The model is saved every few seconds, and at the end.
    pub fn run(
        &mut self,
        time: Duration,
        mut goes_on: impl FnMut(&ModelProgress) -> bool,
    ) -> Result<(), TrainError> {
        let (start, trial) = (Instant::now(), time.mul_f64(self.trial_share).min(TRIAL.1));
        let (training, mut saved) = (time - trial, start);
        let mut is_wanted = true;
        self.learner.begin(&Limits::default(), &mut self.workers);
        self.freeze();
        // However short the time, there is one round, and so a point of a new curve.
        let round = Limits::for_playouts(1);
        self.learner
            .train(self.game.initial(), &round, &mut self.workers);
        while is_wanted && start.elapsed() < training {
            let limits = Limits::for_time(training.saturating_sub(start.elapsed()).min(SLICE));
            self.learner
                .train(self.game.initial(), &limits, &mut self.workers);
            let progress = self.progress();
            if progress.seconds >= progress.curve.last().map_or(1.0, |last| 2.0 * last.seconds) {
                self.measure();
            }
            if self.shelf.file.is_some() && saved.elapsed() >= SAVING {
                self.save()?;
                saved = Instant::now();
            }
            is_wanted = goes_on(&self.progress());
        }
        self.measure();
        self.save()?;
        if is_wanted {
            self.try_out(time.saturating_sub(start.elapsed()), goes_on);
            self.save()?;
        }
        Ok(())
    }

    /// The trial runs on other threads, so that this one can go on asking whether to stop.
    fn try_out(&mut self, time: Duration, mut goes_on: impl FnMut(&ModelProgress) -> bool) {
        let (limits, progress) = (&Limits::for_time(time), self.progress());
        let Trainer {
            learner,
            study,
            workers,
            ..
        } = self;
        std::thread::scope(|scope| {
            let trial = scope.spawn(|| learner.try_out(study, 1.0, limits, workers));
            while !trial.is_finished() {
                std::thread::sleep(SLICE / 10);
                limits
                    .stop
                    .fetch_or(!goes_on(&progress), std::sync::atomic::Ordering::Relaxed);
            }
        });
    }

    fn freeze(&mut self) {
        self.earlier = self
            .learner
            .model
            .as_ref()
            .map(|model| (model.network.clone(), model.progress.positions));
    }

    /// Adds a point to the curve, and tries the perceptron.
    fn measure(&mut self) {
        let (Some(model), Some((earlier, since))) = (&mut self.learner.model, &self.earlier) else {
            return;
        };
        let ModelProgress {
            seconds,
            positions,
            ref mut curve,
            ..
        } = model.progress;
        if positions - since <= positions / 16 {
            return;
        }
        let sides = [&model.network, earlier].map(ModelNetwork::accumulator);
        let (score, matches) = duel(&self.game, sides, positions - since, &mut self.workers[0]);
        // One imagined draw keeps a clean sweep finite.
        let tempered = (matches as f64 * score + 0.5) / (matches as f64 + 1.0);
        let elo = curve.last().map_or(0.0, |last| last.elo)
            + 400.0 * (tempered / (1.0 - tempered)).log10();
        curve.push(Milestone {
            seconds,
            positions,
            score,
            matches,
            elo,
        });
        try_perceptron(&self.game, model, &mut self.workers[0]);
        self.freeze();
    }

    fn save(&self) -> Result<(), TrainError> {
        let saved = self
            .learner
            .model
            .iter()
            .try_for_each(|model| self.shelf.save(model));
        saved.map_err(|error| TrainError::Write(self.shelf.file.clone().unwrap_or_default(), error))
    }
}
