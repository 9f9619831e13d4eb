//! Covers two-input gates with the instructions of the target, which may have three inputs.
//!
//! This is cut-based technology mapping by area flow (Mishchenko, Chatterjee and Brayton,
//! "Improvements to technology mapping for LUT-based FPGAs", 2007).

use crate::circuit::{Gates, Op, Wire};

/// The cuts kept for each gate, beside the gate itself.
const KEPT: usize = 4;

/// With more gates than this, one round of refining has to do.
const LARGE: usize = 200_000;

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

    #[inline]
    fn union(self, other: Cut) -> Option<Cut> {
        let [mut a, mut b, mut c] = self.0;
        for leaf in other.0 {
            if leaf == 0 || leaf == a || leaf == b || leaf == c {
                continue;
            } else if c != 0 {
                return None;
            }
            [a, b, c] = if leaf < a {
                [leaf, a, b]
            } else if b == 0 || leaf < b {
                [a, leaf, b]
            } else {
                [a, b, leaf]
            };
        }
        Some(Cut([a, b, c]))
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
    for _ in 0..if gates.ops.len() < LARGE { 2 } else { 1 } {
        let uses = count_uses(&best, roots);
        fanouts
            .iter_mut()
            .zip(uses)
            .for_each(|(fanout, uses)| *fanout = (*fanout + 2.0 * uses as f32) / 3.0);
        let mut flows = vec![0.0; best.len()];
        for (gate, cuts) in cuts.iter().enumerate() {
            let scored = kept(cuts).map(|cut| (flow(cut, &flows), cut));
            if let Some((flow, cut)) = scored.min_by(|a, b| a.0.total_cmp(&b.0)) {
                (best[gate], flows[gate]) = (cut, share(flow, fanouts[gate]));
            }
        }
    }
    best
}

/// The instructions that a cut costs, with a share of those that others use too.
fn flow(cut: Cut, flows: &[f32]) -> f32 {
    1.0 + cut.0.iter().map(|&leaf| flows[leaf as usize]).sum::<f32>()
}

/// What a value costs each of its readers. One with several is likely to pass through memory.
fn share(flow: f32, fanout: f32) -> f32 {
    const SPILL: f32 = 0.3;
    if fanout > 1.5 {
        (flow + SPILL) / fanout
    } else {
        flow / fanout.max(1.0)
    }
}

/// The best few cuts of each gate that is used. The very best goes to `best`.
fn enumerate(gates: &Gates, fanouts: &[f32], best: &mut [Cut]) -> Vec<[Cut; KEPT]> {
    let mut cuts = vec![[Cut::default(); KEPT]; best.len()];
    let mut flows = vec![0.0; best.len()];
    for gate in (0..best.len()).filter(|&gate| fanouts[gate] > 0.0) {
        let (Op::And(a, b) | Op::Xor(a, b)) = gates.ops[gate] else {
            continue;
        };
        let mut found = [(f32::INFINITY, Cut::default()); KEPT];
        let (lefts, rights) = (&cuts[a.gate()], &cuts[b.gate()]);
        for left in std::iter::once(Cut::of(a.gate())).chain(kept(lefts)) {
            keep(&mut found, left.union(Cut::of(b.gate())), &flows);
            kept(rights).for_each(|right| keep(&mut found, left.union(right), &flows));
        }
        cuts[gate] = found.map(|(_, cut)| cut);
        (best[gate], flows[gate]) = (found[0].1, share(flow(found[0].1, &flows), fanouts[gate]));
    }
    cuts
}

#[inline]
fn kept(cuts: &[Cut; KEPT]) -> impl Iterator<Item = Cut> {
    cuts.iter().copied().take_while(|cut| cut.0[0] != 0)
}

/// Ranks a cut among the best. Of equals the smaller is better, because it leaves room to grow.
#[inline]
fn keep(found: &mut [(f32, Cut); KEPT], cut: Option<Cut>, flows: &[f32]) {
    let Some(cut) = cut.filter(|cut| found.iter().all(|(_, other)| other != cut)) else {
        return;
    };
    let mut entry = (
        flow(cut, flows) + if cut.0[2] == 0 { 0.0 } else { 0.001 },
        cut,
    );
    for other in found {
        if entry.0 < other.0 {
            std::mem::swap(other, &mut entry);
        }
    }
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
