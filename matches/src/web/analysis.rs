//! The analysis page, which sends the line of moves that it shows with each request.

use std::sync::Arc;
use std::time::Duration;

use alphorn_gdl::{Game, Role, Term};
use anyhow::{Context, ensure};
use axum::Json;
use axum::extract::{Path, State};
use axum::response::Html;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{HttpRefusal, Site, search, work};
use crate::view::page::{match_page, replay_data, texts};
use crate::{Board, Course, Match, Record, Replay, Tell};

const MAX_SECONDS: f64 = 30.0;

/// Joint moves from the initial state.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Variation {
    moves: Vec<Vec<String>>,
    pub tell: Tell,
}

impl Variation {
    pub fn replay(&self, game: &Game) -> anyhow::Result<Replay> {
        ensure!(
            self.moves.len() <= Match::MAX_STEPS,
            "a line has at most {} steps",
            Match::MAX_STEPS
        );
        let joint =
            |moves: &Vec<String>| moves.iter().map(|action| action.parse::<Term>()).collect();
        let moves = self.moves.iter().map(joint).collect::<Result<_, _>>()?;
        Ok(Replay::new(
            game,
            Record {
                moves,
                tell: self.tell,
                ..Record::default()
            },
        )?)
    }
}

/// The address of a record's analysis. The moves come after the `#`, where the page keeps them too.
pub fn path(key: &str, record: &Record) -> String {
    let moves: Vec<_> = record.moves.iter().map(|joint| texts(joint)).collect();
    let line = json!({"moves": moves, "tell": record.tell}).to_string();
    let encoded = |byte: u8| match byte.is_ascii_alphanumeric() || b"(),:".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    format!(
        "/games/{key}#{}",
        line.bytes().map(encoded).collect::<String>()
    )
}

/// A move as `pages/picker.js` takes it.
pub fn pickable(board: &Board, action: &Term) -> Value {
    json!({"text": action.to_string(), "clicks": board.clicks(action)})
}

pub async fn page(
    site: State<Arc<Site>>,
    Path(key): Path<String>,
) -> Result<Html<String>, HttpRefusal> {
    let scripts = [
        include_str!("../../pages/picker.js"),
        include_str!("../../pages/analysis.js"),
    ];
    let data = json!({"key": site.library.find(&key)?.key});
    Ok(Html(match_page(&scripts.concat(), &data)))
}

/// The line as a match, with the legal moves before each step and after the last.
pub async fn line(
    site: State<Arc<Site>>,
    Path(key): Path<String>,
    Json(line): Json<Variation>,
) -> Result<Json<Value>, HttpRefusal> {
    let shelved = site.library.find(&key)?;
    work(move || {
        let (game, board) = shelved.prepared();
        let mut replay = line.replay(game)?;
        replay.record.game_name = Some(shelved.name.clone());
        let mut data = replay_data(&replay, &replay.views(&*site.settings.analyst), board);
        let mut course = Course::new(game);
        let choices = |course: &Course| -> Value {
            let of_role = |role| {
                course
                    .legal(role)
                    .iter()
                    .map(|action| pickable(board, action))
                    .collect::<Value>()
            };
            let position = course.position();
            game.roles()
                .filter(|_| !position.terminal && !position.is_stuck())
                .map(of_role)
                .collect()
        };
        let mut legal = vec![choices(&course)];
        for moves in &replay.record.moves {
            course.advance(moves)?;
            legal.push(choices(&course));
        }
        data["legal"] = legal.into();
        Ok(Json(data))
    })
    .await
}

#[derive(Deserialize)]
pub struct ValuesRequest {
    #[serde(flatten)]
    line: Variation,
    role: usize,
    seconds: f64,
}

pub async fn values(
    site: State<Arc<Site>>,
    Path(key): Path<String>,
    Json(asked): Json<ValuesRequest>,
) -> Result<Json<Value>, HttpRefusal> {
    let shelved = site.library.find(&key)?;
    search(move || {
        let (game, _) = shelved.prepared();
        let role: Role = game
            .roles()
            .nth(asked.role)
            .context("there is no such role")?;
        let time = Duration::from_secs_f64(asked.seconds.clamp(0.0, MAX_SECONDS));
        let analysis =
            asked
                .line
                .replay(game)?
                .analyse(Some(role), &*site.settings.analyst, time)?;
        Ok(Json(analysis.to_json()))
    })
    .await
}
