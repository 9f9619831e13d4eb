//! Boards whose cells have coordinates: grids, hexagons, several grids, and dots with edges.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::axis::{MAX_SIDE, axis, is_number};
use super::coordinates::{Coordinates, axes};
use super::family::{FluentFamily, Key, pick};
use super::layout::{BoardLayout, Kind, Panel, Point, Tiling, is_unit, point, rectangle, step};
use super::sample::GameSample;

/// By how many cells a further family may lengthen a side of the board.
const SLACK: usize = 2;
const SCREEN_DIRECTIONS: [&str; 6] = ["above", "below", "up", "down", "left", "right"];

/// Adds the grids of a game to a layout. The likeliest family gives the first.
pub fn add_grids(layout: &mut BoardLayout, sample: &GameSample) {
    let grids = sample.families.iter();
    let mut grids = Vec::from_iter(grids.filter_map(|it| Coordinates::find(sample, it)));
    grids.sort_by_cached_key(|grid| {
        let holds_pieces = grid.has_labels() && grid.is_one_per_cell();
        let names_roles = grid.labels().iter().flatten().any(|it| sample.is_role(it));
        let is_counted = grid.labels().iter().flatten().all(|it| is_number(it));
        Reverse((
            grid.is_total,
            holds_pieces,
            names_roles || !is_counted,
            grid.cells.len(),
        ))
    });
    let dots = |family| add_dots(layout, sample, family, &grids).is_some();
    if sample.families.iter().any(dots) || grids.is_empty() {
        return;
    }
    let main = grids.remove(0);
    grids.retain(|other| is_own_board(&main, other));
    grids.push(main);
    grids.sort_by_key(|grid| &grid.family.shape);
    let is_alone = grids.len() == 1;
    for mut grid in grids {
        layout.begin_region();
        layout.add_layer(&grid.family.shape, &grid.at, Kind::Piece, false);
        if !grid.is_total {
            let declared = sample.declared(grid.family);
            let declared = declared.iter().map(|it| pick(it, &grid.at)).collect();
            grid.widen(sample, &declared, MAX_SIDE);
        }
        if is_alone {
            add_overlays(layout, sample, &mut grid);
        }
        let title = if is_alone { "" } else { &grid.family.name };
        add_panels(layout, sample, grid, title);
    }
}

fn is_own_board(main: &Coordinates, other: &Coordinates) -> bool {
    let is_twin = other.has_labels() && other.labels() == main.labels() && other.axes == main.axes;
    let is_unlike = other.at.len() != main.at.len() && other.has_labels();
    other.is_total && other.family.arity() <= other.at.len() + 1
        || other.is_one_per_cell() && other.fill() > 0.7 && (is_twin || is_unlike && main.is_total)
}

/// Lays other families on a grid.
fn add_overlays(layout: &mut BoardLayout, sample: &GameSample, grid: &mut Coordinates) {
    let count = grid.at.len();
    let slack = if grid.is_total { 0 } else { SLACK };
    for family in &sample.families {
        let firsts = 0..(family.arity() + 1).saturating_sub(count);
        for at in firsts.map(|first| Vec::from_iter(first..first + count)) {
            if !layout.has(family)
                && let Some((kind, named)) = overlay(sample, grid, family, &at)
                && grid.widen(sample, &family.keys(&at), slack)
            {
                layout.add_layer(&family.shape, &at, kind, named);
            }
        }
    }
}

