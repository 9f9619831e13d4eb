//! Encodes the few AArch64 instructions that a circuit needs.
//!
//! A cell is two NEON words, so register `r` is the pair `v(2r)`, `v(2r+1)`: the halves hide each
//! other's latency. The pair of [`ONES`] takes the operands that come from memory. The code follows
//! the procedure call standard, leaves `x18` alone as Apple asks, and gets cell 0 in `x0`.

use super::encoder::{Binary, Encoder, ONES, Register, RegisterOrCell};

const CELL_BYTES: u32 = 32;
/// A load reaches this many cells from its base.
const WINDOW: u32 = 2048;
/// `x1` and up point into as many windows, and `x16` into any other when it is needed.
const BASES: u32 = 15;
const SPARE_BASE: u32 = 16;

const LOAD: u32 = 0x3DC0_0000;
const STORE: u32 = 0x3D80_0000;
const AND: u32 = 0x4E20_1C00;
const AND_NOT: u32 = 0x4E60_1C00;
const OR: u32 = 0x4EA0_1C00;
const XOR: u32 = 0x6E20_1C00;
const NOT: u32 = 0x6E20_5800;
const SET_ZEROS: u32 = 0x6F00_E400;
const SET_ONES: u32 = 0x6F07_E7E0;
/// The low halves of `v8` to `v15` are the caller's, and wait on the stack.
const SAVE: [u32; 4] = [0x6DBC_27E8, 0x6D01_2FEA, 0x6D02_37EC, 0x6D03_3FEE];
const RESTORE: [u32; 4] = [0x6D41_2FEA, 0x6D42_37EC, 0x6D43_3FEE, 0x6CC4_27E8];
const RETURN: u32 = 0xD65F_03C0;

pub struct Neon {
    code: Vec<u32>,
    first_window: u32,
    /// The window that the spare base points into.
    spare_window: Option<u32>,
    loop_start: usize,
}

fn half(register: Register, half: u32) -> u32 {
    2 * u32::from(register) + half
}

impl Neon {
    /// Starts a function. Its busiest cells are those from `hot` on.
    pub fn new(hot: u32) -> Neon {
        let mut neon = Neon {
            code: SAVE.to_vec(),
            first_window: (hot / WINDOW).max(1),
            spare_window: None,
            loop_start: 0,
        };
        (0..BASES).for_each(|at| neon.point(1 + at, neon.first_window + at));
        neon
    }

    /// `movz base, #window, lsl #16`, `add base, x0, base`
    fn point(&mut self, base: u32, window: u32) {
        const { assert!(WINDOW * CELL_BYTES == 1 << 16) };
        (self.code).extend([
            0xD2A0_0000 | window << 5 | base,
            0x8B00_0000 | base << 16 | base,
        ]);
    }

    fn transfer(&mut self, opcode: u32, register: Register, cell: u32) {
        let window = cell / WINDOW;
        let base = match window.checked_sub(self.first_window) {
            _ if window == 0 => 0,
            Some(at) if at < BASES => 1 + at,
            _ => SPARE_BASE,
        };
        if base == SPARE_BASE && self.spare_window.replace(window) != Some(window) {
            self.point(base, window);
        }
        let word = |at| opcode | (2 * (cell % WINDOW) + at) << 10 | base << 5 | half(register, at);
        self.code.extend([0, 1].map(word));
    }

    fn on_both_halves(&mut self, opcode: u32, result: Register, inputs: &[Register]) {
        let instruction = |at| {
            let fields = inputs.iter().zip([5, 16]);
            let fields = fields.map(|(&input, shift)| half(input, at) << shift);
            opcode | fields.sum::<u32>() | half(result, at)
        };
        self.code.extend([0, 1].map(instruction));
    }
}

impl Encoder for Neon {
    fn load(&mut self, result: Register, source: RegisterOrCell) {
        match source {
            RegisterOrCell::Register(source) => self.on_both_halves(OR, result, &[source, source]),
            RegisterOrCell::Cell(cell) => self.transfer(LOAD, result, cell),
        }
    }

    fn store(&mut self, cell: u32, source: Register) {
        self.transfer(STORE, source, cell);
    }

    fn binary(&mut self, operation: Binary, result: Register, a: Register, b: RegisterOrCell) {
        let is_xor = operation == Binary::Xor;
        let b = match b {
            RegisterOrCell::Register(ONES) => {
                let constant = if is_xor { SET_ZEROS } else { SET_ONES };
                return self.on_both_halves(constant, result, &[]);
            }
            _ if a == ONES && !is_xor => return self.load(result, b),
            RegisterOrCell::Register(register) => register,
            RegisterOrCell::Cell(cell) => {
                self.transfer(LOAD, ONES, cell);
                ONES
            }
        };
        match operation {
            Binary::Xor if a == ONES => self.on_both_halves(NOT, result, &[b]),
            Binary::Xor => self.on_both_halves(XOR, result, &[a, b]),
            Binary::And => self.on_both_halves(AND, result, &[a, b]),
            Binary::Or => self.on_both_halves(OR, result, &[a, b]),
            Binary::AndNot => self.on_both_halves(AND_NOT, result, &[b, a]),
        }
    }

    fn ternary(&mut self, _: u8, _: Register, _: Register, _: RegisterOrCell) {
        unreachable!("listings for NEON have two inputs")
    }

    fn begin_loop(&mut self) {
        // A jump may come here with any window in the spare base.
        self.spare_window = None;
        self.loop_start = self.code.len();
    }

    fn repeat_if_any(&mut self, register: Register) {
        let (low, high, spare) = (half(register, 0), half(register, 1), half(ONES, 0));
        self.code.extend([
            OR | high << 16 | low << 5 | spare,
            // umaxp v.4s; fmov x17, d; cbz x17, over the jump
            0x6EA0_A400 | spare << 16 | spare << 5 | spare,
            0x9E66_0000 | spare << 5 | 17,
            0xB400_0000 | 2 << 5 | 17,
        ]);
        let back = self.code.len() - self.loop_start;
        assert!(back <= 1 << 25, "a loop is too long for a jump");
        (self.code).push(0x1400_0000 | (back as u32).wrapping_neg() & 0x03FF_FFFF);
    }

    fn finish(mut self) -> Vec<u8> {
        self.code.extend(RESTORE.into_iter().chain([RETURN]));
        self.code.into_iter().flat_map(u32::to_le_bytes).collect()
    }
}
