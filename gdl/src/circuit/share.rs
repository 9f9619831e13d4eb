//! Finds the parts that wide AND gates have in common, so that each is computed once.
//!
//! A gate here is a sorted list of inputs, and a leaf is one with none.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::Wire;
use super::network::Wires;
use crate::budget::{Compiling, Meter};

/// Gates up to this width are searched for common pairs, and wider ones for common ranges.
const NARROW: usize = 12;
const PAIR_ROUNDS: usize = 3;
/// The most gates tried as a part of a wide one, for each of its inputs.
const CANDIDATES: usize = 24;

/// Makes gates of the pairs and ranges of inputs that gates have in common, and appends them.
pub fn extract_parts(gates: &mut Vec<Wires>, meter: &Meter) -> Compiling<()> {
    let mut parts = Parts {
        gates,
        known: FxHashMap::default(),
    };
    for _ in 0..PAIR_ROUNDS {
        meter.check(0)?;
        if !parts.extract_pairs() {
            break;
        }
    }
    for gate in 0..parts.gates.len() {
        meter.tick()?;
        if parts.gates[gate].len() > NARROW {
            let inputs = std::mem::take(&mut parts.gates[gate]);
            parts.gates[gate] = Wires::from_slice(&[parts.range(&inputs)]);
        }
    }
    Ok(())
}

/// Lets a gate use the smaller gates whose inputs are among its own.
pub fn reuse_subsets(gates: &mut [Wires], meter: &Meter) -> Compiling<()> {
    let mut occurrences = vec![0u32; 2 * gates.len()];
    gates
        .iter()
        .flatten()
        .for_each(|wire| occurrences[wire.0 as usize] += 1);
    // A gate is filed under its rarest input, and only if another gate has that input too.
    let mut filed = FxHashMap::<Wire, Vec<usize>>::default();
    for (gate, inputs) in gates
        .iter()
        .enumerate()
        .filter(|(_, inputs)| inputs.len() > 2)
    {
        let rarest = inputs
            .iter()
            .min_by_key(|wire| occurrences[wire.0 as usize]);
        if let Some(&wire) = rarest.filter(|wire| occurrences[wire.0 as usize] > 1) {
            filed.entry(wire).or_default().push(gate);
        }
    }
    filed
        .values_mut()
        .for_each(|candidates| candidates.sort_by_key(|&gate| gates[gate].len()));

    // The widest go first, so that the candidates are still as they were.
    let mut order: Vec<usize> = (0..gates.len())
        .filter(|&gate| gates[gate].len() > 3)
        .collect();
    order.sort_by_key(|&gate| Reverse(gates[gate].len()));
    let widths: Vec<usize> = gates.iter().map(Wires::len).collect();
    let mut member = vec![usize::MAX; occurrences.len()];
    let mut covered = member.clone();
    for gate in order {
        let mut inputs = std::mem::take(&mut gates[gate]);
        let mut candidates = Vec::new();
        for wire in &inputs {
            meter.tick()?;
            member[wire.0 as usize] = gate;
            let filed = filed.get(wire).map_or(&[][..], Vec::as_slice);
            let smaller = filed.partition_point(|&other| widths[other] < widths[gate]);
            candidates.extend(&filed[smaller.saturating_sub(CANDIDATES)..smaller]);
        }
        candidates.sort_by_key(|&other: &usize| Reverse(widths[other]));
        let mut used = Wires::new();
        for other in candidates {
            let part = &gates[other];
            let is_subset = part.iter().all(|wire| member[wire.0 as usize] == gate);
            if is_subset
                && part
                    .iter()
                    .filter(|wire| covered[wire.0 as usize] != gate)
                    .count()
                    > 1
            {
                part.iter().for_each(|wire| covered[wire.0 as usize] = gate);
                used.push(Wire::of(other));
            }
        }
        inputs.retain(|wire| covered[wire.0 as usize] != gate);
        inputs.extend(used);
        inputs.sort_unstable();
        inputs.dedup();
        gates[gate] = inputs;
    }
    Ok(())
}

struct Parts<'a> {
    gates: &'a mut Vec<Wires>,
    known: FxHashMap<(Wire, Wire), Wire>,
}

fn pairs(inputs: &[Wire]) -> impl Iterator<Item = (Wire, Wire)> {
    (0..inputs.len()).flat_map(move |first| {
        inputs[first + 1..]
            .iter()
            .map(move |&second| (inputs[first], second))
    })
}

impl Parts<'_> {
    fn pair(&mut self, a: Wire, b: Wire) -> Wire {
        *self.known.entry((a, b)).or_insert_with(|| {
            self.gates.push(Wires::from_slice(&[a, b]));
            Wire::of(self.gates.len() - 1)
        })
    }

    /// Replaces the commonest pairs of each narrow gate, and tells whether there were any.
    fn extract_pairs(&mut self) -> bool {
        let narrow: Vec<usize> = (0..self.gates.len())
            .filter(|&gate| (2..=NARROW).contains(&self.gates[gate].len()))
            .collect();
        let mut occurrences = vec![0u32; 2 * self.gates.len()];
        narrow
            .iter()
            .flat_map(|&gate| &self.gates[gate])
            .for_each(|wire| occurrences[wire.0 as usize] += 1);
        let repeated = |inputs: &Wires| -> Wires {
            inputs
                .iter()
                .copied()
                .filter(|wire| occurrences[wire.0 as usize] > 1)
                .collect()
        };
        let mut counts = FxHashMap::<(Wire, Wire), u32>::default();
        for &gate in &narrow {
            pairs(&repeated(&self.gates[gate]))
                .for_each(|pair| *counts.entry(pair).or_default() += 1);
            if let [a, b] = self.gates[gate][..] {
                self.known.entry((a, b)).or_insert(Wire::of(gate));
            }
        }
        let mut found = false;
        for gate in narrow {
            if self.gates[gate].len() == 2 {
                continue;
            }
            let inputs = repeated(&self.gates[gate]);
            let mut common: Vec<_> = pairs(&inputs)
                .map(|pair| (Reverse(counts[&pair]), pair))
                .filter(|(count, _)| count.0 > 1)
                .collect();
            common.sort_unstable();
            for (_, (a, b)) in common {
                if self.gates[gate].len() > 2
                    && self.gates[gate].contains(&a)
                    && self.gates[gate].contains(&b)
                {
                    let part = self.pair(a, b);
                    self.gates[gate].retain(|wire| ![a, b, part].contains(wire));
                    self.gates[gate].push(part);
                    found = true;
                }
            }
            self.gates[gate].sort_unstable();
        }
        found
    }

    /// The AND of sorted inputs as a tree that splits where their numbers first differ. Gates with
    /// the same inputs in a range of numbers get the same subtree.
    fn range(&mut self, inputs: &[Wire]) -> Wire {
        let (first, last) = (inputs[0], inputs[inputs.len() - 1]);
        if first == last {
            return first;
        }
        let bit = 1 << (first.0 ^ last.0).ilog2();
        let (low, high) = inputs.split_at(inputs.partition_point(|wire| wire.0 & bit == 0));
        let (low, high) = (self.range(low), self.range(high));
        self.pair(low.min(high), low.max(high))
    }
}
