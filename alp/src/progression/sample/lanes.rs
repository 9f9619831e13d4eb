//! One truth value for each history of the sample.

use std::ops::{BitAnd, BitOr, BitXor, Not};

/// How many histories a sample has.
pub(crate) const LANES: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lanes([u64; LANES / 64]);

impl Lanes {
    pub const NONE: Lanes = Lanes([0; LANES / 64]);
    pub const ALL: Lanes = Lanes([!0; LANES / 64]);

    pub fn flip(&mut self, lane: usize) {
        self.0[lane / 64] ^= 1 << (lane % 64);
    }

    /// The share of the lanes that hold.
    pub fn share(self) -> f64 {
        f64::from(self.0.iter().map(|word| word.count_ones()).sum::<u32>()) / LANES as f64
    }

    pub fn iter(self) -> impl Iterator<Item = usize> {
        self.0
            .into_iter()
            .enumerate()
            .flat_map(|(index, mut word)| {
                std::iter::from_fn(move || {
                    let lane = (word != 0).then(|| index * 64 + word.trailing_zeros() as usize);
                    word &= word.wrapping_sub(1);
                    lane
                })
            })
    }

    #[inline]
    fn zip(mut self, other: Lanes, operation: impl Fn(u64, u64) -> u64) -> Lanes {
        for index in 0..LANES / 64 {
            self.0[index] = operation(self.0[index], other.0[index]);
        }
        self
    }
}

impl BitAnd for Lanes {
    type Output = Lanes;

    #[inline]
    fn bitand(self, other: Lanes) -> Lanes {
        self.zip(other, u64::bitand)
    }
}

impl BitOr for Lanes {
    type Output = Lanes;

    #[inline]
    fn bitor(self, other: Lanes) -> Lanes {
        self.zip(other, u64::bitor)
    }
}

impl BitXor for Lanes {
    type Output = Lanes;

    #[inline]
    fn bitxor(self, other: Lanes) -> Lanes {
        self.zip(other, u64::bitxor)
    }
}

impl Not for Lanes {
    type Output = Lanes;

    #[inline]
    fn not(self) -> Lanes {
        self ^ Lanes::ALL
    }
}
