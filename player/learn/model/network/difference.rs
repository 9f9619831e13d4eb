//! The fluents that differ from one state to the next.

use alphorn_gdl::State;

/// Sums are made afresh after so many changes, before their rounding errors show.
const REFRESH: usize = 4096;

/// Some fluents to add to sums, and some to take from them.
#[derive(Clone, Copy)]
pub struct Change<'a> {
    /// Whether the sums start from no fluents at all, and not from where they are.
    pub is_afresh: bool,
    pub added: &'a [u32],
    pub removed: &'a [u32],
}

impl Change<'_> {
    pub fn afresh(added: &[u32]) -> Change<'_> {
        Change {
            is_afresh: true,
            added,
            removed: &[],
        }
    }
}

pub struct Difference {
    state: Vec<u64>,
    added: Vec<u32>,
    removed: Vec<u32>,
    age: usize,
}

impl Difference {
    pub fn new(fluents: usize) -> Difference {
        Difference {
            state: vec![0; fluents.div_ceil(64)],
            added: Vec::new(),
            removed: Vec::new(),
            age: REFRESH,
        }
    }

    /// The cheapest way to a state, unless it `must_refresh`.
    #[inline(always)]
    pub fn to(&mut self, state: &State, must_refresh: bool) -> Change<'_> {
        let word = |at: usize| state.words().get(at).copied().unwrap_or(0);
        let (mut holding, mut differing) = (0, 0);
        for (at, old) in self.state.iter().enumerate() {
            holding += word(at).count_ones() as usize;
            differing += (word(at) ^ old).count_ones() as usize;
        }
        let is_afresh = must_refresh || differing > holding || self.age >= REFRESH;
        self.age = if is_afresh { 0 } else { self.age + differing };
        self.added.clear();
        self.removed.clear();
        for (at, old) in self.state.iter_mut().enumerate() {
            let (old, new) = (std::mem::replace(old, word(at)), word(at));
            let old = if is_afresh { 0 } else { old };
            push_bits(&mut self.added, at, new & !old);
            push_bits(&mut self.removed, at, old & !new);
        }
        Change {
            is_afresh,
            added: &self.added,
            removed: &self.removed,
        }
    }
}

#[inline(always)]
pub fn push_bits(list: &mut Vec<u32>, word: usize, mut bits: u64) {
    while bits != 0 {
        list.push(64 * word as u32 + bits.trailing_zeros());
        bits &= bits - 1;
    }
}
