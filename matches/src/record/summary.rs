//! A record's result in short, with every reply that the referee replaced.

use std::fmt;

use alphorn_gdl::Term;
use serde::Serialize;
use serde_json::{Value, json};

use super::Record;

/// A move that the referee made in place of a player's reply.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SubstitutedMove {
    /// The step, from 1.
    pub step: usize,
    /// The role's name.
    pub role: String,
    /// What was wrong: `illegal`, `late` or `missing`.
    pub fault: &'static str,
    /// What the player sent, if it came in time.
    pub reply: Option<String>,
    /// Whether that was a [forced guess](crate::Notes::guess).
    pub forced_guess: bool,
    /// The move that was made.
    pub substitute: String,
}

impl fmt::Display for SubstitutedMove {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reply = self
            .reply
            .as_ref()
            .map(|reply| reply.replace(char::is_control, " "));
        match reply {
            Some(reply) if self.forced_guess => write!(f, "{reply}, a forced guess, was illegal")?,
            Some(reply) => write!(f, "{reply} was illegal")?,
            None => write!(f, "the reply was {}", self.fault)?,
        }
        write!(f, "; the referee played {}", self.substitute)
    }
}

impl Record {
    /// What the referee did about a role's reply at a step, both counted from 0, if it replaced it.
    pub fn substitution(&self, step: usize, role: usize) -> Option<SubstitutedMove> {
        let (fault, reply) = match self.errors.get(step + 1)?.get(role)?.as_str() {
            "" => return None,
            "TO" => ("late", None),
            error => match error.strip_prefix("IL") {
                Some(reply) => ("illegal", Some(reply.trim().to_owned())),
                None => ("missing", None),
            },
        };
        let notes = self.notes.get(step).and_then(|row| row.get(role));
        Some(SubstitutedMove {
            step: step + 1,
            role: self.roles.get(role)?.clone(),
            fault,
            reply,
            forced_guess: notes.is_some_and(|notes| notes.guess),
            substitute: self.moves.get(step)?.get(role)?.to_string(),
        })
    }

    /// All replies that the referee replaced, in order.
    pub fn substitutions(&self) -> Vec<SubstitutedMove> {
        let of_step =
            |step| (0..self.roles.len()).filter_map(move |role| self.substitution(step, role));
        (0..self.moves.len()).flat_map(of_step).collect()
    }

    /// How many of each role's replies were illegal, late or missing.
    pub fn error_counts(&self) -> Vec<usize> {
        let count = |role: usize| {
            let entries = self.errors.iter().filter_map(|row| row.get(role));
            entries.filter(|entry| !entry.is_empty()).count()
        };
        (0..self.roles.len()).map(count).collect()
    }

    /// How many of each role's replies were forced guesses, whether they turned out legal or not.
    pub fn guess_counts(&self) -> Vec<usize> {
        let count = |role: usize| {
            let notes = self.notes.iter().filter_map(|row| row.get(role));
            notes.filter(|notes| notes.guess).count()
        };
        (0..self.roles.len()).map(count).collect()
    }

    /// The result in one line.
    pub fn outcome(&self) -> String {
        let steps = self.moves.len();
        let Some(goals) = &self.goals else {
            let how = if self.aborted {
                "aborted"
            } else {
                "not finished"
            };
            return format!("{how} after {steps} steps");
        };
        let (errors, guesses) = (self.error_counts(), self.guess_counts());
        let score = |(index, (role, goal)): (usize, (&String, &u8))| {
            let player = self.players.get(index).filter(|player| !player.is_empty());
            let player = player.map_or(String::new(), |name| format!(" ({name})"));
            let trouble = match (errors[index], guesses[index]) {
                (0, 0) => String::new(),
                (errors, 0) => format!(" with {errors} bad replies"),
                (0, guesses) => format!(" with {guesses} forced guess(es)"),
                (errors, guesses) => {
                    format!(" with {guesses} forced guess(es) and {errors} bad replies")
                }
            };
            (role != "random").then(|| format!("{role}{player} {goal}{trouble}"))
        };
        let scores: Vec<_> = self
            .roles
            .iter()
            .zip(goals)
            .enumerate()
            .filter_map(score)
            .collect();
        format!("{} after {steps} steps", scores.join(", ")).replace(char::is_control, " ")
    }

    /// The line that `alphorn match --json` prints.
    pub fn to_result(&self) -> Value {
        let texts = |moves: &Vec<Term>| moves.iter().map(Term::to_string).collect::<Value>();
        let goal = |role: usize| {
            self.goals
                .as_ref()
                .and_then(|goals| goals.get(role).copied())
        };
        let mut result = json!({
            "id": self.id,
            "roles": self.roles,
            "players": self.players,
            "goals": (0..self.roles.len()).map(goal).collect::<Value>(),
            "moves": self.moves.iter().map(texts).collect::<Value>(),
            "errors": self.error_counts(),
            "forced_guesses": self.guess_counts(),
            "substitutions": self.substitutions(),
        });
        if !self.tell.is_default() {
            result["tell"] = json!(self.tell);
        }
        result
    }
}
