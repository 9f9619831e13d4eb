//! Games with one role: several searches take turns, and the best line that any finds is kept.
//!
//! | Method | Suits |
//! |---|---|
//! | `beam` under each `ranking`, ever wider | most puzzles; a beam that drops nothing is exhaustive |
//! | `selection`, by SAT | puzzles in which the set of moves matters and not their order |
//! | `unrolling`, by SAT | short lines on which nothing shows until the end |

mod beam;
mod distance;
mod line;
mod ranking;
mod selection;
mod tseitin;
mod unrolling;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, PoisonError};

use alphorn_gdl::{Game, Move, Role, State};

use super::heuristic::Heuristic;
use super::study::StepCounter;
use super::verdict::Verdict;
use crate::simulation::{Limits, Worker, best_score, in_parallel};
use beam::{Beam, RunEnd};
use distance::Distance;
use line::BestLine;
use ranking::Ranking;

/// Up to this many states at one depth, plain breadth-first search gets most of the time.
const SMALL_PUZZLE: usize = 50_000;

/// The one role.
fn player() -> Role {
    Role::from_index(0)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum PuzzleMethod {
    Beam(Ranking),
    Selection,
    Unrolling,
}

/// A search and how far it has got.
#[derive(Clone, Copy)]
struct Attempt {
    search: PuzzleMethod,
    /// The width of its next beam, or the like.
    size: usize,
    /// The work that it has done from this state.
    work: u64,
    is_running: bool,
    is_spent: bool,
    /// Whether states that differ only in the step counter count as one.
    ignores_counter: bool,
}

pub(super) struct Puzzle {
    game: Game,
    memory: usize,
    heuristic: Option<Arc<dyn Heuristic>>,
    step_counter: Option<StepCounter>,
    distance: Option<Distance>,
    best_line: BestLine,
    attempts: Vec<Attempt>,
}

/// What all searches from one state share.
struct PuzzleTask<'a> {
    game: &'a Game,
    start: &'a State,
    /// The moves to choose from in that state, if not all.
    first_moves: Option<&'a [Move]>,
    limits: &'a Limits,
    step_counter: &'a StepCounter,
    distance: Option<&'a Distance>,
    heuristic: Option<&'a dyn Heuristic>,
    best_line: &'a BestLine,
    publish: &'a (dyn Fn(Move) + Sync),
    /// The bytes that one search may take.
    memory: usize,
    best_possible: u8,
    /// Set when every line has been tried.
    is_exhausted: AtomicBool,
    playouts: AtomicU64,
}

impl Puzzle {
    pub fn new(game: &Game, memory: usize, heuristic: Option<Arc<dyn Heuristic>>) -> Puzzle {
        let distance = Distance::new(game);
        let evaluates = heuristic
            .as_ref()
            .is_some_and(|heuristic| heuristic.values(&[game.initial()]).is_some());
        let rankings = Ranking::ALL.into_iter().filter(|ranking| match ranking {
            Ranking::Distance => distance.is_some(),
            Ranking::Heuristic => evaluates,
            _ => true,
        });
        let searches = game
            .circuit()
            .into_iter()
            .flat_map(|_| [PuzzleMethod::Selection, PuzzleMethod::Unrolling])
            .chain(rankings.map(PuzzleMethod::Beam));
        let attempt = |search| Attempt {
            search,
            size: 1,
            work: 0,
            is_running: false,
            is_spent: false,
            ignores_counter: search != PuzzleMethod::Beam(Ranking::Playouts),
        };
        Puzzle {
            game: game.clone(),
            memory,
            heuristic,
            step_counter: None,
            attempts: searches.map(attempt).collect(),
            distance,
            best_line: BestLine::default(),
        }
    }

