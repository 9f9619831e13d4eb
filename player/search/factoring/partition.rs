//! Splits the fluents into games that the circuit keeps apart, but for the goals and the end.
//!
//! Fluents that act on each other belong together. So do those that meet in a condition of the goals,
//! such as a line. These conditions are taken from the narrowest up, until only those are left that
//! span everything, such as "one of the boards has a line".

use std::collections::BTreeSet;
use std::hash::BuildHasher;

use alphorn_gdl::{Circuit, Fluent, Game, Gate, Move, State, Wire};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::simulation::states::union;

/// A larger circuit is not looked at.
const MAX_GATES: usize = 200_000;
const MAX_FLUENTS: usize = 4096;
/// A game has at least this many fluents, and a tenth of them all.
const MIN_FLUENTS: usize = 8;
/// The goals may ask a game at most this many different questions, and one for three of its fluents.
const MAX_INTERFACE: usize = 16;

/// The fluents of each game, if there seem to be several. The `shared` ones belong to none, and each
/// pair of `bonds` to one.
///
/// With `whole_moves`, all that makes one move legal belongs together. That is wrong for a move that
/// is made in several games at once.
pub(super) fn partition(
    game: &Game,
    shared: &State,
    bonds: &[[Fluent; 2]],
    whole_moves: bool,
) -> Option<Vec<State>> {
    let circuit = game.circuit()?;
    if circuit.gates().len() > MAX_GATES || game.fluent_count() > MAX_FLUENTS {
        return None;
    }
    let fluents: Vec<Fluent> = (0..game.fluent_count())
        .map(Fluent::from_index)
        .filter(|&fluent| !shared.contains(fluent))
        .collect();
    let moves = (0..game.move_count()).filter(|_| whole_moves);
    let legal = moves.map(|action| circuit.legal(Move::from_index(action)));
    let mut classes = interacting(circuit, &fluents, legal);
    for &[a, b] in bonds {
        classes.union(gate_of(a), gate_of(b));
    }
    let goals = Goals::new(game, circuit);
    let spans = goals.spans(&split(&classes, &fluents));
    // Grounding leaves some fluents that no match reaches, so the games need not cover quite all.
    let (mut best, mut covered) = (None, fluents.len() * 3 / 4);
    for level in spans.chunk_by(|a, b| size(a) == size(b)) {
        let mut parts = split(&classes, &fluents);
        parts.retain(|part| size(part) >= MIN_FLUENTS.max(fluents.len() / 10));
        let covering = parts.iter().map(size).sum();
        if covering > covered && parts.len() == 1 {
            break;
        } else if covering > covered && goals.keep_apart(&parts) {
            (best, covered) = (Some(parts), covering);
        }
        for span in level {
            for (a, b) in span.fluents().zip(span.fluents().skip(1)) {
                classes.union(gate_of(a), gate_of(b));
            }
        }
    }
    best
}

fn size(fluents: &State) -> usize {
    fluents
        .words()
        .iter()
        .map(|word| word.count_ones() as usize)
        .sum()
}

fn gate_of(fluent: Fluent) -> usize {
    1 + fluent.index()
}

/// The conjunctions below some wires with their inputs, from the bottom up.
fn ands_below(circuit: &Circuit, roots: impl Iterator<Item = Wire>) -> Vec<(usize, [Wire; 2])> {
    let (mut is_below, mut ands) = (vec![false; circuit.gates().len()], Vec::new());
    roots.for_each(|root| is_below[root.gate()] = true);
    for (index, &gate) in circuit.gates().iter().enumerate().rev() {
        if let (Gate::And(left, right), true) = (gate, is_below[index]) {
            (is_below[left.gate()], is_below[right.gate()]) = (true, true);
            ands.push((index, [left, right]));
        }
    }
    ands.reverse();
    ands
}

