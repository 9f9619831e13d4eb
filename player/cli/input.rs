//! The arguments that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use alphorn_gdl::Game;
pub use alphorn_matches::input::{
    Refusal, find_role, game_name, load_rules, prepare_folder, protect_inputs, read_sheet,
    read_text, seconds, word,
};
use alphorn_matches::{Clocks, Conditions, Detail, Entrant, Match, Record, Replay, Tell};
use clap::builder::{RangedU64ValueParser, ValueParser};

use crate::agent::entrant::AgentFactory;

/// Parses a number of threads.
pub fn threads() -> ValueParser {
    alphorn_matches::input::threads.into()
}

/// Parses a number of matches that run at once.
pub fn jobs() -> RangedU64ValueParser<usize> {
    (1..=1024).into()
}

/// Reads a `--player` argument.
pub fn entrant(text: &str) -> anyhow::Result<Entrant> {
    Entrant::parse(text, |name| Ok(Box::new(AgentFactory::load(name)?)))
}

/// The values of `--show`.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Show {
    /// Each step's board, with all that the roles knew and believed
    Steps,
    /// A line for each thing learnt: what a role saw, what it concluded, and what it did next
    Digest,
}

impl From<Show> for Detail {
    fn from(show: Show) -> Detail {
        match show {
            Show::Steps => Detail::Steps,
            Show::Digest => Detail::Digest,
        }
    }
}

/// What `match` and `tournament` have in common.
#[derive(clap::Args)]
pub struct ConditionArgs {
    /// The seconds that a player has to prepare
    #[arg(long, default_value = "2", value_name = "S", value_parser = seconds)]
    start_clock: Duration,
    /// The seconds that a player has for each move
    #[arg(long, default_value = "1", value_name = "S", value_parser = seconds)]
    play_clock: Duration,
    /// How many threads each player searches with [default: its share of the cores]
    #[arg(long, value_name = "N", value_parser = threads())]
    threads: Option<usize>,
    /// What the roles of a GDL-II game are told: their percepts, or all moves as in ggp-base
    #[arg(long, default_value = "percepts", value_name = "moves|percepts")]
    tell: Tell,
    /// Abort a match that has not ended after this many steps
    #[arg(long, default_value_t = Match::MAX_STEPS, value_name = "N")]
    max_steps: usize,
    /// Write each match's record to this folder
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,
}

impl ConditionArgs {
    /// The conditions, once their folder has proved writable.
    pub fn prepare(&self) -> anyhow::Result<Conditions> {
        self.record.as_deref().map(prepare_folder).transpose()?;
        let mut conditions = Conditions::new(Clocks {
            start: self.start_clock,
            play: self.play_clock,
        });
        conditions.threads = self.threads;
        conditions.tell = self.tell;
        conditions.max_steps = self.max_steps;
        conditions.records.clone_from(&self.record);
        Ok(conditions)
    }
}

/// A position, as the end of a record.
#[derive(clap::Args)]
pub struct PositionArgs {
    /// Begin where this record ends [default: in the initial state]
    #[arg(long, value_name = "RECORD")]
    from: Option<PathBuf>,
    /// Take only this many of the record's steps
    #[arg(long, value_name = "N", requires = "from")]
    step: Option<usize>,
}

impl PositionArgs {
    /// The match up to the position.
    pub fn replay(&self, game: &Game) -> anyhow::Result<Replay> {
        let Some(path) = &self.from else {
            return Ok(Replay::new(game, Record::default())?);
        };
        let mut record = Record::read(path, None)?;
        if let Some(steps) = self.step {
            record = record.up_to(steps)?;
        }
        Replay::new(game, record)
            .map_err(|error| Refusal(format!("{}: {error}", path.display())).into())
    }
}
