//! A person's seat in the browser: the meeting place of the player's thread and the page's requests.

mod routes;

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use alphorn_gdl::Term;
use tokio::sync::watch;

use crate::person::{Person, Perspective, Screen};
use crate::{Analyst, Deadline, Fault, Interrupt, Match, Player, PlayerFactory, Record};

pub use routes::Seats;

/// How long a page's request for news is held.
const POLL: Duration = Duration::from_secs(20);
/// A page that has not asked for news for this long is closed, or asleep.
const UNWATCHED: Duration = Duration::from_secs(45);
/// A match without clocks whose page has been away for this long is given up.
const ABANDONED: Duration = Duration::from_secs(30 * 60);

/// Whose match a seat is in.
#[derive(Clone)]
pub enum Host {
    /// The person's own, with no clock. Hints and undo are allowed, and this ends it.
    Site(Interrupt),
    /// A manager's, which is rated and on the clock.
    Manager,
}

#[derive(Clone)]
pub struct BrowserSeat {
    host: Host,
    analyst: Arc<dyn Analyst>,
    state: watch::Sender<SeatState>,
}

#[derive(Clone)]
struct SeatState {
    /// Counts the changes that a page must hear of.
    version: u64,
    last_poll: Instant,
    /// At a manager: whether the person waits for a match.
    wants_match: bool,
    billing: Option<Billing>,
    perspective: Option<Perspective>,
    question: Option<OpenTurn>,
    ending: Option<MatchEnding>,
    problem: Option<String>,
}

/// What all may know of a match before it begins.
#[derive(Clone)]
struct Billing {
    id: String,
    game: Option<String>,
    players: Vec<String>,
}

#[derive(Clone)]
struct OpenTurn {
    answer: mpsc::Sender<Result<Term, Fault>>,
    due: Instant,
}

#[derive(Clone)]
struct MatchEnding {
    goals: Option<Vec<u8>>,
    /// Where the whole match can be seen. A page gets it only by asking, as it may hold the moves of all.
    review: String,
}

impl BrowserSeat {
    pub fn new(analyst: &Arc<dyn Analyst>, host: Host) -> BrowserSeat {
        let state = SeatState {
            version: 1,
            last_poll: Instant::now(),
            wants_match: true,
            billing: None,
            perspective: None,
            question: None,
            ending: None,
            problem: None,
        };
        BrowserSeat {
            host,
            analyst: Arc::clone(analyst),
            state: watch::Sender::new(state),
        }
    }

    fn change(&self, change: impl FnOnce(&mut SeatState)) {
        self.state.send_modify(|state| {
            change(state);
            state.version += 1;
        });
    }

    /// Whether a page shows it.
    pub fn is_watched(&self) -> bool {
        self.state.borrow().last_poll.elapsed() < UNWATCHED
    }

    pub fn wants_match(&self) -> bool {
        self.state.borrow().wants_match
    }

    /// Tells of the match that is about to begin, with its players by role.
    pub fn announce(&self, contest: &Match, players: &[String]) {
        let billing = Billing {
            id: contest.id.clone(),
            game: contest.game_name.clone(),
            players: players.to_vec(),
        };
        self.change(|state| {
            state.billing = Some(billing);
            state.wants_match = false;
            (state.perspective, state.ending, state.problem) = (None, None, None);
        });
    }

    pub fn conclude(&self, record: &Record, review: String) {
        let goals = record.goals.clone();
        self.change(|state| {
            (state.ending, state.question) = (Some(MatchEnding { goals, review }), None)
        });
    }

    pub fn call_off(&self, cause: String) {
        self.change(|state| (state.problem, state.question) = (Some(cause), None));
    }

    /// Answers the question of this version of the state, unless `decide` refuses.
    fn answer(
        &self,
        version: u64,
        decide: impl FnOnce(&Perspective) -> Result<Result<Term, Fault>, &'static str>,
    ) -> Result<(), &'static str> {
        let state = self.state.borrow();
        let asked = state.question.as_ref().zip(state.perspective.as_ref());
        let (question, perspective) = asked
            .filter(|_| state.version == version)
            .ok_or("it is not your turn")?;
        question
            .answer
            .send(decide(perspective)?)
            .map_err(|_| "that came too late")
    }

    /// Why nobody will answer any more.
    fn absence(&self) -> Option<Fault> {
        match &self.host {
            Host::Site(interrupt) => {
                let is_gone =
                    interrupt.is_raised() || self.state.borrow().last_poll.elapsed() > ABANDONED;
                is_gone.then_some(Fault::Left)
            }
            Host::Manager => {
                (!self.is_watched()).then(|| Fault::Failed("the page is closed".into()))
            }
        }
    }
}

impl PlayerFactory for BrowserSeat {
    fn player(&self, _: usize, _: u64) -> Box<dyn Player> {
        Box::new(Person::new(self.clone(), Arc::clone(&self.analyst)))
    }

    fn is_person(&self) -> bool {
        true
    }
}

impl Screen for BrowserSeat {
    fn show(&mut self, perspective: &Perspective, _: bool) {
        self.change(|state| {
            (state.perspective, state.question) = (Some(perspective.clone()), None)
        });
    }

    fn ask(&mut self, perspective: &Perspective, deadline: &Deadline) -> Result<Term, Fault> {
        let (answer, answers) = mpsc::channel();
        let question = OpenTurn {
            answer,
            due: deadline.due(),
        };
        self.change(|state| {
            (state.perspective, state.question) = (Some(perspective.clone()), Some(question))
        });
        loop {
            match answers.recv_timeout(Duration::from_millis(50)) {
                Ok(answer) => return answer,
                Err(RecvTimeoutError::Disconnected) => return Err(Fault::Late),
                Err(RecvTimeoutError::Timeout) if deadline.remaining().is_zero() => {
                    return Err(Fault::Late);
                }
                Err(RecvTimeoutError::Timeout) => self.absence().map_or(Ok(()), Err)?,
            }
        }
    }
}
