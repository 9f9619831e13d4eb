//! Covers two-input gates with the instructions of the target, which may have three inputs.
//!
//! This is cut-based technology mapping by area flow (Mishchenko, Chatterjee and Brayton,
//! "Improvements to technology mapping for LUT-based FPGAs", 2007).

use smallvec::SmallVec;

use crate::circuit::{Gates, Op, Wire};

/// The cuts kept for each gate, beside the gate itself.
const KEPT: usize = 5;

/// Up to three gates that determine another, in rising order. Gate 0 marks an empty place.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Cut([u32; 3]);

impl Cut {
    pub fn of(gate: usize) -> Cut {
        Cut([gate as u32, 0, 0])
    }

    pub fn leaves(&self) -> &[u32] {
        &self.0[..self.0.iter().filter(|&&leaf| leaf != 0).count()]
    }

    fn union(mut self, other: Cut, limit: usize) -> Option<Cut> {
        let mut len = self.leaves().len();
        for &leaf in other.leaves() {
            if !self.0.contains(&leaf) {
                *self.0[..limit].get_mut(len)? = leaf;
                len += 1;
            }
        }
        self.0[..len].sort_unstable();
        Some(self)
    }
}

/// For each gate, the inputs of its instruction: at most `arity`. An input of the circuit has none.
pub fn cover(gates: &Gates, roots: &[Wire], arity: usize) -> Vec<Cut> {
    let direct = |op: &Op| match *op {
        Op::And(a, b) | Op::Xor(a, b) => Cut([a.gate() as u32, b.gate() as u32, 0]),
        _ => Cut::default(),
    };
    let mut best: Vec<Cut> = gates.ops.iter().map(direct).collect();
    if arity == 2 {
        return best;
    }
    let mut fanouts: Vec<f32> = count_uses(&best, roots)
        .into_iter()
        .map(|uses| uses as f32)
        .collect();
    let cuts = enumerate(gates, &fanouts, &mut best);
    for _ in 0..2 {
        let uses = count_uses(&best, roots);
        fanouts
            .iter_mut()
            .zip(uses)
            .for_each(|(fanout, uses)| *fanout = (*fanout + 2.0 * uses as f32) / 3.0);
        let mut flows = vec![0.0; best.len()];
        for (gate, cuts) in cuts.iter().enumerate() {
            let scored = cuts
                .iter()
                .take_while(|cut| **cut != Cut::default())
                .map(|&cut| (flow(cut, &flows), cut));
            if let Some((flow, cut)) = scored.min_by(|a, b| a.0.total_cmp(&b.0)) {
                (best[gate], flows[gate]) = (cut, flow / fanouts[gate].max(1.0));
            }
        }
    }
    best
}

/// The instructions that a cut costs, with a share of those that others use too.
fn flow(cut: Cut, flows: &[f32]) -> f32 {
    1.0 + cut.0.iter().map(|&leaf| flows[leaf as usize]).sum::<f32>()
}

/// The best few cuts of each gate that is used. The very best goes to `best`.
fn enumerate(gates: &Gates, fanouts: &[f32], best: &mut [Cut]) -> Vec<[Cut; KEPT]> {
    let mut cuts = vec![[Cut::default(); KEPT]; best.len()];
    let mut flows = vec![0.0; best.len()];
    for gate in (0..best.len()).filter(|&gate| fanouts[gate] > 0.0) {
        let (Op::And(a, b) | Op::Xor(a, b)) = gates.ops[gate] else {
            continue;
        };
        let of = |wire: Wire| {
            let own = cuts[wire.gate()]
                .into_iter()
                .take_while(|cut| *cut != Cut::default());
            std::iter::once(Cut::of(wire.gate())).chain(own)
        };
        let mut found: SmallVec<[(f32, Cut); 16]> = SmallVec::new();
        for cut in of(a).flat_map(|left| of(b).filter_map(move |right| left.union(right, 3))) {
            if found.iter().all(|&(_, other)| other != cut) {
                found.push((flow(cut, &flows), cut));
            }
        }
        // Among equals a smaller cut is better, because it leaves room to grow.
        found.sort_by(|x, y| {
            x.0.total_cmp(&y.0)
                .then(x.1.leaves().len().cmp(&y.1.leaves().len()))
        });
        cuts[gate]
            .iter_mut()
            .zip(&found)
            .for_each(|(kept, &(_, cut))| *kept = cut);
        (best[gate], flows[gate]) = (found[0].1, found[0].0 / fanouts[gate]);
    }
    cuts
}

/// How many roots and instructions that the roots need read each gate.
pub fn count_uses(cuts: &[Cut], roots: &[Wire]) -> Vec<u32> {
    let mut uses = vec![0; cuts.len()];
    roots.iter().for_each(|root| uses[root.gate()] += 1);
    for gate in (0..cuts.len()).rev() {
        if uses[gate] > 0 {
            cuts[gate]
                .leaves()
                .iter()
                .for_each(|&leaf| uses[leaf as usize] += 1);
        }
    }
    uses
}
