//! One round of the search: down to as many leaves as there are lanes, through the circuit, and back.

use std::borrow::Cow;
use std::ops::Range;

use alphorn_gdl::{Move, Role, State};

use super::graph::Graph;
use super::node::{Edge, StateNode};
use super::policy::TreePolicy;
use super::proof::Proof;
use super::solver::MctsSolver;
use crate::learn::Accumulator;
use crate::simulation::Limits;
use crate::simulation::Worker;

/// Some visits on their way along one edge. Those of a path are recorded from the root down.
pub(super) struct Passage<'g> {
    pub node: &'g StateNode,
    /// None for a joint move that has no cell.
    pub edge: Option<usize>,
    /// The numbers of the visits. Those that share a path are consecutive.
    pub visits: Range<usize>,
    /// In a matrix, where the roles' arms are in [`Batch::arms`].
    pub arms: usize,
}

/// Where some visits leave the graph.
pub(super) struct Leaf<'g> {
    pub parent: &'g StateNode,
    pub edge: Option<&'g Edge>,
    pub visits: Range<usize>,
    /// Whether the edge has been visited often enough to get a node.
    pub is_due: bool,
}

pub(super) struct Batch<'g> {
    pub graph: &'g Graph,
    pub solver: &'g MctsSolver,
    pub policy: &'g TreePolicy<'g>,
    pub limits: &'g Limits,
    pub worker: &'g mut Worker,
    pub roles: usize,
    pub passages: Vec<Passage<'g>>,
    pub arms: Vec<u32>,
    pub leaves: Vec<Leaf<'g>>,
    /// The joint move of each leaf.
    pub moves: Vec<Move>,
    /// Each role's score in each visit, between 0 and 1.
    pub scores: Vec<f32>,
    /// The visits whose playouts were cut off by the deadline.
    pub lost: bool,
    pub made: &'g mut MovesMade,
    /// Where the estimates come from a model.
    pub accumulator: Option<Accumulator<'g>>,
}

impl<'g> Batch<'g> {
    /// Makes some visits from the root.
    pub fn run(&mut self, root: &'g StateNode, visits: usize) {
        self.scores.resize(visits * self.roles, 0.0);
        self.made.reset(visits);
        self.descend(root, visits);
        let parents: Vec<&State> = self.leaves.iter().map(|leaf| &leaf.parent.state).collect();
        self.worker.step(&parents, &self.moves);
        let transitions = std::mem::take(&mut self.worker.transitions);
        let mut states = Cow::from(transitions.states());
        if let Some(projection) = self.policy.projection {
            states = states.iter().map(|state| projection.apply(state)).collect();
        }
        self.expand(&states);
        self.play_out(&states);
        self.back_up();
    }

    /// Gives visits the scores of a proof.
    pub fn score_proof(&mut self, visits: Range<usize>, proof: Proof) {
        for scores in
            self.scores[visits.start * self.roles..visits.end * self.roles].chunks_mut(self.roles)
        {
            scores
                .iter_mut()
                .zip(self.solver.scores(proof))
                .for_each(|(score, &proven)| *score = proven.share());
        }
    }

    /// Gives the visits of a leaf its evaluation, one move deep if it has just got a node. It has none
    /// where several roles have moved at once, or where one value does not give the others.
    fn score_estimate(&mut self, leaf: usize) -> bool {
        let Leaf {
            parent,
            edge,
            visits,
            ..
        } = &self.leaves[leaf];
        let Some((owner, edge)) = parent.owner().zip(*edge) else {
            return false;
        };
        if self
            .policy
            .network()
            .is_some_and(|network| !network.is_opposed())
        {
            return false;
        }
        let deeper = self
            .graph
            .child(edge)
            .and_then(|child| self.estimate(child, owner));
        let value = deeper.unwrap_or(edge.estimate.get());
        for scores in
            self.scores[visits.start * self.roles..visits.end * self.roles].chunks_mut(self.roles)
        {
            for (role, score) in scores.iter_mut().enumerate() {
                *score = self
                    .policy
                    .convert(value, owner, Role::from_index(role))
                    .unwrap_or(0.5);
            }
        }
        true
    }

    /// Gives each visit the model's value of its state, for each role.
    fn score_by_model(&mut self, states: &[&State], visits: &[usize]) {
        let Some(accumulator) = &mut self.accumulator else {
            return;
        };
        self.worker.inspect(states);
        for role in (0..self.roles).map(Role::from_index) {
            for (index, (state, visit)) in states.iter().zip(visits).enumerate() {
                self.scores[visit * self.roles + role.index()] = match self.worker.has_ended(index)
                {
                    true => f32::from(self.worker.final_score(index, role)) / 100.0,
                    false => accumulator.value(state, &self.worker.positions, index, role),
                };
            }
        }
    }

    /// Scores the visits of each leaf by a playout each or by the evaluation, unless it has just been proven.
    fn play_out(&mut self, states: &[State]) {
        let (mut starts, mut visits) = (Vec::new(), Vec::new());
        for (index, state) in states.iter().enumerate() {
            let (edge, own) = (self.leaves[index].edge, self.leaves[index].visits.clone());
            match edge.and_then(|edge| edge.proof.get()) {
                Some(proof) => self.score_proof(own.clone(), proof),
                None if !self.policy.tuning.plays_out && self.score_estimate(index) => {}
                None => {
                    starts.extend(own.clone().map(|_| state));
                    visits.extend(own.clone());
                }
            }
        }
        if self.accumulator.is_some() && !self.policy.tuning.plays_out {
            return self.score_by_model(&starts, &visits);
        }
        let plan = self.policy.plan(self.limits);
        self.worker.playouts(&starts, &plan);
        let outcomes = &self.worker.outcomes;
        for (index, visit) in visits.into_iter().enumerate() {
            let count = outcomes.count(index);
            self.lost |= count == 0;
            for (role, score) in self.scores[visit * self.roles..][..self.roles]
                .iter_mut()
                .enumerate()
            {
                *score = (outcomes.total(index, Role::from_index(role)) as f32
                    / (100 * count.max(1)) as f32)
                    .min(1.0);
            }
            if plan.record_moves {
                outcomes
                    .moves(index)
                    .iter()
                    .for_each(|&action| self.made.insert(action, visit));
            }
        }
    }
}

/// For each move, the visits of a batch in which it was made, as bits.
#[derive(Default)]
pub(super) struct MovesMade {
    words: usize,
    bits: Vec<u64>,
}

impl MovesMade {
    fn reset(&mut self, visits: usize) {
        self.words = visits.div_ceil(64);
        self.bits.fill(0);
    }

    #[inline]
    pub fn insert(&mut self, action: Move, visit: usize) {
        let word = action.index() * self.words + visit / 64;
        if word >= self.bits.len() {
            self.bits.resize(word + self.words, 0);
        }
        self.bits[word] |= 1 << (visit % 64);
    }

    /// Calls `found` for each of some visits in which the move was made.
    #[inline]
    pub fn for_each(&self, action: Move, visits: &Range<usize>, mut found: impl FnMut(usize)) {
        for word in visits.start / 64..visits.end.div_ceil(64) {
            let mut bits = self
                .bits
                .get(action.index() * self.words + word)
                .copied()
                .unwrap_or(0);
            bits &= u64::MAX << visits.start.saturating_sub(word * 64);
            bits &= u64::MAX >> ((word + 1) * 64).saturating_sub(visits.end);
            while bits != 0 {
                found(word * 64 + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }
}
