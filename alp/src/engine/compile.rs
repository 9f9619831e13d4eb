//! Compiles a clause whose body is a conjunction.
//!
//! Calls divide a clause into chunks, and overwrite all registers. A variable that occurs in one
//! chunk lives in a register, if possible the one in which the chunk's call wants it. The others
//! live in the frame.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::code::{Builtin, Comparison, Function, Instruction, Operand};
use crate::store::{Atom, Cell, Functor, Heap};

/// Deeper arithmetic is built as a term and evaluated from there, which does not recurse.
const MAX_EXPRESSION_DEPTH: usize = 32;

/// How a goal is run.
#[derive(Clone, Copy)]
pub(super) enum CallTarget {
    Procedure(u32),
    Builtin(Builtin),
    /// By instructions of its own.
    Inline,
}

/// Whether goals with this functor compile to instructions of their own.
pub(super) fn is_inline(heap: &Heap, functor: Functor) -> bool {
    match (functor.name(), functor.arity()) {
        (Atom::FAIL, 0) | (Atom::CUT_TO, 1) | (Atom::EQUALS | Atom::IS, 2) => true,
        (name, 2) => Comparison::named(heap.atoms.name(name)).is_some(),
        _ => false,
    }
}

/// Appends a clause's instructions, and says how many registers they use.
pub(super) fn compile(
    heap: &Heap,
    head: Cell,
    level: Cell,
    goals: &[(Cell, CallTarget)],
    code: &mut Vec<Instruction>,
) -> usize {
    let is_call = |(_, target): &(Cell, CallTarget)| matches!(target, CallTarget::Procedure(_));
    let chunks: Vec<_> = goals.split_inclusive(is_call).collect();
    let widest = goals
        .iter()
        .map(|&(goal, _)| heap.args(goal).len())
        .fold(heap.args(head).len(), usize::max);
    let mut compiler = Compiler {
        heap,
        code,
        variables: FxHashMap::default(),
        wanted: &[],
        consumed: 0,
        registers: widest as u32,
        slots: 0,
    };
    compiler.survey(&[head, level], 0);
    for (number, chunk) in chunks.iter().enumerate() {
        chunk
            .iter()
            .for_each(|&(goal, _)| compiler.survey(&[goal], number));
    }
    let has_frame = chunks.len() > 1;
    if has_frame {
        let slots = compiler
            .variables
            .values()
            .filter(|variable| variable.outlives_call)
            .count();
        compiler.code.push(Instruction::Allocate(slots as u32));
    }
    let wanted = |chunk: &[(Cell, CallTarget)]| {
        chunk
            .last()
            .filter(|goal| is_call(goal))
            .map_or(&[][..], |&(goal, _)| heap.args(goal))
    };
    compiler.wanted = chunks.first().map_or(&[], |chunk| wanted(chunk));
    compiler.head(head, level);
    for chunk in &chunks {
        compiler.wanted = wanted(chunk);
        chunk
            .iter()
            .for_each(|&(goal, target)| compiler.goal(goal, target));
    }
    let last_call = compiler.code.pop_if(|_| goals.last().is_some_and(is_call));
    compiler
        .code
        .extend(has_frame.then_some(Instruction::Deallocate));
    compiler.code.push(match last_call {
        Some(Instruction::Call(procedure)) => Instruction::Execute(procedure),
        _ => Instruction::Proceed,
    });
    compiler.registers as usize
}

struct Variable {
    occurrences: usize,
    first_chunk: usize,
    outlives_call: bool,
    home: Option<Operand>,
}

struct Compiler<'a> {
    heap: &'a Heap,
    code: &'a mut Vec<Instruction>,
    variables: FxHashMap<Cell, Variable>,
    /// The arguments of the call that ends this chunk.
    wanted: &'a [Cell],
    /// How many argument registers have been read, and are free again.
    consumed: usize,
    registers: u32,
    slots: u32,
}

