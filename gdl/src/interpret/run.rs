//! Runs register code.

use smallvec::SmallVec;

use super::code::{BodyStep, Call, Operand};
use super::solver::{Solver, SolverFault};
use super::table::Completion;
use super::terms::TermId;
use crate::Term;

/// How much of its caller's stack a question takes before it moves to a thread of its own.
pub(super) const CALLERS_STACK: usize = 384 << 10;
const OWN_STACK: usize = 256 << 20;
/// Room on that thread for compiling, which does not look at the stack.
const STACK_RESERVE: usize = 4 << 20;

#[inline(always)]
pub(super) fn stack_address() -> usize {
    let marker = 0u8;
    std::ptr::from_ref(&marker).addr()
}

#[inline(always)]
pub(super) fn values<'a>(
    operands: &'a [Operand],
    frame: &'a [TermId],
) -> impl Iterator<Item = TermId> + Clone {
    operands.iter().map(|operand| operand.value(frame))
}

impl Solver {
    /// Runs the steps from `at` on, in the frame that starts at register `base`. True is success.
    #[inline(never)]
    pub fn run(&mut self, steps: &[BodyStep], at: usize, base: usize) -> bool {
        if self.is_too_deep() {
            return self.run_on_own_stack(steps, at, base);
        }
        self.is_out_of_fuel(1) || self.go_on(steps, at, base)
    }

    #[inline(always)]
    fn is_too_deep(&self) -> bool {
        stack_address().abs_diff(self.limits.stack.0) > self.limits.stack.1
    }

    /// Counts some answers against the limits, and tells whether the work must end.
    #[inline(always)]
    fn is_out_of_fuel(&mut self, answers: u32) -> bool {
        self.limits.fuel = self.limits.fuel.saturating_sub(answers);
        self.limits.fuel == 0 && !self.refuel()
    }

    /// The body of [`run`](Solver::run). The loops over answers have their own copies, so that an
    /// answer that fails a test costs no call.
    #[inline(always)]
    fn go_on(&mut self, steps: &[BodyStep], mut at: usize, base: usize) -> bool {
        loop {
            let frame = &mut self.registers[base..];
            at += 1;
            match &steps[at - 1] {
                BodyStep::Compare { left, right, equal } => {
                    if (left.value(frame) == right.value(frame)) != *equal {
                        return false;
                    }
                }
                BodyStep::Unpack {
                    term,
                    functor,
                    first,
                } => {
                    let term = term.value(frame);
                    if self.terms.functor(term) != *functor {
                        return false;
                    }
                    copy(self.terms.args(term), &mut frame[*first..]);
                }
                BodyStep::Build {
                    functor,
                    args,
                    into,
                } => {
                    frame[*into] = match **args {
                        [a] => self.terms.apply(*functor, &[a.value(frame)]),
                        [a, b] => self
                            .terms
                            .apply(*functor, &[a.value(frame), b.value(frame)]),
                        [a, b, c] => self
                            .terms
                            .apply(*functor, &[a.value(frame), b.value(frame), c.value(frame)]),
                        _ => self.terms.apply(
                            *functor,
                            &values(args, frame).collect::<SmallVec<[TermId; 12]>>(),
                        ),
                    };
                    if !self.terms.is_within_limits(frame[*into]) {
                        self.halt(SolverFault::Growth);
                        return true;
                    }
                }
                BodyStep::Copy { from, into } => frame[*into] = from.value(frame),
                BodyStep::Apply { .. } | BodyStep::Count(_) => {
                    if !self.compute(&steps[at - 1], base) {
                        return false;
                    }
                }
                BodyStep::Test(call, holds) => {
                    if self.test(call, *holds, base) != *holds {
                        return false;
                    }
                }
                BodyStep::TestFluent(call, holds) => {
                    if self.test_fluent(call, base) != *holds {
                        return false;
                    }
                }
                BodyStep::Exists { holds, then } => {
                    if self.run(steps, at, base) != *holds {
                        return false;
                    }
                    at = *then;
                }
                BodyStep::Each(call) => return self.each(call, steps, at, base),
                BodyStep::EachFluent(call) => return self.each_fluent(call, steps, at, base),
                BodyStep::EachMove { first } => {
                    return self.each_move(base + first, steps, at, base);
                }
                BodyStep::Fork(starts) => {
                    return starts.iter().any(|&start| self.run(steps, start, base));
                }
                BodyStep::Jump(target) => at = *target,
                BodyStep::Once => return self.run(steps, at, base) && self.limits.halted,
                BodyStep::Answer(outputs, fixed) => {
                    self.found.extend(values(outputs, frame));
                    return *fixed;
                }
                BodyStep::Succeed => return true,
                BodyStep::Fail => return false,
            }
        }
    }

