//! What is sure to hold when some fluents are known, by three-valued logic.

use super::Wire;
use super::logic::Logic;
use super::network::Node;
use super::phases::Known;
use crate::{Fluent, State};

pub fn value(values: &[Option<bool>], wire: Wire) -> Option<bool> {
    values[wire.gate()].map(|value| value != wire.is_negated())
}

/// For each node, its value if that is sure in a phase.
pub fn sure_values(logic: &Logic, phase: &Known) -> Vec<Option<bool>> {
    let network = &logic.network;
    let mut values = vec![None; network.len()];
    // The first round finds the moves that can be legal, for the second.
    for _ in 0..2 {
        let legal = logic.outputs.legal.iter();
        let is_open: Vec<bool> = legal.map(|&it| value(&values, it) != Some(false)).collect();
        let open = |moves: &[u32]| moves.iter().filter(|&&it| is_open[it as usize]).count();
        let all: Vec<usize> = network.choices().iter().map(|it| open(it)).collect();
        for node in 0..network.len() {
            let children = || network.children(node).map(|child| value(&values, child));
            values[node] = match network.node(node) {
                Node::False => Some(false),
                Node::Fluent(fluent) => phase[fluent],
                Node::Feedback(_) => None,
                Node::Moves { role, moves } => match open(moves) {
                    0 => Some(false),
                    count => (count == all[role]).then_some(true),
                },
                Node::And(_) if children().any(|child| child == Some(false)) => Some(false),
                Node::And(_) => children().all(|child| child.is_some()).then_some(true),
            };
        }
    }
    values
}

/// Whether every match is sure to be over after so many steps.
pub fn ends_within(logic: &Logic, initial: &State, steps: usize) -> bool {
    let fluents = (0..logic.outputs.next.len()).map(Fluent::from_index);
    let mut known: Known = fluents.map(|it| Some(initial.contains(it))).collect();
    (0..=steps).any(|_| {
        let values = sure_values(logic, &known);
        known = Vec::from_iter(logic.outputs.next.iter().map(|&wire| value(&values, wire)));
        value(&values, logic.outputs.terminal) == Some(true)
    })
}
