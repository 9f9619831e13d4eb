//! What the pages and the terminal show of a role's mind, from the same code that the player runs.

use std::collections::BTreeMap;
use std::time::Duration;

use alphorn_gdl::{Game, Move, Role};
use alphorn_matches::{
    Analyst, Choice, Knowledge, MoveValue, Observation, Observer, Situation, Tell,
};

use crate::beliefs::{self, Beliefs};
use crate::search::{Advisor, Limits, Resources, Verdict};

/// Fixed, so that sampled probabilities come out the same each time.
pub(crate) const SEED: u64 = 0;
/// What each move gets even when the time is up, and how long all of that may take.
const LEAST_PLAYOUTS: u64 = 1000;
const OVERTIME: Duration = Duration::from_secs(2);

/// Answers with the player's beliefs and search.
#[derive(Default)]
pub struct PlayerAnalyst {
    resources: Resources,
}

impl PlayerAnalyst {
    /// One that searches like the default player: with its models, and these threads or else all cores.
    pub fn for_search(threads: Option<usize>) -> anyhow::Result<PlayerAnalyst> {
        let mut resources = Resources::default();
        resources.threads = threads.unwrap_or(resources.threads);
        if let Some(folder) = std::env::var_os("ALPHORN_MODELS").filter(|folder| !folder.is_empty())
        {
            resources.models = super::entrant::models(folder.as_ref())?;
        }
        Ok(PlayerAnalyst { resources })
    }
}

impl Analyst for PlayerAnalyst {
    fn knowledge(&self, game: &Game, role: Role, told: &[Observation]) -> Vec<Knowledge> {
        beliefs::trace(game, role, told, SEED)
    }

    fn observer(&self, game: &Game, role: Role) -> Box<dyn Observer> {
        let mut beliefs = Beliefs::new(game, role, SEED);
        beliefs.set_explaining(true);
        Box::new(BeliefObserver(beliefs))
    }

    fn values(
        &self,
        game: &Game,
        role: Role,
        tell: Tell,
        told: &[Observation],
        time: Duration,
    ) -> Vec<MoveValue> {
        let mut advisor = Advisor::new(game, role, &self.resources, None);
        advisor.expect(tell);
        for observation in told {
            advisor.observe(observation, None);
        }
        let terms =
            |joint: &Vec<Move>| joint.iter().map(|&action| game.move_term(action)).collect();
        let valued = |verdict: Verdict| MoveValue {
            action: game.move_term(verdict.best),
            value: verdict.value,
            proven: verdict.proven,
            line: verdict.line.iter().map(terms).collect(),
        };
        let mut verdicts = advisor.analyse(&Limits::for_time(time));
        // A move that the time did not reach has a made-up value, so it gets a short search of its own.
        let is_unsearched = |verdict: &Verdict| !verdict.proven && verdict.effort.playouts == 0;
        if verdicts.iter().any(is_unsearched) {
            let mut limits = Limits::for_time(OVERTIME);
            limits.playouts = Some(LEAST_PLAYOUTS * verdicts.len() as u64);
            for again in advisor.analyse(&limits) {
                let same = verdicts
                    .iter_mut()
                    .find(|verdict| verdict.best == again.best);
                same.into_iter()
                    .filter(|verdict| is_unsearched(verdict))
                    .for_each(|verdict| *verdict = again.clone());
            }
            verdicts.sort_by(|a, b| b.value.total_cmp(&a.value));
        }
        verdicts.into_iter().map(valued).collect()
    }
}

struct BeliefObserver(Beliefs);

impl Observer for BeliefObserver {
    fn observe(&mut self, told: &Observation, goes_on: bool) -> Situation {
        if *told != Observation::Nothing {
            self.0.observe(told, None, goes_on);
        }
        let choices = if goes_on { self.choices() } else { Vec::new() };
        Situation {
            knowledge: self.0.report(),
            choices,
        }
    }
}

impl BeliefObserver {
    /// The moves that are legal in some possible state. Those of the true state would give it away.
    fn choices(&mut self) -> Vec<Choice> {
        let (game, role) = (self.0.game().clone(), self.0.role());
        let mut machine = game.machine();
        let mut chances: BTreeMap<Move, f64> = BTreeMap::new();
        for (state, chance) in &self.0.worlds().states {
            for &action in &machine.inspect(state).legal[role.index()] {
                *chances.entry(action).or_default() += chance;
            }
        }
        // A sample of the states may lack a move that the clauses know to be legal.
        for action in self.0.legal_moves() {
            chances.entry(action).or_insert(1.0);
        }
        let choice = |(action, chance)| Choice {
            action: game.move_term(action),
            chance,
        };
        let mut choices: Vec<_> = chances.into_iter().map(choice).collect();
        choices.sort_by_cached_key(|choice| choice.action.to_string());
        choices
    }
}
