//! The machine's state: queries, choice points and exceptions.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::call::{Access, Retry};
use super::code::{Chain, Code, Place};
use super::fault::describe;
use super::procedures::Procedures;
use super::watch::Watch;
use super::workspace::Workspace;
use super::{Definition, Fault};
use crate::store::{Atom, Cell, Functor, Heap, Stored};
use crate::syntax::{Operators, Style, write};

/// The heap's first cells, which are roots for the collector and are restored on backtracking.
#[derive(Clone, Copy)]
pub(crate) enum Global {
    /// The list of the query's variables.
    Query,
    /// The goal that the embedding program is asked to answer.
    Request,
    /// The pairs of `b_setval/2`.
    Variables,
    /// Which imagined state of knowledge is the current one, if any.
    Supposition,
    /// The attributed variables that have been bound, and whose goals have yet to run.
    Woken,
}

pub(super) const GLOBALS: usize = 5;

/// The cells of a frame after its functor: the caller's frame, the return address, the slots.
pub(super) const PARENT: usize = 1;
pub(super) const RETURN: usize = 2;
pub(super) const SLOTS: usize = 3;

/// Why the machine has stopped.
pub(crate) enum Pause {
    Solution,
    Failure,
    /// The goal in [`Global::Request`] waits for its answers.
    Request,
    /// A primitive waits for [`Machine::resume`]. Its arguments are in the registers.
    Primitive(u32),
    /// An exception, in words.
    Uncaught(String),
    Halted(i32),
    Interrupted,
}

/// The address to go on at, or the reason to stop.
pub(super) type Flow = ControlFlow<Pause, usize>;

/// What a choice point does when it is backtracked into.
#[derive(Clone)]
pub(super) enum Alternative {
    Clauses(Chain),
    /// The newest of [`Machine::retries`].
    Retry,
    /// Nothing, but exceptions stop here.
    Catch,
    /// It has the debugger show a port, and fails on.
    Port,
    /// Nothing: a soft cut has removed it.
    Removed,
}

pub(super) struct ChoicePoint {
    pub(super) alternative: Alternative,
    pub(super) heap_top: usize,
    pub(super) trail_top: usize,
    /// Where its argument registers begin in [`Machine::saved`].
    pub(super) saved: usize,
    pub(super) frame: usize,
    pub(super) continuation: usize,
}

pub(crate) struct Machine {
    pub(crate) heap: Heap,
    pub(crate) operators: Operators,
    pub(crate) workspace: Workspace,
    pub(crate) interrupt: Arc<AtomicBool>,
    pub(crate) memory_limit: usize,
    /// The size of clauses, collected answers and whatever else lies off the heap.
    pub(crate) stored_bytes: usize,
    pub(super) watch: Watch,
    pub(super) code: Arc<Code>,
    pub(super) procedures: Procedures,
    pub(super) registers: Vec<Cell>,
    pub(super) frame: usize,
    /// Where the current clause returns to.
    pub(super) continuation: usize,
    /// How many choice points there were when the current predicate was called.
    pub(super) level: usize,
    pub(super) choices: Vec<ChoicePoint>,
    pub(super) saved: Vec<Cell>,
    /// The state of the choice points among dynamic clauses, each with its position in `choices`.
    pub(super) retries: Vec<(usize, Retry)>,
    /// So many choice points are older than the last action, and must not be taken.
    pub(super) sealed: usize,
    /// The kind of that action, and the action.
    last_action: Option<(&'static str, Stored)>,
    /// The size of the heap at which it is collected next.
    pub(super) collect_at: usize,
    /// The program's code lies from here on, after the library's.
    pub(super) program_start: usize,
    /// The address in the program that has run last, which is where errors are reported.
    pub(super) site: usize,
    /// The built-in predicate that has raised the pending fault.
    pub(super) raiser: Option<Functor>,
}

impl Machine {
    pub(crate) fn new() -> Machine {
        const MAX_CALL_ARITY: usize = 10;
        let mut heap = Heap::default();
        let operators = Operators::standard(&mut heap.atoms);
        let mut machine = Machine {
            heap,
            operators,
            workspace: Workspace::default(),
            interrupt: Arc::default(),
            memory_limit: 1 << 30,
            stored_bytes: 0,
            watch: Watch::default(),
            code: Arc::new(Code::new()),
            procedures: Procedures::default(),
            registers: vec![Cell::NIL; MAX_CALL_ARITY],
            frame: 0,
            continuation: Code::SUCCEED,
            level: 0,
            choices: Vec::new(),
            saved: Vec::new(),
            retries: Vec::new(),
            sealed: 0,
            last_action: None,
            collect_at: 0,
            program_start: usize::MAX,
            site: 0,
            raiser: None,
        };
        (1..=MAX_CALL_ARITY).for_each(|arity| machine.define("call", arity, Definition::Call));
        machine.define("clause", 2, Definition::Inspect(Access::Read));
        machine.define("$retract", 2, Definition::Inspect(Access::Retract));
        machine.define("$step_into", 1, Definition::StepInto);
        machine.reset();
        machine
    }

