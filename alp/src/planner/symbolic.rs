//! A task as decision diagrams over its states: images, regression, and the check of a plan.
//!
//! The fluent in place `n` of the order has the level `2n`, and its next value the level after.
//! The order is Cuthill and McKee's (1969), which keeps fluents that meet in a formula close.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::ground::{Formula, PlanningTask};
use super::{Plan, PlanError, PlanNode};
use crate::diagram::{Diagram, DiagramLevel, Diagrams, Metered, ONE, Overflow, ZERO};

/// The most nodes in all, and the most work for one step.
const MAX_NODES: usize = 30_000_000;
const STEP_WORK: usize = 20_000_000;

pub(super) fn level(place: usize) -> DiagramLevel {
    2 * place as DiagramLevel
}

pub(super) fn place(level: DiagramLevel) -> usize {
    level as usize / 2
}

pub(super) struct SymbolicAction<'a> {
    pub name: &'a str,
    pub precondition: Diagram,
    /// The next value of each fluent that may change, by rising place.
    pub changes: Vec<(usize, Diagram)>,
    pub observed: Option<Diagram>,
}

pub(super) struct Symbolic<'a> {
    pub diagrams: Diagrams,
    pub operators: Vec<SymbolicAction<'a>>,
    pub initial: Diagram,
    pub goal: Diagram,
    /// Each fluent's place.
    pub places: Vec<usize>,
}

/// Fluents that meet no other come first, so that a diagram tests what is certain before the rest.
fn order(task: &PlanningTask) -> Vec<usize> {
    let constraints = task.constraints.iter().map(|constraint| (constraint, None));
    let effects = task
        .actions
        .iter()
        .flat_map(|action| &action.effects)
        .map(|effect| (&effect.0, Some(effect.1)));
    let (mut groups, mut memberships) = (Vec::new(), vec![Vec::new(); task.initially.len()]);
    for (formula, changed) in constraints.chain(effects) {
        let mut group = Vec::from_iter(changed);
        formula.fluents(&mut group);
        if group.len() > 1 {
            group
                .iter()
                .for_each(|&fluent| memberships[fluent].push(groups.len()));
            groups.push(group);
        }
    }
    let (mut fluent_marks, mut group_marks, mut round) =
        (vec![0; memberships.len()], vec![0; groups.len()], 0);
    let mut spread =
        |start: usize| {
            round += 1;
            let (mut reached, mut next) = (vec![start], 0);
            fluent_marks[start] = round;
            while let Some(&fluent) = reached.get(next) {
                next += 1;
                let fresh = memberships[fluent]
                    .iter()
                    .filter(|&&group| std::mem::replace(&mut group_marks[group], round) != round);
                let near = fresh.flat_map(|&group| &groups[group]);
                for &other in near {
                    // A fluent that only copies another stays beside it, even within a large group.
                    let pairs = memberships[other]
                        .iter()
                        .map(|&group| &groups[group])
                        .filter(|group| group.len() == 2);
                    let copies = pairs
                        .flatten()
                        .copied()
                        .filter(|&copy| memberships[copy].len() == 1);
                    if fluent_marks[other] != round {
                        reached.extend([other].into_iter().chain(copies).filter(|&new| {
                            std::mem::replace(&mut fluent_marks[new], round) != round
                        }));
                    }
                }
            }
            reached
        };
    let mut starts: Vec<usize> = (0..memberships.len()).collect();
    starts.sort_by_key(|&fluent| {
        (
            !memberships[fluent].is_empty(),
            task.initially[fluent].is_none(),
        )
    });
    let (mut places, mut count) = (vec![usize::MAX; starts.len()], 0);
    for start in starts {
        if places[start] == usize::MAX {
            let farthest = spread(start).last().copied().unwrap_or(start);
            for fluent in spread(farthest) {
                places[fluent] = count;
                count += 1;
            }
        }
    }
    places
}

