//! SAT over the unrolled history, for what subsumption cannot settle.

use std::time::Instant;

use batsat::{Callbacks, ClauseKind, SolverInterface, SolverOpts, lbool};

use super::history::{Choice, History, Stage};
use super::logic::{FALSE, Node};
use crate::Lit;

/// Ends a search after some conflicts, or at a deadline.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Patience {
    pub conflicts: usize,
    pub deadline: Option<Instant>,
}

impl Callbacks for Patience {
    fn on_new_clause(&mut self, _: &[batsat::Lit], kind: ClauseKind) {
        if kind == ClauseKind::Learnt {
            self.conflicts = self.conflicts.saturating_sub(1);
            if self
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
            {
                self.conflicts = 0;
            }
        }
    }

    fn stop(&self) -> bool {
        self.conflicts == 0
    }
}

/// An incremental solver that takes in the parts of a history as they are needed.
pub(super) struct Solver {
    sat: batsat::Solver<Patience>,
    encoded: Vec<Option<batsat::Lit>>,
    loaded: Stage,
}

impl Solver {
    pub fn new() -> Solver {
        let mut sat = batsat::Solver::new(SolverOpts::default(), Patience::default());
        let never = batsat::Lit::new(sat.new_var_default(), true);
        sat.add_clause_reuse(&mut vec![!never]);
        Solver {
            sat,
            encoded: vec![Some(never)],
            loaded: Stage::default(),
        }
    }

    fn fresh(&mut self) -> batsat::Lit {
        batsat::Lit::new(self.sat.new_var_default(), true)
    }

    fn add(&mut self, clause: &[batsat::Lit]) {
        self.sat.add_clause_reuse(&mut clause.to_vec());
    }

    fn get(&self, literal: Lit) -> Option<batsat::Lit> {
        let encoded = (*self.encoded.get(literal.var().index())?)?;
        Some(if literal.is_positive() {
            encoded
        } else {
            !encoded
        })
    }

    /// Gives the literal a place in the solver, and so in its models.
    pub fn encode(&mut self, history: &History, root: Lit) -> batsat::Lit {
        self.encoded.resize(history.nodes.len(), None);
        let mut pending = vec![root];
        while let Some(&literal) = pending.last() {
            let index = literal.var().index();
            match history.nodes[index] {
                _ if self.encoded[index].is_some() => drop(pending.pop()),
                Node::Input => self.encoded[index] = Some(self.fresh()),
                Node::And(a, b) => match (self.get(a), self.get(b)) {
                    (Some(a), Some(b)) => {
                        let both = self.fresh();
                        self.add(&[!both, a]);
                        self.add(&[!both, b]);
                        self.add(&[both, !a, !b]);
                        self.encoded[index] = Some(both);
                    }
                    _ => pending.extend([a, b]),
                },
            }
        }
        self.get(root).expect("the root is encoded last")
    }

    /// Exactly one alternative is done: at least one, and none after another.
    fn load_choice(&mut self, history: &History, choice: &Choice) {
        let open = choice
            .alternatives
            .iter()
            .filter(|alternative| alternative.done != FALSE);
        let done: Vec<batsat::Lit> = open
            .map(|alternative| self.encode(history, alternative.done))
            .collect();
        self.add(&done);
        let mut earlier = self.encode(history, FALSE);
        for this in done {
            let so_far = self.fresh();
            self.add(&[!earlier, !this]);
            self.add(&[!earlier, so_far]);
            self.add(&[!this, so_far]);
            earlier = so_far;
        }
    }

    fn load(&mut self, history: &History) {
        for choice in &history.choices[self.loaded.choices..] {
            self.load_choice(history, choice);
        }
        for &constraint in &history.constraints[self.loaded.constraints..] {
            let constraint = self.encode(history, constraint);
            self.add(&[constraint]);
        }
        self.loaded = Stage {
            choices: history.choices.len(),
            constraints: history.constraints.len(),
        };
    }

    /// Whether a possible history has all of these literals, or `None` if patience runs out.
    pub fn allows(
        &mut self,
        history: &History,
        literals: &[Lit],
        patience: Patience,
    ) -> Option<bool> {
        self.load(history);
        let assumptions: Vec<batsat::Lit> = literals
            .iter()
            .map(|&literal| self.encode(history, literal))
            .collect();
        *self.sat.cb_mut() = patience;
        let answer = self.sat.solve_limited(&assumptions);
        (answer != lbool::UNDEF).then(|| answer == lbool::TRUE)
    }

    /// Whether an encoded literal holds in the history that [`allows`](Self::allows) found.
    pub fn holds(&self, literal: Lit) -> bool {
        self.get(literal)
            .is_some_and(|literal| self.sat.value_lit(literal) == lbool::TRUE)
    }

    /// Whether [`allows`](Self::allows) needed this literal to say no.
    pub fn blames(&self, literal: Lit) -> bool {
        self.get(literal)
            .is_some_and(|literal| self.sat.unsat_core_contains_var(literal.var()))
    }
}
