//! A player at the table, on a thread of its own, so that none can hold up the match.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use crate::{Clocks, Deadline, Fault, Player, Remote, Scrambled, Simple};

/// How long past its clock a local player's answer counts. It covers a busy machine's delays.
const LOCAL_GRACE: Duration = Duration::from_secs(1);

/// Who plays a role in a [`Match`](crate::Match).
pub struct Seat {
    pub(super) name: String,
    pub(super) occupant: Occupant,
    pub(super) clocks: Option<Clocks>,
    pub(super) grace: Duration,
}

pub(super) enum Occupant {
    Simple(Simple),
    Player(Box<dyn Player>),
}

impl Seat {
    fn new(name: &str, occupant: Occupant, grace: Duration) -> Seat {
        Seat {
            name: name.to_owned(),
            occupant,
            clocks: None,
            grace,
        }
    }

    /// A player in this process.
    pub fn local(name: &str, player: Box<dyn Player>) -> Seat {
        Seat::new(name, Occupant::Player(player), LOCAL_GRACE)
    }

    /// A player at an address.
    pub fn remote(name: &str, player: Remote) -> Seat {
        Seat::new(name, Occupant::Player(Box::new(player)), Remote::GRACE)
    }

    /// A yardstick that the manager plays itself.
    pub fn simple(name: &str, simple: Simple) -> Seat {
        Seat::new(name, Occupant::Simple(simple), Duration::ZERO)
    }

    /// Gives this player other clocks than the match's.
    pub fn with_clocks(mut self, clocks: Clocks) -> Seat {
        self.clocks = Some(clocks);
        self
    }

    /// Shows this player the match under scrambled names.
    pub(super) fn scrambled(mut self, seed: u64) -> Seat {
        if let Occupant::Player(player) = self.occupant {
            self.occupant = Occupant::Player(Box::new(Scrambled::new(player, seed)));
        }
        self
    }
}

type Job = Box<dyn FnOnce(&mut dyn Player) + Send>;

/// The way to a player's thread, which takes its messages in order and ends when this is dropped.
pub(super) struct Line {
    jobs: Sender<Job>,
    grace: Duration,
}

/// An answer that is on its way.
pub(super) struct Pending<T> {
    answer: Receiver<Result<T, Fault>>,
    deadline: Deadline,
}

impl Line {
    pub fn open(mut player: Box<dyn Player>, grace: Duration) -> Line {
        let (jobs, queue) = mpsc::channel::<Job>();
        thread::spawn(move || {
            for job in queue {
                // A panic drops the job's sender, which `Pending::wait` reports.
                let _ = catch_unwind(AssertUnwindSafe(|| job(player.as_mut())));
            }
        });
        Line { jobs, grace }
    }

    /// Puts a question to the player, whose clock starts now.
    pub fn ask<T: Send + 'static>(
        &self,
        clock: Duration,
        question: impl FnOnce(&mut dyn Player, &Deadline) -> Result<T, Fault> + Send + 'static,
    ) -> Pending<T> {
        let (sender, answer) = mpsc::channel();
        let deadline = Deadline::after(clock).with_overtime(self.grace);
        let its_deadline = deadline.clone();
        let _ = self.jobs.send(Box::new(move |player| {
            let answer = question(player, &its_deadline);
            // The manager may be waiting for another player, so lateness is judged here too.
            let in_time = Instant::now() <= its_deadline.last_call();
            let _ = sender.send(if in_time { answer } else { Err(Fault::Late) });
        }));
        Pending { answer, deadline }
    }
}

impl<T> Pending<T> {
    pub fn wait(self) -> Result<T, Fault> {
        let patience = self
            .deadline
            .last_call()
            .saturating_duration_since(Instant::now());
        let answer = self.answer.recv_timeout(patience);
        self.deadline.cut_short();
        answer.unwrap_or_else(|error| match error {
            RecvTimeoutError::Timeout => Err(Fault::Late),
            RecvTimeoutError::Disconnected => Err(Fault::Failed("the player panicked".into())),
        })
    }
}
