//! Encodes the few x86-64 instructions that a circuit needs, for AVX2 and AVX-512.
//!
//! The code is a System V function whose one argument, in `rdi`, points to cell 0.

use super::encoder::{Binary, Encoder, ONES, Register, RegisterOrCell};
use crate::Simd;

const RDI: u8 = 7;
/// The scratch registers that each point into a window of cells, so that AVX-512 can address
/// those with one byte. Shorter code decodes faster, and decoding is what limits large circuits.
const BASES: [u8; 8] = [0, 1, 2, 6, 8, 9, 10, 11];
const WINDOW: u32 = 256;

pub struct X86 {
    code: Vec<u8>,
    wide: bool,
    /// The first cell of each base's window.
    windows: Vec<u32>,
}

impl X86 {
    /// Starts a function. Its busiest cells are those from `hot` on.
    pub fn new(simd: Simd, hot: u32) -> X86 {
        let mut assembler = X86 {
            code: Vec::new(),
            wide: simd == Simd::Avx512,
            windows: Vec::new(),
        };
        if assembler.wide {
            for (base, first) in BASES.into_iter().zip((hot..).step_by(WINDOW as usize)) {
                // lea base, [rdi + middle of the window]
                assembler.code.extend([
                    0x48 | (base >> 3) << 2,
                    0x8D,
                    0x80 | (base & 7) << 3 | RDI,
                ]);
                assembler
                    .code
                    .extend(((first + WINDOW / 2) * 64).to_le_bytes());
                assembler.windows.push(first);
            }
        } else {
            // vpcmpeqd
            assembler.vector(1, 0x76, ONES, ONES, RegisterOrCell::Register(ONES));
        }
        assembler
    }

    /// An instruction with the prefix 66 in opcode map 1 (0F), 2 (0F38) or 3 (0F3A).
    fn vector(
        &mut self,
        map: u8,
        opcode: u8,
        reg: Register,
        second: Register,
        last: RegisterOrCell,
    ) {
        let (mode, rm, displacement) = match last {
            RegisterOrCell::Register(register) => (0b11, register, 0),
            RegisterOrCell::Cell(cell) => self.address(cell),
        };
        // The prefixes hold the high bits of register numbers inverted.
        let high = |register: u8, bit: u8| !register >> bit & 1;
        let second_bits = (!second & 15) << 3;
        if self.wide {
            let first =
                high(reg, 3) << 7 | high(rm, 4) << 6 | high(rm, 3) << 5 | high(reg, 4) << 4 | map;
            self.code.extend([
                0x62,
                first,
                second_bits | 0b101,
                0x40 | high(second, 4) << 3,
            ]);
        } else if map == 1 && rm < 8 {
            self.code
                .extend([0xC5, high(reg, 3) << 7 | second_bits | 0b101]);
        } else {
            self.code.extend([
                0xC4,
                high(reg, 3) << 7 | 1 << 6 | high(rm, 3) << 5 | map,
                second_bits | 0b101,
            ]);
        }
        self.code
            .extend([opcode, mode << 6 | (reg & 7) << 3 | rm & 7]);
        match mode {
            0b01 => self.code.push(displacement as u8),
            0b10 => self.code.extend(displacement.to_le_bytes()),
            _ => {}
        }
    }

    /// The addressing mode, the base register and the displacement of a cell.
    fn address(&self, cell: u32) -> (u8, u8, i32) {
        match self
            .windows
            .iter()
            .position(|&first| (first..first + WINDOW).contains(&cell))
        {
            Some(window) => (
                0b01,
                BASES[window],
                (cell - self.windows[window]) as i32 - WINDOW as i32 / 2,
            ),
            None => (0b10, RDI, cell as i32 * if self.wide { 64 } else { 32 }),
        }
    }
}

impl Encoder for X86 {
    fn finish(mut self) -> Vec<u8> {
        // vzeroupper; ret
        self.code.extend([0xC5, 0xF8, 0x77, 0xC3]);
        self.code
    }

    fn position(&mut self) -> usize {
        self.code.len()
    }

    fn load(&mut self, result: Register, source: RegisterOrCell) {
        self.vector(1, 0x6F, result, 0, source);
    }

    fn store(&mut self, cell: u32, source: Register) {
        self.vector(1, 0x7F, source, 0, RegisterOrCell::Cell(cell));
    }

    fn binary(&mut self, operation: Binary, result: Register, a: Register, b: RegisterOrCell) {
        let opcode = match operation {
            Binary::And => 0xDB,
            Binary::AndNot => 0xDF,
            Binary::Or => 0xEB,
            Binary::Xor => 0xEF,
        };
        self.vector(1, opcode, result, a, b);
    }

    /// `vpternlogd`
    fn ternary(&mut self, table: u8, a: Register, b: Register, c: RegisterOrCell) {
        self.vector(3, 0x25, a, b, c);
        self.code.push(table);
    }

    fn jump_if_any(&mut self, register: Register, target: usize) {
        if self.wide {
            // vptestmd k1, r, r; kortestw k1, k1
            self.vector(2, 0x27, 1, register, RegisterOrCell::Register(register));
            self.code.extend([0xC5, 0xF8, 0x98, 0xC9]);
        } else {
            // vptest r, r
            self.vector(2, 0x17, register, 0, RegisterOrCell::Register(register));
        }
        let distance = target as i32 - (self.code.len() as i32 + 6);
        self.code.extend([0x0F, 0x85]);
        self.code.extend(distance.to_le_bytes());
    }
}
