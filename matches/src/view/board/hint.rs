//! Hint files, which describe a board where the rules do not. `docs/boards.md` has the format.
//!
//! A hint travels as comments at the end of its sheet, so that records keep it.

use std::collections::{BTreeSet, HashMap};

use alphorn_gdl::{Rules, Sexp, Term};
use anyhow::{Context, anyhow, bail, ensure};

use super::axis::{MAX_SIDE, axis, natural};
use super::family::{Flat, Key};
use super::grid::tiling;
use super::layout::{BoardLayout, Kind, Panel, Tiling, rectangle};
use super::pieces::colour_named;
use super::sample::GameSample;
use crate::BuiltIn;

/// What follows the comment sign in a line of a sheet that is a line of its hint.
const MARKER: &str = " board: ";
const MAX_BYTES: usize = 64 << 10;

#[derive(Default)]
pub struct Hint {
    /// Patterns of fluents, with the positions of `?x` and `?y`.
    layers: Vec<(Flat, Vec<usize>, Kind)>,
    /// The columns and the rows: names, or a query.
    sides: [Vec<Term>; 2],
    tiling: Option<Tiling>,
    is_table: bool,
    labels: HashMap<String, String>,
    pub blanks: Option<Vec<String>>,
    pub colours: HashMap<String, &'static str>,
    /// The shapes of the fluents that are not shown.
    pub hidden: BTreeSet<String>,
}

/// The rules with a hint's text at the end of their sheet. The error names the hint's line.
pub fn with_hint(rules: &Rules, hint: &str) -> anyhow::Result<Rules> {
    let text = hint.replace("\r\n", "\n").replace('\r', "\n");
    Hint::parse(&text)?;
    let appended = |sign: char| {
        let lines = text.lines().map(|line| format!("{sign}{MARKER}{line}\n"));
        let sheet = format!("{}\n{}", rules.source(), lines.collect::<String>());
        Rules::parse(&sheet)
            .ok()
            .filter(|it| it.to_kif() == rules.to_kif())
    };
    let hinted = appended(';').or_else(|| appended('%'));
    hinted.context("the sheet takes no comments at its end, where its hint is kept")
}

impl Hint {
    /// The hint in the sheet's comments, or that of the built-in game with these rules.
    pub fn of(rules: &Rules) -> Hint {
        let lines = rules.source().lines();
        let lines = lines.filter_map(|line| line.strip_prefix([';', '%'])?.strip_prefix(MARKER));
        let own = Vec::from_iter(lines.filter(|line| line.trim_start().starts_with('(')));
        let built_in = BuiltIn::hint_for(rules.source()).filter(|_| own.is_empty());
        Hint::parse(built_in.unwrap_or(&own.join("\n"))).unwrap_or_else(|error| {
            tracing::warn!("the sheet's board hint is left out: {error:#}");
            Hint::default()
        })
    }

    fn parse(text: &str) -> anyhow::Result<Hint> {
        ensure!(
            text.len() <= MAX_BYTES,
            "a hint may have {} kB at most",
            MAX_BYTES >> 10
        );
        let mut hint = Hint::default();
        for (number, line) in (1..).zip(text.lines()) {
            let line = line.split(';').next().unwrap_or_default().trim();
            if !line.is_empty() {
                let term = Sexp::parse(line).and_then(|it| it.to_term());
                let term = term.map_err(|_| anyhow!("expected one statement in brackets"));
                term.and_then(|term| hint.add(&term))
                    .with_context(|| format!("line {number}"))?;
            }
        }
        let mut lengths = hint.layers.iter().map(|layer| layer.1.len());
        let first = lengths.next();
        ensure!(
            lengths.all(|it| Some(it) == first),
            "either all patterns have ?y, or none"
        );
        let is_shaped = hint.tiling.is_some() || hint.sides.iter().any(|it| !it.is_empty());
        ensure!(
            first.is_some() || !is_shaped,
            "columns, rows and a shape need a (piece PATTERN)"
        );
        Ok(hint)
    }

