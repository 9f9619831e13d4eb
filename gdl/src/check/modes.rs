//! Gives a relation that relies on its callers for values a copy for each way of calling it.
//!
//! This is adornment (Ullman, "Implementation of logical query languages for databases", 1985), on
//! unified heads, so that a variable that the head repeats or holds inside a term is bound too.
//! Every call is taken to work until one of its rules is seen to fail.
//!
//! Invariant: in a copy, the inputs are the first arguments; and in a body, the inputs of each call
//! and computation are bound by those of the head and by the conditions before it.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::relations::Relations;
use super::safety::{ASKED_BY_ROLE, Variables, bind, bound_by, lacking};
use crate::ast::{Literal, Operation, Rule};
use crate::unify::Substitution;
use crate::{Symbol, Term};

/// A call keeps the shape of its arguments this deep, so that recursion makes finitely many.
const MAX_SHAPE: usize = 4;
/// Past this many ways of calling, constants count as inputs and shapes are not kept.
const MAX_CALLS: usize = 5000;
/// The most conjunctions that the `or`s of one rule are multiplied out to.
const MAX_SPLITS: usize = 4096;

/// A rule with one of its variables that gets no value.
type Unbound = (usize, Symbol);

pub(super) struct Modes {
    /// An atom of each copy, with the number of its inputs.
    pub inputs: Vec<(Term, usize)>,
    /// What leaves a question of the game without a meaning.
    pub unbound: Vec<Unbound>,
}

/// Rewrites the rules that call such relations, and appends the copies.
pub(super) fn specialize(rules: &mut Vec<Rule>) -> Modes {
    let relations = Relations::new(rules);
    let count = relations.all.len();
    let mut planner = ModeAnalysis {
        rules,
        relations: &relations,
        calls: (0..count).map(Adorned::whole).collect(),
        numbers: FxHashMap::default(),
        pending: BTreeSet::new(),
        current: 0,
    };
    (0..count).for_each(|call| planner.enqueue(call));
    while let Some((_, call)) = planner.pending.pop_first() {
        planner.plan(call);
    }
    let mut modes = Modes {
        inputs: Vec::new(),
        unbound: Vec::new(),
    };
    let mut rewritten: FxHashMap<usize, Vec<Rule>> = FxHashMap::default();
    let mut copies = Vec::new();
    for call in planner.calls {
        match call.pattern {
            None if relations.all[call.relation].is_queried() => modes.unbound.extend(call.unbound),
            _ if !call.unbound.is_empty() => continue,
            _ => {}
        }
        let Some(pattern) = call.pattern else {
            rewritten.extend(call.rules);
            continue;
        };
        modes.inputs.push((call.head, pattern.inputs));
        copies.extend(call.rules.into_iter().flat_map(|(_, rules)| rules));
    }
    let own = std::mem::take(rules).into_iter().enumerate();
    rules.extend(own.flat_map(|(at, rule)| rewritten.remove(&at).unwrap_or_else(|| vec![rule])));
    rules.extend(copies);
    modes
}

/// An atom whose variables stand for the inputs, the outputs, and the values that nobody wants.
#[derive(Clone, PartialEq, Eq, Hash)]
struct CallPattern {
    atom: Term,
    inputs: usize,
    outputs: usize,
    /// The caller with its rule and its atom, for a relation that builds terms. One copy for two
    /// calls would be asked for its own results, and have no finite ground form.
    site: Option<(usize, usize, Term)>,
}

/// No sheet can write a space into a name.
fn parameter(kind: &str, number: usize) -> Term {
    Term::variable(&format!("{kind} {number}"))
}

/// A relation with one way of calling it.
struct Adorned {
    relation: usize,
    /// None for the relation itself, which binds all its arguments.
    pattern: Option<CallPattern>,
    /// The copy's name, with the pattern's inputs and outputs.
    head: Term,
    /// What each rule becomes, unless it stays as it is.
    rules: Vec<(usize, Vec<Rule>)>,
    /// Why this way fails, if it does.
    unbound: Vec<Unbound>,
    users: Vec<usize>,
}

