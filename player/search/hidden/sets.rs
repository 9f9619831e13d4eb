//! The statistics of information sets, shared by all roles in one search.

use alphorn_gdl::Move;
use rand::Rng;
use rustc_hash::FxHashMap;

use super::view::View;
use crate::search::draw::draw_weighted;

/// How far a move's mean is trusted less for having few visits, with scores from 0 to 1.
const EXPLORATION: f32 = 0.45;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Edge {
    /// Visits that have been scored, and the sum of those scores.
    pub visits: f32,
    pub total: f32,
    /// Visits that have begun, so that the lanes of one batch spread out.
    begun: f32,
}

#[derive(Default)]
pub(super) struct Sets {
    /// Where each set's edges start. There is one for each move to choose from.
    offsets: FxHashMap<View, u32>,
    edges: Vec<Edge>,
}

impl Sets {
    pub fn bytes(&self) -> usize {
        self.edges.capacity() * size_of::<Edge>()
            + self.offsets.capacity() * size_of::<(View, u32)>()
    }

    pub fn find(&self, view: View) -> Option<usize> {
        self.offsets.get(&view).map(|&offset| offset as usize)
    }

    pub fn add(&mut self, view: View, moves: &[Move]) -> usize {
        let offset = self.edges.len();
        self.offsets.insert(view, offset as u32);
        self.edges.resize(offset + moves.len(), Edge::default());
        offset
    }

    pub fn edges(&self, offset: usize, count: usize) -> &[Edge] {
        &self.edges[offset..offset + count]
    }

    /// Picks the move to try by its upper confidence bound, and begins a visit.
    pub fn explore(&mut self, offset: usize, count: usize, rng: &mut impl Rng) -> usize {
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
        let (prior, width) = (total / visits, EXPLORATION * begun.ln().sqrt());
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
    }
}
