//! The instruction loop.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use smallvec::SmallVec;

use super::code::{Comparison, Function, Instruction, Operand};
use super::machine::{Flow, SLOTS};
use super::{Definition, Fault, Machine, Pause};
use crate::store::{Atom, Cell, Functor};

impl Machine {
    /// Runs from an address until the machine pauses or a fault is raised. Only the loop that
    /// is `WATCHFUL` pays for [watching](super::watch), and the other leaves when that begins.
    pub(super) fn execute<const WATCHFUL: bool>(
        &mut self,
        mut address: usize,
    ) -> Result<Flow, Fault> {
        let code = Arc::clone(&self.code);
        let code = &*code;
        loop {
            let here = address;
            address += 1;
            macro_rules! jump {
                ($flow:expr) => {{
                    match $flow? {
                        Continue(target) => address = target,
                        Break(pause) => return Ok(Break(pause)),
                    }
                    continue;
                }};
            }
            macro_rules! call {
                ($procedure:expr) => {{
                    self.visit(here);
                    let entry = &self.procedures.all[$procedure as usize];
                    let (definition, arity) = (entry.definition, entry.functor.arity());
                    self.poll(arity)?;
                    match definition {
                        Definition::Static(index) if !WATCHFUL => {
                            address = self.select(code, index, arity);
                            continue;
                        }
                        Definition::Primitive(number) => {
                            return Ok(Break(Pause::Primitive(number)));
                        }
                        _ => match self.enter($procedure, here >= self.program_start)? {
                            flow if self.watch.is_on() != WATCHFUL => return Ok(flow),
                            flow => jump!(Ok::<_, Fault>(flow)),
                        },
                    }
                }};
            }
            if WATCHFUL && let Some(flow) = self.watch_over(code, here) {
                jump!(flow)
            }
            let succeeded = match &code.instructions[here] {
                Instruction::Get(register, operand) => {
                    self.get(*operand, self.registers[*register as usize])
                }
                Instruction::GetPair(register, functor, args) => {
                    self.get_structure(*register, *functor, args)
                }
                Instruction::GetStructure(register, functor, args) => {
                    self.get_structure(*register, *functor, args)
                }
                Instruction::Put(register, operand) => {
                    self.registers[*register as usize] = self.value(*operand);
                    continue;
                }
                Instruction::PutStructure(register, functor, args) => {
                    self.registers[*register as usize] = self.build(*functor, args);
                    continue;
                }
                Instruction::Allocate(slots) => {
                    self.allocate(*slots as usize);
                    continue;
                }
                Instruction::Deallocate => {
                    self.deallocate();
                    continue;
                }
                Instruction::Call(procedure) => {
                    self.continuation = address;
                    call!(*procedure)
                }
                Instruction::Execute(procedure) => call!(*procedure),
                Instruction::Proceed => {
                    address = self.continuation;
                    continue;
                }
                Instruction::Builtin(builtin, functor, args) => {
                    let mut values = SmallVec::<[Cell; 8]>::new();
                    args.iter().for_each(|&arg| values.push(self.resolved(arg)));
                    self.builtin(*builtin, *functor, &values)
                        .inspect_err(|_| self.visit(here))?
                }
                Instruction::Apply(register, function, name, operands) => {
                    self.registers[*register as usize] = self
                        .apply(*function, *name, operands)
                        .inspect_err(|_| self.visit(here))?;
                    continue;
                }
                Instruction::Evaluate(register, operand) => {
                    let expression = self.resolved(*operand);
                    let value = self
                        .evaluate(expression)
                        .inspect_err(|_| self.visit(here))?;
                    self.registers[*register as usize] = self.heap.number(&value);
                    continue;
                }
                Instruction::Compare(comparison, operands) => self
                    .compare(*comparison, operands)
                    .inspect_err(|_| self.visit(here))?,
                Instruction::Level(operand) => self.get(*operand, Cell::index(self.level)),
                Instruction::Cut(level) => {
                    let level = self.resolved(*level);
                    self.cut(level.address());
                    continue;
                }
                Instruction::Fail => false,
                Instruction::Restore => {
                    address = self.restore();
                    continue;
                }
                Instruction::Succeed => return Ok(Break(Pause::Solution)),
            };
            if !succeeded {
                jump!(self.backtrack(code))
            }
        }
    }

    /// Notes an address as the place for errors, unless it is the library's.
    #[inline(always)]
    fn visit(&mut self, address: usize) {
        if address >= self.program_start {
            self.site = address;
        }
    }

