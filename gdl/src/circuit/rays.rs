//! Writes an OR over the cells of a ray by Horner's rule.
//!
//! "A rook somewhere on this line, and nothing in between" grounds to a term for each cell, and the
//! terms' paths are shared with other rules. Taken apart and factored, it is "a rook on the next
//! cell, or that cell is empty and the same holds there", which is one term for each cell and not
//! for each pair of them.

use super::Wire;
use super::logic::Logic;
use super::network::{Network, Wires};
use crate::budget::{Compiling, Meter};

/// An OR is tried if it has so many terms.
const TERMS: std::ops::RangeInclusive<usize> = 2..=128;

impl Logic {
    /// The same logic with its rays factored, if that makes it smaller.
    pub fn with_rays(self, meter: &Meter) -> Compiling<Logic> {
        if self.network.is_huge() {
            return Ok(self);
        }
        let uses = self.network.count_uses(self.outputs.wires());
        let mut network = self.network.clone();
        let mut images: Vec<Wire> = (0..uses.len()).map(Wire::of).collect();
        for node in (0..uses.len()).filter(|&node| uses[node] > 0) {
            meter.tick()?;
            let children = self.network.children(node);
            if let Some(or) = factored(&self.network, node, &images, &mut network) {
                images[node] = !or;
            } else if children.clone().any(|it| it.through(&images) != it) {
                images[node] = network.and(children.map(|it| it.through(&images)));
            }
        }
        let factored = self.with_images(network, &images);
        if 20 * factored.edges() > 19 * self.edges() {
            return Ok(self);
        }
        super::simplify(&factored.network, &factored.outputs, &[], meter)
    }
}

/// The negation of a node, if its terms overlap, and factoring leaves few literals more than once.
fn factored(old: &Network, node: usize, images: &[Wire], new: &mut Network) -> Option<Wire> {
    let children = old.children(node);
    if !TERMS.contains(&children.len()) || !children.clone().any(Wire::is_negated) {
        return None;
    }
    let mut opened = Vec::new();
    let term = |child: Wire| {
        let mut term = Wires::new();
        old.conjuncts(!child, &mut term, &mut opened);
        term.iter_mut().for_each(|it| *it = it.through(images));
        term
    };
    let terms: Vec<Wires> = children.map(term).collect();
    let mut literals = Vec::from_iter(terms.iter().flatten().copied());
    let all = literals.len();
    literals.sort_unstable();
    literals.dedup();
    let is_inner = |it: &Wire| old.children(node).all(|child| child != !*it);
    let is_nested = (opened.iter()).any(|it| old.children(it.gate()).len() > 0 && is_inner(it));
    if !is_nested || all == literals.len() {
        return None;
    }
    let (or, written) = new.sum_of_products(terms);
    (4 * written <= 5 * literals.len() && written < all).then_some(or)
}
