//! Knowledge as the prime implicates of a propositional formula.
//!
//! A clause is known exactly when a stored clause is a subset of it, and a variable is forgotten
//! by dropping the clauses that mention it (Drescher and Thielscher, 2011). A new clause is
//! resolved on its own literals only, one after the other, which closes the base again (Kean and
//! Tsiknis, 1990). Every operation reaches clauses through the index, so its cost depends on the
//! clauses that share its variables and not on the size of the base.
//!
//! Invariant: no stored clause subsumes another, and none has a variable whose value is known.

mod literal;
mod store;
#[cfg(test)]
pub(crate) mod tests;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

pub use literal::{Lit, Var};
pub(crate) use store::Clause;
use store::{ClauseId, Store, normalise};

/// What was told cannot be true together with what is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("this contradicts what is known")]
pub struct Contradiction;

/// What a [`KnowledgeBase`] may spend on resolvents. Past it, the base is no longer exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capacity {
    /// The clauses to hold: 2,000,000 by default.
    pub clauses: usize,
    /// The resolvents to try for one new clause: 200,000 by default.
    pub resolvents: usize,
}

impl Default for Capacity {
    fn default() -> Self {
        Capacity {
            clauses: 2_000_000,
            resolvents: 200_000,
        }
    }
}

/// A point to which a [`KnowledgeBase`] can go back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark(usize);

#[derive(Clone, Debug)]
enum Change {
    Value(Var, Option<bool>),
    Added(Clause),
    Removed(Clause),
    LostExactness,
}

/// A set of prime implicates. Whatever it holds follows from what it was told.
#[derive(Clone, Debug, Default)]
pub struct KnowledgeBase {
    values: Vec<Option<bool>>,
    store: Store,
    pub(crate) capacity: Capacity,
    is_partial: bool,
    /// Whether its owner keeps some of the prime implicates implicit, in decision diagrams.
    pub(crate) has_diagrams: bool,
    trail: Vec<Change>,
    is_recording: bool,
}

impl KnowledgeBase {
    /// A base that knows nothing.
    pub fn new(capacity: Capacity) -> KnowledgeBase {
        KnowledgeBase {
            capacity,
            ..KnowledgeBase::default()
        }
    }

    /// Whether the base holds all prime implicates, so that what it does not entail is not known.
    pub fn is_exact(&self) -> bool {
        !self.is_partial && !self.has_diagrams
    }

    /// Whether it holds all prime implicates that its owner's diagrams do not.
    pub(crate) fn is_exact_beside_diagrams(&self) -> bool {
        !self.is_partial
    }

    /// The variable's value, if that is known.
    pub fn value(&self, var: Var) -> Option<bool> {
        self.values.get(var.index()).copied().flatten()
    }

    /// Whether the literal is known.
    pub fn holds(&self, literal: Lit) -> bool {
        self.value(literal.var()) == Some(literal.is_positive())
    }

    /// Whether the disjunction of the literals is known.
    pub fn entails(&self, clause: &[Lit]) -> bool {
        clause.iter().any(|&literal| self.holds(literal))
            || normalise(clause.iter().copied()).is_none_or(|clause| self.store.subsumes(&clause))
    }

    /// The known literals, in rising order.
    pub fn units(&self) -> impl Iterator<Item = Lit> {
        let values = self.values.iter().enumerate();
        values.filter_map(|(index, value)| Some(Var::from_index(index).lit((*value)?)))
    }

    /// The stored clauses of two or more literals. Each is sorted.
    pub fn clauses(&self) -> impl Iterator<Item = &[Lit]> {
        self.store.ids().map(|id| self.store.get(id))
    }

    /// Those of the [`clauses`](Self::clauses) that contain the literal.
    pub fn clauses_with(&self, literal: Lit) -> impl ExactSizeIterator<Item = &[Lit]> {
        self.store.with(literal).map(|id| self.store.get(id))
    }

