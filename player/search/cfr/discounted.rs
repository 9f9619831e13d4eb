//! Solves a small game by discounted counterfactual regret minimisation (Brown and Sandholm, 2019).
//!
//! With two players and constant sums the average strategy tends to an equilibrium. In other games
//! it need not, and the measured gain of a best response says whether it has. Each set's chances
//! add up to 1.
//!
//! Equilibria differ in what they make of mistakes: in Kuhn poker most of them score less against
//! random play than random play does. So the first iterations also play against that.

use std::sync::Arc;
use std::time::Instant;

use alphorn_gdl::{Game, Role};

use super::best_response::Responder;
use super::extensive::{Extensive, TreeNode};
use super::perception::{Perception, SetKey};
use super::{Assessment, Mix, Profile, proportional, uniform};
use crate::simulation::{Limits, Worker, players};

/// The nodes of a whole game tree that can be solved in a second, and the bounds on that size.
const NODES_IN_A_SECOND: f64 = 100_000.0;
const TREE_SIZES: (usize, usize) = (10_000, 3_000_000);
/// What a node costs while the tree is built and solved, besides its state.
const NODE_BYTES: usize = 300;
/// The game is solved when no best response gains this many points.
const TOLERANCE: f64 = 0.005;
/// Every move keeps this chance, so that the strategy also learns to answer mistakes.
const TREMBLE: f64 = 1e-6;
/// A move with less chance than this is what is left of the first iterations, and is not played.
const NOISE: f64 = 1e-4;
/// How much random opponents count in the first iteration, and what is left of that in each next one.
const RANDOM_WEIGHT: (f64, f64) = (0.5, 0.98);

pub(in crate::search) struct Cfr {
    tree: Extensive,
    responder: Responder,
    players: Vec<Role>,
    current: Vec<f64>,
    regrets: Vec<f64>,
    sums: Vec<f64>,
    pub iterations: u32,
    /// The iteration after which it next looks whether the game is solved.
    next_check: u32,
    is_solved: bool,
}

impl Cfr {
    /// The nodes of the largest tree that is worth a try within these limits.
    pub fn affordable(game: &Game, memory: usize, limits: &Limits) -> usize {
        let left = |deadline: Instant| {
            deadline
                .saturating_duration_since(Instant::now())
                .as_secs_f64()
        };
        let by_time = (limits.deadline.map_or(f64::MAX, left) * NODES_IN_A_SECOND) as usize;
        by_time
            .min(limits.playouts.unwrap_or(u64::MAX) as usize)
            .clamp(TREE_SIZES.0, TREE_SIZES.1)
            .min(memory / (NODE_BYTES + game.fluent_count() / 8))
    }

