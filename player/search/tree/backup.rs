//! Carries a batch's scores, proofs and evaluations back to the root.

use std::sync::atomic::Ordering::Relaxed;

use alphorn_gdl::Role;

use super::batch::{Batch, Passage};
use super::guide::{ANYTIME_HORIZON, EMPHASIS};
use super::node::{Choice, Edge, Node};

impl Batch<'_> {
    /// Takes the passages from the leaves up, so that each sees what happened below it.
    pub fn back_up(&mut self) {
        for passage in std::mem::take(&mut self.passages).iter().rev() {
            let node = passage.node;
            if let Some(edge) = passage.edge.map(|edge| &node.edges[edge]) {
                edge.pending.fetch_sub(passage.visits.len() as u32, Relaxed);
                self.inherit(node, edge);
            }
            if !self.lost {
                self.add_scores(passage);
                self.fall_back(passage);
            }
        }
    }

    /// Visits that tried an edge which looks worse than a proven one go on up with the proven scores.
    fn fall_back(&mut self, passage: &Passage) {
        let node = passage.node;
        if let (Some(floor), Some(chooser), Some(edge)) =
            (node.floor.get(), node.chooser(), passage.edge)
            && (node.proof.get().is_some()
                || node.edges[edge].scores.value.get() < self.judge.value(floor, chooser))
        {
            self.score_proof(passage.visits.clone(), floor);
        }
    }

    /// Takes over the proof or the evaluation of the node that an edge leads to.
    fn inherit(&self, node: &Node, edge: &Edge) {
        let child = self.graph.child(edge);
        if let Some(proof) = child.and_then(|child| child.proof.get()) {
            edge.proof.set(proof.one_step_earlier());
        }
        if edge.proof.get().is_some() {
            // A matrix visits its proven cells for ever, and checking it is dear.
            let is_news =
                node.chooser().is_some() || child.is_some() || edge.scores.count.get() < 64.0;
            if node.proof.get().is_none() && is_news {
                self.judge.settle(node);
            }
        } else if let Some(estimate) = child.and_then(|child| self.estimate(child, node.chooser()?))
        {
            edge.estimate.set(estimate);
        }
    }

    /// The minimax evaluation of a node for a role, where one role's gain is the other's loss.
    pub fn estimate(&self, node: &Node, role: Role) -> Option<f32> {
        let (evaluation, chooser) = self.guide.evaluation.zip(node.chooser())?;
        let value = |edge: &Edge| {
            edge.proof.get().map_or(edge.estimate.get(), |proof| {
                self.judge.value(proof, chooser)
            })
        };
        let best = node.edges.iter().map(value).fold(0.0, f32::max);
        if chooser == role {
            Some(best)
        } else {
            evaluation.is_opposed().then_some(1.0 - best)
        }
    }

    fn add_scores(&mut self, passage: &Passage) {
        let Passage { node, visits, .. } = passage;
        let role = node.chooser().unwrap_or(self.guide.own).index();
        let count = visits.len() as f32;
        let sum: f32 = visits
            .clone()
            .map(|visit| self.scores[visit * self.roles + role])
            .sum();

        node.scores.add_recent(count, sum, EMPHASIS);
        let edge = passage.edge.map(|edge| &node.edges[edge]);
        edge.into_iter()
            .for_each(|edge| edge.scores.add_recent(count, sum, EMPHASIS));
        match (&node.choice, edge) {
            (Choice::Matrix(matrix), _) => {
                let scores = &self.scores[visits.start * self.roles..][..self.roles];
                matrix.learn(
                    &node.edges,
                    &self.arms[passage.arms..][..self.roles],
                    passage.edge,
                    scores,
                );
            }
            (Choice::Turn { .. }, Some(edge)) if self.guide.uses_anytime() => {
                visits
                    .clone()
                    .for_each(|visit| self.made.insert(edge.action, visit));
                if node.scores.count.get() < ANYTIME_HORIZON {
                    self.add_anytime_scores(passage, role);
                }
            }
            _ => {}
        }
    }

    /// Credits each move of a node with the visits in which it was made then or later (RAVE).
    fn add_anytime_scores(&self, passage: &Passage, role: usize) {
        for edge in &passage.node.edges {
            let (mut count, mut sum) = (0.0, 0.0);
            self.made.for_each(edge.action, &passage.visits, |visit| {
                count += 1.0;
                sum += self.scores[visit * self.roles + role];
            });
            if count > 0.0 {
                edge.anytime.add(count, sum);
            }
        }
    }
}
