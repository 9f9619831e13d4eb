//! Rules as flat clauses: no `or` but between comparisons, and every variable bound by an atom.

use rustc_hash::FxHashMap;

use super::terms::{Functor, Pattern, TermId, Terms, Var};
use crate::ast::{Literal, Operation, Rule};
use crate::budget::Compiling;
use crate::builtin::Function;
use crate::check::{Level, Relation, Relations};
use crate::unify::Substitution;
use crate::{CompileError, Symbol, Term};

/// The most clauses that the `or`s of one rule may split it into.
const MAX_SPLITS: usize = 4096;
/// The most atoms with variables in one body. Joins recurse this deep.
const MAX_JOINED: usize = 256;

/// A condition on terms alone.
#[derive(Clone, Debug)]
pub enum Comparison {
    Distinct(Pattern, Pattern),
    Same(Pattern, Pattern),
    Any(Vec<Vec<Comparison>>),
}

impl Comparison {
    pub fn collect_vars(&self, vars: &mut Vec<Var>) {
        match self {
            Comparison::Distinct(a, b) | Comparison::Same(a, b) => {
                a.collect_vars(vars);
                b.collect_vars(vars);
            }
            Comparison::Any(branches) => branches
                .iter()
                .flatten()
                .for_each(|part| part.collect_vars(vars)),
        }
    }

    pub fn holds(&self, terms: &Terms, bindings: &[TermId]) -> bool {
        match self {
            Comparison::Distinct(a, b) => !terms.same(a, b, bindings),
            Comparison::Same(a, b) => terms.same(a, b, bindings),
            Comparison::Any(branches) => branches
                .iter()
                .any(|branch| branch.iter().all(|part| part.holds(terms, bindings))),
        }
    }
}

/// How a clause comes by the arguments of its head that follow its inputs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ClauseKind {
    /// From its body.
    Plain,
    /// The one is the function's value.
    Apply(Function),
    /// It is 0, with which each count starts.
    Zero,
    /// It counts the instances of the body's first atom.
    Count,
    /// They are the interpreter's answers for a static relation, if the call `holds`. Otherwise
    /// there are none, and the head says that the call fails.
    Ask { relation: usize, holds: bool },
}

#[derive(Clone, Debug)]
pub struct FlatClause {
    pub kind: ClauseKind,
    pub head: Pattern,
    pub positive: Vec<Pattern>,
    pub negative: Vec<Pattern>,
    pub comparisons: Vec<Comparison>,
    pub var_count: usize,
}

impl FlatClause {
    pub fn body_relations<'a>(&'a self, terms: &'a Terms) -> impl Iterator<Item = Functor> + 'a {
        self.positive
            .iter()
            .chain(&self.negative)
            .map(|atom| terms.functor_of(atom))
    }

    /// The variables that the positive atoms bind.
    pub fn bound_vars(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        self.positive
            .iter()
            .for_each(|atom| atom.collect_vars(&mut vars));
        vars
    }

    pub fn binds_head(&self) -> bool {
        let bound = self.bound_vars();
        self.head.vars().iter().all(|var| bound.contains(var))
    }

    /// A clause over the same variables, with nothing but these atoms.
    pub fn with_only(&self, head: Pattern, positive: Vec<Pattern>) -> FlatClause {
        FlatClause {
            kind: ClauseKind::Plain,
            head,
            positive,
            negative: Vec::new(),
            comparisons: Vec::new(),
            var_count: self.var_count,
        }
    }

    /// Fails for a clause that has a meaning only when its caller binds variables.
    pub fn check_safe(&self, terms: &Terms) -> Compiling<()> {
        if self.kind != ClauseKind::Plain {
            return Ok(());
        }
        let mut needed = self.head.vars();
        self.comparisons
            .iter()
            .for_each(|comparison| comparison.collect_vars(&mut needed));
        let bound = self.bound_vars();
        let joined = self
            .positive
            .iter()
            .filter(|atom| !matches!(atom, Pattern::Ground(_)))
            .count();
        let name = terms.name(terms.functor_of(&self.head));
        if needed.iter().any(|var| !bound.contains(var)) {
            Err(CompileError::Ungroundable(format!(
                "a rule for `{name}` leaves a variable unbound"
            )))
        } else if joined > MAX_JOINED {
            Err(CompileError::Ungroundable(format!(
                "a rule for `{name}` joins over {MAX_JOINED} atoms"
            )))
        } else {
            Ok(())
        }
    }
}

