//! Numbered tuples of terms, and on them the table of a goal's answers.

use super::code::Operand;
use super::terms::{TermId, hash};

/// Numbers tuples of one width in the order of their arrival. Emptying it keeps its memory.
#[derive(Default)]
pub(super) struct Tuples {
    width: usize,
    len: usize,
    values: Vec<TermId>,
    /// Open addressing: 0, or a tuple's number plus one. Never more than a quarter full.
    slots: Vec<u32>,
}

const MIN_SLOTS: usize = 16;

impl Tuples {
    pub fn new(width: usize) -> Tuples {
        Tuples {
            width,
            len: 0,
            values: Vec::new(),
            slots: vec![0; if width == 0 { 0 } else { MIN_SLOTS }],
        }
    }

    pub fn reset(&mut self, width: usize) {
        if width > 0 {
            // Shrinking slowly keeps one large use from taxing all later ones.
            let is_sparse = self.len * 64 < self.slots.len();
            let size = (self.slots.len() >> usize::from(is_sparse)).max(MIN_SLOTS);
            self.slots.clear();
            self.slots.resize(size, 0);
            self.values.clear();
        }
        (self.width, self.len) = (width, 0);
    }

    #[inline]
    pub fn get(&self, number: usize) -> &[TermId] {
        &self.values[number * self.width..][..self.width]
    }

    pub fn values(&self) -> &[TermId] {
        &self.values
    }

    /// [`find`](Tuples::find) for the values of operands, unrolled for the usual widths.
    #[inline(always)]
    pub fn find_values(&self, operands: &[Operand], frame: &[TermId]) -> Result<usize, usize> {
        match *operands {
            [] => {
                if self.len == 1 {
                    Ok(0)
                } else {
                    Err(0)
                }
            }
            [a] => self.find_array([a.value(frame)]),
            [a, b] => self.find_array([a.value(frame), b.value(frame)]),
            [a, b, c] => self.find_array([a.value(frame), b.value(frame), c.value(frame)]),
            _ => self.find(operands.iter().map(|operand| operand.value(frame))),
        }
    }

    #[inline(always)]
    fn find_array<const N: usize>(&self, tuple: [TermId; N]) -> Result<usize, usize> {
        let rows = self.values.as_chunks::<N>().0;
        self.probe(hash(0, tuple.into_iter()), |number| rows[number] == tuple)
    }

    #[inline(always)]
    fn probe(&self, hash: u64, is_wanted: impl Fn(usize) -> bool) -> Result<usize, usize> {
        let mask = self.slots.len() - 1;
        let mut slot = hash as usize & mask;
        loop {
            let number = (self.slots[slot] as usize).checked_sub(1).ok_or(slot)?;
            if is_wanted(number) {
                return Ok(number);
            }
            slot = (slot + 1) & mask;
        }
    }

    /// The tuple's number, or else the free slot for it.
    #[inline(always)]
    fn find(&self, tuple: impl Iterator<Item = TermId> + Clone) -> Result<usize, usize> {
        if self.width == 0 {
            return if self.len == 1 { Ok(0) } else { Err(0) };
        }
        self.probe(hash(0, tuple.clone()), |number| {
            self.get(number).iter().copied().eq(tuple.clone())
        })
    }

    /// Adds a tuple in the slot that `find` has just given.
    #[inline]
    pub fn insert(&mut self, slot: usize, tuple: impl Iterator<Item = TermId>) -> usize {
        self.len += 1;
        if self.width > 0 {
            self.values.extend(tuple);
            self.slots[slot] = self.len as u32;
            if self.len * 4 > self.slots.len() {
                self.grow();
            }
        }
        self.len - 1
    }

    #[inline]
    pub fn add(&mut self, tuple: &[TermId]) -> usize {
        let found = match *tuple {
            [a] => self.find_array([a]),
            [a, b] => self.find_array([a, b]),
            _ => self.find(tuple.iter().copied()),
        };
        found.unwrap_or_else(|slot| self.insert(slot, tuple.iter().copied()))
    }

    #[cold]
    fn grow(&mut self) {
        self.slots = vec![0; self.slots.len() * 2];
        for number in 0..self.len {
            if let Err(slot) = self.find(self.get(number).iter().copied()) {
                self.slots[slot] = number as u32 + 1;
            }
        }
    }
}

/// How far the answers for one key are known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Completion {
    /// Its answers are right, and there may be more.
    Partial,
    /// On a cycle of calls that is being worked on. The number is the order of the calls.
    Open(u32),
    Complete,
}

/// The answers for one key: `count` rows from `start` on.
#[derive(Clone, Copy)]
pub(super) struct Subgoal {
    pub start: u32,
    pub count: u32,
    pub status: Completion,
}

impl Subgoal {
    pub fn empty(status: Completion) -> Subgoal {
        Subgoal {
            start: 0,
            count: 0,
            status,
        }
    }
}

/// The answers of one goal, by its inputs.
pub(super) struct AnswerTable {
    pub keys: Tuples,
    /// One for each key.
    pub entries: Vec<Subgoal>,
    /// The number of outputs.
    pub width: usize,
    pub answers: Vec<TermId>,
}

impl AnswerTable {
    pub fn new(inputs: usize, outputs: usize) -> AnswerTable {
        AnswerTable {
            keys: Tuples::new(inputs),
            entries: Vec::new(),
            width: outputs,
            answers: Vec::new(),
        }
    }

    /// The complete table with these keys and answers.
    pub fn of(inputs: usize, outputs: usize, mut rows: Vec<[Vec<TermId>; 2]>) -> AnswerTable {
        let mut table = AnswerTable::new(inputs, outputs);
        rows.sort_unstable();
        rows.dedup();
        for group in rows.chunk_by(|left, right| left[0] == right[0]) {
            table.keys.add(&group[0][0]);
            table.entries.push(Subgoal {
                start: table.answers.len() as u32,
                count: group.len() as u32,
                status: Completion::Complete,
            });
            table.answers.extend(group.iter().flat_map(|row| &row[1]));
        }
        table
    }

    pub fn clear(&mut self) {
        self.keys.reset(self.keys.width);
        self.entries.clear();
        self.answers.clear();
    }

    #[inline]
    pub fn rows(&self, entry: Subgoal) -> &[TermId] {
        &self.answers[entry.start as usize..][..entry.count as usize * self.width]
    }
}
