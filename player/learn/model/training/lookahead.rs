//! A look one step ahead: the policy proposes a few moves, and the values of their successors decide.
//!
//! The candidates are drawn without replacement, as in Gumbel AlphaZero (Danihelka, Guez, Schrittwieser
//! and Silver 2022), and the policy then learns to rank them as their values do. Players that choose at
//! once play an equilibrium of those values. Chance is averaged over.

use std::ops::Range;

use alphorn_gdl::{Game, Move, Role, State};
use rand::prelude::*;
use smallvec::SmallVec;

use super::equilibrium::equilibrium;
use super::gradient::Preferences;
use super::quiescence::{Quiescence, Siblings};
use crate::learn::captures::Captures;
use crate::learn::model::network::{
    Accumulator, ModelNetwork, ScalarInputs, Values, logistic, softmax,
};
use crate::simulation::joint::push_joint_moves;
use crate::simulation::{Worker, draw_weighted};

/// Where several roles choose, each gets fewer candidates until they make no more joint moves than this.
pub const MAX_JOINT_MOVES: usize = 192;
const MAX_OUTCOMES: usize = 12;
/// How many of the next best successors are kept, in case the best is refuted.
const RESERVES: usize = 3;
/// What the policy's logit of a capture gains, so that it is a candidate.
const CAPTURE_LOGIT: f32 = 10.0;
/// A move that is worse by this much should be e times less likely.
const TEMPERATURE: f32 = 0.05;

/// A step of self-play.
pub struct Decision {
    /// Those of the state that it is made in.
    pub numbers: ScalarInputs,
    /// What that state is worth, one step deep.
    pub expected: Values,
    /// Whether the best move there is no capture.
    pub is_quiet: bool,
    pub preferences: Preferences,
    /// An estimate of how much better the best move that was no candidate is.
    pub oversight: f32,
    pub joint: SmallVec<[Move; 4]>,
    pub taken: Successor,
    /// Where one player chooses: its output, -1 if it wants that low, and its next best successors.
    pub chooser: Option<(usize, f32)>,
    pub reserves: Vec<Successor>,
}

pub struct Successor {
    pub state: State,
    /// They are exact if the match has ended there.
    pub values: Values,
    pub has_ended: bool,
    /// Whether the values are from a look ahead.
    pub is_checked: bool,
}

/// The joint moves of one state, among those of a batch.
struct Fan {
    numbers: ScalarInputs,
    first: usize,
    /// How many moves each role has. The first role's count fastest.
    counts: SmallVec<[usize; 4]>,
    /// The legal moves that are no candidates.
    left_out: usize,
}

/// What the values make of a fan.
struct Appraisal {
    expected: Values,
    chooser: Option<(usize, f32)>,
    /// The joint move to make.
    cell: usize,
    /// The role that the policy learns from, if any has a choice, and the share of each of its moves.
    pupil: Option<usize>,
    shares: SmallVec<[f32; 16]>,
}

