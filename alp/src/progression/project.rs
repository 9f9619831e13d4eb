//! The heart of a step: adjoin its residue to the knowledge, and forget the old state and the actions.
//!
//! Only the clauses and implicit parts that are connected to the residue take part. They are
//! conjoined with it in a decision diagram, and the hidden variables are eliminated. The prime
//! implicates of the result take their place if they are few, and else the diagram itself does. If
//! that passes the budget, the step keeps short implicates, and at worst only forgets. Either way
//! the base stays true.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Allowance;
use super::implicit::{ImplicitPart, ImplicitParts};
use super::logic::{Fold, constant};
use super::projector::{MAX_FLUENTS, Projector};
use super::residue::Residue;
use super::theory::PropositionalTheory;
use crate::diagram::{ANY_LENGTH, Diagram, Diagrams, Metered, Overflow, ZERO};
use crate::knowledge::Clause;
use crate::{Contradiction, KnowledgeBase, Lit, Var};

/// The lengths of implicates to try, one after the other, when they cannot all be listed.
const SHORT: [u32; 3] = [3, 2, 1];
/// A step stores prime implicates in place of a diagram only if they are at most this part of the
/// allowance, and take at most this part of its work to find.
const STORED: (usize, usize) = (10, 100);
/// The part of the work that an attempt at a lesser result gets.
const LESSER: usize = 25;
/// The part of it for listing on demand.
const LISTING: usize = 4;
/// An operation that is this small is finished even when it is late.
const UNTIMED_WORK: usize = 50_000;

fn projector<'a>(
    theory: &'a PropositionalTheory,
    fold: &'a Fold,
    allowance: &Allowance,
    part: usize,
) -> Projector<'a> {
    let mut diagrams = Diagrams::new(allowance.work / part);
    if allowance.is_late() {
        diagrams.allow(diagrams.allowance().min(UNTIMED_WORK));
    } else if diagrams.allowance() > UNTIMED_WORK {
        diagrams.deadline = allowance.deadline;
    }
    Projector::new(theory, fold, diagrams)
}

fn short_implicates(pad: &mut Projector, f: Diagram, allowance: &Allowance) -> Vec<Clause> {
    pad.diagrams.deadline = None;
    let attempt = |length| {
        pad.diagrams.allow(allowance.work / LESSER);
        pad.implicates(f, length, allowance.clauses / 4).ok()
    };
    SHORT.into_iter().find_map(attempt).unwrap_or_default()
}

