//! Knows which match is running, passes its messages on, and sees that each gets an answer in time.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use alphorn_gdl::Term;
use alphorn_matches::{Clocks, Deadline, Message, Report, Setup};
use axum::response::Response;
use tokio::sync::watch;
use tokio::time::{Instant, timeout, timeout_at};

use super::Settings;
use super::session::{self, Job, Reply, Request, Slot};
use super::steps::Sender;
use crate::http::{Html, page};

/// How many ended matches the status page lists.
const REMEMBERED: usize = 20;

/// What is known of a message besides its text.
#[derive(Clone, Copy)]
pub struct Envelope {
    pub arrived: Instant,
    pub sender: Sender,
    /// Tiltyard's count of steps.
    pub step: Option<usize>,
}

pub struct Desk {
    settings: Arc<Settings>,
    opened: Instant,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    current: Option<Current>,
    /// The newest first.
    ended: VecDeque<Summary>,
    matches: u64,
}

struct Current {
    setup: Setup,
    summary: Summary,
    jobs: mpsc::Sender<Job>,
    /// The last message passed on.
    last: Option<Asked>,
    expires: Instant,
}

struct Asked {
    report: Option<Report>,
    deadline: Deadline,
    slot: watch::Receiver<Slot>,
}

struct Summary {
    id: String,
    role: Term,
    clocks: Clocks,
    /// How the match stands. The session closes the channel once its record is written.
    outcome: watch::Receiver<String>,
}

