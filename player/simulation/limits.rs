//! What a piece of work may spend, and what it has spent.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use alphorn_gdl::Move;

/// How to search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// `Puzzle` for one role, the search that suits a model if one has earned that, and else `Factors`.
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
    /// Best-first minimax on a learnt model, with a proof search beside it. Without a model it is `Tree`.
    Minimax,
    /// The same, but it values only the moves that the model's policy likes, and gives the others priors.
    Priors,
    /// Alpha-beta on a learnt model. Unless two opponents take turns it is `Minimax`.
    AlphaBeta,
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

    /// The time until the deadline, and none without one.
    pub(crate) fn time_left(&self) -> Duration {
        let left = |deadline: Instant| deadline.saturating_duration_since(Instant::now());
        self.deadline.map_or(Duration::ZERO, left)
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

    /// Whether our role may make this move first.
    pub(crate) fn allows(&self, action: Move) -> bool {
        self.moves
            .as_ref()
            .is_none_or(|moves| moves.contains(&action))
    }

    /// The limits that are left after some playouts.
    pub(crate) fn after(&self, playouts: u64) -> Limits {
        Limits {
            playouts: self.playouts.map(|budget| budget.saturating_sub(playouts)),
            ..self.clone()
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
