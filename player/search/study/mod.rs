//! What the search finds out about a game before and between its moves.
//!
//! A share of each search, and so most of all of the start clock, goes into random matches until
//! there are enough. They show how long the game is and how its scores spread, and an evaluation is
//! fitted to them. It is used only as far as it predicts the matches that it was not fitted to.
//! They also show whether playouts should look ahead, and whether the game falls apart.

mod clock;
mod evaluation;
mod features;
mod independence;
mod material;
mod outlook;
mod partition;
mod regression;
mod relevance;
mod walk;

use std::time::{Duration, Instant};

use alphorn_gdl::{Game, PlayoutPlan, Role, State};
use rand::Rng;

pub(super) use clock::Clock;
pub(super) use evaluation::Evaluation;
pub(super) use outlook::Outlook;
pub(super) use walk::walk;

use super::Limits;
use super::engine::{Engine, in_parallel};
use super::states::fingerprint;
use evaluation::Sample;

/// The share of a search that may go into the study.
const SHARE: f64 = 0.15;
/// That of the first, which is the start clock's.
const FIRST_SHARE: f64 = 0.6;
/// The share that may go into looking for independent games.
const FACTORING_SHARE: f64 = 0.4;
/// What cannot be cut short waits for a search with this much time, or for the others' turn.
const LEISURE: Duration = Duration::from_millis(700);
const MAX_SAMPLES: usize = 24_000;
/// The fluents in all samples together. Part of a fit cannot be cut short, and grows with them. A
/// search without leisure fits an eighth of that at most.
const MAX_FLUENTS: usize = 1_500_000;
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
    /// That of uniform playouts, once it has been measured.
    uniform: Option<Outlook>,
    /// That with foresight, if any suits the game.
    farsighted: Option<Outlook>,
    /// For each of the independent games, the fluents of the others.
    factors: Vec<State>,
    /// Whether it has looked for these two.
    has_examined: bool,
    /// The mean number of moves to choose from, once there are samples.
    breadth: Option<f32>,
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
            uniform: None,
            farsighted: None,
            factors: Vec::new(),
            has_examined: false,
            breadth: None,
            samples: Vec::new(),
            max_samples: MAX_SAMPLES.min(memory / sample_bytes),
            fitted: 0,
            evaluation: None,
        }
    }

    /// How the playouts go that a search with or without knowledge uses.
    pub fn outlook(&self, with_knowledge: bool) -> Outlook {
        let farsighted = self.farsighted.filter(|_| with_knowledge);
        farsighted.or(self.uniform).unwrap_or(Outlook::USUAL)
    }

    /// For each of the games that this one is made of, the fluents of the others. Most have none.
    pub fn factors(&self) -> &[State] {
        &self.factors
    }

    pub fn breadth(&self) -> Option<f32> {
        self.breadth
    }

    pub fn evaluation(&self) -> Option<&Evaluation> {
        self.evaluation.as_ref()
    }

    /// A hash of the part of a state that can bear on the result, unless that is always all of it.
    pub fn essence(&self, state: &State) -> Option<u64> {
        Some(fingerprint(state, self.irrelevant.as_ref()?))
    }

    /// The gates that a playout goes through, if the game is a circuit.
    pub fn playout_cost(&self, outlook: Outlook) -> Option<f32> {
        let gates = |steps| Some(self.game.foresight(steps)?.gates as f32);
        let factor = gates(outlook.foresight)? / gates(0)?;
        Some(self.game.circuit()?.gates().len() as f32 * factor * outlook.length)
    }

    /// Goes on with the study from a state. The interpreter is too slow for it.
    pub fn pursue(
        &mut self,
        state: &State,
        own: Role,
        limits: &Limits,
        engines: &mut [Engine],
        wants_knowledge: bool,
    ) {
        let share = if self.uniform.is_none() {
            FIRST_SHARE
        } else {
            SHARE
        };
        let (sampling, fitting) = (limits.share(share), limits.share(share + SHARE));
        if engines[0].lanes() == 1 || sampling.reached(0) {
            return;
        }
        if self.uniform.is_none() {
            let measured =
                Outlook::measure(&self.game, (state, own), 0, &sampling, &mut engines[0]);
            self.uniform = measured.or(Some(Outlook::USUAL));
        }
        if !wants_knowledge {
            return;
        }
        let is_hurried = limits.playouts.is_none()
            && limits
                .deadline
                .is_some_and(|deadline| deadline < Instant::now() + LEISURE);
        if !self.has_examined && !is_hurried {
            self.examine(own, limits, &mut engines[0]);
        }
        if self.max_samples < MIN_SAMPLES {
            return;
        }
        let spent = self.gather(state, MIN_SAMPLES, &sampling, engines);
        let size = self
            .mean(|sample| sample.state.fluents().count() as f32)
            .map_or(1, |size| size as usize + 1);
        self.breadth = self.mean(Sample::breadth);
        self.max_samples = self.max_samples.min(MIN_SAMPLES.max(MAX_FLUENTS / size));
        self.gather(state, self.max_samples, &sampling.after(spent), engines);
        let (count, is_enough) = (self.samples.len(), self.samples.len() >= self.max_samples);
        let is_due = count >= MIN_SAMPLES && (is_enough || count >= self.fitted * 3 / 2);
        if is_due && !limits.reached(0) && (!is_hurried || count * size <= MAX_FLUENTS / 8) {
            self.evaluation =
                Evaluation::fit_to(&self.game, &self.samples, &fitting, &mut engines[0]);
            self.fitted = count;
            if is_enough {
                (self.samples, self.max_samples) = (Vec::new(), 0);
            }
        }
    }

    /// The mean of a measure over some of the samples, if there are any.
    fn mean(&self, measure: impl Fn(&Sample) -> f32) -> Option<f32> {
        let some = self.samples.iter().step_by(self.samples.len() / 256 + 1);
        let count = some.len() as f32;
        (count > 0.0).then(|| some.map(measure).sum::<f32>() / count)
    }

    /// Adds samples until there are so many, and gives the playouts that this took.
    fn gather(
        &mut self,
        state: &State,
        count: usize,
        limits: &Limits,
        engines: &mut [Engine],
    ) -> u64 {
        let (threads, wanted) = (engines.len(), count.saturating_sub(self.samples.len()));
        let mut work: Vec<_> = engines
            .iter_mut()
            .map(|engine| (engine, Vec::new()))
            .collect();
        let playouts = |samples: &[Sample]| samples.len() as u64 * u64::from(2 * REPEATS);
        in_parallel(&mut work, |_, (engine, samples)| {
            let is_done = |samples: &[Sample]| {
                samples.len() * threads >= wanted
                    || limits.reached(playouts(samples) * threads as u64)
            };
            while !is_done(samples) && self.sample(state, limits, engine, samples) {}
            engine.effort.playouts += playouts(samples);
        });
        let before = self.samples.len();
        self.samples
            .extend(work.into_iter().flat_map(|(_, samples)| samples));
        playouts(&self.samples[before..])
    }

    /// Looks for the foresight that suits the game, and for independent games in it.
    fn examine(&mut self, own: Role, limits: &Limits, engine: &mut Engine) {
        let game = &self.game;
        self.farsighted = Outlook::farsighted(game, own, limits, engine);
        let brief = &limits.share(FACTORING_SHARE);
        if game.role_count() > 1
            && let Some(clock) = Clock::find(game, game.initial(), brief, engine)
        {
            let irrelevant = self.irrelevant.clone().unwrap_or_default();
            self.factors =
                independence::independent_games(game, (&clock.fluents, &irrelevant), brief, engine);
        }
        self.has_examined = !limits.reached(0);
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
        let chance = (SAMPLES_A_MATCH / self.outlook(false).length).min(1.0);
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
        plan.foresight = self.outlook(true).foresight;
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
