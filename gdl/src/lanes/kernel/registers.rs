//! Turns a listing into machine code in one pass. When the registers run out, the value that is read
//! last makes room (Belady's rule).

use smallvec::SmallVec;

use super::encoder::{Binary, Encoder, ONES, Register, RegisterOrCell};
use super::slots::{NEVER, Slots};
use super::tables::substitute;
use crate::lanes::codegen::{CodeListing, INPUT_TABLES, Instruction, ListedValue};

/// A value in memory is worth a register if it is read again within this many instructions.
const SOON: u32 = 24;

/// The machine code and the cells that it needs, with instructions of so many inputs.
pub fn assemble(listing: &CodeListing, assembler: impl Encoder, arity: usize) -> (Vec<u8>, usize) {
    let count = if arity == 3 { 32 } else { usize::from(ONES) };
    let mut allocator = Allocator {
        assembler,
        slots: Slots::new(listing),
        contents: vec![None; count],
        registers: vec![None; listing.homes.len()],
        now: 0,
    };
    for (at, instruction) in listing.instructions.iter().enumerate() {
        allocator.now = at as u32;
        allocator.slots.advance(at, instruction);
        let reads = instruction.reads();
        match *instruction {
            Instruction::Compute { result, table, .. } => {
                let register = if arity == 3 {
                    allocator.ternary(table, reads)
                } else {
                    allocator.binary(table, reads)
                };
                allocator.place(result, register);
            }
            Instruction::Store { cell, value } => {
                let register = allocator.fetch(value, reads);
                allocator.assembler.store(cell, register);
                allocator.slots.adopt(value, cell);
            }
            Instruction::Loop { ref cells } => {
                allocator.begin_loop(cells);
                allocator.assembler.begin_loop();
            }
            Instruction::RepeatIf { value } => {
                let register = allocator.fetch(value, reads);
                allocator.assembler.repeat_if_any(register);
                allocator.slots.end_loop();
            }
        }
        allocator.retire(reads);
    }
    (allocator.assembler.finish(), allocator.slots.end())
}

struct Allocator<E> {
    assembler: E,
    slots: Slots,
    /// For each register, its value.
    contents: Vec<Option<ListedValue>>,
    /// For each value, its register.
    registers: Vec<Option<Register>>,
    now: u32,
}

impl<E: Encoder> Allocator<E> {
    fn register(&self, value: ListedValue) -> Option<Register> {
        self.registers[value as usize]
    }

    fn operand(&self, value: ListedValue) -> RegisterOrCell {
        let cell = || {
            RegisterOrCell::Cell(
                self.slots
                    .home(value)
                    .expect("a live value is in a register or a cell"),
            )
        };
        self.register(value)
            .map_or_else(cell, RegisterOrCell::Register)
    }

    fn is_read_soon(&self, value: ListedValue) -> bool {
        self.slots.next_read(value) <= self.now + SOON
    }

    /// Whether an instruction may overwrite the value's register without saving it.
    fn is_spare(&self, value: ListedValue) -> bool {
        self.slots.next_read(value) == NEVER
            || (self.slots.home(value).is_some() && !self.is_read_soon(value))
    }

    fn vacate(&mut self, register: Register) {
        if let Some(old) = self.contents[usize::from(register)].take() {
            self.registers[old as usize] = None;
        }
    }

    fn place(&mut self, value: ListedValue, register: Register) {
        self.vacate(register);
        self.contents[usize::from(register)] = Some(value);
        self.registers[value as usize] = Some(register);
    }

    fn retire(&mut self, values: &[ListedValue]) {
        for &value in values {
            if let Some(register) = self
                .register(value)
                .filter(|_| self.slots.next_read(value) == NEVER)
            {
                self.vacate(register);
            }
        }
        self.slots.release(values);
    }

    fn spill(&mut self, register: Register) {
        if let Some(value) =
            self.contents[usize::from(register)].filter(|&value| self.slots.home(value).is_none())
        {
            let cell = self.slots.allocate(value);
            self.assembler.store(cell, register);
        }
        self.vacate(register);
    }

    /// An empty register, taken from none of the `busy` values.
    fn free_register(&mut self, busy: &[ListedValue]) -> Register {
        if let Some(register) = self.contents.iter().position(Option::is_none) {
            return register as Register;
        }
        // A value that is in memory already leaves without a store, so it counts as farther.
        let distance = |value: ListedValue| {
            u64::from(self.slots.next_read(value) - self.now)
                << u32::from(self.slots.home(value).is_some())
        };
        let candidates = self
            .contents
            .iter()
            .zip(0..)
            .filter_map(|(&value, register)| Some((value?, register)));
        let farthest = candidates
            .filter(|(value, _)| !busy.contains(value))
            .max_by_key(|&(value, _)| distance(value));
        let register = farthest.map_or(0, |(_, register)| register);
        self.spill(register);
        register
    }

