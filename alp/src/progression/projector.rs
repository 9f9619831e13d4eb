//! Turns what is known, and the residue of a step, into decision diagrams.
//!
//! Each fluent has a block of levels: hidden actions that bear on it most, its old value, and its new
//! one. An action next to its effects keeps the diagram of a step hardly wider than that of the state.

use rustc_hash::{FxHashMap, FxHashSet};

use super::implicit::ImplicitPart;
use super::logic::{Fold, Node, constant};
use super::residue::Residue;
use super::theory::{Action, PropositionalTheory};
use crate::diagram::{Diagram, DiagramLevel, Diagrams, Metered, ONE, Overflow, ZERO};
use crate::knowledge::Clause;
use crate::{Lit, Var};

/// The levels of a fluent's block. Block 0 has the bits that number the actions of a wide choice.
const BLOCK: DiagramLevel = 256;
/// The place of the old value in a block. The levels before it are for actions.
const OLD: DiagramLevel = BLOCK - 2;
/// Diagrams recurse once for each variable, so this bounds the stack.
pub(super) const MAX_FLUENTS: usize = 1200;
/// Conditions are mostly local, so they are gathered for at least this much work before each pass over the whole.
const GATHERING_WORK: usize = 1500;

fn old_level(fluent: Var) -> DiagramLevel {
    fluent.index() as DiagramLevel * BLOCK + OLD
}

fn fluent_at(level: DiagramLevel) -> Var {
    Var::from_index((level / BLOCK) as usize)
}

pub(super) struct Projector<'a> {
    pub diagrams: Diagrams,
    nodes: &'a [Node],
    fold: &'a Fold,
    made: FxHashMap<Var, Diagram>,
    fluents: usize,
    /// The levels for actions that are taken: within the fluents' blocks, and in block 0.
    slots: DiagramLevel,
    bits: DiagramLevel,
}

