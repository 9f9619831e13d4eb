//! What the register allocator asks of an instruction set.

/// A vector register, or the group of them that holds one cell.
pub type Register = u8;

/// With two-input instructions, where negation is an XOR, this register reads as all ones.
/// Those below it hold values.
pub const ONES: Register = 15;

#[derive(Clone, Copy, PartialEq)]
pub enum RegisterOrCell {
    Register(Register),
    Cell(u32),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Binary {
    And,
    /// Negates its first input.
    AndNot,
    Or,
    Xor,
}

/// Writes a function whose one argument points to cell 0.
pub trait Encoder {
    fn load(&mut self, result: Register, source: RegisterOrCell);
    fn store(&mut self, cell: u32, source: Register);
    fn binary(&mut self, operation: Binary, result: Register, a: Register, b: RegisterOrCell);
    /// Bit `4 * a + 2 * b + c` of the table replaces `a`. Only some instruction sets have this.
    fn ternary(&mut self, table: u8, a: Register, b: Register, c: RegisterOrCell);
    /// Loops do not nest.
    fn begin_loop(&mut self);
    /// Goes back to the loop's beginning if the register has any bit set.
    fn repeat_if_any(&mut self, register: Register);
    fn finish(self) -> Vec<u8>;
}
