//! Trust is earned in short matches against the search without a model, and so is the choice among the
//! searches with one.
//!
//! The matches come in pairs, with one opening and seats swapped. Very short searches flatter a model,
//! since playouts need time to say anything, so the search without it gets more.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Move, PlayoutPlan, Role, State};
use rand::prelude::*;

use crate::learn::{Evaluation, ModelNetwork, ModelSearch, Trust};
use crate::search::alpha_beta::AlphaBeta;
use crate::search::mcts::{Insight, Tree, TreePolicy};
use crate::search::parameters::Parameters;
use crate::simulation::{Limits, Worker, in_parallel, players};

/// A lead of so many pairs decides at once, for the challenger or against it.
const DECISIVE: (i32, i32) = (3, -2);
const MOST_PAIRS: i32 = 12;
/// The bounds on the time for a move, within which the most pairs should fit.
const MOVE_TIME: (Duration, Duration) = (Duration::from_millis(10), Duration::from_millis(100));
/// That time is raised until it suffices for so many rounds of playouts.
const LEAST_ROUNDS: u32 = 6;
const RANDOM_STEPS: usize = 2;
const MAX_STEPS: usize = 1000;
/// In a game of exchanges: the steps of a match, and the least time for the model's move. With less,
/// alpha-beta sees no threat.
const JUDGED: (usize, Duration) = (48, Duration::from_millis(40));
const TREE_BYTES: usize = 16 << 20;
const TABLE_BYTES: usize = 2 << 20;

pub(super) struct ModelTrial<'a> {
    pub game: &'a Game,
    pub network: &'a ModelNetwork,
    pub parameters: &'a Parameters,
    pub insight: Insight<'a>,
}

/// One side of a match.
#[derive(Clone, Copy, Debug)]
struct Contestant {
    trust: Trust,
    search: ModelSearch,
    time: Duration,
}

#[derive(Clone, Copy, Default)]
struct PairLead {
    pairs: i32,
    lead: i32,
}

impl PairLead {
    fn is_open(self) -> bool {
        self.pairs < MOST_PAIRS && DECISIVE.1 < self.lead && self.lead < DECISIVE.0
    }

    /// A model is mostly far better or far worse than playouts, so a few pairs tell.
    fn is_promising(self) -> bool {
        self.lead > 0 && 4 * self.lead >= self.pairs
    }
}

