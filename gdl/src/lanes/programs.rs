//! Builds the programs that a machine runs.

use super::codegen::CodeListing;
use super::kernel::{LaneProgram, Target};
use super::layout::{COUNT_BITS, Layout, MAX_TRIES, TOTAL_BITS};
use super::numbers::{self, SlicedNumber};
use super::pick::{self, Pick, random_bits};
use crate::budget::{Compiling, Meter};
use crate::circuit::{BundledMove, Gates, Grid, Known, Logic, Lowering, Network, Node, Wire};

/// What a gate weighs while its code is being made.
const GATE_BYTES: usize = 220;

/// One step of the playouts in one phase.
pub struct Advance {
    pub program: LaneProgram,
    /// Adds the moves just made to those played.
    pub record: LaneProgram,
    /// How many random cells the step uses up.
    pub random: usize,
}

pub struct Builder<'a> {
    pub layout: &'a Layout,
    pub target: Target,
    pub meter: &'a Meter<'a>,
}

impl Builder<'_> {
    fn lowering<'n>(
        &self,
        network: &'n Network,
        roots: &[Wire],
        grid: Option<&Grid>,
    ) -> Compiling<Lowering<'n>> {
        self.meter.check(network.len() * GATE_BYTES)?;
        Lowering::new(network, roots, self.layout.state.start, grid, self.meter)
    }

    fn program(&self, gates: Gates, outputs: &[(usize, Wire)]) -> Compiling<LaneProgram> {
        self.meter.check(gates.ops.len() * GATE_BYTES)?;
        let listing = CodeListing::new(gates, outputs, self.layout.end(), self.target.arity());
        self.meter.check(0)?;
        self.meter.hold(16 * listing.instructions.len());
        LaneProgram::new(&listing, self.target, self.layout.state.start)
    }

    /// From the state to the answers: legal moves, goals and `terminal`.
    pub fn inspect(&self, logic: &Logic) -> Compiling<LaneProgram> {
        let roots: Vec<Wire> = logic.outputs.state_wires().collect();
        let mut lowering = self.lowering(&logic.network, &roots, None)?;
        let outputs: Vec<_> = self
            .layout
            .answers
            .clone()
            .zip(roots.iter().map(|&wire| lowering.wire(wire)))
            .collect();
        self.program(lowering.gates, &outputs)
    }

    /// From the state and the moves made to the next state, with the percepts as answers.
    pub fn step(&self, logic: &Logic) -> Compiling<LaneProgram> {
        let roots: Vec<Wire> = logic
            .outputs
            .next
            .iter()
            .copied()
            .chain(logic.outputs.sees_wires())
            .collect();
        let mut lowering = self.lowering(&logic.network, &roots, None)?;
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

    /// Marks the lanes as ended in which one of some wires fails, if there are any such wires.
    pub fn unsettled(&self, logic: &Logic, wires: &[Wire]) -> Compiling<Option<LaneProgram>> {
        if wires.is_empty() {
            return Ok(None);
        }
        let mut lowering = self.lowering(&logic.network, wires, None)?;
        let wires: Vec<Wire> = wires.iter().map(|&wire| lowering.wire(wire)).collect();
        let fails = !lowering.gates.all(wires);
        (self.program(lowering.gates, &[(self.layout.ended, fails)])).map(Some)
    }

    /// Makes a random joint move in the active lanes, and leaves the others as they are. Only the
    /// `changing` fluents are updated. A lane that sits the step out costs `wait` steps.
    pub fn advance(
        &self,
        logic: &Logic,
        members: &[BundledMove],
        changing: &[usize],
        wait: usize,
    ) -> Compiling<Advance> {
        let (Logic { network, outputs }, layout) = (logic, self.layout);
        let legal = network
            .choices()
            .iter()
            .flatten()
            .map(|&action| outputs.legal[action as usize]);
        let roots: Vec<Wire> = legal
            .chain([outputs.terminal])
            .chain(outputs.origins.iter().copied())
            .chain(changing.iter().map(|&fluent| outputs.next[fluent]))
            .collect();
        let grid = grid(network);
        let mut lowering = self.lowering(network, &roots, Some(&grid))?;
        let (picks, random) = self.picks(logic, &mut lowering, wait);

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

        let lines: Vec<Wire> = picks
            .iter()
            .flat_map(|pick| pick.lines(gates, going))
            .collect();
        lines
            .iter()
            .enumerate()
            .for_each(|(line, &holds)| lowering.set_line(line, holds));
        stores.extend(layout.grid.clone().zip(lines));
        let origins = layout.origins.clone().zip(&outputs.origins);
        let origins = origins.filter(|(_, wire)| **wire != Wire::FALSE);
        stores.extend(origins.map(|(cell, &wire)| (cell, lowering.wire(wire))));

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
        Ok(Advance {
            program: self.program(lowering.gates, &stores)?,
            record: self.record(&grid, members, &outputs.origins)?,
            random,
        })
    }

    /// Each role's choice of a move, and how many random cells they take.
    fn picks(&self, logic: &Logic, lowering: &mut Lowering, wait: usize) -> (Vec<Pick>, usize) {
        let Logic { network, outputs } = logic;
        let mut used = 0;
        let mut random = |gates: &mut Gates| {
            used += 1;
            gates.input(self.layout.random.start + used - 1)
        };
        let mut picks = Vec::new();
        for moves in network.choices() {
            let wires = moves.iter().map(|&action| outputs.legal[action as usize]);
            let legal: Vec<Wire> = wires.clone().map(|wire| lowering.wire(wire)).collect();

            let tries = tries(2 * network.len() + 8 * moves.len(), moves.len(), wait);
            let pick = Pick::new(&mut lowering.gates, &legal, tries, &mut random);
            // Many sheets end the match when there is no move, which the count already tells.
            if let Some(has_move) = network.find_or(wires) {
                lowering.set_wire(has_move, pick.any);
            }
            picks.push(pick);
        }
        (picks, used)
    }

    /// Adds the moves that the grid shows to those played.
    fn record(
        &self,
        grid: &Grid,
        members: &[BundledMove],
        origins: &[Wire],
    ) -> Compiling<LaneProgram> {
        let (layout, mut gates, mut stores) = (self.layout, Gates::default(), Vec::new());
        for (action, cell) in layout.played.clone().enumerate() {
            let member = members.get(action);
            let leader = member.map_or(action, |it| it.leader as usize);
            let origin = member.and_then(|it| it.origin);
            let is_open = origin.is_none_or(|it| origins[it] != Wire::FALSE);
            if let Some(place) = grid.places[leader].filter(|_| is_open) {
                let lines = place.map(|line| layout.grid.start + line).into_iter();
                let cells = lines.chain(origin.map(|it| layout.origins.start + it));
                let all = Vec::from_iter(cells.map(|cell| gates.input(cell)));
                let (before, now) = (gates.input(cell), gates.all(all));
                stores.push((cell, gates.or(before, now)));
            }
        }
        self.program(gates, &stores)
    }

    /// Scores the active lanes, and restarts those that have playouts left.
    /// If it is `inspected`, the goals are already among the answers.
    pub fn harvest(
        &self,
        logic: &Logic,
        changing: &[usize],
        inspected: bool,
    ) -> Compiling<LaneProgram> {
        let layout = self.layout;
        let roots: Vec<Wire> = logic.outputs.goal_wires().filter(|_| !inspected).collect();
        let mut lowering = self.lowering(&logic.network, &roots, None)?;
        let mut answers = layout.answers.clone().skip(logic.outputs.legal.len());
        let (active, stuck) = (
            lowering.gates.input(layout.active),
            lowering.gates.input(layout.stuck),
        );
        let scored = lowering.gates.and(active, !stuck);
        let mut stores = vec![(layout.stuck, lowering.gates.and(stuck, !active))];
        for (role, goals) in logic.outputs.goals.iter().enumerate() {
            let goal = |(&(value, wire), answer)| {
                (
                    value,
                    if inspected {
                        lowering.gates.input(answer)
                    } else {
                        lowering.wire(wire)
                    },
                )
            };
            let goals: Vec<(u8, Wire)> = goals.iter().zip(&mut answers).map(goal).collect();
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
        let left: SlicedNumber = layout.left().map(|cell| gates.input(cell)).collect();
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

/// Whether the goals of a huge game need so much of it that a program for them alone saves little.
pub fn goals_need_most(logic: &Logic) -> bool {
    let uses = logic.network.count_uses(logic.outputs.goal_wires());
    logic.network.is_huge() && 2 * uses.iter().filter(|&&uses| uses > 0).count() > uses.len()
}

/// The grids of all roles, one after the other.
fn grid(network: &Network) -> Grid {
    let mut grid = Grid {
        lines: 0,
        places: vec![None; network.move_count()],
    };
    for moves in network.choices() {
        let [rows, columns] = pick::grid_size(moves.len());
        for (&action, [row, column]) in moves.iter().zip(pick::places(moves.len())) {
            grid.places[action as usize] = Some([grid.lines + row, grid.lines + rows + column]);
        }
        grid.lines += rows + columns;
    }
    grid
}

/// The fluents that a step from one phase to the next can change, of those that matter.
pub fn changing(relevant: &[bool], before: &Known, after: &Known) -> Vec<usize> {
    (0..relevant.len())
        .filter(|&fluent| {
            relevant[fluent] && (before[fluent].is_none() || before[fluent] != after[fluent])
        })
        .collect()
}

/// How many tries at drawing a move make the most moves in a given time.
fn tries(step_size: usize, moves: usize, wait: usize) -> usize {
    const COST_PER_BIT: usize = 12;
    let time = |tries: usize| {
        // A try fails with a chance that is spread evenly from none to a half.
        let all_fail = 0.5f64.powi(tries as i32) / (tries + 1) as f64;
        let size = step_size + tries * COST_PER_BIT * random_bits(moves);
        size as f64 * (1.0 + wait as f64 * all_fail)
    };
    let most = if moves <= 2 { 1 } else { MAX_TRIES };
    let best = (1..=most).min_by(|&a, &b| time(a).total_cmp(&time(b)));
    best.unwrap_or(1)
}

/// The lowest goal value that holds, as a number, which is zero unless `enable` holds.
fn lowest_goal(gates: &mut Gates, goals: &[(u8, Wire)], enable: Wire) -> SlicedNumber {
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
