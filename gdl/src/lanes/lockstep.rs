//! Matches that stay bit-sliced from step to step, so that no state is ever transposed.

use std::sync::Arc;

use super::Compiled;
use super::cells::Memory;
use crate::{Fluent, Move, Percept, Role, State};

/// A column is a whole number of the widest cells.
const WIDEST: usize = 8;

/// Many matches of a compiled game, which all step at once. [`Game::lockstep`](crate::Game::lockstep) makes them.
///
/// It answers in columns: bit `i % 64` of word `i / 64` is about match `i`. Bits past the last match
/// mean nothing.
pub struct Lockstep {
    game: Arc<Compiled>,
    memory: Cells,
    words: usize,
    state: Vec<u64>,
    percepts: Vec<u64>,
    /// The legal moves, the goals and `terminal`.
    answers: Vec<u64>,
    /// A word of each column of the state and of the answers, in matches that have just begun.
    opening: [Vec<u64>; 2],
}

enum Cells {
    Narrow(Memory<4>),
    Wide(Memory<WIDEST>),
}

impl Lockstep {
    pub(crate) fn new(game: &Arc<Compiled>, initial: &State, matches: usize) -> Lockstep {
        let (words, outputs) = (matches.max(1).div_ceil(64 * WIDEST) * WIDEST, &game.outputs);
        let cells = game.cells(&[]);
        let mut lockstep = Lockstep {
            game: Arc::clone(game),
            memory: match game.target.width() {
                4 => Cells::Narrow(Memory::new(cells)),
                _ => Cells::Wide(Memory::new(cells)),
            },
            words,
            state: vec![0; game.layout.state.len() * words],
            percepts: vec![0; outputs.sees_wires().count() * words],
            answers: vec![0; outputs.state_wires().count() * words],
            opening: Default::default(),
        };
        for fluent in initial.fluents() {
            lockstep.state[fluent.index() * words..][..words].fill(!0);
        }
        lockstep.run(None);
        lockstep.opening = [&lockstep.state, &lockstep.answers]
            .map(|columns| columns.iter().copied().step_by(words).collect());
        lockstep
    }

    /// The length of a column.
    pub fn words(&self) -> usize {
        self.words
    }

    /// Makes the moves: a column for each of the game's moves, with one legal move for each match and role.
    ///
    /// # Panics
    /// If there is not a column for each move.
    pub fn step(&mut self, moves: &[u64]) {
        let length = self.game.layout.made.len() * self.words;
        assert_eq!(moves.len(), length, "a column for each move");
        self.run(Some(moves));
    }

    /// Puts the matches of a column back into the initial state.
    pub fn restart(&mut self, which: &[u64]) {
        for (columns, opening) in [&mut self.state, &mut self.answers]
            .into_iter()
            .zip(&self.opening)
        {
            for (column, first) in columns.chunks_exact_mut(self.words).zip(opening) {
                for (word, which) in column.iter_mut().zip(which) {
                    *word = *word & !which | first & which;
                }
            }
        }
    }

    /// Where a fluent holds.
    #[inline]
    pub fn holds(&self, fluent: Fluent) -> &[u64] {
        &self.state[fluent.index() * self.words..][..self.words]
    }

    /// Where a move is legal.
    #[inline]
    pub fn legal(&self, action: Move) -> &[u64] {
        &self.answers[action.index() * self.words..][..self.words]
    }

    /// Where the state is terminal.
    pub fn terminal(&self) -> &[u64] {
        &self.answers[self.answers.len() - self.words..]
    }

    /// A role's goal values from the lowest up, each with where it holds.
    pub fn goals(&self, role: Role) -> impl Iterator<Item = (u8, &[u64])> {
        let columns = &self.answers[self.game.layout.made.len() * self.words..];
        of_role(&self.game.outputs.goals, role, columns, self.words)
    }

    /// A role's percepts, each with where the last step has shown it.
    pub fn percepts(&self, role: Role) -> impl Iterator<Item = (Percept, &[u64])> {
        of_role(&self.game.outputs.sees, role, &self.percepts, self.words)
    }

    fn run(&mut self, made: Option<&[u64]>) {
        let columns = [&mut self.state, &mut self.percepts, &mut self.answers];
        match &mut self.memory {
            Cells::Narrow(memory) => run(&self.game, memory.cells(), columns, self.words, made),
            Cells::Wide(memory) => run(&self.game, memory.cells(), columns, self.words, made),
        }
    }
}

/// Pairs a role's items with their columns, which follow those of the roles before it.
fn of_role<'a, T: Copy, Wire>(
    by_role: &'a [Vec<(T, Wire)>],
    role: Role,
    columns: &'a [u64],
    words: usize,
) -> impl Iterator<Item = (T, &'a [u64])> {
    let before: usize = by_role[..role.index()].iter().map(Vec::len).sum();
    let items = by_role[role.index()].iter().map(|(item, _)| *item);
    items.zip(columns[before * words..].chunks_exact(words))
}

/// Takes the columns through the machine's cells, `W` words of each at a time.
fn run<const W: usize>(
    game: &Compiled,
    cells: &mut [[u64; W]],
    [state, percepts, answers]: [&mut Vec<u64>; 3],
    words: usize,
    made: Option<&[u64]>,
) {
    let layout = &game.layout;
    for first in (0..words).step_by(W) {
        let load = |cells: &mut [[u64; W]], columns: &[u64]| {
            for (cell, column) in cells.iter_mut().zip(columns.chunks_exact(words)) {
                cell.copy_from_slice(&column[first..][..W]);
            }
        };
        let store = |cells: &[[u64; W]], columns: &mut [u64]| {
            for (cell, column) in cells.iter().zip(columns.chunks_exact_mut(words)) {
                column[first..][..W].copy_from_slice(cell);
            }
        };
        load(&mut cells[layout.state.clone()], state);
        if let Some(made) = made {
            load(&mut cells[layout.made.clone()], made);
            game.step.run(cells);
            store(&cells[layout.state.clone()], state);
            store(&cells[layout.answers.clone()], percepts);
        }
        game.inspect.run(cells);
        store(&cells[layout.answers.clone()], answers);
    }
}
