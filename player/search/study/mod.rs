//! Metagaming: what the search finds out about a game before and between its moves.
//!
//! A share of each search, and so most of all of the start clock, goes into random matches until
//! there are enough. They show how long the game is and how its scores spread, and an evaluation is
//! fitted to them. It is used only as far as it predicts the matches that it was not fitted to.
//! They also show whether playouts should make decisive moves, and whether the game has factors.

mod relevance;
mod step_counter;

use std::time::{Duration, Instant};

use alphorn_gdl::{Game, PlayoutPlan, Role, State};
use rand::RngExt;

pub(super) use step_counter::StepCounter;

use super::factoring::independent_games;
use super::mcts::Insight;
use super::parameters::Parameters;
use crate::learn::{Evaluation, PlayoutProfile, ScoredState};
use crate::simulation::{Limits, Worker, in_parallel, walk};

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
    parameters: Parameters,
    /// The fluents that cannot bear on the result, if there are any.
    irrelevant: Option<State>,
    /// That of uniform playouts, once it has been measured.
    uniform: Option<PlayoutProfile>,
    /// That with decisive moves, if they suit the game.
    decisive: Option<PlayoutProfile>,
    /// For each of the independent games, the fluents of the others.
    factors: Vec<State>,
    /// Whether it has looked for these two.
    has_examined: bool,
    /// The mean number of moves to choose from, once there are samples.
    breadth: Option<f32>,
    samples: Vec<ScoredState>,
    /// How many it should get. Once it has had them, this is 0.
    max_samples: usize,
    /// How many samples the evaluation was fitted to.
    fitted: usize,
    evaluation: Option<Evaluation>,
}

