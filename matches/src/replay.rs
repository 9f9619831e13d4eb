//! Checks a record against the rules, and works out all that the record leaves unsaid.

use std::collections::BTreeSet;

use alphorn_gdl::{Game, Position, Role, Term};
use serde_json::{Value, json};

use crate::{Course, IllegalStep, Observation, Record, Step};

/// A record that has been played through under its rules.
#[non_exhaustive]
pub struct Replay {
    /// The game.
    pub game: Game,
    /// The record, completed with the rules, the roles, the states and the scores.
    pub record: Record,
    /// The steps.
    pub steps: Vec<Step>,
    /// What the rules say of the last state.
    pub end: Position,
    /// Where the record's own states first differ from those of the rules, which hints at a wrong sheet.
    pub doubt: Option<String>,
    /// Why the record was not played to its end, which only [`Replay::up_to_error`] allows.
    pub error: Option<ReplayError>,
}

/// Why a record does not fit the rules.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReplayError {
    /// A step cannot be made.
    #[error("step {step}: {cause}{}", .doubt.as_ref().map_or(String::new(), |doubt| format!("; {doubt}")))]
    Step {
        /// Its number, from 1.
        step: usize,
        /// What is wrong with it.
        cause: Box<IllegalStep>,
        /// A sign that the sheet is the wrong one.
        doubt: Option<String>,
    },
    /// The record has scores, but under the rules the match goes on.
    #[error("step {0}: the record ends here with scores, but under these rules the match goes on")]
    Unfinished(usize),
    /// The record's scores are not those of the rules.
    #[error(
        "step {step}: the record has the scores {recorded:?}, but these rules give {computed:?}"
    )]
    Scores {
        /// The number of the last step.
        step: usize,
        /// The record's scores.
        recorded: Vec<u8>,
        /// Those of the rules.
        computed: Vec<u8>,
    },
}

impl Replay {
    /// Plays the record's moves. It may stop before the match ends.
    pub fn new(game: &Game, record: Record) -> Result<Replay, ReplayError> {
        let mut replay = Replay::up_to_error(game, record);
        replay.error.take().map_or(Ok(replay), Err)
    }

    /// Plays the record's moves as far as they fit the rules.
    pub fn up_to_error(game: &Game, mut record: Record) -> Replay {
        let roles: Vec<_> = game.rules().roles().iter().map(Term::to_string).collect();
        put_in_role_order(&mut record, &roles);
        let mut course = Course::new(game);
        let mut steps = Vec::new();
        let mut doubt =
            roles_differ(&record.roles, &roles).or_else(|| states_differ(&record, 0, &course));
        let played = record.moves.iter().try_for_each(|moves| {
            let step = steps.len() + 1;
            steps.push(course.advance(moves).map_err(|cause| ReplayError::Step {
                step,
                cause: cause.into(),
                doubt: doubt.clone(),
            })?);
            doubt = doubt
                .take()
                .or_else(|| states_differ(&record, step, &course));
            Ok(())
        });
        let error = played.and_then(|()| check_scores(&record, &course)).err();
        if error.is_some() {
            record.truncate(steps.len());
        }
        record.moves = steps.iter().map(|step| step.moves.clone()).collect();
        record.states = steps.iter().map(|step| step.state.clone()).collect();
        record.states.push(course.state());
        record.goals = record.goals.or(course.scores());
        record.rules = Some(game.rules().source().to_owned());
        record.roles = roles;
        Replay {
            game: game.clone(),
            record,
            steps,
            end: course.position().clone(),
            doubt,
            error,
        }
    }

    /// What a role was told of each step.
    pub fn observations(&self, role: Role) -> Vec<Observation> {
        self.steps
            .iter()
            .map(|step| step.told(&self.game, role, self.record.tell))
            .collect()
    }

