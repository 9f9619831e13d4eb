//! Eliminates a bucket of the form "any of these but a few".
//!
//! "Some piece other than the one at `?c` attacks `?g`" joins one table with conditions to static
//! literals that let nearly all its rows through, for every `?c`. Listing the pairs would multiply
//! the table. Instead the rows of each `?g` get a tree of ORs, and each `?c` takes a few subtrees.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::database::{Atoms, Database};
use super::join::{Join, JoinSource, JoinTest, Sink};
use super::table::Bindings;
use super::terms::{TermId, Var, values};
use super::{GroundAtom, GroundLiteral, Instances};
use crate::budget::{Compiling, Meter};
use crate::interner::Interner;

/// The most pairs of a context and a choice that are worth a bit each.
const MAX_PAIRS: usize = 1 << 22;

/// The literals of a bucket, and the variables that its table keeps.
pub struct Literals<'a> {
    pub sources: &'a [JoinSource],
    pub tests: &'a [JoinTest],
    pub kept: &'a [Var],
    pub var_count: usize,
}

/// The bucket's table, if it has this form.
pub fn eliminate(
    bucket: &Literals,
    database: &mut Database,
    out: &mut Instances,
    meter: &Meter,
) -> Compiling<Option<Bindings>> {
    let (dynamic, fixed): (Vec<&JoinSource>, Vec<&JoinSource>) =
        bucket.sources.iter().partition(|source| source.dynamic);
    let [rows] = dynamic[..] else { return Ok(None) };
    let is_outer = |vars: &[Var]| vars.iter().all(|var| bucket.kept.contains(var));
    let (mut outer, mut inner): (Vec<JoinSource>, Vec<JoinSource>) = fixed
        .into_iter()
        .cloned()
        .partition(|source| is_outer(&source.vars));
    let (outer_tests, inner_tests): (Vec<JoinTest>, Vec<JoinTest>) = bucket
        .tests
        .iter()
        .cloned()
        .partition(|test| is_outer(&test.vars));

    // The static literals relate a choice among the rows to a context, and ignore the rows' group.
    let is_inner = |var: &Var| {
        inner.iter().any(|source| source.vars.contains(var))
            || inner_tests.iter().any(|test| test.vars.contains(var))
    };
    let (choice, others): (Vec<Var>, Vec<Var>) = rows.vars.iter().partition(|var| is_inner(var));
    let group: Vec<Var> = others
        .into_iter()
        .filter(|var| bucket.kept.contains(var))
        .collect();
    let context: Vec<Var> = bucket
        .kept
        .iter()
        .copied()
        .filter(|var| is_inner(var))
        .collect();
    let has_form = !group.is_empty()
        && !context.is_empty()
        && context.iter().all(|var| !rows.vars.contains(var));
    if !has_form
        || bucket.tests.iter().any(JoinTest::is_dynamic)
        || group.len() + context.len() < bucket.kept.len()
    {
        return Ok(None);
    }

    let tables = &mut database.tables;
    inner.push(rows.projected(&choice, tables, meter));
    for source in outer
        .iter()
        .filter(|source| !source.columns_of(&context).is_empty())
    {
        inner.push(source.projected(&context, tables, meter));
    }
    let mut pairs = Pairs {
        context: &context,
        choice: &choice,
        contexts: Interner::default(),
        choices: Interner::default(),
        found: Vec::new(),
    };
    let join =
        Join::plan(&inner, &inner_tests, None, tables).wanting(&[&context[..], &choice].concat());
    join.run(
        bucket.var_count,
        tables,
        &mut database.atoms,
        &mut pairs,
        meter,
    )?;
    let Some(allowed) = pairs.matrix() else {
        return Ok(None);
    };

    let mut contexts = Bindings::new(context.len());
    (0..pairs.contexts.len())
        .for_each(|at| contexts.push(pairs.contexts.get(at as u32), super::table::ALWAYS));
    outer.extend([
        JoinSource::fixed(contexts, context.clone(), tables, meter),
        rows.projected(&group, tables, meter),
    ]);
    let mut sink = Unions::new(
        rows,
        &tables[rows.table],
        &group,
        &pairs,
        allowed,
        bucket.kept,
        out,
        meter,
    );
    Join::plan(&outer, &outer_tests, None, tables).run(
        bucket.var_count,
        tables,
        &mut database.atoms,
        &mut sink,
        meter,
    )?;
    Ok(Some(sink.table))
}

/// Collects the choices that each context allows.
struct Pairs<'a> {
    context: &'a [Var],
    choice: &'a [Var],
    contexts: Interner,
    choices: Interner,
    found: Vec<(u32, u32)>,
}

