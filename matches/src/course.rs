//! The course of a match under its rules: the one place where moves are checked and made.

use alphorn_gdl::{Game, Machine, Move, Position, Role, State, Term};

use crate::{Observation, Tell};

/// A match that is followed step by step from the initial state.
pub struct Course {
    game: Game,
    machine: Machine,
    state: State,
    position: Position,
}

/// One step of a match. The lists are in role order, and sets are sorted by their text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The state before the moves.
    pub state: Vec<Term>,
    /// Each role's legal moves in it.
    pub legal: Vec<Vec<Term>>,
    /// The joint move.
    pub moves: Vec<Term>,
    /// What each role saw.
    pub sees: Vec<Vec<Term>>,
}

/// Why a joint move cannot be made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum IllegalStep {
    /// The state is terminal.
    #[error("the match has ended already")]
    Ended,
    /// The joint move has the wrong length.
    #[error("the rules have {roles} role(s), but the step has {moves} move(s)")]
    RoleCount {
        /// How many roles the game has.
        roles: usize,
        /// How many moves were given.
        moves: usize,
    },
    /// A role's move is not legal.
    #[error("{action} is not legal for {role}, who has {}", choices(.legal))]
    Move {
        /// The role.
        role: Term,
        /// Its move.
        action: Term,
        /// What it could have played.
        legal: Vec<Term>,
    },
}

impl IllegalStep {
    /// The joint move for these terms, if it can be made in a position of the game.
    pub fn check(
        game: &Game,
        position: &Position,
        moves: &[Term],
    ) -> Result<Vec<Move>, IllegalStep> {
        if position.terminal {
            return Err(IllegalStep::Ended);
        }
        if moves.len() != game.role_count() {
            return Err(IllegalStep::RoleCount {
                roles: game.role_count(),
                moves: moves.len(),
            });
        }
        let find = |(role, action): (Role, &Term)| {
            let legal = &position.legal[role.index()];
            let found = game
                .find_move(role, action)
                .filter(|found| legal.contains(found));
            found.ok_or_else(|| IllegalStep::Move {
                role: game.role_term(role),
                action: action.clone(),
                legal: sorted(legal.iter().map(|&action| game.move_term(action)).collect()),
            })
        };
        game.roles().zip(moves).map(find).collect()
    }
}

fn choices(legal: &[Term]) -> String {
    const SHOWN: usize = 6;
    let shown: Vec<_> = legal.iter().take(SHOWN).map(Term::to_string).collect();
    match legal.len() {
        0 => "no legal move".to_owned(),
        1..=SHOWN => shown.join(", "),
        count => format!("{} and {} more", shown.join(", "), count - SHOWN),
    }
}

impl Course {
    /// A match in its initial state.
    pub fn new(game: &Game) -> Course {
        let mut machine = game.machine();
        let state = game.initial().clone();
        Course {
            game: game.clone(),
            position: machine.inspect(&state),
            machine,
            state,
        }
    }

    /// The game.
    pub fn game(&self) -> &Game {
        &self.game
    }

    /// What the rules say of the current state.
    pub fn position(&self) -> &Position {
        &self.position
    }

    pub(crate) fn current(&self) -> &State {
        &self.state
    }

    /// The fluents that hold, sorted.
    pub fn state(&self) -> Vec<Term> {
        sorted(self.game.state_terms(&self.state))
    }

    /// The role's legal moves, sorted, and so the same on either engine.
    pub fn legal(&self, role: Role) -> Vec<Term> {
        let legal = self.position.legal[role.index()].iter();
        sorted(legal.map(|&action| self.game.move_term(action)).collect())
    }

    /// Each role's score, once the match has ended. No goal counts as 0, and of several the lowest.
    pub fn scores(&self) -> Option<Vec<u8>> {
        let scores = self.game.roles().map(|role| self.position.score(role));
        self.position.terminal.then(|| scores.collect())
    }

    /// The role's move for a term, if it is legal now.
    pub fn find_legal(&self, role: Role, action: &Term) -> Option<Move> {
        let found = self.game.find_move(role, action);
        found.filter(|action| self.position.legal[role.index()].contains(action))
    }

    /// The joint move for these terms, if it can be made now.
    pub fn check(&self, moves: &[Term]) -> Result<Vec<Move>, IllegalStep> {
        IllegalStep::check(&self.game, &self.position, moves)
    }

    /// Makes a joint move. An illegal one changes nothing.
    pub fn advance(&mut self, moves: &[Term]) -> Result<Step, IllegalStep> {
        let joint = self.check(moves)?;
        let transition = self.machine.step(&self.state, &joint);
        let game = &self.game;
        let seen =
            |percepts: &Vec<_>| sorted(percepts.iter().map(|&p| game.percept_term(p)).collect());
        let step = Step {
            state: self.state(),
            legal: game.roles().map(|role| self.legal(role)).collect(),
            moves: joint.iter().map(|&action| game.move_term(action)).collect(),
            sees: transition.percepts.iter().map(seen).collect(),
        };
        self.state = transition.state;
        self.position = self.machine.inspect(&self.state);
        Ok(step)
    }
}

impl Step {
    /// What the rules let a role know of this step: its percepts in GDL-II, and else all moves.
    pub fn observation(&self, game: &Game, role: Role) -> Observation {
        self.told(game, role, Tell::Percepts)
    }

    /// What a referee that tells this much lets a role know of this step.
    pub fn told(&self, game: &Game, role: Role, tell: Tell) -> Observation {
        if tell.hides_moves(game.rules()) {
            Observation::Percepts {
                own_move: Some(self.moves[role.index()].clone()),
                percepts: self.sees[role.index()].clone(),
            }
        } else {
            Observation::Moves(self.moves.clone())
        }
    }
}

fn sorted(mut terms: Vec<Term>) -> Vec<Term> {
    terms.sort_by_cached_key(Term::to_string);
    terms
}
