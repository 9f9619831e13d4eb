//! How much of a match is decided within the graph.
//!
//! The scores vary with where a trajectory ends, and with what is played after that. The search sees
//! only the first. Where that is little, its equilibrium is one of its leaves' noise.

/// The trajectories after which an old one counts for 1/e of a new one.
const MEMORY: f32 = 1024.0;
/// Scores that vary by less than this are as good as certain.
const LEAST_VARIANCE: f32 = 1e-4;

/// Recent means over the trajectories, of one role's scores from 0 to 1.
#[derive(Clone, Default)]
pub(super) struct Resolution {
    count: f32,
    /// Of the value at the end, its square, and the square of a playout's difference from it.
    value: f32,
    square: f32,
    surprise: f32,
}

impl Resolution {
    /// Takes in the value where a trajectory has ended, and the score of a playout from there.
    pub fn add(&mut self, value: f32, score: f32) {
        self.count = (self.count + 1.0).min(MEMORY);
        self.value += (value - self.value) / self.count;
        self.square += (value * value - self.square) / self.count;
        self.surprise += ((score - value).powi(2) - self.surprise) / self.count;
    }

    /// The share of the scores' variance that the trajectories' ends explain.
    pub fn share(&self) -> f64 {
        let explained = (self.square - self.value.powi(2)).max(LEAST_VARIANCE);
        f64::from(self.count.min(1.0) * explained / (explained + self.surprise))
    }
}
