//! A match as one self-contained HTML page. The match goes in as JSON, and `page.js` draws it.

use std::collections::HashMap;

use alphorn_gdl::{Role, Term};
use serde_json::{Value, json};

use super::Board;
use crate::{Knowledge, Replay};

/// How many clauses the page holds for one role and step: the shortest.
const MAX_CLAUSES: usize = 60;

/// What one role knew of each state of a match.
pub struct View {
    /// The role.
    pub role: Role,
    /// One entry for the initial state, and one after each step.
    pub knowledge: Vec<Knowledge>,
}

/// Text as it is written in HTML, in an element or in a quoted attribute.
pub fn escape_html(text: &str) -> String {
    quick_xml::escape::escape(text).into_owned()
}

/// The page of a replay, with these roles' views beside the true state.
pub fn replay_page(replay: &Replay, views: &[View]) -> String {
    let record = &replay.record;
    let mut facts = Facts::default();
    let views: Vec<_> = views.iter().map(|view| facts.view(view)).collect();
    let states: Vec<_> = match record.sight {
        None => record
            .states
            .iter()
            .map(|state| facts.numbers(&texts(state)))
            .collect(),
        Some(_) => Vec::new(),
    };
    let board = Board::new(&replay.game, std::slice::from_ref(&facts.terms));
    let fact = |fluent: &Term| match board.place(fluent) {
        Some(place) => {
            json!({"text": fluent.to_string(), "column": place.column, "row": place.row, "label": place.label})
        }
        None => json!({"text": fluent.to_string()}),
    };
    let data = json!({
        "id": record.id,
        "game": record.game_name,
        "roles": record.roles,
        "players": record.players,
        "goals": record.goals,
        "aborted": record.aborted,
        "columns": board.grid.columns,
        "rows": board.grid.rows,
        "facts": facts.terms.iter().map(fact).collect::<Value>(),
        "states": states,
        "steps": steps(replay),
        "errors": record.errors,
        "notes": record.notes,
        "views": views,
    });
    // Without a `<`, no name can end the script element that holds the data.
    let data = data.to_string().replace('<', "\\u003c");
    include_str!("page.html")
        .replacen("/*STYLE*/", include_str!("page.css"), 1)
        .replacen("/*SCRIPT*/", include_str!("page.js"), 1)
        .replacen("/*DATA*/", &data, 1)
}

fn texts(terms: &[Term]) -> Vec<String> {
    terms.iter().map(Term::to_string).collect()
}

/// Each step's moves and percepts by role. What one role's record does not tell is null.
fn steps(replay: &Replay) -> Value {
    let Some(sight) = &replay.record.sight else {
        let step = |step: &crate::Step| {
            let sees: Vec<_> = step.sees.iter().map(|seen| texts(seen)).collect();
            let choices: Vec<_> = step.legal.iter().map(Vec::len).collect();
            json!({"moves": texts(&step.moves), "sees": sees, "choices": choices})
        };
        return replay.steps.iter().map(step).collect();
    };
    let alone = |value: Value| {
        let roles = 0..replay.record.roles.len();
        roles
            .map(|role| (role == sight.role).then(|| value.clone()))
            .collect::<Value>()
    };
    let step = |(action, seen): &(Term, Vec<Term>)| json!({"moves": alone(json!(action.to_string())), "sees": alone(json!(texts(seen))), "choices": []});
    sight.steps.iter().map(step).collect()
}

/// The fluents that the page mentions, each stored once and named by its number.
#[derive(Default)]
struct Facts {
    terms: Vec<Term>,
    numbers: HashMap<String, usize>,
}

impl Facts {
    fn number(&mut self, text: &str) -> usize {
        if !self.numbers.contains_key(text) {
            self.numbers.insert(text.to_owned(), self.terms.len());
            self.terms
                .push(text.parse().unwrap_or_else(|_| Term::constant(text)));
        }
        self.numbers[text]
    }

    fn numbers(&mut self, texts: &[String]) -> Vec<usize> {
        texts.iter().map(|text| self.number(text)).collect()
    }

    fn view(&mut self, view: &View) -> Value {
        let entry = |knowledge: &Knowledge| {
            let possible = knowledge.possible.iter();
            let possible: Vec<_> = possible
                .map(|(text, p)| (self.number(text), (p * 1e3).round() / 1e3))
                .collect();
            let mut clauses: Vec<_> = knowledge.clauses.iter().collect();
            clauses.sort_by_key(|clause| clause.len());
            clauses.truncate(MAX_CLAUSES);
            json!({
                "known": self.numbers(&knowledge.known),
                "possible": possible,
                "clauses": clauses,
                "clauseCount": knowledge.clauses.len(),
                "exact": knowledge.exact,
                "learnt": knowledge.learnt,
            })
        };
        json!({"role": view.role.index(), "knowledge": view.knowledge.iter().map(entry).collect::<Value>()})
    }
}
