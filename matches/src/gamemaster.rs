//! Play under Stanford's present Gamemaster, whose messages pass between the pages of one browser.
//!
//! A page of ours sits beside the manager's and posts each message here as it is. There only the role
//! in control moves, so `play(Move)` becomes the joint move in which all others make `noop`.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use alphorn_gdl::{Game, Role, Rules, Term, decode};
use anyhow::{Context, bail, ensure};
use axum::Router;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, Query};
use axum::http::{Method, header};
use axum::response::{Html, IntoResponse};
use axum::routing::{get, post};
use serde_json::{Value, json};
use tokio::net::TcpListener;

use crate::html::{STYLE, assemble};
use crate::input::seconds;
use crate::web::work;
use crate::{Clocks, Course, Deadline, Entrant, Observation, Player, PlayerFactory, Setup, http};

/// A player behind the page for Gamemaster.
pub struct Gamemaster {
    name: String,
    factory: Arc<dyn PlayerFactory>,
    running: Mutex<Option<GamemasterMatch>>,
}

struct GamemasterMatch {
    player: Box<dyn Player>,
    role: Role,
    play_clock: Duration,
    /// On the interpreter: it only tells who is in control.
    course: Course,
}

#[derive(serde::Deserialize)]
struct Delay {
    /// The milliseconds that the message has waited in the page.
    #[serde(default)]
    waited: u64,
}

impl Gamemaster {
    /// The player that the manager knows by this name.
    pub fn new(name: &str, entrant: &Entrant) -> anyhow::Result<Gamemaster> {
        let is_symbol = |c: char| c.is_ascii_alphanumeric() || c == '_';
        ensure!(
            name.starts_with(|c: char| c.is_ascii_lowercase())
                && name.chars().all(is_symbol)
                && name != "manager",
            "Gamemaster takes a name of letters, digits and underscores that begins in lower case, other than manager"
        );
        let factory = entrant
            .factory()
            .context("only a strategy can play under Gamemaster")?;
        Ok(Gamemaster {
            name: name.to_owned(),
            factory,
            running: Mutex::default(),
        })
    }

    /// The page, which reaches this player at an address such as `http://127.0.0.1:9142`.
    pub fn page(&self, address: &str) -> String {
        assemble(
            include_str!("../pages/gamemaster.html"),
            &[STYLE],
            &[&self.script(address)],
            &Value::Null,
        )
    }

    fn script(&self, address: &str) -> String {
        let data = json!(json!({"name": self.name, "address": address}).to_string()).to_string();
        include_str!("../pages/gamemaster.js").replacen("\"/*DATA*/\"", &data, 1)
    }

    /// Answers the page's messages until `end`.
    pub async fn serve(self, listener: TcpListener, address: &str, end: impl Future<Output = ()>) {
        let (page, script) = (
            self.page(address),
            format!("{{\n{}}}\n", self.script(address)),
        );
        let player = Arc::new(self);
        let receive = async move |method: Method,
                                  Query(Delay { waited }): Query<Delay>,
                                  body: Bytes| {
            let reply = match method {
                Method::OPTIONS => Ok(String::new()),
                _ => {
                    work(move || player.answer(&decode(&body), Duration::from_millis(waited))).await
                }
            };
            let reply = reply.inspect_err(|(_, cause)| tracing::warn!("{cause}"));
            // The page is of the manager's origin, whichever that is.
            let open = [
                ("access-control-allow-origin", "*"),
                ("access-control-allow-private-network", "true"),
            ];
            (open, reply).into_response()
        };
        let routes = Router::new()
            .route("/", get(Html(page)))
            .route(
                "/gamemaster.js",
                get((
                    [(header::CONTENT_TYPE, "text/javascript; charset=utf-8")],
                    script,
                )),
            )
            .route("/messages", post(receive.clone()).options(receive))
            .layer(DefaultBodyLimit::disable());
        http::serve(listener, routes, end).await;
    }

    /// The reply to `message(Id, Sender, Receiver, Body)`, which is empty where none is due.
    fn answer(&self, message: &str, waited: Duration) -> anyhow::Result<String> {
        let ("message", parts) = split_call(message) else {
            bail!("expected message(Id, Sender, Receiver, Body)");
        };
        let [id, sender, _, body] = parts[..] else {
            bail!("expected message(Id, Sender, Receiver, Body)");
        };
        let reply = match split_call(body) {
            ("ping", _) => Some("ready".to_owned()),
            (word, arguments) => self.handle(word, &arguments, waited)?,
        };
        Ok(reply.map_or(String::new(), |reply| {
            format!("message({id},{},{sender},{reply})", self.name)
        }))
    }

