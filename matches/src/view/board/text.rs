//! A board as text for the terminal.

use std::collections::{BTreeMap, BTreeSet};

use alphorn_gdl::Term;

use super::axis::{is_number, natural};
use super::layout::{Kind, Panel, Tiling};
use super::pieces::words;
use super::{Board, Placement};
use crate::view::text::{WIDTH, cut, length};

const INDENT: &str = "  ";
const ROOM: usize = WIDTH - INDENT.len();
const LONG_LABEL: usize = 7;
const GAP: &str = "    ";

/// A state as indented lines: the board, what its short labels mean, and the facts that it lacks.
pub fn draw(board: &Board, state: &[Term]) -> String {
    let mut contents: Vec<Vec<(Placement, &Term)>> = Vec::new();
    contents.resize_with(board.layout.cells.len(), Vec::new);
    let mut facts = Vec::new();
    for fluent in state.iter().filter(|fluent| !board.is_clutter(fluent)) {
        match board.place(fluent) {
            Some(place) => contents[place.cell].push((place, fluent)),
            None => facts.push(fluent),
        }
    }
    let room = board.layout.panels.iter().map(cell_room).min().unwrap_or(0);
    let places = contents.iter().flatten().map(|it| &it.0);
    let labels = board.pieces.labels.iter().chain(places.map(|it| &it.label));
    let short = short_labels(
        labels.map(String::as_str).collect(),
        room.min(
            board
                .layout
                .panels
                .iter()
                .map(longest_label)
                .min()
                .unwrap_or(0),
        ),
    );
    let mut legend = BTreeSet::new();
    let mut texts = Vec::new();
    for content in &contents {
        let has = |kind| content.iter().any(|it| it.0.kind == kind);
        let front = if has(Kind::Piece) {
            Kind::Piece
        } else {
            Kind::Mark
        };
        let worded = content.iter().filter(|it| it.0.kind != Kind::Shade);
        let (mut shown, behind): (Vec<_>, Vec<_>) = worded.partition(|it| it.0.kind == front);
        shown.sort_by_key(|it| &it.0.label);
        facts.extend(behind.iter().map(|it| it.1));
        let labels = shown.iter().map(|it| it.0.label.as_str());
        let text = Vec::from_iter(labels.clone().map(|it| short[it].as_str())).join("+");
        texts.push(if length(&text) > room {
            facts.extend(shown.iter().map(|it| it.1));
            "*".to_owned()
        } else if shown.is_empty() {
            if has(Kind::Shade) { "-" } else { "." }.to_owned()
        } else {
            legend.extend(labels.filter(|it| short[it] != *it));
            text
        });
    }
    let (panels, mut lines) = (&board.layout.panels, Vec::new());
    let numbers = Vec::from_iter(0..panels.len());
    for group in numbers.chunk_by(|&a, &b| panels[a].across == panels[b].across) {
        let blocks = Vec::from_iter(group.iter().map(|&panel| draw_panel(board, panel, &texts)));
        lines.extend(side_by_side(&blocks, panels[group[0]].across));
    }
    lines.extend(wrap(
        legend.iter().map(|it| format!("{}: {it}", short[it])),
        "   ",
        ROOM,
    ));
    lines.extend(match board.exists() {
        true => wrap(facts.iter().map(|it| it.to_string()), " ", ROOM),
        false => table(&facts),
    });
    let indented =
        |line: &String| format!("{}\n", format!("{INDENT}{}", cut(line, ROOM)).trim_end());
    lines.iter().map(indented).collect()
}

/// The longest label that is written out. Hexagons keep their shape only while they are narrow.
fn longest_label(panel: &Panel) -> usize {
    match panel.tiling {
        Tiling::Hex | Tiling::HexLeft => 2,
        Tiling::Track => 3,
        _ => LONG_LABEL,
    }
}

