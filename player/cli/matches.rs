//! `alphorn match`.

use std::io::{self, Stdout, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use alphorn_gdl::{Game, Term};
use alphorn_matches::{Entrant, Interrupt, Narrator, Progress, Tell, Terminal, http};
use anyhow::ensure;

use super::Exit;
use super::input::{
    ConditionArgs, PositionArgs, Show, entrant, game_name, load_rules, prepare_folder,
};
use crate::agent::analyst::PlayerAnalyst;

/// Where a person's matches are kept without `--record`.
const PEOPLES_RECORDS: &str = "alphorn-matches";

const EXAMPLES: &str = "\
Examples:
  alphorn match montyhall
  alphorn match tictactoe --player human --player default
  alphorn match connectfour --player default --player random --matches 20 --play-clock 0.2
  alphorn match rules.kif --player my-strategy.pl --player http://127.0.0.1:9147 --record matches";

/// Runs matches on this machine, and shows what each player saw, knew and chose
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A rule sheet, or the name of a built-in game
    game: String,
    /// One for each role but `random`, in role order: default, random, legal, human, a strategy's name
    /// or file, or http://host:port. Options follow commas, as in default,playouts=10000
    #[arg(long = "player", value_name = "P")]
    players: Vec<String>,
    #[command(flatten)]
    conditions: ConditionArgs,
    #[command(flatten)]
    position: PositionArgs,
    /// How many matches to play
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    matches: u64,
    /// Decides the chance moves and the players' random numbers [default: a new one each time]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Give the players the rules under other names
    #[arg(long)]
    scramble: bool,
    /// How a single match is told [default: digest for a hidden game on a board, and else steps]
    #[arg(long, value_name = "WHAT", conflicts_with = "json")]
    show: Option<Show>,
    /// Print one line of JSON for each match
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let rules = load_rules(&args.game)?;
    let mut conditions = args.conditions.prepare()?;
    let read = |player: &str| entrant_or_person(player, &conditions.interrupt, args.json);
    let entrants = Entrant::for_roles(&rules, &args.players, read)?;
    let entrants: Vec<_> = entrants.iter().collect();
    let people = entrants
        .iter()
        .filter(|entrant| entrant.is_person())
        .count();
    let (game, name) = (Game::new(&rules), game_name(&args.game));
    let opening = args.position.replay(&game)?.record;
    ensure!(
        opening.sight.is_none(),
        "the record has one role's view, and not the moves of all"
    );
    if opening.tell == Tell::Moves {
        conditions.tell = Tell::Moves;
    }
    let is_hidden = conditions.tell.hides_moves(&rules);
    if people > 0 && conditions.records.is_none() {
        prepare_folder(conditions.records.insert(PEOPLES_RECORDS.into()))?;
    }
    if people > 1 && is_hidden {
        tracing::warn!(
            "at one terminal each sees the other's secrets; `alphorn play` gives each a page"
        );
    }
    let seed = args.seed.unwrap_or_else(|| rand::random::<u32>().into());
    let narrated = args.matches == 1 && !args.json && people == 0;
    http::interrupt_on_termination(&conditions.interrupt)?;
    let mut goals = Vec::new();
    for index in 0..args.matches {
        let mut contest = conditions.of_series(&name, &game, seed, index);
        contest.scramble = args.scramble;
        contest.explain = narrated && is_hidden;
        contest.opening.clone_from(&opening.moves);
        let mut narrator = narrated
            .then(|| Narrator::new(io::stdout(), &game, contest.tell, args.show.map(Into::into)));
        // Even a warning about another's move would tell a person what their role may not know.
        let (record, file) = conditions.play(&contest, &entrants, |progress| {
            match people > 0 && is_hidden {
                true => ControlFlow::Continue(()),
                false => watch(progress, narrator.as_mut()),
            }
        })?;
        match narrator {
            _ if args.json => writeln!(io::stdout(), "{}", record.to_result())?,
            Some(narrator) => narrator.end(&record, &[])?,
            None => writeln!(io::stdout(), "{}: {}", record.id, record.outcome())?,
        }
        if let Some(file) = file.filter(|_| people > 0) {
            let advice = if record.aborted {
                "--from with that file plays on"
            } else {
                "`alphorn replay` shows it"
            };
            eprintln!("the record is in {}; {advice}", file.display());
        }
        goals.push(record.goals);
        if conditions.interrupt.is_raised() || people > 0 && record.aborted {
            break;
        }
    }
    if args.matches > 1 && !args.json {
        print_means(&game, &goals)?;
    }
    Ok(match goals.contains(&None) && people == 0 {
        _ if conditions.interrupt.is_raised() => Exit::Interrupted,
        true => Exit::No,
        false => Exit::Yes,
    })
}

fn entrant_or_person(player: &str, interrupt: &Interrupt, json: bool) -> anyhow::Result<Entrant> {
    if player.split(',').next() != Some("human") || Path::new("human").is_file() {
        return entrant(player);
    }
    let terminal = Terminal::new(Arc::new(PlayerAnalyst::for_search(None)?), interrupt, json);
    Entrant::parse(player, |_| Ok(Box::new(terminal)))
}

fn watch(progress: &Progress, narrator: Option<&mut Narrator<Stdout>>) -> ControlFlow<()> {
    let Progress {
        record,
        step,
        notes,
        faults,
        ..
    } = progress;
    let index = record.moves.len() - 1;
    for (role, fault) in faults.iter().enumerate() {
        if let Some((fault, made)) = fault.as_ref().zip(record.substitution(index, role)) {
            let cause = if made.reply.is_some() {
                String::new()
            } else {
                format!(" ({fault})")
            };
            tracing::warn!("step {}, {}: {made}{cause}", made.step, made.role);
        }
    }
    match narrator.map(|narrator| narrator.step(record, index, step, notes)) {
        Some(Err(_)) => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    }
}

fn print_means(game: &Game, goals: &[Option<Vec<u8>>]) -> io::Result<()> {
    let ended: Vec<_> = goals.iter().flatten().collect();
    let mean = |(index, role): (usize, &Term)| {
        let total: f64 = ended.iter().map(|goals| f64::from(goals[index])).sum();
        format!("{role} {:.1}", total / ended.len().max(1) as f64)
    };
    let means: Vec<_> = game.rules().roles().iter().enumerate().map(mean).collect();
    writeln!(
        io::stdout(),
        "mean of {} matches: {}",
        ended.len(),
        means.join(", ")
    )
}
