//! The player: one role in one match, always on time.
//!
//! All thinking happens on a thread of its own, the `thinker`. The thread that calls [`Agent`] is the
//! watchdog: it waits for the thinker's answer, and at the deadline takes the best move so far.
//! `compiler` builds the circuit meanwhile, and `fallback` finds a legal move if none is on offer.

#[cfg(feature = "cli")]
pub(crate) mod analyst;
mod chooser;
mod compiler;
mod consultant;
#[cfg(feature = "cli")]
pub(crate) mod entrant;
mod fallback;
#[cfg(feature = "cli")]
mod preview;
#[cfg(test)]
mod tests;
mod thinker;

use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use alphorn_gdl::Term;
use alphorn_matches::{Deadline, Fault, Observation, Player, Reply, Setup};

pub use chooser::{Chooser, Prompt};
pub use consultant::Consultant;
use fallback::Fallback;
#[cfg(feature = "cli")]
pub(crate) use preview::preview;
use thinker::Thinker;

use crate::search::{Resources, Turn};
use crate::strategy::Strategy;

/// Terms as deep as a sheet may have them are walked by recursion.
pub(crate) const STACK_BYTES: usize = 32 << 20;

/// How an [`Agent`] plays.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AgentOptions {
    /// The program that chooses the moves.
    pub strategy: Strategy,
    /// A function that chooses them instead.
    pub chooser: Option<Chooser>,
    /// The threads, memory and seed of the search.
    pub resources: Resources,
    /// A budget for each search, with no thinking between turns. On one thread, and with clocks
    /// that suffice for it, a seed then repeats a match.
    pub playouts: Option<u64>,
}

/// A [`Player`] whose moves an ALP strategy chooses. Dropping it ends its threads.
pub struct Agent {
    options: AgentOptions,
    running: Option<Running>,
}

/// A match in progress.
struct Running {
    turns: mpsc::Sender<Arc<Turn>>,
    thinker: JoinHandle<()>,
    fallback: Fallback,
    latest: Arc<Turn>,
    sent: Option<Term>,
}

impl Agent {
    /// An agent that has no match yet.
    pub fn new(options: AgentOptions) -> Agent {
        Agent {
            options,
            running: None,
        }
    }

    /// Ends the match's threads. One that is slow to notice is not waited for, and ends by itself.
    fn finish(&mut self) {
        const PATIENCE: Duration = Duration::from_millis(200);
        let Some(Running {
            turns,
            thinker,
            latest,
            ..
        }) = self.running.take()
        else {
            return;
        };
        drop(turns);
        latest.supersede();
        let start = Instant::now();
        while !thinker.is_finished() && start.elapsed() < PATIENCE {
            thread::sleep(Duration::from_micros(200));
        }
    }
}

impl Player for Agent {
    fn start(&mut self, setup: &Setup, deadline: &Deadline) -> Result<(), Fault> {
        self.finish();
        let (turns, queue) = mpsc::channel();
        let fallback = Fallback::default();
        let latest = Arc::new(Turn::new(Observation::Nothing, deadline));
        let (setup, options, checkpoint, first) = (
            setup.clone(),
            self.options.clone(),
            fallback.checkpoint.clone(),
            Arc::clone(&latest),
        );
        // Log lines keep the caller's context, such as the match that they belong to.
        let span = tracing::Span::current();
        let think =
            move || span.in_scope(|| Thinker::live(setup, options, checkpoint, &first, &queue));
        let thinker = thread::Builder::new()
            .name("thinker".into())
            .stack_size(STACK_BYTES)
            .spawn(think);
        let thinker =
            thinker.map_err(|error| Fault::Failed(format!("cannot start a thread: {error}")))?;
        latest.watch_start();
        self.running = Some(Running {
            turns,
            thinker,
            fallback,
            latest,
            sent: None,
        });
        Ok(())
    }

    fn play(&mut self, observation: &Observation, deadline: &Deadline) -> Result<Reply, Fault> {
        let running = self
            .running
            .as_mut()
            .ok_or_else(|| Fault::Failed("no match has started".into()))?;
        let turn = Arc::new(Turn::new(observation.clone(), deadline).after(running.sent.clone()));
        running.fallback.observe(observation, running.sent.as_ref());
        // If the thinker has died, the fallback plays on.
        running.turns.send(Arc::clone(&turn)).ok();
        std::mem::replace(&mut running.latest, Arc::clone(&turn)).supersede();
        let is_hidden = matches!(observation, Observation::Percepts { .. });
        let reply = turn.watch_play(|| running.fallback.reply(), is_hidden);
        let reply = reply.or_else(|| running.sent.clone().map(Reply::from));
        running.sent = reply.as_ref().map(|reply| reply.action.clone());
        reply.ok_or_else(|| Fault::Failed("no legal move was found in time".into()))
    }

    fn rest(&mut self) {
        self.running
            .iter()
            .for_each(|running| running.latest.supersede());
    }

    fn stop(&mut self, _: &Observation) {
        self.finish();
    }

    fn abort(&mut self) {
        self.finish();
    }
}

impl Drop for Agent {
    fn drop(&mut self) {
        self.finish();
    }
}