/// A step from each of some states that go on. Where `explores` says so, it is a random one.
pub fn decide(
    accumulator: &mut Accumulator,
    game: &Game,
    states: &[&State],
    explores: &[bool],
    candidates: usize,
    worker: &mut Worker,
) -> Vec<Decision> {
    let (network, roles) = (accumulator.network, game.role_count());
    let (fans, parents, joint) = fan_out(accumulator, game, states, candidates, worker);
    worker.advance(&parents, &joint);
    let (all, mut decisions) = (values(accumulator, &fans, worker), Vec::new());
    for ((fan, &explores), state) in fans.into_iter().zip(explores).zip(states) {
        let count = fan.cells().len();
        let values = &all[fan.first * network.outputs()..][..count * network.outputs()];
        let appraisal = fan.appraise(network, values, &mut worker.rng);
        let best = &joint[(fan.first + appraisal.cell) * roles..][..roles];
        let takes = |captures: &Captures| best.iter().any(|&it| captures.is_capture(state, it));
        let cell = match explores {
            true => worker.rng.random_range(0..count),
            false => appraisal.cell,
        };
        let preferences = appraisal.pupil.map(|role| {
            let stride: usize = fan.counts[..role].iter().product();
            let action = |arm: usize| joint[(fan.first + arm * stride) * roles + role];
            (0..)
                .map(action)
                .take(fan.counts[role])
                .zip(appraisal.shares)
                .collect()
        });
        let successor = |cell: usize| Successor {
            state: worker.transitions.states()[fan.first + cell].clone(),
            values: values[cell..].iter().step_by(count).copied().collect(),
            has_ended: worker.has_ended(fan.first + cell),
            is_checked: false,
        };
        let (mut others, mut oversight) = (SmallVec::<[usize; 64]>::new(), 0.0);
        if let Some((output, sign)) = appraisal.chooser.filter(|_| !explores) {
            let worth = |cell: usize| sign * values[output * count + cell];
            others.extend((0..count).filter(|&other| other != cell));
            if RESERVES < others.len() {
                others.select_nth_unstable_by(RESERVES, |&left, &right| {
                    worth(right).total_cmp(&worth(left))
                });
                others.truncate(RESERVES);
            }
            // The first candidate was drawn uniformly, and so stands for all that were left out.
            let second = others
                .iter()
                .map(|&other| worth(other))
                .fold(f32::MIN, f32::max);
            oversight = (worth(0) - second).max(0.0) * fan.left_out as f32;
            if network.captures.is_some() {
                // Their values are only bounds, and the best has been checked.
                others.clear();
            }
        }
        decisions.push(Decision {
            numbers: fan.numbers,
            expected: appraisal.expected,
            preferences: preferences.unwrap_or_default(),
            is_quiet: !network.captures.as_ref().is_some_and(takes),
            oversight,
            joint: joint[(fan.first + cell) * roles..][..roles].into(),
            taken: successor(cell),
            chooser: appraisal.chooser,
            reserves: others.into_iter().map(successor).collect(),
        });
    }
    decisions
}

/// For each fan and output, the value of each joint move.
fn values(accumulator: &mut Accumulator, fans: &[Fan], worker: &mut Worker) -> Vec<f32> {
    let (network, mut values) = (accumulator.network, Vec::new());
    for fan in fans {
        for output in 0..network.outputs() {
            let value = |index| successor_output(accumulator, worker, index, output);
            values.extend(fan.cells().map(value));
        }
    }
    if let Some(captures) = &network.captures {
        let families: Vec<Siblings> = fans.iter().filter_map(Fan::siblings).collect();
        let mut search = Quiescence {
            captures,
            accumulator,
            worker,
        };
        search.settle(&families, &mut values);
    }
    values
}

impl Fan {
    fn cells(&self) -> Range<usize> {
        self.first..self.first + self.counts.iter().product::<usize>()
    }

    /// Its successors and their chooser, if there is just one.
    fn siblings(&self) -> Option<Siblings> {
        let cells = self.cells();
        let role = self.counts.iter().position(|&count| count == cells.len())?;
        (cells.len() > 1).then(|| (cells, Role::from_index(role)))
    }

    /// `values` has, for each output, the value of each joint move.
    fn appraise(&self, network: &ModelNetwork, values: &[f32], rng: &mut impl Rng) -> Appraisal {
        let (players, count) = (network.players(), self.cells().len());
        if let Some((_, role)) = self.siblings()
            && let Some((output, sign)) = network.output_of(role)
        {
            let own = &values[output * count..][..count];
            let mut shares: SmallVec<_> =
                own.iter().map(|value| sign * value / TEMPERATURE).collect();
            // Ties must not always go to the same move.
            let offset = rng.random_range(0..count);
            let cells = (offset..count).chain(0..offset);
            let cell = cells.fold(offset, |best, next| {
                if shares[next] > shares[best] {
                    next
                } else {
                    best
                }
            });
            softmax(&mut shares);
            let expected = values[cell..].iter().step_by(count).copied().collect();
            return Appraisal {
                expected,
                chooser: Some((output, sign)),
                cell,
                pupil: Some(role.index()),
                shares,
            };
        }
        let chances = equilibrium(&self.counts, players, values);
        let mean = |values: &[f32]| {
            values
                .iter()
                .zip(&chances)
                .map(|(value, chance)| value * chance)
                .sum()
        };
        let roles = players.iter().map(|player| player.index());
        let pupil = roles.filter(|&role| self.counts[role] > 1).choose(rng);
        let mut shares = SmallVec::new();
        if let Some(role) = pupil {
            let stride: usize = self.counts[..role].iter().product();
            shares.resize(self.counts[role], 0.0);
            for (cell, chance) in chances.iter().enumerate() {
                shares[cell / stride % self.counts[role]] += chance;
            }
        }
        Appraisal {
            expected: values.chunks(count).map(mean).collect(),
            chooser: None,
            cell: draw_weighted(chances.iter().copied(), 1.0, rng),
            pupil,
            shares,
        }
    }
}