    fn handle(
        &self,
        word: &str,
        arguments: &[&str],
        waited: Duration,
    ) -> anyhow::Result<Option<String>> {
        let received = std::time::Instant::now();
        let mut running = self.running.lock().unwrap_or_else(PoisonError::into_inner);
        // The margin covers the way through the browser.
        let deadline = |clock: Duration| {
            let margin = (clock / 10).clamp(Duration::from_millis(350), Duration::from_secs(1));
            Deadline::after(clock.saturating_sub(margin + waited + received.elapsed()))
                .with_overtime(margin / 2)
        };
        match (word, arguments) {
            ("start", [role, sheet, start, play]) => {
                running.take().iter_mut().for_each(|old| old.player.abort());
                let clock =
                    |text: &str| seconds(text.trim_matches('"')).map_err(anyhow::Error::msg);
                let clocks = Clocks {
                    start: clock(start)?,
                    play: clock(play)?,
                };
                let rules = Rules::parse(sheet).context("in the rules")?;
                let game = Game::interpreted(&rules);
                let role = game
                    .role(&Term::from_infix(role)?)
                    .with_context(|| format!("the rules have no role {role}"))?;
                let cores = std::thread::available_parallelism().map_or(1, usize::from);
                let mut player = self.factory.player(cores, rand::random());
                tracing::info!("a match begins, as {}", game.role_term(role));
                player.start(
                    &Setup::new("gamemaster", &rules, role, clocks),
                    &deadline(clocks.start),
                )?;
                *running = Some(GamemasterMatch {
                    player,
                    role,
                    play_clock: clocks.play,
                    course: Course::new(&game),
                });
                Ok(Some("ready".to_owned()))
            }
            ("play", [last]) => {
                let running = running.as_mut().context("play came before start")?;
                let observation = running.follow(last)?;
                let in_control = running.in_control()? == running.role;
                let deadline = deadline(running.play_clock);
                if !in_control {
                    deadline.cut_short();
                }
                let reply = running.player.play(&observation, &deadline);
                Ok(in_control
                    .then_some(reply)
                    .transpose()?
                    .map(|reply| running.course.game().rules().spell_infix(&reply.action)))
            }
            ("stop" | "abort", last) => {
                if let Some(mut ended) = running.take() {
                    match last.first().map(|last| ended.follow(last)) {
                        Some(Ok(observation)) => ended.player.stop(&observation),
                        _ => ended.player.abort(),
                    }
                }
                Ok(None)
            }
            _ => bail!(
                "expected ping(), start(Role, Rules, StartClock, PlayClock), play(Move), stop(Move) or abort()"
            ),
        }
    }
}

impl GamemasterMatch {
    fn in_control(&self) -> anyhow::Result<Role> {
        let game = self.course.game();
        let state = self.course.current();
        // It is a fluent in most sheets, and a view in some.
        let has_control = |&role: &Role| {
            let view = Term::compound("control", [game.role_term(role)]);
            let atoms = [Term::compound("true", [view.clone()]), view];
            atoms.iter().any(|atom| !game.query(state, atom).is_empty())
        };
        game.roles()
            .find(has_control)
            .context("no role is in control")
    }

    /// Makes the move that the manager reports, whether we hold it legal or not.
    fn follow(&mut self, last: &str) -> anyhow::Result<Observation> {
        if matches!(last, "nil" | "[]") {
            return Ok(Observation::Nothing);
        }
        let (action, mover) = (Term::from_infix(last)?, self.in_control()?);
        let game = self.course.game().clone();
        let of_role = |role| {
            if role == mover {
                action.clone()
            } else {
                Term::constant("noop")
            }
        };
        let moves: Vec<_> = game.roles().map(of_role).collect();
        if self.course.advance(&moves).is_err() {
            let (state, _) = game.apply(&self.course.state(), &moves);
            self.course = Course::new(&Game::interpreted(&game.rules().with_initial(&state)));
        }
        Ok(Observation::Moves(moves))
    }
}

/// The name of `name(a, b)` and the text of its arguments. A rule set is no term, so it is not parsed here.
fn split_call(text: &str) -> (&str, Vec<&str>) {
    let text = text.trim();
    let Some((name, inner)) = text.strip_suffix(')').and_then(|open| open.split_once('(')) else {
        return (text, Vec::new());
    };
    let (mut depth, mut quoted) = (0_usize, false);
    let is_separator = |c: char| {
        match c {
            '"' => quoted = !quoted,
            '(' | '[' if !quoted => depth += 1,
            ')' | ']' if !quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        c == ',' && depth == 0 && !quoted
    };
    let arguments = inner.split(is_separator).map(str::trim);
    (
        name.trim(),
        arguments.filter(|argument| !argument.is_empty()).collect(),
    )
}
