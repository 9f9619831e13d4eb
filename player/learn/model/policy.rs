//! A network's policy: look one step ahead, and take the best successor.
//!
//! Where several players choose at once they play the equilibrium that regret matching finds among
//! their successors' values. Chance is averaged over.

use alphorn_gdl::{Move, Role, State};
use rand::prelude::*;
use smallvec::SmallVec;

use super::network::{Accumulator, ScalarInputs};
use crate::simulation::joint::{count_joint_moves, push_joint_moves};
use crate::simulation::{Worker, draw_weighted};

/// Of more joint moves than this, a random part is looked at.
const MAX_JOINT_MOVES: usize = 192;
const MAX_OUTCOMES: usize = 12;
const MATCHING_ROUNDS: usize = 24;

/// One value for each output of the network.
pub(super) type Values = SmallVec<[f32; 4]>;

/// A step that the policy makes.
pub(super) struct Decision {
    /// Those of the state that it is made in.
    pub numbers: ScalarInputs,
    /// What that state is worth, one step deep.
    pub expected: Values,
    pub joint: SmallVec<[Move; 4]>,
    pub next: State,
    /// What the next state is worth: exactly, if the match has ended there.
    pub reached: Values,
    pub has_ended: bool,
}

/// The joint moves of one state, among those of a batch.
struct Fan {
    numbers: ScalarInputs,
    first: usize,
    /// How many moves each role has. The first role's count fastest.
    counts: SmallVec<[usize; 4]>,
}

/// A step from each of some states that go on. Where `explores` says so, it is a random one.
pub(super) fn decide(
    accumulator: &mut Accumulator,
    roles: usize,
    states: &[&State],
    explores: &[bool],
    worker: &mut Worker,
) -> Vec<Decision> {
    let (fans, parents, joint) = fan_out(accumulator, roles, states, worker);
    worker.advance(&parents, &joint);
    let (outputs, mut values) = (accumulator.network.shape.outputs(), Vec::new());
    let mut decisions = Vec::with_capacity(states.len());
    for (fan, &explores) in fans.into_iter().zip(explores) {
        let count: usize = fan.counts.iter().product();
        let mut choosers = (0..roles).filter(|&role| fan.counts[role] > 1);
        let sole = choosers.next().filter(|_| choosers.next().is_none());
        let players = accumulator.network.players();
        let chooser =
            sole.and_then(|role| players.iter().position(|player| player.index() == role));
        let mut value =
            |output, cell| successor_value(accumulator, worker, fan.first + cell, output);
        let (expected, likely): (Values, _) = if let Some(player) = chooser {
            let (output, sign): (_, f32) = if outputs == 1 && player == 1 {
                (0, -1.0)
            } else {
                (player, 1.0)
            };
            // Ties must not always go to the same move.
            let offset = decisions.len() + fan.first;
            let rated = (0..count)
                .map(|cell| (cell + offset) % count)
                .map(|cell| (sign * value(output, cell), cell));
            let (top, best) = rated.fold(
                (f32::MIN, 0),
                |best, next| if next.0 > best.0 { next } else { best },
            );
            (
                (0..outputs)
                    .map(|other| {
                        if other == output {
                            sign * top
                        } else {
                            value(other, best)
                        }
                    })
                    .collect(),
                best,
            )
        } else {
            values.clear();
            for output in 0..outputs {
                values.extend((0..count).map(|cell| value(output, cell)));
            }
            let chances = equilibrium(&fan.counts, players, &values);
            let mean = |values: &[f32]| {
                values
                    .iter()
                    .zip(&chances)
                    .map(|(value, chance)| value * chance)
                    .sum()
            };
            (
                values.chunks(count).map(mean).collect(),
                draw_weighted(chances.iter().copied(), 1.0, &mut worker.rng),
            )
        };
        let taken = fan.first
            + if explores {
                worker.rng.random_range(0..count)
            } else {
                likely
            };
        let reached = match chooser.is_some() && taken == fan.first + likely {
            true => expected.clone(),
            false => (0..outputs)
                .map(|output| successor_value(accumulator, worker, taken, output))
                .collect(),
        };
        decisions.push(Decision {
            numbers: fan.numbers,
            expected,
            joint: joint[taken * roles..][..roles].into(),
            next: worker.transitions.states()[taken].clone(),
            reached,
            has_ended: worker.has_ended(taken),
        });
    }
    decisions
}

