//! The manager's pages, and registration.

use std::net::SocketAddr;
use std::sync::Arc;

use alphorn_gdl::{Game, Rules};
use anyhow::Context;
use axum::body::Bytes;
use axum::extract::{ConnectInfo, Path};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{delete, get, post};
use axum::{Json, Router};
use serde_json::{Value, json};
use tokio::sync::Semaphore;

use super::ledger::{LedgerEntry, MemberStanding, SeatResult, read_record};
use super::roster::Presence;
use super::{LiveMatch, Manager, ManagerState, Member};
use crate::html::{DOM_SCRIPT, STYLE, assemble};
use crate::http::{Arrival, Html, page};
use crate::spreadsheet::to_csv;
use crate::web::guard::own_pages_only;
use crate::web::seat::{BrowserSeat, Host};
use crate::web::{HttpRefusal, http_refusal};
use crate::{Record, Registration, Replay, replay_page};

/// How many matches the front page lists.
const LISTED: usize = 50;

type SharedManager = axum::extract::State<Arc<Manager>>;

pub fn routes(manager: Arc<Manager>) -> Router {
    let for_people = Router::new()
        .route("/join", get(join_page))
        .route("/people", post(join))
        .with_state(Arc::clone(&manager))
        .merge(manager.seats.routes());
    Router::new()
        .route("/", get(front_page))
        .route("/status.json", get(status))
        .route("/standings.csv", get(standings_csv))
        .route("/matches.json", get(all_matches))
        .route("/matches/{id}", get(replay))
        .route("/matches/{id}/record.json", get(record))
        .route("/players", post(register))
        .route("/players/{name}", delete(remove))
        .with_state(manager)
        .merge(own_pages_only(for_people, false))
}

fn authorise(manager: &Manager, headers: &HeaderMap) -> Result<(), HttpRefusal> {
    let field = headers
        .get(header::AUTHORIZATION)
        .map_or(&[][..], |value| value.as_bytes());
    let (given, token) = (
        field.strip_prefix(b"Bearer ").unwrap_or_default(),
        manager.token.as_bytes(),
    );
    // Every byte is compared, so that the time taken tells nothing.
    let difference = given
        .iter()
        .zip(token)
        .fold(0, |difference, (a, b)| difference | a ^ b);
    if given.len() == token.len() && difference == 0 {
        return Ok(());
    }
    Err((
        StatusCode::UNAUTHORIZED,
        "the token is wrong or missing; give the manager's (`serve` takes --token)".into(),
    ))
}

async fn register(
    manager: SharedManager,
    ConnectInfo(arrival): ConnectInfo<Arrival>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<&'static str, HttpRefusal> {
    authorise(&manager, &headers)?;
    let member = applicant(&body, arrival.peer).map_err(http_refusal(StatusCode::BAD_REQUEST))?;
    enter(&manager, member)?;
    Ok("registered")
}

async fn join_page() -> axum::response::Html<String> {
    let scripts = [DOM_SCRIPT, include_str!("../../pages/join.js")];
    assemble(
        include_str!("../../pages/join.html"),
        &[STYLE],
        &scripts,
        &Value::Null,
    )
    .into()
}

/// Enters a person, and gives the path of their seat.
async fn join(
    manager: SharedManager,
    headers: HeaderMap,
    Json(person): Json<Registration>,
) -> Result<Json<Value>, HttpRefusal> {
    authorise(&manager, &headers)?;
    let seat = BrowserSeat::new(&manager.settings.analyst, Host::Manager);
    let member =
        Member::person(&person.name, &seat).map_err(http_refusal(StatusCode::BAD_REQUEST))?;
    enter(&manager, member)?;
    Ok(Json(json!({"path": manager.seats.add(&seat)})))
}

fn enter(manager: &Manager, member: Member) -> Result<(), HttpRefusal> {
    let mut state = manager.state();
    if let Some(holder) = state.roster.find(&member.name)
        && (holder.address != member.address || member.person.is_some())
        && holder.presence != Presence::Unreachable
    {
        return Err((
            StatusCode::CONFLICT,
            "another player has this name; choose another (`serve` takes --name)".into(),
        ));
    }
    state
        .roster
        .enter(member)
        .map_err(http_refusal(StatusCode::INTERNAL_SERVER_ERROR))
}