    fn add(&mut self, statement: &Term) -> anyhow::Result<()> {
        match (statement.name().as_str(), statement.args()) {
            ("piece", [pattern]) => self.add_layer(pattern, Kind::Piece)?,
            ("mark", [pattern]) => self.add_layer(pattern, Kind::Mark)?,
            ("shade", [pattern]) => self.add_layer(pattern, Kind::Shade)?,
            ("hide", [pattern]) => drop(self.hidden.insert(open_pattern(pattern)?.shape)),
            (side @ ("columns" | "rows"), names @ [_, ..]) => {
                let is_query = matches!(names, [it] if it.args().len() == 1 && !it.is_ground());
                let is_name = |it: &Term| matches!(it, Term::Constant(_));
                let is_list =
                    names.iter().all(is_name) && BTreeSet::from_iter(names).len() == names.len();
                ensure!(
                    is_query || is_list,
                    "expected different names, or one query such as (line ?n)"
                );
                ensure!(
                    names.len() <= MAX_SIDE,
                    "a side may have {MAX_SIDE} cells at most"
                );
                self.sides[usize::from(side == "rows")] = names.to_vec();
            }
            ("shape", [shape]) => match shape.to_string().as_str() {
                "square" => self.tiling = Some(Tiling::Square),
                "hex" => self.tiling = Some(Tiling::Hex),
                "hex-left" => self.tiling = Some(Tiling::HexLeft),
                "table" => self.is_table = true,
                other => bail!("{other} is no shape; choose from square, hex, hex-left and table"),
            },
            ("blank", labels) => self.blanks = Some(labels.iter().map(Term::to_string).collect()),
            ("label", [old, new]) => drop(self.labels.insert(old.to_string(), new.to_string())),
            ("colour" | "color", [name, colour]) => {
                let found = colour_named(&colour.to_string());
                let found = found
                    .with_context(|| format!("{colour} is no colour; try red, blue or black"))?;
                self.colours.insert(name.to_string(), found);
            }
            _ => bail!(
                "cannot read {statement}; expected (piece PATTERN), (mark PATTERN), (shade PATTERN), \
                 (hide PATTERN), (columns ...), (rows ...), (shape NAME), (blank LABEL ...), \
                 (label OLD NEW) or (colour NAME COLOUR)"
            ),
        }
        Ok(())
    }

    fn add_layer(&mut self, pattern: &Term, kind: Kind) -> anyhow::Result<()> {
        let flat = open_pattern(pattern)?;
        let position = |name: &str| flat.leaves.iter().position(|leaf| leaf == name);
        let column =
            position("?x").with_context(|| format!("{pattern} needs ?x for the column"))?;
        let at = [column].into_iter().chain(position("?y")).collect();
        self.layers.push((flat, at, kind));
        Ok(())
    }

    pub fn rename(&self, label: String) -> String {
        self.labels.get(&label).cloned().unwrap_or(label)
    }

    /// The layout, if the hint leaves none to be inferred. It is empty for a board that is too large.
    pub fn layout(&self, sample: &GameSample) -> Option<BoardLayout> {
        let mut layout = BoardLayout::default();
        if self.is_table {
            return Some(layout);
        }
        let is_row = self.layers.first()?.1.len() == 1;
        let columns = self.side(sample, 0);
        let rows = if is_row {
            vec![String::new()]
        } else {
            self.side(sample, 1)
        };
        if [&columns, &rows]
            .iter()
            .all(|side| (1..=MAX_SIDE).contains(&side.len()))
        {
            let mut cells = rectangle(&columns, &rows);
            cells
                .iter_mut()
                .for_each(|cell| cell.0.truncate(2 - usize::from(is_row)));
            let panel = Panel {
                tiling: self
                    .tiling
                    .or_else(|| tiling(sample, &columns, &rows))
                    .unwrap_or_default(),
                columns,
                rows,
                ..Panel::default()
            };
            layout.begin_region();
            layout.add_panel(panel, cells);
            for (pattern, at, kind) in &self.layers {
                layout.add_layer(&pattern.shape, at, *kind, false);
            }
        }
        Some(layout)
    }

    fn side(&self, sample: &GameSample, index: usize) -> Key {
        let mut names: Key = match &self.sides[index][..] {
            [query] if !query.is_ground() => sample.ask(query).concat(),
            [] => {
                let values = self.layers.iter().flat_map(|(pattern, at, _)| {
                    let fluents = sample.fluents.iter().filter(|it| it.shape == pattern.shape);
                    fluents.map(move |fluent| fluent.leaves[at[index]].clone())
                });
                values.collect()
            }
            names => return names.iter().map(Term::to_string).collect(),
        };
        names.sort_by_cached_key(|name| (natural(name), name.clone()));
        names.dedup();
        axis(sample, &names.iter().map(String::as_str).collect()).unwrap_or(names)
    }
}

fn open_pattern(pattern: &Term) -> anyhow::Result<Flat> {
    let flat = Flat::of(pattern);
    let is_open = flat.leaves.iter().all(|leaf| leaf.starts_with('?'));
    ensure!(is_open, "the arguments of {pattern} must be variables");
    Ok(flat)
}
