//! A thread's machine with its buffers, its random numbers and a count of its work.

use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Machine, Move, Outcomes, PlayoutPlan, Positions, State, Transitions};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::limits::Effort;

pub(crate) struct Worker {
    pub machine: Machine,
    pub rng: SmallRng,
    pub effort: Effort,
    /// The answers of the last call of each kind.
    pub positions: Positions,
    pub transitions: Transitions,
    pub outcomes: Outcomes,
}

impl Worker {
    pub fn new(game: &Game, seed: u64) -> Worker {
        let mut rng = SmallRng::seed_from_u64(seed);
        let mut machine = game.machine();
        machine.seed(rng.random());
        let (effort, positions, transitions, outcomes) = Default::default();
        Worker {
            machine,
            rng,
            effort,
            positions,
            transitions,
            outcomes,
        }
    }

    /// One for each of so many threads, and one at least.
    pub fn team(game: &Game, threads: usize, seed: u64) -> Vec<Worker> {
        let worker = |thread| Worker::new(game, seed.wrapping_add(thread << 48));
        (0..threads.max(1) as u64).map(worker).collect()
    }

    pub fn lanes(&self) -> usize {
        self.machine.lanes()
    }

    pub fn inspect(&mut self, states: &[&State]) {
        let start = Instant::now();
        self.machine.inspect_all(states, &mut self.positions);
        self.effort.in_engine += start.elapsed();
    }

    pub fn step(&mut self, states: &[&State], moves: &[Move]) {
        let start = Instant::now();
        self.machine.step_all(states, moves, &mut self.transitions);
        self.effort.nodes += states.len() as u64;
        self.effort.in_engine += start.elapsed();
    }

    /// Makes the joint moves and inspects the states that they lead to.
    pub fn advance(&mut self, states: &[&State], moves: &[Move]) {
        self.step(states, moves);
        let start = Instant::now();
        let next: Vec<&State> = self.transitions.states().iter().collect();
        self.machine.inspect_all(&next, &mut self.positions);
        self.effort.in_engine += start.elapsed();
    }

    pub fn playouts(&mut self, starts: &[&State], plan: &PlayoutPlan) {
        let start = Instant::now();
        self.machine.playouts(starts, plan, &mut self.outcomes);
        self.effort.in_engine += start.elapsed();
    }

    /// Marks the start of some work, for [`count_time`](Worker::count_time).
    pub fn stopwatch(&self) -> (Instant, Duration) {
        (Instant::now(), self.effort.in_engine)
    }

    /// Counts the time since the mark that was not spent in the machine.
    pub fn count_time(&mut self, (start, in_engine): (Instant, Duration)) {
        self.effort.in_tree += start
            .elapsed()
            .saturating_sub(self.effort.in_engine - in_engine);
    }

    /// Whether an inspected state has no successor: it is terminal, or stuck.
    pub fn has_ended(&self, index: usize) -> bool {
        self.positions.terminal(index) || self.positions.is_stuck(index)
    }

    /// A role's score in an inspected state that has ended. A stuck state is worth nothing.
    pub fn final_score(&self, index: usize, role: alphorn_gdl::Role) -> u8 {
        if self.positions.terminal(index) {
            self.positions.score(index, role).min(100)
        } else {
            0
        }
    }
}

/// Runs `work` on each item, the first on this thread and the others on threads of their own.
pub(crate) fn in_parallel<T: Send>(items: &mut [T], work: impl Fn(usize, &mut T) + Sync) {
    let Some((first, rest)) = items.split_first_mut() else {
        return;
    };
    std::thread::scope(|scope| {
        for (index, item) in rest.iter_mut().enumerate() {
            let work = &work;
            // A thread that the system refuses only makes the search slower.
            drop(
                std::thread::Builder::new()
                    .name("search".into())
                    .spawn_scoped(scope, move || work(index + 1, item)),
            );
        }
        work(0, first);
    });
}