impl Sink for Pairs<'_> {
    fn take(&mut self, _: &mut Atoms, bindings: &[TermId], _: &[GroundLiteral]) -> Compiling<()> {
        if self.found.len() <= MAX_PAIRS {
            let context = self.contexts.intern(&values(self.context, bindings)).0;
            self.found.push((
                context,
                self.choices.intern(&values(self.choice, bindings)).0,
            ));
        }
        Ok(())
    }
}

impl Pairs<'_> {
    /// For each context and choice whether it is allowed, if most are.
    fn matrix(&self) -> Option<Vec<bool>> {
        let size = self.contexts.len() * self.choices.len();
        (size <= MAX_PAIRS && 4 * self.found.len() > 3 * size).then(|| {
            let mut allowed = vec![false; size];
            self.found.iter().for_each(|&(context, choice)| {
                allowed[context as usize * self.choices.len() + choice as usize] = true
            });
            allowed
        })
    }
}

/// Makes the row for each group and context.
struct Unions<'a> {
    group: &'a [Var],
    pairs: &'a Pairs<'a>,
    allowed: Vec<bool>,
    kept: &'a [Var],
    groups: Interner,
    /// For each group, the choice and the condition of each of its rows.
    members: Vec<Vec<(u32, GroundAtom)>>,
    subtrees: FxHashMap<(u32, u32, u32), GroundAtom>,
    table: Bindings,
    out: &'a mut Instances,
    meter: &'a Meter<'a>,
}

impl<'a> Unions<'a> {
    #[expect(clippy::too_many_arguments, reason = "each is a field")]
    fn new(
        source: &JoinSource,
        rows: &Bindings,
        group: &'a [Var],
        pairs: &'a Pairs,
        allowed: Vec<bool>,
        kept: &'a [Var],
        out: &'a mut Instances,
        meter: &'a Meter,
    ) -> Self {
        let (mut groups, mut members) = (Interner::default(), Vec::new());
        let (group_columns, choice_columns) =
            (source.columns_of(group), source.columns_of(pairs.choice));
        for row in 0..rows.len() {
            let (at, _) = groups.intern(&values(&group_columns, rows.row(row)));
            members.resize(groups.len(), Vec::new());
            let choice = pairs.choices.find(&values(&choice_columns, rows.row(row)));
            members[at as usize].extend(choice.map(|choice| (choice, rows.condition(row))));
        }
        // The same order in all groups lets those with the same conditions share their subtrees.
        members
            .iter_mut()
            .for_each(|members| members.sort_unstable());
        Unions {
            group,
            pairs,
            allowed,
            kept,
            groups,
            members,
            subtrees: FxHashMap::default(),
            table: Bindings::new(kept.len()),
            out,
            meter,
        }
    }

    /// Adds the largest subtrees within a range of a group's rows that the context allows whole.
    fn cover(
        &mut self,
        group: u32,
        context: usize,
        range: Range<usize>,
        parts: &mut Vec<GroundAtom>,
    ) {
        let allowed = &self.allowed[context * self.pairs.choices.len()..];
        if self.members[group as usize][range.clone()]
            .iter()
            .all(|&(choice, _)| allowed[choice as usize])
        {
            parts.extend((!range.is_empty()).then(|| self.subtree(group, range)));
        } else if range.len() > 1 {
            halves(range)
                .into_iter()
                .for_each(|half| self.cover(group, context, half, parts));
        }
    }

    fn subtree(&mut self, group: u32, range: Range<usize>) -> GroundAtom {
        let key = (group, range.start as u32, range.end as u32);
        if range.len() == 1 {
            return self.members[group as usize][range.start].1;
        }
        self.subtrees.get(&key).copied().unwrap_or_else(|| {
            let parts = halves(range).map(|half| self.subtree(group, half));
            let atom = self.union(&parts);
            *self.subtrees.entry(key).or_insert(atom)
        })
    }

    fn union(&mut self, parts: &[GroundAtom]) -> GroundAtom {
        if let [only] = parts {
            return *only;
        }
        let atom = self.out.new_atom();
        parts.iter().for_each(|&part| {
            self.out
                .push(atom, &[GroundLiteral::holds(part)], &[], self.meter)
        });
        atom
    }
}

fn halves(range: Range<usize>) -> [Range<usize>; 2] {
    let middle = range.start.midpoint(range.end);
    [range.start..middle, middle..range.end]
}

impl Sink for Unions<'_> {
    fn take(&mut self, _: &mut Atoms, bindings: &[TermId], _: &[GroundLiteral]) -> Compiling<()> {
        let group = self.groups.find(&values(self.group, bindings));
        let mut parts = Vec::new();
        if let Some((group, context)) = group.zip(
            self.pairs
                .contexts
                .find(&values(self.pairs.context, bindings)),
        ) {
            self.cover(
                group,
                context as usize,
                0..self.members[group as usize].len(),
                &mut parts,
            );
        }
        if !parts.is_empty() {
            let atom = self.union(&parts);
            self.table.push(&values(self.kept, bindings), atom);
        }
        Ok(())
    }
}