impl Adorned {
    fn whole(relation: usize) -> Adorned {
        Adorned {
            relation,
            pattern: None,
            head: Term::constant(""),
            rules: Vec::new(),
            unbound: Vec::new(),
            users: Vec::new(),
        }
    }
}

struct ModeAnalysis<'a> {
    rules: &'a [Rule],
    relations: &'a Relations,
    /// The relations themselves by their numbers, and then the copies.
    calls: Vec<Adorned>,
    numbers: FxHashMap<CallPattern, usize>,
    /// Callees come first, so that little is planned twice.
    pending: BTreeSet<(usize, usize)>,
    current: usize,
}

impl ModeAnalysis<'_> {
    fn enqueue(&mut self, call: usize) {
        let component = self.relations.all[self.calls[call].relation].component;
        self.pending.insert((component, call));
    }

    fn plan(&mut self, call: usize) {
        let relation = self.calls[call].relation;
        let is_whole = call == relation;
        let is_root = is_whole && self.relations.all[relation].is_queried();
        if !self.calls[call].unbound.is_empty() && !is_root {
            return;
        }
        self.current = call;
        let (mut rules, mut unbound) = (Vec::new(), Vec::new());
        for &at in &self.relations.all[relation].rules {
            if is_whole && self.is_plain(&self.rules[at]) {
                continue;
            }
            match self.rewrite(at) {
                Ok(rewritten) => rules.push((at, rewritten)),
                Err(cause) => unbound.push(cause),
            }
        }
        if !unbound.is_empty() && !is_root {
            // Those that call the relation itself now need copies, and so may their own copies.
            let callers: Vec<usize> = self.relations.users(relation).collect();
            let affected = |user: &usize| is_whole && callers.contains(&self.calls[*user].relation);
            let copies = (self.relations.all.len()..self.calls.len()).filter(affected);
            let mut users: Vec<usize> = copies.collect();
            users.extend(callers.iter().filter(|_| is_whole));
            users.append(&mut self.calls[call].users);
            users.into_iter().for_each(|user| self.enqueue(user));
        }
        (self.calls[call].rules, self.calls[call].unbound) = (rules, unbound);
    }

    /// Whether the atom's relation relies on its callers.
    fn is_open(&self, atom: &Term) -> bool {
        self.relations.find(atom).is_some_and(|relation| {
            !self.calls[relation].unbound.is_empty() && !self.relations.all[relation].is_queried()
        })
    }

    /// Whether a literal that is no `or` waits for values, or passes them on, in a way that GDL does not.
    fn is_directed(&self, leaf: &Literal, by_atoms: &Variables) -> bool {
        match leaf {
            Literal::Holds(atom) | Literal::Not(atom) => self.is_open(atom),
            Literal::Same(..) => leaf.variables().any(|name| !by_atoms.contains(name)),
            Literal::Computes(..) => true,
            Literal::Distinct(..) | Literal::Or(_) => false,
        }
    }

    fn is_plain(&self, rule: &Rule) -> bool {
        if rule.body.is_empty() {
            return rule.head.is_ground();
        }
        let (by_atoms, bound) = (by_atoms(rule), bound_by(&rule.body, Variables::default()));
        let mut leaves = rule.body.iter().flat_map(Literal::leaves);
        !leaves.any(|leaf| self.is_directed(leaf, &by_atoms))
            && rule.head.variables().all(|name| bound.contains(name))
            && lacking(&rule.body, &bound).is_none()
    }

    /// A rule as the current call needs it.
    fn rewrite(&mut self, at: usize) -> Result<Vec<Rule>, Unbound> {
        let (mut rule, call) = (self.rules[at].clone(), &self.calls[self.current]);
        let mut inputs = 0;
        if let Some(pattern) = &call.pattern {
            let mut unifier = Substitution::default();
            if !unifier.unify(&pattern.atom, &rule.head) {
                return Ok(Vec::new());
            }
            (rule.head, inputs) = (call.head.clone(), pattern.inputs);
            rule = rule.map(&|term| unifier.apply(term));
        } else if let [role, _] = rule.head.args()
            && ASKED_BY_ROLE.contains(&rule.head.name().as_str())
            && !role.is_ground()
        {
            let is_role = Literal::Holds(Term::compound("role", [role.clone()]));
            rule.body.insert(0, is_role);
        }
        let (mut pending, mut rules) = (vec![rule], Vec::new());
        while let Some(mut rule) = pending.pop() {
            let by_atoms = by_atoms(&rule);
            let must_split = |literal: &Literal| {
                matches!(literal, Literal::Or(_))
                    && (literal.leaves()).any(|leaf| self.is_directed(leaf, &by_atoms))
            };
            let place = rule.body.iter().position(must_split);
            let Some(place) = place.filter(|_| pending.len() + rules.len() < MAX_SPLITS) else {
                rules.push(self.order(&rule, inputs, at)?);
                continue;
            };
            let after = rule.body.split_off(place + 1);
            if let Some(Literal::Or(branches)) = rule.body.pop() {
                pending.extend(branches.iter().rev().map(|branch| Rule {
                    head: rule.head.clone(),
                    body: [&rule.body[..], branch, &after].concat(),
                }));
            }
        }
        Ok(rules)
    }

    /// Puts each condition as early as it works, and otherwise keeps the author's order.
    fn order(&mut self, rule: &Rule, inputs: usize, at: usize) -> Result<Rule, Unbound> {
        let given = rule.head.args()[..inputs].iter();
        let mut bound: Variables = given.flat_map(Term::variables).collect();
        let mut uses: FxHashMap<&Symbol, usize> = FxHashMap::default();
        (rule.variables()).for_each(|name| *uses.entry(name).or_default() += 1);
        let is_test = |literal: &&Literal| matches!(literal, Literal::Not(_));
        let (tests, mut waiting): (Vec<_>, Vec<_>) = rule.body.iter().partition(is_test);
        let mut body = Vec::new();
        while !waiting.is_empty() {
            let mut causes = Vec::new();
            let is_wanted = |name: &Symbol| uses.get(name) != Some(&1);
            let mut attempt = |(place, literal): (usize, &&Literal)| {
                let ready = self.literal(literal, &bound, &is_wanted, at);
                Some((place, ready.map_err(|cause| causes.push(cause)).ok()?))
            };
            let Some((place, ready)) = waiting.iter().enumerate().find_map(&mut attempt) else {
                return Err(causes.swap_remove(0));
            };
            bind(waiting.remove(place), &mut bound);
            body.push(ready);
        }
        for test in tests {
            body.push(self.literal(test, &bound, &|_| false, at)?);
        }
        let in_head = rule.head.variables().find(|name| !bound.contains(name));
        match in_head.or_else(|| lacking(&rule.body, &bound)) {
            Some(name) => Err((at, name.clone())),
            None => Ok(Rule {
                head: rule.head.clone(),
                body,
            }),
        }
    }

    /// A literal as it is with these variables bound, if it works then.
    fn literal(
        &mut self,
        literal: &Literal,
        bound: &Variables,
        is_wanted: &dyn Fn(&Symbol) -> bool,
        at: usize,
    ) -> Result<Literal, Unbound> {
        let require = |term: &Term| match term.variables().find(|name| !bound.contains(name)) {
            Some(name) => Err((at, name.clone())),
            None => Ok(()),
        };
        Ok(match literal {
            Literal::Holds(atom) => Literal::Holds(self.call(atom, bound, is_wanted, at)?),
            Literal::Not(atom) => Literal::Not(self.call(atom, bound, is_wanted, at)?),
            Literal::Same(left, right) => {
                require(right).or(require(left))?;
                literal.clone()
            }
            Literal::Computes(operation, inputs, result) => {
                inputs.iter().try_for_each(require)?;
                let operation = match operation {
                    Operation::Count(atom) => {
                        Operation::Count(self.call(atom, bound, &|_| true, at)?)
                    }
                    other => other.clone(),
                };
                Literal::Computes(operation, inputs.clone(), result.clone())
            }
            Literal::Distinct(..) | Literal::Or(_) => literal.clone(),
        })
    }

    /// The atom, or the call of its relation's copy.
    fn call(
        &mut self,
        atom: &Term,
        bound: &Variables,
        is_wanted: &dyn Fn(&Symbol) -> bool,
        at: usize,
    ) -> Result<Term, Unbound> {
        let Some(relation) = self.relations.find(atom).filter(|_| self.is_open(atom)) else {
            return Ok(atom.clone());
        };
        let mut arguments = Arguments {
            bound,
            is_wanted,
            is_precise: self.numbers.len() < MAX_CALLS,
            parts: Default::default(),
        };
        let shapes: Vec<Term> = (atom.args().iter())
            .map(|arg| arguments.shape(arg, 0))
            .collect();
        let [inputs, outputs, _] = arguments.parts;
        let [own, caller] =
            [relation, self.calls[self.current].relation].map(|it| &self.relations.all[it]);
        let mut args = (own.rules.iter()).flat_map(|&rule| self.rules[rule].head.args());
        let is_apart = arguments.is_precise
            && own.component != caller.component
            && args.any(|arg| matches!(arg, Term::Compound(..)) && !arg.is_ground());
        let pattern = CallPattern {
            site: is_apart.then(|| (self.current, at, atom.clone())),
            atom: Term::atom(atom.name().as_str(), shapes),
            inputs: inputs.len(),
            outputs: outputs.len(),
        };
        let number = self.number(relation, pattern);
        let callee = &mut self.calls[number];
        let Some((rule, name)) = callee.unbound.first() else {
            callee.users.push(self.current);
            let args = inputs.into_iter().chain(outputs);
            return Ok(Term::atom(callee.head.name().as_str(), args));
        };
        // The caller is to blame only for a variable that it could have bound.
        let could_bind = self.rules[*rule].head.variables().any(|own| own == name);
        let free = atom.variables().find(|own| !bound.contains(own));
        Err(match free.filter(|_| could_bind) {
            Some(own) => (at, own.clone()),
            None => (*rule, name.clone()),
        })
    }

    fn number(&mut self, relation: usize, pattern: CallPattern) -> usize {
        if let Some(&number) = self.numbers.get(&pattern) {
            return number;
        }
        let number = self.calls.len();
        let inputs = (0..pattern.inputs).map(|at| parameter(KINDS[INPUT], at));
        let outputs = (0..pattern.outputs).map(|at| parameter(KINDS[OUTPUT], at));
        let name = format!("{} {number}", pattern.atom.name());
        self.calls.push(Adorned {
            head: Term::atom(&name, inputs.chain(outputs)),
            pattern: Some(pattern.clone()),
            ..Adorned::whole(relation)
        });
        self.numbers.insert(pattern, number);
        self.enqueue(number);
        number
    }
}

