//! Places for cells that follow one another, as pits do in mancala and points in backgammon.

use std::collections::{BTreeMap, BTreeSet};

use super::axis::natural;
use super::family::Key;
use super::lattice::{Places, at_origin};

const CELLS: std::ops::RangeInclusive<usize> = 8..=64;
/// The most cells that the search for a path visits.
const FUEL: usize = 20_000;

type TrackGraph<'a> = BTreeMap<&'a str, BTreeSet<&'a str>>;

/// The track that the last two columns of some table give, folded into two rows, anticlockwise.
/// Cells that are not on it stand apart.
pub fn fold(tables: &[Vec<Key>], cells: &BTreeSet<&str>) -> Option<Places> {
    if !CELLS.contains(&cells.len()) {
        return None;
    }
    let graphs = tables.iter().filter_map(|rows| graph(rows, cells));
    let paths = graphs.map(|graph| (longest_path(&graph), graph));
    let (mut path, graph) = paths.max_by_key(|(path, _)| path.len())?;
    if path.len() * 5 < cells.len() * 4 {
        return None;
    }
    // Two opposite cells of a ring that can be passed by are stores, and stand at the ends.
    let (count, half) = (path.len(), path.len().div_ceil(2));
    let leads = |from: usize, to: usize| {
        graph
            .get(path[from % count])
            .is_some_and(|next| next.contains(path[to % count]))
    };
    let stores = Vec::from_iter((0..count).filter(|at| leads(at + count - 1, at + 1)));
    let has_stores = leads(count - 1, 0) && matches!(stores[..], [a, b] if 2 * (b - a) == count);
    if has_stores {
        path.rotate_left(stores[1]);
    }
    let last = 2 * half - usize::from(!has_stores);
    let place = |at: usize| {
        if at < half {
            (at as i32, 0)
        } else {
            ((last - at) as i32, 1)
        }
    };
    let apart = cells.iter().filter(|cell| !path.contains(cell)).zip(0..);
    let apart = apart.map(|(cell, at)| (cell, (half as i32 + 1 + at / 2, at % 2)));
    let places = path.iter().zip((0..count).map(place)).chain(apart);
    Some(at_origin(
        places.map(|(cell, at)| (cell.to_string(), at)).collect(),
    ))
}

/// The table as a graph, if it is about these cells alone and gives each few successors.
fn graph<'a>(rows: &'a [Key], cells: &BTreeSet<&str>) -> Option<TrackGraph<'a>> {
    let mut graph = TrackGraph::new();
    for row in rows {
        let ([from, to] | [_, from, to]) = &row[..] else {
            return None;
        };
        if !cells.contains(from.as_str()) || !cells.contains(to.as_str()) {
            return None;
        }
        graph.entry(from).or_default().insert(to);
    }
    graph.values().all(|next| next.len() <= 2).then_some(graph)
}

fn longest_path<'a>(graph: &TrackGraph<'a>) -> Vec<&'a str> {
    let mut starts = Vec::from_iter(graph.keys().copied());
    starts.sort_by_key(|start| std::cmp::Reverse(natural(start)));
    let mut pending = Vec::from_iter(starts.into_iter().map(|start| vec![start]));
    let mut best = Vec::new();
    for _ in 0..FUEL {
        let Some(path) = pending.pop() else { break };
        let next = graph.get(path[path.len() - 1]).into_iter().flatten();
        let next = next.filter(|cell| !path.contains(cell));
        pending.extend(next.map(|&cell| [&path[..], &[cell]].concat()));
        if path.len() > best.len() {
            best = path;
        }
    }
    best
}