impl<'a> Projector<'a> {
    pub fn new(
        theory: &'a PropositionalTheory,
        fold: &'a Fold,
        diagrams: Diagrams,
    ) -> Projector<'a> {
        Projector {
            diagrams,
            nodes: &theory.nodes,
            fold,
            made: FxHashMap::default(),
            fluents: 0,
            slots: 0,
            bits: 0,
        }
    }

    fn of(&mut self, literal: Lit) -> Metered<Diagram> {
        for var in self
            .fold
            .cone(self.nodes, [literal], |var| self.made.contains_key(&var))
        {
            let diagram = match self.nodes[var.index()] {
                Node::Input if self.fluents == MAX_FLUENTS => return Err(Overflow),
                Node::Input => {
                    self.fluents += 1;
                    self.diagrams.branch(old_level(var), ZERO, ONE)
                }
                Node::And(a, b) => {
                    let (a, b) = (self.get(a)?, self.get(b)?);
                    self.diagrams.and(a, b)?
                }
            };
            self.made.insert(var, diagram);
        }
        self.get(literal)
    }

    fn get(&mut self, literal: Lit) -> Metered<Diagram> {
        let literal = self.fold.get(literal);
        match constant(literal) {
            Some(value) => Ok(if value { ONE } else { ZERO }),
            None if literal.is_positive() => Ok(self.made[&literal.var()]),
            None => self.diagrams.not(self.made[&literal.var()]),
        }
    }

    /// A list of clauses over any propositions.
    pub fn formula(&mut self, formula: &[Vec<Lit>]) -> Metered<Diagram> {
        formula.iter().try_fold(ONE, |all, clause| {
            let some = clause.iter().try_fold(ZERO, |some, &literal| {
                let literal = self.of(literal)?;
                self.diagrams.or(some, literal)
            })?;
            self.diagrams.and(all, some)
        })
    }

    /// Some stored clauses and implicit parts together, given the literals that the fold has pinned.
    pub fn knowledge(
        &mut self,
        clauses: &[&[Lit]],
        parts: &[impl AsRef<ImplicitPart>],
    ) -> Metered<Diagram> {
        let place = |literal: &Lit| (old_level(literal.var()), literal.is_positive());
        let clauses: Vec<Vec<_>> = clauses
            .iter()
            .map(|clause| clause.iter().map(place).collect())
            .collect();
        let mut whole = self
            .diagrams
            .conjunction(&mut clauses.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
        for ImplicitPart { fluents, diagram } in parts.iter().map(AsRef::as_ref) {
            let level = |&fluent: &Var| {
                constant(self.fold.get(fluent.lit(true))).map_or(Ok(old_level(fluent)), Err)
            };
            let part = self
                .diagrams
                .unpack(diagram, &fluents.iter().map(level).collect::<Vec<_>>());
            whole = self.diagrams.and(whole, part)?;
        }
        Ok(whole)
    }

    /// For each action, the changing fluent that reads it beside the fewest others.
    fn homes(&self, residue: &Residue, actions: &FxHashSet<Var>) -> FxHashMap<Var, (usize, Var)> {
        let mut homes = FxHashMap::default();
        for &(fluent, value) in residue.changes.iter().filter(|_| !actions.is_empty()) {
            let mut read = self.fold.cone(self.nodes, [value], |_| false);
            read.retain(|var| actions.contains(var));
            for &action in &read {
                let home = homes.entry(action).or_insert((usize::MAX, fluent));
                *home = (read.len(), fluent).min(*home);
            }
        }
        homes
    }

    /// Gives each action a variable at its home, and says that exactly one is done.
    fn one_of(&mut self, actions: &[Action], homes: &FxHashMap<Var, (usize, Var)>) -> Diagram {
        let mut levels = Vec::new();
        for action in actions {
            let block = homes
                .get(&action.var)
                .map_or(1, |home| home.1.index() as DiagramLevel);
            levels.push(block * BLOCK + self.slots);
            self.made.insert(
                action.var,
                self.diagrams.branch(block * BLOCK + self.slots, ZERO, ONE),
            );
            self.slots += 1;
        }
        levels.sort_unstable();
        let before = |(one, none), level| {
            (
                self.diagrams.branch(level, one, none),
                self.diagrams.branch(level, none, ZERO),
            )
        };
        levels.into_iter().rev().fold((ZERO, ONE), before).0
    }

    /// Numbers the actions in binary, and says that one of them is done.
    fn numbered(&mut self, actions: &[Action]) -> Metered<Diagram> {
        let (first, bits) = (
            self.bits,
            actions.len().next_power_of_two().trailing_zeros(),
        );
        self.bits = Some(first + bits)
            .filter(|&bits| bits <= OLD)
            .ok_or(Overflow)?;
        let mut some = ZERO;
        for (number, action) in actions.iter().enumerate() {
            let done = (0..bits)
                .rev()
                .fold(ONE, |rest, bit| match number >> bit & 1 {
                    0 => self.diagrams.branch(first + bit, rest, ZERO),
                    _ => self.diagrams.branch(first + bit, ZERO, rest),
                });
            self.made.insert(action.var, done);
            some = self.diagrams.or(some, done)?;
        }
        Ok(some)
    }

    /// All that a step demands of the old state, the hidden actions and the new state.
    fn conditions(&mut self, residue: &Residue) -> Metered<Vec<Diagram>> {
        let (choices, mut conditions) = (Vec::from_iter(residue.open_choices()), Vec::new());
        let homes = self.homes(
            residue,
            &choices.iter().flatten().map(|action| action.var).collect(),
        );
        for actions in &choices {
            conditions.push(match self.slots as usize + actions.len() <= OLD as usize {
                true => self.one_of(actions, &homes),
                false => self.numbered(actions)?,
            });
        }
        let general = conditions.len();
        for action in choices.iter().flatten() {
            conditions.push(self.formula(&[vec![action.var.lit(false), action.precondition]])?);
        }
        for &constraint in &residue.constraints {
            conditions.push(self.of(constraint)?);
        }
        conditions[general..]
            .sort_by_key(|&condition| std::cmp::Reverse(self.diagrams.level(condition)));
        for &(fluent, value) in residue
            .changes
            .iter()
            .rev()
            .filter(|change| constant(change.1).is_none())
        {
            let (value, is_false) = (
                self.of(value)?,
                self.diagrams.branch(old_level(fluent) + 1, ONE, ZERO),
            );
            conditions.push(self.diagrams.xor(is_false, value)?);
        }
        Ok(conditions)
    }

    /// What is known and the residue together, as a function of the new state alone.
    pub fn successor(&mut self, mut whole: Diagram, residue: &Residue) -> Metered<Diagram> {
        let (mut gathered, patience) = (ONE, GATHERING_WORK.max(self.diagrams.size() / 4));
        for condition in self.conditions(residue)? {
            let before = self.diagrams.allowance();
            gathered = self.diagrams.and(gathered, condition)?;
            if before - self.diagrams.allowance() > patience {
                whole = self
                    .diagrams
                    .and(whole, std::mem::replace(&mut gathered, ONE))?;
            }
        }
        let old: FxHashSet<DiagramLevel> = residue
            .changes
            .iter()
            .map(|&(fluent, _)| old_level(fluent))
            .collect();
        self.diagrams.and_exists(whole, gathered, &|level| {
            level % BLOCK < OLD || old.contains(&level)
        })
    }

    /// The prime implicates of up to some length, unless there are more than `most`.
    pub fn implicates(&mut self, f: Diagram, length: u32, most: usize) -> Metered<Vec<Clause>> {
        let primes = self.diagrams.primes(f, length)?;
        let literal = |(level, positive)| fluent_at(level).lit(positive);
        let clause =
            |literals: Vec<(DiagramLevel, bool)>| literals.into_iter().map(literal).collect();
        Ok(self
            .diagrams
            .list(primes, most)?
            .into_iter()
            .map(clause)
            .collect())
    }

    /// A function of the fluents, on its own.
    pub fn part(&self, f: Diagram) -> ImplicitPart {
        let (diagram, levels) = self.diagrams.pack(f);
        ImplicitPart {
            fluents: levels.into_iter().map(fluent_at).collect(),
            diagram,
        }
    }

    /// The literals that a function implies, and what it says of the other fluents.
    pub fn units_and_rest(&mut self, f: Diagram) -> (Vec<Lit>, ImplicitPart) {
        let whole = self.part(f);
        let (fluents, values) = (whole.fluents.iter(), whole.diagram.backbone());
        let units: Vec<Lit> = fluents
            .clone()
            .zip(&values)
            .filter_map(|(fluent, &value)| Some(fluent.lit(value?)))
            .collect();
        if units.is_empty() {
            return (units, whole);
        }
        let levels = fluents
            .zip(values)
            .map(|(&fluent, value)| value.map_or(Ok(old_level(fluent)), Err));
        self.diagrams = Diagrams::new(self.diagrams.allowance());
        let rest = self
            .diagrams
            .unpack(&whole.diagram, &levels.collect::<Vec<_>>());
        (units, self.part(rest))
    }
}
