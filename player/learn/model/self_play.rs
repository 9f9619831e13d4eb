//! Self-play: many matches side by side by the network's own policy, learnt from once they end.
//!
//! A state's target is its value one step deep, plus a share λ of how much better or worse the match
//! then went than its next state promised. A random move cuts that trace (Watkins 1989), so the
//! targets are those of the policy without its exploration.

use alphorn_gdl::{Game, State};
use rand::RngExt;

use super::network::{Accumulator, TupleNetwork};
use super::policy::{Decision, decide};
use crate::simulation::{Limits, Worker};

/// The matches that are played side by side. Their successors about fill the lanes.
const MATCHES: usize = 64;
/// A match that is longer is learnt from as it stands.
const MAX_STEPS: usize = 400;
/// Up to so many moves at the start are random, so that the matches differ.
const OPENING: usize = 6;
/// What is left of a lead after each step, so that quick wins are worth more.
const DISCOUNT: f32 = 0.998;

/// The numbers that tune self-play.
#[derive(Clone, Copy)]
pub(crate) struct LearningRule {
    pub rate: f32,
    pub lambda: f32,
    /// How often a move is random.
    pub exploration: f64,
}

struct Episode {
    state: State,
    random_steps: usize,
    /// Each state so far with the step from it, and whether that was a random one.
    steps: Vec<(State, Decision, bool)>,
}

/// One thread's matches. They go on from one run to the next.
#[derive(Default)]
pub(crate) struct SelfPlay {
    episodes: Vec<Episode>,
}

impl SelfPlay {
    /// Plays and learns until a limit is reached, and gives the number of positions learnt. New matches
    /// begin in `start`, which must go on. A position counts as a playout.
    pub fn run(
        &mut self,
        game: &Game,
        network: &TupleNetwork,
        start: &State,
        schedule: LearningRule,
        limits: &Limits,
        worker: &mut Worker,
    ) -> u64 {
        let (mut accumulator, mut learnt) = (network.accumulator(), 0);
        while !limits.reached(learnt) {
            self.episodes.resize_with(MATCHES, || Episode {
                state: start.clone(),
                random_steps: worker.rng.random_range(0..=OPENING),
                steps: Vec::new(),
            });
            let explores = |episode: &Episode| {
                episode.steps.len() < episode.random_steps
                    || worker.rng.random_bool(schedule.exploration)
            };
            let explores: Vec<bool> = self.episodes.iter().map(explores).collect();
            let states: Vec<&State> = self.episodes.iter().map(|episode| &episode.state).collect();
            let mut decisions = decide(
                &mut accumulator,
                game.role_count(),
                &states,
                &explores,
                worker,
            )
            .into_iter()
            .zip(explores);
            self.episodes.retain_mut(|episode| {
                let Some((mut decision, is_random)) = decisions.next() else {
                    return false;
                };
                let is_over = decision.has_ended || episode.steps.len() >= MAX_STEPS;
                let state =
                    std::mem::replace(&mut episode.state, std::mem::take(&mut decision.next));
                episode.steps.push((state, decision, is_random));
                if is_over {
                    learnt += episode.steps.len() as u64;
                    episode.teach(&mut accumulator, schedule);
                }
                !is_over
            });
        }
        learnt
    }
}

impl Episode {
    fn teach(&self, accumulator: &mut Accumulator, schedule: LearningRule) {
        let Some((_, last, _)) = self.steps.last() else {
            return;
        };
        let mut targets = last.reached.clone();
        for (state, decision, is_random) in self.steps.iter().rev() {
            accumulator.go_to(state);
            let is_trace_cut = *is_random && decision.reached != decision.expected;
            for (output, target) in targets.iter_mut().enumerate() {
                let surprise = if is_trace_cut {
                    0.0
                } else {
                    *target - decision.reached[output]
                };
                let value =
                    (decision.expected[output] + schedule.lambda * surprise).clamp(0.0, 1.0);
                *target = 0.5 + DISCOUNT * (value - 0.5);
                accumulator.train(output, &decision.numbers, *target, schedule.rate);
            }
        }
    }
}
