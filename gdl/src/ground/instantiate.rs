//! Writes out the ground instances of a clause, eliminating its variables one bucket at a time.
//!
//! A bucket is all that mentions one variable. Its join becomes a helper relation over the
//! variables that the rest still needs, so a clause costs the size of these relations and not the
//! product of its variables. The tables outside the bucket lend their projections as filters.
//! This is InsideOut (Abo Khamis, Ngo and Rudra, "FAQ: Questions Asked Frequently", 2016).

use super::clauses::FlatClause;
use super::database::{Atoms, Body, Database};
use super::dense::{self, Literals};
use super::join::{Join, JoinSource, JoinTest, Sink};
use super::order::{Estimate, order};
use super::table::{ALWAYS, Bindings};
use super::terms::{Pattern, TermId, Var, values};
use super::{GroundLiteral, Instances};
use crate::budget::{Compiling, Meter};
use crate::interner::Interner;

/// A bucket of more rows than this is worth a look at its form.
const LARGE: f64 = 20_000.0;

pub fn instantiate(
    clause: &FlatClause,
    database: &mut Database,
    out: &mut Instances,
    meter: &Meter,
) -> Compiling<()> {
    let mut body = database.body(clause);
    database.refresh(&body, meter)?;
    let is_empty = |source: &JoinSource| database.tables[source.table].len() == 0;
    if body.sources.iter().any(is_empty)
        || !body
            .required
            .iter()
            .all(|&atom| database.atoms.is_possible(atom))
    {
        return Ok(());
    }
    let (views, wanted) = (database.tables.len(), clause.head.vars());
    while let Some(bucket) = Bucket::cheapest(&body, &wanted, &mut database.tables) {
        if !bucket.eliminate(&mut body, clause, database, out, meter)? {
            break;
        }
    }
    let required = body
        .required
        .iter()
        .map(|&atom| database.atoms.condition(atom));
    let required = required
        .filter(|&atom| atom != ALWAYS)
        .map(GroundLiteral::holds)
        .collect();
    let mut sink = NewInstances {
        head: &clause.head,
        required,
        out,
        meter,
    };
    let join = Join::plan(&body.sources, &body.tests, None, &mut database.tables);
    join.run(
        clause.var_count,
        &database.tables,
        &mut database.atoms,
        &mut sink,
        meter,
    )?;
    database
        .tables
        .drain(views..)
        .for_each(|table| meter.release(table.len() * table.row_bytes()));
    Ok(())
}

struct Bucket {
    var: Var,
    /// The variables of all that mentions `var`.
    vars: Vec<Var>,
    work: f64,
}

impl Bucket {
    /// The next bucket to eliminate, unless the rest is best joined in one go.
    fn cheapest(body: &Body, wanted: &[Var], tables: &mut [Bindings]) -> Option<Bucket> {
        let mut spare: Vec<Var> = body
            .sources
            .iter()
            .flat_map(|source| source.vars.iter().copied())
            .collect();
        spare.retain(|var| !wanted.contains(var));
        spare.sort_unstable();
        spare.dedup();
        if spare.is_empty()
            || (body.sources.len() == 1 && body.tests.is_empty() && body.required.is_empty())
        {
            return None;
        }
        let shapes: Vec<Estimate> = body
            .sources
            .iter()
            .map(|source| Estimate::of(source, tables))
            .collect();
        let bucket = |var| {
            let mentions = body
                .sources
                .iter()
                .map(|source| &source.vars)
                .chain(body.tests.iter().map(|test| &test.vars));
            let mut vars: Vec<Var> = mentions
                .filter(|vars| vars.contains(&var))
                .flatten()
                .copied()
                .collect();
            vars.sort_unstable();
            vars.dedup();
            let parts: Vec<Estimate> = shapes.iter().map(|shape| shape.projected(&vars)).collect();
            Bucket {
                var,
                vars,
                work: order(&parts, None).1,
            }
        };
        spare
            .into_iter()
            .map(bucket)
            .min_by(|a, b| a.work.total_cmp(&b.work))
    }

    /// Whether the bucket takes in a literal. One without conditions only prunes, so it is welcome.
    fn takes(&self, vars: &[Var], dynamic: bool) -> bool {
        vars.contains(&self.var)
            || (!dynamic && !vars.is_empty() && vars.iter().all(|var| self.vars.contains(var)))
    }

