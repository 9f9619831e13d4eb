//! Ways of calling a relation, and the instances of a clause that answer them.

use super::program::{Answerer, Atom, Clause, Condition, Pattern};
use super::terms::{TermId, Terms};

/// The part that a variable plays in a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Mode {
    /// The caller gives its value. The inputs together are the key of a table.
    Input,
    /// The caller wants its values. The outputs together are one answer.
    Output,
    /// Any value will do.
    Ignored,
}

/// An atom whose variables are numbered in the order of their first occurrence.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Goal {
    pub source: Answerer,
    pub args: Vec<Pattern>,
    pub modes: Vec<Mode>,
}

impl Goal {
    pub fn variables(&self, mode: Mode) -> impl Iterator<Item = usize> + Clone {
        (0..self.modes.len()).filter(move |&variable| self.modes[variable] == mode)
    }

    pub fn count(&self, mode: Mode) -> usize {
        self.variables(mode).count()
    }

    /// The key and the answer that ground arguments give, if they match.
    pub fn split(&self, args: &[TermId], terms: &Terms) -> Option<[Vec<TermId>; 2]> {
        let mut values = vec![None; self.modes.len()];
        let matches = self
            .args
            .iter()
            .zip(args)
            .all(|(arg, &term)| arg.matches(term, terms, &mut values));
        matches.then(|| {
            [Mode::Input, Mode::Output].map(|mode| {
                self.variables(mode)
                    .filter_map(|variable| values[variable])
                    .collect()
            })
        })
    }

    /// The clause with its head unified with this goal, if they unify.
    pub fn instance(&self, clause: &Clause, terms: &mut Terms) -> Option<Instance> {
        let variables = clause.variables + self.modes.len();
        let mut unifier = Unifier {
            terms,
            values: vec![None; variables],
            budget: MAX_INSTANCE,
        };
        for (own, head) in self.args.iter().zip(&clause.head) {
            if !unifier.unify(&shift(own, clause.variables), head) {
                return None;
            }
        }
        let [inputs, outputs] = [Mode::Input, Mode::Output].map(|mode| {
            let own = self
                .variables(mode)
                .map(|variable| Pattern::Variable(clause.variables + variable));
            own.map(|variable| unifier.resolve(&variable)).collect()
        });
        let body = unifier.conditions(&clause.body);
        (unifier.budget > 0).then_some(Instance {
            inputs,
            outputs,
            body,
            variables,
        })
    }
}

/// Unifying can double a term with each variable. An instance that grows past this is dropped.
const MAX_INSTANCE: usize = 1 << 22;

/// A clause as one goal sees it.
pub(super) struct Instance {
    /// What each input must match.
    pub inputs: Vec<Pattern>,
    /// What each output is built from.
    pub outputs: Vec<Pattern>,
    pub body: Vec<Condition>,
    pub variables: usize,
}

fn shift(pattern: &Pattern, by: usize) -> Pattern {
    match pattern {
        Pattern::Ground(_) => pattern.clone(),
        Pattern::Variable(variable) => Pattern::Variable(variable + by),
        Pattern::Apply(functor, args) => {
            Pattern::Apply(*functor, args.iter().map(|arg| shift(arg, by)).collect())
        }
    }
}

struct Unifier<'a> {
    terms: &'a mut Terms,
    values: Vec<Option<Pattern>>,
    budget: usize,
}

impl Unifier<'_> {
    fn walk(&self, pattern: &Pattern) -> Pattern {
        let mut at = pattern;
        while let Pattern::Variable(variable) = at
            && let Some(value) = &self.values[*variable]
        {
            at = value;
        }
        at.clone()
    }

    fn unify(&mut self, left: &Pattern, right: &Pattern) -> bool {
        let mut pending = vec![(left.clone(), right.clone())];
        while let Some((left, right)) = pending.pop() {
            match (self.walk(&left), self.walk(&right)) {
                (left, right) if left == right => {}
                (Pattern::Variable(variable), other) | (other, Pattern::Variable(variable)) => {
                    let mut inside = Vec::new();
                    self.resolve(&other).add_variables(&mut inside);
                    if inside.contains(&variable) {
                        return false;
                    }
                    self.values[variable] = Some(other);
                }
                (Pattern::Apply(functor, args), Pattern::Ground(term))
                | (Pattern::Ground(term), Pattern::Apply(functor, args))
                    if self.terms.functor(term) == functor =>
                {
                    pending.extend(
                        args.into_iter().zip(
                            self.terms
                                .args(term)
                                .iter()
                                .map(|&arg| Pattern::Ground(arg)),
                        ),
                    );
                }
                (Pattern::Apply(left, lefts), Pattern::Apply(right, rights)) if left == right => {
                    pending.extend(lefts.into_iter().zip(rights))
                }
                _ => return false,
            }
        }
        true
    }

    fn resolve(&mut self, pattern: &Pattern) -> Pattern {
        self.budget = self.budget.saturating_sub(1);
        match pattern {
            Pattern::Variable(variable) if self.budget > 0 && self.values[*variable].is_some() => {
                self.resolve(&self.walk(pattern))
            }
            Pattern::Apply(functor, args) => {
                let args = self.patterns(args);
                Pattern::apply(self.terms, *functor, args)
            }
            _ => pattern.clone(),
        }
    }

    fn patterns(&mut self, patterns: &[Pattern]) -> Vec<Pattern> {
        let mut resolved = Vec::with_capacity(patterns.len());
        for pattern in patterns {
            resolved.push(self.resolve(pattern));
        }
        resolved
    }

    fn atom(&mut self, atom: &Atom) -> Atom {
        Atom {
            source: atom.source,
            args: self.patterns(&atom.args),
        }
    }

    fn conditions(&mut self, conditions: &[Condition]) -> Vec<Condition> {
        let resolve = |condition: &Condition| match condition {
            Condition::Holds(atom) => Condition::Holds(self.atom(atom)),
            Condition::Not(atom) => Condition::Not(self.atom(atom)),
            Condition::Distinct(left, right) => {
                Condition::Distinct(self.resolve(left), self.resolve(right))
            }
            Condition::Same(left, right) => {
                Condition::Same(self.resolve(left), self.resolve(right))
            }
            Condition::Computes(operation, inputs, result) => Condition::Computes(
                operation.map(|atom| self.atom(atom)),
                self.patterns(inputs),
                self.resolve(result),
            ),
            Condition::Or(branches) => Condition::Or(
                branches
                    .iter()
                    .map(|branch| self.conditions(branch))
                    .collect(),
            ),
        };
        conditions.iter().map(resolve).collect()
    }
}
