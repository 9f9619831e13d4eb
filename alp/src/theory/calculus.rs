//! The primitives through which the library reaches a state of knowledge, real or supposed.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{
    KnowledgeError, KnowledgeState, Lexicon, Literal, Proposition, axioms, printed, supposition,
};
use crate::engine::{Definition, Fault, Global, Machine, Pause};
use crate::store::{Atom, Cell, Functor, Heap, Number, Stored};

pub(super) type Answer = Result<bool, Fault>;
pub(super) type Primitives =
    &'static [(&'static str, usize, fn(&mut Inquiry, &[Cell]) -> Answer)];

const TABLES: [Primitives; 4] = [
    supposition::PRIMITIVES,
    PRIMITIVES,
    axioms::primitives::PRIMITIVES,
    printed::PRIMITIVES,
];

const PRIMITIVES: Primitives = &[
    ("$notation", 1, notation),
    ("$clear_theory", 0, |inquiry, _| {
        *inquiry.calculus = Calculus {
            is_hosted: inquiry.calculus.is_hosted,
            ..Calculus::default()
        };
        Ok(true)
    }),
    ("$declare", 2, declare),
    ("$declared_kind", 2, |inquiry, args| {
        let kind = Cell::atom(inquiry.kind(args[0]));
        Ok(inquiry.machine.heap.unify(args[1], kind))
    }),
    ("$look_up", 2, look_up),
    ("$entails", 1, |inquiry, args| {
        let clause = inquiry.literals(args[0])?;
        settle(inquiry.ask(|state, lexicon| state.knows(&clause, lexicon)))
    }),
    ("$allows", 1, |inquiry, args| {
        let clauses = inquiry.clauses(args[0])?;
        settle(inquiry.ask(|state, lexicon| state.allows(&clauses, lexicon)))
    }),
    ("$probability", 2, |inquiry, args| {
        let clauses = inquiry.clauses(args[0])?;
        let chance = inquiry.ask(|state, lexicon| state.probability(&clauses, lexicon))?;
        inquiry
            .machine
            .give(args[1], |heap| heap.number(&Number::Float(chance)))
    }),
    ("$known", 3, |inquiry, args| {
        inquiry.list(args, <dyn KnowledgeState>::instances)
    }),
    ("$candidates", 3, |inquiry, args| {
        inquiry.list(args, <dyn KnowledgeState>::candidates)
    }),
    ("$implicates", 3, implicates),
    ("$relations", 1, |inquiry, args| {
        let relations = inquiry.ask(|state, lexicon| Ok(state.relations(lexicon)))?;
        let heap = &mut inquiry.machine.heap;
        let indicator = |(name, arity): (String, usize)| {
            let name = heap.atoms.intern(&name);
            heap.indicator(Functor::new(name, arity))
        };
        let indicators = relations.into_iter().map(indicator).collect();
        inquiry
            .machine
            .give(args[0], |heap| sorted(heap, indicators))
    }),
    ("$tell", 1, tell),
    ("$begin_wondering", 0, |inquiry, _| {
        inquiry.calculus.is_wondering = true;
        Ok(true)
    }),
];

/// The states of knowledge of one program.
#[derive(Default)]
pub(crate) struct Calculus {
    /// Whether the embedding program keeps the present state.
    pub(crate) is_hosted: bool,
    /// Otherwise the theory's notation and the present state, once the theory is read.
    pub(super) present: Option<(Atom, Box<dyn KnowledgeState>)>,
    /// The states that a proof supposes, numbered from 1.
    pub(super) supposed: Vec<Box<dyn KnowledgeState>>,
    /// One of them that no choice point needs, or 0.
    pub(super) owned: usize,
    /// What the atoms of each relation are, once the library has met one.
    kinds: FxHashMap<Functor, Atom>,
    /// Whether `by_cases/3` may want to hear of every literal that is asked for.
    is_wondering: bool,
    /// What has happened, for `why/2`, and how much more has that was not kept.
    pub(super) history: (Vec<Stored>, usize),
    /// The last fingerprint with its state's number, until a state changes; and how many were made up.
    pub(super) fingerprint: (Option<(usize, u64)>, u64),
    /// The fluents that are true in the simulated world, if there is one.
    pub(super) world: Option<BTreeSet<Proposition>>,
}

