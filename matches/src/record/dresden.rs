//! Writes the Dresden GameController's `finalstate.xml`.

use alphorn_gdl::Term;

use super::{Record, whole_seconds};

impl Record {
    /// The record in the Dresden XML format, as the view of `RANDOM`, which lists all moves.
    pub fn to_dresden_xml(&self) -> String {
        let rules = self
            .rules
            .as_deref()
            .and_then(|text| alphorn_gdl::Rules::parse(text).ok());
        let version = if rules.is_some_and(|rules| rules.is_gdl2()) {
            "2"
        } else {
            "1"
        };
        let mut lines = vec![
            leaf("match-id", &self.id),
            leaf("sight-of", "RANDOM"),
            leaf("gdl-version", version),
        ];
        lines.extend(self.roles.iter().map(|role| leaf("role", role)));
        lines.extend(self.players.iter().map(|player| leaf("player", player)));
        lines.push(leaf("timestamp", &self.start_time.to_string()));
        if let Some(clocks) = self.clocks {
            lines.push(leaf("startclock", &whole_seconds(clocks.start).to_string()));
            if self.goals.is_none() {
                lines.push(leaf("playclock", &whole_seconds(clocks.play).to_string()));
            }
        }
        lines.push(block("history", self.moves.iter().enumerate().map(step)));
        if let Some(goals) = &self.goals {
            lines.push(block(
                "scores",
                goals.iter().map(|goal| leaf("reward", &goal.to_string())),
            ));
        }
        if let Some(state) = self.states.last() {
            lines.push(block(
                "state",
                state.iter().map(|fact| nested("fact", fact)),
            ));
        }
        let declaration = r#"<?xml version="1.0" encoding="ISO-8859-1" standalone="no"?>"#;
        format!("{declaration}\n{}\n", block("match", lines.into_iter()))
    }
}

fn step((index, moves): (usize, &Vec<Term>)) -> String {
    let number = leaf("step-number", &(index + 1).to_string());
    let moves = moves
        .iter()
        .map(|action| leaf("move", &action.to_string().to_ascii_uppercase()));
    block("step", std::iter::once(number).chain(moves))
}

fn nested(name: &str, term: &Term) -> String {
    let symbol = term.name().as_str().to_ascii_uppercase();
    if name == "arg" && term.args().is_empty() {
        return leaf(name, &symbol);
    }
    let args: String = term.args().iter().map(|arg| nested("arg", arg)).collect();
    format!("<{name}>{}{args}</{name}>", leaf("prop-f", &symbol))
}

fn block(name: &str, children: impl Iterator<Item = String>) -> String {
    let indented = |child: String| format!("\n  {}", child.replace('\n', "\n  "));
    format!(
        "<{name}>{}\n</{name}>",
        children.map(indented).collect::<String>()
    )
}

/// An element with text, all in ASCII, so that the declared encoding is right.
fn leaf(name: &str, text: &str) -> String {
    let escaped = |character: char| match character {
        '<' | '>' | '&' | '\u{7f}'.. => format!("&#{};", u32::from(character)),
        ..' ' => " ".to_owned(),
        _ => character.to_string(),
    };
    format!(
        "<{name}>{}</{name}>",
        text.chars().map(escaped).collect::<String>()
    )
}
