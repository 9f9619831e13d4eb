//! The heap of cells, and the trail that undoes changes to it.

use super::{Atom, Atoms, Cell, Functor, Number};

/// A term's outermost layer.
pub(crate) enum View<'a> {
    Variable(usize),
    Number(Number),
    Atom(Atom),
    String(Atom),
    Compound(Atom, &'a [Cell]),
}

/// Terms in the order of their making, so that backtracking frees them by truncating.
#[derive(Default)]
pub(crate) struct Heap {
    pub(crate) cells: Vec<Cell>,
    pub(crate) atoms: Atoms,
    /// Changed cells with their old contents.
    pub(crate) trail: Vec<(usize, Cell)>,
    /// Cells from here on are newer than every choice point, so changes to them need no trail.
    pub(crate) boundary: usize,
    /// So much of the trail has been searched for bindings of attributed variables.
    pub(crate) watched: usize,
    /// Scratch space for unification.
    pub(super) pairs: Vec<(Cell, Cell)>,
}

impl Heap {
    #[inline(always)]
    pub(crate) fn resolve(&self, mut cell: Cell) -> Cell {
        while cell.is_reference() {
            let next = self.cells[cell.address()];
            if next == cell {
                break;
            }
            cell = next;
        }
        cell
    }

    /// Binds the unbound variable at an address.
    #[inline(always)]
    pub(crate) fn bind(&mut self, address: usize, value: Cell) {
        self.cells[address] = value;
        if address < self.boundary {
            self.trail.push((address, Cell::reference(address)));
        }
    }

    /// Overwrites any cell until backtracking.
    pub(crate) fn assign(&mut self, address: usize, value: Cell) {
        let old = std::mem::replace(&mut self.cells[address], value);
        if address < self.boundary {
            self.trail.push((address, old));
        }
    }

    #[inline]
    pub(crate) fn undo(&mut self, trail: usize, top: usize) {
        while self.trail.len() > trail {
            let Some((address, old)) = self.trail.pop() else {
                break;
            };
            self.cells[address] = old;
        }
        self.watched = self.watched.min(trail);
        self.cells.truncate(top);
    }

    /// The attribute of the variable at an address. Such a variable is the first argument of a
    /// structure whose second is its attribute.
    pub(crate) fn attribute(&self, address: usize) -> Option<Cell> {
        let header = *self.cells.get(address.checked_sub(1)?)?;
        (header == Functor::new(Atom::ATTRIBUTED, 2).cell()).then(|| self.cells[address + 1])
    }

    #[inline(always)]
    pub(crate) fn variable(&mut self) -> Cell {
        let variable = Cell::reference(self.cells.len());
        self.cells.push(variable);
        variable
    }

    pub(crate) fn atom(&mut self, name: &str) -> Cell {
        Cell::atom(self.atoms.intern(name))
    }

    pub(crate) fn string(&mut self, text: &str) -> Cell {
        let text = self.atom(text);
        self.compound(Atom::STRING, &[text])
    }

    pub(crate) fn codes(&mut self, text: &str) -> Cell {
        self.list(
            &text
                .chars()
                .map(|code| Cell::index(code as usize))
                .collect::<Vec<_>>(),
        )
    }

    pub(crate) fn chars(&mut self, text: &str) -> Cell {
        let chars: Vec<Cell> = text
            .chars()
            .map(|character| self.atom(character.encode_utf8(&mut [0; 4])))
            .collect();
        self.list(&chars)
    }

    /// A compound term, or the atom if there are no arguments.
    pub(crate) fn compound(&mut self, name: Atom, args: &[Cell]) -> Cell {
        if args.is_empty() {
            return Cell::atom(name);
        }
        let term = Cell::structure(self.cells.len());
        self.cells.push(Functor::new(name, args.len()).cell());
        self.cells.extend_from_slice(args);
        term
    }

    pub(crate) fn named(&mut self, name: &str, args: &[Cell]) -> Cell {
        let name = self.atoms.intern(name);
        self.compound(name, args)
    }

    /// The term `Name/Arity`.
    pub(crate) fn indicator(&mut self, functor: Functor) -> Cell {
        self.compound(
            Atom::SLASH,
            &[Cell::atom(functor.name()), Cell::index(functor.arity())],
        )
    }

    pub(crate) fn list(&mut self, items: &[Cell]) -> Cell {
        self.list_onto(items, Cell::NIL)
    }

    pub(crate) fn list_onto(&mut self, items: &[Cell], tail: Cell) -> Cell {
        items
            .iter()
            .rev()
            .fold(tail, |tail, &item| self.compound(Atom::CONS, &[item, tail]))
    }

    /// The functor of a resolved structure, boxed values included.
    #[inline(always)]
    pub(crate) fn functor(&self, structure: Cell) -> Functor {
        self.cells[structure.address()].functor()
    }

    /// The arguments of a resolved term, boxed values included.
    pub(crate) fn args(&self, term: Cell) -> &[Cell] {
        if !term.is_structure() {
            return &[];
        }
        &self.cells[term.address() + 1..][..self.functor(term).arity()]
    }

    /// The arguments of a term if it has this name and arity.
    pub(crate) fn args_of<const N: usize>(&self, term: Cell, name: Atom) -> Option<[Cell; N]> {
        let term = self.resolve(term);
        (term.is_structure() && self.functor(term) == Functor::new(name, N)).then(|| {
            std::array::from_fn(|index| self.resolve(self.cells[term.address() + 1 + index]))
        })
    }

    /// The name and arity of an atom or a compound term.
    pub(crate) fn callable(&self, term: Cell) -> Option<Functor> {
        let term = self.resolve(term);
        if term.is_structure() {
            return Some(self.functor(term)).filter(|functor| !functor.name().is_reserved());
        }
        term.as_atom().map(|name| Functor::new(name, 0))
    }

    pub(crate) fn view(&self, term: Cell) -> View<'_> {
        let term = self.resolve(term);
        if term.is_reference() {
            return View::Variable(term.address());
        }
        if let Some(value) = term.as_small() {
            return View::Number(Number::Integer(value));
        }
        if let Some(atom) = term.as_atom() {
            return View::Atom(atom);
        }
        let args = self.args(term);
        match self.functor(term).name() {
            name @ (Atom::FLOAT | Atom::BIG) => View::Number(self.unbox(name, args)),
            Atom::STRING => View::String(self.resolve(args[0]).as_atom().unwrap_or(Atom::NIL)),
            name => View::Compound(name, args),
        }
    }

    /// The resolved items of a list, and what ends it: `[]` if it is a proper list.
    pub(crate) fn items(&self, list: Cell) -> (Vec<Cell>, Cell) {
        let (mut items, mut rest) = (Vec::new(), self.resolve(list));
        while let Some([item, tail]) = self.args_of(rest, Atom::CONS) {
            if items.len() > self.cells.len() {
                break; // The list is cyclic.
            }
            items.push(item);
            rest = tail;
        }
        (items, rest)
    }
}