fn margin(panel: &Panel) -> usize {
    panel
        .rows
        .iter()
        .map(|name| length(name))
        .max()
        .unwrap_or(0)
        .min(LONG_LABEL)
}

/// The most characters that a cell of the panel can have.
fn cell_room(panel: &Panel) -> usize {
    let rows = panel.rows.len();
    let lean = panel
        .tiling
        .indent(0, rows)
        .max(panel.tiling.indent(rows - 1, rows));
    let halves = 2 * panel.columns.len() + lean;
    let pitch = 2 * (ROOM - margin(panel) - 1) / halves;
    // Hexagons need an even pitch.
    (pitch - usize::from(lean > 0) * (pitch % 2))
        .saturating_sub(1)
        .clamp(1, 2 * LONG_LABEL + 1)
}

/// For each label itself, or if it is too long, a shorter one that could stand for no other.
fn short_labels(labels: BTreeSet<&str>, most: usize) -> BTreeMap<&str, String> {
    let mut taken = BTreeSet::from_iter(labels.iter().map(|it| it.to_string()));
    let (long, plain): (Vec<&str>, Vec<&str>) = labels.iter().partition(|it| length(it) > most);
    let mut short = BTreeMap::from_iter(plain.into_iter().map(|it| (it, it.to_owned())));
    let forms = Vec::from_iter(long.iter().map(|label| abbreviations(label, most)));
    let mut counts: BTreeMap<&String, usize> = BTreeMap::new();
    forms
        .iter()
        .flatten()
        .for_each(|form| *counts.entry(form).or_default() += 1);
    for (label, own) in long.into_iter().zip(&forms) {
        let own = own.iter().filter(|form| counts[form] == 1).cloned();
        let form = own
            .chain(('A'..='Z').map(String::from))
            .find(|it| taken.insert(it.clone()));
        short.insert(label, form.unwrap_or_else(|| label.to_owned()));
    }
    short
}

/// Initials with ever more of the last word, and then the label's two ends. Numbers stay whole.
fn abbreviations(label: &str, most: usize) -> Vec<String> {
    let words = words(label);
    let last = words.iter().rposition(|word| !is_number(word));
    let spelt = |letters: usize| {
        let count = |index: usize| match is_number(words[index]) {
            true => usize::MAX,
            false if Some(index) == last => letters,
            false => 1,
        };
        String::from_iter(
            (0..words.len()).flat_map(|index| words[index].chars().take(count(index))),
        )
    };
    let first = if words.len() == 1 && most > 2 { 3 } else { 1 };
    let ends = label.chars().take(2).chain(label.chars().last()).collect();
    let mut forms = Vec::from_iter(
        (first..=most)
            .map(spelt)
            .chain((words.len() == 1 && last.is_some()).then_some(ends)),
    );
    forms.retain(|form| length(form) <= most);
    forms.dedup();
    forms
}

