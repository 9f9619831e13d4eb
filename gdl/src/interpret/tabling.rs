//! Fills tables, to the least fixpoint where goals call each other in a cycle.
//!
//! A call that meets an open entry takes the answers that it has so far. As in Tarjan's algorithm
//! for strong components, the oldest call of a cycle leads it: it runs again until no entry of the
//! cycle gains an answer, and then all of them are complete.

use std::sync::Arc;

use super::code::{Code, Operand};
use super::compile::compile;
use super::program::Answerer;
use super::run::values;
use super::solver::Solver;
use super::table::{Completion, Subgoal, Tuples};
use crate::check::Level;

const NO_LINK: u32 = u32::MAX;
/// What a key costs beside its values: an entry and its slots.
const ENTRY_BYTES: usize = 48;

#[derive(Default)]
pub(super) struct Recursion {
    calls: u32,
    /// The oldest open call that the current one has relied on.
    link: u32,
    /// Calls that have returned and wait for their leader: a procedure and an entry.
    waiting: Vec<(usize, usize)>,
    /// How often an entry on a cycle has gained answers.
    gains: u64,
    distinct: Tuples,
}

impl Recursion {
    pub fn restart(&mut self) {
        (self.calls, self.link) = (0, NO_LINK);
    }
}

impl Solver {
    /// The entry of a procedure for these inputs, filled if need be.
    #[inline(always)]
    pub fn lookup(&mut self, number: usize, inputs: &[Operand], base: usize) -> Subgoal {
        let procedure = &mut self.procedures[number];
        if procedure.epoch != self.epochs[procedure.level as usize] {
            procedure.epoch = self.epochs[procedure.level as usize];
            procedure.table.clear();
        }
        let table = &mut procedure.table;
        let frame = &self.registers[base..];
        let found = table.keys.find_values(inputs, frame);
        let key = match found {
            Ok(key) if table.entries[key].status == Completion::Complete => {
                return table.entries[key];
            }
            Ok(key) => key,
            Err(_) if matches!(procedure.goal.source, Answerer::Facts(_)) => {
                return Subgoal::empty(Completion::Complete);
            }
            Err(slot) => {
                table.entries.push(Subgoal::empty(Completion::Partial));
                table.keys.insert(slot, values(inputs, frame))
            }
        };
        self.solve(number, key);
        *self.entry(number, key)
    }

    fn entry(&mut self, procedure: usize, key: usize) -> &mut Subgoal {
        &mut self.procedures[procedure].table.entries[key]
    }

    #[inline(never)]
    fn solve(&mut self, procedure: usize, key: usize) {
        if let Completion::Open(call) = self.entry(procedure, key).status {
            self.recursion.link = self.recursion.link.min(call);
            return;
        }
        self.recursion.calls += 1;
        let Recursion {
            calls: call,
            link: callers_link,
            ..
        } = self.recursion;
        let waiting = self.recursion.waiting.len();
        self.entry(procedure, key).status = Completion::Open(call);
        let is_final = loop {
            let gains = self.recursion.gains;
            self.recursion.link = NO_LINK;
            let is_proved = self.evaluate(procedure, key);
            if self.recursion.link < call {
                break is_proved;
            }
            let is_settled = self.recursion.link == NO_LINK || self.recursion.gains == gains;
            for (member, key) in self.recursion.waiting.drain(waiting..) {
                self.procedures[member].table.entries[key].status = if is_settled {
                    Completion::Complete
                } else {
                    Completion::Partial
                };
            }
            if is_settled || is_proved || self.limits.halted {
                self.recursion.link = NO_LINK;
                break true;
            }
        };
        if is_final {
            self.entry(procedure, key).status = Completion::Complete;
        } else {
            self.recursion.waiting.push((procedure, key));
        }
        self.recursion.link = self.recursion.link.min(callers_link);
    }

    /// Runs the clauses once. True means that a goal without outputs is proved, which is final.
    fn evaluate(&mut self, procedure: usize, key: usize) -> bool {
        let code = self.code(procedure);
        let table = &self.procedures[procedure].table;
        let (base, mark) = (self.registers.len(), self.found.len());
        self.registers.extend_from_slice(table.keys.get(key));
        self.registers.resize(base + code.registers, 0);
        self.found.extend_from_slice(table.rows(table.entries[key]));
        let is_proved = code
            .clauses
            .iter()
            .any(|&start| self.run(&code.steps, start, base));
        self.registers.truncate(base);
        self.store(procedure, key, mark, is_proved);
        self.found.truncate(mark);
        is_proved
    }

    /// Makes the answers found from `mark` on those of an entry.
    fn store(&mut self, procedure: usize, key: usize, mark: usize, is_proved: bool) {
        let procedure = &mut self.procedures[procedure];
        let table = &mut procedure.table;
        let mut rows = &self.found[mark..];
        if rows.len() > table.width {
            let distinct = &mut self.recursion.distinct;
            distinct.reset(table.width);
            for row in rows.chunks_exact(table.width) {
                distinct.add(row);
            }
            rows = distinct.values();
        }
        let count = rows
            .len()
            .checked_div(table.width)
            .unwrap_or(usize::from(is_proved)) as u32;
        let mut bytes = ENTRY_BYTES + size_of_val(table.keys.get(key));
        let entry = &mut table.entries[key];
        if count > entry.count {
            (entry.start, entry.count) = (table.answers.len() as u32, count);
            table.answers.extend_from_slice(rows);
            bytes += size_of_val(rows);
            self.recursion.gains += u64::from(self.recursion.link != NO_LINK);
        }
        self.limits.question_bytes += bytes;
        if procedure.level == Level::Static {
            self.limits.lasting_bytes += bytes;
        }
    }

    #[inline]
    fn code(&mut self, procedure: usize) -> Arc<Code> {
        self.procedures[procedure]
            .code
            .clone()
            .unwrap_or_else(|| self.compile(procedure))
    }

    #[cold]
    #[inline(never)]
    fn compile(&mut self, procedure: usize) -> Arc<Code> {
        let goal = self.procedures[procedure].goal.clone();
        let Answerer::Rules(relation) = goal.source else {
            unreachable!("only rules have code")
        };
        let code = Arc::new(compile(self, &goal, relation));
        self.limits.question_bytes += size_of_val(&code.steps[..]);
        self.procedures[procedure].code = Some(Arc::clone(&code));
        code
    }
}
