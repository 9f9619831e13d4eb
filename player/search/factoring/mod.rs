//! Factoring: games that are independent games side by side (Günther, Schiffel and Thielscher 2009).
//!
//! Their moves multiply in one tree, which then stays shallow. So each game that the role can move
//! in gets a tree of its own, on a projection in which the others stand still. Playouts and goals
//! are those of the whole, so no goal has to be taken apart. A projection is not the game, so that
//! no verdict from here is ever proven.

mod independence;
mod partition;

use alphorn_gdl::{Game, Move, State};

pub(super) use independence::independent_games;

use super::mcts::{Tree, TreePolicy};
use super::projection::FactorProjection;
use super::verdict::Verdict;
use crate::simulation::{Limits, Worker};

/// The least that a move other than a tree's choice is taken to cost.
const LEAST_REGRET: f32 = 1e-3;

/// The trees of the separate games, kept for a whole match.
pub(super) struct Factors {
    initial: State,
    /// For each game, the fluents of all the others and its tree.
    games: Vec<(State, Tree)>,
}

/// A game in which the role's moves make a difference.
struct Factor<'a> {
    others: &'a State,
    tree: &'a mut Tree,
    /// A hash of what each move does there.
    effects: Vec<u64>,
}

impl Factors {
    /// `others` has, for each game, the fluents of all the others.
    pub fn new(game: &Game, policy: &TreePolicy, others: &[State], memory: usize) -> Factors {
        let tree = || Tree::new(game, policy.own, memory / others.len());
        Factors {
            initial: game.initial().clone(),
            games: others
                .iter()
                .map(|others| (others.clone(), tree()))
                .collect(),
        }
    }

    pub fn bytes(&self) -> usize {
        self.games.iter().map(|(_, tree)| tree.bytes()).sum()
    }

    /// The one of `moves` that gives away least in all games together. There is none if they all come
    /// to the same.
    pub fn search(
        &mut self,
        state: &State,
        moves: &[Move],
        policy: &TreePolicy,
        limits: &Limits,
        workers: &mut [Worker],
    ) -> Option<Verdict> {
        let worker = &mut workers[0];
        worker.inspect(&[state]);
        let legal = worker.positions.get(0).legal;
        let mut options: Vec<&[Move]> = legal.iter().map(Vec::as_slice).collect();
        let all = std::mem::replace(&mut options[policy.own.index()], moves);
        let held = (moves.len() < all.len()).then_some(moves);
        let mut factors = Vec::new();
        for (others, tree) in &mut self.games {
            let effects =
                FactorProjection::new(others, state).effects(state, &options, policy.own, worker);
            if effects.iter().any(|&effect| effect != effects[0]) {
                factors.push(Factor {
                    others,
                    tree,
                    effects,
                });
            }
        }
        if let [factor] = &mut factors[..] {
            // With a say in one game only, the others had best stand as at the start. Their threats
            // then drown out nothing, and the tree serves on the next turn.
            let projection = FactorProjection::new(factor.others, &self.initial);
            let root = projection.apply(state);
            worker.inspect(&[&root]);
            if !worker.has_ended(0) && worker.positions.legal(0, policy.own) == all {
                let policy = policy.through(&projection);
                let verdict = factor
                    .tree
                    .search(&root, held, &policy, limits, workers, None)?;
                return Some(Verdict::new(verdict.best, verdict.value));
            }
        }
        let (mut regrets, mut value, count) = (vec![0.0; moves.len()], 0.0, factors.len());
        for (done, factor) in factors.iter_mut().enumerate() {
            let mut share = limits.share(1.0 / (count - done) as f64);
            share.playouts = limits.playouts.map(|all| all / count as u64);
            let projection = FactorProjection::new(factor.others, state);
            let policy = policy.through(&projection);
            let verdict = factor
                .tree
                .search(state, Some(moves), &policy, &share, workers, None)?;
            factor.add_regrets(moves, verdict.best, &mut regrets);
            value += verdict.value / count as f64;
        }
        debug_assert!(regrets.iter().all(|&regret| regret >= 0.0));
        let best = (0..moves.len()).min_by(|&a, &b| regrets[a].total_cmp(&regrets[b]))?;
        (count > 0).then(|| Verdict::new(moves[best], value))
    }
}

impl Factor<'_> {
    /// Adds what each move gives away in this game, against its tree's choice.
    fn add_regrets(&self, moves: &[Move], best: Move, regrets: &mut [f32]) {
        let effect_of = |action| Some(self.effects[moves.iter().position(|&own| own == action)?]);
        let (worths, chosen) = (self.tree.worths(), effect_of(best));
        let worth = |effect| {
            let known = worths.iter().find(|worth| effect_of(worth.0) == effect);
            known.map_or(0.0, |worth| worth.1)
        };
        for (regret, &effect) in regrets.iter_mut().zip(&self.effects) {
            if Some(effect) != chosen {
                *regret += (worth(chosen) - worth(Some(effect))).max(LEAST_REGRET);
            }
        }
    }
}
