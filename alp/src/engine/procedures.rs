//! The table of predicates, and how clauses enter it.
//!
//! The library and the program each have their own names. A program's entry starts as a copy of
//! the library's, so that a program can define its own `append/3` without changing the library.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::call::Access;
use super::code::{Builtin, Index, Instruction, Place};
use super::compile::{CallTarget, compile, is_inline};
use super::database::{Clauses, Keys};
use super::flatten::Draft;
use super::{Fault, Machine};
use crate::store::{Atom, Cell, Functor};

#[derive(Clone, Copy)]
pub(crate) enum Definition {
    Undefined,
    /// Compiled clauses, by the number of their index.
    Static(u32),
    Dynamic,
    Builtin(Builtin),
    /// `call/N`.
    Call,
    /// `call/1` of a goal whose ports the debugger is showing already.
    StepInto,
    /// `clause/2` and `retract/1`.
    Inspect(Access),
    /// The embedding program answers it.
    Host,
    /// The calculus answers it, by this number, from a state of knowledge.
    Primitive(u32),
}

/// Who defined a predicate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    /// A program may not redefine it.
    System,
    /// A program's definition takes its place.
    Library,
    Program,
}

pub(super) struct Procedure {
    pub(super) functor: Functor,
    pub(super) definition: Definition,
    pub(super) origin: Origin,
    pub(super) clauses: Box<Clauses>,
    /// The key and the address of each compiled clause.
    compiled: Vec<(Option<Cell>, u32)>,
}

#[derive(Default)]
pub(super) struct Procedures {
    pub(super) all: Vec<Procedure>,
    library: FxHashMap<Functor, u32>,
    program: FxHashMap<Functor, u32>,
    /// Those whose index lacks their newest clauses.
    stale: Vec<u32>,
    branch_count: usize,
}

impl Procedures {
    /// The entry that a name has for a clause of this origin.
    pub(super) fn entry(&mut self, functor: Functor, origin: Origin) -> u32 {
        let names = if origin == Origin::Program {
            &self.program
        } else {
            &self.library
        };
        if let Some(&number) = names.get(&functor) {
            return number;
        }
        let (number, origin) = match self
            .library
            .get(&functor)
            .map(|&number| (number, &self.all[number as usize]))
        {
            // What the library leaves undefined, it expects from the program.
            Some((
                number,
                Procedure {
                    definition: Definition::Undefined,
                    ..
                },
            )) => (number, origin),
            inherited => {
                let (definition, owner) = inherited
                    .map_or((Definition::Undefined, Origin::Library), |(_, entry)| {
                        (entry.definition, entry.origin)
                    });
                self.all.push(Procedure {
                    functor,
                    definition,
                    origin: owner,
                    clauses: Box::default(),
                    compiled: Vec::new(),
                });
                (self.all.len() as u32 - 1, origin)
            }
        };
        if origin == Origin::Program {
            &mut self.program
        } else {
            &mut self.library
        }
        .insert(functor, number);
        number
    }

    /// The program's entry, taken over from the library if need be. The system's are refused.
    fn own(&mut self, functor: Functor) -> Option<u32> {
        let number = self.entry(functor, Origin::Program);
        let procedure = &mut self.all[number as usize];
        match procedure.origin {
            Origin::System => return None,
            Origin::Library => {
                (procedure.definition, procedure.origin) = (Definition::Undefined, Origin::Program)
            }
            Origin::Program => {}
        }
        Some(number)
    }
}

impl Machine {
    /// Defines a predicate that has no clauses, and that programs cannot redefine.
    pub(crate) fn define(&mut self, name: &str, arity: usize, definition: Definition) {
        let functor = Functor::new(self.heap.atoms.intern(name), arity);
        let number = self.procedures.entry(functor, Origin::System);
        let procedure = &mut self.procedures.all[number as usize];
        (procedure.definition, procedure.origin) = (definition, Origin::System);
    }

    /// The predicates that the program has defined.
    pub(crate) fn program_predicates(&self) -> impl Iterator<Item = Functor> {
        self.procedures
            .all
            .iter()
            .filter(|procedure| procedure.origin == Origin::Program)
            .map(|procedure| procedure.functor)
    }

    pub(crate) fn is_defined_by_program(&self, functor: Functor) -> bool {
        self.procedures
            .program
            .get(&functor)
            .is_some_and(|&number| self.procedures.all[number as usize].origin == Origin::Program)
    }

