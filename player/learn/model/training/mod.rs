//! Fits a model to its own play.
//!
//! A `survey` of random matches gives the network its shape, in `stages`. On each thread, `self_play`
//! makes positions by `lookahead` and `quiescence`, and a `student` learns them. All threads train the
//! same tuples, but each its own perceptron. After a round those take their mean (local SGD; Stich 2019),
//! and the model's is a running mean of that (Polyak and Juditsky 1992), which is less noisy.

mod board;
mod duel;
mod equilibrium;
mod gradient;
mod guide;
mod lookahead;
mod neighbours;
mod optimiser;
mod quiescence;
mod self_play;
mod stages;
mod student;
mod survey;
mod symmetry;

use std::time::{Duration, Instant};

use alphorn_gdl::{Engine, Game, State};

pub(crate) use duel::{duel, try_perceptron};
#[cfg(test)]
pub(super) use lookahead::decide;

use super::canonical::sentences;
use super::network::perceptron::Perceptron;
use super::network::tuples::{Tables, TupleNetwork};
use super::network::{Dimensions, ModelNetwork};
use super::{Model, ModelProgress, ModelSearch};
use crate::simulation::{Limits, Worker, in_parallel, players};
use board::Board;
use guide::Guide;
use neighbours::Neighbours;
use self_play::SelfPlay;
use stages::{GrowthStage, STAGES, TupleChooser};
use student::Student;
use survey::Survey;
use symmetry::Symmetry;

/// A round ends after this time, or without a deadline after so many positions on each thread.
const ROUND: (Duration, u64) = (Duration::from_millis(40), 4096);
/// Such a round also lasts so many times as long as the last mean took, which one thread works out.
const CONFERRING: u32 = 20;
/// A weight of a table with what its training keeps, twice over while the network grows.
const WEIGHT_BYTES: usize = 24;
const MAX_WEIGHTS: usize = 4 << 20;
/// The perceptron's hidden units, and the most weights that it may have for more than the fewest.
const HIDDEN: (usize, usize) = (128, 64);
const LARGE_PERCEPTRON: usize = 1 << 20;
/// Its rate falls with the root of the positions, in units of so many.
const ANNEALING: f32 = 2e6;
/// The model's perceptron is the mean over about this last share of the training.
const AVERAGED: f32 = 0.05;
/// What is left of the tuples' rate and of exploration in a game of exchanges. Its material is known from
/// the start, all else counts for little beside that, and a random move throws a piece away.
const CAREFUL: f32 = 0.25;
/// Its larger tuples come so many times later. Among many kinds of pieces, most of their entries are rare.
const PATIENCE: u64 = 100;

/// The numbers that tune self-play.
#[derive(Clone, Copy)]
pub(crate) struct LearningRule {
    /// That of the tuples.
    pub rate: f32,
    pub perceptron_rate: f32,
    pub lambda: f32,
    /// How often a move is random.
    pub exploration: f64,
    /// Up to so many moves at the start are random, so that the matches differ.
    pub opening: usize,
    /// What a step may lose on average because the policy has not proposed the best move.
    pub oversight: f32,
}

impl LearningRule {
    fn careful(self) -> LearningRule {
        LearningRule {
            rate: CAREFUL * self.rate,
            exploration: f64::from(CAREFUL) * self.exploration,
            ..self
        }
    }
}

/// The training of one model. It goes on from one run to the next.
pub(crate) struct Curriculum {
    game: Game,
    survey: Survey,
    symmetries: Vec<Symmetry>,
    neighbours: Neighbours,
    /// The most entries of the tables.
    entries: usize,
    threads: Vec<(SelfPlay, Student)>,
    round_time: Duration,
}

impl Curriculum {
    /// Takes up a model, or makes one that suits the game. It needs a circuit, a player, and a moment's time.
    pub fn begin(
        game: &Game,
        model: &mut Option<Model>,
        memory: usize,
        limits: &Limits,
        workers: &mut [Worker],
    ) -> Option<Curriculum> {
        let (players, threads, worker) = (players(game), workers.len(), &mut workers[0]);
        (game.engine() == Engine::Circuit && !players.is_empty()).then_some(())?;
        let survey = Survey::new(game, limits, worker)?;
        let board = Board::find(&survey, &sentences(game.rules()));
        let symmetries = symmetry::find(game, &survey, board.as_ref(), limits, worker);
        let is_new = model.as_ref().is_none_or(|it| it.progress.stages == 0);
        let endings = match is_new {
            true => survey.decisive_variables(game, limits, worker),
            false => Vec::new(),
        };
        let (guide, captures) =
            Guide::of_exchanges(game, &survey, &symmetries, limits, worker).unzip();
        let neighbours = Neighbours::new(game.circuit(), board.as_ref(), &survey);
        (!limits.reached(0)).then_some(())?;
        let dimensions = Dimensions::new(game, players.len(), survey.is_opposed);
        let Model { network, progress } = model.get_or_insert_with(|| Model {
            progress: ModelProgress {
                // The tree would believe the values of states in the middle of an exchange.
                search: match captures {
                    Some(_) => ModelSearch::AlphaBeta,
                    None => ModelSearch::default(),
                },
                ..ModelProgress::default()
            },
            network: ModelNetwork {
                players,
                is_opposed: survey.is_opposed,
                tuples: TupleNetwork::new(Tables::default(), &dimensions),
                perceptron: None,
                is_deep: false,
                captures,
                dimensions,
            },
        });
        // A stored model goes on as it began.
        let guide = guide
            .filter(|_| network.captures.is_some())
            .unwrap_or_default();
        let ModelNetwork {
            dimensions,
            tuples,
            perceptron,
            ..
        } = network;
        let perceptron = perceptron.get_or_insert_with(|| {
            (dimensions.heads, dimensions.phase) = survey.heads();
            let mut chooser =
                TupleChooser::new(&survey, &symmetries, &neighbours, dimensions, tuples);
            if is_new {
                chooser.add_basics(board.as_ref(), &endings);
            }
            *tuples = tuples.grown(chooser.tables, dimensions);
            if let (Guide::Material(values), true) = (&guide, is_new) {
                tuples.count_pieces(values);
            }
            let holding =
                survey.states.iter().flat_map(State::fluents).count() / survey.states.len();
            let is_large = Perceptron::weights(dimensions, HIDDEN.0) > LARGE_PERCEPTRON;
            Perceptron::new(
                dimensions,
                if is_large { HIDDEN.1 } else { HIDDEN.0 },
                holding,
                &mut worker.rng,
            )
        });
        progress.symmetries = symmetries.len();
        // A student has three floats for each weight of the perceptron.
        let student_bytes = 12 * Perceptron::weights(dimensions, perceptron.hidden());
        let threads = threads.min(memory / student_bytes).max(1);
        let thread = |_| {
            (
                SelfPlay::new(guide.clone()),
                Student::new(perceptron, dimensions, memory / 4 / threads),
            )
        };
        Some(Curriculum {
            game: game.clone(),
            threads: (0..threads).map(thread).collect(),
            entries: (memory / WEIGHT_BYTES).min(MAX_WEIGHTS) / dimensions.outputs,
            round_time: ROUND.0,
            survey,
            symmetries,
            neighbours,
        })
    }

