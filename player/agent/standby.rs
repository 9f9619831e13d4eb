//! A legal move for the watchdog when the mind has fallen behind.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};

use alphorn_gdl::{Game, Move, Role, State, Term};
use alphorn_matches::Observation;

/// The last state that the mind has known for certain, with the number of steps that led to it.
#[derive(Clone, Default)]
pub(super) struct Checkpoint(Arc<Mutex<Option<(Game, State, usize)>>>);

impl Checkpoint {
    pub(super) fn set(&self, game: &Game, state: &State, steps: usize) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) =
            Some((game.clone(), state.clone(), steps));
    }

    fn get(&self) -> Option<(Game, State, usize)> {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }
}

/// Follows a match from the checkpoint on, as far as the manager tells the moves.
pub(super) struct Standby {
    role: Role,
    checkpoint: Checkpoint,
    /// The joint move of each step, if it was told.
    steps: Vec<Option<Vec<Term>>>,
}

impl Standby {
    pub(super) fn new(role: Role) -> Standby {
        Standby {
            role,
            checkpoint: Checkpoint::default(),
            steps: Vec::new(),
        }
    }

    pub(super) fn checkpoint(&self) -> Checkpoint {
        self.checkpoint.clone()
    }

    pub(super) fn observe(&mut self, observation: &Observation) {
        match observation {
            Observation::Nothing => {}
            Observation::Moves(moves) => self.steps.push(Some(moves.clone())),
            Observation::Percepts { .. } => self.steps.push(None),
        }
    }

    pub(super) fn legal_move(&self) -> Option<Term> {
        // Whatever has stopped the mind must not stop the watchdog.
        catch_unwind(AssertUnwindSafe(|| self.catch_up()))
            .ok()
            .flatten()
    }

    fn catch_up(&self) -> Option<Term> {
        let (game, mut state, taken) = self.checkpoint.get()?;
        let mut machine = game.machine();
        for step in self.steps.get(taken..)? {
            // The interpreter numbers moves when it finds them legal.
            machine.inspect(&state);
            let terms = step
                .as_ref()
                .filter(|terms| terms.len() == game.role_count())?;
            let moves: Option<Vec<Move>> = game
                .roles()
                .zip(terms)
                .map(|(role, term)| game.find_move(role, term))
                .collect();
            state = machine.step(&state, &moves?).state;
        }
        self.checkpoint.set(&game, &state, self.steps.len());
        machine.inspect(&state).legal[self.role.index()]
            .first()
            .map(|&action| game.move_term(action))
    }
}