/// How a family is drawn on a grid, and whether with its name: if it only names cells, if it has
/// figures that stand there, or if it gives the owners of the grid's pieces. Records of past events,
/// such as `(moved rook a 1)`, would look like pieces, and stay off.
fn overlay(
    sample: &GameSample,
    grid: &Coordinates,
    family: &FluentFamily,
    at: &[usize],
) -> Option<(Kind, bool)> {
    let label = match family.without(at)[..] {
        [] => {
            // Which way is up is the page's choice, and may not be the sheet's.
            let is_pointing = family
                .name
                .split(['_', '-'])
                .any(|it| SCREEN_DIRECTIONS.contains(&it));
            let kind = if grid.has_labels() {
                Kind::Mark
            } else {
                Kind::Piece
            };
            return (family.members.len() > 1 && !is_pointing).then_some((kind, false));
        }
        [label] => label,
        _ => return None,
    };
    let labels = family.values(label);
    if labels.iter().any(|it| is_number(it)) || at.iter().any(|&it| family.is_value(it)) {
        return None;
    }
    if !family.states[0].is_empty() {
        return Some((Kind::Piece, false));
    }
    if labels.iter().any(|it| sample.is_role(it)) {
        let is_owner = family.determines(at, &[label])
            && !family.determines(&[], &[label])
            && !grid.labels().iter().flatten().any(|it| sample.is_role(it));
        return is_owner.then_some((Kind::Piece, false));
    }
    // Figures that come later, such as shots, show what they are by going again in most steps.
    let is_own = |&fluent: &usize| sample.fluents[fluent].shape == family.shape;
    let leaving = sample
        .changes
        .iter()
        .filter(|it| it.removed.iter().any(is_own));
    (family.is_plural() && leaving.count() * 4 > sample.changes.len())
        .then_some((Kind::Piece, true))
}

fn add_panels(layout: &mut BoardLayout, sample: &GameSample, mut grid: Coordinates, title: &str) {
    if grid.at.len() == 2 {
        let outline = outline(sample, &mut grid);
        let (columns, rows) = (grid.axes[0].clone(), grid.axes[1].clone());

        let mut cells = rectangle(&columns, &rows);
        cells.retain(|(key, _)| outline.as_ref().is_none_or(|it| it.contains(key)));
        let tiling = tiling(sample, &columns, &rows).unwrap_or_else(|| by_outline(&cells));
        if tiling != Tiling::Square && outline.is_none() {
            cut_corners(&mut cells, tiling, sample, &grid);
        }
        let panel = Panel {
            title: title.to_owned(),
            tiling,
            columns,
            rows,
            across: 0,
        };
        return layout.add_panel(panel, cells);
    }
    if let Some((panel, cells)) = joined(sample, &grid) {
        return layout.add_panel(panel, cells);
    }
    // The coordinates that choose the panel, and then its column and its row.
    let order = match grid.at.len() {
        4 if is_interleaved(sample, &grid) => vec![0, 2, 1, 3],
        4 => vec![0, 1, 2, 3],
        _ if grid.layer == 0 => vec![0, 1, 2],
        _ => vec![2, 0, 1],
    };
    let axes = Vec::from_iter(order.iter().map(|&at| &grid.axes[at]));
    let back =
        Vec::from_iter((0..order.len()).filter_map(|at| order.iter().position(|&it| it == at)));
    let (outer, across): (Vec<Key>, _) = if axes.len() == 4 {
        let mut outer = rectangle(axes[0], axes[1]);
        outer.sort_by_key(|&(_, (x, y))| (-y, x));
        (
            outer.into_iter().map(|(key, _)| key).collect(),
            axes[0].len(),
        )
    } else {
        (axes[0].iter().map(|name| vec![name.clone()]).collect(), 0)
    };
    let outline = solid(sample, &grid);
    for outer in outer {
        let (columns, rows) = (axes[outer.len()].clone(), axes[outer.len() + 1].clone());
        let mut cells = rectangle(&columns, &rows);
        for (key, _) in &mut cells {
            *key = pick(&[&outer[..], key].concat(), &back);
        }
        cells.retain(|(key, _)| outline.as_ref().is_none_or(|it| it.contains(key)));
        let title = if across > 0 { "" } else { title };
        let title = format!("{title} {}", outer.join(" ")).trim().to_owned();
        layout.add_panel(
            Panel {
                title,
                tiling: Tiling::Square,
                columns,
                rows,
                across,
            },
            cells,
        );
    }
}

/// The cells of several grids that may be no full block, as in a pyramid: those that always have a
/// fluent, or in a game of placing pieces, those that were seen or could be chosen.
fn solid(sample: &GameSample, grid: &Coordinates) -> Option<BTreeSet<Key>> {
    let moves = sample.moves.iter().map(|it| it.leaves.clone());
    let chosen = BTreeSet::from_iter(moves.filter(|leaves| leaves.len() == grid.at.len()));
    let is_placing = sample.is_settled && 2 * (&chosen & &grid.cells).len() > grid.cells.len();
    (grid.is_total || is_placing).then(|| {
        if grid.is_total {
            grid.cells.clone()
        } else {
            &chosen | &grid.cells
        }
    })
}

