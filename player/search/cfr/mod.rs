//! Solves a small game by discounted counterfactual regret minimisation (Brown and Sandholm, 2019).
//!
//! With two players and constant sums the average strategy tends to an equilibrium. In other games
//! it need not, and the measured gain of a best response says whether it has. Each set's chances
//! add up to 1.
//!
//! Equilibria differ in what they make of mistakes: in Kuhn poker most of them score less against
//! random play than random play does. So the first iterations also play against that.

mod best_response;
mod extensive;

use alphorn_gdl::{Move, Role};
use rand::Rng;
use rand::seq::IndexedRandom;

pub(super) use extensive::Extensive;

use super::information_set::InfoSetKey;
use crate::simulation::Limits;
use best_response::best_response;
use extensive::TreeNode;

/// The game is solved when no best response gains this many points.
const TOLERANCE: f64 = 0.005;
/// Every move keeps this chance, so that the strategy also learns to answer mistakes.
const TREMBLE: f64 = 1e-6;
/// A move with less chance than this is what is left of the first iterations, and is not played.
const NOISE: f64 = 1e-4;
/// How much random opponents count in the first iteration, and what is left of that in each next one.
const RANDOM_WEIGHT: (f64, f64) = (0.5, 0.98);

pub(super) struct Cfr {
    tree: Extensive,
    players: Vec<Role>,
    current: Vec<f64>,
    regrets: Vec<f64>,
    sums: Vec<f64>,
    iterations: u32,
    is_solved: bool,
}

impl Cfr {
    pub fn new(tree: Extensive, players: Vec<Role>) -> Cfr {
        let zeros = vec![0.0; tree.entries()];
        let current = proportional(&tree, &zeros, 0.0);
        Cfr {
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
    pub fn is_playable(&self) -> bool {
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
        let (tree, time) = (&self.tree, f64::from(self.iterations));
        let mut regret = |strategy: &[f64], weight: f64| {
            tree.reach(strategy, |role| role != player, true, others);
            tree.values(strategy, player, values);
            for_choices(tree, player, |node, child, entry| {
                self.regrets[entry] += weight * others[node] * (values[child] - values[node]);
            });
        };
        regret(&self.current, 1.0);
        let weight = RANDOM_WEIGHT.0 * RANDOM_WEIGHT.1.powf(time);
        if weight > NOISE {
            regret(&against_random(tree, &self.current, player), weight);
        }
        tree.reach(&self.current, |role| role == player, false, own);
        for_choices(tree, player, |_, child, entry| {
            self.sums[entry] += own[child] * time * time;
        });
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
    pub fn choose(
        &self,
        key: InfoSetKey,
        allowed: &[Move],
        rng: &mut impl Rng,
    ) -> Option<(Move, f64)> {
        let (set, average) = (
            &self.tree.sets[*self.tree.by_key.get(&key)? as usize],
            self.average(),
        );
        let mut shares: Vec<_> = self
            .move_values(key)?
            .into_iter()
            .zip(&average[set.entries()])
            .collect();
        let value = shares
            .iter()
            .map(|((_, value), share)| value * *share)
            .sum();
        shares.retain(|((action, _), _)| allowed.contains(action));
        let ((action, _), _) = shares.choose_weighted(rng, |share| *share.1).ok()?;
        Some((*action, value))
    }

    /// What each move of an information set is worth to its role, if all go on by the strategy.
    pub fn move_values(&self, key: InfoSetKey) -> Option<Vec<(Move, f64)>> {
        let number = *self.tree.by_key.get(&key)?;
        let (set, average) = (&self.tree.sets[number as usize], self.average());
        let (mut reach, mut values) = (Vec::new(), Vec::new());
        let trembling = proportional(&self.tree, &average, TREMBLE);
        self.tree
            .reach(&trembling, |role| role != set.role, true, &mut reach);
        self.tree.values(&average, set.role, &mut values);
        let (mut sums, mut total) = (vec![0.0; set.moves.len()], f64::MIN_POSITIVE);
        for (node, reach) in self.tree.nodes.iter().zip(reach) {
            if let TreeNode::Decision { first, set } = *node
                && set == number
            {
                sums.iter_mut()
                    .zip(&values[first as usize..])
                    .for_each(|(sum, value)| *sum += reach * value);
                total += reach;
            }
        }
        Some(
            set.moves
                .iter()
                .zip(sums)
                .map(|(&action, sum)| (action, sum / total))
                .collect(),
        )
    }
}

/// Visits each of the player's moves with its node, the node's child, and its entry in a strategy.
fn for_choices(tree: &Extensive, player: Role, mut visit: impl FnMut(usize, usize, usize)) {
    for (index, node) in tree.nodes.iter().enumerate() {
        if let TreeNode::Decision { first, set } = *node
            && let set = &tree.sets[set as usize]
            && set.role == player
        {
            for (child, entry) in (first as usize..).zip(set.entries()) {
                visit(index, child, entry);
            }
        }
    }
}

/// The player's part of the strategy, with all others moving at random.
fn against_random(tree: &Extensive, strategy: &[f64], player: Role) -> Vec<f64> {
    let mut strategy = strategy.to_vec();
    for set in tree.sets.iter().filter(|set| set.role != player) {
        strategy[set.entries()].fill(1.0 / set.moves.len() as f64);
    }
    strategy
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
        debug_assert!((shares[set.entries()].iter().sum::<f64>() - 1.0).abs() < 1e-6);
    }
    shares
}

#[cfg(test)]
mod tests {
    use alphorn_gdl::{Game, Rules};
    use alphorn_matches::BuiltIn;

    use super::*;

    /// Against random play the equilibria of Kuhn poker score from 51.39 to 54.17.
    #[test]
    fn takes_the_equilibrium_that_makes_most_of_mistakes() {
        let (game, limits) = (
            Game::new(&Rules::parse(BuiltIn::find("kuhn").unwrap().sheet).unwrap()),
            Limits::for_playouts(100_000),
        );
        let tree = Extensive::new(&game, &mut game.machine(), 1000, &limits).unwrap();
        let mut solution = Cfr::new(tree, crate::simulation::players(&game));
        solution.improve(&limits);
        let (first, mut values) = (Role::from_index(0), Vec::new());
        let strategy = against_random(&solution.tree, &solution.average(), first);
        solution.tree.values(&strategy, first, &mut values);
        assert!(solution.is_solved() && (solution.worth(first).0 - 48.611).abs() < 0.01);
        assert!(values[0] > 54.0, "{}", values[0]);
    }
}
