//! The circuit behind the interface that it shares with the interpreter.

use std::ops::Range;
use std::sync::Arc;

use super::Compiled;
use super::cells::{Memory, Rows, load};
use super::playouts::{MAX_REPEATS, Run};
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
            memory: Memory::new(game.cells),
            game,
            rows: Rows::default(),
        }
    }
}

#[inline(always)]
fn load_states<const W: usize>(cells: &mut [[u64; W]], states: &[&State]) {
    load(cells, states.iter().map(|state| state.words()));
}

/// Consecutive ranges of these lengths.
#[inline(always)]
fn ranges(
    start: usize,
    lengths: impl Iterator<Item = usize>,
) -> impl Iterator<Item = Range<usize>> {
    lengths.scan(start, |end, length| {
        *end += length;
        Some(*end - length..*end)
    })
}

impl<const W: usize> Reasoner for Sliced<W> {
    fn lanes(&self) -> usize {
        64 * W
    }

    fn inspect(&mut self, states: &[&State], out: &mut Positions) {
        let Sliced { game, memory, rows } = self;
        game.target.vectorized(
            #[inline(always)]
            || {
                let (layout, outputs, cells) = (&game.layout, &game.logic.outputs, memory.cells());
                load_states(&mut cells[layout.state.clone()], states);
                game.inspect.run(cells);
                let terminal =
                    outputs.legal.len() + outputs.goals.iter().map(Vec::len).sum::<usize>();
                rows.read(&cells[layout.answers.start..][..=terminal], states.len());
                for lane in 0..states.len() {
                    out.terminal
                        .push(rows.number(lane, terminal..terminal + 1) == 1);
                    for moves in ranges(0, game.move_counts.iter().copied()) {
                        rows.for_each_bit(lane, moves.clone(), |at| {
                            out.legal.add(Move::from_index(moves.start + at))
                        });
                        out.legal.close();
                    }
                    for (goals, range) in outputs.goals.iter().zip(ranges(
                        outputs.legal.len(),
                        outputs.goals.iter().map(Vec::len),
                    )) {
                        rows.for_each_bit(lane, range, |at| out.goals.add(goals[at].0));
                        out.goals.close();
                    }
                }
            },
        );
    }

    fn step(&mut self, states: &[&State], moves: &[Move], out: &mut Transitions) {
        let Sliced { game, memory, rows } = self;
        game.target.vectorized(
            #[inline(always)]
            || {
                let (layout, sees, cells) =
                    (&game.layout, &game.logic.outputs.sees, memory.cells());
                load_states(&mut cells[layout.state.clone()], states);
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

                rows.read(&cells[layout.state.clone()], states.len());
                out.states
                    .extend((0..states.len()).map(|lane| State::from_words(rows.row(lane))));
                rows.read(
                    &cells[layout.answers.start..][..sees.iter().map(Vec::len).sum()],
                    states.len(),
                );
                for lane in 0..states.len() {
                    for (percepts, range) in sees.iter().zip(ranges(0, sees.iter().map(Vec::len))) {
                        rows.for_each_bit(lane, range, |at| out.percepts.add(percepts[at].0));
                        out.percepts.close();
                    }
                }
            },
        );
    }

    fn playouts(&mut self, starts: &[&State], plan: &PlayoutPlan, seed: u64, out: &mut Outcomes) {
        let Sliced { game, memory, rows } = self;
        let advances = game.advances(!plan.favour.is_empty());
        memory.reserve(
            advances
                .iter()
                .map(|advance| advance.program.cells.max(advance.record.cells))
                .max()
                .unwrap_or(0),
        );
        let (first, roles) = (out.counts.len(), out.roles);
        out.counts.resize(first + starts.len(), 0);
        out.scores.resize(out.counts.len() * roles, 0);
        game.target.vectorized(
            #[inline(always)]
            || {
                let (layout, cells) = (&game.layout, memory.cells());
                load_states(&mut cells[layout.start.clone()], starts);
                let mut run = Run::new(game, advances, starts, plan, seed, cells);
                let within_tallies = |cells: Range<usize>| {
                    cells.start - layout.tallies.start..cells.end - layout.tallies.start
                };
                let mut left = plan.repeats;
                while left > 0 {
                    let repeats = left.min(MAX_REPEATS);
                    run.rewind();
                    left = if run.play(repeats) { left - repeats } else { 0 };
                    rows.read(&run.cells()[layout.tallies.clone()], starts.len());
                    for lane in 0..starts.len() {
                        out.counts[first + lane] +=
                            repeats - rows.number(lane, within_tallies(layout.left())) as u32;
                        for role in 0..roles {
                            out.scores[(first + lane) * roles + role] +=
                                rows.number(lane, within_tallies(layout.total(role)));
                        }
                    }
                }
                out.steps += run.steps;
                if plan.record_moves {
                    rows.read(&run.cells()[layout.played.clone()], starts.len());
                    for lane in 0..starts.len() {
                        rows.for_each_bit(lane, 0..layout.played.len(), |at| {
                            out.moves.add(Move::from_index(at))
                        });
                        out.moves.close();
                    }
                }
            },
        );
    }
}
