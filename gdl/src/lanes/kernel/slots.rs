//! When each value of a listing is read next, and which cell holds it meanwhile.

use crate::lanes::codegen::{CodeListing, Instruction, ListedValue};

/// The time of a read that never comes.
pub const NEVER: u32 = u32::MAX;

pub struct Slots {
    /// For each instruction and input, the next instruction that reads the same value.
    later: Vec<[u32; 3]>,
    /// For each value, the next instruction that reads it.
    next_read: Vec<u32>,
    homes: Vec<Option<u32>>,
    first_free: u32,
    /// Freed cells, the latest last, because that one is still in the cache.
    free: Vec<u32>,
    end: u32,
    /// Inside a loop: the cells from before it, which every round reads again.
    kept: Option<Vec<u32>>,
    in_loop: Vec<bool>,
}

impl Slots {
    pub fn new(listing: &CodeListing) -> Slots {
        let mut next_read = vec![NEVER; listing.homes.len()];
        let mut later = vec![[NEVER; 3]; listing.instructions.len()];
        for (at, instruction) in listing.instructions.iter().enumerate().rev() {
            for (later, &value) in later[at].iter_mut().zip(instruction.reads()) {
                *later = std::mem::replace(&mut next_read[value as usize], at as u32);
            }
        }
        let (first_free, homes) = (listing.first_free, listing.homes.clone());
        Slots {
            later,
            next_read,
            homes,
            first_free,
            free: Vec::new(),
            end: first_free,
            kept: None,
            in_loop: Vec::new(),
        }
    }

    /// The cells that the listing needs in all.
    pub fn end(&self) -> usize {
        self.end as usize
    }

    /// Notes that the instruction at this position is under way.
    pub fn advance(&mut self, at: usize, instruction: &Instruction) {
        for (&value, &later) in instruction.reads().iter().zip(&self.later[at]) {
            self.next_read[value as usize] = later;
        }
    }

    pub fn next_read(&self, value: ListedValue) -> u32 {
        self.next_read[value as usize]
    }

    pub fn home(&self, value: ListedValue) -> Option<u32> {
        self.homes[value as usize]
    }

    /// Notes a cell that holds the value for the rest of the listing.
    pub fn adopt(&mut self, value: ListedValue, cell: u32) {
        self.homes[value as usize].get_or_insert(cell);
    }

    /// Gives the value a temporary cell.
    pub fn allocate(&mut self, value: ListedValue) -> u32 {
        let cell = self.free.pop().unwrap_or_else(|| {
            self.end += 1;
            self.end - 1
        });
        self.in_loop
            .resize((self.end - self.first_free) as usize, false);
        self.in_loop[(cell - self.first_free) as usize] = true;
        self.homes[value as usize] = Some(cell);
        cell
    }

    /// Frees the temporary cells of the values that will not be read again.
    pub fn release(&mut self, values: &[ListedValue]) {
        for &value in values
            .iter()
            .filter(|&&value| self.next_read[value as usize] == NEVER)
        {
            if let Some(cell) = self.homes[value as usize].take_if(|cell| *cell >= self.first_free)
            {
                match &mut self.kept {
                    Some(kept) if !self.in_loop[(cell - self.first_free) as usize] => {
                        kept.push(cell)
                    }
                    _ => self.free.push(cell),
                }
            }
        }
    }

    pub fn begin_loop(&mut self) {
        self.in_loop.fill(false);
        self.kept = Some(Vec::new());
    }

    pub fn end_loop(&mut self) {
        self.free.extend(self.kept.take().into_iter().flatten());
    }
}
