//! A SAT solver that takes gates, and stops when its task must.

use std::cell::Cell;

use alphorn_gdl::{Circuit, Fluent, Gate, Wire};
use batsat::{Callbacks, Lit, Solver, SolverInterface, SolverOpts, lbool};

use super::Task;

/// The solver asks whether to stop before each decision. The clock is read once in so many.
const POLL_INTERVAL: usize = 64;

struct Watch<'a> {
    task: &'a Task<'a>,
    decisions_left: Cell<usize>,
}

impl Callbacks for Watch<'_> {
    fn stop(&self) -> bool {
        let left = self.decisions_left.get().saturating_sub(1);
        self.decisions_left.set(
            if left.is_multiple_of(POLL_INTERVAL) && self.task.must_stop() {
                0
            } else {
                left
            },
        );
        self.decisions_left.get() == 0
    }
}

pub(super) struct Formula<'a> {
    solver: Solver<Watch<'a>>,
    /// Always holds.
    pub truth: Lit,
}

impl<'a> Formula<'a> {
    /// A formula whose solving may take this many decisions in all.
    pub fn new(task: &'a Task<'a>, decisions: usize) -> Formula<'a> {
        let mut solver = Solver::new(
            SolverOpts::default(),
            Watch {
                task,
                decisions_left: Cell::new(decisions),
            },
        );
        let truth = Lit::new(solver.new_var_default(), true);
        solver.add_clause_reuse(&mut vec![truth]);
        Formula { solver, truth }
    }

    pub fn variable(&mut self) -> Lit {
        Lit::new(self.solver.new_var_default(), true)
    }

    pub fn require_any(&mut self, literals: impl IntoIterator<Item = Lit>) {
        self.solver
            .add_clause_reuse(&mut literals.into_iter().collect());
    }

    /// A literal that holds when one of these does.
    pub fn any(&mut self, literals: impl IntoIterator<Item = Lit>) -> Lit {
        let literals: Vec<Lit> = literals
            .into_iter()
            .filter(|&literal| literal != !self.truth)
            .collect();
        match literals[..] {
            [] => !self.truth,
            [only] => only,
            _ if literals.contains(&self.truth) => self.truth,
            _ => {
                let any = self.variable();
                literals
                    .iter()
                    .for_each(|&literal| self.require_any([!literal, any]));
                self.require_any(literals.into_iter().chain([!any]));
                any
            }
        }
    }

    pub fn both(&mut self, left: Lit, right: Lit) -> Lit {
        !self.any([!left, !right])
    }

    /// For each number up to `most`, a literal that holds when at least so many of these do.
    pub fn count(&mut self, literals: &[Lit], most: usize) -> Vec<Lit> {
        let mut at_least = vec![!self.truth; most + 1];
        at_least[0] = self.truth;
        for &literal in literals {
            for number in (1..=most).rev() {
                let reached = self.both(at_least[number - 1], literal);
                at_least[number] = self.any([at_least[number], reached]);
            }
        }
        at_least
    }

    /// The literals of some wires that depend on the state alone. `fluent` gives those of the fluents.
    pub fn wires<const N: usize>(
        &mut self,
        circuit: &Circuit,
        wires: [Wire; N],
        mut fluent: impl FnMut(&mut Self, Fluent) -> Lit,
    ) -> [Lit; N] {
        let mut known: Vec<Option<Lit>> = vec![None; circuit.gates().len()];
        let literal = |known: &[Option<Lit>], wire: Wire| {
            known[wire.gate()].map(|gate| if wire.is_negated() { !gate } else { gate })
        };
        let mut pending: Vec<usize> = wires.iter().map(|wire| wire.gate()).collect();
        while let Some(gate) = pending.pop() {
            known[gate] = match circuit.gates()[gate] {
                _ if known[gate].is_some() => continue,
                Gate::False | Gate::Does(_) => Some(!self.truth),
                Gate::Fluent(own) => Some(fluent(self, own)),
                Gate::And(left, right) => literal(&known, left)
                    .zip(literal(&known, right))
                    .map(|(left, right)| self.both(left, right)),
            };
            if let (None, Gate::And(left, right)) = (known[gate], circuit.gates()[gate]) {
                pending.extend([gate, left.gate(), right.gate()]);
            }
        }
        wires.map(|wire| literal(&known, wire).expect("every pending gate has got its literal"))
    }

    /// Whether there is a model, unless the solver was stopped.
    pub fn solve(&mut self) -> Option<bool> {
        let answer = self.solver.solve_limited(&[]);
        (answer != lbool::UNDEF).then(|| answer == lbool::TRUE)
    }

    /// Whether a literal holds in the model just found.
    pub fn holds(&self, literal: Lit) -> bool {
        self.solver.value_lit(literal) == lbool::TRUE
    }
}
