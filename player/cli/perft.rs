//! `alphorn perft`: counts of move sequences, by which reasoners are compared.

use std::io::{self, Write};

use super::bench::EngineArgs;
use super::{Exit, input};

/// Count the joint-move sequences of each length
#[derive(clap::Args)]
#[command(
    after_help = "Line N is the count at length N. A terminal state has no successors.\n\n\
    Example:\n  alphorn perft tictactoe 9"
)]
pub struct Args {
    /// A rule sheet, or the name of a built-in game
    game: String,
    /// The greatest length
    depth: u16,
    #[command(flatten)]
    engine: EngineArgs,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let game = args
        .engine
        .game(&args.game, &input::load_rules(&args.game)?)?;
    let mut counts = game.machine().perft(game.initial(), args.depth.into());
    anyhow::ensure!(
        !counts.contains(&u128::MAX),
        "the counts pass 2^128; choose a smaller depth"
    );
    counts.resize(args.depth.into(), 0);
    if counts.is_empty() {
        // The one sequence of no moves.
        counts.push(1);
    }
    let mut out = io::stdout().lock();
    counts
        .iter()
        .try_for_each(|count| writeln!(out, "{count}"))?;
    Ok(Exit::Yes)
}