/// Classes of gates. Each of the fluents is with those that its successor condition reads, and
/// those that one of the `others` reads are together.
fn interacting(
    circuit: &Circuit,
    fluents: &[Fluent],
    others: impl Iterator<Item = Wire>,
) -> UnionFind<usize> {
    let successors = fluents.iter().map(|&fluent| circuit.next(fluent));

    let mut classes = UnionFind::new(circuit.gates().len());
    let mut reads_fluent = vec![false; circuit.gates().len()];
    fluents
        .iter()
        .for_each(|&fluent| reads_fluent[gate_of(fluent)] = true);
    for (gate, inputs) in ands_below(circuit, successors.chain(others)) {
        for input in inputs.map(Wire::gate) {
            if reads_fluent[input] {
                reads_fluent[gate] = true;
                classes.union(gate, input);
            }
        }
    }
    for &fluent in fluents {
        if reads_fluent[circuit.next(fluent).gate()] {
            classes.union(gate_of(fluent), circuit.next(fluent).gate());
        }
    }
    classes
}

fn split(classes: &UnionFind<usize>, fluents: &[Fluent]) -> Vec<State> {
    let mut parts: FxHashMap<usize, State> = FxHashMap::default();
    for &fluent in fluents {
        parts
            .entry(classes.find(gate_of(fluent)))
            .or_default()
            .insert(fluent);
    }
    let mut parts: Vec<State> = parts.into_values().collect();
    parts.sort();
    parts
}

/// The gates below the goals and the end.
struct Goals {
    gates: usize,
    ands: Vec<(usize, [Wire; 2])>,
    /// The gates that top a wide conjunction. The grouping of those inside one means nothing.
    conditions: Vec<usize>,
}

impl Goals {
    fn new(game: &Game, circuit: &Circuit) -> Goals {
        let goals = game.roles().flat_map(|role| circuit.goals(role));
        let roots = goals.map(|goal| goal.1).chain([circuit.terminal()]);
        let ands = ands_below(circuit, roots.clone());
        let negated = ands
            .iter()
            .flat_map(|and| and.1)
            .filter(|input| input.is_negated());
        let mut conditions: Vec<usize> = roots.chain(negated).map(Wire::gate).collect();
        conditions.sort_unstable();
        conditions.dedup();
        Goals {
            gates: circuit.gates().len(),
            ands,
            conditions,
        }
    }

    /// For each condition, all fluents of the parts that it reads. The smallest sets come first.
    fn spans(&self, parts: &[State]) -> Vec<State> {
        let mut spans = vec![State::default(); self.gates];
        for part in parts {
            part.fluents()
                .for_each(|fluent| spans[gate_of(fluent)] = part.clone());
        }
        for &(gate, [left, right]) in &self.ands {
            spans[gate] = union(&spans[left.gate()], &spans[right.gate()]);
        }
        let span = |&gate: &usize| (size(&spans[gate]), spans[gate].clone());
        let spans: BTreeSet<_> = self.conditions.iter().map(span).collect();
        spans.into_iter().map(|(_, span)| span).collect()
    }

    /// Whether each condition reads one part or all, and those that read all ask little of each.
    /// Lines across the columns of one board pass neither test.
    fn keep_apart(&self, parts: &[State]) -> bool {
        let mut reads = vec![0u32; self.gates];
        for (number, part) in parts.iter().enumerate() {
            part.fluents()
                .for_each(|fluent| reads[gate_of(fluent)] = 1 << number);
        }
        for &(gate, [left, right]) in &self.ands {
            reads[gate] = reads[left.gate()] | reads[right.gate()];
        }
        let joining = || {
            self.conditions
                .iter()
                .filter(|&&gate| reads[gate].count_ones() > 1)
        };
        let asks_little = |part: usize| {
            // For each gate, a hash of its conjuncts that read this part alone.
            let mut questions = vec![0u64; self.gates];
            for &(gate, inputs) in &self.ands {
                let asked = inputs.map(|input| match reads[input.gate()] {
                    only if only == 1 << part => FxBuildHasher.hash_one(input),
                    _ if input.is_negated() => 0,
                    _ => questions[input.gate()],
                });
                questions[gate] = asked[0].wrapping_add(asked[1]);
            }
            let distinct: FxHashSet<u64> = joining().map(|&gate| questions[gate]).collect();
            distinct.len() <= MAX_INTERFACE.min(size(&parts[part]) / 3)
        };
        joining().all(|&gate| reads[gate].count_ones() as usize == parts.len())
            && (0..parts.len()).all(asks_little)
    }
}
