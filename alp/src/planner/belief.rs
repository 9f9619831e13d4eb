//! States of knowledge: the known literals, and a diagram of what is known of the other fluents.
//!
//! Invariant: the diagram has no known fluent and decides no other, so equal beliefs look the same.

use rustc_hash::{FxHashMap, FxHashSet};

use super::symbolic::{Symbolic, level, place};
use crate::diagram::{Diagram, DiagramLevel, Metered, ONE, ZERO};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Belief {
    /// By place.
    pub values: Vec<Option<bool>>,
    pub open: Diagram,
}

impl Symbolic<'_> {
    /// The belief that has just these states, of which there must be one.
    pub fn belief(&mut self, mut values: Vec<Option<bool>>, open: Diagram) -> Metered<Belief> {
        debug_assert_ne!(open, ZERO);
        let units = self.diagrams.primes(open, 1)?;
        let units = self.diagrams.list(units, usize::MAX)?;
        units
            .iter()
            .flatten()
            .for_each(|&(level, value)| values[place(level)] = Some(value));
        let open = if units.is_empty() {
            open
        } else {
            self.restrict(open, &values)?
        };
        Ok(Belief { values, open })
    }

    /// Follows a diagram for as long as its fluents have values.
    pub fn follow(&self, mut f: Diagram, value: impl Fn(usize) -> Option<bool>) -> Diagram {
        while f > ONE
            && let Some(value) = value(place(self.diagrams.level(f)))
        {
            let (low, high) = self.diagrams.cofactors(f, self.diagrams.level(f));
            f = if value { high } else { low };
        }
        f
    }

    pub fn holds(&self, f: Diagram, world: &[bool]) -> bool {
        self.follow(f, |place| Some(world[place])) == ONE
    }

    pub fn restrict(&mut self, f: Diagram, values: &[Option<bool>]) -> Metered<Diagram> {
        let make = |this: &mut Self, top: DiagramLevel, low, high| {
            Ok(values[place(top)].map_or_else(
                || this.diagrams.branch(top, low, high),
                |value| if value { high } else { low },
            ))
        };
        let rest = self.follow(f, |place| values[place]);
        self.rebuild(rest, level(values.len()), &make, &mut FxHashMap::default())
    }

    /// Whether all states of a belief are among these. It makes no nodes.
    pub fn knows(&self, belief: &Belief, f: Diagram) -> bool {
        let rest = self.follow(f, |place| belief.values[place]);
        if rest <= ONE {
            return rest == ONE;
        }
        let (mut pending, mut seen) = (vec![(belief.open, rest)], FxHashSet::default());
        while let Some((states, f)) = pending.pop() {
            let f = self.follow(f, |place| belief.values[place]);
            if states == ZERO || f == ONE || states == f || !seen.insert((states, f)) {
                continue;
            }
            if f == ZERO {
                return false;
            }
            let top = self.diagrams.level(states).min(self.diagrams.level(f));
            let (these, those) = (
                self.diagrams.cofactors(states, top),
                self.diagrams.cofactors(f, top),
            );
            pending.extend([(these.0, those.0), (these.1, those.1)]);
        }
        true
    }

    /// Whether all states of one belief are states of another.
    pub fn is_within(&self, inner: &Belief, outer: &Belief) -> bool {
        let agrees =
            |(inner, outer): (&Option<bool>, &Option<bool>)| outer.is_none() || inner == outer;
        inner.values.iter().zip(&outer.values).all(agrees) && self.knows(inner, outer.open)
    }

    /// The part of a belief in which a formula has a value, if there is one.
    pub fn given(&mut self, belief: &Belief, f: Diagram, value: bool) -> Metered<Option<Belief>> {
        let f = self.restrict(f, &belief.values)?;
        let f = self.signed(f, value)?;
        match self.diagrams.and(belief.open, f)? {
            ZERO => Ok(None),
            same if same == belief.open => Ok(Some(belief.clone())),
            open => self.belief(belief.values.clone(), open).map(Some),
        }
    }

    /// The belief after an operator's effects.
    pub fn after(&mut self, belief: &Belief, operator: usize) -> Metered<Belief> {
        let (mut values, mut changes) = (belief.values.clone(), Vec::new());
        for at in 0..self.operators[operator].changes.len() {
            let (place, next) = self.operators[operator].changes[at];
            match self.restrict(next, &belief.values)? {
                next if next <= ONE && values[place].is_some() => values[place] = Some(next == ONE),
                next if next == self.literal(place, true) => {}
                next => {
                    values[place] = None;
                    changes.push((place, next));
                }
            }
        }
        if changes.is_empty() {
            return Ok(Belief {
                values,
                open: belief.open,
            });
        }
        let open = self.image(belief.open, &changes)?;
        self.belief(values, open)
    }

    /// One of the states in a part of a belief's diagram, with few true fluents.
    pub fn world(&self, values: &[Option<bool>], mut open: Diagram) -> Vec<bool> {
        let mut world: Vec<bool> = values.iter().map(|&value| value == Some(true)).collect();
        while open > ONE {
            let top = self.diagrams.level(open);
            let (low, high) = self.diagrams.cofactors(open, top);
            world[place(top)] = low == ZERO;
            open = if low == ZERO { high } else { low };
        }
        world
    }

    /// The share of all assignments that satisfy a diagram.
    pub fn share(&self, f: Diagram, done: &mut FxHashMap<Diagram, f64>) -> f64 {
        if f <= ONE {
            return f64::from(f);
        }
        if let Some(&known) = done.get(&f) {
            return known;
        }
        let (low, high) = self.diagrams.cofactors(f, self.diagrams.level(f));
        let share = (self.share(low, done) + self.share(high, done)) / 2.0;
        done.insert(f, share);
        share
    }
}
