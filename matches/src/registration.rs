//! How a player enters itself with an `alphorn manager`: `POST /players` with a bearer token.

use std::time::Duration;

use reqwest::Url;
use serde::{Deserialize, Serialize};

use crate::http::client::{self, AddressError, HttpRequest, HttpResponse};

/// The JSON body of a registration.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Registration {
    /// The player's name in the standings.
    pub name: String,
    /// Where it listens, as `http://host:port`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub address: Option<String>,
    /// In place of an address: its port on the host that the registration comes from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub port: Option<u16>,
    /// Whether it plays GDL-II.
    #[serde(default)]
    pub gdl2: bool,
}

/// Why a registration failed.
#[derive(Clone, Debug, thiserror::Error)]
#[error("cannot register at {manager}: {cause}")]
pub struct RegistrationError {
    manager: String,
    cause: String,
}

/// A manager that takes registrations.
pub struct Registrar {
    manager: Url,
    token: Option<String>,
}

impl Registrar {
    /// The manager at an address, which may carry the token as `?token=...`.
    pub fn new(address: &str, token: Option<String>) -> Result<Registrar, AddressError> {
        let mut manager = client::address(address)?;
        let in_address = manager.query_pairs().find(|(key, _)| key == "token");
        let token = in_address.map(|(_, token)| token.into_owned()).or(token);
        let base = manager
            .path()
            .trim_end_matches('/')
            .trim_end_matches("/players");
        manager.set_path(&format!("{base}/players"));
        manager.set_query(None);
        Ok(Registrar { manager, token })
    }

    /// Registers a player, or renews its registration.
    pub fn register(&self, registration: &Registration) -> Result<(), RegistrationError> {
        let failed = |cause| RegistrationError {
            manager: self.manager.to_string(),
            cause,
        };
        let request = HttpRequest {
            url: &self.manager,
            headers: &[("Content-Type", "application/json")],
            token: self.token.as_deref(),
            body: Some(serde_json::json!(registration).to_string()),
            timeout: Duration::from_secs(10),
            limit: 4096,
        };
        let HttpResponse { status, body, .. } =
            request.send().map_err(|failure| failed(failure.cause))?;
        if status.is_success() {
            return Ok(());
        }
        Err(failed(format!(
            "{status}: {}",
            String::from_utf8_lossy(&body).trim()
        )))
    }
}
