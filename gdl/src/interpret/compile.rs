//! From the clauses that match a goal to register code.

use std::sync::Arc;

use super::code::{Call, Code, Operand, Step};
use super::goal::{Goal, Instance, Mode};
use super::program::{Atom, Condition, Pattern, Program, Source};
use super::solver::{Fault, Solver};

/// A goal keeps the shape of its arguments this deep, so that recursion makes finitely many goals.
const MAX_SHAPE: u32 = 3;
/// Past this many goals, constants become inputs, so that no more goals arise for them.
const MAX_GOALS: usize = 20_000;
/// Multiplying out `or` can double the code with each one.
const MAX_STEPS: usize = 1 << 22;
const MAX_SPLITS: usize = 128;

/// A condition that has no code yet, with each occurrence of a variable in it.
#[derive(Clone)]
pub(super) struct Pending<'c> {
    pub condition: &'c Condition,
    variables: Vec<usize>,
}

fn pending(conditions: &[Condition]) -> Vec<Pending<'_>> {
    let item = |condition| {
        let mut item = Pending {
            condition,
            variables: Vec::new(),
        };
        condition.add_variables(&mut item.variables);
        item
    };
    conditions.iter().map(item).collect()
}

/// What follows a conjunction.
#[derive(Clone, Copy)]
enum Ending<'e> {
    /// The outputs of the clause, and whether the code before has fixed them.
    Answer(&'e [Pattern], bool),
    Succeed,
    /// Hands these variables over in the registers from a first on, to the code after an `or`.
    Join(&'e [usize], usize),
}

/// What is known of the variables at one point of the code.
#[derive(Clone, Default)]
struct Scope {
    values: Vec<Option<Operand>>,
    /// How often each occurs in what has no code yet.
    uses: Vec<usize>,
}

/// An atom on its way to a goal.
#[derive(Default)]
struct Shape {
    modes: Vec<Mode>,
    inputs: Vec<Operand>,
    /// The goal's variable for each of the clause's.
    numbers: Vec<(usize, usize)>,
    /// What each output must match.
    outputs: Vec<Pattern>,
}

pub(super) struct Compiler<'a> {
    pub solver: &'a mut Solver,
    pub program: &'a Program,
    /// The relation that is compiled.
    pub relation: usize,
    code: Code,
    scope: Scope,
    registers: usize,
    splits: usize,
}

/// The target of a jump whose `or` has not ended yet.
const UNPATCHED: usize = usize::MAX;

pub(super) fn compile(solver: &mut Solver, goal: &Goal, relation: usize) -> Code {
    let program = Arc::clone(&solver.program);
    let (code, scope) = Default::default();
    let mut compiler = Compiler {
        solver,
        program: &program,
        relation,
        code,
        scope,
        registers: 0,
        splits: 0,
    };
    compiler.code.registers = goal.count(Mode::Input);
    for clause in &program.definitions[relation].clauses {
        if let Some(instance) = goal.instance(clause, &mut compiler.solver.terms) {
            compiler.clause(&instance);
        }
    }
    compiler.code
}