    fn fetch(&mut self, value: ListedValue, busy: &[ListedValue]) -> Register {
        self.register(value).unwrap_or_else(|| {
            let register = self.free_register(busy);
            self.assembler.load(register, self.operand(value));
            self.place(value, register);
            register
        })
    }

    /// Loads the inputs but one that is not wanted again soon, and puts that one last.
    fn fetch_most(
        &mut self,
        inputs: &[ListedValue],
        may_stay: impl Fn(ListedValue) -> bool,
    ) -> SmallVec<[ListedValue; 3]> {
        let in_memory = inputs
            .iter()
            .copied()
            .filter(|&value| self.register(value).is_none() && !self.is_read_soon(value));
        let staying = in_memory
            .filter(|&value| may_stay(value))
            .min_by_key(|&value| self.slots.next_read(value));
        let mut order: SmallVec<[ListedValue; 3]> = inputs
            .iter()
            .copied()
            .filter(|&value| Some(value) != staying)
            .collect();
        for &value in &order {
            self.fetch(value, inputs);
        }
        order.extend(staying);
        order
    }

    /// The register of an input that may be overwritten, best of all a dead one.
    fn spare(&self, inputs: &[ListedValue]) -> Option<(usize, Register)> {
        let spare = (0..inputs.len()).filter(|&at| self.is_spare(inputs[at]));
        spare
            .filter_map(|at| Some((at, self.register(inputs[at])?)))
            .max_by_key(|&(at, _)| self.slots.next_read(inputs[at]))
    }

    fn ternary(&mut self, table: u8, inputs: &[ListedValue]) -> Register {
        let mut order = self.fetch_most(inputs, |_| true);
        let result = match self.spare(&order) {
            Some((at, register)) => {
                order[..=at].rotate_right(1);
                register
            }
            None => {
                let register = self.free_register(inputs);
                if order.len() == 3 {
                    self.assembler.load(register, self.operand(order[0]));
                }
                register
            }
        };
        // With fewer than three inputs, the first operands play no part.
        let operand = |place: usize| (place + order.len()).checked_sub(3).map(|at| order[at]);
        let tables = |value: ListedValue| {
            (0..3)
                .find(|&place| operand(place) == Some(value))
                .map_or(0, |place| INPUT_TABLES[2 - place])
        };
        let table = substitute(
            table,
            &inputs
                .iter()
                .map(|&value| tables(value))
                .collect::<SmallVec<[u8; 3]>>(),
        );
        let second = operand(1)
            .and_then(|value| self.register(value))
            .unwrap_or(result);
        let last = operand(2).map_or(RegisterOrCell::Register(result), |value| {
            self.operand(value)
        });
        self.assembler.ternary(table, result, second, last);
        result
    }

    fn binary(&mut self, table: u8, inputs: &[ListedValue]) -> Register {
        let [x, y, _] = INPUT_TABLES;
        let (operation, negated) = match table {
            _ if table == x & y => (Binary::And, None),
            _ if table == x | y => (Binary::Or, None),
            _ if table == x & !y => (Binary::AndNot, Some(inputs[1])),
            _ if table == !x & y => (Binary::AndNot, Some(inputs[0])),
            _ if table == x || table == !0 => (Binary::And, None),
            _ => (Binary::Xor, None),
        };
        let mut order = self.fetch_most(inputs, |value| Some(value) != negated);
        if negated.is_some_and(|value| value != order[0]) {
            order.reverse();
        }
        let result = self
            .spare(&order)
            .map(|(_, register)| register)
            .unwrap_or_else(|| self.free_register(inputs));
        // Copies, negations and constants take the register of ones for the inputs that they lack.
        let first = if order.len() == 2 {
            self.register(order[0]).unwrap_or(result)
        } else {
            ONES
        };
        let last = order
            .last()
            .map_or(RegisterOrCell::Register(ONES), |&value| self.operand(value));
        self.assembler.binary(operation, result, first, last);
        result
    }

    /// Empties the registers, so that every round starts alike.
    fn begin_loop(&mut self, cells: &[u32]) {
        (0..self.contents.len()).for_each(|register| self.spill(register as Register));
        self.assembler
            .binary(Binary::Xor, 0, 0, RegisterOrCell::Register(0));
        cells.iter().for_each(|&cell| self.assembler.store(cell, 0));
        self.slots.begin_loop();
    }
}
