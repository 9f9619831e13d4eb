//! A weighted draw that allocates nothing, for the inner loops of the searches.

use rand::{Rng, RngExt};

/// Draws a position in proportion to weights that add up to `total`.
pub fn draw_weighted(weights: impl Iterator<Item = f32>, total: f32, rng: &mut impl Rng) -> usize {
    let mut left = rng.random::<f32>() * total;
    let mut last = 0;
    for (index, weight) in weights.enumerate().filter(|&(_, weight)| weight > 0.0) {
        (last, left) = (index, left - weight);
        if left < 0.0 {
            break;
        }
    }
    last
}
