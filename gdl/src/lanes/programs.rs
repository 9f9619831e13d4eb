//! Builds the programs that a machine runs.

use super::codegen::Listing;
use super::kernel::{Program, Target};
use super::layout::{COUNT_BITS, Layout, MAX_TRIES, TOTAL_BITS};
use super::numbers::{self, Number};
use super::pick::{Pick, random_bits};
use crate::CompileError;
use crate::budget::{Compiling, Meter};
use crate::circuit::{Gates, Known, Logic, Lowering, Network, Node, Wire};

/// What a gate weighs while its code is being made.
const GATE_BYTES: usize = 220;

/// One step of the playouts in one phase.
pub struct Advance {
    pub program: Program,
    /// Adds the moves just made to those played.
    pub record: Program,
    /// How many random cells the step uses up.
    pub random: usize,
}

pub struct Builder<'a> {
    pub layout: &'a Layout,
    pub target: Target,
    pub meter: &'a Meter<'a>,
}

impl Builder<'_> {
    fn lowering<'n>(&self, network: &'n Network, roots: &[Wire]) -> Compiling<Lowering<'n>> {
        self.meter.check(network.len() * GATE_BYTES)?;
        Lowering::new(network, roots, self.layout.state.start, self.meter)
    }

    fn program(&self, gates: Gates, outputs: &[(usize, Wire)]) -> Compiling<Program> {
        self.meter.check(gates.ops.len() * GATE_BYTES)?;
        let listing = Listing::new(gates, outputs, self.layout.end(), self.target.arity());
        self.meter.check(0)?;
        self.meter.hold(16 * listing.instructions.len());
        Program::new(&listing, self.target, self.layout.state.start).ok_or(CompileError::Memory)
    }

    /// From the state to the answers: legal moves, goals and `terminal`.
    pub fn inspect(&self, logic: &Logic) -> Compiling<Program> {
        let roots: Vec<Wire> = logic.outputs.state_wires().collect();
        let mut lowering = self.lowering(&logic.network, &roots)?;
        let outputs: Vec<_> = self
            .layout
            .answers
            .clone()
            .zip(roots.iter().map(|&wire| lowering.wire(wire)))
            .collect();
        self.program(lowering.gates, &outputs)
    }

    /// From the state and the moves made to the next state, with the percepts as answers.
    pub fn step(&self, logic: &Logic) -> Compiling<Program> {
        let roots: Vec<Wire> = logic
            .outputs
            .next
            .iter()
            .copied()
            .chain(logic.outputs.sees_wires())
            .collect();
        let mut lowering = self.lowering(&logic.network, &roots)?;
        for &action in logic.network.choices().iter().flatten() {
            let made = lowering
                .gates
                .input(self.layout.made.start + action as usize);
            lowering.set_move(action, made);
        }
        let cells = self.layout.state.clone().chain(self.layout.answers.clone());
        let outputs: Vec<_> = cells
            .zip(roots.iter().map(|&wire| lowering.wire(wire)))
            .collect();
        self.program(lowering.gates, &outputs)
    }

    /// Makes a random joint move in the active lanes, and leaves the others as they are. Only the
    /// `changing` fluents are updated. With `favouring`, a lane keeps to its favoured moves while it has any.
    pub fn advance(
        &self,
        logic: &Logic,
        changing: &[usize],
        favouring: bool,
    ) -> Compiling<Advance> {
        let (Logic { network, outputs }, layout) = (logic, self.layout);
        let legal = network
            .choices()
            .iter()
            .flatten()
            .map(|&action| outputs.legal[action as usize]);
        let roots: Vec<Wire> = legal
            .chain([outputs.terminal])
            .chain(changing.iter().map(|&fluent| outputs.next[fluent]))
            .collect();
        let mut lowering = self.lowering(network, &roots)?;

        let mut random = layout.random.clone();
        let mut picks = Vec::new();
        for moves in network.choices() {
            let mut legal: Vec<Wire> = moves
                .iter()
                .map(|&action| lowering.wire(outputs.legal[action as usize]))
                .collect();
            if favouring {
                self.favour(&mut lowering.gates, moves, &mut legal);
            }
            let tries = tries(network.len() + 4 * outputs.legal.len(), moves.len());
            picks.push(Pick::new(&mut lowering.gates, &legal, tries, |gates| {
                random.next().map_or(Wire::FALSE, |cell| gates.input(cell))
            }));
        }
        let terminal = lowering.wire(outputs.terminal);
        let gates = &mut lowering.gates;
        let active = gates.input(layout.active);
        let live = gates.and(active, !terminal);
        let can_move = gates.all(picks.iter().map(|pick| pick.any).chain([live]));
        let going = gates.all(picks.iter().map(|pick| pick.picked).chain([live]));
        let (was_stuck, is_stuck) = (gates.input(layout.stuck), gates.and(live, !can_move));
        let mut stores = vec![
            (layout.going, going),
            (layout.ended, gates.and(active, !can_move)),
            (layout.stuck, gates.or(was_stuck, is_stuck)),
        ];

        let (mut recorder, mut recorded) = (Gates::default(), Vec::new());
        let mut first_line = layout.grid.start;
        for (moves, pick) in network.choices().iter().zip(&picks) {
            let grid = pick.grid(&mut lowering.gates, moves.len(), going);
            for (&action, &(row, column)) in moves.iter().zip(&grid.places) {
                let made = lowering.gates.and(grid.rows[row], grid.columns[column]);
                lowering.set_move(action, made);
                let cell = layout.played.start + action as usize;
                let [row, column, before] = [
                    first_line + row,
                    first_line + grid.rows.len() + column,
                    cell,
                ]
                .map(|cell| recorder.input(cell));
                let now = recorder.and(row, column);
                recorded.push((cell, recorder.or(before, now)));
            }
            stores.extend((first_line..).zip(grid.rows.iter().chain(&grid.columns).copied()));
            first_line += grid.rows.len() + grid.columns.len();
        }

        let idle = idle_values(network);
        for &fluent in changing {
            let (cell, next) = (layout.state.start + fluent, outputs.next[fluent]);
            let rests = idle[next.gate()].is_some_and(|value| {
                value.is_negated() == next.is_negated()
                    && matches!(network.node(value.gate()), Node::Fluent(own) if own == fluent)
            });
            let (new, old) = (lowering.wire(next), lowering.gates.input(cell));
            stores.push((
                cell,
                if rests {
                    new
                } else {
                    lowering.gates.select(going, new, old)
                },
            ));
        }
        let random = random.start - layout.random.start;
        Ok(Advance {
            program: self.program(lowering.gates, &stores)?,
            record: self.program(recorder, &recorded)?,
            random,
        })
    }

    /// Narrows the legal moves to the favoured ones, in the lanes that have one.
    fn favour(&self, gates: &mut Gates, moves: &[u32], legal: &mut [Wire]) {
        let favoured: Vec<Wire> = moves
            .iter()
            .map(|&action| gates.input(self.layout.favoured.start + action as usize))
            .collect();
        let both: Vec<Wire> = legal
            .iter()
            .zip(&favoured)
            .map(|(&legal, &favoured)| gates.and(legal, favoured))
            .collect();
        let some = gates.any(both);
        for (legal, favoured) in legal.iter_mut().zip(favoured) {
            let admitted = gates.or(favoured, !some);
            *legal = gates.and(*legal, admitted);
        }
    }

    /// Scores the active lanes, and restarts those that have playouts left.
    pub fn harvest(&self, logic: &Logic, changing: &[usize]) -> Compiling<Program> {
        let layout = self.layout;
        let roots: Vec<Wire> = logic.outputs.goal_wires().collect();
        let mut lowering = self.lowering(&logic.network, &roots)?;
        let (active, stuck) = (
            lowering.gates.input(layout.active),
            lowering.gates.input(layout.stuck),
        );
        let scored = lowering.gates.and(active, !stuck);
        let mut stores = vec![(layout.stuck, lowering.gates.and(stuck, !active))];
        for (role, goals) in logic.outputs.goals.iter().enumerate() {
            let goals: Vec<(u8, Wire)> = goals
                .iter()
                .map(|&(value, wire)| (value, lowering.wire(wire)))
                .collect();
            let gates = &mut lowering.gates;
            let terms = [
                lowest_goal(gates, &goals, scored),
                layout.total(role).map(|cell| gates.input(cell)).collect(),
            ];
            stores.extend(
                layout
                    .total(role)
                    .zip(numbers::sum(gates, terms, TOTAL_BITS)),
            );
        }
        let gates = &mut lowering.gates;
        let left: Number = layout.left().map(|cell| gates.input(cell)).collect();
        let (left, _) = numbers::subtract(gates, &left, &[active]);
        let more = gates.any(left[..COUNT_BITS].iter().copied());
        let again = gates.and(active, more);
        stores.extend(layout.left().zip(left).chain([(layout.going, again)]));
        for &fluent in changing {
            let (start, state) = (
                gates.input(layout.start.start + fluent),
                gates.input(layout.state.start + fluent),
            );
            stores.push((
                layout.state.start + fluent,
                gates.select(again, start, state),
            ));
        }
        self.program(lowering.gates, &stores)
    }
}

