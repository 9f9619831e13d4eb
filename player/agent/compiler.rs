//! Builds the circuit on another thread, while the match begins on the interpreter.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use alphorn_gdl::{Budget, CompileError, Game, Rules};

use super::STACK_BYTES;

/// A circuit in the making. Dropping it ends the work.
pub(super) struct CircuitBuilder {
    result: mpsc::Receiver<Game>,
    cancel: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl CircuitBuilder {
    /// The work may hold so many bytes.
    pub(super) fn start(rules: &Rules, memory: usize) -> CircuitBuilder {
        let (sender, result) = mpsc::channel();
        let (rules, mut budget, span) =
            (rules.clone(), Budget::default(), tracing::Span::current());
        budget.memory = memory;
        let cancel = Arc::clone(&budget.cancel);
        let compile = move || {
            let (_context, start) = (span.enter(), Instant::now());
            match Game::compiled(&rules, &budget) {
                Ok(game) => {
                    // The game builds this on first use, which must not be against the play clock.
                    game.circuit();
                    tracing::info!("the circuit is ready after {:.2?}", start.elapsed());
                    sender.send(game).ok();
                }
                Err(error @ CompileError::Fault(_)) => {
                    tracing::warn!("staying with the interpreter: {error}")
                }
                Err(error) => tracing::info!("staying with the interpreter: {error}"),
            }
        };
        let thread = thread::Builder::new()
            .name("compiler".into())
            .stack_size(STACK_BYTES)
            .spawn(compile)
            .ok();
        CircuitBuilder {
            result,
            cancel,
            thread,
        }
    }

    /// The compiled game, once, if it is ready while there is `time_left`.
    pub(super) fn wait(&self, time_left: impl Fn() -> Duration) -> Option<Game> {
        const POLL: Duration = Duration::from_millis(10);
        loop {
            let left = time_left();
            match self.result.recv_timeout(left.min(POLL)) {
                Err(mpsc::RecvTimeoutError::Timeout) if !left.is_zero() => {}
                outcome => return outcome.ok(),
            }
        }
    }
}

impl Drop for CircuitBuilder {
    fn drop(&mut self) {
        self.cancel.store(true, Ordering::Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.join().ok();
        }
    }
}
