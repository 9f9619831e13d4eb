//! The values of a role's moves in a position.

use std::fmt;
use std::time::Duration;

use alphorn_gdl::{Game, Role, Term};
use anyhow::{Context, bail, ensure};
use serde_json::{Value, json};

use crate::input::Refusal;
use crate::view::text::{WIDTH, length, some};
use crate::{Analyst, Match, MoveValue, Observation, Replay, Tell};

/// Every move of a role with its value, the best first. As text it is a table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MoveAnalysis {
    /// The role's name.
    pub role: Term,
    /// Its moves.
    pub moves: Vec<MoveValue>,
}

impl MoveAnalysis {
    /// Searches for this long from what the role was told, and from nothing else.
    pub fn new(
        analyst: &dyn Analyst,
        game: &Game,
        role: Role,
        tell: Tell,
        told: &[Observation],
        time: Duration,
    ) -> MoveAnalysis {
        MoveAnalysis {
            role: game.role_term(role),
            moves: analyst.values(game, role, tell, told, time),
        }
    }

    /// The line that `alphorn analyse --json` prints.
    pub fn to_json(&self) -> Value {
        let entry = |valued: &MoveValue| {
            let joint = |moves: &Vec<Term>| moves.iter().map(Term::to_string).collect::<Value>();
            let value = (valued.value * 100.0).round() / 100.0;
            json!({
                "move": valued.action.to_string(),
                "value": if value.fract() == 0.0 { json!(value as u8) } else { json!(value) },
                "proven": valued.proven,
                "line": valued.line.iter().map(joint).collect::<Value>(),
            })
        };
        json!({"role": self.role.to_string(), "moves": self.moves.iter().map(entry).collect::<Value>()})
    }
}

impl fmt::Display for MoveAnalysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let title = format!("{} plays", self.role);
        let lengths = self
            .moves
            .iter()
            .map(|valued| length(&valued.action.to_string()));
        let width = lengths.fold(length(&title), usize::max);
        writeln!(f, "  {title:width$}  value          then")?;
        for MoveValue {
            action,
            value,
            proven,
            line,
        } in &self.moves
        {
            let then: Vec<_> = line.iter().skip(1).map(|joint| in_short(joint)).collect();
            let then = some(&then, " ", WIDTH.saturating_sub(width + 19));
            let proven = if *proven { "proven" } else { "" };
            let line = format!(
                "  {:width$}  {value:5.1}  {proven:6}  {then}",
                action.to_string()
            );
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

/// A joint move without the `noop` of those who wait.
fn in_short(joint: &[Term]) -> String {
    let mut moves: Vec<_> = joint.iter().map(Term::to_string).collect();
    moves.retain(|action| action != "noop");
    if moves.is_empty() {
        "noop".to_owned()
    } else {
        moves.join("+")
    }
}

impl Replay {
    /// Values the moves where the record ends. By default the role is the first that has a choice.
    pub fn analyse(
        &self,
        role: Option<Role>,
        analyst: &dyn Analyst,
        time: Duration,
    ) -> anyhow::Result<MoveAnalysis> {
        let role = self.record.viewer(self.game.rules(), role)?;
        let sight_has_ended = self.record.sight.is_some() && self.record.goals.is_some();
        if self.end.terminal || sight_has_ended {
            bail!(Refusal(
                "the match has ended there; --step names an earlier position".to_owned()
            ));
        }
        if self.end.is_stuck() {
            bail!(Refusal("a role has no legal move there".to_owned()));
        }
        let seated = Match::seated_roles(&self.game);
        let chooser = seated
            .iter()
            .find(|role| self.end.legal[role.index()].len() > 1);
        let role = role
            .or(chooser.or(seated.first()).copied())
            .context("the game has no player")?;
        ensure!(
            seated.contains(&role),
            "random has no goal to value its moves by"
        );
        Ok(MoveAnalysis::new(
            analyst,
            &self.game,
            role,
            self.record.tell,
            &self.told(role),
            time,
        ))
    }
}
