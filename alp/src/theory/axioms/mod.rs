//! The knowledge of a hand-written theory: prime implicates over the fluents mentioned so far.
//!
//! This is the state of Drescher and Thielscher (2011), with [`quantified`] knowledge added.
//! Invariant: `known` has exactly the named fluents whose variables have a value in the base.

mod cases;
mod overflow;
pub(super) mod primitives;
mod quantified;

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::{KnowledgeError, KnowledgeState, Lexicon, Literal, Proposition};
use crate::{Contradiction, KnowledgeBase, Lit, Var};
use overflow::Overflowed;
use quantified::Schema;

#[derive(Clone, Default)]
pub(crate) struct FluentBase {
    overflowed: Overflowed,
    base: KnowledgeBase,
    variables: BTreeMap<Proposition, Var>,
    /// The fluent of each variable. Those without one are for internal use.
    fluents: Vec<Option<Proposition>>,
    /// The fluents known to be false and to be true, so that a query never looks at the others.
    known: [BTreeSet<Proposition>; 2],
    /// Internal variables that are free to be used again.
    spare: Vec<Var>,
    /// What is known of the fluents that have not been mentioned, oldest first.
    schemas: Vec<Schema>,
    /// The literals that have become known since this was last cleared.
    news: Vec<Lit>,
}

impl FluentBase {
    fn fresh(&mut self, fluent: Option<Proposition>) -> Var {
        let variable = self.spare.pop().unwrap_or_else(|| {
            self.fluents.push(None);
            Var::from_index(self.fluents.len() - 1)
        });
        self.variables
            .extend(fluent.clone().map(|fluent| (fluent, variable)));
        self.fluents[variable.index()] = fluent;
        variable
    }

    fn lit(&mut self, literal: &Literal) -> Result<Lit, KnowledgeError> {
        Ok(self.mention(&literal.atom)?.lit(literal.value))
    }

    fn lits(&mut self, literals: &[Literal]) -> Result<Vec<Lit>, KnowledgeError> {
        literals.iter().map(|literal| self.lit(literal)).collect()
    }

    fn literal(&self, lit: Lit) -> Option<Literal> {
        Some(Literal::new(
            self.fluents[lit.var().index()].clone()?,
            lit.is_positive(),
        ))
    }

    /// Whether a ground literal is known.
    fn holds(&mut self, literal: &Literal) -> Result<bool, KnowledgeError> {
        Ok(match self.variables.get(&literal.atom) {
            Some(variable) => self.base.holds(variable.lit(literal.value)),
            None => self.unmentioned_value(&literal.atom)? == Some(literal.value),
        })
    }

    fn mentioned_instances<'a>(
        &'a self,
        pattern: &'a Proposition,
    ) -> impl Iterator<Item = &'a Proposition> {
        pattern.among(
            self.variables
                .range(pattern.range())
                .map(|(fluent, _)| fluent),
        )
    }

    fn adjoin(&mut self, clause: &[Lit]) -> Result<(), Contradiction> {
        for unit in self.overflowed.adjoin(&mut self.base, clause)? {
            self.note(unit);
        }
        Ok(())
    }

    /// Makes a literal true, as an effect does.
    fn assign(&mut self, lit: Lit) {
        let lit = self.forget(lit.var()).lit(lit.is_positive());
        self.base.assign(lit);
        self.note(lit);
    }

    /// Forgets what is known of a fluent, and gives the variable that stands for it from now on.
    fn forget(&mut self, variable: Var) -> Var {
        if let (Some(value), Some(fluent)) =
            (self.base.value(variable), &self.fluents[variable.index()])
        {
            self.known[usize::from(value)].remove(fluent);
        }
        if self.overflowed.forget(&mut self.base, variable) {
            return variable;
        }
        let fluent = self.fluents[variable.index()].take();
        self.fresh(fluent)
    }

    /// Forgets an internal variable for good.
    fn release(&mut self, variable: Var) {
        if self.overflowed.forget(&mut self.base, variable) {
            self.spare.push(variable);
        }
    }

    /// Forgets a fluent's variable, and lets another one stand for the fluent.
    fn replace(&mut self, old: Var, new: Var) {
        let old = self.forget(old);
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

    /// Has SAT find the instances of a literal that a base which is not exact has missed.
    fn settle(&mut self, pattern: &Literal) -> Result<(), KnowledgeError> {
        if self.base.is_exact() {
            return Ok(());
        }
        let instances = self.mentioned_instances(&pattern.atom);
        let suspects: Vec<Lit> = instances
            .map(|atom| self.variables[atom].lit(pattern.value))
            .collect();
        for suspect in suspects {
            if self.base.value(suspect.var()).is_none()
                && self.overflowed.entails(&self.base, &[suspect])?
            {
                self.adjoin(&[suspect])?;
            }
        }
        Ok(())
    }

    fn note(&mut self, unit: Lit) {
        if let Some(fluent) = &self.fluents[unit.var().index()] {
            debug_assert!(!self.known[usize::from(!unit.is_positive())].contains(fluent));
            self.known[usize::from(unit.is_positive())].insert(fluent.clone());
            self.news.push(unit);
        }
    }
}

