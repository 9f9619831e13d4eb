//! The atoms that may ever hold, and a table of matches for each pattern that a body asks for.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::clauses::FlatClause;
use super::join::{JoinSource, JoinTest};
use super::table::{ALWAYS, Bindings};
use super::terms::{Functor, Pattern, TermId, Terms, Tuple, UNBOUND};
use crate::budget::{Compiling, Meter};
use crate::interpret::Interpreter;
use crate::{CompileError, Rules, Term};

/// For each count, by its relation and its inputs, the atoms that it counts.
pub type Counted = FxHashMap<Vec<u32>, BTreeSet<TermId>>;

/// Terms nested deeper than this are taken to grow without end.
const MAX_DEPTH: usize = 100;

/// The interpreter, made when it is first asked.
pub struct Oracle(Rules, OnceCell<Interpreter>);

impl Oracle {
    pub fn new(rules: &Rules) -> Oracle {
        Oracle(rules.clone(), OnceCell::new())
    }

    /// The instances of a static relation that have these inputs.
    pub fn ask(&self, relation: usize, inputs: Vec<Term>) -> Vec<Term> {
        let relation = &self.0.relations().all[relation];
        let outputs = (inputs.len()..relation.arity).map(|at| Term::variable(&at.to_string()));
        let args = inputs.into_iter().chain(outputs).collect();
        let interpreter = (self.1).get_or_init(|| Interpreter::new(&self.0, Default::default()));
        interpreter.query(&[], &Term::Compound(relation.name.clone(), args))
    }
}

pub struct Atoms {
    pub oracle: Oracle,
    pub terms: Terms,
    possible: Vec<bool>,
    by_relation: Vec<Vec<TermId>>,
    /// For each relation, whether its atoms need a wire. The others hold always or never.
    dynamic: Vec<bool>,
    /// For each relation, what an atom of it will weigh by the end. Counting that at once makes
    /// a hopeless game fail early.
    pub weights: Vec<usize>,
    pub counted: Counted,
}

impl Atoms {
    #[inline]
    pub fn is_possible(&self, atom: TermId) -> bool {
        self.possible.get(atom as usize) == Some(&true)
    }

    pub fn is_dynamic(&self, relation: Functor) -> bool {
        self.dynamic.get(relation as usize) == Some(&true)
    }

    /// How many symbols have been computed that the sheet does not have.
    pub fn new_symbols(&self) -> usize {
        self.terms.functor_count() - self.dynamic.len()
    }

    pub fn of(&self, relation: Functor) -> &[TermId] {
        &self.by_relation[relation as usize]
    }

    /// The wire of a possible atom, or [`ALWAYS`].
    pub fn condition(&self, atom: TermId) -> u32 {
        if self.is_dynamic(self.terms.functor(atom)) {
            atom
        } else {
            ALWAYS
        }
    }

    pub fn add(&mut self, head: &Pattern, bindings: &[TermId], meter: &Meter) -> Compiling<()> {
        let before = self.terms.bytes();
        let atom = self.terms.build(head, bindings);
        let relation = self.terms.functor(atom);
        if self.terms.depth(atom) > MAX_DEPTH {
            let name = self.terms.name(relation);
            return Err(CompileError::Ungroundable(format!(
                "the terms in `{name}` grow without end"
            )));
        }
        self.possible.resize(self.terms.len(), false);
        if !std::mem::replace(&mut self.possible[atom as usize], true) {
            self.by_relation[relation as usize].push(atom);
            meter.hold(2 * (self.terms.bytes() - before) + self.weights[relation as usize]);
        }
        Ok(())
    }
}

/// A pattern whose variables are numbered as the columns of its table.
struct RowSpan {
    pattern: Pattern,
    columns: usize,
    /// The atoms of its relation that have been tried.
    tried: usize,
}

pub struct Database {
    pub atoms: Atoms,
    /// One table for each view, and after them the temporary ones.
    pub tables: Vec<Bindings>,
    views: Vec<RowSpan>,
    view_ids: FxHashMap<Pattern, usize>,
}

/// The body of a clause in terms of tables.
#[derive(Clone)]
pub struct Body {
    /// The positive atoms without variables.
    pub required: Vec<TermId>,
    pub sources: Vec<JoinSource>,
    pub tests: Vec<JoinTest>,
}

impl Database {
    pub fn new(terms: Terms, dynamic: Vec<bool>, oracle: Oracle) -> Database {
        let by_relation = vec![Vec::new(); terms.functor_count()];
        let atoms = Atoms {
            oracle,
            terms,
            possible: Vec::new(),
            by_relation,
            counted: Counted::default(),
            weights: dynamic
                .iter()
                .map(|&dynamic| if dynamic { 100 } else { 8 })
                .collect(),
            dynamic,
        };
        Database {
            atoms,
            tables: Vec::new(),
            views: Vec::new(),
            view_ids: FxHashMap::default(),
        }
    }

    pub fn body(&mut self, clause: &FlatClause) -> Body {
        let bound = clause.bound_vars();
        let mut body = Body {
            required: Vec::new(),
            sources: Vec::new(),
            tests: Vec::new(),
        };
        for atom in &clause.positive {
            match atom {
                Pattern::Ground(atom) => body.required.push(*atom),
                _ => body.sources.push(self.source(atom)),
            }
        }
        body.tests
            .extend(clause.comparisons.iter().cloned().map(JoinTest::comparison));
        for atom in &clause.negative {
            let source = self.source(atom);
            body.tests.push(JoinTest::absent(source, &bound));
        }
        body
    }

    fn source(&mut self, atom: &Pattern) -> JoinSource {
        let vars = atom.vars();
        let pattern = atom.renamed(&|var| vars.iter().take_while(|&&other| other != var).count());
        let table = *self.view_ids.entry(pattern.clone()).or_insert_with(|| {
            self.views.push(RowSpan {
                pattern,
                columns: vars.len(),
                tried: 0,
            });
            self.tables.push(Bindings::new(vars.len()));
            self.tables.len() - 1
        });
        JoinSource {
            table,
            vars,
            dynamic: self.atoms.is_dynamic(self.atoms.terms.functor_of(atom)),
        }
    }

    /// Brings the tables that a body reads up to date with the atoms.
    pub fn refresh(&mut self, body: &Body, meter: &Meter) -> Compiling<()> {
        let negated = body.tests.iter().filter_map(JoinTest::source);
        body.sources
            .iter()
            .chain(negated)
            .try_for_each(|source| self.refresh_view(source.table, meter))
    }

    fn refresh_view(&mut self, id: usize, meter: &Meter) -> Compiling<()> {
        let (view, table, atoms) = (&mut self.views[id], &mut self.tables[id], &self.atoms);
        if let Pattern::Ground(atom) = view.pattern {
            if table.len() == 0 && atoms.is_possible(atom) {
                table.push(&[], atoms.condition(atom));
            }
            return Ok(());
        }
        let candidates = atoms.of(atoms.terms.functor_of(&view.pattern));
        for &atom in &candidates[view.tried..] {
            let mut row = Tuple::from_elem(UNBOUND, view.columns);
            if atoms.terms.matches(&view.pattern, atom, &mut row) {
                table.push(&row, atoms.condition(atom));
                meter.hold(table.row_bytes());
            }
            meter.tick()?;
        }
        view.tried = candidates.len();
        Ok(())
    }
}