    /// How many [`clauses`](Self::clauses) there are.
    pub fn clause_count(&self) -> usize {
        self.store.len()
    }

    /// A hash that does not depend on the order of the clauses, with each variable hashed by its name.
    pub(crate) fn fingerprint<T: Hash>(&self, name: impl Fn(Var) -> T) -> u64 {
        let hasher = BuildHasherDefault::<DefaultHasher>::default();
        let literal = |lit: &Lit| hasher.hash_one((name(lit.var()), lit.is_positive()));
        let clause =
            |clause: &[Lit]| hasher.hash_one(clause.iter().map(literal).fold(0, u64::wrapping_add));
        let units = self.units().map(|unit| clause(&[unit]));
        units
            .chain(self.clauses().map(clause))
            .fold(0, u64::wrapping_add)
    }

    /// Learns a clause and its consequences, and gives the literals that became known.
    ///
    /// After a contradiction the base is as it was.
    pub fn adjoin(&mut self, clause: &[Lit]) -> Result<Vec<Lit>, Contradiction> {
        self.atomically(|base, learnt| match base.reduce(clause.iter().copied()) {
            Some(clause) => base.close(clause, learnt),
            None => Ok(()),
        })
    }

    /// Learns a clause and the units that follow, in a base that is no longer exact.
    pub(crate) fn adjoin_unresolved(&mut self, clause: &[Lit]) -> Result<Vec<Lit>, Contradiction> {
        self.atomically(|base, learnt| match base.reduce(clause.iter().copied()) {
            Some(clause) => base.add(clause, learnt),
            None => Ok(()),
        })
    }

    /// Forgets all about a variable, and keeps what is known of the others.
    pub fn forget(&mut self, var: Var) {
        if self.value(var).is_some() {
            self.set_value(var, None);
        }
        for literal in [var.lit(true), var.lit(false)] {
            self.remove_supersets(&[literal]);
        }
    }

    /// Makes a literal true, as an effect does: forgets its variable and then learns it.
    pub fn assign(&mut self, literal: Lit) {
        self.forget(literal.var());
        self.set_value(literal.var(), Some(literal.is_positive()));
    }

    /// Marks the present, and records changes from now until [`commit`](Self::commit).
    pub fn mark(&mut self) -> Mark {
        self.is_recording = true;
        Mark(self.trail.len())
    }

    /// Goes back to a mark, at the cost of the changes since. Earlier marks stay valid.
    pub fn undo(&mut self, mark: Mark) {
        while self.trail.len() > mark.0 {
            match self.trail.pop() {
                Some(Change::Value(var, value)) => self.values[var.index()] = value,
                Some(Change::Added(clause)) => {
                    let id = self.store.find(&clause);
                    self.store.remove(id.expect("later changes are undone"));
                }
                Some(Change::Removed(clause)) => self.store.insert(clause),
                Some(Change::LostExactness) | None => self.is_partial = false,
            }
        }
    }

    /// Gives up all marks, and the memory that they hold.
    pub fn commit(&mut self) {
        self.is_recording = false;
        self.trail.clear();
    }

    fn atomically(
        &mut self,
        change: impl FnOnce(&mut Self, &mut Vec<Lit>) -> Result<(), Contradiction>,
    ) -> Result<Vec<Lit>, Contradiction> {
        let was_recording = self.is_recording;
        let mark = self.mark();
        let mut learnt = Vec::new();
        let outcome = change(self, &mut learnt).and_then(|()| self.propagate(&mut learnt));
        if outcome.is_err() {
            self.undo(mark);
        }
        debug_assert!(
            outcome.is_err()
                || learnt.iter().all(|&unit| {
                    self.clauses_with(unit).len() + self.clauses_with(!unit).len() == 0
                })
        );
        if !was_recording {
            self.commit();
        }
        outcome.map(|()| learnt)
    }

