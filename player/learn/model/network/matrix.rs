//! Rows of floats, aligned for SIMD.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

/// The floats of a [`Block`].
pub const BLOCK: usize = 16;

/// One cache line, and one vector of the widest instructions.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Block<T = f32>(pub [T; BLOCK]);

impl Block {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f32x16<S> {
        f32x16::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, value: f32x16<S>) {
        value.store_array(&mut self.0);
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, value: f32x16<S>) {
        self.store(self.load(simd) + value);
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    /// The blocks of a row.
    pub width: usize,
    pub blocks: Vec<Block>,
}

impl Matrix {
    pub fn zeros(rows: usize, width: usize) -> Matrix {
        Matrix {
            width,
            blocks: vec![Block::default(); rows * width],
        }
    }

    pub fn rows(&self) -> usize {
        self.blocks.len() / self.width
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[Block] {
        &self.blocks[row * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [Block] {
        &mut self.blocks[row * self.width..][..self.width]
    }

    /// Moves each number by a share of the way to another matrix's.
    pub fn approach(&mut self, other: &Matrix, share: f32) {
        for (own, other) in self.blocks.iter_mut().zip(&other.blocks) {
            own.0 = std::array::from_fn(|at| own.0[at] + share * (other.0[at] - own.0[at]));
        }
    }
}

pub fn floats(blocks: &[Block]) -> impl Iterator<Item = f32> {
    blocks.iter().flat_map(|block| block.0)
}

pub fn floats_mut(blocks: &mut [Block]) -> impl Iterator<Item = &mut f32> {
    blocks.iter_mut().flat_map(|block| &mut block.0)
}

#[inline(always)]
pub fn dot<S: Simd>(simd: S, left: &[Block], right: &[Block]) -> f32 {
    let mut sum = f32x16::splat(simd, 0.0);
    for (left, right) in left.iter().zip(right) {
        sum = left.load(simd).mul_add(right.load(simd), sum);
    }
    sum.reduce_sum()
}

/// `to += factor * from`.
#[inline(always)]
pub fn add_scaled<S: Simd>(simd: S, to: &mut [Block], from: &[Block], factor: f32) {
    for (to, from) in to.iter_mut().zip(from) {
        to.store(from.load(simd).mul_add(factor, to.load(simd)));
    }
}
