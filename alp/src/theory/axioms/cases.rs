//! Progression through an action when it is not known which of its cases apply.
//!
//! Each fluent that a case may change gets a variable for its new value, defined from the old
//! state. Forgetting the old values leaves exactly what can be known afterwards.
//!
//! This is the second progression beside [`Progression`](crate::Progression), and has to be. That
//! one folds a whole finite theory in each step. A hand-written theory has no end of fluents and
//! gives its effects one action at a time, so a step must cost only what the action mentions.

use std::collections::BTreeMap;

use super::{FluentBase, KnowledgeError, Literal};
use crate::{Contradiction, Lit, Var};

/// A ground case: the clauses of its condition, and its effects.
pub(super) struct Case {
    pub(super) condition: Vec<Vec<Literal>>,
    pub(super) effects: Vec<Literal>,
}

impl FluentBase {
    /// A new literal that is equivalent to a clause.
    pub(super) fn disjunction(&mut self, clause: &[Lit]) -> Result<Lit, Contradiction> {
        let whole = self.fresh(None).lit(true);
        clause
            .iter()
            .try_for_each(|&lit| self.adjoin(&[!lit, whole]))?;
        self.adjoin(&[clause, &[!whole]].concat())?;
        Ok(whole)
    }

    /// Applies every case whose condition is true.
    pub(super) fn progress(&mut self, cases: &[Case]) -> Result<(), KnowledgeError> {
        let mut selectors = Vec::new();
        let mut changes = BTreeMap::<Var, Vec<(Lit, bool)>>::new();
        for case in cases {
            let selector = self.selector(case)?;
            selectors.push(selector);
            for effect in self.lits(&case.effects)? {
                changes
                    .entry(effect.var())
                    .or_default()
                    .push((selector, effect.is_positive()));
            }
        }
        let successors = changes
            .iter()
            .map(|(&old, causes)| Ok((old, self.successor(old, causes)?)));
        let successors = successors.collect::<Result<Vec<_>, Contradiction>>()?;
        selectors
            .into_iter()
            .for_each(|selector| self.release(selector.var()));
        successors
            .into_iter()
            .for_each(|(old, new)| self.replace(old, new));
        Ok(())
    }

    /// A new literal which says that a case's condition holds.
    fn selector(&mut self, case: &Case) -> Result<Lit, KnowledgeError> {
        let (mut obstacles, mut helpers) = (Vec::new(), Vec::new());
        for clause in &case.condition {
            obstacles.push(match self.lits(clause)?[..] {
                [unit] => !unit,
                ref clause => !self
                    .disjunction(clause)
                    .inspect(|&helper| helpers.push(helper))?,
            });
        }
        let selector = !self.disjunction(&obstacles)?;
        helpers
            .into_iter()
            .for_each(|helper| self.release(helper.var()));
        Ok(selector)
    }

    /// A variable for a fluent's next value: true if a selected case adds it, else false if one
    /// removes it, and else the old one.
    fn successor(&mut self, old: Var, causes: &[(Lit, bool)]) -> Result<Var, Contradiction> {
        let new = self.fresh(None);
        let adders = causes.iter().filter(|cause| cause.1).map(|cause| cause.0);
        for &(selector, value) in causes {
            let overriders = adders.clone().filter(|_| !value);
            self.adjoin(
                &overriders
                    .chain([!selector, new.lit(value)])
                    .collect::<Vec<_>>(),
            )?;
        }
        for value in [true, false] {
            let changers = causes
                .iter()
                .filter(|cause| cause.1 != value)
                .map(|cause| cause.0);
            self.adjoin(
                &changers
                    .chain([old.lit(!value), new.lit(value)])
                    .collect::<Vec<_>>(),
            )?;
        }
        Ok(new)
    }
}