    /// A solver, if the tree has at most so many nodes and the limits suffice to build it.
    pub fn new(
        perception: &Arc<Perception>,
        most: usize,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<Cfr> {
        let mut responder = Responder::new(perception, usize::MAX, worker);
        let tree = Extensive::new(&mut responder.graph, most, limits, worker)?;
        let zeros = vec![0.0; tree.entries()];
        Some(Cfr {
            current: in_each_set(&tree, &zeros, 0.0),
            tree,
            responder,
            players: players(&perception.game),
            regrets: zeros.clone(),
            sums: zeros,
            iterations: 0,
            next_check: 32,
            is_solved: false,
        })
    }

    pub fn is_solved(&self) -> bool {
        self.is_solved
    }

    /// Whether the strategy has had enough iterations to be played.
    pub fn is_playable(&self) -> bool {
        self.is_solved || self.iterations >= 30
    }

    /// Iterates until the game is solved or a limit is reached. A hundred nodes count as a playout.
    pub fn improve(&mut self, limits: &Limits, worker: &mut Worker) {
        let (mut playouts, mut buffers) = (0, [const { Vec::new() }; 3]);
        while !self.is_solved && !limits.reached(playouts) {
            self.iterations += 1;
            for player in self.players.clone() {
                self.update(player, &mut buffers);
            }
            playouts += 1 + self.tree.nodes.len() as u64 / 100;
            if self.iterations == self.next_check {
                self.next_check += 32.max(self.iterations / 4);
                let profile = TreeProfile::average(&self.tree, &self.sums);
                let unlimited = Limits {
                    playouts: None,
                    ..limits.clone()
                };
                let measure = self.responder.measure(&profile, &unlimited, worker);
                self.is_solved = measure.is_some_and(|measure| measure.gain() < TOLERANCE);
            }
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
        self.current = in_each_set(&self.tree, &self.regrets, TREMBLE);
    }

    /// The strategy that is played.
    pub fn profile(&self) -> impl Profile {
        TreeProfile::average(&self.tree, &self.sums)
    }

    /// The mix in an information set, and what each move is worth if all go on by the strategy.
    pub fn assess(&self, key: SetKey) -> Option<Assessment> {
        let number = *self.tree.by_key.get(&key)?;
        let set = &self.tree.sets[number as usize];
        let average = TreeProfile::average(&self.tree, &self.sums).shares;
        let (mut reach, mut values) = (Vec::new(), Vec::new());
        let trembling = in_each_set(&self.tree, &average, TREMBLE);
        self.tree
            .reach(&trembling, |role| role != set.role, true, &mut reach);
        self.tree.values(&average, set.role, &mut values);
        let (mut sums, mut total) = (vec![0.0; set.entries().len()], f64::MIN_POSITIVE);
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
        Some(Assessment {
            mix: average[set.entries()].into(),
            values: sums.into_iter().map(|sum| sum / total).collect(),
        })
    }
}

/// A strategy with an entry for each move of each of a tree's sets.
struct TreeProfile<'a> {
    tree: &'a Extensive,
    shares: Vec<f64>,
}

impl<'a> TreeProfile<'a> {
    fn average(tree: &'a Extensive, sums: &[f64]) -> TreeProfile<'a> {
        let mut shares = in_each_set(tree, sums, 0.0);
        shares
            .iter_mut()
            .filter(|share| **share < NOISE)
            .for_each(|share| *share = 0.0);
        TreeProfile {
            tree,
            shares: in_each_set(tree, &shares, 0.0),
        }
    }
}

impl Profile for TreeProfile<'_> {
    fn mix(&self, set: SetKey, moves: usize) -> Mix {
        match self.tree.by_key.get(&set) {
            Some(&set) => self.shares[self.tree.sets[set as usize].entries()].into(),
            None => uniform(moves),
        }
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
        strategy[set.entries()].fill(1.0 / set.entries().len() as f64);
    }
    strategy
}

/// In each set, chances in proportion to the positive weights, and none below `least`.
fn in_each_set(tree: &Extensive, weights: &[f64], least: f64) -> Vec<f64> {
    let mut shares = Vec::with_capacity(weights.len());
    for set in &tree.sets {
        let mix = proportional(weights[set.entries()].iter().copied());
        let rest = 1.0 - least * mix.len() as f64;
        shares.extend(mix.iter().map(|share| least + rest * share));
        debug_assert!((shares[set.entries()].iter().sum::<f64>() - 1.0).abs() < 1e-6);
    }
    shares
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::cfr::tests::hidden_game;

    /// Against random play the equilibria of Kuhn poker score from 51.39 to 54.17.
    #[test]
    fn takes_the_equilibrium_that_makes_most_of_mistakes() {
        let ((kuhn, mut worker), limits) = (hidden_game("kuhn"), Limits::for_playouts(100_000));
        let mut solution = Cfr::new(&kuhn, 1000, &limits, &mut worker).unwrap();
        solution.improve(&limits, &mut worker);
        let (first, tree) = (Role::from_index(0), &solution.tree);
        let average = TreeProfile::average(tree, &solution.sums).shares;
        let value = |strategy: &[f64]| {
            let mut values = Vec::new();
            tree.values(strategy, first, &mut values);
            values[0]
        };
        assert!(solution.is_solved() && (value(&average) - 48.611).abs() < 0.01);
        assert!(value(&against_random(tree, &average, first)) > 54.0);
    }
}
