//! The rules over numbered terms, variables and relations, with the facts set apart.

use rustc_hash::{FxHashMap, FxHashSet};

use super::terms::{Functor, TermId, Terms};
use crate::ast::{Literal, Operation, Rule};
use crate::{Rules, Symbol, Term};

/// A term that may hold variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Pattern {
    Ground(TermId),
    Variable(usize),
    Apply(Functor, Box<[Pattern]>),
}

impl Pattern {
    /// Applies a functor, giving a ground term where the arguments are ground.
    pub fn apply(terms: &mut Terms, functor: Functor, args: Vec<Pattern>) -> Pattern {
        let ground = |arg: &Pattern| match *arg {
            Pattern::Ground(term) => Some(term),
            _ => None,
        };
        match args.iter().map(ground).collect::<Option<Vec<TermId>>>() {
            Some(args) => Pattern::Ground(terms.apply(functor, &args)),
            None => Pattern::Apply(functor, args.into()),
        }
    }

    /// Adds each occurrence of a variable.
    pub fn add_variables(&self, variables: &mut Vec<usize>) {
        match self {
            Pattern::Ground(_) => {}
            Pattern::Variable(variable) => variables.push(*variable),
            Pattern::Apply(_, args) => args.iter().for_each(|arg| arg.add_variables(variables)),
        }
    }

    /// Matches a ground term, extending the values of the variables.
    pub fn matches(&self, term: TermId, terms: &Terms, values: &mut [Option<TermId>]) -> bool {
        match self {
            Pattern::Ground(own) => *own == term,
            Pattern::Variable(variable) => *values[*variable].get_or_insert(term) == term,
            Pattern::Apply(functor, args) => {
                terms.functor(term) == *functor
                    && args
                        .iter()
                        .zip(terms.args(term))
                        .all(|(arg, &term)| arg.matches(term, terms, values))
            }
        }
    }
}

