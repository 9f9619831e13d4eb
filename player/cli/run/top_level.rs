//! The interactive top level: reads goals, and shows their solutions.

use std::io::{self, IsTerminal, Write};

use alphorn_alp::{Outcome, Program};

use super::console::{Console, read_line};
use crate::cli::Exit;

pub fn run(program: &mut Program) -> anyhow::Result<Exit> {
    if io::stdin().is_terminal() {
        eprintln!(
            "End a goal with a full stop. Type ; for another solution, restart. for the initial state, halt. to leave."
        );
    }
    let mut console = Console::default();
    let mut line = None;
    while let Some(goal) = read_goal(line.take())? {
        let mut outcome = program.prove(&goal, &mut console);
        loop {
            program.prolog().end_line()?;
            let mut out = io::stdout();
            match outcome {
                Ok(Outcome::Solved(solution))
                    if !solution.is_last && !solution.bindings.is_empty() =>
                {
                    write!(out, "{} ", show(&solution.bindings))?;
                    out.flush()?;
                    line = read_line()?;
                    let wants_more = line.take_if(|line| line.trim() == ";").is_some();
                    if !io::stdin().is_terminal() {
                        writeln!(out, "{}", if wants_more { ";" } else { "." })?;
                    }
                    if wants_more {
                        outcome = program.redo(&mut console);
                        continue;
                    }
                }
                Ok(Outcome::Solved(solution)) => writeln!(out, "{}.", show(&solution.bindings))?,
                Ok(Outcome::Halted(status)) => {
                    return Ok(if status == 0 { Exit::Yes } else { Exit::No });
                }
                Ok(_) => writeln!(out, "false.")?,
                Err(error) => eprintln!("error: {error}"),
            }
            break;
        }
    }
    Ok(Exit::Yes)
}

/// The lines up to one that ends with a full stop. The first may have been read already.
fn read_goal(mut first: Option<String>) -> io::Result<Option<String>> {
    let mut goal = String::new();
    loop {
        if first.is_none() && io::stdin().is_terminal() {
            eprint!("{}", if goal.is_empty() { "?- " } else { "|  " });
        }
        let Some(line) = first.take().map_or_else(read_line, |line| Ok(Some(line)))? else {
            return Ok(Some(goal).filter(|goal| !goal.is_empty()));
        };
        let code = line.split(" %").next().unwrap_or_default().trim();
        if goal.is_empty() && (matches!(code, "" | "." | ";") || code.starts_with('%')) {
            continue;
        }
        goal = goal + &line + "\n";
        if [code, line.trim_end()]
            .iter()
            .any(|text| text.ends_with('.') && !text.ends_with(".."))
        {
            return Ok(Some(goal));
        }
    }
}

/// A solution's bound variables, one a line.
pub fn show(bindings: &[(String, String)]) -> String {
    let lines: Vec<String> = bindings
        .iter()
        .filter(|(_, value)| !value.starts_with('_'))
        .map(|(name, value)| format!("{name} = {value}"))
        .collect();
    if lines.is_empty() {
        "true".into()
    } else {
        lines.join(",\n")
    }
}
