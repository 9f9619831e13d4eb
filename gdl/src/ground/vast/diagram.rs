//! Turns a rule's tests of vast relations into a decision diagram over its variables, and that into
//! a chain of rules, one for each variable. The ground rules then are as many as the
//! diagram's edges and not its paths: 2,304 for 362,880 where nine marks must all differ.
//!
//! These are multi-valued decision diagrams (Srinivasan, Kam, Malik and Brayton, "Algorithms for
//! discrete function manipulation", 1990), with one more edge for all other values.
//!
//! Invariant: levels rise along each edge, and no two nodes stand for the same function.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::Vast;
use crate::ast::{Literal, Rule};
use crate::budget::Meter;
use crate::interner::Interner;
use crate::interpret::Interpreter;
use crate::unify::Substitution;
use crate::vocabulary::Numbering;
use crate::{Symbol, Term};

/// A diagram is given up beyond this many results of operations, or calls within calls.
const MAX_RESULTS: usize = 1 << 20;
const MAX_DEPTH: usize = 16;
/// Operations recurse once for each level.
const MAX_LEVELS: u32 = 256;

type TestNode = u32;
const NO: TestNode = 0;
const YES: TestNode = 1;

/// The rule with the chain in the place of its tests, and the facts of the chain's tables.
pub(super) fn chained(rule: &Rule, number: usize, vast: &Vast, meter: &Meter) -> Option<Vec<Rule>> {
    let (tests, mut rest): (Vec<Literal>, _) =
        (rule.body.iter().cloned()).partition(|literal| vast.is_test(literal));
    let is_tested = |name: &Symbol| {
        tests
            .iter()
            .flat_map(Literal::variables)
            .any(|it| it == name)
    };
    let mut names: Vec<&Symbol> = Vec::new();
    for name in bound_variables(&rule.body).chain(rule.head.variables()) {
        names.extend((is_tested(name) && !names.contains(&name)).then_some(name));
    }
    let tests = numbered(&tests, &names, 0)?;
    let mut diagram = TestDiagram::new(vast, meter);
    // Equality is spelt out over the values met so far, so it is right once no more are met.
    let root = loop {
        let known = diagram.values.len();
        let root = diagram.all(&tests, names.len() as u32, 0)?;
        if diagram.values.len() == known {
            break root;
        }
    };

    if root == NO {
        return Some(Vec::new());
    }

    // An atom joins the chain with its last variable, and what binds nothing comes at the end.
    let stage = |literal: &Literal| match literal {
        Literal::Holds(atom) if vast.relations().of(atom).inputs == 0 => {
            let has = |name: &&Symbol| atom.variables().any(|it| it == *name);
            names.iter().rposition(has).unwrap_or(0)
        }
        _ => names.len(),
    };
    // No sheet can write a space into a name.
    let state = |node: TestNode| Term::constant(&format!("node {node}"));
    let (mut rules, mut nodes, mut from) = (Vec::new(), BTreeSet::from([root]), state(root));
    let mut body = Vec::new();
    for (level, &name) in names.iter().enumerate() {
        let row = |args: [Term; 3]| Term::compound(&format!("edge {number} {level}"), args);
        for node in std::mem::take(&mut nodes) {
            let (others, edges) = diagram.branches(node, level as u32);
            if others != NO {
                return None;
            }
            for &[value, child] in edges {
                nodes.insert(child);
                let value = diagram.values.value(value as usize);
                let head = row([state(node), value, state(child)]);
                rules.push(Rule { head, body: vec![] });
            }
        }
        let to = Term::variable(&format!("node {level}"));
        body.extend(rest.extract_if(.., |it| stage(it) == level));
        body.push(Literal::Holds(row([
            from,
            Term::Variable(name.clone()),
            to.clone(),
        ])));
        let later = rest.iter().flat_map(Literal::variables);
        let later = BTreeSet::from_iter(
            later
                .chain(rule.head.variables())
                .chain(names[level + 1..].iter().copied()),
        );
        let live = BTreeSet::from_iter(body.iter().flat_map(Literal::variables));
        let live = live
            .intersection(&later)
            .map(|&it| Term::Variable(it.clone()));
        let head = Term::compound(&format!("path {number} {level}"), live.chain([to.clone()]));
        let body = std::mem::replace(&mut body, vec![Literal::Holds(head.clone())]);
        rules.push(Rule { head, body });
        from = to;
    }
    body.extend(rest);
    let head = rule.head.clone();
    rules.push(Rule { head, body });
    Some(rules)
}

