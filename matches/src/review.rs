//! What the roles know in a match, and what their moves are worth. This crate only asks: the reasoning is a player's.

use std::time::Duration;

use alphorn_gdl::{Game, Role, Rules, Term};
use anyhow::{Context, ensure};

use crate::{Knowledge, Match, Observation, Record, Replay, Tell};

/// Reasons about a match from what one role was told of it, and from nothing else.
pub trait Analyst: Send + Sync {
    /// The role's knowledge before the first of its observations, and after each.
    fn knowledge(&self, game: &Game, role: Role, told: &[Observation]) -> Vec<Knowledge>;

    /// Follows a match of GDL-II for the role, step by step.
    fn observer(&self, game: &Game, role: Role) -> Box<dyn Observer>;

    /// Searches for this long, and values each of the role's moves. The best comes first.
    fn values(
        &self,
        game: &Game,
        role: Role,
        tell: Tell,
        told: &[Observation],
        time: Duration,
    ) -> Vec<MoveValue>;
}

/// Follows a match for one role.
pub trait Observer: Send {
    /// Takes in a step, or [`Observation::Nothing`] before the first, and tells where the role stands.
    fn observe(&mut self, told: &Observation, goes_on: bool) -> Situation;
}

/// What a role knows at a step, and what it can do.
#[derive(Clone, Debug)]
pub struct Situation {
    /// What it knows of the state.
    pub knowledge: Knowledge,
    /// The moves that may be legal for all that it knows, sorted. After the end there are none.
    pub choices: Vec<Choice>,
}

/// A move that a role can try.
#[derive(Clone, Debug)]
pub struct Choice {
    /// The move.
    pub action: Term,
    /// The probability that it is legal.
    pub chance: f64,
}

impl Choice {
    pub(crate) fn is_sure(&self) -> bool {
        self.chance > 1.0 - 1e-9
    }
}

/// What a search found of a move.
#[derive(Clone, Debug)]
pub struct MoveValue {
    /// The move.
    pub action: Term,
    /// The goal that the role expects after it.
    pub value: f64,
    /// Whether that is proven.
    pub proven: bool,
    /// The joint moves that are expected, beginning with the one that has this move.
    pub line: Vec<Vec<Term>>,
}

/// What one role knew of each state of a match.
pub struct View {
    /// The role.
    pub role: Role,
    /// One entry for the initial state, and one after each step.
    pub knowledge: Vec<Knowledge>,
}

impl Record {
    /// The record of the first steps alone.
    pub fn up_to(mut self, steps: usize) -> anyhow::Result<Record> {
        let length = self
            .sight
            .as_ref()
            .map_or(self.moves.len(), |sight| sight.steps.len());
        ensure!(steps <= length, "the record has only {length} step(s)");
        if steps < length {
            self.truncate(steps);
            self.sight
                .iter_mut()
                .for_each(|sight| sight.steps.truncate(steps));
        }
        Ok(self)
    }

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
    pub fn told(&self, role: Role) -> Vec<Observation> {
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
