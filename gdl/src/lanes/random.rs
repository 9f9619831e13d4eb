//! Random cells, from xoshiro256++ generators side by side (Blackman and Vigna, 2019).

use std::array::from_fn;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// The number of generators. The compiler vectorises a loop this long well, whereas it unrolls a
/// shorter one first and then makes a mess of it.
pub const BLOCK: usize = 64;

#[repr(align(64))]
pub struct RandomWords([[u64; BLOCK]; 4]);

impl RandomWords {
    pub fn new(seed: u64) -> Self {
        let mut rng = SmallRng::seed_from_u64(seed);
        RandomWords(from_fn(|_| from_fn(|_| rng.random())))
    }

    #[inline(always)]
    pub fn fill(&mut self, block: &mut [u64; BLOCK]) {
        let [a, b, c, d] = &mut self.0;
        for (at, word) in block.iter_mut().enumerate() {
            *word = a[at]
                .wrapping_add(d[at])
                .rotate_left(23)
                .wrapping_add(a[at]);
            let (shifted, mixed_c, mixed_d) = (b[at] << 17, c[at] ^ a[at], d[at] ^ b[at]);
            (a[at], b[at]) = (a[at] ^ mixed_d, b[at] ^ mixed_c);
            (c[at], d[at]) = (mixed_c ^ shifted, mixed_d.rotate_left(45));
        }
    }
}
