//! SAT over the unrolled history, for what subsumption cannot settle.

use super::Allowance;
use super::history::{History, Prefix};
use super::logic::{FALSE, Node};
use crate::{Lit, Sat};

/// Takes in the parts of a history as they are needed.
pub(super) struct HistorySolver {
    sat: Sat,
    encoded: Vec<Option<Lit>>,
    loaded: Prefix,
}

impl HistorySolver {
    pub fn new() -> HistorySolver {
        HistorySolver {
            sat: Sat::default(),
            encoded: vec![Some(Sat::FALSE)],
            loaded: Prefix::default(),
        }
    }

    fn get(&self, literal: Lit) -> Option<Lit> {
        Some((*self.encoded.get(literal.var().index())?)?.is(literal.is_positive()))
    }

    /// Gives the literal a place in the solver, and so in its models.
    pub fn encode(&mut self, history: &History, root: Lit) -> Lit {
        self.encoded.resize(history.nodes.len(), None);
        let mut pending = vec![root];
        while let Some(&literal) = pending.last() {
            let index = literal.var().index();
            match history.nodes[index] {
                _ if self.encoded[index].is_some() => drop(pending.pop()),
                Node::Input => self.encoded[index] = Some(self.sat.variable()),
                Node::And(a, b) => match (self.get(a), self.get(b)) {
                    (Some(a), Some(b)) => self.encoded[index] = Some(self.sat.both(a, b)),
                    _ => pending.extend([a, b]),
                },
            }
        }
        self.get(root).expect("the root is encoded last")
    }

    fn load(&mut self, history: &History) {
        for choice in &history.choices[self.loaded.choices..] {
            let open = choice.alternatives.iter().filter(|one| one.done != FALSE);
            let done: Vec<Lit> = open.map(|one| self.encode(history, one.done)).collect();
            self.sat.require_one(&done);
        }
        for &constraint in &history.constraints[self.loaded.constraints..] {
            let constraint = self.encode(history, constraint);
            self.sat.require_any([constraint]);
        }
        self.loaded = Prefix {
            choices: history.choices.len(),
            constraints: history.constraints.len(),
        };
    }

    /// Whether a possible history has all of these literals, or `None` if the allowance runs out.
    pub fn allows(
        &mut self,
        history: &History,
        literals: &[Lit],
        allowance: Allowance,
    ) -> Option<bool> {
        self.load(history);
        let assumptions: Vec<Lit> = literals
            .iter()
            .map(|&lit| self.encode(history, lit))
            .collect();
        self.sat.limit(allowance.conflicts, allowance.deadline);
        self.sat.solve(&assumptions)
    }

    /// Whether an encoded literal holds in the history that [`allows`](Self::allows) found.
    pub fn holds(&self, literal: Lit) -> bool {
        self.get(literal).is_some_and(|lit| self.sat.holds(lit))
    }

    /// Whether [`allows`](Self::allows) needed this literal to say no.
    pub fn blames(&self, literal: Lit) -> bool {
        self.get(literal).is_some_and(|lit| self.sat.blames(lit))
    }
}
