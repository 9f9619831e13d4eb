//! Whether every variable gets a value.
//!
//! GDL wants each variable bound by a positive condition of its own rule. Real sheets also leave
//! that to the caller, which is worth a warning. Only a variable that nobody binds is an error.

use rustc_hash::FxHashSet;

use super::relations::Relations;
use crate::ast::Literal;
use crate::read::Sheet;
use crate::{Diagnostic, Severity, Symbol, Term};

pub(super) type Variables<'a> = FxHashSet<&'a Symbol>;

/// How many variables of one rule are looked into.
const MAX_REPORTED: usize = 16;

/// A manager asks for these once for each role, so the role is bound though the rule does not say so.
pub(super) const ASKED_BY_ROLE: [&str; 4] = ["legal", "goal", "sees", "input"];

/// Adds the `(role ?r)` that such rules leave out.
pub(super) fn bind_roles(sheet: &mut Sheet, report: &mut Vec<Diagnostic>) {
    for (rule, source) in sheet.rules.iter_mut().zip(&sheet.sources) {
        let [role @ Term::Variable(name), _] = rule.head.args() else {
            continue;
        };
        if !ASKED_BY_ROLE.contains(&rule.head.name().as_str())
            || bound_by(&rule.body, Variables::default()).contains(name)
        {
            continue;
        }
        let message = format!("unsafe variable `{role}`: no positive condition binds it");
        let note = format!("it is taken to be each role in turn; add `(role {role})` to say so");
        let warning = Diagnostic::warning(source.span_of(role), message).with_note(note);
        report.extend((!sheet.is_epilog).then_some(warning));
        rule.body
            .insert(0, Literal::Holds(Term::compound("role", [role.clone()])));
    }
}

/// Reports the variables that break the letter of GDL, and those that stay `unbound` in their rules.
pub(super) fn check(
    sheet: &Sheet,
    relations: &Relations,
    unbound: &[(usize, Symbol)],
    report: &mut Vec<Diagnostic>,
) {
    let mut add = |rule: usize, name: &Symbol, severity, note| {
        let variable = Term::Variable(name.clone());
        let message = format!(
            "unsafe variable `{variable}` in a rule for `{}`: no positive condition binds it",
            sheet.rules[rule].head.name()
        );
        let span = sheet.sources[rule].span_of(&variable);
        report.push(Diagnostic::new(severity, span, message).with_note(note));
    };
    let mut seen = FxHashSet::default();
    for (rule, name) in unbound {
        let note = if bound_by(&sheet.rules[*rule].body, Variables::default()).contains(name) {
            "the rules of the relation that it is passed to do not bind it either"
        } else {
            "it has no value where one is needed: in the head, in `distinct`, or in a call"
        };
        if seen.insert((*rule, name)) {
            add(*rule, name, Severity::Error, note);
        }
    }
    // Epilog is run from the top down, so there it is the custom.
    for (index, rule) in sheet.rules.iter().enumerate().filter(|_| !sheet.is_epilog) {
        let own = bound_by(&rule.body, Variables::default());
        let in_head: Variables = rule.head.variables().collect();
        let suspects = rule.variables().filter(|name| !own.contains(name));
        for name in suspects
            .filter(|&name| seen.insert((index, name)))
            .take(MAX_REPORTED)
        {
            let note = match (in_head.contains(name), only_negated(&rule.body, name)) {
                (false, false) => continue,
                _ if !relations.of(&rule.head).used => "no match uses this rule",
                (true, _) => "this works only where its caller binds it",
                (false, true) => "under `not` it is read as \"for no value\"",
            };
            add(index, name, Severity::Warning, note);
        }
    }
}

fn only_negated(body: &[Literal], name: &Symbol) -> bool {
    let mut atoms = body.iter().flat_map(Literal::leaves);
    !atoms.any(
        |leaf| matches!(leaf, Literal::Holds(atom) if atom.variables().any(|other| other == name)),
    )
}

/// A variable that a comparison needs, and that has no value there.
pub(super) fn lacking<'a>(body: &'a [Literal], bound: &Variables<'a>) -> Option<&'a Symbol> {
    body.iter().find_map(|literal| match literal {
        Literal::Distinct(..) | Literal::Same(..) | Literal::Computes(..) => {
            literal.variables().find(|name| !bound.contains(name))
        }
        // A variable that only some branches bind may be needed by just those.
        Literal::Or(branches) => branches
            .iter()
            .find_map(|branch| lacking(branch, &bound_by(branch, among(branch, bound)))),
        Literal::Holds(_) | Literal::Not(_) => None,
    })
}

fn among<'a>(body: &'a [Literal], bound: &Variables<'a>) -> Variables<'a> {
    body.iter()
        .flat_map(Literal::variables)
        .filter(|name| bound.contains(name))
        .collect()
}

/// The variables that have a value after a conjunction, if every atom binds its own.
pub(super) fn bound_by<'a>(body: &'a [Literal], mut bound: Variables<'a>) -> Variables<'a> {
    let mut waiting: Vec<&Literal> = body.iter().collect();
    loop {
        let before = bound.len();
        waiting.retain(|literal| !bind(literal, &mut bound));
        if bound.len() == before || waiting.is_empty() {
            return bound;
        }
    }
}

/// Adds what a literal binds now, and tells whether it has nothing more to give.
pub(super) fn bind<'a>(literal: &'a Literal, bound: &mut Variables<'a>) -> bool {
    let is_bound = |term: &Term| term.variables().all(|name| bound.contains(name));
    let ready = match literal {
        Literal::Not(_) | Literal::Distinct(..) => return true,
        Literal::Holds(_) => true,
        Literal::Same(left, right) => is_bound(left) || is_bound(right),
        Literal::Computes(_, inputs, _) => inputs.iter().all(is_bound),
        Literal::Or(branches) => {
            let each = branches
                .iter()
                .map(|branch| bound_by(branch, among(branch, bound)));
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
