//! The XML formats: ggp-base's, Dresden's match and trace, and Stanford's of 2007 and 2008.
//!
//! All but the trace are a `<match>` that says the same things under different names.

use alphorn_gdl::Term;

use super::element::Element;
use super::{Record, RecordError, at_step, clocks, goal, term};

pub fn read(text: &str) -> Result<Record, RecordError> {
    let root = Element::parse(text)?;
    match root.name.as_str() {
        "match" => read_match(&root),
        "gametrace" => read_trace(&root),
        other => Err(RecordError(format!(
            "expected <match> or <gametrace>, not <{other}>"
        ))),
    }
}

fn read_match(root: &Element) -> Result<Record, RecordError> {
    let number = |names| root.field(names).and_then(|text| text.parse::<f64>().ok());
    let holds = |name| {
        root.field(&[name])
            .is_some_and(|text| matches!(text, "true" | "Yes"))
    };
    let scores = root.all("goalValues").chain(root.under("scores", "reward"));
    let states = root
        .under("herstory", "state")
        .map(|state| terms(state.all("fact")).ok());
    Ok(Record {
        id: root
            .field(&["matchId", "match-id"])
            .or(root.attribute("id"))
            .unwrap_or_default()
            .to_owned(),
        game_name: root.field(&["game", "gameName"]).map(str::to_owned),
        game_url: root.field(&["gameMetaURL"]).map(str::to_owned),
        roles: texts(root.all("role")),
        players: texts(root.all("player").chain(root.all("playerNamesFromHost"))),
        start_time: number(&["startTime", "timestamp"]).unwrap_or(0.0) as u64,
        clocks: clocks(
            number(&["startClock", "startclock"]),
            number(&["playClock", "playclock"]),
        ),
        moves: history(root)?,
        states: states.collect::<Option<_>>().unwrap_or_default(),
        state_times: root
            .all("stateTimes")
            .filter_map(|time| time.text().parse().ok())
            .collect(),
        errors: root
            .under("errorHistory", "errors")
            .map(|row| texts(row.all("error")))
            .collect(),
        goals: goals(scores.chain(root.under("rewards", "reward")))?,
        aborted: holds("isAborted"),
        scrambled: holds("scrambled"),
        ..Record::default()
    })
}

fn history(root: &Element) -> Result<Vec<Vec<Term>>, RecordError> {
    let dresden = root
        .under("history", "step")
        .map(|step| terms(step.all("move")));
    let others = root
        .under("history", "move")
        .map(|step| terms(step.all("action")));
    let steps = dresden.chain(others).enumerate();
    let moves: Vec<_> = steps
        .map(|(index, joint)| joint.map_err(at_step(index)))
        .collect::<Result<_, _>>()?;
    let has_scores = root
        .all("scores")
        .chain(root.all("rewards"))
        .next()
        .is_some();
    match root.field(&["sight-of"]) {
        Some(role) if moves.iter().any(Vec::is_empty) => Err(RecordError(format!(
            "this is the view of {role}, which lists no moves; replay the view of RANDOM"
        ))),
        None if moves.is_empty() && has_scores => Err(RecordError(
            "the record has scores but no moves, so there is nothing to replay".into(),
        )),
        _ => Ok(moves),
    }
}

fn read_trace(root: &Element) -> Result<Record, RecordError> {
    let mut record = Record {
        game_name: root.field(&["game"]).map(str::to_owned),
        ..Record::default()
    };
    let mut labelled_moves = Vec::new();
    let mut scores = Vec::new();
    for (index, step) in root.under("steps", "step").enumerate() {
        record
            .states
            .push(terms(step.under("state", "fluent")).map_err(at_step(index))?);
        labelled_moves.push(step.under("moves", "move").collect::<Vec<_>>());
        scores = step.under("goal_values", "goal_value").collect();
    }
    labelled_moves.retain(|moves| !moves.is_empty());
    // The roles are taken in the order of the first step. Replay sorts them as the sheet does.
    let label = |element: &Element| element.attribute("role").unwrap_or_default().to_lowercase();
    record.roles = labelled_moves
        .first()
        .unwrap_or(&scores)
        .iter()
        .map(|element| label(element))
        .collect();
    let place = |element: &&Element| record.roles.iter().position(|role| *role == label(element));
    for (index, mut moves) in labelled_moves.into_iter().enumerate() {
        moves.sort_by_key(place);
        record
            .moves
            .push(terms(moves.into_iter()).map_err(at_step(index))?);
    }
    scores.sort_by_key(place);
    record.goals = goals(scores.into_iter())?;
    Ok(record)
}

fn texts<'a>(elements: impl Iterator<Item = &'a Element>) -> Vec<String> {
    elements.map(|element| element.text().to_owned()).collect()
}

fn goals<'a>(elements: impl Iterator<Item = &'a Element>) -> Result<Option<Vec<u8>>, RecordError> {
    let texts = elements.map(Element::text).filter(|text| !text.is_empty());
    let goals = texts.map(goal).collect::<Result<Vec<_>, _>>()?;
    Ok((!goals.is_empty()).then_some(goals))
}

fn terms<'a>(elements: impl Iterator<Item = &'a Element>) -> Result<Vec<Term>, String> {
    elements.map(element_term).collect()
}

/// A term as text, or as an element for its name followed by one for each argument.
fn element_term(element: &Element) -> Result<Term, String> {
    match element.children() {
        [] => term(element.text()),
        [name] => element_term(name),
        [name, args @ ..] => Ok(Term::compound(name.text(), terms(args.iter())?)),
    }
}
