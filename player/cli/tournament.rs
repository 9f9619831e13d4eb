//! `alphorn tournament`.

use std::io::{self, Write};
use std::path::PathBuf;

use alphorn_matches::tournament::{
    MAX_ROUNDS, Shard, Sprt, Standings, Tournament, TournamentResults,
};
use alphorn_matches::{Interrupt, http};
use indicatif::{ProgressBar, ProgressStyle};

use super::Exit;
use super::input::{ConditionArgs, entrant, game_name, jobs, load_rules};

const EXAMPLES: &str = "\
Examples:
  alphorn tournament connectfour bidding --player default --player random --play-clock 0.1
  alphorn tournament *.kif --player new.pl --player default --rounds 500 --sprt 0,30 --results new.jsonl
  alphorn tournament *.kif --player a.pl --player b.pl --shard 3/8 --results part3.jsonl
  alphorn tournament --merge part*.jsonl";

/// Plays a round robin with seats swapped, and rates the players
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Rule sheets, or names of built-in games
    #[arg(value_name = "GAME", required_unless_present = "merge")]
    games: Vec<String>,
    /// A player as in `alphorn match`, such as default,playouts=10000,name=quick
    #[arg(long = "player", value_name = "P", required_unless_present = "merge")]
    players: Vec<String>,
    /// How often each pair meets in each game and seating
    #[arg(long, default_value_t = 5, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_ROUNDS)))]
    rounds: u32,
    #[command(flatten)]
    conditions: ConditionArgs,
    /// How many matches run at once
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = jobs())]
    jobs: usize,
    /// Decides the chance moves and the players' random numbers
    #[arg(long, default_value_t = 0, value_name = "S")]
    seed: u64,
    /// Save results to this file as they come, and resume from it
    #[arg(long, value_name = "FILE")]
    results: Option<PathBuf>,
    /// Play only the I-th of N parts, counted from 1
    #[arg(long, default_value = "1/1", value_name = "I/N")]
    shard: Shard,
    /// Play nothing, and report on these results files together
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["games", "players"])]
    merge: Vec<PathBuf>,
    /// Stop once it is clear whether the first of two players is ELO1 or only ELO0 stronger
    #[arg(long, value_name = "ELO0,ELO1", value_parser = sprt, allow_hyphen_values = true)]
    sprt: Option<Sprt>,
    /// Leave out the matches in which a reply was illegal, late or missing
    #[arg(long)]
    discard_errors: bool,
    /// Print the report as one line of JSON
    #[arg(long)]
    json: bool,
    /// Print the standings as CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

fn sprt(text: &str) -> Result<Sprt, &'static str> {
    let elo = |text: &str| text.parse::<f64>().ok().filter(|elo| elo.is_finite());
    match text
        .split_once(',')
        .and_then(|(low, high)| elo(low).zip(elo(high)))
    {
        Some((low, high)) if low < high => Ok(Sprt { elo: [low, high] }),
        _ => Err("expected two Elo differences, the lower first, such as 0,30"),
    }
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let interrupt = Interrupt::default();
    let results = match args.merge.is_empty() {
        true => play(&args, &interrupt)?,
        false => TournamentResults::merge(&args.merge, args.results.as_deref())?,
    };
    let standings = Standings::new(&results, args.discard_errors, args.sprt);
    match (args.json, args.csv) {
        (true, _) => writeln!(io::stdout(), "{}", standings.to_json())?,
        (_, true) => write!(io::stdout(), "{}", standings.to_csv())?,
        _ => write!(io::stdout(), "{standings}")?,
    }
    results
        .gaps()
        .iter()
        .for_each(|gap| tracing::warn!("{gap}"));
    if interrupt.is_raised() {
        tracing::warn!("interrupted: these are the standings so far");
        return Ok(Exit::Interrupted);
    }
    Ok(if standings.verdict() == Some(false) {
        Exit::No
    } else {
        Exit::Yes
    })
}

fn play(args: &Args, interrupt: &Interrupt) -> anyhow::Result<TournamentResults> {
    let entrants = args
        .players
        .iter()
        .map(|player| entrant(player))
        .collect::<anyhow::Result<_>>()?;
    let load = |game: &String| Ok((game_name(game), load_rules(game)?));
    let games = args.games.iter().map(load).collect::<anyhow::Result<_>>()?;
    let mut conditions = args.conditions.prepare()?;
    conditions.jobs = args.jobs;
    conditions.interrupt = interrupt.clone();
    let mut tournament = Tournament::new(games, entrants, conditions, args.seed)?;
    if let Some(test) = args.sprt {
        tournament.stop_by(test, args.discard_errors)?;
    }
    http::interrupt_on_termination(interrupt)?;
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} matches, {eta} left  {msg}")?;
    let bar = ProgressBar::no_length().with_style(style);
    let show = |results: &TournamentResults, done: usize, total: usize| {
        bar.set_position(done as u64);
        // The matches of an earlier run say nothing of the pace.
        if bar.length().is_none() {
            bar.set_length(total as u64);
            bar.reset_eta();
        }
        if !bar.is_hidden() {
            bar.set_message(Standings::new(results, args.discard_errors, args.sprt).headline());
        }
    };
    let results = tournament.run(args.rounds, args.shard, args.results.as_deref(), show);
    bar.finish_and_clear();
    results
}
