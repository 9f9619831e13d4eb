//! What a board is made of: panels of cells, and the families of fluents that lie on them.

use std::collections::{BTreeSet, HashMap};

use serde::Serialize;

use super::family::{Flat, FluentFamily, Key, pick};

/// A column and a row. Row 0 is at the bottom.
pub type Point = (i32, i32);

#[derive(Clone, Copy, Default, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Tiling {
    #[default]
    Square,
    /// Hexagons, each row half a cell to the right of the one below.
    Hex,
    /// The same, to the left.
    HexLeft,
    /// Dots at even columns and rows, boxes at odd ones, and edges between.
    Dots,
    /// Cells that follow one another, each with its name.
    Track,
}

impl Tiling {
    /// The tiling in which exactly these steps, and their opposites, lead to a cell's neighbours.
    pub fn of_steps(steps: impl IntoIterator<Item = Point>) -> Tiling {
        let steps = steps.into_iter().map(|(x, y)| (x, y).max((-x, -y)));
        let steps = BTreeSet::from_iter(steps.filter(|&step| step != (0, 0)));
        match Vec::from_iter(steps)[..] {
            [(0, 1), (1, -1), (1, 0)] => Tiling::Hex,
            [(0, 1), (1, 0), (1, 1)] => Tiling::HexLeft,
            _ => Tiling::Square,
        }
    }

    /// How many half cells a row lies to the right of the leftmost of so many rows.
    pub fn indent(self, row: usize, rows: usize) -> usize {
        match self {
            Tiling::Hex => row,
            Tiling::HexLeft => rows - 1 - row,
            _ => 0,
        }
    }
}

pub fn is_unit((x, y): Point) -> bool {
    x.abs().max(y.abs()) == 1
}

#[derive(Clone, Default, Serialize)]
pub struct Panel {
    pub title: String,
    pub tiling: Tiling,
    /// The names along the edges, which may be empty.
    pub columns: Key,
    pub rows: Key,
    /// How many panels such as this one belong in a row, or 0 if any number will do.
    pub across: usize,
}

#[derive(Serialize)]
pub struct BoardCell {
    pub panel: usize,
    pub column: usize,
    pub row: usize,
    pub name: String,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Piece,
    /// A remark on the cell, in small letters.
    Mark,
    /// A tint without a word.
    Shade,
    /// It only says that the cell is empty.
    Blank,
}

/// How a family lies on the board.
pub struct Layer {
    pub region: usize,
    /// The arguments that name the cell.
    pub at: Vec<usize>,
    pub kind: Kind,
    /// Whether a label begins with the family's name.
    pub named: bool,
}

#[derive(Default, Serialize)]
pub struct BoardLayout {
    pub panels: Vec<Panel>,
    pub cells: Vec<BoardCell>,
    /// Cells by their keys. Two boards that have the same keys are two regions.
    #[serde(skip)]
    pub regions: Vec<HashMap<Key, usize>>,
    /// By the shape of the family.
    #[serde(skip)]
    pub layers: HashMap<String, Layer>,
}

impl BoardLayout {
    pub fn begin_region(&mut self) {
        self.regions.push(HashMap::new());
    }

    /// Adds a panel to the last region. Cells without names along the edges get empty ones.
    pub fn add_panel(&mut self, mut panel: Panel, cells: Vec<(Key, Point)>) {
        let region = self.regions.len() - 1;
        for (key, (column, row)) in cells {
            let (column, row) = (column as usize, row as usize);
            let widen =
                |names: &mut Key, at: usize| names.resize(names.len().max(at + 1), "".into());
            widen(&mut panel.columns, column);
            widen(&mut panel.rows, row);
            self.cells.push(BoardCell {
                panel: self.panels.len(),
                column,
                row,
                name: key.join(" "),
            });
            self.regions[region].insert(key, self.cells.len() - 1);
        }
        self.panels.push(panel);
    }

    /// Lays a family on the last region.
    pub fn add_layer(&mut self, shape: &str, at: &[usize], kind: Kind, named: bool) {
        let layer = Layer {
            region: self.regions.len() - 1,
            at: at.to_vec(),
            kind,
            named,
        };
        self.layers.insert(shape.to_owned(), layer);
    }

    pub fn has(&self, family: &FluentFamily) -> bool {
        self.layers.contains_key(&family.shape)
    }

    /// The fluent's layer and cell.
    pub fn find(&self, fluent: &Flat) -> Option<(&Layer, usize)> {
        let layer = self.layers.get(&fluent.shape)?;
        let cell = self.regions[layer.region].get(&pick(&fluent.leaves, &layer.at))?;
        Some((layer, *cell))
    }
}

impl Layer {
    /// What a fluent puts on its cell, in words.
    pub fn label(&self, fluent: &Flat) -> String {
        let rest = (0..fluent.leaves.len()).filter(|at| !self.at.contains(at));
        let mut words: Vec<&str> = rest.map(|at| fluent.leaves[at].as_str()).collect();
        if self.named || words.is_empty() {
            words.insert(0, &fluent.name);
        }
        words.join(" ")
    }
}

/// All cells of a rectangle, row by row.
pub fn rectangle(columns: &[String], rows: &[String]) -> Vec<(Key, Point)> {
    let mut cells = Vec::new();
    for (y, row) in (0..).zip(rows) {
        let cell = |(x, column): (i32, &String)| (vec![column.clone(), row.clone()], (x, y));
        cells.extend((0..).zip(columns).map(cell));
    }
    cells
}

/// Where a column's and a row's name meet.
pub fn point(columns: &[String], rows: &[String], key: &[String]) -> Option<Point> {
    let index = |axis: &[String], name| Some(axis.iter().position(|it| it == name)? as i32);
    Some((index(columns, key.first()?)?, index(rows, key.get(1)?)?))
}

pub fn step(from: Point, to: Point) -> Point {
    (to.0 - from.0, to.1 - from.1)
}
