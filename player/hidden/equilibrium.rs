//! Solves a small game by discounted counterfactual regret minimisation (Brown and Sandholm, 2019).
//!
//! With two players and constant sums the average strategy tends to an equilibrium. In other games
//! it need not, and the measured gain of a best response says whether it has.

use alphorn_gdl::{Move, Role};
use rand::Rng;
use rand::seq::IndexedRandom;

use super::extensive::{Extensive, Node};
use super::response::best_response;
use super::view::View;
use crate::search::Limits;

/// The game is solved when no best response gains this many points.
const TOLERANCE: f64 = 0.005;
/// Every move keeps this chance, so that the strategy also learns to answer mistakes.
const TREMBLE: f64 = 1e-6;
/// A move with less chance than this is what is left of the first iterations, and is not played.
const NOISE: f64 = 1e-4;

pub(super) struct Equilibrium {
    tree: Extensive,
    players: Vec<Role>,
    current: Vec<f64>,
    regrets: Vec<f64>,
    sums: Vec<f64>,
    iterations: u32,
    is_solved: bool,
}

impl Equilibrium {
    pub fn new(tree: Extensive, players: Vec<Role>) -> Equilibrium {
        let zeros = vec![0.0; tree.entries()];
        let current = proportional(&tree, &zeros, 0.0);
        Equilibrium {
            tree,
            players,
            current,
            regrets: zeros.clone(),
            sums: zeros,
            iterations: 0,
            is_solved: false,
        }
    }

    pub fn is_solved(&self) -> bool {
        self.is_solved
    }

    /// Whether the strategy has had enough iterations to be played.
    pub fn is_ripe(&self) -> bool {
        self.is_solved || self.iterations >= 30
    }

    /// Iterates until the game is solved or a limit is reached. A hundred nodes count as a playout.
    pub fn improve(&mut self, limits: &Limits) {
        let (mut playouts, mut buffers) = (0, [const { Vec::new() }; 3]);
        while !self.is_solved && !limits.reached(playouts) {
            self.iterations += 1;
            for player in self.players.clone() {
                self.update(player, &mut buffers);
            }
            playouts += 1 + self.tree.nodes.len() as u64 / 100;
            self.is_solved = self.iterations.is_multiple_of(32) && self.gain() < TOLERANCE;
        }
    }

    fn update(&mut self, player: Role, [others, own, values]: &mut [Vec<f64>; 3]) {
        self.tree
            .reach(&self.current, |role| role != player, true, others);
        self.tree
            .reach(&self.current, |role| role == player, false, own);
        self.tree.values(&self.current, player, values);
        let time = f64::from(self.iterations);
        for (index, node) in self.tree.nodes.iter().enumerate() {
            if let Node::Decision { first, set } = *node
                && let set = &self.tree.sets[set as usize]
                && set.role == player
            {
                for (child, entry) in (first as usize..).zip(set.entries()) {
                    self.regrets[entry] += others[index] * (values[child] - values[index]);
                    self.sums[entry] += own[child] * time * time;
                }
            }
        }
        let kept = time.powf(1.5) / (time.powf(1.5) + 1.0);
        for set in self.tree.sets.iter().filter(|set| set.role == player) {
            self.regrets[set.entries()]
                .iter_mut()
                .for_each(|regret| *regret *= if *regret > 0.0 { kept } else { 0.5 });
        }
        self.current = proportional(&self.tree, &self.regrets, TREMBLE);
    }

    /// The strategy that is played.
    fn average(&self) -> Vec<f64> {
        let mut average = proportional(&self.tree, &self.sums, 0.0);
        average
            .iter_mut()
            .filter(|share| **share < NOISE)
            .for_each(|share| *share = 0.0);
        proportional(&self.tree, &average, 0.0)
    }

    /// The player's expected score from the start, and what it would be with a best response.
    pub fn worth(&self, player: Role) -> (f64, f64) {
        let (average, mut values) = (self.average(), Vec::new());
        self.tree.values(&average, player, &mut values);
        (values[0], best_response(&self.tree, &average, player))
    }

    /// The most that a player gains by leaving the strategy.
    pub fn gain(&self) -> f64 {
        let gains = self
            .players
            .iter()
            .map(|&player| self.worth(player))
            .map(|(value, best)| best - value);
        gains.fold(0.0, f64::max)
    }

    /// Draws one of the `allowed` moves in an information set, and gives the set's value.
    pub fn choose(&self, view: View, allowed: &[Move], rng: &mut impl Rng) -> Option<(Move, f64)> {
        let number = *self.tree.by_view.get(&view)?;
        let (set, average) = (&self.tree.sets[number as usize], self.average());
        let shares = set
            .moves
            .iter()
            .zip(&average[set.entries()])
            .filter(|(action, _)| allowed.contains(action));
        let action = *shares
            .collect::<Vec<_>>()
            .choose_weighted(rng, |share| *share.1)
            .ok()?
            .0;

        let (mut reach, mut values) = (Vec::new(), Vec::new());
        self.tree.reach(
            &proportional(&self.tree, &average, TREMBLE),
            |role| role != set.role,
            true,
            &mut reach,
        );
        self.tree.values(&average, set.role, &mut values);
        let is_member = |&node: &usize| matches!(self.tree.nodes[node], Node::Decision { set, .. } if set == number);
        let add = |(sum, total): (f64, f64), node: usize| {
            (sum + reach[node] * values[node], total + reach[node])
        };
        let (sum, total) = (0..reach.len()).filter(is_member).fold((0.0, 0.0), add);
        Some((action, sum / total.max(f64::MIN_POSITIVE)))
    }
}

/// In each set, chances in proportion to the positive weights, or equal ones if there are none.
fn proportional(tree: &Extensive, weights: &[f64], least: f64) -> Vec<f64> {
    let mut shares = Vec::with_capacity(weights.len());
    for set in &tree.sets {
        let weights = &weights[set.entries()];
        let (total, count) = (
            weights.iter().map(|weight| weight.max(0.0)).sum::<f64>(),
            weights.len() as f64,
        );
        let share = |weight: &f64| {
            if total > 0.0 {
                weight.max(0.0) / total
            } else {
                1.0 / count
            }
        };
        shares.extend(
            weights
                .iter()
                .map(|weight| least + (1.0 - least * count) * share(weight)),
        );
    }
    shares
}