fn draw_panel(board: &Board, index: usize, texts: &[String]) -> Vec<String> {
    let panel = &board.layout.panels[index];
    let Panel {
        tiling,
        columns,
        rows,
        ..
    } = panel;
    let mut grid = vec![vec![""; columns.len()]; rows.len()];
    let mut names = grid.clone();
    let cells = board
        .layout
        .cells
        .iter()
        .zip(texts)
        .filter(|it| it.0.panel == index);
    for (cell, text) in cells {
        (grid[cell.row][cell.column], names[cell.row][cell.column]) = (text, &cell.name);
    }
    if *tiling == Tiling::Dots {
        draw_edges(&mut grid);
    }
    let room = cell_room(panel);
    let columns = Vec::from_iter(columns.iter().map(String::as_str));
    let captions = if *tiling == Tiling::Track {
        names.concat()
    } else {
        columns.clone()
    };
    let widest = grid
        .iter()
        .flatten()
        .chain(&captions)
        .map(|it| length(it))
        .max()
        .unwrap_or(1)
        .min(room);
    let is_hex = matches!(tiling, Tiling::Hex | Tiling::HexLeft);
    let width = widest | usize::from(is_hex);
    let margin = margin(panel);
    let gap = if (width + 1) * columns.len() + margin < ROOM {
        " "
    } else {
        ""
    };
    let line = |name: &str, row: usize, texts: &[&str]| {
        let indent = " ".repeat(tiling.indent(row, rows.len()) * (width + gap.len()) / 2);
        // A name that is too long keeps its end, as 12 does its 2.
        let end =
            |text: &str| String::from_iter(text.chars().skip(length(text).saturating_sub(width)));
        let cells = String::from_iter(texts.iter().map(|it| format!("{gap}{:^width$}", end(it))));
        format!("{indent}{:>margin$} {cells}", cut(name, margin.max(1)))
    };
    let mut lines = Vec::from_iter(
        (0..rows.len())
            .rev()
            .map(|row| line(&rows[row], row, &grid[row])),
    );
    if *tiling == Tiling::Track {
        lines.insert(0, line("", 0, &names[rows.len() - 1]));
        lines.push(line("", 0, &names[0]));
    } else if columns.iter().any(|name| !name.is_empty()) {
        lines.push(line("", 0, &columns));
    }
    if !panel.title.is_empty() {
        lines.insert(0, format!("{:margin$}  {}", "", panel.title));
    }
    lines
}

fn draw_edges(grid: &mut [Vec<&str>]) {
    for (y, row) in grid.iter_mut().enumerate() {
        for (x, text) in row.iter_mut().enumerate() {
            *text = match (x % 2, y % 2, *text) {
                (0, 0, _) => "+",
                (_, _, ".") => "",
                (1, 0, _) => "-",
                (0, 1, _) => "|",
                _ => *text,
            };
        }
    }
}

/// Blocks of lines beside one another, `across` in a row or as many as fit.
fn side_by_side(blocks: &[Vec<String>], across: usize) -> Vec<String> {
    let width = blocks
        .iter()
        .flatten()
        .map(|line| length(line))
        .max()
        .unwrap_or(0);
    let fitting = ((ROOM + GAP.len()) / (width + GAP.len())).max(1);
    let mut lines = Vec::new();
    for row in blocks.chunks(if across == 0 {
        fitting
    } else {
        across.min(fitting)
    }) {
        for index in 0..row.iter().map(Vec::len).max().unwrap_or(0) {
            let parts = row
                .iter()
                .map(|block| block.get(index).map_or("", String::as_str));
            let line = Vec::from_iter(parts.map(|part| format!("{part:width$}"))).join(GAP);
            lines.push(line.trim_end().to_owned());
        }
    }
    lines
}

/// A fluent's arguments, as a table shows them beside its name.
pub fn arguments(fluent: &Term) -> String {
    Vec::from_iter(fluent.args().iter().map(Term::to_string)).join(" ")
}

/// A line for each relation, with its arguments in order.
fn table(facts: &[&Term]) -> Vec<String> {
    let mut relations: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for fact in facts {
        relations
            .entry(fact.name().as_str())
            .or_default()
            .push(arguments(fact));
    }
    let margin = relations
        .keys()
        .map(|it| length(it))
        .max()
        .unwrap_or(0)
        .min(ROOM / 3);
    let mut lines = Vec::new();
    for (mut name, mut entries) in relations {
        entries.sort_by_cached_key(|it| Vec::from_iter(it.split(' ').map(natural)));
        for line in wrap(entries.into_iter(), " | ", ROOM - margin - 2) {
            lines.push(format!("{:margin$}  {line}", std::mem::take(&mut name)));
        }
    }
    lines
}

fn wrap(items: impl Iterator<Item = String>, separator: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for item in items {
        match lines.last_mut() {
            Some(line) if length(line) + separator.len() + length(&item) <= width => {
                line.extend([separator, &item])
            }
            _ => lines.push(item),
        }
    }
    lines
}
