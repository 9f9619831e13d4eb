//! Runs a listing on any processor, in loops over 512-bit words that the compiler vectorises.
//!
//! An instruction has up to three inputs, which halves the trips through memory, and each truth
//! table has a loop of its own. Instructions with one table are gathered into runs, so that a run
//! costs one dispatch and its instructions seldom wait for each other.

use super::slots::{NEVER, Slots};
use super::tables::{self, LaneCell, Operands};
use crate::lanes::codegen::{CodeListing, INPUT_TABLES, Instruction, ListedValue};

/// Runs are gathered among this many instructions. More would keep too many values alive.
const WINDOW: usize = 512;

/// A result is best not read by the next few instructions, since its store takes time.
const LATENCY: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Opcode {
    Table(u8),
    /// Goes back to this run if the instruction's cell has any bit set.
    JumpIf(u32),
}

/// The OR of a value with itself, since a plain copy is compiled to a call.
const COPY: Opcode = Opcode::Table(INPUT_TABLES[0] | INPUT_TABLES[1]);

#[derive(Default)]
pub struct Portable {
    /// Each opcode with where its instructions start and end.
    runs: Vec<(Opcode, u32, u32)>,
    instructions: Vec<Operands>,
}

/// For a value that is stored outside loops: the cell, and the value that this holds till then.
type Destination = Option<(u32, Option<ListedValue>)>;

fn destinations(listing: &CodeListing) -> Vec<Destination> {
    let mut contents = vec![None; listing.first_free as usize];
    for (value, home) in (0..).zip(&listing.homes) {
        (home.iter()).for_each(|&cell| contents[cell as usize] = Some(value));
    }
    let (mut destinations, mut in_loop) = (vec![None; listing.homes.len()], false);
    for instruction in &listing.instructions {
        match *instruction {
            Instruction::Store { cell, value } if !in_loop => {
                destinations[value as usize].get_or_insert((cell, contents[cell as usize]));
            }
            Instruction::Loop { .. } | Instruction::RepeatIf { .. } => in_loop = !in_loop,
            _ => {}
        }
    }
    destinations
}

/// The same listing in runs. Stores go to the end of their window, and so still follow all reads
/// of what they overwrite.
fn gathered(listing: &CodeListing, destinations: &[Destination]) -> CodeListing {
    // For each value that has been computed, how many instructions should have run when it is read.
    let mut due: Vec<Option<usize>> = listing.homes.iter().map(|it| it.map(|_| 0)).collect();
    let mut readers = vec![0u32; listing.homes.len()];
    let mut instructions = Vec::with_capacity(listing.instructions.len());
    let is_mark =
        |it: &Instruction| matches!(it, Instruction::Loop { .. } | Instruction::RepeatIf { .. });
    let stretches = listing.instructions.split_inclusive(is_mark);
    for window in stretches.flat_map(|stretch| stretch.chunks(WINDOW)) {
        let computed = |instruction: &Instruction| match *instruction {
            Instruction::Compute { result, table, .. } => Some((tables::cheapest(table).0, result)),
            _ => None,
        };
        let mut pending = Vec::from_iter(window.iter().filter_map(|it| Some((computed(it)?, it))));
        let reads = pending.iter().flat_map(|(_, it)| it.reads());
        reads.for_each(|&value| readers[value as usize] += 1);
        while let Some(&((kind, first), _)) = pending.first() {
            pending.retain(|&((own, result), instruction)| {
                let reads = instruction.reads();
                // After the other readers of its cell, a result can go straight there.
                let old = destinations[result as usize].and_then(|(_, old)| old);
                let is_early =
                    |old: ListedValue| readers[old as usize] > u32::from(reads.contains(&old));
                let is_due = |&value: &ListedValue| {
                    due[value as usize].is_some_and(|it| it <= instructions.len())
                };
                let runs = result == first
                    || own == kind && reads.iter().all(is_due) && !old.is_some_and(is_early);
                if runs {
                    reads.iter().for_each(|&value| readers[value as usize] -= 1);
                    due[result as usize] = Some(instructions.len() + LATENCY);
                    instructions.push(instruction.clone());
                }
                !runs
            });
        }
        instructions.extend(window.iter().filter(|it| computed(it).is_none()).cloned());
    }
    CodeListing {
        instructions,
        homes: listing.homes.clone(),
        first_free: listing.first_free,
    }
}

impl Portable {
    /// The program and the cells that it needs.
    pub fn new(listing: &CodeListing) -> (Portable, usize) {
        let destinations = destinations(listing);
        let listing = &gathered(listing, &destinations);
        let (mut slots, mut program) = (Slots::new(listing), Portable::default());
        let mut loop_start = None;
        for (at, instruction) in listing.instructions.iter().enumerate() {
            slots.advance(at, instruction);
            let cell = |input| slots.home(*instruction.reads().get(input)?);
            let inputs = [0, 1, 2].map(|input| cell(input).or(cell(0)).unwrap_or(0));
            slots.release(instruction.reads());
            match *instruction {
                Instruction::Compute { result, table, .. } => {
                    let is_free = |&(_, old): &(u32, Option<ListedValue>)| {
                        loop_start.is_none() && old.is_none_or(|old| slots.next_read(old) == NEVER)
                    };
                    let cell = match destinations[result as usize].filter(is_free) {
                        Some((cell, _)) => {
                            slots.adopt(result, cell);
                            cell
                        }
                        None => slots.allocate(result),
                    };
                    let (table, order) = tables::cheapest(table);
                    let operands = Operands::new(cell, order.map(|at| inputs[at]));
                    program.push(Opcode::Table(table), operands);
                }
                Instruction::Store { cell, .. } if cell == inputs[0] => {}
                Instruction::Store { cell, .. } => program.push(COPY, Operands::new(cell, inputs)),
                Instruction::Loop { ref cells } => {
                    for &cell in cells {
                        program.push(Opcode::Table(0), Operands::new(cell, [cell; 3]));
                    }
                    slots.begin_loop();
                    loop_start = Some(program.runs.len() as u32);
                    program.begin(COPY);
                }
                Instruction::RepeatIf { .. } => {
                    let jump = Opcode::JumpIf(loop_start.take().unwrap_or(0));
                    program.push(jump, Operands::new(inputs[0], inputs));
                    slots.end_loop();
                }
            }
        }
        (program, slots.end())
    }

    fn begin(&mut self, opcode: Opcode) {
        let end = self.instructions.len() as u32;
        self.runs.push((opcode, end, end));
    }

    fn push(&mut self, opcode: Opcode, cells: Operands) {
        match self.runs.last_mut() {
            Some((last, _, end)) if *last == opcode => {
                *end += 1;
                self.instructions.push(cells);
            }
            _ => {
                self.begin(opcode);
                self.push(opcode, cells);
            }
        }
    }

    /// # Safety
    /// `cells` points to as many cells as [`Portable::new`] asked for, which nothing else uses.
    pub unsafe fn run(&self, cells: *mut LaneCell) {
        let mut runs = self.runs.iter();
        while let Some(&(opcode, start, end)) = runs.next() {
            let run = &self.instructions[start as usize..end as usize];
            // SAFETY: all operands are cells of the well-formed listing, or temporary ones that were counted.
            unsafe {
                match opcode {
                    Opcode::Table(table) => tables::run(table, run, cells),
                    Opcode::JumpIf(target) if run[0].has_any(cells) => {
                        runs = self.runs[target as usize..].iter();
                    }
                    Opcode::JumpIf(_) => {}
                }
            }
        }
    }
}
