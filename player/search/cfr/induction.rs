//! Solves a game in which the roles see all and take turns, by backward induction (Zermelo 1913).
//!
//! Each state is valued once, however many lines lead to it. Invariant: a set has one vertex, so its
//! best move is best whatever went before.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::best_response::Payoffs;
use super::graph::{HistoryGraph, ROOT, VertexKind};
use super::perception::{Perception, SetKey};
use super::{Mix, Profile, uniform};
use crate::search::information_set::InfoSetKey;
use crate::simulation::{Limits, Worker};

/// What an edge may cost, with a new vertex at its end.
const EDGE_BYTES: usize = 256;

pub(in crate::search) struct BackwardInduction {
    /// Each role's score under best play.
    pub values: Payoffs,
    /// The place of each set's best move.
    best: FxHashMap<InfoSetKey, usize>,
}

/// Why a game was not solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::search) enum Obstacle {
    SimultaneousMoves,
    /// The limits or the memory ran out.
    Size,
}

impl BackwardInduction {
    pub fn new(
        perception: &Arc<Perception>,
        memory: usize,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Result<Self, Obstacle> {
        debug_assert!(perception.is_open);
        let (mut graph, mut next) = (HistoryGraph::new(perception, worker), 0);
        while next < graph.vertices.len() {
            let batch = next..graph.vertices.len().min(next + worker.lanes());
            let vertices: Vec<u32> = batch.clone().map(|at| at as u32).collect();
            if batch
                .clone()
                .any(|at| graph.vertices[at].parent_in_step().is_some())
            {
                return Err(Obstacle::SimultaneousMoves);
            }
            let room = memory.saturating_sub(2 * graph.bytes()) / EDGE_BYTES;
            if limits.reached(0) || !graph.expand(&vertices, room, worker) {
                return Err(Obstacle::Size);
            }
            next = batch.end;
        }
        let roles = perception.game.role_count();
        let mut order: Vec<usize> = (1..graph.vertices.len()).collect();
        order.sort_unstable_by_key(|&at| std::cmp::Reverse(graph.vertices[at].step));
        let (mut values, mut best) = (
            vec![0.0; graph.vertices.len() * roles],
            FxHashMap::default(),
        );
        for at in order.into_iter().chain([ROOT as usize]) {
            let vertex = &graph.vertices[at];
            let after = |edge: usize| &values[graph.targets[edge] as usize * roles..][..roles];
            let value: Payoffs = match vertex.kind {
                VertexKind::Leaf => return Err(Obstacle::Size),
                VertexKind::End => graph
                    .scores(vertex)
                    .iter()
                    .map(|&score| f64::from(score))
                    .collect(),
                VertexKind::Chance => {
                    let sum =
                        |role: usize| vertex.edges().map(|edge| after(edge)[role]).sum::<f64>();
                    (0..roles)
                        .map(|role| sum(role) / vertex.edges().len() as f64)
                        .collect()
                }
                VertexKind::Choice(set) => {
                    let (set, edges) = (graph.sets[set as usize], vertex.edges());
                    let worth = |edge: &usize| after(*edge)[set.role.index()];
                    let edge = edges
                        .clone()
                        .rev()
                        .max_by(|a, b| worth(a).total_cmp(&worth(b)))
                        .unwrap_or(edges.start);
                    best.insert(set.key, edge - edges.start);
                    after(edge).into()
                }
            };
            values[at * roles..][..roles].copy_from_slice(&value);
        }
        Ok(BackwardInduction {
            values: values[..roles].into(),
            best,
        })
    }
}

impl Profile for BackwardInduction {
    fn mix(&self, set: SetKey, moves: usize) -> Mix {
        match self.best.get(&set.unordered) {
            Some(&best) => (0..moves).map(|place| f64::from(place == best)).collect(),
            None => uniform(moves),
        }
    }
}
