//! Grounding: the instances of the actions, with all that never changes folded away.

use rustc_hash::{FxHashMap, FxHashSet};

use super::pddl::{ActionSchema, Argument, Description, Lifted};
use crate::Error;

/// The most bindings of variables that are tried, and the most fluents and actions.
const MAX_BINDINGS: usize = 50_000_000;
const MAX_FLUENTS: usize = 100_000;
const MAX_ACTIONS: usize = 500_000;

/// A formula over the numbers of fluents.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Formula {
    Constant(bool),
    Fluent(usize),
    Not(Box<Formula>),
    And(Vec<Formula>),
    OneOf(Vec<Formula>),
}

impl Formula {
    fn and(parts: impl IntoIterator<Item = Formula>) -> Formula {
        let mut parts: Vec<Formula> = parts
            .into_iter()
            .filter(|part| *part != Formula::Constant(true))
            .collect();
        match parts.len() {
            0 => Formula::Constant(true),
            1 => parts.remove(0),
            _ if parts.contains(&Formula::Constant(false)) => Formula::Constant(false),
            _ => Formula::And(parts),
        }
    }

    pub fn fluents(&self, found: &mut Vec<usize>) {
        match self {
            Formula::Constant(_) => {}
            Formula::Fluent(fluent) => found.push(*fluent),
            Formula::Not(part) => part.fluents(found),
            Formula::And(parts) | Formula::OneOf(parts) => {
                parts.iter().for_each(|part| part.fluents(found))
            }
        }
    }
}

#[derive(Debug)]
pub(super) struct GroundAction {
    pub name: String,
    pub precondition: Formula,
    /// Each a condition, a fluent and its new value.
    pub effects: Vec<(Formula, usize, bool)>,
    /// What it senses, after its effects.
    pub observed: Option<Formula>,
}

/// A planning problem with its domain, ground.
#[derive(Debug)]
pub struct PlanningTask {
    /// Each fluent's value at first, unless it is left to the constraints.
    pub(super) initially: Vec<Option<bool>>,
    pub(super) constraints: Vec<Formula>,
    pub(super) actions: Vec<GroundAction>,
    pub(super) goal: Formula,
}

/// A predicate's number, and then those of its arguments.
type GroundAtom = Vec<usize>;

#[derive(Default)]
struct Grounder {
    changing: FxHashSet<usize>,
    /// The atoms that the initial state lists as true or false, or leaves open.
    listed: FxHashMap<GroundAtom, Option<bool>>,
    /// Whether new atoms are those of a constraint, and so are open.
    is_opening: bool,
    fluents: FxHashMap<GroundAtom, usize>,
    initially: Vec<Option<bool>>,
    bound: Vec<usize>,
    bindings: usize,
}

pub(super) fn ground(description: &Description) -> Result<PlanningTask, Error> {
    let mut grounder = Grounder::default();
    description
        .schemas
        .iter()
        .for_each(|schema| note_changes(&schema.effect, &mut grounder.changing));
    let mut parts = Vec::new();
    description
        .initial
        .iter()
        .for_each(|part| conjuncts(part, &mut parts));
    let mut constraints = Vec::new();
    parts.retain(|part| {
        let (atom, value) = match part {
            Lifted::Not(inner) => (&**inner, false),
            _ => (*part, true),
        };
        let Lifted::Atom(predicate, arguments) = atom else {
            return true;
        };
        let earlier = grounder
            .listed
            .insert(grounder.atom(*predicate, arguments), Some(value));
        constraints.extend((earlier == Some(Some(!value))).then_some(Formula::Constant(false)));
        false
    });
    grounder.is_opening = true;
    constraints.extend(parts.into_iter().map(|part| grounder.formula(part)));
    grounder.is_opening = false;
    let mut actions = Vec::new();
    for schema in &description.schemas {
        let mut tests = Vec::new();
        conjuncts(&schema.precondition, &mut tests);
        grounder.instances(description, schema, &tests, &mut actions);
        grounder.check(actions.len(), schema.source)?;
    }
    let (goal, source) = description
        .goal
        .as_ref()
        .expect("the reader demands a goal");
    let goal = grounder.formula(goal);
    grounder.check(actions.len(), source)?;
    Ok(PlanningTask {
        initially: grounder.initially,
        constraints,
        actions,
        goal,
    })
}

fn conjuncts<'a>(formula: &'a Lifted, found: &mut Vec<&'a Lifted>) {
    match formula {
        Lifted::And(parts) => parts.iter().for_each(|part| conjuncts(part, found)),
        _ => found.push(formula),
    }
}

fn note_changes(effect: &Lifted, changing: &mut FxHashSet<usize>) {
    match effect {
        Lifted::Atom(predicate, _) => drop(changing.insert(*predicate)),
        Lifted::Not(inner) | Lifted::ForAll(_, inner) | Lifted::When(_, inner) => {
            note_changes(inner, changing)
        }
        Lifted::And(parts) => parts.iter().for_each(|part| note_changes(part, changing)),
        _ => {}
    }
}

impl Grounder {
    fn check(&self, actions: usize, place: &super::sexp::Expression) -> Result<(), Error> {
        let limits = [
            (self.bindings, MAX_BINDINGS, "bindings to try"),
            (self.initially.len(), MAX_FLUENTS, "fluents"),
            (actions, MAX_ACTIONS, "ground actions"),
        ];
        match limits.into_iter().find(|(count, most, _)| count > most) {
            Some((_, most, what)) => Err(place.error(format!(
                "the problem is too large: it has over {most} {what}"
            ))),
            None => Ok(()),
        }
    }