/// One call of a primitive.
pub(super) struct Inquiry<'a> {
    pub(super) machine: &'a mut Machine,
    pub(super) calculus: &'a mut Calculus,
    lent: Option<&'a mut dyn KnowledgeState>,
}

impl Calculus {
    pub(crate) fn install(machine: &mut Machine) {
        for (table, primitives) in (0..).zip(TABLES) {
            for (row, &(name, arity, _)) in (0..).zip(primitives) {
                machine.define(name, arity, Definition::Primitive(table << 8 | row));
            }
        }
    }

    /// Answers the primitive at which the machine waits, and runs it to its next pause.
    pub(crate) fn serve(
        &mut self,
        machine: &mut Machine,
        number: u32,
        lent: Option<&mut dyn KnowledgeState>,
    ) -> Pause {
        let (_, arity, primitive) = TABLES[number as usize >> 8][number as usize & 0xff];
        let args = machine.arguments(arity);
        let answer = primitive(
            &mut Inquiry {
                machine,
                calculus: self,
                lent,
            },
            &args,
        );
        machine.resume(answer)
    }
}

impl From<KnowledgeError> for Fault {
    fn from(refusal: KnowledgeError) -> Fault {
        match refusal {
            KnowledgeError::Contradiction => Fault::Environment(crate::Contradiction.to_string()),
            KnowledgeError::Resource(kind) => Fault::Resource(kind),
            KnowledgeError::Invalid(message) => Fault::Environment(message),
        }
    }
}

/// A contradiction is a failure.
pub(super) fn settle(answer: Result<bool, KnowledgeError>) -> Answer {
    match answer {
        Err(KnowledgeError::Contradiction) => Ok(false),
        answer => Ok(answer?),
    }
}

type Listing =
    fn(&mut dyn KnowledgeState, &Literal, &mut Lexicon) -> Result<Vec<Proposition>, KnowledgeError>;

