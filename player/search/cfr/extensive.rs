//! The whole tree of a small game, with its information sets.
//!
//! Roles that move at once choose one after the other, none seeing the others. A step in which
//! nobody has a choice leaves no node. Children lie side by side, after their parent.

use alphorn_gdl::{Game, Machine, Move, Positions, Role, State, Transitions};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::search::information_set::InfoSetKey;
use crate::simulation::Limits;
use crate::simulation::joint::count_joint_moves;

/// A game with longer matches is not small. This also bounds recursion over the tree.
const MAX_STEPS: usize = 200;

#[derive(Clone, Copy, Debug)]
pub(in crate::search) enum TreeNode {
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

pub(in crate::search) struct InformationSet {
    pub role: Role,
    pub moves: Vec<Move>,
    /// Where its moves start in a table that has an entry for each move of each set.
    pub offset: usize,
}

impl InformationSet {
    pub fn entries(&self) -> std::ops::Range<usize> {
        self.offset..self.offset + self.moves.len()
    }
}

#[derive(Default)]
pub(in crate::search) struct Extensive {
    pub nodes: Vec<TreeNode>,
    pub scores: Vec<u8>,
    pub sets: Vec<InformationSet>,
    pub by_key: FxHashMap<InfoSetKey, u32>,
}

/// A history whose node is still to be filled in.
struct Unexpanded {
    node: usize,
    state: State,
    keys: SmallVec<[InfoSetKey; 3]>,
}

impl Extensive {
    /// The tree, if it has at most so many nodes and the limits suffice.
    pub fn new(
        game: &Game,
        machine: &mut Machine,
        most: usize,
        limits: &Limits,
    ) -> Option<Extensive> {
        let mut tree = Extensive::default();
        let keys = (0..game.role_count()).map(InfoSetKey::of_role).collect();
        let mut open = vec![Unexpanded {
            node: tree.add_children(1),
            state: game.initial().clone(),
            keys,
        }];
        for _ in 0..MAX_STEPS {
            let mut next = Vec::new();
            for chunk in open.chunks(machine.lanes()) {
                if limits.reached(0) {
                    return None;
                }
                tree.expand(game, machine, chunk, most, &mut next)?;
            }
            if next.is_empty() {
                return Some(tree);
            }
            open = next;
        }
        None
    }

    /// The number of entries in a table of all sets' moves.
    pub fn entries(&self) -> usize {
        self.sets.last().map_or(0, |set| set.entries().end)
    }

    fn add_children(&mut self, count: usize) -> usize {
        self.nodes
            .extend(std::iter::repeat_n(TreeNode::End { scores: 0 }, count));
        self.nodes.len() - count
    }

    fn expand(
        &mut self,
        game: &Game,
        machine: &mut Machine,
        chunk: &[Unexpanded],
        most: usize,
        next: &mut Vec<Unexpanded>,
    ) -> Option<()> {
        let mut positions = Positions::default();
        machine.inspect_all(
            &chunk.iter().map(|open| &open.state).collect::<Vec<_>>(),
            &mut positions,
        );
        let (mut parents, mut joint) = (Vec::new(), Vec::new());
        for (index, open) in chunk.iter().enumerate() {
            if positions.terminal(index) || positions.is_stuck(index) {
                self.nodes[open.node] = TreeNode::End {
                    scores: self.scores.len() as u32,
                };
                let score = |role| {
                    if positions.terminal(index) {
                        positions.score(index, role)
                    } else {
                        0
                    }
                };
                self.scores.extend(game.roles().map(score));
                continue;
            }
            let legal: Vec<&[Move]> = game
                .roles()
                .map(|role| positions.legal(index, role))
                .collect();
            if count_joint_moves(&legal) > most.saturating_sub(self.nodes.len()) {
                return None;
            }
            for (node, moves) in self.branch(game, open, &legal) {
                parents.push((node, open));
                joint.extend(moves);
            }
        }
        let mut transitions = Transitions::default();
        machine.step_all(
            &parents
                .iter()
                .map(|(_, open)| &open.state)
                .collect::<Vec<_>>(),
            &joint,
            &mut transitions,
        );
        for (index, ((node, open), moves)) in parents
            .into_iter()
            .zip(joint.chunks(game.role_count()))
            .enumerate()
        {
            let key = |role: Role| {
                open.keys[role.index()]
                    .after(moves[role.index()], transitions.percepts(index, role))
            };
            next.push(Unexpanded {
                node,
                state: transitions.states()[index].clone(),
                keys: game.roles().map(key).collect(),
            });
        }
        Some(())
    }

    /// Adds the choices of one step, and gives the node that each joint move leads to.
    fn branch(
        &mut self,
        game: &Game,
        open: &Unexpanded,
        legal: &[&[Move]],
    ) -> Vec<(usize, SmallVec<[Move; 4]>)> {
        let mut tips = vec![(
            open.node,
            legal.iter().map(|moves| moves[0]).collect::<SmallVec<_>>(),
        )];
        for (role, moves) in game.roles().zip(legal).filter(|(_, moves)| moves.len() > 1) {
            let set = (Some(role) != game.random_role())
                .then(|| self.set(role, open.keys[role.index()], moves));
            for (node, joint) in std::mem::take(&mut tips) {
                let first = self.add_children(moves.len()) as u32;
                self.nodes[node] = match set {
                    Some(set) => TreeNode::Decision { first, set },
                    None => TreeNode::Chance {
                        first,
                        count: moves.len() as u32,
                    },
                };
                for (child, &action) in (first as usize..).zip(*moves) {
                    let mut joint: SmallVec<[Move; 4]> = joint.clone();
                    joint[role.index()] = action;
                    tips.push((child, joint));
                }
            }
        }
        tips
    }

    fn set(&mut self, role: Role, key: InfoSetKey, moves: &[Move]) -> u32 {
        let offset = self.entries();
        *self.by_key.entry(key.choosing(moves)).or_insert_with(|| {
            self.sets.push(InformationSet {
                role,
                moves: moves.to_vec(),
                offset,
            });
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
