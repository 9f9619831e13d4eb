//! The steps so far, unrolled into one formula over the choices that were not seen.
//!
//! Only residues go in, so it grows with what is uncertain and not with the size of the theory.
//! Until it outgrows its allowance nothing in it is approximate. The SAT solver and the sample both work from it.

use rustc_hash::FxHashMap;

use super::implicit::ImplicitParts;
use super::logic::{FALSE, Fold, Node, TRUE, constant, trivial_and};
use super::residue::Residue;
use super::theory::PropositionalTheory;
use crate::{KnowledgeBase, Lit, Var};

/// One action of a [`HiddenChoice`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    /// An input, or a constant where the evidence has decided.
    pub done: Lit,
    pub possible: Lit,
}

/// An agent did exactly one of these, drawn uniformly from those that were possible.
#[derive(Clone, Debug)]
pub(super) struct HiddenChoice {
    pub alternatives: Vec<Candidate>,
    /// The nodes before this one decide what is possible, and the choice's inputs start here.
    pub start: usize,
}

/// How much of the history there was after a step.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Prefix {
    pub choices: usize,
    pub constraints: usize,
}

#[derive(Clone)]
pub(super) struct History {
    pub nodes: Vec<Node>,
    unique: FxHashMap<(Lit, Lit), Lit>,
    pub choices: Vec<HiddenChoice>,
    pub constraints: Vec<Lit>,
    pub stages: Vec<Prefix>,
    /// Whether it began from a base that was not exact, and so allows states that cannot be.
    pub is_lossy: bool,
    /// The present value of each fluent that is not known.
    values: FxHashMap<Var, Lit>,
}

/// The history's literals for a theory's open variables, within one step or query.
pub(super) type Copies = FxHashMap<Var, Lit>;

impl History {
    pub fn new() -> History {
        History {
            nodes: vec![Node::Input],
            unique: FxHashMap::default(),
            choices: Vec::new(),
            constraints: Vec::new(),
            stages: Vec::new(),
            is_lossy: false,
            values: FxHashMap::default(),
        }
    }