/// Whether four coordinates are two for the column and then two for the row, and not two for the
/// small grid and then two within it. The rules then group cells by column, by row and by grid.
fn is_interleaved(sample: &GameSample, grid: &Coordinates) -> bool {
    let groupings = sample.groupings(grid.family, &grid.at);
    let has = |pair: [usize; 2]| groupings.contains(&pair[..]);
    has([0, 1]) && has([2, 3]) && !has([1, 3])
}

/// Hexagons, if the board is a square less two opposite corners that reach to the middle of its sides.
fn by_outline(cells: &[(Key, Point)]) -> Tiling {
    let range = |measure: fn(Point) -> i32| {
        let values = cells.iter().map(|cell| measure(cell.1));
        values.clone().max().unwrap_or(0) - values.min().unwrap_or(0)
    };
    let side = range(|it| it.0);
    let is_regular = side >= 4 && range(|it| it.1) == side;
    match (range(|it| it.0 + it.1), range(|it| it.0 - it.1)) {
        (sums, differences) if is_regular && sums == side && 2 * differences > 3 * side => {
            Tiling::Hex
        }
        (sums, differences) if is_regular && differences == side && 2 * sums > 3 * side => {
            Tiling::HexLeft
        }
        _ => Tiling::Square,
    }
}

/// Makes a rhombus of hexagons a hexagon or a triangle, if no fluent and no move names its corners.
fn cut_corners(
    cells: &mut Vec<(Key, Point)>,
    tiling: Tiling,
    sample: &GameSample,
    grid: &Coordinates,
) {
    let named = BTreeSet::from_iter(sample.moves.iter().flat_map(|it| it.leaves.windows(2)));
    let diagonal = |(x, y): Point| if tiling == Tiling::Hex { x + y } else { x - y };
    let seen = cells
        .iter()
        .filter(|(key, _)| grid.cells.contains(key) || named.contains(&key[..]));
    let seen = BTreeSet::from_iter(seen.map(|cell| diagonal(cell.1)));
    cells.retain(|cell| (seen.first()..=seen.last()).contains(&Some(&diagonal(cell.1))));
}

/// The cells of a grid that may have holes: those that always have a fluent, or those that the
/// sheet lists, if its list has all that were seen.
fn outline(sample: &GameSample, grid: &mut Coordinates) -> Option<BTreeSet<Key>> {
    if grid.is_total {
        return Some(grid.cells.clone());
    }
    let lists = sample.tables.iter().filter(|rows| rows[0].len() == 2);
    let lists = lists.map(|rows| BTreeSet::from_iter(rows.iter().cloned()));
    let list = lists
        .filter(|it| it.is_superset(&grid.cells))
        .max_by_key(BTreeSet::len)?;
    grid.widen(sample, &list, MAX_SIDE).then_some(list)
}

/// Hexagons, if the static relations between cells, or else the moves, give a cell six neighbours.
/// `None` if they give it none.
pub fn tiling(sample: &GameSample, columns: &[String], rows: &[String]) -> Option<Tiling> {
    let point = |key: &[String]| point(columns, rows, key);
    let (mut steps, middle) = (Vec::new(), (columns.len() / 2, rows.len() / 2));
    // Two cells, since on a board whose rows are staggered their neighbours differ.
    for (x, y) in [middle, (middle.0, middle.1.saturating_sub(1))] {
        let key = [columns[x].clone(), rows[y].clone()];
        for skip in [0, 1] {
            for relation in sample.relations(4 + skip) {
                let others = sample.pairs(relation, skip, &key);
                let others = others.iter().filter(|other| other[..] != key);
                let own = others.map(|other| Some(step(point(&key)?, point(other)?)));
                let own = own.collect::<Option<Vec<_>>>().unwrap_or_default();
                if own.iter().all(|&step| is_unit(step)) {
                    steps.extend(own);
                }
            }
        }
    }
    let moves = sample.moves.iter().filter(|it| it.leaves.len() == 4);
    let moves = moves.filter_map(|it| Some(step(point(&it.leaves)?, point(&it.leaves[2..])?)));
    steps.extend(moves.filter(|&step| is_unit(step)));
    (!steps.is_empty()).then(|| Tiling::of_steps(steps))
}

