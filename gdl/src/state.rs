//! A state of a game: the set of fluents that hold.

use std::fmt;

use smallvec::SmallVec;

use crate::Fluent;

/// The words that need no allocation.
const INLINE: usize = 4;

/// A set of fluents, as bits. It never ends in a zero word, so equal sets compare and hash equal.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct State(SmallVec<[u64; INLINE]>);

impl State {
    /// The state whose fluent `i` is bit `i % 64` of word `i / 64`.
    #[inline]
    pub fn from_words(words: &[u64]) -> State {
        let used = words
            .iter()
            .rposition(|&word| word != 0)
            .map_or(0, |last| last + 1);
        if used > INLINE {
            return State(SmallVec::from_slice(&words[..used]));
        }
        // A copy of unknown length would be a call.
        let inline = std::array::from_fn(|at| words.get(at).copied().unwrap_or(0));
        State(SmallVec::from_buf_and_len(inline, used))
    }

    /// The bits, in the layout of [`State::from_words`], without zero words at the end.
    #[inline]
    pub fn words(&self) -> &[u64] {
        &self.0
    }

    /// Whether the fluent holds.
    #[inline]
    pub fn contains(&self, fluent: Fluent) -> bool {
        let index = fluent.index();
        self.0
            .get(index / 64)
            .is_some_and(|word| word >> (index % 64) & 1 == 1)
    }

    /// Makes the fluent hold.
    pub fn insert(&mut self, fluent: Fluent) {
        let index = fluent.index();
        if self.0.len() <= index / 64 {
            self.0.resize(index / 64 + 1, 0);
        }
        self.0[index / 64] |= 1 << (index % 64);
    }

    /// The fluents that hold, in rising order.
    pub fn fluents(&self) -> impl Iterator<Item = Fluent> + '_ {
        set_bits(&self.0).map(Fluent::from_index)
    }
}

impl FromIterator<Fluent> for State {
    fn from_iter<I: IntoIterator<Item = Fluent>>(fluents: I) -> State {
        let mut state = State::default();
        fluents.into_iter().for_each(|fluent| state.insert(fluent));
        state
    }
}

impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(set_bits(&self.0)).finish()
    }
}

/// The positions of the bits that are set.
#[inline]
pub(crate) fn set_bits(words: &[u64]) -> impl Iterator<Item = usize> + '_ {
    words.iter().enumerate().flat_map(|(index, &word)| {
        let mut rest = word;
        std::iter::from_fn(move || {
            let bit = (rest != 0).then(|| index * 64 + rest.trailing_zeros() as usize);
            rest &= rest.wrapping_sub(1);
            bit
        })
    })
}
