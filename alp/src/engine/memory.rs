//! The memory limit, and the roots of garbage collection.

use rustc_hash::FxHashSet;

use super::machine::{ChoicePoint, GLOBALS};
use super::{Fault, Machine};
use crate::store::{Cell, Collector};

/// The fewest cells made between two collections: few enough to stay in the cache.
const NURSERY: usize = 1 << 16;

impl Machine {
    fn stack_bytes(&self) -> usize {
        size_of_val(&*self.heap.cells)
            + size_of_val(&*self.heap.trail)
            + size_of_val(&*self.saved)
            + self.choices.len() * size_of::<ChoicePoint>()
    }

    /// Checks that so many more bytes stay within the limit.
    pub(crate) fn reserve(&self, bytes: usize) -> Result<(), Fault> {
        let used = self.stack_bytes()
            + self.stored_bytes
            + self.heap.atoms.bytes()
            + self.workspace.bytes();
        if used.saturating_add(bytes) > self.memory_limit {
            Err(Fault::Resource("memory"))
        } else {
            Ok(())
        }
    }

    /// Lets the heap grow by as much as a collection has to look at, so that they cost linear time.
    pub(super) fn plan_collection(&mut self) {
        let live = self.stack_bytes() / size_of::<Cell>();
        let room = (self.memory_limit / size_of::<Cell>()).saturating_sub(live) / 2;
        self.collect_at = self.heap.cells.len() + (2 * live).min(room).max(NURSERY);
    }

    #[cold]
    pub(super) fn collect(&mut self, arity: usize) -> Result<(), Fault> {
        self.tidy_trail();
        self.heap.watched = self.heap.trail.len();
        let (mut collector, top) = (Collector::new(&self.heap), self.heap.cells.len());
        let frames = self
            .choices
            .iter()
            .map(|choice| choice.frame)
            .chain([self.frame]);
        let cells = self.registers[..arity]
            .iter()
            .chain(&self.saved)
            .chain(self.heap.trail.iter().map(|(_, old)| old));
        let trailed = self.heap.trail.iter().map(|&(address, _)| address);
        for root in (0..GLOBALS)
            .chain(trailed)
            .map(Cell::reference)
            .chain(frames.map(Cell::structure))
            .chain(cells.copied())
        {
            collector.mark(&self.heap, root);
        }
        collector.compact(&mut self.heap);
        for cell in self.registers[..arity].iter_mut().chain(&mut self.saved) {
            *cell = collector.relocate(*cell);
        }
        for (address, old) in &mut self.heap.trail {
            (*address, *old) = (collector.address(*address), collector.relocate(*old));
        }
        for choice in &mut self.choices {
            (choice.frame, choice.heap_top) = (
                collector.address(choice.frame),
                collector.address(choice.heap_top),
            );
        }
        (self.frame, self.heap.boundary) = (
            collector.address(self.frame),
            collector.address(self.heap.boundary.min(top)),
        );
        self.plan_collection();
        // Without room to spare, ever more of the time would go into collecting.
        self.reserve(self.stack_bytes() / 2)
    }

    /// Drops the entries that cuts have made needless: of cells newer than their choice point, or repeated.
    fn tidy_trail(&mut self) {
        let (trail, mut kept) = (&mut self.heap.trail, 0);
        for level in 0..self.choices.len() {
            let end = self
                .choices
                .get(level + 1)
                .map_or(trail.len(), |next| next.trail_top);
            let choice = &mut self.choices[level];
            let mut assigned = FxHashSet::default();
            for position in std::mem::replace(&mut choice.trail_top, kept)..end {
                let (address, old) = trail[position];
                if address < choice.heap_top
                    && (old == Cell::reference(address) || assigned.insert(address))
                {
                    trail[kept] = (address, old);
                    kept += 1;
                }
            }
        }
        trail.truncate(kept);
    }
}
