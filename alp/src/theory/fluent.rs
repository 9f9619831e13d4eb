//! Fluents and patterns for them, off the heap.

use std::ops::Bound::{Included, Unbounded};
use std::sync::Arc;

use smallvec::SmallVec;

use crate::engine::Fault;
use crate::store::{Cell, Heap};

/// The most symbols that one fluent may have.
const MAX_SYMBOLS: usize = 10_000;

/// A term as its symbols in prefix order, so that terms that begin alike sort side by side.
///
/// With variables it is a pattern. Patterns that were made together share their variables.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Fluent(Arc<[Cell]>);

/// A fluent or its negation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Literal {
    pub(super) fluent: Fluent,
    pub(super) value: bool,
}

/// The subterm for each variable of a pattern.
pub(super) type Bindings<'a> = Vec<(Cell, &'a [Cell])>;

impl Fluent {
    pub(super) fn of(heap: &Heap, term: Cell) -> Result<Fluent, Fault> {
        Fluent::checked(heap.symbols(term))
    }

    fn checked(symbols: impl Iterator<Item = Cell>) -> Result<Fluent, Fault> {
        let symbols: SmallVec<[Cell; 16]> = symbols.take(MAX_SYMBOLS + 1).collect();
        if symbols.len() > MAX_SYMBOLS {
            Err(Fault::Resource("fluent_size"))
        } else {
            Ok(Fluent(symbols[..].into()))
        }
    }

    pub(super) fn variables(&self) -> impl Iterator<Item = Cell> {
        self.0
            .iter()
            .copied()
            .filter(|symbol| symbol.is_reference())
    }

    pub(super) fn is_ground(&self) -> bool {
        self.variables().next().is_none()
    }

    /// The range of a sorted collection in which this pattern's instances come first.
    pub(super) fn range(&self) -> (std::ops::Bound<Fluent>, std::ops::Bound<Fluent>) {
        (Included(Fluent(self.prefix().into())), Unbounded)
    }

    /// The instances of this pattern among the fluents of its [`range`](Fluent::range).
    pub(super) fn among<'a>(
        &self,
        range: impl Iterator<Item = &'a Fluent>,
    ) -> impl Iterator<Item = &'a Fluent> {
        range
            .take_while(|fluent| fluent.0.starts_with(self.prefix()))
            .filter(|fluent| self.matches(fluent))
    }

    fn prefix(&self) -> &[Cell] {
        self.0
            .split(|symbol| symbol.is_reference())
            .next()
            .unwrap_or_default()
    }

    /// Whether two patterns agree up to the first variable of either.
    pub(super) fn may_overlap(&self, other: &Fluent) -> bool {
        self.prefix()
            .iter()
            .zip(other.prefix())
            .all(|(own, theirs)| own == theirs)
    }

    pub(super) fn matches(&self, fluent: &Fluent) -> bool {
        self.bindings(fluent).is_some()
    }

    /// What makes this pattern equal to a ground fluent.
    pub(super) fn bindings<'a>(&self, fluent: &'a Fluent) -> Option<Bindings<'a>> {
        let (mut bindings, mut rest) = (Bindings::new(), &*fluent.0);
        for &symbol in &*self.0 {
            if !symbol.is_reference() {
                rest = rest.strip_prefix(&[symbol])?;
                continue;
            }
            let subterm = rest.split_off(..first_term_length(rest))?;
            match bindings.iter().find(|(variable, _)| *variable == symbol) {
                Some((_, earlier)) if *earlier != subterm => return None,
                Some(_) => {}
                None => bindings.push((symbol, subterm)),
            }
        }
        Some(bindings)
    }

    pub(super) fn instance(&self, bindings: &Bindings) -> Result<Fluent, Fault> {
        Fluent::checked(self.0.iter().flat_map(|symbol| {
            let bound = bindings.iter().find(|(variable, _)| variable == symbol);
            bound
                .map_or(std::slice::from_ref(symbol), |(_, subterm)| subterm)
                .iter()
                .copied()
        }))
    }

    /// Builds the term, with fresh variables.
    pub(super) fn to_heap(&self, heap: &mut Heap) -> Cell {
        let (mut built, mut variables) = (Vec::new(), Vec::<(Cell, Cell)>::new());
        for &symbol in self.0.iter().rev() {
            let term = if let Some(functor) = symbol.as_functor() {
                let start = built.len() - functor.arity();
                built[start..].reverse();
                let term = heap.compound(functor.name(), &built[start..]);
                built.truncate(start);
                term
            } else if !symbol.is_reference() {
                symbol
            } else if let Some(&(_, fresh)) =
                variables.iter().find(|(variable, _)| *variable == symbol)
            {
                fresh
            } else {
                variables.push((symbol, heap.variable()));
                variables[variables.len() - 1].1
            };
            built.push(term);
        }
        built[0]
    }
}

fn first_term_length(symbols: &[Cell]) -> usize {
    let mut missing = 1;
    let is_complete = |symbol: &Cell| {
        missing = missing - 1 + symbol.as_functor().map_or(0, |functor| functor.arity());
        missing == 0
    };
    symbols
        .iter()
        .position(is_complete)
        .map_or(symbols.len(), |last| last + 1)
}
