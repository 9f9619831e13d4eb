//! The statistics of information sets, shared by all roles in one search.

use alphorn_gdl::Move;
use rand::{Rng, RngExt};
use rustc_hash::FxHashMap;

use crate::search::information_set::InfoSetKey;
use crate::simulation::draw_weighted;

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::search) struct MoveStatistics {
    /// Visits that have been scored, and the sum of those scores.
    visits: f32,
    total: f32,
    /// Visits that have begun, so that the lanes of one batch spread out.
    begun: f32,
}

impl MoveStatistics {
    /// The mean score, from 0 to 100.
    pub fn value(&self) -> f64 {
        100.0 * f64::from((self.total + 0.5) / (self.visits + 1.0))
    }

    pub fn merge(&mut self, other: MoveStatistics) {
        self.visits += other.visits;
        self.total += other.total;
    }
}

/// The place of the move to make.
pub(in crate::search) fn most_visited(moves: &[MoveStatistics]) -> usize {
    let worth = |at: &usize| moves[*at].visits + moves[*at].total;
    (0..moves.len())
        .max_by(|a, b| worth(a).total_cmp(&worth(b)))
        .unwrap_or(0)
}

#[derive(Default)]
pub(in crate::search) struct Statistics {
    /// Where each set's edges start. There is one for each move to choose from.
    offsets: FxHashMap<InfoSetKey, u32>,
    edges: Vec<MoveStatistics>,
}

impl Statistics {
    pub fn bytes(&self) -> usize {
        self.edges.capacity() * size_of::<MoveStatistics>()
            + self.offsets.capacity() * size_of::<(InfoSetKey, u32)>()
    }

    pub fn find(&self, key: InfoSetKey) -> Option<usize> {
        self.offsets.get(&key).map(|&offset| offset as usize)
    }

    pub fn add(&mut self, key: InfoSetKey, moves: &[Move]) -> usize {
        let offset = self.edges.len();
        self.offsets.insert(key, offset as u32);
        self.edges
            .resize(offset + moves.len(), MoveStatistics::default());
        offset
    }

    pub fn edges(&self, offset: usize, count: usize) -> &[MoveStatistics] {
        &self.edges[offset..offset + count]
    }

    /// Picks the move to try by its upper confidence bound, and begins a visit.
    pub fn explore(
        &mut self,
        offset: usize,
        count: usize,
        exploration: f32,
        rng: &mut impl Rng,
    ) -> usize {
        let edges = &mut self.edges[offset..offset + count];
        let (begun, visits, total) =
            edges
                .iter()
                .fold((1.0, 1.0, 0.5), |sums: (f32, f32, f32), edge| {
                    (
                        sums.0 + edge.begun,
                        sums.1 + edge.visits,
                        sums.2 + edge.total,
                    )
                });
        // A move starts at the set's mean, so a wide set need not try all before it deepens.
        let (prior, width) = (total / visits, exploration * begun.ln().sqrt());
        let first = rng.random_range(0..count);
        let mut best = (first, f32::MIN);
        for at in (first..count).chain(0..first) {
            let edge = &edges[at];
            let bound =
                (edge.total + prior) / (edge.visits + 1.0) + width / (edge.begun + 1.0).sqrt();
            if bound > best.1 {
                best = (at, bound);
            }
        }
        edges[best.0].begun += 1.0;
        best.0
    }

    /// Draws a move as the set has played so far, with its favourites stressed. It learns nothing.
    pub fn imitate(&self, offset: usize, count: usize, rng: &mut impl Rng) -> usize {
        let edges = self.edges(offset, count).iter();
        let weights = edges.map(|edge| (edge.begun + 0.5).powi(2));
        draw_weighted(weights.clone(), weights.sum(), rng)
    }

    pub fn reward(&mut self, edge: usize, score: f32) {
        self.edges[edge].visits += 1.0;
        self.edges[edge].total += score;
        debug_assert!(self.edges[edge].visits <= self.edges[edge].begun);
    }
}
