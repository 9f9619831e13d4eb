//! A domain and a problem, checked, in the dialect of Contingent-FF (Hoffmann and Brafman, 2005).

use rustc_hash::FxHashMap;

use super::sexp::Expression;
use crate::Error;

/// A parameter by its place among those in scope, or an object by its number.
#[derive(Clone, Copy)]
pub(super) enum Argument {
    Parameter(usize),
    Object(usize),
}

/// The objects that each of some variables ranges over.
pub(super) type Ranges = Vec<Vec<usize>>;

/// A condition, an effect or a part of the initial state.
pub(super) enum Lifted {
    Atom(usize, Vec<Argument>),
    Equal(Argument, Argument),
    Not(Box<Lifted>),
    And(Vec<Lifted>),
    ForAll(Ranges, Box<Lifted>),
    When(Box<Lifted>, Box<Lifted>),
    OneOf(Vec<Lifted>),
    Unknown(Box<Lifted>),
}

pub(super) struct ActionSchema<'a> {
    pub source: &'a Expression<'a>,
    pub name: &'a str,
    pub parameters: Ranges,
    pub precondition: Lifted,
    pub effect: Lifted,
    pub observed: Option<Lifted>,
}

#[derive(Default)]
pub(super) struct Description<'a> {
    pub objects: Vec<&'a str>,
    pub predicates: Vec<(&'a str, usize)>,
    pub schemas: Vec<ActionSchema<'a>>,
    pub initial: Vec<Lifted>,
    pub goal: Option<(Lifted, &'a Expression<'a>)>,
    numbers: FxHashMap<&'a str, usize>,
    /// Each object with a type of it, and each type with a parent.
    types: Vec<(usize, &'a str)>,
    parents: Vec<(&'a str, &'a str)>,
}

#[derive(Clone, Copy, PartialEq)]
enum PddlPlace {
    Condition,
    Effect,
    Initial,
}

fn unsupported(place: &Expression, what: &str) -> Error {
    place.error(format!("{what} is not supported"))
}

fn not(formula: Lifted) -> Lifted {
    Lifted::Not(Box::new(formula))
}

/// `a b - t c`: each name with its types.
fn typed<'a>(
    mut items: &'a [Expression<'a>],
) -> Result<Vec<(&'a Expression<'a>, Vec<&'a str>)>, Error> {
    let (mut names, mut untyped): (Vec<(_, Vec<&str>)>, _) = (Vec::new(), 0);
    while let [first, rest @ ..] = items {
        items = rest;
        if first.is_list() {
            return Err(first.error("expected a name"));
        }
        if first.word != "-" {
            names.push((first, vec!["object"]));
            continue;
        }
        let kind = items
            .split_off_first()
            .ok_or_else(|| first.error("expected a type after `-`"))?;
        let kinds = match kind.form() {
            ("either", kinds) => kinds,
            _ if kind.is_list() => return Err(kind.error("expected a type")),
            _ => std::slice::from_ref(kind),
        };
        for (_, own) in &mut names[untyped..] {
            *own = kinds.iter().map(|kind| kind.word.as_str()).collect();
        }
        untyped = names.len();
    }
    Ok(names)
}

pub(super) fn read<'a>(
    domain: &'a Expression<'a>,
    problem: &'a Expression<'a>,
) -> Result<Description<'a>, Error> {
    let mut sections = Vec::new();
    for (text, kind) in [(domain, "domain"), (problem, "problem")] {
        match text.form().1 {
            [head, rest @ ..] if head.form().0 == kind => sections.extend(rest),
            _ => return Err(text.error(format!(
                "expected `(define ({kind} NAME) ...)`: the domain comes first, then the problem"
            ))),
        }
    }
    let mut description = Description::default();
    sections
        .iter()
        .try_for_each(|section| description.declare(section))?;
    sections
        .iter()
        .try_for_each(|section| description.define(section))?;
    match description.goal {
        Some(_) => Ok(description),
        None => Err(problem.error("the problem has no :goal")),
    }
}

