//! The board of a game, and its drawing as text.

use std::collections::BTreeSet;

use alphorn_gdl::{Fluent, Game, Term};
use serde_json::{Value, json};

use super::grid::{Grid, Place};

/// What sheets call an empty cell. It counts as one only if the match starts with it: `b` may be black.
const BLANKS: [&str; 7] = ["b", "blank", "empty", "e", "none", "free", "open"];
/// The most characters that a cell shows.
const CELL_WIDTH: usize = 11;
const LINE_WIDTH: usize = 100;

/// How a game's states are laid out: a grid if its fluents have one, and a list of the other facts.
pub struct Board {
    pub(super) grid: Grid,
    blank: Option<String>,
}

impl Board {
    /// The board for the fluents that the game knows of, and for those of some states.
    pub fn new(game: &Game, states: &[Vec<Term>]) -> Board {
        let known =
            (0..game.fluent_count()).map(|index| game.fluent_term(Fluent::from_index(index)));
        let fluents: BTreeSet<_> = known.chain(states.iter().flatten().cloned()).collect();
        let grid = Grid::find(&fluents);
        let initial = game.state_terms(game.initial());
        let labels: Vec<_> = initial
            .iter()
            .filter_map(|fluent| Some(grid.place(fluent)?.label))
            .collect();
        let count = |name: &str| labels.iter().filter(|label| *label == name).count();
        let is_colour = |name: &str| name == "b" && count("w") == count("b");
        let blank = BLANKS
            .into_iter()
            .filter(|name| count(name) > 0 && !is_colour(name))
            .max_by_key(|name| count(name));
        let blank = blank.map(str::to_owned);
        Board { grid, blank }
    }

    /// The fluent's place on the grid. The label of an empty cell is empty.
    pub(super) fn place(&self, fluent: &Term) -> Option<Place> {
        let mut place = self.grid.place(fluent)?;
        if self.blank.as_ref() == Some(&place.label) {
            place.label.clear();
        }
        Some(place)
    }

    /// Whether the fluent only says that a cell is empty.
    pub fn is_empty_cell(&self, fluent: &Term) -> bool {
        self.place(fluent)
            .is_some_and(|place| place.label.is_empty())
    }

    /// Whether there is a board at all, and not only a list of facts.
    pub(crate) fn exists(&self) -> bool {
        !self.grid.rows.is_empty()
    }

    /// Whether the fluent goes without saying in a list of facts.
    pub(crate) fn is_clutter(&self, fluent: &Term) -> bool {
        self.is_empty_cell(fluent)
    }

    /// The `Layout` of `pages/board.js`.
    pub(crate) fn layout(&self) -> Value {
        json!({"columns": self.grid.columns, "rows": self.grid.rows})
    }

    /// The fluent's `Place` of `pages/board.js`, if it lies on the board.
    pub(crate) fn locate(&self, fluent: &Term) -> Option<Value> {
        let place = self.place(fluent)?;
        Some(json!({"column": place.column, "row": place.row, "label": place.label}))
    }

    /// The clicks that make a move, in order: for each, the cells of which any will do.
    #[allow(dead_code)]
    pub(crate) fn clicks(&self, action: &Term) -> Vec<Vec<usize>> {
        let Grid { columns, rows, .. } = &self.grid;
        let names: Vec<_> = action.args().iter().map(Term::to_string).collect();
        let index = |axis: &[String], name: &String| axis.iter().position(|own| own == name);
        let cell = |column: usize, row: usize| row * columns.len() + column;
        if let [name] = &names[..] {
            let whole = |column| (0..rows.len()).map(|row| cell(column, row)).collect();
            return index(columns, name).map(whole).into_iter().collect();
        }
        let (mut clicks, mut rest) = (Vec::new(), &names[..]);
        while let [column, row, ..] = rest {
            let found = index(columns, column).zip(index(rows, row));
            clicks.extend(found.map(|(column, row)| vec![cell(column, row)]));
            rest = &rest[1 + usize::from(found.is_some())..];
        }
        clicks
    }

    /// A state as indented lines, with the first row at the bottom.
    pub fn draw(&self, state: &[Term]) -> String {
        let Grid { columns, rows, .. } = &self.grid;
        let mut cells = vec![vec![Vec::new(); columns.len()]; rows.len()];
        let mut facts = Vec::new();
        for fluent in state {
            match self.place(fluent) {
                Some(place) if place.label.is_empty() => {}
                Some(place) => cells[place.row][place.column].push(place.label),
                None => facts.push(fluent.to_string()),
            }
        }
        let mut lines = self.draw_grid(&cells);
        lines.extend(wrap(&facts));
        lines
            .iter()
            .map(|line| format!("  {}\n", line.trim_end()))
            .collect()
    }

    fn draw_grid(&self, cells: &[Vec<Vec<String>>]) -> Vec<String> {
        let Grid { columns, rows, .. } = &self.grid;
        if rows.is_empty() {
            return Vec::new();
        }
        let text = |labels: &Vec<String>| match labels.len() {
            0 => ".".to_owned(),
            1 => labels[0].chars().take(CELL_WIDTH).collect(),
            count => {
                let share = ((CELL_WIDTH + 1) / count).max(2) - 1;
                let short = labels
                    .iter()
                    .map(|label| label.chars().take(share).collect::<String>());
                short.collect::<Vec<_>>().join("+")
            }
        };
        let mut table: Vec<Vec<String>> = cells
            .iter()
            .rev()
            .map(|row| row.iter().map(text).collect())
            .collect();
        table.push(columns.clone());
        let width = table
            .iter()
            .flatten()
            .map(|text| text.chars().count())
            .max()
            .unwrap_or(1);
        let margin = rows.iter().map(String::len).max().unwrap_or(1);
        let names = rows.iter().rev().map(String::as_str).chain([""]);
        let line = |(name, row): (&str, Vec<String>)| {
            let cells: String = row.iter().map(|text| format!(" {text:^width$}")).collect();
            format!("{name:>margin$} {cells}")
        };
        names.zip(table).map(line).collect()
    }
}

fn wrap(facts: &[String]) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for fact in facts {
        match lines.last_mut() {
            Some(line) if line.len() + fact.len() < LINE_WIDTH => line.extend([" ", fact]),
            _ => lines.push(fact.clone()),
        }
    }
    lines
}