/// Where the answers for an atom come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Answerer {
    True,
    Does,
    /// The ground facts of a relation.
    Facts(usize),
    /// The rules of a relation, one of which refers to its facts.
    Rules(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Atom {
    pub source: Answerer,
    pub args: Vec<Pattern>,
}

/// A [`Literal`] over patterns.
#[derive(Clone, Debug)]
pub(super) enum Condition {
    Holds(Atom),
    Not(Atom),
    Distinct(Pattern, Pattern),
    Same(Pattern, Pattern),
    Or(Vec<Vec<Condition>>),
    Computes(Operation<Atom>, Vec<Pattern>, Pattern),
}

impl Condition {
    /// Adds each occurrence of a variable.
    pub fn add_variables(&self, variables: &mut Vec<usize>) {
        match self {
            Condition::Holds(atom) | Condition::Not(atom) => atom
                .args
                .iter()
                .for_each(|arg| arg.add_variables(variables)),
            Condition::Distinct(left, right) | Condition::Same(left, right) => {
                left.add_variables(variables);
                right.add_variables(variables);
            }
            Condition::Or(branches) => branches
                .iter()
                .flatten()
                .for_each(|inner| inner.add_variables(variables)),
            Condition::Computes(_, inputs, result) => {
                (inputs.iter().chain([result])).for_each(|term| term.add_variables(variables))
            }
        }
    }
}

pub(super) struct Clause {
    pub head: Vec<Pattern>,
    pub body: Vec<Condition>,
    pub variables: usize,
}

/// The facts and rules of one relation.
#[derive(Default)]
pub(super) struct Definition {
    pub facts: Vec<Box<[TermId]>>,
    /// How many different values each argument of the facts takes.
    pub spread: Vec<usize>,
    pub clauses: Vec<Clause>,
}

pub(super) struct Definitions {
    pub rules: Rules,
    pub terms: Terms,
    pub roles: Vec<TermId>,
    /// By the number of the relation.
    pub definitions: Vec<Definition>,
    sources: Vec<Answerer>,
}

fn is_fact(rule: &Rule) -> bool {
    rule.body.is_empty() && rule.head.is_ground()
}

impl Definitions {
    pub fn new(rules: &Rules) -> Definitions {
        let relations = rules.relations().all.iter().enumerate();
        let sources =
            relations.map(
                |(number, relation)| match (relation.name.as_str(), relation.arity) {
                    ("true", 1) => Answerer::True,
                    ("does", 2) => Answerer::Does,
                    _ if relation
                        .rules
                        .iter()
                        .all(|&rule| is_fact(&rules.rules()[rule])) =>
                    {
                        Answerer::Facts(number)
                    }
                    _ => Answerer::Rules(number),
                },
            );
        let mut program = Definitions {
            rules: rules.clone(),
            terms: Terms::default(),
            roles: Vec::new(),
            definitions: Vec::new(),
            sources: sources.collect(),
        };
        let mut terms = Terms::default();
        program.roles = rules
            .roles()
            .iter()
            .map(|role| terms.import(role))
            .collect();
        program.definitions = (0..program.sources.len())
            .map(|number| program.define(number, &mut terms))
            .collect();
        program.terms = terms;
        program
    }

    /// Where an atom's answers come from, unless the sheet never mentions its relation.
    pub fn source(&self, atom: &Term) -> Option<Answerer> {
        if atom.name().as_str() == "true" && atom.args().len() == 1 {
            return Some(Answerer::True);
        }
        self.rules
            .relations()
            .find(atom)
            .map(|relation| self.sources[relation])
    }

    fn define(&self, number: usize, terms: &mut Terms) -> Definition {
        let relation = &self.rules.relations().all[number];
        let mut definition = Definition::default();
        let mut seen = FxHashSet::default();
        for rule in relation.rules.iter().map(|&rule| &self.rules.rules()[rule]) {
            if !is_fact(rule) {
                let mut numbering = VariableNumbers::new(terms);
                let head = numbering.patterns(rule.head.args());
                let body = self.conditions(&rule.body, &mut numbering);
                definition.clauses.push(Clause {
                    head,
                    body,
                    variables: numbering.variables.len(),
                });
            } else if seen.insert(&rule.head) {
                definition.facts.push(
                    rule.head
                        .args()
                        .iter()
                        .map(|arg| terms.import(arg))
                        .collect(),
                );
            }
        }
        let spread = |arg: usize| {
            definition
                .facts
                .iter()
                .map(|fact| fact[arg])
                .collect::<FxHashSet<_>>()
                .len()
        };
        definition.spread = (0..relation.arity).map(spread).collect();
        if !definition.facts.is_empty() && !definition.clauses.is_empty() {
            let head: Vec<Pattern> = (0..relation.arity).map(Pattern::Variable).collect();
            let body = vec![Condition::Holds(Atom {
                source: Answerer::Facts(number),
                args: head.clone(),
            })];
            definition.clauses.insert(
                0,
                Clause {
                    head,
                    body,
                    variables: relation.arity,
                },
            );
        }
        definition
    }

    fn conditions(&self, literals: &[Literal], numbering: &mut VariableNumbers) -> Vec<Condition> {
        let atom = |atom: &Term, numbering: &mut VariableNumbers| Atom {
            source: self
                .source(atom)
                .expect("every atom of the sheet has a relation"),
            args: numbering.patterns(atom.args()),
        };
        let condition = |literal: &Literal| match literal {
            Literal::Holds(inner) => Condition::Holds(atom(inner, numbering)),
            Literal::Not(inner) => Condition::Not(atom(inner, numbering)),
            Literal::Distinct(left, right) => {
                Condition::Distinct(numbering.pattern(left), numbering.pattern(right))
            }
            Literal::Same(left, right) => {
                Condition::Same(numbering.pattern(left), numbering.pattern(right))
            }
            Literal::Computes(operation, inputs, result) => Condition::Computes(
                operation.map(|inner| atom(inner, numbering)),
                numbering.patterns(inputs),
                numbering.pattern(result),
            ),
            Literal::Or(branches) => Condition::Or(
                branches
                    .iter()
                    .map(|branch| self.conditions(branch, numbering))
                    .collect(),
            ),
        };
        literals.iter().map(condition).collect()
    }
}

/// Turns the terms of one rule into patterns.
pub(super) struct VariableNumbers<'a> {
    terms: &'a mut Terms,
    pub variables: FxHashMap<Symbol, usize>,
}

impl<'a> VariableNumbers<'a> {
    pub fn new(terms: &'a mut Terms) -> VariableNumbers<'a> {
        VariableNumbers {
            terms,
            variables: FxHashMap::default(),
        }
    }

    pub fn patterns(&mut self, terms: &[Term]) -> Vec<Pattern> {
        let mut patterns = Vec::with_capacity(terms.len());
        for term in terms {
            patterns.push(self.pattern(term));
        }
        patterns
    }

    fn pattern(&mut self, term: &Term) -> Pattern {
        if let Term::Variable(name) = term {
            let next = self.variables.len();
            return Pattern::Variable(*self.variables.entry(name.clone()).or_insert(next));
        }
        let args = self.patterns(term.args());
        let functor = self.terms.functor_of(term);
        Pattern::apply(self.terms, functor, args)
    }
}