impl<'a> Symbolic<'a> {
    pub fn new(task: &'a PlanningTask) -> Metered<Symbolic<'a>> {
        let mut this = Symbolic {
            diagrams: Diagrams::new(STEP_WORK),
            operators: Vec::new(),
            initial: ONE,
            goal: ONE,
            places: order(task),
        };
        let facts = task
            .initially
            .iter()
            .enumerate()
            .filter_map(|(fluent, value)| Some((this.places[fluent], (*value)?)));
        let mut parts = Vec::new();
        for (place, value) in facts.collect::<Vec<_>>() {
            parts.push(this.literal(place, value));
        }
        for constraint in &task.constraints {
            parts.push(this.formula(constraint)?);
        }
        this.initial = this.conjoin(parts)?;
        this.goal = this.formula(&task.goal)?;
        for action in &task.actions {
            this.refresh()?;
            let mut causes = BTreeMap::<usize, [Diagram; 2]>::new();
            for (condition, fluent, value) in &action.effects {
                let (condition, cause) = (
                    this.formula(condition)?,
                    &mut causes.entry(this.places[*fluent]).or_default()[usize::from(*value)],
                );
                *cause = this.diagrams.or(*cause, condition)?;
            }
            let mut changes = Vec::new();
            for (place, [removed, added]) in causes {
                let old = this.literal(place, true);
                let kept = this.choose(removed, ZERO, old)?;
                changes.push((place, this.diagrams.or(added, kept)?));
            }
            let observed = action
                .observed
                .as_ref()
                .map(|observed| this.formula(observed))
                .transpose()?;
            let precondition = this.formula(&action.precondition)?;
            this.operators.push(SymbolicAction {
                name: &action.name,
                precondition,
                changes,
                observed,
            });
        }
        Ok(this)
    }

    /// Allows the work of another step, unless the memory is used up.
    pub fn refresh(&mut self) -> Metered<()> {
        self.diagrams.allow(STEP_WORK);
        if self.diagrams.size() > MAX_NODES {
            Err(Overflow)
        } else {
            Ok(())
        }
    }

    pub fn literal(&mut self, place: usize, value: bool) -> Diagram {
        self.diagrams
            .branch(level(place), Diagram::from(!value), Diagram::from(value))
    }

    /// A diagram or, without `value`, its negation.
    pub fn signed(&mut self, f: Diagram, value: bool) -> Metered<Diagram> {
        if value { Ok(f) } else { self.diagrams.not(f) }
    }

    pub fn choose(&mut self, test: Diagram, yes: Diagram, no: Diagram) -> Metered<Diagram> {
        let fails = self.diagrams.not(test)?;
        let (yes, no) = (self.diagrams.and(test, yes)?, self.diagrams.and(fails, no)?);
        self.diagrams.or(yes, no)
    }

    /// From the bottom up, so that each part adds only to the top.
    fn conjoin(&mut self, mut parts: Vec<Diagram>) -> Metered<Diagram> {
        parts.sort_by_key(|&part| std::cmp::Reverse(self.diagrams.level(part)));
        parts
            .into_iter()
            .try_fold(ONE, |whole, part| self.diagrams.and(whole, part))
    }

    fn formula(&mut self, formula: &Formula) -> Metered<Diagram> {
        let mut each = |parts: &[Formula]| {
            parts
                .iter()
                .map(|part| self.formula(part))
                .collect::<Metered<Vec<_>>>()
        };
        match formula {
            Formula::Constant(value) => Ok(Diagram::from(*value)),
            Formula::Fluent(fluent) => Ok(self.literal(self.places[*fluent], true)),
            Formula::Not(inner) => self
                .formula(inner)
                .and_then(|inner| self.diagrams.not(inner)),
            Formula::And(parts) => each(parts).and_then(|parts| self.conjoin(parts)),
            Formula::OneOf(parts) => {
                let (mut parts, mut none, mut one) = (each(parts)?, ONE, ZERO);
                parts.sort_by_key(|&part| std::cmp::Reverse(self.diagrams.level(part)));
                for part in parts {
                    (one, none) = (
                        self.choose(part, none, one)?,
                        self.choose(part, ZERO, none)?,
                    );
                }
                Ok(one)
            }
        }
    }

    /// Rebuilds a diagram down to the level `last`, making each node from its level and new sides.
    pub fn rebuild(
        &mut self,
        f: Diagram,
        last: DiagramLevel,
        make: &impl Fn(&mut Self, DiagramLevel, Diagram, Diagram) -> Metered<Diagram>,
        done: &mut FxHashMap<Diagram, Diagram>,
    ) -> Metered<Diagram> {
        let top = self.diagrams.level(f);
        if top > last {
            return Ok(f);
        }
        if let Some(&known) = done.get(&f) {
            return Ok(known);
        }
        let (low, high) = self.diagrams.cofactors(f, top);
        let (low, high) = (
            self.rebuild(low, last, make, done)?,
            self.rebuild(high, last, make, done)?,
        );
        let result = make(self, top, low, high)?;
        done.insert(f, result);
        Ok(result)
    }

    /// The states that some changes lead to from these.
    pub fn image(&mut self, mut states: Diagram, changes: &[(usize, Diagram)]) -> Metered<Diagram> {
        let Some(&(last, _)) = changes.last() else {
            return Ok(states);
        };
        for &(place, next) in changes.iter().rev() {
            let is_false = self.diagrams.branch(level(place) + 1, ONE, ZERO);
            let takes = self.diagrams.xor(is_false, next)?;
            states = self.diagrams.and(states, takes)?;
        }
        let make = |this: &mut Self, top: DiagramLevel, low, high| match changes
            .binary_search_by_key(&place(top), |change| change.0)
        {
            Ok(_) if top == level(place(top)) => this.diagrams.or(low, high),
            _ => Ok(this.diagrams.branch(level(place(top)), low, high)),
        };
        self.rebuild(states, level(last) + 1, &make, &mut FxHashMap::default())
    }

    /// The states in which an operator is possible and leads to one of these.
    pub fn regress(&mut self, states: Diagram, operator: usize) -> Metered<Diagram> {
        let changes = self.operators[operator].changes.clone();
        let make = |this: &mut Self, top: DiagramLevel, low, high| match changes
            .binary_search_by_key(&place(top), |change| change.0)
        {
            Ok(at) => this.choose(changes[at].1, high, low),
            Err(_) if top < this.diagrams.level(low).min(this.diagrams.level(high)) => {
                Ok(this.diagrams.branch(top, low, high))
            }
            Err(_) => {
                let test = this.literal(place(top), true);
                this.choose(test, high, low)
            }
        };
        let before = match changes.last() {
            Some(&(last, _)) => {
                self.rebuild(states, level(last), &make, &mut FxHashMap::default())?
            }
            None => states,
        };
        self.diagrams
            .and(before, self.operators[operator].precondition)
    }

    /// Carries all initial states forwards through a plan, which the search never does.
    pub fn validate(&mut self, plan: &Plan) -> Result<(), PlanError> {
        let numbers: FxHashMap<&str, usize> = self
            .operators
            .iter()
            .enumerate()
            .map(|(number, operator)| (operator.name, number))
            .collect();
        let order = plan.order().ok_or_else(|| {
            PlanError::Invalid("it has a cycle, or leads to a node that it lacks".into())
        })?;
        let mut arriving = vec![ZERO; plan.nodes.len()];
        arriving[0] = self.initial;
        for at in order {
            self.refresh()?;
            let (states, node) = (arriving[at], &plan.nodes[at]);
            let fault = |what: &str| {
                Err(PlanError::Invalid(format!(
                    "at node {at}, {} {what}",
                    node.action().unwrap_or("the goal")
                )))
            };
            let operator = match node.action().map(|name| numbers.get(name)) {
                _ if states == ZERO => continue,
                Some(Some(&number)) => Some(number),
                Some(None) => return fault("is no action that can ever be done"),
                None => None,
            };
            let needed = operator.map_or(self.goal, |number| self.operators[number].precondition);
            if self.diagrams.and(states, needed)? != states {
                return fault(if operator.is_some() {
                    "is not known to be possible"
                } else {
                    "is not known to hold"
                });
            }
            let Some(number) = operator else { continue };
            let after = self.image(states, &self.operators[number].changes.clone())?;
            let parts = match (node, self.operators[number].observed) {
                (PlanNode::Sense { .. }, Some(observed)) => vec![
                    self.diagrams.and(after, observed)?,
                    self.choose(observed, ZERO, after)?,
                ],
                (PlanNode::Sense { .. }, None) => return fault("senses nothing"),
                _ => vec![after],
            };
            for (next, part) in node.successors().zip(parts) {
                arriving[next] = self.diagrams.or(arriving[next], part)?;
            }
        }
        Ok(())
    }
}
