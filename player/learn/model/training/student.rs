//! One thread's part in the learning. The tuples learn each position once, as soon as its match ends. The
//! perceptron learns what they miss, and the policy, from batches of recent positions.

use alphorn_gdl::{Move, State};
use fearless_simd::{Level, Simd, dispatch};
use rand::prelude::*;

use super::gradient::{Gradient, Lesson, Preferences};
use super::optimiser::Optimiser;
use super::symmetry::Symmetry;
use crate::learn::model::network::difference::push_bits;
use crate::learn::model::network::perceptron::Perceptron;
use crate::learn::model::network::tuples::TupleLookup;
use crate::learn::model::network::{Dimensions, ModelNetwork, ScalarInputs, Values, logistic};
use crate::simulation::Limits;

const BATCH: usize = 128;
const MAX_REMEMBERED: usize = 1 << 15;
/// How often the perceptron sees a position: while it gives only the policy, and once its values count.
const REHEARSALS: [f32; 2] = [0.25, 1.0];

/// A position of self-play, with what was found there.
pub struct Experience {
    pub state: State,
    pub numbers: ScalarInputs,
    /// Else only the policy learns from it.
    pub is_quiet: bool,
    pub values: Values,
    pub preferences: Preferences,
}

pub struct Student {
    pub perceptron: Perceptron,
    gradient: Gradient,
    optimiser: Optimiser,
    /// A ring of the latest positions, each with the tuples' logits from before they learnt its match.
    memory: Vec<(Experience, Values)>,
    capacity: usize,
    remembered: usize,
    /// The lessons that it has yet to take.
    owed: f32,
}

impl Student {
    /// `memory` is the bytes for its positions.
    pub fn new(perceptron: &Perceptron, dimensions: &Dimensions, memory: usize) -> Student {
        let bytes = size_of::<(Experience, Values)>() + dimensions.fluents / 8 + 256;
        Student {
            perceptron: perceptron.clone(),
            gradient: Gradient::new(perceptron),
            optimiser: Optimiser::new(perceptron),
            memory: Vec::new(),
            capacity: (memory / bytes).clamp(BATCH, MAX_REMEMBERED),
            remembered: 0,
            owed: 0.0,
        }
    }

    /// Has the tuples learn the positions of one match, and remembers them.
    pub fn take_in(
        &mut self,
        positions: Vec<Experience>,
        network: &ModelNetwork,
        tuples: &mut TupleLookup,
        rate: f32,
    ) {
        let offsets = dispatch!(Level::new(), simd => teach(simd, &positions, &network.dimensions, tuples, rate));
        for position in positions.into_iter().zip(offsets) {
            match self.memory.get_mut(self.remembered % self.capacity) {
                Some(oldest) => *oldest = position,
                None => self.memory.push(position),
            }
            self.remembered += 1;
            self.owed += REHEARSALS[usize::from(network.is_deep)];
        }
    }

    /// Has the perceptron take the lessons that it owes, each a recent position under some symmetry.
    pub fn rehearse(
        &mut self,
        network: &ModelNetwork,
        symmetries: &[Symmetry],
        rate: f32,
        limits: &Limits,
        rng: &mut impl Rng,
    ) {
        let (level, mut lesson) = (Level::new(), Lesson::default());
        let Student {
            perceptron,
            gradient,
            optimiser,
            memory,
            ..
        } = self;
        while self.owed >= BATCH as f32 && !limits.reached(0) {
            self.owed -= BATCH as f32;
            for _ in 0..BATCH {
                let drawn = memory.choose(rng).zip(symmetries.choose(rng));
                if let Some((position, symmetry)) = drawn
                    && cast(position, symmetry, &network.dimensions, &mut lesson).is_some()
                {
                    dispatch!(level, simd => gradient.add(simd, perceptron, &lesson));
                }
            }
            dispatch!(level, simd => optimiser.step(simd, perceptron, gradient, rate));
        }
    }
}

/// Gives the tuples' logits in each position from before they learnt any.
#[inline(always)]
fn teach<S: Simd>(
    simd: S,
    positions: &[Experience],
    dimensions: &Dimensions,
    tuples: &mut TupleLookup,
    rate: f32,
) -> Vec<Values> {
    let mut before = vec![Values::new(); positions.len()];
    for (Experience { state, numbers, .. }, logits) in positions.iter().zip(&mut before) {
        tuples.go_to(simd, state, dimensions);
        for output in 0..dimensions.outputs {
            logits.push(tuples.logit(simd, output, numbers));
        }
    }
    for Experience {
        state,
        numbers,
        values,
        ..
    } in positions.iter().filter(|position| position.is_quiet)
    {
        tuples.go_to(simd, state, dimensions);
        for (output, target) in values.iter().enumerate() {
            let error = target - logistic(tuples.logit(simd, output, numbers));
            tuples.train(output, numbers, error, rate);
        }
    }
    before
}

/// Writes the lesson of a position's image, if it has one.
fn cast(
    (position, offsets): &(Experience, Values),
    symmetry: &Symmetry,
    dimensions: &Dimensions,
    lesson: &mut Lesson,
) -> Option<()> {
    lesson.fluents.clear();
    for (at, &word) in position.state.words().iter().enumerate() {
        push_bits(&mut lesson.fluents, at, word);
    }
    for fluent in &mut lesson.fluents {
        *fluent = symmetry.fluents[*fluent as usize]?.index() as u32;
    }
    lesson.head = dimensions.head(|fluent| lesson.fluents.contains(&(fluent.index() as u32)));
    lesson.numbers.clone_from(&position.numbers);
    lesson.values.clone_from(&position.values);
    lesson.offsets.clone_from(offsets);
    if symmetry.swaps_players {
        lesson.numbers.rotate_left(2);
        (lesson.values[0], lesson.offsets[0]) = (1.0 - position.values[0], -offsets[0]);
    }
    if !position.is_quiet {
        lesson.values.clear();
    }
    let image = |&(action, share): &(Move, f32)| Some((symmetry.image(action)?, share));
    lesson.preferences.clear();
    lesson
        .preferences
        .extend(position.preferences.iter().filter_map(image));
    if lesson.preferences.len() < position.preferences.len() {
        lesson.preferences.clear();
    }
    Some(())
}
