//! The questions of a game, put to a solver, in the numbers of the game's vocabulary.
//!
//! A question that passes a limit has no answers: the state looks stuck, and the solver is made anew.

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::goal::{Goal, Mode};
use super::program::{Answerer, Definitions, VariableNumbers};
use super::solver::{Solver, SolverFault};
use super::terms::TermId;
use crate::check::Level;
use crate::state::set_bits;
use crate::vocabulary::Vocabulary;
use crate::{Fluent, Move, Percept, Role, State, Symbol, Term};

/// A solver whose terms and lasting tables have grown past this is made anew.
const MAX_KEPT_BYTES: usize = 192 << 20;

/// The procedure for a question, unless the sheet never mentions its relation.
type Question = Option<usize>;

#[derive(Clone, Copy)]
pub(super) struct RoleQuestions {
    pub(super) legal: Question,
    goal: Question,
    pub(super) sees: Question,
}

/// The interpreter of one thread.
pub(crate) struct Prover {
    pub(super) solver: Solver,
    vocabulary: Arc<Vocabulary>,
    pub(super) terminal: Question,
    pub(super) next: Question,
    pub(super) roles: Vec<RoleQuestions>,
    moves: FxHashMap<(usize, TermId), Move>,
    move_terms: FxHashMap<Move, TermId>,
    percepts: FxHashMap<TermId, Percept>,
    /// The state that the solver is in.
    state: State,
    pub(super) answers: Vec<TermId>,
}

impl Prover {
    pub(super) fn new(program: Arc<Definitions>, vocabulary: Arc<Vocabulary>) -> Prover {
        let mut solver = Solver::new(Arc::clone(&program));
        let unknown = || Term::Variable(Symbol::new("x"));
        let mut ask = |name, args: Vec<Term>| question(&mut solver, &Term::compound(name, args));
        let roles = program.rules.roles().iter().map(|role| {
            let [legal, goal, sees] =
                ["legal", "goal", "sees"].map(|name| ask(name, vec![role.clone(), unknown()]));
            RoleQuestions { legal, goal, sees }
        });
        let roles = roles.collect();
        let (terminal, next) = (ask("terminal", vec![]), ask("next", vec![unknown()]));
        let (moves, move_terms, percepts, state, answers) = Default::default();
        Prover {
            solver,
            vocabulary,
            terminal,
            next,
            roles,
            moves,
            move_terms,
            percepts,
            state,
            answers,
        }
    }

    pub fn vocabulary(&self) -> &Vocabulary {
        &self.vocabulary
    }

    /// Questions give up at this time.
    pub fn set_deadline(&mut self, deadline: Option<Instant>) {
        self.solver.limits.deadline = deadline;
    }

    /// What went wrong since the last call.
    pub fn take_fault(&mut self) -> Option<SolverFault> {
        self.solver.limits.fault.take()
    }

    pub fn initial(&mut self) -> State {
        self.enter(&State::default());
        let init = question(
            &mut self.solver,
            &Term::compound("init", [Term::Variable(Symbol::new("x"))]),
        );
        self.fluents(init)
    }

    /// The instances of an atom that hold in a state, in rising order.
    pub fn instances(&mut self, state: &State, atom: &Term) -> Vec<Term> {
        self.enter(state);
        self.solver.moves.clear();
        self.solver.forget(Level::Move);
        let mut names: Vec<&Symbol> = Vec::new();
        atom.variables()
            .for_each(|name| names.extend((!names.contains(&name)).then_some(name)));
        let (count, rows) = match goal(&mut self.solver, atom) {
            None
            | Some(Goal {
                source: Answerer::Does,
                ..
            }) => return Vec::new(),
            Some(goal) if goal.source == Answerer::True => {
                let fluents = state
                    .fluents()
                    .map(|fluent| self.vocabulary.fluents.value(fluent.index()));
                let terms = &mut self.solver.terms;
                let rows: Vec<_> = fluents
                    .filter_map(|fluent| goal.split(&[terms.import(&fluent)], terms))
                    .collect();
                (
                    rows.len(),
                    rows.into_iter().flat_map(|[_, answer]| answer).collect(),
                )
            }
            Some(goal) => {
                let procedure = self.solver.target(goal);
                let (count, rows) = self.solver.ask(procedure);
                (count, rows.to_vec())
            }
        };
        let values: Vec<Term> = rows
            .iter()
            .map(|&value| self.solver.terms.export(value))
            .collect();
        let mut instances: Vec<Term> = (0..count)
            .map(|row| substitute(atom, &names, &values[row * names.len()..]))
            .collect();
        instances.sort();
        instances
    }

