//! Games and their states.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use alphorn_gdl::{Budget, Machine, Move, Role, Rules, State};
use alphorn_matches::{BuiltIn, IllegalStep, input};
use pyo3::prelude::*;

use crate::calls::{RulesError, failure, interruptible, lock, refusal, sorted, terms};

#[pyfunction]
pub fn built_in_games() -> Vec<&'static str> {
    BuiltIn::ALL.iter().map(|game| game.name).collect()
}

#[pyfunction]
pub fn read_sheet(game: &str) -> PyResult<String> {
    input::read_sheet(game).map_err(failure)
}

#[pyclass(frozen, from_py_object)]
#[derive(Clone)]
pub struct Game {
    pub game: alphorn_gdl::Game,
    machine: Arc<Mutex<Machine>>,
}

impl Game {
    pub fn wrap(game: &alphorn_gdl::Game) -> Game {
        Game {
            game: game.clone(),
            machine: Arc::new(Mutex::new(game.machine())),
        }
    }

    pub fn role(&self, index: usize) -> PyResult<Role> {
        self.game
            .roles()
            .nth(index)
            .ok_or_else(|| refusal(format!("there is no role {index}")))
    }

    fn position(&self, state: State) -> Position {
        let position = lock(&self.machine).inspect(&state);
        Position {
            game: self.clone(),
            state,
            position,
        }
    }
}

#[pymethods]
impl Game {
    #[new]
    fn new(py: Python, text: &str, name: &str) -> PyResult<Game> {
        let budget = Budget::default();
        let compile = || {
            let rules = Rules::parse(text)
                .map_err(|error| RulesError::new_err(format!("{name}: {error}")))?;
            let game = alphorn_gdl::Game::compiled(&rules, &budget)
                .unwrap_or_else(|_| alphorn_gdl::Game::interpreted(&rules));
            Ok(Game::wrap(&game))
        };
        interruptible(py, || budget.cancel.store(true, Ordering::Relaxed), compile)?
    }

    fn text(&self) -> &str {
        self.game.rules().source()
    }

    fn roles(&self) -> Vec<String> {
        self.game
            .rules()
            .roles()
            .iter()
            .map(ToString::to_string)
            .collect()
    }

    fn is_gdl2(&self) -> bool {
        self.game.rules().is_gdl2()
    }

    fn is_compiled(&self) -> bool {
        self.game.stats().is_some()
    }

    /// All moves of a role, in a compiled game.
    fn moves(&self, role: usize) -> Vec<String> {
        let all = (0..self.game.move_count()).map(Move::from_index);
        sorted(
            all.filter(|&action| self.game.move_role(action).index() == role)
                .map(|action| self.game.move_term(action)),
        )
    }

    fn initial(&self) -> Position {
        self.position(self.game.initial().clone())
    }
}

/// A state, with what the rules say of it.
#[pyclass(frozen)]
pub struct Position {
    game: Game,
    pub state: State,
    position: alphorn_gdl::Position,
}

type Percepts = Vec<Vec<String>>;

#[pymethods]
impl Position {
    fn fluents(&self) -> Vec<String> {
        sorted(self.game.game.state_terms(&self.state))
    }

    fn has_ended(&self) -> bool {
        self.position.terminal || self.position.is_stuck()
    }

    fn legal(&self) -> Vec<Vec<String>> {
        let spelt = |moves: &Vec<Move>| {
            sorted(moves.iter().map(|&action| self.game.game.move_term(action)))
        };
        self.position.legal.iter().map(spelt).collect()
    }

    fn goals(&self) -> Vec<u32> {
        let goal = |role| {
            if self.position.is_stuck() {
                0
            } else {
                self.position.score(role).min(100).into()
            }
        };
        self.game.game.roles().map(goal).collect()
    }

    /// The next position, the joint move as the game spells it, and each role's percepts.
    fn step(&self, moves: Vec<String>) -> PyResult<(Position, Vec<String>, Percepts)> {
        let game = &self.game.game;
        let joint = IllegalStep::check(game, &self.position, &terms(&moves)?).map_err(refusal)?;
        let transition = lock(&self.game.machine).step(&self.state, &joint);
        let seen = transition
            .percepts
            .iter()
            .map(|seen| sorted(seen.iter().map(|&percept| game.percept_term(percept))));
        let moves = joint
            .iter()
            .map(|&action| game.move_term(action).to_string())
            .collect();
        Ok((self.game.position(transition.state), moves, seen.collect()))
    }
}
