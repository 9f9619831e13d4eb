//! A straight run of instructions on values, which reads and writes numbered cells in place.

/// The result of an instruction or the old content of a cell. Each is defined once.
pub type ListedValue = u32;

/// The truth tables of an instruction's first, second and third input.
pub const INPUT_TABLES: [u8; 3] = [0b1010_1010, 0b1100_1100, 0b1111_0000];

#[derive(Clone)]
pub enum Instruction {
    /// A function of up to three values. On a target with two, one that reads both is false when they are.
    Compute {
        result: ListedValue,
        table: u8,
        inputs: [ListedValue; 3],
        arity: u8,
    },
    /// Comes after the last read of the cell's old content, but for the cells of a loop.
    Store { cell: u32, value: ListedValue },
    /// Clears these cells, and starts a loop.
    Loop { cells: Vec<u32> },
    /// Goes back to the start of the loop if the value has any bit set.
    RepeatIf { value: ListedValue },
}

impl Instruction {
    pub fn reads(&self) -> &[ListedValue] {
        match self {
            Instruction::Compute { inputs, arity, .. } => &inputs[..usize::from(*arity)],
            Instruction::Store { value, .. } | Instruction::RepeatIf { value } => {
                std::slice::from_ref(value)
            }
            Instruction::Loop { .. } => &[],
        }
    }
}

pub struct CodeListing {
    pub instructions: Vec<Instruction>,
    /// For each value, the cell that holds it from the start, if any.
    pub homes: Vec<Option<u32>>,
    /// The cells from here on are free for temporary values.
    pub first_free: u32,
}

impl CodeListing {
    /// The number of logic instructions.
    pub fn size(&self) -> usize {
        self.instructions
            .iter()
            .filter(|instruction| matches!(instruction, Instruction::Compute { .. }))
            .count()
    }

    /// Whether all cells are below `first_free`, each value is defined once and before it is read,
    /// and the loops are closed and not nested. Machine code is made of such listings only.
    pub fn is_well_formed(&self) -> bool {
        let is_cell = |cell: &u32| *cell < self.first_free;
        let mut defined: Vec<bool> = self.homes.iter().map(Option::is_some).collect();
        let mut in_loop = false;
        let follows = |instruction: &Instruction| {
            let is_defined = |&value: &ListedValue| defined.get(value as usize) == Some(&true);
            instruction.reads().iter().all(is_defined)
                && match instruction {
                    Instruction::Compute { result, .. } => (defined.get_mut(*result as usize))
                        .is_some_and(|known| !std::mem::replace(known, true)),
                    Instruction::Store { cell, .. } => is_cell(cell),
                    Instruction::Loop { cells } => {
                        !std::mem::replace(&mut in_loop, true) && cells.iter().all(is_cell)
                    }
                    Instruction::RepeatIf { .. } => std::mem::take(&mut in_loop),
                }
        };
        self.homes.iter().flatten().all(is_cell)
            && self.instructions.iter().all(follows)
            && !in_loop
    }
}