impl KnowledgeState for FluentBase {
    fn knows(&mut self, clause: &[Literal], _: &mut Lexicon) -> Result<bool, KnowledgeError> {
        for literal in clause {
            if self.holds(literal)? {
                return Ok(true);
            }
        }
        if clause.len() == 1 && self.base.is_exact() {
            return Ok(false);
        }
        let lits = self.lits(clause)?;
        self.overflowed.entails(&self.base, &lits)
    }

    fn allows(
        &mut self,
        clauses: &[Vec<Literal>],
        _: &mut Lexicon,
    ) -> Result<bool, KnowledgeError> {
        let mut copy = self.clone();
        clauses.iter().try_for_each(|clause| copy.tell(clause))?;
        Ok(!copy.overflowed.entails(&copy.base, &[])?)
    }

    /// Only the fluents that have been mentioned: there is no end to the others.
    fn candidates(
        &mut self,
        pattern: &Literal,
        _: &mut Lexicon,
    ) -> Result<Vec<Proposition>, KnowledgeError> {
        let is_open =
            |atom: &&Proposition| !self.base.holds(self.variables[*atom].lit(!pattern.value));
        Ok(self
            .mentioned_instances(&pattern.atom)
            .filter(is_open)
            .cloned()
            .collect())
    }

    fn instances(
        &mut self,
        pattern: &Literal,
        _: &mut Lexicon,
    ) -> Result<Vec<Proposition>, KnowledgeError> {
        self.settle(pattern)?;
        let known = self.known[usize::from(pattern.value)].range(pattern.atom.range());
        Ok(pattern
            .atom
            .among(known)
            .chain(self.general_instances(pattern))
            .cloned()
            .collect())
    }

    fn implicates(&mut self, _: &mut Lexicon) -> Result<(Vec<Vec<Literal>>, bool), KnowledgeError> {
        let named = |clause: &[Lit]| clause.iter().map(|&lit| self.literal(lit)).collect();
        Ok((
            self.base.clauses().filter_map(named).collect(),
            self.base.is_exact(),
        ))
    }

    fn fork(&mut self) -> Box<dyn KnowledgeState> {
        Box::new(self.clone())
    }

    /// Variables in the clause are universally quantified.
    fn learn(&mut self, clause: &[Literal], _: &mut Lexicon) -> Result<(), KnowledgeError> {
        self.tell(clause)?;
        match self.overflowed.entails(&self.base, &[])? {
            true => Err(KnowledgeError::Contradiction),
            false => Ok(()),
        }
    }

    fn restart(&mut self) {
        *self = FluentBase::default();
    }

    fn relations(&mut self, lexicon: &mut Lexicon) -> Vec<(String, usize)> {
        lexicon.relations(
            self.variables
                .keys()
                .chain(self.schemas.iter().flat_map(Schema::patterns)),
        )
    }

    fn fingerprint(&mut self) -> Option<u64> {
        let clauses = self
            .base
            .fingerprint(|var| self.fluents[var.index()].as_ref().ok_or(var));
        // What a schema has said of a mentioned fluent may have been forgotten since.
        let mentioned = (!self.schemas.is_empty())
            .then_some(&self.variables)
            .map(|all| all.keys().collect::<Vec<_>>());
        Some(BuildHasherDefault::<DefaultHasher>::default().hash_one((
            clauses,
            mentioned,
            &self.schemas,
        )))
    }

    /// An estimate from above.
    fn bytes(&self) -> usize {
        160 * (self.fluents.len() + self.base.clause_count() + self.schemas.len() + 4)
    }
}
