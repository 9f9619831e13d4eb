//! What a search is asked, and what it answers.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use alphorn_gdl::Move;

/// What a searcher may use for a whole match.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Resources {
    /// How many threads search: all cores by default.
    pub threads: usize,
    /// The bytes that the search may hold: 1 GB by default.
    pub memory: usize,
    /// With one thread and limits in playouts alone, a seed repeats a search exactly.
    pub seed: u64,
}

impl Default for Resources {
    fn default() -> Self {
        Resources {
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            memory: 1 << 30,
            seed: 0,
        }
    }
}

/// How to search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// `Puzzle` for one role, and else `Factors`.
    #[default]
    Auto,
    /// Monte Carlo tree search with the knowledge that suits the game, and a solver beside it.
    Tree,
    /// The tree alone, without any knowledge: a yardstick.
    Plain,
    /// Systematic searches beside the tree, keeping the best line. With several roles it is `Tree`.
    Puzzle,
    /// A tree for each of several independent games side by side. In any other game it is `Tree`.
    Factors,
}

/// When to stop thinking, and what to choose from. With no limit, only a proof ends the search.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Limits {
    /// The search returns by then, give or take one pass of the circuit.
    pub deadline: Option<Instant>,
    /// Another thread sets this to end the search.
    pub stop: Arc<AtomicBool>,
    /// The search ends after about this many playouts, or their worth in other work.
    pub playouts: Option<u64>,
    /// The moves to choose from, if not all. Those that are not legal are ignored.
    pub moves: Option<Vec<Move>>,
    /// How to search.
    pub method: Method,
}

impl Limits {
    /// Limits that end the search this long from now.
    pub fn for_time(time: Duration) -> Limits {
        Limits {
            deadline: Instant::now().checked_add(time),
            ..Limits::default()
        }
    }

    /// Limits that end the search after this many playouts.
    pub fn for_playouts(playouts: u64) -> Limits {
        Limits {
            playouts: Some(playouts),
            ..Limits::default()
        }
    }

    /// Whether the search must end, having run this many playouts.
    pub fn reached(&self, playouts: u64) -> bool {
        self.stop.load(Ordering::Relaxed)
            || self.playouts.is_some_and(|budget| playouts >= budget)
            || self
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Limits for a share of the time and of the playouts that are left.
    pub(crate) fn share(&self, share: f64) -> Limits {
        let now = Instant::now();
        Limits {
            deadline: self
                .deadline
                .map(|deadline| now + deadline.saturating_duration_since(now).mul_f64(share)),
            playouts: self
                .playouts
                .map(|playouts| (playouts as f64 * share) as u64),
            ..self.clone()
        }
    }

    /// The limits that are left after some playouts.
    pub(super) fn after(&self, playouts: u64) -> Limits {
        Limits {
            playouts: self.playouts.map(|budget| budget.saturating_sub(playouts)),
            ..self.clone()
        }
    }
}

/// The result of a search.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// The move to make. Where the strategy is mixed, it has been drawn already.
    pub best: Move,
    /// The goal value that the role can expect, from 0 to 100.
    pub value: f64,
    /// Whether the value is certain, given that every role plays for its own goal, and
    /// against us where that costs it nothing.
    pub proven: bool,
    /// The joint moves that are expected from here on.
    pub line: Vec<Vec<Move>>,
    /// What this search did.
    pub effort: Effort,
}

impl Verdict {
    /// A verdict that is not proven and has no line.
    pub fn new(best: Move, value: f64) -> Verdict {
        Verdict {
            best,
            value,
            proven: false,
            line: Vec::new(),
            effort: Effort::default(),
        }
    }
}

/// The work of one search, on all its threads together. It displays as one line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effort {
    /// Visits of the tree's leaves, nearly all of which start a playout.
    pub playouts: u64,
    /// The states that were made and looked at outside playouts.
    pub nodes: u64,
    /// The bytes that the search holds at the end.
    pub memory: usize,
    /// How long it took by the clock.
    pub elapsed: Duration,
    /// The threads' time in the circuit or the interpreter.
    pub in_engine: Duration,
    /// Their time in the tree and other bookkeeping.
    pub in_tree: Duration,
}

impl std::ops::AddAssign for Effort {
    fn add_assign(&mut self, other: Effort) {
        self.playouts += other.playouts;
        self.nodes += other.nodes;
        self.in_engine += other.in_engine;
        self.in_tree += other.in_tree;
    }
}

impl fmt::Display for Effort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let speed = self.nodes as f64 / self.elapsed.as_secs_f64().max(1e-6);
        write!(f, "{} playouts, {speed:.0} nodes/s", self.playouts)?;
        let timed = self.in_tree + self.in_engine;
        if timed.is_zero() {
            return Ok(());
        }
        let tree = 100.0 * self.in_tree.div_duration_f64(timed);
        write!(
            f,
            ", {tree:.0}% in the tree and {:.0}% in the engine",
            100.0 - tree
        )
    }
}
