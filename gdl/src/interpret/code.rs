//! The register code that a goal's rules compile to.
//!
//! A step either fails or goes on to the next. A step with several answers runs the rest of the code
//! once for each, until that reports a success.

use super::terms::{Functor, TermId};
use crate::builtin::Function;

/// A register of the current call, or a ground term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Operand(u32);

const CONSTANT: u32 = 1 << 31;

impl Operand {
    pub fn register(register: usize) -> Operand {
        Operand(register as u32)
    }

    pub fn constant(term: TermId) -> Operand {
        Operand(term | CONSTANT)
    }

    #[inline(always)]
    pub fn value(self, registers: &[TermId]) -> TermId {
        if self.0 & CONSTANT == 0 {
            registers[self.0 as usize]
        } else {
            self.0 ^ CONSTANT
        }
    }
}

/// A call of a table or of an index of fluents. An answer goes to the registers from `first` on.
#[derive(Debug)]
pub(super) struct Call {
    pub target: usize,
    pub inputs: Box<[Operand]>,
    pub first: usize,
}

#[derive(Debug)]
pub(super) enum BodyStep {
    /// Goes on if the two are equal, or if they are not.
    Compare {
        left: Operand,
        right: Operand,
        equal: bool,
    },
    /// Goes on if the term has the functor, with its arguments in the registers from `first` on.
    Unpack {
        term: Operand,
        functor: Functor,
        first: usize,
    },
    Build {
        functor: Functor,
        args: Box<[Operand]>,
        into: usize,
    },
    Copy {
        from: Operand,
        into: usize,
    },
    /// Goes on if the function has a value.
    Apply {
        function: Function,
        args: Box<[Operand]>,
        into: usize,
    },
    /// Puts the number of a table's answers in the call's first register.
    Count(Call),
    /// Goes on for each answer of a table.
    Each(Call),
    /// Goes on if a table has an answer, or if it has none.
    Test(Call, bool),
    EachFluent(Call),
    TestFluent(Call, bool),
    /// Goes on for each role, with the role in register `first` and its move in the next.
    EachMove {
        first: usize,
    },
    /// Runs the code that follows, and goes on at `then` if that succeeds, or if it does not.
    Exists {
        holds: bool,
        then: usize,
    },
    /// Goes on at each of these steps in turn.
    Fork(Box<[usize]>),
    Jump(usize),
    /// The answer is fixed, so one success of the rest is enough. Other answers are still wanted.
    Once,
    /// Records an answer. It succeeds if the answer is fixed, and else fails so as to get more.
    Answer(Box<[Operand]>, bool),
    Succeed,
    Fail,
}

/// The code of one goal. Its inputs arrive in the first registers.
#[derive(Debug, Default)]
pub(super) struct Code {
    pub steps: Vec<BodyStep>,
    /// Where each clause starts.
    pub clauses: Vec<usize>,
    pub registers: usize,
}
