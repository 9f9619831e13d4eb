//! Terms kept off the heap, where backtracking does not reach them.

use smallvec::SmallVec;

use super::{Cell, Heap};

/// A term as a small heap of its own, whose first cell is the term.
#[derive(Clone, Debug)]
pub(crate) struct Stored(Box<[Cell]>);

impl Stored {
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.0) + 2 * size_of::<Stored>()
    }
}

impl Heap {
    /// Copies breadth first, as Cheney's collector does, which keeps sharing and cycles.
    pub(crate) fn store(&mut self, term: Cell) -> Stored {
        let mut copy = vec![term];
        let mut originals = SmallVec::<[(usize, Cell); 16]>::new();
        let mut scan = 0;
        while scan < copy.len() {
            let cell = self.resolve(copy[scan]);
            copy[scan] = if cell.is_moved() {
                Cell::reference(cell.address())
            } else if cell.is_reference() {
                originals.push((cell.address(), cell));
                self.cells[cell.address()] = Cell::moved(scan);
                Cell::reference(scan)
            } else if cell.is_structure() {
                let header = self.cells[cell.address()];
                if !header.is_moved() {
                    let start = copy.len();
                    copy.extend_from_slice(
                        &self.cells[cell.address()..][..=header.functor().arity()],
                    );
                    originals.push((cell.address(), header));
                    self.cells[cell.address()] = Cell::moved(start);
                }
                Cell::structure(self.cells[cell.address()].address())
            } else {
                cell
            };
            scan += 1;
        }
        for (address, original) in originals {
            self.cells[address] = original;
        }
        Stored(copy.into())
    }

    /// A fresh instance of a stored term.
    pub(crate) fn load(&mut self, stored: &Stored) -> Cell {
        let base = self.cells.len();
        let shifted = |&cell: &Cell| {
            if cell.is_pointer() {
                cell.pointing_at(cell.address() + base)
            } else {
                cell
            }
        };
        self.cells.extend(stored.0.iter().map(shifted));
        self.cells[base]
    }
}
