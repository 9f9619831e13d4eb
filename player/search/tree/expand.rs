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
use super::graph::{Link, tag_of};
use super::node::{Choice, Edge, Joint, Matrix, Node};
use super::proof::Proof;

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
            let Some(edge) = leaf.edge.filter(|_| leaf.is_ripe) else {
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
        self.engine.inspect(&fresh);
        let (mut nodes, mut endings) = (Vec::new(), Vec::new());
        for (index, state) in fresh.iter().enumerate() {
            let has_ended = self.engine.has_ended(index);
            endings.push(has_ended.then(|| self.ending(index)).flatten());
            nodes.push((!has_ended).then(|| self.node(state, index, None)));
        }
        self.look_ahead(&mut nodes.iter_mut().flatten().collect::<Vec<_>>());
        let links: Vec<Option<Link>> = nodes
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

    fn link(&self, edge: &Edge, link: Link) {
        edge.child.store(link, Release);
        if let Some(proof) = self.graph.get(link).and_then(|child| child.proof.get()) {
            edge.proof.set(proof.one_step_earlier());
        }
    }

    /// The proof of an edge to an inspected state that has ended.
    fn ending(&self, index: usize) -> Option<Proof> {
        let scores =
            (0..self.roles).map(|role| self.engine.final_score(index, Role::from_index(role)));
        self.judge
            .ending(&scores.collect::<SmallVec<[u8; 16]>>())
            .map(Proof::one_step_earlier)
    }

    /// The node of an inspected state that goes on. One role may be held to some of its moves.
    pub fn node(&mut self, state: &State, index: usize, only: Option<(Role, &[Move])>) -> Node {
        let thinned = self.guide.lens.map(|lens| {
            let mut options = self.engine.positions.get(index).legal;
            only.into_iter()
                .for_each(|(own, moves)| options[own.index()] = moves.to_vec());
            lens.thin(state, &mut options, self.engine);
            options
        });
        let legal = |role: Role| match (&thinned, only) {
            (Some(options), _) => &options[role.index()][..],
            (_, Some((own, moves))) if own == role => moves,
            _ => self.engine.positions.legal(index, role),
        };
        let moves: SmallVec<[&[Move]; 4]> =
            (0..self.roles).map(Role::from_index).map(legal).collect();
        let mut choosers = (0..self.roles)
            .filter(|&role| moves[role].len() > 1)
            .map(Role::from_index);
        let (choice, edges) = match (choosers.next(), choosers.next()) {
            (chooser, None) if chooser.is_none() || chooser != self.judge.chance => {
                let chooser = chooser.unwrap_or(self.guide.own);
                let joint: Joint = moves.iter().map(|moves| moves[0]).collect();
                let mut order: SmallVec<[Move; 64]> = moves[chooser.index()].into();
                // Ties go to the first edge, which should not always be the same move.
                order.shuffle(&mut self.engine.rng);
                (
                    Choice::Turn { chooser, joint },
                    order.into_iter().map(Edge::new).collect(),
                )
            }
            _ => {
                let (matrix, cells) = Matrix::new(&moves);
                (Choice::Matrix(Box::new(matrix)), cells)
            }
        };
        let (scores, proof, floor, touched) = Default::default();
        Node {
            state: state.clone(),
            tag: tag_of(state),
            choice,
            edges,
            scores,
            proof,
            floor,
            touched,
        }
    }

    /// Makes every move of new nodes once.
    pub fn look_ahead(&mut self, nodes: &mut [&mut Node]) {
        let is_chosen = |node: &Node| {
            node.chooser().is_some()
                || node.is_complete() && node.edges.len() <= MAX_LOOKED_AT_CELLS
        };
        let chosen = nodes.iter().enumerate().filter(|(_, node)| is_chosen(node));
        let edges: Vec<(usize, usize)> = chosen
            .flat_map(|(index, node)| (0..node.edges.len()).map(move |edge| (index, edge)))
            .collect();
        let (mut seen, mut twins) = (FxHashSet::default(), Vec::new());
        let mut moves = Vec::new();
        for chunk in edges.chunks(self.engine.lanes().max(MIN_CHUNK)) {
            if self.limits.reached(0) {
                break;
            }
            moves.clear();
            chunk
                .iter()
                .for_each(|&(node, edge)| nodes[node].push_joint(edge, &mut moves));
            let parents: Vec<&State> = chunk.iter().map(|&(node, _)| &nodes[node].state).collect();
            self.engine
                .advance_through(self.guide.lens, &parents, &moves);
            for (index, &(node, edge)) in chunk.iter().enumerate() {
                self.judge_child(nodes[node], edge, index);
                let essence = nodes[node]
                    .chooser()
                    .and_then(|_| self.guide.essence(&self.engine.transitions.states()[index]));
                if essence.is_some_and(|essence| !seen.insert((node, essence))) {
                    twins.push((node, edge));
                }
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
        nodes.iter().for_each(|node| self.judge.settle(node));
    }

    fn judge_child(&self, node: &Node, edge: usize, index: usize) {
        let edge = &node.edges[edge];
        if self.engine.has_ended(index) {
            self.ending(index)
                .into_iter()
                .for_each(|proof| edge.proof.set(proof));
        } else if let Some((chooser, evaluation)) = node.chooser().zip(self.guide.evaluation) {
            edge.estimate.set(evaluation.value(
                &self.engine.transitions.states()[index],
                &self.engine.positions,
                index,
                chooser,
            ));
        }
    }
}
