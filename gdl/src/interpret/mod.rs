//! The indexed rule interpreter: ready at once, and able to play any game.
//!
//! It proves goals from the top down and tables every answer, for as long as that stays true: for
//! good, for one state, or for one joint move. A [goal](goal::Goal) is a way of calling a relation,
//! with its constants and its bound variables. The first call compiles the rules that match it into
//! register code, with the conditions in a cheap order.
//!
//! | Module | Job |
//! |---|---|
//! | `terms`, `program` | terms as numbers, and the rules over them |
//! | `goal`, `order`, `compile`, `emit`, `code` | from a goal to its code |
//! | `table`, `fluents` | answers by key, and the indexes behind `true` |
//! | `solver`, `run`, `tabling` | running the code, with recursion and limits |
//! | `prover`, `reasoner` | the questions of a game |

mod code;
mod compile;
mod emit;
mod fluents;
mod goal;
mod order;
mod program;
mod prover;
mod reasoner;
mod run;
mod solver;
mod table;
mod tabling;
mod terms;

use std::sync::{Arc, Mutex, PoisonError};

pub(crate) use prover::Prover;
pub(crate) use solver::SolverFault;

use crate::machine::Reasoner;
use crate::vocabulary::Vocabulary;
use crate::{Fluent, Move, Percept, Role, Rules, State, Term, Transition, Transitions};
use program::Definitions;

/// The rules, prepared for interpreting and shared by all threads.
pub(crate) struct Interpreter {
    program: Arc<Definitions>,
    vocabulary: Arc<Vocabulary>,
    /// Answers queries. It numbers fluents by itself, so that the game's vocabulary stays as it is.
    oracle: Mutex<Option<Prover>>,
}

impl Interpreter {
    pub fn new(rules: &Rules, vocabulary: Arc<Vocabulary>) -> Interpreter {
        Interpreter {
            program: Arc::new(Definitions::new(rules)),
            vocabulary,
            oracle: Mutex::default(),
        }
    }

    pub fn initial(&self) -> State {
        self.prover().initial()
    }

    pub fn prover(&self) -> Prover {
        Prover::new(Arc::clone(&self.program), Arc::clone(&self.vocabulary))
    }

    pub fn reasoner(&self) -> Box<dyn Reasoner> {
        Box::new(self.prover())
    }

    /// The instances of an atom that hold where exactly these fluents do, in rising order.
    pub fn query(&self, fluents: &[Term], atom: &Term) -> Vec<Term> {
        self.consult(fluents, |prover, state| prover.instances(state, atom))
    }

    /// The next fluents and each role's percepts after any joint move, in rising order.
    pub fn apply(&self, fluents: &[Term], joint: &[Term]) -> (Vec<Term>, Vec<Vec<Term>>) {
        self.consult(fluents, |prover, state| {
            let number = |(role, action): (usize, &Term)| {
                let action = (Role::from_index(role), action.clone());
                Move::from_index(prover.vocabulary().moves.add(&action))
            };
            let moves: Vec<Move> = joint.iter().enumerate().map(number).collect();
            let mut out = Transitions::default();
            out.reset(moves.len());
            prover.step(&[state], &moves, &mut out);
            let (Transition { state, percepts }, names) = (out.get(0), prover.vocabulary());
            let sorted = |mut terms: Vec<Term>| {
                terms.sort();
                terms
            };
            let fluents = state.fluents().map(|one| names.fluents.value(one.index()));
            let seen = |all: &Vec<Percept>| {
                sorted(Vec::from_iter(
                    all.iter().map(|one| names.percepts.value(one.index())),
                ))
            };
            (
                sorted(fluents.collect()),
                percepts.iter().map(seen).collect(),
            )
        })
    }

    fn consult<T>(&self, fluents: &[Term], ask: impl FnOnce(&mut Prover, &State) -> T) -> T {
        let mut oracle = self.oracle.lock().unwrap_or_else(PoisonError::into_inner);
        let prover =
            oracle.get_or_insert_with(|| Prover::new(Arc::clone(&self.program), Arc::default()));
        let numbers = &prover.vocabulary().fluents;
        let state = fluents
            .iter()
            .map(|fluent| Fluent::from_index(numbers.add(fluent)))
            .collect();
        ask(prover, &state)
    }
}
