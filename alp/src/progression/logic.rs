//! And-inverter formulas, and their three-valued evaluation.

use crate::{Lit, Var};

/// The literal that never holds.
pub(super) const FALSE: Lit = Var::from_index(0).lit(true);
/// The literal that always holds.
pub(super) const TRUE: Lit = Var::from_index(0).lit(false);

/// What a variable stands for. Variable 0 is an input that is always false.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Node {
    Input,
    /// Both literals hold. Their variables come earlier.
    And(Lit, Lit),
}

pub(super) fn constant(literal: Lit) -> Option<bool> {
    (literal.var() == FALSE.var()).then_some(literal == TRUE)
}

/// The conjunction, if it needs no node of its own.
#[inline]
pub(super) fn trivial_and(a: Lit, b: Lit) -> Option<Lit> {
    if a == FALSE || b == FALSE || a == !b {
        Some(FALSE)
    } else if a == TRUE || a == b {
        Some(b)
    } else {
        (b == TRUE).then_some(a)
    }
}

/// What is left of each proposition once some inputs have values: a constant, an open input, or
/// a conjunction of two things that are open.
#[derive(Clone)]
pub(super) struct Fold(Vec<Lit>);

impl Fold {
    /// Every input is open.
    pub fn new(nodes: &[Node]) -> Fold {
        Fold(
            (0..nodes.len())
                .map(|index| Var::from_index(index).lit(true))
                .collect(),
        )
    }

    #[inline]
    pub fn get(&self, literal: Lit) -> Lit {
        self.0[literal.var().index()].is(literal.is_positive())
    }

    /// Makes an input's literal true. The other nodes follow on [`update`](Self::update).
    pub fn pin(&mut self, literal: Lit) {
        self.0[literal.var().index()] = TRUE.is(literal.is_positive());
    }

    pub fn open(&mut self, input: Var) {
        self.0[input.index()] = input.lit(true);
    }

    pub fn update(&mut self, nodes: &[Node]) {
        for (index, node) in nodes.iter().enumerate() {
            if let Node::And(a, b) = *node {
                let own = Var::from_index(index).lit(true);
                self.0[index] = trivial_and(self.get(a), self.get(b)).unwrap_or(own);
            }
        }
    }

    /// The open variables that the roots depend on, in rising order, without going below those
    /// that are `done`.
    pub fn cone(
        &self,
        nodes: &[Node],
        roots: impl IntoIterator<Item = Lit>,
        done: impl Fn(Var) -> bool,
    ) -> Vec<Var> {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut pending: Vec<Lit> = roots.into_iter().collect();
        while let Some(literal) = pending.pop() {
            let var = self.get(literal).var();
            if var != FALSE.var()
                && !done(var)
                && seen.insert(var)
                && let Node::And(a, b) = nodes[var.index()]
            {
                pending.extend([a, b]);
            }
        }
        let mut cone: Vec<Var> = seen.into_iter().collect();
        cone.sort_unstable();
        cone
    }
}
