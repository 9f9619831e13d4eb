//! What the role was told, as terms, so that it can be gone through again on any engine.

use alphorn_gdl::{Game, Move, Percept, Role, Term};
use alphorn_matches::Observation;

/// One step as it was told, less what recovery has had to doubt.
#[derive(Clone, Debug, PartialEq, Hash)]
pub(super) struct Entry {
    /// Each role's move, where it is known.
    pub moves: Vec<Option<Term>>,
    /// Whether the manager told those moves. Else the role's own is merely the one that it sent.
    pub is_confirmed: bool,
    pub percepts: Option<Vec<Term>>,
    /// Whether the match is known to have gone on afterwards.
    pub goes_on: bool,
}

impl Entry {
    pub fn new(
        game: &Game,
        role: Role,
        observation: &Observation,
        sent: Option<&Term>,
        goes_on: bool,
    ) -> Option<Entry> {
        let mut entry = Entry {
            moves: vec![None; game.role_count()],
            is_confirmed: true,
            percepts: None,
            goes_on,
        };
        match observation {
            Observation::Nothing => return None,
            Observation::Moves(moves) => entry
                .moves
                .iter_mut()
                .zip(moves)
                .for_each(|(slot, action)| *slot = Some(action.clone())),
            Observation::Percepts { own_move, percepts } => {
                entry.moves[role.index()] = own_move.as_ref().or(sent).cloned();
                entry.is_confirmed = own_move.is_some();
                entry.percepts = Some(percepts.clone());
            }
        }
        Some(entry)
    }

    /// The known moves in the game's numbers. `None` means that one of them has no number.
    pub fn known_moves(&self, game: &Game) -> Option<Vec<Option<Move>>> {
        let number = |(role, term): (Role, &Option<Term>)| match term {
            Some(term) => game.find_move(role, term).map(Some),
            None => Some(None),
        };
        game.roles().zip(&self.moves).map(number).collect()
    }

    /// The same for the percepts, in rising order.
    pub fn known_percepts(&self, game: &Game) -> Option<Option<Vec<Percept>>> {
        let Some(terms) = &self.percepts else {
            return Some(None);
        };
        let mut percepts = terms
            .iter()
            .map(|term| game.percept(term))
            .collect::<Option<Vec<_>>>()?;
        percepts.sort_unstable();
        percepts.dedup();
        Some(Some(percepts))
    }
}
