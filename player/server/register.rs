//! Keeps the player registered with an `alphorn manager`.

use std::thread;
use std::time::Duration;

use alphorn_matches::{Registrar, Registration};

/// How often a registration is renewed, so that a manager that has lost it gets it again.
const RENEWAL: Duration = Duration::from_secs(5);
const FIRST_RETRY: Duration = Duration::from_millis(250);
const LAST_RETRY: Duration = Duration::from_secs(15);

/// Registers now, and again and again for as long as the process lives.
pub fn keep_registered(manager: Registrar, registration: Registration) {
    thread::spawn(move || {
        let mut retry = FIRST_RETRY;
        // What was logged last, so that a week of the same news takes one line.
        let mut news = None;
        loop {
            let result = manager
                .register(&registration)
                .map_err(|error| error.to_string());
            match &result {
                _ if news.as_ref() == Some(&result) => {}
                Ok(()) => tracing::info!("registered as {}", registration.name),
                Err(cause) => tracing::warn!("{cause}; trying again"),
            }
            if result.is_ok() {
                retry = FIRST_RETRY;
                thread::sleep(RENEWAL);
            } else {
                thread::sleep(retry.mul_f64(rand::random_range(0.5..1.0)));
                retry = LAST_RETRY.min(retry * 2);
            }
            news = Some(result);
        }
    });
}
