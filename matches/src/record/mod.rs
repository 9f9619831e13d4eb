//! Match records: one model, read from every format in use and written in two.

mod dresden;
mod element;
mod json;
mod store;
mod summary;
mod xml;

use std::time::{SystemTime, UNIX_EPOCH};

use alphorn_gdl::Term;

use crate::{Clocks, Course, Fault, Notes, Tell};

pub use store::write_atomically;
pub use summary::SubstitutedMove;

/// The record of a match. Lists by role are in the order of the sheet, `random` included.
///
/// What a format does not hold stays empty.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// The manager's name for the match.
    pub id: String,
    /// The game's name.
    pub game_name: Option<String>,
    /// The game's address in a repository.
    pub game_url: Option<String>,
    /// The text of the rules.
    pub rules: Option<String>,
    /// The names of the roles.
    pub roles: Vec<String>,
    /// The name of each role's player.
    pub players: Vec<String>,
    /// When the match began, in milliseconds since 1970.
    pub start_time: u64,
    /// The clocks.
    pub clocks: Option<Clocks>,
    /// Each step's joint move.
    pub moves: Vec<Vec<Term>>,
    /// The initial state and the state after each step.
    pub states: Vec<Vec<Term>>,
    /// When each of those states was reached, in milliseconds since 1970.
    pub state_times: Vec<u64>,
    /// A row for START, then one a step: for each role nothing, `TO`, `CE` or `IL move`.
    pub errors: Vec<Vec<String>>,
    /// For each step and role, what the player thought.
    pub notes: Vec<Vec<Notes>>,
    /// The scores, if the match was played to its end.
    pub goals: Option<Vec<u8>>,
    /// Whether the match was given up.
    pub aborted: bool,
    /// Whether the players got the rules under other names. The record has the plain ones.
    pub scrambled: bool,
    /// What the roles were told of each step.
    pub tell: Tell,
    /// In place of `moves` and `states`: all that a player was told of a GDL-II match.
    pub sight: Option<Sight>,
}

/// A GDL-II match as one role saw it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sight {
    /// The role's place in the sheet, from 0.
    pub role: usize,
    /// For each step, the role's own move and its percepts.
    pub steps: Vec<(Term, Vec<Term>)>,
}

/// Why a text is no record.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct RecordError(String);

impl Record {
    /// Reads the records in a text, whose format is recognised by its content.
    ///
    /// There is at least one. An archive has one a line.
    pub fn parse(text: &str) -> Result<Vec<Record>, RecordError> {
        match text.trim_start().chars().next() {
            Some('{' | '[') => json::read(text),
            Some('<') => Ok(vec![xml::read(text)?]),
            Some(_) => Err(RecordError(
                "this is neither JSON nor XML, so no match record".into(),
            )),
            None => Err(RecordError("there is no text".into())),
        }
    }

    /// The record of a match that begins now.
    pub fn begin(id: &str, course: &Course, players: Vec<String>, clocks: Clocks) -> Record {
        let rules = course.game().rules();
        let start_time = now();
        Record {
            id: id.to_owned(),
            rules: Some(rules.source().to_owned()),
            roles: rules.roles().iter().map(Term::to_string).collect(),
            players,
            start_time,
            clocks: Some(clocks),
            states: vec![course.state()],
            state_times: vec![start_time],
            ..Record::default()
        }
    }

    /// Adds the step that has just brought `course` to its state.
    pub fn add_step(&mut self, moves: &[Term], course: &Course, notes: &[Notes]) {
        self.moves.push(moves.to_vec());
        self.states.push(course.state());
        self.state_times.push(now());
        self.add_notes(notes);
    }

    /// Adds a step's row of notes.
    pub fn add_notes(&mut self, notes: &[Notes]) {
        let kept = |notes: &Notes| Notes {
            knowledge: None,
            comment: notes.comment.clone(),
            ..*notes
        };
        self.notes.push(notes.iter().map(kept).collect());
    }

    /// Adds a row of errors.
    pub(crate) fn note_faults(&mut self, faults: &[Option<Fault>]) {
        const MOST_CHARACTERS: usize = 200;
        let code = |fault: &Option<Fault>| match fault {
            None => String::new(),
            Some(Fault::Late) => "TO".to_owned(),
            Some(Fault::Failed(_) | Fault::Left | Fault::TakeBack(_)) => "CE".to_owned(),
            Some(Fault::Illegal(text)) => "IL "
                .chars()
                .chain(text.chars())
                .take(MOST_CHARACTERS)
                .collect(),
        };
        self.errors.push(faults.iter().map(code).collect());
    }

    /// Keeps only the first steps.
    pub(crate) fn truncate(&mut self, steps: usize) {
        self.moves.truncate(steps);
        self.notes.truncate(steps);
        self.states.truncate(steps + 1);
        self.state_times.truncate(steps + 1);
        self.errors.truncate(steps + 1);
        self.goals = None;
    }
}

fn now() -> u64 {
    let since = SystemTime::now().duration_since(UNIX_EPOCH);
    since.map_or(0, |time| time.as_millis() as u64)
}

/// Reads a move or a fact in KIF, or in the infix spelling `move(6,1)`.
fn term(text: &str) -> Result<Term, String> {
    let text = text.trim();
    let infix = !text.starts_with('(') && text.contains('(');
    let parsed = if infix {
        infix_to_kif(text).parse()
    } else {
        text.parse()
    };
    parsed.map_err(|error: alphorn_gdl::Diagnostic| {
        let shown: String = text.chars().take(60).collect();
        format!("cannot read the term `{shown}`: {}", error.message())
    })
}

fn infix_to_kif(text: &str) -> String {
    let piece = |piece: &str| match piece.strip_suffix('(') {
        Some(name) => format!(" ({name} "),
        None => piece.replace(',', " "),
    };
    text.split_inclusive(['(', ',', ')']).map(piece).collect()
}

/// Names the step, counted from 1, at which reading failed.
fn at_step(index: usize) -> impl Fn(String) -> RecordError {
    move |cause| RecordError(format!("step {}: {cause}", index + 1))
}

/// Reads a score, which some programs write as `100.0`.
fn goal(text: &str) -> Result<u8, RecordError> {
    match text.trim().parse::<f64>() {
        Ok(value) if f64::from(value as u8) == value => Ok(value as u8),
        _ => Err(RecordError(format!(
            "the score `{text}` is no whole number from 0 to 100"
        ))),
    }
}

fn clocks(start: Option<f64>, play: Option<f64>) -> Option<Clocks> {
    let time =
        |seconds: Option<f64>| std::time::Duration::try_from_secs_f64(seconds.unwrap_or(0.0)).ok();
    start.or(play)?;
    Some(Clocks {
        start: time(start)?,
        play: time(play)?,
    })
}

/// A clock in the whole seconds that other programs' formats have.
fn whole_seconds(clock: std::time::Duration) -> u64 {
    clock.as_secs_f64().ceil() as u64
}
