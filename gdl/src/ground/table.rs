//! Tables of variable bindings, with indexes that are built on demand and follow their growth.

use rustc_hash::FxHashSet;

use super::terms::{TermId, values};
use crate::interner::Interner;

/// The condition of a row that holds in every state.
pub const ALWAYS: u32 = u32::MAX;
const END: u32 = u32::MAX;

/// Rows of terms. Each row stands for an atom, which is its condition.
#[derive(Default)]
pub struct Bindings {
    arity: usize,
    cells: Vec<TermId>,
    conditions: Vec<u32>,
    indexes: Vec<RowIndex>,
    values: Vec<FxHashSet<TermId>>,
    /// The rows that `values` has seen.
    surveyed: usize,
}

/// Chains the rows that agree in some columns.
struct RowIndex {
    columns: Vec<usize>,
    keys: Interner,
    first: Vec<u32>,
    next: Vec<u32>,
}

impl Bindings {
    pub fn new(arity: usize) -> Bindings {
        Bindings {
            arity,
            values: vec![FxHashSet::default(); arity],
            ..Bindings::default()
        }
    }

    /// What a row costs, with its share of the indexes.
    pub fn row_bytes(&self) -> usize {
        40 + 14 * self.arity
    }

    pub fn len(&self) -> usize {
        self.conditions.len()
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[TermId] {
        &self.cells[row * self.arity..][..self.arity]
    }

    #[inline]
    pub fn condition(&self, row: usize) -> u32 {
        self.conditions[row]
    }

    pub fn push(&mut self, row: &[TermId], condition: u32) {
        self.cells.extend_from_slice(row);
        self.conditions.push(condition);
    }

    /// The number of different values in each column.
    pub fn spread(&mut self) -> impl Iterator<Item = usize> {
        for row in self.surveyed..self.len() {
            for (values, &cell) in self.values.iter_mut().zip(&self.cells[row * self.arity..]) {
                values.insert(cell);
            }
        }
        self.surveyed = self.len();
        self.values.iter().map(FxHashSet::len)
    }

    /// The index on these columns, brought up to date.
    pub fn index(&mut self, columns: &[usize]) -> usize {
        let at = self
            .indexes
            .iter()
            .position(|index| index.columns == columns)
            .unwrap_or_else(|| {
                let columns = columns.to_vec();
                self.indexes.push(RowIndex {
                    columns,
                    keys: Interner::default(),
                    first: Vec::new(),
                    next: Vec::new(),
                });
                self.indexes.len() - 1
            });
        let index = &mut self.indexes[at];
        for row in index.next.len()..self.conditions.len() {
            let (key, new) = index
                .keys
                .intern(&values(columns, &self.cells[row * self.arity..]));
            if new {
                index.first.push(END);
            }
            index.next.push(std::mem::replace(
                &mut index.first[key as usize],
                row as u32,
            ));
        }
        at
    }

    /// The rows with this key, the newest first.
    #[inline]
    pub fn lookup<'a>(
        &'a self,
        index: usize,
        key: &[TermId],
    ) -> impl Iterator<Item = usize> + use<'a> {
        let index = &self.indexes[index];
        let first = index
            .keys
            .find(key)
            .map(|key| index.first[key as usize] as usize);
        std::iter::successors(first, |&row| {
            (index.next[row] != END).then(|| index.next[row] as usize)
        })
    }

    /// The different values of some columns, without conditions.
    pub fn projected(&mut self, columns: &[usize]) -> Bindings {
        let index = self.index(columns);
        let keys = &self.indexes[index].keys;
        let mut table = Bindings::new(columns.len());
        (0..keys.len()).for_each(|key| table.push(keys.get(key as u32), ALWAYS));
        table
    }
}
