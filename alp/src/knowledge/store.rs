//! The clauses of two or more literals, indexed by literal.
//!
//! Each clause knows its place in its occurrence lists, so removing it costs its length.

use smallvec::SmallVec;

use super::Lit;

/// Sorted literals, each variable at most once.
pub(crate) type Clause = SmallVec<[Lit; 4]>;

/// A clause's slot, which is used again once the clause is gone.
pub(super) type ClauseId = u32;

#[derive(Clone, Debug, Default)]
struct Slot {
    literals: Clause,
    places: SmallVec<[u32; 4]>,
}

/// The signature has a bit for each literal, which rules out most subset tests at a glance.
#[derive(Clone, Copy, Debug)]
struct Occurrence {
    signature: u64,
    clause: ClauseId,
    /// A clause is looked for under its first literal only.
    is_first: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Store {
    slots: Vec<Slot>,
    free: Vec<ClauseId>,
    occurrences: Vec<Vec<Occurrence>>,
}

impl Store {
    pub fn len(&self) -> usize {
        self.slots.len() - self.free.len()
    }

    pub fn get(&self, id: ClauseId) -> &[Lit] {
        &self.slots[id as usize].literals
    }

    pub fn ids(&self) -> impl Iterator<Item = ClauseId> {
        (0..self.slots.len() as ClauseId).filter(|&id| !self.get(id).is_empty())
    }

    fn list(&self, literal: Lit) -> &[Occurrence] {
        self.occurrences
            .get(literal.index())
            .map_or(&[], Vec::as_slice)
    }

    pub fn with(&self, literal: Lit) -> impl ExactSizeIterator<Item = ClauseId> {
        self.list(literal).iter().map(|entry| entry.clause)
    }

    pub fn insert(&mut self, literals: Clause) {
        let clause = self.free.pop().unwrap_or_else(|| {
            self.slots.push(Slot::default());
            self.slots.len() as ClauseId - 1
        });
        let signature = signature(&literals);
        let mut places = SmallVec::new();
        for literal in &literals {
            if self.occurrences.len() <= literal.index() {
                self.occurrences.resize(literal.index() + 1, Vec::new());
            }
            let list = &mut self.occurrences[literal.index()];
            let is_first = places.is_empty();
            places.push(list.len() as u32);
            list.push(Occurrence {
                signature,
                clause,
                is_first,
            });
        }
        self.slots[clause as usize] = Slot { literals, places };
    }

    pub fn remove(&mut self, id: ClauseId) -> Clause {
        let Slot { literals, places } = std::mem::take(&mut self.slots[id as usize]);
        for (literal, place) in literals.iter().zip(places) {
            let list = &mut self.occurrences[literal.index()];
            list.swap_remove(place as usize);
            if let Some(moved) = list.get(place as usize) {
                let slot = &mut self.slots[moved.clause as usize];
                let at = slot.literals.partition_point(|other| other < literal);
                slot.places[at] = place;
            }
        }
        self.free.push(id);
        literals
    }

    /// Whether a stored clause is a subset of this one.
    pub fn subsumes(&self, clause: &[Lit]) -> bool {
        let outside = !signature(clause);
        let mut entries = clause.iter().flat_map(|&literal| self.list(literal));
        entries.any(|entry| {
            entry.is_first
                && entry.signature & outside == 0
                && is_subset(self.get(entry.clause), clause)
        })
    }

    /// The stored clauses of which this one is a subset.
    pub fn supersets(&self, clause: &[Lit]) -> SmallVec<[ClauseId; 8]> {
        let inside = signature(clause);
        let lists = clause.iter().map(|&literal| self.list(literal));
        let shortest = lists.min_by_key(|list| list.len()).unwrap_or_default();
        shortest
            .iter()
            .filter(|entry| inside & !entry.signature == 0)
            .map(|entry| entry.clause)
            .filter(|&id| is_subset(clause, self.get(id)))
            .collect()
    }

    /// The slot of exactly this clause.
    pub fn find(&self, clause: &[Lit]) -> Option<ClauseId> {
        let mut supersets = self.supersets(clause).into_iter();
        supersets.find(|&id| self.get(id).len() == clause.len())
    }
}

fn signature(clause: &[Lit]) -> u64 {
    let bit = |literal: &Lit| 1 << ((literal.index() as u32).wrapping_mul(0x9e37_79b9) >> 26);
    clause.iter().fold(0, |bits, literal| bits | bit(literal))
}

fn is_subset(small: &[Lit], large: &[Lit]) -> bool {
    let mut rest = large.iter();
    small
        .iter()
        .all(|literal| rest.find(|other| *other >= literal) == Some(literal))
}

/// The literals as a [`Clause`], or `None` for a tautology.
pub(super) fn normalise(literals: impl IntoIterator<Item = Lit>) -> Option<Clause> {
    let mut clause: Clause = literals.into_iter().collect();
    clause.sort_unstable();
    clause.dedup();
    let is_tautology = clause.windows(2).any(|pair| pair[0] == !pair[1]);
    (!is_tautology).then_some(clause)
}
