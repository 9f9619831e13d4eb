//! What a program can change about the syntax: the operators, and the meaning of double quotes.

use rustc_hash::FxHashMap;

use crate::store::{Atom, Atoms};

/// SWI-Prolog's operators, and then those of ECLiPSe and of finite domains.
const STANDARD: &[(u16, &str, &str)] = &[
    (1200, "xfx", ":- -->"),
    (1200, "fx", ":- ?-"),
    (1150, "fx", "dynamic discontiguous initialization multifile"),
    (1100, "xfy", "; |"),
    (1050, "xfy", "-> *->"),
    (1000, "xfy", ","),
    (900, "fy", "\\+"),
    (
        700,
        "xfx",
        "= \\= == \\== @< @> @=< @>= =.. is =:= =\\= < > =< >= =@= \\=@=",
    ),
    (200, "xfy", "^"),
    (200, "xfx", "**"),
    (500, "yfx", "+ - /\\ \\/ xor"),
    (400, "yfx", "* / // mod rem div << >>"),
    (200, "xfy", ":"),
    (200, "fy", "- + \\"),
    (1150, "fx", "export local"),
    (760, "yfx", "#<==>"),
    (750, "xfy", "#==>"),
    (750, "yfx", "#<=="),
    (710, "fy", "#\\"),
    (740, "yfx", "#\\/"),
    (720, "yfx", "#/\\"),
    (700, "xfx", ":: #= #\\= #< #> #=< #<= #>="),
    (600, "xfx", ".."),
];

/// Operators that are read but never written, since programs also use their names for plain terms.
const UNWRITTEN: &[(u16, &str, &str)] = &[
    (1200, "xfx", "=>"),
    (
        1150,
        "fx",
        "table mode public meta_predicate module_transparent",
    ),
    (1100, "xfy", "do"),
    (700, "xfx", "in ins as"),
    (1, "fx", "$"),
];

/// An operator's priority, and the highest that each operand may have.
#[derive(Clone, Copy)]
pub(super) struct Operator {
    pub(super) priority: u16,
    pub(super) left: u16,
    pub(super) right: u16,
    pub(super) is_written: bool,
}

/// What text in double quotes is read as.
#[derive(Clone, Copy)]
pub(crate) enum Quotes {
    String,
    Atom,
    Codes,
    Chars,
}

pub(crate) struct Operators {
    pub(crate) double_quotes: Quotes,
    pub(super) prefix: FxHashMap<Atom, Operator>,
    pub(super) infix: FxHashMap<Atom, Operator>,
    pub(super) postfix: FxHashMap<Atom, Operator>,
}

impl Operators {
    pub(crate) fn standard(atoms: &mut Atoms) -> Operators {
        let mut table = Operators {
            double_quotes: Quotes::String,
            prefix: FxHashMap::default(),
            infix: FxHashMap::default(),
            postfix: FxHashMap::default(),
        };
        for &(priority, kind, names) in UNWRITTEN {
            for name in names.split(' ') {
                table.define(priority, kind, atoms.intern(name));
            }
        }
        let unwritten = table.prefix.values_mut().chain(table.infix.values_mut());
        unwritten.for_each(|operator| operator.is_written = false);
        for &(priority, kind, names) in STANDARD {
            for name in names.split(' ') {
                table.define(priority, kind, atoms.intern(name));
            }
        }
        table
    }

    /// Adds an operator, or with priority 0 removes it. False if there is no such kind.
    pub(crate) fn define(&mut self, priority: u16, kind: &str, name: Atom) -> bool {
        let table = match kind {
            "fx" | "fy" => &mut self.prefix,
            "xfx" | "xfy" | "yfx" => &mut self.infix,
            "xf" | "yf" => &mut self.postfix,
            _ => return false,
        };
        if priority == 0 {
            table.remove(&name);
        } else {
            let (left, right) = (
                priority - u16::from(kind.starts_with('x')),
                priority - u16::from(kind.ends_with('x')),
            );
            table.insert(
                name,
                Operator {
                    priority,
                    left,
                    right,
                    is_written: true,
                },
            );
        }
        true
    }

    /// Every operator as its priority, kind and name.
    pub(crate) fn all(&self) -> impl Iterator<Item = (u16, String, Atom)> {
        let tables = [
            (&self.prefix, 1..3),
            (&self.infix, 0..3),
            (&self.postfix, 0..2),
        ];
        tables.into_iter().flat_map(|(table, sides)| {
            table.iter().map(move |(&name, operator)| {
                let side = |limit| if limit == operator.priority { 'y' } else { 'x' };
                let kind = [side(operator.left), 'f', side(operator.right)][sides.clone()]
                    .iter()
                    .collect();
                (operator.priority, kind, name)
            })
        })
    }

    pub(super) fn writes(&self, name: Atom) -> bool {
        [&self.prefix, &self.infix, &self.postfix]
            .iter()
            .any(|table| table.get(&name).is_some_and(|operator| operator.is_written))
    }
}