/// Structures inside a structure, with the registers in which they wait for their turn.
type Nested = VecDeque<(u32, Cell)>;

impl Compiler<'_> {
    fn survey(&mut self, terms: &[Cell], chunk: usize) {
        for cell in terms
            .iter()
            .flat_map(|&term| self.heap.symbols(term))
            .filter(|cell| cell.is_reference())
        {
            let variable = self.variables.entry(cell).or_insert(Variable {
                occurrences: 0,
                first_chunk: chunk,
                outlives_call: false,
                home: None,
            });
            variable.occurrences += 1;
            variable.outlives_call |= variable.first_chunk != chunk;
        }
    }

    fn register(&mut self) -> u32 {
        self.registers += 1;
        self.registers - 1
    }

    /// The operand for a resolved constant or variable. `lies_in` is a register that it may keep.
    fn operand(&mut self, term: Cell, lies_in: Option<u32>) -> Operand {
        let Some(variable) = self.variables.get(&term) else {
            return Operand::Constant(term);
        };
        let (first, later) = match variable {
            Variable {
                home: Some(home), ..
            } => return *home,
            Variable { occurrences: 1, .. } => return Operand::Void,
            Variable {
                outlives_call: true,
                ..
            } => {
                self.slots += 1;
                (
                    Operand::NewSlot(self.slots - 1),
                    Operand::Slot(self.slots - 1),
                )
            }
            _ => {
                let wanted = self
                    .wanted
                    .iter()
                    .take(self.consumed)
                    .position(|&arg| self.heap.resolve(arg) == term);
                let kept = lies_in.filter(|&register| register as usize >= self.wanted.len());
                let register = wanted
                    .map(|position| position as u32)
                    .or(kept)
                    .unwrap_or_else(|| self.register());
                (Operand::NewRegister(register), Operand::Register(register))
            }
        };
        self.variables
            .entry(term)
            .and_modify(|variable| variable.home = Some(later));
        first
    }

    fn head(&mut self, head: Cell, level: Cell) {
        for (position, &arg) in self.heap.args(head).iter().enumerate() {
            self.consumed = position + 1;
            self.get(position as u32, arg, true);
        }
        self.consumed = usize::MAX;
        match self.operand(level, None) {
            Operand::Void => {}
            operand => self.code.push(Instruction::Level(operand)),
        }
    }

    /// Unifies a register with a term. A new variable may stay in a register that is `spare`.
    fn get(&mut self, register: u32, term: Cell, spare: bool) {
        let term = self.heap.resolve(term);
        if term.is_structure() {
            return self.get_structures(Nested::from([(register, term)]));
        }
        match self.operand(term, spare.then_some(register)) {
            Operand::Void => {}
            Operand::NewRegister(home) if home == register => {}
            operand => self.code.push(Instruction::Get(register, operand)),
        }
    }

    fn get_structures(&mut self, mut nested: Nested) {
        while let Some((register, term)) = nested.pop_front() {
            let (functor, args) = (self.heap.functor(term), self.arguments(term, &mut nested));
            self.code.push(match *args {
                [first, second] => Instruction::GetPair(register, functor, [first, second]),
                _ => Instruction::GetStructure(register, functor, args),
            });
        }
    }

    fn arguments(&mut self, term: Cell, nested: &mut Nested) -> Box<[Operand]> {
        let heap = self.heap;
        let operand = |arg: Cell| {
            if !arg.is_structure() {
                return self.operand(arg, None);
            }
            let register = self.register();
            nested.push_back((register, arg));
            Operand::NewRegister(register)
        };
        heap.args(term)
            .iter()
            .map(|&arg| heap.resolve(arg))
            .map(operand)
            .collect()
    }

    fn put(&mut self, register: u32, term: Cell) {
        let term = self.heap.resolve(term);
        if term.is_structure() {
            let mut nested = Nested::new();
            let args = self.arguments(term, &mut nested);
            self.code.push(Instruction::PutStructure(
                register,
                self.heap.functor(term),
                args,
            ));
            return self.get_structures(nested);
        }
        match self.operand(term, None) {
            Operand::Register(home) if home == register => {}
            operand => self.code.push(Instruction::Put(register, operand)),
        }
    }

    /// An operand for any term, which may be read after later instructions.
    fn value(&mut self, term: Cell) -> Operand {
        let term = self.heap.resolve(term);
        if term.is_structure() {
            let register = self.register();
            self.put(register, term);
            return Operand::Register(register);
        }
        match self.operand(term, None) {
            Operand::NewRegister(register) => {
                self.code.push(Instruction::Put(register, Operand::Void));
                Operand::Register(register)
            }
            operand => operand,
        }
    }

    fn goal(&mut self, goal: Cell, target: CallTarget) {
        let Some(functor) = self.heap.callable(goal) else {
            return;
        };
        let args = self.heap.args(goal);
        match target {
            CallTarget::Procedure(procedure) => {
                args.iter()
                    .zip(0..)
                    .for_each(|(&arg, register)| self.put(register, arg));
                self.code.push(Instruction::Call(procedure));
            }
            CallTarget::Builtin(builtin) => {
                let args = args.iter().map(|&arg| self.value(arg)).collect();
                self.code.push(Instruction::Builtin(builtin, functor, args));
            }
            CallTarget::Inline => self.inline(functor.name(), args),
        }
    }

    fn inline(&mut self, name: Atom, args: &[Cell]) {
        match (name, args, Comparison::named(self.heap.atoms.name(name))) {
            (Atom::EQUALS, &[left, right], _) => {
                let is_set = self
                    .variables
                    .get(&self.heap.resolve(left))
                    .is_some_and(|variable| variable.home.is_some());
                let (source, pattern) = if is_set { (left, right) } else { (right, left) };
                let register = self.placed(source);
                self.get(register, pattern, false);
            }
            (Atom::IS, &[result, expression], _) => {
                let register = self.register();
                if !self.application(register, expression, 0) {
                    let operand = self.value(expression);
                    self.code.push(Instruction::Evaluate(register, operand));
                }
                self.get(register, result, true);
            }
            (Atom::CUT_TO, &[level], _) => {
                let level = self.value(level);
                self.code.push(Instruction::Cut(level));
            }
            (_, &[left, right], Some(comparison)) => {
                let operands = [self.expression(left, 0), self.expression(right, 0)];
                self.code.push(Instruction::Compare(comparison, operands));
            }
            _ => self.code.push(Instruction::Fail),
        }
    }

    /// A register that holds a term.
    fn placed(&mut self, term: Cell) -> u32 {
        match self.value(term) {
            Operand::Register(register) => register,
            operand => {
                let register = self.register();
                self.code.push(Instruction::Put(register, operand));
                register
            }
        }
    }

    fn expression(&mut self, term: Cell, depth: usize) -> Operand {
        let register = self.register();
        if self.application(register, term, depth) {
            Operand::Register(register)
        } else {
            self.value(term)
        }
    }

    /// Evaluates a binary function into a register, if the term is one.
    fn application(&mut self, register: u32, term: Cell, depth: usize) -> bool {
        let term = self.heap.resolve(term);
        let (Some(functor), &[left, right], ..MAX_EXPRESSION_DEPTH) =
            (self.heap.callable(term), self.heap.args(term), depth)
        else {
            return false;
        };
        let function = match self.heap.atoms.name(functor.name()) {
            "[|]" => return false,
            "+" => Function::Add,
            "-" => Function::Subtract,
            "*" => Function::Multiply,
            "//" => Function::Divide,
            "mod" => Function::Modulo,
            "/\\" => Function::And,
            ">>" => Function::ShiftRight,
            _ => Function::Other,
        };
        let operands = [
            self.expression(left, depth + 1),
            self.expression(right, depth + 1),
        ];
        self.code.push(Instruction::Apply(
            register,
            function,
            functor.name(),
            operands,
        ));
        true
    }
}
