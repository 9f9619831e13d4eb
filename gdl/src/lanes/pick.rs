//! Picks one of the legal moves in every lane, exactly uniformly, without leaving the sliced form.
//!
//! The gates count the legal moves, draw a rank below the count by rejection, and find the move of
//! that rank by halving the list. A lane whose tries are all rejected sits the step out.

use super::numbers::{self, SlicedNumber, bit, width};
use crate::circuit::{Gates, Wire};

/// Lists from some length on are counted in so many parts, which serve the first halvings too.
const PARTS: [(usize, usize); 4] = [(1024, 32), (192, 16), (48, 8), (2, 2)];

pub struct Pick {
    /// Whether there is a legal move.
    pub any: Wire,
    /// Whether a move has been picked.
    pub picked: Wire,
    /// For each halving, whether the move is in the second half. The last comes first.
    path: SlicedNumber,
}

/// The random wires that one try takes.
pub fn random_bits(moves: usize) -> usize {
    width(moves.saturating_sub(1))
}

/// How many rows and how many columns the grid of so many moves has.
pub fn grid_size(moves: usize) -> [usize; 2] {
    let halvings = halves(moves).len();
    [1 << (halvings / 2), 1 << halvings.div_ceil(2)]
}

/// The row and the column of each move.
pub fn places(moves: usize) -> impl Iterator<Item = [usize; 2]> {
    let (halves, [_, columns]) = (halves(moves), grid_size(moves));
    (0..moves).map(move |mut position| {
        let path = halves.iter().fold(0, |path, &half| {
            let second = position >= half;
            position -= if second { half } else { 0 };
            2 * path + usize::from(second)
        });
        [path / columns, path % columns]
    })
}

/// How many parts a list is counted in, and their length.
fn parts(length: usize) -> (usize, usize) {
    let fitting = PARTS.iter().find(|&&(least, _)| length >= least);
    let parts = fitting.map_or(1, |&(_, parts)| parts);
    (parts, length.div_ceil(parts).max(1))
}

/// The length of a list after each halving.
fn halves(mut length: usize) -> Vec<usize> {
    let mut halves = Vec::new();
    while length > 1 {
        let (parts, part) = parts(length);
        halves.extend((0..parts.ilog2()).rev().map(|left| part << left));
        length = part;
    }
    halves
}

impl Pick {
    /// `random` gives a fresh random wire.
    pub fn new(
        gates: &mut Gates,
        legal: &[Wire],
        tries: usize,
        mut random: impl FnMut(&mut Gates) -> Wire,
    ) -> Pick {
        let mut list = List::new(gates, legal.to_vec());
        let total = list.total(gates);
        let any = gates.any(total.iter().copied());
        let (mut rank, picked) = draw(gates, &total, random_bits(legal.len()), tries, &mut random);
        let mut path = SlicedNumber::new();
        while list.items.len() > 1 {
            path.splice(..0, list.narrow(gates, &mut rank));
        }
        Pick { any, picked, path }
    }

    /// The rows of the grid, none of which holds unless `enable` does, and then its columns.
    pub fn lines(&self, gates: &mut Gates, enable: Wire) -> Vec<Wire> {
        let (low, high) = self.path.split_at(self.path.len().div_ceil(2));
        [
            numbers::decode(gates, high, enable),
            numbers::decode(gates, low, Wire::TRUE),
        ]
        .concat()
    }
}

/// A uniform number below `total`, and whether one was found.
fn draw(
    gates: &mut Gates,
    total: &[Wire],
    bits: usize,
    tries: usize,
    random: &mut impl FnMut(&mut Gates) -> Wire,
) -> (SlicedNumber, Wire) {
    // A try uses bit `at` if the total exceeds `2^at`, so that more than half of the tries succeed.
    let mut used = vec![Wire::FALSE; bits];
    for (at, used) in used.iter_mut().enumerate() {
        let lower = gates.any(total[..at].iter().copied());
        let higher = gates.any(total[at + 1..].iter().rev().copied());
        let between = gates.and(total[at], lower);
        *used = gates.or(higher, between);
    }
    let (mut rank, mut found) = (SlicedNumber::new(), Wire::FALSE);
    for attempt in 0..tries {
        let candidate: SlicedNumber = used
            .iter()
            .map(|&used| {
                let wire = random(gates);
                gates.and(used, wire)
            })
            .collect();
        let (_, fits) = numbers::subtract(gates, &candidate, total);
        rank = if attempt == 0 {
            candidate
        } else {
            numbers::select(gates, fits, &candidate, &rank)
        };
        found = gates.or(found, fits);
    }
    (rank, found)
}

/// The candidates that are left, cut into equal parts whose counts are known.
struct List {
    items: Vec<Wire>,
    counts: Vec<SlicedNumber>,
}

impl List {
    fn new(gates: &mut Gates, mut items: Vec<Wire>) -> List {
        let (parts, part) = parts(items.len());
        items.resize(parts * part, Wire::FALSE);
        let count =
            |items: &[Wire]| numbers::sum(gates, items.iter().map(|&item| [item]), width(part));
        let counts = items.chunks(part).map(count).collect();
        List { items, counts }
    }

    fn total(&self, gates: &mut Gates) -> SlicedNumber {
        add_up(gates, &self.counts, self.items.len())
    }

    /// Keeps the part with the item of this rank, and makes the rank one within that part.
    /// Gives the number of the part.
    fn narrow(&mut self, gates: &mut Gates, rank: &mut SlicedNumber) -> SlicedNumber {
        let (mut number, mut length) = (SlicedNumber::new(), self.items.len());
        while self.counts.len() > 1 {
            length /= 2;
            let (first, second) = self.counts.split_at(self.counts.len() / 2);
            let before = add_up(gates, first, length);
            let (rest, in_first) = numbers::subtract(gates, rank, &before);
            *rank = (0..width(length - 1))
                .map(|at| gates.select(in_first, bit(rank, at), bit(&rest, at)))
                .collect();
            let pairs = first.iter().zip(second);
            self.counts =
                Vec::from_iter(pairs.map(|(a, b)| numbers::select(gates, in_first, a, b)));
            number.insert(0, !in_first);
        }
        let chosen = numbers::decode(gates, &number, Wire::TRUE);
        let item = |at: usize| {
            let candidates = self.items[at..].iter().step_by(length).zip(&chosen);
            candidates.fold(Wire::FALSE, |any, (&item, &is_chosen)| {
                let this = gates.and(item, is_chosen);
                gates.or(any, this)
            })
        };
        let items = (0..length).map(item).collect();
        *self = List::new(gates, items);
        number
    }
}

/// The sum of the counts of `items` items, as a tree, so that the sums of its halves come free.
fn add_up(gates: &mut Gates, counts: &[SlicedNumber], items: usize) -> SlicedNumber {
    if let [only] = counts {
        return only.clone();
    }
    let (first, second) = counts.split_at(counts.len() / 2);
    let halves = [
        add_up(gates, first, items / 2),
        add_up(gates, second, items / 2),
    ];
    numbers::sum(gates, halves, width(items))
}
