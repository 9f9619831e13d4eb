//! Ground terms, each stored once, so that a term is a number and equality is one comparison.

use hashbrown::HashTable;
use rustc_hash::FxHashMap;

use crate::read::MAX_NESTING;
use crate::{Symbol, Term};

/// A ground term.
pub(super) type TermId = u32;
/// A name with its arity. The constant `a` and the compound `(a)` have different ones.
pub(super) type Functor = u32;

/// How many symbols one term may have when it is written out.
const MAX_SIZE: u32 = 1 << 20;

#[derive(Clone, Copy)]
struct StoredTerm {
    functor: Functor,
    /// Where its arguments begin and end.
    start: u32,
    end: u32,
    depth: u32,
    size: u32,
}

#[derive(Clone, Default)]
pub(super) struct Terms {
    functors: Vec<(Symbol, Option<usize>)>,
    functor_numbers: FxHashMap<(Symbol, Option<usize>), Functor>,
    nodes: Vec<StoredTerm>,
    args: Vec<TermId>,
    index: HashTable<TermId>,
}

#[inline]
pub(super) fn hash(seed: u32, values: impl Iterator<Item = u32>) -> u64 {
    let mix = |hash: u64, value: u32| {
        (hash.rotate_left(23) ^ u64::from(value)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    };
    let hash = values.fold(u64::from(seed) << 9, mix);
    hash ^ (hash >> 32)
}

impl Terms {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn bytes(&self) -> usize {
        self.nodes.len() * (size_of::<StoredTerm>() + 16) + self.args.len() * size_of::<TermId>()
    }

    pub fn functor_of(&mut self, term: &Term) -> Functor {
        let arity = matches!(term, Term::Compound(..)).then(|| term.args().len());
        *self
            .functor_numbers
            .entry((term.name().clone(), arity))
            .or_insert_with_key(|key| {
                self.functors.push(key.clone());
                self.functors.len() as Functor - 1
            })
    }

    #[inline]
    pub fn functor(&self, term: TermId) -> Functor {
        self.nodes[term as usize].functor
    }

    #[inline]
    pub fn args(&self, term: TermId) -> &[TermId] {
        let node = &self.nodes[term as usize];
        &self.args[node.start as usize..node.end as usize]
    }

    pub fn depth(&self, term: TermId) -> u32 {
        self.nodes[term as usize].depth
    }

    /// Whether the term is small enough to be written out and read back.
    #[inline]
    pub fn is_within_limits(&self, term: TermId) -> bool {
        let node = &self.nodes[term as usize];
        node.depth as usize <= MAX_NESTING && node.size <= MAX_SIZE
    }

    #[inline(always)]
    pub fn apply(&mut self, functor: Functor, args: &[TermId]) -> TermId {
        let same = |&term: &TermId| {
            let node = &self.nodes[term as usize];
            node.functor == functor
                && self.args[node.start as usize..][..args.len()]
                    .iter()
                    .zip(args)
                    .all(|(own, arg)| own == arg)
        };
        match self.index.find(hash(functor, args.iter().copied()), same) {
            Some(&term) => term,
            None => self.insert(functor, args),
        }
    }

    #[cold]
    fn insert(&mut self, functor: Functor, args: &[TermId]) -> TermId {
        let term = self.nodes.len() as TermId;
        let start = self.args.len() as u32;
        self.args.extend(args);
        let children = args.iter().map(|&arg| self.nodes[arg as usize]);
        let (depth, size) = children.fold((0, 1u32), |(depth, size), child| {
            (depth.max(child.depth + 1), size.saturating_add(child.size))
        });
        self.nodes.push(StoredTerm {
            functor,
            start,
            end: self.args.len() as u32,
            depth,
            size,
        });
        let Terms {
            nodes, args, index, ..
        } = self;
        let rehash = |&term: &TermId| {
            let node = &nodes[term as usize];
            hash(
                node.functor,
                args[node.start as usize..node.end as usize].iter().copied(),
            )
        };
        index.insert_unique(rehash(&term), term, rehash);
        term
    }

    pub fn import(&mut self, term: &Term) -> TermId {
        let mut args = Vec::with_capacity(term.args().len());
        for arg in term.args() {
            args.push(self.import(arg));
        }
        let functor = self.functor_of(term);
        self.apply(functor, &args)
    }

    pub fn export(&self, term: TermId) -> Term {
        let (name, arity) = self.functors[self.functor(term) as usize].clone();
        if arity.is_none() {
            return Term::Constant(name);
        }
        let mut args = Vec::new();
        for &arg in self.args(term) {
            args.push(self.export(arg));
        }
        Term::Compound(name, args.into())
    }

    pub fn name(&self, term: TermId) -> &Symbol {
        &self.functors[self.functor(term) as usize].0
    }
}
