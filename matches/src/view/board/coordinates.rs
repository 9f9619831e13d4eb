//! Which arguments of a family are coordinates.
//!
//! They are neighbours, their values have an order, and none is an amount or follows from the
//! others. Two make a grid, three a stack of grids, and four a grid of grids.

use std::collections::BTreeSet;

use super::axis::{axis, is_number, letters};
use super::family::{FluentFamily, Key, pick};
use super::layout::{point, step};
use super::sample::{GameSample, SampleStep};

const MAX_LAYERS: usize = 24;
const MAX_NESTED_SIDE: usize = 4;

pub struct Coordinates<'a> {
    pub family: &'a FluentFamily,
    pub at: Vec<usize>,
    pub axes: Vec<Key>,
    /// The cells that were seen.
    pub cells: BTreeSet<Key>,
    /// Whether every cell has a fluent at all times, so that a cell that was not seen is a hole.
    pub is_total: bool,
    /// Which of three coordinates counts the grids.
    pub layer: usize,
}

impl<'a> Coordinates<'a> {
    pub fn find(sample: &GameSample, family: &'a FluentFamily) -> Option<Coordinates<'a>> {
        let mut axes = axes(sample, family);
        let first = axes
            .windows(2)
            .position(|it| it.iter().all(Option::is_some))?;
        let mut at = Vec::from_iter((first..axes.len()).take_while(|&at| axes[at].is_some()));
        let is_total =
            |at: &[usize]| family.is_constant(at) && family.keys(at).len() < family.members.len();
        while at.len() > 2 {
            let last = at.len() - 1;
            let is_word = !is_number(&family.members[0][at[last]]) && !is_total(&at);
            // Where nothing else says what is in a cell that is always there, the last one does.
            let is_content = at.len() == family.arity() && family.is_constant(&at[..last]);
            if is_word || is_content || family.determines(&at[..last], &at[last..]) {
                at.pop();
            } else if family.determines(&at[1..], &at[..1]) {
                at.remove(0);
            } else {
                break;
            }
        }
        let mut named_layer = None;
        if at.len() == 2 && is_total(&at) {
            let is_layer = |&other: &usize| {
                let (with, count) = ([other, at[0], at[1]], family.values(other).len());
                count > 1
                    && is_total(&with)
                    && family.keys(&with).len() == count * family.keys(&at).len()
            };
            if let Some(other) = family.without(&at).into_iter().find(is_layer) {
                axes[other] = Some(family.values(other).into_iter().map(String::from).collect());
                named_layer = Some(if other < at[0] { 0 } else { 2 });
                at.insert(named_layer?, other);
            }
        }
        let axes: Vec<Key> = at.iter().filter_map(|&at| axes[at].take()).collect();
        let found = Coordinates {
            family,
            cells: family.keys(&at),
            is_total: is_total(&at),
            layer: named_layer.unwrap_or_else(|| odd_one(&axes, || uncrossed(sample, family, &at))),
            at,
            axes,
        };
        found.is_plausible(sample).then_some(found)
    }

    fn is_plausible(&self, sample: &GameSample) -> bool {
        match self.at[..] {
            [x, y] => {
                let is_function =
                    self.family.determines(&[x], &[y]) || self.family.determines(&[y], &[x]);
                !is_function || self.walks(sample) || self.is_placed(sample)
            }
            [_, _, _] => self.axes[self.layer].len() <= MAX_LAYERS && self.fill() > 0.2,
            [_, _, _, _] => {
                self.axes.iter().all(|axis| axis.len() <= MAX_NESTED_SIDE) && self.fill() > 0.7
            }
            _ => false,
        }
    }

    /// The share of all combinations of coordinates that was seen.
    pub fn fill(&self) -> f64 {
        self.cells.len() as f64 / self.axes.iter().map(Vec::len).product::<usize>() as f64
    }

    pub fn has_labels(&self) -> bool {
        self.family.arity() > self.at.len()
    }

    pub fn labels(&self) -> BTreeSet<Key> {
        self.family.keys(&self.family.without(&self.at))
    }

    pub fn is_one_per_cell(&self) -> bool {
        self.family
            .determines(&self.at, &self.family.without(&self.at))
    }

    /// Whether a lone fluent is a figure that goes to and fro in small steps, unlike a pair of scores.
    fn walks(&self, sample: &GameSample) -> bool {
        let place = |fluents: &[usize]| {
            let mut own = fluents.iter().map(|&it| &sample.fluents[it]);
            let fluent = own.find(|it| it.shape == self.family.shape)?;
            point(
                &self.axes[0],
                &self.axes[1],
                &pick(&fluent.leaves, &self.at),
            )
        };
        let steps = sample.changes.iter();
        let steps = steps.filter_map(|it| Some(step(place(&it.removed)?, place(&it.added)?)));
        let steps: Vec<_> = steps.collect();
        let small = steps.iter().filter(|(x, y)| x.abs().max(y.abs()) <= 2);
        !self.family.states[0].is_empty()
            && self.cells.len() >= 6
            && small.count() * 10 >= steps.len() * 9
            && steps.iter().any(|&(x, y)| x.min(y) < 0)
    }

    /// Whether players put pieces on a square for good, as queens are put one to a column.
    fn is_placed(&self, sample: &GameSample) -> bool {
        let own = |&fluent: &usize| {
            Some(&sample.fluents[fluent]).filter(|it| it.shape == self.family.shape)
        };
        let is_placing = |change: &SampleStep| {
            let players = change
                .moves
                .iter()
                .zip(&sample.roles)
                .filter(|it| it.1 != "random");
            let is_named = |key: Key| {
                players
                    .clone()
                    .any(|(&it, _)| sample.moves[it].leaves == key)
            };
            change.removed.iter().find_map(own).is_none()
                && change
                    .added
                    .iter()
                    .filter_map(own)
                    .all(|it| is_named(pick(&it.leaves, &self.at)))
        };
        let side = self.axes[0].len();
        side >= 4
            && side == self.axes[1].len()
            && self.family.is_plural()
            && sample.changes.iter().all(is_placing)
    }

    /// Lengthens the axes to take in these keys, unless that makes one more than `slack` longer.
    pub fn widen(&mut self, sample: &GameSample, keys: &BTreeSet<Key>, slack: usize) -> bool {
        let wider = |(index, own): (usize, &Key)| {
            let mut values = BTreeSet::from_iter(own.iter().map(String::as_str));
            values.extend(keys.iter().map(|key| key[index].as_str()));
            if values.len() == own.len() {
                return Some(own.clone());
            }
            axis(sample, &values).filter(|wider| wider.len() <= own.len() + slack)
        };
        let axes: Option<Vec<_>> = self.axes.iter().enumerate().map(wider).collect();
        axes.map(|axes| self.axes = axes).is_some()
    }
}

/// The order of each argument that may be a coordinate. Letters beside an axis are one too.
pub fn axes(sample: &GameSample, family: &FluentFamily) -> Vec<Option<Key>> {
    let order = |at| axis(sample, &family.values(at)).filter(|_| !family.is_value(at));
    let axes: Vec<_> = (0..family.arity()).map(order).collect();
    let is_numbered = |at: usize| axes.get(at).is_some_and(Option::is_some);
    let is_paired = |at: usize| !is_numbered(at + 2) && is_numbered(at + 1);
    let lettered =
        |at| letters(&family.values(at)).filter(|_| is_paired(at) && !family.is_value(at));
    let either = |at: usize| axes[at].clone().or_else(|| lettered(at));
    (0..axes.len()).map(either).collect()
}

/// Of three coordinates, the end across which nothing moves, if pieces do move across the other.
fn uncrossed(sample: &GameSample, family: &FluentFamily, at: &[usize]) -> Option<usize> {
    let values = |fluents: &[usize], end: usize| {
        let own = fluents
            .iter()
            .map(|&it| &sample.fluents[it])
            .filter(|it| it.shape == family.shape);
        BTreeSet::from_iter(own.map(|it| &it.leaves[at[end]]))
    };
    let steps = |end| {
        sample
            .changes
            .iter()
            .map(move |it| (values(&it.removed, end), values(&it.added, end)))
    };
    let is_crossed = |end| steps(end).any(|(from, to)| !from.is_empty() && !to.is_subset(&from));
    let is_spanned = |end| steps(end).any(|(_, to)| to.len() > 1);
    let lone = |test: &dyn Fn(usize) -> bool| match (test(0), test(2)) {
        (false, true) => Some(0),
        (true, false) => Some(2),
        _ => None,
    };
    lone(&is_crossed).or_else(|| lone(&is_spanned))
}

/// Of three axes, the end that does not belong to the grid: grids tend to be square, and few.
fn odd_one(axes: &[Key], by_moves: impl Fn() -> Option<usize>) -> usize {
    match Vec::from_iter(axes.iter().map(Vec::len))[..] {
        [a, b, c] if a != b && b == c => 0,
        [a, b, c] => by_moves().unwrap_or(if a != b && a < c { 0 } else { 2 }),
        _ => 2,
    }
}
