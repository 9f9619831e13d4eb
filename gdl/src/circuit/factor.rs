//! Takes the literals that the terms of an OR have in common out of them, the commonest first
//! (Brayton, "Factoring logic functions", 1987).

use rustc_hash::FxHashMap;

use super::Wire;
use super::network::{Network, Node, Wires};

/// Factoring goes this deep, to bound the stack.
const MAX_DEPTH: u8 = 48;

struct Factoring<'a> {
    network: &'a mut Network,
    /// Whether literals that come out together get a node, which others can then share.
    joins: bool,
    /// How many literals the result has.
    written: usize,
}

impl Network {
    /// Adds the wires whose AND is the OR of these normalised terms.
    pub fn factor(&mut self, terms: Vec<Wires>, factors: &mut Wires) {
        Factoring::new(self, false).factor(terms, MAX_DEPTH, factors);
    }

    /// The OR of terms that are taken apart into their last conjuncts, and how many of those it names.
    pub fn sum_of_products(&mut self, mut terms: Vec<Wires>) -> (Wire, usize) {
        terms.iter_mut().for_each(|term| self.normalize(term));
        terms.retain(|term| term.first() != Some(&Wire::FALSE));
        let (mut factoring, mut factors) = (Factoring::new(self, true), Wires::new());
        factoring.factor(terms, MAX_DEPTH, &mut factors);
        let written = factoring.written;
        (self.and(factors), written)
    }

    /// Adds the wires whose AND is this one to `last`, and the others that this shows to hold to
    /// `implied`. An AND of many fluents, such as "this cell is empty", stays whole.
    pub fn conjuncts(&self, wire: Wire, last: &mut Wires, implied: &mut Vec<Wire>) {
        // A chain that doubles at each level would take for ever.
        const MAX_OPENED: usize = 64;
        let (mut pending, mut opened) = (vec![wire], 0);
        while let Some(wire) = pending.pop() {
            let children = self.children(wire.gate());
            let is_fluent = |it: Wire| matches!(self.node(it.gate()), Node::Fluent(_));
            if wire.is_negated() || children.len() == 0 || opened == MAX_OPENED {
                last.push(wire);
            } else if children.len() > 2 && children.clone().all(is_fluent) {
                last.push(wire);
                implied.extend(children);
            } else {
                opened += 1;
                implied.push(wire);
                pending.extend(children);
            }
        }
    }
}

impl<'a> Factoring<'a> {
    fn new(network: &'a mut Network, joins: bool) -> Self {
        Factoring {
            network,
            joins,
            written: 0,
        }
    }

    fn factor(&mut self, mut terms: Vec<Wires>, depth: u8, factors: &mut Wires) {
        if terms.iter().any(Wires::is_empty) {
            return;
        }
        if let [only] = &terms[..] {
            self.written += only.len();
            return factors.extend_from_slice(only);
        }
        if depth == 0 || terms.iter().all(|term| term.len() == 1) {
            self.written += terms.iter().map(Wires::len).sum::<usize>();
            let terms: Wires = terms.into_iter().map(|it| self.network.and(it)).collect();
            return factors.push(self.network.or(terms));
        }
        let mut counts = FxHashMap::<Wire, usize>::default();
        (terms.iter().flatten()).for_each(|&wire| *counts.entry(wire).or_default() += 1);
        let is_common = |wire: &Wire| counts[wire] == terms.len();
        let common: Wires = terms[0].iter().copied().filter(is_common).collect();
        if !common.is_empty() {
            for term in &mut terms {
                term.retain(|wire| common.binary_search(wire).is_err());
            }
            self.written += common.len();
            if self.joins {
                factors.push(self.network.and(common));
            } else {
                factors.extend(common);
            }
            return self.factor(terms, depth - 1, factors);
        }
        let commonest = |term: &Wires| term.iter().copied().max_by_key(|it| (counts[it], !*it));
        let mut keyed = Vec::from_iter(terms.into_iter().map(|term| (commonest(&term), term)));
        keyed.sort_by_key(|&(key, _)| key);
        let mut branches = Wires::new();
        for group in keyed.chunk_by_mut(|a, b| a.0 == b.0) {
            let terms = group.iter_mut().map(|(_, term)| std::mem::take(term));
            let mut branch = Wires::new();
            self.factor(terms.collect(), depth - 1, &mut branch);
            branches.push(self.network.and(branch));
        }
        factors.push(self.network.or(branches));
    }
}
