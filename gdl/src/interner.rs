//! Hash-consing of short lists of numbers: the store behind ground terms, join keys and gates.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxBuildHasher;

/// Numbers distinct lists in the order of their arrival.
#[derive(Clone)]
pub(crate) struct Interner {
    cells: Vec<u32>,
    bounds: Vec<u32>,
    table: HashTable<u32>,
}

impl Default for Interner {
    fn default() -> Self {
        Interner {
            cells: Vec::new(),
            bounds: vec![0],
            table: HashTable::new(),
        }
    }
}

#[inline]
fn list<'a>(cells: &'a [u32], bounds: &[u32], id: u32) -> &'a [u32] {
    &cells[bounds[id as usize] as usize..bounds[id as usize + 1] as usize]
}

#[inline]
fn hash(list: &[u32]) -> u64 {
    FxBuildHasher.hash_one(list)
}

/// Faster than `==`, which calls `memcmp`, on lists this short.
#[inline]
fn equal(a: &[u32], b: &[u32]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a == b)
}

impl Interner {
    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn bytes(&self) -> usize {
        4 * self.cells.len() + 14 * self.len()
    }

    #[inline]
    pub fn get(&self, id: u32) -> &[u32] {
        list(&self.cells, &self.bounds, id)
    }

    #[inline]
    pub fn find(&self, key: &[u32]) -> Option<u32> {
        self.table
            .find(hash(key), |&id| equal(self.get(id), key))
            .copied()
    }

    /// The number of the list, and whether it is new.
    #[inline]
    pub fn intern(&mut self, key: &[u32]) -> (u32, bool) {
        let Interner {
            cells,
            bounds,
            table,
        } = self;
        let same = |&id: &u32| equal(list(cells, bounds, id), key);
        match table.entry(hash(key), same, |&id| hash(list(cells, bounds, id))) {
            Entry::Occupied(entry) => (*entry.get(), false),
            Entry::Vacant(entry) => {
                let id = bounds.len() as u32 - 1;
                entry.insert(id);
                cells.extend_from_slice(key);
                bounds.push(cells.len() as u32);
                (id, true)
            }
        }
    }
}