    /// The predicates that the program's compiled clauses call and nothing defines, with a place for each.
    pub(crate) fn undefined_calls(&self) -> Vec<(Functor, &Place)> {
        let mut found: Vec<(Functor, &Place)> = Vec::new();
        for (address, instruction) in self.code.instructions.iter().enumerate() {
            if let Instruction::Call(number) | Instruction::Execute(number) = *instruction
                && let Procedure {
                    functor,
                    definition: Definition::Undefined,
                    ..
                } = self.procedures.all[number as usize]
                && found.iter().all(|(known, _)| *known != functor)
            {
                found.extend(self.code.place(address).map(|place| (functor, place)));
            }
        }
        found
    }

    fn refusal(&mut self, functor: Functor) -> Fault {
        Fault::Permission("modify", "static_procedure", self.heap.indicator(functor))
    }

    /// Makes a predicate dynamic. Only a declaration may do so to one with compiled clauses.
    pub(crate) fn make_dynamic(&mut self, functor: Functor, declared: bool) -> Result<u32, Fault> {
        let number = self
            .procedures
            .own(functor)
            .ok_or_else(|| self.refusal(functor))?;
        let definition = &mut self.procedures.all[number as usize].definition;
        if matches!(definition, Definition::Static(_)) && !declared {
            return Err(self.refusal(functor));
        }
        *definition = Definition::Dynamic;
        Ok(number)
    }

    /// Checks that all goals of a body can be called, and says whether one of them is a variable.
    pub(crate) fn check_body(&self, body: Cell) -> Result<bool, Fault> {
        let (mut pending, mut has_variable): (smallvec::SmallVec<[Cell; 8]>, _) =
            (smallvec::smallvec![body], false);
        // A cyclic body has no end.
        for _ in 0..self.heap.cells.len() {
            let Some(goal) = pending.pop().map(|goal| self.heap.resolve(goal)) else {
                break;
            };
            match self
                .heap
                .callable(goal)
                .map(|functor| (functor.name(), functor.arity()))
            {
                Some((Atom::COMMA | Atom::OR | Atom::IF | Atom::SOFT_IF, 2)) => {
                    pending.extend_from_slice(self.heap.args(goal))
                }
                Some(_) => {}
                None if goal.is_reference() => has_variable = true,
                None => return Err(Fault::Type("callable", body)),
            }
        }
        Ok(has_variable)
    }

