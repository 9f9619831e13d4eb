//! Hash-consed logic with wide AND nodes, which knows that each role makes exactly one legal move.
//!
//! A condition on one role's move is a single node: the set of moves that satisfy it. Such nodes
//! merge under AND and OR, and keep the shorter of a set and its complement. That turns the
//! quadratic frame rules of real sheets into one negation each.
//!
//! A node comes after its children. Recursion goes through [`Node::Feedback`] leaves.

use smallvec::SmallVec;

use super::Wire;
use crate::interner::Interner;

pub type Wires = SmallVec<[Wire; 8]>;

const FALSE: u32 = 0;
const FLUENT: u32 = 1;
const FEEDBACK: u32 = 2;
const MOVES: u32 = 3;
const AND: u32 = 4;

const HUGE: usize = 80_000;

/// How deep and how wide the search for what a legal move implies may go.
const IMPLICATION_DEPTH: u32 = 4;
const IMPLICATION_WIDTH: usize = 12;

#[derive(Clone, Copy)]
pub enum Node<'a> {
    False,
    Fluent(usize),
    /// The least value that equals its [`Feedback::update`].
    Feedback(usize),
    /// The role makes one of these moves.
    Moves {
        role: usize,
        moves: &'a [u32],
    },
    And(&'a [u32]),
}

/// A variable of a recursive definition.
#[derive(Clone, Copy)]
pub struct Feedback {
    /// Variables of one cycle are iterated together. A cycle reads only itself and lower ones.
    pub cycle: u32,
    pub update: Wire,
}

#[derive(Clone)]
pub struct Network {
    nodes: Interner,
    /// For each node. Asking here spares the cache.
    is_move_set: Vec<bool>,
    pub feedback: Vec<Feedback>,
    /// For each role, the moves that can be legal, in rising order.
    choices: Vec<Vec<u32>>,
    /// For each move, when it is legal. Empty until [`Network::restrict_to_legal`].
    legal: Vec<Wire>,
    /// A counter for each move, zero between calls.
    tally: Vec<u32>,
}

