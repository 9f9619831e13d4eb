//! Leaves out the tests of vast relations, with the arguments that only they bind, and proves that
//! the game stays the same. So a search that keeps a list of the cells visited becomes reachability.
//!
//! Without its tests a relation holds wherever it did, and maybe more often. If more fluents never
//! make it fail, the two agree as soon as the interpreter finds the real one true in each smallest
//! state that makes the relaxed one true. Those states are its prime implicants, found in the order
//! of their size (Knuth, "A generalization of Dijkstra's algorithm", 1977).

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Vast;
use crate::ast::{Literal, Rule};
use crate::batch::Lists;
use crate::budget::{Compiling, Meter};
use crate::check::Level;
use crate::ground::database::Atoms;
use crate::ground::terms::Functor;
use crate::ground::{GroundAtom, Instances};
use crate::interpret::Interpreter;
use crate::{CompileError, Rules, Symbol, Term};

/// The proof is given up after this many sets of fluents for one atom.
const MAX_TRIED: usize = 1 << 21;

/// The relations that keep their names though their rules have been relaxed.
#[derive(Default)]
pub struct RelaxedRelations(Vec<(Symbol, usize)>);

/// Each argument that is left out, by its relation and its place.
type Dropped = FxHashSet<(usize, usize)>;

/// Takes the tests out of the rules, unless it is plain that no proof can follow.
pub(super) fn relax(rules: &mut [Rule], vast: &Vast) -> Option<RelaxedRelations> {
    let relations = vast.relations();
    let mut dropped = Dropped::default();
    loop {
        let before = dropped.len();
        for rule in rules
            .iter()
            .filter(|rule| is_affected(rule, vast, &dropped))
            .collect::<Vec<_>>()
        {
            let lost = lost_variables(rule, vast, &dropped);
            for (place, argument) in rule.head.args().iter().enumerate() {
                if argument.variables().any(|name| lost.contains(name)) {
                    dropped.insert((relations.find(&rule.head)?, place));
                }
            }
        }
        if dropped.len() == before {
            break;
        }
    }

    let mut kept = BTreeSet::new();
    for rule in rules.iter_mut() {
        if !is_affected(rule, vast, &dropped) {
            continue;
        }
        let relation = relations.find(&rule.head)?;
        let head = narrowed(&rule.head, vast, &dropped);
        let is_nested = |literal: &Literal| {
            !matches!(literal, Literal::Holds(_) | Literal::Not(_))
                && (literal.leaves().filter_map(Literal::atom)).any(|(atom, _)| vast.has(atom))
        };
        if rule.body.iter().any(is_nested) || !is_monotone(relation, vast) {
            return None;
        }
        kept.extend((head == rule.head).then_some(relation));
        let lost = lost_variables(rule, vast, &dropped);
        let narrow = |it: &Literal| it.map(&|atom| narrowed(atom, vast, &dropped), &Term::clone);
        let body = (rule.body.iter().filter(|it| !vast.is_test(it)).map(narrow))
            .filter(|literal| literal.variables().all(|name| !lost.contains(name)))
            .collect();
        *rule = Rule { head, body };
    }
    let named = |at: usize| (relations.all[at].name.clone(), relations.all[at].arity);
    Some(RelaxedRelations(kept.into_iter().map(named).collect()))
}

/// The atom without the arguments that are left out. It then has a name that no sheet can write.
fn narrowed(atom: &Term, vast: &Vast, dropped: &Dropped) -> Term {
    let Some(relation) = vast.relations().find(atom) else {
        return atom.clone();
    };
    let stays = |(place, _): &(usize, &Term)| !dropped.contains(&(relation, *place));
    let args = Vec::from_iter(atom.args().iter().enumerate().filter(stays));
    if args.len() == atom.args().len() {
        return atom.clone();
    }
    let name = format!("{} relaxed {relation}", atom.name());
    Term::atom(&name, args.into_iter().map(|(_, arg)| arg.clone()))
}

fn is_affected(rule: &Rule, vast: &Vast, dropped: &Dropped) -> bool {
    let mut atoms = rule.atoms().map(|(atom, _)| atom).chain([&rule.head]);
    atoms.any(|atom| vast.has(atom) || narrowed(atom, vast, dropped) != *atom)
}

/// The variables that a positive atom binds, but none that stays.
fn lost_variables(rule: &Rule, vast: &Vast, dropped: &Dropped) -> BTreeSet<Symbol> {
    let positive = || rule.atoms().filter(|(_, negated)| !negated).map(|it| it.0);
    let mut lost = BTreeSet::from_iter(positive().flat_map(Term::variables).cloned());
    for atom in positive().filter(|atom| !vast.has(atom)) {
        for name in narrowed(atom, vast, dropped).variables() {
            lost.remove(name);
        }
    }
    lost
}

