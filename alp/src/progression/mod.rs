//! Progression of prime implicates through a [`PropositionalTheory`].
//!
//! A step adjoins that the run had not ended, that each agent did exactly one possible action,
//! which sensors went off and which did not, and that each fluent takes the value of its successor
//! condition. It then forgets the old values, the unseen actions and the defined propositions.
//! [`residue`] folds away what is known, and [`project`] does the rest on the clauses concerned.
//!
//! Prime implicates that are too many to list stay [`implicit`]. Past its [`Allowance`] the base
//! keeps short implicates and is no longer exact. The unrolled [`history`] then answers through SAT.
//! It also yields a [`sample`] of states, for probabilities.
//!
//! This is logical filtering (Amir and Russell, 2003). Invariant: every state that fits what was
//! told satisfies the base, and the fold pins exactly the base's literals.

mod explain;
mod history;
mod implicit;
mod logic;
mod models;
mod project;
mod projector;
mod residue;
mod sample;
mod solver;
#[cfg(test)]
mod tests;
mod theory;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;
use std::time::Instant;

use crate::{Contradiction, KnowledgeBase, Lit, Var};
pub use explain::{Lesson, Lessons};
use history::History;
use implicit::ImplicitParts;
use logic::{FALSE, Fold, Node, TRUE, constant};
use residue::Residue;
use sample::{LANES, Lanes, Sample};
use solver::HistorySolver;
pub use theory::PropositionalTheory;

/// What one step or query may cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Allowance {
    /// The prime implicates that are listed on demand: 20,000 by default. A step stores a tenth as many.
    pub clauses: usize,
    /// The operations on decision diagrams for an exact step: 2,000,000 by default.
    pub work: usize,
    /// The conflicts in one call of the SAT solver: 20,000 by default.
    pub conflicts: usize,
    /// The gates of the unrolled history: 1,000,000 by default. Past that only the base is kept.
    pub history: usize,
    /// When diagrams, SAT and sampling give up, whatever is left of the above.
    pub deadline: Option<Instant>,
}

impl Default for Allowance {
    fn default() -> Self {
        Allowance {
            clauses: 20_000,
            work: 2_000_000,
            conflicts: 20_000,
            history: 1_000_000,
            deadline: None,
        }
    }
}

impl Allowance {
    fn is_late(&self) -> bool {
        self.deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
    }
}

/// What the agent finds out about a step.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Evidence {
    /// The actions that it knows were done, at most one for each agent.
    pub actions: Vec<Var>,
    /// The sensors that went off. All others did not. With `None` the sensors were not read.
    pub sensed: Option<Vec<usize>>,
}

impl Evidence {
    /// Each sensor's reading, and the proposition that it shows.
    fn readings(&self, theory: &PropositionalTheory) -> impl Iterator<Item = ((usize, bool), Lit)> {
        self.sensed.iter().flat_map(|sensed| {
            theory
                .sensors
                .iter()
                .enumerate()
                .map(|(sensor, condition)| {
                    let went_off = sensed.contains(&sensor);
                    ((sensor, went_off), condition.is(went_off))
                })
        })
    }
}

/// What an agent knows as it goes through the steps of a theory.
pub struct Progression {
    theory: Arc<PropositionalTheory>,
    base: KnowledgeBase,
    implicit: ImplicitParts,
    /// Whether it has been learnt that the run has not ended, which the next step then need not take in.
    goes_on: bool,
    /// The theory under the base's literals.
    fold: Fold,
    history: History,
    solver: HistorySolver,
    sample: Sample,
    seed: u64,
    /// Whether a query has had to give the cautious answer, since this was last asked.
    is_in_doubt: bool,
    /// What steps and queries may cost from now on.
    pub allowance: Allowance,
}

