//! Encodes the few x86-64 instructions that a circuit needs, for AVX2 and AVX-512.
//!
//! The code is a System V function whose one argument, in `rdi`, points to cell 0.

use super::bases::{BASES, plan};
use super::encoder::{Binary, Encoder, ONES, Register, RegisterOrCell};
use crate::Simd;

const RDI: u8 = 7;
/// The bases that belong to the caller.
const SAVED: [u8; 5] = [3, 5, 13, 14, 15];

/// What is encoded in the end, when it is known which cells are needed next.
enum Unencoded {
    /// The opcode's map, the opcode, and the operands.
    Vector(u8, u8, Register, Register, RegisterOrCell),
    Byte(u8),
    Target,
    JumpIfNotZero,
}

pub struct X86 {
    pending: Vec<Unencoded>,
    code: Vec<u8>,
    wide: bool,
}

impl X86 {
    pub fn new(simd: Simd) -> X86 {
        let mut assembler = X86 {
            pending: Vec::new(),
            code: Vec::new(),
            wide: simd == Simd::Avx512,
        };
        if !assembler.wide {
            // vpcmpeqd
            assembler.vector(1, 0x76, ONES, ONES, RegisterOrCell::Register(ONES));
        }
        assembler
    }

    fn vector(
        &mut self,
        map: u8,
        opcode: u8,
        reg: Register,
        second: Register,
        last: RegisterOrCell,
    ) {
        (self.pending).push(Unencoded::Vector(map, opcode, reg, second, last));
    }

    /// The bytes of a cell, the cells that one byte reaches, and the bytes that it counts in.
    fn geometry(&self) -> (u32, u32, u32) {
        if self.wide { (64, 256, 64) } else { (32, 8, 1) }
    }

    /// The addressing mode, the base register and the displacement of a cell. `windows` says where the bases point.
    fn address(
        &mut self,
        cell: u32,
        base: Option<u8>,
        windows: &mut [Option<u32>],
    ) -> (u8, u8, i32) {
        let (bytes, reach, unit) = self.geometry();
        let Some(base) = base.map(usize::from) else {
            return (0b10, RDI, (cell * bytes) as i32);
        };
        let (register, middle) = (BASES[base], (cell / reach * reach + reach / 2) * bytes);
        if windows[base].replace(middle) != Some(middle) {
            // lea base, [rdi + middle]
            (self.code).extend([
                0x48 | (register >> 3) << 2,
                0x8D,
                0x80 | (register & 7) << 3 | RDI,
            ]);
            self.code.extend(middle.to_le_bytes());
        }
        let displacement = ((cell * bytes) as i32 - middle as i32) / unit as i32;
        // Two of the bases have no form without a displacement.
        (
            u8::from(displacement != 0 || register & 7 == 5),
            register,
            displacement,
        )
    }

    /// `push` or `pop`
    fn stack(&mut self, opcode: u8, register: u8) {
        self.code.extend((register >= 8).then_some(0x41));
        self.code.push(opcode | register & 7);
    }

    /// An instruction with the prefix 66 in opcode map 1 (0F), 2 (0F38) or 3 (0F3A).
    fn encode(
        &mut self,
        [map, opcode, reg, second]: [u8; 4],
        (mode, rm, displacement): (u8, u8, i32),
    ) {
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
}

impl Encoder for X86 {
    fn finish(mut self) -> Vec<u8> {
        let (pending, reach) = (std::mem::take(&mut self.pending), self.geometry().1);
        let window = |it: &Unencoded| match *it {
            Unencoded::Vector(.., RegisterOrCell::Cell(cell)) => Some(cell / reach),
            _ => None,
        };
        let bases = plan(&Vec::from_iter(pending.iter().filter_map(window)));
        let most = bases
            .iter()
            .flatten()
            .max()
            .map_or(0, |&it| usize::from(it) + 1);
        let saved = SAVED.into_iter().filter(|it| BASES[..most].contains(it));
        saved
            .clone()
            .for_each(|register| self.stack(0x50, register));
        let (mut bases, mut windows, mut target) = (bases.into_iter(), [None; BASES.len()], 0);
        for item in pending {
            match item {
                Unencoded::Vector(map, opcode, reg, second, last) => {
                    let last = match last {
                        RegisterOrCell::Register(register) => (0b11, register, 0),
                        RegisterOrCell::Cell(cell) => {
                            self.address(cell, bases.next().flatten(), &mut windows)
                        }
                    };
                    self.encode([map, opcode, reg, second], last);
                }
                Unencoded::Byte(byte) => self.code.push(byte),
                // A jump may come here with the bases anywhere.
                Unencoded::Target => (windows, target) = ([None; BASES.len()], self.code.len()),
                Unencoded::JumpIfNotZero => {
                    let distance = target as i32 - (self.code.len() as i32 + 6);
                    self.code.extend([0x0F, 0x85]);
                    self.code.extend(distance.to_le_bytes());
                }
            }
        }
        saved.rev().for_each(|register| self.stack(0x58, register));
        // vzeroupper; ret
        self.code.extend([0xC5, 0xF8, 0x77, 0xC3]);
        self.code
    }

    fn begin_loop(&mut self) {
        self.pending.push(Unencoded::Target);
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
        match b {
            // A high register in the last place takes a longer prefix.
            RegisterOrCell::Register(b) if b > a && operation != Binary::AndNot => {
                self.vector(1, opcode, result, b, RegisterOrCell::Register(a));
            }
            _ => self.vector(1, opcode, result, a, b),
        }
    }

    /// `vpternlogd`
    fn ternary(&mut self, table: u8, a: Register, b: Register, c: RegisterOrCell) {
        self.vector(3, 0x25, a, b, c);
        self.pending.push(Unencoded::Byte(table));
    }

    fn repeat_if_any(&mut self, register: Register) {
        if self.wide {
            // vptestmd k1, r, r; kortestw k1, k1
            self.vector(2, 0x27, 1, register, RegisterOrCell::Register(register));
            (self.pending).extend([0xC5, 0xF8, 0x98, 0xC9].map(Unencoded::Byte));
        } else {
            // vptest r, r
            self.vector(2, 0x17, register, 0, RegisterOrCell::Register(register));
        }
        self.pending.push(Unencoded::JumpIfNotZero);
    }
}