impl Inquiry<'_> {
    /// The number of the current state, and of the newest that this branch of the proof has made.
    pub(super) fn supposition(&self) -> (usize, usize) {
        let pair = self
            .machine
            .heap
            .args_of(self.machine.global(Global::Supposition), Atom::MINUS);
        pair.map_or((0, 0), |[current, newest]| {
            (current.address(), newest.address())
        })
    }

    pub(super) fn state(
        &mut self,
        number: usize,
    ) -> Result<(&mut dyn KnowledgeState, Lexicon<'_>), KnowledgeError> {
        let state = match (number.checked_sub(1), &mut self.lent) {
            (Some(index), _) => self
                .calculus
                .supposed
                .get_mut(index)
                .map(|state| &mut **state),
            (None, Some(lent)) => Some(&mut **lent),
            (None, None) => self
                .calculus
                .present
                .as_mut()
                .map(|(_, state)| &mut **state),
        };
        Ok((
            state.ok_or("the theory has not been read")?,
            Lexicon::new(&mut self.machine.heap),
        ))
    }

    pub(super) fn ask<T>(
        &mut self,
        question: impl FnOnce(&mut dyn KnowledgeState, &mut Lexicon) -> Result<T, KnowledgeError>,
    ) -> Result<T, KnowledgeError> {
        let (state, mut lexicon) = self.state(self.supposition().0)?;
        let answer = question(state, &mut lexicon);
        if lexicon.is_in_doubt {
            self.machine.warn(
                "a query could not be decided within its limits, and has taken the cautious answer",
            );
        }
        answer
    }

    /// Changes what is known, or a copy of what is supposed. It fails on a contradiction.
    pub(super) fn change(
        &mut self,
        work: impl FnOnce(&mut dyn KnowledgeState, &mut Lexicon) -> Result<(), KnowledgeError>,
    ) -> Answer {
        let current = self.supposition().0;
        self.calculus.fingerprint.0 = None;
        if current > 0 && current != self.calculus.owned {
            self.suppose(current)?;
        }
        let bytes = self.ask(|state, lexicon| work(state, lexicon).map(|()| state.bytes()));
        if let (Ok(bytes), 0) = (&bytes, current) {
            self.machine.workspace.knowledge_bytes = *bytes;
        }
        self.machine.reserve(0)?;
        settle(bytes.map(|_| true))
    }

    /// A part of a formula is a `clause`, a `literal`, what was declared, or `new`.
    fn kind(&self, part: Cell) -> Atom {
        let heap = &self.machine.heap;
        match heap.callable(strip(heap, part).0) {
            Some(functor) if matches!(functor.name(), Atom::NIL | Atom::CONS) => Atom::CLAUSE,
            Some(functor) => self
                .calculus
                .kinds
                .get(&functor)
                .copied()
                .unwrap_or(Atom::NEW),
            None if self.lent.is_none() && self.calculus.present.is_none() => Atom::NEW,
            None => Atom::LITERAL,
        }
    }

    pub(super) fn literal(&self, term: Cell) -> Result<Literal, Fault> {
        let heap = &self.machine.heap;
        let (atom, value) = strip(heap, term);
        let is_fluent = |functor: Functor| !matches!(functor.name(), Atom::NIL | Atom::CONS);
        if !atom.is_reference() && !heap.callable(atom).is_some_and(is_fluent) {
            return Err(Fault::Type("fluent", atom));
        }
        Ok(Literal::new(Proposition::of(heap, atom)?, value))
    }

    /// A part of a formula as a clause, if it has only ground literals of relations that have been met.
    pub(super) fn plain_clause(&self, part: Cell) -> Option<SmallVec<[Literal; 4]>> {
        let plain = |term| {
            (self.kind(term) == Atom::LITERAL)
                .then(|| self.literal(term).ok())
                .flatten()
                .filter(|literal| literal.atom.is_ground())
        };
        let (mut clause, mut rest) = (SmallVec::new(), part);
        while let Some([literal, tail]) = self
            .machine
            .heap
            .args_of(rest, Atom::CONS)
            .filter(|_| clause.len() < 64)
        {
            clause.push(plain(literal)?);
            rest = tail;
        }
        match (rest, clause.is_empty()) {
            (Cell::NIL, _) => Some(clause),
            (_, true) => Some([plain(part)?].into_iter().collect()),
            (_, false) => None,
        }
    }

    pub(super) fn literals(&self, list: Cell) -> Result<Vec<Literal>, Fault> {
        self.machine
            .list_arg(list)?
            .into_iter()
            .map(|term| self.literal(term))
            .collect()
    }

    pub(super) fn clauses(&self, list: Cell) -> Result<Vec<Vec<Literal>>, Fault> {
        self.machine
            .list_arg(list)?
            .into_iter()
            .map(|clause| self.literals(clause))
            .collect()
    }

    pub(super) fn propositions(&self, list: Cell) -> Result<Vec<Proposition>, Fault> {
        let of = |term| Ok(Proposition::of(&self.machine.heap, term)?);
        self.machine.list_arg(list)?.into_iter().map(of).collect()
    }

    /// `Listing(Literal, Atom, Instances)`: the literal's atom, and some of that one's instances.
    fn list(&mut self, args: &[Cell], listing: Listing) -> Answer {
        let pattern = self.literal(args[0])?;
        let found = self.ask(|state, lexicon| listing(state, &pattern, lexicon))?;
        let heap = &mut self.machine.heap;
        let (atom, instances) = (strip(heap, args[0]).0, atom_list(heap, &found));
        Ok(heap.unify(args[1], atom) && heap.unify(args[2], instances))
    }
}

/// A literal's atom and value.
fn strip(heap: &Heap, literal: Cell) -> (Cell, bool) {
    const MAX_NEGATIONS: usize = 1000;
    let (mut atom, mut value) = (heap.resolve(literal), true);
    for _ in 0..MAX_NEGATIONS {
        let Some([inner]) = heap.args_of(atom, Atom::NEG) else {
            break;
        };
        (atom, value) = (inner, !value);
    }
    (atom, value)
}

/// A list in the standard order of terms.
pub(super) fn sorted(heap: &mut Heap, mut terms: Vec<Cell>) -> Cell {
    terms.sort_by(|&left, &right| heap.compare(left, right));
    terms.dedup_by(|left, right| heap.compare(*left, *right).is_eq());
    heap.list(&terms)
}

pub(super) fn atom_list(heap: &mut Heap, atoms: &[Proposition]) -> Cell {
    let terms = atoms.iter().map(|atom| atom.to_heap(heap)).collect();
    sorted(heap, terms)
}