/// Whether a relation is the sheet's own, depends on the state alone, and on that through no negation.
fn is_monotone(relation: usize, vast: &Vast) -> bool {
    let (relations, rules) = (vast.relations(), vast.rules.rules());
    let own = &relations.all[relation];
    let below = relations.below(relation).flat_map(|it| &it.rules);
    own.level == Level::State
        && own.inputs == 0
        && !own.is_queried()
        && (below.flat_map(|&at| rules[at].atoms()))
            .all(|(atom, negated)| !negated || vast.rules.is_static(atom))
}

impl RelaxedRelations {
    /// Fails unless the ground rules give these relations the meaning that they have in the `sheet`.
    pub(in crate::ground) fn prove(
        &self,
        sheet: &Rules,
        holds: Functor,
        atoms: &mut Atoms,
        instances: &Instances,
        meter: &Meter,
    ) -> Compiling<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        let interpreter = Interpreter::new(sheet, Default::default());
        let numbered = instances.heads.iter().copied().zip(0..);
        let rules = Lists::grouped(instances.atom_count, numbered);
        let unproved = || CompileError::Ungroundable("a static relation is too large".into());
        for (name, arity) in &self.0 {
            let relation = (atoms.terms).functor_for(name, Some(*arity).filter(|&it| it > 0));
            let terms = &atoms.terms;
            let is_fluent = |it| (it as usize) < terms.len() && terms.functor(it) == holds;
            for &atom in atoms.of(relation) {
                let states = implicants(atom, instances, &rules, is_fluent, meter);
                for state in states.ok_or_else(unproved)? {
                    meter.check(0)?;
                    let fluent = |&it: &GroundAtom| terms.to_term(terms.args(it)[0]);
                    let state = Vec::from_iter(state.iter().map(fluent));
                    if interpreter.query(&state, &terms.to_term(atom)).is_empty() {
                        return Err(unproved());
                    }
                }
            }
        }
        Ok(())
    }
}

/// The smallest sets of fluents from which an atom follows, if it depends on at most 128.
fn implicants(
    root: GroundAtom,
    instances: &Instances,
    rules: &Lists<u32>,
    is_fluent: impl Fn(GroundAtom) -> bool,
    meter: &Meter,
) -> Option<Vec<Vec<GroundAtom>>> {
    let mut readers = FxHashMap::<GroundAtom, Vec<u32>>::from_iter([(root, Vec::new())]);
    let (mut pending, mut fluents, mut queue) = (vec![root], Vec::new(), BinaryHeap::new());
    while let Some(atom) = pending.pop() {
        if is_fluent(atom) {
            queue.push((Reverse(1), atom, 1u128.checked_shl(fluents.len() as u32)?));
            fluents.push(atom);
        }
        for &rule in rules.get(atom as usize) {
            let body = instances.bodies.get(rule as usize);
            queue.extend(body.is_empty().then_some((Reverse(0), atom, 0)));
            for condition in body {
                if condition.is_negated() {
                    return None;
                }
                pending.extend(Some(condition.atom()).filter(|it| !readers.contains_key(it)));
                readers.entry(condition.atom()).or_default().push(rule);
            }
        }
    }

    let (mut found, mut tried) = (FxHashMap::<GroundAtom, Vec<u128>>::default(), 0);
    while let Some((_, atom, set)) = queue.pop() {
        meter.tick().ok()?;
        let known = found.entry(atom).or_default();
        if known.iter().any(|smaller| smaller & !set == 0) {
            continue;
        }
        known.push(set);
        for &rule in &readers[&atom] {
            let mut sets = vec![set];
            let body = instances.bodies.get(rule as usize);
            for other in body.iter().filter(|it| it.atom() != atom) {
                let others = found.get(&other.atom()).map_or(&[][..], Vec::as_slice);
                tried += sets.len() * others.len();
                if tried > MAX_TRIED {
                    return None;
                }
                sets = Vec::from_iter(sets.iter().flat_map(|a| others.iter().map(move |b| a | b)));
            }
            let head = instances.heads[rule as usize];
            queue.extend(sets.iter().map(|&it| (Reverse(it.count_ones()), head, it)));
        }
    }
    let listed = |set: u128| {
        let members = (0..fluents.len()).filter(|at| set >> at & 1 == 1);
        members.map(|at| fluents[at]).collect()
    };
    Some(
        found
            .remove(&root)
            .into_iter()
            .flatten()
            .map(listed)
            .collect(),
    )
}
