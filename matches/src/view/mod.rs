//! Matches for the eye: a board found in any game's fluents, drawn as text or in a page.

mod board;
pub(crate) mod clauses;
mod digest;
pub(crate) mod narrator;
pub(crate) mod page;
pub(crate) mod text;

pub use board::Board;
pub(crate) use board::with_hint;
pub use narrator::{Detail, Narrator};
pub use page::replay_page;

impl Board {
    /// Whether a literal in KIF is about the board.
    fn holds(&self, literal: &str) -> bool {
        let fluent = clauses::denied(literal).unwrap_or(literal);
        fluent
            .parse()
            .is_ok_and(|fluent| self.locate(&fluent).is_some())
    }

    /// Whether a literal in KIF is worth telling.
    pub(crate) fn matters(&self, literal: &str) -> bool {
        let fluent = clauses::denied(literal).unwrap_or(literal);
        !fluent.parse().is_ok_and(|fluent| self.is_clutter(&fluent))
    }
}
