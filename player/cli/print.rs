//! `alphorn print`: a sheet in either spelling.

use std::io::{self, Write};

use alphorn_gdl::Syntax;

use super::input::Refusal;
use super::{Exit, input};

/// Print a rule sheet in KIF or in the infix spelling
#[derive(clap::Args)]
#[command(
    after_help = "Comments are left out.\n\nExample:\n  alphorn print tictactoe --syntax infix"
)]
pub struct Args {
    /// A rule sheet in either spelling, or the name of a built-in game
    game: String,
    /// The spelling to print in
    #[arg(long, value_enum, default_value = "kif")]
    syntax: Spelling,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Spelling {
    Kif,
    Infix,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let syntax = match args.syntax {
        Spelling::Kif => Syntax::Kif,
        Spelling::Infix => Syntax::Infix,
    };
    let text = input::read_sheet(&args.game)?;
    let printed = alphorn_gdl::print(&text, syntax)
        .map_err(|error| Refusal(format!("{}: {error}", args.game)))?;
    io::stdout().lock().write_all(printed.as_bytes())?;
    Ok(Exit::Yes)
}
