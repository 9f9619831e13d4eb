//! Runs a listing on any processor: a loop over instructions on 512-bit words, which the compiler
//! turns into NEON, SSE2 or plain operations.

use std::array::from_fn;

use super::slots::Slots;
use crate::lanes::codegen::{INPUT_TABLES, Instruction, Listing};

pub const WIDTH: usize = 8;

#[derive(Clone, Copy)]
enum Opcode {
    /// `(a ^ masks[0]) & (b ^ masks[1]) ^ masks[2]`, which needs no branch for each kind of gate.
    And {
        masks: [i8; 3],
    },
    Xor,
    /// Goes to instruction `b` if `a` has any bit set.
    JumpIf,
}

#[derive(Clone, Copy)]
struct Bytecode {
    code: Opcode,
    result: u32,
    a: u32,
    b: u32,
}

pub struct Portable(Vec<Bytecode>);

/// The code for a function of two inputs, which is an AND up to negations, or an XOR.
fn code(table: u8) -> Opcode {
    let mask = |choice: u8, bit: u8| -i8::from(choice >> bit & 1 == 1);
    let mut candidates = (0..8).map(|choice| [mask(choice, 0), mask(choice, 1), mask(choice, 2)]);
    let fits = |[a, b, result]: &[i8; 3]| {
        (INPUT_TABLES[0] ^ *a as u8) & (INPUT_TABLES[1] ^ *b as u8) ^ *result as u8 == table
    };
    candidates
        .find(fits)
        .map_or(Opcode::Xor, |masks| Opcode::And { masks })
}

/// The code for a constant or a function of one input, which is given as both.
fn unary_code(table: u8) -> Opcode {
    let negate = -i8::from(table & 1 == 1);
    let is_constant = table == 0 || table == !0;
    Opcode::And {
        masks: [0, -i8::from(is_constant), negate],
    }
}

impl Portable {
    /// The program and the cells that it needs.
    pub fn new(listing: &Listing) -> (Portable, usize) {
        let mut slots = Slots::new(listing);
        let mut steps: Vec<Bytecode> = Vec::new();
        let mut loop_start = 0;
        for (at, instruction) in listing.instructions.iter().enumerate() {
            slots.advance(at, instruction);
            let cell = |input: usize| {
                instruction
                    .reads()
                    .get(input)
                    .and_then(|&value| slots.home(value))
            };
            let a = cell(0).unwrap_or(0);
            let b = cell(1).unwrap_or(a);
            slots.release(instruction.reads());
            match *instruction {
                Instruction::Compute {
                    result,
                    table,
                    arity,
                    ..
                } => {
                    let code = if arity == 2 {
                        code(table)
                    } else {
                        unary_code(table)
                    };
                    let result = match listing.instructions.get(at + 1) {
                        Some(&Instruction::Store { cell, value }) if value == result => {
                            slots.adopt(result, cell);
                            cell
                        }
                        _ => slots.allocate(result),
                    };
                    steps.push(Bytecode { code, result, a, b });
                }
                Instruction::Store { cell, .. } if cell == a => {}
                Instruction::Store { cell, .. } => steps.push(Bytecode {
                    code: unary_code(INPUT_TABLES[0]),
                    result: cell,
                    a,
                    b,
                }),
                Instruction::Loop { ref cells } => {
                    steps.extend(cells.iter().map(|&result| Bytecode {
                        code: unary_code(0),
                        result,
                        a,
                        b,
                    }));
                    slots.begin_loop();
                    loop_start = steps.len() as u32;
                }
                Instruction::RepeatIf { .. } => {
                    steps.push(Bytecode {
                        code: Opcode::JumpIf,
                        result: 0,
                        a,
                        b: loop_start,
                    });
                    slots.end_loop();
                }
            }
        }
        (Portable(steps), slots.end())
    }

    pub fn run(&self, cells: &mut [[u64; WIDTH]]) {
        let mut steps = self.0.iter();
        while let Some(&Bytecode { code, result, a, b }) = steps.next() {
            let x = &cells[a as usize];
            match code {
                Opcode::And { masks } => {
                    let (y, [not_x, not_y, not]) =
                        (&cells[b as usize], masks.map(|mask| i64::from(mask) as u64));
                    cells[result as usize] =
                        from_fn(|word| (x[word] ^ not_x) & (y[word] ^ not_y) ^ not);
                }
                Opcode::Xor => {
                    let y = &cells[b as usize];
                    cells[result as usize] = from_fn(|word| x[word] ^ y[word]);
                }
                Opcode::JumpIf if *x != [0; WIDTH] => steps = self.0[b as usize..].iter(),
                Opcode::JumpIf => {}
            }
        }
    }
}
