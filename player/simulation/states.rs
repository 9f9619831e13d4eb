//! States as sets of fluents.

use alphorn_gdl::State;
use smallvec::SmallVec;

type Words = SmallVec<[u64; 16]>;

fn combine(left: &State, right: &State, operation: impl Fn(u64, u64) -> u64) -> State {
    let word = |state: &State, at: usize| state.words().get(at).copied().unwrap_or(0);
    let places = 0..left.words().len().max(right.words().len());
    let words = places.map(|at| operation(word(left, at), word(right, at)));
    State::from_words(&words.collect::<Words>())
}

pub(crate) fn intersection(left: &State, right: &State) -> State {
    combine(left, right, |left, right| left & right)
}

pub(crate) fn union(left: &State, right: &State) -> State {
    combine(left, right, |left, right| left | right)
}

pub(crate) fn difference(left: &State, right: &State) -> State {
    combine(left, right, |left, right| left & !right)
}

/// A hash of a state without some of its fluents. It mixes well enough to stand in for the state.
#[inline]
pub(crate) fn fingerprint(state: &State, without: &State) -> u64 {
    let ignored = without.words().iter().chain(std::iter::repeat(&0));
    let words = state
        .words()
        .iter()
        .zip(ignored)
        .map(|(word, ignored)| word & !ignored);
    let placed = words.zip(1u64..).filter(|&(word, _)| word != 0);
    placed.fold(0, |hash, (word, place)| {
        let hash = (hash ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let hash = (hash ^ (hash >> 32))
            .wrapping_add(place)
            .wrapping_mul(0xD6E8_FEB8_6659_FD93);
        hash ^ (hash >> 29)
    })
}
