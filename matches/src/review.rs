//! What the roles knew in a match. This crate only asks: the reasoning is a player's.

use alphorn_gdl::{Game, Role, Rules, Term};
use anyhow::{Context, ensure};

use crate::{Knowledge, Match, Observation, Record, Replay};

/// Reasons about a match from what one role was told of it, and from nothing else.
pub trait Analyst: Send + Sync {
    /// The role's knowledge before the first of its observations, and after each.
    fn knowledge(&self, game: &Game, role: Role, told: &[Observation]) -> Vec<Knowledge>;
}

/// What one role knew of each state of a match.
pub struct View {
    /// The role.
    pub role: Role,
    /// One entry for the initial state, and one after each step.
    pub knowledge: Vec<Knowledge>,
}

impl Record {
    /// The role whose knowledge is shown: the one asked for, or the one whose sight the record is.
    pub fn viewer(&self, rules: &Rules, asked: Option<Role>) -> anyhow::Result<Option<Role>> {
        let Some(sight) = &self.sight else {
            return Ok(asked);
        };
        let own = rules.roles().get(sight.role);
        let own = own.context("the record is the view of a role that the rules lack")?;
        ensure!(
            asked.is_none_or(|role| role.index() == sight.role),
            "the record has only what {own} saw"
        );
        Ok(Some(Role::from_index(sight.role)))
    }
}

impl Replay {
    /// One role's view. A record of one role's sight has only that role's.
    pub fn view(&self, role: Role, analyst: &dyn Analyst) -> View {
        let knowledge = analyst.knowledge(&self.game, role, &self.told(role));
        View { role, knowledge }
    }

    /// The views of all players, where they can differ from the true state.
    pub fn views(&self, analyst: &dyn Analyst) -> Vec<View> {
        let roles = match &self.record.sight {
            Some(sight) => vec![Role::from_index(sight.role)],
            None if self.record.tell.hides_moves(self.game.rules()) => {
                Match::seated_roles(&self.game)
            }
            None => Vec::new(),
        };
        roles
            .into_iter()
            .map(|role| self.view(role, analyst))
            .collect()
    }

    /// What a role was told of each step, in a record of one role's sight too.
    pub(crate) fn told(&self, role: Role) -> Vec<Observation> {
        let told = |(action, percepts): &(Term, Vec<Term>)| Observation::Percepts {
            own_move: Some(action.clone()),
            percepts: percepts.clone(),
        };
        match &self.record.sight {
            Some(sight) => sight.steps.iter().map(told).collect(),
            None => self.observations(role),
        }
    }
}
