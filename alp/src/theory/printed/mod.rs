//! The knowledge of a propositional theory that is written as facts, as `alphorn theory` prints it.

mod read;

use std::sync::Arc;

use super::calculus::Primitives;
use super::{KnowledgeError, KnowledgeState, Lexicon, Literal, Proposition};
use crate::{Evidence, Lit, Progression, Term, Var};
use read::{Names, TheoryReader};

pub(super) const PRIMITIVES: Primitives = &[("$begin_printed", 1, |inquiry, args| {
    let mut reader = TheoryReader::default();
    for fact in inquiry.machine.list_arg(args[0])? {
        let fact = Term::from_heap(&inquiry.machine.heap, fact)?;
        reader.read(&fact, &mut Lexicon::new(&mut inquiry.machine.heap))?;
    }
    let (theory, names) = reader.finish();
    let state = Printed {
        names: Arc::new(names),
        progression: Progression::new(Arc::new(theory), 0),
    };
    let name = inquiry.machine.heap.atoms.intern("printed");
    inquiry.calculus.present = Some((name, Box::new(state)));
    Ok(true)
})];

struct Printed {
    names: Arc<Names>,
    progression: Progression,
}

impl Printed {
    fn formula<C: AsRef<[Literal]>>(
        &self,
        clauses: &[C],
        lexicon: &mut Lexicon,
    ) -> Result<Vec<Vec<Lit>>, KnowledgeError> {
        let clause = |clause: &C| {
            clause
                .as_ref()
                .iter()
                .map(|literal| self.names.literal(literal, lexicon))
                .collect()
        };
        clauses.iter().map(clause).collect()
    }

    fn evidence(
        &self,
        actions: &[Proposition],
        percepts: Option<&[Proposition]>,
        lexicon: &mut Lexicon,
    ) -> Result<Evidence, KnowledgeError> {
        let actions = actions
            .iter()
            .map(|action| self.names.action(action, lexicon));
        let actions = actions.collect::<Result<_, _>>()?;
        let sensors = |percepts: &[Proposition]| {
            percepts
                .iter()
                .map(|percept| self.names.sensor(percept, lexicon))
                .collect()
        };
        Ok(Evidence {
            actions,
            sensed: percepts.map(sensors).transpose()?,
        })
    }

    /// Has SAT find what an inexact base has missed.
    fn settle(&mut self) -> Result<(), KnowledgeError> {
        if !self.progression.is_consistent() {
            return Err(KnowledgeError::Contradiction);
        }
        if !self.progression.is_exact() {
            let fluents =
                (1..=self.names.fluents.len()).map(|index| Var::from_index(index).lit(true));
            self.progression
                .settle(fluents.flat_map(|holds| [holds, !holds]).collect());
        }
        Ok(())
    }
}

impl KnowledgeState for Printed {
    fn knows(&mut self, clause: &[Literal], lexicon: &mut Lexicon) -> Result<bool, KnowledgeError> {
        let is_known = self.progression.knows(&self.formula(&[clause], lexicon)?);
        lexicon.doubt(self.progression.take_doubt());
        Ok(is_known)
    }

    fn allows(
        &mut self,
        clauses: &[Vec<Literal>],
        lexicon: &mut Lexicon,
    ) -> Result<bool, KnowledgeError> {
        let is_possible = self.progression.allows(&self.formula(clauses, lexicon)?);
        lexicon.doubt(self.progression.take_doubt());
        Ok(is_possible)
    }

    fn probability(
        &mut self,
        clauses: &[Vec<Literal>],
        lexicon: &mut Lexicon,
    ) -> Result<f64, KnowledgeError> {
        let chance = self
            .progression
            .probability(&self.formula(clauses, lexicon)?);
        Ok(chance.ok_or("no possible state was found")?)
    }

    fn candidates(
        &mut self,
        pattern: &Literal,
        _: &mut Lexicon,
    ) -> Result<Vec<Proposition>, KnowledgeError> {
        if pattern.atom.is_variable() {
            return Ok(self.names.fluents.clone());
        }
        let atoms = self.names.atoms.range(pattern.atom.range());
        let of_state = atoms
            .filter(|(_, meaning)| !meaning.reads_actions)
            .map(|(atom, _)| atom);
        Ok(pattern.atom.among(of_state).cloned().collect())
    }

    fn implicates(&mut self, _: &mut Lexicon) -> Result<(Vec<Vec<Literal>>, bool), KnowledgeError> {
        let named = |lit: &Lit| {
            Literal::new(
                self.names.fluents[lit.var().index() - 1].clone(),
                lit.is_positive(),
            )
        };
        let (clauses, are_all) = self.progression.implicates();
        Ok((
            clauses
                .iter()
                .map(|clause| clause.iter().map(named).collect())
                .collect(),
            are_all,
        ))
    }

    fn fork(&mut self) -> Box<dyn KnowledgeState> {
        Box::new(Printed {
            names: Arc::clone(&self.names),
            progression: self.progression.fork(),
        })
    }

    fn learn(&mut self, clause: &[Literal], lexicon: &mut Lexicon) -> Result<(), KnowledgeError> {
        let [literal] = clause else {
            return Err("a printed theory learns one literal at a time".into());
        };
        self.progression
            .learn(&[self.names.literal(literal, lexicon)?])?;
        self.settle()
    }

    fn step(
        &mut self,
        actions: &[Proposition],
        percepts: Option<&[Proposition]>,
        lexicon: &mut Lexicon,
    ) -> Result<(), KnowledgeError> {
        self.progression
            .step(&self.evidence(actions, percepts, lexicon)?)?;
        self.settle()
    }

    fn observations(
        &mut self,
        actions: &[Proposition],
        lexicon: &mut Lexicon,
    ) -> Result<Vec<Vec<Proposition>>, KnowledgeError> {
        let actions = self.evidence(actions, None, lexicon)?.actions;
        let readings = self
            .progression
            .readings(&actions)
            .ok_or(KnowledgeError::Resource("observations"))?;
        let percepts = |sensors: Vec<usize>| {
            sensors
                .into_iter()
                .map(|at| self.names.sensors[at].clone())
                .collect()
        };
        Ok(readings.into_iter().map(percepts).collect())
    }

    fn restart(&mut self) {
        self.progression.restart();
    }

    fn relations(&mut self, lexicon: &mut Lexicon) -> Vec<(String, usize)> {
        lexicon.relations(self.names.atoms.keys())
    }

    fn fingerprint(&mut self) -> Option<u64> {
        self.progression.fingerprint()
    }

    fn bytes(&self) -> usize {
        8 * self.names.atoms.len() + self.progression.bytes()
    }
}
