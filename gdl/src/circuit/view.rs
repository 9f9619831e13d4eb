//! The circuit as other crates see it: acyclic, with every ground relation named.

use super::Wire;
use super::gates::{Gates, Op};
use super::logic::{Logic, Outputs};
use super::lower::Lowering;
use crate::budget::{Compiling, Meter};
use crate::{CompileError, Fluent, Move, Percept, Role, Term};

/// A node of a [`Circuit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    /// Never holds.
    False,
    /// Holds when the fluent does.
    Fluent(Fluent),
    /// Holds when the move is made.
    Does(Move),
    /// Holds when both wires do. Their gates come earlier.
    And(Wire, Wire),
}

/// A game's rules as propositional logic over fluents and moves.
///
/// The wires agree with the rules in every state that a match can reach, provided that each role
/// makes exactly one legal move. Recursive relations are unrolled to their least fixpoint.
pub struct Circuit {
    gates: Vec<Gate>,
    outputs: Outputs,
    relations: Vec<(Term, Wire)>,
}

impl Circuit {
    pub(crate) fn new(
        logic: &Logic,
        mut relations: Vec<(Term, Wire)>,
        meter: &Meter,
    ) -> Compiling<Circuit> {
        let Logic { network, outputs } = logic;
        let roots: Vec<Wire> = outputs
            .wires()
            .chain(relations.iter().map(|&(_, wire)| wire))
            .collect();
        let mut lowering = Lowering::new(network, &roots, 0, None, meter)?;
        let (fluents, moves) = (outputs.next.len(), outputs.legal.len());
        for &action in network.choices().iter().flatten() {
            let made = lowering.gates.input(fluents + action as usize);
            lowering.set_move(action, made);
        }
        let outputs = outputs.map(|wire| lowering.wire(wire));
        relations
            .iter_mut()
            .for_each(|(_, wire)| *wire = lowering.wire(*wire));

        let (unrolled, images) = unroll(&lowering.gates, fluents + moves, meter)?;
        relations
            .iter_mut()
            .for_each(|(_, wire)| *wire = wire.through(&images));
        let gate = |op: &Op| match *op {
            Op::Input(input) => match (input as usize).checked_sub(fluents) {
                Some(action) => Gate::Does(Move::from_index(action)),
                None => Gate::Fluent(Fluent::from_index(input as usize)),
            },
            Op::And(a, b) => Gate::And(a, b),
            _ => Gate::False,
        };
        let gates = unrolled.ops.iter().map(gate).collect();
        Ok(Circuit {
            gates,
            outputs: outputs.map(|wire| wire.through(&images)),
            relations,
        })
    }

    /// The gates: `False`, one for each fluent, one for each move, and then the `And`s.
    pub fn gates(&self) -> &[Gate] {
        &self.gates
    }

    /// Holds when the match is over.
    pub fn terminal(&self) -> Wire {
        self.outputs.terminal
    }

    /// Holds when the move is legal.
    pub fn legal(&self, action: Move) -> Wire {
        self.outputs.legal[action.index()]
    }

    /// Holds when the fluent does in the next state.
    pub fn next(&self, fluent: Fluent) -> Wire {
        self.outputs.next[fluent.index()]
    }

    /// The role's goal values in rising order, each with its condition.
    pub fn goals(&self, role: Role) -> &[(u8, Wire)] {
        &self.outputs.goals[role.index()]
    }

    /// What the role can see in rising order, each percept with its condition.
    pub fn sees(&self, role: Role) -> &[(Percept, Wire)] {
        &self.outputs.sees[role.index()]
    }

    /// The atoms of the game's own relations that depend on the state or the moves, each with its
    /// condition. [`Game::query`](crate::Game::query) has the static ones too, and those of
    /// five arguments or more, which are left out where they would be very many.
    pub fn relations(&self) -> &[(Term, Wire)] {
        &self.relations
    }
}

/// What a copied gate weighs, with its place in the hash table.
const GATE_BYTES: usize = 80;
/// The most gates that unrolling may add.
const MAX_UNROLLED: usize = 2_000_000;

/// Copies gates so that the inputs come first and no cycle is left, and gives each one's copy.
///
/// A sweep that is not the last sets at least one variable, so a cycle needs one for each.
fn unroll(gates: &Gates, inputs: usize, meter: &Meter) -> Compiling<(Gates, Vec<Wire>)> {
    let mut copy = Gates::default();
    for input in 0..inputs {
        copy.input(input);
    }
    let levels = gates.levels();
    let mut order: Vec<usize> = (0..gates.ops.len()).collect();
    order.sort_by_key(|&gate| levels[gate]);
    let mut images = vec![Wire::FALSE; gates.ops.len()];
    for level in order.chunk_by(|&a, &b| levels[a] == levels[b]) {
        let update = |&gate: &usize| match gates.ops[gate] {
            Op::Feedback(variable) => Some((gate, gates.feedback[variable as usize].update)),
            _ => None,
        };
        let variables: Vec<(usize, Wire)> = level.iter().filter_map(update).collect();
        for sweep in 0..=variables.len() {
            meter.check(copy.ops.len() * GATE_BYTES)?;
            if copy.ops.len() > gates.ops.len() + inputs + MAX_UNROLLED {
                return Err(CompileError::Memory);
            }
            if sweep > 0 {
                let values: Vec<Wire> = variables
                    .iter()
                    .map(|(_, update)| update.through(&images))
                    .collect();
                variables
                    .iter()
                    .zip(values)
                    .for_each(|(&(gate, _), value)| images[gate] = value);
            }
            for &gate in level {
                match gates.ops[gate] {
                    Op::Input(input) => images[gate] = copy.input(input as usize),
                    Op::And(a, b) => {
                        images[gate] = copy.and(a.through(&images), b.through(&images))
                    }
                    _ => {}
                }
            }
        }
    }
    Ok((copy, images))
}
