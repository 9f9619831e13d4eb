//! `alphorn gamemaster`.

use std::path::{Path, PathBuf};

use alphorn_matches::{Gamemaster, http, write_atomically};
use anyhow::Context;

use super::Exit;
use super::input::{entrant, protect_inputs};

/// Plays under Stanford's Gamemaster, through a page that sits beside its manager's
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  alphorn gamemaster --name ada --page gamemaster/players/ada.html"
)]
pub struct Args {
    /// The player's name in Gamemaster
    #[arg(long, default_value = "alphorn")]
    name: String,
    /// The strategy that chooses the moves, with options as in `alphorn match`
    #[arg(long, default_value = "default", value_name = "P")]
    player: String,
    /// Write the page to this file, which must be served from the same address as the manager's
    #[arg(long, value_name = "FILE")]
    page: Option<PathBuf>,
    /// The port on which the page reaches this player; 0 takes any free one
    #[arg(long, default_value_t = 9142)]
    port: u16,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let player = Gamemaster::new(&args.name, &entrant(&args.player)?)?;
    if let Some(file) = &args.page {
        protect_inputs(file, args.player.split(',').map(Path::new))?;
    }
    http::runtime()?.block_on(async {
        let end = http::termination()?;
        let listener = http::listen("127.0.0.1", args.port).await?;
        let address = format!("http://{}", listener.local_addr()?);
        match &args.page {
            Some(file) => write_atomically(file, player.page(&address).as_bytes())
                .with_context(|| format!("cannot write {}", file.display()))?,
            None => tracing::info!(
                "save that page beside Gamemaster's, or give --page, and open it from there"
            ),
        }
        player.serve(listener, &address, end).await;
        Ok(Exit::Yes)
    })
}
