//! One match as one role sees it. The server and the game manager both drive a [`Player`].

use std::collections::BTreeMap;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Role, Rules, Term};
use serde::{Deserialize, Serialize};

/// A player of one match. It gets `start`, then `play` for each step, then `stop` or `abort`.
///
/// `start` and `play` block, and should return by their [`Deadline`].
pub trait Player: Send {
    /// Prepares for the match.
    fn start(&mut self, setup: &Setup, deadline: &Deadline) -> Result<(), Fault>;

    /// Takes in the last step and chooses the next move.
    ///
    /// The deadline may have passed already: the observation counts all the same.
    fn play(&mut self, observation: &Observation, deadline: &Deadline) -> Result<Reply, Fault>;

    /// The match has ended with this step.
    fn stop(&mut self, _observation: &Observation) {}

    /// The match was given up.
    fn abort(&mut self) {}

    /// The manager has been silent for long: stop thinking until the next message, and forget nothing.
    fn rest(&mut self) {}
}

/// A kind of player that runs in this process, and can be given any number of matches.
pub trait PlayerFactory: Send + Sync {
    /// Takes one of the options that follow a player's name, as in `default,playouts=100`.
    fn set(&mut self, _key: &str, _value: &str) -> anyhow::Result<()> {
        anyhow::bail!("no such option; there are name, start-clock and play-clock")
    }

    /// The player of one match, with the threads that fall to it.
    fn player(&self, threads: usize, seed: u64) -> Box<dyn Player>;

    /// Whether a [person](crate::Seat::person) chooses the moves.
    fn is_person(&self) -> bool {
        false
    }
}

/// The time that a player has for each message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clocks {
    /// For START.
    pub start: Duration,
    /// For each PLAY.
    pub play: Duration,
}

/// What a player is told before a match.
#[derive(Clone)]
#[non_exhaustive]
pub struct Setup {
    /// The manager's name for the match.
    pub id: String,
    /// The rules.
    pub rules: Rules,
    /// The rules ready to be played, where a manager in the same process has them already.
    pub game: Option<Game>,
    /// The role to play.
    pub role: Role,
    /// The clocks as the manager states them.
    pub clocks: Clocks,
    /// Whether someone will read [`Notes::knowledge`], which takes time to fill in.
    pub explain: bool,
    /// What the manager will tell of each step, as far as that is known before the first.
    pub tell: Tell,
}

/// What a referee tells the roles of each step of a GDL-II game. In plain GDL it always tells the moves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Tell {
    /// Each role's own move and what it `sees`.
    #[default]
    Percepts,
    /// Every move, those of `random` too, as ggp-base does.
    Moves,
}

impl Tell {
    /// Whether the roles get percepts in place of the moves under these rules.
    pub fn hides_moves(self, rules: &Rules) -> bool {
        self == Tell::Percepts && rules.is_gdl2()
    }

    pub(crate) fn is_default(&self) -> bool {
        *self == Tell::default()
    }
}

impl FromStr for Tell {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Tell, Self::Err> {
        match text {
            "moves" => Ok(Tell::Moves),
            "percepts" => Ok(Tell::Percepts),
            _ => Err("expected moves or percepts"),
        }
    }
}

impl Setup {
    /// A setup with no prepared game, which asks for no explanations.
    pub fn new(id: &str, rules: &Rules, role: Role, clocks: Clocks) -> Setup {
        Setup {
            id: id.to_owned(),
            rules: rules.clone(),
            game: None,
            role,
            clocks,
            explain: false,
            tell: Tell::default(),
        }
    }
}

/// What a role learns of a step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Observation {
    /// No step has been made yet.
    Nothing,
    /// Every role's move, in role order. Some managers tell this in GDL-II too.
    Moves(Vec<Term>),
    /// The role's share of a step in GDL-II.
    Percepts {
        /// The move that the manager applied for the role, if it tells.
        own_move: Option<Term>,
        /// All that the role sees, in no order.
        percepts: Vec<Term>,
    },
}

/// When an answer is due. The time for the network has been taken off already.
///
/// Clones share the signal that cuts it short.
#[derive(Clone, Debug)]
pub struct Deadline {
    due: Instant,
    overtime: Duration,
    cut: Arc<AtomicBool>,
}

impl Deadline {
    /// A deadline this long from now, and a year at most.
    pub fn after(time: Duration) -> Deadline {
        const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
        Deadline {
            due: Instant::now() + time.min(YEAR),
            overtime: Duration::ZERO,
            cut: Arc::default(),
        }
    }

    /// The same deadline, past which an answer is still of use for this long.
    pub fn with_overtime(self, overtime: Duration) -> Deadline {
        Deadline { overtime, ..self }
    }

    /// The last moment at which an answer is of use. It is for a player that knows no legal move
    /// when its time is up, and never for thinking.
    pub fn last_call(&self) -> Instant {
        self.due + self.overtime
    }

    /// The moment at which the answer is due, unless the deadline is cut short.
    pub fn due(&self) -> Instant {
        self.due
    }

    /// The time that is left: none once the deadline has been cut short.
    pub fn remaining(&self) -> Duration {
        if self.cut.load(Ordering::Relaxed) {
            return Duration::ZERO;
        }
        self.due.saturating_duration_since(Instant::now())
    }

    /// Asks for the answer at once, because the manager has moved on or given up.
    pub fn cut_short(&self) {
        self.cut.store(true, Ordering::Relaxed);
    }
}

/// A player's answer to PLAY.
#[derive(Clone, Debug)]
pub struct Reply {
    /// The move.
    pub action: Term,
    /// What the player thought.
    pub notes: Notes,
}

impl From<Term> for Reply {
    fn from(action: Term) -> Reply {
        let notes = Notes::default();
        Reply { action, notes }
    }
}

/// What a player thought when it chose a move, for the record and for those who watch.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Notes {
    /// The goal value that the player expects, from 0 to 100.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    /// Whether that value is proven.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub proven: bool,
    /// Whether the move is a forced guess: the role knew of no move that it is legal.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub guess: bool,
    /// One short line on how the move was found.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub comment: String,
    /// What the player knew, if [`Setup::explain`] asked. Records leave it out: it can be recomputed.
    #[serde(skip)]
    pub knowledge: Option<Knowledge>,
}

/// What a role knows of a state, in lower-case KIF.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Knowledge {
    /// The fluents known to be true, sorted.
    pub known: Vec<String>,
    /// The fluents known neither true nor false, each with its probability.
    pub possible: BTreeMap<String, f64>,
    /// The stored implicates of two or more literals, sorted.
    pub clauses: Vec<Vec<String>>,
    /// Whether those are all of the prime implicates.
    pub exact: bool,
    /// The literals that the last step's percepts made known, each with the percepts that it took.
    /// One that was absent is written with `not`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub learnt: BTreeMap<String, Vec<String>>,
}

/// Why a player's answer did not count.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// It came after the clock had run out, or never.
    #[error("no answer in time")]
    Late,
    /// The player could not be reached, or could not answer, for this reason.
    #[error("no answer: {0}")]
    Failed(String),
    /// This text is no legal move.
    #[error("illegal move {0}")]
    Illegal(String),
    /// A person has left, which aborts the match.
    #[error("the player has left")]
    Left,
    /// A person takes moves back: the match starts again after this many of its steps.
    #[error("the player goes back to step {0}")]
    TakeBack(usize),
}
