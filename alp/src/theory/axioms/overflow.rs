//! What takes over when a theory has too many prime implicates to keep.
//!
//! From then on clauses are stored as they come, and SAT answers what subsumption cannot.
//! Invariant: the stored clauses still say all that is known, since a variable that occurs in one
//! is never dropped. It only loses its fluent.

use super::KnowledgeError;
use crate::{Contradiction, KnowledgeBase, Lit, Sat, Var};

/// One clause may add so many implicates.
const MAX_GROWTH: usize = 1000;
/// The conflicts after which a query ends in an error.
const MAX_CONFLICTS: usize = 200_000;

/// A solver that has the base's clauses, and how many variables it has. It is made when needed.
#[derive(Default)]
pub(super) struct Overflowed(Option<Box<(Sat, usize)>>);

impl Clone for Overflowed {
    fn clone(&self) -> Overflowed {
        Overflowed(None)
    }
}

/// The solver's literals for some of the base's.
fn translate((sat, variables): &mut (Sat, usize), literals: &[Lit]) -> Vec<Lit> {
    let translated = |literal: &Lit| {
        while *variables <= literal.var().index() {
            *variables = sat.variable().var().index();
        }
        Var::from_index(literal.var().index() + 1).lit(literal.is_positive())
    };
    literals.iter().map(translated).collect()
}

fn require(solver: &mut (Sat, usize), clause: &[Lit]) {
    let clause = translate(solver, clause);
    solver.0.require_any(clause);
}

impl Overflowed {
    /// Learns a clause, and gives the literals that became known.
    pub(super) fn adjoin(
        &mut self,
        base: &mut KnowledgeBase,
        clause: &[Lit],
    ) -> Result<Vec<Lit>, Contradiction> {
        if base.is_exact() && clause.len() == 1 {
            return base.adjoin(clause);
        }
        if base.is_exact() {
            let (mark, before) = (base.mark(), base.clause_count());
            base.capacity.clauses = before + MAX_GROWTH;
            let learnt = base.adjoin(clause);
            if base.is_exact() {
                base.commit();
                return learnt;
            }
            base.undo(mark);
            base.commit();
            base.lose_exactness();
        }
        let learnt = base.adjoin_unresolved(clause)?;
        self.0.iter_mut().for_each(|solver| require(solver, clause));
        Ok(learnt)
    }

    /// Forgets a variable, unless what is known of others depends on it.
    pub(super) fn forget(&mut self, base: &mut KnowledgeBase, variable: Var) -> bool {
        let occurs = |value| base.clauses_with(variable.lit(value)).len() > 0;
        if !base.is_exact() && (occurs(true) || occurs(false)) {
            return false;
        }
        self.0 = None;
        base.forget(variable);
        if base.clause_count() == 0 {
            base.regain_exactness();
        }
        true
    }

    /// Whether a clause is known.
    pub(super) fn entails(
        &mut self,
        base: &KnowledgeBase,
        clause: &[Lit],
    ) -> Result<bool, KnowledgeError> {
        if base.is_exact() || base.entails(clause) {
            return Ok(base.entails(clause));
        }
        let solver = self.0.get_or_insert_with(|| {
            let mut solver = Box::<(Sat, usize)>::default();
            base.units().for_each(|unit| require(&mut solver, &[unit]));
            base.clauses()
                .for_each(|clause| require(&mut solver, clause));
            solver
        });
        let denial: Vec<Lit> = translate(solver, clause)
            .into_iter()
            .map(|lit| !lit)
            .collect();
        solver.0.limit(MAX_CONFLICTS, None);
        Ok(!solver
            .0
            .solve(&denial)
            .ok_or(KnowledgeError::Resource("sat_conflicts"))?)
    }
}
