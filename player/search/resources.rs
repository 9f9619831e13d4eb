//! What a searcher is given for a whole match.

use alphorn_gdl::{Engine, Game};

use super::parameters::Parameters;
use crate::learn::Models;

/// What a searcher may use for a whole match.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Resources {
    /// How many threads search: all cores by default.
    pub threads: usize,
    /// The bytes that the search may hold, and the compiler before it: 1 GB by default.
    pub memory: usize,
    /// With one thread and limits in playouts alone, a seed repeats a search exactly.
    pub seed: u64,
    /// The numbers that tune the searches.
    pub parameters: Parameters,
    /// Where models that were trained before are found.
    pub models: Models,
}

impl Resources {
    /// The bytes for a game's searches. The interpreter's terms and tables grow as it plays, and get half.
    pub(super) fn search_memory(&self, game: &Game) -> usize {
        match game.engine() {
            Engine::Circuit => self.memory,
            _ => self.memory / 2,
        }
    }
}

impl Default for Resources {
    fn default() -> Self {
        Resources {
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            memory: 1 << 30,
            seed: 0,
            parameters: Parameters::default(),
            models: Models::default(),
        }
    }
}
