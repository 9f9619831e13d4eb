//! Whether every variable gets a value.
//!
//! GDL wants each variable bound by a positive condition of its own rule. Real sheets also leave
//! that to the caller, which works as long as every caller does bind it. So a rule's unbound head
//! variables become the *inputs* of its relation, and only a variable that nobody binds is an error.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::relations::{QUERIED, Relations};
use crate::read::Sheet;
use crate::rules::{Literal, Rule};
use crate::{Diagnostic, Severity, Symbol, Term};

type Variables<'a> = FxHashSet<&'a Symbol>;

/// How many variables of one rule are looked into, the worst first.
const MAX_REPORTED: usize = 16;

/// A manager asks for these once for each role, so the role is bound though the rule does not say so.
const ASKED_BY_ROLE: [&str; 4] = ["legal", "goal", "sees", "input"];

/// Adds the `(role ?r)` that such rules leave out.
pub(super) fn bind_roles(sheet: &mut Sheet, report: &mut Vec<Diagnostic>) {
    for (rule, source) in sheet.rules.iter_mut().zip(&sheet.sources) {
        let [role @ Term::Variable(name), _] = rule.head.args() else {
            continue;
        };
        if !ASKED_BY_ROLE.contains(&rule.head.name().as_str())
            || bound_by(&rule.body, Variables::default(), None).contains(name)
        {
            continue;
        }
        let message = format!("unsafe variable `{role}`: no positive condition binds it");
        let note = format!("it is taken to be each role in turn; add `(role {role})` to say so");
        report.push(Diagnostic::warning(source.span_of(role), message).with_note(note));
        rule.body
            .insert(0, Literal::Holds(Term::compound("role", [role.clone()])));
    }
}

/// Finds each relation's inputs, and reports the variables that break the letter of GDL.
pub(super) fn check(sheet: &Sheet, relations: &mut Relations, report: &mut Vec<Diagnostic>) {
    find_inputs(&sheet.rules, relations);
    for (rule, source) in sheet.rules.iter().zip(&sheet.sources) {
        let relation = relations.of(&rule.head);
        let queried = QUERIED.contains(&(relation.name.as_str(), relation.arity));
        let own = bound_by(&rule.body, Variables::default(), None);
        let mut given = Variables::default();
        if !queried {
            given.extend(
                relation
                    .inputs
                    .iter()
                    .flat_map(|&input| rule.head.args()[input].variables()),
            );
        }
        let unbound = unbound(rule, given, relations);
        let in_head: Variables = rule.head.variables().collect();
        let mut seen = Variables::default();
        let suspects = rule
            .variables()
            .filter(|name| unbound.contains(name))
            .chain(rule.variables().filter(|name| !own.contains(name)));
        for name in suspects
            .filter(|&name| seen.insert(name))
            .take(MAX_REPORTED)
        {
            let (severity, note) = match (unbound.contains(name), own.contains(name)) {
                (true, _) if !relation.used => (Severity::Warning, "no match uses this rule"),
                (true, false) => (
                    Severity::Error,
                    "it has no value where one is needed: in the head, in `distinct`, or in a call",
                ),
                (true, true) => (
                    Severity::Error,
                    "the rules of the relation that it is passed to do not bind it either",
                ),
                (false, false) if in_head.contains(name) => (
                    Severity::Warning,
                    "this works only where its caller binds it",
                ),
                (false, false) if only_negated(&rule.body, name) => (
                    Severity::Warning,
                    "under `not` it is read as \"for no value\"",
                ),
                (false, _) => continue,
            };
            let variable = Term::Variable(name.clone());
            let message = format!(
                "unsafe variable `{variable}` in a rule for `{}`: no positive condition binds it",
                relation.name
            );
            report.push(
                Diagnostic::new(severity, source.span_of(&variable), message).with_note(note),
            );
        }
    }
}

fn only_negated(body: &[Literal], name: &Symbol) -> bool {
    let mut atoms = body.iter().flat_map(Literal::leaves);
    !atoms.any(
        |leaf| matches!(leaf, Literal::Holds(atom) if atom.variables().any(|other| other == name)),
    )
}

