//! ggp-base's JSON, with our additions under the key `alphorn`.
//!
//! The reader also takes archives, the lines of `match --json` and those of `replay --json`.

use alphorn_gdl::{Rules, Sexp, Term};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Record, RecordError, Sight, at_step, clocks, goal, term, whole_seconds};
use crate::{Notes, Tell};

/// The version of [`Additions`]. A reader takes this one and all before it.
const VERSION: u64 = 1;

/// What our records hold beyond ggp-base's, which ignores it.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Additions {
    version: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    game: Option<String>,
    roles: Vec<String>,
    /// The start and the play clock, with their fractions.
    #[serde(skip_serializing_if = "Option::is_none")]
    clocks: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Tell::is_default")]
    tell: Tell,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    notes: Vec<Vec<Notes>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sight: Option<StoredSight>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rules: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct StoredSight {
    role: usize,
    moves: Vec<String>,
    sees: Vec<Vec<String>>,
}

pub fn read(text: &str) -> Result<Vec<Record>, RecordError> {
    let mut records = Vec::new();
    for value in serde_json::Deserializer::from_str(text).into_iter::<Value>() {
        let value = value.map_err(|error| RecordError(format!("bad JSON: {error}")))?;
        for value in value
            .as_array()
            .map_or(std::slice::from_ref(&value), Vec::as_slice)
        {
            records.push(record(value).map_err(|error| match records.len() {
                0 => error,
                before => RecordError(format!("record {}: {error}", before + 1)),
            })?);
        }
    }
    if records.is_empty() {
        return Err(RecordError("the list holds no record".into()));
    }
    Ok(records)
}

fn record(value: &Value) -> Result<Record, RecordError> {
    let value = value.get("data").unwrap_or(value);
    let additions = additions(&value["alphorn"])?;
    let text = |key: &str| value[key].as_str().map(str::to_owned);
    let [start, play] = match additions.clocks {
        Some(exact) => exact.map(Some),
        None => ["startClock", "playClock"].map(|key| value[key].as_f64()),
    };
    let roles = [
        additions.roles,
        strings(&value["gameRoleNames"]),
        strings(&value["roles"]),
    ];
    Ok(Record {
        id: text("matchId").unwrap_or_default(),
        game_name: additions.game.or(text("gameName")).or(text("game")),
        game_url: text("gameMetaURL"),
        rules: additions.rules,
        roles: roles
            .into_iter()
            .find(|roles| !roles.is_empty())
            .unwrap_or_default(),
        players: strings(&value["playerNamesFromHost"]),
        start_time: value["startTime"].as_u64().unwrap_or(0),
        clocks: clocks(start, play),
        moves: moves(value)?,
        // States only serve to warn of a wrong sheet, so unreadable ones are no reason to refuse.
        states: list(&value["states"])
            .iter()
            .map(state)
            .collect::<Option<_>>()
            .unwrap_or_default(),
        state_times: list(&value["stateTimes"])
            .iter()
            .filter_map(Value::as_u64)
            .collect(),
        errors: list(&value["errors"])
            .iter()
            .filter(|row| row.is_array())
            .map(strings)
            .collect(),
        notes: additions.notes,
        goals: goals(value)?,
        aborted: value["isAborted"] == true,
        scrambled: value["scrambled"] == true,
        tell: Tell::deserialize(&value["tell"]).unwrap_or(additions.tell),
        sight: additions.sight.map(sight).transpose()?,
    })
}

