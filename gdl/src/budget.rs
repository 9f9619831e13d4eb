//! What compiling a game may cost, and the meter that holds the compiler to it.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use crate::Simd;

/// What compiling a game may cost.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Budget {
    /// The time it may take: 60 s by default.
    pub time: Duration,
    /// The bytes it may hold, by a count that errs high: 1.5 GB by default. What the game builds on
    /// first use keeps within them too.
    pub memory: usize,
    /// Another thread sets this to end the work early.
    pub cancel: Arc<AtomicBool>,
    /// The widest words to use. By default the variable `ALPHORN_SIMD` or the processor decides.
    pub simd: Option<Simd>,
}

impl Default for Budget {
    fn default() -> Self {
        Budget {
            time: Duration::from_secs(60),
            memory: 1500 << 20,
            cancel: Arc::default(),
            simd: None,
        }
    }
}

impl Budget {
    /// The budget for what a compiled game builds on first use, while it holds so many bytes.
    pub(crate) fn afterwards(&self, held: usize) -> Budget {
        Budget {
            memory: self.memory.saturating_sub(held),
            ..Budget::default()
        }
    }
}

/// Why a game has no circuit. The interpreter can still play it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CompileError {
    /// The budget's time ran out.
    #[error("the circuit takes too long to build")]
    Time,
    /// The budget's memory ran out.
    #[error("the circuit takes too much memory to build")]
    Memory,
    /// The budget's flag was set.
    #[error("building the circuit was cancelled")]
    Cancelled,
    /// The rules have no finite ground form.
    #[error("the rules cannot be ground: {0}")]
    Ungroundable(String),
    /// The compiler has a fault, which these rules show.
    #[error("the compiler failed on these rules, which is worth a report: {0}")]
    Fault(String),
}

pub(crate) type Compiling<T> = Result<T, CompileError>;

/// Does a part of compiling so that a fault in it costs the circuit and no more.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Compiling<T>) -> Compiling<T> {
    // What the work has built is dropped with it, so nothing half made is seen again.
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<&str>().map(|&text| text.to_owned());
        let text = text.or_else(|| panic.downcast_ref::<String>().cloned());
        Err(CompileError::Fault(text.unwrap_or_default()))
    })
}

/// Tracks one compilation against its budget.
pub(crate) struct Meter<'a> {
    budget: &'a Budget,
    start: Instant,
    ticks: Cell<u32>,
    /// Shared with the meters of other threads.
    held: Arc<AtomicUsize>,
    /// How many threads may need extra room at once.
    threads: usize,
}

impl<'a> Meter<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Meter {
            budget,
            start: Instant::now(),
            ticks: Cell::new(0),
            held: Arc::default(),
            threads: 1,
        }
    }

    /// The same budget for a trial that may hold only so many bytes.
    pub fn trial(&self, memory: usize) -> Budget {
        Budget {
            memory: memory.min(self.budget.memory),
            ..self.budget.clone()
        }
    }

    /// Does jobs that are independent of each other, on several threads if they are `heavy`.
    pub fn share<J: Sync, T: Send>(
        &self,
        jobs: &[J],
        heavy: bool,
        work: impl Fn(&J, &Meter) -> Compiling<T> + Sync,
    ) -> Compiling<Vec<T>> {
        // Each thread holds a program in the making, so more of them would strain the memory.
        const MOST_THREADS: usize = 2;
        let threads = if heavy {
            thread::available_parallelism()
                .map_or(1, usize::from)
                .min(MOST_THREADS)
        } else {
            1
        };
        let (budget, start, held, taken) =
            (self.budget, self.start, &self.held, AtomicUsize::new(0));
        let worker = || {
            let meter = Meter {
                budget,
                start,
                ticks: Cell::new(0),
                held: Arc::clone(held),
                threads,
            };
            let numbers = std::iter::repeat_with(|| taken.fetch_add(1, Ordering::Relaxed));
            numbers
                .map_while(|at| Some((at, work(jobs.get(at)?, &meter))))
                .collect::<Vec<_>>()
        };
        let mut results = thread::scope(|scope| {
            let others: Vec<_> = (1..threads).map(|_| scope.spawn(worker)).collect();
            let mut results = worker();
            results.extend(
                others
                    .into_iter()
                    .flat_map(|other| other.join().unwrap_or_else(|panic| resume_unwind(panic))),
            );
            results
        });
        results.sort_by_key(|&(at, _)| at);
        results.into_iter().map(|(_, result)| result).collect()
    }

    /// Counts a small unit of work, and looks at the budget now and then.
    #[inline]
    pub fn tick(&self) -> Compiling<()> {
        self.ticks.set(self.ticks.get().wrapping_add(1));
        if self.ticks.get().is_multiple_of(4096) {
            self.check(0)
        } else {
            Ok(())
        }
    }

    /// See [`Budget::afterwards`].
    pub fn rest(&self) -> Budget {
        self.budget.afterwards(self.held())
    }

    pub fn simd(&self) -> Option<Simd> {
        self.budget.simd
    }

    pub fn ticks(&self) -> u32 {
        self.ticks.get()
    }

    /// Fails unless time remains, and room for `extra` bytes beside those held.
    pub fn check(&self, extra: usize) -> Compiling<()> {
        if self.budget.cancel.load(Ordering::Relaxed) {
            Err(CompileError::Cancelled)
        } else if self.held() + self.threads * extra > self.budget.memory {
            Err(CompileError::Memory)
        } else if self.start.elapsed() > self.budget.time {
            Err(CompileError::Time)
        } else {
            Ok(())
        }
    }

    #[inline]
    fn held(&self) -> usize {
        self.held.load(Ordering::Relaxed)
    }

    #[inline]
    pub fn hold(&self, bytes: usize) {
        if self.threads > 1 {
            self.held.fetch_add(bytes, Ordering::Relaxed);
        } else {
            self.hold_only(self.held() + bytes);
        }
    }

    pub fn release(&self, bytes: usize) {
        self.hold_only(self.held().saturating_sub(bytes));
    }

    /// Forgets what an earlier stage held, now that it has been dropped.
    pub fn hold_only(&self, bytes: usize) {
        self.held.store(bytes, Ordering::Relaxed);
    }
}
