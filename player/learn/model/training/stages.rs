//! Chooses a network's tuples, in stages of growing size.

use std::collections::BTreeSet;

use alphorn_gdl::{Fluent, State};
use rand::prelude::*;

use super::board::Board;
use super::neighbours::Neighbours;
use super::survey::Survey;
use super::symmetry::Symmetry;
use crate::learn::model::network::Dimensions;
use crate::learn::model::network::tuples::{NTuple, Tables, TupleNetwork};

/// The most tuples of one head that read the patterns which end a match, all over the board.
const MAX_SHIFTED: usize = 900;
/// The most entries of such a pattern's table.
const MAX_PATTERN: usize = 3000;

/// A variable with so many values is in few tuples, so it gets a table of its own too.
const RICH: usize = 5;

type Digits = Vec<(Fluent, u32)>;

/// Tuples of one size, which a network gets once it has learnt enough positions to fill their tables.
pub struct GrowthStage {
    pub positions: u64,
    /// The most entries of a table.
    size: usize,
    /// In how many of the tuples each variable should be, and the most tuples of one head.
    coverage: usize,
    most: usize,
}

/// Small tuples learn in a second, and large ones go further.
pub const STAGES: [GrowthStage; 3] = [
    GrowthStage {
        positions: 0,
        size: 170,
        coverage: 8,
        most: 200,
    },
    GrowthStage {
        positions: 400_000,
        size: 2200,
        coverage: 8,
        most: 150,
    },
    GrowthStage {
        positions: 4_000_000,
        size: 30_000,
        coverage: 12,
        most: 150,
    },
];

/// Adds tuples to some tables.
pub struct TupleChooser<'a> {
    survey: &'a Survey,
    symmetries: &'a [Symmetry],
    graph: &'a Neighbours,
    dimensions: &'a Dimensions,
    pub tables: Tables,
}

impl<'a> TupleChooser<'a> {
    pub fn new(
        survey: &'a Survey,
        symmetries: &'a [Symmetry],
        graph: &'a Neighbours,
        dimensions: &'a Dimensions,
        network: &TupleNetwork,
    ) -> Self {
        let tables = network.tables.clone();
        TupleChooser {
            survey,
            symmetries,
            graph,
            dimensions,
            tables,
        }
    }

    /// Adds what every network starts with. `endings` are sets of variables that end a match.
    pub fn add_basics(&mut self, board: Option<&Board>, endings: &[Vec<usize>]) {
        self.add(&[Vec::new()], 1, &mut BTreeSet::new());
        // A table for the count of each kind of thing, wherever it stands: that is how material is learnt.
        for kind in self.survey.kinds() {
            let digits = kind.iter().map(|&index| (Fluent::from_index(index), 1));
            self.add(&[digits.collect()], kind.len() + 1, &mut BTreeSet::new());
        }
        if let Some(board) = board {
            self.add_everywhere(board, endings);
        }
        self.tables.shared = self.tables.entries;
        let mut seen = BTreeSet::new();
        for (number, variable) in self.survey.variables.iter().enumerate() {
            if variable.has_varied && (self.graph.is_alone(number) || variable.radix() >= RICH) {
                let (digits, size) = self.digits(&[number]);
                self.add(&[digits], size, &mut seen);
            }
        }
    }

    /// Gives each pattern one table, which is read wherever on the board the pattern fits.
    fn add_everywhere(&mut self, board: &Board, patterns: &[Vec<usize>]) {
        let mut seen = BTreeSet::new();
        let end = self.count() + MAX_SHIFTED;
        for (digits, size) in patterns
            .iter()
            .map(|members| self.digits(members))
            .collect::<Vec<_>>()
        {
            let fluents: Vec<Fluent> = digits.iter().map(|digit| digit.0).collect();
            let shifted = |shift| image(&digits, |fluent| board.shifted(fluent, shift));
            let copies: Vec<Digits> = board.shifts(&fluents).into_iter().map(shifted).collect();
            if size <= MAX_PATTERN && self.count() + copies.len() <= end {
                self.add(&copies, size, &mut seen);
            }
        }
    }

