//! What a seat's page asks for and sends.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::Html;
use axum::routing::{get, post};
use axum::{Json, Router};
use rand::distr::{Alphanumeric, SampleString};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{BrowserSeat, Host, POLL, SeatState};
use crate::person::Perspective;
use crate::view::page::{FactTable, match_page, own_step, texts};
use crate::web::analysis::pickable;
use crate::web::{HttpRefusal, search, work};
use crate::{Choice, Fault, Observation};

/// How many seats are remembered. Of more, the oldest that nobody watches goes.
const KEPT: usize = 200;

/// The seats of a server, each under a secret key.
#[derive(Default)]
pub struct Seats(Mutex<Vec<(String, BrowserSeat)>>);

type SharedSeats = State<Arc<Seats>>;

impl Seats {
    /// Gives the path of the seat's page.
    pub fn add(&self, seat: &BrowserSeat) -> String {
        let key = Alphanumeric.sample_string(&mut rand::rng(), 24);
        let mut seats = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if seats.len() >= KEPT {
            let oldest = seats.iter().position(|(_, seat)| !seat.is_watched());
            seats.remove(oldest.unwrap_or(0));
        }
        seats.push((key.clone(), seat.clone()));
        format!("/seats/{key}")
    }

    fn find(&self, key: &str) -> Result<BrowserSeat, HttpRefusal> {
        let seats = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = seats
            .iter()
            .find(|(own, _)| own == key)
            .map(|(_, seat)| seat.clone());
        found.ok_or((
            StatusCode::NOT_FOUND,
            "there is no such seat; start again from the first page".to_owned(),
        ))
    }

    pub fn routes(self: &Arc<Self>) -> Router {
        Router::new()
            .route("/seats/{key}", get(page))
            .route("/seats/{key}/state", get(news))
            .route("/seats/{key}/hint", post(hint))
            .route("/seats/{key}/review", get(review))
            .route("/seats/{key}/act", post(act))
            .with_state(Arc::clone(self))
    }
}

async fn page(seats: SharedSeats, Path(key): Path<String>) -> Result<Html<String>, HttpRefusal> {
    let scripts = [
        include_str!("../../../pages/picker.js"),
        include_str!("../../../pages/seat.js"),
    ];
    let is_own = matches!(seats.find(&key)?.host, Host::Site(_));
    Ok(Html(match_page(
        &scripts.concat(),
        &json!({"isOwn": is_own}),
    )))
}

#[derive(Deserialize)]
struct Poll {
    #[serde(default)]
    after: u64,
}

/// The seat's state, as soon as it is newer than the version that the page has.
async fn news(
    seats: SharedSeats,
    Path(key): Path<String>,
    Query(poll): Query<Poll>,
) -> Result<Json<Value>, HttpRefusal> {
    let seat = seats.find(&key)?;
    seat.state
        .send_modify(|state| state.last_poll = Instant::now());
    let mut changes = seat.state.subscribe();
    drop(tokio::time::timeout(POLL, changes.wait_for(|state| state.version > poll.after)).await);
    let state = seat.state.borrow().clone();
    work(move || Ok(Json(state.to_json(matches!(seat.host, Host::Manager))))).await
}

/// A deed of the person's. `version` ties it to the question that the page showed.
#[derive(Deserialize)]
#[serde(rename_all = "lowercase", tag = "act")]
enum Deed {
    Move { version: u64, text: String },
    Undo { version: u64 },
    Leave,
    Ready,
}

async fn act(
    seats: SharedSeats,
    Path(key): Path<String>,
    Json(deed): Json<Deed>,
) -> Result<Json<Value>, HttpRefusal> {
    let seat = seats.find(&key)?;
    let done = match (deed, &seat.host) {
        (Deed::Move { version, text }, _) => seat.answer(version, |perspective| {
            let mut actions = perspective
                .now()
                .choices
                .iter()
                .map(|choice| &choice.action);
            let action = actions.find(|action| action.to_string() == text);
            Ok(Ok(action.ok_or("that move is not legal")?.clone()))
        }),
        (Deed::Undo { version }, Host::Site(_)) => seat.answer(version, |perspective| {
            let steps = perspective
                .last_decision()
                .ok_or("you have made no move yet")?;
            Ok(Err(Fault::TakeBack(steps)))
        }),
        (Deed::Leave, Host::Site(interrupt)) => {
            interrupt.raise();
            Ok(())
        }
        (Deed::Ready, Host::Manager) => {
            seat.change(|state| state.wants_match = true);
            Ok(())
        }
        _ => Err("that cannot be done in this match"),
    };
    done.map(|()| Json(json!({})))
        .map_err(|cause| (StatusCode::CONFLICT, cause.to_owned()))
}

