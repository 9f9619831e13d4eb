//! Solves a small game by discounted counterfactual regret minimisation (Brown and Sandholm, 2019).
//!
//! With two players and constant sums the average strategy tends to an equilibrium. In other games
//! it need not, and the measured gain of a best response says whether it has.
//!
//! Equilibria differ in what they make of mistakes: in Kuhn poker most of them score less against
//! random play than random play does. So the first iterations also play against that.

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
/// How much random opponents count in the first iteration, and what is left of that in each next one.
const HOPE: (f64, f64) = (0.5, 0.98);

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
        let (tree, time) = (&self.tree, f64::from(self.iterations));
        let mut regret = |strategy: &[f64], weight: f64| {
            tree.reach(strategy, |role| role != player, true, others);
            tree.values(strategy, player, values);
            for_choices(tree, player, |node, child, entry| {
                self.regrets[entry] += weight * others[node] * (values[child] - values[node]);
            });
        };
        regret(&self.current, 1.0);
        let hope = HOPE.0 * HOPE.1.powf(time);
        if hope > NOISE {
            regret(&against_random(tree, &self.current, player), hope);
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

/// Visits each of the player's moves with its node, the node's child, and its entry in a strategy.
fn for_choices(tree: &Extensive, player: Role, mut visit: impl FnMut(usize, usize, usize)) {
    for (index, node) in tree.nodes.iter().enumerate() {
        if let Node::Decision { first, set } = *node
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
    }
    shares
}

#[cfg(test)]
mod tests {
    use alphorn_gdl::{Game, Rules};

    use super::*;

    const KUHN: &str = "(role a) (role b) (role random) (card 1) (card 2) (card 3) (over 2 1) (over 3 1) (over 3 2)
        (init (at deal)) (<= (legal random (deal ?x ?y)) (true (at deal)) (card ?x) (card ?y) (distinct ?x ?y))
        (<= (legal random noop) (not (true (at deal)))) (<= (next (at open)) (true (at deal)))
        (<= (next (cards ?x ?y)) (does random (deal ?x ?y))) (<= (next (cards ?x ?y)) (true (cards ?x ?y)))
        (<= (sees a ?x) (does random (deal ?x ?y))) (<= (sees b ?y) (does random (deal ?x ?y)))
        (<= (sees a ?m) (does b ?m)) (<= (sees b ?m) (does a ?m))
        (line open a check checked) (line open a bet bet) (line checked b check (shown 1)) (line checked b bet raised)
        (line bet b fold (won a)) (line bet b call (shown 2)) (line raised a fold (won b)) (line raised a call (shown 2))
        (<= (legal ?r ?m) (true (at ?p)) (line ?p ?r ?m ?q)) (<= (acts ?r) (true (at ?p)) (line ?p ?r ?m ?q))
        (<= (legal a noop) (not (acts a))) (<= (legal b noop) (not (acts b)))
        (<= (next (at ?q)) (true (at ?p)) (does ?r ?m) (line ?p ?r ?m ?q))
        (<= (takes ?r 1) (true (at (won ?r)))) (<= terminal (takes ?r ?n))
        (<= (takes a ?n) (true (at (shown ?n))) (true (cards ?x ?y)) (over ?x ?y))
        (<= (takes b ?n) (true (at (shown ?n))) (true (cards ?x ?y)) (over ?y ?x))
        (pays 1 75 25) (pays 2 100 0) (rival a b) (rival b a) (goal random 0)
        (<= (goal ?r ?g) (takes ?r ?n) (pays ?n ?g ?h)) (<= (goal ?s ?h) (takes ?r ?n) (pays ?n ?g ?h) (rival ?r ?s))";

    /// Against random play the equilibria of Kuhn poker score from 51.39 to 54.17.
    #[test]
    fn takes_the_equilibrium_that_makes_most_of_mistakes() {
        let (game, limits) = (
            Game::new(&Rules::parse(KUHN).unwrap()),
            Limits::for_playouts(100_000),
        );
        let tree = Extensive::new(&game, &mut game.machine(), 1000, &limits).unwrap();
        let mut solution = Equilibrium::new(tree, crate::search::hidden::players(&game));
        solution.improve(&limits);
        let (first, mut values) = (Role::from_index(0), Vec::new());
        let strategy = against_random(&solution.tree, &solution.average(), first);
        solution.tree.values(&strategy, first, &mut values);
        assert!(solution.is_solved() && (solution.worth(first).0 - 48.611).abs() < 0.01);
        assert!(values[0] > 54.0, "{}", values[0]);
    }
}
