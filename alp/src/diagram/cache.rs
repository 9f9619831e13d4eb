//! The results of recent operations on diagrams. A new one takes the place of any with its hash.

use super::{Diagram, DiagramOperation};

/// The bounds on the number of results, as powers of two. It grows as results come in.
const BITS: (u32, u32) = (8, 22);

type OperationKey = (DiagramOperation, u32, u32);

pub(super) struct OperationCache {
    results: Vec<Option<(OperationKey, Diagram)>>,
    bits: u32,
    inserted: usize,
}

impl OperationCache {
    pub fn new() -> OperationCache {
        OperationCache {
            results: vec![None; 1 << BITS.0],
            bits: BITS.0,
            inserted: 0,
        }
    }

    #[inline]
    fn place(&self, (operation, f, g): OperationKey) -> usize {
        let both = u64::from(f) << 32 | u64::from(g);
        let mixed = (both ^ (operation as u64) << 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed >> (64 - self.bits)) as usize
    }

    #[inline]
    pub fn get(&self, key: OperationKey) -> Option<Diagram> {
        self.results[self.place(key)]
            .filter(|known| known.0 == key)
            .map(|known| known.1)
    }

    #[inline]
    pub fn insert(&mut self, key: OperationKey, result: Diagram) {
        self.inserted += 1;
        if self.inserted > self.results.len() && self.bits < BITS.1 {
            self.grow();
        }
        let place = self.place(key);
        self.results[place] = Some((key, result));
    }

    #[cold]
    fn grow(&mut self) {
        self.bits += 1;
        let old = std::mem::replace(&mut self.results, vec![None; 1 << self.bits]);
        for known in old.into_iter().flatten() {
            let place = self.place(known.0);
            self.results[place] = Some(known);
        }
    }
}
