//! Carries a batch's scores, proofs and evaluations back to the root.

use std::sync::atomic::Ordering::Relaxed;

use alphorn_gdl::Role;
use smallvec::SmallVec;

use super::batch::{Batch, Passage};
use super::node::{Edge, NodeKind, StateNode};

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
                match node.kind {
                    NodeKind::Chance { .. } => self.weigh_outcomes(passage),
                    _ => self.fall_back(passage),
                }
            }
        }
    }

    /// Visits that tried an edge which looks worse than a proven one go on up with the proven scores.
    fn fall_back(&mut self, passage: &Passage) {
        let node = passage.node;
        if let (Some(floor), Some(chooser), Some(edge)) =
            (node.floor.get(), node.chooser(), passage.edge)
            && (node.proof.get().is_some()
                || node.edges[edge].scores.value.get() < self.solver.value(floor, chooser))
        {
            self.score_proof(passage.visits.clone(), floor);
        }
    }

    /// Visits that sampled the open outcomes of chance go on up with the proven ones weighed in exactly.
    fn weigh_outcomes(&mut self, Passage { node, visits, .. }: &Passage) {
        if node.floor.get().is_none() {
            return;
        }
        let outcomes = node.edges.len() as f32;
        let (mut open, mut sums) = (outcomes, SmallVec::<[f32; 8]>::from_elem(0.0, self.roles));
        for proof in node.edges.iter().filter_map(|edge| edge.proof.get()) {
            open -= 1.0;
            sums.iter_mut()
                .zip(self.solver.scores(proof))
                .for_each(|(sum, score)| *sum += score.share());
        }
        let scores = &mut self.scores[visits.start * self.roles..visits.end * self.roles];
        for (score, sum) in scores.iter_mut().zip(sums.iter().cycle()) {
            *score = (sum + open * *score) / outcomes;
        }
    }

    /// Takes over the proof or the evaluation of the node that an edge leads to.
    fn inherit(&self, node: &StateNode, edge: &Edge) {
        let child = self.graph.child(edge);
        if let Some(proof) = child.and_then(|child| child.proof.get()) {
            edge.proof.set(proof.one_step_earlier());
        }
        if edge.proof.get().is_some() {
            // A matrix visits its proven cells for ever, and checking it is dear.
            let is_news =
                node.owner().is_some() || child.is_some() || edge.scores.count.get() < 64.0;
            if node.proof.get().is_none() && is_news {
                self.solver.settle(node);
            }
        } else if let Some(estimate) = child.and_then(|child| self.estimate(child, node.owner()?)) {
            edge.estimate.set(estimate);
        }
    }

    /// The expectiminimax evaluation of a node for a role.
    pub fn estimate(&self, node: &StateNode, role: Role) -> Option<f32> {
        let (_, owner) = self.policy.estimator.zip(node.owner())?;
        let values = node.edges.iter().map(|edge| {
            edge.proof
                .get()
                .map_or(edge.estimate.get(), |proof| self.solver.value(proof, owner))
        });
        let value = match node.kind {
            NodeKind::Chance { .. } => values.sum::<f32>() / node.edges.len() as f32,
            _ => values.fold(0.0, f32::max),
        };
        self.policy.convert(value, owner, role)
    }

    fn add_scores(&mut self, passage: &Passage) {
        let Passage { node, visits, .. } = passage;
        let role = node.chooser().unwrap_or(self.policy.own).index();
        let (count, recency) = (visits.len() as f32, self.policy.parameters.recency as f32);
        let sum: f32 = visits
            .clone()
            .map(|visit| self.scores[visit * self.roles + role])
            .sum();

        node.scores.add_recent(count, sum, recency);
        let edge = passage.edge.map(|edge| &node.edges[edge]);
        edge.into_iter()
            .for_each(|edge| edge.scores.add_recent(count, sum, recency));
        match (&node.kind, edge) {
            (NodeKind::Matrix(matrix), _) => {
                let scores = &self.scores[visits.start * self.roles..][..self.roles];
                matrix.learn(
                    &node.edges,
                    &self.arms[passage.arms..][..self.roles],
                    passage.edge,
                    scores,
                );
            }
            (NodeKind::Turn { .. }, Some(edge)) if self.policy.uses_rave() => {
                visits
                    .clone()
                    .for_each(|visit| self.made.insert(edge.action, visit));
                if node.scores.count.get() < self.policy.parameters.rave_horizon as f32 {
                    self.add_rave_scores(passage, role);
                }
            }
            _ => {}
        }
    }

    /// Credits each move of a node with the visits in which it was made then or later (RAVE).
    fn add_rave_scores(&self, passage: &Passage, role: usize) {
        for edge in &passage.node.edges {
            let (mut count, mut sum) = (0.0, 0.0);
            self.made.for_each(edge.action, &passage.visits, |visit| {
                count += 1.0;
                sum += self.scores[visit * self.roles + role];
            });
            if count > 0.0 {
                edge.rave.add(count, sum);
            }
        }
    }
}
