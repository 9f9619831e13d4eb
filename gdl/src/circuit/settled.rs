//! Finds the ways of ending a match that the last step cannot have brought about.
//!
//! The match went on before that step, so each way was false then. It still is if the fluents that
//! help it could only vanish in the step, and those that hinder it only appear. In a game of turns,
//! that spares the lines of the role that has just waited.

use super::Wire;
use super::logic::Logic;
use super::network::{Network, Node};
use super::phases::Known;
use super::sure::{sure_values, value};

/// How many nodes of a fluent's successor condition are looked into.
const EFFORT: usize = 64;

/// Wires that hold in each live state, and still do after a step from a phase.
pub fn settled_after(logic: &Logic, phase: &Known) -> Vec<Wire> {
    let network = &logic.network;
    let values = sure_values(logic, phase);
    let uses = network.count_uses([logic.outputs.terminal]);
    let below = || (0..network.len()).filter(|&node| uses[node] > 0);
    // For each wire, whether it may cease to hold. Cycles take more than one round.
    let mut may_fall = vec![false; 2 * network.len()];
    loop {
        let mut changed = false;
        for wire in below().flat_map(|node| [Wire::of(node), !Wire::of(node)]) {
            let falls = |inner: Wire| may_fall[inner.negated_if(wire.is_negated()).0 as usize];
            let found = match network.node(wire.gate()) {
                Node::False => false,
                Node::Moves { .. } => true,
                Node::Fluent(fluent) => {
                    let next = logic.outputs.next[fluent].negated_if(wire.is_negated());
                    let can_hold = value(&values, wire) != Some(false);
                    can_hold && !follows(network, &values, wire, next, &mut { EFFORT })
                }
                Node::Feedback(variable) => falls(network.feedback[variable].update),
                Node::And(_) => network.children(wire.gate()).any(falls),
            };
            changed |= std::mem::replace(&mut may_fall[wire.0 as usize], found) != found;
        }
        if !changed || network.feedback.is_empty() {
            break;
        }
    }
    // A cycle is iterated from false, so its own gates pass through other values than their last.
    let in_cycles = network.count_uses(network.feedback.iter().map(|variable| variable.update));
    let (mut settled, mut pending) = (Vec::new(), vec![!logic.outputs.terminal]);
    let mut seen = vec![false; network.len()];
    while let Some(wire) = pending.pop() {
        if wire.gate() == 0 || std::mem::replace(&mut seen[wire.gate()], true) {
            continue;
        }
        // One that ends up false is false all along, since recursion is never negated.
        let is_sound = in_cycles[wire.gate()] == 0
            || wire.is_negated() && matches!(network.node(wire.gate()), Node::Feedback(_));
        if is_sound && !may_fall[wire.0 as usize] {
            settled.push(wire);
        } else if !wire.is_negated() {
            pending.extend(network.children(wire.gate()));
        }
    }
    settled
}

/// Whether the structure of a wire shows that it holds when the premise does.
fn follows(
    network: &Network,
    values: &[Option<bool>],
    premise: Wire,
    wire: Wire,
    effort: &mut usize,
) -> bool {
    if wire == premise || value(values, wire).is_some() {
        return wire == premise || value(values, wire) == Some(true);
    }
    let mut children = network.children(wire.gate());
    if children.len() == 0 || *effort == 0 {
        return false;
    }
    *effort -= 1;
    if wire.is_negated() {
        children.any(|child| follows(network, values, premise, !child, effort))
    } else {
        children.all(|child| follows(network, values, premise, child, effort))
    }
}
