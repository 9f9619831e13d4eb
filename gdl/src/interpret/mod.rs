//! The indexed rule interpreter.

use std::sync::Arc;

use crate::machine::Reasoner;
use crate::vocabulary::Vocabulary;
use crate::{Rules, State, Term};

/// The rules, prepared for interpreting and shared by all threads.
pub(crate) struct Interpreter;

impl Interpreter {
    pub fn new(_rules: &Rules, _vocabulary: Arc<Vocabulary>) -> Interpreter {
        Interpreter
    }

    pub fn initial(&self) -> State {
        unimplemented!()
    }

    pub fn reasoner(&self) -> Box<dyn Reasoner> {
        unimplemented!()
    }

    pub fn query(&self, _fluents: &[Term], _atom: &Term) -> Vec<Term> {
        unimplemented!()
    }
}
