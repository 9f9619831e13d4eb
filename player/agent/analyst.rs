//! What the pages and the terminal show of a role's mind, from the same code that the player runs.

use alphorn_gdl::{Game, Role};
use alphorn_matches::{Analyst, Knowledge, Observation};

use crate::beliefs;

/// Fixed, so that sampled probabilities come out the same each time.
const SEED: u64 = 0;

/// Answers with the player's beliefs.
pub struct PlayerAnalyst;

impl Analyst for PlayerAnalyst {
    fn knowledge(&self, game: &Game, role: Role, told: &[Observation]) -> Vec<Knowledge> {
        beliefs::trace(game, role, told, SEED)
    }
}
