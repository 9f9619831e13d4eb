//! The beliefs in words, for `replay --role` and for those who watch a match.

use std::collections::BTreeMap;

use alphorn_alp::{Lesson, Lit};
use alphorn_gdl::{Fluent, Game, Role};
use alphorn_matches::{Knowledge, Observation};

use super::Beliefs;
use super::logic::Implicates;

/// A role's knowledge before the first of its observations, and after each.
///
/// It also learns that the match goes on, except after the last.
pub fn trace(game: &Game, role: Role, observations: &[Observation], seed: u64) -> Vec<Knowledge> {
    trace_with(game, role, observations, seed, Beliefs::report).collect()
}

/// The same, as whatever `report` makes of the beliefs, and one step at a time.
pub(crate) fn trace_with<T>(
    game: &Game,
    role: Role,
    observations: &[Observation],
    seed: u64,
    mut report: impl FnMut(&mut Beliefs) -> T,
) -> impl Iterator<Item = T> {
    let mut beliefs = Beliefs::new(game, role, seed);
    beliefs.set_explaining(true);
    (0..=observations.len()).map(move |step| {
        if let Some(observation) = observations[..step].last()
            && let Some(recovery) = beliefs.observe(observation, None, step < observations.len())
        {
            tracing::warn!("step {step}: {recovery}");
        }
        report(&mut beliefs)
    })
}

/// The fluents in words, which are spelt only once.
#[derive(Default)]
pub(super) struct FluentNames {
    texts: Vec<String>,
    /// In the order of those.
    sorted: Vec<Fluent>,
}

impl FluentNames {
    fn new(game: &Game) -> FluentNames {
        let mut sorted: Vec<Fluent> = (0..game.fluent_count()).map(Fluent::from_index).collect();
        let texts: Vec<String> = sorted
            .iter()
            .map(|&fluent| game.fluent_term(fluent).to_string())
            .collect();
        sorted.sort_unstable_by_key(|fluent| &texts[fluent.index()]);
        FluentNames { texts, sorted }
    }
}

impl Beliefs {
    /// All that the role knows and believes now.
    pub fn report(&mut self) -> Knowledge {
        let (tallies, mut knowledge, mut possible) =
            (self.tallies(), Knowledge::default(), Vec::new());
        if self.names.texts.len() < tallies.len() {
            self.names = FluentNames::new(&self.game);
        }
        for fluent in &self.names.sorted {
            let name = &self.names.texts[fluent.index()];
            let (chance, count) = tallies[fluent.index()];
            let value = match &self.logic {
                Some(logic) => logic.value(*fluent),
                None if count == 0 => Some(false),
                None => {
                    (self.worlds.is_complete && count == self.worlds.states.len()).then_some(true)
                }
            };
            match value {
                Some(true) => knowledge.known.push(name.clone()),
                Some(false) => {}
                None => possible.push((name.clone(), (chance * 1e12).round() / 1e12)),
            }
        }
        knowledge.possible = BTreeMap::from_iter(possible);
        knowledge.exact = self.certain_state().is_some();
        if let Some(logic) = &self.logic {
            (knowledge.clauses, knowledge.exact) = self.clauses(logic);
            knowledge.learnt = self.lessons(logic);
        }
        knowledge
    }

    /// For each fluent its probability, and the number of worlds that have it. Where those are only a
    /// sample, the theory's own lanes give the probabilities far sooner.
    fn tallies(&mut self) -> Vec<(f64, usize)> {
        if !self.list_worlds()
            && let Some(logic) = &mut self.logic
            && let Some(chances) = logic.progression.chances()
        {
            let mut tallies = vec![(0.0, 0); self.game.fluent_count()];
            for (var, chance) in chances {
                tallies[logic.theory.fluent(var).index()].0 = chance;
            }
            return tallies;
        }
        self.update_worlds();
        let mut tallies = vec![(0.0, 0); self.game.fluent_count()];
        for (state, chance) in &self.worlds.states {
            for fluent in state.fluents() {
                let (sum, count) = &mut tallies[fluent.index()];
                (*sum, *count) = (*sum + chance, *count + 1);
            }
        }
        tallies
    }

    fn literal(&self, logic: &Implicates, literal: Lit) -> String {
        signed(
            &self.names.texts[logic.theory.fluent(literal.var()).index()],
            literal.is_positive(),
        )
    }

    fn clauses(&self, logic: &Implicates) -> (Vec<Vec<String>>, bool) {
        let spell = |clause: &Vec<Lit>| {
            let mut literals: Vec<String> = clause
                .iter()
                .map(|&literal| self.literal(logic, literal))
                .collect();
            literals.sort_unstable();
            literals
        };
        let (clauses, are_all) = logic.progression.implicates();
        let mut clauses: Vec<_> = clauses.iter().map(spell).collect();
        clauses.sort_unstable();
        (clauses, are_all)
    }

    fn lessons(&self, logic: &Implicates) -> BTreeMap<String, Vec<String>> {
        let reading = |&(sensor, seen): &(usize, bool)| {
            signed(
                &self
                    .game
                    .percept_term(logic.theory.percept(sensor))
                    .to_string(),
                seen,
            )
        };
        let spell = |lesson: &Lesson| {
            let mut percepts: Vec<String> = lesson.readings.iter().map(reading).collect();
            percepts.sort_unstable();
            (self.literal(logic, lesson.fact), percepts)
        };
        logic.lessons.iter().map(spell).collect()
    }
}

fn signed(term: &str, positive: bool) -> String {
    if positive {
        term.to_owned()
    } else {
        ["(not ", term, ")"].concat()
    }
}
