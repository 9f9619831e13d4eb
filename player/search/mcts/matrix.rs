//! Simultaneous moves, by regret matching.
//!
//! Each role draws its move by itself, in proportion to how much it regrets not having made it. The
//! average of these strategies tends to an equilibrium between two opponents (Hart and Mas-Colell
//! 2000; in a tree, Lanctot, Lisý and Winands 2013). Regrets are floored at 0, and chance
//! draws uniformly.

use std::hash::BuildHasher;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use alphorn_gdl::{Move, Role};
use rand::{Rng, RngExt};
use rustc_hash::FxBuildHasher;

use super::node::{Arm, Edge, Matrix};
use crate::simulation::{Real, draw_weighted};

/// Up to this many joint moves, each has its cell.
pub(super) const MAX_CELLS: usize = 1 << 13;
/// Beyond that, the first comers share this many.
const SHARED_CELLS: usize = 1 << 9;

impl Matrix {
    /// The matrix of these moves of each role, and its cells.
    pub fn new(moves: &[&[Move]]) -> (Matrix, Box<[Edge]>) {
        let arm = |&action| Arm {
            action,
            scores: Default::default(),
            regret: Real::default(),
            weight: Real::default(),
        };
        let mut end = 0;
        let ranges = moves.iter().map(|moves| {
            end += moves.len();
            end - moves.len()..end
        });
        let joint_moves = moves
            .iter()
            .fold(1usize, |product, moves| product.saturating_mul(moves.len()));
        let (cells, shared) = if joint_moves <= MAX_CELLS {
            (joint_moves, 0)
        } else {
            (SHARED_CELLS, SHARED_CELLS)
        };
        let matrix = Matrix {
            arms: moves.iter().copied().flatten().map(arm).collect(),
            ranges: ranges.collect(),
            draws: Real::default(),
            payoffs: (0..(cells - shared) * moves.len())
                .map(|_| Real::default())
                .collect(),
            owners: (0..shared).map(|_| AtomicU64::new(0)).collect(),
        };
        (matrix, (0..cells).map(|_| Edge::new(moves[0][0])).collect())
    }

    /// Each role's arm in a cell. The first role's counts fastest.
    pub fn arms_of(&self, mut cell: usize) -> impl Iterator<Item = usize> {
        self.ranges.iter().map(move |range| {
            let arm = range.start + cell % range.len();
            cell /= range.len();
            arm
        })
    }

    /// How far apart two cells are that differ by one in a role's arm.
    fn stride(&self, role: usize) -> usize {
        self.ranges[..role]
            .iter()
            .map(ExactSizeIterator::len)
            .product()
    }

    /// The cells in which a role takes an arm.
    pub fn cells_of(&self, role: Role, arm: usize) -> impl Iterator<Item = usize> {
        let (range, stride) = (&self.ranges[role.index()], self.stride(role.index()));
        let starts = ((arm - range.start) * stride..self.stride(self.ranges.len()))
            .step_by(stride * range.len());
        starts.flat_map(move |start| start..start + stride)
    }

    /// The cell of one arm for each role, unless another joint move has claimed it.
    pub fn cell(&self, arms: &[u32]) -> Option<usize> {
        if self.owners.is_empty() {
            let digits = self.ranges.iter().zip(arms).rev();
            return Some(digits.fold(0, |cell, (range, &arm)| {
                cell * range.len() + arm as usize - range.start
            }));
        }
        let name = FxBuildHasher.hash_one(arms) | 1;
        let cell = (name >> 20) as usize % self.owners.len();
        let owner = self.owners[cell].compare_exchange(0, name, Relaxed, Relaxed);
        (owner.is_ok() || owner == Err(name)).then_some(cell)
    }

    /// Draws an arm for each role: uniformly with the chance `exploration`, so that every cell is seen.
    pub fn draw(
        &self,
        chance: Option<Role>,
        exploration: f32,
        rng: &mut impl Rng,
        drawn: &mut Vec<u32>,
    ) {
        for (role, range) in self.ranges.iter().enumerate() {
            let arms = &self.arms[range.clone()];
            let total: f32 = arms.iter().map(|arm| arm.regret.get()).sum();
            let arm = if arms.len() == 1 {
                0
            } else if chance == Some(Role::from_index(role))
                || total <= 0.0
                || rng.random::<f32>() < exploration
            {
                rng.random_range(0..arms.len())
            } else {
                draw_weighted(arms.iter().map(|arm| arm.regret.get()), total, rng)
            };
            drawn.push((range.start + arm) as u32);
        }
    }

    /// Takes in the scores of one visit. The cell's own count has been raised already.
    pub fn learn(&self, cells: &[Edge], drawn: &[u32], cell: Option<usize>, scores: &[f32]) {
        drawn
            .iter()
            .zip(scores)
            .for_each(|(&arm, &score)| self.arms[arm as usize].scores.add_recent(1.0, score, 2.0));
        if let Some(cell) = cell.filter(|_| self.owners.is_empty()) {
            let rate = if cells[cell].proof.get().is_some() {
                1.0
            } else {
                (2.0 / (cells[cell].scores.count.get() + 1.0)).min(1.0)
            };
            for (payoff, score) in self.payoffs[cell * scores.len()..].iter().zip(scores) {
                payoff.set(payoff.get() + (score - payoff.get()) * rate);
            }
        }
    }

    /// Updates the regrets for a draw, from the payoffs known so far. Waiting for the draw's own
    /// playout would have a whole batch drawn from one strategy, and the strategies would swing.
    pub fn regret(&self, cells: &[Edge], drawn: &[u32], cell: Option<usize>) {
        let (roles, cell) = (self.ranges.len(), cell.filter(|_| self.owners.is_empty()));
        self.draws.set(self.draws.get() + 1.0);
        for (role, range) in self
            .ranges
            .iter()
            .enumerate()
            .filter(|(_, range)| range.len() > 1)
        {
            let (arms, own) = (
                &self.arms[range.clone()],
                drawn[role] as usize - range.start,
            );
            let stride = cell.map_or(0, |_| self.stride(role));
            // What an arm would get against the same moves of the others. What is untried gets the most.
            let payoff = |arm: usize| match cell.map(|cell| cell + arm * stride - own * stride) {
                Some(other) if cells[other].scores.count.get() > 0.0 => {
                    self.payoffs[other * roles + role].get()
                }
                _ => {
                    let tried = &arms[arm].scores;
                    tried.value.get() + (1.0 - tried.value.get()) / (tried.count.get() + 1.0)
                }
            };
            match_regrets(arms, payoff, self.draws.get());
        }
    }
}

fn match_regrets(arms: &[Arm], payoff: impl Fn(usize) -> f32, visits: f32) {
    let payoffs: smallvec::SmallVec<[f32; 64]> = (0..arms.len()).map(payoff).collect();
    let total: f32 = arms.iter().map(|arm| arm.regret.get()).sum();
    debug_assert!(total >= 0.0);
    let chance = |arm: &Arm| {
        if total > 0.0 {
            arm.regret.get() / total
        } else {
            1.0 / arms.len() as f32
        }
    };
    let expected: f32 = arms
        .iter()
        .zip(&payoffs)
        .map(|(arm, payoff)| chance(arm) * payoff)
        .sum();
    // Later strategies know more, so they weigh more.
    let rate = (2.0 / (visits + 1.0)).clamp(1e-6, 1.0);
    for (arm, payoff) in arms.iter().zip(payoffs) {
        arm.weight
            .set(arm.weight.get() + (chance(arm) - arm.weight.get()) * rate);
        arm.regret
            .set((arm.regret.get() + payoff - expected).max(0.0));
    }
}
