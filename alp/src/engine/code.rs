//! The machine's instructions, and the tables that belong to them.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Fault, Machine};
use crate::store::{Atom, Cell, Functor};

/// A deterministic predicate in Rust. Its arguments come resolved.
pub(crate) type Builtin = fn(&mut Machine, &[Cell]) -> Result<bool, Fault>;

/// Where an instruction finds a term, or leaves one.
#[derive(Clone, Copy, Debug)]
pub(super) enum Operand {
    Constant(Cell),
    Register(u32),
    /// A slot of the clause's frame, for a variable that outlives a call.
    Slot(u32),
    /// The first occurrences of variables, which are set and not unified.
    NewRegister(u32),
    NewSlot(u32),
    /// A variable that occurs once.
    Void,
}

/// The functions that have a fast path for small integers.
#[derive(Clone, Copy, Debug)]
pub(super) enum Function {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    And,
    ShiftRight,
    Other,
}

/// The orders that satisfy an arithmetic comparison, as bits for less, equal and greater.
#[derive(Clone, Copy, Debug)]
pub(super) struct Comparison(u8);

impl Comparison {
    pub(super) fn named(name: &str) -> Option<Comparison> {
        let position = ["<", "=:=", "=<", ">", "=\\=", ">="]
            .iter()
            .position(|&known| known == name)?;
        Some(Comparison(position as u8 + 1))
    }

    #[inline(always)]
    pub(super) fn accepts(self, order: Option<Ordering>) -> bool {
        order.map_or(self.0 == 0b101, |order| {
            self.0 >> (order as i8 + 1) & 1 == 1
        })
    }
}

#[derive(Clone, Debug)]
#[repr(u8)]
pub(super) enum Instruction {
    /// Makes a frame with this many slots.
    Allocate(u32),
    Deallocate,
    /// Unifies a register with an operand.
    Get(u32, Operand),
    /// Unifies a register with a structure, by reading or by building it.
    GetStructure(u32, Functor, Box<[Operand]>),
    /// The same for two arguments, which is what lists have.
    GetPair(u32, Functor, [Operand; 2]),
    Put(u32, Operand),
    PutStructure(u32, Functor, Box<[Operand]>),
    Call(u32),
    /// A last call, which returns to the caller's caller.
    Execute(u32),
    Proceed,
    Builtin(Builtin, Functor, Box<[Operand]>),
    /// Leaves the value of a binary function in a register.
    Apply(u32, Function, Atom, [Operand; 2]),
    /// Leaves the value of any expression in a register.
    Evaluate(u32, Operand),
    Compare(Comparison, [Operand; 2]),
    /// Notes how many choice points there were when the predicate was called.
    Level(Operand),
    Cut(Operand),
    Fail,
    /// Goes back into a clause that was interrupted to wake goals.
    Restore,
    /// The query has a solution.
    Succeed,
}

/// The source of a clause.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub(crate) file: Arc<str>,
    pub(crate) line: usize,
    pub(crate) predicate: Functor,
}

/// Clauses to try in order, as positions in [`Code::alternatives`].
pub(super) type Chain = Range<u32>;

/// Picks a predicate's clauses by the constant or functor of the first argument.
#[derive(Clone, Default)]
pub(super) struct Index {
    pub(super) all: Chain,
    /// The clauses whose first argument is a variable.
    others: Chain,
    few: Vec<(Cell, Chain)>,
    many: FxHashMap<Cell, Chain>,
}

impl Index {
    #[inline(always)]
    pub(super) fn select(&self, key: Cell) -> Chain {
        match self.few.iter().find(|(known, _)| *known == key) {
            Some((_, chain)) => chain.clone(),
            None if self.many.is_empty() => self.others.clone(),
            None => self.many.get(&key).unwrap_or(&self.others).clone(),
        }
    }
}

/// All compiled clauses. It only grows, and never while a query runs.
#[derive(Clone)]
pub(super) struct Code {
    pub(super) instructions: Vec<Instruction>,
    /// Addresses of clauses.
    pub(super) alternatives: Vec<u32>,
    pub(super) indexes: Vec<Index>,
    /// The first address of each of the program's clauses, ascending.
    pub(super) places: Vec<(usize, Place)>,
}

impl Code {
    pub(super) const SUCCEED: usize = 0;
    pub(super) const FAIL: usize = 1;
    pub(super) const RESTORE: usize = 2;

    pub(super) fn new() -> Code {
        Code {
            instructions: vec![
                Instruction::Succeed,
                Instruction::Fail,
                Instruction::Restore,
            ],
            alternatives: Vec::new(),
            indexes: Vec::new(),
            places: Vec::new(),
        }
    }

    pub(super) fn place(&self, address: usize) -> Option<&Place> {
        let after = self.places.partition_point(|(start, _)| *start <= address);
        Some(&self.places[after.checked_sub(1)?].1)
    }

    /// Indexes clauses, given as their keys and addresses.
    pub(super) fn index(&mut self, clauses: &[(Option<Cell>, u32)]) -> Index {
        const FEW: usize = 6;
        let (mut keyed, mut others) = (FxHashMap::<Cell, Vec<u32>>::default(), Vec::new());
        for &(key, address) in clauses {
            key.map_or(&mut others, |key| keyed.entry(key).or_default())
                .push(address);
        }
        let all = self.chain(clauses.iter().map(|&(_, address)| address));
        // Each key's chain repeats the other clauses. Rather no index than a quadratic one.
        if keyed.len() * others.len() > 64 * clauses.len() {
            return Index {
                others: all.clone(),
                all,
                ..Index::default()
            };
        }
        let mut index = Index {
            all,
            others: self.chain(others.iter().copied()),
            ..Index::default()
        };
        let is_few = keyed.len() <= FEW;
        for (key, mut addresses) in keyed {
            addresses.extend(&others);
            addresses.sort_unstable();
            let chain = self.chain(addresses);
            if is_few {
                index.few.push((key, chain));
            } else {
                index.many.insert(key, chain);
            }
        }
        index
    }

    fn chain(&mut self, addresses: impl IntoIterator<Item = u32>) -> Chain {
        let start = self.alternatives.len() as u32;
        self.alternatives.extend(addresses);
        start..self.alternatives.len() as u32
    }
}
