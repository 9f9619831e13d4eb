//! When a node's result follows from those of its edges: MCTS-Solver (Winands, Björnsson and Saito
//! 2008), with the expectation at chance nodes as in expectimax (Michie 1966).
//!
//! A node is proven only from proofs, never from samples, and a proof is never taken back.

use std::cmp::Reverse;

use alphorn_gdl::{Game, Role};
use smallvec::SmallVec;

use super::node::{Matrix, NodeKind, StateNode};
use super::proof::{Proof, Results, Score};
use crate::simulation::best_score;

type Scores = SmallVec<[Score; 8]>;

pub(super) struct MctsSolver {
    results: Results,
    /// The most that each role can score.
    best: Vec<Score>,
    /// The role that is searched for.
    pub own: Role,
    /// The least that it can score.
    own_worst: Score,
    pub chance: Option<Role>,
}

impl MctsSolver {
    /// `memory` is for the expectations at chance nodes.
    pub fn new(game: &Game, own: Role, memory: usize) -> MctsSolver {
        let worst = game
            .circuit()
            .and_then(|circuit| circuit.goals(own).first());
        MctsSolver {
            results: Results::new(game.role_count(), memory),
            best: game
                .roles()
                .map(|role| Score::of_goal(best_score(game, role)))
                .collect(),
            own,
            own_worst: Score::of_goal(worst.map_or(0, |&(score, _)| score)),
            chance: game.random_role().filter(|&role| role != own),
        }
    }

    /// The proof of a state in which the match has ended with these goals.
    pub fn ending(&self, goals: impl Iterator<Item = u8>) -> Option<Proof> {
        let result = self
            .results
            .number(&goals.map(Score::of_goal).collect::<Scores>(), true)?;
        Some(Proof { result, steps: 0 })
    }

    /// The mean of equally likely outcomes, if all are proven.
    fn expectation(&self, outcomes: impl Iterator<Item = Option<Proof>>) -> Option<Proof> {
        let proofs: SmallVec<[Proof; 16]> = outcomes.collect::<Option<_>>()?;
        let mean = |role: usize| Score::mean(proofs.iter().map(|&proof| self.scores(proof)[role]));
        let scores: Scores = (0..self.best.len()).map(mean).collect();
        Some(Proof {
            result: self.results.number(&scores, false)?,
            steps: proofs.iter().map(|proof| proof.steps).max()?,
        })
    }

    #[inline]
    pub fn scores(&self, proof: Proof) -> &[Score] {
        self.results.scores(proof)
    }

    #[inline]
    pub fn value(&self, proof: Proof, role: Role) -> f32 {
        self.scores(proof)[role.index()].share()
    }

    pub fn is_best(&self, proof: Proof, role: Role) -> bool {
        self.scores(proof)[role.index()] >= self.best[role.index()]
    }

    /// How much a chooser likes a result. Between equals, others choose the worst for us, and
    /// everybody wins fast and loses slowly.
    pub fn liking(&self, proof: Proof, chooser: Role) -> impl Ord + use<> {
        let scores = self.scores(proof);
        let steps = proof.steps as i32;
        let haste = if self.is_best(proof, chooser) {
            -steps
        } else {
            steps
        };
        (
            scores[chooser.index()],
            Reverse(scores[self.own.index()]),
            haste,
        )
    }

    /// Whether a chooser could like no other result better, but for its length.
    fn is_unbeatable(&self, proof: Proof, chooser: Role) -> bool {
        self.is_best(proof, chooser)
            && (chooser == self.own || self.scores(proof)[self.own.index()] <= self.own_worst)
    }

    /// Proves a node, if its edges allow that.
    pub fn settle(&self, node: &StateNode) {
        let proof = match &node.kind {
            NodeKind::Turn { chooser, .. } => self.turn_proof(node, *chooser),
            NodeKind::Chance { .. } => {
                let outcomes = node.edges.iter().map(|edge| edge.proof.get());
                outcomes
                    .clone()
                    .flatten()
                    .take(1)
                    .for_each(|proof| node.floor.set(proof));
                self.expectation(outcomes)
            }
            NodeKind::Matrix(matrix) if node.is_complete() => self.matrix_proof(node, matrix),
            NodeKind::Matrix(_) => None,
        };
        if let Some(proof) = proof {
            debug_assert!(node.edges.iter().any(|edge| edge.proof.get().is_some()));
            node.proof.set(proof);
        }
    }

    fn turn_proof(&self, node: &StateNode, chooser: Role) -> Option<Proof> {
        let proofs = node.edges.iter().map(|edge| edge.proof.get());
        let best = proofs
            .clone()
            .flatten()
            .max_by_key(|&proof| self.liking(proof, chooser))?;
        node.floor.set(best);
        (self.is_unbeatable(best, chooser) || proofs.into_iter().all(|proof| proof.is_some()))
            .then_some(best)
    }

    /// A matrix is proven by a move that gets its role the most whatever the others do, by having one
    /// result in all its cells, or by the best bet of a role that moves at once with chance alone.
    fn matrix_proof(&self, node: &StateNode, matrix: &Matrix) -> Option<Proof> {
        let roles = (0..matrix.ranges.len())
            .map(Role::from_index)
            .filter(|&role| Some(role) != self.chance);
        let winning = roles
            .filter_map(|role| {
                Some(self.winning_arm(node, matrix, role)?.1)
                    .filter(|&proof| self.is_unbeatable(proof, role))
            })
            .next();
        winning
            .or_else(|| common(node.edges.iter().map(|edge| edge.proof.get())))
            .or_else(|| Some(self.best_bet(node, matrix)?.2))
    }

    /// Where one role moves at once with chance and all cells are proven: that role, and its best arm.
    pub fn best_bet(&self, node: &StateNode, matrix: &Matrix) -> Option<(Role, usize, Proof)> {
        let chance = self.chance?;
        let roles = (0..matrix.ranges.len()).map(Role::from_index);
        let mut choosers =
            roles.filter(|&role| role != chance && matrix.ranges[role.index()].len() > 1);
        let role = choosers.next().filter(|_| choosers.next().is_none())?;
        let bet = |arm| {
            let outcomes = matrix
                .cells_of(role, arm)
                .map(|cell| node.edges[cell].proof.get());
            Some((role, arm, self.expectation(outcomes)?))
        };
        let bets: Vec<_> = matrix.ranges[role.index()]
            .clone()
            .map(bet)
            .collect::<Option<_>>()?;
        bets.into_iter()
            .max_by_key(|&(.., proof)| self.liking(proof, role))
    }

    /// The fastest move of a role that is proven to get it the most whatever the others do.
    pub fn winning_arm(
        &self,
        node: &StateNode,
        matrix: &Matrix,
        role: Role,
    ) -> Option<(usize, Proof)> {
        let proven = matrix.ranges[role.index()].clone().filter_map(|arm| {
            let proofs = matrix
                .cells_of(role, arm)
                .map(|cell| node.edges[cell].proof.get());
            common(proofs)
                .filter(|&proof| self.is_best(proof, role))
                .map(|proof| (arm, proof))
        });
        proven.min_by_key(|(_, proof)| proof.steps)
    }
}

/// The longest of some proofs, if all are there and have one result.
fn common(mut proofs: impl Iterator<Item = Option<Proof>>) -> Option<Proof> {
    let first = proofs.next()??;
    proofs.try_fold(first, |longest, proof| {
        let proof = proof.filter(|proof| proof.result == first.result)?;
        Some(if proof.steps > longest.steps {
            proof
        } else {
            longest
        })
    })
}