/// Several grids as one, if a static relation gives each of their cells its own column and row.
fn joined(sample: &GameSample, grid: &Coordinates) -> Option<(Panel, Vec<(Key, Point)>)> {
    sample.relations(grid.at.len() + 2).find_map(|relation| {
        let only = |key: &Key| {
            let mut pairs = sample.pairs(relation, 0, key);
            pairs.pop_first().filter(|_| pairs.is_empty())
        };
        let pairs: Vec<Key> = grid.cells.iter().map(only).collect::<Option<_>>()?;
        let side = |at: usize| axis(sample, &pairs.iter().map(|it| it[at].as_str()).collect());
        let (columns, rows) = (side(0)?, side(1)?);
        let count = columns.len() * rows.len();
        if pairs.len() != count || BTreeSet::from_iter(&pairs).len() != count {
            return None;
        }
        let points = pairs.iter().filter_map(|pair| point(&columns, &rows, pair));
        let cells = grid.cells.iter().cloned().zip(points).collect();
        let panel = Panel {
            columns,
            rows,
            ..Panel::default()
        };
        Some((panel, cells))
    })
}

/// Adds dots, if the family joins neighbouring points. Where pieces stand on those points, it is
/// not clear whether it links or parts them, and nothing is added.
fn add_dots(
    layout: &mut BoardLayout,
    sample: &GameSample,
    family: &FluentFamily,
    grids: &[Coordinates],
) -> Option<()> {
    let ends = [0, 1, 2, 3];
    if family.arity() < 4 || !family.is_plural() || axes(sample, family)[..4].contains(&None) {
        return None;
    }
    let side = |at| axis(sample, &(&family.values(at) | &family.values(at + 2)));
    let (columns, rows) = (side(0)?, side(1)?);
    let is_edge = |key: &Key| {
        let ends = point(&columns, &rows, key).zip(point(&columns, &rows, &key[2..]));
        ends.is_some_and(|(from, to)| from.0.abs_diff(to.0) + from.1.abs_diff(to.1) == 1)
    };
    let (lefts, bottoms) = (&columns[..columns.len() - 1], &rows[..rows.len() - 1]);
    let is_boxes = |grid: &Coordinates| {
        grid.at.len() == 2
            && grid
                .cells
                .iter()
                .all(|it| point(lefts, bottoms, it).is_some())
    };
    let grids = Vec::from_iter(grids.iter().filter(|it| it.family.shape != family.shape));
    if !family.members.iter().all(is_edge) || !grids.iter().all(|it| is_boxes(it)) {
        return None;
    }
    let boxes = rectangle(lefts, bottoms).into_iter();
    let mut cells = Vec::from_iter(boxes.map(|(key, (x, y))| (key, (2 * x + 1, 2 * y + 1))));
    let dots = rectangle(&columns, &rows);
    for (from, (x, y)) in &dots {
        let ahead = dots
            .iter()
            .filter(|(_, to)| [(x + 1, *y), (*x, y + 1)].contains(to));
        cells.extend(ahead.map(|(to, (u, v))| ([&from[..], to].concat(), (x + u, y + v))));
    }
    let spaced = |names: &Key| Vec::from_iter(names.join("  ").split(' ').map(String::from));
    let panel = Panel {
        tiling: Tiling::Dots,
        columns: spaced(&columns),
        rows: spaced(&rows),
        ..Panel::default()
    };
    layout.begin_region();
    layout.add_panel(panel, cells);
    let region = layout.regions.last_mut()?;
    let edges = region.iter().filter(|(key, _)| key.len() == 4);
    let backwards = Vec::from_iter(edges.map(|(key, &cell)| (pick(key, &[2, 3, 0, 1]), cell)));
    region.extend(backwards);
    layout.add_layer(&family.shape, &ends, Kind::Piece, false);
    for grid in grids {
        layout.add_layer(&grid.family.shape, &grid.at, Kind::Piece, false);
    }
    Some(())
}
