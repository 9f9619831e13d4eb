//! Walks over terms: unification, the standard order, and the search for variables and cycles.

use std::cmp::Ordering;
use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::{Cell, Heap, View};

/// Lets a walk skip what it has seen, once it is so long that the term may be cyclic or shared.
#[derive(Default)]
struct Visits<T> {
    count: usize,
    seen: FxHashSet<T>,
}

impl<T: Hash + Eq> Visits<T> {
    const UNCHECKED: usize = 1 << 18;

    #[inline]
    fn is_new(&mut self, place: T) -> bool {
        self.count += 1;
        self.count < Self::UNCHECKED || self.seen.insert(place)
    }
}

impl Heap {
    /// Unifies without the occurs check. A failure leaves bindings for backtracking to undo.
    #[inline(always)]
    pub(crate) fn unify(&mut self, left: Cell, right: Cell) -> bool {
        let (left, right) = (self.resolve(left), self.resolve(right));
        if left.is_structure() && right.is_structure() {
            return self.unify_structures(left, right);
        }
        self.unify_simple(left, right)
    }

    #[inline(always)]
    fn unify_simple(&mut self, left: Cell, right: Cell) -> bool {
        // The younger of two variables is bound, which seldom needs the trail.
        if left.is_reference() && !(right.is_reference() && right >= left) {
            self.bind(left.address(), right);
        } else if right.is_reference() {
            self.bind(right.address(), left);
        } else {
            return left == right;
        }
        true
    }

    fn unify_structures(&mut self, left: Cell, right: Cell) -> bool {
        let mut visits = Visits::default();
        self.pairs.clear();
        let mut next = Some((left, right));
        while let Some((left, right)) = next {
            let functor = self.functor(left);
            if functor != self.functor(right) {
                return false;
            }
            if left != right && visits.is_new((left.address(), right.address())) {
                for offset in (1..=functor.arity()).rev() {
                    let left = self.resolve(self.cells[left.address() + offset]);
                    let right = self.resolve(self.cells[right.address() + offset]);
                    if left.is_structure() && right.is_structure() {
                        self.pairs.push((left, right));
                    } else if !self.unify_simple(left, right) {
                        return false;
                    }
                }
            }
            next = self.pairs.pop();
        }
        true
    }

    /// The standard order: variables, numbers, strings, atoms, compound terms.
    pub(crate) fn compare(&self, left: Cell, right: Cell) -> Ordering {
        let mut visits = Visits::default();
        let mut pending: SmallVec<[(Cell, Cell); 8]> = smallvec![(left, right)];
        while let Some((left, right)) = pending.pop() {
            let (left, right) = (self.resolve(left), self.resolve(right));
            if left == right {
                continue;
            }
            let order = match (left.as_small(), right.as_small()) {
                (Some(left), Some(right)) => left.cmp(&right),
                _ => self.compare_outermost(left, right),
            };
            if order.is_ne() {
                return order;
            }
            if visits.is_new((left.address(), right.address())) {
                pending.extend(
                    self.args(left)
                        .iter()
                        .copied()
                        .zip(self.args(right).iter().copied())
                        .rev(),
                );
            }
        }
        Ordering::Equal
    }

    fn compare_outermost(&self, left: Cell, right: Cell) -> Ordering {
        let by_name = |left, right| self.atoms.name(left).cmp(self.atoms.name(right));
        let rank = |view: &View| match view {
            View::Variable(_) => 0,
            View::Number(_) => 1,
            View::String(_) => 2,
            View::Atom(_) => 3,
            View::Compound(..) => 4,
        };
        match (self.view(left), self.view(right)) {
            (View::Variable(left), View::Variable(right)) => left.cmp(&right),
            (View::Number(left), View::Number(right)) => left
                .compare(&right)
                .unwrap_or_else(|| right.to_float().total_cmp(&left.to_float()))
                .then(right.is_float().cmp(&left.is_float())),
            (View::Atom(left), View::Atom(right)) | (View::String(left), View::String(right)) => {
                by_name(left, right)
            }
            (View::Compound(left, these), View::Compound(right, those)) => these
                .len()
                .cmp(&those.len())
                .then_with(|| by_name(left, right)),
            (left, right) => rank(&left).cmp(&rank(&right)),
        }
    }

    /// Each occurrence of a variable, from left to right. In a huge term, shared parts count once.
    pub(crate) fn occurrences(&self, term: Cell) -> impl Iterator<Item = Cell> {
        let mut visits = Visits::default();
        let mut pending: SmallVec<[Cell; 16]> = smallvec![term];
        std::iter::from_fn(move || {
            loop {
                let term = self.resolve(pending.pop()?);
                if term.is_reference() {
                    return Some(term);
                }
                if term.is_structure() && visits.is_new(term.address()) {
                    pending.extend(self.args(term).iter().rev().copied());
                }
            }
        })
    }

    /// The distinct variables, from left to right.
    pub(crate) fn variables(&self, term: Cell) -> Vec<Cell> {
        let mut seen = FxHashSet::default();
        self.occurrences(term)
            .filter(|&variable| seen.insert(variable))
            .collect()
    }

    pub(crate) fn is_ground(&self, term: Cell) -> bool {
        self.occurrences(term).next().is_none()
    }

    /// The cells of a term in prefix order, with a structure as its functor. A cycle never ends.
    pub(crate) fn symbols(&self, term: Cell) -> impl Iterator<Item = Cell> {
        let mut pending: SmallVec<[Cell; 16]> = smallvec![term];
        std::iter::from_fn(move || {
            let term = self.resolve(pending.pop()?);
            if !term.is_structure() {
                return Some(term);
            }
            pending.extend(self.args(term).iter().rev().copied());
            Some(self.functor(term).cell())
        })
    }

    pub(crate) fn is_cyclic(&self, term: Cell) -> bool {
        const SMALL: usize = 256;
        if self.symbols(term).nth(SMALL).is_none() {
            return false;
        }
        let mut is_open = FxHashMap::default();
        let mut pending = vec![(self.resolve(term), false)];
        while let Some((term, leaving)) = pending.pop() {
            match is_open.get(&term) {
                Some(true) if !leaving => return true,
                Some(_) => drop(is_open.insert(term, false)),
                None => {
                    is_open.insert(term, true);
                    pending.push((term, true));
                    let args = self.args(term).iter().map(|&arg| self.resolve(arg));
                    pending.extend(
                        args.filter(|arg| arg.is_structure())
                            .map(|arg| (arg, false)),
                    );
                }
            }
        }
        false
    }
}
