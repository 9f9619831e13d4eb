//! One word of a term, with its kind in the three low bits.

use super::Atom;

const REFERENCE: u64 = 0;
const STRUCTURE: u64 = 1;
const ATOM: u64 = 2;
const INTEGER: u64 = 3;
const FUNCTOR: u64 = 4;
const MOVED: u64 = 5;

/// A reference, an atom, a small integer, a pointer to a structure or the functor that opens one.
///
/// An unbound variable is a reference to itself. Floats, big integers and strings are structures
/// with reserved functors, so that unifying, copying and collecting need no cases for them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Cell(u64);

impl Cell {
    pub(crate) const NIL: Cell = Cell::atom(Atom::NIL);
    pub(crate) const TRUE: Cell = Cell::atom(Atom::TRUE);

    pub(crate) const fn reference(address: usize) -> Cell {
        Cell((address as u64) << 3 | REFERENCE)
    }

    pub(crate) const fn structure(address: usize) -> Cell {
        Cell((address as u64) << 3 | STRUCTURE)
    }

    pub(crate) const fn atom(atom: Atom) -> Cell {
        Cell((atom.0 as u64) << 32 | ATOM)
    }

    /// The integer, if it fits in 61 bits.
    pub(crate) fn small(value: i64) -> Option<Cell> {
        (value << 3 >> 3 == value).then_some(Cell((value << 3) as u64 | INTEGER))
    }

    /// A count or an address as an integer.
    pub(crate) const fn index(value: usize) -> Cell {
        Cell((value as u64) << 3 | INTEGER)
    }

    /// What a copy leaves in the original for a while, to say where the cell went.
    pub(super) fn moved(address: usize) -> Cell {
        Cell((address as u64) << 3 | MOVED)
    }

    pub(crate) fn is_reference(self) -> bool {
        self.0 & 7 == REFERENCE
    }

    pub(crate) fn is_structure(self) -> bool {
        self.0 & 7 == STRUCTURE
    }

    pub(super) fn is_pointer(self) -> bool {
        self.0 & 6 == 0
    }

    pub(super) fn is_moved(self) -> bool {
        self.0 & 7 == MOVED
    }

    /// Where a pointer points, or the value of an [`index`](Cell::index).
    pub(crate) fn address(self) -> usize {
        (self.0 >> 3) as usize
    }

    pub(super) fn pointing_at(self, address: usize) -> Cell {
        Cell((address as u64) << 3 | self.0 & 7)
    }

    pub(crate) fn as_small(self) -> Option<i64> {
        (self.0 & 7 == INTEGER).then_some(self.0 as i64 >> 3)
    }

    pub(crate) fn as_atom(self) -> Option<Atom> {
        (self.0 & 7 == ATOM).then_some(Atom((self.0 >> 32) as u32))
    }

    pub(crate) fn as_functor(self) -> Option<Functor> {
        (self.0 & 7 == FUNCTOR).then_some(Functor(self.0))
    }

    pub(super) fn functor(self) -> Functor {
        Functor(self.0)
    }

    pub(crate) fn bits(self) -> u64 {
        self.0
    }
}

/// A name with an arity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Functor(u64);

impl Functor {
    pub(crate) const MAX_ARITY: usize = (1 << 29) - 1;

    pub(crate) const fn new(name: Atom, arity: usize) -> Functor {
        Functor((name.0 as u64) << 32 | (arity as u64) << 3 | FUNCTOR)
    }

    pub(crate) fn name(self) -> Atom {
        Atom((self.0 >> 32) as u32)
    }

    pub(crate) fn arity(self) -> usize {
        (self.0 as u32 >> 3) as usize
    }

    pub(crate) fn cell(self) -> Cell {
        Cell(self.0)
    }
}