fn fan_out<'a>(
    accumulator: &Accumulator,
    roles: usize,
    states: &[&'a State],
    worker: &mut Worker,
) -> (Vec<Fan>, Vec<&'a State>, Vec<Move>) {
    worker.inspect(states);
    let (mut fans, mut parents, mut joint) = (Vec::new(), Vec::new(), Vec::new());
    let network = accumulator.network;
    for (index, &state) in states.iter().enumerate() {
        let shuffled: Vec<Vec<Move>>;
        let legal = |role| worker.positions.legal(index, Role::from_index(role));
        let mut options: SmallVec<[&[Move]; 4]> = (0..roles).map(legal).collect();
        let most = |role| {
            if network.players().contains(&Role::from_index(role)) {
                MAX_JOINT_MOVES
            } else {
                MAX_OUTCOMES
            }
        };
        if count_joint_moves(&options) > MAX_JOINT_MOVES
            || (0..roles).any(|role| options[role].len() > most(role))
        {
            shuffled = (0..roles)
                .map(|role| {
                    options[role]
                        .sample(&mut worker.rng, most(role))
                        .copied()
                        .collect()
                })
                .collect();
            options = shuffled.iter().map(Vec::as_slice).collect();
            while count_joint_moves(&options) > MAX_JOINT_MOVES {
                let widest = options.iter_mut().max_by_key(|moves| moves.len());
                widest.into_iter().for_each(|moves| *moves = &moves[1..]);
            }
        }
        let counts = options.iter().map(|moves| moves.len()).collect();
        fans.push(Fan {
            numbers: network.numbers(&worker.positions, index),
            first: parents.len(),
            counts,
        });
        parents.resize(
            parents.len() + push_joint_moves(&options, &mut joint),
            state,
        );
    }
    (fans, parents, joint)
}

#[inline]
fn successor_value(
    accumulator: &mut Accumulator,
    worker: &Worker,
    index: usize,
    output: usize,
) -> f32 {
    let network = accumulator.network;
    if worker.has_ended(index) {
        let goal =
            |player: usize| f32::from(worker.final_score(index, network.players()[player])) / 100.0;
        return if network.is_opposed() {
            (goal(0) + 1.0 - goal(1)) / 2.0
        } else {
            goal(output)
        };
    }
    accumulator.go_to(&worker.transitions.states()[index]);
    accumulator.output(output, &network.numbers(&worker.positions, index))
}

/// The chance of each joint move. `values` has, for each output, the value of each.
fn equilibrium(counts: &[usize], players: &[Role], values: &[f32]) -> Vec<f32> {
    let cells: usize = counts.iter().product();
    let mut strategies: Vec<Vec<f32>> = counts
        .iter()
        .map(|&count| vec![1.0 / count as f32; count])
        .collect();
    let arm =
        |cell: usize, role: usize| cell / counts[..role].iter().product::<usize>() % counts[role];
    let arms: Vec<Vec<usize>> = (0..counts.len())
        .map(|role| (0..cells).map(|cell| arm(cell, role)).collect())
        .collect();
    let chance = |strategies: &[Vec<f32>], cell: usize, but: usize| {
        let others = (0..counts.len()).filter(|&role| role != but);
        others
            .map(|role| strategies[role][arms[role][cell]])
            .product::<f32>()
    };
    let mut regrets: Vec<Vec<f32>> = counts.iter().map(|&count| vec![0.0; count]).collect();
    let mut averages = strategies.clone();
    for round in 0..MATCHING_ROUNDS {
        for (player, role) in players
            .iter()
            .map(|role| role.index())
            .enumerate()
            .filter(|&(_, role)| counts[role] > 1)
        {
            let value = |cell: usize| {
                values
                    .get(player * cells + cell)
                    .copied()
                    .unwrap_or(1.0 - values[cell])
            };
            let mut payoffs = vec![0.0; counts[role]];
            (0..cells).for_each(|cell| {
                payoffs[arms[role][cell]] += chance(&strategies, cell, role) * value(cell)
            });
            let expected: f32 = payoffs
                .iter()
                .zip(&strategies[role])
                .map(|(payoff, share)| payoff * share)
                .sum();
            regrets[role]
                .iter_mut()
                .zip(payoffs)
                .for_each(|(regret, payoff)| *regret = (*regret + payoff - expected).max(0.0));
            let total: f32 = regrets[role].iter().sum();
            for (at, share) in strategies[role].iter_mut().enumerate() {
                *share = if total > 0.0 {
                    regrets[role][at] / total
                } else {
                    *share
                };
                averages[role][at] += (*share - averages[role][at]) * 2.0 / (round + 2) as f32;
            }
        }
    }
    (0..cells)
        .map(|cell| chance(&averages, cell, usize::MAX))
        .collect()
}
