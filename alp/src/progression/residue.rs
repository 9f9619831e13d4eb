//! What is left of a step after three-valued evaluation and unit propagation.
//!
//! Most of a theory folds away under the known literals. A fluent whose successor condition folds
//! to the fluent itself only persists, and nothing later in the step touches it.

use super::Evidence;
use super::logic::{FALSE, Fold, Node, TRUE, constant};
use super::theory::{Action, PropositionalTheory, SuccessorAxiom};
use crate::{Contradiction, KnowledgeBase, Lit, Var};

/// A step, or a piece of news about the present, in terms of the open propositions.
pub(super) struct Residue {
    pub fold: Fold,
    /// For each agent whose choice was not seen or tells something, the actions that may have
    /// been possible. The fold says which of them the evidence has ruled out.
    pub choices: Vec<Vec<Action>>,
    /// What must hold, besides that each action that was done was possible.
    pub constraints: Vec<Lit>,
    /// The literals about the old state that propagation found. The base has learnt them.
    pub learnt: Vec<Lit>,
    /// The fluents that may change, each with its new value.
    pub changes: Vec<(Var, Lit)>,
}

impl Residue {
    /// The news that some propositions hold now.
    pub fn news(fold: Fold, constraints: Vec<Lit>) -> Residue {
        Residue {
            fold,
            choices: Vec::new(),
            constraints,
            learnt: Vec::new(),
            changes: Vec::new(),
        }
    }

    /// A step in which these actions were done, with nothing sensed yet.
    pub fn step(
        theory: &PropositionalTheory,
        mut fold: Fold,
        evidence: &Evidence,
    ) -> Result<Residue, Contradiction> {
        let (mut choices, mut constraints) = (Vec::new(), vec![!theory.end]);
        let seen: Vec<(usize, usize)> = evidence
            .actions
            .iter()
            .filter_map(|&action| theory.action_index(action))
            .collect();
        if seen
            .iter()
            .any(|one| seen.iter().any(|other| one.0 == other.0 && one != other))
        {
            return Err(Contradiction);
        }
        for (agent, actions) in theory.agents.iter().enumerate() {
            let mut possible: Vec<Action> = Vec::new();
            match seen.iter().find(|&&(doer, _)| doer == agent) {
                Some(&(_, at)) => possible.push(actions[at]),
                None => possible.extend(
                    actions
                        .iter()
                        .filter(|action| fold.get(action.precondition) != FALSE),
                ),
            }
            actions
                .iter()
                .for_each(|action| fold.pin(action.var.lit(false)));
            match possible[..] {
                [] => return Err(Contradiction),
                [only] => {
                    fold.pin(only.var.lit(true));
                    constraints.push(only.precondition);
                }
                _ => {
                    possible.iter().for_each(|action| fold.open(action.var));
                    choices.push(possible);
                }
            }
        }
        fold.update(&theory.nodes);
        Ok(Residue {
            choices,
            ..Residue::news(fold, constraints)
        })
    }

    /// Settles the inputs that the constraints force, until no more follow.
    pub fn propagate(
        &mut self,
        theory: &PropositionalTheory,
        base: &mut KnowledgeBase,
    ) -> Result<(), Contradiction> {
        loop {
            let mut forced = self.split_constraints(&theory.nodes)?;
            for actions in &self.choices {
                forced.extend(self.forced_actions(actions)?);
            }
            if forced.is_empty() {
                return Ok(());
            }
            for literal in forced {
                self.force(literal, theory, base)?;
            }
            self.fold.update(&theory.nodes);
            let done = self
                .choices
                .iter()
                .flatten()
                .filter(|action| self.fold.get(action.var.lit(true)) == TRUE);
            self.constraints
                .extend(done.map(|action| action.precondition));
        }
    }

    /// Takes conjunctions apart, and gives the inputs that this brings out.
    fn split_constraints(&mut self, nodes: &[Node]) -> Result<Vec<Lit>, Contradiction> {
        let (mut pending, mut inputs) = (std::mem::take(&mut self.constraints), Vec::new());
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(constraint) = pending.pop() {
            let constraint = self.fold.get(constraint);
            match (constant(constraint), nodes[constraint.var().index()]) {
                (Some(false), _) => return Err(Contradiction),
                (Some(true), _) => {}
                _ if !seen.insert(constraint) => {}
                (_, Node::Input) => inputs.push(constraint),
                (_, Node::And(a, b)) if constraint.is_positive() => pending.extend([a, b]),
                _ => self.constraints.push(constraint),
            }
        }
        Ok(inputs)
    }

    /// What follows from the agent's doing exactly one possible action.
    fn forced_actions(&self, actions: &[Action]) -> Result<Vec<Lit>, Contradiction> {
        let state = |action: &Action| self.fold.get(action.var.lit(true));
        let open = || {
            actions
                .iter()
                .filter(|action| constant(state(action)).is_none())
        };
        let not_done = |action: &Action| action.var.lit(false);
        Ok(
            match (
                actions
                    .iter()
                    .filter(|action| state(action) == TRUE)
                    .count(),
                open().count(),
            ) {
                (0, 0) | (2.., _) => return Err(Contradiction),
                (1, _) => open().map(not_done).collect(),
                (0, 1) => open().map(|action| action.var.lit(true)).collect(),
                _ => open()
                    .filter(|action| self.fold.get(action.precondition) == FALSE)
                    .map(not_done)
                    .collect(),
            },
        )
    }

    fn force(
        &mut self,
        literal: Lit,
        theory: &PropositionalTheory,
        base: &mut KnowledgeBase,
    ) -> Result<(), Contradiction> {
        match constant(self.fold.get(literal)) {
            Some(true) => return Ok(()),
            Some(false) => return Err(Contradiction),
            None => self.fold.pin(literal),
        }
        if theory.fluent_index(literal.var()).is_some() {
            self.learnt.push(literal);
            base.adjoin(&[literal])?
                .into_iter()
                .for_each(|unit| self.fold.pin(unit));
        }
        Ok(())
    }

    /// Finds the fluents that do not simply persist.
    pub fn find_changes(&mut self, theory: &PropositionalTheory) {
        let change = |fluent: &SuccessorAxiom| {
            let after = self.fold.get(fluent.successor);
            (after != self.fold.get(fluent.var.lit(true))).then_some((fluent.var, after))
        };
        self.changes = theory.fluents.iter().filter_map(change).collect();
    }

    /// For each agent that still has a choice, the actions that it may have done.
    pub fn open_choices(&self) -> impl Iterator<Item = Vec<Action>> {
        let is_open = |action: &Action| constant(self.fold.get(action.var.lit(true))).is_none();
        let open = self
            .choices
            .iter()
            .map(move |actions| actions.iter().copied().filter(is_open).collect::<Vec<_>>());
        open.filter(|actions| !actions.is_empty())
    }
}
