//! Rules as the readers give them to the checks and the engines.

use crate::builtin::Function;
use crate::{Symbol, Term};

/// In KIF, Epilog's built-in operations are relations whose names start so.
pub(crate) const BUILT_IN: &str = "epilog.";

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
    /// Once the inputs have values, the last term matches what the operation gives for them.
    Computes(Operation<Term>, Vec<Term>, Term),
}

/// What Epilog computes beyond GDL.
#[derive(Clone, Debug)]
pub(crate) enum Operation<A> {
    Apply(Function),
    /// The number of instances of an atom. Its variables are those of the inputs, and its own.
    Count(A),
}

/// A rule, or a fact if its body is empty.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub head: Term,
    pub body: Vec<Literal>,
}

impl<A> Operation<A> {
    pub fn map<B>(&self, atom: impl FnOnce(&A) -> B) -> Operation<B> {
        match self {
            Operation::Apply(function) => Operation::Apply(*function),
            Operation::Count(inner) => Operation::Count(atom(inner)),
        }
    }
}

impl Literal {
    /// The literal, or for an `or` all literals inside it that are no `or`.
    pub fn leaves(&self) -> impl Iterator<Item = &Literal> {
        let mut pending: smallvec::SmallVec<[&Literal; 8]> = smallvec::smallvec![self];
        std::iter::from_fn(move || {
            loop {
                match pending.pop()? {
                    Literal::Or(branches) => pending.extend(branches.iter().flatten().rev()),
                    leaf => return Some(leaf),
                }
            }
        })
    }

    /// The name of each occurrence of a variable.
    pub fn variables(&self) -> impl Iterator<Item = &Symbol> {
        let terms = self.leaves().flat_map(|leaf| {
            let (first, last) = match leaf {
                Literal::Holds(atom) | Literal::Not(atom) => (&[][..], Some(atom)),
                Literal::Distinct(left, right) | Literal::Same(left, right) => {
                    (std::slice::from_ref(left), Some(right))
                }
                Literal::Computes(_, inputs, result) => (&inputs[..], Some(result)),
                Literal::Or(_) => (&[][..], None),
            };
            first.iter().chain(last)
        });
        terms.flat_map(Term::variables)
    }

    /// The atom of a literal that is no `or`, with whether all its instances must be known first.
    pub fn atom(&self) -> Option<(&Term, bool)> {
        match self {
            Literal::Holds(atom) => Some((atom, false)),
            Literal::Not(atom) | Literal::Computes(Operation::Count(atom), ..) => {
                Some((atom, true))
            }
            _ => None,
        }
    }

    /// The literal with each atom and each other term replaced.
    pub fn map(&self, atom: &impl Fn(&Term) -> Term, term: &impl Fn(&Term) -> Term) -> Literal {
        match self {
            Literal::Holds(inner) => Literal::Holds(atom(inner)),
            Literal::Not(inner) => Literal::Not(atom(inner)),
            Literal::Distinct(left, right) => Literal::Distinct(term(left), term(right)),
            Literal::Same(left, right) => Literal::Same(term(left), term(right)),
            Literal::Or(branches) => {
                let all = |all: &Vec<Literal>| all.iter().map(|one| one.map(atom, term)).collect();
                Literal::Or(branches.iter().map(all).collect())
            }
            Literal::Computes(operation, inputs, result) => {
                let operation = operation.map(atom);
                Literal::Computes(operation, inputs.iter().map(term).collect(), term(result))
            }
        }
    }

    /// The literal as KIF writes it.
    fn to_term(&self) -> Term {
        let negated = |term| Term::compound("not", [term]);
        let distinct = |a: &Term, b: &Term| Term::compound("distinct", [a.clone(), b.clone()]);
        let all = |all: &Vec<Literal>| match &all[..] {
            [only] => only.to_term(),
            _ => Term::compound("and", all.iter().map(Literal::to_term)),
        };
        match self {
            Literal::Holds(atom) => atom.clone(),
            Literal::Not(atom) => negated(atom.clone()),
            Literal::Distinct(left, right) => distinct(left, right),
            Literal::Same(left, right) => negated(distinct(left, right)),
            Literal::Or(branches) => Term::compound("or", branches.iter().map(all)),
            Literal::Computes(operation, inputs, result) => {
                let (name, atom) = match operation {
                    Operation::Apply(function) => (function.name(), None),
                    Operation::Count(atom) => ("count", Some(atom)),
                };
                let args = atom.into_iter().chain(inputs).chain([result]).cloned();
                Term::compound(&format!("{BUILT_IN}{name}"), args)
            }
        }
    }
}

impl Rule {
    /// The atoms of the body, each with whether it is negated or counted.
    pub fn atoms(&self) -> impl Iterator<Item = (&Term, bool)> {
        self.body
            .iter()
            .flat_map(Literal::leaves)
            .filter_map(Literal::atom)
    }

    /// The rule with each atom and each other term replaced.
    pub fn map(&self, term: &impl Fn(&Term) -> Term) -> Rule {
        Rule {
            head: term(&self.head),
            body: self.body.iter().map(|one| one.map(term, term)).collect(),
        }
    }

    /// The rule as KIF writes it.
    pub fn to_term(&self) -> Term {
        if self.body.is_empty() {
            return self.head.clone();
        }
        let body = self.body.iter().map(Literal::to_term);
        Term::compound("<=", std::iter::once(self.head.clone()).chain(body))
    }

    /// The name of each occurrence of a variable.
    pub fn variables(&self) -> impl Iterator<Item = &Symbol> {
        self.head
            .variables()
            .chain(self.body.iter().flat_map(Literal::variables))
    }
}
