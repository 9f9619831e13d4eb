//! A rule sheet that has been read and found playable.

use std::sync::Arc;

use crate::Term;

/// One condition in the body of a rule, with negation pushed down to the atoms.
///
/// An atom without arguments is always a [`Term::Constant`], however the sheet wrote it.
#[derive(Clone, Debug)]
pub(crate) enum Literal {
    Holds(Term),
    /// A variable that nothing else in the rule binds is existential under the negation.
    Not(Term),
    Distinct(Term, Term),
    /// `(not (distinct ...))`.
    Same(Term, Term),
    /// Any one of several conjunctions.
    Or(Vec<Vec<Literal>>),
}

/// A rule, or a fact if its body is empty.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub head: Term,
    pub body: Vec<Literal>,
}

/// The checked rules of a game. Clones share them.
#[derive(Clone, Debug)]
pub struct Rules {
    rules: Arc<[Rule]>,
    roles: Arc<[Term]>,
}

impl Rules {
    pub(crate) fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// The roles in the order of the sheet, `random` included.
    pub fn roles(&self) -> &[Term] {
        &self.roles
    }

    /// Whether the game is GDL-II: it has `sees` rules or a role `random`.
    pub fn is_gdl2(&self) -> bool {
        let sees = |rule: &Rule| rule.head.name().as_str() == "sees" && rule.head.args().len() == 2;
        self.roles.contains(&Term::constant("random")) || self.rules.iter().any(sees)
    }
}
