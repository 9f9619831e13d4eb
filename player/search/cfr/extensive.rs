//! The whole tree of a small game, with its information sets: the graph with every path apart.
//!
//! Children lie side by side, after their parent.

use alphorn_gdl::Role;
use rustc_hash::FxHashMap;

use super::graph::{HistoryGraph, Orders, ROOT, VertexKind};
use super::perception::SetKey;
use crate::simulation::{Limits, Worker};

#[derive(Clone, Copy, Debug)]
pub(super) enum TreeNode {
    /// The roles' scores start here in `scores`.
    End {
        scores: u32,
    },
    Chance {
        first: u32,
        count: u32,
    },
    Decision {
        first: u32,
        set: u32,
    },
}

pub(super) struct InformationSet {
    pub role: Role,
    /// Where its moves are in a table that has an entry for each move of each set.
    entries: std::ops::Range<usize>,
}

impl InformationSet {
    pub fn entries(&self) -> std::ops::Range<usize> {
        self.entries.clone()
    }
}

#[derive(Default)]
pub(super) struct Extensive {
    pub nodes: Vec<TreeNode>,
    pub scores: Vec<u8>,
    pub sets: Vec<InformationSet>,
    pub by_key: FxHashMap<SetKey, u32>,
}

impl Extensive {
    /// The tree, if it has at most so many nodes and the limits suffice.
    pub fn new(
        graph: &mut HistoryGraph,
        most: usize,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<Extensive> {
        let mut tree = Extensive::default();
        // The paths whose nodes come next, in their order.
        let mut level: Vec<(u32, Orders)> = vec![(ROOT, graph.no_orders())];
        while !level.is_empty() {
            let (mut next, first_child) = (Vec::new(), tree.nodes.len() + level.len());
            for paths in level.chunks(4 * worker.lanes()) {
                let room = most.checked_sub(first_child + next.len())?;
                let vertices: Vec<u32> = paths.iter().map(|path| path.0).collect();
                if limits.reached(0) || !graph.expand(&vertices, room, worker) {
                    return None;
                }
                for (vertex, orders) in paths {
                    let vertex = &graph.vertices[*vertex as usize];
                    let (first, count) = ((first_child + next.len()) as u32, vertex.edges().len());
                    let node = match vertex.kind {
                        VertexKind::Leaf => return None,
                        VertexKind::End => {
                            let scores = tree.scores.len() as u32;
                            tree.scores.extend(graph.scores(vertex));
                            TreeNode::End { scores }
                        }
                        VertexKind::Chance => TreeNode::Chance {
                            first,
                            count: count as u32,
                        },
                        VertexKind::Choice(set) => {
                            let role = graph.sets[set as usize].role;
                            let set = tree.set(graph.set_key(set, orders), role, count);
                            TreeNode::Decision { first, set }
                        }
                    };
                    tree.nodes.push(node);
                    next.extend(vertex.edges().map(|edge| {
                        let mut orders = orders.clone();
                        (graph.follow(edge, &mut orders), orders)
                    }));
                    most.checked_sub(first_child + next.len())?;
                }
            }
            level = next;
        }
        Some(tree)
    }

    /// The number of entries in a table of all sets' moves.
    pub fn entries(&self) -> usize {
        self.sets.last().map_or(0, |set| set.entries.end)
    }

    fn set(&mut self, key: SetKey, role: Role, moves: usize) -> u32 {
        let entries = self.entries()..self.entries() + moves;
        *self.by_key.entry(key).or_insert_with(|| {
            self.sets.push(InformationSet { role, entries });
            self.sets.len() as u32 - 1
        })
    }

    /// For each node, the chance that chance and the roles that `count` play towards it.
    pub fn reach(
        &self,
        strategy: &[f64],
        counts: impl Fn(Role) -> bool,
        with_chance: bool,
        reach: &mut Vec<f64>,
    ) {
        reach.resize(self.nodes.len(), 0.0);
        reach[0] = 1.0;
        for (index, node) in self.nodes.iter().enumerate() {
            let here = reach[index];
            match *node {
                TreeNode::End { .. } => {}
                TreeNode::Chance { first, count } => {
                    reach[first as usize..][..count as usize].fill(if with_chance {
                        here / f64::from(count)
                    } else {
                        here
                    });
                }
                TreeNode::Decision { first, set } => {
                    let set = &self.sets[set as usize];
                    for (child, share) in reach[first as usize..]
                        .iter_mut()
                        .zip(&strategy[set.entries()])
                    {
                        *child = if counts(set.role) { here * share } else { here };
                    }
                }
            }
        }
    }

    /// For each node, the role's expected score when all follow the strategy.
    pub fn values(&self, strategy: &[f64], role: Role, values: &mut Vec<f64>) {
        values.resize(self.nodes.len(), 0.0);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            values[index] = match *node {
                TreeNode::End { scores } => f64::from(self.scores[scores as usize + role.index()]),
                TreeNode::Chance { first, count } => {
                    values[first as usize..][..count as usize]
                        .iter()
                        .sum::<f64>()
                        / f64::from(count)
                }
                TreeNode::Decision { first, set } => {
                    let shares = &strategy[self.sets[set as usize].entries()];
                    values[first as usize..]
                        .iter()
                        .zip(shares)
                        .map(|(value, share)| value * share)
                        .sum()
                }
            };
        }
    }
}
