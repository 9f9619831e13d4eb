//! RMSProp (Tieleman and Hinton 2012), on just the rows that a batch has touched.

use fearless_simd::prelude::*;

use super::gradient::Gradient;
use crate::learn::model::network::matrix::Block;
use crate::learn::model::network::perceptron::Perceptron;

/// The share of the newest batch in the mean square of a weight's gradient, in the long run.
const NEWS: f32 = 0.01;
/// Added to that mean, so that a weight without any gradient stays where it is.
const FLOOR: f32 = 1e-9;
/// A row's first steps know too little of the gradient's size to be long ones.
const WARMING_UP: f32 = 16.0;
/// The rate of each layer. A move's row is in few lessons.
const RATES: [f32; 4] = [1.0, 1.0, 1.0, 4.0];

pub struct Optimiser {
    squares: Perceptron,
    /// How many steps each row of each layer has taken.
    steps: [Vec<f32>; 4],
}

impl Optimiser {
    pub fn new(perceptron: &Perceptron) -> Optimiser {
        Optimiser {
            squares: perceptron.blank(),
            steps: perceptron.layers().map(|layer| vec![0.0; layer.rows()]),
        }
    }

    /// Takes a step along a gradient, which it clears.
    #[inline(always)]
    pub fn step<S: Simd>(
        &mut self,
        simd: S,
        weights: &mut Perceptron,
        gradient: &mut Gradient,
        rate: f32,
    ) {
        let (errors, squares) = (gradient.sums.layers_mut(), self.squares.layers_mut());
        for (layer, weights) in weights.layers_mut().into_iter().enumerate() {
            for (row, touched) in gradient.touched[layer].iter_mut().enumerate() {
                if std::mem::take(touched) {
                    self.steps[layer][row] += 1.0;
                    let rows = [
                        weights.row_mut(row),
                        errors[layer].row_mut(row),
                        squares[layer].row_mut(row),
                    ];
                    descend(simd, rows, self.steps[layer][row], rate * RATES[layer]);
                }
            }
        }
    }
}

#[inline(always)]
fn descend<S: Simd>(simd: S, [weights, errors, squares]: [&mut [Block]; 3], steps: f32, rate: f32) {
    let (news, rate) = (NEWS.max(1.0 / steps), rate * (steps / WARMING_UP).min(1.0));
    for ((weights, errors), squares) in weights.iter_mut().zip(errors).zip(squares) {
        let (error, before) = (std::mem::take(errors).load(simd), squares.load(simd));
        let square = (error.mul_add(error, FLOOR) - before).mul_add(news, before);
        squares.store(square);
        weights.store((error / square.sqrt()).mul_add(rate, weights.load(simd)));
    }
}
