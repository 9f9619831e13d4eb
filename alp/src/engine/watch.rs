//! What needs a look at every step: attributed variables, the occurs check and the debugger.
//!
//! While any of them is in use, the machine runs a second copy of its loop that calls
//! [`watch_over`](Machine::watch_over) before each instruction, so other programs pay nothing.
//! Invariant: in that loop every binding of an older cell is trailed, so the trail shows them all.
//! Woken goals run before the next cut, test or call, as in Holzbaur's (1992) attributed variables.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::code::{Builtin, Code, Instruction, Operand};
use super::machine::{Alternative, Flow, SLOTS};
use super::{Fault, Global, Machine, Message, Origin};
use crate::store::{Atom, Cell, Functor};
use crate::syntax::Style;

/// The predicates of a theory, which the debugger shows only if they are spied on.
const THEORY: &[&str] = &[
    "initial_state",
    "action",
    "aux",
    "sensors",
    "sensor_axiom",
    "real_world",
    "proc",
    "propositional_theory",
    "agents",
    "agent",
    "fluent",
    "initially",
    "defined",
    "poss",
    "effect",
    "sensor",
    "final",
];

/// What a call of an unknown predicate does.
#[derive(Clone, Copy, Default)]
enum Unknown {
    #[default]
    Error,
    Warning,
    Fail,
}

#[derive(Default)]
pub(super) struct Watch {
    pub(super) has_attributes: bool,
    checks_occurs: bool,
    is_tracing: bool,
    spied: FxHashSet<Functor>,
    /// Whether any of the last three is set.
    is_set: bool,
    unknown: Unknown,
}

impl Watch {
    #[inline(always)]
    pub(super) fn is_on(&self) -> bool {
        self.has_attributes | self.is_set
    }

    fn is_debugging(&self) -> bool {
        self.is_tracing || !self.spied.is_empty()
    }
}

/// Those that begin the watch must be called through `call/1`, where the loops can change over.
pub(crate) const WATCHING: &[(&str, usize, Builtin)] = &[
    ("$attribute", 2, |machine, args| {
        let variable = args[0].is_reference().then(|| args[0].address());
        let found = variable.and_then(|address| machine.heap.attribute(address));
        Ok(found.is_some_and(|found| machine.heap.unify(args[1], found)))
    }),
    ("$set_attribute", 2, set_attribute),
    ("$unifier", 3, unifier),
    ("$switch", 2, switch),
    ("$is_debugging", 0, |machine, _| {
        Ok(machine.watch.is_debugging())
    }),
    ("$port", 3, |machine, args| {
        machine.show_port([args[0], args[1], args[2]]);
        Ok(true)
    }),
    ("$port_on_backtracking", 3, |machine, args| {
        machine.push_choice(Alternative::Port, 0);
        machine.saved.extend_from_slice(args);
        Ok(true)
    }),
];

/// `'$set_attribute'(Variable, Attribute)`, until backtracking.
fn set_attribute(machine: &mut Machine, args: &[Cell]) -> Result<bool, Fault> {
    let (heap, address) = (&mut machine.heap, args[0].address());
    if !args[0].is_reference() {
        return Err(Fault::Type("variable", args[0]));
    }
    if heap.attribute(address).is_some() {
        heap.assign(address + 1, args[1]);
        return Ok(true);
    }
    let variable = Cell::reference(heap.cells.len() + 1);
    heap.compound(Atom::ATTRIBUTED, &[variable, args[1]]);
    heap.bind(address, variable);
    if !machine.watch.is_on() {
        heap.watched = heap.trail.len();
    }
    machine.watch.has_attributes = true;
    Ok(true)
}

/// `'$unifier'(Left, Right, Variables)`: those that unifying would bind, or bind to. It wakes nothing.
fn unifier(machine: &mut Machine, args: &[Cell]) -> Result<bool, Fault> {
    let heap = &mut machine.heap;
    let (trail, top) = (heap.trail.len(), heap.cells.len());
    let boundary = std::mem::replace(&mut heap.boundary, top);
    let unifies = heap.unify(args[0], args[1]);
    let bindings = heap.trail[trail..]
        .iter()
        .filter(|&&(address, old)| heap.cells[address] != old);
    let involved = bindings.flat_map(|&(address, old)| [old, heap.cells[address]]);
    let variables: Vec<Cell> = involved.filter(|cell| cell.is_reference()).collect();
    heap.undo(trail, top);
    heap.boundary = boundary;
    let variables = heap.list(&variables);
    Ok(unifies && heap.unify(args[2], variables))
}

