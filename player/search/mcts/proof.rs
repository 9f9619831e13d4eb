//! Proven results: each role's exact expectation, stored once and named by a small number.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{OnceLock, PoisonError, RwLock};

use rustc_hash::FxHashMap;

/// The bits of a proof that number its result. The others count its steps.
const RESULT_BITS: u32 = 22;
const MAX_STEPS: u32 = u32::MAX >> RESULT_BITS;
/// The results that are kept for endings, however many expectations there are. Any further one is only sampled.
const ENDINGS: usize = 1 << 13;
const CHUNK: usize = 1 << 10;

/// A role's expected goal in fixed point, so that equal results are equal numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Score(u32);

impl Score {
    /// Every number up to 16 divides it, so that the mean over a few dice needs no rounding.
    const POINT: u32 = 10_810_800;

    pub fn of_goal(goal: u8) -> Score {
        Score(u32::from(goal.min(100)) * Score::POINT)
    }

    pub fn mean(scores: impl ExactSizeIterator<Item = Score>) -> Score {
        let count = scores.len() as u64;
        let sum: u64 = scores.map(|score| u64::from(score.0)).sum();
        Score(((sum + count / 2) / count) as u32)
    }

    /// From 0 to 100.
    #[inline]
    pub fn points(self) -> f64 {
        f64::from(self.0) / f64::from(Score::POINT)
    }

    /// From 0 to 1.
    #[inline]
    pub fn share(self) -> f32 {
        self.points() as f32 / 100.0
    }
}

/// How the match ends from here with best play.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Proof {
    /// The number of the roles' scores among the [`Results`].
    pub result: u32,
    /// How many steps the proven line takes.
    pub steps: u32,
}

impl Proof {
    pub fn one_step_earlier(self) -> Proof {
        Proof {
            steps: MAX_STEPS.min(self.steps + 1),
            ..self
        }
    }
}

#[derive(Default)]
pub(super) struct ProofCell(AtomicU32);

impl ProofCell {
    #[inline(always)]
    pub fn get(&self) -> Option<Proof> {
        let bits = self.0.load(Acquire).checked_sub(1)?;
        Some(Proof {
            result: bits % (1 << RESULT_BITS),
            steps: bits >> RESULT_BITS,
        })
    }

    pub fn set(&self, proof: Proof) {
        self.0
            .store((proof.steps << RESULT_BITS | proof.result) + 1, Release);
    }
}

type Chunk = Box<[OnceLock<Box<[Score]>>]>;

/// Numbers the lists of scores. Reading one takes no lock.
pub(super) struct Results {
    chunks: Box<[OnceLock<Chunk>]>,
    numbers: RwLock<FxHashMap<Box<[Score]>, u32>>,
    /// How many it may hold before it takes only endings.
    expectations: usize,
}

impl Results {
    /// `memory` is for the expectations that chance brings.
    pub fn new(roles: usize, memory: usize) -> Results {
        // A slot, two lists on the heap, and a hash table that may have just doubled.
        let expectations = (memory / (128 + 8 * roles)).min((1 << RESULT_BITS) - 2 * ENDINGS);
        Results {
            chunks: (0..(expectations + ENDINGS).div_ceil(CHUNK))
                .map(|_| OnceLock::new())
                .collect(),
            numbers: RwLock::default(),
            expectations,
        }
    }

    /// The number of some scores, if there is room for them.
    pub fn number(&self, scores: &[Score], is_ending: bool) -> Option<u32> {
        let known = self
            .numbers
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .get(scores)
            .copied();
        known.or_else(|| {
            let mut numbers = self.numbers.write().unwrap_or_else(PoisonError::into_inner);
            let room = self.expectations + if is_ending { ENDINGS } else { 0 };
            let next = Some(numbers.len()).filter(|&next| next < room)?;
            let chunk = self.chunks[next / CHUNK]
                .get_or_init(|| (0..CHUNK).map(|_| OnceLock::new()).collect());
            Some(*numbers.entry(scores.into()).or_insert_with(|| {
                chunk[next % CHUNK].get_or_init(|| scores.into());
                next as u32
            }))
        })
    }

    #[inline]
    pub fn scores(&self, proof: Proof) -> &[Score] {
        let number = proof.result as usize;
        let chunk = self.chunks[number / CHUNK].get();
        chunk
            .and_then(|chunk| chunk[number % CHUNK].get())
            .expect("a proof is made after its result")
    }
}
