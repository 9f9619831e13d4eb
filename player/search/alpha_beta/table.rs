//! The transposition table. Threads share it without locks: a key is stored XORed with its entry, so
//! that a torn pair fails to match (Hyatt and Mann 2002).

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use alphorn_gdl::Move;

/// A larger table would cost more in cache misses than it saves.
const MAX_SLOTS: usize = 1 << 21;
/// The bits of a move's number, of which all ones stand for none.
const MOVE_BITS: u32 = 22;
const NO_MOVE: u64 = (1 << MOVE_BITS) - 1;

/// What a search to some depth has found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Finding {
    pub value: f32,
    pub depth: i8,
    /// Whether the true value is at least that, and whether it is at most that.
    pub is_lower: bool,
    pub is_upper: bool,
    pub best: Option<Move>,
}

pub struct Transpositions {
    slots: Vec<[AtomicU64; 2]>,
}

impl Transpositions {
    pub fn new(memory: usize) -> Transpositions {
        let slots = (memory / size_of::<[AtomicU64; 2]>()).clamp(1, MAX_SLOTS);
        Transpositions {
            slots: (0..1usize << slots.ilog2())
                .map(|_| Default::default())
                .collect(),
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.slots)
    }

    fn slot(&self, key: u64) -> &[AtomicU64; 2] {
        &self.slots[key as usize & (self.slots.len() - 1)]
    }

    pub fn get(&self, key: u64) -> Option<Finding> {
        let [check, bits] = self.slot(key).each_ref().map(|word| word.load(Relaxed));
        (check ^ bits == key && bits != 0).then(|| Finding {
            value: f32::from_bits((bits >> 32) as u32),
            depth: (bits >> 24) as i8,
            is_lower: bits >> 23 & 1 == 1,
            is_upper: bits >> 22 & 1 == 1,
            best: Some(bits & NO_MOVE)
                .filter(|&best| best != NO_MOVE)
                .map(|best| Move::from_index(best as usize)),
        })
    }

    pub fn set(&self, key: u64, finding: Finding) {
        let bits = u64::from(finding.value.to_bits()) << 32
            | u64::from(finding.depth as u8) << 24
            | u64::from(finding.is_lower) << 23
            | u64::from(finding.is_upper) << 22
            | finding
                .best
                .map_or(NO_MOVE, |best| (best.index() as u64).min(NO_MOVE));
        let [check, entry] = self.slot(key);
        check.store(key ^ bits, Relaxed);
        entry.store(bits, Relaxed);
    }
}
