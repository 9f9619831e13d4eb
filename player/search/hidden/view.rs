//! What a role has observed, boiled down to a number that names its information set.

use alphorn_gdl::{Move, Percept};

/// Equal for two histories exactly when the role cannot tell them apart, but for collisions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct View(u64);

impl View {
    /// The view of a role that has observed nothing.
    pub fn of_role(role: usize) -> View {
        View::default().with(role)
    }

    #[inline]
    fn with(self, number: usize) -> View {
        let mixed = (self.0 ^ number as u64)
            .wrapping_add(1)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15);
        View(mixed ^ mixed >> 29)
    }

    /// The view after one more step.
    #[inline]
    pub fn after(self, own: Move, percepts: &[Percept]) -> View {
        let view = self.with(own.index()).with(percepts.len());
        percepts
            .iter()
            .fold(view, |view, percept| view.with(percept.index()))
    }

    /// The view when it comes to choosing among these moves.
    #[inline]
    pub fn choosing(self, moves: &[Move]) -> View {
        moves.iter().fold(self.with(moves.len()), |view, action| {
            view.with(action.index())
        })
    }
}
