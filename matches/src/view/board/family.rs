//! Fluents of one shape, such as `(cell _ _ _)`, and how their arguments behave in sample states.

use std::collections::{BTreeSet, HashMap};

use alphorn_gdl::Term;

/// Some of a term's constants, which together name a cell.
pub type Key = Vec<String>;

/// A term with its brackets taken off.
#[derive(Clone, Default)]
pub struct Flat {
    pub name: String,
    /// All but the leaves, so that it is the same throughout a family.
    pub shape: String,
    pub leaves: Key,
}

impl Flat {
    pub fn of(term: &Term) -> Flat {
        let mut flat = Flat {
            name: term.name().to_string(),
            ..Flat::default()
        };
        flat.add(term);
        flat
    }

    fn add(&mut self, term: &Term) {
        self.shape.extend(["(", term.name().as_str()]);
        for arg in term.args() {
            if arg.args().is_empty() {
                self.shape.push_str(" _");
                self.leaves.push(arg.to_string());
            } else {
                self.add(arg);
            }
        }
        self.shape.push(')');
    }
}

pub fn pick(leaves: &[String], at: &[usize]) -> Key {
    at.iter().map(|&at| leaves[at].clone()).collect()
}

pub struct FluentFamily {
    pub name: String,
    pub shape: String,
    pub example: Term,
    pub members: Vec<Key>,
    /// The members that hold in each sample state. The first is the initial state.
    pub states: Vec<Vec<usize>>,
}

impl FluentFamily {
    pub fn arity(&self) -> usize {
        self.members[0].len()
    }

    pub fn values(&self, at: usize) -> BTreeSet<&str> {
        self.members.iter().map(|it| it[at].as_str()).collect()
    }

    pub fn keys(&self, at: &[usize]) -> BTreeSet<Key> {
        self.members.iter().map(|it| pick(it, at)).collect()
    }

    /// The positions other than these.
    pub fn without(&self, at: &[usize]) -> Vec<usize> {
        (0..self.arity()).filter(|it| !at.contains(it)).collect()
    }

    /// Whether several members ever hold at once.
    pub fn is_plural(&self) -> bool {
        self.states.iter().any(|state| state.len() > 1)
    }

    /// For each state, which keys occur in it, each as a number.
    fn occurring(&self, at: &[usize]) -> impl Iterator<Item = Vec<usize>> {
        let mut numbers = HashMap::new();
        let number = |member: &Key| {
            let fresh = numbers.len();
            *numbers.entry(pick(member, at)).or_insert(fresh)
        };
        let numbers: Vec<usize> = self.members.iter().map(number).collect();
        self.states.iter().map(move |state| {
            let mut keys: Vec<_> = state.iter().map(|&member| numbers[member]).collect();
            keys.sort_unstable();
            keys.dedup();
            keys
        })
    }

    /// Whether, in every state, the arguments at `from` leave one choice for those at `to`.
    pub fn determines(&self, from: &[usize], to: &[usize]) -> bool {
        let both = [from, to].concat();
        let mut pairs = self.occurring(from).zip(self.occurring(&both));
        pairs.all(|(keys, both)| keys.len() == both.len())
    }

    /// Whether the same keys occur in all states, as the cells do in a sheet that lists empty ones.
    /// A few states may differ, since sheets are careless with the last one, and a board may be
    /// away for a time.
    pub fn is_constant(&self, at: &[usize]) -> bool {
        let states = Vec::from_iter(self.occurring(at).filter(|keys| !keys.is_empty()));
        let same = states.iter().filter(|keys| **keys == states[0]).count();
        !states.is_empty() && same * 5 >= states.len() * 4
    }

    /// Whether the argument is an amount or a content: all else always occurs, with one such value.
    pub fn is_value(&self, at: usize) -> bool {
        let others = self.without(&[at]);
        self.determines(&others, &[at]) && self.is_constant(&others)
    }
}
