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
        let picked = gates.and(picked, any);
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
    // A try uses the bits up to the highest of the last rank, so that more than half of the tries succeed.
    let (last, _) = numbers::subtract(gates, total, &[Wire::TRUE]);
    let mut used = last[..bits].to_vec();
    for at in (1..bits).rev() {
        used[at - 1] = gates.or(used[at - 1], used[at]);
    }
    let (mut rank, mut found) = (vec![Wire::FALSE; bits], Wire::FALSE);
    for _ in 0..tries {
        let candidate: SlicedNumber = (0..bits).map(|_| random(gates)).collect();
        let mut fits = Wire::TRUE;
        for at in 0..bits {
            let is_zero = gates.and(used[at], !last[at]);
            let (above, below) = (
                gates.and(candidate[at], is_zero),
                gates.and(!candidate[at], last[at]),
            );
            let stays = gates.and(fits, !above);
            fits = gates.or(stays, below);
        }
        let is_first = gates.and(fits, !found);
        for (rank, wire) in rank.iter_mut().zip(candidate) {
            let taken = gates.and(is_first, wire);
            *rank = gates.or(*rank, taken);
        }
        found = gates.or(found, fits);
    }
    let rank = rank
        .into_iter()
        .zip(used)
        .map(|(wire, used)| gates.and(wire, used));
    (rank.collect(), found)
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
