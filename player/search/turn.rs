//! The clock of one answer, and the best move so far. The thinker and the watchdog meet here.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use alphorn_gdl::Term;
use alphorn_matches::{Deadline, Notes, Observation, Reply};

/// How often the watchdog looks whether the deadline was cut short.
const POLL: Duration = Duration::from_millis(10);

/// The share of the time kept for the network that may go into finding a legal move.
const PATIENCE: f64 = 0.4;

/// One START or PLAY, and the answer to it as that takes shape.
pub(crate) struct Turn {
    pub(crate) observation: Observation,
    /// The move that answered the turn before.
    pub(crate) sent: Option<Term>,
    deadline: Deadline,
    /// When the watchdog answers.
    due: Instant,
    /// When it gives up waiting for a move that is known to be legal.
    pub(crate) patience: Instant,
    /// When searches end, which leaves a strategy time to act on their result.
    pub(crate) search_due: Instant,
    /// Set when the answer has left. It ends searches.
    pub(crate) answered: Arc<AtomicBool>,
    /// Set then too, or when the strategy has used up its share of the clock.
    pub(crate) interrupt: Arc<AtomicBool>,
    /// Set when the next message has come. It ends pondering.
    pub(crate) superseded: Arc<AtomicBool>,
    draft: Mutex<PendingReply>,
    changed: Condvar,
}

#[derive(Default)]
struct PendingReply {
    action: Option<Term>,
    notes: Notes,
    is_final: bool,
    interrupt_at: Option<Instant>,
}

impl Turn {
    pub(crate) fn new(observation: Observation, deadline: &Deadline) -> Turn {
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
            patience: now
                + (time - watchdog_margin)
                + (deadline.last_call() - deadline.due()).mul_f64(PATIENCE),
            search_due: now + (time - watchdog_margin - search_margin),
            answered: Arc::default(),
            interrupt: Arc::default(),
            superseded: Arc::default(),
            draft: Mutex::default(),
            changed: Condvar::new(),
        }
    }

    pub(crate) fn after(self, sent: Option<Term>) -> Turn {
        Turn { sent, ..self }
    }

    fn draft(&self) -> MutexGuard<'_, PendingReply> {
        self.draft.lock().unwrap_or_else(PoisonError::into_inner)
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
    pub(crate) fn offer(&self, action: Term) {
        let mut draft = self.draft();
        if !draft.is_final {
            draft.action = Some(action);
        }
    }

    pub(crate) fn annotate(&self, change: impl FnOnce(&mut Notes)) {
        change(&mut self.draft().notes);
    }

    /// Has the move on offer sent now, unless one has been, and says which was.
    pub(crate) fn conclude(&self) -> Option<Term> {
        let mut draft = self.draft();
        draft.is_final = true;
        self.changed.notify_one();
        draft.action.clone()
    }

    /// Has the strategy interrupted at this time, or with `None` only at the deadline.
    pub(crate) fn interrupt_at(&self, time: Option<Instant>) {
        self.draft().interrupt_at = time;
    }

    pub(crate) fn supersede(&self) {
        self.superseded.store(true, Ordering::Relaxed);
    }

    /// Waits until the thinker is ready or the deadline has come.
    pub(crate) fn watch_start(&self) {
        self.close(self.wait_until(self.due));
    }

    /// Waits for the thinker's move or for the deadline, whichever comes first.
    ///
    /// If no move is on offer when half of the time has passed, `fallback` is asked for one. Where
    /// moves are hidden, the thinker gets part of the time kept for the network to know better.
    pub(crate) fn watch_play(
        &self,
        fallback: impl FnOnce() -> Option<Reply>,
        is_hidden: bool,
    ) -> Option<Reply> {
        let (now, patience) = (
            Instant::now(),
            if is_hidden { self.patience } else { self.due },
        );
        let is_cut_short = || self.deadline.remaining().is_zero() && Instant::now() < self.due;
        let half_time = now + patience.saturating_duration_since(now) / 2;
        if !self.wait_for_offer(half_time, is_cut_short)
            && let Some(spare) = fallback()
            && !(is_hidden && self.wait_for_offer(patience, is_cut_short))
        {
            let mut draft = self.draft();
            if draft.action.is_none() {
                (draft.action, draft.notes.guess) = (Some(spare.action), spare.notes.guess);
            }
        }
        drop(self.wait_until(self.due));
        // With no legal move to send, all the time is better spent waiting for one.
        self.wait_for_offer(self.deadline.last_call(), || false);
        self.close(self.draft())
    }

    /// Says whether there is one.
    fn wait_for_offer(&self, until: Instant, gives_up: impl Fn() -> bool) -> bool {
        let mut draft = self.draft();
        while draft.action.is_none() && !draft.is_final && Instant::now() < until && !gives_up() {
            let woken = self.changed.wait_timeout(draft, Duration::from_millis(1));
            draft = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        draft.action.is_some()
    }

    fn close(&self, mut draft: MutexGuard<'_, PendingReply>) -> Option<Reply> {
        draft.is_final = true;
        self.answered.store(true, Ordering::Relaxed);
        self.interrupt.store(true, Ordering::Relaxed);
        let notes = std::mem::take(&mut draft.notes);
        draft.action.clone().map(|action| Reply { action, notes })
    }

    fn wait_until(&self, time: Instant) -> MutexGuard<'_, PendingReply> {
        let mut draft = self.draft();
        loop {
            let now = Instant::now();
            let left = time
                .saturating_duration_since(now)
                .min(self.deadline.remaining());
            if draft.is_final || left.is_zero() {
                return draft;
            }
            if draft.interrupt_at.is_some_and(|time| time <= now) {
                self.interrupt.store(true, Ordering::Relaxed);
            }
            draft = self
                .changed
                .wait_timeout(draft, left.min(POLL))
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
    }
}
