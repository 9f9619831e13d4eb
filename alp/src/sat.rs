//! The one SAT wrapper: clauses and gates over [`Lit`]s, solved by BatSat within limits.
//!
//! Gates are Tseitin's (1968) definitions, and counts are Sinz's (2005) sequential counters.
//! Invariant: variable 0 is false in every model, so gates over constants fold away.

use std::cell::Cell;
use std::time::Instant;

use batsat::{Callbacks, ClauseKind, SolverInterface, SolverOpts, lbool};

use crate::knowledge::{Lit, Var};

/// The solver asks whether to stop before each decision. The interrupt is asked once in so many.
const POLL_INTERVAL: usize = 64;

struct SatLimits<F> {
    conflicts: usize,
    deadline: Option<Instant>,
    decisions: Cell<usize>,
    interrupt: F,
}

impl<F: Fn() -> bool> Callbacks for SatLimits<F> {
    fn on_new_clause(&mut self, _: &[batsat::Lit], kind: ClauseKind) {
        if kind == ClauseKind::Learnt {
            let is_late = self.deadline.is_some_and(|end| Instant::now() >= end);
            self.conflicts = if is_late {
                0
            } else {
                self.conflicts.saturating_sub(1)
            };
        }
    }

    fn stop(&self) -> bool {
        let left = self.decisions.get().saturating_sub(1);
        let is_interrupted = left.is_multiple_of(POLL_INTERVAL) && (self.interrupt)();
        self.decisions.set(if is_interrupted { 0 } else { left });
        self.decisions.get() == 0 || self.conflicts == 0
    }
}

/// An incremental SAT solver. `F` says when it must stop.
pub struct Sat<F: Fn() -> bool = fn() -> bool> {
    solver: batsat::Solver<SatLimits<F>>,
    variables: Vec<batsat::Var>,
    branches_on_gates: bool,
}

impl Default for Sat {
    fn default() -> Sat {
        Sat::new(usize::MAX, || false)
    }
}

impl Sat {
    /// The literal that never holds.
    pub const FALSE: Lit = Var::from_index(0).lit(true);
    /// The literal that always holds.
    pub const TRUE: Lit = Var::from_index(0).lit(false);
}

impl<F: Fn() -> bool> Sat<F> {
    /// A solver that gives up for good after so many decisions in all, or once `interrupt` says so.
    pub fn new(decisions: usize, interrupt: F) -> Sat<F> {
        let limits = SatLimits {
            conflicts: usize::MAX,
            deadline: None,
            decisions: Cell::new(decisions),
            interrupt,
        };
        let mut sat = Sat {
            solver: batsat::Solver::new(SolverOpts::default(), limits),
            variables: Vec::new(),
            branches_on_gates: true,
        };
        let never = sat.variable();
        sat.require_any([!never]);
        sat
    }

    /// The same, but it leaves the gates that are added from now on to propagation. That suits a few
    /// inputs under a vast circuit.
    pub fn branching_on_inputs(mut self) -> Sat<F> {
        self.branches_on_gates = false;
        self
    }

    /// Lets the next calls of [`solve`](Self::solve) have so many conflicts together, until a deadline.
    pub fn limit(&mut self, conflicts: usize, deadline: Option<Instant>) {
        let limits = self.solver.cb_mut();
        (limits.conflicts, limits.deadline) = (conflicts, deadline);
    }

    fn inner(&self, literal: Lit) -> batsat::Lit {
        batsat::Lit::new(self.variables[literal.var().index()], literal.is_positive())
    }

    /// A new variable's positive literal. They are numbered from 1.
    pub fn variable(&mut self) -> Lit {
        self.add_variable(true)
    }

    fn add_variable(&mut self, is_branched_on: bool) -> Lit {
        self.variables
            .push(self.solver.new_var(lbool::UNDEF, is_branched_on));
        Var::from_index(self.variables.len() - 1).lit(true)
    }

    /// Adds a clause.
    pub fn require_any(&mut self, literals: impl IntoIterator<Item = Lit>) {
        let mut clause = literals.into_iter().map(|lit| self.inner(lit)).collect();
        self.solver.add_clause_reuse(&mut clause);
    }

    /// Requires exactly one of the literals: at least one, and none after another.
    pub fn require_one(&mut self, literals: &[Lit]) {
        self.require_any(literals.iter().copied());
        let mut earlier = Sat::FALSE;
        for &this in literals {
            let so_far = self.variable();
            self.require_any([!earlier, !this]);
            self.require_any([!earlier, so_far]);
            self.require_any([!this, so_far]);
            earlier = so_far;
        }
    }

    /// A literal that holds when one of these does.
    pub fn any(&mut self, literals: impl IntoIterator<Item = Lit>) -> Lit {
        let literals: Vec<Lit> = literals
            .into_iter()
            .filter(|&lit| lit != Sat::FALSE)
            .collect();
        match literals[..] {
            [] => Sat::FALSE,
            [only] => only,
            _ if literals.contains(&Sat::TRUE) => Sat::TRUE,
            _ => {
                let any = self.add_variable(self.branches_on_gates);
                literals
                    .iter()
                    .for_each(|&literal| self.require_any([!literal, any]));
                self.require_any(literals.into_iter().chain([!any]));
                any
            }
        }
    }

    /// A literal that holds when both of these do.
    pub fn both(&mut self, left: Lit, right: Lit) -> Lit {
        !self.any([!left, !right])
    }

    /// For each number up to `most`, a literal that holds when at least so many of these do.
    pub fn count(&mut self, literals: &[Lit], most: usize) -> Vec<Lit> {
        let mut at_least = vec![Sat::FALSE; most + 1];
        at_least[0] = Sat::TRUE;
        for &literal in literals {
            for number in (1..=most).rev() {
                let reached = self.both(at_least[number - 1], literal);
                at_least[number] = self.any([at_least[number], reached]);
            }
        }
        at_least
    }

    /// Whether there is a model in which the assumptions hold, unless the solver was stopped.
    pub fn solve(&mut self, assumptions: &[Lit]) -> Option<bool> {
        let assumptions: Vec<_> = assumptions.iter().map(|&lit| self.inner(lit)).collect();
        let answer = self.solver.solve_limited(&assumptions);
        debug_assert!(answer != lbool::TRUE || self.holds(Sat::TRUE));
        (answer != lbool::UNDEF).then(|| answer == lbool::TRUE)
    }

    /// Whether a literal holds in the model just found.
    pub fn holds(&self, literal: Lit) -> bool {
        self.solver.value_lit(self.inner(literal)) == lbool::TRUE
    }

    /// Whether [`solve`](Self::solve) needed this assumption to say no.
    pub fn blames(&self, literal: Lit) -> bool {
        self.solver
            .unsat_core_contains_var(self.inner(literal).var())
    }
}
