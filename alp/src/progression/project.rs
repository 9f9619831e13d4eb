//! The heart of a step: adjoin its residue to the base, and forget the old state and the actions.
//!
//! Only the clauses that are connected to the residue take part. They are conjoined with it in a
//! decision diagram, the hidden variables are eliminated, and the prime implicates of the result
//! take their place. If that passes the budget, the step keeps short implicates, and at worst
//! only forgets. Either way the base stays true.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Allowance;
use super::logic::{Fold, Node, constant};
use super::residue::Residue;
use super::theory::{Action, PropositionalTheory};
use crate::diagram::{ANY_LENGTH, Diagram, DiagramLevel, Diagrams, Metered, ONE, Overflow, ZERO};
use crate::knowledge::Clause;
use crate::{Contradiction, KnowledgeBase, Lit, Var};

/// The bits that select hidden actions come first. Each fluent's new value follows its old one.
const FIRST_FLUENT: DiagramLevel = 1 << 12;
/// Diagrams recurse once for each variable, so this bounds the stack.
const MAX_FLUENTS: usize = 1200;
/// The lengths of implicates to try, one after the other, when they cannot all be kept.
const SHORT: [u32; 3] = [3, 2, 1];

fn old_level(fluent: Var) -> DiagramLevel {
    FIRST_FLUENT + 2 * fluent.index() as DiagramLevel
}

fn to_clause(literals: Vec<(DiagramLevel, bool)>) -> Clause {
    let literal =
        |(level, positive)| Var::from_index((level - FIRST_FLUENT) as usize / 2).lit(positive);
    literals.into_iter().map(literal).collect()
}

/// Turns folded propositions into diagrams.
struct Projector<'a> {
    diagrams: Diagrams,
    nodes: &'a [Node],
    fold: &'a Fold,
    made: FxHashMap<Var, Diagram>,
    fluents: usize,
}

