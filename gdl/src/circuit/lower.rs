//! Turns the wide nodes of a network into two-input gates, on demand.

use super::Wire;
use super::gates::{Gates, Op};
use super::grid::{Grid, regroup};
use super::network::{Network, Node, Wires};
use super::share::{extract_parts, reuse_subsets};
use crate::budget::{Compiling, Meter};

/// With so many moves, looking for subsets takes long and finds little.
const MANY_MOVES: usize = 50_000;

/// The parts are the network's nodes, then the moves, then the lines of their grid, then what sharing added.
pub struct Lowering<'a> {
    network: &'a Network,
    parts: Vec<Wires>,
    uses: Vec<u32>,
    images: Vec<Option<Wire>>,
    /// The input that holds fluent 0.
    first_fluent: usize,
    pub gates: Gates,
}

impl<'a> Lowering<'a> {
    /// Prepares to lower any of the `roots`. Without a grid, each move is a leaf.
    pub fn new(
        network: &'a Network,
        roots: &[Wire],
        first_fluent: usize,
        grid: Option<&Grid>,
        meter: &Meter,
    ) -> Compiling<Self> {
        let uses = network.count_uses(roots.iter().copied());

        // A set of moves is an OR, so its part is its negation.
        let part = |node: usize| match network.node(node) {
            _ if uses[node] == 0 => Wires::new(),
            Node::Moves { moves, .. } => moves
                .iter()
                .map(|&action| !Wire::of(network.len() + action as usize))
                .collect(),
            _ => network
                .children(node)
                .map(|child| child.negated_if(network.is_move_set(child.gate())))
                .collect(),
        };
        let mut parts: Vec<Wires> = (0..network.len()).map(part).collect();
        parts.resize(
            network.len() + network.move_count() + grid.map_or(0, |grid| grid.lines),
            Wires::new(),
        );
        if network.move_count() < MANY_MOVES {
            reuse_subsets(&mut parts, meter)?;
        }
        if let Some(grid) = grid {
            regroup(&mut parts, grid, network.len());
        }
        if !network.is_huge() {
            extract_parts(&mut parts, meter)?;
        }

        let mut gates = Gates::default();
        gates.feedback = network.blank_feedback();
        let (images, uses) = (vec![None; parts.len()], vec![0; parts.len()]);
        let mut lowering = Lowering {
            network,
            parts,
            uses,
            images,
            first_fluent,
            gates,
        };
        lowering.count_uses(roots);
        Ok(lowering)
    }

    fn count_uses(&mut self, roots: &[Wire]) {
        let updates = self.network.feedback.iter().map(|variable| variable.update);
        let mut pending: Vec<Wire> = roots.iter().copied().chain(updates).collect();
        while let Some(wire) = pending.pop() {
            self.uses[wire.gate()] += 1;
            if self.uses[wire.gate()] == 1 {
                pending.extend(&self.parts[wire.gate()]);
            }
        }
    }

    /// Says when a move is made. This comes before any wire that depends on it is lowered.
    pub fn set_move(&mut self, action: u32, made: Wire) {
        self.images[self.network.len() + action as usize] = Some(made);
    }

    /// Says when a line of the grid holds, likewise.
    pub fn set_line(&mut self, line: usize, holds: Wire) {
        self.images[self.network.len() + self.network.move_count() + line] = Some(holds);
    }

    /// Offers a cheaper way to compute an AND node.
    pub fn set_wire(&mut self, wire: Wire, image: Wire) {
        self.images[wire.gate()].get_or_insert(image.negated_if(wire.is_negated()));
        self.uses[wire.gate()] += 1;
    }

    pub fn wire(&mut self, wire: Wire) -> Wire {
        let mut variables = Vec::new();
        let image = self.lower(wire, &mut variables);
        while let Some(variable) = variables.pop() {
            self.gates.feedback[variable].update =
                self.lower(self.network.feedback[variable].update, &mut variables);
        }
        image
    }

    fn lower(&mut self, root: Wire, variables: &mut Vec<usize>) -> Wire {
        let mut pending = vec![(root.gate(), false)];
        while let Some((part, expanded)) = pending.pop() {
            if self.images[part].is_some() {
                continue;
            }
            if self.parts[part].is_empty() {
                self.images[part] = Some(self.leaf(part, variables));
            } else if expanded {
                self.images[part] = Some(self.chain(part));
            } else {
                self.flatten(part);
                pending.push((part, true));
                pending.extend(
                    self.parts[part]
                        .iter()
                        .rev()
                        .map(|input| (input.gate(), false)),
                );
            }
        }
        self.image(root)
            .negated_if(self.network.is_move_set(root.gate()))
    }

    fn image(&self, wire: Wire) -> Wire {
        self.images[wire.gate()]
            .expect("a part is lowered before its users")
            .negated_if(wire.is_negated())
    }

    fn leaf(&mut self, node: usize, variables: &mut Vec<usize>) -> Wire {
        match self.network.node(node) {
            Node::Fluent(fluent) => self.gates.input(self.first_fluent + fluent),
            Node::Feedback(variable) => {
                variables.push(variable);
                self.gates.intern(Op::Feedback(variable as u32))
            }
            _ => Wire::FALSE,
        }
    }

    fn is_private(&self, wire: Wire) -> bool {
        self.uses[wire.gate()] == 1 && !self.parts[wire.gate()].is_empty()
    }

    /// Takes in the ANDs that only this part uses, and puts plain inputs first, so that a chain
    /// of three-input instructions takes them two at a time.
    fn flatten(&mut self, part: usize) {
        let mut pending = std::mem::take(&mut self.parts[part]);
        let mut inputs = Wires::new();
        while let Some(wire) = pending.pop() {
            if self.is_private(wire) && !wire.is_negated() {
                pending.extend(std::mem::take(&mut self.parts[wire.gate()]));
            } else {
                inputs.push(wire);
            }
        }
        inputs.sort_unstable_by_key(|&wire| (self.is_private(wire), wire));
        self.parts[part] = inputs;
    }

    fn chain(&mut self, part: usize) -> Wire {
        let inputs: Wires = self.parts[part]
            .iter()
            .map(|&input| self.image(input))
            .collect();
        self.gates.all(inputs)
    }
}
