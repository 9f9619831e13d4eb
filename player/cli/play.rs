//! `alphorn play`.

use std::path::PathBuf;
use std::sync::Arc;

use alphorn_matches::web::{Site, SiteSettings};
use alphorn_matches::{Record, http};

use super::Exit;
use super::games::CacheArgs;
use super::input::{entrant, game_name, load_rules, prepare_folder, threads};
use crate::agent::analyst::PlayerAnalyst;

const EXAMPLES: &str = "\
Examples:
  alphorn play
  alphorn play rules.kif --player my-strategy.pl --record matches
  alphorn play --from matches/tictactoe-1-1.json";

/// Serves pages on which you play against it in the browser, and analyse matches
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Rule sheets to offer before the built-in games
    #[arg(value_name = "GAME")]
    games: Vec<String>,
    /// An opponent to offer before default and random, as in `alphorn match`
    #[arg(long = "player", value_name = "P")]
    players: Vec<String>,
    /// Also print the address at which this record is analysed. Its rules are the first GAME, or its own
    #[arg(long, value_name = "RECORD")]
    from: Option<PathBuf>,
    /// The address to listen on; 0.0.0.0 lets other machines in, with no password
    #[arg(long, default_value = "127.0.0.1")]
    host: String,
    /// The port; 0 takes any free one
    #[arg(long, default_value_t = 9141)]
    port: u16,
    /// How many threads an opponent or an analysis searches with [default: all cores]
    #[arg(long, value_name = "N", value_parser = threads())]
    threads: Option<usize>,
    /// Write each match's record to this folder
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,
    #[command(flatten)]
    cache: CacheArgs,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let load = |game: &String| Ok((game_name(game), load_rules(game)?));
    let games: Vec<_> = args.games.iter().map(load).collect::<anyhow::Result<_>>()?;
    let first_rules = games.first().map(|(_, rules)| rules.clone());
    let usual = ["default", "random"]
        .into_iter()
        .filter(|name| !args.players.iter().any(|player| player == name));
    let opponents = args.players.iter().map(String::as_str).chain(usual);
    args.record.as_deref().map(prepare_folder).transpose()?;
    let site = Site::new(SiteSettings {
        games,
        opponents: opponents.map(entrant).collect::<anyhow::Result<_>>()?,
        threads: args.threads,
        records: args.record,
        analyst: Arc::new(PlayerAnalyst::for_search(args.threads)?),
    });
    let open = |path: &PathBuf| {
        let mut record = Record::read(path, None)?;
        let rules = match first_rules {
            Some(rules) => rules,
            None => record.find_rules(&path.display().to_string(), || args.cache.open())?,
        };
        site.add_record(&record, &rules)
    };
    let analysis = args.from.as_ref().map(open).transpose()?;
    http::runtime()?.block_on(async {
        let end = http::termination()?;
        let listener = http::listen(&args.host, args.port).await?;
        match analysis {
            Some(path) => println!("the record is at http://{}{path}", listener.local_addr()?),
            None => tracing::info!("open that address in a browser; Ctrl-C ends the server"),
        }
        site.serve(listener, end).await;
        Ok(Exit::Yes)
    })
}
