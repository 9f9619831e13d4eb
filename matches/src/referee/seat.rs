//! A player at the table, on a thread of its own, so that none can hold up the match.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

#[cfg(feature = "http")]
use crate::Remote;
use crate::{Clocks, Deadline, Fault, Interrupt, Player, Scrambled, Simple};

/// How long past its clock a local player's answer counts. It covers a busy machine's delays.
const LOCAL_GRACE: Duration = Duration::from_secs(1);

/// Who plays a role in a [`Match`](crate::Match).
pub struct Seat {
    name: String,
    occupant: Occupant,
    clocks: Option<Clocks>,
    grace: Duration,
    is_required: bool,
    is_person: bool,
}

enum Occupant {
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
            is_required: false,
            is_person: false,
        }
    }

    /// A player in this process.
    pub fn local(name: &str, player: Box<dyn Player>) -> Seat {
        Seat::new(name, Occupant::Player(player), LOCAL_GRACE)
    }

    /// A player at an address.
    #[cfg(feature = "http")]
    pub fn remote(name: &str, player: Remote) -> Seat {
        Seat::new(name, Occupant::Player(Box::new(player)), Remote::GRACE)
    }

    /// A yardstick that the manager plays itself.
    pub fn simple(name: &str, simple: Simple) -> Seat {
        Seat::new(name, Occupant::Simple(simple), Duration::ZERO)
    }

    /// A person, who gets the rules unscrambled and has no clocks unless the seat is given some.
    ///
    /// People without clocks are asked one after another, as they may share a terminal.
    pub fn person(name: &str, player: Box<dyn Player>) -> Seat {
        Seat {
            is_person: true,
            ..Seat::local(name, player)
        }
    }

    /// Gives this player other clocks than the match's.
    pub fn with_clocks(mut self, clocks: Clocks) -> Seat {
        self.clocks = Some(clocks);
        self
    }

    /// Makes it an error of [`Match::try_run`](crate::Match::try_run) if this player fails at START.
    pub fn required(mut self) -> Seat {
        self.is_required = true;
        self
    }

    /// Sits the player down. With a seed, it is shown the match under scrambled names.
    pub(super) fn occupy(self, usual: Clocks, scramble: Option<u64>) -> (String, Mover) {
        let player = match (self.occupant, scramble) {
            (Occupant::Simple(simple), _) => return (self.name, Mover::Manager(simple)),
            (Occupant::Player(player), Some(seed)) if !self.is_person => {
                Box::new(Scrambled::new(player, seed))
            }
            (Occupant::Player(player), _) => player,
        };
        let is_untimed = self.is_person && self.clocks.is_none();
        let endless = Clocks {
            start: Duration::MAX,
            play: Duration::MAX,
        };
        let thread = PlayerThread {
            jobs: spawn(player),
            grace: self.grace,
            clocks: self
                .clocks
                .unwrap_or(if is_untimed { endless } else { usual }),
            is_required: self.is_required,
            is_untimed,
        };
        (self.name, Mover::Player(thread))
    }
}

/// How a role gets its moves while the match runs.
pub(super) enum Mover {
    Manager(Simple),
    Player(PlayerThread),
}

impl Mover {
    pub fn thread(&self) -> Option<&PlayerThread> {
        match self {
            Mover::Manager(_) => None,
            Mover::Player(thread) => Some(thread),
        }
    }
}

type PlayerCall = Box<dyn FnOnce(&mut dyn Player) + Send>;

/// A player's thread, which takes its messages in order and ends when this is dropped.
pub(super) struct PlayerThread {
    jobs: Sender<PlayerCall>,
    grace: Duration,
    pub clocks: Clocks,
    pub is_required: bool,
    pub is_untimed: bool,
}

fn spawn(mut player: Box<dyn Player>) -> Sender<PlayerCall> {
    let (jobs, queue) = mpsc::channel::<PlayerCall>();
    thread::spawn(move || {
        for job in queue {
            // A panic drops the job's sender, which `AwaitedAnswer::wait` reports.
            let _ = catch_unwind(AssertUnwindSafe(|| job(player.as_mut())));
        }
    });
    jobs
}

/// An answer that is on its way. Dropping it cuts the player's thinking short.
pub(super) struct AwaitedAnswer<T> {
    answer: Receiver<Result<T, Fault>>,
    deadline: Deadline,
}

impl PlayerThread {
    /// Puts a question to the player, whose clock starts now.
    pub fn ask<T: Send + 'static>(
        &self,
        clock: Duration,
        question: impl FnOnce(&mut dyn Player, &Deadline) -> Result<T, Fault> + Send + 'static,
    ) -> AwaitedAnswer<T> {
        let (sender, answer) = mpsc::channel();
        let deadline = Deadline::after(clock).with_overtime(self.grace);
        let its_deadline = deadline.clone();
        let _ = self.jobs.send(Box::new(move |player| {
            let answer = question(player, &its_deadline);
            // The manager may be waiting for another player, so lateness is judged here too.
            let in_time = Instant::now() <= its_deadline.last_call();
            let _ = sender.send(if in_time { answer } else { Err(Fault::Late) });
        }));
        AwaitedAnswer { answer, deadline }
    }
}

impl<T> AwaitedAnswer<T> {
    pub fn wait(self, interrupt: &Interrupt) -> Result<T, Fault> {
        let answer = interrupt.receive(&self.answer, self.deadline.last_call());
        answer.unwrap_or_else(|error| match error {
            RecvTimeoutError::Timeout => Err(Fault::Late),
            RecvTimeoutError::Disconnected => Err(Fault::Failed("the player panicked".into())),
        })
    }
}

impl<T> Drop for AwaitedAnswer<T> {
    fn drop(&mut self) {
        self.deadline.cut_short();
    }
}
