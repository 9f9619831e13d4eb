//! `alphorn match`.

use std::io::{self, Stdout, Write};
use std::ops::ControlFlow;

use alphorn_gdl::{Game, Term};
use alphorn_matches::{Entrant, Narrator, Progress, http};

use super::Answer;
use super::input::{ConditionArgs, Show, entrant, game_name, load_rules};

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
    conditions: ConditionArgs,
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

pub fn run(args: Args) -> anyhow::Result<Answer> {
    let rules = load_rules(&args.game)?;
    let entrants = Entrant::for_roles(&rules, &args.players, entrant)?;
    let entrants: Vec<_> = entrants.iter().collect();
    let conditions = args.conditions.prepare()?;
    let (game, name) = (Game::new(&rules), game_name(&args.game));
    let seed = args.seed.unwrap_or_else(|| rand::random::<u32>().into());
    let narrated = args.matches == 1 && !args.json;
    http::interrupt_on_termination(&conditions.interrupt)?;
    let mut goals = Vec::new();
    for index in
        (0..args.matches).take_while(|&index| index == 0 || !conditions.interrupt.is_raised())
    {
        let mut contest = conditions.of_series(&name, &game, seed, index);
        contest.scramble = args.scramble;
        contest.explain = narrated && contest.tell.hides_moves(&rules);
        let mut narrator = narrated
            .then(|| Narrator::new(io::stdout(), &game, contest.tell, args.show.map(Into::into)));
        let (record, _) = conditions.play(&contest, &entrants, |progress| {
            watch(progress, narrator.as_mut())
        })?;
        match narrator {
            _ if args.json => writeln!(io::stdout(), "{}", record.to_result())?,
            Some(narrator) => narrator.end(&record, &[])?,
            None => writeln!(io::stdout(), "{}: {}", record.id, record.outcome())?,
        }
        goals.push(record.goals);
    }
    if args.matches > 1 && !args.json {
        print_means(&game, &goals)?;
    }
    Ok(match goals.contains(&None) {
        _ if conditions.interrupt.is_raised() => Answer::Interrupted,
        true => Answer::No,
        false => Answer::Yes,
    })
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