impl Network {
    pub fn new(choices: Vec<Vec<u32>>, move_count: usize) -> Network {
        let mut nodes = Interner::default();
        nodes.intern(&[FALSE]);
        Network {
            nodes,
            is_move_set: vec![false],
            feedback: Vec::new(),
            choices,
            legal: Vec::new(),
            tally: vec![0; move_count],
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn bytes(&self) -> usize {
        self.nodes.bytes()
    }

    /// Whether the network is so large that optimisations with small gains cost too much time.
    pub fn is_huge(&self) -> bool {
        self.len() > HUGE
    }

    pub fn move_count(&self) -> usize {
        self.tally.len()
    }

    /// The OR of these wires, if the network has a node for it.
    pub fn find_or(&self, wires: impl IntoIterator<Item = Wire>) -> Option<Wire> {
        let mut key: Vec<u32> = wires.into_iter().map(|wire| (!wire).0).collect();
        key.sort_unstable();
        key.dedup();
        key.insert(0, AND);
        self.nodes.find(&key).map(|node| !Wire::of(node as usize))
    }

    pub fn choices(&self) -> &[Vec<u32>] {
        &self.choices
    }

    #[inline]
    pub fn node(&self, node: usize) -> Node<'_> {
        match self.nodes.get(node as u32) {
            [AND, children @ ..] => Node::And(children),
            [FLUENT, fluent] => Node::Fluent(*fluent as usize),
            [FEEDBACK, variable] => Node::Feedback(*variable as usize),
            [MOVES, role, moves @ ..] => Node::Moves {
                role: *role as usize,
                moves,
            },
            _ => Node::False,
        }
    }

    /// Whether a node is a [`Node::Moves`].
    #[inline]
    pub fn is_move_set(&self, node: usize) -> bool {
        self.is_move_set[node]
    }

    /// The inputs of an AND node, and none for another.
    #[inline]
    pub fn children(&self, node: usize) -> impl ExactSizeIterator<Item = Wire> + Clone {
        let children = if let Node::And(children) = self.node(node) {
            children
        } else {
            &[]
        };
        children.iter().map(|&child| Wire(child))
    }

    /// The variables with their cycles, for a copy that has yet to define their updates.
    pub fn blank_feedback(&self) -> Vec<Feedback> {
        let blank = |&variable: &Feedback| Feedback {
            update: Wire::FALSE,
            ..variable
        };
        self.feedback.iter().map(blank).collect()
    }

    /// For each node, the edges that reach it from these wires, around cycles too.
    pub fn count_uses(&self, roots: impl IntoIterator<Item = Wire>) -> Vec<u32> {
        let mut uses = vec![0; self.len()];
        let mut pending: Vec<Wire> = roots.into_iter().collect();
        while let Some(wire) = pending.pop() {
            uses[wire.gate()] += 1;
            if uses[wire.gate()] == 1 {
                match self.node(wire.gate()) {
                    Node::Feedback(variable) => pending.push(self.feedback[variable].update),
                    _ => pending.extend(self.children(wire.gate())),
                }
            }
        }
        uses
    }

    /// The edges below these wires, where a set of moves has one for each.
    pub fn edges(&self, roots: impl IntoIterator<Item = Wire>) -> usize {
        let uses = self.count_uses(roots);
        let size = |node| match self.node(node) {
            Node::And(parts) | Node::Moves { moves: parts, .. } => parts.len(),
            _ => 0,
        };
        (0..uses.len()).filter(|&it| uses[it] > 0).map(size).sum()
    }

    fn intern(&mut self, key: &[u32]) -> Wire {
        let (node, new) = self.nodes.intern(key);
        self.is_move_set.extend(new.then_some(key[0] == MOVES));
        Wire::of(node as usize)
    }

    pub fn fluent(&mut self, fluent: usize) -> Wire {
        self.intern(&[FLUENT, fluent as u32])
    }

    pub fn feedback_leaf(&mut self, variable: usize) -> Wire {
        self.intern(&[FEEDBACK, variable as u32])
    }

    /// Lets the nodes made from now on rely on the move being legal.
    pub fn restrict_to_legal(&mut self, legal: &[Wire]) {
        self.choices
            .iter_mut()
            .for_each(|moves| moves.retain(|&action| legal[action as usize] != Wire::FALSE));
        self.legal = legal.to_vec();
    }

    /// The role makes one of these moves, which are in rising order.
    pub fn moves(&mut self, role: usize, moves: &[u32]) -> Wire {
        let mut key: SmallVec<[u32; 16]> = SmallVec::from_slice(&[MOVES, role as u32]);
        key.extend(
            moves
                .iter()
                .copied()
                .filter(|&action| self.legal.get(action as usize) != Some(&Wire::FALSE)),
        );
        let (choices, count) = (&self.choices[role], key.len() - 2);
        if count == 0 || count == choices.len() {
            return Wire::FALSE.negated_if(count > 0);
        }
        let negate =
            2 * count > choices.len() || (2 * count == choices.len() && key[2] == choices[0]);
        if negate {
            let mut members = key.drain(2..).collect::<Vec<u32>>().into_iter().peekable();
            key.extend(
                choices
                    .iter()
                    .copied()
                    .filter(|action| members.next_if_eq(action).is_none()),
            );
        }
        self.intern(&key).negated_if(negate)
    }

    pub fn or(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        !self.and(wires.into_iter().map(|wire| !wire))
    }

    pub fn and(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        let mut wires: Wires = wires.into_iter().collect();
        self.normalize(&mut wires);
        match wires[..] {
            [] => Wire::TRUE,
            [only] => only,
            _ => {
                let key: SmallVec<[u32; 16]> = std::iter::once(AND)
                    .chain(wires.iter().map(|wire| wire.0))
                    .collect();
                self.intern(&key)
            }
        }
    }

    /// Sorts and simplifies a conjunction. One that cannot hold becomes `[FALSE]`.
    pub fn normalize(&mut self, wires: &mut Wires) {
        if wires.len() > 1 && wires.iter().any(|wire| self.is_move_set[wire.gate()]) {
            self.merge_move_sets(wires);
            self.drop_implied(wires);
        }
        wires.retain(|wire| *wire != Wire::TRUE);
        if wires.len() < 2 {
            return;
        }
        wires.sort_unstable();
        wires.dedup();
        if wires.first() == Some(&Wire::FALSE) || wires.windows(2).any(|pair| pair[0] == !pair[1]) {
            *wires = Wires::from_slice(&[Wire::FALSE]);
        }
    }

    #[inline]
    fn move_set(&self, wire: Wire) -> Option<(usize, &[u32])> {
        match self.node(wire.gate()) {
            Node::Moves { role, moves } => Some((role, moves)),
            _ => None,
        }
    }

    fn merge_move_sets(&mut self, wires: &mut Wires) {
        let mut sets: SmallVec<[(usize, Wire); 4]> = SmallVec::new();
        wires.retain(|&mut wire| {
            self.move_set(wire)
                .map(|(role, _)| sets.push((role, wire)))
                .is_none()
        });
        sets.sort_unstable();
        sets.dedup();
        for group in sets.chunk_by(|a, b| a.0 == b.0) {
            wires.push(if let [(_, only)] = group {
                *only
            } else {
                self.intersection(group)
            });
        }
    }

    fn intersection(&mut self, sets: &[(usize, Wire)]) -> Wire {
        const EXCLUDED: u32 = 1 << 31;
        let mut tally = std::mem::take(&mut self.tally);
        let mut touched = Vec::new();
        for &(_, wire) in sets {
            for &action in self.move_set(wire).map_or(&[][..], |(_, moves)| moves) {
                let count = &mut tally[action as usize];
                if *count == 0 {
                    touched.push(action);
                }
                *count = if wire.is_negated() {
                    *count | EXCLUDED
                } else {
                    *count + 1
                };
            }
        }
        let required = sets.iter().filter(|(_, wire)| !wire.is_negated()).count() as u32;
        touched.retain(|&action| {
            std::mem::take(&mut tally[action as usize]) == required || required == 0
        });
        touched.sort_unstable();
        self.tally = tally;
        self.moves(sets[0].0, &touched).negated_if(required == 0)
    }

    /// Settles the conditions that the legality of the required moves settles.
    fn drop_implied(&self, wires: &mut Wires) {
        if self.legal.is_empty() || wires.len() > IMPLICATION_WIDTH {
            return;
        }
        for at in 0..wires.len() {
            let Some((_, moves)) = self.move_set(wires[at]).filter(|_| !wires[at].is_negated())
            else {
                continue;
            };
            let follows = |wire| {
                moves.iter().all(|&action| {
                    self.implies(self.legal[action as usize], wire, IMPLICATION_DEPTH)
                })
            };
            for wire in wires
                .iter_mut()
                .filter(|wire| self.move_set(**wire).is_none())
            {
                if follows(*wire) {
                    *wire = Wire::TRUE;
                } else if follows(!*wire) {
                    *wire = Wire::FALSE;
                }
            }
        }
    }

    /// Whether the structure of `premise` shows that it implies `wire`.
    fn implies(&self, premise: Wire, wire: Wire, depth: u32) -> bool {
        let mut children = self.children(premise.gate());
        if premise.gate() <= wire.gate()
            || depth == 0
            || !(1..=IMPLICATION_WIDTH).contains(&children.len())
        {
            premise == wire
        } else if premise.is_negated() {
            children.all(|child| self.implies(!child, wire, depth - 1))
        } else {
            children.any(|child| self.implies(child, wire, depth - 1))
        }
    }
}
