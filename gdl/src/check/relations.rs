//! The relations of a sheet and how they depend on each other.

use std::collections::VecDeque;

use petgraph::Direction;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use crate::ast::Rule;
use crate::{Symbol, Term};

/// What the truth of a relation can change with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    Static,
    State,
    Move,
}

/// A name at one arity.
#[derive(Debug)]
pub(crate) struct Relation {
    pub name: Symbol,
    pub arity: usize,
    /// The rules and facts that define it.
    pub rules: Vec<usize>,
    pub level: Level,
    /// Relations that depend on each other share this number, and users have higher ones.
    pub component: usize,
    /// Whether its component recurses through `not`.
    pub unstratified: bool,
    /// Whether a match ever asks for it.
    pub used: bool,
    /// How many of its first arguments every caller binds, and its rules rely on.
    pub inputs: usize,
}

/// The relations that a reasoner asks for.
const QUERIED: [(&str, usize); 7] = [
    ("role", 1),
    ("init", 1),
    ("legal", 2),
    ("next", 1),
    ("sees", 2),
    ("terminal", 0),
    ("goal", 2),
];

impl Relation {
    /// Whether a reasoner asks for it by its name.
    pub fn is_queried(&self) -> bool {
        QUERIED.contains(&(self.name.as_str(), self.arity))
    }
}

/// The dependency graph. Relations are numbered in the order of their first mention.
#[derive(Debug, Default)]
pub(crate) struct Relations {
    pub all: Vec<Relation>,
    numbers: FxHashMap<(Symbol, usize), usize>,
    /// From a head to each of its conditions, with whether that is negated.
    graph: DiGraph<(), bool>,
}

impl Relations {
    pub fn new(rules: &[Rule]) -> Relations {
        let mut relations = Relations::default();
        for (index, rule) in rules.iter().enumerate() {
            let head = relations.add(&rule.head);
            relations.all[head].rules.push(index);
            for (atom, negated) in rule.atoms() {
                let condition = relations.add(atom);
                relations
                    .graph
                    .add_edge(NodeIndex::new(head), NodeIndex::new(condition), negated);
            }
        }
        relations.find_components();
        let queried = QUERIED
            .iter()
            .filter_map(|&(name, arity)| relations.named(name, arity));
        for (relation, _) in relations.reach(queried.collect(), Direction::Outgoing) {
            relations.all[relation].used = true;
        }
        for (name, arity, level) in [("true", 1, Level::State), ("does", 2, Level::Move)] {
            let source = relations.named(name, arity).into_iter().collect();
            for (relation, _) in relations.reach(source, Direction::Incoming) {
                relations.all[relation].level = level;
            }
        }
        relations
    }

    fn add(&mut self, atom: &Term) -> usize {
        let (name, arity) = (atom.name().clone(), atom.args().len());
        *self
            .numbers
            .entry((name.clone(), arity))
            .or_insert_with(|| {
                let (rules, inputs) = Default::default();
                self.all.push(Relation {
                    name,
                    arity,
                    rules,
                    level: Level::Static,
                    component: 0,
                    unstratified: false,
                    used: false,
                    inputs,
                });
                self.graph.add_node(()).index()
            })
    }

    fn find_components(&mut self) {
        let components = kosaraju_scc(&self.graph);
        for (number, members) in components.iter().enumerate() {
            members
                .iter()
                .for_each(|member| self.all[member.index()].component = number);
        }
        let mut unstratified = vec![false; components.len()];
        for edge in self.graph.raw_edges().iter().filter(|edge| edge.weight) {
            let [head, condition] =
                [edge.source(), edge.target()].map(|end| self.all[end.index()].component);
            unstratified[head] |= head == condition;
        }
        self.all
            .iter_mut()
            .for_each(|relation| relation.unstratified = unstratified[relation.component]);
    }

    /// The relations that `starts` lead to, each with the one that it was first reached from.
    fn reach(&self, starts: Vec<usize>, direction: Direction) -> FxHashMap<usize, usize> {
        let mut reached: FxHashMap<usize, usize> =
            starts.iter().map(|&start| (start, start)).collect();
        let mut pending = VecDeque::from(starts);
        while let Some(from) = pending.pop_front() {
            for next in self
                .graph
                .neighbors_directed(NodeIndex::new(from), direction)
            {
                reached.entry(next.index()).or_insert_with(|| {
                    pending.push_back(next.index());
                    from
                });
            }
        }
        reached
    }

    /// A shortest chain of dependencies, with both its ends.
    pub fn chain(&self, from: usize, to: usize) -> Option<Vec<usize>> {
        let towards = self.reach(vec![to], Direction::Incoming);
        let mut chain = vec![from];
        let mut at = from;
        while at != to {
            at = *towards.get(&at)?;
            chain.push(at);
        }
        Some(chain)
    }

    /// A relation and all that it depends on.
    pub fn below(&self, relation: usize) -> impl Iterator<Item = &Relation> {
        self.reach(vec![relation], Direction::Outgoing)
            .into_keys()
            .map(|number| &self.all[number])
    }

    /// The relations whose rules mention this one.
    pub fn users(&self, relation: usize) -> impl Iterator<Item = usize> {
        self.graph
            .neighbors_directed(NodeIndex::new(relation), Direction::Incoming)
            .map(NodeIndex::index)
    }

    pub fn named(&self, name: &str, arity: usize) -> Option<usize> {
        self.numbers.get(&(Symbol::new(name), arity)).copied()
    }

    pub fn find(&self, atom: &Term) -> Option<usize> {
        self.numbers
            .get(&(atom.name().clone(), atom.args().len()))
            .copied()
    }

    /// The relation of an atom that occurs in the sheet.
    pub fn of(&self, atom: &Term) -> &Relation {
        &self.all[self.numbers[&(atom.name().clone(), atom.args().len())]]
    }
}
