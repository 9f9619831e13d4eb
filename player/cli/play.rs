//! `alphorn match`.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

use alphorn_gdl::{Game, Term};
use alphorn_matches::{Clocks, Match, Progress, Record, Tell};
use anyhow::{Context, ensure};
use serde_json::{Value, json};

use super::Answer;
use super::input::{game_name, load_rules, prepare_folder, seconds, threads};
use super::narrate::Narrator;
use crate::entrant::{self, Entrant, derive_seed};

const EXAMPLES: &str = "\
Examples:
  alphorn match montyhall
  alphorn match connectfour --player default --player random --matches 20 --play-clock 0.2
  alphorn match rules.kif --player my-strategy.pl --player http://127.0.0.1:9147 --record matches";

/// Runs matches on this machine, and shows what each player saw, knew and chose
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A rule sheet, or the name of a built-in game
    game: String,
    /// One for each role but `random`, in role order: default, random, legal, a strategy's name or
    /// file, or http://host:port. Options follow commas, as in default,playouts=10000
    #[arg(long = "player", value_name = "P")]
    players: Vec<String>,
    #[command(flatten)]
    conditions: Conditions,
    /// How many matches to play
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    matches: u64,
    /// Decides the chance moves and the players' random numbers [default: a new one each time]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Give the players the rules under other names
    #[arg(long)]
    scramble: bool,
    /// Print one line of JSON for each match
    #[arg(long)]
    json: bool,
}

/// What `match` and `tournament` have in common.
#[derive(clap::Args)]
pub struct Conditions {
    /// The seconds that a player has to prepare
    #[arg(long, default_value = "2", value_name = "S", value_parser = seconds)]
    start_clock: Duration,
    /// The seconds that a player has for each move
    #[arg(long, default_value = "1", value_name = "S", value_parser = seconds)]
    play_clock: Duration,
    /// How many threads each player searches with [default: its share of the cores]
    #[arg(long, value_name = "N", value_parser = threads())]
    pub threads: Option<usize>,
    /// What the roles of a GDL-II game are told: their percepts, or all moves as in ggp-base
    #[arg(long, default_value = "percepts", value_name = "moves|percepts")]
    pub tell: Tell,
    /// Abort a match that has not ended after this many steps
    #[arg(long, default_value_t = Match::MAX_STEPS, value_name = "N")]
    pub max_steps: usize,
    /// Write each match's record to this folder
    #[arg(long, value_name = "DIR")]
    pub record: Option<PathBuf>,
}

impl Conditions {
    pub fn clocks(&self) -> Clocks {
        Clocks {
            start: self.start_clock,
            play: self.play_clock,
        }
    }
}

pub fn run(args: Args) -> anyhow::Result<Answer> {
    let rules = load_rules(&args.game)?;
    let entrants = entrants(&args.players, rules.roles())?;
    let conditions = &args.conditions;
    conditions
        .record
        .as_deref()
        .map(prepare_folder)
        .transpose()?;
    let game = Game::new(&rules);
    let name = game_name(&args.game);
    let seed = args.seed.unwrap_or_else(|| rand::random::<u32>().into());
    let narrated = args.matches == 1 && !args.json;
    let mut records = Vec::new();
    for index in 0..args.matches {
        let mut contest = Match::new(
            &format!("{name}-{seed}-{}", index + 1),
            &game,
            conditions.clocks(),
        );
        contest.game_name = Some(name.clone());
        contest.seed = derive_seed(seed, index);
        contest.scramble = args.scramble;
        contest.explain = narrated && conditions.tell.hides_moves(&rules);
        contest.tell = conditions.tell;
        contest.max_steps = conditions.max_steps;
        let entrants: Vec<_> = entrants.iter().collect();
        let seats = entrant::seats(
            &entrants,
            contest.clocks,
            conditions.threads,
            1,
            contest.seed,
        )?;
        let mut narrator = narrated.then(|| Narrator::new(&game, &[]));
        let record = contest.run(seats, |progress| watch(progress, narrator.as_mut()));
        if let Some(folder) = &conditions.record {
            record
                .save(folder)
                .with_context(|| format!("cannot write to {}", folder.display()))?;
        }
        match narrator {
            _ if args.json => writeln!(io::stdout(), "{}", result(&record))?,
            Some(narrator) => narrator.end(&record, &[])?,
            None => writeln!(io::stdout(), "{}: {}", record.id, record.outcome())?,
        }
        records.push((record.goals, record.roles));
    }
    if args.matches > 1 && !args.json {
        print_means(&records)?;
    }
    let all_ended = records.iter().all(|(goals, _)| goals.is_some());
    Ok(if all_ended { Answer::Yes } else { Answer::No })
}

fn entrants(players: &[String], roles: &[Term]) -> anyhow::Result<Vec<Entrant>> {
    let roles: Vec<_> = roles
        .iter()
        .map(Term::to_string)
        .filter(|role| role != "random")
        .collect();
    if players.is_empty() {
        return Ok(vec![Entrant::parse("default")?; roles.len()]);
    }
    ensure!(
        players.len() == roles.len(),
        "give one --player for each of the roles {}, or none; there are {}",
        roles.join(", "),
        players.len()
    );
    players
        .iter()
        .map(|player| Entrant::parse(player))
        .collect()
}

fn watch(progress: &Progress, narrator: Option<&mut Narrator>) -> ControlFlow<()> {
    let Progress { record, faults, .. } = progress;
    for (role, fault) in record.roles.iter().zip(*faults) {
        if let Some(fault) = fault {
            tracing::warn!(
                "step {}, {role}: {fault}; a random move is made for it",
                record.moves.len()
            );
        }
    }
    match narrator.map(|narrator| narrator.step(record.moves.len(), progress.step, progress.notes))
    {
        Some(Err(_)) => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    }
}

fn result(record: &Record) -> Value {
    let texts = |moves: &Vec<Term>| moves.iter().map(Term::to_string).collect::<Value>();
    let goal = |role: usize| record.goals.as_ref().map(|goals| goals[role]);
    json!({
        "id": record.id,
        "roles": record.roles,
        "players": record.players,
        "goals": (0..record.roles.len()).map(goal).collect::<Value>(),
        "moves": record.moves.iter().map(texts).collect::<Value>(),
        "errors": record.error_counts(),
    })
}

fn print_means(records: &[(Option<Vec<u8>>, Vec<String>)]) -> io::Result<()> {
    let ended: Vec<_> = records
        .iter()
        .filter_map(|(goals, _)| goals.as_ref())
        .collect();
    let mean = |(index, role): (usize, &String)| {
        let total: f64 = ended.iter().map(|goals| f64::from(goals[index])).sum();
        format!("{role} {:.1}", total / ended.len().max(1) as f64)
    };
    let means: Vec<_> = records[0].1.iter().enumerate().map(mean).collect();
    writeln!(
        io::stdout(),
        "mean of {} matches: {}",
        ended.len(),
        means.join(", ")
    )
}
