//! An n-tuple network (Lucas 2008): each tuple of variables looks a weight up in a table, and their sum
//! is a logit.
//!
//! Threads train it together without locks. Each weight has its own rate, by temporal coherence (Beal
//! and Smith 1999): it is 1 while the weight's errors agree, and falls as they cancel out.

use alphorn_gdl::{Fluent, State};
use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use super::Dimensions;
use super::difference::Difference;
use super::matrix::{BLOCK, Block, dot, floats_mut};
use crate::simulation::Real;

/// What is left of a weight's past errors after each new one. It keeps the rates from reaching 0. It must
/// reach back over many matches, since the errors of one match agree.
const FADING: f32 = 0.99998;
/// The rates of all shared tables together and of the weights of the numbers, against that of the other tables.
const SHARED_RATE: f32 = 0.25;
const NUMBER_RATE: f32 = 0.02;

#[derive(Clone, Debug, PartialEq)]
pub struct NTuple {
    /// Where its table starts. Symmetric tuples share one.
    pub table: u32,
    /// The one kind of turn that it is for, if not for all.
    pub head: Option<usize>,
    /// Whether it sees the board from the other player's side.
    pub is_negated: bool,
    /// What each fluent adds to the place in the table.
    pub digits: Vec<(Fluent, u32)>,
}

#[derive(Clone, Debug, Default)]
pub struct Tables {
    pub tuples: Vec<NTuple>,
    /// The entries of all tables.
    pub entries: usize,
    /// Those of the first tables, which stand for the whole board.
    pub shared: usize,
}

pub struct TupleNetwork {
    pub tables: Tables,
    /// The weights of one output: the tables, and then those of the numbers.
    width: usize,
    views: Vec<HeadView>,
    weights: Vec<Real>,
    /// For each weight, the sum of its errors and that of their sizes.
    errors: Vec<[Real; 2]>,
}

/// The tuples of one head, in blocks.
struct HeadView {
    count: usize,
    unshared: usize,
    starts: Vec<Block<u32>>,
    signs: Vec<Block>,
    /// For each fluent.
    uses: Vec<FluentUses>,
}

/// The blocks that have a fluent, each with its tuples that do as bits, and with what it adds to those.
#[derive(Clone, Default)]
struct FluentUses {
    blocks: Vec<(u32, u16)>,
    worths: Vec<Block<u32>>,
}

impl HeadView {
    fn new(tables: &Tables, head: usize, fluents: usize) -> HeadView {
        let is_read = |tuple: &&NTuple| tuple.head.is_none_or(|own| own == head);
        let mut tuples: Vec<&NTuple> = tables.tuples.iter().filter(is_read).collect();
        // Neighbours come to lie in the same blocks.
        tuples.sort_by_cached_key(|tuple| tuple.digits.iter().map(|digit| digit.0).min());
        let blocks = tuples.len().div_ceil(BLOCK).next_multiple_of(4);
        let (mut starts, mut signs) = (
            vec![Block::default(); blocks],
            vec![Block::default(); blocks],
        );
        let mut uses = vec![FluentUses::default(); fluents];
        for ((number, tuple), sign) in tuples.iter().enumerate().zip(floats_mut(&mut signs)) {
            let (block, at) = (number / BLOCK, number % BLOCK);
            starts[block].0[at] = tuple.table;
            *sign = if tuple.is_negated { -1.0 } else { 1.0 };
            for &(fluent, worth) in &tuple.digits {
                let FluentUses { blocks, worths } = &mut uses[fluent.index()];
                if blocks.last().is_none_or(|last| last.0 as usize != block) {
                    blocks.push((block as u32, 0));
                    worths.push(Block::default());
                }
                let last = blocks.len() - 1;
                (worths[last].0[at], blocks[last].1) = (worth, blocks[last].1 | 1 << at);
            }
        }
        HeadView {
            count: tuples.len(),
            unshared: tuples
                .iter()
                .filter(|tuple| tuple.table as usize >= tables.shared)
                .count(),
            starts,
            signs,
            uses,
        }
    }
}