    /// Ends any query, and empties the heap.
    pub(crate) fn reset(&mut self) {
        self.cut(0);
        self.heap.undo(0, 0);
        self.watch.has_attributes = false;
        self.workspace.tables.abandon(0);
        self.heap.cells.resize(GLOBALS, Cell::NIL);
        self.frame = self
            .heap
            .compound(Atom::FRAME, &[Cell::NIL, Cell::index(Code::SUCCEED)])
            .address();
        (self.continuation, self.site, self.last_action) = (Code::SUCCEED, 0, None);
        self.stored_bytes -= self.workspace.unwind(0, 0);
        self.plan_collection();
    }

    pub(crate) fn global(&self, global: Global) -> Cell {
        self.heap.resolve(self.heap.cells[global as usize])
    }

    pub(crate) fn set_global(&mut self, global: Global, value: Cell) {
        self.heap.assign(global as usize, value);
    }

    pub(crate) fn show(&self, term: Cell, style: Style) -> String {
        write(&self.heap, &self.operators, term, style)
    }

    /// Runs a goal: a query that was built since the last reset, or the answers to a request.
    pub(crate) fn run(&mut self, goal: Cell) -> Pause {
        self.link();
        let start = self.call(goal);
        self.drive(start)
    }

    /// The resolved arguments of the primitive that waits.
    pub(crate) fn arguments(&self, arity: usize) -> smallvec::SmallVec<[Cell; 4]> {
        self.registers[..arity]
            .iter()
            .map(|&arg| self.heap.resolve(arg))
            .collect()
    }

    /// Goes on after a primitive.
    pub(crate) fn resume(&mut self, success: Result<bool, Fault>) -> Pause {
        let next = |holds| Continue(if holds { self.continuation } else { Code::FAIL });
        self.drive(success.map(next))
    }

    /// Looks for another solution.
    pub(crate) fn redo(&mut self) -> Pause {
        self.drive(Ok(Continue(Code::FAIL)))
    }

    fn drive(&mut self, mut next: Result<Flow, Fault>) -> Pause {
        loop {
            next = match next {
                Ok(Continue(address)) if self.watch.is_on() => self.execute::<true>(address),
                Ok(Continue(address)) => self.execute::<false>(address),
                Ok(Break(pause)) => return pause,
                Err(Fault::Halt(status)) => return Pause::Halted(status),
                Err(Fault::Interrupted) => return Pause::Interrupted,
                Err(fault) => self.throw(fault),
            };
        }
    }

    /// Makes a choice point that keeps the first registers.
    #[inline(always)]
    pub(super) fn push_choice(&mut self, alternative: Alternative, arity: usize) {
        if self.choices.len() == self.choices.capacity() {
            self.collect_at = 0; // Choice points may fill the memory without touching the heap.
        }
        self.heap.boundary = self.heap.cells.len();
        self.choices.push(ChoicePoint {
            alternative,
            heap_top: self.heap.boundary,
            trail_top: self.heap.trail.len(),
            saved: self.saved.len(),
            frame: self.frame,
            continuation: self.continuation,
        });
        for &register in &self.registers[..arity] {
            self.saved.push(register);
        }
    }

    /// Removes all choice points but the first `level`.
    #[inline(always)]
    pub(crate) fn cut(&mut self, level: usize) {
        let Some(first) = self.choices.get(level) else {
            return;
        };
        self.saved.truncate(first.saved);
        self.choices.truncate(level);
        self.heap.boundary = self.choices.last().map_or(0, |choice| choice.heap_top);
        self.sealed = self.sealed.min(level);
        while self
            .retries
            .pop_if(|(choice, _)| *choice >= level)
            .is_some()
        {}
    }

    pub(crate) fn choice_count(&self) -> usize {
        self.choices.len()
    }

