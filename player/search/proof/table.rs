//! Proof and disproof numbers by the hashes of their states, within a fixed memory.

/// How many states would still have to be settled to prove a claim, and to disprove it.
///
/// Once one is 0, the other is [`SETTLED`] plus the steps that the match then takes at most.
pub(super) type ProofNumbers = [u32; 2];

pub(super) const SETTLED: u32 = 1 << 30;

/// One cache line.
const BUCKET: usize = 4;
const FIRST_BUCKETS: usize = 256;
/// Doubling a larger table would be a pause that the clock notices.
const MAX_BYTES: usize = 128 << 20;

#[derive(Clone, Copy, Default)]
struct TableEntry {
    /// The hash, with the logarithm of the work behind the numbers in its low byte. 0 if empty.
    label: u64,
    numbers: ProofNumbers,
}

impl TableEntry {
    fn is_for(self, hash: u64) -> bool {
        (self.label ^ hash) >> 8 == 0
    }

    fn worth(self) -> u8 {
        self.label as u8
    }
}

pub(super) struct ProofTable {
    buckets: Vec<[TableEntry; BUCKET]>,
    filled: usize,
    max_bytes: usize,
}

impl ProofTable {
    pub fn new(max_bytes: usize) -> ProofTable {
        ProofTable {
            buckets: vec![Default::default(); FIRST_BUCKETS],
            filled: 0,
            max_bytes: max_bytes.min(MAX_BYTES),
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.buckets)
    }

    /// The high bits pick it, so that doubling walks through both tables in order.
    fn place(&self, hash: u64) -> usize {
        (hash >> (64 - self.buckets.len().ilog2())) as usize
    }

    #[inline]
    pub fn get(&self, hash: u64) -> Option<ProofNumbers> {
        let bucket = &self.buckets[self.place(hash)];
        let entry = bucket.iter().find(|entry| entry.is_for(hash))?;
        Some(entry.numbers)
    }

    /// Stores what so many expansions have found.
    pub fn put(&mut self, hash: u64, numbers: ProofNumbers, work: u64) {
        if 2 * self.filled > self.buckets.len() * BUCKET && 3 * self.bytes() <= self.max_bytes {
            self.double();
        }
        let label = hash & !0xFF | u64::from(1 + work.max(1).ilog2());
        self.insert(TableEntry { label, numbers });
    }

    fn insert(&mut self, new: TableEntry) {
        let place = self.place(new.label);
        let bucket = &mut self.buckets[place];
        if let Some(old) = bucket.iter_mut().find(|old| old.is_for(new.label)) {
            (old.label, old.numbers) = (old.label.max(new.label), new.numbers);
            return;
        }
        bucket.sort_unstable_by_key(|entry| entry.worth());
        if bucket[0].worth() == 0 {
            self.filled += 1;
        } else if bucket[1].worth() > 1 {
            // Those that stay wear down, so that what the match has left behind goes in the end.
            bucket[1].label -= 1;
        }
        bucket[0] = new;
    }

    fn double(&mut self) {
        let larger = vec![Default::default(); 2 * self.buckets.len()];
        let old = std::mem::replace(&mut self.buckets, larger);
        self.filled = 0;
        for entry in old.into_iter().flatten().filter(|entry| entry.worth() > 0) {
            self.insert(entry);
        }
    }
}