    /// Learns from matches that begin in `start`, until a limit is reached. A position counts as a playout.
    pub fn train(
        &mut self,
        Model { network, progress }: &mut Model,
        start: &State,
        rule: LearningRule,
        limits: &Limits,
        workers: &mut [Worker],
    ) {
        let (rule, patience) = match network.captures {
            Some(_) => (rule.careful(), PATIENCE),
            None => (rule, 1),
        };
        let (began, before) = (Instant::now(), progress.positions);
        while !limits.reached(progress.positions - before) {
            let is_due = |stage: &&GrowthStage| progress.positions >= patience * stage.positions;
            if let Some(stage) = STAGES.get(progress.stages).filter(is_due) {
                self.grow(network, stage, &mut workers[0]);
                progress.stages += 1;
            }
            let slowing = (1.0 + progress.positions as f32 / ANNEALING).sqrt();
            let rule = LearningRule {
                perceptron_rate: rule.perceptron_rate / slowing,
                ..rule
            };
            let learnt = self.round(network, start, rule, limits, workers);
            progress.positions += learnt;
            let share = learnt as f32 / (1.0 + AVERAGED * progress.positions as f32);
            let conferring = Instant::now();
            self.confer(network, share.min(1.0));
            self.round_time = (CONFERRING * conferring.elapsed()).clamp(ROUND.0, 25 * ROUND.0);
        }
        progress.seconds += began.elapsed().as_secs_f64();
    }

    fn grow(&self, network: &mut ModelNetwork, stage: &GrowthStage, worker: &mut Worker) {
        let ModelNetwork {
            dimensions, tuples, ..
        } = network;
        let mut chooser = TupleChooser::new(
            &self.survey,
            &self.symmetries,
            &self.neighbours,
            dimensions,
            tuples,
        );
        chooser.add_stage(stage, self.entries, &mut worker.rng);
        *tuples = tuples.grown(chooser.tables, dimensions);
    }

    /// Gives the number of positions learnt.
    fn round(
        &mut self,
        network: &ModelNetwork,
        start: &State,
        rule: LearningRule,
        limits: &Limits,
        workers: &mut [Worker],
    ) -> u64 {
        let round = Limits {
            deadline: limits
                .deadline
                .map(|deadline| deadline.min(Instant::now() + self.round_time)),
            playouts: limits.deadline.is_none().then_some(ROUND.1),
            ..limits.clone()
        };
        let mut runs: Vec<_> = self
            .threads
            .iter_mut()
            .zip(workers)
            .map(|run| (run, 0))
            .collect();
        in_parallel(&mut runs, |_, (((play, student), worker), learnt)| {
            let (mut accumulator, mut tuples) = (network.accumulator(), network.tuples.lookup());
            while !round.reached(*learnt) {
                play.step(
                    (&self.game, start),
                    &mut accumulator,
                    rule,
                    limits,
                    worker,
                    |positions| {
                        *learnt += positions.len() as u64;
                        student.take_in(positions, network, &mut tuples, rule.rate);
                    },
                );
                student.rehearse(
                    network,
                    &self.symmetries,
                    rule.perceptron_rate,
                    &round,
                    &mut worker.rng,
                );
            }
        });
        runs.iter().map(|(_, learnt)| learnt).sum()
    }

    /// Gives all students their mean, and moves the model by a share of the way there.
    fn confer(&mut self, network: &mut ModelNetwork, share: f32) {
        let mut all = self
            .threads
            .iter_mut()
            .map(|(_, student)| &mut student.perceptron);
        let (Some(mean), Some(model)) = (all.next(), &mut network.perceptron) else {
            return;
        };
        let mut others: Vec<_> = all.collect();
        for (count, other) in (2u16..).zip(&others) {
            mean.approach(other, 1.0 / f32::from(count));
        }
        others
            .iter_mut()
            .for_each(|other| other.approach(mean, 1.0));
        model.approach(mean, share);
    }
}
