//! Random cells: one xoshiro256++ generator (Blackman and Vigna, 2019) for each word, side by side.

use std::array::from_fn;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

pub struct RandomCells<const W: usize>([[u64; W]; 4]);

impl<const W: usize> RandomCells<W> {
    pub fn new(seed: u64) -> Self {
        let mut rng = SmallRng::seed_from_u64(seed);
        RandomCells(from_fn(|_| from_fn(|_| rng.random())))
    }

    #[inline(always)]
    pub fn next(&mut self) -> [u64; W] {
        let [a, b, c, d] = &mut self.0;
        let mut cell = [0; W];
        for word in 0..W {
            cell[word] = a[word]
                .wrapping_add(d[word])
                .rotate_left(23)
                .wrapping_add(a[word]);
            let shifted = b[word] << 17;
            c[word] ^= a[word];
            d[word] ^= b[word];
            b[word] ^= c[word];
            a[word] ^= d[word];
            c[word] ^= shifted;
            d[word] = d[word].rotate_left(45);
        }
        cell
    }

    /// A cell whose bits are each set with a probability of `chance / 256`.
    #[inline(always)]
    pub fn with_chance(&mut self, chance: u8) -> [u64; W] {
        let mut cell = [0; W];
        for bit in chance.trailing_zeros()..8 {
            let random = self.next();
            cell = from_fn(|word| {
                if chance >> bit & 1 == 1 {
                    cell[word] | random[word]
                } else {
                    cell[word] & random[word]
                }
            });
        }
        cell
    }
}
