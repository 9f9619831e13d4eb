//! Gives nodes to the leaves that have earned them.
//!
//! The children of all new nodes go through the circuit together. That finds each move that ends the
//! match at once, gives each edge an evaluation, and shows which moves come to the same.

use std::sync::atomic::Ordering::Release;

use alphorn_gdl::{Move, Role, State};
use rand::seq::SliceRandom;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::batch::Batch;
use super::graph::{NodeLink, tag_of};
use super::matrix::MAX_CELLS;
use super::node::{Edge, Joint, Matrix, NodeKind, StateNode};
use super::policy::Estimator;
use super::proof::Proof;
use crate::learn::softmax;

/// A matrix with more cells than this finds its endings only as it visits them.
const MAX_LOOKED_AT_CELLS: usize = 1024;
/// The interpreter looks at the clock after this many children.
const MIN_CHUNK: usize = 16;

impl Batch<'_> {
    /// Links each ripe leaf to the node of its state, or proves its edge if the match ends there.
    pub fn expand(&mut self, states: &[State]) {
        let mut waiting: Vec<(&Edge, usize)> = Vec::new();
        let mut fresh: Vec<&State> = Vec::new();
        let mut numbers = FxHashMap::default();
        for (leaf, state) in self.leaves.iter().zip(states) {
            let Some(edge) = leaf.edge.filter(|_| leaf.is_due) else {
                continue;
            };
            if let Some(link) = self.graph.find(state) {
                self.link(edge, link);
            } else if !self.graph.is_full() {
                let number = *numbers.entry(state).or_insert_with(|| {
                    fresh.push(state);
                    fresh.len() - 1
                });
                waiting.push((edge, number));
            }
        }
        self.worker.inspect(&fresh);
        let (mut nodes, mut endings) = (Vec::new(), Vec::new());
        for (index, state) in fresh.iter().enumerate() {
            let has_ended = self.worker.has_ended(index);
            endings.push(has_ended.then(|| self.ending(index)).flatten());
            nodes.push((!has_ended).then(|| self.node(state, index, None)));
        }
        nodes.iter_mut().flatten().for_each(|node| self.rank(node));
        self.look_ahead(&mut nodes.iter_mut().flatten().collect::<Vec<_>>());
        let links: Vec<Option<NodeLink>> = nodes
            .into_iter()
            .map(|node| self.graph.add(node?))
            .collect();
        links
            .iter()
            .flatten()
            .for_each(|&link| self.graph.publish(link));
        for (edge, number) in waiting {
            endings[number]
                .into_iter()
                .for_each(|proof| edge.proof.set(proof));
            links[number]
                .into_iter()
                .for_each(|link| self.link(edge, link));
        }
    }

    fn link(&self, edge: &Edge, link: NodeLink) {
        edge.child.store(link, Release);
        if let Some(proof) = self.graph.get(link).and_then(|child| child.proof.get()) {
            edge.proof.set(proof.one_step_earlier());
        }
    }

    /// The proof of an edge to an inspected state that has ended.
    fn ending(&self, index: usize) -> Option<Proof> {
        let scores =
            (0..self.roles).map(|role| self.worker.final_score(index, Role::from_index(role)));
        self.solver.ending(scores).map(Proof::one_step_earlier)
    }

    /// The node of an inspected state that goes on. One role may be held to some of its moves.
    pub fn node(
        &mut self,
        state: &State,
        index: usize,
        only: Option<(Role, &[Move])>,
    ) -> StateNode {
        let thinned = self.policy.projection.map(|projection| {
            let mut options = self.worker.positions.get(index).legal;
            only.into_iter()
                .for_each(|(own, moves)| options[own.index()] = moves.to_vec());
            projection.thin(state, &mut options, self.worker);
            options
        });
        let own = self.policy.own;
        let admitted = self.policy.heuristic.filter(|_| only.is_none());
        let admitted = admitted.map(|heuristic| {
            heuristic.admitted(state, own, self.worker.positions.legal(index, own))
        });
        let only = only.or(admitted.as_deref().map(|moves| (own, moves)));
        let legal = |role: Role| match (&thinned, only) {
            (Some(options), _) => &options[role.index()][..],
            (_, Some((own, moves))) if own == role => moves,
            _ => self.worker.positions.legal(index, role),
        };
        let moves: SmallVec<[&[Move]; 4]> =
            (0..self.roles).map(Role::from_index).map(legal).collect();
        let mut choosers = (0..self.roles)
            .filter(|&role| moves[role].len() > 1)
            .map(Role::from_index);
        let is_chance = |role| Some(role) == self.solver.chance;
        let is_vast_chance = |role: Role| is_chance(role) && moves[role.index()].len() > MAX_CELLS;
        let (kind, edges) = match (choosers.next(), choosers.next()) {
            (chooser, None) if !chooser.is_some_and(is_vast_chance) => {
                let chooser = chooser.unwrap_or(own);
                let joint: Joint = moves.iter().map(|moves| moves[0]).collect();
                let mut order: SmallVec<[Move; 64]> = moves[chooser.index()].into();
                // Ties go to the first edge, which should not always be the same move.
                order.shuffle(&mut self.worker.rng);
                let kind = if is_chance(chooser) {
                    NodeKind::Chance {
                        chance: chooser,
                        own,
                        joint,
                    }
                } else {
                    NodeKind::Turn { chooser, joint }
                };
                (kind, order.into_iter().map(Edge::new).collect())
            }
            _ => {
                let (matrix, cells) = Matrix::new(&moves);
                (NodeKind::Matrix(Box::new(matrix)), cells)
            }
        };
        let (priors, scores, proof, floor, touched) = Default::default();
        let mut node = StateNode {
            state: state.clone(),
            tag: tag_of(state),
            kind,
            edges,
            priors,
            scores,
            proof,
            floor,
            touched,
        };
        if let Some((heuristic, chooser)) = self.policy.heuristic.zip(node.chooser()) {
            let moves: Vec<Move> = node.edges.iter().map(|edge| edge.action).collect();
            node.priors = heuristic
                .priors(state, chooser, &moves)
                .unwrap_or_default()
                .into();
        }
        node
    }

    /// Puts a wide node's edges that the model's policy likes best first, and gives the others lower priors.
    fn rank(&mut self, node: &mut StateNode) {
        let width = self.policy.tuning.width;
        let is_wide = node.chooser().is_some() && node.edges.len() > width;
        let Some(accumulator) = self.accumulator.as_mut().filter(|_| is_wide) else {
            return;
        };
        let moves: SmallVec<[Move; 64]> = node.edges.iter().map(|edge| edge.action).collect();
        let mut shares = Vec::new();
        accumulator.logits(&node.state, &moves, &mut shares);
        softmax(&mut shares);
        let mut ranked: SmallVec<[(f32, Move); 64]> = shares.into_iter().zip(moves).collect();
        ranked.select_nth_unstable_by(width, |left, right| right.0.total_cmp(&left.0));
        node.edges = ranked
            .iter()
            .map(|&(_, action)| Edge::new(action))
            .collect();
        let prior = |(at, &(share, _)): (usize, &(f32, Move))| {
            if at < width {
                1.0
            } else {
                (share * width as f32).min(1.0).sqrt()
            }
        };
        node.priors = ranked.iter().enumerate().map(prior).collect();
    }

    /// Makes every move of new nodes once.
    pub fn look_ahead(&mut self, nodes: &mut [&mut StateNode]) {
        let is_chosen = |node: &StateNode| {
            node.chooser().is_some()
                || node.is_complete() && node.edges.len() <= MAX_LOOKED_AT_CELLS
        };
        let width = self.policy.tuning.width;
        let valued = |node: &StateNode| {
            if node.priors.is_empty() {
                node.edges.len()
            } else {
                node.edges.len().min(width)
            }
        };
        let chosen = nodes.iter().enumerate().filter(|(_, node)| is_chosen(node));
        let edges: Vec<(usize, usize)> = chosen
            .flat_map(|(index, node)| (0..valued(node)).map(move |edge| (index, edge)))
            .collect();
        let (mut seen, mut twins) = (FxHashSet::default(), Vec::new());
        let mut moves = Vec::new();
        for chunk in edges.chunks(self.worker.lanes().max(MIN_CHUNK)) {
            if self.limits.reached(0) {
                break;
            }
            moves.clear();
            chunk
                .iter()
                .for_each(|&(node, edge)| nodes[node].push_joint(edge, &mut moves));
            let parents: Vec<&State> = chunk.iter().map(|&(node, _)| &nodes[node].state).collect();
            match self.policy.projection {
                Some(projection) => projection.advance(&parents, &moves, self.worker),
                None => self.worker.advance(&parents, &moves),
            }
            let values = self.strategy_values();
            for (index, &(node, edge)) in chunk.iter().enumerate() {
                self.rate_child(nodes[node], edge, index, &values);
                let chooser = nodes[node]
                    .chooser()
                    .filter(|_| nodes[node].priors.is_empty());
                let relevant_hash = chooser.and_then(|_| {
                    self.policy
                        .relevant_hash(&self.worker.transitions.states()[index])
                });
                if relevant_hash.is_some_and(|relevant_hash| !seen.insert((node, relevant_hash))) {
                    twins.push((node, edge));
                }
            }
        }
        for node in &*nodes {
            // The moves that were not looked at count as no better than any that was.
            let (seen, unseen) = node.edges.split_at(valued(node));
            if !unseen.is_empty() {
                let least = seen
                    .iter()
                    .map(|edge| edge.estimate.get())
                    .fold(1.0, f32::min);
                unseen.iter().for_each(|edge| edge.estimate.set(least));
            }
        }
        for group in twins.chunk_by(|left, right| left.0 == right.0) {
            let node = &mut *nodes[group[0].0];
            let edges = std::mem::take(&mut node.edges).into_iter().enumerate();
            node.edges = edges
                .filter(|&(edge, _)| group.binary_search(&(group[0].0, edge)).is_err())
                .map(|(_, edge)| edge)
                .collect();
        }
        nodes.iter().for_each(|node| self.solver.settle(node));
    }

    /// What the strategy's evaluation, if it has one, says of the states that have just been made.
    fn strategy_values(&self) -> Vec<f32> {
        let Some(Estimator::Strategy(heuristic)) = self.policy.estimator else {
            return Vec::new();
        };
        let states: Vec<&State> = self.worker.transitions.states().iter().collect();
        heuristic.values(&states).unwrap_or_default()
    }

    fn rate_child(&mut self, node: &StateNode, edge: usize, index: usize, strategy_values: &[f32]) {
        let edge = &node.edges[edge];
        if self.worker.has_ended(index) {
            self.ending(index)
                .into_iter()
                .for_each(|proof| edge.proof.set(proof));
        } else if let Some((owner, estimator)) = node.owner().zip(self.policy.estimator) {
            let estimate = match estimator {
                Estimator::Learnt(_) => self.accumulator.as_mut().map(|accumulator| {
                    let state = &self.worker.transitions.states()[index];
                    accumulator.value(state, &self.worker.positions, index, owner)
                }),
                Estimator::Fitted(evaluation) => {
                    let state = &self.worker.transitions.states()[index];
                    Some(evaluation.value(state, &self.worker.positions, index, owner))
                }
                Estimator::Strategy(_) => strategy_values
                    .get(index)
                    .and_then(|&value| self.policy.convert(value, self.policy.own, owner)),
            };
            edge.estimate.set(estimate.unwrap_or(0.5));
        }
    }
}
