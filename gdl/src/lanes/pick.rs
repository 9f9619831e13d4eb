//! Picks one of the legal moves in every lane, exactly uniformly, without leaving the sliced form.
//!
//! The gates count the legal moves, draw a rank below the count by rejection, and find the move of
//! that rank by halving the list. A lane whose tries are all rejected sits the step out.

use super::numbers::{self, Number, bit, width};
use crate::circuit::{Gates, Wire};

/// Long lists are counted in this many parts, which serve the first halvings too.
const PARTS: usize = 8;
const LONG: usize = 64;

pub struct Pick {
    /// Whether there is a legal move.
    pub any: Wire,
    /// Whether a move has been picked.
    pub picked: Wire,
    /// For each halving, whether the move is in the second half, and the length of the first.
    halvings: Vec<(Wire, usize)>,
}

/// Each move is made when a row and a column hold.
pub struct Grid {
    pub rows: Vec<Wire>,
    pub columns: Vec<Wire>,
    /// For each move, its row and its column.
    pub places: Vec<(usize, usize)>,
}

/// The random wires that one try takes.
pub fn random_bits(moves: usize) -> usize {
    width(moves.saturating_sub(1))
}

/// An upper bound on the rows and columns of a grid.
pub fn grid_lines(moves: usize) -> usize {
    2 << random_bits(moves).div_ceil(2)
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
        let mut halvings = Vec::new();
        while list.items.len() > 1 {
            halvings.push(list.halve(gates, &mut rank));
        }
        Pick {
            any,
            picked,
            halvings,
        }
    }

    /// The grid of the first `moves` moves, none of which is made unless `enable` holds.
    pub fn grid(&self, gates: &mut Gates, moves: usize, enable: Wire) -> Grid {
        let path: Number = self
            .halvings
            .iter()
            .rev()
            .map(|&(second, _)| second)
            .collect();
        let (low, high) = path.split_at(path.len().div_ceil(2));
        let place = |mut position: usize| {
            let code = self.halvings.iter().fold(0, |code, &(_, half)| {
                let second = position >= half;
                position -= if second { half } else { 0 };
                2 * code + usize::from(second)
            });
            (code >> low.len(), code % (1 << low.len()))
        };
        Grid {
            rows: numbers::decode(gates, high, enable),
            columns: numbers::decode(gates, low, Wire::TRUE),
            places: (0..moves).map(place).collect(),
        }
    }
}

/// A uniform number below `total`, and whether one was found.
fn draw(
    gates: &mut Gates,
    total: &[Wire],
    bits: usize,
    tries: usize,
    random: &mut impl FnMut(&mut Gates) -> Wire,
) -> (Number, Wire) {
    // A try uses bit `at` if the total exceeds `2^at`, so that more than half of the tries succeed.
    let mut used = vec![Wire::FALSE; bits];
    for (at, used) in used.iter_mut().enumerate() {
        let lower = gates.any(total[..at].iter().copied());
        let higher = gates.any(total[at + 1..].iter().rev().copied());
        let between = gates.and(total[at], lower);
        *used = gates.or(higher, between);
    }
    let (mut rank, mut found) = (Number::new(), Wire::FALSE);
    for attempt in 0..tries {
        let candidate: Number = used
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
    counts: Vec<Number>,
}

impl List {
    fn new(gates: &mut Gates, mut items: Vec<Wire>) -> List {
        let parts = if items.len() >= LONG {
            PARTS
        } else {
            items.len().clamp(1, 2)
        };
        let part = items.len().div_ceil(parts).max(1);
        items.resize(parts * part, Wire::FALSE);
        let count =
            |items: &[Wire]| numbers::sum(gates, items.iter().map(|&item| [item]), width(part));
        let counts = items.chunks(part).map(count).collect();
        List { items, counts }
    }

    fn total(&self, gates: &mut Gates) -> Number {
        add_up(gates, &self.counts, self.items.len())
    }

    /// Keeps the half with the item of this rank, and makes the rank one within that half.
    fn halve(&mut self, gates: &mut Gates, rank: &mut Number) -> (Wire, usize) {
        if self.counts.len() == 1 {
            *self = List::new(gates, std::mem::take(&mut self.items));
        }
        let (half, parts) = (self.items.len() / 2, self.counts.len() / 2);
        let before = add_up(gates, &self.counts[..parts], half);
        let (rest, in_first) = numbers::subtract(gates, rank, &before);
        *rank = (0..width(half - 1))
            .map(|at| gates.select(in_first, bit(rank, at), bit(&rest, at)))
            .collect();
        self.items = numbers::select(gates, in_first, &self.items[..half], &self.items[half..]);
        self.counts = (0..parts)
            .map(|at| numbers::select(gates, in_first, &self.counts[at], &self.counts[parts + at]))
            .collect();
        (!in_first, half)
    }
}

/// The sum of the counts of `items` items, as a tree, so that the sums of its halves come free.
fn add_up(gates: &mut Gates, counts: &[Number], items: usize) -> Number {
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