fn fan_out<'a>(
    accumulator: &mut Accumulator,
    game: &Game,
    states: &[&'a State],
    candidates: usize,
    worker: &mut Worker,
) -> (Vec<Fan>, Vec<&'a State>, Vec<Move>) {
    worker.inspect(states);
    let (mut fans, mut parents, mut joint) = (Vec::new(), Vec::new(), Vec::new());
    let (mut options, mut logits) = (vec![Vec::new(); game.role_count()], Vec::new());
    let network = accumulator.network;
    for (index, &state) in states.iter().enumerate() {
        let legal = |role| worker.positions.legal(index, role);
        let is_player = |role| network.players().contains(&role);
        let most = |role| {
            legal(role).len().min(if is_player(role) {
                candidates
            } else {
                MAX_OUTCOMES
            })
        };
        let mut counts: SmallVec<[usize; 4]> = game.roles().map(most).collect();
        while counts
            .iter()
            .fold(1, |all, &count| count.saturating_mul(all))
            > MAX_JOINT_MOVES
        {
            counts
                .iter_mut()
                .max()
                .into_iter()
                .for_each(|count| *count -= 1);
        }
        for ((role, moves), &count) in game.roles().zip(&mut options).zip(&counts) {
            moves.clear();
            moves.extend(legal(role));
            if count < moves.len() {
                // The row of a move of chance is never trained, so its logit stays 0.
                accumulator.logits(state, moves, &mut logits);
                if let Some(captures) = &network.captures {
                    let takes = |(_, action): &(_, &Move)| captures.is_capture(state, **action);
                    let of_captures = logits.iter_mut().zip(&*moves).filter(takes);
                    of_captures.for_each(|(logit, _)| *logit += CAPTURE_LOGIT);
                }
                keep_some(moves, &mut logits, count, &mut worker.rng);
            }
        }
        fans.push(Fan {
            numbers: network.numbers(&worker.positions, index),
            first: parents.len(),
            left_out: game.roles().map(|role| legal(role).len()).sum::<usize>()
                - counts.iter().sum::<usize>(),
            counts,
        });
        let options: SmallVec<[&[Move]; 4]> = options.iter().map(Vec::as_slice).collect();
        parents.resize(
            parents.len() + push_joint_moves(&options, &mut joint),
            state,
        );
    }
    (fans, parents, joint)
}

/// Keeps so many moves: the first drawn uniformly, so that none is forgotten, and the rest by the policy.
fn keep_some(moves: &mut Vec<Move>, logits: &mut [f32], count: usize, rng: &mut impl Rng) {
    softmax(logits);
    // Whoever arrives first, at a rate of its probability, is drawn first.
    let arrival =
        |(share, &action): (&f32, &Move)| (-(1.0 - rng.random::<f32>()).ln() / share, action);
    let mut arrivals: SmallVec<[(f32, Move); 128]> =
        logits.iter().zip(&*moves).map(arrival).collect();
    arrivals.swap(0, rng.random_range(0..moves.len()));
    arrivals[1..].select_nth_unstable_by(count - 1, |left, right| left.0.total_cmp(&right.0));
    moves.clear();
    moves.extend(arrivals[..count].iter().map(|&(_, action)| action));
}

#[inline]
fn successor_output(
    accumulator: &mut Accumulator,
    worker: &Worker,
    index: usize,
    output: usize,
) -> f32 {
    let network = accumulator.network;
    if worker.has_ended(index) {
        return network.final_value(worker, index, output);
    }
    let numbers = network.numbers(&worker.positions, index);
    logistic(accumulator.output(&worker.transitions.states()[index], &numbers, output))
}
