//! Uniformly random matches side by side, a step at a time. Unlike playouts, they show every state.

use alphorn_gdl::{Game, Move, Role, State};
use rand::seq::IndexedRandom;

use super::limits::Limits;
use super::worker::Worker;

/// Only a game without an end has longer matches.
const MAX_STEPS: usize = 1000;

#[derive(Clone)]
pub(crate) struct RandomMatch<T> {
    pub state: State,
    /// Its place in the worker's positions after `inspect`, and in its transitions after `step`.
    pub place: usize,
    /// What the caller keeps with it.
    pub data: T,
}

/// The matches that go on. Calls of `inspect` and `step` alternate.
pub(crate) struct RandomMatches<T> {
    pub live: Vec<RandomMatch<T>>,
    roles: usize,
    joint: Vec<Move>,
}

impl<T> RandomMatches<T> {
    /// One match from `start` for each item of `data`.
    pub fn new(game: &Game, start: &State, data: impl IntoIterator<Item = T>) -> Self {
        let begin = |data| RandomMatch {
            state: start.clone(),
            place: 0,
            data,
        };
        RandomMatches {
            live: data.into_iter().map(begin).collect(),
            roles: game.role_count(),
            joint: Vec::new(),
        }
    }

    pub fn states(&self) -> Vec<&State> {
        self.live.iter().map(|one| &one.state).collect()
    }

    /// Inspects the states, and gives the matches that have ended.
    pub fn inspect(&mut self, worker: &mut Worker) -> Vec<RandomMatch<T>> {
        worker.inspect(&self.states());
        self.live
            .iter_mut()
            .enumerate()
            .for_each(|(place, one)| one.place = place);
        self.live
            .extract_if(.., |one| worker.has_ended(one.place))
            .collect()
    }

    /// Makes a random joint move in each match.
    pub fn step(&mut self, worker: &mut Worker) {
        self.joint.clear();
        for one in &self.live {
            let draw = |role| {
                worker
                    .positions
                    .legal(one.place, Role::from_index(role))
                    .choose(&mut worker.rng)
            };
            self.joint.extend((0..self.roles).filter_map(draw));
        }
        worker.step(&self.states(), &self.joint);
        for (place, (one, state)) in self
            .live
            .iter_mut()
            .zip(worker.transitions.states())
            .enumerate()
        {
            one.place = place;
            one.state.clone_from(state);
        }
    }

    /// Each match with the joint move that it has just made.
    pub fn moved(&mut self) -> impl Iterator<Item = (&mut RandomMatch<T>, &[Move])> {
        self.live.iter_mut().zip(self.joint.chunks(self.roles))
    }
}

/// Plays so many numbered matches to their ends. `see` gets each depth and the matches that go on
/// there, which the worker has just inspected.
pub(crate) fn walk(
    game: &Game,
    start: &State,
    count: usize,
    limits: &Limits,
    worker: &mut Worker,
    mut see: impl FnMut(&mut Worker, usize, &[RandomMatch<usize>]),
) {
    let mut matches = RandomMatches::new(game, start, 0..count);
    for depth in 0..MAX_STEPS {
        if matches.live.is_empty() || limits.reached(0) {
            return;
        }
        matches.inspect(worker);
        see(worker, depth, &matches.live);
        matches.step(worker);
    }
}
