//! Backpropagation: the gradient of the cross-entropy of the values and of the policy.

use alphorn_gdl::Move;
use fearless_simd::f32x16;
use fearless_simd::prelude::*;
use smallvec::SmallVec;

use crate::learn::model::network::difference::Change;
use crate::learn::model::network::matrix::{BLOCK, Block, add_scaled, dot};
use crate::learn::model::network::perceptron::{GROUP, LEAK, Perceptron, SECOND, Units, clamp};
use crate::learn::model::network::{ScalarInputs, Values, logistic, softmax};

/// The weight of the policy's loss in the hidden units, against that of the values.
const POLICY_WEIGHT: f32 = 0.3;

/// Some moves of one player, each with the probability that it should have among them.
pub type Preferences = SmallVec<[(Move, f32); 8]>;

/// What a perceptron should say in a state.
#[derive(Default)]
pub struct Lesson {
    pub fluents: Vec<u32>,
    pub head: usize,
    pub numbers: ScalarInputs,
    /// What the tuples add to each logit.
    pub offsets: Values,
    pub values: Values,
    pub preferences: Preferences,
}

/// The direction in which the loss of some lessons falls.
pub struct Gradient {
    pub sums: Perceptron,
    /// For each layer, the rows that may not be 0.
    pub touched: [Vec<bool>; 4],
    units: Units,
    /// The errors of the hidden units, and of their sums.
    of_hidden: Vec<Block>,
    of_sums: Vec<Block>,
    shares: Vec<f32>,
}

