//! `alphorn tournament`.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::OnceLock;

use anyhow::{bail, ensure};

use super::Answer;
use super::input::{game_name, load_rules, prepare_folder, threads};
use super::play::Conditions;
use crate::entrant::Entrant;
use crate::ratings::Sprt;
use crate::tournament::{Plan, PlannedGame, Report, Results, Shard, Tournament};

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
    #[arg(long, default_value_t = 5, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    rounds: u32,
    #[command(flatten)]
    conditions: Conditions,
    /// How many matches run at once
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = threads())]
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

pub fn run(args: Args) -> anyhow::Result<Answer> {
    let results = if args.merge.is_empty() {
        let tournament = prepare(&args)?;
        let mut results = Results::open(tournament.plan.clone(), args.results.as_deref())?;
        tournament.run(
            tournament.plan.fixtures(args.rounds, args.shard),
            &mut results,
        )?;
        results
    } else {
        Results::merge(&args.merge, args.results.as_deref())?
    };
    let report = Report::new(&results, args.discard_errors, args.sprt);
    if args.json {
        writeln!(io::stdout(), "{}", report.to_json())?;
    } else {
        write!(io::stdout(), "{report}")?;
    }
    Ok(if report.verdict() == Some(false) {
        Answer::No
    } else {
        Answer::Yes
    })
}

fn prepare(args: &Args) -> anyhow::Result<Tournament> {
    let conditions = &args.conditions;
    let clocks = conditions.clocks();
    let entrants = args
        .players
        .iter()
        .map(|player| Entrant::parse(player))
        .collect::<anyhow::Result<Vec<_>>>()?;
    let mut names = HashSet::new();
    for entrant in &entrants {
        entrant.clocks(clocks)?;
        ensure!(
            names.insert(&entrant.name),
            "{0} is entered twice; call one otherwise, as in {0},name=other",
            entrant.name
        );
    }
    ensure!(
        args.sprt.is_none() || entrants.len() == 2,
        "--sprt compares exactly two players"
    );
    let (mut games, mut planned) = (Vec::new(), Vec::new());
    for game in &args.games {
        let rules = load_rules(game)?;
        let entry = PlannedGame::new(game_name(game), &rules);
        ensure!(
            entry.seats == 1 || entrants.len() > 1,
            "{game} needs a second --player"
        );
        if let Some(address) = entrants
            .iter()
            .find_map(Entrant::address)
            .filter(|_| entry.seats > 2)
        {
            bail!(
                "in {game} one player takes several seats, which {address} cannot; use `alphorn manager`"
            );
        }
        planned.push(entry);
        games.push((rules, OnceLock::new()));
    }
    conditions
        .record
        .as_deref()
        .map(prepare_folder)
        .transpose()?;
    Ok(Tournament {
        plan: Plan {
            games: planned,
            players: entrants
                .iter()
                .map(|entrant| entrant.name.clone())
                .collect(),
            clocks: [clocks.start, clocks.play].map(|clock| clock.as_secs_f64()),
            threads: conditions.threads,
            max_steps: conditions.max_steps,
            seed: args.seed,
            tell: conditions.tell,
        },
        games,
        entrants,
        clocks,
        jobs: args.jobs,
        records: conditions.record.clone(),
        test: args.sprt,
        discard_errors: args.discard_errors,
    })
}
