//! Trust is earned: short matches between the tree with a model and the tree without.
//!
//! They come in pairs, with one opening and seats swapped. Very short searches flatter a model, since
//! playouts need time to say anything, so the tree without it gets more.

use std::sync::Mutex;
use std::sync::PoisonError;
use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Move, PlayoutPlan, Role, State};
use rand::prelude::*;

use crate::learn::{Evaluation, Trust, TupleNetwork};
use crate::search::mcts::{Insight, Tree, TreePolicy};
use crate::search::parameters::Parameters;
use crate::simulation::{Limits, Worker, in_parallel, players};

/// A lead of so many pairs decides at once, for the model or against it.
const DECISIVE: (i32, i32) = (4, -2);
/// When the pairs or the time run out, this lead will do.
const ENOUGH: i32 = 3;
const MOST_PAIRS: u32 = 10;
/// The bounds on the time for a move without the model, within which the most pairs should fit.
const MOVE_TIME: (Duration, Duration) = (Duration::from_millis(12), Duration::from_millis(100));
/// That time is raised until it suffices for so many rounds of playouts.
const LEAST_ROUNDS: u32 = 12;
const RANDOM_STEPS: usize = 2;
const MAX_STEPS: usize = 1000;
const TREE_BYTES: usize = 8 << 20;

pub(super) struct ModelTrial<'a> {
    pub game: &'a Game,
    pub network: &'a TupleNetwork,
    pub parameters: &'a Parameters,
    pub insight: Insight<'a>,
}

#[derive(Default)]
struct PairLead {
    pairs: u32,
    lead: i32,
}

impl PairLead {
    fn is_open(&self) -> bool {
        self.pairs < MOST_PAIRS && DECISIVE.1 < self.lead && self.lead < DECISIVE.0
    }
}

impl ModelTrial<'_> {
    /// The boldest use of the model that wins, within limits that have a deadline.
    pub fn run(&self, limits: &Limits, workers: &mut [Worker]) -> Trust {
        let wins = |&trust: &Trust| self.lead(trust, limits, workers) >= ENOUGH;
        [Trust::Minimax, Trust::Blend]
            .into_iter()
            .find(wins)
            .unwrap_or_default()
    }

    /// By how many pairs the tree with the model is ahead.
    fn lead(&self, trust: Trust, limits: &Limits, workers: &mut [Worker]) -> i32 {
        // Both sides of a blend run playouts, so neither needs a handicap.
        let handicap = if trust == Trust::Minimax {
            self.parameters.trial_handicap
        } else {
            1.0
        };
        let left = limits.deadline.map_or(Duration::ZERO, |deadline| {
            deadline.saturating_duration_since(Instant::now())
        });
        let moves =
            f64::from(MOST_PAIRS) * f64::from(self.insight.profile.length) * (1.0 + 1.0 / handicap);
        let time = left
            .mul_f64(workers.len() as f64 / moves)
            .clamp(MOVE_TIME.0, MOVE_TIME.1);
        let time = time.max(LEAST_ROUNDS * self.round(limits, &mut workers[0]));
        let (tally, players) = (Mutex::new(PairLead::default()), players(self.game));
        let tally = || tally.lock().unwrap_or_else(PoisonError::into_inner);
        let sides = [(trust, time.div_f64(handicap)), (Trust::None, time)];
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
        let PairLead { pairs, lead } = *tally();
        tracing::debug!(
            "on trial, {trust:?} leads by {lead} of {pairs} pairs at {time:.1?} a move"
        );
        lead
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
        sides: [(Trust, Duration); 2],
        seed: u64,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<u8> {
        let (game, mut rng) = (self.game, SmallRng::seed_from_u64(seed));
        let mut trees: Vec<Tree> = game
            .roles()
            .map(|role| Tree::new(game, role, TREE_BYTES))
            .collect();
        let mut state: State = game.initial().clone();
        for step in 0..MAX_STEPS {
            worker.inspect(&[&state]);
            if worker.has_ended(0) {
                return Some(worker.final_score(0, seat));
            }
            let mut joint: Vec<Move> = Vec::new();
            for (role, legal) in game.roles().zip(worker.positions.get(0).legal) {
                let drawn = *legal.choose(&mut rng).filter(|_| !limits.reached(0))?;
                if legal.len() == 1 || step < RANDOM_STEPS || Some(role) == game.random_role() {
                    joint.push(drawn);
                    continue;
                }
                let (trust, time) = sides[usize::from(role != seat)];
                let policy = TreePolicy::trusting(
                    role,
                    self.parameters,
                    self.insight,
                    Some((self.network, trust)),
                );
                let verdict = trees[role.index()].search(
                    &state,
                    None,
                    &policy,
                    &Limits::for_time(time),
                    std::slice::from_mut(worker),
                    None,
                );
                joint.push(verdict.map_or(drawn, |verdict| verdict.best));
            }
            worker.step(&[&state], &joint);
            state = worker.transitions.states()[0].clone();
        }
        Some(0)
    }
}
