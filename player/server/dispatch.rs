//! Knows which match is running, and passes its messages on with their deadlines.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use alphorn_gdl::Rules;
use alphorn_matches::{Deadline, Message, Report, Setup};
use axum::response::Response;
use tokio::sync::{oneshot, watch};
use tokio::time::{Instant, timeout, timeout_at};

use super::ServerOptions;
use super::numbering::{Freshness, StepNumbers};
use super::session::{self, OpenRequest, SessionJob, WireReply};
use super::status::{MatchSummary, StatusPage};
use super::transcript::{ManagerKind, Received};
use crate::agent::{STACK_BYTES, preview};

/// How many ended matches the status page lists.
const REMEMBERED: usize = 20;

/// What is known of a message besides its text.
#[derive(Clone, Copy)]
pub struct Envelope {
    pub arrived: Instant,
    pub sender: ManagerKind,
    /// Tiltyard's count of steps.
    pub step: Option<usize>,
}

pub struct Dispatcher {
    settings: Arc<ServerOptions>,
    opened: Instant,
    matches: Mutex<Matches>,
}

#[derive(Default)]
struct Matches {
    current: Option<OpenMatch>,
    /// The newest first.
    ended: VecDeque<MatchSummary>,
    count: u64,
    last_end: Option<Instant>,
    /// That of the last PREVIEW, which the next message cuts short.
    preview: Option<Deadline>,
}

struct OpenMatch {
    setup: Setup,
    summary: MatchSummary,
    jobs: mpsc::Sender<SessionJob>,
    numbering: StepNumbers,
    /// START, and the last PLAY that was passed on with its report.
    start: Asked,
    play: Option<(Report, Asked)>,
    /// Whether a step has been reported, and whether START has come again since: a stray copy, or
    /// the match beginning anew.
    has_steps: bool,
    is_started_again: bool,
    /// When the manager counts as silent, unless it does already.
    silent_at: Option<Instant>,
}

#[derive(Clone)]
struct Asked {
    deadline: Deadline,
    answer: watch::Receiver<Option<WireReply>>,
}

impl Dispatcher {
    pub fn new(settings: ServerOptions) -> Dispatcher {
        Dispatcher {
            settings: Arc::new(settings),
            opened: Instant::now(),
            matches: Mutex::default(),
        }
    }

    fn matches(&self) -> MutexGuard<'_, Matches> {
        self.matches.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub async fn handle(&self, message: Message, envelope: Envelope) -> WireReply {
        match message {
            Message::Info => {
                let (name, status) = (&self.settings.name, self.matches().status());
                format!("((name {name}) (status {status}))").as_str().into()
            }
            Message::Start {
                id,
                role,
                rules,
                clocks,
            } => {
                let Some(mut asked) = self.start(Setup::new(&id, &rules, role, clocks), envelope)
                else {
                    return "busy".into();
                };
                // Setting up a vast game can outlast the clock, and `ready` needs no thought.
                let _ = timeout_at(
                    latest(&asked.deadline),
                    asked.answer.wait_for(Option::is_some),
                )
                .await;
                "ready".into()
            }
            Message::Play { id, report } => {
                let Some(mut asked) = self.play(&id, report, envelope) else {
                    return "busy".into();
                };
                let answer = asked.answer.wait_for(Option::is_some).await;
                answer
                    .ok()
                    .and_then(|answer| answer.clone())
                    .unwrap_or_else(|| "nil".into())
            }
            Message::Stop { id, report } => {
                // Waiting for the record keeps one match's memory from overlapping with the next's.
                let stop = |open: &mut OpenMatch| SessionJob::Stop(open.receive(report, envelope));
                self.end(&id, stop, Duration::from_millis(500), "done")
                    .await
            }
            Message::Abort { id } => {
                self.end(
                    &id,
                    |_| SessionJob::Abort("aborted"),
                    Duration::from_millis(100),
                    "aborted",
                )
                .await
            }
            _ => "ready".into(),
        }
    }

    /// Learns the game until the preview's clock is nearly out, unless a match is running.
    pub async fn preview(&self, rules: Rules, clock: Duration, envelope: Envelope) -> WireReply {
        let deadline = self.deadline(clock, envelope);
        if !deadline.remaining().is_zero() && self.matches().begin_preview(&deadline) {
            let (settings, own, (done, ended)) = (
                Arc::clone(&self.settings),
                deadline.clone(),
                oneshot::channel::<()>(),
            );
            let thread = std::thread::Builder::new()
                .name("preview".into())
                .stack_size(STACK_BYTES);
            let _ = thread.spawn(move || {
                preview(&rules, &settings.agent.resources, &own);
                drop(done);
            });
            let _ = timeout_at(latest(&deadline), ended).await;
        }
        "ready".into()
    }

