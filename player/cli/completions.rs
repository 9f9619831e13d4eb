//! `alphorn completions`.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Exit};

/// Prints a script that completes alphorn's commands in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(alphorn completions bash)")]
pub struct Args {
    /// The shell
    shell: Shell,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "alphorn", &mut script);
    io::stdout().write_all(&script)?;
    Ok(Exit::Yes)
}