    /// The clause without its false literals, or `None` if it is known already.
    fn reduce(&self, literals: impl Iterator<Item = Lit>) -> Option<Clause> {
        let clause = normalise(literals.filter(|&literal| !self.holds(!literal)))?;
        let is_known =
            clause.iter().any(|&literal| self.holds(literal)) || self.store.subsumes(&clause);
        (!is_known).then_some(clause)
    }

    /// Adds the clause, and its resolvents on each of its literals in turn.
    fn close(&mut self, clause: Clause, learnt: &mut Vec<Lit>) -> Result<(), Contradiction> {
        self.add(clause.clone(), learnt)?;
        if clause.len() == 1 {
            return Ok(());
        }
        let mut allowance = self.capacity.resolvents;
        let mut fresh = vec![clause.clone()];
        for &pivot in &clause {
            let partners: Vec<Clause> = self.clauses_with(!pivot).map(Clause::from_slice).collect();
            fresh.retain(|clause| self.store.find(clause).is_some());
            for index in 0..fresh.len() {
                for partner in &partners {
                    if allowance == 0 || self.store.len() >= self.capacity.clauses {
                        self.lose_exactness();
                        return Ok(());
                    }
                    allowance -= 1;
                    let both = fresh[index].iter().chain(partner).copied();
                    if let Some(resolvent) =
                        self.reduce(both.filter(|other| other.var() != pivot.var()))
                    {
                        self.add(resolvent.clone(), learnt)?;
                        fresh.push(resolvent);
                    }
                }
            }
        }
        Ok(())
    }

    /// Strikes the negations of new units from the clauses. That keeps a closed base closed.
    fn propagate(&mut self, learnt: &mut Vec<Lit>) -> Result<(), Contradiction> {
        let mut next = 0;
        while let Some(&unit) = learnt.get(next) {
            next += 1;
            let ids = self.store.supersets(&[!unit]);
            let clauses: Vec<Clause> = ids.into_iter().map(|id| self.remove(id)).collect();
            for clause in clauses {
                if let Some(shorter) = self.reduce(clause.into_iter()) {
                    self.add(shorter, learnt)?;
                }
            }
        }
        Ok(())
    }

    /// Stores a reduced clause in place of those that it subsumes.
    fn add(&mut self, clause: Clause, learnt: &mut Vec<Lit>) -> Result<(), Contradiction> {
        if clause.is_empty() {
            return Err(Contradiction);
        }
        self.remove_supersets(&clause);
        if let [unit] = clause[..] {
            learnt.push(unit);
        }
        self.insert_prime(clause);
        Ok(())
    }

    /// Stores a sorted clause that neither subsumes nor resolves to anything new.
    pub(crate) fn insert_prime(&mut self, clause: Clause) {
        if let [unit] = clause[..] {
            return self.set_value(unit.var(), Some(unit.is_positive()));
        }
        if self.is_recording {
            self.trail.push(Change::Added(clause.clone()));
        }
        self.store.insert(clause);
    }

    fn remove_supersets(&mut self, clause: &[Lit]) {
        for id in self.store.supersets(clause) {
            self.remove(id);
        }
    }

    fn remove(&mut self, id: ClauseId) -> Clause {
        let clause = self.store.remove(id);
        if self.is_recording {
            self.trail.push(Change::Removed(clause.clone()));
        }
        clause
    }

    fn set_value(&mut self, var: Var, value: Option<bool>) {
        if self.values.len() <= var.index() {
            self.values.resize(var.index() + 1, None);
        }
        let before = std::mem::replace(&mut self.values[var.index()], value);
        if self.is_recording {
            self.trail.push(Change::Value(var, before));
        }
    }

    /// For when every variable that matters is known. There must be no mark.
    pub(crate) fn regain_exactness(&mut self) {
        self.is_partial = false;
    }

    pub(crate) fn lose_exactness(&mut self) {
        if !std::mem::replace(&mut self.is_partial, true) && self.is_recording {
            self.trail.push(Change::LostExactness);
        }
    }
}
