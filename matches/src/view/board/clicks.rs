//! Which arguments of a move name cells, learnt from the cells that change when it is made.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::family::{Flat, Key, pick};
use super::layout::BoardLayout;
use super::sample::GameSample;

/// So many plays of each kind of move are looked at, of those that change the board.
const MAX_PLAYS: usize = 60;

/// One click: the cells of a region whose keys agree with the move.
#[derive(Clone)]
struct ClickSlot {
    region: usize,
    /// The length of those keys.
    length: usize,
    /// A position in the move, and the position in the key that it gives.
    given: Vec<(usize, usize)>,
}

impl ClickSlot {
    fn agrees(&self, action: &Flat, key: &Key) -> bool {
        key.len() == self.length
            && self
                .given
                .iter()
                .all(|&(from, to)| action.leaves[from] == key[to])
    }

    fn cells(&self, layout: &BoardLayout, action: &Flat) -> Vec<usize> {
        let region = &layout.regions[self.region];
        if self.given.iter().map(|it| it.1).eq(0..self.length) {
            let key = Key::from_iter(self.given.iter().map(|it| action.leaves[it.0].clone()));
            return region.get(&key).copied().into_iter().collect();
        }
        let cells = region.iter().filter(|(key, _)| self.agrees(action, key));
        Vec::from_iter(BTreeSet::from_iter(cells.map(|(_, &cell)| cell)))
    }
}

/// A move that was made, and the regions and keys of the cells that changed.
type Play<'a> = (&'a Flat, Vec<(usize, Key)>);

/// The slots of each shape of move.
pub struct Clicks(HashMap<String, Vec<ClickSlot>>);

impl Clicks {
    pub fn find(sample: &GameSample, layout: &BoardLayout) -> Clicks {
        let mut plays: BTreeMap<&str, Vec<Play>> = BTreeMap::new();
        // The last matches are the random ones.
        for change in sample.changes.iter().rev() {
            for action in change.moves.iter().map(|&it| &sample.moves[it]) {
                let plays = plays.entry(&action.shape).or_default();
                let changed = change
                    .added
                    .iter()
                    .chain(&change.removed)
                    .filter_map(|&it| {
                        let fluent = &sample.fluents[it];
                        let (layer, _) = layout.find(fluent)?;
                        Some((layer.region, pick(&fluent.leaves, &layer.at)))
                    });
                if plays.len() < MAX_PLAYS && !action.leaves.is_empty() {
                    let changed: Vec<_> = changed.collect();
                    plays.extend((!changed.is_empty()).then_some((action, changed)));
                }
            }
        }

        let slots = |(shape, plays): (&str, Vec<Play>)| (shape.to_owned(), slots(layout, &plays));
        Clicks(plays.into_iter().map(slots).collect())
    }

    /// The clicks that make a move, in order: for each, the cells of which any will do.
    pub fn of(&self, layout: &BoardLayout, action: &Flat) -> Vec<Vec<usize>> {
        let unseen = || slots(layout, &[(action, Vec::new())]);
        let slots = self.0.get(&action.shape).cloned().unwrap_or_else(unseen);
        let clicks = slots.iter().map(|slot| slot.cells(layout, action));
        clicks.filter(|cells| !cells.is_empty()).collect()
    }
}

fn slots(layout: &BoardLayout, plays: &[Play]) -> Vec<ClickSlot> {
    let Some(arity) = plays.first().map(|play| play.0.leaves.len()) else {
        return Vec::new();
    };
    let hits = |slot: &ClickSlot| {
        let is_hit = |(action, changed): &&Play| {
            changed
                .iter()
                .any(|(region, key)| *region == slot.region && slot.agrees(action, key))
        };
        plays.iter().filter(is_hit).count()
    };
    let lengths = (0..)
        .zip(&layout.regions)
        .flat_map(|(region, keys)| keys.keys().map(move |key| (region, key.len())));
    let lengths: BTreeSet<(usize, usize)> = lengths.collect();
    let slot = |(region, length), given| ClickSlot {
        region,
        length,
        given,
    };
    let mut whole = Vec::new();
    for &(region, length) in &lengths {
        let firsts = 0..(arity + 1).saturating_sub(length);
        whole
            .extend(firsts.map(|first| slot((region, length), (first..).zip(0..length).collect())));
    }
    whole.retain(|slot| {
        let fitting = plays
            .iter()
            .filter(|play| !slot.cells(layout, play.0).is_empty());
        fitting.count() * 2 > plays.len()
    });
    // The order is that of the move where hits are about equal.
    whole.sort_by_cached_key(|slot| Reverse((hits(slot) * 4 / plays.len(), slot.length)));
    // A die's number may look like a cell, but that cell seldom changes.
    let most = whole.iter().map(hits).max().unwrap_or(0);
    whole.retain(|slot| plays.len() < 3 || most > 0 && hits(slot) * 2 >= most);
    let mut chosen: Vec<ClickSlot> = Vec::new();
    for slot in whole {
        let is_used = |from: usize| {
            chosen
                .iter()
                .flat_map(|it| &it.given)
                .any(|it| it.0 == from)
        };
        if !slot.given.iter().any(|it| is_used(it.0)) {
            chosen.push(slot);
        }
    }
    chosen.sort_by_key(|slot| slot.given[0].0);
    // A move may give a part of a key, as a drop gives a column, or give it in another order.

    let partial = lengths.into_iter().map(|place| {
        let mut found = slot(place, Vec::new());
        for pair in (0..arity).flat_map(|from| (0..place.1).map(move |to| (from, to))) {
            if found
                .given
                .iter()
                .all(|it| it.0 != pair.0 && it.1 != pair.1)
            {
                found.given.push(pair);
                if plays.len() < 3 || hits(&found) * 10 < plays.len() * 9 {
                    found.given.pop();
                }
            }
        }
        found
    });
    let is_doubtful = chosen.iter().all(|slot| hits(slot) * 2 < plays.len());
    let partial = partial.filter(|slot| is_doubtful && !slot.given.is_empty());
    let best = partial.min_by_key(|slot| Reverse((slot.given.len(), hits(slot))));
    best.map_or(chosen, |slot| vec![slot])
}