impl Gradient {
    pub fn new(perceptron: &Perceptron) -> Gradient {
        let units = perceptron.units();
        Gradient {
            sums: perceptron.blank(),
            touched: perceptron.layers().map(|layer| vec![false; layer.rows()]),
            of_hidden: units.hidden.clone(),
            of_sums: units.sums.clone(),
            units,
            shares: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, perceptron: &Perceptron, lesson: &Lesson) {
        perceptron.feed(simd, &mut self.units, Change::afresh(&lesson.fluents));
        perceptron.propagate(simd, &mut self.units, lesson.head, &lesson.numbers);
        self.of_hidden.fill(Block::default());
        let of_second = self.values(simd, perceptron, lesson);
        self.second(simd, perceptron, lesson, &of_second);
        self.policy(simd, perceptron, &lesson.preferences);
        self.first(simd, &lesson.fluents);
    }

    /// Gives the errors of the second layer's sums.
    #[inline(always)]
    fn values<S: Simd>(
        &mut self,
        simd: S,
        perceptron: &Perceptron,
        lesson: &Lesson,
    ) -> [Block; SECOND] {
        let (second, mut errors) = (&self.units.second, [Block::default(); SECOND]);
        for (output, target) in lesson.values.iter().enumerate() {
            let row = lesson.head * lesson.values.len() + output;
            let weights = perceptron.value.row(row);
            let error = target - logistic(dot(simd, weights, second) + lesson.offsets[output]);
            debug_assert!((-1.001..=1.001).contains(&error));
            add_scaled(simd, self.sums.value.row_mut(row), second, error);
            add_scaled(simd, &mut errors, weights, error);
            self.touched[2][row] = true;
        }
        for (errors, units) in errors.iter_mut().zip(second) {
            let error = errors.load(simd);
            errors.store(units.load(simd).simd_gt(0.0).select(error, error * LEAK));
        }
        errors
    }

    #[inline(always)]
    fn second<S: Simd>(
        &mut self,
        simd: S,
        perceptron: &Perceptron,
        lesson: &Lesson,
        errors: &[Block; SECOND],
    ) {
        let count = perceptron.hidden() + lesson.numbers.len() + 1;
        let first = lesson.head * count;
        let weights = &perceptron.second.blocks.as_chunks::<SECOND>().0[first..];
        let rows = &mut self.sums.second.blocks.as_chunks_mut::<SECOND>().0[first..];
        self.touched[1][first..][..count].fill(true);
        for (row, &number) in (perceptron.hidden()..).zip(lesson.numbers.iter().chain(&[1.0])) {
            add_scaled(simd, &mut rows[row], errors, number);
        }
        // A unit that is 0 has a clamped factor, so no error gets through it.
        for (group, mut firing) in self.units.firing.iter().copied().enumerate() {
            while firing != 0 {
                let unit = 64 * group + firing.trailing_zeros() as usize;
                firing &= firing - 1;
                let (block, at) = (unit / BLOCK, unit % BLOCK);
                add_scaled(
                    simd,
                    &mut rows[unit],
                    errors,
                    self.units.hidden[block].0[at],
                );
                self.of_hidden[block].0[at] = dot(simd, &weights[unit], errors);
            }
        }
    }

    #[inline(always)]
    fn policy<S: Simd>(&mut self, simd: S, perceptron: &Perceptron, preferences: &[(Move, f32)]) {
        let (rows, hidden) = (&perceptron.policy, &self.units.hidden);
        self.shares.clear();
        for (action, _) in preferences {
            self.shares
                .push(dot(simd, rows.row(action.index()), hidden));
        }
        softmax(&mut self.shares);
        for ((action, target), share) in preferences.iter().zip(&self.shares) {
            let (row, error) = (action.index(), target - share);
            add_scaled(simd, self.sums.policy.row_mut(row), hidden, error);
            add_scaled(
                simd,
                &mut self.of_hidden,
                rows.row(row),
                POLICY_WEIGHT * error,
            );
            self.touched[3][row] = true;
        }
    }

    #[inline(always)]
    fn first<S: Simd>(&mut self, simd: S, fluents: &[u32]) {
        for (block, errors) in self.of_hidden.iter().enumerate() {
            let left = block / GROUP * 2 * GROUP + block % GROUP;
            for (own, other) in [(left, left + GROUP), (left + GROUP, left)] {
                let sum = self.units.sums[own].load(simd);
                let error = errors.load(simd) * clamp(self.units.sums[other].load(simd));
                let is_free = sum.simd_gt(0.0) & sum.simd_lt(1.0);
                self.of_sums[own].store(is_free.select(error, f32x16::splat(simd, 0.0)));
            }
        }
        let bias = self.touched[0].len() as u32 - 1;
        let of_sums = self.of_sums.as_chunks::<{ 2 * GROUP }>().0;
        let rows = self.sums.first.blocks.as_chunks_mut::<{ 2 * GROUP }>().0;
        for (group, &errors) in of_sums.iter().enumerate() {
            for &row in fluents.iter().chain(&[bias]) {
                let blocks = &mut rows[row as usize * of_sums.len() + group];
                for at in 0..2 * GROUP {
                    blocks[at].add(simd, errors[at].load(simd));
                }
                self.touched[0][row as usize] = true;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};
    use rand::prelude::*;

    use super::*;
    use crate::learn::model::network::Dimensions;
    use crate::learn::model::network::matrix::{floats, floats_mut};

    /// The cross-entropies of the values and of the policy.
    fn losses<S: Simd>(simd: S, perceptron: &Perceptron, lesson: &Lesson) -> [f32; 2] {
        let mut units = perceptron.units();
        perceptron.feed(simd, &mut units, Change::afresh(&lesson.fluents));
        perceptron.propagate(simd, &mut units, lesson.head, &lesson.numbers);
        let value = |output: usize| {
            let logit = dot(
                simd,
                perceptron.value.row(2 * lesson.head + output),
                &units.second,
            );
            let (share, target) = (
                logistic(logit + lesson.offsets[output]),
                lesson.values[output],
            );
            -target * share.ln() - (1.0 - target) * (1.0 - share).ln()
        };
        let logit = |(action, _): &(Move, f32)| {
            dot(simd, perceptron.policy.row(action.index()), &units.hidden)
        };
        let mut shares: Vec<f32> = lesson.preferences.iter().map(logit).collect();
        softmax(&mut shares);
        let policy = shares
            .iter()
            .zip(&lesson.preferences)
            .map(|(share, (_, target))| -target * share.ln());
        [value(0) + value(1), policy.sum()]
    }

    #[test]
    fn the_gradient_is_the_slope_of_the_loss() {
        let dimensions = Dimensions {
            fluents: 5,
            moves: 4,
            numbers: 4,
            outputs: 2,
            heads: 2,
            phase: Vec::new(),
        };
        let mut rng = SmallRng::seed_from_u64(1);
        let mut perceptron = Perceptron::new(&dimensions, 128, 3, &mut rng);
        for layer in [&mut perceptron.value, &mut perceptron.policy] {
            floats_mut(&mut layer.blocks).for_each(|weight| *weight = rng.random_range(-0.5..0.5));
        }
        let lesson = Lesson {
            fluents: vec![0, 2, 3],
            head: 1,
            numbers: [0.5, 1.0, 0.0, 0.7].into(),
            offsets: [0.3, -0.2][..].into(),
            values: [0.9, 0.1][..].into(),
            preferences: [(Move::from_index(1), 0.8), (Move::from_index(3), 0.2)][..].into(),
        };
        let (level, mut gradient) = (Level::new(), Gradient::new(&perceptron));
        dispatch!(level, simd => gradient.add(simd, &perceptron, &lesson));
        for (layer, policy_weight) in [POLICY_WEIGHT, 0.0, 0.0, 1.0].into_iter().enumerate() {
            let direction = gradient.sums.layers()[layer];
            let size = floats(&direction.blocks)
                .map(|slope| slope * slope)
                .sum::<f32>()
                .sqrt();
            let loss = |step: f32| {
                let mut moved = perceptron.clone();
                let weights = floats_mut(&mut moved.layers_mut()[layer].blocks);
                weights
                    .zip(floats(&direction.blocks))
                    .for_each(|(weight, slope)| *weight += step * slope / size);
                let [value, policy] = dispatch!(level, simd => losses(simd, &moved, &lesson));
                value + policy_weight * policy
            };
            let slope = (loss(-2e-3) - loss(2e-3)) / 4e-3;
            assert!(
                size > 0.01 && (slope / size - 1.0).abs() < 0.02,
                "layer {layer}: {slope} for {size}"
            );
        }
    }
}
