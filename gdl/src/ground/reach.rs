//! Finds the atoms that may ever hold: a semi-naive fixpoint in which negation is relaxed.
//!
//! Static relations come out exact, because their strata are complete before anything negates them.

use super::GroundLiteral;
use super::builtins::Computing;
use super::clauses::{ClauseKind, FlatClause};
use super::database::{Atoms, Body, Database};
use super::join::{Join, Sink};
use super::terms::{Pattern, TermId};
use crate::budget::{Compiling, Meter};

/// A clause that visits more rows than this in a run is costly.
const COSTLY: u32 = 2000;

/// Derives all that follows from the clauses of one stratum. With a `limit`, the clause at that
/// position runs only so often, each time after the others are done.
pub fn saturate(
    clauses: &[&FlatClause],
    limit: Option<(usize, usize)>,
    database: &mut Database,
    meter: &Meter,
) -> Compiling<()> {
    let mut derivations: Vec<Derivation> = clauses
        .iter()
        .map(|clause| Derivation::new(clause, database))
        .collect();
    if let Some((at, times)) = limit {
        let mut limited = derivations.remove(at);
        for _ in 0..times {
            close(&mut derivations, database, meter)?;
            limited.catch_up(database, meter)?;
        }
    }
    close(&mut derivations, database, meter)
}

fn close(
    derivations: &mut Vec<Derivation>,
    database: &mut Database,
    meter: &Meter,
) -> Compiling<()> {
    // Counters advance by one in a round, so the costly clauses wait until the cheap ones are done.
    let mut is_due = false;
    loop {
        let mut ran = false;
        for derivation in derivations
            .iter_mut()
            .filter(|derivation| is_due || derivation.cost < COSTLY)
        {
            ran |= derivation.catch_up(database, meter)?;
        }
        if is_due && !ran {
            return Ok(());
        }
        is_due = !ran;
        derivations.retain(|derivation| !derivation.is_spent(&database.atoms));
    }
}

struct Derivation<'a> {
    clause: &'a FlatClause,
    body: Body,
    /// For each source, the rows that the clause has been run on.
    seen: Option<Vec<usize>>,
    /// The rows that its last run visited.
    cost: u32,
}

impl<'a> Derivation<'a> {
    fn new(clause: &'a FlatClause, database: &mut Database) -> Self {
        let mut body = database.body(clause);
        body.tests.retain(|test| !test.is_dynamic());
        Derivation {
            clause,
            body,
            seen: None,
            cost: 0,
        }
    }

    fn is_spent(&self, atoms: &Atoms) -> bool {
        self.clause.kind == ClauseKind::Plain
            && matches!(self.clause.head, Pattern::Ground(atom) if atoms.is_possible(atom))
    }

    /// Runs the clause on the rows that are new to it, and tells whether there were any.
    fn catch_up(&mut self, database: &mut Database, meter: &Meter) -> Compiling<bool> {
        meter.tick()?;
        if !self
            .body
            .required
            .iter()
            .all(|&atom| database.atoms.is_possible(atom))
        {
            return Ok(false);
        }
        database.refresh(&self.body, meter)?;
        let sizes = self
            .body
            .sources
            .iter()
            .map(|source| database.tables[source.table].len());
        if sizes.clone().any(|rows| rows == 0)
            || self
                .seen
                .as_ref()
                .is_some_and(|seen| sizes.clone().eq(seen.iter().copied()))
        {
            return Ok(false);
        }
        let (sizes, before): (Vec<usize>, _) = (sizes.collect(), meter.ticks());
        // Once the new shares of the sources add up to one, a whole run is cheaper than one for each.
        let new_share = |seen: &[usize]| {
            seen.iter()
                .zip(&sizes)
                .map(|(&old, &all)| 1.0 - old as f64 / all as f64)
                .sum::<f64>()
        };
        match self.seen.take().filter(|seen| new_share(seen) < 1.0) {
            None => self.run(None, database, meter)?,
            Some(seen) => {
                for source in (0..sizes.len()).filter(|&source| seen[source] < sizes[source]) {
                    self.run(Some((source, seen[source])), database, meter)?;
                }
            }
        }
        (self.seen, self.cost) = (Some(sizes), meter.ticks().wrapping_sub(before));
        Ok(true)
    }

    fn run(
        &self,
        fresh: Option<(usize, usize)>,
        database: &mut Database,
        meter: &Meter,
    ) -> Compiling<()> {
        let head = &self.clause.head;
        let join = Join::plan(
            &self.body.sources,
            &self.body.tests,
            fresh,
            &mut database.tables,
        );
        let (count, tables, atoms) = (self.clause.var_count, &database.tables, &mut database.atoms);
        if self.clause.kind == ClauseKind::Plain {
            let sink = &mut NewAtoms { head, meter };
            join.wanting(&head.vars())
                .run(count, tables, atoms, sink, meter)
        } else {
            let clause = self.clause;
            join.run(
                count,
                tables,
                atoms,
                &mut Computing { clause, meter },
                meter,
            )
        }
    }
}

struct NewAtoms<'a> {
    head: &'a Pattern,
    meter: &'a Meter<'a>,
}

impl Sink for NewAtoms<'_> {
    fn wants(&self, atoms: &Atoms, bindings: &[TermId]) -> bool {
        !atoms
            .terms
            .find(self.head, bindings)
            .is_some_and(|atom| atoms.is_possible(atom))
    }

    fn take(
        &mut self,
        atoms: &mut Atoms,
        bindings: &[TermId],
        _: &[GroundLiteral],
    ) -> Compiling<()> {
        atoms.add(self.head, bindings, self.meter)
    }
}