    /// The trace that `alphorn replay --json` prints.
    pub fn to_trace(&self) -> Value {
        let texts = |terms: &Vec<Term>| terms.iter().map(Term::to_string).collect::<Value>();
        let roles = &self.record.roles;
        if let Some(sight) = &self.record.sight {
            let step = |(action, seen): &(Term, Vec<Term>)| json!({"move": action.to_string(), "sees": texts(seen)});
            let steps: Value = sight.steps.iter().map(step).collect();
            return json!({"roles": roles, "role": roles.get(sight.role), "steps": steps});
        }
        let by_role = |lists: &[Vec<Term>]| lists.iter().map(texts).collect::<Value>();
        let step = |step: &Step| {
            let mut value = json!({
                "state": texts(&step.state),
                "legal": by_role(&step.legal),
                "moves": texts(&step.moves),
            });
            if self.game.rules().is_gdl2() {
                value["sees"] = by_role(&step.sees);
            }
            value
        };
        let mut trace = json!({
            "roles": roles,
            "steps": self.steps.iter().map(step).collect::<Value>(),
            "final": {
                "state": self.record.states.last().map(texts),
                "terminal": self.end.terminal,
                "goals": self.game.roles().map(|role| self.end.goal(role)).collect::<Value>(),
            },
        });
        if !self.record.tell.is_default() {
            trace["tell"] = json!(self.record.tell);
        }
        trace
    }
}

/// Where a record names the sheet's roles in another order, sorts its lists as the sheet does.
fn put_in_role_order(record: &mut Record, roles: &[String]) {
    fn permute<T: Clone>(list: &mut Vec<T>, order: &[usize]) {
        if list.len() == order.len() {
            *list = order.iter().map(|&index| list[index].clone()).collect();
        }
    }
    let place = |role: &String| {
        record
            .roles
            .iter()
            .position(|named| named.to_lowercase() == *role)
    };
    let Some(order) = roles.iter().map(place).collect::<Option<Vec<_>>>() else {
        return;
    };
    if record.roles.len() == roles.len() {
        record.moves.iter_mut().for_each(|row| permute(row, &order));
        record
            .errors
            .iter_mut()
            .for_each(|row| permute(row, &order));
        record.notes.iter_mut().for_each(|row| permute(row, &order));
        record
            .goals
            .iter_mut()
            .for_each(|goals| permute(goals, &order));
        permute(&mut record.players, &order);
        permute(&mut record.roles, &order);
    }
}

fn roles_differ(recorded: &[String], roles: &[String]) -> Option<String> {
    let (recorded, roles) = (recorded.join(", ").to_lowercase(), roles.join(", "));
    (!recorded.is_empty() && recorded != roles).then(|| {
        format!(
            "the record's roles are {recorded} and the sheet's are {roles}: is it the right sheet?"
        )
    })
}

fn states_differ(record: &Record, step: usize, course: &Course) -> Option<String> {
    let recorded: BTreeSet<_> = record.states.get(step)?.iter().cloned().collect();
    let computed: BTreeSet<_> = course.state().into_iter().collect();
    let fact = recorded.symmetric_difference(&computed).next()?;
    let (has, lacks) = match recorded.contains(fact) {
        true => ("the record", "the rules"),
        false => ("the rules", "the record"),
    };
    Some(format!(
        "after {step} step(s) {fact} holds by {has} but not by {lacks}: is it the right sheet?"
    ))
}

fn check_scores(record: &Record, course: &Course) -> Result<(), ReplayError> {
    let Some(recorded) = &record.goals else {
        return Ok(());
    };
    let step = record.moves.len();
    let computed = course.scores().ok_or(ReplayError::Unfinished(step))?;
    // Where the rules give no goal or several, each manager has its own way.
    let fits = |(goal, given): (&u8, &Vec<u8>)| given.len() != 1 || given[0] == *goal;
    if recorded.len() == computed.len() && recorded.iter().zip(&course.position().goals).all(fits) {
        return Ok(());
    }
    Err(ReplayError::Scores {
        step,
        recorded: recorded.clone(),
        computed,
    })
}