impl Progression {
    /// The knowledge of the initial state. The seed is for the sample.
    pub fn new(theory: Arc<PropositionalTheory>, seed: u64) -> Progression {
        let mut base = KnowledgeBase::default();
        theory
            .fluents
            .iter()
            .for_each(|fluent| base.assign(fluent.var.lit(fluent.initially)));
        let mut progression = Progression {
            fold: Fold::new(&theory.nodes),
            theory,
            base,
            implicit: ImplicitParts::new(),
            goes_on: false,
            history: History::new(),
            solver: HistorySolver::new(),
            sample: Sample::new(seed),
            seed,
            is_in_doubt: false,
            allowance: Allowance::default(),
        };
        progression.refold();
        progression
    }

    /// Goes back to the initial state.
    pub fn restart(&mut self) {
        *self = Progression {
            allowance: self.allowance,
            ..Progression::new(Arc::clone(&self.theory), self.seed)
        };
    }

    /// The same knowledge, to go on from separately.
    pub fn fork(&self) -> Progression {
        Progression {
            theory: Arc::clone(&self.theory),
            base: self.base.clone(),
            implicit: self.implicit.clone(),
            fold: self.fold.clone(),
            history: self.history.clone(),
            solver: HistorySolver::new(),
            sample: Sample::new(self.seed),
            ..*self
        }
    }

    /// The stored implicates, over the variables of the fluents.
    pub fn base(&self) -> &KnowledgeBase {
        &self.base
    }

    /// The value of a proposition, if the known literals alone decide it.
    pub fn evident(&self, proposition: Lit) -> Option<bool> {
        constant(self.fold.get(proposition))
    }

    /// Takes a step. After a contradiction all is as it was.
    ///
    /// A base that is not exact can miss a contradiction: see [`is_consistent`](Self::is_consistent).
    pub fn step(&mut self, evidence: &Evidence) -> Result<(), Contradiction> {
        let mut residue = Residue::step(&self.theory, self.fold.clone(), evidence)?;
        if self.goes_on && self.is_exact() {
            residue
                .constraints
                .retain(|&constraint| constraint != !self.theory.end);
        }
        residue
            .constraints
            .extend(evidence.readings(&self.theory).map(|(_, shown)| shown));
        self.take_in(residue, true)?;
        self.goes_on = false;
        Ok(())
    }

    /// Learns that propositions about the fluents hold now. After a contradiction all is as it was.
    pub fn learn(&mut self, propositions: &[Lit]) -> Result<(), Contradiction> {
        if propositions
            .iter()
            .all(|&proposition| self.evident(proposition) == Some(true))
        {
            return Ok(());
        }
        self.take_in(
            Residue::news(self.fold.clone(), propositions.to_vec()),
            false,
        )?;
        self.goes_on |= propositions.contains(&!self.theory.end);
        Ok(())
    }

    fn take_in(&mut self, mut residue: Residue, is_step: bool) -> Result<(), Contradiction> {
        let mark = self.base.mark();
        let outcome = residue
            .propagate(&self.theory, &mut self.base)
            .and_then(|()| {
                if is_step {
                    residue.find_changes(&self.theory);
                }
                project::project(
                    &self.theory,
                    (&mut self.base, &mut self.implicit),
                    &residue,
                    &self.allowance,
                )
            });
        match outcome {
            Ok(()) => self.history.extend(&self.theory, &residue),
            Err(Contradiction) => self.base.undo(mark),
        }
        self.base.commit();
        self.refold();
        if self.history.nodes.len() > self.allowance.history {
            self.start_history();
        }
        outcome
    }

    fn refold(&mut self) {
        let mut is_certain = true;
        for fluent in &self.theory.fluents {
            match self.base.value(fluent.var) {
                Some(value) => self.fold.pin(fluent.var.lit(value)),
                None => {
                    self.fold.open(fluent.var);
                    is_certain = false;
                }
            }
        }
        self.fold.update(&self.theory.nodes);
        debug_assert!(
            self.base
                .units()
                .all(|unit| self.evident(unit) == Some(true))
        );
        if is_certain && (self.history.nodes.len() > 1 || !self.base.is_exact()) {
            // The past has nothing more to say.
            self.base.regain_exactness();
            self.start_history();
        }
    }

