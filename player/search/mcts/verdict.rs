//! Reads the move to make and the expected line off the graph.

use alphorn_gdl::{Move, Role};
use rand::Rng;

use super::graph::Graph;
use super::node::{Edge, Matrix, NodeKind, StateNode};
use super::solver::MctsSolver;
use crate::search::verdict::Verdict;
use crate::simulation::draw_weighted;

/// The longest line that is reported, unless it is proven.
const MAX_LINE: usize = 12;
const MAX_PROVEN_LINE: usize = 1000;
/// A move with less than this share of the likeliest one's probability is noise, and is not drawn.
const NOISE: f32 = 0.05;

pub(super) struct TreeReader<'a> {
    pub graph: &'a Graph,
    pub solver: &'a MctsSolver,
    pub own: Role,
}

impl TreeReader<'_> {
    /// `sampled` is our mean score in the latest visits, if there were any.
    pub fn verdict(&self, root: &StateNode, sampled: Option<f32>, rng: &mut impl Rng) -> Verdict {
        let (best, value) = match &root.kind {
            NodeKind::Turn { chooser, .. } if *chooser == self.own => {
                let edge = &root.edges[self.best_edge(root, *chooser)];
                (
                    edge.action,
                    Some(self.value(edge, self.own)).filter(|_| edge.scores.count.get() > 0.0),
                )
            }
            NodeKind::Turn { joint, .. } | NodeKind::Chance { joint, .. } => {
                (joint[self.own.index()], sampled)
            }
            NodeKind::Matrix(matrix) => (self.draw_arm(root, matrix, rng), sampled),
        };
        let proof = root.proof.get();
        let mut verdict = Verdict::new(best, f64::from(value.unwrap_or(0.5)) * 100.0);
        if let Some(proof) = proof {
            (verdict.value, verdict.proven) =
                (self.solver.scores(proof)[self.own.index()].points(), true);
        }
        verdict.line = self.line(
            root,
            if verdict.proven {
                MAX_PROVEN_LINE
            } else {
                MAX_LINE
            },
        );
        verdict
            .line
            .iter_mut()
            .take(1)
            .for_each(|joint| joint[self.own.index()] = best);
        verdict
    }

    /// Our moves that have been tried, each with its value.
    pub fn worths(&self, node: &StateNode) -> Vec<(Move, f32)> {
        match &node.kind {
            NodeKind::Turn { chooser, .. } if *chooser == self.own => {
                let is_tried =
                    |edge: &&Edge| edge.scores.count.get() > 0.0 || edge.proof.get().is_some();
                let tried = node.edges.iter().filter(is_tried);
                tried
                    .map(|edge| (edge.action, self.value(edge, self.own)))
                    .collect()
            }
            NodeKind::Turn { .. } | NodeKind::Chance { .. } => Vec::new(),
            NodeKind::Matrix(matrix) => {
                let arms = matrix.arms[matrix.ranges[self.own.index()].clone()].iter();
                let tried = arms.filter(|arm| arm.scores.count.get() > 0.0);
                tried
                    .map(|arm| (arm.action, arm.scores.value.get()))
                    .collect()
            }
        }
    }

    fn value(&self, edge: &Edge, role: Role) -> f32 {
        edge.proof.get().map_or(edge.scores.value.get(), |proof| {
            self.solver.value(proof, role)
        })
    }

    /// The most visited edge that is still open, unless a proven one is at least as good.
    fn best_edge(&self, node: &StateNode, chooser: Role) -> usize {
        let edges = || node.edges.iter().enumerate();
        let standing = |edge: &Edge| (edge.scores.count.get(), edge.estimate.get());
        let open = edges().filter(|(_, edge)| edge.proof.get().is_none());
        let open = open.max_by(|left, right| {
            standing(left.1)
                .partial_cmp(&standing(right.1))
                .unwrap_or(std::cmp::Ordering::Equal)
        });
        let proven = edges().filter_map(|(index, edge)| Some((index, edge, edge.proof.get()?)));
        let proven = proven.max_by_key(|&(_, edge, proof)| {
            // Short of a win, the move that took most work to settle gives most room for mistakes.
            let resistance = if self.solver.is_best(proof, chooser) {
                0
            } else {
                edge.scores.count.get() as u64
            };
            (
                self.solver.scores(proof)[chooser.index()],
                resistance,
                self.solver.liking(proof, chooser),
            )
        });
        match (open, proven) {
            (Some((open, edge)), Some((proven, _, proof))) => {
                let hope = if edge.scores.count.get() > 0.0 {
                    edge.scores.value.get()
                } else {
                    0.5
                };
                if self.solver.is_best(proof, chooser) || self.solver.value(proof, chooser) > hope {
                    proven
                } else {
                    open
                }
            }
            (Some((index, _)), None) | (None, Some((index, ..))) => index,
            (None, None) => 0,
        }
    }

    fn draw_arm(&self, node: &StateNode, matrix: &Matrix, rng: &mut impl Rng) -> Move {
        if node.is_complete() {
            let winning = self
                .solver
                .winning_arm(node, matrix, self.own)
                .map(|(arm, _)| arm);
            let bet = || {
                self.solver
                    .best_bet(node, matrix)
                    .filter(|bet| bet.0 == self.own)
                    .map(|(_, arm, _)| arm)
            };
            if let Some(arm) = winning.or_else(bet) {
                return matrix.arms[arm].action;
            }
        }
        let arms = &matrix.arms[matrix.ranges[self.own.index()].clone()];
        let most = arms.iter().map(|arm| arm.weight.get()).fold(0.0, f32::max);
        let weights = arms.iter().map(|arm| arm.weight.get()).map(|weight| {
            if weight >= most * NOISE {
                weight + f32::EPSILON
            } else {
                0.0
            }
        });
        arms[draw_weighted(weights.clone(), weights.sum(), rng)].action
    }

    fn line(&self, root: &StateNode, length: usize) -> Vec<Vec<Move>> {
        let mut line = Vec::new();
        let mut next = Some(root);
        while let Some(node) = next.filter(|node| node.is_complete() && line.len() < length) {
            let most_visited = || {
                (0..node.edges.len())
                    .max_by_key(|&cell| node.edges[cell].scores.count.get() as u64)
                    .unwrap_or(0)
            };
            let edge = node
                .chooser()
                .map_or_else(most_visited, |chooser| self.best_edge(node, chooser));
            let mut joint = Vec::new();
            node.push_joint(edge, &mut joint);
            line.push(joint);
            next = self.graph.child(&node.edges[edge]);
        }
        line
    }
}
