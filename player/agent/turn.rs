//! Where the mind and the watchdog meet, once for each message.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use alphorn_gdl::Term;
use alphorn_matches::{Deadline, Notes, Observation, Reply};

/// How often the watchdog looks whether the deadline was cut short.
const POLL: Duration = Duration::from_millis(10);

/// One START or PLAY, and the answer to it as that takes shape.
pub(crate) struct Turn {
    pub(super) observation: Observation,
    /// The move that answered the turn before.
    pub(super) sent: Option<Term>,
    deadline: Deadline,
    /// When the watchdog answers.
    due: Instant,
    /// When searches end, which leaves a strategy time to act on their result.
    pub(crate) search_due: Instant,
    /// Set when the answer has left. It ends searches.
    pub(super) answered: Arc<AtomicBool>,
    /// Set then too, or when the strategy has used up its share of the clock.
    pub(crate) interrupt: Arc<AtomicBool>,
    /// Set when the next message has come. It ends pondering.
    pub(super) superseded: Arc<AtomicBool>,
    slate: Mutex<Slate>,
    changed: Condvar,
}

#[derive(Default)]
struct Slate {
    action: Option<Term>,
    notes: Notes,
    is_final: bool,
    interrupt_at: Option<Instant>,
}

impl Turn {
    pub(super) fn new(observation: Observation, deadline: &Deadline) -> Turn {
        let (now, time) = (Instant::now(), deadline.remaining());
        let watchdog_margin = (time / 20).min(Duration::from_millis(5));
        let search_margin = (time / 20)
            .clamp(Duration::from_millis(5), Duration::from_millis(150))
            .min(time / 4);
        Turn {
            observation,
            sent: None,
            deadline: deadline.clone(),
            due: now + (time - watchdog_margin),
            search_due: now + (time - watchdog_margin - search_margin),
            answered: Arc::default(),
            interrupt: Arc::default(),
            superseded: Arc::default(),
            slate: Mutex::default(),
            changed: Condvar::new(),
        }
    }

    pub(super) fn after(self, sent: Option<Term>) -> Turn {
        Turn { sent, ..self }
    }

    fn slate(&self) -> MutexGuard<'_, Slate> {
        self.slate.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn is_answered(&self) -> bool {
        self.answered.load(Ordering::Relaxed)
    }

    /// The time that is left for searching.
    pub(crate) fn time_left(&self) -> Duration {
        if self.is_answered() {
            Duration::ZERO
        } else {
            self.search_due.saturating_duration_since(Instant::now())
        }
    }

    /// Names the move to send if no better one comes.
    pub(super) fn offer(&self, action: Term) {
        let mut slate = self.slate();
        if !slate.is_final {
            slate.action = Some(action);
        }
    }

    pub(super) fn annotate(&self, change: impl FnOnce(&mut Notes)) {
        change(&mut self.slate().notes);
    }

    /// Has the move on offer sent now, unless one has been, and says which was.
    pub(super) fn conclude(&self) -> Option<Term> {
        let mut slate = self.slate();
        slate.is_final = true;
        self.changed.notify_one();
        slate.action.clone()
    }

    /// Has the strategy interrupted at this time, or with `None` only at the deadline.
    pub(crate) fn interrupt_at(&self, time: Option<Instant>) {
        self.slate().interrupt_at = time;
    }

    pub(super) fn supersede(&self) {
        self.superseded.store(true, Ordering::Relaxed);
    }

    /// Waits until the mind is ready or the deadline has come.
    pub(super) fn watch_start(&self) {
        self.close(self.wait_until(self.due));
    }

    /// Waits for the mind's move or for the deadline, whichever comes first.
    ///
    /// If no move is on offer when half of the time has passed, `standby` is asked for one.
    pub(super) fn watch_play(&self, standby: impl FnOnce() -> Option<Term>) -> Option<Reply> {
        let now = Instant::now();
        let half_time = now + self.due.saturating_duration_since(now) / 2;
        if self.wait_until(half_time).action.is_none() {
            let spare = standby();
            let mut slate = self.slate();
            slate.action = slate.action.take().or(spare);
        }
        let mut slate = self.wait_until(self.due);
        // With no legal move to send, the time kept for the network is better spent waiting for one.
        while slate.action.is_none()
            && !slate.is_final
            && Instant::now() < self.deadline.last_call()
        {
            drop(slate);
            std::thread::sleep(Duration::from_millis(1));
            slate = self.slate();
        }
        self.close(slate)
    }

    fn close(&self, mut slate: MutexGuard<'_, Slate>) -> Option<Reply> {
        slate.is_final = true;
        self.answered.store(true, Ordering::Relaxed);
        self.interrupt.store(true, Ordering::Relaxed);
        let notes = std::mem::take(&mut slate.notes);
        slate.action.clone().map(|action| Reply { action, notes })
    }

    fn wait_until(&self, time: Instant) -> MutexGuard<'_, Slate> {
        let mut slate = self.slate();
        loop {
            let now = Instant::now();
            let left = time
                .saturating_duration_since(now)
                .min(self.deadline.remaining());
            if slate.is_final || left.is_zero() {
                return slate;
            }
            if slate.interrupt_at.is_some_and(|time| time <= now) {
                self.interrupt.store(true, Ordering::Relaxed);
            }
            slate = self
                .changed
                .wait_timeout(slate, left.min(POLL))
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
    }
}