/// The fluents that a step from one phase to the next can change, of those that matter.
pub fn changing(relevant: &[bool], before: &Known, after: &Known) -> Vec<usize> {
    (0..relevant.len())
        .filter(|&fluent| {
            relevant[fluent] && (before[fluent].is_none() || before[fluent] != after[fluent])
        })
        .collect()
}

/// How many tries at drawing a move pay in a step of this size. Each saves about two thirds of the
/// steps that lanes would sit out.
fn tries(step_size: usize, moves: usize) -> usize {
    const COST_PER_BIT: usize = 12;
    let cost = COST_PER_BIT * random_bits(moves).max(1);
    if moves <= 2 {
        1
    } else {
        (2 + (2 * step_size / cost).max(1).ilog(3) as usize).min(MAX_TRIES)
    }
}

/// The lowest goal value that holds, as a number, which is zero unless `enable` holds.
fn lowest_goal(gates: &mut Gates, goals: &[(u8, Wire)], enable: Wire) -> Number {
    let mut score = vec![Wire::FALSE; 8];
    let mut open = enable;
    for &(value, holds) in goals {
        let lowest = gates.and(open, holds);
        open = gates.and(open, !holds);
        for at in (0..8).filter(|at| value >> at & 1 == 1) {
            score[at] = gates.or(score[at], lowest);
        }
    }
    score
}

/// For each node, the wire that it equals in a lane where no move is made, if that is plain to see.
/// A fluent that then keeps its value needs no gate to shield it in the lanes that sit out.
fn idle_values(network: &Network) -> Vec<Option<Wire>> {
    let mut values: Vec<Option<Wire>> = Vec::with_capacity(network.len());
    for node in 0..network.len() {
        let value = match network.node(node) {
            Node::False | Node::Moves { .. } => Some(Wire::FALSE),
            Node::Fluent(_) => Some(Wire::of(node)),
            Node::Feedback(_) => None,
            Node::And(_) => {
                let children = network.children(node).map(|child| {
                    values[child.gate()].map(|value| value.negated_if(child.is_negated()))
                });
                let mut open = children.clone().filter(|&value| value != Some(Wire::TRUE));
                match open.next() {
                    _ if children.clone().any(|value| value == Some(Wire::FALSE)) => {
                        Some(Wire::FALSE)
                    }
                    Some(first) => first.filter(|_| open.all(|other| other == first)),
                    None => Some(Wire::TRUE),
                }
            }
        };
        values.push(value);
    }
    values
}
