//! The HTTP player.
//!
//! A request only reads its message and hands it to [`dispatch`], which knows the current match. The
//! match lives on a thread of its own, in a [`session`], and takes its messages in order of arrival.
//! So a dropped connection loses no step, and INFO and ABORT never wait for the search.

mod background;
mod dispatch;
mod numbering;
mod register;
mod session;
mod status;
mod transcript;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use alphorn_gdl::{Rules, Sexp, decode};
use alphorn_matches::{Message, Remote};
use axum::Router;
use axum::body::Bytes;
use axum::extract::{ConnectInfo, DefaultBodyLimit, State};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use percent_encoding::percent_decode_str;
use tokio::net::TcpListener;

use crate::agent::AgentOptions;
use alphorn_matches::http::{self, Arrival};
use dispatch::{Dispatcher, Envelope};
use transcript::ManagerKind;

pub use background::Server;
pub use register::keep_registered;

/// How the HTTP player plays.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ServerOptions {
    /// The name that INFO tells: one word.
    pub name: String,
    /// The player of each match.
    pub agent: AgentOptions,
    /// The seed of every match. By default each has a new one.
    pub seed: Option<u64>,
    /// The folder for records, if they are kept.
    pub records: Option<PathBuf>,
    /// How long before the clock runs out an answer is sent. By default it depends on the clock.
    pub margin: Option<Duration>,
    /// How long past its clock a silent manager keeps the player busy. By default it depends on the clock.
    pub expiry: Option<Duration>,
}

impl Default for ServerOptions {
    fn default() -> ServerOptions {
        let (agent, seed, records, margin, expiry) = Default::default();
        ServerOptions {
            name: "alphorn".to_owned(),
            agent,
            seed,
            records,
            margin,
            expiry,
        }
    }
}

/// Plays matches until `end`, and then writes the record of the one that is running.
pub async fn serve(listener: TcpListener, settings: ServerOptions, end: impl Future<Output = ()>) {
    let dispatcher = Arc::new(Dispatcher::new(settings));
    let routes = Router::new()
        .fallback(receive)
        .layer(DefaultBodyLimit::disable())
        .with_state(Arc::clone(&dispatcher));
    let expire = async {
        loop {
            tokio::time::sleep(Duration::from_millis(250)).await;
            dispatcher.check_silence();
            dispatcher.return_memory();
        }
    };
    tokio::select! {
        () = http::serve(listener, routes, end) => {}
        _ = expire => {}
    }
    dispatcher.shut_down().await;
}

async fn receive(
    State(dispatcher): State<Arc<Dispatcher>>,
    ConnectInfo(arrival): ConnectInfo<Arrival>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> Response {
    let in_path = message_in_path(&uri);
    let mut response = match method {
        Method::OPTIONS => preflight(),
        Method::POST => answer(&dispatcher, decode(&body), arrival, &headers).await,
        Method::GET if in_path.starts_with('(') => {
            answer(&dispatcher, in_path, arrival, &headers).await
        }
        Method::GET | Method::HEAD if uri.path() == "/" => dispatcher.status_page(),
        _ => (
            StatusCode::NOT_FOUND,
            "error: POST a GGP message, or GET / for the status",
        )
            .into_response(),
    };
    // Stanford's managers run in a browser.
    let any = HeaderValue::from_static("*");
    response
        .headers_mut()
        .insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, any);
    response
}

/// ggp-base's players also take a message percent-encoded in the path of a GET.
fn message_in_path(uri: &Uri) -> String {
    let path = uri.path_and_query().map_or("", |path| path.as_str());
    // Java's encoder writes a space as `+`. One that writes `%20` means a plus by it.
    let path = if path.contains("%20") {
        path.to_owned()
    } else {
        path.replace('+', " ")
    };
    let bytes: Vec<u8> = percent_decode_str(path.trim_start_matches('/')).collect();
    decode(&bytes).trim_start().to_owned()
}

fn preflight() -> Response {
    let allowed = [
        (header::ACCESS_CONTROL_ALLOW_METHODS, "POST, GET, OPTIONS"),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, "Content-Type"),
        (header::ACCESS_CONTROL_MAX_AGE, "86400"),
    ];
    (allowed, "").into_response()
}

async fn answer(
    dispatcher: &Dispatcher,
    text: String,
    arrival: Arrival,
    headers: &HeaderMap,
) -> Response {
    let field = |name| headers.get(name).and_then(|value| value.to_str().ok());
    let envelope = Envelope {
        arrived: arrival.time,
        sender: ManagerKind::named(field("sender").unwrap_or_default()),
        step: field("ggp-match-step").and_then(|step| step.parse().ok()),
    };
    match parse(text).await {
        Ok((message, previewed)) => {
            let reply = match previewed {
                Some((rules, clock)) => dispatcher.preview(rules, clock, envelope).await,
                None => dispatcher.handle(message, envelope).await,
            };
            let mut response = ([(header::CONTENT_TYPE, "text/acl")], reply.text).into_response();
            let printable = |text: String| {
                text.replace(|c| !matches!(c, ' '..='~'), "?")
                    .try_into()
                    .ok()
            };
            if let Some(warning) = reply.warning.and_then(printable) {
                response.headers_mut().insert("ggp-warning", warning);
            }
            if reply.is_guess {
                response
                    .headers_mut()
                    .insert(Remote::GUESS_HEADER, HeaderValue::from_static("forced"));
            }
            response
        }
        Err(cause) => {
            tracing::warn!("malformed message from {}: {cause}", arrival.peer);
            (StatusCode::BAD_REQUEST, format!("error: {cause}")).into_response()
        }
    }
}

/// Short messages are read in place, which keeps their order. A sheet must not hold up the others.
async fn parse(text: String) -> Result<(Message, Option<(Rules, Duration)>), String> {
    const SHORT: usize = 4096;
    let is_short = text.len() <= SHORT;
    let read = move || {
        let message = Message::parse(&text).map_err(|error| error.to_string())?;
        let previewed = matches!(message, Message::Preview)
            .then(|| previewed(&text))
            .flatten();
        Ok((message, previewed))
    };
    if is_short {
        return read();
    }
    tokio::task::spawn_blocking(read)
        .await
        .unwrap_or_else(|_| Err("the message could not be read".to_owned()))
}

/// The rules and the clock of a PREVIEW. It is only an offer, so one that cannot be read is no error.
fn previewed(text: &str) -> Option<(Rules, Duration)> {
    let message = Sexp::parse(text).ok()?;
    let [_, rules, clock] = message.items()? else {
        return None;
    };
    let rules = Rules::parse(rules.text().strip_prefix('(')?.strip_suffix(')')?).ok()?;
    Some((
        rules,
        Duration::from_secs(clock.word()?.parse::<u32>().ok()?.into()),
    ))
}
