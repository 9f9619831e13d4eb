//! Strategies: logic programs that choose the moves.
//!
//! `executor` runs one through a match. Its predicates are in `prelude.pl`, which asks `predicates`
//! for what only Rust can answer. `guidance` turns its rules into a heuristic for the search. The built-in strategies are in `programs/`.

mod executor;
mod guidance;
mod options;
mod predicates;

use std::sync::Arc;

use alphorn_alp::Error;

use crate::search::{Advisor, Request, Turn};

pub(crate) use executor::Executor;

/// The built-in strategies by name, the default first.
const BUILT_IN: &[(&str, &str)] = &[
    ("default", include_str!("programs/default.pl")),
    ("plain", include_str!("programs/plain.pl")),
    ("minimax", include_str!("programs/minimax.pl")),
    ("windows", include_str!("programs/windows.pl")),
    ("golog", include_str!("programs/golog.pl")),
    ("hunter", include_str!("programs/hunter.pl")),
    ("sweeper", include_str!("programs/sweeper.pl")),
];

/// The text of a strategy that is known to load.
#[derive(Clone, Debug)]
pub struct Strategy {
    name: Arc<str>,
    text: Arc<str>,
}

/// Why a text is no strategy.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StrategyError {
    /// It cannot be loaded.
    #[error(transparent)]
    Invalid(#[from] Error),
    /// The text with this name has no clause for `play/0`.
    #[error("{0}: a strategy must define play/0, as in `play :- search(Move), !, do(Move), play.`")]
    NoPlay(String),
}

impl Default for Strategy {
    fn default() -> Strategy {
        Strategy::built_in(&BUILT_IN[0])
    }
}

impl Strategy {
    fn built_in(&(name, text): &(&str, &str)) -> Strategy {
        Strategy {
            name: name.into(),
            text: text.into(),
        }
    }

    /// The names of the built-in strategies.
    pub fn names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|&(name, _)| name)
    }

    /// The built-in strategy with this name.
    pub fn named(name: &str) -> Option<Strategy> {
        BUILT_IN
            .iter()
            .find(|(known, _)| *known == name)
            .map(Strategy::built_in)
    }

    /// Checks a program, and logs a warning for each predicate that it calls and nothing defines.
    /// Errors will name it `name`.
    pub fn parse(name: &str, text: &str) -> Result<Strategy, StrategyError> {
        let strategy = Strategy {
            name: name.into(),
            text: text.into(),
        };
        let mut prolog = executor::load(&strategy, 0)?;
        if !prolog.defines("play", 0) {
            return Err(StrategyError::NoPlay(name.to_owned()));
        }
        prolog
            .undefined()
            .iter()
            .for_each(|call| tracing::warn!("{call}"));
        Ok(strategy)
    }

    /// The name under which it was loaded.
    pub fn name(&self) -> &str {
        &self.name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_built_in_strategies_define_all_that_they_call() {
        for name in Strategy::names() {
            let mut prolog = executor::load(&Strategy::named(name).unwrap(), 0).unwrap();
            assert!(prolog.defines("play", 0), "{name}");
            assert_eq!(prolog.undefined(), [], "{name}");
        }
    }
}
