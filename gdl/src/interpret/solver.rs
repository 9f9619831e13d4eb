//! One thread's goals, tables and limits.

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::code::Code;
use super::fluents::Fluents;
use super::goal::{Goal, Mode};
use super::program::{Answerer, Definitions};
use super::table::AnswerTable;
use super::tabling::Recursion;
use super::terms::{TermId, Terms};
use crate::check::Level;

/// The bytes of new terms and answers that one question may take.
const MAX_QUESTION_BYTES: usize = 256 << 20;
/// How often the limits are looked at, in steps with several answers.
const CHECK_INTERVAL: u32 = 1 << 14;
/// How many such intervals one question may take: some seconds of work.
const MAX_INTERVALS: u32 = 1 << 15;

/// Why a question got no trustworthy answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SolverFault {
    /// A ground atom depends on its own negation. The work goes on, and it counts as false at first.
    Unstratified,
    /// A term or the depth of the calls outgrew its limit.
    Growth,
    Memory,
    Work,
    Deadline,
}

/// A goal with its code and its answers.
pub(super) struct Procedure {
    pub goal: Goal,
    pub level: Level,
    /// The table is good while this is the solver's epoch for the level.
    pub epoch: u64,
    pub table: AnswerTable,
    pub code: Option<Arc<Code>>,
}

pub(super) struct Solver {
    pub program: Arc<Definitions>,
    pub terms: Terms,
    pub fluents: Fluents,
    /// Each role's move, or nothing.
    pub moves: Vec<TermId>,
    pub procedures: Vec<Procedure>,
    numbers: FxHashMap<Goal, usize>,
    /// One for each level.
    pub epochs: [u64; 3],
    /// The frames of all active calls.
    pub registers: Vec<TermId>,
    /// The answers that the active calls have found.
    pub found: Vec<TermId>,
    pub recursion: Recursion,
    pub limits: SolverLimits,
}

#[derive(Default)]
pub(super) struct SolverLimits {
    pub deadline: Option<Instant>,
    pub fault: Option<SolverFault>,
    /// Once set, every step gives up, and the tables are worthless.
    pub halted: bool,
    /// Steps until the next look at the limits.
    pub fuel: u32,
    intervals: u32,
    /// The bytes of tables made for this question, and of those made for good.
    pub question_bytes: usize,
    pub lasting_bytes: usize,
    term_bytes: usize,
    /// An address near the start of the stack, and how far from it the stack may grow.
    pub stack: (usize, usize),
}

impl Solver {
    pub fn new(program: Arc<Definitions>) -> Solver {
        Solver {
            terms: program.terms.clone(),
            program,
            fluents: Fluents::default(),
            moves: Vec::new(),
            procedures: Vec::new(),
            numbers: FxHashMap::default(),
            epochs: [0; 3],
            registers: Vec::new(),
            found: Vec::new(),
            recursion: Recursion::default(),
            limits: SolverLimits::default(),
        }
    }

    /// The number of the index or procedure that answers a goal.
    pub fn target(&mut self, goal: Goal) -> usize {
        let (inputs, outputs) = (goal.count(Mode::Input), goal.count(Mode::Output));
        let (level, table) = match (goal.source, self.numbers.get(&goal)) {
            (_, Some(&number)) => return number,
            (Answerer::True, _) => return self.fluents.index(goal, &self.terms),
            (Answerer::Does, _) => unreachable!("moves are matched directly"),
            (Answerer::Rules(relation), _) => (
                self.program.rules.relations().all[relation].level,
                AnswerTable::new(inputs, outputs),
            ),
            (Answerer::Facts(relation), _) => {
                let facts = self.program.definitions[relation].facts.iter();
                (
                    Level::Static,
                    AnswerTable::of(
                        inputs,
                        outputs,
                        facts
                            .filter_map(|fact| goal.split(fact, &self.terms))
                            .collect(),
                    ),
                )
            }
        };
        self.limits.lasting_bytes += size_of::<Procedure>() * 4 + size_of_val(&table.answers[..]);
        self.numbers.insert(goal.clone(), self.procedures.len());
        self.procedures.push(Procedure {
            goal,
            level,
            epoch: self.epochs[level as usize],
            table,
            code: None,
        });
        self.procedures.len() - 1
    }

    /// Forgets the answers that depend on this level.
    pub fn forget(&mut self, level: Level) {
        self.epochs[level as usize..]
            .iter_mut()
            .for_each(|epoch| *epoch += 1);
    }

    /// How many answers a procedure without inputs has, and those end to end. None after a halt.
    pub fn ask(&mut self, procedure: usize) -> (usize, &[TermId]) {
        self.limits.stack = (super::run::stack_address(), super::run::CALLERS_STACK);
        self.limits.term_bytes = self.terms.bytes();
        (self.limits.intervals, self.limits.question_bytes) = (0, 0);
        self.recursion.restart();
        let entry = self.lookup(procedure, &[], 0);
        if self.limits.halted {
            return (0, &[]);
        }
        (
            entry.count as usize,
            self.procedures[procedure].table.rows(entry),
        )
    }

    /// The bytes that have piled up since the solver was made.
    pub fn bytes(&self) -> usize {
        self.limits.lasting_bytes + self.terms.bytes() - self.program.terms.bytes()
    }

    #[cold]
    pub fn halt(&mut self, fault: SolverFault) {
        if !self.limits.halted {
            self.limits.fault = Some(fault);
        }
        (self.limits.halted, self.limits.fuel) = (true, 0);
    }

    /// Whether the work may go on.
    #[cold]
    pub fn refuel(&mut self) -> bool {
        let limits = &mut self.limits;
        (limits.fuel, limits.intervals) = (CHECK_INTERVAL, limits.intervals.saturating_add(1));
        let bytes = limits.question_bytes + self.terms.bytes() - limits.term_bytes
            + size_of_val(&self.found[..]);
        if limits.halted || limits.intervals > MAX_INTERVALS {
            self.halt(SolverFault::Work);
        } else if bytes > MAX_QUESTION_BYTES {
            self.halt(SolverFault::Memory);
        } else if limits
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
        {
            self.halt(SolverFault::Deadline);
        }
        !self.limits.halted
    }
}