    /// Runs one of Epilog's built-in operations, and tells whether it has a value.
    #[inline(never)]
    fn compute(&mut self, step: &BodyStep, base: usize) -> bool {
        let (value, into) = match step {
            BodyStep::Apply {
                function,
                args,
                into,
            } => {
                let args = values(args, &self.registers[base..]);
                let names = args.map(|arg| self.terms.name(arg).as_str());
                (function.apply(names), *into)
            }
            BodyStep::Count(call) => {
                let entry = self.lookup(call.target, &call.inputs, base);
                if entry.status != Completion::Complete {
                    self.limits.fault.get_or_insert(SolverFault::Unstratified);
                }
                (Some(entry.count.to_string()), call.first)
            }
            _ => return false,
        };
        let Some(value) = value else { return false };
        self.registers[base + into] = self.terms.import(&Term::constant(&value));
        true
    }

    #[inline(always)]
    fn test(&mut self, call: &Call, holds: bool, base: usize) -> bool {
        let entry = self.lookup(call.target, &call.inputs, base);
        if !holds && entry.status != Completion::Complete {
            self.limits.fault.get_or_insert(SolverFault::Unstratified);
        }
        entry.count > 0
    }

    #[inline(always)]
    fn test_fluent(&self, call: &Call, base: usize) -> bool {
        let index = &self.fluents.indexes[call.target];
        let key = index
            .keys
            .find_values(&call.inputs, &self.registers[base..]);
        key.is_ok_and(|key| self.fluents.next_holding(index, key, 0).is_some())
    }

    #[inline(never)]
    fn each(&mut self, call: &Call, steps: &[BodyStep], at: usize, base: usize) -> bool {
        if self.is_too_deep() {
            return self.run(steps, at - 1, base);
        }
        let entry = self.lookup(call.target, &call.inputs, base);
        self.is_out_of_fuel(entry.count)
            || (0..entry.count as usize).any(|row| {
                let table = &self.procedures[call.target].table;
                let answer =
                    &table.answers[entry.start as usize + row * table.width..][..table.width];
                copy(answer, &mut self.registers[base + call.first..]);
                self.go_on(steps, at, base)
            })
    }

    #[inline(never)]
    fn each_fluent(&mut self, call: &Call, steps: &[BodyStep], at: usize, base: usize) -> bool {
        if self.is_too_deep() {
            return self.run(steps, at - 1, base);
        }
        let index = &self.fluents.indexes[call.target];
        let Ok(key) = index
            .keys
            .find_values(&call.inputs, &self.registers[base..])
        else {
            return false;
        };
        let (mut from, stride) = (0, index.width + 1);
        loop {
            let index = &self.fluents.indexes[call.target];
            let Some(row) = self.fluents.next_holding(index, key, from) else {
                return false;
            };
            copy(
                &index.candidates[key][row + 1..row + stride],
                &mut self.registers[base + call.first..],
            );
            if self.is_out_of_fuel(1) || self.go_on(steps, at, base) {
                return true;
            }
            from = row + stride;
        }
    }

    #[inline(never)]
    fn each_move(&mut self, first: usize, steps: &[BodyStep], at: usize, base: usize) -> bool {
        (0..self.moves.len()).any(|role| {
            self.registers[first] = self.program.roles[role];
            self.registers[first + 1] = self.moves[role];
            self.run(steps, at, base)
        })
    }

    /// Deep recursion, as along a chain of thousands of numbers, goes on with a larger stack.
    #[cold]
    #[inline(never)]
    fn run_on_own_stack(&mut self, steps: &[BodyStep], at: usize, base: usize) -> bool {
        let callers = self.limits.stack;
        let run = || {
            self.limits.stack = (stack_address(), OWN_STACK - STACK_RESERVE);
            self.run(steps, at, base)
        };
        let result = (callers.1 == CALLERS_STACK).then(|| {
            std::thread::scope(|scope| {
                let thread = std::thread::Builder::new()
                    .stack_size(OWN_STACK)
                    .spawn_scoped(scope, run)
                    .ok()?;
                Some(
                    thread
                        .join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                )
            })
        });
        self.limits.stack = callers;
        result.flatten().unwrap_or_else(|| {
            self.halt(SolverFault::Growth);
            true
        })
    }
}

/// For the few values of an answer, this beats a call of `memcpy`.
#[inline(always)]
fn copy(from: &[TermId], to: &mut [TermId]) {
    match *from {
        [a] => to[0] = a,
        [a, b] => to[..2].copy_from_slice(&[a, b]),
        [a, b, c] => to[..3].copy_from_slice(&[a, b, c]),
        _ => to[..from.len()].copy_from_slice(from),
    }
}