impl Compiler<'_> {
    pub(super) fn is_bound(&self, pattern: &Pattern) -> bool {
        match pattern {
            Pattern::Ground(_) => true,
            Pattern::Variable(variable) => self.scope.values[*variable].is_some(),
            Pattern::Apply(_, args) => args.iter().all(|arg| self.is_bound(arg)),
        }
    }

    /// The unbound variables of a condition that something else waits for.
    pub(super) fn wanted(&self, item: &Pending) -> impl Iterator<Item = usize> {
        item.variables.iter().copied().filter(|&variable| {
            let own = || {
                item.variables
                    .iter()
                    .filter(|&&other| other == variable)
                    .count()
            };
            self.scope.values[variable].is_none() && self.scope.uses[variable] > own()
        })
    }

    fn push(&mut self, step: Step) -> usize {
        self.code.steps.push(step);
        self.code.steps.len() - 1
    }

    fn allocate(&mut self, count: usize) -> usize {
        self.registers += count;
        self.code.registers = self.code.registers.max(self.registers);
        self.registers - count
    }

    fn clause(&mut self, instance: &Instance) {
        self.code.clauses.push(self.code.steps.len());
        self.registers = instance.inputs.len();
        self.scope = Scope {
            values: vec![None; instance.variables],
            uses: vec![0; instance.variables],
        };
        let mut outputs = Vec::new();
        instance
            .outputs
            .iter()
            .for_each(|output| output.add_variables(&mut outputs));
        outputs
            .into_iter()
            .for_each(|variable| self.scope.uses[variable] += 1);
        self.bind_registers(&instance.inputs, 0);
        self.conjunction(
            &instance.body,
            Vec::new(),
            Ending::Answer(&instance.outputs, instance.outputs.is_empty()),
        );
    }

    /// Compiles `conditions` and `rest`, whose variables are counted already, in the best order.
    fn conjunction<'c>(
        &mut self,
        conditions: &'c [Condition],
        rest: Vec<Pending<'c>>,
        mut ending: Ending,
    ) {
        let mut pending = pending(conditions);
        pending
            .iter()
            .flat_map(|item| &item.variables)
            .for_each(|&variable| self.scope.uses[variable] += 1);
        pending.extend(rest);
        while !pending.is_empty() {
            let chosen = self.choose(&pending);
            let item = pending.remove(chosen.unwrap_or_else(|| last_resort(&pending)));
            let mut wanted: Vec<usize> = self.wanted(&item).collect();
            wanted.sort_unstable();
            wanted.dedup();
            if let Ending::Answer(outputs, fixed @ false) = &mut ending
                && !wanted.is_empty()
                && outputs.iter().all(|output| self.is_bound(output))
            {
                *fixed = true;
                self.push(Step::Once);
            }
            item.variables
                .iter()
                .for_each(|&variable| self.scope.uses[variable] -= 1);
            match item.condition {
                Condition::Or(branches) if chosen.is_none() => {
                    return self.split(branches, &pending, ending);
                }
                Condition::Or(branches) => self.or(branches, &wanted),
                Condition::Holds(atom) => self.call(atom, true),
                Condition::Not(atom) => self.call(atom, false),
                Condition::Distinct(left, right) => self.distinct(left, right),
                Condition::Same(left, right) => self.same(left, right),
            }
        }
        self.end(ending);
    }

    fn end(&mut self, ending: Ending) {
        let step = match ending {
            Ending::Succeed => Some(Step::Succeed),
            Ending::Answer(outputs, fixed) => self
                .operands(outputs)
                .map(|outputs| Step::Answer(outputs, fixed)),
            Ending::Join(variables, first) => variables
                .iter()
                .zip(first..)
                .try_for_each(|(&variable, into)| {
                    let from = self.scope.values[variable]?;
                    self.push(Step::Copy { from, into });
                    Some(())
                })
                .map(|()| Step::Jump(UNPATCHED)),
        };
        self.push(step.unwrap_or(Step::Fail));
    }

    /// An `or` whose every branch binds the wanted variables, so that the code after it is shared.
    fn or(&mut self, branches: &[Vec<Condition>], wanted: &[usize]) {
        let start = self.code.steps.len();
        if wanted.is_empty() {
            self.push(Step::Fail);
            self.fork(branches, &[], Ending::Succeed);
            self.code.steps[start] = Step::Exists {
                holds: true,
                then: self.code.steps.len(),
            };
            return;
        }
        let first = self.allocate(wanted.len());
        self.fork(branches, &[], Ending::Join(wanted, first));
        let join = self.code.steps.len();
        for step in &mut self.code.steps[start..] {
            if let Step::Jump(target @ UNPATCHED) = step {
                *target = join;
            }
        }
        for (&variable, register) in wanted.iter().zip(first..) {
            self.scope.values[variable] = Some(Operand::register(register));
        }
    }

    /// Any other `or`: each branch gets its own copy of the rest of the body.
    fn split<'c>(&mut self, branches: &'c [Vec<Condition>], rest: &[Pending<'c>], ending: Ending) {
        if self.code.steps.len() > MAX_STEPS || self.splits == MAX_SPLITS {
            self.solver.halt(Fault::Memory);
            self.push(Step::Fail);
            return;
        }
        self.splits += 1;
        self.fork(branches, rest, ending);
        self.splits -= 1;
    }

    fn fork<'c>(&mut self, branches: &'c [Vec<Condition>], rest: &[Pending<'c>], ending: Ending) {
        let fork = self.push(Step::Fail);
        let scope = self.scope.clone();
        let mut starts = Vec::new();
        for branch in branches {
            starts.push(self.code.steps.len());
            self.conjunction(branch, rest.to_vec(), ending);
            self.scope.clone_from(&scope);
        }
        self.code.steps[fork] = Step::Fork(starts.into());
    }

    fn distinct(&mut self, left: &Pattern, right: &Pattern) {
        let operands = self.operand(left).zip(self.operand(right));
        self.push(operands.map_or(Step::Fail, |(left, right)| Step::Compare {
            left,
            right,
            equal: false,
        }));
    }

    fn same(&mut self, left: &Pattern, right: &Pattern) {
        let (bound, other) = if self.is_bound(left) {
            (left, right)
        } else {
            (right, left)
        };
        match self.operand(bound) {
            Some(value) => self.bind(other, value),
            None => drop(self.push(Step::Fail)),
        }
    }

    fn call(&mut self, atom: &Atom, holds: bool) {
        if atom.source == Source::Does {
            return self.each_match(holds, |compiler| {
                let first = compiler.allocate(2);
                compiler.push(Step::EachMove { first });
                compiler.bind_registers(&atom.args, first);
            });
        }
        let mut shape = Shape::default();
        let args = atom
            .args
            .iter()
            .map(|arg| self.shape(arg, 0, &mut shape))
            .collect();
        let Shape {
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
        let is_fluent = atom.source == Source::True;
        if outputs.is_empty() {
            self.push(if is_fluent {
                Step::TestFluent(call, holds)
            } else {
                Step::Test(call, holds)
            });
            return;
        }
        self.each_match(holds, |compiler| {
            let first = call.first;
            compiler.push(if is_fluent {
                Step::EachFluent(call)
            } else {
                Step::Each(call)
            });
            compiler.bind_registers(&outputs, first);
        });
    }

    /// Code that goes on for each match, or its negation.
    fn each_match(&mut self, holds: bool, matches: impl FnOnce(&mut Self)) {
        if holds {
            return matches(self);
        }
        let (start, values) = (self.push(Step::Fail), self.scope.values.clone());
        matches(self);
        let then = self.push(Step::Succeed) + 1;
        self.code.steps[start] = Step::Exists { holds, then };
        self.scope.values = values;
    }

    /// An argument as the goal has it.
    fn shape(&mut self, pattern: &Pattern, depth: u32, shape: &mut Shape) -> Pattern {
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

    fn bind_registers(&mut self, patterns: &[Pattern], first: usize) {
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
                self.push(Step::Unpack {
                    term: value,
                    functor: *functor,
                    first,
                });
                return self.bind_registers(args, first);
            }
        };
        if known != value {
            self.push(Step::Compare {
                left: known,
                right: value,
                equal: true,
            });
        }
    }

    fn operands(&mut self, patterns: &[Pattern]) -> Option<Box<[Operand]>> {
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
                self.push(Step::Build {
                    functor: *functor,
                    args,
                    into,
                });
                Some(Operand::register(into))
            }
        }
    }
}

/// When nothing is ready, an `or` may still bind something in some branch, and so may a call.
fn last_resort(pending: &[Pending]) -> usize {
    let first = |kind: fn(&Condition) -> bool| pending.iter().position(|item| kind(item.condition));
    first(|condition| matches!(condition, Condition::Or(_)))
        .or_else(|| first(|condition| matches!(condition, Condition::Holds(_))))
        .unwrap_or(0)
}
