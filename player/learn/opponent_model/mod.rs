//! A model of opponents that sample: what a move is worth to a role by its own observations, if all
//! play at random from then on.
//!
//! That is how HyperPlay chooses (Schofield, Cerexhe and Thielscher 2012). A table of information sets would have to meet each set
//! many times, so this is a small network: a role's moves and percepts add up to a memory, and each
//! move is worth a weighted sum of that memory's positive parts.

mod training;

use alphorn_gdl::{Move, Percept, Role};
use rand::Rng;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::simulation::draw_weighted;
pub(crate) use training::Training;

/// Twice as many learn no faster by the clock.
const WIDTH: usize = 32;
/// What is left of each part of a memory after a step. The parts that fade tell the order of events.
const FADING: [f32; 8] = [1.0, 1.0, 1.0, 1.0, 1.0, 0.9, 0.7, 0.3];
/// Up to so many percepts are taken as the answer to the role's move, and more as news in their own right.
const ANSWER_LENGTH: usize = 2;
/// Keeps the steps of learning small beside the range of the scores.
const OUTPUT_SCALE: f32 = 0.25;
/// The row of zeros that stands for every token that has not been learnt.
const BLANK: usize = 0;

type Embedding = [f32; WIDTH];

/// What a role has observed, as the network sums it up.
#[derive(Clone, Copy, Default)]
pub(crate) struct Recollection(Embedding);

/// What has a row of weights, for each role.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Feature {
    Made(Move),
    Answered(Move, Percept),
    Seen(Percept),
    Bias,
    /// The weights for the worth of the situation, and for what a move adds to that.
    Value,
    Gain(Move),
}

pub(crate) struct OpponentModel {
    places: FxHashMap<(Role, Feature), usize>,
    rows: Vec<Embedding>,
}

impl Default for OpponentModel {
    fn default() -> Self {
        OpponentModel {
            places: FxHashMap::default(),
            rows: vec![[0.0; WIDTH]],
        }
    }
}

impl OpponentModel {
    fn place(&self, role: Role, token: Feature) -> usize {
        self.places.get(&(role, token)).copied().unwrap_or(BLANK)
    }

    /// Adds a step to the role's memory.
    pub fn observe(&self, memory: &mut Recollection, role: Role, own: Move, percepts: &[Percept]) {
        let inputs = tokens(own, percepts).map(|(token, weight)| (self.place(role, token), weight));
        self.remember(memory, inputs);
    }

    fn remember(&self, memory: &mut Recollection, inputs: impl Iterator<Item = (usize, f32)>) {
        fade(&mut memory.0);
        for (place, weight) in inputs {
            add(&mut memory.0, weight, &self.rows[place]);
        }
    }

    fn activate(&self, memory: &Recollection, bias: usize) -> Embedding {
        let mut active = memory.0;
        add(&mut active, 1.0, &self.rows[bias]);
        active.iter_mut().for_each(|part| *part = part.max(0.0));
        // A constant part gives each output a bias of its own.
        active[0] = 1.0;
        active
    }

    fn output(&self, active: &Embedding, place: usize) -> f32 {
        OUTPUT_SCALE * dot(active, &self.rows[place])
    }

    /// Draws one of the moves. One that is worth `tolerance` less, as a share of the range of the
    /// scores, is less likely by a factor of e.
    pub fn draw(
        &self,
        (memory, role): (&Recollection, Role),
        moves: &[Move],
        tolerance: f32,
        rng: &mut impl Rng,
    ) -> usize {
        let active = self.activate(memory, self.place(role, Feature::Bias));
        let gain = |&action: &Move| self.output(&active, self.place(role, Feature::Gain(action)));
        let mut weights: SmallVec<[f32; 32]> = moves.iter().map(gain).collect();
        let best = weights.iter().copied().fold(f32::MIN, f32::max);
        for weight in &mut weights {
            *weight = ((*weight - best) / tolerance).exp();
        }
        draw_weighted(weights.iter().copied(), weights.iter().sum(), rng)
    }
}

/// The inputs that a step gives, each with its weight.
fn tokens(own: Move, percepts: &[Percept]) -> impl Iterator<Item = (Feature, f32)> {
    let weight = (percepts.len() as f32).sqrt().recip();
    let token = move |&percept: &Percept| match percepts.len() {
        ..=ANSWER_LENGTH => (Feature::Answered(own, percept), weight),
        _ => (Feature::Seen(percept), weight),
    };
    std::iter::once((Feature::Made(own), 1.0)).chain(percepts.iter().map(token))
}

#[inline]
fn fade(row: &mut Embedding) {
    for (at, part) in row.iter_mut().enumerate() {
        *part *= FADING[at % FADING.len()];
    }
}

#[inline]
fn add(sum: &mut Embedding, factor: f32, row: &Embedding) {
    for (sum, part) in sum.iter_mut().zip(row) {
        *sum += factor * part;
    }
}

/// Eight sums side by side let the compiler use vectors.
#[inline]
fn dot(left: &Embedding, right: &Embedding) -> f32 {
    let mut sums = [0.0; 8];
    for (left, right) in left.chunks_exact(8).zip(right.chunks_exact(8)) {
        for at in 0..8 {
            sums[at] += left[at] * right[at];
        }
    }
    sums.iter().sum()
}
