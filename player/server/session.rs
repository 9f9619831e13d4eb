//! One match on its own thread, which drives the player and writes the record.
//!
//! Being on time is the player's job. Its move is only checked here, against the interpreter, so
//! that a fault in a circuit cannot cost a move.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::thread;

use alphorn_matches::{Deadline, Fault, Observation, Player, Reply, Setup, write_atomically};
use tokio::sync::watch;

use super::ServerOptions;
use super::transcript::{Received, Transcript};
use crate::agent::Agent;

/// The interpreter recurses as deeply as the rules do.
const STACK_BYTES: usize = 64 << 20;

pub enum SessionJob {
    Start(OpenRequest),
    Play(Received, OpenRequest),
    /// The manager has fallen silent.
    Rest,
    Stop(Received),
    /// With the reason.
    Abort(&'static str),
}

/// A message that waits for its answer.
pub struct OpenRequest {
    pub deadline: Deadline,
    pub answer: watch::Sender<Option<WireReply>>,
}

/// An answer as it goes to the manager.
#[derive(Clone)]
pub struct WireReply {
    pub text: String,
    /// What was wrong with the message. A manager would take it for a move if it stood in the text.
    pub warning: Option<String>,
    /// Whether the move is not known to be legal.
    pub is_guess: bool,
}

impl From<&str> for WireReply {
    fn from(text: &str) -> WireReply {
        WireReply {
            text: text.to_owned(),
            warning: None,
            is_guess: false,
        }
    }
}

/// Starts a match's thread. Gives the way to it, and how the match stands.
pub fn spawn(
    settings: Arc<ServerOptions>,
    setup: Setup,
) -> (mpsc::Sender<SessionJob>, watch::Receiver<String>) {
    let (jobs, queue) = mpsc::channel();
    let (outcome, watcher) = watch::channel("starting".to_owned());
    let run = move || {
        let _span = tracing::info_span!("match", id = ?setup.id).entered();
        Session::new(settings, setup, outcome).run(&queue);
    };
    if let Err(error) = thread::Builder::new()
        .name("match".into())
        .stack_size(STACK_BYTES)
        .spawn(run)
    {
        tracing::error!("cannot start a thread for the match: {error}");
    }
    (jobs, watcher)
}

struct Session {
    settings: Arc<ServerOptions>,
    setup: Setup,
    outcome: watch::Sender<String>,
    transcript: Transcript,
    player: Box<dyn Player>,
    /// Our last move.
    sent: Option<Reply>,
    /// The record's file, once it has one.
    file: Option<PathBuf>,
}

impl Session {
    fn new(settings: Arc<ServerOptions>, setup: Setup, outcome: watch::Sender<String>) -> Session {
        let mut options = settings.agent.clone();
        options.resources.seed = settings.seed.unwrap_or_else(rand::random);
        Session {
            transcript: Transcript::new(&setup, &settings.name),
            player: Box::new(Agent::new(options)),
            settings,
            setup,
            outcome,
            sent: None,
            file: None,
        }
    }

    fn run(mut self, queue: &mpsc::Receiver<SessionJob>) {
        for job in queue {
            match job {
                SessionJob::Start(question) => {
                    self.start(&question.deadline);
                    question.answer.send_replace(Some("ready".into()));
                }
                SessionJob::Play(received, question) => {
                    let reply = self.play(received, &question.deadline);
                    question.answer.send_replace(Some(reply));
                }
                SessionJob::Rest => {
                    self.wind_down("waiting: the manager has fallen silent", true, |player| {
                        player.rest()
                    })
                }
                SessionJob::Stop(received) => return self.stop(received),
                SessionJob::Abort(reason) => {
                    return self.wind_down(reason, true, |player| player.abort());
                }
            }
        }
    }

    fn start(&mut self, deadline: &Deadline) {
        let Setup {
            rules,
            role,
            clocks,
            ..
        } = &self.setup;
        let role = &rules.roles()[role.index()];
        tracing::info!(
            "starts as {role}, with clocks of {:?} and {:?}",
            clocks.start,
            clocks.play
        );
        guarded(|| self.player.start(&self.setup, deadline));
    }

    /// A message that tells no new step gets the last move again.
    fn play(&mut self, received: Received, deadline: &Deadline) -> WireReply {
        let (observation, warning) = self.take(received);
        if let Some(observation) =
            observation.or(self.sent.is_none().then_some(Observation::Nothing))
        {
            let reply = guarded(|| self.player.play(&observation, deadline));
            self.sent = self.transcript.vet(reply).or(self.sent.take());
        }
        let sent = self.sent.as_ref();
        WireReply {
            text: sent.map_or("nil".to_owned(), |sent| {
                self.setup.rules.spell(&sent.action)
            }),
            warning,
            is_guess: sent.is_some_and(|sent| sent.notes.guess),
        }
    }

    fn take(&mut self, received: Received) -> (Option<Observation>, Option<String>) {
        let (observation, warning) = self.transcript.take(received, self.sent.as_ref());
        warning
            .iter()
            .for_each(|warning| tracing::warn!("{warning}"));
        self.outcome
            .send_replace(format!("{} steps made", self.transcript.count()));
        (observation, warning)
    }

    fn stop(&mut self, received: Received) {
        let (observation, _) = self.take(received);
        let score = self
            .transcript
            .score()
            .map_or(String::new(), |score| format!(" with {score} points"));
        self.wind_down(
            &format!("ended{score}"),
            false,
            |player| match &observation {
                Some(observation) => player.stop(observation),
                None => player.abort(),
            },
        );
    }

    /// Says how the match stands, writes its record, and tells the player.
    fn wind_down(&mut self, outcome: &str, aborted: bool, tell: impl FnOnce(&mut dyn Player)) {
        let outcome = format!("{outcome} after {} steps", self.transcript.count());
        tracing::info!("{outcome}");
        self.outcome.send_replace(outcome);
        if let Some(folder) = &self.settings.records {
            let record = self.transcript.record(aborted);
            let written = match &self.file {
                Some(file) => write_atomically(file, (record.to_json() + "\n").as_bytes()),
                None => record.save(folder).map(|file| self.file = Some(file)),
            };
            if let Err(error) = written {
                tracing::error!("cannot write the record to {}: {error}", folder.display());
            }
        }
        guarded(|| {
            tell(self.player.as_mut());
            Ok(())
        });
    }
}

/// Calls the player, whose faults and panics cost a warning.
fn guarded<T>(call: impl FnOnce() -> Result<T, Fault>) -> Option<T> {
    let result = catch_unwind(AssertUnwindSafe(call));
    let result = result.unwrap_or_else(|_| Err(Fault::Failed("it panicked".into())));
    result
        .inspect_err(|fault| tracing::warn!("the player failed: {fault}"))
        .ok()
}
