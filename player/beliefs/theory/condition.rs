//! Conditions as a printed theory writes them.

use std::fmt;
use std::rc::Rc;

/// A formula with its negations at the atoms.
#[derive(Clone)]
pub(super) enum Condition {
    /// An atom as it is written, and whether it is said to hold.
    Literal(Rc<str>, bool),
    /// With `true` all of the parts hold, and with `false` any of them.
    Junction(bool, Vec<Condition>),
}

impl Condition {
    pub fn constant(value: bool) -> Condition {
        Condition::Junction(value, Vec::new())
    }

    pub fn is_false(&self) -> bool {
        matches!(self, Condition::Junction(false, parts) if parts.is_empty())
    }

    /// The condition itself if `value` is true, and else its negation.
    pub fn is(self, value: bool) -> Condition {
        match self {
            _ if value => self,
            Condition::Literal(atom, holds) => Condition::Literal(atom, !holds),
            Condition::Junction(is_all, parts) => Condition::Junction(
                !is_all,
                parts.into_iter().map(|part| part.is(false)).collect(),
            ),
        }
    }

    /// Joins parts, without constants and without a junction right inside one of its own kind.
    pub fn join(is_all: bool, parts: impl IntoIterator<Item = Condition>) -> Condition {
        let mut joined = Vec::new();
        for part in parts {
            match part {
                Condition::Junction(kind, inner) if kind == is_all && joined.is_empty() => {
                    joined = inner
                }
                Condition::Junction(kind, inner) if kind == is_all => joined.extend(inner),
                Condition::Junction(kind, inner) if inner.is_empty() => {
                    return Condition::constant(kind);
                }
                part => joined.push(part),
            }
        }
        if joined.len() == 1 {
            joined.remove(0)
        } else {
            Condition::Junction(is_all, joined)
        }
    }

    /// What is left when an atom has a value.
    pub fn given(&self, atom: &str, value: bool) -> Condition {
        match self {
            Condition::Literal(own, holds) if **own == *atom => {
                Condition::constant(*holds == value)
            }
            Condition::Literal(..) => self.clone(),
            Condition::Junction(is_all, parts) => {
                Condition::join(*is_all, parts.iter().map(|part| part.given(atom, value)))
            }
        }
    }

    /// How deep junctions nest.
    pub fn depth(&self) -> usize {
        match self {
            Condition::Literal(..) => 0,
            Condition::Junction(_, parts) => {
                1 + parts.iter().map(Condition::depth).max().unwrap_or(0)
            }
        }
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const PARTS_ON_A_LINE: usize = 6;
        match self {
            Condition::Literal(atom, true) => f.write_str(atom),
            Condition::Literal(atom, false) => write!(f, "neg({atom})"),
            Condition::Junction(value, parts) if parts.is_empty() => write!(f, "{value}"),
            Condition::Junction(is_all, parts) => {
                f.write_str(if *is_all { "all([" } else { "any([" })?;
                for (index, part) in parts.iter().enumerate() {
                    let gap = if index % PARTS_ON_A_LINE == 0 {
                        ",\n    "
                    } else {
                        ", "
                    };
                    write!(f, "{}{part}", if index == 0 { "" } else { gap })?;
                }
                f.write_str("])")
            }
        }
    }
}
