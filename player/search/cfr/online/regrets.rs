//! Regret matching+ (Tammelin 2014) in each information set.
//!
//! Sets whose events differ only in their order learn together at first, which in games of placing
//! is a thousand times fewer. A set that has been visited often gets a row of its own, which starts
//! from the shared one. So in the limit every role recalls all.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::search::cfr::graph::UnorderedSet;
use crate::search::cfr::{Assessment, Mix, Profile, SetKey, proportional, uniform};
use crate::search::information_set::InfoSetKey;
use crate::search::parameters::Parameters;

/// The place of a row in the [`RegretTable`].
pub(super) type RowIndex = u32;

#[derive(Clone, Copy)]
struct RegretRow {
    first: u32,
    moves: u32,
    /// How often it has learnt.
    visits: u32,
}

#[derive(Clone, Copy)]
enum Ordered {
    /// It shares a row, and has had so many visits.
    Counting(u32),
    Apart(RowIndex),
}

#[derive(Clone, Default)]
pub(super) struct RegretTable {
    /// The visits after which a set gets a row of its own.
    split: u32,
    /// A move is not played if its chance, beside the likeliest, is below this over the root of the visits.
    noise: f64,
    rows: Vec<RegretRow>,
    /// For each move of each row: its regret, its recent value, and the weighted sum of its chances so far.
    regrets: Vec<f32>,
    values: Vec<f32>,
    sums: Vec<f64>,
    unordered: FxHashMap<InfoSetKey, RowIndex>,
    /// By the shared row and the order.
    ordered: FxHashMap<(RowIndex, u32), Ordered>,
}

impl RegretTable {
    pub fn new(parameters: &Parameters) -> RegretTable {
        RegretTable {
            split: parameters.recall_visits as u32,
            noise: parameters.cfr_noise,
            ..RegretTable::default()
        }
    }

    pub fn bytes(&self) -> usize {
        2 * (self.regrets.len() * 16
            + (self.rows.len() + self.unordered.len() + self.ordered.len()) * 20)
    }

    /// The row that some sets share, which is added if it is new.
    pub fn shared_row(&mut self, set: &UnorderedSet) -> RowIndex {
        *self.unordered.entry(set.key).or_insert_with(|| {
            let (first, moves) = (self.regrets.len() as u32, set.moves);
            self.regrets.resize((first + moves) as usize, 0.0);
            self.values.resize((first + moves) as usize, 0.0);
            self.sums.resize((first + moves) as usize, 0.0);
            self.rows.push(RegretRow {
                first,
                moves,
                visits: 0,
            });
            self.rows.len() as RowIndex - 1
        })
    }

    /// The row of a set that is being visited. With `may_split` the visit counts towards one of its own.
    #[inline]
    pub fn visit(&mut self, shared: RowIndex, order: u32, may_split: bool) -> RowIndex {
        if self.visits(shared) < self.split {
            return shared;
        }
        match self.ordered.get_mut(&(shared, order)) {
            Some(Ordered::Apart(row)) => return *row,
            _ if !may_split => {}
            Some(Ordered::Counting(visits)) if *visits < self.split => *visits += 1,
            Some(Ordered::Counting(_)) => return self.split(shared, order),
            None => drop(self.ordered.insert((shared, order), Ordered::Counting(1))),
        }
        shared
    }

    fn split(&mut self, shared: RowIndex, order: u32) -> RowIndex {
        let (entries, first, row) = (
            self.entries(shared),
            self.regrets.len(),
            self.rows.len() as RowIndex,
        );
        self.regrets.extend_from_within(entries.clone());
        self.values.extend_from_within(entries.clone());
        self.sums.extend_from_within(entries.clone());
        let share = f64::from(self.split) / f64::from(self.visits(shared));
        self.sums[first..].iter_mut().for_each(|sum| *sum *= share);
        self.rows.push(RegretRow {
            first: first as u32,
            moves: entries.len() as u32,
            visits: self.split,
        });
        self.ordered.insert((shared, order), Ordered::Apart(row));
        row
    }

    /// The row by which a set plays, if it has been met.
    pub fn find(&self, set: SetKey) -> Option<RowIndex> {
        let shared = *self.unordered.get(&set.unordered)?;
        Some(match self.ordered.get(&(shared, set.order)) {
            Some(&Ordered::Apart(row)) => row,
            _ => shared,
        })
    }

    #[inline]
    pub fn visits(&self, row: RowIndex) -> u32 {
        self.rows[row as usize].visits
    }

    #[inline]
    fn entries(&self, row: RowIndex) -> Range<usize> {
        let RegretRow { first, moves, .. } = self.rows[row as usize];
        first as usize..(first + moves) as usize
    }

    /// Appends the present chances of a row's moves.
    #[inline]
    pub fn push_current(&self, row: RowIndex, shares: &mut Vec<f32>) {
        let regrets = &self.regrets[self.entries(row)];
        match regrets.iter().sum::<f32>() {
            total if total > f32::MIN_POSITIVE => {
                shares.extend(regrets.iter().map(|regret| regret / total))
            }
            _ => shares.extend(regrets.iter().map(|_| 1.0 / regrets.len() as f32)),
        }
    }

    #[inline]
    pub fn add_to_average(&mut self, row: RowIndex, shares: &[f32], weight: f64) {
        let entries = self.entries(row);
        for (sum, &share) in self.sums[entries].iter_mut().zip(shares) {
            *sum += weight * f64::from(share);
        }
    }

    /// Takes in what each move is worth in one history, beside the mix. No regret falls below 0.
    #[inline]
    pub fn learn(
        &mut self,
        row: RowIndex,
        values: impl Iterator<Item = f32>,
        mixed: f32,
        weight: f32,
    ) {
        let (entries, visits) = (self.entries(row), &mut self.rows[row as usize].visits);
        *visits = visits.saturating_add(1);
        let rate = if *visits == 1 {
            1.0
        } else {
            (weight * 4.0 / *visits as f32).min(1.0)
        };
        let moves = self.regrets[entries.clone()]
            .iter_mut()
            .zip(&mut self.values[entries]);
        for ((regret, recent), value) in moves.zip(values) {
            *regret = (*regret + weight * (value - mixed)).max(0.0);
            *recent += rate * (value - *recent);
        }
    }

    pub fn assess(&self, row: RowIndex) -> Assessment {
        let values = self.values[self.entries(row)].iter();
        Assessment {
            mix: self.average(row),
            values: values.map(|&value| 100.0 * f64::from(value)).collect(),
        }
    }

    /// The average strategy, without the moves that only the noise of sampling keeps in it.
    pub fn average(&self, row: RowIndex) -> Mix {
        let entries = self.entries(row);
        let mix = match &self.sums[entries.clone()] {
            sums if sums.iter().any(|&sum| sum > 0.0) => proportional(sums.iter().copied()),
            _ => proportional(self.regrets[entries].iter().map(|&regret| regret.into())),
        };
        let most = mix.iter().copied().fold(0.0, f64::max);
        let least = most * (self.noise / f64::from(self.visits(row)).sqrt()).min(0.3);
        proportional(
            mix.iter()
                .map(|&share| if share < least { 0.0 } else { share }),
        )
    }
}

impl Profile for RegretTable {
    fn mix(&self, set: SetKey, moves: usize) -> Mix {
        self.find(set)
            .map_or_else(|| uniform(moves), |row| self.average(row))
    }
}