impl<'a> Description<'a> {
    fn declare(&mut self, section: &'a Expression<'a>) -> Result<(), Error> {
        match section.form() {
            (":types", names) => {
                for (name, parents) in typed(names)? {
                    self.parents.extend(
                        parents
                            .into_iter()
                            .map(|parent| (name.word.as_str(), parent)),
                    );
                }
            }
            (":constants" | ":objects", names) => {
                for (name, kinds) in typed(names)? {
                    let number = *self.numbers.entry(&name.word).or_insert_with(|| {
                        self.objects.push(&name.word);
                        self.objects.len() - 1
                    });
                    self.types
                        .extend(kinds.into_iter().map(|kind| (number, kind)));
                }
            }
            (":predicates", predicates) => {
                for (name, parameters) in predicates.iter().map(Expression::form) {
                    self.predicates.push((name, typed(parameters)?.len()));
                }
            }
            (":requirements" | ":domain" | ":action" | ":init" | ":goal", _) => {}
            ("", _) => return Err(section.error("expected a section such as `(:action ...)`")),
            (other, _) => return Err(unsupported(section, &format!("the section {other}"))),
        }
        Ok(())
    }

    fn define(&mut self, section: &'a Expression<'a>) -> Result<(), Error> {
        match section.form() {
            (":action", [name, parts @ ..]) if !name.is_list() => {
                self.action(section, &name.word, parts)?
            }
            (":init", parts) => {
                self.initial
                    .extend(self.formulas(parts, &[], PddlPlace::Initial)?)
            }
            (":goal", [goal]) => {
                self.goal = Some((self.formula(goal, &[], PddlPlace::Condition)?, section))
            }
            (":action", _) => return Err(section.error("expected the action's name")),
            (":goal", _) => return Err(section.error("expected one formula as the goal")),
            _ => {}
        }
        Ok(())
    }

