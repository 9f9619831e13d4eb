//! Built-in games on a board of any size.
//!
//! The last line of such a sheet states the size, and all else follows from it by rules.

use std::ops::RangeInclusive;

use crate::BuiltIn;

impl BuiltIn {
    /// The sizes that [`BuiltIn::generate`] takes.
    pub const SIZES: RangeInclusive<usize> = 3..=256;

    /// The sheet for a name with a size, such as `wumpus-32`, if that game can have that size.
    pub fn generate(name: &str) -> Option<String> {
        let (game, size) = name.rsplit_once(['-', '_'])?;
        let size = size
            .parse()
            .ok()
            .filter(|size| BuiltIn::SIZES.contains(size))?;
        let (rules, _) = BuiltIn::find(game)?.sheet.rsplit_once("\n(size ")?;
        let successors: String = (1..size)
            .map(|line| format!(" (succ {line} {})", line + 1))
            .collect();
        Some(format!("{rules}\n(size {size}){successors}\n"))
    }
}