    /// The verdict of the best line, if any has been found to the end.
    pub fn search(
        &mut self,
        start: &State,
        first_moves: Option<&[Move]>,
        limits: &Limits,
        workers: &mut [Worker],
        publish: &(dyn Fn(Move) + Sync),
    ) -> Option<Verdict> {
        if self.best_line.move_to(start, first_moves, &mut workers[0]) {
            for attempt in &mut self.attempts {
                (attempt.size, attempt.work, attempt.is_spent) =
                    (attempt.size.div_ceil(4), 0, false);
            }
        }
        self.best_line
            .verdict()
            .into_iter()
            .for_each(|verdict| publish(verdict.best));
        if self.step_counter.is_none() {
            self.step_counter = StepCounter::find(&self.game, start, limits, &mut workers[0]);
        }
        let task = PuzzleTask {
            game: &self.game,
            start,
            first_moves,
            limits,
            step_counter: self.step_counter.as_ref()?,
            distance: self.distance.as_ref(),
            heuristic: self.heuristic.as_deref(),
            best_line: &self.best_line,
            publish,
            memory: self.memory / workers.len(),
            best_possible: best_score(&self.game, player()),
            is_exhausted: AtomicBool::new(self.best_line.is_optimal()),
            playouts: AtomicU64::new(0),
        };
        let attempts = Mutex::new(&mut self.attempts);
        in_parallel(workers, |_, worker| task.work(&attempts, worker));
        if task.is_solved() && first_moves.is_none() {
            self.best_line.mark_optimal();
        }
        self.best_line.verdict().map(|verdict| Verdict {
            proven: task.is_solved(),
            ..verdict
        })
    }
}

impl PuzzleTask<'_> {
    fn is_solved(&self) -> bool {
        self.is_exhausted.load(Relaxed) || self.best_line.score() >= Some(self.best_possible)
    }

    fn must_stop(&self) -> bool {
        self.is_solved() || self.limits.reached(self.playouts.load(Relaxed))
    }

    /// Counts work towards a budget of playouts.
    fn spend(&self, worker: &mut Worker, playouts: usize) {
        self.playouts.fetch_add(playouts as u64, Relaxed);
        worker.effort.playouts += playouts as u64;
    }

    /// Offers a line that ends the match with this score.
    fn offer(&self, score: u8, line: impl FnOnce() -> Vec<Move>) {
        self.best_line
            .offer(score, line)
            .into_iter()
            .for_each(self.publish);
    }

    /// Runs the search whose turn it is, again and again.
    fn work(&self, attempts: &Mutex<&mut Vec<Attempt>>, worker: &mut Worker) {
        let lock = || attempts.lock().unwrap_or_else(PoisonError::into_inner);
        let stopwatch = worker.stopwatch();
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
            let before = worker.effort.playouts;
            self.run(&mut attempt, worker);
            attempt.work += worker.effort.playouts - before + 1;
            lock()[index] = attempt;
        }
        worker.count_time(stopwatch);
    }

    /// The search with the lowest number goes next.
    fn turn(&self, attempt: &Attempt) -> u64 {
        match attempt.search {
            // It ends small puzzles with the shortest line and a proof.
            PuzzleMethod::Beam(Ranking::Breadth) if attempt.size < SMALL_PUZZLE => {
                attempt.work / 12
            }
            // On a large circuit even its narrowest run is long.
            PuzzleMethod::Beam(Ranking::Playouts) => {
                attempt.work
                    + self
                        .game
                        .circuit()
                        .map_or(0, |circuit| circuit.gates().len() as u64 / 4)
            }
            _ => attempt.work,
        }
    }

    fn run(&self, attempt: &mut Attempt, worker: &mut Worker) {
        let ending = match attempt.search {
            PuzzleMethod::Beam(ranking) => {
                Beam::new(self, ranking, attempt.size, attempt.ignores_counter).run(worker)
            }
            PuzzleMethod::Selection => selection::run(self, attempt.size, worker),
            PuzzleMethod::Unrolling => unrolling::run(self, attempt.size, worker),
        };
        match ending {
            RunEnd::Stopped => {}
            RunEnd::TooNarrow => attempt.size = attempt.size.saturating_mul(3),
            RunEnd::Hopeless => attempt.is_spent = true,
            RunEnd::ExhaustedButForCounter => attempt.ignores_counter = false,
            RunEnd::Exhausted => self.is_exhausted.store(true, Relaxed),
        }
    }
}