    /// It stops once the tables have so many entries.
    pub fn add_stage(&mut self, stage: &GrowthStage, most_entries: usize, rng: &mut impl Rng) {
        let (survey, graph, heads) = (self.survey, self.graph, self.dimensions.heads);
        let mut coverage = vec![0; survey.variables.len()];
        let (end, mut seen) = (self.count() + stage.most, BTreeSet::new());
        while self.count() < end && self.tables.entries < most_entries {
            let is_open =
                |&at: &usize| coverage[at] < stage.coverage * heads && !graph.is_alone(at);
            let open = (0..coverage.len()).filter(is_open);
            let Some(start) = open.min_by_key(|&at| (coverage[at], rng.random::<u32>())) else {
                break;
            };
            let (digits, size) = self.digits(&graph.grow(start, stage.size, survey, rng));
            let (first, before) = (self.tables.tuples.len(), coverage[start]);
            self.add(&[digits], size, &mut seen);
            for tuple in &self.tables.tuples[first..] {
                self.variables(&tuple.digits)
                    .into_iter()
                    .for_each(|variable| coverage[variable] += 1);
            }
            coverage[start] = coverage[start].max(before + heads);
        }
    }

    /// The mean number of tuples of a head.
    fn count(&self) -> usize {
        self.tables.tuples.len() / self.dimensions.heads
    }

    fn variables(&self, digits: &Digits) -> BTreeSet<usize> {
        digits
            .iter()
            .map(|(fluent, _)| self.survey.variable_of[fluent.index()])
            .collect()
    }

    /// The digits of a tuple of some variables, and the size of its table.
    fn digits(&self, members: &[usize]) -> (Digits, usize) {
        let (mut digits, mut size) = (Vec::new(), 1usize);
        for variable in members.iter().map(|&member| &self.survey.variables[member]) {
            let worths = (1..).map(|digit: u32| digit.wrapping_mul(size as u32));
            digits.extend(variable.fluents.iter().copied().zip(worths));
            size = size.saturating_mul(variable.radix());
        }
        (digits, size)
    }

    /// Gives each head a table that some tuples and their images read. Heads that are each other's
    /// images share one. A head reads each set of variables once.
    fn add(
        &mut self,
        copies: &[Digits],
        size: usize,
        seen: &mut BTreeSet<(usize, BTreeSet<usize>)>,
    ) {
        for head in 0..self.dimensions.heads {
            let first = self.tables.tuples.len();
            for symmetry in self.symmetries {
                let Some(head) = self.image_of_head(head, symmetry) else {
                    continue;
                };
                for digits in copies {
                    let digits = image(digits, |fluent| symmetry.fluents[fluent.index()]);
                    if seen.insert((head, self.variables(&digits))) {
                        self.tables.tuples.push(NTuple {
                            table: self.tables.entries as u32,
                            head: Some(head),
                            is_negated: symmetry.swaps_players,
                            digits,
                        });
                    }
                }
            }
            self.tables.entries += if self.tables.tuples.len() > first {
                size
            } else {
                0
            };
        }
    }

    fn image_of_head(&self, head: usize, symmetry: &Symmetry) -> Option<usize> {
        let head_of = |state: &State| self.dimensions.head(|fluent| state.contains(fluent));
        let state = self
            .survey
            .states
            .iter()
            .find(|state| head_of(state) == head)?;
        Some(head_of(&symmetry.apply(state)?))
    }
}

fn image(digits: &Digits, map: impl Fn(Fluent) -> Option<Fluent>) -> Digits {
    digits
        .iter()
        .filter_map(|&(fluent, worth)| Some((map(fluent)?, worth)))
        .collect()
}
