//! The first page: it picks or checks a game, and starts a match.

use std::ops::ControlFlow;
use std::sync::{Arc, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use alphorn_gdl::{Diagnostic, Rules, Severity, Term, lint};
use anyhow::{Context, anyhow, ensure};
use axum::Json;
use axum::extract::{Path, State};
use axum::response::Html;
use serde::Deserialize;
use serde_json::{Value, json};

use super::analysis::{self, Variation};
use super::library::ShelvedGame;
use super::seat::{BrowserSeat, Host};
use super::{HttpRefusal, Site, work};
use crate::html::{DOM_SCRIPT, STYLE, assemble};
use crate::{BuiltIn, Clocks, Conditions, Entrant, Interrupt, Match, Record};

/// How many matches run at once. The oldest makes way.
const MAX_MATCHES: usize = 8;
/// How long the linter plays a sheet.
const TRIAL: Duration = Duration::from_millis(300);
/// The name by which a page asks for a seat.
const HUMAN: &str = "human";

pub struct RunningMatch {
    interrupt: Interrupt,
    seats: Vec<BrowserSeat>,
    referee: JoinHandle<()>,
}

pub async fn page(site: State<Arc<Site>>) -> Html<String> {
    let given = site
        .library
        .given
        .iter()
        .map(|game| json!({"key": game.key, "name": game.name, "summary": ""}));
    let is_given = |name: &str| site.library.given.iter().any(|game| game.key == name);
    let built_in = BuiltIn::ALL.iter().filter(|game| !is_given(game.name));
    let built_in = built_in
        .map(|game| json!({"key": game.name, "name": game.name, "summary": game.summary()}));
    let opponents: Vec<_> = site
        .settings
        .opponents
        .iter()
        .map(|entrant| &entrant.name)
        .collect();
    let data = json!({"games": given.chain(built_in).collect::<Value>(), "opponents": opponents});
    let styles = [STYLE, include_str!("../../pages/lobby.css")];
    let scripts = [DOM_SCRIPT, include_str!("../../pages/lobby.js")];
    Html(assemble(
        include_str!("../../pages/lobby.html"),
        &styles,
        &scripts,
        &data,
    ))
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum WantedGame {
    Key(String),
    Sheet(String),
}

/// A game's key and roles. A pasted sheet gets its mistakes too, and no key if they are errors.
pub async fn check(
    site: State<Arc<Site>>,
    Json(wanted): Json<WantedGame>,
) -> Result<Json<Value>, HttpRefusal> {
    let describe = |game: &ShelvedGame| {
        let roles = game.rules.roles().iter().map(Term::to_string);
        let roles: Vec<_> = roles.filter(|role| role != "random").collect();
        json!({"key": game.key, "roles": roles, "gdl2": game.rules.is_gdl2(), "sheet": game.rules.source()})
    };
    let sheet = match wanted {
        WantedGame::Key(key) => {
            return Ok(Json(
                json!({"game": describe(&*site.library.find(&key)?), "findings": []}),
            ));
        }
        WantedGame::Sheet(sheet) => sheet,
    };
    work(move || {
        let findings: Vec<_> = lint(&sheet, TRIAL)
            .iter()
            .map(|found| finding(&sheet, found))
            .collect();
        let game = Rules::parse(&sheet)
            .ok()
            .map(|rules| describe(&site.library.add("pasted", &rules)));
        Ok(Json(json!({"game": game, "findings": findings})))
    })
    .await
}

fn finding(sheet: &str, found: &Diagnostic) -> Value {
    // A page counts in UTF-16.
    let offset = |bytes: usize| sheet.get(..bytes).unwrap_or(sheet).encode_utf16().count();
    json!({
        "severity": if found.severity() == Severity::Error { "error" } else { "warning" },
        "message": found.message(),
        "notes": found.notes().collect::<Vec<_>>(),
        "line": found.line(),
        "start": offset(found.span().start),
        "end": offset(found.span().end),
    })
}

#[derive(Deserialize)]
pub struct Upload {
    text: String,
    /// The game that is chosen on the page, for a record that has no rules.
    key: Option<String>,
}

pub async fn open_record(
    site: State<Arc<Site>>,
    Json(upload): Json<Upload>,
) -> Result<Json<Value>, HttpRefusal> {
    work(move || {
        let mut record = Record::parse(&upload.text)?.swap_remove(0);
        let chosen = upload.key.and_then(|key| site.library.find(&key).ok());
        let own = record.find_rules("the record", || Err(anyhow!("the page fetches nothing")));
        let rules = own.or_else(|error| chosen.map(|game| game.rules.clone()).ok_or(error))?;
        let fits = crate::Replay::new(&alphorn_gdl::Game::interpreted(&rules), record.clone());
        fits.context("the record does not fit the rules; choose or paste its game first")?;
        Ok(Json(json!({"path": site.add_record(&record, &rules)?})))
    })
    .await
}

#[derive(Deserialize)]
pub struct MatchRequest {
    /// For each role but `random`: `human`, or an opponent's name. `null` is the first opponent.
    players: Vec<Option<String>>,
    seconds: f64,
    #[serde(flatten)]
    opening: Variation,
}

/// Starts a match, and gives the path of each person's seat.
pub async fn start(
    State(site): State<Arc<Site>>,
    Path(key): Path<String>,
    Json(asked): Json<MatchRequest>,
) -> Result<Json<Value>, HttpRefusal> {
    let shelved = site.library.find(&key)?;
    work(move || site.start(&shelved, &asked).map(Json)).await
}

impl Site {
    fn start(&self, shelved: &ShelvedGame, asked: &MatchRequest) -> anyhow::Result<Value> {
        let (game, _) = shelved.prepared();
        let roles = Match::seated_roles(game);
        ensure!(
            asked.players.len() == roles.len(),
            "name one player for each role"
        );
        let play = Duration::from_secs_f64(asked.seconds.clamp(0.01, 600.0));
        let mut conditions = Conditions::new(Clocks {
            start: play.min(Duration::from_secs(10)),
            play,
        });
        conditions.tell = asked.opening.tell;
        conditions.threads = self.settings.threads;
        conditions.records.clone_from(&self.settings.records);
        // The id is shown, so it must not give the seed away.
        let id = format!("{}-{:06x}", shelved.name, rand::random::<u32>() >> 8);
        let mut contest = conditions.contest(&id, &shelved.name, game, rand::random());
        contest.opening = asked.opening.replay(game)?.record.moves;

        let (mut entrants, mut seats, mut paths) = (Vec::new(), Vec::new(), Vec::new());
        for (&role, player) in roles.iter().zip(&asked.players) {
            if player.as_deref() == Some(HUMAN) {
                let seat = BrowserSeat::new(
                    &self.settings.analyst,
                    Host::Site(conditions.interrupt.clone()),
                );
                paths.push(json!({"role": game.role_term(role).to_string(), "path": self.seats.add(&seat)}));
                entrants.push(Entrant::parse(HUMAN, |_| Ok(Box::new(seat.clone())))?);
                seats.push(seat);
            } else {
                let is_named =
                    |entrant: &&Entrant| player.as_ref().is_none_or(|name| *name == entrant.name);
                entrants.push(
                    self.settings
                        .opponents
                        .iter()
                        .find(is_named)
                        .context("there is no such opponent")?
                        .clone(),
                );
            }
        }
        ensure!(!seats.is_empty(), "take one of the seats yourself");
        let names = entrants.iter().map(|entrant| entrant.name.clone());
        let players = contest.names_by_role(names.collect());
        seats
            .iter()
            .for_each(|seat| seat.announce(&contest, &players));

        let (interrupt, key, people) = (
            conditions.interrupt.clone(),
            shelved.key.clone(),
            seats.clone(),
        );
        let referee = thread::spawn(move || {
            let entrants: Vec<_> = entrants.iter().collect();
            let played = conditions.play(&contest, &entrants, |_| ControlFlow::Continue(()));
            for seat in people {
                match &played {
                    Ok((record, _)) => seat.conclude(record, analysis::path(&key, record)),
                    Err(error) => seat.call_off(format!("{error:#}")),
                }
            }
        });
        self.make_room(RunningMatch {
            interrupt,
            seats,
            referee,
        });
        Ok(json!({"seats": paths}))
    }

    /// An opponent thinks on in a match whose page was closed, so such matches end when another begins.
    fn make_room(&self, new: RunningMatch) {
        let mut running = self.running.lock().unwrap_or_else(PoisonError::into_inner);
        running.retain(|old| !old.referee.is_finished());
        for (age, old) in (1..).zip(running.iter().rev()) {
            if age >= MAX_MATCHES || !old.seats.iter().any(BrowserSeat::is_watched) {
                old.interrupt.raise();
            }
        }
        running.push(new);
    }

    pub(super) fn abort_all(&self) {
        let running =
            std::mem::take(&mut *self.running.lock().unwrap_or_else(PoisonError::into_inner));
        running.iter().for_each(|running| running.interrupt.raise());
        running
            .into_iter()
            .for_each(|running| drop(running.referee.join()));
    }
}