/// `'$switch'(Name, Value)`. For `spy` and `nospy` the value is a goal of the predicate.
fn switch(machine: &mut Machine, args: &[Cell]) -> Result<bool, Fault> {
    let (heap, watch) = (&mut machine.heap, &mut machine.watch);
    if !watch.is_on() {
        heap.watched = heap.trail.len();
    }
    let name = |term| {
        heap.callable(term)
            .map_or("", |functor| heap.atoms.name(functor.name()))
    };
    match (name(args[0]), name(args[1])) {
        ("occurs_check", value) => watch.checks_occurs = value == "true",
        ("trace", value) => watch.is_tracing = value == "true",
        ("spy", _) => watch.spied.extend(heap.callable(args[1])),
        ("nospy", _) => watch
            .spied
            .retain(|&spied| heap.callable(args[1]).is_some_and(|other| other != spied)),
        ("unknown", "fail") => watch.unknown = Unknown::Fail,
        ("unknown", "warning") => watch.unknown = Unknown::Warning,
        ("unknown", _) => watch.unknown = Unknown::Error,
        _ => {}
    }
    watch.is_set = watch.checks_occurs || watch.is_debugging();
    Ok(true)
}

impl Machine {
    /// Has the bindings of all present cells trailed, if they are watched.
    pub(super) fn trail_all(&mut self) {
        if self.watch.is_on() {
            self.heap.boundary = self.heap.cells.len();
        }
    }

    /// Queues the attributed variables that were bound, and says no if the occurs check fails.
    pub(super) fn note_bindings(&mut self) -> bool {
        while let Some(&(address, old)) = self.heap.trail.get(self.heap.watched) {
            self.heap.watched += 1;
            if old != Cell::reference(address) || self.heap.cells[address] == old {
                continue;
            }
            if self.watch.checks_occurs && self.heap.is_cyclic(old) {
                return false;
            }
            if let Some(attribute) = self.heap.attribute(address) {
                let binding = self.heap.compound(Atom::MINUS, &[old, attribute]);
                let woken = self.heap.list_onto(&[binding], self.global(Global::Woken));
                self.set_global(Global::Woken, woken);
            }
        }
        true
    }

    /// Where to go instead of the instruction at an address, if anywhere.
    pub(super) fn watch_over(&mut self, code: &Code, here: usize) -> Option<Result<Flow, Fault>> {
        self.trail_all();
        let instruction = &code.instructions[here];
        if self.heap.watched < self.heap.trail.len() && !self.note_bindings() {
            return Some(self.backtrack(code));
        }
        let woken = self.global(Global::Woken);
        let only_unifies = matches!(
            instruction,
            Instruction::Get(..)
                | Instruction::GetPair(..)
                | Instruction::GetStructure(..)
                | Instruction::Put(..)
                | Instruction::PutStructure(..)
                | Instruction::Allocate(_)
                | Instruction::Deallocate
                | Instruction::Level(_)
                | Instruction::Proceed
                | Instruction::Restore
                | Instruction::Fail
        );
        if woken == Cell::NIL || only_unifies {
            return None;
        }
        self.set_global(Global::Woken, Cell::NIL);
        let mut frame = vec![
            Cell::structure(self.frame),
            Cell::index(self.continuation),
            Cell::index(here),
            Cell::index(self.level),
        ];
        for register in self.live_registers(code, here) {
            frame.extend([
                Cell::index(register as usize),
                self.registers[register as usize],
            ]);
        }
        self.frame = self.heap.compound(Atom::FRAME, &frame).address();
        self.continuation = Code::RESTORE;
        let goal = self.heap.named("$wake", &[woken]);
        Some(self.call(goal))
    }

    /// Takes back what [`watch_over`](Self::watch_over) has saved, and gives the address.
    pub(super) fn restore(&mut self) -> usize {
        let slots = &self.heap.args(Cell::structure(self.frame))[SLOTS - 1..];
        let (address, level) = (slots[0].address(), slots[1].address());
        for pair in slots[2..].chunks_exact(2) {
            self.registers[pair[0].address()] = pair[1];
        }
        self.level = level;
        self.deallocate();
        address
    }