impl Desk {
    pub fn new(settings: Settings) -> Desk {
        Desk {
            settings: Arc::new(settings),
            opened: Instant::now(),
            state: Mutex::default(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub async fn handle(&self, message: Message, envelope: Envelope) -> Reply {
        match message {
            Message::Info => {
                let status = if self.state().current.is_some() {
                    "busy"
                } else {
                    "available"
                };
                format!("((name {}) (status {status}))", self.settings.name)
                    .as_str()
                    .into()
            }
            Message::Start {
                id,
                role,
                rules,
                clocks,
            } => {
                self.start(Setup::new(&id, &rules, role, clocks), envelope)
                    .await
            }
            Message::Play { id, report } => self.play(&id, report, envelope).await,
            Message::Stop { id, report } => {
                // Waiting for the record keeps one match's memory from overlapping with the next's.
                let patience = Duration::from_millis(500);
                self.end(&id, Job::Stop(report, envelope.sender), patience, "done")
                    .await
            }
            Message::Abort { id } => {
                self.end(
                    &id,
                    Job::Abort("aborted"),
                    Duration::from_millis(100),
                    "aborted",
                )
                .await
            }
            _ => "ready".into(),
        }
    }

    async fn start(&self, setup: Setup, envelope: Envelope) -> Reply {
        let answer = {
            let mut state = self.state();
            match &state.current {
                Some(current) if current.setup.id != setup.id => return "busy".into(),
                Some(current) if is_same_match(&current.setup, &setup) => {}
                // The manager has been started again, and uses the id for another match.
                _ => {
                    state.close(Job::Abort("replaced"));
                    state.current = Some(self.open(&setup));
                }
            }
            let current = state.current.as_mut();
            current.map(|current| self.ask(current, None, setup.clocks.start, envelope))
        };
        wait(answer).await
    }

    fn open(&self, setup: &Setup) -> Current {
        let (jobs, outcome) = session::spawn(Arc::clone(&self.settings), setup.clone());
        Current {
            summary: Summary {
                id: setup.id.clone(),
                role: setup.rules.roles()[setup.role.index()].clone(),
                clocks: setup.clocks,
                outcome,
            },
            setup: setup.clone(),
            jobs,
            last: None,
            expires: Instant::now(),
        }
    }

    async fn play(&self, id: &str, report: Report, envelope: Envelope) -> Reply {
        let answer = {
            let mut state = self.state();
            let current = state
                .current
                .as_mut()
                .filter(|current| current.setup.id.eq_ignore_ascii_case(id));
            current
                .map(|current| self.ask(current, Some(report), current.setup.clocks.play, envelope))
        };
        wait(answer).await
    }

    /// Passes on START, which has no report, or PLAY. Gives the place of the answer and when it is due.
    fn ask(
        &self,
        current: &mut Current,
        report: Option<Report>,
        clock: Duration,
        envelope: Envelope,
    ) -> (watch::Receiver<Slot>, Instant) {
        let margin = self
            .settings
            .margin
            .unwrap_or_else(|| default_margin(clock));
        let thinking_ends = envelope.arrived + clock.saturating_sub(margin);
        let watchdog = thinking_ends + margin / 2;
        let patience = 3 * current.setup.clocks.play + Duration::from_secs(10);
        current.expires = envelope.arrived + clock + self.settings.expiry.unwrap_or(patience);
        if let Some(last) = &current.last {
            // A manager does not move on while its clock runs and we have not answered.
            let open = !last.slot.borrow().settled && !last.deadline.remaining().is_zero();
            if open && last.report == report {
                return (last.slot.clone(), watchdog);
            }
            last.deadline.cut_short();
        }
        let (answer, slot) = watch::channel(Slot::default());
        let thinking_time = thinking_ends.saturating_duration_since(Instant::now());
        let deadline = Deadline::after(thinking_time).with_overtime(margin);
        current.last = Some(Asked {
            report: report.clone(),
            deadline: deadline.clone(),
            slot: slot.clone(),
        });
        let request = Request { deadline, answer };
        let _ = current.jobs.send(match report {
            None => Job::Start(request.with_standby("ready")),
            Some(report) => Job::Play(report, envelope, request),
        });
        (slot, watchdog)
    }

    async fn end(&self, id: &str, job: Job, patience: Duration, reply: &str) -> Reply {
        let outcome = {
            let mut state = self.state();
            if state
                .current
                .as_ref()
                .is_some_and(|current| current.setup.id.eq_ignore_ascii_case(id))
            {
                state.close(job);
            }
            let ended = state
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

    /// Gives up a match whose manager has fallen silent.
    pub fn expire(&self) {
        let mut state = self.state();
        if state
            .current
            .as_ref()
            .is_some_and(|current| current.expires < Instant::now())
        {
            state.close(Job::Abort("expired: the manager fell silent"));
        }
    }

    /// Gives up the running match, and waits until all records are written.
    pub async fn shut_down(&self) {
        let outcomes: Vec<_> = {
            let mut state = self.state();
            state.close(Job::Abort("aborted: the server was stopped"));
            state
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
        let state = self.state();
        let status = if state.current.is_some() {
            "busy"
        } else {
            "available"
        };
        let minutes = self.opened.elapsed().as_secs() / 60;
        let server = vec![
            status.into(),
            env!("CARGO_PKG_VERSION").into(),
            format!("{} h {} min", minutes / 60, minutes % 60).into(),
            state.matches.to_string().into(),
        ];
        let columns = ["Match", "Role", "Clocks", "State"];
        let running = state.current.iter().map(|current| current.summary.row());
        let sections = [
            Html::table(
                "Player",
                &["Status", "Version", "Up for", "Matches ended"],
                [server],
            ),
            Html::table("Running match", &columns, running),
            Html::table(
                "Last matches",
                &columns,
                state.ended.iter().map(Summary::row),
            ),
        ];
        page(&self.settings.name, sections)
    }
}

impl State {
    /// Sends the running match, if there is one, its last job.
    fn close(&mut self, job: Job) {
        let Some(current) = self.current.take() else {
            return;
        };
        current.last.inspect(|last| last.deadline.cut_short());
        let _ = current.jobs.send(job);
        self.matches += 1;
        self.ended.push_front(current.summary);
        self.ended.truncate(REMEMBERED);
    }
}

impl Summary {
    fn row(&self) -> Vec<Html> {
        let Clocks { start, play } = self.clocks;
        vec![
            self.id.as_str().into(),
            self.role.to_string().into(),
            format!("{start:?}, {play:?}").into(),
            self.outcome.borrow().as_str().into(),
        ]
    }
}

fn is_same_match(running: &Setup, asked: &Setup) -> bool {
    (running.role, running.clocks, running.rules.source())
        == (asked.role, asked.clocks, asked.rules.source())
}

/// The time left for the network and for a busy machine.
fn default_margin(clock: Duration) -> Duration {
    (clock / 10).clamp(Duration::from_millis(250), Duration::from_secs(1))
}

/// The session's answer, or at the watchdog's time the one that it keeps on standby.
async fn wait(answer: Option<(watch::Receiver<Slot>, Instant)>) -> Reply {
    let Some((mut slot, watchdog)) = answer else {
        return "busy".into();
    };
    let _ = timeout_at(watchdog, slot.wait_for(|slot| slot.settled)).await;
    let reply = slot.wait_for(|slot| slot.reply.is_some()).await;
    let reply = reply.ok().and_then(|slot| slot.reply.clone());
    reply.unwrap_or_else(|| "nil".into())
}

async fn closed(mut outcome: watch::Receiver<String>) {
    while outcome.changed().await.is_ok() {}
}
