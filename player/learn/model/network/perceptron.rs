//! A small network over the fluents, which is updated by the few that change (NNUE; Nasu 2018).
//!
//! The rows of the fluents that hold are summed. Each hidden unit is the product of two of those sums,
//! both clamped, so that it is a soft "and" and mostly 0. The values come from a second layer, which
//! reads only the units that are not 0. The policy gives each move one row over the hidden units.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;
use rand::{Rng, RngExt};

use super::Dimensions;
use super::difference::Change;
use super::matrix::{BLOCK, Block, Matrix, floats_mut};

/// The hidden units come in groups of so many blocks, which have one word of a mask.
pub const GROUP: usize = 4;
/// The blocks of the second layer.
pub const SECOND: usize = 2;
/// The second layer's slope below 0, which keeps its units alive.
pub const LEAK: f32 = 0.1;

/// A number for each weight of the network.
#[derive(Clone, Debug, PartialEq)]
pub struct Perceptron {
    /// A row for each fluent, and then the bias.
    pub first: Matrix,
    /// For each head, a row for each hidden unit and number, and then the bias.
    pub second: Matrix,
    /// For each head, a row for each output.
    pub value: Matrix,
    /// A row for each move.
    pub policy: Matrix,
}

/// The units in one state.
pub struct Units {
    /// In each group of blocks, the first half is multiplied by the second.
    pub sums: Vec<Block>,
    pub hidden: Vec<Block>,
    /// The hidden units that are not 0, as bits.
    pub firing: Vec<u64>,
    pub second: [Block; SECOND],
}

impl Perceptron {
    /// The rows and blocks of each layer, with so many hidden units: a multiple of 64.
    pub fn shapes(dimensions: &Dimensions, hidden: usize) -> [(usize, usize); 4] {
        [
            (dimensions.fluents + 1, 2 * hidden / BLOCK),
            (dimensions.heads * (hidden + dimensions.numbers + 1), SECOND),
            (dimensions.heads * dimensions.outputs, SECOND),
            (dimensions.moves, hidden / BLOCK),
        ]
    }

    pub fn weights(dimensions: &Dimensions, hidden: usize) -> usize {
        let sizes =
            Perceptron::shapes(dimensions, hidden).map(|(rows, width)| rows * width * BLOCK);
        sizes.iter().sum()
    }

    pub fn zeros(shapes: [(usize, usize); 4]) -> Perceptron {
        let [first, second, value, policy] = shapes.map(|(rows, width)| Matrix::zeros(rows, width));
        Perceptron {
            first,
            second,
            value,
            policy,
        }
    }

    /// One whose outputs are all 0, for states in which about so many fluents hold.
    pub fn new(
        dimensions: &Dimensions,
        hidden: usize,
        holding: usize,
        rng: &mut impl Rng,
    ) -> Perceptron {
        let mut new = Perceptron::zeros(Perceptron::shapes(dimensions, hidden));
        let mut scatter = |blocks: &mut [Block], most: f32| {
            floats_mut(blocks).for_each(|weight| *weight = rng.random_range(-most..most))
        };
        // Most sums start between the bounds of the clamp, where they have a gradient.
        scatter(&mut new.first.blocks, 0.5 / (holding.max(1) as f32).sqrt());
        scatter(&mut new.second.blocks, 0.3);
        floats_mut(new.first.row_mut(dimensions.fluents)).for_each(|bias| *bias = 0.25);
        new
    }

    /// The same layers, with every number 0.
    pub fn blank(&self) -> Perceptron {
        Perceptron::zeros(self.layers().map(|layer| (layer.rows(), layer.width)))
    }

    #[inline(always)]
    pub fn hidden(&self) -> usize {
        self.policy.width * BLOCK
    }

    pub fn layers(&self) -> [&Matrix; 4] {
        [&self.first, &self.second, &self.value, &self.policy]
    }

    pub fn layers_mut(&mut self) -> [&mut Matrix; 4] {
        [
            &mut self.first,
            &mut self.second,
            &mut self.value,
            &mut self.policy,
        ]
    }