async fn hint(seats: SharedSeats, Path(key): Path<String>) -> Result<Json<Value>, HttpRefusal> {
    let seat = seats.find(&key)?;
    let state = seat.state.borrow().clone();
    let perspective = state
        .perspective
        .filter(|_| state.question.is_some() && matches!(seat.host, Host::Site(_)));
    let perspective =
        perspective.ok_or((StatusCode::CONFLICT, "there is no hint now".to_owned()))?;
    search(move || Ok(Json(perspective.hint(&*seat.analyst).to_json()))).await
}

async fn review(seats: SharedSeats, Path(key): Path<String>) -> Result<Json<Value>, HttpRefusal> {
    let ending = seats.find(&key)?.state.borrow().ending.clone();
    let ending = ending.ok_or((StatusCode::FORBIDDEN, "the match has not ended".to_owned()))?;
    Ok(Json(json!({"path": ending.review})))
}

impl SeatState {
    /// The `SeatNews` of `pages/seat.js`.
    fn to_json(&self, is_timed: bool) -> Value {
        let mut news = json!({
            "version": self.version,
            "wantsMatch": self.wants_match,
            "hasEnded": self.ending.is_some(),
            "problem": self.problem,
        });
        let Some((perspective, billing)) = self.perspective.as_ref().zip(self.billing.as_ref())
        else {
            return news;
        };
        news["role"] = json!(perspective.role.index());
        news["match"] = match_data(perspective);
        let goals = self.ending.as_ref().map(|ending| &ending.goals);
        for (key, value) in [
            ("id", json!(billing.id)),
            ("game", json!(billing.game)),
            ("players", json!(billing.players)),
            ("goals", json!(goals)),
            ("aborted", json!(goals == Some(&None))),
        ] {
            news["match"][key] = value;
        }
        if let Some(question) = &self.question {
            let choice = |choice: &Choice| {
                let mut entry = pickable(&perspective.board, &choice.action);
                entry["chance"] = json!((!choice.is_sure()).then_some(choice.chance));
                entry
            };
            let left = question.due.saturating_duration_since(Instant::now());
            news["question"] = json!({
                "moves": perspective.now().choices.iter().map(choice).collect::<Value>(),
                "canUndo": perspective.last_decision().is_some(),
                "seconds": is_timed.then_some(left.as_secs_f64()),
            });
        }
        news
    }
}

/// The match so far as the `MatchData` of `pages/match.js`.
fn match_data(perspective: &Perspective) -> Value {
    let Perspective {
        game,
        role,
        board,
        situations,
        ..
    } = perspective;
    let mut facts = FactTable::new(board);
    let knowledge = situations.iter().map(|situation| &situation.knowledge);
    let (states, views) = match perspective.is_hidden {
        true => (Vec::new(), vec![facts.view(*role, knowledge)]),
        false => (
            knowledge
                .map(|knowledge| facts.numbers(&knowledge.known))
                .collect(),
            Vec::new(),
        ),
    };
    let step = |told: &Observation| match told {
        Observation::Percepts { own_move, percepts } => {
            own_step(game.role_count(), role.index(), own_move.as_ref(), percepts)
        }
        Observation::Moves(moves) => json!({"moves": texts(moves), "sees": [], "choices": []}),
        Observation::Nothing => Value::Null,
    };
    json!({
        "roles": texts(game.rules().roles()),
        "board": board.layout(),
        "facts": facts.into_json(),
        "states": states,
        "steps": perspective.told.iter().map(step).collect::<Value>(),
        "substitutions": (0..perspective.told.len()).filter_map(|step| perspective.substitution(step)).collect::<Vec<_>>(),
        "notes": [],
        "views": views,
    })
}
