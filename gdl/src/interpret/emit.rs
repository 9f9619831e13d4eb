//! The code for one condition, and for matching and building terms.

use super::code::{BodyStep, Call, Operand};
use super::compile::Compiler;
use super::goal::{Goal, Mode};
use super::program::{Answerer, Atom, Pattern};
use crate::ast::Operation;

/// A goal keeps the shape of its arguments this deep, so that recursion makes finitely many goals.
const MAX_SHAPE: u32 = 3;
/// Past this many goals, constants become inputs, so that no more goals arise for them.
const MAX_GOALS: usize = 20_000;

/// An atom on its way to a goal.
#[derive(Default)]
struct CallShape {
    modes: Vec<Mode>,
    inputs: Vec<Operand>,
    /// The goal's variable for each of the clause's.
    numbers: Vec<(usize, usize)>,
    /// What each output must match.
    outputs: Vec<Pattern>,
}

impl Compiler<'_> {
    pub fn distinct(&mut self, left: &Pattern, right: &Pattern) {
        let operands = self.operand(left).zip(self.operand(right));
        self.push(
            operands.map_or(BodyStep::Fail, |(left, right)| BodyStep::Compare {
                left,
                right,
                equal: false,
            }),
        );
    }

    pub fn same(&mut self, left: &Pattern, right: &Pattern) {
        let (bound, other) = if self.is_bound(left) {
            (left, right)
        } else {
            (right, left)
        };
        match self.operand(bound) {
            Some(value) => self.bind(other, value),
            None => drop(self.push(BodyStep::Fail)),
        }
    }

    pub fn compute(&mut self, operation: &Operation<Atom>, inputs: &[Pattern], result: &Pattern) {
        let step = match operation {
            Operation::Apply(function) => self.operands(inputs).map(|args| BodyStep::Apply {
                function: *function,
                args,
                into: self.allocate(1),
            }),
            Operation::Count(atom) => {
                let mut shape = CallShape::default();
                let args = atom.args.iter().map(|arg| self.shape(arg, 0, &mut shape));
                let target = Goal {
                    source: atom.source,
                    args: args.collect(),
                    modes: shape.modes,
                };
                Some(BodyStep::Count(Call {
                    target: self.solver.target(target),
                    inputs: shape.inputs.into(),
                    first: self.allocate(1),
                }))
            }
        };
        if let Some(BodyStep::Apply { into, .. } | BodyStep::Count(Call { first: into, .. })) = step
        {
            self.code.steps.extend(step);
            self.bind(result, Operand::register(into));
        } else {
            self.push(BodyStep::Fail);
        }
    }

    pub fn call(&mut self, atom: &Atom, holds: bool) {
        if atom.source == Answerer::Does {
            return self.each_match(holds, |compiler| {
                let first = compiler.allocate(2);
                compiler.push(BodyStep::EachMove { first });
                compiler.bind_registers(&atom.args, first);
            });
        }
        let mut shape = CallShape::default();
        let args = atom
            .args
            .iter()
            .map(|arg| self.shape(arg, 0, &mut shape))
            .collect();
        let CallShape {
            mut modes,
            inputs,
            mut outputs,
            ..
        } = shape;
        if outputs
            .iter()
            .all(|output| matches!(output, Pattern::Variable(_)))
        {
            let is_wanted = |output: &Pattern| {
                holds
                    && matches!(*output, Pattern::Variable(variable) if self.scope.uses[variable] > 0)
            };
            let unused = modes
                .iter_mut()
                .filter(|mode| **mode == Mode::Output)
                .zip(&outputs)
                .filter(|(_, output)| !is_wanted(output));
            unused.for_each(|(mode, _)| *mode = Mode::Ignored);
            outputs.retain(is_wanted);
        }
        let target = self.solver.target(Goal {
            source: atom.source,
            args,
            modes,
        });
        let call = Call {
            target,
            inputs: inputs.into(),
            first: self.allocate(outputs.len()),
        };
        let is_fluent = atom.source == Answerer::True;
        if outputs.is_empty() {
            self.push(if is_fluent {
                BodyStep::TestFluent(call, holds)
            } else {
                BodyStep::Test(call, holds)
            });
            return;
        }
        self.each_match(holds, |compiler| {
            let first = call.first;
            compiler.push(if is_fluent {
                BodyStep::EachFluent(call)
            } else {
                BodyStep::Each(call)
            });
            compiler.bind_registers(&outputs, first);
        });
    }

    /// Code that goes on for each match, or its negation.
    fn each_match(&mut self, holds: bool, matches: impl FnOnce(&mut Self)) {
        if holds {
            return matches(self);
        }
        let (start, values) = (self.push(BodyStep::Fail), self.scope.values.clone());
        matches(self);
        let then = self.push(BodyStep::Succeed) + 1;
        self.code.steps[start] = BodyStep::Exists { holds, then };
        self.scope.values = values;
    }

    /// An argument as the goal has it.
    fn shape(&mut self, pattern: &Pattern, depth: u32, shape: &mut CallShape) -> Pattern {
        match pattern {
            Pattern::Ground(term)
                if self.solver.terms.depth(*term) <= MAX_SHAPE
                    && self.solver.procedures.len() < MAX_GOALS =>
            {
                return pattern.clone();
            }
            Pattern::Apply(functor, args) if depth < MAX_SHAPE => {
                return Pattern::Apply(
                    *functor,
                    args.iter()
                        .map(|arg| self.shape(arg, depth + 1, shape))
                        .collect(),
                );
            }
            Pattern::Variable(variable) => {
                match shape.numbers.iter().find(|(own, _)| own == variable) {
                    Some(&(_, number)) => return Pattern::Variable(number),
                    None => shape.numbers.push((*variable, shape.modes.len())),
                }
            }
            _ => {}
        }
        match self
            .is_bound(pattern)
            .then(|| self.operand(pattern))
            .flatten()
        {
            Some(input) => {
                shape.inputs.push(input);
                shape.modes.push(Mode::Input);
            }
            None => {
                shape.outputs.push(pattern.clone());
                shape.modes.push(Mode::Output);
            }
        }
        Pattern::Variable(shape.modes.len() - 1)
    }

    pub fn bind_registers(&mut self, patterns: &[Pattern], first: usize) {
        for (pattern, register) in patterns.iter().zip(first..) {
            self.bind(pattern, Operand::register(register));
        }
    }

    /// Code that matches a pattern against a value.
    fn bind(&mut self, pattern: &Pattern, value: Operand) {
        let known = match pattern {
            Pattern::Ground(term) => Operand::constant(*term),
            Pattern::Variable(variable) => *self.scope.values[*variable].get_or_insert(value),
            Pattern::Apply(functor, args) => {
                let first = self.allocate(args.len());
                self.push(BodyStep::Unpack {
                    term: value,
                    functor: *functor,
                    first,
                });
                return self.bind_registers(args, first);
            }
        };
        if known != value {
            self.push(BodyStep::Compare {
                left: known,
                right: value,
                equal: true,
            });
        }
    }

    pub fn operands(&mut self, patterns: &[Pattern]) -> Option<Box<[Operand]>> {
        let mut operands = Vec::with_capacity(patterns.len());
        for pattern in patterns {
            operands.push(self.operand(pattern)?);
        }
        Some(operands.into())
    }

    /// Code that builds a pattern's value, unless one of its variables has none.
    fn operand(&mut self, pattern: &Pattern) -> Option<Operand> {
        match pattern {
            Pattern::Ground(term) => Some(Operand::constant(*term)),
            Pattern::Variable(variable) => self.scope.values[*variable],
            Pattern::Apply(functor, args) => {
                let args = self.operands(args)?;
                let into = self.allocate(1);
                self.push(BodyStep::Build {
                    functor: *functor,
                    args,
                    into,
                });
                Some(Operand::register(into))
            }
        }
    }
}
