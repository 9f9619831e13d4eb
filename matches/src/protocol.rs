//! The messages that a game manager sends to a player, in every form that managers use.

use alphorn_gdl::{Diagnostic, Role, Rules, Sexp, Term};

use std::time::Duration;

use crate::Clocks;

/// A manager's message.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Message {
    /// `(START id role (rules) startclock playclock)`.
    Start {
        /// The match.
        id: String,
        /// The role to play.
        role: Role,
        /// The rules.
        rules: Rules,
        /// The clocks.
        clocks: Clocks,
    },
    /// `(PLAY id ...)` or `(SEES id ...)`.
    Play {
        /// The match.
        id: String,
        /// The last step.
        report: Report,
    },
    /// `(STOP id ...)`.
    Stop {
        /// The match.
        id: String,
        /// The last step.
        report: Report,
    },
    /// `(ABORT id)`.
    Abort {
        /// The match.
        id: String,
    },
    /// `(INFO)`.
    Info,
    /// `(PING)`.
    Ping,
    /// `(PREVIEW (rules) clock)`.
    Preview,
}

/// What PLAY or STOP says of the last step.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Report {
    /// `NIL`: no step has been made.
    Nothing,
    /// A joint move, or percepts from the Dresden manager of 2011. Only the context tells which.
    List(Vec<Term>),
    /// The percepts of a SEES message. The first has none.
    Seen(Vec<Term>),
    /// The GDL-II form of the Dresden manager of 2013.
    Turn {
        /// How many steps have been made.
        turn: usize,
        /// The move that the manager applied for the role.
        own_move: Option<Term>,
        /// What the role sees.
        percepts: Vec<Term>,
    },
}

/// Why a text is no message.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct MessageError(String);

impl From<Diagnostic> for MessageError {
    fn from(error: Diagnostic) -> MessageError {
        MessageError(error.to_string())
    }
}

fn malformed<T>(cause: impl Into<String>) -> Result<T, MessageError> {
    Err(MessageError(cause.into()))
}

impl Message {
    /// Reads a message. Its words may be in any case.
    pub fn parse(text: &str) -> Result<Message, MessageError> {
        let whole = Sexp::parse(text)?;
        let Some((word, rest)) = whole.items().and_then(<[_]>::split_first) else {
            return malformed("a message is a list such as (INFO)");
        };
        let word = word.word().unwrap_or_default().to_ascii_uppercase();
        match (word.as_str(), rest) {
            ("INFO", _) => Ok(Message::Info),
            ("PING", _) => Ok(Message::Ping),
            ("PREVIEW", [_, _]) => Ok(Message::Preview),
            ("START", [id, role, rules, start, play]) => {
                start_message(id, role, rules, start, play)
            }
            ("PLAY", [id, step @ ..]) => Ok(Message::Play {
                id: match_id(id)?,
                report: report(step)?,
            }),
            ("SEES", [id, percepts]) => Ok(Message::Play {
                id: match_id(id)?,
                report: Report::Seen(terms(percepts)?),
            }),
            ("STOP", [id, step @ ..]) => Ok(Message::Stop {
                id: match_id(id)?,
                report: report(step)?,
            }),
            ("ABORT", [id]) => Ok(Message::Abort { id: match_id(id)? }),
            ("START", _) => malformed("expected (START id role (rules) startclock playclock)"),
            ("PREVIEW", _) => malformed("expected (PREVIEW (rules) clock)"),
            ("PLAY" | "SEES" | "STOP", _) => malformed(format!("expected ({word} id (...))")),
            ("ABORT", _) => malformed("expected (ABORT id)"),
            _ => malformed("expected START, PLAY, SEES, STOP, ABORT, INFO, PING or PREVIEW"),
        }
    }
}

fn start_message(
    id: &Sexp,
    role: &Sexp,
    rules: &Sexp,
    start: &Sexp,
    play: &Sexp,
) -> Result<Message, MessageError> {
    let clocks = Clocks {
        start: clock(start)?,
        play: clock(play)?,
    };
    let rules =
        Rules::parse(rules.text()).or_else(|error| malformed(format!("in the rules, {error}")))?;
    let name = role.to_term()?;
    let Some(index) = rules.roles().iter().position(|role| *role == name) else {
        return malformed(format!("the rules have no role {name}"));
    };
    Ok(Message::Start {
        id: match_id(id)?,
        role: Role::from_index(index),
        rules,
        clocks,
    })
}

fn match_id(id: &Sexp) -> Result<String, MessageError> {
    match id.items() {
        None => Ok(id.text().to_owned()),
        Some(_) => malformed("the match id must be one word"),
    }
}

fn clock(clock: &Sexp) -> Result<Duration, MessageError> {
    const MOST_SECONDS: f64 = 1e9;
    match clock.word().and_then(|word| word.parse::<f64>().ok()) {
        Some(seconds) if seconds >= 0.0 => Ok(Duration::from_secs_f64(seconds.min(MOST_SECONDS))),
        _ => malformed("a clock must be a number of seconds"),
    }
}

fn report(step: &[Sexp]) -> Result<Report, MessageError> {
    match step {
        [only] if only.is_word("nil") => Ok(Report::Nothing),
        [list] => Ok(Report::List(terms(list)?)),
        [turn, own_move, percepts] => {
            let Some(turn) = turn.word().and_then(|word| word.parse().ok()) else {
                return malformed("the turn must be a whole number");
            };
            let told = turn > 0 && !own_move.is_word("nil");
            Ok(Report::Turn {
                turn,
                own_move: told.then(|| own_move.to_term()).transpose()?,
                percepts: terms(percepts)?,
            })
        }
        _ => malformed("expected NIL, (moves), or a turn, a move and (percepts) after the id"),
    }
}

fn terms(list: &Sexp) -> Result<Vec<Term>, MessageError> {
    match list.items() {
        Some(items) => items.iter().map(|item| Ok(item.to_term()?)).collect(),
        None if list.is_word("nil") => Ok(Vec::new()),
        None => malformed("expected NIL or a list in brackets"),
    }
}

/// What a player says of itself in reply to INFO.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// Its name, if it tells one.
    pub name: Option<String>,
    /// Whether it would take a match.
    pub available: bool,
}

impl Status {
    /// Reads `((name N) (status available))` or a bare status, in any case.
    pub fn parse(reply: &str) -> Option<Status> {
        let whole = Sexp::parse(reply).ok()?;
        let field = |key| {
            let pair = whole.items()?.iter().find(|pair| pair.is_call(key))?;
            pair.items()?.get(1)?.word()
        };
        let status = whole.word().or_else(|| field("status"))?.to_lowercase();
        let available = match status.as_str() {
            "available" | "ready" => true,
            "busy" => false,
            _ => return None,
        };
        let name = field("name").map(str::to_owned);
        Some(Status { name, available })
    }
}