impl TupleNetwork {
    /// One whose logits are all 0.
    pub fn new(tables: Tables, dimensions: &Dimensions) -> TupleNetwork {
        let width = tables.entries + dimensions.numbers;
        let view = |head| HeadView::new(&tables, head, dimensions.fluents);
        let places = 0..dimensions.outputs * width;
        TupleNetwork {
            views: (0..dimensions.heads).map(view).collect(),
            weights: places.clone().map(|_| Real::default()).collect(),
            errors: places.map(|_| Default::default()).collect(),
            tables,
            width,
        }
    }

    /// The same network with as many tuples or more. New tables come after the others and start at 0.
    pub fn grown(&self, tables: Tables, dimensions: &Dimensions) -> TupleNetwork {
        let grown = TupleNetwork::new(tables, dimensions);
        for (place, (weight, errors)) in self.weights.iter().zip(&self.errors).enumerate() {
            let (output, within) = (place / self.width, place % self.width);
            let gap = if within < self.tables.entries {
                0
            } else {
                grown.width - self.width
            };
            let moved = output * grown.width + within + gap;
            grown.weights[moved].set(weight.get());
            for (new, old) in grown.errors[moved].iter().zip(errors) {
                new.set(old.get());
            }
        }
        grown
    }

    /// Has the tables that count pieces start from what each fluent adds to the first output.
    pub fn count_pieces(&self, values: &[f32]) {
        for tuple in &self.tables.tuples {
            if let [(piece, 1), _, _, ..] = tuple.digits[..]
                && tuple.digits.iter().all(|&(_, worth)| worth == 1)
            {
                let value = values[piece.index()] * if tuple.is_negated { -1.0 } else { 1.0 };
                let table = &self.weights[tuple.table as usize..][..=tuple.digits.len()];
                for (count, weight) in table.iter().enumerate() {
                    weight.set(count as f32 * value);
                }
            }
        }
    }

    /// The weights, and then the sums of their errors.
    pub fn numbers(&self) -> impl Iterator<Item = &Real> {
        self.weights.iter().chain(self.errors.iter().flatten())
    }

    pub fn lookup(&self) -> TupleLookup<'_> {
        TupleLookup {
            network: self,
            difference: Difference::new(self.views[0].uses.len()),
            head: 0,
            output: 0,
            places: Vec::new(),
            terms: Vec::new(),
            stale: Vec::new(),
            counts: Vec::new(),
            counted: Vec::new(),
        }
    }
}

/// One thread's view of the tables.
pub struct TupleLookup<'a> {
    network: &'a TupleNetwork,
    difference: Difference,
    pub head: usize,
    /// Each tuple's place among the weights in the present state, and the weight of `output` there.
    output: usize,
    places: Vec<Block<u32>>,
    terms: Vec<Block>,
    /// The tuples whose places have changed since their weights were read, as bits.
    stale: Vec<u64>,
    /// For training: how often each shared entry is read, and those that are.
    counts: Vec<f32>,
    counted: Vec<usize>,
}

