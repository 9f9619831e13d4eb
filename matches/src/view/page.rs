//! A match as a self-contained HTML page. The match goes in as JSON, and `pages/match.js` draws it.

use std::collections::HashMap;

use alphorn_gdl::{Role, Term};
use serde_json::{Value, json};

use super::Board;
use super::clauses::{by_interest, denied, in_words};
use crate::html::{DOM_SCRIPT, STYLE, assemble};
use crate::{Knowledge, Replay, Step, View};

/// How many clauses the page holds for one role and step.
const MAX_CLAUSES: usize = 60;

/// The page of a replay, with these roles' views beside the true state.
pub fn replay_page(replay: &Replay, views: &[View]) -> String {
    let record = &replay.record;
    let known = views.iter().flat_map(|view| &view.knowledge);
    let mentioned =
        known.flat_map(|knowledge| knowledge.known.iter().chain(knowledge.possible.keys()));
    let mut states = record.states.clone();
    if record.sight.is_some() {
        states.push(mentioned.filter_map(|text| text.parse().ok()).collect());
    }
    let data = replay_data(replay, views, &Board::new(&replay.game, &states));
    match_page(include_str!("../../pages/replay.js"), &data)
}

/// The page that shows a match, driven by this script.
pub fn match_page(script: &str, data: &Value) -> String {
    let style = [
        STYLE,
        include_str!("../../pages/match.css"),
        include_str!("../../pages/board.css"),
    ];
    let scripts = [
        DOM_SCRIPT,
        include_str!("../../pages/board.js"),
        include_str!("../../pages/match.js"),
        script,
    ];
    assemble(
        include_str!("../../pages/match.html"),
        &style,
        &scripts,
        data,
    )
}

/// A replay as the `MatchData` of `pages/match.js`.
pub fn replay_data(replay: &Replay, views: &[View], board: &Board) -> Value {
    let record = &replay.record;
    let mut facts = FactTable::new(board);
    let views: Vec<_> = views
        .iter()
        .map(|view| facts.view(view.role, view.knowledge.iter()))
        .collect();
    let states = record.states.iter().filter(|_| record.sight.is_none());
    let states: Vec<_> = states.map(|state| facts.numbers(&texts(state))).collect();
    json!({
        "id": record.id,
        "game": record.game_name,
        "roles": record.roles,
        "players": record.players,
        "goals": record.goals,
        "aborted": record.aborted,
        "problem": replay.error.as_ref().map(ToString::to_string),
        "board": board.layout(),
        "facts": facts.into_json(),
        "states": states,
        "steps": steps(replay),
        "substitutions": record.substitutions(),
        "notes": record.notes,
        "views": views,
    })
}

pub fn texts(terms: &[Term]) -> Vec<String> {
    terms.iter().map(Term::to_string).collect()
}

/// Each step's moves and percepts by role.
fn steps(replay: &Replay) -> Value {
    let Some(sight) = &replay.record.sight else {
        let step = |step: &Step| {
            let sees: Vec<_> = step.sees.iter().map(|seen| texts(seen)).collect();
            let choices: Vec<_> = step.legal.iter().map(Vec::len).collect();
            json!({"moves": texts(&step.moves), "sees": sees, "choices": choices})
        };
        return replay.steps.iter().map(step).collect();
    };
    let roles = replay.record.roles.len();
    let step = |(action, seen): &(Term, Vec<Term>)| own_step(roles, sight.role, Some(action), seen);
    sight.steps.iter().map(step).collect()
}

/// A step as one role saw it. What it was not told is null.
pub fn own_step(roles: usize, role: usize, action: Option<&Term>, seen: &[Term]) -> Value {
    let alone = |value: Value| {
        (0..roles)
            .map(|index| (index == role).then(|| value.clone()))
            .collect::<Value>()
    };
    json!({"moves": alone(json!(action.map(Term::to_string))), "sees": alone(json!(texts(seen))), "choices": []})
}

/// The fluents that a page mentions, each stored once and named by its number.
pub struct FactTable<'a> {
    board: &'a Board,
    facts: Vec<Value>,
    numbers: HashMap<String, usize>,
}

impl<'a> FactTable<'a> {
    pub fn new(board: &'a Board) -> FactTable<'a> {
        FactTable {
            board,
            facts: Vec::new(),
            numbers: HashMap::new(),
        }
    }

    pub fn into_json(self) -> Value {
        self.facts.into()
    }

    fn number(&mut self, text: &str) -> usize {
        if !self.numbers.contains_key(text) {
            self.numbers.insert(text.to_owned(), self.facts.len());
            let fluent = text.parse().unwrap_or_else(|_| Term::constant(text));
            let (place, clutter) = (self.board.locate(&fluent), self.board.is_clutter(&fluent));
            self.facts
                .push(json!({"text": text, "place": place, "clutter": clutter}));
        }
        self.numbers[text]
    }

    fn is_clutter(&mut self, literal: &str) -> bool {
        let number = self.number(denied(literal).unwrap_or(literal));
        self.facts[number]["clutter"] == true
    }

    pub fn numbers(&mut self, texts: &[String]) -> Vec<usize> {
        texts.iter().map(|text| self.number(text)).collect()
    }

    pub fn view<'k>(
        &mut self,
        role: Role,
        knowledge: impl Iterator<Item = &'k Knowledge>,
    ) -> Value {
        let entry = |knowledge: &Knowledge| {
            let possible = knowledge.possible.iter();
            let possible: Vec<_> = possible
                .map(|(text, p)| (self.number(text), (p * 1e3).round() / 1e3))
                .collect();
            let mut clauses = by_interest(knowledge.clauses.iter());
            clauses
                .sort_by_cached_key(|clause| clause.iter().any(|literal| self.is_clutter(literal)));
            let clauses = clauses.into_iter().take(MAX_CLAUSES);
            json!({
                "known": self.numbers(&knowledge.known),
                "possible": possible,
                "clauses": clauses.map(|clause| in_words(clause)).collect::<Value>(),
                "clauseCount": knowledge.clauses.len(),
                "exact": knowledge.exact,
                "learnt": knowledge.learnt,
            })
        };
        json!({"role": role.index(), "knowledge": knowledge.map(entry).collect::<Value>()})
    }
}
