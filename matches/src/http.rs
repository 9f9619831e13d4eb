//! The HTTP client that reaches players, managers and game repositories.

use std::error::Error;
use std::io::{self, Read};
use std::sync::LazyLock;

use reqwest::blocking::{Client, RequestBuilder};
use reqwest::{StatusCode, Url, redirect};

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
    if url.scheme() != "http" {
        return Err(AddressError::new(text, "only plain http:// is spoken"));
    }
    if !url.username().is_empty() || url.password().is_some() || url.fragment().is_some() {
        return Err(AddressError::new(text, "expected http://host:port"));
    }
    Ok(url)
}

/// The shared client. It talks to the address it is given and to no other: no proxy, no redirects.
pub(crate) fn client() -> &'static Client {
    static CLIENT: LazyLock<Client> = LazyLock::new(|| {
        Client::builder()
            .no_proxy()
            .redirect(redirect::Policy::none())
            .pool_max_idle_per_host(0)
            // Older Java players look for `Content-Length` in just this case.
            .http1_title_case_headers()
            .build()
            .expect("a client without TLS needs nothing that can be missing")
    });
    &CLIENT
}

/// Why a request got no whole reply.
pub(crate) struct Failure {
    pub timed_out: bool,
    pub cause: String,
}

/// Sends a request, and reads a reply of at most `limit` bytes.
pub(crate) fn exchange(
    request: RequestBuilder,
    limit: u64,
) -> Result<(StatusCode, Vec<u8>), Failure> {
    let response = request.send().map_err(|error| Failure {
        timed_out: error.is_timeout(),
        cause: root_cause(&error),
    })?;
    let status = response.status();
    let mut body = Vec::new();
    let read = response.take(limit + 1).read_to_end(&mut body);
    read.map_err(|error| Failure {
        timed_out: is_timeout(&error),
        cause: root_cause(&error),
    })?;
    if body.len() as u64 > limit {
        return Err(Failure {
            timed_out: false,
            cause: format!("the reply is longer than {limit} bytes"),
        });
    }
    Ok((status, body))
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