impl<'a> Projector<'a> {
    fn new(theory: &'a PropositionalTheory, fold: &'a Fold, work: usize) -> Projector<'a> {
        Projector {
            diagrams: Diagrams::new(work),
            nodes: &theory.nodes,
            fold,
            made: FxHashMap::default(),
            fluents: 0,
        }
    }

    fn of(&mut self, literal: Lit) -> Metered<Diagram> {
        for var in self
            .fold
            .cone(self.nodes, [literal], |var| self.made.contains_key(&var))
        {
            let diagram = match self.nodes[var.index()] {
                Node::Input if self.fluents == MAX_FLUENTS => return Err(Overflow),
                Node::Input => {
                    self.fluents += 1;
                    self.diagrams.branch(old_level(var), ZERO, ONE)
                }
                Node::And(a, b) => {
                    let (a, b) = (self.get(a)?, self.get(b)?);
                    self.diagrams.and(a, b)?
                }
            };
            self.made.insert(var, diagram);
        }
        self.get(literal)
    }

    fn get(&mut self, literal: Lit) -> Metered<Diagram> {
        let literal = self.fold.get(literal);
        match constant(literal) {
            Some(value) => Ok(if value { ONE } else { ZERO }),
            None if literal.is_positive() => Ok(self.made[&literal.var()]),
            None => self.diagrams.not(self.made[&literal.var()]),
        }
    }

    /// Numbers the actions in binary from `first` on, and says that a possible one is done.
    fn choice(&mut self, actions: &[Action], first: &mut DiagramLevel) -> Metered<Diagram> {
        let bits = actions.len().next_power_of_two().trailing_zeros();
        if *first + bits > FIRST_FLUENT {
            return Err(Overflow);
        }
        let mut some = ZERO;
        for (number, action) in actions.iter().enumerate() {
            let done = (0..bits)
                .rev()
                .fold(ONE, |rest, bit| match number >> bit & 1 {
                    0 => self.diagrams.branch(*first + bit, rest, ZERO),
                    _ => self.diagrams.branch(*first + bit, ZERO, rest),
                });
            self.made.insert(action.var, done);
            let possible = self.of(action.precondition)?;
            let this = self.diagrams.and(done, possible)?;
            some = self.diagrams.or(some, this)?;
        }
        *first += bits;
        Ok(some)
    }

    /// The clauses and the residue together, as a function of the new state alone.
    fn successor(&mut self, clauses: &[&[Lit]], residue: &Residue) -> Metered<Diagram> {
        let place = |literal: &Lit| (old_level(literal.var()), literal.is_positive());
        let clauses: Vec<Vec<_>> = clauses
            .iter()
            .map(|clause| clause.iter().map(place).collect())
            .collect();
        let mut whole = self
            .diagrams
            .conjunction(&mut clauses.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
        let mut first = 0;
        for actions in residue.open_choices() {
            let choice = self.choice(&actions, &mut first)?;
            whole = self.diagrams.and(whole, choice)?;
        }
        for &constraint in &residue.constraints {
            let constraint = self.of(constraint)?;
            whole = self.diagrams.and(whole, constraint)?;
        }
        whole = self.with_effects(whole, residue)?;
        let old: FxHashSet<DiagramLevel> = residue
            .changes
            .iter()
            .map(|&(fluent, _)| old_level(fluent))
            .collect();
        self.diagrams
            .exists(whole, &|level| level < FIRST_FLUENT || old.contains(&level))
    }

    /// Effects are mostly local, so several are gathered before each pass over the whole.
    fn with_effects(&mut self, mut whole: Diagram, residue: &Residue) -> Metered<Diagram> {
        const GATHERING_WORK: usize = 1500;
        let mut gathered = ONE;
        for &(fluent, value) in residue
            .changes
            .iter()
            .rev()
            .filter(|change| constant(change.1).is_none())
        {
            let (value, is_false) = (
                self.of(value)?,
                self.diagrams.branch(old_level(fluent) + 1, ONE, ZERO),
            );
            let effect = self.diagrams.xor(is_false, value)?;
            let before = self.diagrams.allowance();
            gathered = self.diagrams.and(gathered, effect)?;
            if before - self.diagrams.allowance() > GATHERING_WORK {
                whole = self
                    .diagrams
                    .and(whole, std::mem::replace(&mut gathered, ONE))?;
            }
        }
        self.diagrams.and(whole, gathered)
    }

    fn implicates(&mut self, f: Diagram, length: u32, most: usize) -> Metered<Vec<Clause>> {
        let primes = self.diagrams.primes(f, length)?;
        Ok(self
            .diagrams
            .list(primes, most)?
            .into_iter()
            .map(to_clause)
            .collect())
    }

    fn short_implicates(&mut self, f: Diagram, allowance: &Allowance) -> Vec<Clause> {
        let attempt = |length| {
            self.diagrams.allow(allowance.work / 8);
            self.implicates(f, length, allowance.clauses / 4).ok()
        };
        SHORT.into_iter().find_map(attempt).unwrap_or_default()
    }
}

/// The clauses that mention the fluents or, if `connected`, are linked to them by other clauses.
fn clauses_near(
    base: &KnowledgeBase,
    mut fluents: Vec<Var>,
    connected: bool,
) -> Metered<(Vec<Var>, Vec<&[Lit]>)> {
    let mut seen: FxHashSet<Var> = FxHashSet::default();
    fluents.retain(|&fluent| seen.insert(fluent));
    let (mut clauses, mut visited) = (Vec::new(), FxHashSet::default());
    let (mut next, given) = (0, fluents.len());
    while next < if connected { fluents.len() } else { given } {
        let fluent = fluents[next];
        for clause in base
            .clauses_with(fluent.lit(true))
            .chain(base.clauses_with(fluent.lit(false)))
        {
            if visited.insert(clause.as_ptr()) {
                clauses.push(clause);
                fluents.extend(
                    clause
                        .iter()
                        .map(|literal| literal.var())
                        .filter(|&var| seen.insert(var)),
                );
            }
        }
        next += 1;
    }
    if fluents.len() > MAX_FLUENTS {
        Err(Overflow)
    } else {
        Ok((fluents, clauses))
    }
}