/// The variables of the positive atoms that are in no `or`.
fn by_atoms(rule: &Rule) -> Variables<'_> {
    let atoms = (rule.body.iter()).filter(|literal| matches!(literal, Literal::Holds(_)));
    atoms.flat_map(Literal::variables).collect()
}

const KINDS: [&str; 3] = ["input", "output", "ignored"];
const INPUT: usize = 0;
const OUTPUT: usize = 1;
const IGNORED: usize = 2;

/// The arguments of a call on their way to a pattern.
struct Arguments<'a> {
    bound: &'a Variables<'a>,
    is_wanted: &'a dyn Fn(&Symbol) -> bool,
    is_precise: bool,
    /// For each of the [`KINDS`], what its variables stand for.
    parts: [Vec<Term>; 3],
}

impl Arguments<'_> {
    fn shape(&mut self, term: &Term, depth: usize) -> Term {
        let kind = match term {
            Term::Constant(_) if self.is_precise => return term.clone(),
            _ if term.variables().all(|name| self.bound.contains(name)) => INPUT,
            Term::Compound(name, args) if self.is_precise && depth < MAX_SHAPE => {
                let args = args.iter().map(|arg| self.shape(arg, depth + 1));
                return Term::Compound(name.clone(), args.collect());
            }
            Term::Variable(name) if !(self.is_wanted)(name) => IGNORED,
            _ => OUTPUT,
        };
        let parts = &mut self.parts[kind];
        let known = parts.iter().position(|part| part == term);
        parts.extend(known.is_none().then(|| term.clone()));
        parameter(KINDS[kind], known.unwrap_or(parts.len() - 1))
    }
}
