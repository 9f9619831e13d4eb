//! The HTTP client that reaches players, managers and game repositories.

use std::error::Error;
use std::io::{self, Read};
use std::net::IpAddr;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use reqwest::blocking::{Client, ClientBuilder};
use reqwest::header::{HeaderMap, LOCATION};
use reqwest::{StatusCode, Url, redirect};

const MAX_REDIRECTS: usize = 5;

/// Why a text is no usable address.
#[derive(Clone, Debug, thiserror::Error)]
#[error("cannot use the address {address}: {cause}")]
pub struct AddressError {
    address: String,
    cause: String,
}

impl AddressError {
    pub(crate) fn new(address: &str, cause: impl ToString) -> AddressError {
        AddressError {
            address: address.to_owned(),
            cause: cause.to_string(),
        }
    }
}

/// Reads an address, whose `http://` may be left out.
pub(crate) fn address(text: &str) -> Result<Url, AddressError> {
    let scheme = if text.contains("://") { "" } else { "http://" };
    let url = Url::parse(&format!("{scheme}{text}")).map_err(|e| AddressError::new(text, e))?;
    if !matches!(url.scheme(), "http" | "https") {
        return Err(AddressError::new(text, "expected http:// or https://"));
    }
    if !url.username().is_empty() || url.password().is_some() || url.fragment().is_some() {
        return Err(AddressError::new(text, "expected http://host:port"));
    }
    Ok(url)
}

/// The shared client for an address. Plain HTTP must work where the system has no certificates.
fn client(url: &Url) -> Result<&'static Client, String> {
    static PLAIN: LazyLock<reqwest::Result<Client>> =
        LazyLock::new(|| builder().tls_certs_only([]).build());
    static SECURE: LazyLock<reqwest::Result<Client>> = LazyLock::new(|| builder().build());
    let client = if url.scheme() == "https" {
        &SECURE
    } else {
        &PLAIN
    };
    client.as_ref().map_err(|error| root_cause(error))
}

fn builder() -> ClientBuilder {
    // It fails if the program has chosen a provider already, which is as good.
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but builds in seconds"
    )]
    let _ = rustls::crypto::ring::default_provider().install_default();
    Client::builder()
        .no_proxy()
        // reqwest would turn a redirected POST into a GET, and lose the message.
        .redirect(redirect::Policy::none())
        .pool_max_idle_per_host(0)
        // Older Java players look for `Content-Length` in just this case.
        .http1_title_case_headers()
}

/// A GET, or with a body a POST.
pub(crate) struct HttpRequest<'a> {
    pub url: &'a Url,
    pub headers: &'a [(&'static str, &'a str)],
    /// A bearer token, which follows no redirect to another host.
    pub token: Option<&'a str>,
    pub body: Option<String>,
    /// For the whole exchange, redirects included.
    pub timeout: Duration,
    /// The longest reply that is taken, in bytes.
    pub limit: u64,
}

/// A whole reply.
pub(crate) struct HttpResponse {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

/// Why a request got no whole reply.
pub(crate) struct HttpFailure {
    pub timed_out: bool,
    pub cause: String,
}

impl From<String> for HttpFailure {
    fn from(cause: String) -> HttpFailure {
        let timed_out = false;
        HttpFailure { timed_out, cause }
    }
}

impl HttpRequest<'_> {
    /// Sends the request, and the same again wherever it is redirected.
    pub fn send(&self) -> Result<HttpResponse, HttpFailure> {
        let (start, mut url) = (Instant::now(), self.url.clone());
        for _ in 0..=MAX_REDIRECTS {
            let response = self.send_to(&url, self.timeout.saturating_sub(start.elapsed()))?;
            let location = response.headers.get(LOCATION);
            match location.filter(|_| response.status.is_redirection()) {
                Some(target) => {
                    url = redirected(&url, &String::from_utf8_lossy(target.as_bytes()))?
                }
                None => return Ok(response),
            }
        }
        Err(format!("more than {MAX_REDIRECTS} redirects").into())
    }

    fn send_to(&self, url: &Url, timeout: Duration) -> Result<HttpResponse, HttpFailure> {
        let mut request = match &self.body {
            Some(body) => client(url)?.post(url.clone()).body(body.clone()),
            None => client(url)?.get(url.clone()),
        };
        for &(name, value) in self.headers {
            request = request.header(name, value);
        }
        if let Some(token) = self.token.filter(|_| url.host() == self.url.host()) {
            request = request.bearer_auth(token);
        }
        let response = request
            .timeout(timeout)
            .send()
            .map_err(|error| HttpFailure {
                timed_out: error.is_timeout(),
                cause: root_cause(&error),
            })?;
        let (status, headers) = (response.status(), response.headers().clone());
        let mut body = Vec::new();
        let read = response.take(self.limit + 1).read_to_end(&mut body);
        read.map_err(|error| HttpFailure {
            timed_out: is_timeout(&error),
            cause: root_cause(&error),
        })?;
        if body.len() as u64 > self.limit {
            return Err(format!("the reply is longer than {} bytes", self.limit).into());
        }
        Ok(HttpResponse {
            status,
            headers,
            body,
        })
    }
}

/// Where a redirect leads. It may not drop TLS, nor turn a stranger's address into one of this machine.
fn redirected(from: &Url, location: &str) -> Result<Url, String> {
    let refuse = |cause: &str| format!("the redirect to {location:.200} is not followed: {cause}");
    let mut to = from
        .join(location)
        .map_err(|error| refuse(&error.to_string()))?;
    to.set_fragment(None);
    let to = address(to.as_str()).map_err(|error| refuse(&error.cause))?;
    if from.scheme() == "https" && to.scheme() != "https" {
        return Err(refuse("it leaves https"));
    }
    if is_local(&to) && !is_local(from) {
        return Err(refuse("it leads from another machine to this one"));
    }
    Ok(to)
}

fn is_local(url: &Url) -> bool {
    let host = url
        .host_str()
        .unwrap_or_default()
        .trim_matches(['[', ']', '.']);
    match host.parse().map(|ip: IpAddr| ip.to_canonical()) {
        Ok(IpAddr::V4(ip)) => ip.is_loopback() || ip.is_unspecified() || ip.is_link_local(),
        Ok(IpAddr::V6(ip)) => ip.is_loopback() || ip.is_unspecified() || ip.is_unicast_link_local(),
        Err(_) => host == "localhost" || host.ends_with(".localhost"),
    }
}

fn is_timeout(error: &io::Error) -> bool {
    let inner = error.get_ref().and_then(|inner| inner.downcast_ref());
    inner.is_some_and(reqwest::Error::is_timeout)
}

fn root_cause(mut error: &dyn Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Only the addresses are judged: nothing is sent.
    #[test]
    fn a_strangers_redirect_does_not_lead_to_this_machine() {
        let from = address("http://player.example:9147").unwrap();
        for to in [
            "http://127.0.0.1:1/",
            "http://localhost/",
            "//[::ffff:127.0.0.1]/",
            "file:///x",
        ] {
            assert!(redirected(&from, to).is_err(), "{to}");
        }
        assert_eq!(
            redirected(&from, "/ada").unwrap().as_str(),
            "http://player.example:9147/ada"
        );
    }
}
