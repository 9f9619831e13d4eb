//! The games that the pages have been given, each under a key for its address.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use alphorn_gdl::{Game, Rules};
use axum::http::StatusCode;

use super::HttpRefusal;
use crate::{Board, BuiltIn};

/// How many games are kept beside those of the command line. The one unused longest goes first.
const KEPT: usize = 32;

/// A game that is compiled when it is first needed.
pub struct ShelvedGame {
    pub key: String,
    pub name: String,
    pub rules: Rules,
    prepared: OnceLock<(Game, Board)>,
}

impl ShelvedGame {
    fn new(key: &str, name: &str, rules: &Rules) -> Arc<ShelvedGame> {
        Arc::new(ShelvedGame {
            key: key.to_owned(),
            name: name.to_owned(),
            rules: rules.clone(),
            prepared: OnceLock::new(),
        })
    }

    pub fn prepared(&self) -> &(Game, Board) {
        self.prepared.get_or_init(|| {
            let game = Game::new(&self.rules);
            let board = Board::new(&game, &[game.state_terms(game.initial())]);
            (game, board)
        })
    }
}

pub struct Library {
    pub given: Vec<Arc<ShelvedGame>>,
    recent: Mutex<Vec<Arc<ShelvedGame>>>,
}

impl Library {
    pub fn new(given: &[(String, Rules)]) -> Library {
        let shelve =
            |(name, rules): &(String, Rules)| ShelvedGame::new(&key_of(rules), name, rules);
        Library {
            given: given.iter().map(shelve).collect(),
            recent: Mutex::default(),
        }
    }

    pub fn add(&self, name: &str, rules: &Rules) -> Arc<ShelvedGame> {
        let key = key_of(rules);
        self.find(&key)
            .unwrap_or_else(|_| self.keep(ShelvedGame::new(&key, name, rules)))
    }

    /// The game with this key, or the built-in one with this name.
    pub fn find(&self, key: &str) -> Result<Arc<ShelvedGame>, HttpRefusal> {
        if let Some(given) = self.given.iter().find(|game| game.key == key) {
            return Ok(Arc::clone(given));
        }
        let recent = self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        let known = recent.iter().find(|game| game.key == key).cloned();
        drop(recent);
        let built_in = || {
            let sheet = BuiltIn::find(key)
                .map(|game| game.sheet.to_owned())
                .or_else(|| BuiltIn::generate(key))?;
            Some(ShelvedGame::new(key, key, &Rules::parse(&sheet).ok()?))
        };
        let found = known.or_else(built_in).map(|game| self.keep(game));
        found.ok_or((
            StatusCode::NOT_FOUND,
            "there is no such game; paste its sheet again".to_owned(),
        ))
    }

    fn keep(&self, game: Arc<ShelvedGame>) -> Arc<ShelvedGame> {
        let mut recent = self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        recent.retain(|kept| kept.key != game.key);
        recent.insert(0, Arc::clone(&game));
        recent.truncate(KEPT);
        game
    }
}

/// A built-in game goes by its name, so that links to it outlive the server.
fn key_of(rules: &Rules) -> String {
    if let Some(game) = BuiltIn::ALL
        .iter()
        .find(|game| game.sheet == rules.source())
    {
        return game.name.to_owned();
    }
    let mut hasher = DefaultHasher::new();
    rules.source().hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}
