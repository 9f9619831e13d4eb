//! Copies part of a network onto other leaves, and then tries out changes to a few of them.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::Wire;
use super::network::{Network, Wires};
use crate::batch::Lists;

/// The nodes whose values are taken for granted.
#[derive(Default)]
pub struct Premises(FxHashMap<usize, Wire>);

impl Premises {
    /// A wire holds, and so do the parts of a conjunction that holds.
    pub fn of(network: &Network, wire: Wire) -> Premises {
        let (mut values, mut pending) = (FxHashMap::default(), vec![wire]);
        while let Some(wire) = pending.pop() {
            let value = Wire::TRUE.negated_if(wire.is_negated());
            if wire.gate() != 0 && values.insert(wire.gate(), value).is_none() && !wire.is_negated()
            {
                pending.extend(network.children(wire.gate()));
            }
        }
        Premises(values)
    }

    fn apply(&self, wire: Wire) -> Wire {
        let value = self.0.get(&wire.gate());
        value.map_or(wire, |value| value.negated_if(wire.is_negated()))
    }
}

/// The copies of the nodes below some roots, in a network without recursion.
pub struct Rewiring<'a> {
    premises: &'a Premises,
    /// The leaves below the roots.
    pub leaves: Vec<usize>,
    images: Vec<Wire>,
    readers: Lists<u32>,
    /// What [`vary`](Rewiring::vary) has changed: each node with its first image.
    changed: Vec<(usize, Wire)>,
    /// How many edges have been copied.
    pub work: usize,
}

impl<'a> Rewiring<'a> {
    /// `leaf` gives the wire that stands in for a leaf.
    pub fn new(
        network: &mut Network,
        roots: impl IntoIterator<Item = Wire>,
        premises: &'a Premises,
        mut leaf: impl FnMut(&mut Network, usize) -> Wire,
    ) -> Self {
        let uses = network.count_uses(roots);
        let nodes = (1..uses.len()).filter(|&node| uses[node] > 0);
        let edges = nodes.clone().flat_map(|node| {
            let edge = move |child: Wire| (child.gate() as u32, node as u32);
            network.children(node).map(edge)
        });
        let mut rewiring = Rewiring {
            premises,
            leaves: Vec::new(),
            images: vec![Wire::FALSE; uses.len()],
            readers: Lists::grouped(uses.len(), edges),
            changed: Vec::new(),
            work: 0,
        };
        for node in nodes {
            rewiring.images[node] = if network.children(node).len() == 0 {
                rewiring.leaves.push(node);
                premises.apply(leaf(network, node))
            } else {
                rewiring.copy(network, node)
            };
        }
        rewiring
    }

    fn copy(&mut self, network: &mut Network, node: usize) -> Wire {
        let children: Wires = network
            .children(node)
            .map(|child| self.image(child))
            .collect();
        self.work += children.len();
        self.premises.apply(network.and(children))
    }

    pub fn image(&self, wire: Wire) -> Wire {
        wire.through(&self.images)
    }

    /// Undoes the last variation, and gives some leaves other stand-ins. Only the nodes that this
    /// affects are copied again.
    pub fn vary(&mut self, network: &mut Network, leaves: impl IntoIterator<Item = (usize, Wire)>) {
        for (node, first) in self.changed.drain(..) {
            self.images[node] = first;
        }
        let mut stale = BTreeSet::new();
        for (leaf, image) in leaves {
            self.change(leaf, self.premises.apply(image), &mut stale);
        }
        while let Some(node) = stale.pop_first() {
            let image = self.copy(network, node as usize);
            self.change(node as usize, image, &mut stale);
        }
    }

    fn change(&mut self, node: usize, image: Wire, stale: &mut BTreeSet<u32>) {
        let before = std::mem::replace(&mut self.images[node], image);
        if before != image {
            self.changed.push((node, before));
            stale.extend(self.readers.get(node));
        }
    }
}