    /// Whether backtracking could find another solution.
    pub(crate) fn has_alternatives(&self) -> bool {
        self.choices[self.sealed..].iter().any(|choice| {
            matches!(
                choice.alternative,
                Alternative::Clauses(_) | Alternative::Retry
            )
        })
    }

    /// Removes one choice point among the clauses of a predicate, and leaves the newer ones.
    pub(crate) fn soft_cut(&mut self, level: usize) {
        if level + 1 == self.choices.len() {
            self.cut(level);
        } else if let Some(ChoicePoint {
            alternative: alternative @ Alternative::Clauses(_),
            ..
        }) = self.choices.get_mut(level)
        {
            *alternative = Alternative::Removed;
        }
    }

    /// Notes that something was done that backtracking cannot undo.
    pub(crate) fn seal(&mut self, kind: &'static str, action: Cell) {
        self.sealed = self.choices.len();
        self.last_action = Some((kind, self.heap.store(action)));
    }

    /// The error for failing back over the last action.
    pub(super) fn irreversible(&mut self) -> Fault {
        let Some((kind, action)) = &self.last_action else {
            return Fault::Instantiation;
        };
        Fault::Permission("backtrack_over", kind, self.heap.load(action))
    }

    /// Begins the goal of `catch/3`, whose frame is the current one.
    pub(crate) fn enter_catch(&mut self, catcher: Cell, recovery: Cell) {
        self.push_choice(Alternative::Catch, 0);
        let (bags, captures) = self.workspace.depth();
        self.saved
            .extend([catcher, recovery, Cell::index(bags), Cell::index(captures)]);
    }

    pub(crate) fn leave_catch(&mut self) {
        if self.choices.last().is_some_and(|top| {
            matches!(top.alternative, Alternative::Catch) && top.frame == self.frame
        }) {
            self.cut(self.choices.len() - 1);
        }
    }

    #[inline(always)]
    pub(super) fn deallocate(&mut self) {
        self.continuation = self.heap.cells[self.frame + RETURN].address();
        self.frame = self.heap.cells[self.frame + PARENT].address();
    }

    /// Unwinds to the newest `catch/3` that is running and matches, and calls its recovery goal.
    fn throw(&mut self, fault: Fault) -> Result<Flow, Fault> {
        let ball = fault.into_ball(&mut self.heap, self.raiser.take());
        let ball = self.heap.store(ball);
        while let Some(level) = self.running_catch() {
            let choice = &self.choices[level];
            self.heap.undo(choice.trail_top, choice.heap_top);
            let [catcher, recovery, bags, captures] =
                std::array::from_fn(|index| self.saved[choice.saved + index]);
            self.cut(level);
            self.deallocate();
            self.stored_bytes -= self.workspace.unwind(bags.address(), captures.address());
            let instance = self.heap.load(&ball);
            self.trail_all();
            if self.heap.unify(catcher, instance) {
                self.plan_collection();
                return self.call(recovery);
            }
        }
        let ball = self.heap.load(&ball);
        Ok(Break(Pause::Uncaught(self.describe(Fault::Ball(ball)))))
    }

    /// The program's clause that has run last.
    pub(crate) fn place(&self) -> Option<&Place> {
        self.code.place(self.site)
    }

    /// Leaves frames up to that of a `catch/3` whose goal has not exited, and gives its choice point.
    fn running_catch(&mut self) -> Option<usize> {
        for (level, choice) in self.choices.iter().enumerate().rev() {
            if matches!(choice.alternative, Alternative::Catch) {
                // A frame lies above its parent.
                while self.frame > choice.frame {
                    self.frame = self.heap.cells[self.frame + PARENT].address();
                }
                if self.frame == choice.frame {
                    return Some(level);
                }
            }
        }
        None
    }

    /// Tells the user of something at the present place, unless that has been said.
    pub(crate) fn warn(&mut self, text: &str) {
        const MOST: usize = 100;
        let place = self
            .place()
            .map(|place| format!("{}:{}: ", place.file, place.line));
        let warning = place.unwrap_or_default() + text;
        if self.workspace.warnings.len() < MOST && self.workspace.warnings.insert(warning.clone()) {
            (self.workspace.messages)(super::Message::Warning(&warning));
        }
    }

    /// A fault in words.
    pub(crate) fn describe(&mut self, fault: Fault) -> String {
        let ball = fault.into_ball(&mut self.heap, None);
        describe(&self.heap, &self.operators, ball)
    }
}
