//! What all calls share: errors as exceptions, and long work that lets Python go on.

use std::fmt::Display;
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;
use std::{env, io, thread};

use alphorn_gdl::Term;
use alphorn_matches::Tell;
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use tracing::level_filters::LevelFilter;

/// Terms as deep as a sheet may have them are walked by recursion.
const STACK_BYTES: usize = 64 << 20;
const POLL: Duration = Duration::from_millis(50);

pyo3::create_exception!(
    alphorn._native,
    RulesError,
    PyValueError,
    "A rule sheet that cannot be played."
);

pub fn refusal(error: impl Display) -> PyErr {
    PyValueError::new_err(error.to_string())
}

pub fn failure(error: impl Into<anyhow::Error>) -> PyErr {
    let error = error.into();
    match error.chain().any(|cause| cause.is::<io::Error>()) {
        true => PyOSError::new_err(format!("{error:#}")),
        false => refusal(format!("{error:#}")),
    }
}

pub fn term(text: &str) -> PyResult<Term> {
    text.parse()
        .map_err(|error| refusal(format!("{text:?} is no term: {error}")))
}

pub fn terms(texts: &[String]) -> PyResult<Vec<Term>> {
    texts.iter().map(|text| term(text)).collect()
}

pub fn sorted(terms: impl IntoIterator<Item = Term>) -> Vec<String> {
    let mut texts: Vec<String> = terms.into_iter().map(|term| term.to_string()).collect();
    texts.sort_unstable();
    texts
}

pub fn tell(text: &str) -> PyResult<Tell> {
    text.parse()
        .map_err(|error| refusal(format!("tell: {error}")))
}

pub fn seconds(seconds: f64) -> PyResult<Duration> {
    alphorn_matches::input::seconds(&seconds.to_string()).map_err(refusal)
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn start_logging() {
    let level = env::var("ALPHORN_LOG")
        .ok()
        .and_then(|level| level.parse().ok());
    alphorn::start_logging(level.unwrap_or(LevelFilter::WARN));
}

/// Does some work on another thread, without the GIL. On Ctrl-C it calls `stop`, waits for the work to
/// end, and raises the interrupt.
pub fn interruptible<T: Send>(
    py: Python,
    stop: impl Fn(),
    work: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    start_logging();
    thread::scope(|scope| {
        let (done, ended) = mpsc::channel::<()>();
        let worker = thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, move || {
                let _done = done;
                work()
            })?;
        let (ended, mut signal) = (Mutex::new(ended), Ok(()));
        while py.detach(|| lock(&ended).recv_timeout(POLL)) == Err(mpsc::RecvTimeoutError::Timeout)
        {
            signal = signal.and_then(|()| py.check_signals().inspect_err(|_| stop()));
        }
        let result = py.detach(|| worker.join());
        signal?;
        result.map_err(|_| {
            PyRuntimeError::new_err("alphorn has failed; standard error has the place")
        })
    })
}
