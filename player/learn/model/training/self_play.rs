//! Self-play: many matches side by side, each a descent to the end by looks one move ahead.
//!
//! A move whose reply shows it to be worse than the next best is taken back, as in Descent (Cohen-Solal
//! 2020). Its state is learnt too, and the match goes on without the blunder.
//!
//! A state's target is its value one step deep, plus a share λ of how much better or worse the match
//! then went than its next state promised. A random move cuts that trace (Watkins 1989), so the
//! targets are those of the play without its exploration.

use alphorn_gdl::{Game, State};
use rand::RngExt;

use super::LearningRule;
use super::lookahead::{Decision, MAX_JOINT_MOVES, decide};
use super::student::Experience;
use crate::learn::model::network::{Accumulator, Values};
use crate::simulation::Worker;

/// The matches that are played side by side. Their successors about fill the lanes.
const MATCHES: usize = 64;
/// A match that is longer is learnt from as it stands.
const MAX_STEPS: usize = 400;
/// What is left of a lead after each step, so that quick wins are worth more.
const DISCOUNT: f32 = 0.998;
/// By how much a move must turn out worse than the next best to be taken back.
const REFUTED: f32 = 0.03;
/// The fewest candidates, and the share by which their number falls in a step without any oversight.
const NARROWING: (f32, f32) = (12.0, 0.005);

struct Episode {
    state: State,
    random_steps: usize,
    /// Each state so far with the step from it, and whether that was a random one.
    steps: Vec<(State, Decision, bool)>,
}

/// One thread's matches.
pub struct SelfPlay {
    episodes: Vec<Episode>,
    /// How many moves of a player are valued. It falls as far as the policy proposes the best.
    candidates: f32,
}

impl Default for SelfPlay {
    fn default() -> SelfPlay {
        SelfPlay {
            episodes: Vec::new(),
            candidates: MAX_JOINT_MOVES as f32,
        }
    }
}

impl SelfPlay {
    /// Makes a step in each match, and hands on the positions of those that end, the last first. New
    /// matches begin in `start`, which must go on.
    pub fn step(
        &mut self,
        (game, start): (&Game, &State),
        accumulator: &mut Accumulator,
        rule: LearningRule,
        worker: &mut Worker,
        mut learn: impl FnMut(Vec<Experience>),
    ) {
        self.episodes.resize_with(MATCHES, || Episode {
            state: start.clone(),
            random_steps: worker.rng.random_range(0..=rule.opening),
            steps: Vec::new(),
        });
        let explores = |episode: &Episode| {
            episode.steps.len() < episode.random_steps || worker.rng.random_bool(rule.exploration)
        };
        let explores: Vec<bool> = self.episodes.iter().map(explores).collect();
        let states: Vec<&State> = self.episodes.iter().map(|episode| &episode.state).collect();
        let decisions = decide(
            accumulator,
            game,
            &states,
            &explores,
            self.candidates as usize,
            worker,
        );
        let oversight = decisions
            .iter()
            .map(|decision| decision.oversight)
            .sum::<f32>()
            / MATCHES as f32;
        let widening = 1.0 + NARROWING.1 * (oversight / rule.oversight - 1.0);
        self.candidates = (self.candidates * widening).clamp(NARROWING.0, MAX_JOINT_MOVES as f32);
        let mut decisions = decisions.into_iter().zip(explores);
        self.episodes.retain_mut(|episode| {
            let Some((decision, is_random)) = decisions.next() else {
                return false;
            };
            let state = std::mem::take(&mut episode.state);
            if episode.takes_back(&decision.expected) {
                let values = decision.expected.clone();
                learn(vec![experience(state, decision, values)]);
            } else {
                episode.steps.push((state, decision, is_random));
            }
            let last = episode.steps.len() - 1;
            let taken = &mut episode.steps[last].1.taken;
            let is_over = taken.has_ended || last >= MAX_STEPS;
            episode.state.clone_from(&taken.state);
            if is_over {
                learn(episode.review(rule.lambda));
            }
            !is_over
        });
    }
}

impl Episode {
    /// Replaces the last move by a better one, if the values one step on from its state refute it.
    fn takes_back(&mut self, deeper: &Values) -> bool {
        let Some((_, last, _)) = self
            .steps
            .last_mut()
            .filter(|step| !step.1.taken.is_checked)
        else {
            return false;
        };
        let Some((output, sign)) = last.chooser else {
            return false;
        };
        let worth = |values: &Values| sign * values[output];
        let best = last
            .reserves
            .iter_mut()
            .max_by(|left, right| worth(&left.values).total_cmp(&worth(&right.values)));
        let Some(best) = best.filter(|best| worth(&best.values) > worth(deeper) + REFUTED) else {
            return false;
        };
        (last.taken.values, last.taken.is_checked) = (deeper.clone(), true);
        std::mem::swap(&mut last.taken, best);
        last.expected.clone_from(&last.taken.values);
        true
    }

    /// Its positions with their targets, from the last to the first.
    fn review(&mut self, lambda: f32) -> Vec<Experience> {
        let last = self.steps.last().map(|step| step.1.taken.values.clone());
        let mut targets = last.unwrap_or_default();
        let position = |(state, decision, is_random): (State, Decision, bool)| {
            let is_trace_cut = is_random && decision.taken.values != decision.expected;
            for (output, target) in targets.iter_mut().enumerate() {
                let surprise = if is_trace_cut {
                    0.0
                } else {
                    *target - decision.taken.values[output]
                };
                let value = (decision.expected[output] + lambda * surprise).clamp(0.0, 1.0);
                *target = 0.5 + DISCOUNT * (value - 0.5);
            }
            experience(state, decision, targets.clone())
        };
        self.steps.drain(..).rev().map(position).collect()
    }
}

fn experience(state: State, decision: Decision, values: Values) -> Experience {
    Experience {
        state,
        numbers: decision.numbers,
        values,
        preferences: decision.preferences,
    }
}
