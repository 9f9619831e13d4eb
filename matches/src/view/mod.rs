//! Matches for the eye: a board found in any game's fluents, drawn as text or in a page.

mod board;
mod grid;
mod page;

pub use board::Board;
pub use page::{View, escape_html, replay_page};
