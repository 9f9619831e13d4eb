//! Counts that describe a game and its engine: playouts in a given time, and move sequences.

use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use crate::{Machine, Move, Outcomes, PlayoutPlan, Positions, Role, State, Transitions};

/// The totals of [`Machine::benchmark`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Throughput {
    /// The time taken.
    pub time: Duration,
    /// The matches played to their end.
    pub playouts: u64,
    /// The joint moves made.
    pub steps: u64,
    /// For each role, the sum of its [scores](crate::Position::score).
    pub scores: Vec<u64>,
}

/// Joint moves are made in batches of about this many.
const BATCH: usize = 4096;
/// Equal states are merged while a level has no more than this many.
const LEVEL: usize = 1 << 18;

impl Machine {
    /// Plays uniformly random whole matches in all lanes for about this long.
    ///
    /// Each round is sized to fit the time left, so that no match is cut short and the means are
    /// unbiased. Only a first round that takes many times too long is cut.
    pub fn benchmark(&mut self, start: &State, time: Duration) -> Throughput {
        let began = Instant::now();
        let starts = vec![start; self.lanes()];
        let deadline = began.checked_add(time.saturating_mul(4).max(Duration::from_secs(2)));
        let mut plan = PlayoutPlan {
            deadline,
            max_steps: 100_000,
            ..PlayoutPlan::default()
        };
        let mut totals = Throughput {
            scores: vec![0; self.role_count()],
            ..Throughput::default()
        };
        let mut outcomes = Outcomes::default();
        while plan.repeats > 0 {
            self.playouts(&starts, &plan, &mut outcomes);
            totals.steps += outcomes.steps();
            for lane in 0..starts.len() {
                totals.playouts += u64::from(outcomes.count(lane));
                for (role, score) in totals.scores.iter_mut().enumerate() {
                    *score += outcomes.total(lane, Role::from_index(role));
                }
            }
            let round = began.elapsed() - totals.time;
            totals.time += round;
            let fitting = time.saturating_sub(totals.time).as_secs_f64()
                / round.as_secs_f64().max(1e-9)
                * f64::from(plan.repeats);
            plan.repeats = (fitting.round() as u32).min(plan.repeats.saturating_mul(8));
        }
        totals
    }

    /// The number of joint-move sequences of each length from 1 to `depth`, as far as there are any.
    /// A terminal state has no successors.
    pub fn perft(&mut self, start: &State, depth: usize) -> Vec<u128> {
        let mut counts = Vec::new();
        let mut levels = vec![(0, vec![(start.clone(), 1)])];
        let mut positions = Positions::default();
        let roles = (0..self.role_count()).map(Role::from_index);
        while let Some((length, mut level)) = levels.pop().filter(|_| depth > 0) {
            let mut next = Successors::default();
            while !level.is_empty() && next.paths.len() < LEVEL {
                let batch = level.split_off(level.len().saturating_sub(self.lanes()));
                self.inspect_all(
                    &batch.iter().map(|(state, _)| state).collect::<Vec<_>>(),
                    &mut positions,
                );
                let mut queue = Queue::default();
                for (at, (state, paths)) in batch
                    .iter()
                    .enumerate()
                    .filter(|&(at, _)| !positions.terminal(at))
                {
                    let legal: Vec<&[Move]> = roles
                        .clone()
                        .map(|role| positions.legal(at, role))
                        .collect();
                    let joint_moves = legal.iter().fold(1, |count: u128, moves| {
                        count.saturating_mul(moves.len() as u128)
                    });
                    counts.resize(counts.len().max(length + 1), 0u128);
                    counts[length] =
                        counts[length].saturating_add(joint_moves.saturating_mul(*paths));
                    for number in (0..joint_moves).take_while(|_| length + 1 < depth) {
                        queue.push(state, *paths, &legal, number);
                        if queue.states.len() == BATCH {
                            next.take(self, &mut queue);
                        }
                    }
                }
                next.take(self, &mut queue);
            }
            let rest = [
                (length, level),
                (length + 1, next.paths.into_iter().collect()),
            ];
            levels.extend(rest.into_iter().filter(|(_, level)| !level.is_empty()));
        }
        counts
    }
}

/// Joint moves that wait to be made, each with the number of paths to its state.
#[derive(Default)]
struct Queue<'a> {
    states: Vec<&'a State>,
    paths: Vec<u128>,
    moves: Vec<Move>,
}

impl<'a> Queue<'a> {
    fn push(&mut self, state: &'a State, paths: u128, legal: &[&[Move]], mut number: u128) {
        self.states.push(state);
        self.paths.push(paths);
        for moves in legal {
            self.moves
                .push(moves[(number % moves.len() as u128) as usize]);
            number /= moves.len() as u128;
        }
    }
}

#[derive(Default)]
struct Successors {
    paths: FxHashMap<State, u128>,
    transitions: Transitions,
}

impl Successors {
    fn take(&mut self, machine: &mut Machine, queue: &mut Queue) {
        let queue = std::mem::take(queue);
        machine.step_all(&queue.states, &queue.moves, &mut self.transitions);
        for (state, paths) in self.transitions.states.drain(..).zip(queue.paths) {
            let total = self.paths.entry(state).or_default();
            *total = total.saturating_add(paths);
        }
    }
}
