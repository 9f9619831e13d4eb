//! Knowledge and play under hidden information, on one thread.
//!
//! `cargo bench --bench fog -- [MODE] [--seconds S] [--start S] [--matches N] [--games DIR] [NAME]...`

mod equilibrium;
#[path = "../games/mod.rs"]
mod games;
mod knowledge;
#[path = "../games/padded.rs"]
mod padded;
mod play;

use std::time::Duration;

use alphorn::search::{HiddenSearcher, Limits, Resources};
use alphorn_gdl::{Budget, Game, Role, Rules};
use clap::{Parser, ValueEnum};

#[derive(Clone, Copy, ValueEnum)]
enum Mode {
    /// The time of a step in Wumpus World, early and late in a match
    Wumpus,
    /// Random matches in many games: knowledge is checked against the true state
    Truth,
    /// One-player games: the solved value, and the mean score in matches
    Solo,
    /// What a best response gains after the start clock
    Poker,
    /// The online player's score against an exact best response to it
    Exploit,
    /// The chances of its moves in padded games, beside the equilibrium's; names pick among the rows
    Padded,
    /// Matches against a player that averages playouts from sampled states
    Sampler,
    /// Matches against random play, in each seat
    Random,
}

#[derive(Parser)]
struct Args {
    #[arg(value_enum, default_value = "wumpus")]
    mode: Mode,
    #[command(flatten)]
    games: games::Games,
    /// The time for a move
    #[arg(long, default_value_t = 0.02)]
    seconds: f64,
    /// The time before the first move [default: 10 for poker, else 0.2]
    #[arg(long)]
    start: Option<f64>,
    /// The playouts before the first move, in place of that time
    #[arg(long, conflicts_with = "start")]
    start_playouts: Option<u64>,
    /// The matches in each game and seat [default: the mode's own]
    #[arg(long)]
    matches: Option<u64>,
    /// In the mode truth, the seconds after which a game gets no further match
    #[arg(long, default_value_t = 0.5)]
    each: f64,
    /// In the mode exploit, the player thinks only where its own moves lead with this chance at least
    #[arg(long, default_value_t = 0.2)]
    reach: f64,
    /// In the mode exploit, the place of the role, from 1 [default: each]
    #[arg(long)]
    seat: Option<usize>,
    /// Set a search parameter; may be given several times
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
}

impl Args {
    /// A searcher that has had its start clock.
    fn prepared(&self, game: &Game, role: Role, seed: u64) -> anyhow::Result<HiddenSearcher> {
        let mut resources = Resources::default();
        (resources.threads, resources.seed) = (1, seed);
        for setting in &self.set {
            resources.parameters.assign(setting)?;
        }
        let usual = if matches!(self.mode, Mode::Poker) {
            10.0
        } else {
            0.2
        };
        let mut searcher = HiddenSearcher::new(game, role, &resources);
        let time = play::for_seconds(self.start.unwrap_or(usual));
        searcher.prepare(&self.start_playouts.map_or(time, Limits::for_playouts));
        Ok(searcher)
    }

    /// The games that were asked for, or else these, each compiled when its turn comes.
    fn games(&self, usual: &[&str]) -> anyhow::Result<impl Iterator<Item = (String, Game)>> {
        let suits = |rules: &Rules| {
            let players = rules
                .roles()
                .iter()
                .filter(|role| role.to_string() != "random")
                .count();
            rules.is_gdl2()
                && match self.mode {
                    Mode::Solo => players == 1,
                    Mode::Poker | Mode::Exploit | Mode::Sampler => players > 1,
                    _ => true,
                }
        };
        let compile = |(name, rules): (String, Rules)| {
            let mut budget = Budget::default();
            budget.time = Duration::from_secs(4);
            (
                name,
                Game::compiled(&rules, &budget).unwrap_or_else(|_| Game::interpreted(&rules)),
            )
        };
        Ok(self.games.load(usual, suits)?.into_iter().map(compile))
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
        Mode::Exploit => equilibrium::guarantees(&args),
        Mode::Padded => equilibrium::mixing(&args),
        Mode::Sampler => play::against_sampler(&args),
        Mode::Random => play::against_random(&args),
    }
}
