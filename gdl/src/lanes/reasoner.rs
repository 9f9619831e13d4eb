//! The circuit behind the interface that it shares with the interpreter.

use std::ops::Range;
use std::sync::Arc;

use super::Compiled;
use super::cells::{Memory, Rows, load};
use super::kernel::Target;
use super::playouts::{MAX_REPEATS, Run};
use crate::batch::Lists;
use crate::circuit::Wire;
use crate::machine::Reasoner;
use crate::{Move, Outcomes, Percept, PlayoutPlan, Positions, State, Transitions};

/// A machine with cells of `W` words.
pub struct Sliced<const W: usize> {
    game: Arc<Compiled>,
    memory: Memory<W>,
    rows: Rows,
    /// Where each role's moves begin among the answers, and where the last end.
    moves: Vec<usize>,
    goals: AnswerBits<u8>,
    percepts: AnswerBits<Percept>,
}

impl<const W: usize> Sliced<W> {
    pub fn new(game: Arc<Compiled>) -> Self {
        Sliced {
            memory: Memory::new(game.cells(&game.phases)),
            rows: Rows::default(),
            moves: bounds(0, game.move_counts.iter().copied()),
            goals: AnswerBits::new(game.outputs.legal.len(), &game.outputs.goals, 0),
            percepts: AnswerBits::new(0, &game.outputs.sees, Percept::from_index(0)),
            game,
        }
    }
}

fn bounds(start: usize, lengths: impl Iterator<Item = usize>) -> Vec<usize> {
    let ends = lengths.scan(start, |end, length| {
        *end += length;
        Some(*end)
    });
    std::iter::once(start).chain(ends).collect()
}

/// The roles' goals or percepts, as they lie among the answers.
struct AnswerBits<T> {
    bounds: Vec<usize>,
    /// What each of those bits stands for, and then a blank.
    items: Vec<T>,
}

impl<T: Copy> AnswerBits<T> {
    fn new(start: usize, by_role: &[Vec<(T, Wire)>], blank: T) -> Self {
        let items = by_role.iter().flatten().map(|&(item, _)| item);
        AnswerBits {
            bounds: bounds(start, by_role.iter().map(Vec::len)),
            items: items.chain([blank]).collect(),
        }
    }

    fn end(&self) -> usize {
        self.bounds[self.bounds.len() - 1]
    }

    fn list(&self, rows: &Rows, lanes: usize, target: Target, out: &mut Lists<T>) {
        let (start, items) = (self.bounds[0], &self.items[..]);
        let item = |bit: usize| items[bit.wrapping_sub(start).min(items.len() - 1)];
        target.vectorized(
            #[inline(always)]
            || rows.list::<T, 1>(lanes, &self.bounds, item, out),
        );
    }
}

fn list_moves(rows: &Rows, lanes: usize, bounds: &[usize], target: Target, out: &mut Lists<Move>) {
    target.vectorized(
        #[inline(always)]
        || rows.list::<Move, 4>(lanes, bounds, Move::from_index, out),
    );
}

impl<const W: usize> Reasoner for Sliced<W> {
    fn lanes(&self) -> usize {
        64 * W
    }

    fn inspect(&mut self, states: &[&State], out: &mut Positions) {
        let Sliced {
            game, memory, rows, ..
        } = self;
        let (layout, target, cells) = (&game.layout, game.target, memory.cells());
        load(&mut cells[layout.state.clone()], states, target);
        game.inspect.run(cells);
        let (answers, lanes) = (&cells[layout.answers.clone()], states.len());
        rows.read(&answers[..self.goals.end()], lanes, target);
        list_moves(rows, lanes, &self.moves, target, &mut out.legal);
        self.goals.list(rows, lanes, target, &mut out.goals);
        let terminal = answers[self.goals.end()];
        (out.terminal)
            .extend((0..lanes).map(|lane| terminal[lane / 64 % W] >> (lane % 64) & 1 == 1));
    }

    fn step(&mut self, states: &[&State], moves: &[Move], out: &mut Transitions) {
        let Sliced {
            game, memory, rows, ..
        } = self;
        let (layout, target, cells) = (&game.layout, game.target, memory.cells());
        load(&mut cells[layout.state.clone()], states, target);
        let (made, lanes) = (&mut cells[layout.made.clone()], states.len());
        for (lane, joint) in moves.chunks_exact(out.roles).enumerate() {
            (joint.iter()).for_each(|it| made[it.index()][lane / 64 % W] |= 1 << (lane % 64));
        }
        game.step.run(cells);
        let made = &mut cells[layout.made.clone()];
        if made.len() < moves.len() {
            made.fill([0; W]);
        } else {
            moves.iter().for_each(|it| made[it.index()] = [0; W]);
        }

        rows.read(&cells[layout.state.clone()], lanes, target);
        (out.states).extend((0..lanes).map(|lane| State::from_words(rows.row(lane))));
        if self.percepts.end() == 0 {
            return (out.percepts).fill(moves.len(), 0, Percept::from_index(0), |_, _| {});
        }
        rows.read(
            &cells[layout.answers.start..][..self.percepts.end()],
            lanes,
            target,
        );
        self.percepts.list(rows, lanes, target, &mut out.percepts);
    }

    fn playouts(&mut self, starts: &[&State], plan: &PlayoutPlan, seed: u64, out: &mut Outcomes) {
        let Sliced {
            game, memory, rows, ..
        } = self;
        let phases = game.phases(plan.foresight).unwrap_or(&game.phases);
        memory.reserve(game.cells(phases));
        let (layout, cells) = (&game.layout, memory.cells());
        let (first, roles) = (out.counts.len(), out.roles);
        out.counts.resize(first + starts.len(), 0);
        out.scores.resize(out.counts.len() * roles, 0);
        load(&mut cells[layout.start.clone()], starts, game.target);
        let mut run = Run::new(game, phases, starts, plan, seed, cells);
        let mut left = plan.repeats;
        while left > 0 {
            let repeats = left.min(MAX_REPEATS);
            left = if run.play(repeats) { left - repeats } else { 0 };
            rows.read(
                &run.cells()[layout.tallies.clone()],
                starts.len(),
                game.target,
            );
            for lane in 0..starts.len() {
                let offset = layout.tallies.start;
                let tally = |cells: Range<usize>| {
                    rows.number(lane, cells.start - offset..cells.end - offset)
                };
                out.counts[first + lane] += repeats - tally(layout.left()) as u32;
                (0..roles).for_each(|role| {
                    out.scores[(first + lane) * roles + role] += tally(layout.total(role))
                });
            }
        }
        out.steps += run.steps;
        if plan.record_moves {
            rows.read(
                &run.cells()[layout.played.clone()],
                starts.len(),
                game.target,
            );
            list_moves(
                rows,
                starts.len(),
                &[0, layout.played.len()],
                game.target,
                &mut out.moves,
            );
        }
    }
}