    fn is_spent(&mut self) -> bool {
        self.bindings += 1;
        self.bindings > MAX_BINDINGS || self.initially.len() > MAX_FLUENTS
    }

    fn object(&self, argument: Argument) -> usize {
        match argument {
            Argument::Parameter(place) => self.bound[place],
            Argument::Object(object) => object,
        }
    }

    fn atom(&self, predicate: usize, arguments: &[Argument]) -> GroundAtom {
        [predicate]
            .into_iter()
            .chain(arguments.iter().map(|&argument| self.object(argument)))
            .collect()
    }

    fn fluent(&mut self, atom: GroundAtom) -> Formula {
        if self.is_opening {
            self.listed.entry(atom.clone()).or_insert(None);
        }
        match self.listed.get(&atom).copied().unwrap_or(Some(false)) {
            Some(value) if !self.changing.contains(&atom[0]) => Formula::Constant(value),
            value => Formula::Fluent(*self.fluents.entry(atom).or_insert_with(|| {
                self.initially.push(value);
                self.initially.len() - 1
            })),
        }
    }

    fn for_all(&mut self, ranges: &[Vec<usize>], visit: &mut dyn FnMut(&mut Grounder)) {
        let Some((range, rest)) = ranges.split_first() else {
            return visit(self);
        };
        for &object in range {
            if self.is_spent() {
                return;
            }
            self.bound.push(object);
            self.for_all(rest, visit);
            self.bound.pop();
        }
    }

    fn formula(&mut self, lifted: &Lifted) -> Formula {
        match lifted {
            Lifted::Atom(predicate, arguments) => self.fluent(self.atom(*predicate, arguments)),
            Lifted::Equal(this, that) => {
                Formula::Constant(self.object(*this) == self.object(*that))
            }
            Lifted::Not(inner) => match self.formula(inner) {
                Formula::Constant(value) => Formula::Constant(!value),
                Formula::Not(inner) => *inner,
                other => Formula::Not(Box::new(other)),
            },
            Lifted::And(parts) => Formula::and(parts.iter().map(|part| self.formula(part))),
            Lifted::OneOf(parts) => {
                Formula::OneOf(parts.iter().map(|part| self.formula(part)).collect())
            }
            Lifted::ForAll(ranges, body) => {
                let mut parts = Vec::new();
                self.for_all(ranges, &mut |grounder| {
                    parts.extend(
                        Some(grounder.formula(body))
                            .filter(|part| *part != Formula::Constant(true)),
                    )
                });
                Formula::and(parts)
            }
            Lifted::Unknown(inner) | Lifted::When(inner, _) => {
                self.formula(inner);
                Formula::Constant(true)
            }
        }
    }

    fn effects(
        &mut self,
        lifted: &Lifted,
        condition: &Formula,
        found: &mut Vec<(Formula, usize, bool)>,
    ) {
        match lifted {
            _ if *condition == Formula::Constant(false) => {}
            Lifted::And(parts) => parts
                .iter()
                .for_each(|part| self.effects(part, condition, found)),
            Lifted::ForAll(ranges, body) => self.for_all(ranges, &mut |grounder| {
                grounder.effects(body, condition, found)
            }),
            Lifted::When(more, body) => {
                let both = Formula::and([condition.clone(), self.formula(more)]);
                self.effects(body, &both, found);
            }
            literal => {
                let (formula, mut fluents) = (self.formula(literal), Vec::new());
                formula.fluents(&mut fluents);
                found.extend(fluents.first().map(|&fluent| {
                    (
                        condition.clone(),
                        fluent,
                        matches!(formula, Formula::Fluent(_)),
                    )
                }));
            }
        }
    }

    /// Whether a literal of a precondition is false for good under the parameters bound so far.
    fn refutes(&self, test: &Lifted, value: bool) -> bool {
        let is_bound = |argument: &Argument| !matches!(argument, Argument::Parameter(place) if *place >= self.bound.len());
        match test {
            Lifted::Not(inner) => self.refutes(inner, !value),
            Lifted::Equal(this, that) if is_bound(this) && is_bound(that) => {
                (self.object(*this) == self.object(*that)) != value
            }
            Lifted::Atom(predicate, arguments)
                if !self.changing.contains(predicate) && arguments.iter().all(is_bound) =>
            {
                self.listed
                    .get(&self.atom(*predicate, arguments))
                    .copied()
                    .unwrap_or(Some(false))
                    == Some(!value)
            }
            _ => false,
        }
    }

    fn instances(
        &mut self,
        description: &Description,
        schema: &ActionSchema,
        tests: &[&Lifted],
        found: &mut Vec<GroundAction>,
    ) {
        if found.len() > MAX_ACTIONS || tests.iter().any(|test| self.refutes(test, true)) {
            return;
        }
        if let Some(range) = schema.parameters.get(self.bound.len()) {
            return self.for_all(std::slice::from_ref(range), &mut |grounder| {
                grounder.instances(description, schema, tests, found)
            });
        }
        let words: Vec<&str> = [schema.name]
            .into_iter()
            .chain(self.bound.iter().map(|&object| description.objects[object]))
            .collect();
        let (precondition, mut effects) = (self.formula(&schema.precondition), Vec::new());
        if precondition != Formula::Constant(false) {
            self.effects(&schema.effect, &Formula::Constant(true), &mut effects);
            let observed = schema
                .observed
                .as_ref()
                .map(|observed| self.formula(observed));
            found.push(GroundAction {
                name: format!("({})", words.join(" ")),
                precondition,
                effects,
                observed,
            });
        }
    }
}
