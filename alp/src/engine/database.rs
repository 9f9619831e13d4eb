//! The clauses of one predicate as terms, indexed, under the logical update view.
//!
//! A goal sees the clauses that there were when it was called. A retracted clause leaves the index
//! at once, and is kept aside only while an older goal may still come back for it.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hasher;
use std::ops::Bound::{Excluded, Included};
use std::sync::Arc;

use rustc_hash::FxHasher;

use crate::store::{Cell, Heap, Stored};

/// The key of the clauses whose first argument is a variable.
const UNKEYED: u64 = 0;

/// Ever finer hashes of a head: its first argument's functor, that whole argument, and all of the head.
#[derive(Clone, Copy)]
pub(super) struct Keys([Option<u64>; 3]);

impl Keys {
    pub(super) fn of(heap: &Heap, head: Cell) -> Keys {
        let args = heap.args(heap.resolve(head));
        let Some(&first) = args.first() else {
            return Keys([None; 3]);
        };
        let outermost = heap
            .symbols(first)
            .next()
            .filter(|symbol| !symbol.is_reference())
            .map(Cell::bits);
        let whole = if heap.resolve(first).is_structure() {
            hash(heap, first)
        } else {
            outermost
        };
        Keys([
            outermost,
            whole,
            if args.len() == 1 {
                whole
            } else {
                whole.and_then(|_| hash(heap, head))
            },
        ])
    }

    fn entries(self) -> impl Iterator<Item = u64> {
        self.0
            .into_iter()
            .flatten()
            .chain(self.0[0].is_none().then_some(UNKEYED))
    }
}

/// The hash of a ground term that is not too large.
fn hash(heap: &Heap, term: Cell) -> Option<u64> {
    const LARGEST: usize = 256;
    let mut hasher = FxHasher::default();
    for (count, symbol) in heap.symbols(term).enumerate() {
        if symbol.is_reference() || count == LARGEST {
            return None;
        }
        hasher.write_u64(symbol.bits());
    }
    Some(hasher.finish())
}

pub(super) struct StoredClause {
    /// `Head :- Body`.
    pub(super) term: Stored,
    /// The code address that stands for its place in a file.
    pub(super) site: Option<usize>,
    keys: Keys,
}

impl StoredClause {
    fn bytes(&self) -> usize {
        self.term.bytes() + 3 * size_of::<StoredClause>()
    }
}

/// A goal's position among the clauses.
pub(super) struct Cursor {
    key: Option<u64>,
    generation: u64,
    /// The rank of the clause to try next.
    pub(super) rank: i64,
    _lease: Arc<()>,
}

#[derive(Default)]
pub(super) struct Clauses {
    by_rank: BTreeMap<i64, StoredClause>,
    index: BTreeSet<(u64, i64)>,
    /// How many clauses lack each of the keys.
    unkeyed: [usize; 3],
    /// Retracted clauses with the generation that retracted them.
    retracted: BTreeMap<i64, (StoredClause, u64)>,
    last_retraction: u64,
    generation: u64,
    /// Every cursor holds a share.
    lease: Arc<()>,
}

impl Clauses {
    /// Adds a clause, and says how many bytes it takes.
    pub(super) fn add(
        &mut self,
        term: Stored,
        keys: Keys,
        site: Option<usize>,
        first: bool,
    ) -> usize {
        self.generation += 1;
        let rank = if first {
            -(self.generation as i64)
        } else {
            self.generation as i64
        };
        self.index.extend(keys.entries().map(|key| (key, rank)));
        self.unkeyed
            .iter_mut()
            .zip(keys.0)
            .for_each(|(count, key)| *count += usize::from(key.is_none()));
        self.by_rank
            .entry(rank)
            .or_insert(StoredClause { term, site, keys })
            .bytes()
    }

    /// Retracts a clause, and says how many bytes that has freed.
    pub(super) fn remove(&mut self, rank: i64) -> usize {
        let Some(clause) = self.by_rank.remove(&rank) else {
            return 0;
        };
        for key in clause.keys.entries() {
            self.index.remove(&(key, rank));
        }
        self.unkeyed
            .iter_mut()
            .zip(clause.keys.0)
            .for_each(|(count, key)| *count -= usize::from(key.is_none()));
        self.generation += 1;
        self.last_retraction = self.generation;
        if Arc::strong_count(&self.lease) == 1 {
            return clause.bytes();
        }
        self.retracted.insert(rank, (clause, self.generation));
        0
    }

    /// Drops the retracted clauses if no goal can see them, and says how many bytes that has freed.
    pub(super) fn sweep(&mut self) -> usize {
        if self.retracted.is_empty() || Arc::strong_count(&self.lease) > 1 {
            return 0;
        }
        std::mem::take(&mut self.retracted)
            .values()
            .map(|(clause, _)| clause.bytes())
            .sum()
    }

    pub(super) fn get(&self, rank: i64) -> Option<&StoredClause> {
        self.by_rank
            .get(&rank)
            .or_else(|| self.retracted.get(&rank).map(|(clause, _)| clause))
    }

    /// A cursor at the first clause that may match a goal.
    pub(super) fn open(&self, keys: Keys) -> Option<Cursor> {
        let is_usable = |level: &usize| self.unkeyed[*level] == self.unkeyed[0];
        let key = (0..3)
            .rev()
            .filter(is_usable)
            .find_map(|level| keys.0[level]);
        self.advance(Cursor {
            key,
            generation: self.generation,
            rank: i64::MIN,
            _lease: Arc::clone(&self.lease),
        })
    }

    /// Moves a cursor to the next clause that may match.
    pub(super) fn advance(&self, cursor: Cursor) -> Option<Cursor> {
        // Ranks are generations, so those of newer clauses lie outside this range.
        let newest = cursor.generation as i64;
        let after = cursor.rank.max(-newest - 1);
        let keyed = |key| {
            self.index
                .range((Excluded((key, after)), Included((key, newest))))
                .next()
                .map(|&(_, rank)| rank)
        };
        let live = match cursor.key {
            None => self
                .by_rank
                .range((Excluded(after), Included(newest)))
                .next()
                .map(|(&rank, _)| rank),
            Some(key) if self.unkeyed[0] == 0 => keyed(key),
            Some(key) => keyed(key).into_iter().chain(keyed(UNKEYED)).min(),
        };
        let mut rank = live;
        if self.last_retraction > cursor.generation {
            let mut retracted = self
                .retracted
                .range((Excluded(after), Included(live.unwrap_or(newest))));
            rank = retracted
                .find(|(_, (_, died))| *died > cursor.generation)
                .map(|(&rank, _)| rank)
                .or(live);
        }
        rank.map(|rank| Cursor { rank, ..cursor })
    }
}