    /// Replaces the bucket's literals in the body by a table of their join. Declines if they
    /// are all that is left, and the join may as well go straight to the head.
    fn eliminate(
        &self,
        body: &mut Body,
        clause: &FlatClause,
        database: &mut Database,
        out: &mut Instances,
        meter: &Meter,
    ) -> Compiling<bool> {
        let mut sources: Vec<JoinSource> = body
            .sources
            .extract_if(.., |source| self.takes(&source.vars, source.dynamic))
            .collect();
        let tests: Vec<JoinTest> = body
            .tests
            .extract_if(.., |test| self.takes(&test.vars, test.is_dynamic()))
            .collect();
        let dynamic =
            sources.iter().any(|source| source.dynamic) || tests.iter().any(JoinTest::is_dynamic);
        self.add_filters(&mut sources, &body.sources, &mut database.tables, meter);

        let wanted = clause.head.vars();
        let is_needed = |var: &Var| {
            wanted.contains(var)
                || body.sources.iter().any(|source| source.vars.contains(var))
                || body.tests.iter().any(|test| test.vars.contains(var))
        };
        let vars: Vec<Var> = self.vars.iter().copied().filter(is_needed).collect();
        let literals = Literals {
            sources: &sources,
            tests: &tests,
            kept: &vars,
            var_count: clause.var_count,
        };
        let dense = if self.work > LARGE {
            dense::eliminate(&literals, database, out, meter)?
        } else {
            None
        };
        if dense.is_none()
            && body.sources.is_empty()
            && body.tests.is_empty()
            && body.required.is_empty()
        {
            (body.sources, body.tests) = (sources, tests);
            return Ok(false);
        }
        let table = dense.map_or_else(
            || Groups::collect(&literals, dynamic, database, out, meter),
            Ok,
        )?;
        body.sources.push(JoinSource {
            dynamic,
            ..JoinSource::fixed(table, vars, &mut database.tables, meter)
        });
        Ok(true)
    }

    /// Adds the projections of the other sources that bind a variable or are cheap enough to prune.
    fn add_filters(
        &self,
        sources: &mut Vec<JoinSource>,
        others: &[JoinSource],
        tables: &mut Vec<Bindings>,
        meter: &Meter,
    ) {
        for other in others {
            let mut shared = other
                .vars
                .iter()
                .filter(|var| self.vars.contains(var))
                .peekable();
            let prunes =
                shared.peek().is_some() && tables[other.table].len() as f64 <= self.work / 2.0;
            if prunes || shared.any(|var| !sources.iter().any(|source| source.vars.contains(var))) {
                sources.push(other.projected(&self.vars, tables, meter));
            }
        }
    }
}

/// Makes one row, and one helper atom, of the solutions that agree in some variables.
struct Groups<'a> {
    vars: &'a [Var],
    dynamic: bool,
    keys: Interner,
    table: Bindings,
    out: &'a mut Instances,
    meter: &'a Meter<'a>,
}

impl Groups<'_> {
    fn collect(
        bucket: &Literals,
        dynamic: bool,
        database: &mut Database,
        out: &mut Instances,
        meter: &Meter,
    ) -> Compiling<Bindings> {
        let mut join = Join::plan(bucket.sources, bucket.tests, None, &mut database.tables);
        if !dynamic {
            join = join.wanting(bucket.kept);
        }
        let (vars, table) = (bucket.kept, Bindings::new(bucket.kept.len()));
        let mut groups = Groups {
            vars,
            dynamic,
            keys: Interner::default(),
            table,
            out,
            meter,
        };
        join.run(
            bucket.var_count,
            &database.tables,
            &mut database.atoms,
            &mut groups,
            meter,
        )?;
        Ok(groups.table)
    }
}

impl Sink for Groups<'_> {
    fn take(
        &mut self,
        _: &mut Atoms,
        bindings: &[TermId],
        conditions: &[GroundLiteral],
    ) -> Compiling<()> {
        let key = values(self.vars, bindings);
        let (row, new) = self.keys.intern(&key);
        if new {
            self.table.push(
                &key,
                if self.dynamic {
                    self.out.new_atom()
                } else {
                    ALWAYS
                },
            );
        }
        if self.dynamic {
            self.out.push(
                self.table.condition(row as usize),
                conditions,
                &[],
                self.meter,
            );
        }
        Ok(())
    }
}

struct NewInstances<'a> {
    head: &'a Pattern,
    required: Vec<GroundLiteral>,
    out: &'a mut Instances,
    meter: &'a Meter<'a>,
}

impl Sink for NewInstances<'_> {
    fn take(
        &mut self,
        atoms: &mut Atoms,
        bindings: &[TermId],
        conditions: &[GroundLiteral],
    ) -> Compiling<()> {
        if let Some(atom) = atoms.terms.find(self.head, bindings) {
            self.out.push(atom, conditions, &self.required, self.meter);
        }
        Ok(())
    }
}
