//! Who plays, and for how much.

use alphorn_gdl::{Game, Role};

/// The roles but chance.
pub(crate) fn players(game: &Game) -> Vec<Role> {
    let chance = game.random_role();
    game.roles().filter(|&role| Some(role) != chance).collect()
}

pub(crate) fn opponents(game: &Game, role: Role) -> Vec<Role> {
    let mut opponents = players(game);
    opponents.retain(|&other| other != role);
    opponents
}

/// The most that a role can score, as far as the rules show it.
pub(crate) fn best_score(game: &Game, role: Role) -> u8 {
    let highest = game
        .circuit()
        .and_then(|circuit| circuit.goals(role).last());
    highest.map_or(100, |&(score, _)| score.min(100))
}
