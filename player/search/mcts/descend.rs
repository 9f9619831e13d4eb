//! Sends a batch of visits down the graph together.
//!
//! A node deals its visits out among its edges, several at a time where the counts are so high that
//! a few more change nothing. So the upper levels cost little more than for a single visit. Visits
//! that are under way count as slight losses, which spreads a batch over many leaves.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use smallvec::SmallVec;

use super::batch::{Batch, Leaf, Passage};
use super::node::{Edge, Matrix, NodeKind, StateNode};

/// A path that is longer than this is cut off. Only a game whose states repeat has such paths.
const MAX_DEPTH: usize = 1000;
/// The share of its own count that an edge may be dealt at a time.
const DEALT_SHARE: f32 = 1.0 / 32.0;

/// A passage that has been chosen and not yet followed.
struct Unfollowed<'g> {
    passage: Passage<'g>,
    depth: usize,
}

/// Edges, each with the number of visits that it gets.
type Shares = SmallVec<[(usize, usize); 8]>;

/// What selection needs of an edge, read once.
struct Contender {
    edge: usize,
    value: f32,
    /// How many samples the value is worth.
    weight: f32,
    prior: f32,
    tried: f32,
    pending: f32,
    dealt: usize,
    urgency: f32,
}

impl<'g> Batch<'g> {
    pub fn descend(&mut self, root: &'g StateNode, visits: usize) {
        let mut pending = Vec::new();
        self.deal(root, 0..visits, 0, &mut pending);
        while let Some(Unfollowed { passage, depth }) = pending.pop() {
            let edge = passage.edge.map(|edge| &passage.node.edges[edge]);
            let visits = passage.visits.clone();
            edge.into_iter()
                .for_each(|edge| _ = edge.pending.fetch_add(visits.len() as u32, Relaxed));
            let child = edge.and_then(|edge| self.graph.child(edge));
            match (
                edge.and_then(|edge| edge.proof.get())
                    .or_else(|| child?.proof.get()),
                child,
            ) {
                (Some(proof), _) => self.score_proof(visits, proof),
                (None, Some(child)) if depth < MAX_DEPTH => {
                    self.deal(child, visits, depth + 1, &mut pending)
                }
                (None, _) => self.add_leaf(&passage, edge, child.is_none()),
            }
            self.passages.push(passage);
        }
    }

    fn add_leaf(&mut self, passage: &Passage<'g>, edge: Option<&'g Edge>, is_childless: bool) {
        let parent = passage.node;
        match (&parent.kind, passage.edge) {
            (NodeKind::Matrix(matrix), _) => {
                let arms = &self.arms[passage.arms..][..self.roles];
                self.moves
                    .extend(arms.iter().map(|&arm| matrix.arms[arm as usize].action));
            }
            (_, edge) => parent.push_joint(edge.unwrap_or(0), &mut self.moves),
        }
        let visits = |edge: &Edge| edge.scores.count.get() + passage.visits.len() as f32;
        let is_due = is_childless
            && edge.is_some_and(|edge| {
                visits(edge) >= self.policy.expansion_threshold(parent.edges.len())
            });
        self.leaves.push(Leaf {
            parent,
            edge,
            visits: passage.visits.clone(),
            is_due,
        });
    }

    fn deal(
        &mut self,
        node: &'g StateNode,
        visits: Range<usize>,
        depth: usize,
        pending: &mut Vec<Unfollowed<'g>>,
    ) {
        node.touched.store(self.graph.clock.load(Relaxed), Relaxed);
        let mut pass = |edge, visits, arms| {
            pending.push(Unfollowed {
                passage: Passage {
                    node,
                    edge,
                    visits,
                    arms,
                },
                depth,
            })
        };
        match &node.kind {
            NodeKind::Matrix(matrix) => {
                for visit in visits {
                    let arms = self.arms.len();
                    pass(self.draw_cell(matrix, &node.edges), visit..visit + 1, arms);
                }
            }
            _ if node.edges.len() == 1 => pass(Some(0), visits, 0),
            kind => {
                let shares = match kind {
                    NodeKind::Chance { .. } => deal_chance(node, visits.len()),
                    _ => self.deal_turn(node, visits.len()),
                };
                let mut start = visits.start;
                for (edge, dealt) in shares {
                    pass(Some(edge), start..start + dealt, 0);
                    start += dealt;
                }
                debug_assert_eq!(start, visits.end);
            }
        }
    }