impl TupleLookup<'_> {
    #[inline(always)]
    pub fn go_to<S: Simd>(&mut self, simd: S, state: &State, dimensions: &Dimensions) {
        let head = dimensions.head(|fluent| state.contains(fluent));
        let change = self.difference.to(state, head != self.head);
        let view = &self.network.views[head];
        if change.is_afresh {
            (self.head, self.output) = (head, usize::MAX);
            self.places.clone_from(&view.starts);
            self.terms.resize(view.signs.len(), Block::default());
            self.stale.resize(view.signs.len() / 4, 0);
        }
        let (places, stale) = (&mut self.places[..], &mut self.stale[..]);
        for (fluents, is_added) in [(change.added, true), (change.removed, false)] {
            for &fluent in fluents {
                let FluentUses { blocks, worths } = &view.uses[fluent as usize];
                for (&(block, members), worths) in blocks.iter().zip(worths) {
                    let (block, worths) = (block as usize, u32x16::load_array_ref(simd, &worths.0));
                    let before = u32x16::load_array_ref(simd, &places[block].0);
                    let after = if is_added {
                        before + worths
                    } else {
                        before - worths
                    };
                    after.store_array(&mut places[block].0);
                    if !change.is_afresh {
                        stale[block / 4] |= u64::from(members) << (block % 4 * BLOCK);
                    }
                }
            }
        }
    }

    /// The logit of an output in the present state.
    #[inline(always)]
    pub fn logit<S: Simd>(&mut self, simd: S, output: usize, numbers: &[f32]) -> f32 {
        let TupleNetwork {
            tables,
            width,
            views,
            weights,
            ..
        } = self.network;
        let (tables, of_numbers) = weights[output * width..][..*width].split_at(tables.entries);
        // Fluents that were taken to exclude each other can point past the last table.
        let weight = |place: u32| tables.get(place as usize).map_or(0.0, Real::get);
        if std::mem::replace(&mut self.output, output) != output {
            let used = views[self.head].count.div_ceil(BLOCK);
            for (terms, places) in self.terms.iter_mut().zip(&self.places[..used]) {
                for (term, &place) in terms.0.iter_mut().zip(&places.0) {
                    *term = weight(place);
                }
            }
            self.stale.fill(0);
        }
        let groups = self
            .terms
            .as_chunks_mut::<4>()
            .0
            .iter_mut()
            .zip(self.places.as_chunks::<4>().0);
        for ((terms, places), stale) in groups.zip(&mut self.stale) {
            let mut bits = std::mem::take(stale);
            while bits != 0 {
                let tuple = bits.trailing_zeros() as usize;
                bits &= bits - 1;
                terms[tuple / BLOCK].0[tuple % BLOCK] =
                    weight(places[tuple / BLOCK].0[tuple % BLOCK]);
            }
        }
        let rest = of_numbers
            .iter()
            .zip(numbers)
            .map(|(weight, number)| weight.get() * number);
        dot(simd, &self.terms, &views[self.head].signs) + rest.sum::<f32>()
    }

    /// Moves the logit of an output in the present state by up to `rate` times an error.
    #[inline(always)]
    pub fn train(&mut self, output: usize, numbers: &[f32], error: f32, rate: f32) {
        let TupleNetwork {
            tables,
            width,
            views,
            weights,
            errors,
        } = self.network;
        let (weights, errors) = (
            &weights[output * width..][..*width],
            &errors[output * width..][..*width],
        );
        let view = &views[self.head];
        // A table that is read all over the board may be read in one place many times. That counts once.
        self.counts.resize(tables.shared, 0.0);
        self.counted.clear();
        let share = rate / view.unshared.max(1) as f32;
        for (places, signs) in self.places.iter().zip(&view.signs) {
            for (place, &sign) in places.0.iter().map(|&place| place as usize).zip(&signs.0) {
                if let Some(count) = self.counts.get_mut(place) {
                    if *count == 0.0 {
                        self.counted.push(place);
                    }
                    *count += sign;
                } else if sign != 0.0 && place < tables.entries {
                    nudge(&weights[place], &errors[place], sign * error, share);
                }
            }
        }
        let share = rate * SHARED_RATE / self.counted.len().max(BLOCK) as f32;
        for &place in &self.counted {
            let count = std::mem::take(&mut self.counts[place]);
            if count != 0.0 {
                nudge(
                    &weights[place],
                    &errors[place],
                    count.signum() * error,
                    share / count.abs(),
                );
            }
        }
        for (place, number) in (tables.entries..).zip(numbers) {
            nudge(
                &weights[place],
                &errors[place],
                error * number,
                rate * NUMBER_RATE,
            );
        }
        self.output = usize::MAX;
    }
}

#[inline(always)]
fn nudge(weight: &Real, [net, gross]: &[Real; 2], error: f32, rate: f32) {
    let (new_net, new_gross) = (
        FADING * net.get() + error,
        FADING * gross.get() + error.abs(),
    );
    net.set(new_net);
    gross.set(new_gross);
    weight.set(weight.get() + rate * error * new_net.abs() / (new_gross + 1e-9));
}