/// Turns rules into clauses.
pub struct Flattener<'a> {
    terms: &'a mut Terms,
    clauses: Vec<FlatClause>,
    helpers: usize,
    relations: &'a Relations,
    inputs: ClauseInputs,
}

/// The relations that rely on their callers, each with the number of its first arguments that they bind.
pub type ClauseInputs = FxHashMap<Functor, usize>;

/// Whether the interpreter answers for a relation. It is exact where a table made on demand would
/// be incomplete while it is negated.
pub fn is_asked(relation: &Relation) -> bool {
    relation.level == Level::Static && relation.inputs > 0
}

impl<'a> Flattener<'a> {
    pub fn new(terms: &'a mut Terms, relations: &'a Relations) -> Self {
        Flattener {
            terms,
            clauses: Vec::new(),
            helpers: 0,
            relations,
            inputs: ClauseInputs::default(),
        }
    }

    pub fn finish(mut self) -> (Vec<FlatClause>, ClauseInputs) {
        for relation in self
            .relations
            .all
            .iter()
            .filter(|it| it.inputs > 0 && !is_asked(it))
        {
            let functor = self.terms.functor_for(&relation.name, Some(relation.arity));
            self.inputs.insert(functor, relation.inputs);
        }
        (self.clauses, self.inputs)
    }

    pub fn add(&mut self, rule: &Rule) -> Compiling<()> {
        let mut pending = vec![rule.body.clone()];
        let mut splits = 0;
        while let Some(mut body) = pending.pop() {
            let Some(at) = self.name_disjunctions(&rule.head, &mut body)? else {
                self.add_flat(&rule.head, body);
                continue;
            };
            let Literal::Or(branches) = body.remove(at) else {
                unreachable!("the position of an `or`")
            };
            splits += branches.len();
            if splits > MAX_SPLITS {
                let name = rule.head.name();
                return Err(CompileError::Ungroundable(format!(
                    "a rule for `{name}` has too many `or`s"
                )));
            }
            pending.extend(
                branches
                    .into_iter()
                    .rev()
                    .map(|branch| [&body[..], &branch[..]].concat()),
            );
        }
        Ok(())
    }

    /// Replaces each `or` that can stand alone by a helper relation, and finds one that cannot.
    fn name_disjunctions(&mut self, head: &Term, body: &mut [Literal]) -> Compiling<Option<usize>> {
        let mut dependent = None;
        for at in 0..body.len() {
            let Literal::Or(branches) = &body[at] else {
                continue;
            };
            if is_comparison(&body[at]) {
                continue;
            }
            let others = body[..at]
                .iter()
                .chain(&body[at + 1..])
                .flat_map(Literal::variables);
            let outside: Vec<&Symbol> = head.variables().chain(others).collect();
            let mut shared: Vec<Symbol> = body[at]
                .variables()
                .filter(|var| outside.contains(var))
                .cloned()
                .collect();
            shared.sort_unstable();
            shared.dedup();
            if !branches
                .iter()
                .all(|branch| shared.iter().all(|var| binds(branch, var)))
            {
                dependent = dependent.or(Some(at));
                continue;
            }
            // No sheet can write a space into a name, so helpers never clash with its relations.
            self.helpers += 1;
            let helper = Term::compound(
                &format!("or {}", self.helpers),
                shared.into_iter().map(Term::Variable),
            );
            for branch in branches {
                self.add(&Rule {
                    head: helper.clone(),
                    body: branch.clone(),
                })?;
            }
            body[at] = Literal::Holds(helper);
        }
        Ok(dependent)
    }

    fn add_flat(&mut self, head: &Term, mut body: Vec<Literal>) {
        // An equation may be all that binds a variable, so it is solved here.
        let (mut unifier, mut head) = (Substitution::default(), head.clone());
        let equations: Vec<Literal> =
            (body.extract_if(.., |literal| matches!(literal, Literal::Same(..)))).collect();
        for equation in &equations {
            if matches!(equation, Literal::Same(left, right) if !unifier.unify(left, right)) {
                return;
            }
        }
        if !equations.is_empty() {
            Rule { head, body } = Rule { head, body }.map(&|term| unifier.apply(term));
        }
        let names = &mut Vec::new();
        let head = self.terms.pattern(&head, names);
        let (mut positive, mut negative, mut comparisons) = (Vec::new(), Vec::new(), Vec::new());
        for literal in &body {
            if let Some(call) = self.asked(literal) {
                positive.push(self.terms.pattern(&call, names));
                continue;
            }
            match literal {
                Literal::Holds(atom) => positive.push(self.terms.pattern(atom, names)),
                Literal::Not(atom) => negative.push(self.terms.pattern(atom, names)),
                Literal::Computes(operation, inputs, result) => {
                    let call = self.computed(operation, inputs, result);
                    positive.push(self.terms.pattern(&call, names));
                }
                _ => comparisons.push(self.comparison(literal, names)),
            }
        }
        self.clauses.push(FlatClause {
            kind: ClauseKind::Plain,
            head,
            positive,
            negative,
            comparisons,
            var_count: names.len(),
        });
    }

