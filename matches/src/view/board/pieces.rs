//! What the labels on a board mean: which is the empty cell, whose piece each is, and its colour.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::axis::is_number;
use super::hint::Hint;
use super::layout::{BoardLayout, Kind, Tiling};
use super::sample::{GameSample, SampleStep};

/// What sheets call an empty cell.
const BLANKS: [&str; 2] = ["blank", "empty"];
/// These count only if the match starts with them: `b` may be black.
const LIKELY_BLANKS: [&str; 5] = ["b", "e", "none", "free", "open"];
const COLOURS: [(&str, &str); 18] = [
    ("blue", "#2f6fd0"),
    ("orange", "#e07b24"),
    ("green", "#2c9463"),
    ("purple", "#9552c4"),
    ("pink", "#e578b0"),
    ("teal", "#15909c"),
    ("brown", "#8a6d3b"),
    ("red", "#d13b3b"),
    ("yellow", "#f0c020"),
    ("magenta", "#c433b5"),
    ("cyan", "#3cc4dc"),
    ("grey", GREY),
    ("gray", GREY),
    ("black", BLACK),
    ("white", WHITE),
    ("violet", "#7a4fd0"),
    ("light", "#e6cf9c"),
    ("dark", "#5e452c"),
];
/// So many of the colours, from the first, are given to what names none.
const PALETTE: usize = 11;
const GREY: &str = "#7b828c";
const BLACK: &str = "#2b2d33";
const WHITE: &str = "#fbfbf8";
const FIGURES: [(&str, &str, char); 6] = [
    ("queen", "q", '♛'),
    ("rook", "r", '♜'),
    ("bishop", "b", '♝'),
    ("knight", "n", '♞'),
    ("king", "k", '♚'),
    ("pawn", "p", '♟'),
];

pub fn colour_named(word: &str) -> Option<&'static str> {
    COLOURS.iter().find(|it| it.0 == word).map(|it| it.1)
}

/// The words of a label, with a leading colour split off: `redpawn` is `red` and `pawn`.
pub fn words(label: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for word in label.split([' ', '_']) {
        let is_prefix = |it: &&str| word.starts_with(it) && word.len() > it.len() + 2;
        let cut = COLOURS
            .iter()
            .map(|it| it.0)
            .find(is_prefix)
            .map_or(0, str::len);
        words.extend(
            [&word[..cut], &word[cut..]]
                .into_iter()
                .filter(|it| !it.is_empty()),
        );
    }
    words
}

fn colour_in(label: &str) -> Option<&'static str> {
    words(label).into_iter().find_map(colour_named)
}

/// The colour and the index in `FIGURES` of a label such as `wk`, `black rook` or `queen`.
fn figure(label: &str) -> Option<(Option<&'static str>, usize)> {
    let long = |name: &str| FIGURES.iter().position(|it| it.0 == name);
    match (&words(label)[..], label.split_at_checked(1)?) {
        (_, (side @ ("w" | "b"), letter)) if letter.len() == 1 => {
            let colour = if side == "w" { WHITE } else { BLACK };
            Some((Some(colour), FIGURES.iter().position(|it| it.1 == letter)?))
        }
        ([colour, name], _) => Some((Some(colour_named(colour)?), long(name)?)),
        _ => Some((None, long(label)?)),
    }
}

/// How a page draws a label.
pub struct Look {
    pub text: String,
    pub colour: &'static str,
    pub is_figure: bool,
}

#[derive(Default)]
pub struct Pieces {
    /// Each region's labels for an empty cell.
    blanks: BTreeSet<(usize, String)>,
    colours: HashMap<String, &'static str>,
    /// Kings and pawns alone may be draughts.
    is_chess: bool,
    pub role_colours: Vec<&'static str>,
    /// The labels that were seen, but for blanks.
    pub labels: BTreeSet<String>,
}