fn find_inputs(rules: &[Rule], relations: &mut Relations) {
    // Callees come first, so that only recursion makes a relation come up twice.
    let rank = |relations: &Relations, number: usize| (relations.all[number].component, number);
    let mut pending: BTreeSet<_> = (0..relations.all.len())
        .map(|number| rank(relations, number))
        .collect();
    while let Some((_, number)) = pending.pop_first() {
        let relation = &relations.all[number];
        if QUERIED.contains(&(relation.name.as_str(), relation.arity)) {
            continue;
        }
        let mut inputs = relation.inputs.clone();
        for &rule in &relation.rules {
            add_inputs(&rules[rule], relations, &mut inputs);
        }
        if inputs.len() > relation.inputs.len() {
            relations.all[number].inputs = inputs;
            pending.extend(relations.users(number).map(|user| rank(relations, user)));
        }
    }
}

/// Adds arguments of the head, those that help most first, until no more variables can be bound.
fn add_inputs(rule: &Rule, relations: &Relations, inputs: &mut Vec<usize>) {
    let args = rule.head.args();
    loop {
        let given = inputs
            .iter()
            .flat_map(|&input| args[input].variables())
            .collect();
        let unbound = unbound(rule, given, relations);
        let help = |&arg: &usize| {
            args[arg]
                .variables()
                .filter(|name| unbound.contains(name))
                .count()
        };
        let Some(most) = (0..args.len())
            .map(|arg| help(&arg))
            .max()
            .filter(|&most| most > 0)
        else {
            return;
        };
        inputs.extend((0..args.len()).filter(|arg| help(arg) == most));
    }
}

/// The variables that need a value and get none.
fn unbound<'a>(rule: &'a Rule, given: Variables<'a>, relations: &Relations) -> Variables<'a> {
    let bound = bound_by(&rule.body, given, Some(relations));
    let mut unbound: Variables = rule
        .head
        .variables()
        .filter(|name| !bound.contains(name))
        .collect();
    add_unbound(&rule.body, &bound, relations, &mut unbound);
    unbound
}

fn add_unbound<'a>(
    body: &'a [Literal],
    bound: &Variables<'a>,
    relations: &Relations,
    unbound: &mut Variables<'a>,
) {
    for literal in body {
        let needed: Vec<&Term> = match literal {
            Literal::Holds(atom) | Literal::Not(atom) => relations
                .of(atom)
                .inputs
                .iter()
                .map(|&input| &atom.args()[input])
                .collect(),
            Literal::Distinct(left, right) | Literal::Same(left, right) => vec![left, right],
            Literal::Or(branches) => {
                for branch in branches {
                    // A variable that only some branches bind may be needed by just those.
                    let inside = bound_by(branch, among(branch, bound), Some(relations));
                    add_unbound(branch, &inside, relations, unbound);
                }
                continue;
            }
        };
        unbound.extend(
            needed
                .into_iter()
                .flat_map(Term::variables)
                .filter(|name| !bound.contains(name)),
        );
    }
}

fn among<'a>(body: &'a [Literal], bound: &Variables<'a>) -> Variables<'a> {
    body.iter()
        .flat_map(Literal::variables)
        .filter(|name| bound.contains(name))
        .collect()
}

/// The variables that have a value after a conjunction. With `relations`, calls wait for their inputs.
fn bound_by<'a>(
    body: &'a [Literal],
    mut bound: Variables<'a>,
    relations: Option<&Relations>,
) -> Variables<'a> {
    let mut waiting: Vec<&Literal> = body.iter().collect();
    loop {
        let before = bound.len();
        waiting.retain(|literal| !bind(literal, &mut bound, relations));
        if bound.len() == before || waiting.is_empty() {
            return bound;
        }
    }
}

/// Adds what a literal binds now, and tells whether it has nothing more to give.
fn bind<'a>(
    literal: &'a Literal,
    bound: &mut Variables<'a>,
    relations: Option<&Relations>,
) -> bool {
    let is_bound = |term: &Term| term.variables().all(|name| bound.contains(name));
    let ready = match literal {
        Literal::Not(_) | Literal::Distinct(..) => return true,
        Literal::Holds(atom) => relations.is_none_or(|all| {
            all.of(atom)
                .inputs
                .iter()
                .all(|&input| is_bound(&atom.args()[input]))
        }),
        Literal::Same(left, right) => is_bound(left) || is_bound(right),
        Literal::Or(branches) => {
            let each = branches
                .iter()
                .map(|branch| bound_by(branch, among(branch, bound), relations));
            let common = each.reduce(|common, next| &common & &next);
            bound.extend(common.unwrap_or_default());
            return literal.variables().all(|name| bound.contains(name));
        }
    };
    if ready {
        bound.extend(literal.variables());
    }
    ready
}
