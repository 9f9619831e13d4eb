//! Beam search (Lowerre 1976): breadth-first, keeping only the best states of each depth, and never
//! one twice. A beam that runs dry without having dropped or merged a state has seen every line.

use std::collections::hash_map::Entry;

use alphorn_gdl::{Move, State};
use rustc_hash::FxHashMap;

use super::ranking::{Ranker, Ranking};
use super::{PuzzleTask, player};
use crate::simulation::Worker;
use crate::simulation::states::fingerprint;

/// Only a game without an end has longer lines.
const MAX_DEPTH: usize = 10_000;
/// The interpreter looks at the clock after this many states.
const MIN_CHUNK: usize = 8;
/// What a kept state costs for good: its place in the trail, and in a hash table that may be doubling.
const KEPT_BYTES: usize = 72;

/// Why a search has ended.
pub(super) enum RunEnd {
    Stopped,
    /// A larger one may do better.
    TooNarrow,
    /// It has nothing more to give from this state.
    Hopeless,
    /// It has seen every state, though not at every time.
    ExhaustedButForCounter,
    /// It has seen every line.
    Exhausted,
}

/// A move, and the place in the trail of the state that it is made in.
type BackPointer = (u32, Move);

struct Ranked {
    rank: f32,
    origin: BackPointer,
    state: State,
}

pub(super) struct Beam<'a> {
    task: &'a PuzzleTask<'a>,
    ranker: Ranker<'a>,
    width: usize,
    ignores_counter: bool,
    /// How each kept state was reached. The start has the place 0, and no entry.
    trail: Vec<BackPointer>,
    /// The hashes of the states that were kept or are candidates, each with that of the whole state.
    seen: FxHashMap<u64, u64>,
    has_dropped: bool,
    has_merged_times: bool,
}

