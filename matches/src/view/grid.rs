//! Finds the grid in a game's fluents.
//!
//! Fluents of one shape form a family, such as `(cell _ _ _)`. Two neighbouring arguments that hold
//! only ordinals (`3`, `c`, `row3`) are coordinates, and four are those of a grid of grids. The family
//! with the most cells gives the grid. Others that only name cells of it, as `(pit 2 3)`, lie on top.

use std::collections::{BTreeMap, BTreeSet};

use alphorn_gdl::Term;

/// The most cells along one side of a grid.
const MAX_SIDE: usize = 64;

/// A fluent's symbols with its brackets taken off: the names of functions, and the constants.
#[derive(Default)]
struct Flat<'a> {
    shape: String,
    leaves: Vec<&'a str>,
}

impl<'a> Flat<'a> {
    fn of(fluent: &'a Term) -> Flat<'a> {
        let mut flat = Flat::default();
        flat.add(fluent);
        flat
    }

    fn add(&mut self, term: &'a Term) {
        if term.args().is_empty() {
            self.shape.push('_');
            return self.leaves.push(term.name().as_str());
        }
        self.shape.extend(["(", term.name().as_str(), " "]);
        term.args().iter().for_each(|arg| self.add(arg));
        self.shape.push(')');
    }
}

/// Which arguments of a family are its coordinates.
#[derive(Clone, Copy)]
struct Coordinates {
    first: usize,
    count: usize,
}

impl Coordinates {
    fn column(self, leaves: &[&str]) -> String {
        self.axis(leaves, 0)
    }

    fn row(self, leaves: &[&str]) -> String {
        self.axis(leaves, 1)
    }

    fn axis(self, leaves: &[&str], offset: usize) -> String {
        let parts = leaves[self.first..self.first + self.count]
            .iter()
            .skip(offset)
            .step_by(2);
        parts.copied().collect::<Vec<_>>().join(".")
    }
}

/// Where a fluent lies, and what it puts there.
pub struct Place {
    pub column: usize,
    pub row: usize,
    pub label: String,
}

#[derive(Default)]
pub struct Grid {
    pub columns: Vec<String>,
    pub rows: Vec<String>,
    families: BTreeMap<String, Coordinates>,
    main: String,
}

impl Grid {
    /// The grid of these fluents, which is empty if they have none.
    pub fn find(fluents: &BTreeSet<Term>) -> Grid {
        let mut families: BTreeMap<String, Vec<Vec<&str>>> = BTreeMap::new();
        for flat in fluents.iter().map(Flat::of) {
            families.entry(flat.shape).or_default().push(flat.leaves);
        }
        let grids = families
            .iter()
            .filter_map(|(shape, members)| Some((Grid::of_family(shape, members)?, members)));
        let best = grids.max_by_key(|(grid, members)| (grid.filled(members), members.len()));
        let Some((mut grid, main)) = best else {
            return Grid::default();
        };
        let main_is_bare = main[0].len() == 2;
        for (shape, members) in &families {
            let length = members[0].len();
            let pairs = (0..length.saturating_sub(1)).map(|first| Coordinates { first, count: 2 });
            let mut fitting =
                pairs.filter(|&at| members.iter().all(|leaves| grid.cell(at, leaves).is_some()));
            if let Some(at) = fitting.next().filter(|_| length == 2 || main_is_bare) {
                grid.families.entry(shape.clone()).or_insert(at);
            }
        }
        grid
    }

    fn of_family(shape: &str, members: &[Vec<&str>]) -> Option<Grid> {
        let length = members[0].len();
        let axis = |at: usize| axis(&members.iter().map(|leaves| leaves[at]).collect());
        let axes: Vec<_> = (0..length).map(axis).collect();
        let run = |first: usize, count: usize| {
            axes.get(first..first + count)?
                .iter()
                .cloned()
                .collect::<Option<Vec<_>>>()
        };
        let first = (0..length).find(|&first| run(first, 2).is_some())?;
        let nested =
            run(first, 4).filter(|axes| length > 4 && axes.iter().all(|axis| axis.len() <= 4));
        let (count, columns, rows) = match nested {
            Some(axes) => (4, product(&axes[0], &axes[2]), product(&axes[1], &axes[3])),
            None => (2, axes[first].clone()?, axes[first + 1].clone()?),
        };
        Some(Grid {
            columns,
            rows,
            families: BTreeMap::from([(shape.to_owned(), Coordinates { first, count })]),
            main: shape.to_owned(),
        })
    }

    /// How many cells the main family reaches.
    fn filled(&self, members: &[Vec<&str>]) -> usize {
        let at = self.families[&self.main];
        members
            .iter()
            .map(|leaves| self.cell(at, leaves))
            .collect::<BTreeSet<_>>()
            .len()
    }

    fn cell(&self, at: Coordinates, leaves: &[&str]) -> Option<(usize, usize)> {
        let index = |axis: &[String], name: String| axis.iter().position(|own| *own == name);
        Some((
            index(&self.columns, at.column(leaves))?,
            index(&self.rows, at.row(leaves))?,
        ))
    }

    /// The fluent's place, if it lies on the grid.
    pub fn place(&self, fluent: &Term) -> Option<Place> {
        let Flat { shape, mut leaves } = Flat::of(fluent);
        let at = *self.families.get(&shape)?;
        let (column, row) = self.cell(at, &leaves)?;
        leaves.drain(at.first..at.first + at.count);
        if leaves.is_empty() || shape != self.main {
            leaves.insert(0, fluent.name().as_str());
        }
        let label = leaves.join(" ");
        Some(Place { column, row, label })
    }
}

/// The values in order and with their gaps filled, if they are ordinals of one kind.
fn axis(values: &BTreeSet<&str>) -> Option<Vec<String>> {
    let axis = numbered(values).or_else(|| lettered(values))?;
    (2..=MAX_SIDE).contains(&axis.len()).then_some(axis)
}

fn numbered(values: &BTreeSet<&str>) -> Option<Vec<String>> {
    let prefix = values
        .first()?
        .trim_end_matches(|c: char| c.is_ascii_digit() || c == '-');
    let number = |value: &&str| value.strip_prefix(prefix)?.parse::<i16>().ok();
    let numbers: BTreeSet<i16> = values.iter().map(number).collect::<Option<_>>()?;
    let range = (*numbers.first()?..=*numbers.last()?).take(MAX_SIDE + 1);
    let axis: Vec<_> = range.map(|number| format!("{prefix}{number}")).collect();
    values
        .iter()
        .all(|value| axis.iter().any(|own| own == value))
        .then_some(axis)
}

/// Letters count only if they run on from `a`, unlike the marks `b`, `o` and `x`.
fn lettered(values: &BTreeSet<&str>) -> Option<Vec<String>> {
    let letters: Vec<_> = ('a'..='z').take(values.len()).map(String::from).collect();
    letters.iter().eq(values).then_some(letters)
}

fn product(outer: &[String], inner: &[String]) -> Vec<String> {
    let within = |outer| inner.iter().map(move |inner| format!("{outer}.{inner}"));
    outer.iter().flat_map(within).collect()
}
