//! Knowledge and play under hidden information, on one thread.
//!
//! `cargo bench --bench fog -- [MODE] [--seconds S] [--start S] [--matches N] [--games DIR] [NAME]...`

mod knowledge;
mod play;

use std::path::PathBuf;
use std::time::Duration;

use alphorn_gdl::{Budget, Game, Role, Rules, decode};
use alphorn_matches::BuiltIn;
use anyhow::Context;
use clap::{Parser, ValueEnum};

#[derive(Clone, Copy, ValueEnum)]
enum Mode {
    /// The time of a step in Wumpus World, early and late in a match
    Wumpus,
    /// Random matches across the corpus: knowledge is checked against the true state
    Truth,
    /// One-player games: the solved value, and the mean score in matches
    Solo,
    /// What a best response gains after the start clock
    Poker,
    /// Matches against a player that averages playouts from sampled states
    Sampler,
    /// Matches against random play, in each seat
    Random,
}

#[derive(Parser)]
struct Args {
    #[arg(value_enum, default_value = "wumpus")]
    mode: Mode,
    /// The sheets or built-in games, if not the mode's own; `all` takes the whole folder
    names: Vec<String>,
    /// The time for a move
    #[arg(long, default_value_t = 0.02)]
    seconds: f64,
    /// The time before the first move [default: 10 for poker, else 0.2]
    #[arg(long)]
    start: Option<f64>,
    /// The matches in each game and seat [default: the mode's own]
    #[arg(long)]
    matches: Option<u64>,
    /// In the mode truth, the seconds after which a game gets no further match
    #[arg(long, default_value_t = 0.5)]
    each: f64,
    /// The folder of GDL-II sheets
    #[arg(long, default_value = "../shared/games/gdl2")]
    games: PathBuf,
    #[arg(long, hide = true)]
    bench: bool,
}

impl Args {
    /// The games that were named, or else these.
    fn games(
        &self,
        usual: &[&str],
    ) -> anyhow::Result<impl Iterator<Item = anyhow::Result<(String, Game)>>> {
        let mut names = self.names.clone();
        if names.is_empty() {
            names.extend(usual.iter().map(|&name| name.to_owned()));
        }
        if names == ["all"] {
            names.clear();
            let files = self
                .games
                .read_dir()?
                .flatten()
                .filter_map(|file| file.file_name().into_string().ok());
            names.extend(files.filter_map(|file| Some(file.strip_suffix(".kif")?.to_owned())));
            names.sort();
        }
        Ok(names
            .into_iter()
            .map(|name| self.load(&name).map(|game| (name, game))))
    }

    fn load(&self, name: &str) -> anyhow::Result<Game> {
        let file =
            std::fs::read(self.games.join(name).with_extension("kif")).map(|bytes| decode(&bytes));
        let built_in = || {
            BuiltIn::find(name)
                .map(|game| game.sheet.to_owned())
                .or(BuiltIn::generate(name))
        };
        let rules = Rules::parse(
            &file
                .ok()
                .or_else(built_in)
                .with_context(|| format!("no game {name}"))?,
        )?;
        let mut budget = Budget::default();
        budget.time = Duration::from_secs(4);
        Ok(Game::compiled(&rules, &budget).unwrap_or_else(|_| Game::interpreted(&rules)))
    }
}

fn players(game: &Game) -> Vec<Role> {
    game.roles()
        .filter(|&role| Some(role) != game.random_role())
        .collect()
}

fn main() -> anyhow::Result<()> {
    let args = Args::parse();
    match args.mode {
        Mode::Wumpus => knowledge::wumpus(&args),
        Mode::Truth => knowledge::truth(&args),
        Mode::Solo => play::solo(&args),
        Mode::Poker => play::poker(&args),
        Mode::Sampler => play::against_sampler(&args),
        Mode::Random => play::against_random(&args),
    }
}
