//! Entering predicates, and coming back for their other clauses.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::atomic::Ordering;

use smallvec::SmallVec;

use super::code::{Builtin, Code};
use super::database::{Cursor, Keys};
use super::machine::{Alternative, Flow};
use super::{Definition, Fault, Global, Machine, Origin, Pause};
use crate::store::{Atom, Cell, Functor};

/// What is done with a stored clause whose head matches.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Run,
    Read,
    Retract,
}

/// The stored clauses that a goal has yet to try. Its head and body are in the first two registers.
pub(super) struct Retry {
    procedure: u32,
    access: Access,
    cursor: Cursor,
}

/// What is left to do after one stage of a call.
enum Stage {
    Jump(usize),
    Goal(Cell),
    Pause(Pause),
}

impl Machine {
    /// Enters a compiled predicate, and gives the address of its first clause that may match.
    #[inline(always)]
    pub(super) fn select(&mut self, code: &Code, index: u32, arity: usize) -> usize {
        let index = &code.indexes[index as usize];
        let first = if arity == 0 {
            Cell::NIL
        } else {
            self.heap.resolve(self.registers[0])
        };
        let mut chain = if first.is_structure() {
            index.select(self.heap.functor(first).cell())
        } else if first.is_reference() {
            index.all.clone()
        } else {
            index.select(first)
        };
        self.level = self.choices.len();
        let Some(position) = chain.next() else {
            return Code::FAIL;
        };
        if !chain.is_empty() {
            self.push_choice(Alternative::Clauses(chain), arity);
        }
        code.alternatives[position as usize] as usize
    }

    /// What every call does first. Only the argument registers are live.
    #[inline(always)]
    pub(super) fn poll(&mut self, arity: usize) -> Result<(), Fault> {
        if self.heap.cells.len() >= self.collect_at {
            self.collect(arity)?;
        }
        if self.interrupt.load(Ordering::Relaxed) {
            Err(Fault::Interrupted)
        } else {
            Ok(())
        }
    }

    pub(super) fn call(&mut self, goal: Cell) -> Result<Flow, Fault> {
        self.finish(Stage::Goal(goal))
    }

    /// Enters any predicate, whose arguments are in the registers.
    pub(super) fn enter(&mut self, procedure: u32, is_from_program: bool) -> Result<Flow, Fault> {
        let procedure = self.or_debugger(procedure, is_from_program);
        let stage = self.dispatch(procedure)?;
        self.finish(stage)
    }

    fn finish(&mut self, mut stage: Stage) -> Result<Flow, Fault> {
        loop {
            stage = match stage {
                Stage::Jump(address) => return Ok(Continue(address)),
                Stage::Pause(pause) => return Ok(Break(pause)),
                Stage::Goal(goal) => {
                    let procedure = self.spread(goal, &[])?;
                    let procedure = self.or_debugger(procedure, false);
                    self.dispatch(procedure)?
                }
            };
        }
    }

    /// Puts a goal's arguments and some more into the registers, and finds its predicate.
    fn spread(&mut self, goal: Cell, more: &[Cell]) -> Result<u32, Fault> {
        let goal = self.heap.resolve(goal);
        let name = self
            .heap
            .callable(goal)
            .ok_or(Fault::expected("callable", goal))?
            .name();
        let args = self.heap.args(goal);
        let arity = args.len() + more.len();
        self.registers
            .resize(self.registers.len().max(arity), Cell::NIL);
        self.registers
            .iter_mut()
            .zip(args.iter().chain(more))
            .for_each(|(register, &arg)| *register = arg);
        self.poll(arity)?;
        Ok(self
            .procedures
            .entry(Functor::new(name, arity), Origin::Program))
    }

    fn dispatch(&mut self, mut procedure: u32) -> Result<Stage, Fault> {
        loop {
            let entry = &self.procedures.all[procedure as usize];
            let (functor, arity) = (entry.functor, entry.functor.arity());
            return match entry.definition {
                Definition::Call => {
                    let more = SmallVec::<[Cell; 8]>::from_slice(&self.registers[1..arity]);
                    procedure = self.spread(self.registers[0], &more)?;
                    procedure = self.or_debugger(procedure, false);
                    continue;
                }
                Definition::StepInto => {
                    procedure = self.spread(self.registers[0], &[])?;
                    continue;
                }
                Definition::Static(index) => {
                    Ok(Stage::Jump(self.select(&self.code.clone(), index, arity)))
                }
                Definition::Builtin(builtin) => {
                    let args: SmallVec<[Cell; 8]> = self.registers[..arity]
                        .iter()
                        .map(|&arg| self.heap.resolve(arg))
                        .collect();
                    Ok(Stage::Jump(if self.builtin(builtin, functor, &args)? {
                        self.continuation
                    } else {
                        Code::FAIL
                    }))
                }
                Definition::Dynamic => {
                    self.registers[0] =
                        self.heap.compound(functor.name(), &self.registers[..arity]);
                    self.registers[1] = Cell::NIL;
                    Ok(self.open(procedure, Access::Run))
                }
                Definition::Inspect(access) => {
                    let procedure = self.inspected(access)?;
                    Ok(self.open(procedure, access))
                }
                Definition::Host => {
                    let goal = self.heap.compound(functor.name(), &self.registers[..arity]);
                    self.set_global(Global::Request, goal);
                    Ok(Stage::Pause(Pause::Request))
                }
                Definition::Primitive(number) => Ok(Stage::Pause(Pause::Primitive(number))),
                Definition::Undefined => self.unknown(functor).map(|()| Stage::Jump(Code::FAIL)),
            };
        }
    }

