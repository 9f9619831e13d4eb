//! One match on its own thread. Whatever the player does, each PLAY gets a move and the match a record.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use alphorn_gdl::Term;
use alphorn_matches::{Deadline, Fault, Notes, Observation, Player, Report, Setup};
use tokio::sync::watch;

use super::Settings;
use super::desk::Envelope;
use super::steps::{Sender, Steps};

/// The interpreter recurses as deeply as the rules do.
const STACK_BYTES: usize = 64 << 20;

pub enum Job {
    Start(Request),
    Play(Report, Envelope, Request),
    Stop(Report, Sender),
    /// With the reason.
    Abort(&'static str),
}

/// A message that waits for its answer.
pub struct Request {
    pub deadline: Deadline,
    pub answer: watch::Sender<Slot>,
}

/// An answer: first one on standby for the watchdog, then the settled one.
#[derive(Default)]
pub struct Slot {
    pub reply: Option<Reply>,
    pub settled: bool,
}

#[derive(Clone)]
pub struct Reply {
    pub text: String,
    /// What was wrong with the message. A manager would take it for a move if it stood in the text.
    pub warning: Option<String>,
}

impl From<&str> for Reply {
    fn from(text: &str) -> Reply {
        Reply {
            text: text.to_owned(),
            warning: None,
        }
    }
}

impl Request {
    pub fn with_standby(self, text: &str) -> Request {
        self.answer
            .send_modify(|slot| slot.reply = Some(text.into()));
        self
    }

    fn settle(self, reply: Reply) {
        self.answer.send_replace(Slot {
            reply: Some(reply),
            settled: true,
        });
    }
}

/// The text of the outcome outlives the match. If the match's thread allocated it, it would keep
/// that thread's whole heap from being given back.
const OUTCOME_BYTES: usize = 256;

/// Starts a match's thread. Gives the way to it, and how the match stands.
pub fn spawn(
    settings: Arc<Settings>,
    setup: Setup,
) -> (mpsc::Sender<Job>, watch::Receiver<String>) {
    let (jobs, queue) = mpsc::channel();
    let (outcome, watcher) = watch::channel(String::with_capacity(OUTCOME_BYTES) + "starting");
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
    settings: Arc<Settings>,
    setup: Setup,
    outcome: watch::Sender<String>,
    steps: Steps,
    /// None until START has been handled.
    player: Option<Box<dyn Player>>,
    /// Our last move.
    sent: Option<(Term, Notes)>,
    /// Whether the last message was a second START: a stray copy, or the match beginning anew.
    started_again: bool,
}

impl Session {
    fn new(settings: Arc<Settings>, setup: Setup, outcome: watch::Sender<String>) -> Session {
        Session {
            steps: Steps::new(&setup, &settings.name),
            settings,
            setup,
            outcome,
            player: None,
            sent: None,
            started_again: false,
        }
    }

    fn run(mut self, queue: &mpsc::Receiver<Job>) {
        for job in queue {
            match job {
                Job::Start(request) => {
                    match self.player {
                        None => self.start(&request.deadline),
                        Some(_) => self.started_again = self.steps.count() > 0,
                    }
                    request.settle("ready".into());
                }
                Job::Play(report, envelope, request) => self.play(report, envelope, request),
                Job::Stop(report, sender) => return self.stop(report, sender),
                Job::Abort(reason) => return self.abort(reason),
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
        let player = self.player.insert((self.settings.player)());
        guarded(|| player.start(&self.setup, deadline));
    }

    fn play(&mut self, report: Report, envelope: Envelope, request: Request) {
        let is_first = matches!(report, Report::Nothing | Report::Turn { turn: 0, .. });
        if std::mem::take(&mut self.started_again) && is_first {
            self.abort("replaced");
            self.steps = Steps::new(&self.setup, &self.settings.name);
            self.sent = None;
            self.start(&Deadline::after(Duration::ZERO));
        }
        let (request, warning) = match self.take(report, envelope.sender, envelope.step) {
            Ok(Some(observation)) => (self.choose(&observation, request), None),
            Ok(None) => (request, None),
            Err(cause) => (request, Some(cause)),
        };
        let action = self.sent.as_ref().map(|(action, _)| action.clone());
        let text = self.spell(action.or_else(|| self.standby()).as_ref());
        request.settle(Reply { text, warning });
    }

    fn take(
        &mut self,
        report: Report,
        sender: Sender,
        number: Option<usize>,
    ) -> Result<Option<Observation>, String> {
        let sent = self.sent.as_ref().map(|(action, notes)| (action, notes));
        let taken = self.steps.take(report, sender, number, sent);
        self.announce(&format!("{} steps made", self.steps.count()));
        taken.inspect_err(|cause| tracing::warn!("the manager's step is ignored: {cause}"))
    }

    /// Asks the player, with a move on standby in case it is late, fails or errs.
    fn choose(&mut self, observation: &Observation, request: Request) -> Request {
        let standby = self.standby();
        let request = match self.steps.legal() {
            Some(_) => request.with_standby(&self.spell(standby.as_ref())),
            // Only the player knows what is legal now, so its late move beats any from here.
            None => request,
        };
        let player = self.player.as_mut();
        let reply =
            player.and_then(|player| guarded(|| player.play(observation, &request.deadline)));
        self.sent = match reply.filter(|reply| self.steps.allows(&reply.action)) {
            Some(reply) => Some((reply.action, reply.notes)),
            None => standby.map(|action| (action, Notes::default())),
        };
        request
    }

    /// A legal move if the state is known, and else the last one.
    fn standby(&self) -> Option<Term> {
        match self.steps.legal() {
            Some(legal) => legal.into_iter().next(),
            None => self.sent.as_ref().map(|(action, _)| action.clone()),
        }
    }

    fn spell(&self, action: Option<&Term>) -> String {
        action.map_or("nil".to_owned(), |action| self.setup.rules.spell(action))
    }

    fn stop(&mut self, report: Report, sender: Sender) {
        let observation = self.take(report, sender, None).ok().flatten();
        let score = self
            .steps
            .score()
            .map_or(String::new(), |score| format!(" with {score} points"));
        self.conclude(
            format!("ended{score}"),
            false,
            |player| match &observation {
                Some(observation) => player.stop(observation),
                None => player.abort(),
            },
        );
    }

    fn abort(&mut self, reason: &str) {
        self.conclude(reason.to_owned(), true, |player| player.abort());
    }

    fn announce(&self, outcome: &str) {
        self.outcome.send_modify(|text| outcome.clone_into(text));
    }

    fn conclude(&mut self, outcome: String, aborted: bool, tell: impl FnOnce(&mut dyn Player)) {
        let outcome = format!("{outcome} after {} steps", self.steps.count());
        tracing::info!("{outcome}");
        self.announce(&outcome);
        if let Some(folder) = &self.settings.records
            && let Err(error) = self.steps.record(aborted).save(folder)
        {
            tracing::error!("cannot write the record to {}: {error}", folder.display());
        }
        if let Some(mut player) = self.player.take() {
            guarded(move || {
                tell(player.as_mut());
                Ok(())
            });
        }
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
