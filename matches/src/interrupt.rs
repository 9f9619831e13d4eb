//! A request to stop, which a signal or another thread makes.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

/// Ends the matches that hold a clone of it, which are then recorded as aborted.
#[derive(Clone, Debug, Default)]
pub struct Interrupt {
    raised: Arc<AtomicBool>,
    parent: Option<Box<Interrupt>>,
}

impl Interrupt {
    /// Asks them to end.
    pub fn raise(&self) {
        self.raised.store(true, Ordering::Relaxed);
    }

    /// Whether that has been asked.
    pub fn is_raised(&self) -> bool {
        self.raised.load(Ordering::Relaxed)
            || self
                .parent
                .as_ref()
                .is_some_and(|parent| parent.is_raised())
    }

    /// One that is raised with this one, and can also be raised alone.
    pub(crate) fn child(&self) -> Interrupt {
        Interrupt {
            raised: Arc::default(),
            parent: Some(Box::new(self.clone())),
        }
    }

    /// Waits for a message until a moment. Being interrupted counts as a timeout.
    pub(crate) fn receive<T>(
        &self,
        from: &Receiver<T>,
        until: Instant,
    ) -> Result<T, RecvTimeoutError> {
        const GLANCE: Duration = Duration::from_millis(50);
        loop {
            let left = until.saturating_duration_since(Instant::now());
            match from.recv_timeout(left.min(GLANCE)) {
                Err(RecvTimeoutError::Timeout) if left > GLANCE && !self.is_raised() => {}
                received => return received,
            }
        }
    }
}
