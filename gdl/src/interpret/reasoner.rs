//! The interpreter behind the interface that it shares with the circuit.

use std::time::Instant;

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::{Prover, SolverFault};
use crate::check::Level;
use crate::machine::Reasoner;
use crate::{Move, Outcomes, Percept, PlayoutPlan, Positions, State, Transitions};

impl Prover {
    /// Plays to the end and adds the scores. Gives the number of steps, or nothing past the deadline.
    fn playout(
        &mut self,
        start: &State,
        plan: &PlayoutPlan,
        rng: &mut SmallRng,
        totals: &mut Totals,
    ) -> Option<u32> {
        self.enter(start);
        let mut steps = 0;
        while !self.ask(self.terminal) && steps < plan.max_steps {
            if plan
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
            {
                return None;
            }
            if !self.choose_moves(rng) {
                return (self.take_fault() != Some(SolverFault::Deadline)).then_some(steps);
            }
            if plan.record_moves {
                totals.moves.extend(
                    (0..self.roles.len())
                        .map(|role| self.move_number(role, self.solver.moves[role])),
                );
            }
            let next = self.fluents(self.next);
            if self.solver.limits.halted {
                return (self.take_fault() != Some(SolverFault::Deadline)).then_some(steps);
            }
            self.enter(&next);
            steps += 1;
        }
        let scores: Vec<u8> = (0..self.roles.len())
            .map(|role| self.goals(role).first().copied().unwrap_or(0))
            .collect();
        (self.take_fault() != Some(SolverFault::Deadline)).then(|| {
            totals
                .scores
                .iter_mut()
                .zip(scores)
                .for_each(|(total, score)| *total += u64::from(score));
            steps
        })
    }

    /// Draws a joint move, unless a role has no legal move.
    fn choose_moves(&mut self, rng: &mut SmallRng) -> bool {
        self.solver.moves.clear();
        for role in 0..self.roles.len() {
            if !self.ask(self.roles[role].legal) {
                return false;
            }
            self.solver
                .moves
                .push(self.answers[rng.random_range(0..self.answers.len())]);
        }
        self.solver.forget(Level::Move);
        true
    }
}

/// What the playouts from one start add up to.
struct Totals {
    scores: Vec<u64>,
    moves: Vec<Move>,
}

impl Reasoner for Prover {
    fn lanes(&self) -> usize {
        1
    }

    fn inspect(&mut self, states: &[&State], out: &mut Positions) {
        for state in states {
            self.enter(state);
            self.solver.moves.clear();
            self.solver.forget(Level::Move);
            out.terminal.push(self.ask(self.terminal));
            for role in 0..self.roles.len() {
                self.ask(self.roles[role].legal);
                let mut legal: Vec<Move> = (0..self.answers.len())
                    .map(|index| self.move_number(role, self.answers[index]))
                    .collect();
                legal.sort_unstable();
                out.legal.push(legal);
                out.goals.push(self.goals(role));
            }
        }
    }

    fn step(&mut self, states: &[&State], moves: &[Move], out: &mut Transitions) {
        for (state, joint) in states.iter().zip(moves.chunks(self.roles.len())) {
            self.enter(state);
            self.solver.moves.clear();
            for &action in joint {
                let term = self.move_term(action);
                self.solver.moves.push(term);
            }
            self.solver.forget(Level::Move);
            out.states.push(self.fluents(self.next));
            for role in 0..self.roles.len() {
                self.ask(self.roles[role].sees);
                let mut percepts: Vec<Percept> = (0..self.answers.len())
                    .map(|index| self.percept_number(self.answers[index]))
                    .collect();
                percepts.sort_unstable();
                out.percepts.push(percepts);
            }
        }
    }

    fn playouts(&mut self, starts: &[&State], plan: &PlayoutPlan, seed: u64, out: &mut Outcomes) {
        let mut rng = SmallRng::seed_from_u64(seed);
        self.set_deadline(plan.deadline);
        for start in starts {
            let mut totals = Totals {
                scores: vec![0; self.roles.len()],
                moves: Vec::new(),
            };
            let lengths =
                (0..plan.repeats).map_while(|_| self.playout(start, plan, &mut rng, &mut totals));
            out.counts.push(
                lengths
                    .inspect(|&steps| out.steps += u64::from(steps))
                    .count() as u32,
            );
            out.scores.extend(totals.scores);
            if plan.record_moves {
                totals.moves.sort_unstable();
                totals.moves.dedup();
                out.moves.push(totals.moves);
            }
        }
        self.set_deadline(None);
    }
}
