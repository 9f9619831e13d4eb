//! A propositional theory that is written as facts, run for `library/propositional.pl`.

mod read;

use std::sync::Arc;

use super::{Evidence, Progression};
use crate::{Lit, Term};
use read::{Names, Reader};

/// The library that a program with such a theory gets.
pub(crate) const LIBRARY: &str = include_str!("../../library/propositional.pl");

/// The theory while it is read, and then the knowledge that goes through it.
#[derive(Default)]
pub(crate) struct WrittenTheory {
    reader: Reader,
    run: Option<Run>,
}

struct Run {
    names: Names,
    progression: Progression,
}

fn holds_if(holds: bool) -> Option<Term> {
    holds.then(|| Term::atom("true"))
}

impl WrittenTheory {
    /// The result of a request, or `None` if it fails.
    pub fn answer(&mut self, request: &Term) -> Result<Option<Term>, String> {
        match (request.parts(), &mut self.run) {
            (Some(("is_ready", [])), run) => return Ok(holds_if(run.is_some())),
            (Some(("clear", [])), _) => *self = WrittenTheory::default(),
            (Some(("read", [fact])), _) => self.reader.read(fact)?,
            (Some(("start", [])), run) => {
                let (theory, names) = std::mem::take(&mut self.reader).finish();
                *run = Some(Run {
                    names,
                    progression: Progression::new(Arc::new(theory), 0),
                });
            }
            (_, Some(run)) => return run.answer(request),
            (_, None) => return Err("the theory has not been read".into()),
        }
        Ok(holds_if(true))
    }
}

impl Run {
    fn answer(&mut self, request: &Term) -> Result<Option<Term>, String> {
        Ok(match request.parts() {
            Some(("knows", [formula])) => holds_if(self.progression.knows(&self.formula(formula)?)),
            Some(("allows", [formula])) => {
                holds_if(self.progression.allows(&self.formula(formula)?))
            }
            Some(("probability", [formula])) => {
                let probability = self.progression.probability(&self.formula(formula)?);
                Some(Term::Float(
                    probability.ok_or("no possible state was found")?,
                ))
            }
            Some(("is_exact", [])) => holds_if(self.progression.base().is_exact()),
            Some(("is_about_state", [atom])) => holds_if(self.names.literal(atom).is_ok()),
            Some(("implicates", [])) => Some(self.implicates()),
            Some(("learn", [literal])) => {
                let outcome = self.progression.learn(&[self.names.literal(literal)?]);
                self.conclude(outcome.is_ok(), literal)?
            }
            Some(("step", [actions, percepts])) => {
                let outcome = self.progression.step(&self.evidence(actions, percepts)?);
                self.conclude(outcome.is_ok(), request)?
            }
            _ => return Err(format!("no such request: {request}")),
        })
    }

    /// Has SAT find what an inexact base has missed.
    fn conclude(&mut self, fits: bool, told: &Term) -> Result<Option<Term>, String> {
        if !fits || !self.progression.is_consistent() {
            return Err(format!("{told} contradicts what is known"));
        }
        if !self.progression.base().is_exact() {
            let fluents = self.progression.theory.fluents.iter();
            let literals = fluents
                .flat_map(|fluent| [fluent.var.lit(true), fluent.var.lit(false)])
                .collect();
            self.progression.settle(literals);
        }
        Ok(holds_if(true))
    }

    fn formula(&self, clauses: &Term) -> Result<Vec<Vec<Lit>>, String> {
        let clause = |clause| {
            items(clause)?
                .iter()
                .map(|literal| self.names.literal(literal))
                .collect()
        };
        items(clauses)?.iter().map(clause).collect()
    }

    fn evidence(&self, actions: &Term, percepts: &Term) -> Result<Evidence, String> {
        let actions = items(actions)?
            .iter()
            .map(|action| self.names.action(action))
            .collect::<Result<_, _>>()?;
        let sensed = match percepts.parts() {
            Some(("unseen", [])) => None,
            _ => Some(
                items(percepts)?
                    .iter()
                    .map(|percept| self.names.sensor(percept))
                    .collect::<Result<_, _>>()?,
            ),
        };
        Ok(Evidence { actions, sensed })
    }

    /// `Units-Clauses`
    fn implicates(&self) -> Term {
        let literal = |literal: Lit| {
            let fluent = self.names.fluents[literal.var().index() - 1].clone();
            if literal.is_positive() {
                fluent
            } else {
                Term::compound("neg", [fluent])
            }
        };
        let base = self.progression.base();
        let clauses = base
            .clauses()
            .map(|clause| Term::List(clause.iter().copied().map(literal).collect()));
        Term::compound(
            "-",
            [
                Term::List(base.units().map(literal).collect()),
                Term::List(clauses.collect()),
            ],
        )
    }
}

fn items(list: &Term) -> Result<&[Term], String> {
    match list {
        Term::List(items) => Ok(items),
        _ => Err(format!("expected a list, found {list}")),
    }
}
