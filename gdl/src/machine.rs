//! One thread's handle on a game, the same for both engines.

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use crate::{Move, Outcomes, PlayoutPlan, Position, Positions, State, Transition, Transitions};

/// What an engine does. It gets at most `lanes` states at a time, and appends to its output.
pub(crate) trait Reasoner: Send {
    fn lanes(&self) -> usize;
    fn inspect(&mut self, states: &[&State], out: &mut Positions);
    fn step(&mut self, states: &[&State], moves: &[Move], out: &mut Transitions);
    fn playouts(&mut self, starts: &[&State], plan: &PlayoutPlan, seed: u64, out: &mut Outcomes);
}

/// Evaluates states, makes moves and runs playouts. [`Game::machine`](crate::Game::machine) makes one.
///
/// A circuit takes about as long for [`lanes`](Machine::lanes) states as for one, so the batched
/// methods are the fast ones. They take any number of states and overwrite their output.
///
/// The answers hold for states that a match can reach, and for legal moves in live states.
pub struct Machine {
    reasoner: Box<dyn Reasoner>,
    roles: usize,
    rng: SmallRng,
}

impl Machine {
    pub(crate) fn new(reasoner: Box<dyn Reasoner>, roles: usize) -> Machine {
        Machine {
            reasoner,
            roles,
            rng: SmallRng::seed_from_u64(0),
        }
    }

    pub(crate) fn role_count(&self) -> usize {
        self.roles
    }

    /// Seeds the playouts. A new machine has the seed 0.
    pub fn seed(&mut self, seed: u64) {
        self.rng = SmallRng::seed_from_u64(seed);
    }

    /// How many states are handled at once: 1 for the interpreter.
    pub fn lanes(&self) -> usize {
        self.reasoner.lanes()
    }

    /// Whether the state is terminal, its legal moves and its goals.
    pub fn inspect(&mut self, state: &State) -> Position {
        let mut positions = Positions::default();
        self.inspect_all(&[state], &mut positions);
        positions.get(0)
    }

    /// Makes a joint move: one legal move for each role, in role order.
    pub fn step(&mut self, state: &State, moves: &[Move]) -> Transition {
        let mut transitions = Transitions::default();
        self.step_all(&[state], moves, &mut transitions);
        transitions.get(0)
    }

    /// [`inspect`](Machine::inspect) for many states.
    pub fn inspect_all(&mut self, states: &[&State], out: &mut Positions) {
        out.reset(self.roles);
        for states in states.chunks(self.lanes()) {
            self.reasoner.inspect(states, out);
        }
    }

    /// [`step`](Machine::step) for many states. `moves` holds their joint moves end to end.
    ///
    /// # Panics
    /// If there is not one move for each state and role.
    pub fn step_all(&mut self, states: &[&State], moves: &[Move], out: &mut Transitions) {
        assert_eq!(
            moves.len(),
            states.len() * self.roles,
            "one move for each state and role"
        );
        out.reset(self.roles);
        let lanes = self.lanes();
        for (states, moves) in states.chunks(lanes).zip(moves.chunks(lanes * self.roles)) {
            self.reasoner.step(states, moves, out);
        }
    }

    /// Plays random matches from each start to their end.
    pub fn playouts(&mut self, starts: &[&State], plan: &PlayoutPlan, out: &mut Outcomes) {
        out.reset(self.roles);
        for starts in starts.chunks(self.lanes()) {
            self.reasoner.playouts(starts, plan, self.rng.random(), out);
        }
    }
}
