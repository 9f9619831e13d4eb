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
        let rules = BuiltIn::find(game)?.unsized_rules()?;
        let successors: String = (1..size)
            .map(|line| format!(" (succ {line} {})", line + 1))
            .collect();
        Some(format!("{rules}\n(size {size}){successors}\n"))
    }

    /// All of the sheet but its size, if it states one.
    pub(crate) fn unsized_rules(&self) -> Option<&'static str> {
        Some(self.sheet.rsplit_once("\n(size ")?.0)
    }
}
