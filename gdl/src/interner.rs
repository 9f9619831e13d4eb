//! Hash-consing of short lists of numbers: the store behind ground terms, join keys and gates.

/// Numbers distinct lists in the order of their arrival.
///
/// Large games spend their time in cache misses here. So the table is probed linearly and keeps
/// each list's hash, which makes a look-up miss once and lets the table grow without the lists.
#[derive(Clone)]
pub(crate) struct Interner {
    cells: Vec<u32>,
    bounds: Vec<u32>,
    /// A power of two long, and at most half full.
    table: Vec<InternedSlot>,
}

/// The hash is odd, unless the slot is empty.
#[derive(Clone, Copy, Default)]
struct InternedSlot {
    hash: u32,
    id: u32,
}

impl Default for Interner {
    fn default() -> Self {
        Interner {
            cells: Vec::new(),
            bounds: vec![0],
            table: vec![InternedSlot::default(); 8],
        }
    }
}

#[inline]
fn hash(list: &[u32]) -> u32 {
    const MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;
    // One number at a time, as the caller has just written them: wider reads would stall.
    let mixed = list.iter().fold(1, |hash: u64, &cell| {
        (hash.rotate_left(21) ^ u64::from(cell)).wrapping_mul(MULTIPLIER)
    });
    (mixed >> 32) as u32 | 1
}

impl Interner {
    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn bytes(&self) -> usize {
        4 * self.cells.len() + 28 * self.len()
    }

    #[inline]
    pub fn get(&self, id: u32) -> &[u32] {
        &self.cells[self.bounds[id as usize] as usize..self.bounds[id as usize + 1] as usize]
    }

    /// The position of the first slot from the hash's own on that is empty or accepted.
    #[inline]
    fn probe(&self, hash: u32, accept: impl Fn(u32) -> bool) -> usize {
        let mut at = ((u64::from(hash) * self.table.len() as u64) >> 32) as usize;
        while self.table[at].hash != 0
            && !(self.table[at].hash == hash && accept(self.table[at].id))
        {
            at = (at + 1) & (self.table.len() - 1);
        }
        at
    }

    #[inline]
    fn position(&self, hash: u32, key: &[u32]) -> usize {
        // Faster than `==`, which calls `memcmp`, on lists this short.
        let equal =
            |list: &[u32]| list.len() == key.len() && list.iter().zip(key).all(|(a, b)| a == b);
        self.probe(hash, |id| equal(self.get(id)))
    }

    #[inline]
    pub fn find(&self, key: &[u32]) -> Option<u32> {
        let slot = self.table[self.position(hash(key), key)];
        (slot.hash != 0).then_some(slot.id)
    }

    /// The number of the list, and whether it is new.
    #[inline]
    pub fn intern(&mut self, key: &[u32]) -> (u32, bool) {
        let hash = hash(key);
        let at = self.position(hash, key);
        if self.table[at].hash != 0 {
            return (self.table[at].id, false);
        }
        let id = self.len() as u32;
        self.table[at] = InternedSlot { hash, id };
        self.cells.extend_from_slice(key);
        self.bounds.push(self.cells.len() as u32);
        if 2 * self.len() > self.table.len() {
            self.grow();
        }
        (id, true)
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![InternedSlot::default(); 2 * self.table.len()];
        for slot in std::mem::replace(&mut self.table, larger)
            .into_iter()
            .filter(|slot| slot.hash != 0)
        {
            let at = self.probe(slot.hash, |_| false);
            self.table[at] = slot;
        }
    }
}
