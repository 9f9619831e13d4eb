//! Functions of three inputs by their truth tables, each with a loop for the portable path.

use std::array::from_fn;
use std::sync::LazyLock;

use crate::lanes::codegen::INPUT_TABLES;

/// The truth table of a function whose inputs have these truth tables.
pub fn substitute(table: u8, inputs: &[u8]) -> u8 {
    let row = |bit: u8| {
        inputs
            .iter()
            .enumerate()
            .map(|(at, input)| (input >> bit & 1) << at)
            .sum::<u8>()
    };
    (0..8).map(|bit| (table >> row(bit) & 1) << bit).sum()
}

/// The functions of the first two inputs that a table is when the third is false, and when it is true.
const fn cofactors(table: u8) -> (u8, u8) {
    (table & 15, table >> 4)
}

/// A table for the same function, and the order in which it takes the inputs. Orders that differ
/// come to one table, which is the quickest.
pub fn cheapest(table: u8) -> (u8, [usize; 3]) {
    const ORDERS: [[usize; 3]; 6] = [
        [0, 1, 2],
        [1, 0, 2],
        [0, 2, 1],
        [2, 0, 1],
        [1, 2, 0],
        [2, 1, 0],
    ];
    static CHEAPEST: LazyLock<[(u8, [usize; 3]); 256]> = LazyLock::new(|| {
        from_fn(|table| {
            let reordered = |order: [usize; 3]| {
                let mut inputs = [0; 3];
                (0..3).for_each(|at| inputs[order[at]] = INPUT_TABLES[at]);
                (substitute(table as u8, &inputs), order)
            };
            let cost = |&(table, _): &(u8, _)| match cofactors(table) {
                (low, high) if low == high => (0, table),
                (0 | 15, _) | (_, 0 | 15) => (1, table),
                (low, high) => (2 - u8::from(low ^ high == 15), table),
            };
            let all = ORDERS.map(reordered);
            all.into_iter().min_by_key(cost).unwrap_or(all[0])
        })
    });
    CHEAPEST[usize::from(table)]
}

#[inline(always)]
fn binary(table: u8, a: u64, b: u64) -> u64 {
    let (plain, negation) = if table & 1 == 1 {
        (table ^ 15, !0)
    } else {
        (table, 0)
    };
    negation
        ^ match plain {
            0b0000 => 0,
            0b0010 => a & !b,
            0b0100 => !a & b,
            0b0110 => a ^ b,
            0b1000 => a & b,
            0b1010 => a,
            0b1100 => b,
            _ => a | b,
        }
}

#[inline(always)]
fn ternary<const TABLE: u8>(a: u64, b: u64, c: u64) -> u64 {
    match const { cofactors(TABLE) } {
        (low, high) if low == high => binary(low, a, b),
        (15, high) => !c | binary(high, a, b),
        (low, 15) => c | binary(low, a, b),
        (low, 0) => !c & binary(low, a, b),
        (low, high) => binary(low, a, b) ^ c & binary(low ^ high, a, b),
    }
}

/// One bit for each of 512 lanes.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct LaneCell([u64; 8]);

/// Where an instruction's result and its inputs are, in bytes from cell 0.
#[derive(Clone, Copy)]
pub struct Operands(u32, [u32; 3]);

impl Operands {
    pub fn new(result: u32, inputs: [u32; 3]) -> Operands {
        let offset = |cell: u32| cell * size_of::<LaneCell>() as u32;
        Operands(offset(result), inputs.map(offset))
    }

    /// Whether any bit is set in the result's cell.
    ///
    /// # Safety
    /// That is among the `cells`.
    pub unsafe fn has_any(self, cells: *const LaneCell) -> bool {
        // SAFETY: the caller says so.
        unsafe { (*cells.byte_add(self.0 as usize)).0 != [0; 8] }
    }
}

/// Bounds checks would take a third of the time here.
unsafe fn each<const TABLE: u8>(run: &[Operands], cells: *mut LaneCell) {
    for &Operands(result, inputs) in run {
        // SAFETY: as for `run`.
        unsafe {
            let [a, b, c] = inputs.map(|at| (*cells.byte_add(at as usize)).0);
            let words = from_fn(|word| ternary::<TABLE>(a[word], b[word], c[word]));
            *cells.byte_add(result as usize) = LaneCell(words);
        }
    }
}

type TableLoop = unsafe fn(&[Operands], *mut LaneCell);

macro_rules! loops {
    ($($digit:literal)*) => { loops!([$($digit)*] [$($digit)*]) };
    ([$($high:literal)*] $lows:tt) => { [$(loops!(@ $high $lows)),*] };
    (@ $high:literal [$($low:literal)*]) => { [$(each::<{ 16 * $high + $low }> as TableLoop),*] };
}

static LOOPS: [[TableLoop; 16]; 16] = loops!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);

/// Runs instructions that have one table.
///
/// # Safety
/// All their operands are among the `cells`, which nothing else uses.
#[inline(always)]
pub unsafe fn run(table: u8, run: &[Operands], cells: *mut LaneCell) {
    // SAFETY: the caller says so.
    unsafe { LOOPS.as_flattened()[usize::from(table)](run, cells) }
}
