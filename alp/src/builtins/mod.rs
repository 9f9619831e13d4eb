//! The deterministic predicates that are written in Rust. The rest are in `library/`.

mod control;
mod format;
mod output;
mod terms;
mod text;

use std::io::Write;
use std::time::Instant;

use rand::SeedableRng;
use rand::rngs::SmallRng;
use rustc_hash::FxHashMap;

use crate::engine::{Builtin, Definition, Fault, Machine};
use crate::store::{Atom, Cell, Stored};
use crate::theory::Theory;

/// Predicates by name and arity.
pub(crate) type Table = &'static [(&'static str, usize, Builtin)];

pub(crate) type Success = Result<bool, Fault>;

/// What built-in predicates keep between calls.
pub(crate) struct Workspace {
    pub(crate) random: SmallRng,
    pub(crate) started: Instant,
    pub(crate) output: Box<dyn Write + Send>,
    /// How many characters the current line of output has.
    pub(crate) column: usize,
    pub(crate) theory: Theory,
    /// The texts that running calls of `with_output_to/2` have caught.
    captures: Vec<String>,
    /// The answers that running calls of `findall/3` have found.
    bags: Vec<Vec<Stored>>,
    /// The values of `nb_setval/2`.
    variables: FxHashMap<Atom, Stored>,
}

impl Default for Workspace {
    fn default() -> Workspace {
        Workspace {
            random: SmallRng::seed_from_u64(0),
            started: Instant::now(),
            output: Box::new(std::io::stdout()),
            column: 0,
            theory: Theory::default(),
            captures: Vec::new(),
            bags: Vec::new(),
            variables: FxHashMap::default(),
        }
    }
}

impl Workspace {
    /// How many bags and captures are open.
    pub(crate) fn depth(&self) -> (usize, usize) {
        (self.bags.len(), self.captures.len())
    }

    /// Closes the newer bags and captures, and says how many stored bytes that has freed.
    pub(crate) fn unwind(&mut self, bags: usize, captures: usize) -> usize {
        self.captures.truncate(captures);
        self.bags
            .drain(bags.min(self.bags.len())..)
            .flatten()
            .map(|answer| answer.bytes())
            .sum()
    }

    /// The size of what is not counted among the machine's stored bytes.
    pub(crate) fn bytes(&self) -> usize {
        self.captures.iter().map(String::len).sum::<usize>() + self.theory.bytes()
    }
}

impl Machine {
    pub(crate) fn install_builtins(&mut self) {
        for table in [control::TABLE, output::TABLE, terms::TABLE, text::TABLE] {
            self.install(table);
        }
    }

    pub(crate) fn install(&mut self, table: Table) {
        for &(name, arity, builtin) in table {
            self.define(name, arity, Definition::Builtin(builtin));
        }
    }

    /// Unifies an argument with a term that is made for it.
    pub(crate) fn give(
        &mut self,
        arg: Cell,
        make: impl FnOnce(&mut crate::store::Heap) -> Cell,
    ) -> Success {
        let term = make(&mut self.heap);
        Ok(self.heap.unify(arg, term))
    }

    /// The items of a proper list.
    pub(crate) fn list_arg(&self, list: Cell) -> Result<Vec<Cell>, Fault> {
        match self.heap.items(list) {
            (items, Cell::NIL) => Ok(items),
            (_, tail) if tail.is_reference() => Err(Fault::Instantiation),
            _ => Err(Fault::Type("list", list)),
        }
    }
}

fn integer_arg(arg: Cell) -> Result<i64, Fault> {
    arg.as_small().ok_or(Fault::expected("integer", arg))
}

fn count_arg(arg: Cell) -> Result<usize, Fault> {
    usize::try_from(integer_arg(arg)?).map_err(|_| Fault::Domain("not_less_than_zero", arg))
}

fn atom_arg(arg: Cell) -> Result<Atom, Fault> {
    arg.as_atom().ok_or(Fault::expected("atom", arg))
}