pub(super) fn literal_list(heap: &mut Heap, literals: &[Literal]) -> Cell {
    let build = |literal: &Literal| match literal.atom.to_heap(heap) {
        atom if literal.value => atom,
        atom => heap.compound(Atom::NEG, &[atom]),
    };
    let terms = literals.iter().map(build).collect();
    sorted(heap, terms)
}

/// `'$notation'(Name)`: `axioms`, `printed` or `hosted`. It fails until the theory is read.
fn notation(inquiry: &mut Inquiry, args: &[Cell]) -> Answer {
    let name = match &inquiry.calculus.present {
        _ if inquiry.calculus.is_hosted => inquiry.machine.heap.atom("hosted"),
        Some((name, _)) => Cell::atom(*name),
        None => return Ok(false),
    };
    Ok(inquiry.machine.heap.unify(args[0], name))
}

/// `'$declare'(Atom, Kind)`
fn declare(inquiry: &mut Inquiry, args: &[Cell]) -> Answer {
    let entry = inquiry
        .machine
        .heap
        .callable(args[0])
        .zip(args[1].as_atom());
    inquiry.calculus.kinds.extend(entry);
    Ok(true)
}

/// `'$look_up'(Part, Result)` settles a plain literal in one call, since most parts are such. The
/// result is `known`, `Atom-Instances`, or else the part's kind.
fn look_up(inquiry: &mut Inquiry, args: &[Cell]) -> Answer {
    let kind = inquiry.kind(args[0]);
    if kind == Atom::CLAUSE
        && !inquiry.calculus.is_wondering
        && let Some(clause) = inquiry
            .plain_clause(args[0])
            .filter(|clause| !clause.is_empty())
    {
        let is_known = inquiry.ask(|state, lexicon| state.knows(&clause, lexicon))?;
        return Ok(is_known && inquiry.machine.heap.unify(args[1], Cell::atom(Atom::KNOWN)));
    }
    if kind != Atom::LITERAL || inquiry.calculus.is_wondering {
        return Ok(inquiry.machine.heap.unify(args[1], Cell::atom(kind)));
    }
    let pattern = [inquiry.literal(args[0])?];
    if pattern[0].atom.is_ground() {
        let is_known = inquiry.ask(|state, lexicon| state.knows(&pattern, lexicon))?;
        return Ok(is_known && inquiry.machine.heap.unify(args[1], Cell::atom(Atom::KNOWN)));
    }
    let found = inquiry.ask(|state, lexicon| state.instances(&pattern[0], lexicon))?;
    inquiry.machine.give(args[1], |heap| {
        let pair = [strip(heap, args[0]).0, atom_list(heap, &found)];
        heap.compound(Atom::MINUS, &pair)
    })
}

/// `'$implicates'(Patterns, Clauses, IsExact)`: the stored clauses that may be subsets of an
/// instance of the patterns, or all of them for a variable.
fn implicates(inquiry: &mut Inquiry, args: &[Cell]) -> Answer {
    let (mut clauses, is_exact) = inquiry.ask(<dyn KnowledgeState>::implicates)?;
    if !args[0].is_reference() {
        let patterns = inquiry.literals(args[0])?;
        let fits = |literal: &Literal| {
            patterns.iter().any(|pattern| {
                pattern.value == literal.value && pattern.atom.matches(&literal.atom)
            })
        };
        clauses.retain(|clause| clause.len() <= patterns.len() && clause.iter().all(fits));
    }
    let heap = &mut inquiry.machine.heap;
    let terms = clauses
        .iter()
        .map(|clause| literal_list(heap, clause))
        .collect();
    let (list, is_exact) = (sorted(heap, terms), heap.atom(&is_exact.to_string()));
    Ok(heap.unify(args[1], list) && heap.unify(args[2], is_exact))
}

/// `'$tell'(Clause)`
fn tell(inquiry: &mut Inquiry, args: &[Cell]) -> Answer {
    let clause = inquiry.literals(args[0])?;
    let variables = inquiry.machine.heap.variables(args[0]);
    let has_all = |literal: &Literal| {
        variables
            .iter()
            .all(|&variable| literal.atom.variables().any(|own| own == variable))
    };
    if !clause
        .iter()
        .all(|literal| literal.atom.is_ground() || has_all(literal))
    {
        return Err(Fault::Domain(
            "clause_whose_open_literals_share_all_variables",
            args[0],
        ));
    }
    inquiry.change(|state, lexicon| state.learn(&clause, lexicon))
}
