//! Runs a strategy from one `do/1` to the next.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use alphorn_alp::{Error, ErrorKind, Event, Message, Prolog, Term};
use alphorn_gdl::Move;

use super::Strategy;
use super::guidance::Guidance;
use super::predicates::{self, Context};
use super::{Advisor, Turn};
use crate::beliefs::terms::to_prolog;
use crate::beliefs::{Beliefs, ListedStates};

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
    prolog.set_messages(|message| match message {
        Message::Trace(line) => eprintln!("{line}"),
        Message::Warning(text) => tracing::warn!("{text}"),
        _ => {}
    });
    predicates::DECLARED
        .iter()
        .for_each(|&(name, arity)| prolog.declare(name, arity));
    prolog.consult_library("prelude.pl", PRELUDE)?;
    prolog.consult_library("guidance.pl", include_str!("guidance/rules.pl"))?;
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
    /// The call of `do/1` at which the strategy waits, its move, and the turn of that.
    waiting: Option<(Term, alphorn_gdl::Term, usize)>,
    guidance: Guidance,
}

impl Executor {
    pub(crate) fn new(strategy: &Strategy, seed: u64) -> Executor {
        Executor {
            name: Arc::clone(&strategy.name),
            prolog: load(strategy, seed),
            waiting: None,
            guidance: Guidance::new(strategy),
        }
    }

    /// Proves `prepare/0`, which has the start clock.
    pub(crate) fn prepare(&mut self, advisor: &mut Advisor, turn: &Turn) -> Result<(), String> {
        match self.run("'$prepare'", advisor, turn)? {
            RunOutcome::Succeeded | RunOutcome::Failed | RunOutcome::Interrupted(_) => Ok(()),
            RunOutcome::Moved(_) => {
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
            return match self.run("'$play'", advisor, turn)? {
                RunOutcome::Moved(action) => Ok(action),
                RunOutcome::Succeeded if std::mem::take(&mut was_resumed) => continue,
                RunOutcome::Succeeded => {
                    Err(format!("{}: play/0 has ended without a move", self.name))
                }
                RunOutcome::Failed => Err(format!("{}: play/0 has failed", self.name)),
                RunOutcome::Interrupted(place) => {
                    Err(format!("{place}: the strategy has run out of time"))
                }
            };
        }
    }

    /// Gives up the proof so far. Asserted clauses and global variables stay.
    pub(crate) fn start_afresh(&mut self) {
        self.waiting = None;
    }

    fn run(
        &mut self,
        goal: &str,
        advisor: &mut Advisor,
        turn: &Turn,
    ) -> Result<RunOutcome, String> {
        let prolog = self.prolog.as_mut().map_err(|error| error.to_string())?;
        prolog.set_interrupt(Arc::clone(&turn.interrupt));
        let mut context = Context {
            advisor,
            turn,
            guidance: &mut self.guidance,
        };
        let mut event = match self.waiting.take() {
            Some((call, sent, at)) => match replacement(context.advisor, &sent, at) {
                Some(actual) => {
                    prolog.raise(&Term::compound("move_replaced", [to_prolog(&sent), actual]))
                }
                None => prolog.answer(&[call]),
            },
            None => prolog.query(goal),
        };
        loop {
            let call = match event {
                Ok(Event::Request(call)) => call,
                Ok(Event::Inquiry) => {
                    event = prolog.inquire(&mut context.advisor.beliefs);
                    continue;
                }
                Ok(Event::Failure) => return Ok(RunOutcome::Failed),
                Ok(_) => return Ok(RunOutcome::Succeeded),
                Err(Error {
                    kind: ErrorKind::Interrupted,
                    location,
                    ..
                }) => {
                    return Ok(RunOutcome::Interrupted(
                        location.map_or_else(|| self.name.to_string(), |place| place.to_string()),
                    ));
                }
                Err(error) => return Err(error.to_string()),
            };
            event = match call.parts() {
                Some(("$do", [term])) => match context.playable(term) {
                    Some(action) => {
                        prolog.seal(term);
                        let beliefs = &context.advisor.beliefs;
                        self.waiting =
                            Some((call, beliefs.game().move_term(action), beliefs.turn()));
                        return Ok(RunOutcome::Moved(action));
                    }
                    None => {
                        tracing::warn!(
                            "{}: do/1 fails, because {term} is not a legal move",
                            self.name
                        );
                        prolog.answer(&[])
                    }
                },
                Some(("$state_value", [_])) => {
                    let value = state_value(prolog, context.advisor);
                    prolog.answer(&Vec::from_iter(
                        value.map(|value| Term::compound("$state_value", [Term::Float(value)])),
                    ))
                }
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

/// What the role did in place of the move that it sent in a turn, if that was not simply made.
fn replacement(advisor: &Advisor, sent: &alphorn_gdl::Term, turn: usize) -> Option<Term> {
    let (beliefs, role) = (&advisor.beliefs, advisor.beliefs.role());
    let logged = beliefs
        .steps()
        .next_back()
        .map(|(moves, _)| moves[role.index()].as_ref());
    let actual = advisor
        .last_moves
        .get(role.index())
        .or(logged.unwrap_or(Some(sent)));
    let number = |term| beliefs.game().find_move(role, term);
    let is_made =
        actual.is_some_and(|actual| number(actual) == number(sent)) && beliefs.turn() == turn + 1;
    (!is_made && beliefs.turn() != turn).then(|| actual.map_or(Term::atom("unknown"), to_prolog))
}

/// What the search's evaluation makes of the states that are possible, or supposed.
fn state_value(prolog: &mut Prolog, advisor: &mut Advisor) -> Option<f64> {
    let listed = prolog
        .supposed::<ListedStates>()
        .map(|listed| listed.worlds().clone());
    let supposed = listed.or_else(|| Some(prolog.supposed::<Beliefs>()?.worlds().clone()));
    let worlds = supposed.unwrap_or_else(|| advisor.beliefs.worlds().clone());
    worlds
        .states
        .iter()
        .map(|(state, chance)| Some(chance * advisor.evaluate(state)?))
        .sum()
}

enum RunOutcome {
    Moved(Move),
    Succeeded,
    Failed,
    /// With the place in the strategy.
    Interrupted(String),
}
