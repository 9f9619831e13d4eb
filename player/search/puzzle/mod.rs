//! Games with one role: several searches take turns, and the best line that any finds is kept.
//!
//! | Search | Suits |
//! |---|---|
//! | `beam` under each `ranking`, ever wider | most puzzles; a beam that drops nothing is exhaustive |
//! | `selection`, by SAT | puzzles in which the set of moves matters and not their order |

mod beam;

mod distance;
mod formula;
mod line;
mod ranking;
mod selection;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, PoisonError};

use alphorn_gdl::{Game, Move, Role, State};

use super::engine::{Engine, in_parallel};
use super::study::Clock;
use super::{Limits, Verdict, best_score};
use beam::{Beam, Ending};

use distance::Distance;
use line::Record;
use ranking::Ranking;

/// Up to this many states at one depth, plain breadth-first search gets most of the time.
const SMALL_PUZZLE: usize = 50_000;

/// The one role.
fn player() -> Role {
    Role::from_index(0)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Search {
    Beam(Ranking),
    Selection,
}

/// A search and how far it has got.
#[derive(Clone, Copy)]
struct Attempt {
    search: Search,
    /// The width of its next beam, or the like.
    size: usize,
    /// The work that it has done from this state.
    work: u64,
    is_running: bool,
    is_spent: bool,
    /// Whether states that differ only in the clock count as one.
    ignores_clock: bool,
}

pub(super) struct Puzzle {
    game: Game,
    memory: usize,
    clock: Option<Clock>,
    distance: Option<Distance>,
    record: Record,
    attempts: Vec<Attempt>,
}

/// What all searches from one state share.
struct Task<'a> {
    game: &'a Game,
    start: &'a State,
    /// The moves to choose from in that state, if not all.
    first_moves: Option<&'a [Move]>,
    limits: &'a Limits,
    clock: &'a Clock,
    distance: Option<&'a Distance>,
    record: &'a Record,
    publish: &'a (dyn Fn(Move) + Sync),
    /// The bytes that one search may take.
    memory: usize,
    best_possible: u8,
    /// Set when every line has been tried.
    is_exhausted: AtomicBool,
    playouts: AtomicU64,
}

impl Puzzle {
    pub fn new(game: &Game, memory: usize) -> Puzzle {
        let distance = Distance::new(game);
        let rankings = Ranking::ALL
            .into_iter()
            .filter(|&ranking| ranking != Ranking::Distance || distance.is_some());
        let searches = game
            .circuit()
            .map(|_| Search::Selection)
            .into_iter()
            .chain(rankings.map(Search::Beam));
        let attempt = |search| Attempt {
            search,
            size: 1,
            work: 0,
            is_running: false,
            is_spent: false,
            ignores_clock: search != Search::Beam(Ranking::Playouts),
        };
        Puzzle {
            game: game.clone(),
            memory,
            clock: None,
            attempts: searches.map(attempt).collect(),
            distance,
            record: Record::default(),
        }
    }

    /// The verdict of the best line, if any has been found to the end.
    pub fn search(
        &mut self,
        start: &State,
        first_moves: Option<&[Move]>,
        limits: &Limits,
        engines: &mut [Engine],
        publish: &(dyn Fn(Move) + Sync),
    ) -> Option<Verdict> {
        if self.record.move_to(start, first_moves, &mut engines[0]) {
            for attempt in &mut self.attempts {
                (attempt.size, attempt.work, attempt.is_spent) =
                    (attempt.size.div_ceil(4), 0, false);
            }
        }
        self.record
            .verdict()
            .into_iter()
            .for_each(|verdict| publish(verdict.best));
        if self.clock.is_none() {
            self.clock = Clock::find(&self.game, start, limits, &mut engines[0]);
        }
        let task = Task {
            game: &self.game,
            start,
            first_moves,
            limits,
            clock: self.clock.as_ref()?,
            distance: self.distance.as_ref(),
            record: &self.record,
            publish,
            memory: self.memory / engines.len(),
            best_possible: best_score(&self.game, player()),
            is_exhausted: AtomicBool::new(self.record.is_optimal()),
            playouts: AtomicU64::new(0),
        };
        let attempts = Mutex::new(&mut self.attempts);
        in_parallel(engines, |_, engine| task.work(&attempts, engine));
        if task.is_solved() && first_moves.is_none() {
            self.record.mark_optimal();
        }
        self.record.verdict().map(|verdict| Verdict {
            proven: task.is_solved(),
            ..verdict
        })
    }
}

impl Task<'_> {
    fn is_solved(&self) -> bool {
        self.is_exhausted.load(Relaxed) || self.record.score() >= Some(self.best_possible)
    }

    fn must_stop(&self) -> bool {
        self.is_solved() || self.limits.reached(self.playouts.load(Relaxed))
    }

    /// Counts work towards a budget of playouts.
    fn spend(&self, engine: &mut Engine, playouts: usize) {
        self.playouts.fetch_add(playouts as u64, Relaxed);
        engine.effort.playouts += playouts as u64;
    }

    /// Offers a line that ends the match with this score.
    fn offer(&self, score: u8, line: impl FnOnce() -> Vec<Move>) {
        self.record
            .offer(score, line)
            .into_iter()
            .for_each(self.publish);
    }

    /// Runs the search whose turn it is, again and again.
    fn work(&self, attempts: &Mutex<&mut Vec<Attempt>>, engine: &mut Engine) {
        let lock = || attempts.lock().unwrap_or_else(PoisonError::into_inner);
        let stopwatch = engine.stopwatch();
        while !self.must_stop() {
            let mut all = lock();
            let open = all
                .iter_mut()
                .enumerate()
                .filter(|(_, attempt)| !attempt.is_running && !attempt.is_spent);
            let Some((index, attempt)) = open.min_by_key(|(_, attempt)| self.turn(attempt)) else {
                break;
            };
            let mut attempt = std::mem::replace(
                attempt,
                Attempt {
                    is_running: true,
                    ..*attempt
                },
            );
            drop(all);
            let before = engine.effort.playouts;
            self.run(&mut attempt, engine);
            attempt.work += engine.effort.playouts - before + 1;
            lock()[index] = attempt;
        }
        engine.count_time(stopwatch);
    }

    /// The search with the lowest number goes next.
    fn turn(&self, attempt: &Attempt) -> u64 {
        match attempt.search {
            // It ends small puzzles with the shortest line and a proof.
            Search::Beam(Ranking::Breadth) if attempt.size < SMALL_PUZZLE => attempt.work / 12,
            // On a large circuit even its narrowest run is long.
            Search::Beam(Ranking::Playouts) => {
                attempt.work
                    + self
                        .game
                        .circuit()
                        .map_or(0, |circuit| circuit.gates().len() as u64 / 4)
            }
            _ => attempt.work,
        }
    }

    fn run(&self, attempt: &mut Attempt, engine: &mut Engine) {
        let ending = match attempt.search {
            Search::Beam(ranking) => {
                Beam::new(self, ranking, attempt.size, attempt.ignores_clock).run(engine)
            }
            Search::Selection => selection::run(self, attempt.size, engine),
        };
        match ending {
            Ending::Stopped => {}
            Ending::TooNarrow => attempt.size = attempt.size.saturating_mul(3),
            Ending::Hopeless => attempt.is_spent = true,
            Ending::ExhaustedButForClock => attempt.ignores_clock = false,
            Ending::Exhausted => self.is_exhausted.store(true, Relaxed),
        }
    }
}
