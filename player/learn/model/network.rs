//! An n-tuple network (Lucas 2008): each tuple of variables looks a weight up in a table, and a
//! player's value is the logistic function of their sum.
//!
//! Threads train it together without locks. Each weight has its own rate, by temporal coherence (Beal
//! and Smith 1999): it is 1 while the weight's errors agree, and falls as they cancel out.

use alphorn_gdl::{Fluent, Positions, Role, State};
use smallvec::SmallVec;

use crate::simulation::Real;

/// What is left of a weight's past errors after each new one. It keeps the rates from reaching 0.
const FADING: f32 = 0.999;
/// The rate of the weights of the numbers, against that of all tuples together.
const NUMBER_RATE: f32 = 0.02;
/// A sum is kept up to date by differences, and made afresh after so many.
const REFRESH: u32 = 64;

/// Each player's goal as it stands, and its number of moves.
pub(super) type ScalarInputs = SmallVec<[f32; 8]>;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct NTuple {
    /// Where its table starts. Symmetric tuples share one.
    pub table: u32,
    /// Whether it sees the board from the other player's side.
    pub is_negated: bool,
    /// What each fluent adds to the place in the table.
    pub digits: Vec<(Fluent, u32)>,
}

#[derive(Clone, Debug)]
pub(super) struct Architecture {
    pub players: Vec<Role>,
    /// Whether the second player's value is what the first's leaves of 1.
    pub is_opposed: bool,
    pub tuples: Vec<NTuple>,
    /// The entries of all tables.
    pub entries: usize,
}

impl Architecture {
    /// Each has its own weights.
    pub fn outputs(&self) -> usize {
        if self.is_opposed {
            1
        } else {
            self.players.len()
        }
    }

    /// The weights of one output: the tables, and then those of the numbers.
    pub fn width(&self) -> usize {
        self.entries + 2 * self.players.len()
    }
}

pub(crate) struct TupleNetwork {
    pub(super) shape: Architecture,
    /// For each fluent, the tuples that it is in and what it adds there.
    uses: Vec<Box<[(u32, u32)]>>,
    signs: Vec<f32>,
    pub(super) weights: Vec<Real>,
    /// For each weight, the sum of its errors and that of their sizes.
    pub(super) errors: Vec<[Real; 2]>,
}

impl TupleNetwork {
    /// A network for a game of so many fluents, to which every state is worth one half.
    pub(super) fn new(shape: Architecture, fluents: usize) -> TupleNetwork {
        let mut uses = vec![Vec::new(); fluents];
        for (number, tuple) in (0..).zip(&shape.tuples) {
            tuple
                .digits
                .iter()
                .for_each(|&(fluent, worth)| uses[fluent.index()].push((number, worth)));
        }
        let count = shape.outputs() * shape.width();
        TupleNetwork {
            uses: uses.into_iter().map(Vec::into).collect(),
            signs: shape
                .tuples
                .iter()
                .map(|tuple| if tuple.is_negated { -1.0 } else { 1.0 })
                .collect(),
            weights: (0..count).map(|_| Real::default()).collect(),
            errors: (0..count).map(|_| Default::default()).collect(),
            shape,
        }
    }

    /// The same network with more tuples, whose tables come after the others and start at 0.
    pub(super) fn grown(&self, shape: Architecture) -> TupleNetwork {
        let grown = TupleNetwork::new(shape, self.uses.len());
        let (old, new) = (self.shape.width(), grown.shape.width());
        for (place, (weight, errors)) in self.weights.iter().zip(&self.errors).enumerate() {
            let within = place % old;
            let moved = place / old * new
                + if within < self.shape.entries {
                    within
                } else {
                    within + new - old
                };
            grown.weights[moved].set(weight.get());
            grown.errors[moved]
                .iter()
                .zip(errors)
                .for_each(|(new, old)| new.set(old.get()));
        }
        grown
    }

    /// A copy that judges as this one does now. It cannot be trained.
    pub fn frozen(&self) -> TupleNetwork {
        TupleNetwork {
            shape: self.shape.clone(),
            uses: self.uses.clone(),
            signs: self.signs.clone(),
            weights: self
                .weights
                .iter()
                .map(|weight| Real::new(weight.get()))
                .collect(),
            errors: Vec::new(),
        }
    }

    pub fn players(&self) -> &[Role] {
        &self.shape.players
    }

    pub fn is_opposed(&self) -> bool {
        self.shape.is_opposed
    }

    #[inline]
    pub(super) fn numbers(&self, positions: &Positions, index: usize) -> ScalarInputs {
        let mut numbers = ScalarInputs::new();
        for &role in self.players() {
            numbers.push(f32::from(positions.score(index, role)) / 100.0);
            numbers.push((positions.legal(index, role).len() as f32).sqrt() / 2.0);
        }
        numbers
    }

    pub fn accumulator(&self) -> Accumulator<'_> {
        Accumulator {
            network: self,
            state: Vec::new(),
            places: self.shape.tuples.iter().map(|tuple| tuple.table).collect(),
            terms: vec![0.0; self.signs.len()],
            changed: Vec::new(),
            sum: 0.0,
            output: 0,
            age: REFRESH,
        }
    }
}

