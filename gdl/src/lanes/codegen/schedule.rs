//! Puts the instructions of a circuit in an order that keeps few values alive.
//!
//! The order is depth-first, the deepest input first. An instruction that is the last reader of a
//! value runs as soon as it can. A cycle becomes a loop, with all that it does not affect before it.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::cover::{Cut, count_uses};
use crate::circuit::{Gates, Op, Wire};

/// A recursive definition: its variables with their next values, and whether any of them grew.
pub struct Cycle {
    pub variables: Vec<(usize, Wire)>,
    pub changed: Wire,
}

impl Cycle {
    pub fn roots(&self) -> impl Iterator<Item = Wire> {
        self.variables
            .iter()
            .map(|&(_, update)| update)
            .chain([self.changed])
    }
}

pub enum Item {
    Gate(usize),
    BeginCycle(usize),
    EndCycle(usize),
}

/// `outputs` are cells with their new values, and `all_roots` those together with the cycles' own.
pub fn schedule(
    gates: &Gates,
    cuts: &[Cut],
    cycles: &[Cycle],
    outputs: &[(usize, Wire)],
    all_roots: &[Wire],
) -> Vec<Item> {
    let uses = count_uses(cuts, all_roots);
    let mut scheduler = Scheduler {
        gates,
        cuts,
        cycles,
        levels: gates.levels(),
        depths: vec![0; cuts.len()],
        done: gates
            .ops
            .iter()
            .map(|op| matches!(op, Op::False | Op::Input(_)))
            .collect(),
        readers: vec![(0, 0); cuts.len()],
        is_output: vec![false; cuts.len()],
        in_cycle: false,
        items: Vec::new(),
    };
    for gate in (0..cuts.len()).filter(|&gate| uses[gate] > 0) {
        for &leaf in cuts[gate].leaves() {
            scheduler.depths[gate] =
                scheduler.depths[gate].max(scheduler.depths[leaf as usize] + 1);
            let (count, ids) = &mut scheduler.readers[leaf as usize];
            (*count, *ids) = (*count + 1, *ids ^ gate as u32);
        }
    }
    // In rising order, each cycle finds those that it reads already done.
    for cycle in 0..cycles.len() {
        scheduler.emit_cycle(cycle);
    }
    // A cell that others have yet to read cannot be written, and its new value would wait in another.
    for &(_, root) in outputs {
        scheduler.is_output[root.gate()] = true;
    }
    for &(cell, root) in outputs {
        let is_wanted = |it: Wire| scheduler.readers[it.gate()].0 > 1;
        if !gates.find_input(cell).is_some_and(is_wanted) {
            scheduler.emit_cone(root.gate());
        }
    }
    (outputs.iter()).for_each(|(_, root)| scheduler.emit_cone(root.gate()));
    scheduler.items
}

struct Scheduler<'a> {
    gates: &'a Gates,
    cuts: &'a [Cut],
    cycles: &'a [Cycle],
    levels: Vec<u32>,
    depths: Vec<u32>,
    done: Vec<bool>,
    /// For each gate, how many readers have yet to run, and the XOR of their numbers.
    readers: Vec<(u32, u32)>,
    is_output: Vec<bool>,
    in_cycle: bool,
    items: Vec<Item>,
}

impl Scheduler<'_> {
    fn emit_cone(&mut self, root: usize) {
        let mut pending = vec![root];
        while let Some(&gate) = pending.last() {
            let missing = self.cuts[gate]
                .leaves()
                .iter()
                .map(|&leaf| leaf as usize)
                .filter(|&leaf| !self.done[leaf]);
            match missing.max_by_key(|&leaf| (self.depths[leaf], Reverse(leaf))) {
                Some(leaf) => pending.push(leaf),
                None => {
                    pending.pop();
                    self.emit(gate);
                }
            }
        }
    }

    fn emit(&mut self, gate: usize) {
        let mut ready: SmallVec<[usize; 8]> = SmallVec::from_slice(&[gate]);
        while let Some(gate) = ready.pop() {
            if std::mem::replace(&mut self.done[gate], true) {
                continue;
            }
            self.items.push(Item::Gate(gate));
            for &leaf in self.cuts[gate].leaves() {
                let (count, ids) = &mut self.readers[leaf as usize];
                (*count, *ids) = (*count - 1, *ids ^ gate as u32);
            }
            if !self.in_cycle {
                let touched = self.cuts[gate]
                    .leaves()
                    .iter()
                    .map(|&leaf| leaf as usize)
                    .chain([gate]);
                ready.extend(touched.filter_map(|value| self.last_reader(value)));
            }
        }
    }

    /// The one reader that a value has left, if that can run now and adds no value to those kept.
    fn last_reader(&self, value: usize) -> Option<usize> {
        let (1, reader) = self.readers[value] else {
            return None;
        };
        let can_run = self.cuts[reader as usize]
            .leaves()
            .iter()
            .all(|&leaf| self.done[leaf as usize]);
        let frees =
            self.is_output[reader as usize] || !matches!(self.gates.ops[value], Op::Input(_));
        (can_run && frees).then_some(reader as usize)
    }

    fn emit_cycle(&mut self, at: usize) {
        let cycle = &self.cycles[at];
        let level = self.levels[cycle.variables[0].0];
        let mut seen = rustc_hash::FxHashSet::default();
        let mut pending: Vec<usize> = cycle.roots().map(Wire::gate).collect();
        pending.reverse();
        while let Some(gate) = pending.pop() {
            if self.levels[gate] < level {
                self.emit_cone(gate);
            } else if seen.insert(gate) {
                pending.extend(self.cuts[gate].leaves().iter().map(|&leaf| leaf as usize));
            }
        }
        self.items.push(Item::BeginCycle(at));
        self.in_cycle = true;
        cycle
            .variables
            .iter()
            .for_each(|&(variable, _)| self.done[variable] = true);
        cycle.roots().for_each(|root| self.emit_cone(root.gate()));
        self.in_cycle = false;
        self.items.push(Item::EndCycle(at));
    }
}
