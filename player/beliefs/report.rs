//! The beliefs in words, for `replay --role` and for those who watch a match.

use std::collections::BTreeMap;

use alphorn_alp::{Lesson, Lit};
use alphorn_gdl::{Fluent, Game, Role, Term};
use alphorn_matches::{Knowledge, Observation};

use super::Beliefs;
use super::logic::Implicates;

/// A role's knowledge before the first of its observations, and after each.
///
/// It also learns that the match goes on, except after the last.
pub fn trace(game: &Game, role: Role, observations: &[Observation], seed: u64) -> Vec<Knowledge> {
    let mut beliefs = Beliefs::new(game, role, seed);
    beliefs.set_explaining(true);
    let mut reports = vec![beliefs.report()];
    for (step, observation) in (1..).zip(observations) {
        if let Some(recovery) = beliefs.observe(observation, None, step < observations.len()) {
            tracing::warn!("step {step}: {recovery}");
        }
        reports.push(beliefs.report());
    }
    reports
}

impl Beliefs {
    /// All that the role knows and believes now.
    pub fn report(&mut self) -> Knowledge {
        self.update_worlds();
        let mut tallies = vec![(0.0, 0); self.game.fluent_count()];
        for (state, chance) in &self.worlds.states {
            for fluent in state.fluents() {
                let (sum, count) = &mut tallies[fluent.index()];
                (*sum, *count) = (*sum + chance, *count + 1);
            }
        }
        let mut knowledge = Knowledge {
            exact: self.certain_state().is_some(),
            ..Knowledge::default()
        };
        for (index, (chance, count)) in tallies.into_iter().enumerate() {
            let fluent = Fluent::from_index(index);
            let value = match &self.logic {
                Some(logic) => logic.value(fluent),
                None if count == 0 => Some(false),
                None => {
                    (self.worlds.is_complete && count == self.worlds.states.len()).then_some(true)
                }
            };
            let name = || self.game.fluent_term(fluent).to_string();
            match value {
                Some(true) => knowledge.known.push(name()),
                Some(false) => {}
                None => drop(
                    knowledge
                        .possible
                        .insert(name(), (chance * 1e12).round() / 1e12),
                ),
            }
        }
        knowledge.known.sort_unstable();
        if let Some(logic) = &self.logic {
            knowledge.exact = logic.is_exact();
            knowledge.clauses = self.clauses(logic);
            knowledge.learnt = self.lessons(logic);
        }
        knowledge
    }

    fn literal(&self, logic: &Implicates, literal: Lit) -> String {
        let fluent = self.game.fluent_term(logic.theory.fluent(literal.var()));
        signed(&fluent, literal.is_positive())
    }

    fn clauses(&self, logic: &Implicates) -> Vec<Vec<String>> {
        let spell = |clause: &[Lit]| {
            let mut literals: Vec<String> = clause
                .iter()
                .map(|&literal| self.literal(logic, literal))
                .collect();
            literals.sort_unstable();
            literals
        };
        let mut clauses: Vec<_> = logic.progression.base().clauses().map(spell).collect();
        clauses.sort_unstable();
        clauses
    }

    fn lessons(&self, logic: &Implicates) -> BTreeMap<String, Vec<String>> {
        let reading = |&(sensor, seen): &(usize, bool)| {
            signed(&self.game.percept_term(logic.theory.percept(sensor)), seen)
        };
        let spell = |lesson: &Lesson| {
            let mut percepts: Vec<String> = lesson.readings.iter().map(reading).collect();
            percepts.sort_unstable();
            (self.literal(logic, lesson.fact), percepts)
        };
        logic.lessons.iter().map(spell).collect()
    }
}

fn signed(term: &Term, positive: bool) -> String {
    if positive {
        term.to_string()
    } else {
        format!("(not {term})")
    }
}
