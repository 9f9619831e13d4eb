//! The circuit behind the interface that it shares with the interpreter.

use std::ops::Range;
use std::sync::Arc;

use super::Compiled;
use super::cells::{Memory, Rows, load};
use super::playouts::{MAX_REPEATS, Run};
use crate::batch::Lists;
use crate::circuit::Wire;
use crate::machine::Reasoner;
use crate::{Move, Outcomes, PlayoutPlan, Positions, State, Transitions};

/// A machine with cells of `W` words.
pub struct Sliced<const W: usize> {
    game: Arc<Compiled>,
    memory: Memory<W>,
    rows: Rows,
}

impl<const W: usize> Sliced<W> {
    pub fn new(game: Arc<Compiled>) -> Self {
        Sliced {
            memory: Memory::new(game.cells(&game.phases)),
            game,
            rows: Rows::default(),
        }
    }
}

/// Lists each role's goals or percepts that hold in a lane. Their bits begin at `start`.
#[inline]
fn list<T: Copy>(
    rows: &Rows,
    lane: usize,
    mut start: usize,
    by_role: &[Vec<(T, Wire)>],
    out: &mut Lists<T>,
) {
    for items in by_role {
        rows.for_each_bit(lane, start..start + items.len(), |at| out.add(items[at].0));
        out.close();
        start += items.len();
    }
}

#[inline]
fn list_moves(rows: &Rows, lane: usize, moves: Range<usize>, out: &mut Lists<Move>) {
    rows.for_each_bit(lane, moves.clone(), |at| {
        out.add(Move::from_index(moves.start + at))
    });
    out.close();
}

impl<const W: usize> Reasoner for Sliced<W> {
    fn lanes(&self) -> usize {
        64 * W
    }

    fn inspect(&mut self, states: &[&State], out: &mut Positions) {
        let Sliced { game, memory, rows } = self;
        let (layout, outputs, cells) = (&game.layout, &game.outputs, memory.cells());
        load(&mut cells[layout.state.clone()], states, game.target);
        game.inspect.run(cells);
        let terminal = outputs.legal.len() + outputs.goals.iter().map(Vec::len).sum::<usize>();
        rows.read(
            &cells[layout.answers.start..][..=terminal],
            states.len(),
            game.target,
        );
        for lane in 0..states.len() {
            let mut start = 0;
            for count in &game.move_counts {
                list_moves(rows, lane, start..start + count, &mut out.legal);
                start += count;
            }
            list(rows, lane, start, &outputs.goals, &mut out.goals);
            out.terminal
                .push(rows.number(lane, terminal..terminal + 1) == 1);
        }
    }

    fn step(&mut self, states: &[&State], moves: &[Move], out: &mut Transitions) {
        let Sliced { game, memory, rows } = self;
        let (layout, sees, cells) = (&game.layout, &game.outputs.sees, memory.cells());
        load(&mut cells[layout.state.clone()], states, game.target);
        let made = &mut cells[layout.made.clone()];
        for (lane, joint) in moves.chunks(sees.len()).enumerate() {
            joint
                .iter()
                .for_each(|action| made[action.index()][lane / 64] |= 1 << (lane % 64));
        }
        game.step.run(cells);
        moves
            .iter()
            .for_each(|action| cells[layout.made.start + action.index()] = [0; W]);

        rows.read(&cells[layout.state.clone()], states.len(), game.target);
        out.states
            .extend((0..states.len()).map(|lane| State::from_words(rows.row(lane))));
        let percepts = sees.iter().map(Vec::len).sum();
        rows.read(
            &cells[layout.answers.start..][..percepts],
            states.len(),
            game.target,
        );
        (0..states.len()).for_each(|lane| list(rows, lane, 0, sees, &mut out.percepts));
    }

    fn playouts(&mut self, starts: &[&State], plan: &PlayoutPlan, seed: u64, out: &mut Outcomes) {
        let Sliced { game, memory, rows } = self;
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
            (0..starts.len())
                .for_each(|lane| list_moves(rows, lane, 0..layout.played.len(), &mut out.moves));
        }
    }
}