fn applicant(body: &[u8], peer: SocketAddr) -> anyhow::Result<Member> {
    let registration: Registration =
        serde_json::from_slice(body).context("expected a registration in JSON")?;
    let own = registration
        .port
        .map(|port| SocketAddr::new(peer.ip().to_canonical(), port).to_string());
    let address = registration
        .address
        .or(own)
        .context("expected an address or a port")?;
    let member = Member::new(&registration.name, &address, registration.gdl2)?;
    // Or whoever has the token could make the manager post to any route of any server that it reaches.
    anyhow::ensure!(
        member.address.matches('/').count() == 2,
        "a registered address has no path"
    );
    Ok(member)
}

async fn remove(
    manager: SharedManager,
    Path(name): Path<String>,
    headers: HeaderMap,
) -> Result<&'static str, HttpRefusal> {
    authorise(&manager, &headers)?;
    let roster = &mut manager.state().roster;
    roster
        .find(&name)
        .context("there is no such player")
        .map_err(http_refusal(StatusCode::NOT_FOUND))?;
    roster
        .remove(&name)
        .map_err(http_refusal(StatusCode::INTERNAL_SERVER_ERROR))?;
    Ok("removed")
}

/// A match's record, as far as visitors may see it.
fn visible_record(manager: &Manager, id: &str) -> Result<Record, HttpRefusal> {
    let state = manager.state();
    match (state.ledger.find(id), state.live.get(id)) {
        (Some(entry), _) => {
            read_record(&entry.path).map_err(http_refusal(StatusCode::INTERNAL_SERVER_ERROR))
        }
        (None, Some(live)) if live.secret => Err((
            StatusCode::FORBIDDEN,
            "this match is secret until it ends".into(),
        )),
        (None, Some(live)) => Ok(live.record.clone()),
        (None, None) => Err((StatusCode::NOT_FOUND, "there is no such match".into())),
    }
}

async fn record(manager: SharedManager, Path(id): Path<String>) -> Result<Response, HttpRefusal> {
    let json = visible_record(&manager, &id)?.to_json();
    Ok(([(header::CONTENT_TYPE, "application/json")], json).into_response())
}

async fn replay(manager: SharedManager, Path(id): Path<String>) -> Result<Response, HttpRefusal> {
    // Working out beliefs takes a core, and visitors get one between them.
    static DRAWING: Semaphore = Semaphore::const_new(1);
    let record = visible_record(&manager, &id)?;
    let permit = DRAWING.acquire().await;
    let drawn = tokio::task::spawn_blocking(move || {
        let _permit = permit;
        draw(&manager, record)
    });
    let html = drawn.await.unwrap_or_else(|panic| Err(panic.into()));
    Ok(
        axum::response::Html(html.map_err(http_refusal(StatusCode::INTERNAL_SERVER_ERROR))?)
            .into_response(),
    )
}

fn draw(manager: &Manager, record: Record) -> anyhow::Result<String> {
    let sheet = record.rules.as_deref().context("the record has no rules")?;
    let game = match manager
        .settings
        .games
        .iter()
        .find(|(_, game)| game.rules().source() == sheet)
    {
        Some((_, game)) => game.clone(),
        None => Game::new(&Rules::parse(sheet)?),
    };
    let replay = Replay::up_to_error(&game, record);
    Ok(replay_page(
        &replay,
        &replay.views(&*manager.settings.analyst),
    ))
}

fn status_of(state: &ManagerState, member: &Member) -> &'static str {
    match member.presence {
        Presence::Unreachable => "unreachable",
        _ if state.is_playing(member) => "playing",
        Presence::Unknown => "unknown",
        Presence::Available => "available",
        Presence::Busy => "busy",
    }
}

fn running(state: &ManagerState) -> impl Iterator<Item = &LiveMatch> {
    state.live.values().filter(|live| live.open)
}

