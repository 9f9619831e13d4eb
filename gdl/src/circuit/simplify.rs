//! Rebuilds a network smaller: known fluents fold away, nested gates flatten, and the literals that
//! the terms of an OR have in common are factored out.

use super::Wire;
use super::logic::{Logic, Outputs};
use super::network::{Network, Node, Wires};
use crate::budget::{Compiling, Meter};

/// Gates flatten through at most this many levels, to bound the stack.
const MAX_NESTING: u8 = 48;

/// The logic of these outputs, in the states where each fluent has its `known` value.
pub fn simplify(
    network: &Network,
    outputs: &Outputs,
    known: &[Option<bool>],
    meter: &Meter,
) -> Compiling<Logic> {
    simplify_with(network, outputs, known, &mut [], meter)
}

/// The same, where some wires hold too.
pub fn simplify_assuming(
    network: &Network,
    outputs: &Outputs,
    known: &[Option<bool>],
    holding: &[Wire],
    meter: &Meter,
) -> Compiling<Logic> {
    let mut rewriter = Rewriter::new(network, outputs, known);
    for wire in holding {
        rewriter.inlined[wire.gate()] = false;
        rewriter.images[wire.gate()] = Some(Wire::TRUE.negated_if(wire.is_negated()));
    }
    rewriter.run(outputs, &mut [], meter)
}

/// The same, and carries `extra` wires over without letting them stand in the way of the outputs.
pub fn simplify_with(
    network: &Network,
    outputs: &Outputs,
    known: &[Option<bool>],
    extra: &mut [Wire],
    meter: &Meter,
) -> Compiling<Logic> {
    Rewriter::new(network, outputs, known).run(outputs, extra, meter)
}

impl Logic {
    /// Simplifies once more, if that is worth its time. What the constants have left with a
    /// single user only flattens now.
    pub fn polished(self, known: &[Option<bool>], meter: &Meter) -> Compiling<Logic> {
        if self.network.is_huge() {
            Ok(self)
        } else {
            simplify(&self.network, &self.outputs, known, meter)
        }
    }
}

struct Rewriter<'a> {
    old: &'a Network,
    new: Network,
    known: &'a [Option<bool>],
    /// The AND nodes with a single user, which takes them apart.
    inlined: Vec<bool>,
    images: Vec<Option<Wire>>,
}

impl<'a> Rewriter<'a> {
    fn new(old: &'a Network, outputs: &Outputs, known: &'a [Option<bool>]) -> Self {
        let mut uses = old.count_uses(outputs.wires());
        outputs
            .wires()
            .chain(old.feedback.iter().map(|variable| variable.update))
            // These keep a node of their own, also where only the extra wires reach them.
            .for_each(|wire| uses[wire.gate()] += 2);
        let mut nesting = vec![0; old.len()];
        for node in (0..old.len()).filter(|&node| uses[node] == 1) {
            let below = old.children(node).map(|child| nesting[child.gate()]).max();
            nesting[node] = below.map_or(0, |below| (below + 1) % MAX_NESTING);
        }
        let mut new = Network::new(old.choices().to_vec(), old.move_count());
        new.feedback = old.blank_feedback();
        let inlined = nesting.into_iter().map(|nesting| nesting > 0).collect();
        Rewriter {
            old,
            new,
            known,
            inlined,
            images: vec![None; old.len()],
        }
    }

    fn run(mut self, outputs: &Outputs, extra: &mut [Wire], meter: &Meter) -> Compiling<Logic> {
        self.rewrite(outputs.legal.iter().copied(), meter)?;
        let legal: Vec<Wire> = outputs.legal.iter().map(|&wire| self.image(wire)).collect();
        self.new.restrict_to_legal(&legal);
        self.rewrite(outputs.wires(), meter)?;
        let outputs = outputs.map(|wire| self.image(wire));

        extra
            .iter()
            .for_each(|wire| self.inlined[wire.gate()] = false);
        self.rewrite(extra.iter().copied(), meter)?;
        extra.iter_mut().for_each(|wire| *wire = self.image(*wire));
        Ok(Logic {
            network: self.new,
            outputs,
        })
    }

    fn image(&self, wire: Wire) -> Wire {
        self.images[wire.gate()]
            .expect("a node is rewritten before its users")
            .negated_if(wire.is_negated())
    }

    fn rewrite(&mut self, roots: impl Iterator<Item = Wire>, meter: &Meter) -> Compiling<()> {
        let uses = self.old.count_uses(roots);
        let mut variables = Vec::new();
        for node in (0..uses.len()).filter(|&node| uses[node] > 0) {
            meter.tick()?;
            if self.inlined[node] || self.images[node].is_some() {
                continue;
            }
            self.images[node] = Some(match self.old.node(node) {
                Node::False => Wire::FALSE,
                Node::Fluent(fluent) => match self.known.get(fluent) {
                    Some(&Some(value)) => Wire::FALSE.negated_if(value),
                    _ => self.new.fluent(fluent),
                },
                Node::Feedback(variable) => {
                    variables.push(variable);
                    self.new.feedback_leaf(variable)
                }
                Node::Moves { role, moves } => self.new.moves(role, moves),
                Node::And(_) => self.gate(node),
            });
        }
        for variable in variables {
            self.new.feedback[variable].update = self.image(self.old.feedback[variable].update);
        }
        Ok(())
    }

    /// An AND node is the negation of an OR, and it is as an OR that it can be factored.
    fn gate(&mut self, node: usize) -> Wire {
        let mut factors = Wires::new();
        self.factor_node(node, &mut factors);
        !self.new.and(factors)
    }

    /// Adds the factors of the node's negation.
    fn factor_node(&mut self, node: usize, factors: &mut Wires) {
        let mut terms = Vec::new();
        self.collect_terms(node, &mut terms);
        self.new.factor(terms, factors);
    }

    /// Adds the conjunctions whose OR is the node's negation.
    fn collect_terms(&mut self, node: usize, terms: &mut Vec<Wires>) {
        for child in self.old.children(node) {
            if self.inlined[child.gate()] && !child.is_negated() {
                self.collect_terms(child.gate(), terms);
                continue;
            }
            let mut term = Wires::new();
            self.collect_factors(!child, &mut term);
            self.new.normalize(&mut term);
            if term.first() != Some(&Wire::FALSE) {
                terms.push(term);
            }
        }
    }

    /// Adds the wires whose AND is this one.
    fn collect_factors(&mut self, wire: Wire, factors: &mut Wires) {
        if !self.inlined[wire.gate()] {
            factors.push(self.image(wire));
        } else if wire.is_negated() {
            self.factor_node(wire.gate(), factors);
        } else {
            self.old
                .children(wire.gate())
                .for_each(|child| self.collect_factors(child, factors));
        }
    }
}