    /// What `predicate_property/2` builds on: `dynamic`, `static` or `built_in`.
    pub(crate) fn status(&mut self, functor: Functor) -> Option<&'static str> {
        let number = self.procedures.entry(functor, Origin::Program);
        let procedure = &self.procedures.all[number as usize];
        match (procedure.definition, procedure.origin) {
            (Definition::Undefined, _) => None,
            (Definition::Dynamic, _) => Some("dynamic"),
            (_, Origin::Program) => Some("static"),
            _ => Some("built_in"),
        }
    }

    /// Makes a dynamic predicate that has no clauses left unknown again.
    pub(crate) fn undefine(&mut self, functor: Functor) -> Result<(), Fault> {
        let number = self.make_dynamic(functor, false)?;
        let procedure = &mut self.procedures.all[number as usize];
        (procedure.definition, procedure.origin) = (Definition::Undefined, Origin::Library);
        Ok(())
    }

    /// The functor, head and body of a clause.
    pub(super) fn clause_parts(&self, clause: Cell) -> Result<(Functor, Cell, Cell), Fault> {
        let [head, body] = self
            .heap
            .args_of(clause, Atom::NECK)
            .unwrap_or([self.heap.resolve(clause), Cell::TRUE]);
        Ok((
            self.heap
                .callable(head)
                .ok_or(Fault::expected("callable", head))?,
            head,
            body,
        ))
    }

    /// `asserta/1` and `assertz/1`.
    pub(crate) fn assert(&mut self, clause: Cell, first: bool) -> Result<(), Fault> {
        let (functor, head, body) = self.clause_parts(clause)?;
        self.check_body(body)?;
        let number = self.make_dynamic(functor, false)?;
        self.keep_clause(number, head, body, None, first)
    }

    fn keep_clause(
        &mut self,
        number: u32,
        head: Cell,
        body: Cell,
        site: Option<usize>,
        first: bool,
    ) -> Result<(), Fault> {
        let clause = self.heap.compound(Atom::NECK, &[head, body]);
        let (term, keys) = (self.heap.store(clause), Keys::of(&self.heap, head));
        self.reserve(term.bytes())?;
        self.stored_bytes += self.procedures.all[number as usize]
            .clauses
            .add(term, keys, site, first);
        Ok(())
    }

    /// Adds a clause from a text. It takes effect with the next [`link`](Machine::link).
    pub(crate) fn add_clause(
        &mut self,
        clause: Cell,
        origin: Origin,
        file: &Arc<str>,
        line: usize,
    ) -> Result<(), Fault> {
        let (functor, head, body) = self.clause_parts(clause)?;
        if origin != Origin::Program {
            let number = self.procedures.entry(functor, origin);
            self.procedures.all[number as usize].origin = origin;
            return self.compile_clause(number, head, body, origin);
        }
        let number = self
            .procedures
            .own(functor)
            .ok_or_else(|| self.refusal(functor))?;
        let code = Arc::make_mut(&mut self.code);
        let site = code.instructions.len();
        code.places.push((
            site,
            Place {
                file: Arc::clone(file),
                line,
                predicate: functor,
            },
        ));
        self.program_start = self.program_start.min(site);
        match self.procedures.all[number as usize].definition {
            Definition::Dynamic => {
                code.instructions.push(Instruction::Fail);
                self.check_body(body)?;
            }
            _ => self.compile_clause(number, head, body, origin)?,
        }
        self.keep_clause(number, head, body, Some(site), false)
    }

    fn compile_clause(
        &mut self,
        number: u32,
        head: Cell,
        body: Cell,
        origin: Origin,
    ) -> Result<(), Fault> {
        let mut drafts = vec![Draft::new(&mut self.heap, head, body)];
        let (mut flat, mut branches) = (Vec::new(), Vec::new());
        while let Some(draft) = drafts.get(flat.len()) {
            flat.push(draft.flatten(
                &mut self.heap,
                &mut self.procedures.branch_count,
                &mut branches,
            )?);
            drafts.append(&mut branches);
        }
        for (position, (draft, goals)) in drafts.iter().zip(flat).enumerate() {
            let branch = self.heap.callable(draft.head).filter(|_| position > 0);
            let number = branch.map_or(number, |functor| self.procedures.entry(functor, origin));
            let goals: Vec<_> = goals
                .into_iter()
                .map(|goal| (goal, self.target(goal, origin)))
                .collect();
            self.emit(number, draft, &goals);
        }
        Ok(())
    }

    fn target(&mut self, goal: Cell, origin: Origin) -> CallTarget {
        let Some(functor) = self
            .heap
            .callable(goal)
            .filter(|&functor| !is_inline(&self.heap, functor))
        else {
            return CallTarget::Inline;
        };
        let number = self.procedures.entry(functor, origin);
        match self.procedures.all[number as usize].definition {
            Definition::Builtin(builtin) => CallTarget::Builtin(builtin),
            _ => CallTarget::Procedure(number),
        }
    }

    fn emit(&mut self, number: u32, draft: &Draft, goals: &[(Cell, CallTarget)]) {
        let code = Arc::make_mut(&mut self.code);
        let address = code.instructions.len() as u32;
        let registers = compile(
            &self.heap,
            draft.head,
            draft.level,
            goals,
            &mut code.instructions,
        );
        self.registers
            .resize(self.registers.len().max(registers), Cell::NIL);
        let key = self
            .heap
            .symbols(draft.head)
            .nth(1)
            .filter(|symbol| !symbol.is_reference());
        let procedure = &mut self.procedures.all[number as usize];
        if procedure.compiled.is_empty() {
            procedure.definition = Definition::Static(code.indexes.len() as u32);
            code.indexes.push(Index::default());
        }
        procedure.compiled.push((key, address));
        self.procedures.stale.push(number);
    }

    /// Indexes the clauses that were added since the last query.
    pub(super) fn link(&mut self) {
        let mut stale = std::mem::take(&mut self.procedures.stale);
        stale.sort_unstable();
        stale.dedup();
        for number in stale {
            let procedure = &self.procedures.all[number as usize];
            if let Definition::Static(index) = procedure.definition {
                let code = Arc::make_mut(&mut self.code);
                code.indexes[index as usize] = code.index(&procedure.compiled);
            }
        }
    }
}
