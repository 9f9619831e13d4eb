//! `alphorn analyse`.

use std::io::{self, Write};
use std::time::Duration;

use alphorn_gdl::Game;
use alphorn_matches::{Board, Tell};

use super::Exit;
use super::input::{PositionArgs, find_role, load_rules, seconds, threads};
use crate::agent::analyst::PlayerAnalyst;

const EXAMPLES: &str = "\
Examples:
  alphorn analyse tictactoe
  alphorn analyse connectfour --from match.json --step 12 --seconds 10
  alphorn analyse kriegtictactoe --from match.json --role oplayer --json";

/// Values every legal move in a position, with its main line
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, visible_alias = "analyze")]
pub struct Args {
    /// A rule sheet, or the name of a built-in game
    game: String,
    #[command(flatten)]
    position: PositionArgs,
    /// Whose moves, from what it knows [default: the first role that has a choice]
    #[arg(long, value_name = "R")]
    role: Option<String>,
    /// How long to search, unless all is proven sooner
    #[arg(long, default_value = "3", value_name = "S", value_parser = seconds)]
    seconds: Duration,
    /// How many threads search [default: all cores]
    #[arg(long, value_name = "N", value_parser = threads())]
    threads: Option<usize>,
    /// What the roles of a GDL-II game have been told [default: as in the record, or else percepts]
    #[arg(long, value_name = "moves|percepts")]
    tell: Option<Tell>,
    /// Print one line of JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let rules = load_rules(&args.game)?;
    let role = args
        .role
        .as_deref()
        .map(|name| find_role(&rules, name))
        .transpose()?;
    let mut replay = args.position.replay(&Game::new(&rules))?;
    replay.record.tell = args.tell.unwrap_or(replay.record.tell);
    let analysis = replay.analyse(
        role,
        &PlayerAnalyst::for_search(args.threads)?,
        args.seconds,
    )?;
    let mut out = io::stdout().lock();
    if args.json {
        writeln!(out, "{}", analysis.to_json())?;
        return Ok(Exit::Yes);
    }
    let states = &replay.record.states;
    match states
        .last()
        .filter(|_| !replay.record.tell.hides_moves(&rules))
    {
        Some(state) => writeln!(out, "{}", Board::new(&replay.game, states).draw(state))?,
        None => writeln!(out, "From what {} has seen:\n", analysis.role)?,
    }
    write!(out, "{analysis}")?;
    Ok(Exit::Yes)
}
