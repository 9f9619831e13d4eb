//! Runs a strategy from one `do/1` to the next.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use alphorn_alp::{Error, ErrorKind, Event, Prolog, Term};
use alphorn_gdl::Move;

use super::Strategy;
use super::predicates::{self, Context};
use super::{Advisor, Turn};

const PRELUDE: &str = include_str!("prelude.pl");
const MEMORY_BYTES: usize = 256 << 20;

/// How long a strategy's directives may run when it is loaded.
const LOAD_TIME: Duration = Duration::from_secs(10);

/// The share of a turn after which a strategy that has neither searched nor looked at the clock
/// is taken to loop. The search gets the rest.
const OWN_SHARE: f64 = 0.7;

/// A Prolog with the strategy in it.
pub(super) fn load(strategy: &Strategy, seed: u64) -> Result<Prolog, Error> {
    let mut prolog = Prolog::hosted();
    prolog.set_memory_limit(MEMORY_BYTES);
    prolog.set_seed(seed);
    // Standard output belongs to the command's results.
    prolog.set_output(io::LineWriter::new(io::stderr()));
    predicates::DECLARED
        .iter()
        .for_each(|&(name, arity)| prolog.declare(name, arity));
    prolog.consult_library("prelude.pl", PRELUDE)?;
    let overdue = Arc::new(AtomicBool::new(false));
    prolog.set_interrupt(Arc::clone(&overdue));
    let (loading, loaded) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            overdue.store(
                loaded.recv_timeout(LOAD_TIME) == Err(mpsc::RecvTimeoutError::Timeout),
                Ordering::Relaxed,
            )
        });
        let _loading = loading;
        prolog.consult(&strategy.name, &strategy.text)
    })?;
    Ok(prolog)
}

/// A strategy in the middle of a match. Its methods give a complaint in words if it misbehaves.
pub(crate) struct Executor {
    name: Arc<str>,
    prolog: Result<Prolog, Error>,
    /// The call of `do/1` at which the strategy waits.
    waiting: Option<Term>,
}

impl Executor {
    pub(crate) fn new(strategy: &Strategy, seed: u64) -> Executor {
        Executor {
            name: Arc::clone(&strategy.name),
            prolog: load(strategy, seed),
            waiting: None,
        }
    }

    /// Proves `prepare/0`, which has the start clock.
    pub(crate) fn prepare(&mut self, advisor: &mut Advisor, turn: &Turn) -> Result<(), String> {
        match self.run("'$prepare'", advisor, turn)? {
            Ending::Succeeded | Ending::Failed | Ending::Interrupted(_) => Ok(()),
            Ending::Moved(_) => {
                self.start_afresh();
                Err(format!("{}: prepare/0 cannot make a move", self.name))
            }
        }
    }

    /// Proves `play/0`, or goes on with it, up to its next move.
    pub(crate) fn next_move(&mut self, advisor: &mut Advisor, turn: &Turn) -> Result<Move, String> {
        turn.interrupt_at(Some(Instant::now() + turn.time_left().mul_f64(OWN_SHARE)));
        // A `play/0` that makes one move and succeeds is simply proved again.
        let mut was_resumed = self.waiting.is_some();
        loop {
            return match self.run("play", advisor, turn)? {
                Ending::Moved(action) => Ok(action),
                Ending::Succeeded if std::mem::take(&mut was_resumed) => continue,
                Ending::Succeeded => Err(format!("{}: play/0 has ended without a move", self.name)),
                Ending::Failed => Err(format!("{}: play/0 has failed", self.name)),
                Ending::Interrupted(place) => {
                    Err(format!("{place}: the strategy has run out of time"))
                }
            };
        }
    }

    /// Gives up the proof so far. Asserted clauses and global variables stay.
    pub(crate) fn start_afresh(&mut self) {
        self.waiting = None;
    }

    fn run(&mut self, goal: &str, advisor: &mut Advisor, turn: &Turn) -> Result<Ending, String> {
        let prolog = self.prolog.as_mut().map_err(|error| error.to_string())?;
        prolog.set_interrupt(Arc::clone(&turn.interrupt));
        let mut context = Context { advisor, turn };
        let mut event = match self.waiting.take() {
            Some(call) => prolog.answer(&[call]),
            None => prolog.query(goal),
        };
        loop {
            let call = match event {
                Ok(Event::Request(call)) => call,
                Ok(Event::Inquiry) => {
                    event = prolog.inquire(&mut context.advisor.beliefs);
                    continue;
                }
                Ok(Event::Failure) => return Ok(Ending::Failed),
                Ok(_) => return Ok(Ending::Succeeded),
                Err(Error {
                    kind: ErrorKind::Interrupted,
                    location,
                    ..
                }) => {
                    return Ok(Ending::Interrupted(
                        location.map_or_else(|| self.name.to_string(), |place| place.to_string()),
                    ));
                }
                Err(error) => return Err(error.to_string()),
            };
            event = match call.parts() {
                Some(("$do", [term])) => match context.playable(term) {
                    Some(action) => {
                        prolog.seal(term);
                        self.waiting = Some(call);
                        return Ok(Ending::Moved(action));
                    }
                    None => {
                        tracing::warn!(
                            "{}: do/1 fails, because {term} is not a legal move",
                            self.name
                        );
                        prolog.answer(&[])
                    }
                },
                _ => match context.answer(&call) {
                    Ok(instances) => prolog.answer(&instances),
                    Err(formal) => prolog.raise(&Term::compound(
                        "error",
                        [formal, Term::Variable(usize::MAX)],
                    )),
                },
            };
        }
    }
}

enum Ending {
    Moved(Move),
    Succeeded,
    Failed,
    /// With the place in the strategy.
    Interrupted(String),
}