impl Pieces {
    pub fn find(sample: &GameSample, layout: &BoardLayout, hint: &Hint) -> Pieces {
        let placed = sample.fluents.iter().map(|fluent| {
            let (layer, cell) = layout.find(fluent)?;
            Some((layer.region, cell, hint.rename(layer.label(fluent))))
        });
        let placed: Vec<_> = placed.collect();
        let movers = movers(sample, layout, &placed);
        let mut pieces = Pieces::default();
        for region in 0..layout.regions.len() {
            let own = |&it: &usize| placed[it].as_ref().filter(|it| it.0 == region);
            let states = sample
                .states
                .iter()
                .map(|state| state.iter().filter_map(own).collect());
            let states = Vec::from_iter(states.filter(|state: &Vec<_>| !state.is_empty()));
            let found = blanks(sample, layout, &placed, &states, &movers);
            let found = hint.blanks.clone().unwrap_or(found);
            pieces
                .blanks
                .extend(found.into_iter().map(|label| (region, label)));
        }
        let shown = placed
            .iter()
            .flatten()
            .filter(|it| !pieces.is_blank(it.0, &it.2));
        pieces.labels = shown.map(|it| it.2.clone()).collect();
        let mut figures = pieces.labels.iter().filter_map(|label| figure(label));
        pieces.is_chess = figures.any(|(_, index)| index < 4);
        pieces.colour(sample, &movers, hint);
        pieces
    }

    /// A role has the colour in its name, or that of its pieces. A piece has its own, or its role's.
    fn colour(&mut self, sample: &GameSample, movers: &HashMap<&str, usize>, hint: &Hint) {
        let stated = |label: &str| {
            let of_figure = || figure(label).filter(|_| self.is_chess)?.0;
            let hinted = hint.colours.get(label).copied();
            hinted.or_else(|| colour_in(label)).or_else(of_figure)
        };
        let owner = |label: &str| {
            let by_name = |test: &dyn Fn(&str) -> bool| {
                let mut roles = (0..sample.roles.len()).filter(|&it| test(&sample.roles[it]));
                roles.next().filter(|_| roles.next().is_none())
            };
            by_name(&|role| !is_number(role) && label.split(' ').any(|word| word == role))
                .or_else(|| movers.get(label).copied())
                .or_else(|| by_name(&|role| role.strip_prefix(label) == Some("player")))
        };
        let names = sample.roles.iter().chain(&self.labels);
        let taken: BTreeSet<_> = names.filter_map(|name| stated(name)).collect();
        let unused = COLOURS[..PALETTE].iter().map(|it| it.1);
        let mut unused = unused.filter(|it| !taken.contains(it));
        let mut role_colours = Vec::new();
        for (index, role) in sample.roles.iter().enumerate() {
            let own = self
                .labels
                .iter()
                .filter(|label| owner(label) == Some(index));
            let mut own: BTreeSet<_> = own.filter_map(|label| stated(label)).collect();
            let own = own.pop_first().filter(|_| own.is_empty());
            let colour = stated(role).or(own).or((role == "random").then_some(GREY));
            role_colours.push(colour.or_else(|| unused.next()).unwrap_or(GREY));
        }
        let mut colours = HashMap::new();
        let known = |label: &str| stated(label).or_else(|| Some(role_colours[owner(label)?]));
        // Beside pieces that are somebody's, the rest are grey.
        let is_solo = sample.roles.iter().filter(|it| *it != "random").count() == 1;
        let is_free =
            self.labels.len() <= 6 && (is_solo || self.labels.iter().all(|it| known(it).is_none()));
        for label in &self.labels {
            let spare = || (is_free && !is_number(label)).then(|| unused.next())?;
            colours.insert(label.clone(), known(label).or_else(spare).unwrap_or(GREY));
        }
        (self.colours, self.role_colours) = (colours, role_colours);
    }

    pub fn is_blank(&self, region: usize, label: &str) -> bool {
        self.blanks.contains(&(region, label.to_owned()))
    }

    pub fn look(&self, label: &str, kind: Kind) -> Look {
        let figure = figure(label).filter(|_| self.is_chess && kind == Kind::Piece);
        let colour = self.colours.get(label).copied();
        let colour = colour.or(figure.and_then(|it| it.0)).or(colour_in(label));
        let mut words = words(label);
        words.retain(|word| colour.is_none() || colour_named(word) != colour);
        Look {
            // The selector keeps the pawn from becoming an emoji.
            text: figure.map_or_else(
                || words.join(" "),
                |it| format!("{}\u{fe0e}", FIGURES[it.1].2),
            ),
            colour: colour.unwrap_or(GREY),
            is_figure: figure.is_some(),
        }
    }
}

/// A fluent's region, cell and label.
type Placed = (usize, usize, String);

