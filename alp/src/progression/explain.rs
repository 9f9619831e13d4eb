//! Which sensor readings made a fact known.

use super::history::History;
use super::logic::constant;
use super::project::{clauses_near, touched};
use super::residue::Residue;
use super::solver::HistorySolver;
use super::{Evidence, Progression};
use crate::{Contradiction, Lit, Var};

/// How many sets of readings are tried for one that is smaller than the first.
const MAX_SUBSETS: usize = 500;

/// The subsets of a size, those with the last items first.
fn subsets<'a, T: Copy>(items: &'a [T], size: usize) -> Box<dyn Iterator<Item = Vec<T>> + 'a> {
    let Some(fewer) = size.checked_sub(1) else {
        return Box::new(std::iter::once(Vec::new()));
    };
    Box::new((0..items.len()).rev().flat_map(move |last| {
        subsets(&items[..last], fewer).map(move |rest| [rest, vec![items[last]]].concat())
    }))
}

/// A fact that a step made known, and would not have without its readings.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lesson {
    /// A fluent's literal, about the state after the step.
    pub fact: Lit,
    /// Sensors, and whether each went off. Together they show the fact, and none can be spared.
    pub readings: Vec<(usize, bool)>,
}

/// A step as it stood before its readings were taken in.
pub struct Lessons {
    history: History,
    readings: Vec<(Lit, (usize, bool))>,
    /// The fluents that the actions alone do not settle, each with its new value.
    open: Vec<(Lit, Lit)>,
}

impl Progression {
    /// Prepares to explain a step. Call it before [`step`](Self::step).
    pub fn before_step(&self, evidence: &Evidence) -> Result<Lessons, Contradiction> {
        let theory = &*self.theory;
        let mut residue = Residue::step(theory, self.fold.clone(), evidence)?;
        residue.find_changes(theory);
        let (mut history, concerned) = self.past(&mut residue, evidence);
        let mut copies = history.begin(theory, &residue);
        let mut copy = |literal| history.copy(&theory.nodes, &residue.fold, literal, &mut copies);
        let mut readings: Vec<_> = evidence
            .readings(theory)
            .map(|(reading, literal)| (copy(literal), reading))
            .collect();
        readings.retain(|reading| constant(reading.0).is_none());
        // What was seen is a better reason than what was not, so it is the last to be spared.
        readings.sort_by_key(|&(_, (_, went_off))| went_off);
        let after = |fluent: Var| {
            Some((
                fluent,
                theory.fluents[theory.fluent_index(fluent)?].successor,
            ))
        };
        let open = concerned
            .into_iter()
            .filter_map(after)
            .filter(|&(_, value)| constant(residue.fold.get(value)).is_none());
        let open = open
            .map(|(fluent, value)| (fluent.lit(true), copy(value)))
            .collect();
        Ok(Lessons {
            history,
            readings,
            open,
        })
    }

    /// As much of the past as a step's readings can bear on, and the fluents concerned. Where the base
    /// says it all, that is the clauses which are linked to the step, however long the past was.
    fn past(&self, residue: &mut Residue, evidence: &Evidence) -> (History, Vec<Var>) {
        let own = residue.constraints.len();
        residue
            .constraints
            .extend(evidence.readings(&self.theory).map(|(_, shown)| shown));
        let near = self
            .base
            .is_exact()
            .then(|| clauses_near(&self.base, touched(&self.theory, residue), true));
        residue.constraints.truncate(own);
        match near {
            Some(Ok((mut fluents, clauses))) => {
                fluents.sort_unstable();
                (
                    History::summary(
                        &self.base,
                        fluents.iter().copied(),
                        clauses.into_iter(),
                        &self.implicit,
                    ),
                    fluents,
                )
            }
            _ => (
                self.history.clone(),
                self.theory
                    .fluents
                    .iter()
                    .map(|fluent| fluent.var)
                    .collect(),
            ),
        }
    }

    /// What the readings taught, once the step has been taken.
    pub fn explain(&self, step: &Lessons) -> Vec<Lesson> {
        let mut solver = HistorySolver::new();
        let mut lessons = Vec::new();
        for &(fluent, after) in &step.open {
            let Some(value) = self.base.value(fluent.var()) else {
                continue;
            };
            let mut shows = |readings: &[(Lit, (usize, bool))]| {
                let assumed: Vec<Lit> = readings
                    .iter()
                    .rev()
                    .map(|reading| reading.0)
                    .chain([after.is(!value)])
                    .collect();
                let refuted = solver.allows(&step.history, &assumed, self.allowance) == Some(false);
                refuted.then(|| {
                    readings
                        .iter()
                        .copied()
                        .filter(|reading| solver.blames(reading.0))
                        .collect::<Vec<_>>()
                })
            };
            let mut needed = shows(&step.readings).unwrap_or_default();
            for spare in needed.clone() {
                let others: Vec<_> = needed
                    .iter()
                    .copied()
                    .filter(|&other| other != spare)
                    .collect();
                if shows(&others).is_some() {
                    needed = others;
                }
            }
            // None can be spared now, but fewer other readings may show it too.
            let smaller = (1..needed.len()).flat_map(|size| subsets(&step.readings, size));
            if let Some(fewest) = smaller
                .take(MAX_SUBSETS)
                .find(|subset| shows(subset).is_some())
            {
                needed = fewest;
            }
            if !needed.is_empty() {
                lessons.push(Lesson {
                    fact: fluent.is(value),
                    readings: needed.into_iter().map(|reading| reading.1).collect(),
                });
            }
        }
        lessons
    }
}