    /// There is nothing to wait for if another match keeps the player busy.
    fn start(&self, setup: Setup, envelope: Envelope) -> Option<Asked> {
        let (mut matches, clock) = (self.matches(), setup.clocks.start);
        matches.preview.take().inspect(Deadline::cut_short);
        match &mut matches.current {
            Some(open) if is_same_match(&open.setup, &setup) => {
                open.is_started_again = open.has_steps
            }
            Some(open) if open.setup.id != setup.id && open.silent_at.is_some() => return None,
            // Or else the manager has been started again, and uses the id for another match.
            current => {
                let is_silent = current
                    .as_ref()
                    .is_some_and(|open| open.silent_at.is_none());
                matches.close(SessionJob::Abort(if is_silent {
                    "expired: the manager fell silent"
                } else {
                    "replaced"
                }));
                matches.current = Some(self.open(setup, self.deadline(clock, envelope)));
            }
        }
        let open = matches.current.as_mut()?;
        self.expect_more(open, clock, envelope);
        Some(open.start.clone())
    }

    fn open(&self, setup: Setup, deadline: Deadline) -> OpenMatch {
        let (jobs, outcome) = session::spawn(Arc::clone(&self.settings), setup.clone());
        let (question, start) = ask(deadline);
        let _ = jobs.send(SessionJob::Start(question));
        let role = setup.rules.roles()[setup.role.index()].clone();
        OpenMatch {
            summary: MatchSummary {
                id: setup.id.clone(),
                role,
                clocks: setup.clocks,
                outcome,
            },
            setup,
            jobs,
            numbering: StepNumbers::default(),
            start,
            play: None,
            has_steps: false,
            is_started_again: false,
            silent_at: None,
        }
    }

    /// There is nothing to wait for if the match is not ours.
    fn play(&self, id: &str, report: Report, envelope: Envelope) -> Option<Asked> {
        let mut matches = self.matches();
        matches.preview.take().inspect(Deadline::cut_short);
        let open = matches.find(id)?;
        let is_first = matches!(
            report,
            Report::Nothing
                | Report::Turn {
                    turn: 0,
                    own_move: None,
                    ..
                }
        );
        if std::mem::take(&mut open.is_started_again) && is_first {
            let setup = open.setup.clone();
            matches.close(SessionJob::Abort("replaced"));
            matches.current = Some(self.open(setup, Deadline::after(Duration::ZERO)));
        }
        let open = matches.current.as_mut()?;
        let clock = open.setup.clocks.play;
        self.expect_more(open, clock, envelope);
        let received = open.receive(report, envelope);
        if let Some((last, asked)) = &open.play {
            // A manager does not move on while its clock runs and we have not answered.
            let is_pending =
                asked.answer.borrow().is_none() && !asked.deadline.remaining().is_zero();
            match received.freshness {
                Freshness::Repeated => return Some(asked.clone()),
                Freshness::Unknown if is_pending && *last == received.report => {
                    return Some(asked.clone());
                }
                _ => {}
            }
        }
        open.cut_short();
        let (question, asked) = ask(self.deadline(clock, envelope));
        open.play = Some((received.report.clone(), asked.clone()));
        open.has_steps |= !is_first;
        let _ = open.jobs.send(SessionJob::Play(received, question));
        Some(asked)
    }

    /// The clock, less the time that is left for the network and for a busy machine.
    fn deadline(&self, clock: Duration, envelope: Envelope) -> Deadline {
        let usual = (clock / 10).clamp(Duration::from_millis(250), Duration::from_secs(1));
        let margin = self.settings.margin.unwrap_or(usual);
        let thinking_ends = envelope.arrived + clock.saturating_sub(margin);
        Deadline::after(thinking_ends.saturating_duration_since(Instant::now()))
            .with_overtime(margin)
    }

    fn expect_more(&self, open: &mut OpenMatch, clock: Duration, envelope: Envelope) {
        let usual = 3 * open.setup.clocks.play + Duration::from_secs(10);
        open.silent_at = Some(envelope.arrived + clock + self.settings.expiry.unwrap_or(usual));
    }

