//! Atoms of formulas and patterns for them, off the heap.

use std::ops::Bound::{Included, Unbounded};
use std::sync::Arc;

use smallvec::SmallVec;

use crate::store::{Cell, Functor, Heap};
use crate::{Contradiction, Term};

/// The most symbols that one fluent may have.
const MAX_SYMBOLS: usize = 10_000;

/// An atom of a formula, as its symbols in prefix order, so that terms that begin alike sort side by side.
///
/// With variables it is a pattern. Patterns that were made together share their variables.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Proposition(Arc<[Cell]>);

/// An atom or its negation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Literal {
    /// The atom.
    pub atom: Proposition,
    /// Whether the literal says that it holds.
    pub value: bool,
}

impl Literal {
    /// The literal which says that the atom has this value.
    pub fn new(atom: Proposition, value: bool) -> Literal {
        Literal { atom, value }
    }
}

/// Why a state of knowledge could not answer, or be changed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KnowledgeError {
    /// What it was told cannot be. The goal fails.
    Contradiction,
    /// The goal raises `resource_error` with this name.
    Resource(&'static str),
    /// The goal raises an error with this message.
    Invalid(String),
}

impl From<Contradiction> for KnowledgeError {
    fn from(_: Contradiction) -> KnowledgeError {
        KnowledgeError::Contradiction
    }
}

impl From<String> for KnowledgeError {
    fn from(message: String) -> KnowledgeError {
        KnowledgeError::Invalid(message)
    }
}

impl From<&str> for KnowledgeError {
    fn from(message: &str) -> KnowledgeError {
        KnowledgeError::Invalid(message.to_owned())
    }
}

/// Spells out one engine's [`Proposition`]s while a question is being answered.
pub struct Lexicon<'a> {
    heap: &'a mut Heap,
    pub(super) is_in_doubt: bool,
}

impl Lexicon<'_> {
    pub(super) fn new(heap: &mut Heap) -> Lexicon<'_> {
        Lexicon {
            heap,
            is_in_doubt: false,
        }
    }

    /// Has the user warned, if this is true, that the answer may have missed something that is known.
    pub fn doubt(&mut self, is_in_doubt: bool) {
        self.is_in_doubt |= is_in_doubt;
    }

    /// The names and arities of some atoms, of which equal ones stand side by side.
    pub(super) fn relations<'p>(
        &self,
        atoms: impl Iterator<Item = &'p Proposition>,
    ) -> Vec<(String, usize)> {
        let mut heads: Vec<Cell> = atoms.map(|atom| atom.0[0]).collect();
        heads.dedup();
        let functors = heads.into_iter().filter_map(|head| {
            head.as_functor()
                .or(head.as_atom().map(|name| Functor::new(name, 0)))
        });
        functors
            .map(|functor| {
                (
                    self.heap.atoms.name(functor.name()).to_owned(),
                    functor.arity(),
                )
            })
            .collect()
    }

    /// The term that a proposition is.
    pub fn term(&mut self, proposition: &Proposition) -> Result<Term, KnowledgeError> {
        let top = self.heap.cells.len();
        let cell = proposition.to_heap(self.heap);
        let term = Term::from_heap(self.heap, cell);
        self.heap.cells.truncate(top);
        term.map_err(|_| KnowledgeError::Resource("term_size"))
    }

    /// The proposition that a term is.
    pub fn proposition(&mut self, term: &Term) -> Result<Proposition, KnowledgeError> {
        let top = self.heap.cells.len();
        let cell = term.to_heap(self.heap);
        let proposition = Proposition::of(self.heap, cell);
        self.heap.cells.truncate(top);
        proposition
    }
}

/// The subterm for each variable of a pattern.
pub(crate) type Bindings<'a> = Vec<(Cell, &'a [Cell])>;

impl Proposition {
    pub(crate) fn of(heap: &Heap, term: Cell) -> Result<Proposition, KnowledgeError> {
        Proposition::checked(heap.symbols(term))
    }

    fn checked(symbols: impl Iterator<Item = Cell>) -> Result<Proposition, KnowledgeError> {
        let symbols: SmallVec<[Cell; 16]> = symbols.take(MAX_SYMBOLS + 1).collect();
        if symbols.len() > MAX_SYMBOLS {
            Err(KnowledgeError::Resource("fluent_size"))
        } else {
            Ok(Proposition(symbols[..].into()))
        }
    }

    pub(crate) fn variables(&self) -> impl Iterator<Item = Cell> {
        self.0
            .iter()
            .copied()
            .filter(|symbol| symbol.is_reference())
    }

    pub(crate) fn is_variable(&self) -> bool {
        self.0[0].is_reference()
    }

    pub(crate) fn is_ground(&self) -> bool {
        self.variables().next().is_none()
    }

    /// The range of a sorted collection in which this pattern's instances come first.
    pub(crate) fn range(&self) -> (std::ops::Bound<Proposition>, std::ops::Bound<Proposition>) {
        (Included(Proposition(self.prefix().into())), Unbounded)
    }

    /// The instances of this pattern among the fluents of its [`range`](Proposition::range).
    pub(crate) fn among<'a>(
        &self,
        range: impl Iterator<Item = &'a Proposition>,
    ) -> impl Iterator<Item = &'a Proposition> {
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
    pub(crate) fn may_overlap(&self, other: &Proposition) -> bool {
        self.prefix()
            .iter()
            .zip(other.prefix())
            .all(|(own, theirs)| own == theirs)
    }

    pub(crate) fn matches(&self, fluent: &Proposition) -> bool {
        self.bindings(fluent).is_some()
    }

    /// What makes this pattern equal to a ground fluent.
    pub(crate) fn bindings<'a>(&self, fluent: &'a Proposition) -> Option<Bindings<'a>> {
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

    pub(crate) fn instance(&self, bindings: &Bindings) -> Result<Proposition, KnowledgeError> {
        Proposition::checked(self.0.iter().flat_map(|symbol| {
            let bound = bindings.iter().find(|(variable, _)| variable == symbol);
            bound
                .map_or(std::slice::from_ref(symbol), |(_, subterm)| subterm)
                .iter()
                .copied()
        }))
    }

    /// Builds the term, with fresh variables.
    pub(crate) fn to_heap(&self, heap: &mut Heap) -> Cell {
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
