//! Which condition of a body to prove next.
//!
//! Tests come as early as their variables allow, and then the lookup that should give the fewest
//! answers. A call of rules keeps its place after what its author wrote before it, because it may
//! be vast, or endless, with fewer of its arguments bound.

use rustc_hash::FxHashSet;

use super::compile::{Compiler, Pending};
use super::program::{Answerer, Atom, Condition, Pattern};
use crate::check::Level;

const COMPARISON: f32 = 0.0;
const LOOKUP_TEST: f32 = 0.1;
const MOVE: f32 = 0.2;
/// What never changes is worked out once, and is a lookup from then on.
const STATIC_TEST: f32 = 0.25;
const STATIC_CALL: f32 = 2.0;
const FEWEST_ANSWERS: f32 = 0.3;
const RULE_TEST: f32 = 1.5;
const RULE_CALL: f32 = 3.0;
/// What the first lookup that the author wrote is favoured by.
const AUTHORS_CHOICE: f32 = 0.5;
/// Under negation through recursion, a call with fewer unknowns is less likely to meet itself.
const LAST: f32 = f32::MAX;
/// How many conditions that are ready are compared.
const HORIZON: usize = 24;

impl Compiler<'_> {
    /// The best condition that can be proved with the variables bound so far.
    pub(super) fn choose(&self, pending: &[Pending]) -> Option<usize> {
        let mut best: Option<(f32, usize)> = None;
        let mut is_first = true;
        let mut compared = 0;
        for (index, item) in pending.iter().enumerate() {
            let Some(cost) = self.cost(item, is_first) else {
                continue;
            };
            if cost <= LOOKUP_TEST {
                return Some(index);
            }
            is_first &= cost == LAST;
            if best.is_none_or(|(least, _)| cost < least) {
                best = Some((cost, index));
            }
            compared += 1;
            if compared == HORIZON {
                break;
            }
        }
        best.map(|(_, index)| index)
    }

    fn cost(&self, item: &Pending, is_first: bool) -> Option<f32> {
        let is_test = self.wanted(item).next().is_none();
        match item.condition {
            Condition::Distinct(left, right) => {
                (self.is_bound(left) && self.is_bound(right)).then_some(COMPARISON)
            }
            Condition::Same(left, right) => {
                (self.is_bound(left) || self.is_bound(right)).then_some(COMPARISON)
            }
            Condition::Computes(_, inputs, _) => self.are_bound(inputs).then_some(MOVE),
            Condition::Not(_) if !is_test => None,
            Condition::Holds(atom) | Condition::Not(atom) => {
                self.call_cost(atom, is_test, is_first)
            }
            Condition::Or(_) if is_test && !self.calls_rules(item.condition, |_| true) => {
                Some(LOOKUP_TEST)
            }
            Condition::Or(branches) => {
                let binds = |variable| branches.iter().all(|branch| self.binds(branch, variable));
                let is_recursive =
                    self.calls_rules(item.condition, |relation| self.is_recursive(relation));
                let is_ready =
                    self.wanted(item).all(binds) && (is_first || is_test && !is_recursive);
                is_ready.then_some(if is_test { RULE_TEST } else { RULE_CALL })
            }
        }
    }

    fn call_cost(&self, atom: &Atom, is_test: bool, is_first: bool) -> Option<f32> {
        let answers = match atom.source {
            Answerer::Rules(relation) => return self.rule_cost(relation, atom, is_test, is_first),
            _ if is_test => return Some(LOOKUP_TEST),
            Answerer::Does => return Some(MOVE),
            Answerer::True => self.fluent_answers(&atom.args[0]),
            Answerer::Facts(relation) => {
                let definition = &self.program.definitions[relation];
                let bound = atom
                    .args
                    .iter()
                    .zip(&definition.spread)
                    .filter(|(arg, _)| self.is_bound(arg));
                let keys = bound
                    .map(|(_, &spread)| spread.max(1) as f32)
                    .product::<f32>();
                definition.facts.len() as f32 / keys
            }
        };
        Some((answers * if is_first { AUTHORS_CHOICE } else { 1.0 }).max(FEWEST_ANSWERS))
    }

    fn rule_cost(
        &self,
        relation: usize,
        atom: &Atom,
        is_test: bool,
        is_first: bool,
    ) -> Option<f32> {
        let callee = &self.program.rules.relations().all[relation];
        if !self.are_bound(&atom.args[..callee.inputs]) {
            return None;
        }
        let bound = atom.args.iter().filter(|arg| self.is_bound(arg)).count();
        match (self.is_recursive(relation), is_test) {
            (true, _) if callee.unstratified => Some(LAST),
            (false, true) if callee.level == Level::Static => Some(STATIC_TEST),
            (false, true) => Some(RULE_TEST),
            (false, false) if callee.level == Level::Static && 2 * bound >= atom.args.len() => {
                Some(STATIC_CALL)
            }
            (true, true) => is_first.then_some(RULE_TEST),
            (_, false) => is_first.then_some(RULE_CALL),
        }
    }

    /// Guesses from the current state how many fluents fit a pattern.
    fn fluent_answers(&self, pattern: &Pattern) -> f32 {
        let Pattern::Apply(_, args) = pattern else {
            return self.solver.fluents.holding(pattern).count() as f32;
        };
        let mut keys = FxHashSet::default();
        let mut rows = 0;
        for fluent in self.solver.fluents.holding(pattern) {
            let values = args.iter().zip(self.solver.terms.args(fluent));
            keys.insert(
                values
                    .filter(|(arg, _)| self.is_bound(arg))
                    .map(|(_, &value)| value)
                    .collect::<Vec<_>>(),
            );
            rows += 1;
        }
        let free = args
            .iter()
            .filter(|arg| !self.is_bound(arg))
            .count()
            .min(20) as i32;
        // A board that is nearly empty now will fill up.
        (rows as f32 / keys.len().max(1) as f32).max(if free > 1 || rows == 0 {
            3f32.powi(free)
        } else {
            0.0
        })
    }

    fn is_recursive(&self, relation: usize) -> bool {
        let relations = &self.program.rules.relations().all;
        relations[relation].component == relations[self.relation].component
    }

    fn calls_rules(&self, condition: &Condition, chosen: impl Fn(usize) -> bool + Copy) -> bool {
        match condition {
            Condition::Holds(atom) | Condition::Not(atom) => {
                matches!(atom.source, Answerer::Rules(relation) if chosen(relation))
            }
            Condition::Or(branches) => branches
                .iter()
                .flatten()
                .any(|inner| self.calls_rules(inner, chosen)),
            _ => false,
        }
    }

    /// Whether a conjunction gives a variable its value without help from outside.
    fn binds(&self, conditions: &[Condition], variable: usize) -> bool {
        conditions.iter().any(|condition| match condition {
            Condition::Holds(atom) => {
                let mut variables = Vec::new();
                condition.add_variables(&mut variables);
                variables.contains(&variable) && self.call_cost(atom, true, true).is_some()
            }
            Condition::Or(branches) => branches.iter().all(|branch| self.binds(branch, variable)),
            _ => false,
        })
    }
}