fn additions(value: &Value) -> Result<Additions, RecordError> {
    match value["version"].as_u64() {
        None => Ok(Additions::default()),
        Some(version) if version > VERSION => Err(RecordError(format!(
            "the record has format version {version}, and this alphorn reads up to {VERSION}; upgrade it"
        ))),
        Some(_) => Additions::deserialize(value)
            .map_err(|error| RecordError(format!("under the key \"alphorn\": {error}"))),
    }
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn strings(value: &Value) -> Vec<String> {
    let text = |item: &Value| item.as_str().unwrap_or_default().to_owned();
    list(value).iter().map(text).collect()
}

fn moves(record: &Value) -> Result<Vec<Vec<Term>>, RecordError> {
    let rows: Vec<&Value> = match (record["moves"].as_array(), record["steps"].as_array()) {
        (Some(rows), _) => rows.iter().collect(),
        (None, Some(steps)) => steps.iter().map(|step| &step["moves"]).collect(),
        (None, None) => return Err(RecordError("the record has no list \"moves\"".into())),
    };
    let action = |value: &Value| match value {
        Value::String(text) => term(text),
        Value::Number(number) => term(&number.to_string()),
        _ => Err("a move must be a string such as \"(mark 1 1)\"".to_owned()),
    };
    let joint = |row: &Value| match row.as_array() {
        Some(moves) => moves.iter().map(action).collect(),
        None => Err("a step must be a list with one move for each role".to_owned()),
    };
    let rows = rows.into_iter().enumerate();
    rows.map(|(index, row)| joint(row).map_err(at_step(index)))
        .collect()
}

fn state(value: &Value) -> Option<Vec<Term>> {
    let facts = Sexp::parse(value.as_str()?).ok()?;
    let fact = |fact: &Sexp| match fact.items() {
        Some([_, inner]) if fact.is_call("true") => inner.to_term().ok(),
        _ => fact.to_term().ok(),
    };
    facts.items()?.iter().map(fact).collect()
}

fn goals(record: &Value) -> Result<Option<Vec<u8>>, RecordError> {
    let values = list(record.get("goalValues").unwrap_or(&record["goals"]));
    if values.is_empty() || values.contains(&Value::Null) || record["isCompleted"] == false {
        return Ok(None);
    }
    let read = |value: &Value| goal(value.to_string().trim_matches('"'));
    values.iter().map(read).collect::<Result<_, _>>().map(Some)
}

fn sight(stored: StoredSight) -> Result<Sight, RecordError> {
    let step = |(action, sees): (&String, &Vec<String>)| {
        let percepts = sees.iter().map(|percept| term(percept));
        Ok((term(action)?, percepts.collect::<Result<_, _>>()?))
    };
    let steps = stored.moves.iter().zip(&stored.sees).enumerate();
    Ok(Sight {
        role: stored.role,
        steps: steps
            .map(|(index, pair)| step(pair).map_err(at_step(index)))
            .collect::<Result<_, _>>()?,
    })
}

impl Record {
    /// The record in ggp-base's JSON, on one line. Its rules and notes stand under `alphorn`.
    pub fn to_json(&self) -> String {
        // ggp-base minds the case of symbols.
        let rules = self
            .rules
            .as_deref()
            .and_then(|text| Rules::parse(text).ok());
        let spell = |term: &Term| {
            rules
                .as_ref()
                .map_or(term.to_string(), |rules| rules.spell(term))
        };
        let spell_all = |terms: &Vec<Term>| terms.iter().map(spell).collect::<Vec<_>>();
        let states = self
            .states
            .iter()
            .map(|facts| format!("( {} )", spell_all(facts).join(" ")));
        let time = |index| self.state_times.get(index).unwrap_or(&self.start_time);
        let no_errors = vec![String::new(); self.roles.len()];
        let errors = (0..=self.moves.len()).map(|row| self.errors.get(row).unwrap_or(&no_errors));
        let mut value = json!({
            "matchId": self.id,
            "randomToken": format!("{:x}", self.start_time),
            "startTime": self.start_time,
            "startClock": self.clocks.map_or(0, |clocks| whole_seconds(clocks.start)),
            "playClock": self.clocks.map_or(0, |clocks| whole_seconds(clocks.play)),
            "previewClock": -1,
            "moves": self.moves.iter().map(spell_all).collect::<Vec<_>>(),
            "states": states.collect::<Vec<_>>(),
            "stateTimes": (0..self.states.len()).map(time).collect::<Vec<_>>(),
            "errors": errors.collect::<Vec<_>>(),
            "isCompleted": self.goals.is_some(),
            "isAborted": self.aborted,
            "scrambled": self.scrambled,
            "alphorn": self.additions(),
        });
        if let Some(goals) = &self.goals {
            value["goalValues"] = json!(goals);
        }
        if let Some(url) = &self.game_url {
            value["gameMetaURL"] = json!(url);
        }
        if !self.players.is_empty() {
            value["playerNamesFromHost"] = json!(self.players);
        }
        value.to_string()
    }

    fn additions(&self) -> Additions {
        let texts = |terms: &[Term]| terms.iter().map(Term::to_string).collect();
        let noted = self
            .notes
            .iter()
            .flatten()
            .any(|notes| *notes != Notes::default());
        Additions {
            version: VERSION,
            game: self.game_name.clone(),
            roles: self.roles.clone(),
            clocks: self
                .clocks
                .map(|clocks| [clocks.start, clocks.play].map(|clock| clock.as_secs_f64())),
            tell: self.tell,
            notes: if noted {
                self.notes.clone()
            } else {
                Vec::new()
            },
            sight: self.sight.as_ref().map(|sight| StoredSight {
                role: sight.role,
                moves: sight
                    .steps
                    .iter()
                    .map(|(action, _)| action.to_string())
                    .collect(),
                sees: sight
                    .steps
                    .iter()
                    .map(|(_, percepts)| texts(percepts))
                    .collect(),
            }),
            rules: self.rules.clone(),
        }
    }
}
