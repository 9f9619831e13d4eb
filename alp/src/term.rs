//! Terms as plain values, for the embedding program.

use std::fmt;
use std::str::FromStr;

use rustc_hash::FxHashMap;

use crate::Error;
use crate::engine::Fault;
use crate::store::{Cell, Heap, Number, View};
use crate::syntax::{Operators, Reader, Style, write};

/// The deepest and the largest term that is handed out of the engine. A list is one level.
const MAX_DEPTH: usize = 1000;
const MAX_NODES: usize = 1 << 22;

/// A Prolog term. It displays as `writeq/1` writes it, and parses from Prolog text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Term {
    /// An unbound variable. Equal numbers within one term are the same variable.
    Variable(usize),
    /// An integer. Larger ones stay inside the engine.
    Integer(i64),
    /// A float.
    Float(f64),
    /// An atom other than `[]`.
    Atom(String),
    /// Text in double quotes.
    String(String),
    /// A proper list.
    List(Vec<Term>),
    /// A name with at least one argument.
    Compound(String, Vec<Term>),
}

impl Term {
    /// The atom with this name.
    pub fn atom(name: &str) -> Term {
        Term::Atom(name.to_owned())
    }

    /// The compound term with this name and these arguments, or the atom if there are none.
    pub fn compound(name: &str, args: impl IntoIterator<Item = Term>) -> Term {
        let args: Vec<Term> = args.into_iter().collect();
        if args.is_empty() {
            Term::atom(name)
        } else {
            Term::Compound(name.to_owned(), args)
        }
    }

    /// The name and the arguments of an atom or a compound term, for matching on both.
    pub fn parts(&self) -> Option<(&str, &[Term])> {
        match self {
            Term::Atom(name) => Some((name, &[])),
            Term::Compound(name, args) => Some((name, args)),
            _ => None,
        }
    }

    pub(crate) fn from_heap(heap: &Heap, term: Cell) -> Result<Term, Fault> {
        if heap.symbols(term).nth(MAX_NODES).is_some() {
            return Err(Fault::Resource("term_size"));
        }
        Term::export(heap, term, 0)
    }

    fn export(heap: &Heap, term: Cell, depth: usize) -> Result<Term, Fault> {
        let text = |atom| heap.atoms.name(atom).to_owned();
        let all = |terms: &[Cell]| {
            terms
                .iter()
                .map(|&term| Term::export(heap, term, depth + 1))
                .collect::<Result<_, _>>()
        };
        Ok(match (heap.view(term), heap.items(term)) {
            _ if depth > MAX_DEPTH => return Err(Fault::Resource("term_depth")),
            (_, (items, Cell::NIL)) => Term::List(all(&items)?),
            (View::Variable(address), _) => Term::Variable(address),
            (View::Number(Number::Integer(value)), _) => Term::Integer(value),
            (View::Number(Number::Float(value)), _) => Term::Float(value),
            (View::Number(Number::Big(_)), _) => return Err(Fault::Type("int64", term)),
            (View::Atom(name), _) => Term::Atom(text(name)),
            (View::String(content), _) => Term::String(text(content)),
            (View::Compound(name, args), _) => Term::Compound(text(name), all(args)?),
        })
    }

    /// Builds the term with fresh variables.
    pub(crate) fn to_heap(&self, heap: &mut Heap) -> Cell {
        self.import(heap, &mut FxHashMap::default())
    }

    fn import(&self, heap: &mut Heap, variables: &mut FxHashMap<usize, Cell>) -> Cell {
        match self {
            Term::Variable(number) => *variables.entry(*number).or_insert_with(|| heap.variable()),
            Term::Integer(value) => heap.number(&Number::Integer(*value)),
            Term::Float(value) => heap.number(&Number::Float(*value)),
            Term::Atom(name) => heap.atom(name),
            Term::String(text) => heap.string(text),
            Term::List(terms) | Term::Compound(_, terms) => {
                let cells: Vec<Cell> = terms
                    .iter()
                    .map(|term| term.import(heap, variables))
                    .collect();
                match self.parts() {
                    Some((name, _)) => heap.named(name, &cells),
                    None => heap.list(&cells),
                }
            }
        }
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut heap = Heap::default();
        let operators = Operators::standard(&mut heap.atoms);
        let term = self.to_heap(&mut heap);
        f.write_str(&write(&heap, &operators, term, Style::Quoted))
    }
}

impl FromStr for Term {
    type Err = Error;

    fn from_str(text: &str) -> Result<Term, Error> {
        let mut heap = Heap::default();
        let operators = Operators::standard(&mut heap.atoms);
        let sentence = Reader::new(text)
            .only(&mut heap, &operators)
            .map_err(|error| Error::syntax("term", text, error))?;
        Term::from_heap(&heap, sentence.term)
            .map_err(|_| Error::exception("the term or a number in it is too large"))
    }
}
