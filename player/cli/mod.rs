//! The command line: one file a command, each with its `Args` and its `run`.
//!
//! Results go to standard output, progress and warnings to standard error. A command that returns
//! an error exits with status 2, unless the error is an [`input::Refusal`].

mod analyse;
mod bench;
mod check;
mod completions;
mod gamemaster;
mod games;
mod input;
mod manager;
mod matches;
mod perft;
mod plan;
mod play;
mod print;
mod replay;
mod run;
mod serve;
mod solve;
mod theory;
mod tournament;
mod train;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use tracing::level_filters::LevelFilter;

/// A General Game Playing player for GDL and GDL-II.
#[derive(Parser)]
#[command(name = "alphorn", version, after_help = EXAMPLE)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// What to log on standard error: off, error, warn, info, debug or trace
    #[arg(long, global = true, env = "ALPHORN_LOG", value_name = "LEVEL")]
    log: Option<LevelFilter>,
}

const EXAMPLE: &str = "Examples:\n  alphorn match wumpus --player hunter\n  alphorn play";

#[derive(Subcommand)]
enum Command {
    Check(check::Args),
    Print(print::Args),
    Serve(serve::Args),
    Match(matches::Args),
    Play(play::Args),
    Analyse(analyse::Args),
    Solve(solve::Args),
    Replay(replay::Args),
    Tournament(tournament::Args),
    Train(train::Args),
    Manager(manager::Args),
    Gamemaster(gamemaster::Args),
    Theory(theory::Args),
    Games(games::Args),
    Run(run::Args),
    Plan(plan::Args),
    Bench(bench::Args),
    Perft(perft::Args),
    Completions(completions::Args),
}

impl Command {
    fn run(self) -> anyhow::Result<Exit> {
        match self {
            Command::Check(args) => check::run(args),
            Command::Print(args) => print::run(args),
            Command::Serve(args) => serve::run(args),
            Command::Match(args) => matches::run(args),
            Command::Play(args) => play::run(args),
            Command::Analyse(args) => analyse::run(args),
            Command::Solve(args) => solve::run(args),
            Command::Gamemaster(args) => gamemaster::run(args),
            Command::Replay(args) => replay::run(args),
            Command::Tournament(args) => tournament::run(args),
            Command::Train(args) => train::run(args),
            Command::Manager(args) => manager::run(args),
            Command::Theory(args) => theory::run(args),
            Command::Games(args) => games::run(args),
            Command::Run(args) => run::run(args),
            Command::Plan(args) => plan::run(args),
            Command::Bench(args) => bench::run(args),
            Command::Perft(args) => perft::run(args),
            Command::Completions(args) => completions::run(args),
        }
    }

    /// Servers tell what they do. The other commands have their output for that.
    fn log_level(&self) -> LevelFilter {
        match self {
            Command::Serve(_) | Command::Manager(_) | Command::Play(_) | Command::Gamemaster(_) => {
                LevelFilter::INFO
            }
            _ => LevelFilter::WARN,
        }
    }
}

/// How a command that ran to its end exits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    /// Status 0.
    Yes = 0,
    /// Status 1: an invalid sheet, an illegal record, a failed goal.
    No = 1,
    /// The status of a process that Ctrl-C has ended.
    Interrupted = 130,
}

/// Runs the command that the process's arguments name.
pub fn run_command_line() -> ExitCode {
    ExitCode::from(run_command(std::env::args_os()))
}

/// Sends the log to standard error from now on, unless it goes somewhere already.
pub fn start_logging(level: LevelFilter) {
    let logger = tracing_subscriber::fmt()
        .with_max_level(level)
        .with_writer(io::stderr)
        .with_ansi(io::stderr().is_terminal())
        .with_target(false);
    logger.try_init().ok();
}

/// Runs a command line, with the program's name first, and gives its exit status. Wrong usage ends the process.
pub fn run_command(arguments: impl IntoIterator<Item = std::ffi::OsString>) -> u8 {
    let cli = Cli::parse_from(arguments);
    start_logging(cli.log.unwrap_or(cli.command.log_level()));
    match cli.command.run() {
        Ok(answer) => answer as u8,
        Err(error) if is_broken_pipe(&error) => 0,
        Err(error) => {
            eprintln!("error: {error:#}");
            let refused = error.is::<input::Refusal>();
            if refused { Exit::No as u8 } else { 2 }
        }
    }
}

/// Whether the reader of the output has left, as `head` does.
fn is_broken_pipe(error: &anyhow::Error) -> bool {
    let cause = error.downcast_ref::<io::Error>();
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
