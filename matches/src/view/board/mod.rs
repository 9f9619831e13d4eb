//! The board of a game, inferred from its rules or taken from a hint. `docs/boards.md` tells how.
//!
//! `sample` gathers the evidence. `grid` and `named` make a `layout` of it, and leave it empty when
//! in doubt. `pieces` and `clicks` then read the sample on that layout. A fluent that has no cell
//! is listed, so only a hint hides anything but empty cells.

mod axis;
mod clicks;
mod coordinates;
mod family;
mod grid;
mod hint;
mod lattice;
mod layout;
mod named;
mod pieces;
mod sample;
#[cfg(test)]
mod survey;
#[cfg(test)]
mod tests;
mod text;
mod track;

use alphorn_gdl::{Game, Term};
use serde_json::{Value, json};

use clicks::Clicks;
use family::Flat;
use hint::Hint;
pub(crate) use hint::with_hint;
use layout::{BoardLayout, Kind};
use pieces::Pieces;
use sample::GameSample;

/// How a game's states are laid out: on a board if the rules show one, and else as a table.
pub struct Board {
    layout: BoardLayout,
    pieces: Pieces,
    clicks: Clicks,
    hint: Hint,
}

/// Where a fluent lies, and what it puts there.
struct Placement {
    cell: usize,
    label: String,
    kind: Kind,
}

impl Board {
    /// The board of a game, on either engine. It has room for the fluents of `states` too.
    ///
    /// This plays a few seeded matches, mostly for a tenth of a second, and for four at most.
    pub fn new(game: &Game, states: &[Vec<Term>]) -> Board {
        let hint = Hint::of(game.rules());
        let mut sample = GameSample::take(game.rules(), states);
        sample
            .families
            .retain(|it| !hint.hidden.contains(&it.shape));
        let layout = hint.layout(&sample).unwrap_or_else(|| {
            let mut layout = BoardLayout::default();
            grid::add_grids(&mut layout, &sample);
            named::add_named(&mut layout, &sample);
            layout
        });
        Board {
            pieces: Pieces::find(&sample, &layout, &hint),
            clicks: Clicks::find(&sample, &layout),
            layout,
            hint,
        }
    }

    fn place(&self, fluent: &Term) -> Option<Placement> {
        let fluent = Flat::of(fluent);
        let (layer, cell) = self.layout.find(&fluent)?;
        let label = self.hint.rename(layer.label(&fluent));
        let is_blank = self.pieces.is_blank(layer.region, &label);
        let kind = if is_blank { Kind::Blank } else { layer.kind };
        Some(Placement { cell, label, kind })
    }

    /// Whether the fluent only says that a cell is empty.
    pub fn is_empty_cell(&self, fluent: &Term) -> bool {
        self.place(fluent).is_some_and(|it| it.kind == Kind::Blank)
    }

    /// Whether there is a board at all, and not only a table of facts.
    pub(crate) fn exists(&self) -> bool {
        !self.layout.cells.is_empty()
    }

    /// Whether the fluent goes without saying in a list of facts.
    pub(crate) fn is_clutter(&self, fluent: &Term) -> bool {
        self.is_empty_cell(fluent) || self.hint.hidden.contains(&Flat::of(fluent).shape)
    }

    /// The `Layout` of `pages/board.js`.
    pub(crate) fn layout(&self) -> Value {
        let mut layout = json!(self.layout);
        layout["colours"] = json!(self.pieces.role_colours);
        layout
    }

    /// The fluent's `Place` of `pages/board.js`: on the board, or in the table that stands for one.
    pub(crate) fn locate(&self, fluent: &Term) -> Option<Value> {
        if !self.exists() {
            let entry =
                json!({"relation": fluent.name().as_str(), "text": text::arguments(fluent)});
            return Some(entry).filter(|_| !fluent.args().is_empty() && !self.is_clutter(fluent));
        }
        let Placement { cell, label, kind } = self.place(fluent)?;
        let look = self.pieces.look(&label, kind);
        Some(
            json!({"cell": cell, "kind": kind, "text": look.text, "colour": look.colour, "figure": look.is_figure}),
        )
    }

    /// The clicks that make a move, in order: for each, the cells of which any will do.
    pub(crate) fn clicks(&self, action: &Term) -> Vec<Vec<usize>> {
        self.clicks.of(&self.layout, &Flat::of(action))
    }

    /// A state as indented lines of 100 columns at most, with the first row at the bottom.
    pub fn draw(&self, state: &[Term]) -> String {
        text::draw(self, state)
    }
}
