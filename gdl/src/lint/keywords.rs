//! The use of GDL's own relations.

use rustc_hash::FxHashSet;

use super::{Linter, MAX_FINDINGS, arguments, nearest};
use crate::check::forbidden_dependency;
use crate::{Diagnostic, Severity, Sexp, Term};

pub(super) const KEYWORDS: [(&str, usize); 11] = [
    ("role", 1),
    ("init", 1),
    ("true", 1),
    ("does", 2),
    ("next", 1),
    ("legal", 2),
    ("goal", 2),
    ("terminal", 0),
    ("sees", 2),
    ("base", 1),
    ("input", 2),
];

/// What must not depend on what, beside `legal` on `does`.
const FORBIDDEN: [(&str, &str); 7] = [
    ("terminal", "does"),
    ("goal", "does"),
    ("init", "true"),
    ("init", "does"),
    ("base", "true"),
    ("input", "true"),
    ("input", "does"),
];

fn keyword(name: &str) -> Option<(&'static str, usize)> {
    KEYWORDS.into_iter().find(|keyword| keyword.0 == name)
}

impl<'a> Linter<'a> {
    pub fn keywords(&mut self) {
        self.keyword_arities();
        self.missing_rules();
        self.role_names();
        self.goal_values();
        for (user, used) in FORBIDDEN
            .into_iter()
            .filter_map(|(user, used)| keyword(user).zip(keyword(used)))
        {
            self.report.extend(forbidden_dependency(
                self.sheet,
                self.relations(),
                user,
                used,
                Severity::Warning,
            ));
        }
        for (rule, source) in self.sentences() {
            for (atom, _) in rule
                .atoms()
                .filter(|(atom, _)| ["init", "next", "sees"].contains(&atom.name().as_str()))
                .take(1)
            {
                if !self.sheet.is_epilog && !["base", "input"].contains(&rule.head.name().as_str())
                {
                    let message =
                        format!("GDL allows `{}` only as the head of a rule", atom.name());
                    self.report
                        .push(Diagnostic::warning(source.span_of(atom), message));
                }
            }
        }
    }

    fn keyword_arities(&mut self) {
        for (atom, source) in self.atoms() {
            if let Some((name, arity)) = keyword(atom.name().as_str())
                .filter(|keyword| keyword.1 != atom.args().len() && !self.is_full())
            {
                let message = format!(
                    "arity clash: `{name}` takes {}, not {}",
                    arguments(arity),
                    atom.args().len()
                );
                self.report.push(
                    Diagnostic::warning(source.span_of(atom), message)
                        .with_note("this is read as another relation, which GDL gives no meaning"),
                );
            }
        }
    }

    fn missing_rules(&mut self) {
        if self.heads("terminal", 0).next().is_none() {
            self.report.push(Diagnostic::error(
                0..0,
                "there is no rule for `terminal`, so a match has no end",
            ));
        }
        let random = Term::constant("random");
        for (role, source) in self
            .heads("role", 1)
            .map(|(head, source)| (&head.args()[0], source))
            .take(256)
        {
            for name in ["legal", "goal"]
                .into_iter()
                .filter(|&name| name == "legal" || *role != random && !self.sheet.is_epilog)
            {
                if !self
                    .heads(name, 2)
                    .any(|(head, _)| !head.args()[0].is_ground() || head.args()[0] == *role)
                {
                    self.report.push(Diagnostic::error(
                        source.span(),
                        format!("no `{name}` rule is for the role `{role}`"),
                    ));
                }
            }
        }
    }

    /// The ground roles that are not declared, each with its atom and its sentence.
    pub fn unknown_roles(
        &self,
    ) -> impl Iterator<Item = (&'a Term, &'a Term, &'a Sexp<'a>)> + use<'a> {
        let roles = self.rules.roles();
        let by_role = self.atoms().filter(|(atom, _)| {
            ["legal", "goal", "does", "sees", "input"]
                .iter()
                .any(|name| atom.is(name, 2))
        });
        by_role
            .map(|(atom, source)| (&atom.args()[0], atom, source))
            .filter(|(role, ..)| role.is_ground() && !roles.contains(role))
    }

    fn role_names(&mut self) {
        let names: Vec<String> = self.rules.roles().iter().map(Term::to_string).collect();
        let mut seen = FxHashSet::default();
        for (role, atom, source) in self
            .unknown_roles()
            .filter(|(role, ..)| seen.insert(*role))
            .take(MAX_FINDINGS)
        {
            let help = match nearest(&role.to_string(), names.iter().map(String::as_str)) {
                Some(other) => format!("did you mean `{other}`?"),
                None => format!("the roles are: {}", names.join(", ")),
            };
            let span = source.find(atom).unwrap_or(source).span_of(role);
            self.report.push(
                Diagnostic::warning(span, format!("`{role}` is not a declared role"))
                    .with_note(help),
            );
        }
    }

    fn goal_values(&mut self) {
        for (value, source) in self
            .heads("goal", 2)
            .map(|(head, source)| (&head.args()[1], source))
            .filter(|(value, _)| value.is_ground())
        {
            let message = match value.to_string().parse::<u8>() {
                Ok(number @ 0..=100) if number.to_string() == value.to_string() => continue,
                Ok(number @ 0..=100) => format!("the goal value `{value}` is read as {number}"),
                _ => format!("the goal value `{value}` is not a whole number from 0 to 100"),
            };
            self.report
                .push(Diagnostic::warning(source.span_of(value), message));
        }
    }
}
