//! What a role has observed, boiled down to a number that names its information set.

use alphorn_gdl::{Move, Percept};

/// Equal for two histories exactly when the role cannot tell them apart, but for collisions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct InfoSetKey(u64);

impl InfoSetKey {
    /// The key of a role that has observed nothing.
    pub fn of_role(role: usize) -> InfoSetKey {
        InfoSetKey::default().with(role)
    }

    /// The key as a well-mixed number.
    #[inline]
    pub fn number(self) -> u64 {
        self.0
    }

    /// The key with one more number mixed in.
    #[inline]
    pub fn with(self, number: usize) -> InfoSetKey {
        let mixed = (self.0 ^ number as u64)
            .wrapping_add(1)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15);
        InfoSetKey(mixed ^ mixed >> 29)
    }

    /// The key after one more step.
    #[inline]
    pub fn after(self, own: Move, percepts: &[Percept]) -> InfoSetKey {
        let key = self.with(own.index()).with(percepts.len());
        percepts
            .iter()
            .fold(key, |key, percept| key.with(percept.index()))
    }

    /// The key when it comes to choosing among these moves.
    #[inline]
    pub fn choosing(self, moves: &[Move]) -> InfoSetKey {
        moves.iter().fold(self.with(moves.len()), |key, action| {
            key.with(action.index())
        })
    }
}