    /// Slots begin unbound and are set as variables are, so that backtracking leaves none dangling.
    #[inline(always)]
    fn allocate(&mut self, slots: usize) {
        let (cells, parent) = (&mut self.heap.cells, Cell::structure(self.frame));
        self.frame = cells.len();
        cells.extend_from_slice(&[
            Functor::new(Atom::FRAME, slots + 2).cell(),
            parent,
            Cell::index(self.continuation),
        ]);
        cells.extend((self.frame + SLOTS..self.frame + SLOTS + slots).map(Cell::reference));
    }

    #[inline(always)]
    fn value(&mut self, operand: Operand) -> Cell {
        match operand {
            Operand::Register(register) => self.registers[register as usize],
            Operand::Slot(slot) | Operand::NewSlot(slot) => {
                self.heap.cells[self.frame + SLOTS + slot as usize]
            }
            Operand::Constant(constant) => constant,
            Operand::Void => self.heap.variable(),
            Operand::NewRegister(register) => {
                let variable = self.heap.variable();
                self.registers[register as usize] = variable;
                variable
            }
        }
    }

    #[inline(always)]
    fn resolved(&mut self, operand: Operand) -> Cell {
        let value = self.value(operand);
        self.heap.resolve(value)
    }

    #[inline(always)]
    fn get(&mut self, operand: Operand, term: Cell) -> bool {
        let known = match operand {
            Operand::NewRegister(register) => {
                self.registers[register as usize] = term;
                return true;
            }
            Operand::NewSlot(slot) => {
                // Resolving keeps chains of references from growing with the recursion.
                self.heap
                    .bind(self.frame + SLOTS + slot as usize, self.heap.resolve(term));
                return true;
            }
            Operand::Void => return true,
            Operand::Constant(constant) => constant,
            Operand::Register(register) => self.registers[register as usize],
            Operand::Slot(slot) => self.heap.cells[self.frame + SLOTS + slot as usize],
        };
        self.heap.unify(known, term)
    }

    #[inline(always)]
    fn get_structure(&mut self, register: u32, functor: Functor, args: &[Operand]) -> bool {
        let term = self.heap.resolve(self.registers[register as usize]);
        if term.is_reference() {
            let built = self.build(functor, args);
            self.heap.bind(term.address(), built);
            return true;
        }
        if !term.is_structure() || self.heap.functor(term) != functor {
            return false;
        }
        for (offset, &arg) in args.iter().enumerate() {
            if !self.get(arg, self.heap.cells[term.address() + 1 + offset]) {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    fn build(&mut self, functor: Functor, args: &[Operand]) -> Cell {
        let structure = Cell::structure(self.heap.cells.len());
        self.heap.cells.push(functor.cell());
        for &arg in args {
            let value = self.value(arg);
            // A new variable has just been made in its place.
            if !matches!(arg, Operand::Void | Operand::NewRegister(_)) {
                self.heap.cells.push(value);
            }
        }
        structure
    }

    #[inline(always)]
    fn apply(
        &mut self,
        function: Function,
        name: Atom,
        operands: &[Operand; 2],
    ) -> Result<Cell, Fault> {
        let (left, right) = (self.resolved(operands[0]), self.resolved(operands[1]));
        let quick =
            left.as_small()
                .zip(right.as_small())
                .and_then(|(left, right)| match function {
                    Function::Add => Some(left + right),
                    Function::Subtract => Some(left - right),
                    Function::Multiply => left.checked_mul(right),
                    Function::Divide => left.checked_div(right),
                    Function::Modulo => (right > 0).then(|| left.rem_euclid(right)),
                    Function::And => Some(left & right),
                    Function::ShiftRight => (0..64).contains(&right).then(|| left >> right),
                    Function::Other => None,
                });
        match quick.and_then(Cell::small) {
            Some(value) => Ok(value),
            None => self.apply_slowly(name, left, right),
        }
    }

    #[inline(always)]
    fn compare(&mut self, comparison: Comparison, operands: &[Operand; 2]) -> Result<bool, Fault> {
        let (left, right) = (self.resolved(operands[0]), self.resolved(operands[1]));
        Ok(
            comparison.accepts(match (left.as_small(), right.as_small()) {
                (Some(left), Some(right)) => Some(left.cmp(&right)),
                _ => self.evaluate(left)?.compare(&self.evaluate(right)?),
            }),
        )
    }
}