impl Study {
    pub fn new(game: &Game, memory: usize, parameters: Parameters) -> Study {
        let sample_bytes = 2 * size_of::<ScoredState>()
            + game.fluent_count() / 8
            + 8 * game.initial().fluents().count()
            + 512;
        Study {
            game: game.clone(),
            parameters,
            irrelevant: relevance::irrelevant_fluents(game),
            uniform: None,
            decisive: None,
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
    pub fn profile(&self, with_knowledge: bool) -> PlayoutProfile {
        let decisive = self.decisive.filter(|_| with_knowledge);
        decisive.or(self.uniform).unwrap_or(PlayoutProfile::USUAL)
    }

    /// For each of the games that this one is made of, the fluents of the others. Most have none.
    pub fn factors(&self) -> &[State] {
        &self.factors
    }

    /// Whether it has had all the samples that it wants, and fitted its evaluation to them.
    pub fn is_complete(&self) -> bool {
        self.has_examined && self.max_samples < MIN_SAMPLES
    }

    pub fn evaluation(&self) -> Option<&Evaluation> {
        self.evaluation.as_ref()
    }

    /// What the tree goes by: all that was found, or as a yardstick only how uniform playouts go.
    pub fn insight(&self, with_knowledge: bool) -> Insight<'_> {
        let profile = self.profile(with_knowledge);
        Insight {
            profile,
            playout_cost: self.playout_cost(profile),
            uses_rave: with_knowledge,
            breadth: self.breadth.filter(|_| with_knowledge),
            evaluation: self.evaluation().filter(|_| with_knowledge),
            irrelevant: self.irrelevant.as_ref().filter(|_| with_knowledge),
        }
    }

    /// The gates that a playout goes through, if the game is a circuit.
    fn playout_cost(&self, profile: PlayoutProfile) -> Option<f32> {
        let gates = |steps| Some(self.game.foresight(steps)?.gates as f32);
        let factor = gates(profile.decisive_moves)? / gates(0)?;
        Some(self.game.circuit()?.gates().len() as f32 * factor * profile.length)
    }

    /// Goes on with the study from a state. The interpreter is too slow for it.
    pub fn pursue(
        &mut self,
        state: &State,
        own: Role,
        limits: &Limits,
        workers: &mut [Worker],
        wants_knowledge: bool,
    ) {
        let Parameters {
            first_study_share,
            study_share,
            ..
        } = self.parameters;
        let share = if self.uniform.is_none() {
            first_study_share
        } else {
            study_share
        };
        let (sampling, fitting) = (limits.share(share), limits.share(share + study_share));
        if workers[0].lanes() == 1 || sampling.reached(0) {
            return;
        }
        if self.uniform.is_none() {
            let measured =
                PlayoutProfile::measure(&self.game, (state, own), 0, &sampling, &mut workers[0]);
            self.uniform = measured.or(Some(PlayoutProfile::USUAL));
        }
        if !wants_knowledge {
            return;
        }
        let is_hurried = limits.playouts.is_none()
            && limits
                .deadline
                .is_some_and(|deadline| deadline < Instant::now() + LEISURE);
        if !self.has_examined && !is_hurried {
            self.examine(own, limits, &mut workers[0]);
        }
        if self.max_samples < MIN_SAMPLES {
            return;
        }
        let spent = self.gather(state, MIN_SAMPLES, &sampling, workers);
        let size = self
            .mean(|sample| sample.state.fluents().count() as f32)
            .map_or(1, |size| size as usize + 1);
        self.breadth = self.mean(ScoredState::breadth);
        self.max_samples = self.max_samples.min(MIN_SAMPLES.max(MAX_FLUENTS / size));
        self.gather(state, self.max_samples, &sampling.after(spent), workers);
        let (count, is_enough) = (self.samples.len(), self.samples.len() >= self.max_samples);
        let is_due = count >= MIN_SAMPLES && (is_enough || count >= self.fitted * 3 / 2);
        if is_due && !limits.reached(0) && (!is_hurried || count * size <= MAX_FLUENTS / 8) {
            self.evaluation =
                Evaluation::fit_to(&self.game, &self.samples, &fitting, &mut workers[0]);
            self.fitted = count;
            if is_enough {
                (self.samples, self.max_samples) = (Vec::new(), 0);
            }
        }
    }

    /// The mean of a measure over some of the samples, if there are any.
    fn mean(&self, measure: impl Fn(&ScoredState) -> f32) -> Option<f32> {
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
        workers: &mut [Worker],
    ) -> u64 {
        let (threads, wanted) = (workers.len(), count.saturating_sub(self.samples.len()));
        let mut work: Vec<_> = workers
            .iter_mut()
            .map(|worker| (worker, Vec::new()))
            .collect();
        let playouts = |samples: &[ScoredState]| samples.len() as u64 * u64::from(2 * REPEATS);
        in_parallel(&mut work, |_, (worker, samples)| {
            let is_done = |samples: &[ScoredState]| {
                samples.len() * threads >= wanted
                    || limits.reached(playouts(samples) * threads as u64)
            };
            while !is_done(samples) && self.sample(state, limits, worker, samples) {}
            worker.effort.playouts += playouts(samples);
        });
        let before = self.samples.len();
        self.samples
            .extend(work.into_iter().flat_map(|(_, samples)| samples));
        playouts(&self.samples[before..])
    }

    /// Looks for the decisive moves that suit the game, and for independent games in it.
    fn examine(&mut self, own: Role, limits: &Limits, worker: &mut Worker) {
        let game = &self.game;
        self.decisive = PlayoutProfile::with_decisive_moves(game, own, limits, worker);
        let brief = &limits.share(FACTORING_SHARE);
        if game.role_count() > 1
            && let Some(counter) = StepCounter::find(game, game.initial(), brief, worker)
        {
            let irrelevant = self.irrelevant.clone().unwrap_or_default();
            self.factors = independent_games(game, (&counter.fluents, &irrelevant), brief, worker);
        }
        self.has_examined = !limits.reached(0);
    }

    /// Adds states of one batch of random matches, with their scores. False if it found none.
    fn sample(
        &self,
        start: &State,
        limits: &Limits,
        worker: &mut Worker,
        samples: &mut Vec<ScoredState>,
    ) -> bool {
        let matches = limits.playouts.map_or(usize::MAX, |playouts| {
            (playouts as f32 / (SAMPLES_A_MATCH * (2 * REPEATS) as f32)) as usize
        });
        let chance = (SAMPLES_A_MATCH / self.profile(false).length).min(1.0);
        let mut found = Vec::new();
        walk(
            &self.game,
            start,
            matches.min(worker.lanes()),
            limits,
            worker,
            |worker, depth, matches| {
                for one in matches {
                    if depth > 0 && worker.rng.random::<f32>() < chance {
                        found.push(ScoredState::new(
                            &self.game,
                            &one.state,
                            &worker.positions,
                            one.place,
                        ));
                    }
                }
            },
        );
        let before = samples.len();
        let mut plan = PlayoutPlan::default();
        (plan.deadline, plan.repeats) = (limits.deadline, REPEATS);
        plan.foresight = self.profile(true).decisive_moves;
        for chunk in found.chunks(worker.lanes() / 2) {
            let starts: Vec<&State> = chunk.iter().flat_map(|sample| [&sample.state; 2]).collect();
            worker.playouts(&starts, &plan);
            if limits.reached(0)
                || (0..starts.len()).any(|index| worker.outcomes.count(index) < REPEATS)
            {
                break;
            }
            let score =
                |index, role| worker.outcomes.total(index, role) as f32 / (100 * REPEATS) as f32;
            samples.extend(chunk.iter().enumerate().map(|(index, sample)| {
                ScoredState {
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