/// The variables of the conditions that are no negations, where one may be local.
fn bound_variables(body: &[Literal]) -> impl Iterator<Item = &Symbol> {
    let leaves = body.iter().flat_map(Literal::leaves);
    (leaves.filter(|leaf| !matches!(leaf, Literal::Not(_)))).flat_map(Literal::variables)
}

/// The diagram's variable at a level.
fn variable(level: u32) -> Term {
    Term::variable(&format!(" {level}"))
}

fn level_of(name: &Symbol) -> Option<u32> {
    name.as_str().strip_prefix(' ')?.parse().ok()
}

/// The conditions with the diagram's variables from a level on in the place of these.
fn numbered(body: &[Literal], names: &[&Symbol], first: u32) -> Option<Vec<Literal>> {
    let rename = |term: &Term| {
        term.replaced(&mut |part| {
            let is_it = |name: &&Symbol| matches!(part, Term::Variable(own) if own == *name);
            Some(variable(first + names.iter().position(is_it)? as u32))
        })
    };
    (first + names.len() as u32 <= MAX_LEVELS)
        .then(|| body.iter().map(|it| it.map(&rename, &rename)).collect())
}

/// Those of the names that are not the diagram's, once each.
fn locals<'a>(names: impl Iterator<Item = &'a Symbol>) -> Vec<&'a Symbol> {
    Vec::from_iter(BTreeSet::from_iter(
        names.filter(|it| level_of(it).is_none()),
    ))
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Connective {
    And,
    Or,
    AndNot,
}

struct TestDiagram<'a> {
    vast: &'a Vast<'a>,
    meter: &'a Meter<'a>,
    interpreter: Interpreter,
    values: Numbering<Term>,
    /// Each is its level, its child for all other values, and pairs of a value and a child.
    nodes: Interner,
    results: FxHashMap<(Connective, TestNode, TestNode), TestNode>,
}

impl<'a> TestDiagram<'a> {
    fn new(vast: &'a Vast, meter: &'a Meter) -> Self {
        let mut nodes = Interner::default();
        for leaf in [NO, YES] {
            nodes.intern(&[u32::MAX, leaf]);
        }
        TestDiagram {
            vast,
            meter,
            interpreter: Interpreter::new(vast.rules, Default::default()),
            values: Numbering::default(),
            nodes,
            results: FxHashMap::default(),
        }
    }

    /// Where all other values of a level lead from a node, and its edges there in rising order.
    fn branches(&self, node: TestNode, level: u32) -> (TestNode, &[[u32; 2]]) {
        match self.nodes.get(node) {
            [own, others, edges @ ..] if *own == level => (*others, edges.as_chunks().0),
            _ => (node, &[]),
        }
    }

    fn node(&mut self, level: u32, others: TestNode, mut edges: Vec<[u32; 2]>) -> TestNode {
        edges.retain(|&[_, child]| child != others);
        debug_assert!((edges.iter()).all(|&[_, child]| self.nodes.get(child)[0] > level));
        if edges.is_empty() {
            return others;
        }
        (self
            .nodes
            .intern(&[&[level, others], edges.as_flattened()].concat()))
        .0
    }

    fn apply(&mut self, connective: Connective, a: TestNode, b: TestNode) -> Option<TestNode> {
        use Connective::{And, AndNot, Or};
        match (connective, a, b) {
            (And, NO, _) | (And, _, NO) | (AndNot, NO, _) | (AndNot, _, YES) => return Some(NO),
            (Or, YES, _) | (Or, _, YES) => return Some(YES),
            (And, YES, it) | (And, it, YES) | (Or, NO, it) | (Or | AndNot, it, NO) => {
                return Some(it);
            }
            _ if self.results.len() > MAX_RESULTS || self.meter.tick().is_err() => return None,
            _ => {}
        }
        if let Some(&known) = self.results.get(&(connective, a, b)) {
            return Some(known);
        }
        let level = self.nodes.get(a)[0].min(self.nodes.get(b)[0]);
        let sides = [a, b].map(|node| self.branches(node, level));
        let values = BTreeSet::from_iter(sides.iter().flat_map(|it| it.1).map(|edge| edge[0]));
        let children = |value: u32| {
            sides.map(|(others, edges)| {
                let place = edges.binary_search_by_key(&value, |edge| edge[0]);
                place.map_or(others, |at| edges[at][1])
            })
        };
        let pairs = Vec::from_iter(values.into_iter().map(|value| (value, children(value))));
        let others = self.apply(connective, sides[0].0, sides[1].0)?;
        let edge = |(value, [a, b]): (u32, [u32; 2])| Some([value, self.apply(connective, a, b)?]);
        let edges = pairs.into_iter().map(edge).collect::<Option<_>>()?;
        let result = self.node(level, others, edges);
        self.results.insert((connective, a, b), result);
        Some(result)
    }

