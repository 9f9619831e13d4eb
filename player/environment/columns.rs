//! Columns of bits, with one bit for each match, and their way into rows of bytes.

/// Whether a match's bit is set.
#[inline]
pub fn has(column: &[u64], index: usize) -> bool {
    column[index / 64] >> (index % 64) & 1 == 1
}

/// Sets a match's bit.
#[inline]
pub fn set(column: &mut [u64], index: usize) {
    column[index / 64] |= 1 << (index % 64);
}

/// Calls `visit` with each match that is in both columns.
#[inline]
pub fn for_each_in_both(one: &[u64], other: &[u64], mut visit: impl FnMut(usize)) {
    for (word, (one, other)) in one.iter().zip(other).enumerate() {
        let mut bits = one & other;
        while bits != 0 {
            visit(64 * word + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
}

/// Writes a row for each match, with a byte of 0 or 1 for each of `width` columns.
pub fn write_rows<'a>(width: usize, column: impl Fn(usize) -> &'a [u64], rows: &mut [u8]) {
    const LOW_BITS: u64 = 0x0101_0101_0101_0101;
    if width < 8 {
        for (at, byte) in rows.iter_mut().enumerate() {
            *byte = has(column(at % width), at / width).into();
        }
        return;
    }
    for (word, rows) in rows.chunks_mut(64 * width).enumerate() {
        // Eight columns go at a time, and the last eight may overlap those before.
        for first in (0..width).step_by(8).map(|first| first.min(width - 8)) {
            let bytes = transpose_bytes(std::array::from_fn(|at| column(first + at)[word]));
            for (rows, mut bits) in rows.chunks_mut(8 * width).zip(bytes) {
                for row in rows.chunks_exact_mut(width) {
                    row[first..first + 8].copy_from_slice(&(bits & LOW_BITS).to_le_bytes());
                    bits >>= 1;
                }
            }
        }
    }
}

/// Byte `i` of word `j` becomes byte `j` of word `i`.
#[inline]
fn transpose_bytes(mut words: [u64; 8]) -> [u64; 8] {
    for (size, mask) in [
        (4, 0x0000_0000_FFFF_FFFF),
        (2, 0x0000_FFFF_0000_FFFF),
        (1, 0x00FF_00FF_00FF_00FF),
    ] {
        for pair in 0..4 {
            let at = pair / size * 2 * size + pair % size;
            let differing = (words[at] >> (8 * size) ^ words[at + size]) & mask;
            words[at] ^= differing << (8 * size);
            words[at + size] ^= differing;
        }
    }
    words
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn each_bit_lands_in_its_row_and_column() {
        let mut rng = SmallRng::seed_from_u64(1);
        for (width, matches) in [(1, 3), (7, 65), (8, 64), (9, 1), (29, 130), (64, 191)] {
            let columns: Vec<[u64; 3]> = (0..width).map(|_| rng.random()).collect();
            let mut rows = vec![9; width * matches];
            write_rows(width, |at| &columns[at], &mut rows);
            for (at, &byte) in rows.iter().enumerate() {
                assert_eq!(byte, u8::from(has(&columns[at % width], at / width)));
            }
        }
    }
}
