//! The user at the terminal as an agent's environment.

use std::io::{self, IsTerminal};

use alphorn_alp::{Environment, Term};

/// Records actions, and reads sensors from standard input, one value a line.
#[derive(Default)]
pub struct Console {
    /// The actions so far, or only the last one, so that a long run takes no more memory.
    pub actions: Vec<Term>,
    pub keeps_all: bool,
}

impl Environment for Console {
    fn act(&mut self, action: &Term) -> Result<(), String> {
        if !self.keeps_all {
            self.actions.clear();
        }
        self.actions.push(action.clone());
        Ok(())
    }

    fn sense(&mut self, sensor: &str, values: &[Term]) -> Result<Term, String> {
        let is_open = values
            .iter()
            .any(|value| matches!(value, Term::Variable(_)));
        loop {
            if io::stdin().is_terminal() {
                let after = self
                    .actions
                    .last()
                    .map(|action| format!("after {action}, "));
                let choices = if is_open {
                    String::new()
                } else {
                    format!(" ({})", list(values))
                };
                eprint!("{}{sensor}{choices}? ", after.unwrap_or_default());
            }
            let line =
                read_line().map_err(|error| format!("cannot read the sensor {sensor}: {error}"))?;
            let line = line.ok_or_else(|| format!("standard input has no value for the sensor {sensor}; give one a line, or define real_world/1"))?;
            match line.parse::<Term>() {
                _ if line.trim().is_empty() => {}
                Ok(value) if is_open || values.contains(&value) => return Ok(value),
                _ if io::stdin().is_terminal() => {}
                _ => {
                    return Err(format!(
                        "`{}` is no value of the sensor {sensor}, which has {}",
                        line.trim(),
                        list(values)
                    ));
                }
            }
        }
    }

    fn trace(&mut self, event: &Term, learnt: &[Term]) {
        if learnt.is_empty() {
            eprintln!("{event}")
        } else {
            eprintln!("{:<28} {}", event.to_string(), list(learnt))
        }
    }
}

fn list(terms: &[Term]) -> String {
    terms
        .iter()
        .map(Term::to_string)
        .collect::<Vec<_>>()
        .join(", ")
}

/// A line of standard input, or `None` at its end.
pub fn read_line() -> io::Result<Option<String>> {
    io::stdin().lines().next().transpose()
}
