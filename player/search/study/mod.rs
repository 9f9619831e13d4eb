//! What the search finds out about a game before and between its moves.
//!
//! A share of each search, and so most of all of the start clock, goes into random matches until
//! there are enough. They show how long the game is and how its scores spread, and an evaluation is
//! fitted to them. It is used only as far as it predicts the matches that it was not fitted to.

mod evaluation;
mod features;
mod regression;
mod relevance;
mod walk;

use std::sync::atomic::Ordering::Relaxed;

use alphorn_gdl::{Game, PlayoutPlan, Role, State};
use rand::Rng;

pub(super) use evaluation::Evaluation;
pub(super) use walk::walk;

use super::Limits;
use super::engine::{Engine, in_parallel};
use super::states::fingerprint;
use evaluation::Sample;

/// The share of a search that may go into the study.
const SHARE: f64 = 0.15;
/// That of the first, which is the start clock's.
const FIRST_SHARE: f64 = 0.6;
/// The steps of a match, until they are measured.
const USUAL_LENGTH: f32 = 40.0;
const MAX_SAMPLES: usize = 24_000;
/// With fewer samples than this, no evaluation is fitted.
const MIN_SAMPLES: usize = 1000;
/// About how many states of one random match become samples.
const SAMPLES_A_MATCH: f32 = 4.0;
/// Each sample is scored twice by this many playouts. The two differ by noise alone.
const REPEATS: u32 = 2;

pub(super) struct Study {
    game: Game,
    /// The fluents that cannot bear on the result, if there are any.
    irrelevant: Option<State>,
    /// The mean length of a random match.
    length: Option<f32>,
    spread: f32,
    samples: Vec<Sample>,
    /// How many it should get. Once it has had them, this is 0.
    max_samples: usize,
    /// How many samples the evaluation was fitted to.
    fitted: usize,
    evaluation: Option<Evaluation>,
}

impl Study {
    pub fn new(game: &Game, memory: usize) -> Study {
        let sample_bytes = 2 * size_of::<Sample>()
            + game.fluent_count() / 8
            + 8 * game.initial().fluents().count()
            + 512;
        Study {
            game: game.clone(),
            irrelevant: relevance::irrelevant_fluents(game),
            length: None,
            spread: 0.5,
            samples: Vec::new(),
            max_samples: MAX_SAMPLES.min(memory / sample_bytes),
            fitted: 0,
            evaluation: None,
        }
    }

    pub fn length(&self) -> f32 {
        self.length.unwrap_or(USUAL_LENGTH)
    }

    /// The standard deviation of the scores, on a scale from 0 to 1.
    pub fn spread(&self) -> f32 {
        self.spread
    }

    pub fn evaluation(&self) -> Option<&Evaluation> {
        self.evaluation.as_ref()
    }

    /// A hash of the part of a state that can bear on the result, unless that is always all of it.
    pub fn essence(&self, state: &State) -> Option<u64> {
        Some(fingerprint(state, self.irrelevant.as_ref()?))
    }

    /// The gates that a playout goes through, if the game is a circuit.
    pub fn playout_cost(&self) -> Option<f32> {
        Some(self.game.circuit()?.gates().len() as f32 * self.length())
    }

    /// Goes on with the study from a state. The interpreter is too slow for it.
    pub fn pursue(
        &mut self,
        state: &State,
        own: Role,
        limits: &Limits,
        engines: &mut [Engine],
        wants_evaluation: bool,
    ) {
        let share = if self.length.is_none() {
            FIRST_SHARE
        } else {
            SHARE
        };
        let (sampling, fitting) = (limits.share(share), limits.share(share + SHARE));
        if engines[0].lanes() == 1 || sampling.reached(0) {
            return;
        }
        if self.length.is_none() {
            self.length = Some(USUAL_LENGTH);
            self.measure(state, own, &sampling, &mut engines[0]);
        }
        if !wants_evaluation || self.max_samples < MIN_SAMPLES {
            return;
        }
        self.gather(state, &sampling, engines);
        let (count, is_enough) = (self.samples.len(), self.samples.len() >= self.max_samples);
        if count >= MIN_SAMPLES && (is_enough || count >= self.fitted * 3 / 2) {
            let evaluation = Evaluation::fit_to(&self.game, &self.samples, &fitting);
            // A fit that the clock has cut short is still good, but one that was stopped may be void.
            if !limits.stop.load(Relaxed) {
                (self.evaluation, self.fitted) = (evaluation, count);
                if is_enough {
                    (self.samples, self.max_samples) = (Vec::new(), 0);
                }
            }
        }
    }

