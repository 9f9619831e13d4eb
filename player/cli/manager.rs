//! `alphorn manager`.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use alphorn_gdl::Game;
use alphorn_matches::manager::{Manager, ManagerSettings, Member};
use alphorn_matches::{BuiltIn, Clocks, Match, Tell, http};

use super::Exit;
use super::input::{game_name, jobs, load_rules, prepare_folder, seconds};
use crate::agent::analyst::PlayerAnalyst;

const EXAMPLES: &str = "\
Example:
  alphorn manager connectfour kriegtictactoe --token secret --player sancho=127.0.0.1:9150
  alphorn serve --register http://127.0.0.1:9140 --token secret --name ada";

/// Runs matches among the players that register, and shows standings and replays on a web page
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Rule sheets, or names of built-in games [default: all built-in games]
    #[arg(value_name = "GAME")]
    games: Vec<String>,
    /// The address to listen on; 0.0.0.0 lets other machines in
    #[arg(long, default_value = "127.0.0.1")]
    host: String,
    /// The port; 0 takes any free one
    #[arg(long, default_value_t = 9140)]
    port: u16,
    /// The folder for players, records and the token
    #[arg(long, default_value = "alphorn-manager")]
    dir: PathBuf,
    /// What a player must know to register [default: a random one, kept in DIR/token]
    #[arg(long, env = "ALPHORN_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// Enter a player of GDL by its address
    #[arg(long = "player", value_name = "NAME=HOST:PORT")]
    players: Vec<String>,
    /// Enter a player that also speaks GDL-II, in the Dresden form
    #[arg(long = "gdl2-player", value_name = "NAME=HOST:PORT")]
    gdl2_players: Vec<String>,
    /// The whole seconds that a player has to prepare
    #[arg(long, default_value_t = 20, value_name = "S")]
    start_clock: u32,
    /// The whole seconds that a player has for each move
    #[arg(long, default_value_t = 5, value_name = "S")]
    play_clock: u32,
    /// The seconds that a person has for each move
    #[arg(long, default_value = "60", value_name = "S", value_parser = seconds)]
    human_clock: Duration,
    /// Give the players the rules under other names
    #[arg(long)]
    scramble: bool,
    /// What the roles of a GDL-II game are told: their percepts, or all moves as in ggp-base
    #[arg(long, default_value = "percepts", value_name = "moves|percepts")]
    tell: Tell,
    /// Let a random player take the seats that nobody is available for
    #[arg(long)]
    fill: bool,
    /// How many matches run at once
    #[arg(long, default_value_t = 16, value_name = "N", value_parser = jobs())]
    jobs: usize,
    /// The seconds between looks for available players
    #[arg(long, default_value = "2", value_name = "S", value_parser = seconds)]
    pause: Duration,
    /// End once the folder holds this many matches
    #[arg(long, value_name = "N")]
    matches: Option<usize>,
    /// Abort a match that has not ended after this many steps
    #[arg(long, default_value_t = Match::MAX_STEPS, value_name = "N")]
    max_steps: usize,
}

pub fn run(mut args: Args) -> anyhow::Result<Exit> {
    if args.games.is_empty() {
        args.games
            .extend(BuiltIn::ALL.iter().map(|game| game.name.to_owned()));
    }
    let plain = args
        .players
        .iter()
        .map(|player| Member::parse(player, false));
    let members = plain.chain(
        args.gdl2_players
            .iter()
            .map(|player| Member::parse(player, true)),
    );
    let members = members.collect::<anyhow::Result<_>>()?;
    let load = |game: &String| Ok((game_name(game), Game::new(&load_rules(game)?)));
    let games = args.games.iter().map(load).collect::<anyhow::Result<_>>()?;
    prepare_folder(&args.dir)?;
    let settings = ManagerSettings {
        folder: args.dir,
        games,
        clocks: Clocks {
            start: Duration::from_secs(args.start_clock.into()),
            play: Duration::from_secs(args.play_clock.into()),
        },
        human_clock: args.human_clock,
        scramble: args.scramble,
        tell: args.tell,
        fill: args.fill,
        concurrent: args.jobs,
        pause: args.pause.max(Duration::from_millis(10)),
        matches: args.matches,
        max_steps: args.max_steps,
        token: args.token,
        analyst: Arc::new(PlayerAnalyst::default()),
    };
    let manager = Manager::open(settings, members)?;
    http::runtime()?.block_on(async {
        let end = http::termination()?;
        manager
            .serve(http::listen(&args.host, args.port).await?, end)
            .await;
        Ok(Exit::Yes)
    })
}
