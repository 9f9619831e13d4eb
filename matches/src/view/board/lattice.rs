//! Places for cells that have only names, from the facts that relate them.
//!
//! A relation that leads each cell to at most one other is a step in one direction, and a fact
//! about three or more cells is an evenly spaced line. Both are linear equations in the places.
//! If their solutions have two dimensions, and every step goes to a neighbour, that is the board.

use std::collections::{BTreeMap, BTreeSet};

use super::axis::is_one_to_one;
use super::family::Key;
use super::layout::{Point, Tiling, is_unit, step};

const MAX_CELLS: usize = 256;
const EPSILON: f64 = 1e-6;

pub type Places = BTreeMap<String, Point>;
/// Two cells by their numbers.
type Pair = (usize, usize);

/// The places of these cells and of those related to them, in tables that are about cells.
pub fn embed(tables: &[&[Key]], cells: &BTreeSet<&str>) -> Option<(Tiling, Places)> {
    let lines = tables.iter().filter(|rows| rows[0].len() > 2);
    let lines = lines
        .flat_map(|rows| rows.iter())
        .map(|line| line.windows(2).collect());
    let directions = tables.iter().filter(|rows| is_one_to_one(rows));
    let directions = directions.map(|rows| rows.iter().map(Vec::as_slice).collect());
    solve(&lines.collect::<Vec<_>>(), cells)
        .or_else(|| solve(&directions.collect::<Vec<_>>(), cells))
        .or_else(|| spelt(tables, cells))
}

/// Each group holds pairs of cells that are the same step apart.
fn solve(groups: &[Vec<&[String]>], cells: &BTreeSet<&str>) -> Option<(Tiling, Places)> {
    let names = BTreeSet::from_iter(
        groups
            .iter()
            .flatten()
            .copied()
            .flatten()
            .map(String::as_str),
    );
    // Cells that no piece ever enters or leaves may be in no fact. Their fluents are listed.
    if names.len() > MAX_CELLS || (&names & cells).len() * 4 < cells.len() * 3 {
        return None;
    }
    let number = BTreeMap::from_iter(names.iter().copied().zip(0..));
    let pair = |pair: &&[String]| (number[pair[0].as_str()], number[pair[1].as_str()]);
    let groups = Vec::from_iter(groups.iter().map(|it| Vec::from_iter(it.iter().map(pair))));
    let [xs, ys] = <[_; 2]>::try_from(solutions(&groups, names.len())).ok()?;
    let steps = Vec::from_iter(groups.iter().map(|group| group[0]));
    let vector = |&(a, b): &Pair| (xs[b] - xs[a], ys[b] - ys[a]);
    // Any two steps can be the axes. The pair that gives the smallest board is taken.
    let with_axes = |(across, up): (&Pair, &Pair)| {
        let ((a, b), (c, d)) = (vector(across), vector(up));
        let whole = |it: f64| {
            let it = it / (a * d - b * c);
            ((it - it.round()).abs() < EPSILON).then_some(it.round() as i32)
        };
        let place = |(x, y): (&f64, &f64)| Some((whole(x * d - y * c)?, whole(x * b - y * a)?));
        let points: Vec<Point> = xs.iter().zip(&ys).map(place).collect::<Option<_>>()?;
        let steps = Vec::from_iter(steps.iter().map(|&(a, b)| step(points[a], points[b])));
        let is_sound = steps.iter().all(|&it| is_unit(it))
            && BTreeSet::from_iter(&points).len() == points.len();
        let places = names.iter().map(|name| name.to_string()).zip(points);
        is_sound.then(|| (Tiling::of_steps(steps), at_origin(places.collect())))
    };
    let few = &steps[..steps.len().min(12)];
    let axes = few
        .iter()
        .flat_map(|across| few.iter().map(move |up| (across, up)));
    axes.filter_map(with_axes).min_by_key(|(_, places)| {
        let (xs, ys) = (
            places.values().map(|it| it.0),
            places.values().map(|it| it.1),
        );
        xs.max().unwrap_or(0) + ys.max().unwrap_or(0)
    })
}

/// A basis of the solutions in which the first cell is at 0, by Gauss-Jordan elimination.
fn solutions(groups: &[Vec<Pair>], count: usize) -> Vec<Vec<f64>> {
    let mut pivots: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
    let equal_steps = groups.iter().flat_map(|group| group.windows(2));
    let equations = equal_steps.map(|it| {
        vec![
            (it[0].1, 1.0),
            (it[0].0, -1.0),
            (it[1].1, -1.0),
            (it[1].0, 1.0),
        ]
    });
    let subtract = |row: &mut Vec<f64>, column: usize, pivot: &[f64]| {
        let factor = row[column];
        if factor.abs() > EPSILON {
            row.iter_mut()
                .zip(pivot)
                .for_each(|(own, it)| *own -= factor * it);
        }
    };
    for terms in equations.chain([vec![(0, 1.0)]]) {
        let mut row = vec![0.0; count];
        terms
            .into_iter()
            .for_each(|(cell, factor)| row[cell] += factor);
        pivots
            .iter()
            .for_each(|(&column, pivot)| subtract(&mut row, column, pivot));
        if let Some(column) = row.iter().rposition(|it| it.abs() > EPSILON) {
            let row = Vec::from_iter(row.iter().map(|it| it / row[column]));
            pivots
                .values_mut()
                .for_each(|other| subtract(other, column, &row));
            pivots.insert(column, row);
        }
    }
    let solution = |free: usize| {
        let value = |cell| {
            pivots
                .get(&cell)
                .map_or(f64::from(cell == free), |row| -row[free])
        };
        (0..count).map(value).collect()
    };
    (0..count)
        .filter(|it| !pivots.contains_key(it))
        .map(solution)
        .collect()
}

/// Places read from names such as `c3`, if the facts then join all cells that are certain single
/// steps apart, and no others.
fn spelt(tables: &[&[Key]], cells: &BTreeSet<&str>) -> Option<(Tiling, Places)> {
    let place = |name: &str| {
        let letter = name.bytes().next().filter(u8::is_ascii_lowercase)?;
        let number = name[1..].parse::<u8>().ok().filter(|it| *it <= 26)?;
        Some((i32::from(letter), i32::from(number)))
    };
    let rows = || tables.iter().copied().flatten();
    let names = rows()
        .flatten()
        .map(String::as_str)
        .chain(cells.iter().copied());
    let places: Places = names
        .map(|name| Some((name.to_owned(), place(name)?)))
        .collect::<Option<_>>()?;
    let pairs = rows()
        .flat_map(|row| row.windows(2))
        .map(|it| (places[&it[0]], places[&it[1]]));
    let pairs = BTreeSet::from_iter(pairs.flat_map(|(a, b)| [(a, b), (b, a)]));
    let steps = BTreeSet::from_iter(pairs.iter().map(|&(a, b)| step(a, b)));
    let is_joined = |&a: &Point| {
        places
            .values()
            .all(|&b| !steps.contains(&step(a, b)) || pairs.contains(&(a, b)))
    };
    let is_sound =
        steps.len() >= 4 && steps.iter().all(|&it| is_unit(it)) && places.values().all(is_joined);
    is_sound.then(|| (Tiling::of_steps(steps), at_origin(places)))
}

pub fn at_origin(mut places: Places) -> Places {
    let least = |pick: fn(&Point) -> i32| places.values().map(pick).min().unwrap_or(0);
    let corner = (least(|it| it.0), least(|it| it.1));
    places.values_mut().for_each(|it| *it = step(corner, *it));
    places
}
