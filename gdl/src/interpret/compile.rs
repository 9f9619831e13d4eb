//! From the clauses that match a goal to register code: conjunctions and alternatives.

use std::sync::Arc;

use super::code::{BodyStep, Code, Operand};
use super::goal::{Goal, Instance, Mode};
use super::program::{Condition, Definitions, Pattern};
use super::solver::{Solver, SolverFault};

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
enum ClauseEnd<'e> {
    /// The outputs of the clause, and whether the code before has fixed them.
    Answer(&'e [Pattern], bool),
    Succeed,
    /// Hands these variables over in the registers from a first on, to the code after an `or`.
    Join(&'e [usize], usize),
}

/// What is known of the variables at one point of the code.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub values: Vec<Option<Operand>>,
    /// How often each occurs in what has no code yet.
    pub uses: Vec<usize>,
}

pub(super) struct Compiler<'a> {
    pub solver: &'a mut Solver,
    pub program: &'a Definitions,
    /// The relation that is compiled.
    pub relation: usize,
    pub code: Code,
    pub scope: Scope,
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
    pub fn is_bound(&self, pattern: &Pattern) -> bool {
        match pattern {
            Pattern::Ground(_) => true,
            Pattern::Variable(variable) => self.scope.values[*variable].is_some(),
            Pattern::Apply(_, args) => args.iter().all(|arg| self.is_bound(arg)),
        }
    }

    pub fn are_bound(&self, patterns: &[Pattern]) -> bool {
        patterns.iter().all(|pattern| self.is_bound(pattern))
    }

    /// The unbound variables of a condition that something else waits for.
    pub fn wanted(&self, item: &Pending) -> impl Iterator<Item = usize> {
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

    pub fn push(&mut self, step: BodyStep) -> usize {
        self.code.steps.push(step);
        self.code.steps.len() - 1
    }

    pub fn allocate(&mut self, count: usize) -> usize {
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
            ClauseEnd::Answer(&instance.outputs, instance.outputs.is_empty()),
        );
    }

    /// Compiles `conditions` and `rest`, whose variables are counted already, in the best order.
    fn conjunction<'c>(
        &mut self,
        conditions: &'c [Condition],
        rest: Vec<Pending<'c>>,
        mut ending: ClauseEnd,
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
            if let ClauseEnd::Answer(outputs, fixed @ false) = &mut ending
                && !wanted.is_empty()
                && outputs.iter().all(|output| self.is_bound(output))
            {
                *fixed = true;
                self.push(BodyStep::Once);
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
                Condition::Computes(operation, inputs, result) => {
                    self.compute(operation, inputs, result)
                }
            }
        }
        self.end(ending);
    }

    fn end(&mut self, ending: ClauseEnd) {
        let step = match ending {
            ClauseEnd::Succeed => Some(BodyStep::Succeed),
            ClauseEnd::Answer(outputs, fixed) => self
                .operands(outputs)
                .map(|outputs| BodyStep::Answer(outputs, fixed)),
            ClauseEnd::Join(variables, first) => variables
                .iter()
                .zip(first..)
                .try_for_each(|(&variable, into)| {
                    let from = self.scope.values[variable]?;
                    self.push(BodyStep::Copy { from, into });
                    Some(())
                })
                .map(|()| BodyStep::Jump(UNPATCHED)),
        };
        self.push(step.unwrap_or(BodyStep::Fail));
    }

    /// An `or` whose every branch binds the wanted variables, so that the code after it is shared.
    fn or(&mut self, branches: &[Vec<Condition>], wanted: &[usize]) {
        let start = self.code.steps.len();
        if wanted.is_empty() {
            self.push(BodyStep::Fail);
            self.fork(branches, &[], ClauseEnd::Succeed);
            self.code.steps[start] = BodyStep::Exists {
                holds: true,
                then: self.code.steps.len(),
            };
            return;
        }
        let first = self.allocate(wanted.len());
        self.fork(branches, &[], ClauseEnd::Join(wanted, first));
        let join = self.code.steps.len();
        for step in &mut self.code.steps[start..] {
            if let BodyStep::Jump(target @ UNPATCHED) = step {
                *target = join;
            }
        }
        for (&variable, register) in wanted.iter().zip(first..) {
            self.scope.values[variable] = Some(Operand::register(register));
        }
    }

    /// Any other `or`: each branch gets its own copy of the rest of the body.
    fn split<'c>(
        &mut self,
        branches: &'c [Vec<Condition>],
        rest: &[Pending<'c>],
        ending: ClauseEnd,
    ) {
        if self.code.steps.len() > MAX_STEPS || self.splits == MAX_SPLITS {
            self.solver.halt(SolverFault::Memory);
            self.push(BodyStep::Fail);
            return;
        }
        self.splits += 1;
        self.fork(branches, rest, ending);
        self.splits -= 1;
    }

    fn fork<'c>(
        &mut self,
        branches: &'c [Vec<Condition>],
        rest: &[Pending<'c>],
        ending: ClauseEnd,
    ) {
        let fork = self.push(BodyStep::Fail);
        let scope = self.scope.clone();
        let mut starts = Vec::new();
        for branch in branches {
            starts.push(self.code.steps.len());
            self.conjunction(branch, rest.to_vec(), ending);
            self.scope.clone_from(&scope);
        }
        self.code.steps[fork] = BodyStep::Fork(starts.into());
    }
}

/// When nothing is ready, an `or` may still bind something in some branch, and so may a call.
fn last_resort(pending: &[Pending]) -> usize {
    let first = |kind: fn(&Condition) -> bool| pending.iter().position(|item| kind(item.condition));
    first(|condition| matches!(condition, Condition::Or(_)))
        .or_else(|| first(|condition| matches!(condition, Condition::Holds(_))))
        .unwrap_or(0)
}
