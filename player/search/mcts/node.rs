//! The nodes and edges of the graph.
//!
//! All threads read and write them through relaxed atomics. An update of a mean that is lost in a
//! race costs one sample. Proofs and counts of pending visits are never lost.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicU64};

use alphorn_gdl::{Move, Role, State};
use smallvec::SmallVec;

use super::proof::ProofCell;
use crate::simulation::Real;

pub(super) type Joint = SmallVec<[Move; 4]>;

/// A running mean of scores between 0 and 1.
#[derive(Default)]
pub(super) struct Mean {
    pub count: Real,
    pub value: Real,
}

/// Past this many samples older ones fade, before single precision would lose the new ones.
const MEMORY: f32 = 200_000.0;

impl Mean {
    #[inline(always)]
    pub fn add(&self, count: f32, sum: f32) {
        self.add_recent(count, sum, 1.0);
    }

    /// Adds samples that weigh `emphasis` times as much as the average one before them.
    #[inline(always)]
    pub fn add_recent(&self, count: f32, sum: f32, emphasis: f32) {
        let (before, value) = (self.count.get(), self.value.get());
        self.count.set(before + count);
        self.value.set(
            value + (sum - count * value) * emphasis / (before.min(MEMORY) + count * emphasis),
        );
    }
}

/// A joint move from a node. Its values are those of the node's [owner](Node::owner).
pub(super) struct Edge {
    /// A [`NodeLink`](super::graph::NodeLink) to the node that it leads to, or 0.
    pub child: AtomicU64,
    /// The move of the chooser or of chance. It means nothing in a matrix.
    pub action: Move,
    pub proof: ProofCell,
    pub scores: Mean,
    /// The scores of all playouts below the node in which the move was made at some time (RAVE).
    pub rave: Mean,
    /// The evaluation of the state that it leads to, or of the end of the best line from there.
    pub estimate: Real,
    /// Visits whose playouts have not come back yet.
    pub pending: AtomicU32,
}

impl Edge {
    pub fn new(action: Move) -> Edge {
        let (child, proof, scores, rave, estimate, pending) = Default::default();
        let edge = Edge {
            child,
            action,
            proof,
            scores,
            rave,
            estimate,
            pending,
        };
        edge.estimate.set(0.5);
        edge
    }
}

/// A role's move in a matrix.
pub(super) struct Arm {
    pub action: Move,
    pub scores: Mean,
    pub regret: Real,
    /// Its probabilities summed over the visits: the average strategy, which is what converges.
    pub weight: Real,
}

/// Where several roles choose at once, of which one may be chance. The edges of its node are the cells.
pub(super) struct Matrix {
    pub arms: Box<[Arm]>,
    /// Each role's arms.
    pub ranges: Box<[Range<usize>]>,
    pub draws: Real,
    /// Each role's mean score in each cell.
    pub payoffs: Box<[Real]>,
    /// Empty if every joint move has its cell. Else which joint move has claimed each cell, or 0.
    pub owners: Box<[AtomicU64]>,
}

pub(super) enum NodeKind {
    /// At most one role has a choice. `joint` has the moves of the others.
    Turn {
        chooser: Role,
        joint: Joint,
    },
    /// Only chance has a choice, and each edge is as likely as any other. Their values are `own`'s.
    Chance {
        chance: Role,
        own: Role,
        joint: Joint,
    },
    Matrix(Box<Matrix>),
}

/// A state in which the match goes on.
pub(super) struct StateNode {
    pub state: State,
    /// Part of the state's hash, and never 0.
    pub tag: u32,
    pub kind: NodeKind,
    pub edges: Box<[Edge]>,
    /// The strategy's weight of each edge, with a mean of 1. Empty if it gives none.
    pub priors: Box<[f32]>,
    pub scores: Mean,
    pub proof: ProofCell,
    /// The best proof among its edges, which the chooser can always fall back on. For chance, any.
    pub floor: ProofCell,
    /// The batch that last came through.
    pub touched: AtomicU32,
}

impl StateNode {
    /// The role whose values the edges hold, unless this is a matrix.
    #[inline]
    pub fn owner(&self) -> Option<Role> {
        match self.kind {
            NodeKind::Turn { chooser: role, .. } | NodeKind::Chance { own: role, .. } => Some(role),
            NodeKind::Matrix(_) => None,
        }
    }

    /// The one player that picks the edge.
    #[inline]
    pub fn chooser(&self) -> Option<Role> {
        match self.kind {
            NodeKind::Turn { chooser, .. } => Some(chooser),
            _ => None,
        }
    }

    /// Adds the joint move of an edge. In a matrix, every joint move must have its cell.
    #[inline]
    pub fn push_joint(&self, edge: usize, moves: &mut Vec<Move>) {
        match &self.kind {
            NodeKind::Turn { chooser, joint }
            | NodeKind::Chance {
                chance: chooser,
                joint,
                ..
            } => {
                let start = moves.len();
                moves.extend(joint.iter().copied());
                moves[start + chooser.index()] = self.edges[edge].action;
            }
            NodeKind::Matrix(matrix) => {
                moves.extend(matrix.arms_of(edge).map(|arm| matrix.arms[arm].action))
            }
        }
    }

    /// Whether each joint move has an edge.
    pub fn is_complete(&self) -> bool {
        match &self.kind {
            NodeKind::Turn { .. } | NodeKind::Chance { .. } => true,
            NodeKind::Matrix(matrix) => matrix.owners.is_empty(),
        }
    }

    /// What it holds on the heap, with the allocator's share.
    pub fn heap_bytes(&self) -> usize {
        let matrix = match &self.kind {
            NodeKind::Turn { .. } | NodeKind::Chance { .. } => size_of_val(&*self.priors),
            NodeKind::Matrix(matrix) => {
                192 + size_of_val(&*matrix.arms)
                    + size_of_val(&*matrix.payoffs)
                    + size_of_val(&*matrix.owners)
            }
        };
        48 + size_of_val(self.state.words()) + size_of_val(&*self.edges) + matrix
    }
}
