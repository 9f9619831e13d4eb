//! Play and analysis in the browser.
//!
//! The pages hold no rules: they ask this server, in JSON. A seat is reached by a secret key in its
//! address. Analysis takes the moves from the page, so it can tell nothing of a running match.

mod analysis;
pub(crate) mod guard;
mod library;
mod lobby;
pub(crate) mod seat;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use alphorn_gdl::Rules;
use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::http::StatusCode;
use axum::routing::{get, post};
use tokio::net::TcpListener;

use crate::{Analyst, Entrant, Record, http};
use library::Library;
use lobby::RunningMatch;
use seat::Seats;

/// What the pages offer.
pub struct SiteSettings {
    /// Games to offer before the built-in ones, each with its name.
    pub games: Vec<(String, Rules)>,
    /// Whom one can play against. A page can name no other player, so no file and no address.
    pub opponents: Vec<Entrant>,
    /// The threads of each opponent. By default they share the cores.
    pub threads: Option<usize>,
    /// The folder for records, if they are kept.
    pub records: Option<PathBuf>,
    /// Works out knowledge and the values of moves.
    pub analyst: Arc<dyn Analyst>,
}

/// The server of the pages.
pub struct Site {
    settings: SiteSettings,
    library: Library,
    seats: Arc<Seats>,
    running: Mutex<Vec<RunningMatch>>,
}

impl Site {
    /// A site with no match yet.
    pub fn new(settings: SiteSettings) -> Arc<Site> {
        Arc::new(Site {
            library: Library::new(&settings.games),
            seats: Arc::default(),
            running: Mutex::default(),
            settings,
        })
    }

    /// Takes in a record with its rules, and gives the path of its analysis.
    pub fn add_record(&self, record: &Record, rules: &Rules) -> anyhow::Result<String> {
        anyhow::ensure!(
            record.sight.is_none(),
            "the record has one role's view, and not the moves of all"
        );
        let game = self
            .library
            .add(record.game_name.as_deref().unwrap_or("record"), rules);
        let replay =
            crate::Replay::up_to_error(&alphorn_gdl::Game::interpreted(rules), record.clone());
        Ok(analysis::path(&game.key, &replay.record))
    }

    /// Serves the pages until `end`. Running matches are then recorded as aborted.
    pub async fn serve(self: Arc<Self>, listener: TcpListener, end: impl Future<Output = ()>) {
        let is_private = listener
            .local_addr()
            .is_ok_and(|address| address.ip().is_loopback());
        let routes = Router::new()
            .route("/", get(lobby::page))
            .route("/games", post(lobby::check))
            .route("/records", post(lobby::open_record))
            .route("/games/{key}", get(analysis::page))
            .route("/games/{key}/line", post(analysis::line))
            .route("/games/{key}/values", post(analysis::values))
            .route("/games/{key}/matches", post(lobby::start))
            .with_state(Arc::clone(&self))
            .merge(self.seats.routes())
            .layer(DefaultBodyLimit::disable());
        http::serve(listener, guard::own_pages_only(routes, is_private), end).await;
        let _ = tokio::task::spawn_blocking(move || self.abort_all()).await;
    }
}

/// Why a request is refused, in words for the person.
pub(crate) type HttpRefusal = (StatusCode, String);

pub(crate) fn http_refusal(status: StatusCode) -> impl Fn(anyhow::Error) -> HttpRefusal {
    move |error| (status, format!("{error:#}"))
}

/// Does work that takes a while off the server's one thread. Its errors are the request's fault.
pub(crate) async fn work<T: Send + 'static>(
    job: impl FnOnce() -> anyhow::Result<T> + Send + 'static,
) -> Result<T, HttpRefusal> {
    let done = tokio::task::spawn_blocking(job).await;
    let done =
        done.map_err(|panic| http_refusal(StatusCode::INTERNAL_SERVER_ERROR)(panic.into()))?;
    done.map_err(http_refusal(StatusCode::BAD_REQUEST))
}

/// The same for a search, of which one runs at a time, as each takes all cores.
async fn search<T: Send + 'static>(
    job: impl FnOnce() -> anyhow::Result<T> + Send + 'static,
) -> Result<T, HttpRefusal> {
    static SEARCHING: tokio::sync::Semaphore = tokio::sync::Semaphore::const_new(1);
    let permit = SEARCHING.acquire().await;
    work(move || {
        let _permit = permit;
        job()
    })
    .await
}