    #[inline]
    pub(super) fn builtin(
        &mut self,
        builtin: Builtin,
        functor: Functor,
        args: &[Cell],
    ) -> Result<bool, Fault> {
        builtin(self, args).inspect_err(|_| self.raiser = Some(functor))
    }

    /// The predicate whose head is in the first register, if its clauses may be accessed so.
    fn inspected(&mut self, access: Access) -> Result<u32, Fault> {
        let head = self.heap.resolve(self.registers[0]);
        let functor = self
            .heap
            .callable(head)
            .ok_or(Fault::expected("callable", head))?;
        let body = self.heap.resolve(self.registers[1]);
        if !body.is_reference() && self.heap.callable(body).is_none() {
            return Err(Fault::Type("callable", body));
        }
        let procedure = self.procedures.entry(functor, Origin::Program);
        match self.procedures.all[procedure as usize].definition {
            Definition::Dynamic | Definition::Undefined => Ok(procedure),
            _ if access == Access::Read && self.is_defined_by_program(functor) => Ok(procedure),
            // A program may use a library's name for facts of its own, of which it has none yet.
            _ if access == Access::Retract
                && self.procedures.all[procedure as usize].origin == Origin::Library =>
            {
                Ok(procedure)
            }
            _ if access == Access::Retract => Err(Fault::Permission(
                "modify",
                "static_procedure",
                self.heap.indicator(functor),
            )),
            _ => Err(Fault::Permission(
                "access",
                "private_procedure",
                self.heap.indicator(functor),
            )),
        }
    }

    fn open(&mut self, procedure: u32, access: Access) -> Stage {
        let clauses = &mut self.procedures.all[procedure as usize].clauses;
        self.stored_bytes -= clauses.sweep();
        match clauses.open(Keys::of(&self.heap, self.registers[0])) {
            Some(cursor) => self.try_stored(Retry {
                procedure,
                access,
                cursor,
            }),
            None => Stage::Jump(Code::FAIL),
        }
    }

    fn try_stored(
        &mut self,
        Retry {
            procedure,
            access,
            cursor,
        }: Retry,
    ) -> Stage {
        let rank = cursor.rank;
        self.level = self.choices.len();
        if let Some(cursor) = self.procedures.all[procedure as usize]
            .clauses
            .advance(cursor)
        {
            self.retries.push((
                self.level,
                Retry {
                    procedure,
                    access,
                    cursor,
                },
            ));
            self.push_choice(Alternative::Retry, 2);
        }
        let clauses = &mut self.procedures.all[procedure as usize].clauses;
        let Some(clause) = clauses.get(rank) else {
            return Stage::Jump(Code::FAIL);
        };
        let (instance, site) = (self.heap.load(&clause.term), clause.site);
        self.trail_all();
        let [head, body] = self
            .heap
            .args_of(instance, Atom::NECK)
            .unwrap_or([instance, Cell::TRUE]);
        if !self.heap.unify(head, self.registers[0])
            || access != Access::Run && !self.heap.unify(body, self.registers[1])
            || self.watch.is_on() && !self.note_bindings()
        {
            return Stage::Jump(Code::FAIL);
        }
        match access {
            Access::Run if body != Cell::TRUE => {
                self.site = site.unwrap_or(self.site);
                return Stage::Goal(
                    self.heap
                        .named("$interpret", &[body, Cell::index(self.level)]),
                );
            }
            Access::Retract => {
                self.stored_bytes -= self.procedures.all[procedure as usize].clauses.remove(rank)
            }
            _ => {}
        }
        Stage::Jump(self.continuation)
    }

    /// Returns to the newest choice point, and takes its next alternative.
    #[inline(always)]
    pub(super) fn backtrack(&mut self, code: &Code) -> Result<Flow, Fault> {
        let is_sealed = self.choices.len() <= self.sealed;
        let Some(level) = self.choices.len().checked_sub(1) else {
            return Ok(Break(Pause::Failure));
        };
        let choice = &mut self.choices[level];
        self.heap.undo(choice.trail_top, choice.heap_top);
        (self.frame, self.continuation, self.level) = (choice.frame, choice.continuation, level);
        for (register, &saved) in self.registers.iter_mut().zip(&self.saved[choice.saved..]) {
            *register = saved;
        }
        match &mut choice.alternative {
            Alternative::Clauses(chain) if !is_sealed => {
                let address = code.alternatives[chain.start as usize];
                chain.start += 1;
                if chain.start == chain.end {
                    self.cut(level);
                }
                Ok(Continue(address as usize))
            }
            _ => self.backtrack_otherwise(level, is_sealed),
        }
    }

    #[inline(never)]
    fn backtrack_otherwise(&mut self, level: usize, is_sealed: bool) -> Result<Flow, Fault> {
        let retry = self.retries.pop_if(|(choice, _)| *choice == level);
        let is_empty = matches!(
            self.choices[level].alternative,
            Alternative::Catch | Alternative::Removed | Alternative::Port
        );
        if matches!(self.choices[level].alternative, Alternative::Port) {
            self.show_port([self.registers[0], self.registers[1], self.registers[2]]);
        }
        if is_sealed && !is_empty {
            self.choices[level].alternative = Alternative::Removed;
            return Err(self.irreversible());
        }
        self.cut(level);
        let stage = retry.map_or(Stage::Jump(Code::FAIL), |(_, retry)| self.try_stored(retry));
        self.finish(stage)
    }
}
