//! A machine's memory, and the transposition between its cells and one row of bits for each lane.

use std::ops::Range;

use super::kernel::Target;
use crate::State;

/// With no more lanes than this, moving single bits beats transposing.
const FEW: usize = 3;

/// Cells of `W` words, aligned to a cache line.
pub struct Memory<const W: usize>(Vec<u64>);

impl<const W: usize> Memory<W> {
    pub fn new(cells: usize) -> Self {
        Memory(vec![0; cells * W + 8])
    }

    /// Makes room for this many cells, and may clear them all.
    pub fn reserve(&mut self, cells: usize) {
        if self.cells().len() < cells {
            *self = Memory::new(cells);
        }
    }

    #[inline(always)]
    pub fn cells(&mut self) -> &mut [[u64; W]] {
        let skipped = self.0.as_ptr().addr().wrapping_neg() % 64 / 8;
        self.0[skipped..].as_chunks_mut().0
    }
}

/// Transposes `W` matrices of 64 by 64 bits side by side (Warren, "Hacker's Delight", 7-3).
#[inline(never)]
fn transpose<const W: usize>(block: &mut [[u64; W]; 64], target: Target) {
    target.vectorized(
        #[inline(always)]
        || {
            swap_blocks::<W, 32>(block, 0x0000_0000_FFFF_FFFF);
            swap_blocks::<W, 16>(block, 0x0000_FFFF_0000_FFFF);
            swap_blocks::<W, 8>(block, 0x00FF_00FF_00FF_00FF);
            swap_blocks::<W, 4>(block, 0x0F0F_0F0F_0F0F_0F0F);
            swap_blocks::<W, 2>(block, 0x3333_3333_3333_3333);
            swap_blocks::<W, 1>(block, 0x5555_5555_5555_5555);
        },
    );
}

#[inline(always)]
fn swap_blocks<const W: usize, const SIZE: usize>(block: &mut [[u64; W]; 64], mask: u64) {
    for pair in 0..32 {
        // Without this the compiler vectorises across the pairs, with gathers that take six times as long.
        std::hint::black_box(());
        let row = pair / SIZE * 2 * SIZE + pair % SIZE;
        let (mut upper, mut lower) = (block[row], block[row + SIZE]);
        for word in 0..W {
            let differing = (upper[word] >> SIZE ^ lower[word]) & mask;
            upper[word] ^= differing << SIZE;
            lower[word] ^= differing;
        }
        (block[row], block[row + SIZE]) = (upper, lower);
    }
}

/// Writes one state for each lane into the cells of the fluents.
pub fn load<const W: usize>(cells: &mut [[u64; W]], states: &[&State], target: Target) {
    if states.len() <= FEW {
        cells.fill([0; W]);
        for (lane, state) in states.iter().enumerate() {
            let count = cells.len();
            state
                .fluents()
                .take_while(|fluent| fluent.index() < count)
                .for_each(|fluent| cells[fluent.index()][0] |= 1 << lane);
        }
        return;
    }
    if states.len() <= 64 {
        return load_narrow(cells, states, target);
    }
    // A wide state is read a cache line at a time.
    const LINE: usize = 8;
    if cells.len() <= 64 * LINE / 2 {
        return load_words::<W, 1>(cells, states, target);
    }
    load_words::<W, LINE>(cells, states, target);
}

/// Takes `N` words of each state at a time. Wide states are sparse, so many blocks are empty.
fn load_words<const W: usize, const N: usize>(
    cells: &mut [[u64; W]],
    states: &[&State],
    target: Target,
) {
    let mut blocks: [Block<W>; N] = std::array::from_fn(|_| Block([[0; W]; 64]));
    for (cells, first) in cells.chunks_mut(64 * N).zip((0..).step_by(N)) {
        let mut any = [0; N];
        for (lane, state) in states.iter().enumerate() {
            let words = state.words().get(first..).unwrap_or_default();
            for ((block, any), &word) in blocks.iter_mut().zip(&mut any).zip(words) {
                block.0[lane % 64][lane / 64] = word;
                *any |= word;
            }
        }
        for ((block, any), cells) in blocks.iter_mut().zip(any).zip(cells.chunks_mut(64)) {
            if any == 0 {
                cells.fill([0; W]);
            } else {
                transpose(&mut block.0, target);
                cells.copy_from_slice(&block.0[..cells.len()]);
                block.0.fill([0; W]);
            }
        }
    }
}

