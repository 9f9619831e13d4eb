//! The deterministic predicates that are written in Rust. The rest are in `library/`.

mod control;
mod format;
mod output;
mod terms;
mod text;

use crate::engine::{Builtin, Definition, Fault, Machine, TABLING, WATCHING};
use crate::store::{Atom, Cell};

/// Predicates by name and arity.
pub(crate) type Table = &'static [(&'static str, usize, Builtin)];

pub(crate) type Success = Result<bool, Fault>;

impl Machine {
    pub(crate) fn install_builtins(&mut self) {
        for table in [
            control::TABLE,
            output::TABLE,
            terms::TABLE,
            text::TABLE,
            TABLING,
            WATCHING,
        ] {
            for &(name, arity, builtin) in table {
                self.define(name, arity, Definition::Builtin(builtin));
            }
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
