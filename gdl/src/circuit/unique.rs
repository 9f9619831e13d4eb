//! Proves that at most one of some fluents ever holds, by induction over the steps.
//!
//! For each move, and each case of which of the fluents holds, three-valued logic shows that at most
//! one can hold next. The bits of a word are first the cases, and then the moves.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::logic::Logic;
use super::network::{Network, Node};
use super::phases::{Known, Phases, Ternary};
use crate::budget::{Compiling, Meter};
use crate::{Fluent, State};

/// The logic need only be right in states where at most one holds.
pub fn is_unique(
    logic: &Logic,
    rhythm: &Phases,
    initial: &State,
    group: &[usize],
    meter: &Meter,
) -> Compiling<bool> {
    let holds = |&&fluent: &&usize| initial.contains(Fluent::from_index(fluent));
    let mut is_proved = group.iter().filter(holds).count() <= 1;
    // A word's last bit is the case in which none holds.
    for cases in group.chunks(63) {
        for phase in &rhythm.phases {
            is_proved = is_proved && is_kept(logic, phase, group, cases, meter)?;
        }
    }
    Ok(is_proved)
}

fn is_kept(
    logic: &Logic,
    phase: &Known,
    group: &[usize],
    cases: &[usize],
    meter: &Meter,
) -> Compiling<bool> {
    let Logic { network, outputs } = logic;
    let mut fluents = Vec::from_iter(phase.iter().map(|&it| Ternary::of(it)));
    for &fluent in group {
        let holds = (cases.iter().position(|&it| it == fluent)).map_or(0, |case| 1 << case);
        let fails = !holds;
        fluents[fluent] = Ternary { holds, fails };
    }
    let mut values = Vec::with_capacity(network.len());
    for node in 0..network.len() {
        values.push(match network.node(node) {
            Node::Fluent(fluent) => fluents[fluent],
            Node::Feedback(_) | Node::Moves { .. } => Ternary::of(None),
            Node::False => Ternary::of(Some(false)),
            Node::And(_) => Ternary::all(network.children(node), &values),
        });
    }
    let legal = |action: &u32| Ternary::at(outputs.legal[*action as usize], &values).holds;
    let open = |all: &Vec<u32>| Vec::from_iter(all.iter().copied().filter(|it| legal(it) != 0));
    let mut moves = MoveBits::new(network, network.choices().iter().map(open).collect());

    let mut by_move = vec![Ternary::default(); network.len()];
    for case in (0..cases.len()).chain([63]) {
        meter.check(0)?;
        let sure = |node: usize| {
            let [holds, fails] = [values[node].holds, values[node].fails].map(|it| it >> case & 1);
            (holds != fails).then_some(holds == 1)
        };
        // Little is left open once the case is known, and most of that is in the fluent that holds.
        let holder = cases.get(case).copied();
        let parts = [false, true].map(|is_holder| {
            let fluents = group
                .iter()
                .filter(|&&it| is_holder == (Some(it) == holder));
            let next = Vec::from_iter(fluents.map(|&it| outputs.next[it]));
            let (mut nodes, mut pending) = (BTreeSet::new(), next.clone());
            while let Some(wire) = pending.pop() {
                if nodes.insert(wire.gate()) && sure(wire.gate()).is_none() {
                    pending.extend(network.children(wire.gate()));
                }
            }
            (next, nodes)
        });
        for word in 0..moves.tried().len().div_ceil(64) {
            let tried = moves.tried()[64 * word..].iter().zip(0..64);
            let legal: u64 = tried.map(|(it, bit)| (legal(it) >> case & 1) << bit).sum();
            let mut some = 0;
            for (next, nodes) in &parts {
                for &node in nodes {
                    by_move[node] = match (sure(node), network.node(node)) {
                        (None, Node::Moves { .. }) => moves.word(node, word),
                        (None, Node::And(_)) => Ternary::all(network.children(node), &by_move),
                        (value, _) => Ternary::of(value),
                    };
                }
                for holds in next.iter().map(|&it| Ternary::at(it, &by_move).holds) {
                    if some & holds != 0 {
                        return Ok(false);
                    }
                    some |= holds & legal;
                }
                if some == 0 {
                    break;
                }
            }
        }
    }
    Ok(true)
}

/// Sets of moves, with a bit for each move of the role that has most. Another's is known if it is forced.
struct MoveBits<'a> {
    network: &'a Network,
    /// For each role, the moves that may be legal.
    open: Vec<Vec<u32>>,
    mover: usize,
    sets: FxHashMap<usize, Vec<u64>>,
}

impl<'a> MoveBits<'a> {
    fn new(network: &'a Network, open: Vec<Vec<u32>>) -> Self {
        let mover = (0..open.len()).max_by_key(|&role| open[role].len());
        MoveBits {
            network,
            open,
            mover: mover.unwrap_or(0),
            sets: FxHashMap::default(),
        }
    }

    fn tried(&self) -> &[u32] {
        &self.open[self.mover]
    }

    fn word(&mut self, node: usize, word: usize) -> Ternary {
        let Node::Moves { role, moves } = self.network.node(node) else {
            return Ternary::of(None);
        };
        let open = &self.open[role];
        if role != self.mover {
            return Ternary::of((open.len() == 1).then(|| moves.binary_search(&open[0]).is_ok()));
        }
        let holds = self.sets.entry(node).or_insert_with(|| {
            let mut bits = vec![0; open.len().div_ceil(64)];
            let places = moves.iter().filter_map(|it| open.binary_search(it).ok());
            places.for_each(|at| bits[at / 64] |= 1 << (at % 64));
            bits
        })[word];
        let fails = !holds;
        Ternary { holds, fails }
    }
}
