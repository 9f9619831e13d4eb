//! Ridge regression over groups of fluents and a few numbers, by conjugate gradients (Hestenes and
//! Stiefel 1952). The system is positive definite, so that every step goes forward.

use super::features::FluentGroups;
use crate::simulation::Limits;

/// How many samples it takes to move a weight halfway from 0 to what they say.
const RIDGE: f32 = 300.0;
const ITERATIONS: usize = 24;
/// The limits cut it short only after these.
const LEAST_ITERATIONS: usize = 4;

/// One sample: the fluents that hold, and the numbers.
pub(crate) struct Row<'a> {
    pub fluents: Vec<u32>,
    pub numbers: &'a [f32],
}

/// A weight for each fluent and each number.
#[derive(Default)]
pub(crate) struct Weights {
    pub fluents: Vec<f32>,
    pub numbers: Vec<f32>,
}

impl Weights {
    #[inline]
    pub fn apply(&self, fluents: impl Iterator<Item = usize>, numbers: &[f32]) -> f32 {
        fluents.map(|fluent| self.fluents[fluent]).sum::<f32>() + dot(&self.numbers, numbers)
    }

    /// Scales all weights, and then adds these to those of the fluents.
    pub fn scale_and_add(&mut self, factor: f32, fluents: &[f32]) {
        let all = self.fluents.iter_mut().chain(&mut self.numbers);
        all.for_each(|weight| *weight *= factor);
        add_scaled(&mut self.fluents, 1.0, fluents);
    }

    pub fn predict(&self, row: &Row) -> f32 {
        self.apply(
            row.fluents.iter().map(|&fluent| fluent as usize),
            row.numbers,
        )
    }
}

fn dot(left: &[f32], right: &[f32]) -> f32 {
    left.iter()
        .zip(right)
        .map(|(left, right)| left * right)
        .sum()
}

/// The unknowns are the weights of the groups and then those of the numbers.
pub(crate) struct Regression<'a> {
    pub groups: &'a FluentGroups,
    pub rows: &'a [Row<'a>],
}

impl Regression<'_> {
    /// The weights that predict the targets best, up to a constant.
    pub fn solve(&self, targets: &[f32], limits: &Limits) -> Weights {
        let mut residual = self.gather(targets.to_vec());
        let mut solution = vec![0.0; residual.len()];
        let mut direction = residual.clone();
        let mut error = dot(&residual, &residual);
        for iteration in 0..ITERATIONS {
            if error <= f32::EPSILON || iteration >= LEAST_ITERATIONS && limits.reached(0) {
                break;
            }
            let weights = self.spread(&direction);
            let mut image = self.gather(self.rows.iter().map(|row| weights.predict(row)).collect());
            add_scaled(&mut image, RIDGE, &direction);
            let step = error / dot(&direction, &image);
            debug_assert!(step >= 0.0 || step.is_nan());
            add_scaled(&mut solution, step, &direction);
            add_scaled(&mut residual, -step, &image);
            let before = std::mem::replace(&mut error, dot(&residual, &residual));
            direction
                .iter_mut()
                .zip(&residual)
                .for_each(|(direction, residual)| {
                    *direction = residual + *direction * error / before
                });
        }
        self.spread(&solution)
    }

    /// Gives each fluent the sum of its groups' weights.
    fn spread(&self, unknowns: &[f32]) -> Weights {
        let fluents = self
            .groups
            .of_fluent
            .iter()
            .map(|groups| groups.iter().map(|&group| unknowns[group]).sum());
        Weights {
            fluents: fluents.collect(),
            numbers: unknowns[self.groups.count..].to_vec(),
        }
    }

    /// The transpose of predicting: adds each row's value, less the mean, to all that the row has.
    fn gather(&self, values: Vec<f32>) -> Vec<f32> {
        let mean = values.iter().sum::<f32>() / values.len() as f32;
        let mut fluents = vec![0.0; self.groups.of_fluent.len()];
        let mut unknowns = vec![0.0; self.groups.count + self.rows[0].numbers.len()];
        for (row, value) in self.rows.iter().zip(values) {
            row.fluents
                .iter()
                .for_each(|&fluent| fluents[fluent as usize] += value - mean);
            add_scaled(
                &mut unknowns[self.groups.count..],
                value - mean,
                row.numbers,
            );
        }
        for (groups, sum) in self.groups.of_fluent.iter().zip(fluents) {
            groups.iter().for_each(|&group| unknowns[group] += sum);
        }
        unknowns
    }
}

fn add_scaled(sum: &mut [f32], factor: f32, values: &[f32]) {
    sum.iter_mut()
        .zip(values)
        .for_each(|(sum, value)| *sum += factor * value);
}
