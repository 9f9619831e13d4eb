//! What each cell of a machine's memory holds. A cell has one bit for each lane.

use std::ops::Range;

use super::pick;
use crate::circuit::{Logic, MAX_ORIGINS};

/// The most tries that a step makes at drawing a move.
pub const MAX_TRIES: usize = 12;
/// The bits of a lane's count of playouts, and of its sum of scores.
pub const COUNT_BITS: usize = 12;
pub const TOTAL_BITS: usize = COUNT_BITS + 8;

/// The cells that playouts use at every step come last, next to the temporary ones.
#[derive(Clone)]
pub struct Layout {
    /// For each move: it is made. All zero between calls.
    pub made: Range<usize>,
    /// For each move: a playout has made it.
    pub played: Range<usize>,
    /// What tells apart the moves that share a place in the grid.
    pub origins: Range<usize>,
    /// The legal moves, the goals and `terminal`; or the percepts.
    pub answers: Range<usize>,
    /// For each fluent: it holds where the lane's playouts start.
    pub start: Range<usize>,
    /// The playouts that the lane has left, and then each role's sum of scores.
    pub tallies: Range<usize>,
    /// For each fluent: it holds.
    pub state: Range<usize>,
    /// The lanes that a program is to work on.
    pub active: usize,
    /// Those of them that moved, or that start afresh.
    pub going: usize,
    /// Those of them whose match is over.
    pub ended: usize,
    /// The lanes whose match ended because a role had no move.
    pub stuck: usize,
    /// The rows and columns of the moves just made.
    pub grid: Range<usize>,
    /// Fresh random bits for each step.
    pub random: Range<usize>,
}

impl Layout {
    pub fn new(logic: &Logic) -> Layout {
        let Logic { network, outputs } = logic;
        let (fluents, moves) = (outputs.next.len(), outputs.legal.len());
        let for_roles = |cells: fn(usize) -> usize| {
            network
                .choices()
                .iter()
                .map(|moves| cells(moves.len()))
                .sum::<usize>()
        };
        let mut end = 0;
        let mut take = |cells: usize| {
            end += cells;
            end - cells..end
        };
        Layout {
            made: take(moves),
            played: take(moves),
            origins: take(moves.min(MAX_ORIGINS)),
            answers: take(
                outputs
                    .state_wires()
                    .count()
                    .max(outputs.sees_wires().count()),
            ),
            start: take(fluents),
            tallies: take(COUNT_BITS + outputs.goals.len() * TOTAL_BITS),
            state: take(fluents),
            active: take(1).start,
            going: take(1).start,
            ended: take(1).start,
            stuck: take(1).start,
            grid: take(for_roles(|moves| pick::grid_size(moves).iter().sum())),
            random: take(MAX_TRIES * for_roles(pick::random_bits)),
        }
    }

    pub fn end(&self) -> usize {
        self.random.end
    }

    pub fn left(&self) -> Range<usize> {
        self.tallies.start..self.tallies.start + COUNT_BITS
    }

    pub fn total(&self, role: usize) -> Range<usize> {
        let start = self.left().end + role * TOTAL_BITS;
        start..start + TOTAL_BITS
    }
}
