//! Propositional variables and literals, as small integers.

use std::fmt;
use std::ops::Not;

/// A propositional variable. Number them densely from 0: tables are indexed by them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(u32);

impl Var {
    /// The variable with this number.
    pub const fn from_index(index: usize) -> Var {
        Var(index as u32)
    }

    /// Its number.
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// The literal which says that the variable has this value.
    pub const fn lit(self, value: bool) -> Lit {
        Lit(self.0 << 1 | !value as u32)
    }
}

/// A variable or its negation. Literals sort by their variable.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(u32);

impl Lit {
    /// Its variable.
    pub const fn var(self) -> Var {
        Var(self.0 >> 1)
    }

    /// Whether it says that the variable is true.
    pub const fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    /// The literal itself if `value` is true, and else its negation.
    pub const fn is(self, value: bool) -> Lit {
        Lit(self.0 ^ !value as u32)
    }

    pub(crate) const fn index(self) -> usize {
        self.0 as usize
    }
}

impl Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        Lit(self.0 ^ 1)
    }
}

impl fmt::Debug for Lit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.is_positive() { "" } else { "~" };
        write!(f, "{sign}{}", self.var().0)
    }
}
