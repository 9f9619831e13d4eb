//! The circuit as other crates see it: acyclic, with every ground relation named.

use std::ops::Not;

use crate::{Fluent, Move, Percept, Role, Term};

/// The output of a gate, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Wire(u32);

impl Wire {
    /// Never holds. This is the output of gate 0.
    pub const FALSE: Wire = Wire(0);
    /// Always holds.
    pub const TRUE: Wire = Wire(1);

    /// The position of its gate in [`Circuit::gates`].
    #[inline]
    pub fn gate(self) -> usize {
        (self.0 >> 1) as usize
    }

    /// Whether it holds when the gate does not.
    #[inline]
    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }
}

impl Not for Wire {
    type Output = Wire;

    #[inline]
    fn not(self) -> Wire {
        Wire(self.0 ^ 1)
    }
}

/// A node of a [`Circuit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    /// Never holds.
    False,
    /// Holds when the fluent does.
    Fluent(Fluent),
    /// Holds when the move is made.
    Does(Move),
    /// Holds when both wires do. Their gates come earlier.
    And(Wire, Wire),
}

/// A game's rules as propositional logic over fluents and moves.
///
/// The wires agree with the rules in every state that a match can reach, provided that each role
/// makes exactly one legal move. Recursive relations are unrolled to their least fixpoint.
#[derive(Debug)]
pub struct Circuit {
    gates: Vec<Gate>,
    terminal: Wire,
    legal: Vec<Wire>,
    next: Vec<Wire>,
    goals: Vec<Vec<(u8, Wire)>>,
    sees: Vec<Vec<(Percept, Wire)>>,
    relations: Vec<(Term, Wire)>,
}

impl Circuit {
    /// The gates: `False`, one for each fluent, one for each move, and then the `And`s.
    pub fn gates(&self) -> &[Gate] {
        &self.gates
    }

    /// Holds when the match is over.
    pub fn terminal(&self) -> Wire {
        self.terminal
    }

    /// Holds when the move is legal.
    pub fn legal(&self, action: Move) -> Wire {
        self.legal[action.index()]
    }

    /// Holds when the fluent does in the next state.
    pub fn next(&self, fluent: Fluent) -> Wire {
        self.next[fluent.index()]
    }

    /// The role's goal values in rising order, each with its condition.
    pub fn goals(&self, role: Role) -> &[(u8, Wire)] {
        &self.goals[role.index()]
    }

    /// What the role can see in rising order, each percept with its condition.
    pub fn sees(&self, role: Role) -> &[(Percept, Wire)] {
        &self.sees[role.index()]
    }

    /// The atoms of the game's own relations that depend on the state or the moves, each with its
    /// condition. [`Game::query`](crate::Game::query) has the static ones too.
    pub fn relations(&self) -> &[(Term, Wire)] {
        &self.relations
    }
}