/// One thread's view of a network. It goes from each state to the next by the fluents that differ,
/// which between siblings are few.
pub(crate) struct Accumulator<'a> {
    pub network: &'a TupleNetwork,
    state: Vec<u64>,
    /// Each tuple's place among the weights in that state, and its term in the sum.
    places: Vec<u32>,
    terms: Vec<f32>,
    /// The tuples whose places have changed since their terms were read.
    changed: Vec<u32>,
    sum: f32,
    /// Whose sum it is, and for how long it has been kept up to date.
    output: usize,
    age: u32,
}

impl Accumulator<'_> {
    /// What an inspected state is worth to a role, from 0 to 1. To chance, any is worth one half.
    #[inline]
    pub fn value(&mut self, state: &State, positions: &Positions, index: usize, role: Role) -> f32 {
        let Some(player) = self
            .network
            .players()
            .iter()
            .position(|&player| player == role)
        else {
            return 0.5;
        };
        self.go_to(state);
        let numbers = self.network.numbers(positions, index);
        match self.network.is_opposed() && player == 1 {
            true => 1.0 - self.output(0, &numbers),
            false => self.output(player, &numbers),
        }
    }

    pub(super) fn go_to(&mut self, state: &State) {
        let words = state.words();
        if self.state.len() < words.len() {
            self.state.resize(words.len(), 0);
        }
        let mut is_whole = self.age >= REFRESH;
        for (at, old) in self.state.iter_mut().enumerate() {
            let new = words.get(at).copied().unwrap_or(0);
            let mut differing = std::mem::replace(old, new) ^ new;
            while differing != 0 {
                let bit = differing.trailing_zeros();
                let sign = if new >> bit & 1 == 1 { 1 } else { u32::MAX };
                let uses = &self.network.uses[64 * at + bit as usize];
                for &(tuple, worth) in uses {
                    let place = &mut self.places[tuple as usize];
                    *place = place.wrapping_add(worth.wrapping_mul(sign));
                }
                is_whole |= 2 * (self.changed.len() + uses.len()) > self.places.len();
                if !is_whole {
                    self.changed.extend(uses.iter().map(|&(tuple, _)| tuple));
                }
                differing &= differing - 1;
            }
        }
        self.age = if is_whole { REFRESH } else { self.age + 1 };
    }

    /// An output in the present state.
    pub(super) fn output(&mut self, output: usize, numbers: &[f32]) -> f32 {
        let TupleNetwork {
            shape,
            signs,
            weights,
            ..
        } = self.network;
        let (tables, of_numbers) =
            weights[output * shape.width()..][..shape.width()].split_at(shape.entries);
        // Fluents that were taken to exclude each other can point past the last table.
        let weight = |place: u32| tables.get(place as usize).map_or(0.0, Real::get);
        if self.age >= REFRESH || output != self.output {
            for ((term, &place), sign) in self.terms.iter_mut().zip(&self.places).zip(signs) {
                *term = sign * weight(place);
            }
            (self.sum, self.output, self.age) = (sum(&self.terms), output, 0);
        } else {
            let mut change = 0.0;
            for &tuple in &self.changed {
                let term = signs[tuple as usize] * weight(self.places[tuple as usize]);
                change += term - std::mem::replace(&mut self.terms[tuple as usize], term);
            }
            self.sum += change;
        }
        self.changed.clear();
        let rest: f32 = of_numbers
            .iter()
            .zip(numbers)
            .map(|(weight, number)| weight.get() * number)
            .sum();
        1.0 / (1.0 + (-self.sum - rest).exp())
    }

    /// Moves an output in the present state towards a target.
    pub(super) fn train(&mut self, output: usize, numbers: &[f32], target: f32, rate: f32) {
        self.age = REFRESH;
        let error = target - self.output(output, numbers);
        debug_assert!((-1.001..=1.001).contains(&error));
        let TupleNetwork {
            shape,
            signs,
            weights,
            errors,
            ..
        } = self.network;
        let first = output * shape.width();
        let nudge = |place: usize, error: f32, rate: f32| {
            let ([net, gross], weight) = (&errors[first + place], &weights[first + place]);
            let (new_net, new_gross) = (
                FADING * net.get() + error,
                FADING * gross.get() + error.abs(),
            );
            net.set(new_net);
            gross.set(new_gross);
            weight.set(weight.get() + rate * error * new_net.abs() / (new_gross + 1e-9));
        };
        let share = rate / signs.len().max(1) as f32;
        for (&place, sign) in self.places.iter().zip(signs) {
            if (place as usize) < shape.entries {
                nudge(place as usize, sign * error, share);
            }
        }
        for (place, number) in (shape.entries..).zip(numbers) {
            nudge(place, error * number, rate * NUMBER_RATE);
        }
        self.age = REFRESH;
    }
}

/// Eight sums side by side let the compiler use vectors.
fn sum(terms: &[f32]) -> f32 {
    let (chunks, rest) = terms.as_chunks::<8>();
    let sums = chunks.iter().fold([0.0; 8], |sums: [f32; 8], chunk| {
        std::array::from_fn(|at| sums[at] + chunk[at])
    });
    sums.iter().chain(rest).sum()
}
