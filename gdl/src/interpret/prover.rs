//! The questions of a game, put to a solver, in the numbers of the game's vocabulary.
//!
//! A question that passes a limit has no answers: the state looks stuck, and the solver is made anew.

use std::sync::Arc;
use std::time::Instant;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use rustc_hash::FxHashMap;

use super::goal::{Goal, Mode};
use super::program::{Numbering, Program, Source};
use super::solver::{Fault, Solver};
use super::terms::TermId;
use crate::check::Level;
use crate::machine::Reasoner;
use crate::state::set_bits;
use crate::vocabulary::Vocabulary;
use crate::{
    Fluent, Move, Outcomes, Percept, PlayoutPlan, Positions, Role, State, Symbol, Term, Transitions,
};

/// A solver whose terms and lasting tables have grown past this is made anew.
const MAX_KEPT_BYTES: usize = 192 << 20;

/// The procedure for a question, unless the sheet never mentions its relation.
type Question = Option<usize>;

#[derive(Clone, Copy)]
struct RoleQuestions {
    legal: Question,
    goal: Question,
    sees: Question,
}

/// The interpreter of one thread.
pub(crate) struct Prover {
    solver: Solver,
    vocabulary: Arc<Vocabulary>,
    terminal: Question,
    next: Question,
    roles: Vec<RoleQuestions>,
    moves: FxHashMap<(usize, TermId), Move>,
    move_terms: FxHashMap<Move, TermId>,
    percepts: FxHashMap<TermId, Percept>,
    /// The state that the solver is in.
    state: State,
    answers: Vec<TermId>,
}

impl Prover {
    pub(super) fn new(program: Arc<Program>, vocabulary: Arc<Vocabulary>) -> Prover {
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

    pub(super) fn vocabulary(&self) -> &Vocabulary {
        &self.vocabulary
    }

    /// Questions give up at this time.
    pub fn set_deadline(&mut self, deadline: Option<Instant>) {
        self.solver.limits.deadline = deadline;
    }

    /// What went wrong since the last call.
    pub fn take_fault(&mut self) -> Option<Fault> {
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
                source: Source::Does,
                ..
            }) => return Vec::new(),
            Some(goal) if goal.source == Source::True => {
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

    fn enter(&mut self, state: &State) {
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
        let (bits, rest) = self.solver.fluents.state.split_at_mut(state.words().len());
        bits.copy_from_slice(state.words());
        rest.fill(0);
        self.solver.forget(Level::State);
        self.state.clone_from(state);
    }

    /// Leaves the answers in `self.answers`, and tells whether there is any.
    fn ask(&mut self, question: Question) -> bool {
        self.answers.clear();
        question.is_some_and(|procedure| {
            let (count, rows) = self.solver.ask(procedure);
            self.answers.extend_from_slice(rows);
            count > 0
        })
    }

    fn fluents(&mut self, question: Question) -> State {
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
    fn goals(&mut self, role: usize) -> Vec<u8> {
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

    fn move_number(&mut self, role: usize, term: TermId) -> Move {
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

    fn percept_number(&mut self, term: TermId) -> Percept {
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

    /// Plays to the end and adds the scores. Gives the number of steps, or nothing past the deadline.
    fn playout(
        &mut self,
        start: &State,
        plan: &PlayoutPlan,
        rng: &mut SmallRng,
        totals: &mut Totals,
    ) -> Option<u32> {
        self.enter(start);
        let mut steps = 0;
        while !self.ask(self.terminal) && steps < plan.max_steps {
            if plan
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
            {
                return None;
            }
            if !self.choose_moves(rng) {
                return (self.take_fault() != Some(Fault::Deadline)).then_some(steps);
            }
            if plan.record_moves {
                totals.moves.extend(
                    (0..self.roles.len())
                        .map(|role| self.move_number(role, self.solver.moves[role])),
                );
            }
            let next = self.fluents(self.next);
            if self.solver.limits.halted {
                return (self.take_fault() != Some(Fault::Deadline)).then_some(steps);
            }
            self.enter(&next);
            steps += 1;
        }
        let scores: Vec<u8> = (0..self.roles.len())
            .map(|role| self.goals(role).first().copied().unwrap_or(0))
            .collect();
        (self.take_fault() != Some(Fault::Deadline)).then(|| {
            totals
                .scores
                .iter_mut()
                .zip(scores)
                .for_each(|(total, score)| *total += u64::from(score));
            steps
        })
    }

    /// Draws a joint move, unless a role has no legal move.
    fn choose_moves(&mut self, rng: &mut SmallRng) -> bool {
        self.solver.moves.clear();
        for role in 0..self.roles.len() {
            if !self.ask(self.roles[role].legal) {
                return false;
            }
            self.solver
                .moves
                .push(self.answers[rng.random_range(0..self.answers.len())]);
        }
        self.solver.forget(Level::Move);
        true
    }
}

/// What the playouts from one start add up to.
struct Totals {
    scores: Vec<u64>,
    moves: Vec<Move>,
}

impl Reasoner for Prover {
    fn lanes(&self) -> usize {
        1
    }

    fn inspect(&mut self, states: &[&State], out: &mut Positions) {
        for state in states {
            self.enter(state);
            self.solver.moves.clear();
            self.solver.forget(Level::Move);
            out.terminal.push(self.ask(self.terminal));
            for role in 0..self.roles.len() {
                self.ask(self.roles[role].legal);
                let mut legal: Vec<Move> = (0..self.answers.len())
                    .map(|index| self.move_number(role, self.answers[index]))
                    .collect();
                legal.sort_unstable();
                out.legal.push(legal);
                out.goals.push(self.goals(role));
            }
        }
    }

    fn step(&mut self, states: &[&State], moves: &[Move], out: &mut Transitions) {
        for (state, joint) in states.iter().zip(moves.chunks(self.roles.len())) {
            self.enter(state);
            self.solver.moves.clear();
            for &action in joint {
                let import = || {
                    self.solver
                        .terms
                        .import(&self.vocabulary.moves.value(action.index()).1)
                };
                let term = *self.move_terms.entry(action).or_insert_with(import);
                self.solver.moves.push(term);
            }
            self.solver.forget(Level::Move);
            out.states.push(self.fluents(self.next));
            for role in 0..self.roles.len() {
                self.ask(self.roles[role].sees);
                let mut percepts: Vec<Percept> = (0..self.answers.len())
                    .map(|index| self.percept_number(self.answers[index]))
                    .collect();
                percepts.sort_unstable();
                out.percepts.push(percepts);
            }
        }
    }

    fn playouts(&mut self, starts: &[&State], plan: &PlayoutPlan, seed: u64, out: &mut Outcomes) {
        let mut rng = SmallRng::seed_from_u64(seed);
        self.set_deadline(plan.deadline);
        for start in starts {
            let mut totals = Totals {
                scores: vec![0; self.roles.len()],
                moves: Vec::new(),
            };
            let lengths =
                (0..plan.repeats).map_while(|_| self.playout(start, plan, &mut rng, &mut totals));
            out.counts.push(
                lengths
                    .inspect(|&steps| out.steps += u64::from(steps))
                    .count() as u32,
            );
            out.scores.extend(totals.scores);
            if plan.record_moves {
                totals.moves.sort_unstable();
                totals.moves.dedup();
                out.moves.push(totals.moves);
            }
        }
        self.set_deadline(None);
    }
}

/// The goal that asks for all variables of an atom.
fn goal(solver: &mut Solver, atom: &Term) -> Option<Goal> {
    let source = solver.program.source(atom)?;
    let mut numbering = Numbering::new(&mut solver.terms);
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