/// The lanes fit one word, so a transposition takes `W` words of each state at once.
fn load_narrow<const W: usize>(cells: &mut [[u64; W]], states: &[&State], target: Target) {
    for (cells, first) in cells.chunks_mut(64 * W).zip((0..).step_by(W)) {
        let mut block = Block([[0; W]; 64]);
        for (row, state) in block.0.iter_mut().zip(states) {
            let words = state.words().get(first..).unwrap_or_default();
            row.iter_mut()
                .zip(words)
                .for_each(|(own, word)| *own = *word);
        }
        transpose(&mut block.0, target);
        for (at, cell) in cells.iter_mut().enumerate() {
            *cell = [block.0[at % 64][at / 64]; W];
        }
    }
}

#[repr(align(64))]
struct Block<const W: usize>([[u64; W]; 64]);

/// One row of bits for each lane.
#[derive(Default)]
pub struct Rows {
    stride: usize,
    words: Vec<u64>,
}

impl Rows {
    /// Reads the first `lanes` lanes of some cells.
    pub fn read<const W: usize>(&mut self, cells: &[[u64; W]], lanes: usize, target: Target) {
        self.stride = cells.len().div_ceil(64);
        self.words.resize(lanes * self.stride, 0);
        if (FEW + 1..=64).contains(&lanes) {
            return self.read_narrow(cells, target);
        }
        for (word, cells) in cells.chunks(64).enumerate() {
            if lanes <= FEW {
                for lane in 0..lanes {
                    self.words[lane * self.stride + word] = cells
                        .iter()
                        .rev()
                        .fold(0, |bits, cell| bits << 1 | cell[0] >> lane & 1);
                }
                continue;
            }
            let mut block = Block([[0; W]; 64]);
            block.0[..cells.len()].copy_from_slice(cells);
            transpose(&mut block.0, target);
            for (lane, row) in self.words.chunks_exact_mut(self.stride).enumerate() {
                row[word] = block.0[lane % 64][lane / 64];
            }
        }
    }

    /// The converse of [`load_narrow`].
    fn read_narrow<const W: usize>(&mut self, cells: &[[u64; W]], target: Target) {
        for (cells, first) in cells.chunks(64 * W).zip((0..).step_by(W)) {
            let mut block = Block([[0; W]; 64]);
            for (at, cell) in cells.iter().enumerate() {
                block.0[at % 64][at / 64] = cell[0];
            }
            transpose(&mut block.0, target);
            for (row, words) in self.words.chunks_exact_mut(self.stride).zip(&block.0) {
                row[first..]
                    .iter_mut()
                    .zip(words)
                    .for_each(|(own, word)| *own = *word);
            }
        }
    }

    #[inline]
    pub fn row(&self, lane: usize) -> &[u64] {
        &self.words[lane * self.stride..][..self.stride]
    }

    /// Calls `visit` with each set bit in a range of a row, counted from the range's start.
    #[inline]
    pub fn for_each_bit(&self, lane: usize, range: Range<usize>, mut visit: impl FnMut(usize)) {
        let words = range.start / 64..range.end.div_ceil(64);
        for (word, &all) in words.clone().zip(&self.row(lane)[words]) {
            let first = 64 * word;
            let mut bits = all
                & !0 << range.start.saturating_sub(first)
                & !0 >> (first + 64).saturating_sub(range.end);
            while bits != 0 {
                visit(first + bits.trailing_zeros() as usize - range.start);
                bits &= bits - 1;
            }
        }
    }

    /// The number in a range of at most 64 bits of a row.
    #[inline]
    pub fn number(&self, lane: usize, range: Range<usize>) -> u64 {
        let word = |at: usize| u128::from(self.row(lane).get(at).copied().unwrap_or(0));
        let both = word(range.start / 64) | word(range.start / 64 + 1) << 64;
        (both >> (range.start % 64)) as u64 & !0 >> (64 - range.len())
    }
}