    fn start_history(&mut self) {
        let open = self.theory.fluents.iter().map(|fluent| fluent.var);
        self.history = History::summary(&self.base, open, self.base.clauses(), &self.implicit);
        (self.solver, self.sample) = (HistorySolver::new(), Sample::new(self.seed));
    }

    /// Whether some history fits all that was told. In doubt it says yes.
    pub fn is_consistent(&mut self) -> bool {
        let allowance = self.allowance;
        self.is_exact() || self.solver.allows(&self.history, &[], allowance) != Some(false)
    }

    /// Whether a list of clauses over fluents and defined propositions is known. In doubt it is not.
    pub fn knows(&mut self, formula: &[Vec<Lit>]) -> bool {
        formula
            .iter()
            .all(|clause| match self.over_fluents(clause) {
                Some(clause) if self.base.entails(&clause) => true,
                Some(clause) if self.base.is_exact() || self.is_exact() && clause.len() < 2 => {
                    false
                }
                _ => self.entails(std::slice::from_ref(clause), false),
            })
    }

    /// Whether such a list of clauses is consistent with what is known. In doubt it is.
    pub fn allows(&mut self, formula: &[Vec<Lit>]) -> bool {
        !self.entails(formula, true)
    }

    /// The clause as one over open fluents, if it folds to that. A true one becomes a tautology.
    fn over_fluents(&self, clause: &[Lit]) -> Option<Vec<Lit>> {
        let folded: Vec<Lit> = clause
            .iter()
            .map(|&literal| self.fold.get(literal))
            .filter(|&literal| literal != FALSE)
            .collect();
        if folded.contains(&TRUE) {
            return Some(vec![TRUE, FALSE]);
        }
        folded
            .iter()
            .all(|literal| self.theory.nodes[literal.var().index()] == Node::Input)
            .then_some(folded)
    }

    fn entails(&mut self, formula: &[Vec<Lit>], negated: bool) -> bool {
        match project::follows(
            &self.theory,
            (&self.base, &self.implicit),
            &self.fold,
            (formula, negated),
            &self.allowance,
        ) {
            Ok(true) => true,
            Ok(false) if self.is_exact() => false,
            _ => {
                let counterexample = self
                    .history
                    .copy_formula(&self.theory.nodes, &self.fold, formula)
                    .is(negated);
                let answer = match self.sample.has(&self.history, counterexample) {
                    true => Some(true),
                    false => self
                        .solver
                        .allows(&self.history, &[counterexample], self.allowance),
                };
                self.is_in_doubt |=
                    answer.is_none() || answer == Some(true) && self.history.is_lossy;
                answer == Some(false)
            }
        }
    }

    /// Whether a query since the last call has run out of its allowance, and may have missed what is known.
    pub fn take_doubt(&mut self) -> bool {
        std::mem::take(&mut self.is_in_doubt)
    }

    /// The sets of sensors that can go off in a step with these actions, unless SAT gives up or
    /// there are more than 10,000.
    pub fn readings(&self, actions: &[Var]) -> Option<Vec<Vec<usize>>> {
        const MOST: usize = 10_000;
        let evidence = Evidence {
            actions: actions.to_vec(),
            sensed: None,
        };
        let Ok(residue) = Residue::step(&self.theory, self.fold.clone(), &evidence) else {
            return Some(Vec::new());
        };
        let (mut history, mut solver) = (self.history.clone(), HistorySolver::new());
        let mut copies = history.begin(&self.theory, &residue);
        let copy =
            |&sensor: &Lit| history.copy(&self.theory.nodes, &residue.fold, sensor, &mut copies);
        let sensors: Vec<Lit> = self.theory.sensors.iter().map(copy).collect();
        for &sensor in &sensors {
            solver.encode(&history, sensor);
        }
        let mut found = Vec::new();
        while solver.allows(&history, &[], self.allowance)? {
            let read: Vec<usize> = (0..sensors.len())
                .filter(|&at| solver.holds(sensors[at]))
                .collect();
            let same = sensors.iter().fold(TRUE, |same, &sensor| {
                history.and(same, sensor.is(solver.holds(sensor)))
            });
            history.constraints.push(!same);
            found.push(read);
            (found.len() <= MOST).then_some(())?;
        }
        Some(found)
    }