    /// Moves each weight by a share of the way to another's.
    pub fn approach(&mut self, other: &Perceptron, share: f32) {
        for (own, other) in self.layers_mut().into_iter().zip(other.layers()) {
            own.approach(other, share);
        }
    }

    pub fn units(&self) -> Units {
        let blocks = self.policy.width;
        Units {
            sums: vec![Block::default(); 2 * blocks],
            hidden: vec![Block::default(); blocks],
            firing: vec![0; blocks / GROUP],
            second: Default::default(),
        }
    }

    /// Takes the hidden units on to another state.
    #[inline(always)]
    pub fn feed<S: Simd>(&self, simd: S, units: &mut Units, change: Change) {
        let (rows, groups) = (
            self.first.blocks.as_chunks::<{ 2 * GROUP }>().0,
            units.firing.len(),
        );
        let hidden = units.hidden.as_chunks_mut::<GROUP>().0;
        let sums = units.sums.as_chunks_mut::<{ 2 * GROUP }>().0;
        for (group, (sums, hidden)) in sums.iter_mut().zip(hidden).enumerate() {
            let start = if change.is_afresh {
                &rows[rows.len() - groups + group]
            } else {
                &*sums
            };
            let mut totals = [f32x16::splat(simd, 0.0); 2 * GROUP];
            for at in 0..2 * GROUP {
                totals[at] = start[at].load(simd);
            }
            for &fluent in change.added {
                let row = &rows[fluent as usize * groups + group];
                for at in 0..2 * GROUP {
                    totals[at] += row[at].load(simd);
                }
            }
            for &fluent in change.removed {
                let row = &rows[fluent as usize * groups + group];
                for at in 0..2 * GROUP {
                    totals[at] -= row[at].load(simd);
                }
            }
            let mut firing = 0;
            for at in 0..GROUP {
                sums[at].store(totals[at]);
                sums[at + GROUP].store(totals[at + GROUP]);
                let unit = clamp(totals[at]) * clamp(totals[at + GROUP]);
                hidden[at].store(unit);
                firing |= unit.simd_gt(0.0).to_bitmask() << (BLOCK * at);
            }
            units.firing[group] = firing;
        }
    }

    /// Works out the second layer from the hidden units.
    #[inline(always)]
    pub fn propagate<S: Simd>(&self, simd: S, units: &mut Units, head: usize, numbers: &[f32]) {
        let count = self.hidden() + numbers.len() + 1;
        let rows = &self.second.blocks.as_chunks::<SECOND>().0[head * count..][..count];
        let (of_hidden, rest) = rows.split_at(self.hidden());
        // Two sums take turns, so that no addition waits for the one before it.
        let mut idle = [f32x16::splat(simd, 0.0); SECOND];
        let mut due = idle;
        for at in 0..SECOND {
            due[at] = rows[count - 1][at].load(simd);
        }
        for (row, &number) in rest.iter().zip(numbers) {
            for at in 0..SECOND {
                idle[at] = row[at].load(simd).mul_add(number, idle[at]);
            }
        }
        let groups = of_hidden.as_chunks::<64>().0.iter();
        let hidden = units.hidden.as_chunks::<GROUP>().0;
        for ((rows, hidden), mut firing) in groups.zip(hidden).zip(units.firing.iter().copied()) {
            while firing != 0 {
                let unit = firing.trailing_zeros() as usize;
                firing &= firing - 1;
                let level = hidden[unit / BLOCK].0[unit % BLOCK];
                for at in 0..SECOND {
                    let sum = rows[unit][at].load(simd).mul_add(level, due[at]);
                    (due[at], idle[at]) = (idle[at], sum);
                }
            }
        }
        for at in 0..SECOND {
            let sum = due[at] + idle[at];
            units.second[at].store(sum.max(sum * LEAK));
        }
    }
}

#[inline(always)]
pub fn clamp<S: Simd>(sum: f32x16<S>) -> f32x16<S> {
    sum.max(0.0).min(1.0)
}
