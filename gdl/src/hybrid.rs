//! Sends a batch to the interpreter when that is quicker than a pass over a large circuit.
//!
//! A pass costs the same for one state as for all lanes, and some games have tens of thousands of
//! fluents of which a few hold. Both engines share one vocabulary, so their answers are the same.

use std::time::{Duration, Instant};

use crate::machine::Reasoner;
use crate::{Move, Outcomes, PlayoutPlan, Positions, State, Transitions};

/// A circuit with fewer gates than this wins even for one state.
pub(crate) const LARGE_CIRCUIT: usize = 60_000;
/// The interpreter gets this many single states before its time counts as known. The first of them
/// also pay for its static tables.
const TRIALS: u32 = 3;

pub(crate) struct Hybrid {
    circuit: Box<dyn Reasoner>,
    interpreter: Box<dyn Reasoner>,
    inspecting: Costs,
    stepping: Costs,
}

/// The latest times of a pass over the circuit, and of one state on the interpreter.
#[derive(Default)]
struct Costs {
    pass: Duration,
    state: Duration,
    trials: u32,
}

impl Costs {
    /// How many of a batch's first states go to the interpreter.
    fn share(&mut self, states: usize) -> usize {
        if self.trials < TRIALS {
            self.trials += 1;
            states.min(1)
        } else if self.state * (states as u32) < self.pass {
            states
        } else {
            0
        }
    }

    fn run(
        &mut self,
        states: usize,
        engines: [&mut dyn Reasoner; 2],
        mut work: impl FnMut(&mut dyn Reasoner, std::ops::Range<usize>),
    ) {
        let ([interpreter, circuit], share) = (engines, self.share(states));
        let mut timed = |engine, range| {
            let start = Instant::now();
            work(engine, range);
            start.elapsed()
        };
        if share > 0 {
            self.state = timed(interpreter, 0..share) / share as u32;
        }
        if share < states {
            self.pass = timed(circuit, share..states);
        }
    }
}

impl Hybrid {
    pub fn new(circuit: Box<dyn Reasoner>, interpreter: Box<dyn Reasoner>) -> Hybrid {
        Hybrid {
            circuit,
            interpreter,
            inspecting: Costs::default(),
            stepping: Costs::default(),
        }
    }
}

impl Reasoner for Hybrid {
    fn lanes(&self) -> usize {
        self.circuit.lanes()
    }

    fn inspect(&mut self, states: &[&State], out: &mut Positions) {
        let engines: [&mut dyn Reasoner; 2] = [&mut *self.interpreter, &mut *self.circuit];
        self.inspecting.run(states.len(), engines, |engine, range| {
            engine.inspect(&states[range], out)
        });
    }

    fn step(&mut self, states: &[&State], moves: &[Move], out: &mut Transitions) {
        let (engines, roles): ([&mut dyn Reasoner; 2], _) =
            ([&mut *self.interpreter, &mut *self.circuit], out.roles);
        self.stepping.run(states.len(), engines, |engine, range| {
            engine.step(
                &states[range.clone()],
                &moves[range.start * roles..range.end * roles],
                out,
            );
        });
    }

    fn playouts(&mut self, starts: &[&State], plan: &PlayoutPlan, seed: u64, out: &mut Outcomes) {
        self.circuit.playouts(starts, plan, seed, out);
    }
}
