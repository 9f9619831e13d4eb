//! A function of the user's that chooses the moves, in place of a strategy.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use alphorn_gdl::{Game, Move, Role, Term};
use alphorn_matches::Observation;

use crate::search::{Advisor, Turn};

/// What a [`Chooser`] is asked.
#[non_exhaustive]
pub struct Prompt<'a> {
    /// The game, on the best engine so far.
    pub game: &'a Game,
    /// The role to move for.
    pub role: Role,
    /// What it has been told of each step.
    pub told: Vec<Observation>,
    /// Its moves that are known to be legal, or without any the likeliest.
    pub legal: Vec<Term>,
    /// The time until the watchdog sends a move of its own.
    pub time_left: Duration,
}

type ChooseFn = dyn Fn(Prompt) -> Result<Term, String> + Send + Sync;

/// Chooses the moves of an [`Agent`](crate::Agent). If it fails, or its move is not legal, the search
/// chooses; if it is late, the watchdog does. It is not asked for a move that is forced.
#[derive(Clone)]
pub struct Chooser(Arc<ChooseFn>);

impl fmt::Debug for Chooser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Chooser")
    }
}

impl Chooser {
    /// The function gives a move, or a complaint in words.
    pub fn new(
        function: impl Fn(Prompt) -> Result<Term, String> + Send + Sync + 'static,
    ) -> Chooser {
        Chooser(Arc::new(function))
    }

    /// `history` has each step with the move that was sent for it.
    pub(super) fn choose(
        &self,
        game: &Game,
        history: &[(Observation, Option<Term>)],
        advisor: &mut Advisor,
        turn: &Turn,
    ) -> Result<Move, String> {
        let (moves, beliefs) = (advisor.beliefs.legal_moves(), &advisor.beliefs);
        if let [only] = moves[..] {
            return Ok(only);
        }
        let completed = |(seen, sent): &(Observation, Option<Term>)| match seen {
            Observation::Percepts {
                own_move: None,
                percepts,
            } => Observation::Percepts {
                own_move: sent.clone(),
                percepts: percepts.clone(),
            },
            _ => seen.clone(),
        };
        let legal = moves
            .iter()
            .map(|&action| beliefs.game().move_term(action))
            .collect();
        let (role, told) = (beliefs.role(), history.iter().map(completed).collect());
        let term = (self.0)(Prompt {
            game,
            role,
            told,
            legal,
            time_left: turn.time_left(),
        })?;
        let action = beliefs
            .game()
            .find_move(role, &term)
            .filter(|action| moves.contains(action));
        action.ok_or_else(|| format!("{term} is not a legal move"))
    }
}
