//! The fallback move: a legal one for the watchdog, when the thinker has fallen behind.
//!
//! Rough beliefs follow the match from the thinker's last checkpoint through the steps since.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use alphorn_gdl::Term;
use alphorn_matches::{Observation, Reply};

use crate::beliefs::Snapshot;

/// After this long, each step gets only the work that it needs to go on at all.
const PATIENCE: Duration = Duration::from_millis(100);

/// The last states that were held possible, and the number of steps that have led to them.
#[derive(Clone, Default)]
pub(super) struct Checkpoint(Arc<Mutex<Option<(Snapshot, usize)>>>);

impl Checkpoint {
    pub fn set(&self, snapshot: Option<Snapshot>, steps: usize) {
        if let Some(snapshot) = snapshot {
            *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some((snapshot, steps));
        }
    }

    fn get(&self) -> Option<(Snapshot, usize)> {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }
}

#[derive(Default)]
pub(super) struct Fallback {
    pub checkpoint: Checkpoint,
    /// Every step so far, with the move that was sent for it.
    steps: Vec<(Observation, Option<Term>)>,
}

impl Fallback {
    pub fn observe(&mut self, observation: &Observation, sent: Option<&Term>) {
        if *observation != Observation::Nothing {
            self.steps.push((observation.clone(), sent.cloned()));
        }
    }

    pub fn reply(&self) -> Option<Reply> {
        // Whatever has stopped the thinker must not stop the watchdog.
        catch_unwind(AssertUnwindSafe(|| self.catch_up()))
            .ok()
            .flatten()
    }

    fn catch_up(&self) -> Option<Reply> {
        let (snapshot, steps) = self.checkpoint.get()?;
        let mut beliefs = snapshot.resume();
        beliefs.set_deadline(Some(Instant::now() + PATIENCE));
        for (observation, sent) in self.steps.get(steps..)? {
            beliefs.observe(observation, sent.as_ref(), true);
        }
        let action = *beliefs.legal_moves().first()?;
        self.checkpoint.set(beliefs.snapshot(), self.steps.len());
        let mut reply = Reply::from(beliefs.game().move_term(action));
        reply.notes.guess = beliefs.is_guessing();
        Some(reply)
    }
}