    fn action(
        &mut self,
        source: &'a Expression<'a>,
        name: &'a str,
        parts: &'a [Expression<'a>],
    ) -> Result<(), Error> {
        let nothing = || Lifted::And(Vec::new());
        let mut schema = ActionSchema {
            source,
            name,
            parameters: Vec::new(),
            precondition: nothing(),
            effect: nothing(),
            observed: None,
        };
        let mut scope = Vec::new();
        for pair in parts.chunks(2) {
            match (pair[0].word.as_str(), pair.get(1)) {
                ("", _) if schema.observed.is_some() => {
                    return Err(unsupported(&pair[0], "observing several atoms at once"));
                }
                (":parameters", Some(list)) => schema.parameters = self.bind(list, &mut scope)?,
                (":precondition", Some(value)) => {
                    schema.precondition = self.formula(value, &scope, PddlPlace::Condition)?
                }
                (":effect", Some(value)) => {
                    schema.effect = self.formula(value, &scope, PddlPlace::Effect)?
                }
                (":observe", Some(value)) if value.form().0 == "and" && value.items.len() > 2 => {
                    return Err(unsupported(value, "observing several atoms at once"));
                }
                (":observe", Some(value)) => {
                    schema.observed = Some(self.formula(value, &scope, PddlPlace::Condition)?)
                }
                (key, Some(_)) if key.starts_with(':') => {
                    return Err(unsupported(&pair[0], &format!("{key} in an action")));
                }
                _ => {
                    return Err(pair[0].error(
                        "expected :parameters, :precondition, :effect or :observe, and a value",
                    ));
                }
            }
        }
        self.schemas.push(schema);
        Ok(())
    }

    /// Brings a list of variables into scope, and gives their ranges.
    fn bind(&self, list: &'a Expression<'a>, scope: &mut Vec<&'a str>) -> Result<Ranges, Error> {
        let range = |(variable, mut kinds): (&'a Expression<'a>, Vec<&'a str>)| {
            let is_known = |kind: &&str| {
                *kind == "object"
                    || self.types.iter().any(|own| own.1 == *kind)
                    || self
                        .parents
                        .iter()
                        .any(|pair| [pair.0, pair.1].contains(kind))
            };
            if let Some(kind) = kinds.iter().find(|kind| !is_known(kind)) {
                return Err(variable.error(format!("unknown type {kind}")));
            }
            scope.push(&variable.word);
            while let Some(&(child, _)) = self
                .parents
                .iter()
                .find(|pair| kinds.contains(&pair.1) && !kinds.contains(&pair.0))
            {
                kinds.push(child);
            }
            let members = self
                .types
                .iter()
                .filter(|own| kinds.contains(&own.1) || kinds.contains(&"object"));
            let mut objects: Vec<usize> = members.map(|own| own.0).collect();
            objects.sort_unstable();
            objects.dedup();
            Ok(objects)
        };
        typed(&list.items)?.into_iter().map(range).collect()
    }

    fn formulas(
        &self,
        parts: &'a [Expression<'a>],
        scope: &[&'a str],
        position: PddlPlace,
    ) -> Result<Vec<Lifted>, Error> {
        parts
            .iter()
            .map(|part| self.formula(part, scope, position))
            .collect()
    }

    fn formula(
        &self,
        text: &'a Expression<'a>,
        scope: &[&'a str],
        position: PddlPlace,
    ) -> Result<Lifted, Error> {
        use PddlPlace::{Condition, Effect, Initial};
        let inner = |part, position| self.formula(part, scope, position);
        let (name, parts) = text.form();
        let declared = |arity: Option<usize>| {
            self.predicates
                .iter()
                .position(|own| own.0 == name && arity.is_none_or(|arity| own.1 == arity))
        };
        if let Some(predicate) =
            declared(Some(parts.len())).filter(|_| !parts.iter().any(Expression::is_list))
        {
            let arguments = parts.iter().map(|part| self.argument(part, scope));
            return Ok(Lifted::Atom(
                predicate,
                arguments.collect::<Result<_, _>>()?,
            ));
        }
        Ok(match (name, parts, position) {
            _ if !text.is_list() => {
                return Err(text.error(format!(
                    "expected a formula in brackets, found {}",
                    text.word
                )));
            }
            ("", [], _) if text.items.is_empty() => Lifted::And(Vec::new()),
            ("and", _, _) => Lifted::And(self.formulas(parts, scope, position)?),
            ("not", [part], Effect) => match inner(part, Effect)? {
                atom @ Lifted::Atom(..) => not(atom),
                _ => return Err(part.error("an effect can negate only an atom")),
            },
            ("not", [part], _) => not(inner(part, position)?),
            ("or", _, Condition | Initial) => not(Lifted::And(
                self.formulas(parts, scope, position)?
                    .into_iter()
                    .map(not)
                    .collect(),
            )),
            ("imply", [this, that], Condition | Initial) => not(Lifted::And(vec![
                inner(this, position)?,
                not(inner(that, position)?),
            ])),
            ("oneof", _, Condition | Initial) => {
                Lifted::OneOf(self.formulas(parts, scope, position)?)
            }
            ("unknown", [atom], Initial) => Lifted::Unknown(Box::new(inner(atom, Condition)?)),
            ("when", [condition, effect], Effect) => Lifted::When(
                Box::new(inner(condition, Condition)?),
                Box::new(inner(effect, Effect)?),
            ),
            ("forall", [variables, body], _)
            | ("exists", [variables, body], Condition | Initial) => {
                let mut scope = scope.to_vec();
                let (ranges, body) = (
                    self.bind(variables, &mut scope)?,
                    self.formula(body, &scope, position)?,
                );
                match name {
                    "forall" => Lifted::ForAll(ranges, Box::new(body)),
                    _ => not(Lifted::ForAll(ranges, Box::new(not(body)))),
                }
            }
            ("=", [this, that], Condition) if !this.is_list() && !that.is_list() => {
                Lifted::Equal(self.argument(this, scope)?, self.argument(that, scope)?)
            }
            ("oneof" | "or" | "nondet", _, Effect) => {
                return Err(unsupported(
                    text,
                    &format!("a nondeterministic effect ({name})"),
                ));
            }
            ("probabilistic" | "preference", _, _) => {
                return Err(unsupported(text, &format!("`{name}`")));
            }
            (
                "=" | "<" | ">" | "<=" | ">=" | "increase" | "decrease" | "assign" | "scale-up"
                | "scale-down",
                _,
                _,
            ) => {
                return Err(unsupported(text, &format!("a numeric expression ({name})")));
            }
            ("not" | "imply" | "unknown" | "when" | "forall" | "exists" | "", _, _) => {
                return Err(text.error(format!(
                    "`({name} ...)` has the wrong form, or cannot stand here"
                )));
            }
            _ => {
                return Err(text.error(match declared(None) {
                    Some(predicate) => format!(
                        "{name} takes {} names as its arguments",
                        self.predicates[predicate].1
                    ),
                    None => format!("unknown predicate {name}"),
                }));
            }
        })
    }

    fn argument(&self, text: &Expression, scope: &[&str]) -> Result<Argument, Error> {
        let parameter = scope
            .iter()
            .rposition(|name| *name == text.word)
            .map(Argument::Parameter);
        let found = parameter.or_else(|| {
            self.numbers
                .get(text.word.as_str())
                .copied()
                .map(Argument::Object)
        });
        let kind = if text.word.starts_with('?') {
            "variable"
        } else {
            "object"
        };
        found.ok_or_else(|| text.error(format!("unknown {kind} {}", text.word)))
    }
}
