//! Boards whose cells have one name each, as in `(cell c3 red)` or `(pit p1 4)`.

use std::collections::{BTreeMap, BTreeSet};

use super::axis::is_number;
use super::family::{FluentFamily, Key, pick};
use super::lattice::{Places, embed};
use super::layout::{BoardLayout, Kind, Panel, Tiling};
use super::sample::GameSample;
use super::track::fold;

const MIN_CELLS: usize = 6;

/// Adds the board of named cells to a layout, if the game has one.
pub fn add_named(layout: &mut BoardLayout, sample: &GameSample) {
    let families = sample
        .families
        .iter()
        .filter(|it| it.is_plural() && !layout.has(it));
    let mut seeds = Vec::from_iter(families.flat_map(|it| (0..it.arity()).map(move |at| (it, at))));
    seeds.retain(|&(family, at)| family.values(at).len() >= MIN_CELLS && !family.is_value(at));
    seeds.sort_by_cached_key(|&(family, at)| std::cmp::Reverse(family.values(at).len()));
    let found = seeds
        .into_iter()
        .find_map(|(family, at)| Some((family, places(sample, family, at)?)));
    let Some((seed, (tiling, places))) = found else {
        return;
    };
    let position = |family: &FluentFamily| {
        let fits = |&at: &usize| {
            let values = family.values(at);
            // Numbers are used for anything, so they name cells only in a family like the first.
            let is_like = family.is_plural() && family.arity() == seed.arity();
            let is_telling = is_like || !values.iter().any(|it| is_number(it));
            let placed = values.iter().filter(|it| places.contains_key(**it)).count();
            is_telling
                && (placed == values.len()
                    || family.shape == seed.shape && placed * 2 > values.len())
        };
        let mut fitting = (0..family.arity()).filter(fits);
        let first = fitting.next();
        first.filter(|_| {
            family.shape == seed.shape || fitting.next().is_none() && !layout.has(family)
        })
    };
    let layers = Vec::from_iter(
        sample
            .families
            .iter()
            .filter_map(|it| Some((it, position(it)?))),
    );
    let copies = copies(&layers);
    layout.begin_region();
    for copy in copies
        .iter()
        .flatten()
        .map(Some)
        .chain(copies.is_none().then_some(None))
    {
        let key = |name: &String| [name].into_iter().chain(copy).cloned().collect();
        let panel = Panel {
            title: copy.cloned().unwrap_or_default(),
            tiling,
            ..Panel::default()
        };
        layout.add_panel(
            panel,
            places.iter().map(|(name, &at)| (key(name), at)).collect(),
        );
    }
    for (family, at) in layers {
        let at = if copies.is_some() {
            vec![at, 1 - at]
        } else {
            vec![at]
        };
        let is_mark = family.arity() == 1 && seed.arity() > 1;
        let kind = if is_mark { Kind::Mark } else { Kind::Piece };
        layout.add_layer(&family.shape, &at, kind, family.shape != seed.shape);
    }
}

fn places(sample: &GameSample, family: &FluentFamily, at: usize) -> Option<(Tiling, Places)> {
    let cells = family.values(at);
    let is_about_cells = |rows: &&[Key]| {
        let is_mostly = |at: usize| {
            2 * rows
                .iter()
                .filter(|row| cells.contains(row[at].as_str()))
                .count()
                >= rows.len()
        };
        (0..rows[0].len()).all(is_mostly)
    };
    // Pieces that lie on one another, as in `(on disc1 disc2)`, are not cells.
    let is_twice =
        |other: usize| other != at && 2 * (&family.values(other) & &cells).len() > cells.len();
    if !cells.iter().any(|it| is_number(it)) && (0..family.arity()).any(is_twice) {
        return None;
    }
    let tables = Vec::from_iter(
        sample
            .tables
            .iter()
            .map(Vec::as_slice)
            .filter(is_about_cells),
    );
    embed(&tables, &cells).or_else(|| {
        let is_named = |action: &Key| action.iter().any(|it| cells.contains(it.as_str()));
        let is_track =
            family.is_constant(&[at]) && sample.moves.iter().any(|it| is_named(&it.leaves));
        Some((
            Tiling::Track,
            fold(&sample.tables, &cells).filter(|_| is_track)?,
        ))
    })
}

/// The names of several boards, if families such as `(blank a left)` and `(cross a left)` share out
/// the cells of each among them.
fn copies(layers: &[(&FluentFamily, usize)]) -> Option<Key> {
    if layers.len() < 2 || layers.iter().any(|(family, _)| family.arity() != 2) {
        return None;
    }
    let mut states: BTreeMap<usize, BTreeSet<Key>> = BTreeMap::new();
    for &(family, at) in layers {
        for (index, state) in family.states.iter().enumerate() {
            let keys = state
                .iter()
                .map(|&it| pick(&family.members[it], &[at, 1 - at]));
            states.entry(index).or_default().extend(keys);
        }
    }
    let names = BTreeSet::from_iter(states[&0].iter().map(|key| key[1].clone()));
    let is_shared = names.len() > 1 && states.values().all(|keys| *keys == states[&0]);
    is_shared.then(|| names.into_iter().collect())
}
