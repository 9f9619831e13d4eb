//! The checks that every sheet must pass, and the rewriting that leaves the engines plain rules.

mod modes;
mod negation;
mod relations;
mod safety;
mod unmoved;

pub(crate) use relations::{Level, Relation, Relations};

use rustc_hash::FxHashSet;

use crate::ast::Rule;
use crate::read::Sheet;
use crate::{Diagnostic, Severity, Term};

/// How many roles a game may have.
const MAX_ROLES: usize = 255;

/// What the checks learn about a sheet.
#[derive(Debug)]
pub(crate) struct Analysis {
    pub roles: Vec<Term>,
    /// What the engines play. No call in them leaves a variable to its caller but as an input.
    pub rules: Vec<Rule>,
    pub relations: Relations,
}

/// Runs the checks whose errors leave a sheet without a meaning, and mends what can be mended.
pub(crate) fn validate(sheet: &mut Sheet, report: &mut Vec<Diagnostic>) -> Analysis {
    let roles = roles(sheet, report);
    safety::bind_roles(sheet, report);
    let relations = Relations::new(&sheet.rules);
    negation::check(sheet, &relations, report);
    report.extend(forbidden_dependency(
        sheet,
        &relations,
        ("legal", 2),
        ("does", 2),
        Severity::Error,
    ));

    let (mut rules, origins) = unmoved::separate(&sheet.rules, &relations);
    let modes = modes::specialize(&mut rules);
    let unbound = modes.unbound.into_iter();
    let unbound: Vec<_> = unbound.map(|(rule, name)| (origins[rule], name)).collect();
    safety::check(sheet, &relations, &unbound, report);
    let mut relations = Relations::new(&rules);
    for (atom, inputs) in modes.inputs {
        if let Some(relation) = relations.find(&atom) {
            relations.all[relation].inputs = inputs;
        }
    }
    Analysis {
        roles,
        rules,
        relations,
    }
}

fn roles(sheet: &Sheet, report: &mut Vec<Diagnostic>) -> Vec<Term> {
    let mut roles = Vec::new();
    let mut seen = FxHashSet::default();
    for (rule, source) in sheet.rules.iter().zip(&sheet.sources) {
        let ("role", [role]) = (rule.head.name().as_str(), rule.head.args()) else {
            continue;
        };
        if !rule.body.is_empty() || !role.is_ground() {
            report.push(Diagnostic::error(
                source.span(),
                "a role must be declared by a fact without variables",
            ));
        } else if !seen.insert(role) {
            report.push(Diagnostic::warning(
                source.span(),
                format!("the role `{role}` is declared twice"),
            ));
        } else if roles.len() == MAX_ROLES {
            report.push(Diagnostic::error(
                source.span(),
                format!("there are more roles than the limit of {MAX_ROLES}"),
            ));
            break;
        } else {
            roles.push(role.clone());
        }
    }
    if roles.is_empty() {
        report.push(Diagnostic::error(0..0, "the sheet declares no role"));
    }
    roles
}

/// Reports the condition through which one relation depends on another that it must not.
pub(crate) fn forbidden_dependency(
    sheet: &Sheet,
    relations: &Relations,
    user: (&str, usize),
    used: (&str, usize),
    severity: Severity,
) -> Option<Diagnostic> {
    let chain = relations.chain(
        relations.named(user.0, user.1)?,
        relations.named(used.0, used.1)?,
    )?;
    let mut rules = relations.all[chain[0]].rules.iter();
    let span = rules.find_map(|&rule| {
        let (atom, _) = sheet.rules[rule]
            .atoms()
            .find(|(atom, _)| relations.find(atom) == chain.get(1).copied())?;
        Some(sheet.sources[rule].span_of(atom))
    })?;
    let names: Vec<&str> = chain
        .iter()
        .map(|&link| relations.all[link].name.as_str())
        .collect();
    let message = format!("`{}` depends on `{}`, which GDL forbids", user.0, used.0);
    Some(
        Diagnostic::new(severity, span, message)
            .with_note(format!("the chain is {}", names.join(" <- "))),
    )
}
