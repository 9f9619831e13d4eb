//! Random cells, from one SFC64 generator for each word (Doty-Humphrey, PractRand).

use std::array::from_fn;

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

pub struct RandomWords<const W: usize> {
    /// Three words of state for each generator, and a counter.
    state: [[u64; W]; 4],
}

impl<const W: usize> RandomWords<W> {
    pub fn new(seed: u64) -> Self {
        let mut rng = SmallRng::seed_from_u64(seed);
        RandomWords {
            state: from_fn(|_| from_fn(|_| rng.random())),
        }
    }

    #[inline(always)]
    pub(super) fn fill(&mut self, cells: &mut [[u64; W]]) {
        // Two generators at a time fit the registers of any processor.
        for first in (0..W).step_by(2) {
            let mut pair = [first, first + 1].map(|at| self.state.map(|words| words[at]));
            for cell in &mut *cells {
                for (word, [a, b, c, count]) in cell[first..].iter_mut().zip(&mut pair) {
                    *word = a.wrapping_add(*b).wrapping_add(*count);
                    (*a, *b) = (*b ^ *b >> 11, c.wrapping_add(*c << 3));
                    (*c, *count) = (c.rotate_left(24).wrapping_add(*word), count.wrapping_add(1));
                }
            }
            for (part, words) in self.state.iter_mut().enumerate() {
                words[first..first + 2].copy_from_slice(&pair.map(|own| own[part]));
            }
        }
    }

    /// The same words. The compiler does not vectorise the rotation by itself.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    #[inline]
    pub(super) fn fill_with_avx2(&mut self, cells: &mut [[u64; W]]) {
        use std::arch::x86_64::*;
        use std::mem::transmute;

        // SAFETY: both types are 32 bytes, of which any value is valid.
        let vector = |words: [u64; 4]| unsafe { transmute::<[u64; 4], __m256i>(words) };
        // SAFETY: as above.
        let words = |vector: __m256i| unsafe { transmute::<__m256i, [u64; 4]>(vector) };
        // At most two groups of four generators; with one, the other is optimised away.
        let mut groups: [[__m256i; 4]; 2] =
            from_fn(|at| from_fn(|part| vector(self.state[part].as_chunks().0[at % (W / 4)])));
        for cell in cells {
            for (out, [a, b, c, count]) in cell.as_chunks_mut().0.iter_mut().zip(&mut groups) {
                let word = _mm256_add_epi64(_mm256_add_epi64(*a, *count), *b);
                let turned = _mm256_or_si256(_mm256_slli_epi64(*c, 24), _mm256_srli_epi64(*c, 40));
                *a = _mm256_xor_si256(*b, _mm256_srli_epi64(*b, 11));
                *b = _mm256_add_epi64(*c, _mm256_slli_epi64(*c, 3));
                *c = _mm256_add_epi64(turned, word);
                *count = _mm256_add_epi64(*count, _mm256_set1_epi64x(1));
                *out = words(word);
            }
        }
        for (part, own) in self.state.iter_mut().enumerate() {
            for (own, group) in own.as_chunks_mut().0.iter_mut().zip(&groups) {
                *own = words(group[part]);
            }
        }
    }
}