impl<'a> Beam<'a> {
    pub fn new(
        task: &'a PuzzleTask<'a>,
        ranking: Ranking,
        width: usize,
        ignores_counter: bool,
    ) -> Beam<'a> {
        let (trail, seen) = Default::default();
        Beam {
            task,
            ranker: Ranker::new(task, ranking),
            width,
            ignores_counter,
            trail,
            seen,
            has_dropped: false,
            has_merged_times: false,
        }
    }

    pub fn run(mut self, worker: &mut Worker) -> RunEnd {
        self.is_new(self.task.start);
        let mut level = vec![self.task.start.clone()];
        for _ in 0..MAX_DEPTH {
            let candidates = match self.deepen(&level, worker) {
                Ok(candidates) => candidates,
                Err(ending) => return ending,
            };
            debug_assert!(candidates.len() <= self.width);
            self.trail
                .extend(candidates.iter().map(|candidate| candidate.origin));
            level = candidates
                .into_iter()
                .map(|candidate| candidate.state)
                .collect();
            if level.is_empty() {
                return match (self.has_dropped, self.has_merged_times) {
                    (true, _) => RunEnd::TooNarrow,
                    (false, true) => RunEnd::ExhaustedButForCounter,
                    (false, false) => RunEnd::Exhausted,
                };
            }
        }
        if self.has_dropped {
            RunEnd::TooNarrow
        } else {
            RunEnd::Hopeless
        }
    }

    /// The best new states that one move leads to from the latest level.
    fn deepen(&mut self, level: &[State], worker: &mut Worker) -> Result<Vec<Ranked>, RunEnd> {
        let first_place = self.trail.len() + 1 - level.len();
        let chunk = worker.lanes().max(MIN_CHUNK);
        let mut candidates = Vec::new();
        for (parents, first) in level.chunks(chunk).zip((first_place..).step_by(chunk)) {
            for origins in self.origins(parents, first, worker).chunks(chunk) {
                if self.task.must_stop() {
                    return Err(RunEnd::Stopped);
                }
                let states: Vec<&State> = origins
                    .iter()
                    .map(|&(place, _)| &level[place as usize - first_place])
                    .collect();
                self.make_moves(&states, origins, worker, &mut candidates);
                if candidates.len() >= self.width.saturating_mul(2) {
                    self.keep_best(&mut candidates)?;
                }
                // On the interpreter, states widen as fluents are met.
                let state_bytes =
                    size_of::<Ranked>() + self.task.game.fluent_count().div_ceil(64) * 8 + 16;
                if self.seen.len() * KEPT_BYTES + (level.len() + 2 * candidates.len()) * state_bytes
                    > self.task.memory
                {
                    return Err(RunEnd::Hopeless);
                }
            }
        }
        self.keep_best(&mut candidates)?;
        Ok(candidates)
    }

    /// The moves of states whose places start at `first`.
    fn origins(&self, parents: &[State], first: usize, worker: &mut Worker) -> Vec<BackPointer> {
        worker.inspect(&parents.iter().collect::<Vec<_>>());
        let mut origins = Vec::new();
        for (index, state) in parents.iter().enumerate() {
            let legal = worker.positions.legal(index, player());
            let moves = match (
                self.task.first_moves.filter(|_| first == 0),
                self.task.heuristic,
            ) {
                (Some(moves), _) => moves,
                (None, Some(heuristic)) => &heuristic.admitted(state, player(), legal),
                (None, None) => legal,
            };
            origins.extend(moves.iter().map(|&action| ((first + index) as u32, action)));
        }
        origins
    }

    fn make_moves(
        &mut self,
        parents: &[&State],
        origins: &[BackPointer],
        worker: &mut Worker,
        candidates: &mut Vec<Ranked>,
    ) {
        worker.advance(
            parents,
            &origins
                .iter()
                .map(|&(_, action)| action)
                .collect::<Vec<_>>(),
        );
        let transitions = std::mem::take(&mut worker.transitions);
        let mut fresh = Vec::new();
        for (index, state) in transitions.states().iter().enumerate() {
            if worker.has_ended(index) {
                self.task.offer(worker.final_score(index, player()), || {
                    self.line(origins[index])
                });
            } else if self.is_new(state) {
                fresh.push((index, state));
            }
        }
        self.task.spend(worker, origins.len().div_ceil(4));
        let ranks = self.ranker.rank(&fresh, worker);
        candidates.extend(
            fresh
                .iter()
                .zip(ranks)
                .map(|(&(index, state), rank)| Ranked {
                    rank,
                    origin: origins[index],
                    state: state.clone(),
                }),
        );
        worker.transitions = transitions;
    }

    fn key(&self, state: &State) -> u64 {
        if self.ignores_counter {
            fingerprint(state, &self.task.step_counter.fluents)
        } else {
            fingerprint(state, &State::default())
        }
    }

    fn is_new(&mut self, state: &State) -> bool {
        let whole = fingerprint(state, &State::default());
        match self.seen.entry(self.key(state)) {
            Entry::Occupied(earlier) => {
                self.has_merged_times |= *earlier.get() != whole;
                false
            }
            Entry::Vacant(place) => {
                place.insert(whole);
                true
            }
        }
    }

    fn keep_best(&mut self, candidates: &mut Vec<Ranked>) -> Result<(), RunEnd> {
        if candidates.len() > self.width {
            if self.ranker.ranking == Ranking::Breadth {
                return Err(RunEnd::TooNarrow);
            }
            self.has_dropped = true;
            candidates
                .select_nth_unstable_by(self.width, |left, right| right.rank.total_cmp(&left.rank));
            for dropped in candidates.drain(self.width..) {
                self.seen.remove(&self.key(&dropped.state));
            }
        }
        Ok(())
    }

    fn line(&self, last: BackPointer) -> Vec<Move> {
        let origins = std::iter::successors(Some(last), |&(place, _)| {
            Some(self.trail[(place as usize).checked_sub(1)?])
        });
        let mut moves: Vec<Move> = origins.map(|(_, action)| action).collect();
        moves.reverse();
        moves
    }
}
