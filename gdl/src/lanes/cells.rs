//! A machine's memory, and the transposition between its cells and one row of bits for each lane.

use std::ops::Range;

use smallvec::SmallVec;

use super::kernel::Target;
use crate::State;
use crate::batch::Lists;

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
    match cells.len().div_ceil(64) {
        0..=2 => load_words::<W, 2>(cells, states, target),
        // A wide state is read half a cache line at a time, since more blocks would crowd the cache.
        _ => load_words::<W, 4>(cells, states, target),
    }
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
        for (part, states) in (0..W).zip(states.chunks(64)) {
            for (row, state) in (0..64).zip(states) {
                let words = state.words();
                for at in 0..N {
                    let word = words.get(first + at).copied().unwrap_or(0);
                    blocks[at].0[row][part] = word;
                    any[at] |= word;
                }
            }
        }
        // The lanes past the last state get what is left in the blocks, which nothing reads.
        for ((block, any), cells) in blocks.iter_mut().zip(any).zip(cells.chunks_mut(64)) {
            if any == 0 {
                cells.fill([0; W]);
            } else {
                transpose(&mut block.0, target);
                cells.copy_from_slice(&block.0[..cells.len()]);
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

/// A range of bits: its words, and its bits in the first and in the last of them.
struct Span {
    words: Range<usize>,
    first: u64,
    last: u64,
}

impl Span {
    fn new(bounds: &[usize]) -> Span {
        let (start, end) = (bounds[0], bounds[1]);
        Span {
            words: start / 64..if start < end {
                end.div_ceil(64)
            } else {
                start / 64
            },
            first: !0 << (start % 64),
            last: !0 >> (end.wrapping_neg() % 64),
        }
    }

    /// Visits the range's part of some words of a row, with the place of each. Those left out are zero.
    #[inline(always)]
    fn for_each_word(&self, row: &[u64], mut visit: impl FnMut(usize, u64)) {
        let start = self.words.start;
        match &row[self.words.clone()] {
            [] => {}
            [only] => visit(64 * start, only & self.first & self.last),
            [first, inner @ .., last] => {
                visit(64 * start, first & self.first);
                for (words, start) in inner.chunks(64).zip((start + 1..).step_by(64)) {
                    let mut used = (words.iter().enumerate())
                        .fold(0, |used, (at, &it)| used | u64::from(it != 0) << at);
                    while used != 0 {
                        let at = used.trailing_zeros() as usize;
                        visit(64 * (start + at), words[at]);
                        used &= used - 1;
                    }
                }
                visit(64 * (self.words.end - 1), last & self.last);
            }
        }
    }
}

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
        let mut block = Block([[0; W]; 64]);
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
            block.0[..cells.len()].copy_from_slice(cells);
            block.0[cells.len()..].fill([0; W]);
            transpose(&mut block.0, target);
            for (part, rows) in (0..W).zip(self.words.chunks_mut(64 * self.stride)) {
                for (own, cell) in rows[word..].iter_mut().step_by(self.stride).zip(&block.0) {
                    *own = cell[part];
                }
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

    /// Adds a list for each lane and each of some adjoining ranges of its row, which end at the
    /// `bounds` after the first. `item` is what a bit stands for, and may be asked for any.
    ///
    /// `RUN` items are written at a time whether the bits are there or not, which spares most of
    /// the wrong guesses at where a list ends (Langdale and Lemire, "Parsing gigabytes of JSON per second", 2019).
    #[inline(always)]
    pub fn list<T: Copy, const RUN: usize>(
        &self,
        lanes: usize,
        bounds: &[usize],
        item: impl Fn(usize) -> T,
        out: &mut Lists<T>,
    ) {
        let spans = SmallVec::<[Span; 4]>::from_iter(bounds.windows(2).map(Span::new));
        let most = self
            .words
            .iter()
            .map(|it| it.count_ones() as usize)
            .sum::<usize>();
        out.fill(
            lanes * spans.len(),
            most + RUN,
            item(0),
            #[inline(always)]
            |ends, items| {
                let (mut ends, mut length) = (ends.iter_mut(), 0);
                for lane in 0..lanes {
                    let row = self.row(lane);
                    for (span, end) in spans.iter().zip(&mut ends) {
                        span.for_each_word(
                            row,
                            #[inline(always)]
                            |first, mut bits| {
                                let mut at = length;
                                length += bits.count_ones() as usize;
                                loop {
                                    for place in &mut items[at..at + RUN] {
                                        *place = item(first + bits.trailing_zeros() as usize);
                                        bits &= bits.wrapping_sub(1);
                                    }
                                    at += RUN;
                                    if bits == 0 {
                                        break;
                                    }
                                }
                            },
                        );
                        *end = length as u32;
                    }
                }
            },
        );
    }

    /// The number in a range of at most 64 bits of a row.
    #[inline]
    pub fn number(&self, lane: usize, range: Range<usize>) -> u64 {
        let word = |at: usize| u128::from(self.row(lane).get(at).copied().unwrap_or(0));
        let both = word(range.start / 64) | word(range.start / 64 + 1) << 64;
        (both >> (range.start % 64)) as u64 & !0 >> (64 - range.len())
    }
}
