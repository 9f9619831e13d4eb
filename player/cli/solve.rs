//! `alphorn solve`.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Percept, Term};
use alphorn_matches::Tell;
use serde_json::{Map, Value, json};

use super::Exit;
use super::input::{load_rules, seconds, threads};
use crate::search::{GameSolution, Resources, SolvedChoice, solve_game};

const EXAMPLES: &str = "\
Examples:
  alphorn solve kuhn
  alphorn solve tictactoe --json
  alphorn solve kriegtictactoe --seconds 60";

/// How many choices of each player are listed in text, and in JSON.
const CHOICES: (usize, usize) = (12, 10_000);

/// Finds a game's value for each role, a strategy, and how far that can be exploited
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A rule sheet, or the name of a built-in game
    game: String,
    /// How long to work, unless the game is solved sooner
    #[arg(long, default_value = "10", value_name = "S", value_parser = seconds)]
    seconds: Duration,
    /// The most choices of each player's strategy to list [default: 12, or 10000 in JSON]
    #[arg(long, value_name = "N")]
    choices: Option<usize>,
    /// How many threads search a large game of perfect information [default: all cores]
    #[arg(long, value_name = "N", value_parser = threads())]
    threads: Option<usize>,
    /// What the roles of a GDL-II game are told [default: percepts]
    #[arg(long, value_name = "moves|percepts")]
    tell: Option<Tell>,
    /// The seed of sampling
    #[arg(long, default_value = "0", value_name = "S")]
    seed: u64,
    /// Print one line of JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let (game, mut resources) = (&Game::new(&load_rules(&args.game)?), Resources::default());
    resources.threads = args.threads.unwrap_or(resources.threads);
    resources.seed = args.seed;
    let choices = args
        .choices
        .unwrap_or(if args.json { CHOICES.1 } else { CHOICES.0 });
    let start = Instant::now();
    let mut report = |solution: &GameSolution| {
        let values = game
            .roles()
            .filter(|&role| Some(role) != game.random_role());
        let values: Vec<_> = values
            .map(|role| format!("{:.2}", solution.values[role.index()]))
            .collect();
        let (seconds, values) = (start.elapsed().as_secs_f64(), values.join(" "));
        writeln!(
            io::stderr(),
            "{seconds:6.1} s  values {values}, {}",
            standing(solution)
        )
        .ok();
    };
    let setting = (game, args.tell.unwrap_or_default());
    let solution = solve_game(setting, &resources, (args.seconds, choices), &mut report);
    let mut out = io::stdout().lock();
    match args.json {
        true => writeln!(out, "{}", to_json(game, &solution, start.elapsed()))?,
        false => tell(&mut out, game, &solution)?,
    }
    Ok(Exit::Yes)
}

fn standing(solution: &GameSolution) -> String {
    let exploitability = solution
        .exploitability
        .map_or("not known".into(), |points| format!("{points:.3}"));
    match solution.iterations {
        0 => format!("exploitability {exploitability}, by {}", solution.method),
        count => format!(
            "exploitability {exploitability}, after {count} iterations of {}",
            solution.method
        ),
    }
}

fn tell(out: &mut impl Write, game: &Game, solution: &GameSolution) -> io::Result<()> {
    let about = if solution.has_exact_values {
        ""
    } else {
        "about "
    };
    for role in game
        .roles()
        .filter(|&role| Some(role) != game.random_role())
    {
        write!(
            out,
            "{}: {about}{:.3}",
            game.role_term(role),
            solution.values[role.index()]
        )?;
        match solution.best_responses[role.index()] {
            Some(best) => writeln!(out, ", and {best:.3} with a best response")?,
            None => writeln!(out)?,
        }
    }
    writeln!(out, "{}\n", standing(solution))?;
    for choice in &solution.strategy {
        let chance = |&(action, chance): &(_, f64)| {
            format!("{} {:.1}%", game.move_term(action), 100.0 * chance)
        };
        let moves: Vec<String> = choice.moves.iter().map(chance).collect();
        writeln!(
            out,
            "{} {}: {}",
            game.role_term(choice.role),
            place(game, choice),
            moves.join(", ")
        )?;
    }
    if !solution.is_strategy_whole {
        writeln!(out, "(these are not all of the choices)")?;
    }
    Ok(())
}

/// Where a choice is made, in words.
fn place(game: &Game, choice: &SolvedChoice) -> String {
    let step = |(own, percepts): &(_, Vec<Percept>)| match &percepts[..] {
        [] => game.move_term(*own).to_string(),
        _ => format!(
            "{} seeing {}",
            game.move_term(*own),
            seen(game, percepts).join(" ")
        ),
    };
    match (&choice.state, &choice.view[..]) {
        (Some(state), _) => format!("in {}", sorted(game.state_terms(state)).join(" ")),
        (None, []) => "at the start".into(),
        (None, view) => format!(
            "after {}",
            view.iter().map(step).collect::<Vec<_>>().join(", ")
        ),
    }
}

fn sorted(terms: impl IntoIterator<Item = Term>) -> Vec<String> {
    let mut names: Vec<String> = terms.into_iter().map(|term| term.to_string()).collect();
    names.sort_unstable();
    names
}

fn seen(game: &Game, percepts: &[Percept]) -> Vec<String> {
    sorted(percepts.iter().map(|&percept| game.percept_term(percept)))
}

fn to_json(game: &Game, solution: &GameSolution, time: Duration) -> Value {
    let choice = |choice: &SolvedChoice| {
        let chance =
            |&(action, chance): &(_, f64)| (game.move_term(action).to_string(), json!(chance));
        let step = |(own, percepts): &(_, Vec<Percept>)| json!({"move": game.move_term(*own).to_string(), "sees": seen(game, percepts)});
        let moves: Map<String, Value> = choice.moves.iter().map(chance).collect();
        let role = game.role_term(choice.role).to_string();
        match &choice.state {
            Some(state) => {
                json!({"role": role, "state": sorted(game.state_terms(state)), "moves": moves})
            }
            None => {
                json!({"role": role, "history": Vec::from_iter(choice.view.iter().map(step)), "moves": moves})
            }
        }
    };
    json!({
        "roles": Vec::from_iter(game.roles().map(|role| game.role_term(role).to_string())),
        "values": solution.values,
        "exact": solution.has_exact_values,
        "best_responses": solution.best_responses,
        "exploitability": solution.exploitability,
        "method": solution.method,
        "iterations": solution.iterations,
        "seconds": time.as_secs_f64(),
        "strategy": Vec::from_iter(solution.strategy.iter().map(choice)),
        "whole_strategy": solution.is_strategy_whole,
    })
}