    async fn end(
        &self,
        id: &str,
        job: impl FnOnce(&mut OpenMatch) -> SessionJob,
        patience: Duration,
        reply: &str,
    ) -> WireReply {
        let outcome = {
            let mut matches = self.matches();
            if let Some(job) = matches.find(id).map(job) {
                matches.close(job);
            }
            let ended = matches
                .ended
                .iter()
                .find(|ended| ended.id.eq_ignore_ascii_case(id));
            ended.map(|ended| ended.outcome.clone())
        };
        let Some(outcome) = outcome else {
            return "busy".into();
        };
        let _ = timeout(patience, closed(outcome)).await;
        reply.into()
    }

    /// Lets a match rest whose manager has fallen silent. It may be waiting for a person, so the
    /// match is kept until another starts.
    pub fn check_silence(&self) {
        if let Some(open) = &mut self.matches().current
            && open
                .silent_at
                .take_if(|time| *time < Instant::now())
                .is_some()
        {
            let _ = open.jobs.send(SessionJob::Rest);
        }
    }

    /// The allocator gives memory back once that has been free for a second, but looks only when it has
    /// work or a thread ends. So for a while after a match, an idle server has a thread end.
    pub fn return_memory(&self) {
        const WHILE: Duration = Duration::from_secs(3);
        let matches = self.matches();
        if matches.current.is_none() && matches.last_end.is_some_and(|end| end.elapsed() < WHILE) {
            let _ = std::thread::Builder::new().spawn(|| std::hint::black_box(Box::new(0)));
        }
    }

    /// Gives up the running match, and waits until all records are written.
    pub async fn shut_down(&self) {
        let outcomes: Vec<_> = {
            let mut matches = self.matches();
            matches.close(SessionJob::Abort("aborted: the server was stopped"));
            matches
                .ended
                .iter()
                .map(|ended| ended.outcome.clone())
                .collect()
        };
        let patience = Instant::now() + Duration::from_secs(10);
        for outcome in outcomes {
            let _ = timeout_at(patience, closed(outcome)).await;
        }
    }

    pub fn status_page(&self) -> Response {
        let matches = self.matches();
        let page = StatusPage {
            name: &self.settings.name,
            status: matches.status(),
            uptime: self.opened.elapsed(),
            matches: matches.count,
            running: matches.current.as_ref().map(|open| &open.summary),
            ended: matches.ended.iter().collect(),
        };
        page.render()
    }
}

impl Matches {
    fn status(&self) -> &'static str {
        match &self.current {
            Some(open) if open.silent_at.is_some() => "busy",
            _ => "available",
        }
    }

    /// Says no while a match keeps the player busy.
    fn begin_preview(&mut self, deadline: &Deadline) -> bool {
        self.preview
            .replace(deadline.clone())
            .inspect(Deadline::cut_short);
        self.status() == "available"
    }

    fn find(&mut self, id: &str) -> Option<&mut OpenMatch> {
        self.current
            .as_mut()
            .filter(|open| open.setup.id.eq_ignore_ascii_case(id))
    }

    /// Sends the running match, if there is one, its last job.
    fn close(&mut self, job: SessionJob) {
        let Some(open) = self.current.take() else {
            return;
        };
        open.cut_short();
        let _ = open.jobs.send(job);
        (self.count, self.last_end) = (self.count + 1, Some(Instant::now()));
        self.ended.push_front(open.summary);
        self.ended.truncate(REMEMBERED);
    }
}

impl OpenMatch {
    fn receive(&mut self, report: Report, envelope: Envelope) -> Received {
        let freshness = self.numbering.classify(&report, envelope.step);
        Received {
            report,
            sender: envelope.sender,
            freshness,
        }
    }

    fn cut_short(&self) {
        self.start.deadline.cut_short();
        self.play
            .iter()
            .for_each(|(_, asked)| asked.deadline.cut_short());
    }
}

fn ask(deadline: Deadline) -> (OpenRequest, Asked) {
    let (sender, answer) = watch::channel(None);
    (
        OpenRequest {
            deadline: deadline.clone(),
            answer: sender,
        },
        Asked { deadline, answer },
    )
}

/// Halfway through the time that is kept for the network.
fn latest(deadline: &Deadline) -> Instant {
    (deadline.due() + (deadline.last_call() - deadline.due()) / 2).into()
}

fn is_same_match(running: &Setup, asked: &Setup) -> bool {
    (
        &running.id,
        running.role,
        running.clocks,
        running.rules.source(),
    ) == (&asked.id, asked.role, asked.clocks, asked.rules.source())
}

async fn closed(mut outcome: watch::Receiver<String>) {
    while outcome.changed().await.is_ok() {}
}