    /// Whether there are values for the levels from `first` on.
    fn exists(
        &mut self,
        node: TestNode,
        first: u32,
        done: &mut FxHashMap<TestNode, TestNode>,
    ) -> TestNode {
        let level = self.nodes.get(node)[0];
        if level >= first {
            return node.min(YES);
        }
        done.get(&node).copied().unwrap_or_else(|| {
            let (others, edges) = self.branches(node, level);
            let mut edges = edges.to_vec();
            (edges.iter_mut()).for_each(|edge| edge[1] = self.exists(edge[1], first, done));
            let others = self.exists(others, first, done);
            let result = self.node(level, others, edges);
            *done.entry(node).or_insert(result)
        })
    }

    /// A conjunction, in which the levels from `free` on are not in use.
    fn all(&mut self, body: &[Literal], free: u32, depth: usize) -> Option<TestNode> {
        body.iter().try_fold(YES, |all, literal| {
            let (connective, part) = match literal {
                Literal::Holds(atom) => (Connective::And, self.atom(atom, free, depth)?),
                Literal::Not(atom) => {
                    let names = locals(atom.variables());
                    let inner = numbered(&[Literal::Holds(atom.clone())], &names, free)?;
                    let inner = self.all(&inner, free + names.len() as u32, depth)?;
                    let some = self.exists(inner, free, &mut FxHashMap::default());
                    (Connective::AndNot, some)
                }
                Literal::Same(a, b) => (Connective::And, self.same(a, b)?),
                Literal::Distinct(a, b) => (Connective::AndNot, self.same(a, b)?),
                Literal::Or(branches) => {
                    let any = branches.iter().try_fold(NO, |any, branch| {
                        let branch = self.all(branch, free, depth)?;
                        self.apply(Connective::Or, any, branch)
                    });
                    (Connective::And, any?)
                }
                Literal::Computes(..) => return None,
            };
            self.apply(connective, all, part)
        })
    }

    fn same(&mut self, a: &Term, b: &Term) -> Option<TestNode> {
        match (a, b) {
            _ if a == b => Some(YES),
            _ if a.is_ground() && b.is_ground() => Some(NO),
            (Term::Variable(name), value) | (value, Term::Variable(name)) if value.is_ground() => {
                let value = self.values.add(value) as u32;
                Some(self.node(level_of(name)?, NO, vec![[value, YES]]))
            }
            (Term::Variable(a), Term::Variable(b)) => {
                let (a, b) = (level_of(a)?, level_of(b)?);
                let edges = (0..self.values.len() as u32)
                    .map(|value| [value, self.node(a.max(b), NO, vec![[value, YES]])])
                    .collect();
                Some(self.node(a.min(b), NO, edges))
            }
            _ => None,
        }
    }

    /// A relation that is vast or relies on its callers is unfolded into its rules, and another into its rows.
    fn atom(&mut self, atom: &Term, free: u32, depth: usize) -> Option<TestNode> {
        let Vast { rules, .. } = self.vast;
        let relation = rules.relations().of(atom);
        let definitions: Vec<Rule> = if self.vast.has(atom) || relation.inputs > 0 {
            let own = relation.rules.iter();
            own.map(|&at| rules.rules()[at].clone()).collect()
        } else {
            let rows = self.interpreter.query(&[], atom).into_iter();
            rows.map(|head| Rule { head, body: vec![] }).collect()
        };
        definitions.iter().try_fold(NO, |any, rule| {
            let mut unifier = Substitution::default();
            if !unifier.unify(&rule.head, atom) {
                return Some(any);
            }
            let given = atom.variables().map(|name| Term::Variable(name.clone()));
            let mut body = Vec::from_iter(given.map(|it| Literal::Same(unifier.apply(&it), it)));
            body.extend(rule.map(&|term| unifier.apply(term)).body);
            let names = locals(bound_variables(&body));
            let inner = numbered(&body, &names, free).filter(|_| depth < MAX_DEPTH)?;
            let inner = self.all(&inner, free + names.len() as u32, depth + 1)?;
            let some = self.exists(inner, free, &mut FxHashMap::default());
            self.apply(Connective::Or, any, some)
        })
    }
}