    fn gather(&mut self, state: &State, limits: &Limits, engines: &mut [Engine]) {
        let (threads, wanted) = (
            engines.len(),
            self.max_samples.saturating_sub(self.samples.len()),
        );
        let mut work: Vec<_> = engines
            .iter_mut()
            .map(|engine| (engine, Vec::new()))
            .collect();
        in_parallel(&mut work, |_, (engine, samples)| {
            let playouts = |samples: &[Sample]| samples.len() as u64 * u64::from(2 * REPEATS);
            let is_done = |samples: &[Sample]| {
                samples.len() * threads >= wanted
                    || limits.reached(playouts(samples) * threads as u64)
            };
            while !is_done(samples) && self.sample(state, limits, engine, samples) {}
            engine.effort.playouts += playouts(samples);
        });
        self.samples
            .extend(work.into_iter().flat_map(|(_, samples)| samples));
    }

    fn measure(&mut self, state: &State, own: Role, limits: &Limits, engine: &mut Engine) {
        let mut plan = PlayoutPlan::default();
        plan.deadline = limits.deadline;
        let starts = vec![state; engine.lanes()];
        engine.playouts(&starts, &plan);
        let ended = (0..starts.len()).filter(|&index| engine.outcomes.count(index) > 0);
        let scores: Vec<f32> = ended
            .map(|index| engine.outcomes.total(index, own) as f32 / 100.0)
            .collect();
        if scores.len() == starts.len() {
            let mean = |power| {
                scores.iter().map(|score| score.powi(power)).sum::<f32>() / scores.len() as f32
            };
            self.spread = (mean(2) - mean(1).powi(2)).max(0.0).sqrt().clamp(0.1, 0.5);
            self.length = Some((engine.outcomes.steps() as f32 / scores.len() as f32).max(1.0));
        }
    }

    /// Adds states of one batch of random matches, with their scores. False if it found none.
    fn sample(
        &self,
        start: &State,
        limits: &Limits,
        engine: &mut Engine,
        samples: &mut Vec<Sample>,
    ) -> bool {
        let matches = limits.playouts.map_or(usize::MAX, |playouts| {
            (playouts as f32 / (SAMPLES_A_MATCH * (2 * REPEATS) as f32)) as usize
        });
        let chance = (SAMPLES_A_MATCH / self.length()).min(1.0);
        let mut found = Vec::new();
        walk(
            &self.game,
            start,
            matches.min(engine.lanes()),
            limits,
            engine,
            |engine, step| {
                for &(index, _, state) in step.going_on {
                    if step.depth > 0 && engine.rng.random::<f32>() < chance {
                        found.push(Sample::new(&self.game, state, &engine.positions, index));
                    }
                }
            },
        );
        let before = samples.len();
        let mut plan = PlayoutPlan::default();
        (plan.deadline, plan.repeats) = (limits.deadline, REPEATS);
        for chunk in found.chunks(engine.lanes() / 2) {
            let starts: Vec<&State> = chunk.iter().flat_map(|sample| [&sample.state; 2]).collect();
            engine.playouts(&starts, &plan);
            if limits.reached(0)
                || (0..starts.len()).any(|index| engine.outcomes.count(index) < REPEATS)
            {
                break;
            }
            let score =
                |index, role| engine.outcomes.total(index, role) as f32 / (100 * REPEATS) as f32;
            samples.extend(chunk.iter().enumerate().map(|(index, sample)| {
                Sample {
                    scores: self
                        .game
                        .roles()
                        .map(|role| [score(2 * index, role), score(2 * index + 1, role)])
                        .collect(),
                    ..sample.clone()
                }
            }));
        }
        samples.len() > before
    }
}
