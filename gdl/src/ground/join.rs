//! Nested-loop joins over indexed tables.

use super::GroundLiteral;
use super::clauses::Comparison;
use super::database::Atoms;
use super::order::{Estimate, order};
use super::table::{ALWAYS, Bindings};
use super::terms::{TermId, Tuple, UNBOUND, Var, values};
use crate::budget::{Compiling, Meter};
use crate::interner::Interner;

/// A table whose columns are these variables.
#[derive(Clone, Debug)]
pub struct JoinSource {
    pub table: usize,
    pub vars: Vec<Var>,
    /// Whether its rows have conditions.
    pub dynamic: bool,
}

impl JoinSource {
    /// Makes a temporary source of a table without conditions.
    pub fn fixed(
        table: Bindings,
        vars: Vec<Var>,
        tables: &mut Vec<Bindings>,
        meter: &Meter,
    ) -> JoinSource {
        meter.hold(table.len() * table.row_bytes());
        tables.push(table);
        JoinSource {
            table: tables.len() - 1,
            vars,
            dynamic: false,
        }
    }

    /// The values that the source has for those of `vars` that it binds.
    pub fn projected(&self, vars: &[Var], tables: &mut Vec<Bindings>, meter: &Meter) -> JoinSource {
        let columns = self.columns_of(vars);
        if !self.dynamic && columns.len() == self.vars.len() {
            return self.clone();
        }
        let table = tables[self.table].projected(&columns);
        JoinSource::fixed(
            table,
            columns.iter().map(|&column| self.vars[column]).collect(),
            tables,
            meter,
        )
    }

    pub fn columns_of(&self, vars: &[Var]) -> Vec<usize> {
        (0..self.vars.len())
            .filter(|&column| vars.contains(&self.vars[column]))
            .collect()
    }
}

/// A literal that binds nothing, and runs once its variables are bound.
#[derive(Clone, Debug)]
pub struct JoinTest {
    pub vars: Vec<Var>,
    check: Check,
}

#[derive(Clone, Debug)]
enum Check {
    Compare(Comparison),
    Absent(JoinSource),
}

impl JoinTest {
    pub fn comparison(comparison: Comparison) -> JoinTest {
        let mut vars = Vec::new();
        comparison.collect_vars(&mut vars);
        JoinTest {
            vars,
            check: Check::Compare(comparison),
        }
    }

    /// The variables of the source that are not `bound` are existential.
    pub fn absent(source: JoinSource, bound: &[Var]) -> JoinTest {
        let vars = source
            .vars
            .iter()
            .copied()
            .filter(|var| bound.contains(var))
            .collect();
        JoinTest {
            vars,
            check: Check::Absent(source),
        }
    }

    pub fn source(&self) -> Option<&JoinSource> {
        match &self.check {
            Check::Compare(_) => None,
            Check::Absent(source) => Some(source),
        }
    }

    pub fn is_dynamic(&self) -> bool {
        self.source().is_some_and(|source| source.dynamic)
    }
}

/// Receives the solutions of a join.
pub trait Sink {
    /// Whether a solution with these values of the wanted variables would be news.
    fn wants(&self, _atoms: &Atoms, _bindings: &[TermId]) -> bool {
        true
    }

    fn take(
        &mut self,
        atoms: &mut Atoms,
        bindings: &[TermId],
        conditions: &[GroundLiteral],
    ) -> Compiling<()>;
}

struct Scan<'a> {
    source: &'a JoinSource,
    /// `None` scans the rows from `from`.
    index: Option<usize>,
    from: usize,
    key: Vec<Var>,
    /// The tests that can run after this step, each with the index of its table.
    tests: Vec<(&'a JoinTest, usize)>,
    /// The variables that still matter after this step, if others have just ceased to.
    live: Option<Vec<Var>>,
}

pub struct Join<'a> {
    first_tests: Vec<(&'a JoinTest, usize)>,
    steps: Vec<Scan<'a>>,
    /// From this step on, one solution is enough.
    settled: usize,
}