impl ModelTrial<'_> {
    /// The boldest use of the model that wins, within limits that have a deadline.
    pub fn trust(&self, search: ModelSearch, limits: &Limits, workers: &mut [Worker]) -> Trust {
        let least = LEAST_ROUNDS * self.round(limits, &mut workers[0]);
        let wins = |&trust: &Trust| {
            let time = self.move_time(limits, workers.len()).max(least);
            let (own, other) = match trust {
                // Here short searches flatter the tree, which gains little from time.
                Trust::Minimax if self.judge().is_some() => (time.max(JUDGED.1), MOVE_TIME.0),
                Trust::Minimax => (time.div_f64(self.parameters.trial_handicap), time),
                // Both sides of a blend run playouts.
                _ => (time, time),
            };
            let sides = [(trust, own), (Trust::None, other)];
            let sides = sides.map(|(trust, time)| Contestant {
                trust,
                search,
                time,
            });
            let result = self.lead(sides, limits, workers);
            // A blend is seldom much better than playouts, so a small lead is mostly luck.
            result.lead >= DECISIVE.0 || trust == Trust::Minimax && result.is_promising()
        };
        [Trust::Minimax, Trust::Blend]
            .into_iter()
            .find(wins)
            .unwrap_or_default()
    }

    /// The search that suits the model. Another takes the holder's place only by a decisive lead.
    pub fn search(
        &self,
        mut holder: ModelSearch,
        limits: &Limits,
        workers: &mut [Worker],
    ) -> ModelSearch {
        let mut challengers = ModelSearch::ALL.to_vec();
        challengers.retain(|&search| search != holder && self.suits(search));
        for (left, &challenger) in (1..=challengers.len()).rev().zip(&challengers) {
            let limits = &limits.share(1.0 / left as f64);
            let (trust, time) = (Trust::Minimax, self.move_time(limits, workers.len()));
            let sides = [challenger, holder].map(|search| Contestant {
                trust,
                search,
                time,
            });
            if self.lead(sides, limits, workers).lead >= DECISIVE.0 {
                holder = challenger;
            }
        }
        holder
    }

    /// In a game of exchanges, the other side's evaluation. Most matches would be long and drawn, so it and
    /// the model say early who leads.
    fn judge(&self) -> Option<&Evaluation> {
        let suits = |it: &&Evaluation| it.is_of_captures() && self.network.captures.is_some();
        self.insight.evaluation.filter(suits)
    }

    fn suits(&self, search: ModelSearch) -> bool {
        match search {
            ModelSearch::Minimax => true,
            ModelSearch::Priors => {
                self.insight.breadth > Some(1.5 * self.parameters.policy_width as f32)
            }
            ModelSearch::AlphaBeta => {
                self.network.is_opposed() && self.game.random_role().is_none()
            }
        }
    }

    fn move_time(&self, limits: &Limits, threads: usize) -> Duration {
        let (most, least) = self.judge().map_or((MAX_STEPS, MOVE_TIME.0), |_| JUDGED);
        let length = self.insight.profile.length.clamp(1.0, most as f32);
        let moves = 2.0 * f64::from(MOST_PAIRS) * f64::from(length);
        limits
            .time_left()
            .mul_f64(threads as f64 / moves)
            .clamp(least, MOVE_TIME.1)
    }

    /// By how many pairs the first side is ahead.
    fn lead(&self, sides: [Contestant; 2], limits: &Limits, workers: &mut [Worker]) -> PairLead {
        let (tally, players) = (Mutex::new(PairLead::default()), players(self.game));
        let tally = || tally.lock().unwrap_or_else(PoisonError::into_inner);
        in_parallel(workers, |_, worker| {
            while tally().is_open() {
                let (seat, seed) = (
                    players[worker.rng.random_range(0..players.len())],
                    worker.rng.random(),
                );
                let mut goal = |side: usize| {
                    self.play(seat, [sides[side], sides[1 - side]], seed, limits, worker)
                };
                let Some((with, without)) = goal(0).and_then(|with| Some((with, goal(1)?))) else {
                    return;
                };
                let mut tally = tally();
                (tally.pairs, tally.lead) =
                    (tally.pairs + 1, tally.lead + with.cmp(&without) as i32);
            }
        });
        let result @ PairLead { pairs, lead } = *tally();
        tracing::debug!(
            "on trial, {:?} leads {:?} by {lead} of {pairs} pairs",
            sides[0],
            sides[1]
        );
        result
    }

    /// The time of a round of playouts, if the tree without the model runs any.
    fn round(&self, limits: &Limits, worker: &mut Worker) -> Duration {
        if self
            .insight
            .evaluation
            .is_some_and(Evaluation::is_of_captures)
        {
            return Duration::ZERO;
        }
        let (start, mut plan) = (Instant::now(), PlayoutPlan::default());
        (plan.deadline, plan.foresight) = (limits.deadline, self.insight.profile.decisive_moves);
        worker.playouts(&vec![self.game.initial(); worker.lanes()], &plan);
        start.elapsed()
    }

    /// The goal of one seat, which the first side takes. The seed gives the opening and the moves of chance.
    fn play(
        &self,
        seat: Role,
        sides: [Contestant; 2],
        seed: u64,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<u8> {
        let (game, mut rng) = (self.game, SmallRng::seed_from_u64(seed));
        let searches = |role| {
            (
                Tree::new(game, role, TREE_BYTES),
                AlphaBeta::new(game, role, TABLE_BYTES),
            )
        };
        let mut searches: Vec<_> = game.roles().map(searches).collect();
        let mut state: State = game.initial().clone();
        for step in 0..MAX_STEPS {
            worker.inspect(&[&state]);
            if worker.has_ended(0) {
                return Some(worker.final_score(0, seat));
            }
            if let Some(judge) = self.judge().filter(|_| step == JUDGED.0) {
                let mut accumulator = self.network.accumulator();
                let opinions = judge.value(&state, &worker.positions, 0, seat)
                    + accumulator.value(&state, &worker.positions, 0, seat);
                return Some((50.0 * opinions) as u8);
            }
            let mut joint: Vec<Move> = Vec::new();
            for (role, legal) in game.roles().zip(worker.positions.get(0).legal) {
                let drawn = *legal.choose(&mut rng).filter(|_| !limits.reached(0))?;
                if legal.len() == 1 || step < RANDOM_STEPS || Some(role) == game.random_role() {
                    joint.push(drawn);
                    continue;
                }
                let Contestant {
                    trust,
                    search,
                    time,
                } = sides[usize::from(role != seat)];
                let policy = TreePolicy::trusting(
                    role,
                    self.parameters,
                    self.insight,
                    Some((self.network, trust, search)),
                );
                let ((tree, alpha_beta), limits) =
                    (&mut searches[role.index()], &Limits::for_time(time));
                let workers = std::slice::from_mut(worker);
                let verdict = alpha_beta
                    .search(&state, None, &policy, limits, workers, None)
                    .or_else(|| tree.search(&state, None, &policy, limits, workers, None));
                joint.push(verdict.map_or(drawn, |verdict| verdict.best));
            }
            worker.step(&[&state], &joint);
            state = worker.transitions.states()[0].clone();
        }
        Some(0)
    }
}
