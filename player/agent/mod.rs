//! The player: one role in one match, always on time.
//!
//! All thinking happens on a thread of its own, in `mind`. The thread that calls [`Agent`] is the
//! watchdog: it waits at a `turn` for the mind's answer, and at the deadline takes the best move so
//! far. `advisor` holds the knowledge and the searches that a strategy draws on, `compiler` builds
//! the circuit meanwhile, and `standby` finds a legal move if the mind has not even offered one.

mod compiler;
mod mind;
mod standby;
#[cfg(test)]
mod tests;

use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use alphorn_gdl::Term;
use alphorn_matches::{Deadline, Fault, Observation, Player, Reply, Setup};

use mind::Mind;
use standby::Standby;

use crate::search::Resources;
use crate::strategy::{Strategy, Turn};

/// Terms as deep as a sheet may have them are walked by recursion.
const STACK_BYTES: usize = 32 << 20;

/// How an [`Agent`] plays.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AgentOptions {
    /// The program that chooses the moves.
    pub strategy: Strategy,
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
    mind: JoinHandle<()>,
    standby: Standby,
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
            mind,
            latest,
            ..
        }) = self.running.take()
        else {
            return;
        };
        drop(turns);
        latest.supersede();
        let start = Instant::now();
        while !mind.is_finished() && start.elapsed() < PATIENCE {
            thread::sleep(Duration::from_micros(200));
        }
    }
}

impl Player for Agent {
    fn start(&mut self, setup: &Setup, deadline: &Deadline) -> Result<(), Fault> {
        self.finish();
        let (turns, queue) = mpsc::channel();
        let standby = Standby::new(setup.role);
        let latest = Arc::new(Turn::new(Observation::Nothing, deadline));
        let (setup, options, checkpoint, first) = (
            setup.clone(),
            self.options.clone(),
            standby.checkpoint(),
            Arc::clone(&latest),
        );
        // Log lines keep the caller's context, such as the match that they belong to.
        let span = tracing::Span::current();
        let think =
            move || span.in_scope(|| Mind::live(setup, options, checkpoint, &first, &queue));
        let mind = thread::Builder::new()
            .name("mind".into())
            .stack_size(STACK_BYTES)
            .spawn(think);
        let mind =
            mind.map_err(|error| Fault::Failed(format!("cannot start a thread: {error}")))?;
        latest.watch_start();
        self.running = Some(Running {
            turns,
            mind,
            standby,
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
        running.standby.observe(observation, running.sent.as_ref());
        // If the mind has died, the standby plays on.
        running.turns.send(Arc::clone(&turn)).ok();
        std::mem::replace(&mut running.latest, Arc::clone(&turn)).supersede();
        let is_guess = matches!(observation, Observation::Percepts { .. });
        let reply = turn.watch_play(|| running.standby.legal_move(), is_guess);
        let reply = reply.or_else(|| running.sent.clone().map(Reply::from));
        running.sent = reply.as_ref().map(|reply| reply.action.clone());
        reply.ok_or_else(|| Fault::Failed("no legal move was found in time".into()))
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