    /// The registers that are read before they are set, up to the next call. Others may dangle.
    fn live_registers(&self, code: &Code, from: usize) -> SmallVec<[u32; 16]> {
        let (mut live, mut set) = (SmallVec::new(), SmallVec::<[u32; 16]>::new());
        for instruction in &code.instructions[from..] {
            let (read, operands, written): (_, &[Operand], _) = match instruction {
                Instruction::Get(register, operand) => {
                    (*register..register + 1, std::slice::from_ref(operand), None)
                }
                Instruction::GetPair(register, _, args) => (*register..register + 1, args, None),
                Instruction::GetStructure(register, _, args) => {
                    (*register..register + 1, args, None)
                }
                Instruction::Put(register, operand) | Instruction::Evaluate(register, operand) => {
                    (0..0, std::slice::from_ref(operand), Some(*register))
                }
                Instruction::PutStructure(register, _, args) => (0..0, args, Some(*register)),
                Instruction::Apply(register, _, _, args) => (0..0, args, Some(*register)),
                Instruction::Builtin(_, _, args) => (0..0, args, None),
                Instruction::Compare(_, args) => (0..0, args, None),
                Instruction::Level(operand) | Instruction::Cut(operand) => {
                    (0..0, std::slice::from_ref(operand), None)
                }
                Instruction::Call(number) | Instruction::Execute(number) => (
                    0..self.procedures.all[*number as usize].functor.arity() as u32,
                    &[],
                    None,
                ),
                Instruction::Allocate(_) | Instruction::Deallocate => continue,
                Instruction::Proceed
                | Instruction::Fail
                | Instruction::Restore
                | Instruction::Succeed => break,
            };
            live.extend(read.filter(|register| !set.contains(register)));
            for operand in operands {
                match *operand {
                    Operand::Register(register) if !set.contains(&register) => live.push(register),
                    Operand::NewRegister(register) => set.push(register),
                    _ => {}
                }
            }
            set.extend(written);
            if matches!(instruction, Instruction::Call(_) | Instruction::Execute(_)) {
                break;
            }
        }
        live
    }

    /// The procedure, or the debugger's wrapper with the goal in the first register.
    #[inline(always)]
    pub(super) fn or_debugger(&mut self, procedure: u32, is_from_program: bool) -> u32 {
        if !self.watch.is_set || !self.is_shown(procedure, is_from_program) {
            return procedure;
        }
        let functor = self.procedures.all[procedure as usize].functor;
        self.registers[0] = self
            .heap
            .compound(functor.name(), &self.registers[..functor.arity()]);
        let wrapper = Functor::new(self.heap.atoms.intern("$traced"), 1);
        self.procedures.entry(wrapper, Origin::Library)
    }

    fn is_shown(&mut self, procedure: u32, is_from_program: bool) -> bool {
        let (functor, origin) = {
            let entry = &self.procedures.all[procedure as usize];
            (entry.functor, entry.origin)
        };
        let name = self.heap.atoms.name(functor.name());
        let is_shown = self.watch.spied.contains(&functor)
            || self.watch.is_tracing
                && match name {
                    "call" | "notrace" | "nodebug" => false,
                    "do" | "?" | "suppose" => true,
                    _ if name.starts_with('$') => false,
                    _ => is_from_program || origin == Origin::Program && !THEORY.contains(&name),
                };
        // The library's own calls of its predicates have other entries.
        is_shown && self.procedures.entry(functor, Origin::Program) == procedure
    }

    /// Shows `[Port, Depth, Goal]`.
    pub(super) fn show_port(&mut self, [port, depth, goal]: [Cell; 3]) {
        if self.watch.is_debugging() {
            let [port, depth] = [port, depth].map(|term| self.show(term, Style::Plain));
            let line = format!(
                "{port:>9}: ({depth}) {:.400}",
                self.show(goal, Style::Quoted)
            );
            (self.workspace.messages)(Message::Trace(&line));
        }
    }

    /// A call of an unknown predicate, which fails unless this raises an error.
    pub(super) fn unknown(&mut self, functor: Functor) -> Result<(), Fault> {
        let fault = Fault::UnknownProcedure(functor);
        match self.watch.unknown {
            Unknown::Error => return Err(fault),
            Unknown::Warning => {
                let text = self.describe(fault);
                self.warn(&text);
            }
            Unknown::Fail => {}
        }
        Ok(())
    }
}
