//! Self-play: many matches side by side, each a descent to the end by looks one move ahead.
//!
//! A move whose reply shows it to be worse than the next best is taken back, as in Descent (Cohen-Solal
//! 2020). Its state is learnt too, and the match goes on without the blunder.
//!
//! A state's target is its value one step deep, plus a share λ of how much better or worse the match
//! then went than its next state promised. A random move cuts that trace (Watkins 1989), so the
//! targets are those of the play without its exploration. They lean on the `guide` as far as it merits that.

use alphorn_gdl::{Game, State};
use rand::RngExt;

use super::LearningRule;
use super::guide::{Guess, Guide};
use super::lookahead::{Decision, MAX_JOINT_MOVES, decide};
use super::student::Experience;
use crate::learn::model::network::{Accumulator, Values};
use crate::simulation::{Limits, Worker};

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
    steps: Vec<EpisodeStep>,
}

struct EpisodeStep {
    state: State,
    decision: Decision,
    is_random: bool,
    guess: Option<Guess>,
}

/// One thread's matches.
pub struct SelfPlay {
    episodes: Vec<Episode>,
    guide: Guide,
    /// How many moves of a player are valued. It falls as far as the policy proposes the best.
    candidates: f32,
}

impl SelfPlay {
    pub fn new(guide: Guide) -> SelfPlay {
        SelfPlay {
            guide,
            episodes: Vec::new(),
            candidates: MAX_JOINT_MOVES as f32,
        }
    }

    /// Makes a step in each match, and hands on the positions of those that end, the last first. New
    /// matches begin in `start`, which must go on.
    pub fn step(
        &mut self,
        (game, start): (&Game, &State),
        accumulator: &mut Accumulator,
        rule: LearningRule,
        limits: &Limits,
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
        let network = accumulator.network;
        let roles = &network.players()[..network.outputs()];
        let guesses = self.guide.guesses(roles, &states, limits, worker);
        let mut guesses = guesses.into_iter().flatten();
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
            let (state, guess) = (std::mem::take(&mut episode.state), guesses.next());
            let resigns = guess.as_ref().is_some_and(|guess| guess.resigns);
            if episode.takes_back(&decision.expected) {
                let values = decision.expected.clone();
                learn(vec![experience(state, decision, values)]);
            } else {
                episode.steps.push(EpisodeStep {
                    state,
                    decision,
                    is_random,
                    guess,
                });
            }
            let last = episode.steps.len() - 1;
            let taken = &mut episode.steps[last].decision.taken;
            let is_over = taken.has_ended || resigns || last >= MAX_STEPS;
            episode.state.clone_from(&taken.state);
            if is_over {
                learn(episode.review(rule.lambda, &mut self.guide));
            }
            !is_over
        });
    }
}

impl Episode {
    /// Replaces the last move by a better one, if the values one step on from its state refute it.
    fn takes_back(&mut self, deeper: &Values) -> bool {
        let last = self.steps.last_mut().map(|step| &mut step.decision);
        let Some(last) = last.filter(|last| !last.taken.is_checked) else {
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
    fn review(&mut self, lambda: f32, guide: &mut Guide) -> Vec<Experience> {
        let last = self
            .steps
            .last()
            .map(|step| step.decision.taken.values.clone());
        let mut targets = last.unwrap_or_default();
        let mut outcome = targets.clone();
        guide.review(self.steps.iter().rev().filter_map(|step| {
            let Decision {
                expected, taken, ..
            } = &step.decision;
            // What a random move has thrown away is no error of the model's.
            for (output, outcome) in outcome.iter_mut().enumerate().filter(|_| step.is_random) {
                *outcome += expected[output] - taken.values[output];
            }
            Some((step.guess.as_ref()?, expected, outcome.clone()))
        }));
        let position = |step: EpisodeStep| {
            let decision = step.decision;
            let is_trace_cut = step.is_random && decision.taken.values != decision.expected;
            for (output, target) in targets.iter_mut().enumerate() {
                let surprise = if is_trace_cut {
                    0.0
                } else {
                    *target - decision.taken.values[output]
                };
                let mut value = (decision.expected[output] + lambda * surprise).clamp(0.0, 1.0);
                if let Some(Guess { values, merit, .. }) = &step.guess {
                    value += (1.0 - lambda) * merit * (values[output] - value);
                }
                *target = 0.5 + DISCOUNT * (value - 0.5);
            }
            experience(step.state, decision, targets.clone())
        };
        self.steps.drain(..).rev().map(position).collect()
    }
}

fn experience(state: State, decision: Decision, values: Values) -> Experience {
    Experience {
        state,
        numbers: decision.numbers,
        is_quiet: decision.is_quiet,
        values,
        preferences: decision.preferences,
    }
}
