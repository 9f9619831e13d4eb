//! What the calculus needs of a state of knowledge.

use std::any::Any;

use super::{KnowledgeError, Lexicon, Literal, Proposition};

/// What an agent knows at one moment. A clause is a slice of ground literals.
///
/// An answer that may have missed something says so through [`Lexicon::doubt`].
pub trait KnowledgeState: Any + Send {
    /// Whether the clause holds in every possible state.
    fn knows(&mut self, clause: &[Literal], lexicon: &mut Lexicon) -> Result<bool, KnowledgeError>;

    /// Whether the clauses hold together in some possible state.
    fn allows(
        &mut self,
        clauses: &[Vec<Literal>],
        lexicon: &mut Lexicon,
    ) -> Result<bool, KnowledgeError>;

    /// The chance that they do.
    fn probability(&mut self, _: &[Vec<Literal>], _: &mut Lexicon) -> Result<f64, KnowledgeError> {
        Err("this theory has no probabilities".into())
    }

    /// The atoms that match a pattern and may have its value. A variable stands for any fluent.
    fn candidates(
        &mut self,
        pattern: &Literal,
        lexicon: &mut Lexicon,
    ) -> Result<Vec<Proposition>, KnowledgeError>;

    /// Those that are known to have it.
    fn instances(
        &mut self,
        pattern: &Literal,
        lexicon: &mut Lexicon,
    ) -> Result<Vec<Proposition>, KnowledgeError> {
        let mut known = Vec::new();
        for atom in self.candidates(pattern, lexicon)? {
            let clause = [Literal::new(atom.clone(), pattern.value)];
            known.extend(self.knows(&clause, lexicon)?.then_some(atom));
        }
        Ok(known)
    }

    /// The stored implicates of two or more literals, and whether they are all of the prime ones.
    fn implicates(
        &mut self,
        lexicon: &mut Lexicon,
    ) -> Result<(Vec<Vec<Literal>>, bool), KnowledgeError>;

    /// A copy that can be changed.
    fn fork(&mut self) -> Box<dyn KnowledgeState>;

    /// Learns that a clause holds.
    fn learn(&mut self, clause: &[Literal], lexicon: &mut Lexicon) -> Result<(), KnowledgeError>;

    /// Goes through a step in which these `does(Agent, Action)` were done, and just these percepts
    /// were seen. An agent that is left out did anything that it could.
    fn step(
        &mut self,
        _actions: &[Proposition],
        _percepts: Option<&[Proposition]>,
        _: &mut Lexicon,
    ) -> Result<(), KnowledgeError> {
        Err("this theory has no joint actions".into())
    }

    /// The sets of percepts that such a step can bring.
    fn observations(
        &mut self,
        _actions: &[Proposition],
        _: &mut Lexicon,
    ) -> Result<Vec<Vec<Proposition>>, KnowledgeError> {
        Err("this theory has no joint actions".into())
    }

    /// Goes back to before the first step.
    fn restart(&mut self);

    /// The names and arities of its atoms.
    fn relations(&mut self, lexicon: &mut Lexicon) -> Vec<(String, usize)>;

    /// A hash that differs between states that know different things, if it has one.
    fn fingerprint(&mut self) -> Option<u64>;

    /// Its size, which counts against the program's memory.
    fn bytes(&self) -> usize;
}
