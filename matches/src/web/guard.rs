//! Keeps pages of other origins from driving or framing ours.

use std::net::IpAddr;

use axum::Router;
use axum::extract::Request;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::middleware::{Next, from_fn};
use axum::response::IntoResponse;

/// Refuses what another origin's page sends, but for following a link.
///
/// A private server also refuses names other than this machine's: a stranger's name may be made to
/// resolve to it, and the browser then takes the stranger's page for one of ours.
pub fn own_pages_only(routes: Router, is_private: bool) -> Router {
    routes.layer(from_fn(move |request: Request, next: Next| async move {
        if let Err(cause) = check(request.method(), request.headers(), is_private) {
            return (StatusCode::FORBIDDEN, cause).into_response();
        }
        let mut response = next.run(request).await;
        for (name, value) in [
            (header::X_FRAME_OPTIONS, "DENY"),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (header::REFERRER_POLICY, "same-origin"),
            (header::CACHE_CONTROL, "no-store"),
        ] {
            response
                .headers_mut()
                .insert(name, HeaderValue::from_static(value));
        }
        response
    }))
}

fn check(method: &Method, headers: &HeaderMap, is_private: bool) -> Result<(), &'static str> {
    let field = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
    let host = field("host");
    if is_private && !host.is_none_or(is_this_machine) {
        return Err("this server answers only to localhost");
    }
    let is_foreign = match field("sec-fetch-site") {
        Some(site) => !matches!(site, "same-origin" | "none"),
        None => field("origin")
            .is_some_and(|origin| origin.split_once("://").map(|(_, rest)| rest) != host),
    };
    let is_link = method == Method::GET && field("sec-fetch-dest") == Some("document");
    if is_foreign && !is_link {
        return Err("a page of another origin may not use this server");
    }
    Ok(())
}

fn is_this_machine(host: &str) -> bool {
    let name = match host.rsplit_once(':') {
        Some((name, port)) if !port.ends_with(']') => name,
        _ => host,
    };
    let address = name.trim_matches(['[', ']']).parse::<IpAddr>();
    name.eq_ignore_ascii_case("localhost") || address.is_ok_and(|address| address.is_loopback())
}