    fn draw_cell(&mut self, matrix: &Matrix, cells: &[Edge]) -> Option<usize> {
        let start = self.arms.len();
        matrix.draw(
            self.solver.chance,
            self.policy.parameters.matrix_exploration as f32,
            &mut self.worker.rng,
            &mut self.arms,
        );
        let cell = matrix.cell(&self.arms[start..]);
        matrix.regret(cells, &self.arms[start..], cell);
        cell
    }

    /// Deals by upper confidence bounds. Proven edges have nothing more to show.
    fn deal_turn(&self, node: &StateNode, visits: usize) -> Shares {
        let (tuning, leaf_playouts) = (self.policy.tuning, self.policy.tuning.leaf_playouts);
        let total = node.scores.count.get();
        let exploration = tuning.exploration * (total + visits as f32 + 1.0).ln().sqrt();
        let rate = |candidate: &mut Contender| {
            let doubt =
                candidate.weight / (candidate.weight + tuning.virtual_loss * candidate.pending);
            candidate.urgency = candidate.value * doubt
                + exploration * candidate.prior
                    / (candidate.tried + candidate.pending + leaf_playouts).sqrt();
        };
        let mut candidates: SmallVec<[Contender; 64]> = SmallVec::new();
        for edge in (0..node.edges.len()).filter(|&edge| node.edges[edge].proof.get().is_none()) {
            let mut candidate = self.candidate(node, edge);
            rate(&mut candidate);
            candidates.push(candidate);
        }
        if candidates.is_empty() {
            // Another thread has just proven the last edge.
            return smallvec::smallvec![(0, visits)];
        }
        let mut left = visits;
        while left > 0 {
            let most_urgent = candidates.iter_mut().reduce(|best, next| {
                if next.urgency > best.urgency {
                    next
                } else {
                    best
                }
            });
            let Some(best) = most_urgent else { break };
            let portions = ((best.tried + best.pending) * DEALT_SHARE / leaf_playouts) as usize;
            let share = (portions.max(1) * leaf_playouts as usize).min(left);
            (best.dealt, best.pending, left) = (
                best.dealt + share,
                best.pending + share as f32,
                left - share,
            );
            rate(best);
        }
        candidates
            .iter()
            .filter(|candidate| candidate.dealt > 0)
            .map(|candidate| (candidate.edge, candidate.dealt))
            .collect()
    }

    #[inline(always)]
    fn candidate(&self, node: &StateNode, index: usize) -> Contender {
        let edge = &node.edges[index];
        let (tried, pending) = (edge.scores.count.get(), edge.pending.load(Relaxed) as f32);
        let (value, weight) = self.policy.value(node, edge);
        Contender {
            edge: index,
            value,
            weight,
            prior: node.priors.get(index).copied().unwrap_or(1.0),
            tried,
            pending,
            dealt: 0,
            urgency: 0.0,
        }
    }
}

/// Deals evenly among the outcomes that are not proven, from the one that has had least: stratified
/// sampling (Veness, Lanctot and Bowling 2011). The proven ones are weighed in on the way back.
fn deal_chance(node: &StateNode, visits: usize) -> Shares {
    let is_open = |&edge: &usize| node.edges[edge].proof.get().is_none();
    let open: SmallVec<[usize; 64]> = (0..node.edges.len()).filter(is_open).collect();
    let had = |&at: &usize| {
        let edge = &node.edges[open[at]];
        edge.scores.count.get() as u64 + u64::from(edge.pending.load(Relaxed))
    };
    let Some(first) = (0..open.len()).min_by_key(had) else {
        return smallvec::smallvec![(0, visits)];
    };
    let share = |turn: usize| {
        let extra = usize::from(turn < visits % open.len());
        (
            open[(first + turn) % open.len()],
            visits / open.len() + extra,
        )
    };
    (0..open.len().min(visits)).map(share).collect()
}