/// The clauses that mention the fluents or, if `connected`, are linked to them by other clauses.
pub(super) fn clauses_near(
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
pub(super) fn touched(theory: &PropositionalTheory, residue: &Residue) -> Vec<Var> {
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

/// The exact knowledge of some fluents and of all that are linked to them.
struct Neighbourhood<'a> {
    /// Those of the clauses.
    fluents: Vec<Var>,
    clauses: Vec<&'a [Lit]>,
    parts: ImplicitParts,
    other_parts: ImplicitParts,
}

impl<'a> Neighbourhood<'a> {
    fn of(fluents: Vec<Var>, base: &'a KnowledgeBase, implicit: &ImplicitParts) -> Metered<Self> {
        let (parts, other_parts) = ImplicitPart::split(implicit, &fluents);
        let (fluents, clauses) = clauses_near(base, fluents, true)?;
        let others = parts.iter().flat_map(|part| &part.fluents);
        match FxHashSet::from_iter(fluents.iter().chain(others)).len() {
            ..=MAX_FLUENTS => Ok(Neighbourhood {
                fluents,
                clauses,
                parts,
                other_parts,
            }),
            _ => Err(Overflow),
        }
    }
}

/// What an exact step leaves of the fluents that it has touched, which are closed off from all others.
struct Projection {
    fluents: Vec<Var>,
    /// Their prime implicates, or only the literals among those.
    primes: Vec<Clause>,
    /// All the implicit parts afterwards.
    implicit: ImplicitParts,
}

fn exactly(
    theory: &PropositionalTheory,
    (base, implicit): (&KnowledgeBase, &ImplicitParts),
    residue: &Residue,
    allowance: &Allowance,
) -> Metered<Projection> {
    // A literal that is learnt or set has left the clauses already, but not yet the diagrams.
    let (mut touched, settled) = (
        touched(theory, residue),
        residue.learnt.iter().map(|literal| literal.var()),
    );
    let settled = settled.chain(residue.changes.iter().map(|change| change.0));
    touched.extend(settled.filter(|&fluent| implicit.iter().any(|part| part.mentions(fluent))));
    let Neighbourhood {
        mut fluents,
        clauses,
        parts,
        other_parts: mut implicit,
    } = Neighbourhood::of(touched, base, implicit)?;
    fluents.retain(|&fluent| base.value(fluent).is_none());
    let mut pad = projector(theory, &residue.fold, allowance, 1);
    let before = pad.knowledge(&clauses, &parts)?;
    let after = pad.successor(before, residue)?;
    pad.diagrams.allow(allowance.work / STORED.1);
    pad.diagrams.deadline = None;
    let primes = match pad.implicates(after, ANY_LENGTH, allowance.clauses / STORED.0) {
        _ if after == ZERO => vec![Clause::new()],
        Ok(primes) => primes,
        Err(Overflow) => {
            let (units, rest) = pad.units_and_rest(after);
            implicit.extend((!rest.fluents.is_empty()).then(|| Arc::new(rest)));
            units
                .into_iter()
                .map(|unit| Clause::from_slice(&[unit]))
                .collect()
        }
    };
    Ok(Projection {
        fluents,
        primes,
        implicit,
    })
}

/// Some implicates, to add to those that the step leaves alone.
fn roughly(
    theory: &PropositionalTheory,
    base: &KnowledgeBase,
    residue: &Residue,
    allowance: &Allowance,
) -> Vec<Clause> {
    let mut near = clauses_near(base, touched(theory, residue), false)
        .map(|near| near.1)
        .unwrap_or_default();
    let attempt = |length| {
        near.retain(|clause| clause.len() <= length);
        let mut pad = Projector::new(
            theory,
            &residue.fold,
            Diagrams::new(allowance.work / LESSER),
        );
        let before = pad.knowledge(&near, &ImplicitParts::new()).ok()?;
        let after = pad.successor(before, residue).ok()?;
        Some(short_implicates(&mut pad, after, allowance))
    };
    [3, 2, 0].into_iter().find_map(attempt).unwrap_or_default()
}

/// Progresses the knowledge through a residue. After a contradiction the implicit parts are as they were.
pub(super) fn project(
    theory: &PropositionalTheory,
    (base, implicit): (&mut KnowledgeBase, &mut ImplicitParts),
    residue: &Residue,
    allowance: &Allowance,
) -> Result<(), Contradiction> {
    let forget_changes = |base: &mut KnowledgeBase| {
        residue
            .changes
            .iter()
            .for_each(|&(fluent, _)| base.forget(fluent))
    };
    let exact = base
        .is_exact_beside_diagrams()
        .then(|| exactly(theory, (base, implicit), residue, allowance));
    match exact {
        Some(Ok(Projection { primes, .. })) if primes.iter().any(Clause::is_empty) => {
            return Err(Contradiction);
        }
        Some(Ok(projection)) => {
            forget_changes(base);
            projection
                .fluents
                .into_iter()
                .for_each(|fluent| base.forget(fluent));
            projection
                .primes
                .into_iter()
                .for_each(|prime| base.insert_prime(prime));
            *implicit = projection.implicit;
        }
        _ => {
            let implicates = roughly(theory, base, residue, allowance);
            forget_changes(base);
            base.lose_exactness();
            for implicate in implicates {
                base.adjoin_unresolved(&implicate)?;
            }
            implicit.clear();
        }
    }
    base.has_diagrams = !implicit.is_empty();
    for &(fluent, value) in &residue.changes {
        if let Some(value) = constant(value) {
            base.assign(fluent.lit(value));
        }
    }
    Ok(())
}

/// Whether a list of clauses over any propositions follows from the knowledge, or with `negated`, its negation.
pub(super) fn follows(
    theory: &PropositionalTheory,
    (base, implicit): (&KnowledgeBase, &ImplicitParts),
    fold: &Fold,
    (formula, negated): (&[Vec<Lit>], bool),
    allowance: &Allowance,
) -> Metered<bool> {
    let mut read = fold.cone(&theory.nodes, formula.iter().flatten().copied(), |_| false);
    read.retain(|&var| theory.fluent_index(var).is_some());
    let is_listed = ImplicitPart::split(implicit, &read).0.is_empty();
    let mut pad = projector(theory, fold, allowance, if is_listed { LESSER } else { 1 });
    let holds = pad.formula(formula)?;
    let fails = pad.diagrams.not(holds)?;
    let (wanted, unwanted) = if negated {
        (fails, holds)
    } else {
        (holds, fails)
    };
    if is_listed {
        let primes = pad.implicates(wanted, ANY_LENGTH, allowance.clauses)?;
        return Ok(primes.iter().all(|prime| base.entails(prime)));
    }
    let near = Neighbourhood::of(read, base, implicit)?;
    let known = pad.knowledge(&near.clauses, &near.parts)?;
    Ok(pad.diagrams.and_exists(known, unwanted, &|_| true)? == ZERO)
}

/// The prime implicates of an implicit part, or else short ones, and whether they are all.
pub(super) fn list(
    theory: &PropositionalTheory,
    fold: &Fold,
    part: &Arc<ImplicitPart>,
    allowance: &Allowance,
) -> (Vec<Clause>, bool) {
    let mut pad = projector(theory, fold, allowance, LISTING);
    let Ok(known) = pad.knowledge(&[], std::slice::from_ref(part)) else {
        return (Vec::new(), false);
    };
    match pad.implicates(known, ANY_LENGTH, allowance.clauses) {
        Ok(primes) => (primes, true),
        Err(Overflow) => (short_implicates(&mut pad, known, allowance), false),
    }
}

/// The stored clauses that are linked to a fluent, as a diagram.
pub(super) fn component(
    theory: &PropositionalTheory,
    base: &KnowledgeBase,
    fold: &Fold,
    fluent: Var,
    allowance: &Allowance,
) -> Metered<ImplicitPart> {
    let mut pad = projector(theory, fold, allowance, 1);
    let known = pad.knowledge(
        &clauses_near(base, vec![fluent], true)?.1,
        &ImplicitParts::new(),
    )?;
    Ok(pad.part(known))
}