    /// A history of some fluents that starts from any state that their clauses and implicit parts allow.
    /// It has all possible states and, unless the knowledge is exact, may have others.
    pub fn summary<'a>(
        base: &KnowledgeBase,
        fluents: impl Iterator<Item = Var>,
        clauses: impl Iterator<Item = &'a [Lit]>,
        implicit: &ImplicitParts,
    ) -> History {
        let mut history = History::new();
        history.is_lossy = !base.is_exact_beside_diagrams();
        for fluent in fluents.filter(|&fluent| base.value(fluent).is_none()) {
            let start = history.nodes.len();
            let either = [(); 2].map(|()| Candidate {
                done: history.add(Node::Input),
                possible: TRUE,
            });
            history.values.insert(fluent, either[0].done);
            history.choices.push(HiddenChoice {
                alternatives: either.into(),
                start,
            });
        }
        for clause in clauses {
            let none = clause.iter().fold(TRUE, |none, &literal| {
                history.and(none, history.value(!literal))
            });
            history.require(!none);
        }
        for part in implicit {
            let allowed = part.diagram.fold([FALSE, TRUE], |place, low, high| {
                let holds = history.value(part.fluents[place].lit(true));
                let (low, high) = (history.and(!holds, low), history.and(holds, high));
                !history.and(!low, !high)
            });
            history.require(allowed);
        }
        history.end_stage();
        history
    }

    fn add(&mut self, node: Node) -> Lit {
        self.nodes.push(node);
        Var::from_index(self.nodes.len() - 1).lit(true)
    }

    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let key = (a.min(b), a.max(b));
        trivial_and(a, b)
            .or_else(|| self.unique.get(&key).copied())
            .unwrap_or_else(|| {
                let both = self.add(Node::And(a, b));
                self.unique.insert(key, both);
                both
            })
    }

    /// The present value of a literal whose fluent is not known.
    pub fn value(&self, fluent: Lit) -> Lit {
        self.values[&fluent.var()].is(fluent.is_positive())
    }

    /// The history's literal for a proposition about the present.
    pub fn copy(&mut self, nodes: &[Node], fold: &Fold, literal: Lit, copies: &mut Copies) -> Lit {
        let get = |copies: &Copies, literal: Lit| match fold.get(literal) {
            literal if constant(literal).is_some() => literal,
            literal => copies[&literal.var()].is(literal.is_positive()),
        };
        for var in fold.cone(nodes, [literal], |var| copies.contains_key(&var)) {
            let copy = match nodes[var.index()] {
                // An action is open only within its step, where it has a copy already.
                Node::Input => self.values.get(&var).copied().unwrap_or(FALSE),
                Node::And(a, b) => self.and(get(copies, a), get(copies, b)),
            };
            copies.insert(var, copy);
        }
        get(copies, literal)
    }

    /// The history's literal for a list of clauses about the present.
    pub fn copy_formula(&mut self, nodes: &[Node], fold: &Fold, formula: &[Vec<Lit>]) -> Lit {
        let copies = &mut Copies::default();
        formula.iter().fold(TRUE, |all, clause| {
            let none = clause.iter().fold(TRUE, |none, &literal| {
                let copy = self.copy(nodes, fold, literal, copies);
                self.and(none, !copy)
            });
            self.and(all, !none)
        })
    }

    fn require(&mut self, constraint: Lit) {
        if constraint != TRUE {
            self.constraints.push(constraint);
        }
    }

    /// Adds a residue's choices and constraints, and leaves the fluents at their old values.
    pub fn begin(&mut self, theory: &PropositionalTheory, residue: &Residue) -> Copies {
        let (nodes, fold) = (&theory.nodes, &residue.fold);
        let mut copies = Copies::default();
        for &literal in &residue.learnt {
            self.require(self.value(literal));
        }
        for actions in &residue.choices {
            let possible: Vec<Lit> = actions
                .iter()
                .map(|action| self.copy(nodes, fold, action.precondition, &mut copies))
                .collect();
            let start = self.nodes.len();
            let mut alternatives = Vec::new();
            for (action, possible) in actions.iter().zip(possible) {
                let mut done = fold.get(action.var.lit(true));
                if constant(done).is_none() {
                    done = self.add(Node::Input);
                    copies.insert(action.var, done);
                }
                alternatives.push(Candidate { done, possible });
            }
            self.add_choice(HiddenChoice {
                alternatives,
                start,
            });
        }
        for &constraint in &residue.constraints {
            let copy = self.copy(nodes, fold, constraint, &mut copies);
            self.require(copy);
        }
        copies
    }

    /// A choice that the evidence has decided still counts: it was likelier among fewer actions.
    fn add_choice(&mut self, choice: HiddenChoice) {
        for alternative in &choice.alternatives {
            let impossible = self.and(alternative.done, !alternative.possible);
            self.require(!impossible);
        }
        let is_open =
            |one: &Candidate| constant(one.done).is_none() || constant(one.possible).is_none();
        if choice.alternatives.iter().any(is_open) {
            self.choices.push(choice);
        }
    }

    /// Adds a whole residue.
    pub fn extend(&mut self, theory: &PropositionalTheory, residue: &Residue) {
        let mut copies = self.begin(theory, residue);
        let after = |&(fluent, value): &(Var, Lit)| {
            (
                fluent,
                self.copy(&theory.nodes, &residue.fold, value, &mut copies),
            )
        };
        let values: Vec<(Var, Lit)> = residue.changes.iter().map(after).collect();
        self.values.extend(values);
        self.end_stage();
    }

    fn end_stage(&mut self) {
        self.stages.push(Prefix {
            choices: self.choices.len(),
            constraints: self.constraints.len(),
        });
    }
}