async fn status(manager: SharedManager) -> Json<Value> {
    let state = manager.state();
    let player = |member: &Member| json!({"name": member.name, "gdl2": member.gdl2, "status": status_of(&state, member)});
    let live = |LiveMatch { record, .. }: &LiveMatch| json!({"id": record.id, "game": record.game_name, "players": record.players, "steps": record.moves.len()});
    Json(json!({
        "players": state.roster.members.iter().map(player).collect::<Value>(),
        "live": running(&state).map(live).collect::<Value>(),
        "standings": state.ledger.standings(),
        "matches": state.ledger.entries.len(),
    }))
}

async fn standings_csv(manager: SharedManager) -> Response {
    let keys = [
        "name",
        "matches",
        "mean_goal",
        "wins",
        "draws",
        "losses",
        "elo",
        "elo_margin",
        "errors",
    ];
    let standings = manager.state().ledger.standings();
    let rows: Vec<_> = standings.iter().map(|standing| json!(standing)).collect();
    let csv = to_csv(&keys.map(|key| (key, key)), &rows);
    ([(header::CONTENT_TYPE, "text/csv; charset=utf-8")], csv).into_response()
}

async fn all_matches(manager: SharedManager) -> Json<Value> {
    Json(json!(manager.state().ledger.entries))
}

async fn front_page(manager: SharedManager) -> Response {
    let state = manager.state();
    let player = |member: &Member| {
        let languages = match member.gdl2 {
            _ if member.person.is_some() => "by hand",
            true => "GDL, GDL-II",
            false => "GDL",
        };
        vec![
            member.name.as_str().into(),
            languages.into(),
            status_of(&state, member).into(),
        ]
    };
    let standings = state.ledger.standings();
    let ended = state.ledger.entries.iter().rev().take(LISTED);
    let sections = [
        Html::links(&[
            ("/join", "Take a seat"),
            ("/standings.csv", "Standings as CSV"),
        ]),
        Html::table(
            "Standings",
            &[
                "Player",
                "Elo",
                "Matches",
                "Won",
                "Drawn",
                "Lost",
                "Mean goal",
                "Bad replies",
            ],
            standings.iter().map(standing_row),
        ),
        Html::table(
            "Live matches",
            &["Match", "Players", "Steps"],
            running(&state).map(live_row),
        ),
        Html::table(
            "Players",
            &["Name", "Plays", "Status"],
            state.roster.members.iter().map(player),
        ),
        Html::table(
            "Last matches",
            &["Replay", "Result", "Steps", ""],
            ended.map(ended_row),
        ),
    ];
    page("alphorn manager", sections)
}

fn standing_row(standing: &MemberStanding) -> Vec<Html> {
    let cells = [
        standing.name.clone(),
        format!("{:+.0} ±{:.0}", standing.elo, standing.elo_margin),
        standing.matches.to_string(),
        standing.tally.wins.to_string(),
        standing.tally.draws.to_string(),
        standing.tally.losses.to_string(),
        format!("{:.1}", standing.mean_goal),
        standing.errors.to_string(),
    ];
    cells.map(Html::from).into()
}

fn live_row(LiveMatch { record, secret, .. }: &LiveMatch) -> Vec<Html> {
    let title = match secret {
        true => format!("{} (secret until it ends)", record.id).into(),
        false => Html::link(&format!("/matches/{}", record.id), &record.id),
    };
    vec![
        title,
        record.players.join(", ").into(),
        record.moves.len().to_string().into(),
    ]
}

fn ended_row(entry: &LedgerEntry) -> Vec<Html> {
    let seat = |seat: &SeatResult| {
        let goal = seat
            .goal
            .map_or("aborted".to_owned(), |goal| goal.to_string());
        let errors = match seat.errors {
            0 => String::new(),
            count => format!(" with {count} bad replies"),
        };
        format!("{} as {}: {goal}{errors}", seat.player, seat.role)
    };
    vec![
        Html::link(&format!("/matches/{}", entry.id), &entry.id),
        entry
            .seats
            .iter()
            .map(seat)
            .collect::<Vec<_>>()
            .join(", ")
            .into(),
        entry.steps.to_string().into(),
        Html::link(&format!("/matches/{}/record.json", entry.id), "record"),
    ]
}