/// The labels that appear only when one certain player moves, or where several move, names the cell.
fn movers<'a>(
    sample: &GameSample,
    layout: &BoardLayout,
    placed: &'a [Option<Placed>],
) -> HashMap<&'a str, usize> {
    let mut counts: BTreeMap<&str, BTreeMap<usize, usize>> = BTreeMap::new();
    for change in &sample.changes {
        for (_, cell, label) in change.added.iter().filter_map(|&it| placed[it].as_ref()) {
            let namer = || {
                let key = Vec::from_iter(layout.cells[*cell].name.split(' '));
                let names = |&role: &usize| {
                    sample.moves[change.moves[role]]
                        .leaves
                        .windows(key.len())
                        .any(|it| it == key)
                };
                let mut roles = (0..change.moves.len()).filter(names);
                roles.next().filter(|_| roles.next().is_none())
            };
            if let Some(mover) = change.mover.or_else(namer) {
                *counts.entry(label).or_default().entry(mover).or_default() += 1;
            }
        }
    }
    let is_player = |role: usize| sample.roles[role] != "random";
    let has_sides = (0..sample.roles.len()).filter(|&it| is_player(it)).count() > 1;
    let mover = |(label, counts): (&'a str, BTreeMap<usize, usize>)| {
        let (&role, &most) = counts.iter().max_by_key(|it| it.1)?;
        let is_clear = most >= 2 && most * 10 >= counts.values().sum::<usize>() * 9;
        (has_sides && is_clear && is_player(role) && !is_number(label)).then_some((label, role))
    };
    counts.into_iter().filter_map(mover).collect()
}

/// The labels for an empty cell: those that say so, or where all cells always have a label, the one
/// that most start with, if it is nobody's. On a track, it is a count of 0.
fn blanks(
    sample: &GameSample,
    layout: &BoardLayout,
    placed: &[Option<Placed>],
    states: &[Vec<&Placed>],
    movers: &HashMap<&str, usize>,
) -> Vec<String> {
    if states.is_empty() {
        return Vec::new();
    }
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    states[0]
        .iter()
        .for_each(|it| *counts.entry(&it.2).or_default() += 1);
    let is_track = |it: &&Placed| layout.panels[layout.cells[it.1].panel].tiling == Tiling::Track;
    if states[0].iter().any(is_track) {
        let labels = states.iter().flatten().map(|it| it.2.clone());
        return labels
            .filter(|label| label.split(' ').any(|word| word == "0"))
            .collect();
    }
    let count = |label: &str| counts.get(label).copied().unwrap_or(0);
    let is_always = |label: &str| {
        states
            .iter()
            .all(|state| state.iter().any(|it| it.2 == label))
    };
    let is_placed =
        |label: &str| movers.contains_key(label) && count(label) < 4 && is_always(label);
    let is_black = |label: &str| label == "b" && (count("w") == count("b") || is_placed("b"));
    let labels = BTreeSet::from_iter(states.iter().flatten().map(|it| it.2.as_str()));
    if let Some(label) = BLANKS.into_iter().find(|it| labels.contains(it)) {
        return vec![label.to_owned()];
    }
    let said = LIKELY_BLANKS
        .into_iter()
        .filter(|it| count(it) > 0 && !is_black(it) && !sample.is_role(it));
    if let Some(label) = said.max_by_key(|it| count(it)) {
        return vec![label.to_owned()];
    }
    let cells = |state: &Vec<&Placed>| BTreeSet::from_iter(state.iter().map(|it| it.1));
    let first = cells(&states[0]);
    let same = states.iter().filter(|state| cells(state) == first).count();
    // Of only two labels, either may be the piece. And a label that others' going never brings
    // back is something to be taken.
    let is_left_behind = |label: &str| {
        let seen = |fluents: fn(&SampleStep) -> &[usize], is_it: bool| {
            let mut own = sample
                .changes
                .iter()
                .flat_map(fluents)
                .filter_map(|&it| placed[it].as_ref());
            own.any(|it| it.0 == states[0][0].0 && (it.2 == label) == is_it)
        };
        seen(|it| &it.added, true) || !seen(|it| &it.removed, false)
    };
    let is_nobodys = |label: &str| {
        let is_telling = is_number(label) || colour_in(label).is_some() || sample.is_role(label);
        !is_telling && !movers.contains_key(label)
    };
    let most = counts
        .iter()
        .max_by_key(|it| it.1)
        .filter(|&(label, &count)| {
            labels.len() > 2
                && same * 5 >= states.len() * 4
                && count * 5 >= first.len() * 2
                && is_nobodys(label)
                && is_left_behind(label)
        });
    most.map(|it| it.0.to_string()).into_iter().collect()
}