/// The open fluents that the residue reads or sets to something open.
fn touched(theory: &PropositionalTheory, residue: &Residue) -> Vec<Var> {
    let preconditions = residue
        .open_choices()
        .flatten()
        .map(|action| action.precondition);
    let values = residue.changes.iter().map(|&(_, value)| value);
    let roots = preconditions
        .chain(values)
        .chain(residue.constraints.iter().copied());
    let mut fluents = residue.fold.cone(&theory.nodes, roots, |_| false);
    fluents.retain(|&var| theory.fluent_index(var).is_some());
    fluents.extend(
        residue
            .changes
            .iter()
            .filter(|change| constant(change.1).is_none())
            .map(|change| change.0),
    );
    fluents
}

/// What a step does to the clauses.
enum Projection {
    /// These fluents are closed off from all others, and these are their prime implicates.
    Exact(Vec<Var>, Vec<Clause>),
    /// Some implicates, to add to those that the step leaves alone.
    Partial(Vec<Clause>),
}

fn outcome(
    theory: &PropositionalTheory,
    base: &KnowledgeBase,
    residue: &Residue,
    allowance: &Allowance,
) -> Projection {
    let touched = touched(theory, residue);
    if base.is_exact()
        && let Ok((fluents, clauses)) = clauses_near(base, touched.clone(), true)
    {
        let mut pad = Projector::new(theory, &residue.fold, allowance.work);
        if let Ok(after) = pad.successor(&clauses, residue) {
            return match pad.implicates(after, ANY_LENGTH, allowance.clauses) {
                Ok(primes) => Projection::Exact(fluents, primes),
                Err(Overflow) => Projection::Partial(pad.short_implicates(after, allowance)),
            };
        }
    }
    let mut near = clauses_near(base, touched, false)
        .map(|near| near.1)
        .unwrap_or_default();
    for length in [3, 2, 0] {
        near.retain(|clause| clause.len() <= length);
        let mut pad = Projector::new(theory, &residue.fold, allowance.work / 8);
        if let Ok(after) = pad.successor(&near, residue) {
            return Projection::Partial(pad.short_implicates(after, allowance));
        }
    }
    Projection::Partial(Vec::new())
}

/// Progresses the base through a residue.
pub(super) fn project(
    theory: &PropositionalTheory,
    base: &mut KnowledgeBase,
    residue: &Residue,
    allowance: &Allowance,
) -> Result<(), Contradiction> {
    let outcome = outcome(theory, base, residue, allowance);
    residue
        .changes
        .iter()
        .for_each(|&(fluent, _)| base.forget(fluent));
    match outcome {
        Projection::Exact(_, primes) if primes.iter().any(Clause::is_empty) => {
            return Err(Contradiction);
        }
        Projection::Exact(fluents, primes) => {
            fluents.into_iter().for_each(|fluent| base.forget(fluent));
            primes
                .into_iter()
                .for_each(|prime| base.insert_prime(prime));
        }
        Projection::Partial(implicates) => {
            base.lose_exactness();
            for implicate in implicates {
                base.adjoin_unresolved(&implicate)?;
            }
        }
    }
    for &(fluent, value) in &residue.changes {
        if let Some(value) = constant(value) {
            base.assign(fluent.lit(value));
        }
    }
    Ok(())
}

/// Whether stored clauses subsume all prime implicates of a list of clauses over any
/// propositions, or with `negated`, of its negation.
pub(super) fn subsumed(
    theory: &PropositionalTheory,
    base: &KnowledgeBase,
    fold: &Fold,
    (formula, negated): (&[Vec<Lit>], bool),
    allowance: &Allowance,
) -> Metered<bool> {
    let mut pad = Projector::new(theory, fold, allowance.work / 8);
    let mut whole = ONE;
    for clause in formula {
        let mut some = ZERO;
        for &literal in clause {
            let literal = pad.of(literal)?;
            some = pad.diagrams.or(some, literal)?;
        }
        whole = pad.diagrams.and(whole, some)?;
    }
    if negated {
        whole = pad.diagrams.not(whole)?;
    }
    let primes = pad.implicates(whole, ANY_LENGTH, allowance.clauses)?;
    Ok(primes.iter().all(|prime| base.entails(prime)))
}