    /// Gives a computation a relation of its own, so that one in a static rule stays static.
    fn computed(&mut self, operation: &Operation<Term>, inputs: &[Term], result: &Term) -> Term {
        let call = self.site(inputs, std::slice::from_ref(result));
        match operation {
            Operation::Apply(function) => self.define(ClauseKind::Apply(*function), &call, None),
            Operation::Count(atom) => {
                self.define(ClauseKind::Zero, &call, None);
                self.define(ClauseKind::Count, &call, Some(atom));
            }
        }
        call
    }

    /// Does the same for a call that the interpreter answers.
    fn asked(&mut self, literal: &Literal) -> Option<Term> {
        let (Literal::Holds(atom) | Literal::Not(atom)) = literal else {
            return None;
        };
        let relation = self.relations.find(atom)?;
        let callee = Some(&self.relations.all[relation]).filter(|it| is_asked(it))?;
        let (inputs, outputs) = atom.args().split_at(callee.inputs);
        let holds = matches!(literal, Literal::Holds(_));
        let call = self.site(inputs, if holds { outputs } else { &[] });
        self.define(ClauseKind::Ask { relation, holds }, &call, None);
        Some(call)
    }

    /// An atom of a new relation.
    fn site(&mut self, inputs: &[Term], outputs: &[Term]) -> Term {
        self.helpers += 1;
        let args = inputs.iter().chain(outputs).cloned();
        let call = Term::compound(&format!("computed {}", self.helpers), args);
        let functor = self.terms.functor_for(call.name(), Some(call.args().len()));
        (self.inputs).extend((!inputs.is_empty()).then_some((functor, inputs.len())));
        call
    }

    /// Adds a clause whose head is the call. Only its inputs get values from the body.
    fn define(&mut self, kind: ClauseKind, call: &Term, counted: Option<&Term>) {
        let names = &mut Vec::new();
        let positive = Vec::from_iter(counted.map(|atom| self.terms.pattern(atom, names)));
        let head = self.terms.pattern(call, names);
        self.clauses.push(FlatClause {
            kind,
            head,
            positive,
            negative: Vec::new(),
            comparisons: Vec::new(),
            var_count: names.len(),
        });
    }

    fn comparison(&mut self, literal: &Literal, names: &mut Vec<Symbol>) -> Comparison {
        match literal {
            Literal::Distinct(a, b) => {
                Comparison::Distinct(self.terms.pattern(a, names), self.terms.pattern(b, names))
            }
            Literal::Same(a, b) => {
                Comparison::Same(self.terms.pattern(a, names), self.terms.pattern(b, names))
            }
            Literal::Or(branches) => Comparison::Any(
                branches
                    .iter()
                    .map(|branch| {
                        branch
                            .iter()
                            .map(|part| self.comparison(part, names))
                            .collect()
                    })
                    .collect(),
            ),
            Literal::Holds(_) | Literal::Not(_) | Literal::Computes(..) => {
                unreachable!("an `or` over atoms was split or named")
            }
        }
    }
}

/// Whether the relation was made up by the grounder.
pub fn is_helper(name: &Symbol) -> bool {
    name.as_str().contains(' ')
}

fn is_comparison(literal: &Literal) -> bool {
    literal
        .leaves()
        .all(|leaf| matches!(leaf, Literal::Distinct(..) | Literal::Same(..)))
}

fn binds(conjunction: &[Literal], var: &Symbol) -> bool {
    conjunction.iter().any(|literal| match literal {
        Literal::Holds(atom) => atom.variables().any(|name| name == var),
        Literal::Or(branches) => branches.iter().all(|branch| binds(branch, var)),
        _ => false,
    })
}
