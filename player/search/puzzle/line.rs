//! The best line found so far, kept from turn to turn.

use std::sync::atomic::AtomicU16;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};

use alphorn_gdl::{Move, State};

use crate::search::verdict::Verdict;
use crate::simulation::Worker;

#[derive(Default)]
struct Line {
    start: State,
    moves: Vec<Move>,
    is_optimal: bool,
}

#[derive(Default)]
pub(super) struct BestLine {
    line: Mutex<Line>,
    /// The line's score plus one, or 0 without a line. It changes only under the lock.
    score: AtomicU16,
}

impl BestLine {
    fn line(&self) -> MutexGuard<'_, Line> {
        self.line.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn score(&self) -> Option<u8> {
        self.score
            .load(Relaxed)
            .checked_sub(1)
            .map(|score| score as u8)
    }

    pub fn is_optimal(&self) -> bool {
        self.line().is_optimal
    }

    pub fn mark_optimal(&self) {
        self.line().is_optimal = true;
    }

    /// Keeps a line that is better than the best, and then gives its first move.
    pub fn offer(&self, score: u8, moves: impl FnOnce() -> Vec<Move>) -> Option<Move> {
        let is_better = || Some(score) > self.score();
        let mut line = is_better().then(|| self.line()).filter(|_| is_better())?;
        line.moves = moves();
        self.score.store(u16::from(score) + 1, Relaxed);
        line.moves.first().copied()
    }

    /// Keeps what is left of the line from a state on, if it passes there and goes on with an
    /// allowed move. Tells whether the search has to start afresh.
    pub fn move_to(
        &mut self,
        state: &State,
        allowed: Option<&[Move]>,
        worker: &mut Worker,
    ) -> bool {
        let line = self.line.get_mut().unwrap_or_else(PoisonError::into_inner);
        let mut at = std::mem::replace(&mut line.start, state.clone());
        let mut played = 0;
        while at != *state && played < line.moves.len() {
            worker.step(&[&at], &line.moves[played..=played]);
            (at, played) = (worker.transitions.states()[0].clone(), played + 1);
        }
        line.moves.drain(..played);
        let goes_on = line
            .moves
            .first()
            .is_some_and(|first| allowed.is_none_or(|allowed| allowed.contains(first)));
        if !goes_on {
            (line.moves, line.is_optimal, *self.score.get_mut()) = (Vec::new(), false, 0);
        }
        played > 0 || !goes_on
    }

    pub fn verdict(&self) -> Option<Verdict> {
        let line = self.line();
        let verdict = Verdict::new(*line.moves.first()?, f64::from(self.score()?));
        Some(Verdict {
            line: line.moves.iter().map(|&action| vec![action]).collect(),
            ..verdict
        })
    }
}
