//! `alphorn run`: an ALPprolog program on its action theory.

mod console;
mod files;
mod top_level;

use std::io::{self, Write};
use std::path::PathBuf;

use alphorn_alp::{Error, ErrorKind, Outcome, Program};
use anyhow::bail;
use serde_json::json;

use super::Exit;
use super::input::Refusal;
use console::Console;
use files::Files;

/// Run an ALPprolog program on its action theory
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  alphorn run alp/examples/wumpus/ground.pl --goal 'hunt(8, 1)' --trace"
)]
pub struct Args {
    /// The program's files. They may import the files beside them with use_module/1
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The goal to prove. Without it, goals are read from standard input
    #[arg(long)]
    goal: Option<String>,
    /// End the output with the result as one line of JSON
    #[arg(long, requires = "goal")]
    json: bool,
    /// Show each action and sensor reading on standard error, with what became known
    #[arg(long)]
    trace: bool,
    /// The seed of the program's random numbers
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The memory that the program may use, in megabytes
    #[arg(long, value_name = "MB", default_value_t = 1024, value_parser = clap::value_parser!(u32).range(1..))]
    memory: u32,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let mut program = Program::new();
    program.set_tracing(args.trace);
    program.prolog().set_seed(args.seed);
    program
        .prolog()
        .set_memory_limit((args.memory as usize).saturating_mul(1 << 20));
    let mut files = Files::default();
    for path in &args.files {
        files.consult(&mut program, path)?;
    }
    match &args.goal {
        Some(goal) => prove(&mut program, goal, args.json),
        None => top_level::run(&mut program),
    }
}

fn prove(program: &mut Program, goal: &str, as_json: bool) -> anyhow::Result<Exit> {
    let mut console = Console {
        keeps_all: as_json,
        ..Console::default()
    };
    let outcome = program.prove(goal, &mut console);
    program.prolog().end_line()?;
    if let Err(
        error @ Error {
            kind: ErrorKind::Syntax,
            ..
        },
    ) = &outcome
    {
        bail!("{error}");
    }
    let success = matches!(outcome, Ok(Outcome::Solved(_) | Outcome::Halted(0)));
    let bindings = match &outcome {
        Ok(Outcome::Solved(solution)) => &solution.bindings[..],
        _ => &[],
    };
    let mut out = io::stdout().lock();
    if as_json {
        let bindings: serde_json::Map<_, _> = bindings
            .iter()
            .map(|(name, value)| (name.clone(), json!(value)))
            .collect();
        let actions: Vec<String> = console
            .actions
            .iter()
            .map(|action| program.prolog().writeq(action))
            .collect();
        let mut report = json!({"success": success, "bindings": bindings, "actions": actions});
        if let Err(error) = &outcome {
            report["error"] = json!(error.to_string());
        }
        writeln!(out, "{report}")?;
    } else if matches!(outcome, Ok(Outcome::Solved(_) | Outcome::Failed)) {
        writeln!(
            out,
            "{}.",
            if success {
                top_level::show(bindings)
            } else {
                "false".into()
            }
        )?;
    }
    match (outcome, console.actions.last()) {
        (Err(error), _) => Err(Refusal(error.to_string()).into()),
        (Ok(Outcome::Failed), Some(action)) => Err(Refusal(format!(
            "the goal has failed after the action {action}, which cannot be undone"
        ))
        .into()),
        _ => Ok(if success { Exit::Yes } else { Exit::No }),
    }
}
