//! One state of knowledge: prime implicates over the fluents that have been mentioned.

use std::collections::{BTreeMap, BTreeSet};

use super::fluent::{Fluent, Literal};
use super::quantified::Schema;
use crate::engine::Fault;
use crate::{Contradiction, KnowledgeBase, Lit, Var};

/// Why a state could not be changed.
pub(super) enum Refusal {
    Contradiction,
    Fault(Fault),
}

impl From<Contradiction> for Refusal {
    fn from(_: Contradiction) -> Refusal {
        Refusal::Contradiction
    }
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Refusal {
        Refusal::Fault(fault)
    }
}

#[derive(Clone, Default)]
pub(super) struct State {
    pub(super) base: KnowledgeBase,
    pub(super) variables: BTreeMap<Fluent, Var>,
    /// The fluent of each variable. Those without one are for internal use.
    pub(super) fluents: Vec<Option<Fluent>>,
    /// The fluents known to be false and to be true, so that a query never looks at the others.
    pub(super) known: [BTreeSet<Fluent>; 2],
    /// Internal variables that are free to be used again.
    spare: Vec<Var>,
    /// What is known of the fluents that have not been mentioned, oldest first.
    pub(super) schemas: Vec<Schema>,
    /// The literals that have become known since this was last cleared.
    pub(super) news: Vec<Lit>,
}

impl State {
    /// An estimate from above.
    pub(super) fn bytes(&self) -> usize {
        160 * (self.fluents.len() + self.base.clause_count() + self.schemas.len() + 4)
    }

    pub(super) fn fresh(&mut self, fluent: Option<Fluent>) -> Var {
        let variable = self.spare.pop().unwrap_or_else(|| {
            self.fluents.push(None);
            Var::from_index(self.fluents.len() - 1)
        });
        self.variables
            .extend(fluent.clone().map(|fluent| (fluent, variable)));
        self.fluents[variable.index()] = fluent;
        variable
    }

    pub(super) fn lit(&mut self, literal: &Literal) -> Result<Lit, Refusal> {
        Ok(self.mention(&literal.fluent)?.lit(literal.value))
    }

    pub(super) fn lits(&mut self, literals: &[Literal]) -> Result<Vec<Lit>, Refusal> {
        literals.iter().map(|literal| self.lit(literal)).collect()
    }

    pub(super) fn literal(&self, lit: Lit) -> Option<Literal> {
        self.fluents[lit.var().index()]
            .clone()
            .map(|fluent| Literal {
                fluent,
                value: lit.is_positive(),
            })
    }

    /// Whether a ground literal is known.
    pub(super) fn holds(&mut self, literal: &Literal) -> Result<bool, Refusal> {
        Ok(match self.variables.get(&literal.fluent) {
            Some(variable) => self.base.holds(variable.lit(literal.value)),
            None => self.unmentioned_value(&literal.fluent)? == Some(literal.value),
        })
    }

    /// Whether a ground clause is known.
    pub(super) fn entails(&mut self, clause: &[Literal]) -> Result<bool, Refusal> {
        for literal in clause {
            if self.holds(literal)? {
                return Ok(true);
            }
        }
        let lits = self.lits(clause)?;
        Ok(self.base.entails(&lits))
    }

    /// The mentioned instances of a pattern that are known.
    pub(super) fn known_instances<'a>(
        &'a self,
        pattern: &'a Literal,
    ) -> impl Iterator<Item = &'a Fluent> {
        pattern
            .fluent
            .among(self.known[usize::from(pattern.value)].range(pattern.fluent.range()))
    }

    pub(super) fn mentioned_instances<'a>(
        &'a self,
        pattern: &'a Fluent,
    ) -> impl Iterator<Item = &'a Fluent> {
        pattern.among(
            self.variables
                .range(pattern.range())
                .map(|(fluent, _)| fluent),
        )
    }

    /// The stored clauses of two or more literals.
    pub(super) fn clauses(&self) -> impl Iterator<Item = Vec<Literal>> {
        self.base
            .clauses()
            .filter_map(|clause| clause.iter().map(|&lit| self.literal(lit)).collect())
    }

    pub(super) fn adjoin(&mut self, clause: &[Lit]) -> Result<(), Contradiction> {
        for unit in self.base.adjoin(clause)? {
            self.note(unit);
        }
        Ok(())
    }

    /// Makes a literal true, as an effect does.
    pub(super) fn assign(&mut self, lit: Lit) {
        self.forget(lit.var());
        self.base.assign(lit);
        self.note(lit);
    }

    pub(super) fn forget(&mut self, variable: Var) {
        if let (Some(value), Some(fluent)) =
            (self.base.value(variable), &self.fluents[variable.index()])
        {
            self.known[usize::from(value)].remove(fluent);
        }
        self.base.forget(variable);
    }

    /// Forgets an internal variable for good.
    pub(super) fn release(&mut self, variable: Var) {
        self.base.forget(variable);
        self.spare.push(variable);
    }

    /// Forgets a fluent's variable, and lets another one stand for the fluent.
    pub(super) fn replace(&mut self, old: Var, new: Var) {
        self.forget(old);
        self.fluents.swap(old.index(), new.index());
        self.spare.push(old);
        self.variables.extend(
            self.fluents[new.index()]
                .clone()
                .map(|fluent| (fluent, new)),
        );
        if let Some(value) = self.base.value(new) {
            self.note(new.lit(value));
        }
    }

    fn note(&mut self, unit: Lit) {
        if let Some(fluent) = &self.fluents[unit.var().index()] {
            self.known[usize::from(unit.is_positive())].insert(fluent.clone());
            self.news.push(unit);
        }
    }
}
