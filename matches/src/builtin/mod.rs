//! The games that come with the program.

/// A rule sheet that is part of the program.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BuiltIn {
    /// The name that commands take for it.
    pub name: &'static str,
    /// The rules in KIF. The first line is a comment that sums the game up.
    pub sheet: &'static str,
}

macro_rules! built_in {
    ($($name:literal,)*) => {
        &[$(BuiltIn { name: $name, sheet: include_str!(concat!("../../games/", $name, ".kif")) }),*]
    };
}

/// The hint files of the games whose boards need one.
const HINTS: [(&str, &str); 3] = [
    ("hanoi", include_str!("../../games/hanoi.board")),
    ("wumpus", include_str!("../../games/wumpus.board")),
    ("minesweeper", include_str!("../../games/minesweeper.board")),
];

impl BuiltIn {
    /// All built-in games.
    pub const ALL: &[BuiltIn] = built_in![
        "tictactoe",
        "connectfour",
        "breakthrough",
        "reversi",
        "hex",
        "bidding",
        "hanoi",
        "montyhall",
        "kuhn",
        "kriegtictactoe",
        "wumpus",
        "minesweeper",
    ];

    /// The game with this name. Case, hyphens and underscores do not matter.
    pub fn find(name: &str) -> Option<BuiltIn> {
        let plain = |name: &str| name.to_lowercase().replace(['-', '_'], "");
        let wanted = plain(name);
        let mut games = BuiltIn::ALL.iter().copied();
        games.find(|game| plain(game.name) == wanted)
    }

    /// The board hint for a sheet that is a built-in game's, in any size.
    pub(crate) fn hint_for(sheet: &str) -> Option<&'static str> {
        let is_same = |game: BuiltIn| sheet.starts_with(game.unsized_rules().unwrap_or(game.sheet));
        let mut hints = HINTS.into_iter();
        let (_, hint) = hints.find(|(name, _)| BuiltIn::find(name).is_some_and(is_same))?;
        Some(hint)
    }

    /// The game in one line.
    pub fn summary(&self) -> &'static str {
        let first = self.sheet.lines().next().unwrap_or_default();
        first.trim_start_matches([';', ' '])
    }
}

#[cfg(test)]
mod tests;