impl<'a> Join<'a> {
    /// `fresh` restricts one source to its rows from a position on.
    pub fn plan(
        sources: &'a [JoinSource],
        tests: &'a [JoinTest],
        fresh: Option<(usize, usize)>,
        tables: &mut [Bindings],
    ) -> Self {
        let order = if sources.len() == 1 {
            vec![0]
        } else {
            let shapes: Vec<Estimate> = sources
                .iter()
                .map(|source| Estimate::of(source, tables))
                .collect();
            order(&shapes, fresh.map(|(source, _)| source)).0
        };
        let mut waiting: Vec<&JoinTest> = tests.iter().collect();
        let mut ready = |bound: &[Var], tables: &mut [Bindings]| -> Vec<(&'a JoinTest, usize)> {
            let index = |test: &'a JoinTest| {
                (
                    test,
                    test.source().map_or(0, |source| {
                        tables[source.table].index(&source.columns_of(&test.vars))
                    }),
                )
            };
            waiting
                .extract_if(.., |test| test.vars.iter().all(|var| bound.contains(var)))
                .map(index)
                .collect()
        };
        let mut bound = Vec::new();
        let first_tests = ready(&bound, tables);
        let mut steps = Vec::new();
        for at in order {
            let source = &sources[at];
            let columns = source.columns_of(&bound);
            let index = (!columns.is_empty()).then(|| tables[source.table].index(&columns));
            let key = columns.iter().map(|&column| source.vars[column]).collect();
            let from = fresh
                .filter(|&(source, _)| source == at)
                .map_or(0, |(_, from)| from);
            bound.extend(&source.vars);
            steps.push(Scan {
                source,
                index,
                from,
                key,
                tests: ready(&bound, tables),
                live: None,
            });
        }
        Join {
            first_tests,
            steps,
            settled: usize::MAX,
        }
    }

    /// Asks for one solution for each value of the wanted variables, instead of all.
    pub fn wanting(mut self, wanted: &[Var]) -> Self {
        let mut live: Vec<Var> = Vec::new();
        let mut missing = wanted.to_vec();
        self.settled = 0;
        for at in 0..self.steps.len() {
            let (done, later) = self.steps.split_at_mut(at + 1);
            let step = &mut done[at];
            if !missing.is_empty() {
                missing.retain(|var| !step.source.vars.contains(var));
                self.settled = at + 1;
            }
            live.extend(
                step.source
                    .vars
                    .iter()
                    .filter(|var| !step.key.contains(var)),
            );
            let reads = |step: &Scan, var: &Var| {
                step.key.contains(var) || step.tests.iter().any(|(test, _)| test.vars.contains(var))
            };
            let before = live.len();
            live.retain(|var| wanted.contains(var) || later.iter().any(|step| reads(step, var)));
            step.live = (live.len() < before && !later.is_empty()).then(|| live.clone());
        }
        self
    }

    pub fn run(
        &self,
        var_count: usize,
        tables: &[Bindings],
        atoms: &mut Atoms,
        sink: &mut impl Sink,
        meter: &Meter,
    ) -> Compiling<()> {
        let mut run = RowCursor {
            join: self,
            tables,
            atoms,
            sink,
            meter,
            bindings: vec![UNBOUND; var_count],
            conditions: Vec::new(),
            visited: Interner::default(),
        };
        if run.passes(&self.first_tests) {
            run.descend(0)?;
        }
        meter.release(run.visited.bytes());
        Ok(())
    }
}

struct RowCursor<'a, S> {
    join: &'a Join<'a>,
    tables: &'a [Bindings],
    atoms: &'a mut Atoms,
    sink: &'a mut S,
    meter: &'a Meter<'a>,
    bindings: Vec<TermId>,
    conditions: Vec<GroundLiteral>,
    /// Steps with the values of their live variables, which need no second visit.
    visited: Interner,
}

impl<S: Sink> RowCursor<'_, S> {
    /// Runs the steps from this one on, and tells whether the caller can stop looking.
    fn descend(&mut self, depth: usize) -> Compiling<bool> {
        let join = self.join;
        if depth == join.settled
            && depth < join.steps.len()
            && !self.sink.wants(self.atoms, &self.bindings)
        {
            return Ok(false);
        }
        let Some(step) = join.steps.get(depth) else {
            self.sink
                .take(self.atoms, &self.bindings, &self.conditions)?;
            return Ok(depth > join.settled);
        };
        let table = &self.tables[step.source.table];
        let found = match step.index {
            Some(index) => self.visit(depth, table.lookup(index, &self.values(&step.key)))?,
            None => self.visit(depth, step.from..table.len())?,
        };
        Ok(found && depth > join.settled)
    }

    fn visit(&mut self, depth: usize, rows: impl Iterator<Item = usize>) -> Compiling<bool> {
        let step = &self.join.steps[depth];
        let table = &self.tables[step.source.table];
        let mark = self.conditions.len();
        for row in rows {
            self.meter.tick()?;
            for (&var, &value) in step.source.vars.iter().zip(table.row(row)) {
                self.bindings[var] = value;
            }
            if table.condition(row) != ALWAYS {
                self.conditions
                    .push(GroundLiteral::holds(table.condition(row)));
            }
            let found = self.passes(&step.tests)
                && self.is_first_visit(depth)
                && self.descend(depth + 1)?;
            self.conditions.truncate(mark);
            if found {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline]
    fn values(&self, vars: &[Var]) -> Tuple {
        values(vars, &self.bindings)
    }

    fn is_first_visit(&mut self, depth: usize) -> bool {
        let Some(live) = &self.join.steps[depth].live else {
            return true;
        };
        let mut key = self.values(live);
        key.push(depth as u32);
        let before = self.visited.bytes();
        let (_, new) = self.visited.intern(&key);
        self.meter.hold(self.visited.bytes() - before);
        new
    }

    /// Runs tests. A negated atom that depends on the state passes, and becomes a condition.
    fn passes(&mut self, tests: &[(&JoinTest, usize)]) -> bool {
        tests.iter().all(|&(test, index)| match &test.check {
            Check::Compare(comparison) => comparison.holds(&self.atoms.terms, &self.bindings),
            Check::Absent(source) => {
                let table = &self.tables[source.table];
                let mut rows = table.lookup(index, &self.values(&test.vars));
                if source.dynamic {
                    self.conditions
                        .extend(rows.map(|row| GroundLiteral::fails(table.condition(row))));
                    true
                } else {
                    rows.next().is_none()
                }
            }
        })
    }
}
