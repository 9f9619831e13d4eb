//! A network together with the wires that the game's rules give a meaning.

use super::Wire;
use super::network::{Network, Node};
use crate::Percept;

#[derive(Clone)]
pub struct Outputs {
    pub terminal: Wire,
    /// For each move.
    pub legal: Vec<Wire>,
    /// For each fluent.
    pub next: Vec<Wire>,
    /// For each role, its goal values in rising order.
    pub goals: Vec<Vec<(u8, Wire)>>,
    /// For each role, its percepts in rising order.
    pub sees: Vec<Vec<(Percept, Wire)>>,
    /// Where moves are [bundled](Logic::bundled), what tells those of a bundle apart.
    pub origins: Vec<Wire>,
}

impl Outputs {
    pub fn goal_wires(&self) -> impl Iterator<Item = Wire> {
        self.goals.iter().flatten().map(|&(_, wire)| wire)
    }

    pub fn sees_wires(&self) -> impl Iterator<Item = Wire> {
        self.sees.iter().flatten().map(|&(_, wire)| wire)
    }

    /// The wires that depend on the state alone.
    pub fn state_wires(&self) -> impl Iterator<Item = Wire> {
        self.legal
            .iter()
            .copied()
            .chain(self.goal_wires())
            .chain([self.terminal])
    }

    pub fn wires(&self) -> impl Iterator<Item = Wire> {
        self.state_wires()
            .chain(self.next.iter().copied())
            .chain(self.sees_wires())
            .chain(self.origins.iter().copied())
    }

    pub fn map(&self, mut image: impl FnMut(Wire) -> Wire) -> Outputs {
        Outputs {
            terminal: image(self.terminal),
            legal: self.legal.iter().map(|&wire| image(wire)).collect(),
            next: self.next.iter().map(|&wire| image(wire)).collect(),
            origins: self.origins.iter().map(|&wire| image(wire)).collect(),
            goals: self
                .goals
                .iter()
                .map(|goals| {
                    goals
                        .iter()
                        .map(|&(value, wire)| (value, image(wire)))
                        .collect()
                })
                .collect(),
            sees: self
                .sees
                .iter()
                .map(|sees| {
                    sees.iter()
                        .map(|&(percept, wire)| (percept, image(wire)))
                        .collect()
                })
                .collect(),
        }
    }
}

pub struct Logic {
    pub network: Network,
    pub outputs: Outputs,
}

impl Logic {
    /// Its size: the edges that the outputs need.
    pub fn edges(&self) -> usize {
        self.network.edges(self.outputs.wires())
    }

    /// The same outputs in a network that has gained a replacement for each node.
    pub(super) fn with_images(&self, mut network: Network, images: &[Wire]) -> Logic {
        for variable in &mut network.feedback {
            variable.update = variable.update.through(images);
        }
        let outputs = self.outputs.map(|wire| wire.through(images));
        Logic { network, outputs }
    }

    /// Marks the fluents that can affect the course or the result of a match.
    pub fn relevant_fluents(&self) -> Vec<bool> {
        let mut relevant = vec![false; self.outputs.next.len()];
        let mut seen = vec![false; self.network.len()];
        let mut pending: Vec<Wire> = self.outputs.state_wires().collect();
        while let Some(wire) = pending.pop() {
            if std::mem::replace(&mut seen[wire.gate()], true) {
                continue;
            }
            match self.network.node(wire.gate()) {
                Node::Fluent(fluent) => {
                    relevant[fluent] = true;
                    pending.push(self.outputs.next[fluent]);
                }
                Node::Feedback(variable) => pending.push(self.network.feedback[variable].update),
                _ => pending.extend(self.network.children(wire.gate())),
            }
        }
        relevant
    }
}
