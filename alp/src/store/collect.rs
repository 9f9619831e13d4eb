//! Garbage collection by marking and sliding.
//!
//! Sliding keeps the order of cells, on which choice points and the order of variables rest.

use super::{Cell, Heap};

/// One collection: mark from every root, then [`compact`](Collector::compact), then relocate the roots.
pub(crate) struct Collector {
    marks: Vec<u64>,
    /// For each word of marks, how many cells before it are live.
    before: Vec<usize>,
    pending: Vec<Cell>,
}

impl Collector {
    pub(crate) fn new(heap: &Heap) -> Collector {
        Collector {
            marks: vec![0; heap.cells.len() / 64 + 1],
            before: Vec::new(),
            pending: Vec::new(),
        }
    }

    fn is_live(&self, address: usize) -> bool {
        self.marks[address / 64] >> (address % 64) & 1 == 1
    }

    pub(crate) fn mark(&mut self, heap: &Heap, root: Cell) {
        self.pending.extend(root.is_pointer().then_some(root));
        while let Some(mut pointer) = self.pending.pop() {
            if pointer.is_reference() && heap.attribute(pointer.address()).is_some() {
                pointer = Cell::structure(pointer.address() - 1);
            }
            let start = pointer.address();
            if self.is_live(start) {
                continue;
            }
            let arity = if pointer.is_structure() {
                heap.functor(pointer).arity()
            } else {
                0
            };
            for address in (start..=start + arity).rev() {
                if !self.is_live(address) {
                    self.marks[address / 64] |= 1 << (address % 64);
                    let content = heap.cells[address];
                    self.pending.extend(content.is_pointer().then_some(content));
                }
            }
        }
    }

    pub(crate) fn compact(&mut self, heap: &mut Heap) {
        let mut live = 0;
        for word in &self.marks {
            self.before.push(live);
            live += word.count_ones() as usize;
        }
        for (index, &word) in self.marks.iter().enumerate() {
            let (mut rest, mut target) = (word, self.before[index]);
            while rest != 0 {
                heap.cells[target] =
                    self.relocate(heap.cells[index * 64 + rest.trailing_zeros() as usize]);
                target += 1;
                rest &= rest - 1;
            }
        }
        heap.cells.truncate(live);
    }

    /// The new address of a live cell, which is the number of live cells below it.
    pub(crate) fn address(&self, old: usize) -> usize {
        self.before[old / 64]
            + (self.marks[old / 64] & ((1 << (old % 64)) - 1)).count_ones() as usize
    }

    pub(crate) fn relocate(&self, cell: Cell) -> Cell {
        if cell.is_pointer() {
            cell.pointing_at(self.address(cell.address()))
        } else {
            cell
        }
    }
}