    pub(super) fn enter(&mut self, state: &State) {
        if self.solver.limits.halted || self.solver.bytes() > MAX_KEPT_BYTES {
            let (deadline, fault) = (self.solver.limits.deadline, self.solver.limits.fault);
            *self = Prover::new(
                Arc::clone(&self.solver.program),
                Arc::clone(&self.vocabulary),
            );
            (self.solver.limits.deadline, self.solver.limits.fault) = (deadline, fault);
        }
        if self.state == *state {
            return;
        }
        for (index, &word) in state.words().iter().enumerate() {
            let known = self.solver.fluents.known.get(index).copied().unwrap_or(0);
            for number in set_bits(&[word & !known]).map(|bit| index * 64 + bit) {
                let term = self
                    .solver
                    .terms
                    .import(&self.vocabulary.fluents.value(number));
                self.solver
                    .fluents
                    .learn(number as u32, term, &self.solver.terms);
            }
        }
        self.solver.fluents.enter(state.words());
        self.solver.forget(Level::State);
        self.state.clone_from(state);
    }

    /// Leaves the answers in `self.answers`, and tells whether there is any.
    pub(super) fn ask(&mut self, question: Question) -> bool {
        self.answers.clear();
        question.is_some_and(|procedure| {
            let (count, rows) = self.solver.ask(procedure);
            self.answers.extend_from_slice(rows);
            count > 0
        })
    }

    pub(super) fn fluents(&mut self, question: Question) -> State {
        self.ask(question);
        let Solver { fluents, terms, .. } = &mut self.solver;
        let number = |&term: &TermId| {
            fluents.number(term).unwrap_or_else(|| {
                let number = self.vocabulary.fluents.add(&terms.export(term)) as u32;
                fluents.learn(number, term, terms);
                number
            })
        };
        self.answers
            .iter()
            .map(number)
            .map(|number| Fluent::from_index(number as usize))
            .collect()
    }

    /// A role's goal values, in rising order.
    pub(super) fn goals(&mut self, role: usize) -> Vec<u8> {
        self.ask(self.roles[role].goal);
        let terms = &self.solver.terms;
        let mut goals: Vec<u8> = self
            .answers
            .iter()
            .filter_map(|&value| terms.name(value).as_str().parse().ok())
            .collect();
        goals.sort_unstable();
        goals.dedup();
        goals
    }

    pub(super) fn move_number(&mut self, role: usize, term: TermId) -> Move {
        let number = || {
            self.vocabulary
                .moves
                .add(&(Role::from_index(role), self.solver.terms.export(term)))
        };
        *self
            .moves
            .entry((role, term))
            .or_insert_with(|| Move::from_index(number()))
    }

    pub(super) fn move_term(&mut self, action: Move) -> TermId {
        let import = || {
            self.solver
                .terms
                .import(&self.vocabulary.moves.value(action.index()).1)
        };
        *self.move_terms.entry(action).or_insert_with(import)
    }

    pub(super) fn percept_number(&mut self, term: TermId) -> Percept {
        let number = || {
            self.vocabulary
                .percepts
                .add(&self.solver.terms.export(term))
        };
        *self
            .percepts
            .entry(term)
            .or_insert_with(|| Percept::from_index(number()))
    }
}

/// The goal that asks for all variables of an atom.
fn goal(solver: &mut Solver, atom: &Term) -> Option<Goal> {
    let source = solver.program.source(atom)?;
    let mut numbering = VariableNumbers::new(&mut solver.terms);
    let args = numbering.patterns(atom.args());
    Some(Goal {
        source,
        args,
        modes: vec![Mode::Output; numbering.variables.len()],
    })
}

fn question(solver: &mut Solver, atom: &Term) -> Question {
    goal(solver, atom).map(|goal| solver.target(goal))
}

fn substitute(term: &Term, names: &[&Symbol], values: &[Term]) -> Term {
    match term {
        Term::Constant(_) => term.clone(),
        Term::Variable(name) => names
            .iter()
            .position(|&other| other == name)
            .map_or(term, |index| &values[index])
            .clone(),
        Term::Compound(name, args) => Term::Compound(
            name.clone(),
            args.iter()
                .map(|arg| substitute(arg, names, values))
                .collect(),
        ),
    }
}