    /// A hash of what is known, if that is exact.
    pub fn fingerprint(&self) -> Option<u64> {
        let hasher = BuildHasherDefault::<DefaultHasher>::default();
        let parts = self.implicit.iter().map(|part| hasher.hash_one(part));
        self.is_exact()
            .then(|| parts.fold(self.base.fingerprint(|var| var), u64::wrapping_add))
    }

    /// About how much memory the clauses and diagrams hold.
    pub(crate) fn bytes(&self) -> usize {
        let branches: usize = self.implicit.iter().map(|part| part.diagram.size()).sum();
        160 * self.base.clause_count() + 12 * branches
    }

    /// Asks SAT about fluents' literals that an inexact base may have missed, and learns those that
    /// are known. Gives the ones that stayed in doubt.
    pub fn settle(&mut self, mut suspects: Vec<Lit>) -> Vec<Lit> {
        suspects.retain(|suspect| self.base.value(suspect.var()).is_none());
        for &suspect in &suspects {
            self.solver
                .encode(&self.history, self.history.value(suspect));
        }
        let (mut proven, mut doubtful, allowance) = (Vec::new(), Vec::new(), self.allowance);
        while let Some(suspect) = suspects.pop() {
            if allowance.is_late() {
                doubtful.push(suspect);
                continue;
            }
            match self
                .solver
                .allows(&self.history, &[self.history.value(!suspect)], allowance)
            {
                Some(true) => {
                    suspects.retain(|&other| self.solver.holds(self.history.value(other)))
                }
                Some(false) => proven.push(suspect),
                None => doubtful.push(suspect),
            }
        }
        // Only an inconsistent history proves a literal that the base denies.
        self.learn(&proven).map_or(proven, |()| doubtful)
    }

    /// The share of the [`sample`](Self::sample) in which a list of clauses holds.
    pub(crate) fn probability(&mut self, formula: &[Vec<Lit>]) -> Option<f64> {
        let holds = self
            .history
            .copy_formula(&self.theory.nodes, &self.fold, formula);
        let allowance = self.allowance;
        let is_ready = self
            .sample
            .catch_up(&self.history, &mut self.solver, allowance);
        is_ready.then(|| self.sample.get(holds).share())
    }

    /// Each fluent that is not known, with the lanes of the sample in which it holds.
    fn sampled_fluents(&mut self) -> Option<impl Iterator<Item = (Var, Lanes)>> {
        let is_ready = self
            .sample
            .catch_up(&self.history, &mut self.solver, self.allowance);
        let fluents = self.theory.fluents.iter().map(|fluent| fluent.var);
        let open = fluents.filter(|&fluent| self.base.value(fluent).is_none());
        is_ready.then(|| {
            open.map(|fluent| {
                (
                    fluent,
                    self.sample.get(self.history.value(fluent.lit(true))),
                )
            })
        })
    }

    /// Possible states, drawn by their chance when unseen actions are uniformly random.
    ///
    /// Each lists its true fluents that are not known. `None` means that SAT found none in time.
    pub fn sample(&mut self) -> Option<Vec<Vec<Var>>> {
        let mut states = vec![Vec::new(); LANES];
        for (fluent, holds) in self.sampled_fluents()? {
            holds.iter().for_each(|lane| states[lane].push(fluent));
        }
        Some(states)
    }

    /// Each fluent that is not known, with the share of the [`sample`](Self::sample) in which it holds.
    pub fn chances(&mut self) -> Option<Vec<(Var, f64)>> {
        Some(
            self.sampled_fluents()?
                .map(|(fluent, holds)| (fluent, holds.share()))
                .collect(),
        )
    }
}
