//! A legal move for the watchdog when the mind has fallen behind.
//!
//! It follows a few possible states from the mind's last checkpoint through the steps since. Where
//! moves are hidden it guesses them, and keeps the guesses that give the right percepts.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Machine, Move, Role, State, Term};
use alphorn_matches::Observation;
use rand::prelude::*;

/// How many states are followed, and how many guesses are made for each step at most.
const STATES: usize = 32;
const GUESSES: usize = 500;

/// After this long, each step gets only the guesses that it needs to go on at all.
const GUESSING_TIME: Duration = Duration::from_millis(100);

#[derive(Clone)]
struct Sample {
    game: Game,
    states: Vec<State>,
    /// The number of steps that have led to the states.
    steps: usize,
}

/// The last states that the mind has held possible.
#[derive(Clone, Default)]
pub(super) struct Checkpoint(Arc<Mutex<Option<Sample>>>);

impl Checkpoint {
    pub(super) fn set<'a>(
        &self,
        game: &Game,
        states: impl IntoIterator<Item = &'a State>,
        steps: usize,
    ) {
        let (game, states) = (
            game.clone(),
            states.into_iter().take(STATES).cloned().collect(),
        );
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(Sample {
            game,
            states,
            steps,
        });
    }

    fn get(&self) -> Option<Sample> {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }
}

/// What was told of one step.
enum Step {
    Open(Vec<Term>),
    /// Our move, and our percepts in order.
    Hidden(Option<Term>, Vec<Term>),
}

pub(super) struct Standby {
    role: Role,
    checkpoint: Checkpoint,
    steps: Vec<Step>,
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

    pub(super) fn observe(&mut self, observation: &Observation, sent: Option<&Term>) {
        match observation {
            Observation::Nothing => {}
            Observation::Moves(moves) => self.steps.push(Step::Open(moves.clone())),
            Observation::Percepts { own_move, percepts } => {
                let mut percepts = percepts.clone();
                percepts.sort();
                self.steps
                    .push(Step::Hidden(own_move.as_ref().or(sent).cloned(), percepts));
            }
        }
    }

    pub(super) fn legal_move(&self) -> Option<Term> {
        // Whatever has stopped the mind must not stop the watchdog.
        catch_unwind(AssertUnwindSafe(|| self.catch_up()))
            .ok()
            .flatten()
    }

    fn catch_up(&self) -> Option<Term> {
        let Sample {
            game,
            mut states,
            steps,
        } = self.checkpoint.get()?;
        let mut follower = Follower {
            game: &game,
            machine: game.machine(),
            role: self.role,
            random: SmallRng::seed_from_u64(0),
            start: Instant::now(),
        };
        for step in self.steps.get(steps..)? {
            states = follower.successors(&states, step)?;
        }
        self.checkpoint.set(&game, &states, self.steps.len());
        follower
            .safest_move(&states)
            .map(|action| game.move_term(action))
    }
}

struct Follower<'a> {
    game: &'a Game,
    machine: Machine,
    role: Role,
    random: SmallRng,
    start: Instant,
}

impl Follower<'_> {
    /// States that fit the step, or failing that one in which only the percepts are wrong.
    fn successors(&mut self, states: &[State], step: &Step) -> Option<Vec<State>> {
        let (wanted, guesses) = match step {
            Step::Open(_) => (states.len(), states.len()),
            Step::Hidden(..) => (STATES, GUESSES),
        };
        let (mut fitting, mut unfitting) = (Vec::new(), None);
        for state in states.iter().cycle().take(guesses) {
            match self.guess(state, step) {
                Some((next, true)) => fitting.push(next),
                Some((next, false)) => unfitting = Some(next),
                None => {}
            }
            let can_go_on = unfitting.is_some() || !fitting.is_empty();
            if fitting.len() == wanted || can_go_on && self.start.elapsed() > GUESSING_TIME {
                break;
            }
        }
        if fitting.is_empty() {
            unfitting.map(|state| vec![state])
        } else {
            Some(fitting)
        }
    }

    /// A successor of a state by the moves that were told, and whether its percepts fit.
    fn guess(&mut self, state: &State, step: &Step) -> Option<(State, bool)> {
        let position = Some(self.machine.inspect(state)).filter(|position| !position.terminal)?;
        let choose = |role: Role| {
            let legal = &position.legal[role.index()];
            let told = match step {
                Step::Open(moves) => moves.get(role.index()),
                Step::Hidden(own, _) => own.as_ref().filter(|_| role == self.role),
            };
            match told {
                Some(term) => self
                    .game
                    .find_move(role, term)
                    .filter(|action| legal.contains(action)),
                None => legal.choose(&mut self.random).copied(),
            }
        };
        let moves: Vec<Move> = self.game.roles().map(choose).collect::<Option<_>>()?;
        let transition = self.machine.step(state, &moves);
        let Step::Hidden(_, percepts) = step else {
            return Some((transition.state, true));
        };
        let mut seen: Vec<Term> = transition.percepts[self.role.index()]
            .iter()
            .map(|&percept| self.game.percept_term(percept))
            .collect();
        seen.sort();
        Some((transition.state, seen == *percepts))
    }

    /// The move that is legal in the most of the states.
    fn safest_move(&mut self, states: &[State]) -> Option<Move> {
        let legal = |state| {
            self.machine
                .inspect(state)
                .legal
                .swap_remove(self.role.index())
        };
        let mut moves: Vec<Move> = states.iter().flat_map(legal).collect();
        moves.sort();
        moves
            .chunk_by(Move::eq)
            .max_by_key(|same| same.len())
            .map(|same| same[0])
    }
}
