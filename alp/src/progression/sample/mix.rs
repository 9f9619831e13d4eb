//! Metropolis moves, which restore the sample's variety and leave its distribution as it is.
//!
//! A move draws a few choices afresh in every lane, and follows the change through the nodes that
//! depend on them. A lane keeps it if no constraint breaks, and with a chance that makes up for
//! any change in how many actions the agents could choose from.

use std::collections::BTreeSet;
use std::time::Instant;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{LANES, Lanes, Sample, inputs};
use crate::Lit;
use crate::progression::history::{HiddenChoice, History};
use crate::progression::logic::Node;

/// The nodes to evaluate after a step that leaves no lane alive. Milder ones get their share.
const FULL_EFFORT: usize = 60_000;
/// What drawing one choice costs, in nodes.
const DRAW_EFFORT: usize = 50;
const MOVES_FOR_A_FOCUS: usize = 6;
const LARGEST_MOVE: usize = 3;

/// The values from before a move, of the nodes that it has changed.
type Before = FxHashMap<usize, Lanes>;

impl Sample {
    /// Makes moves, half of them around the `recent` constraints.
    pub(super) fn mix(
        &mut self,
        history: &History,
        recent: &[Lit],
        connected: &[&HiddenChoice],
        survivors: usize,
        deadline: Option<Instant>,
    ) {
        let effort = (FULL_EFFORT * (LANES - survivors) / LANES).min(connected.len() * 2000);
        let mut spent = 0;
        while spent < effort && deadline.is_none_or(|deadline| Instant::now() < deadline) {
            let start = match recent.choose(&mut self.rng) {
                Some(constraint) if self.rng.random() => constraint.var().index(),
                _ => self.constraint_above(connected),
            };
            let focus = self.choices_below(history, start, &mut spent);
            for _ in 0..MOVES_FOR_A_FOCUS {
                let size = self.rng.random_range(1..=LARGEST_MOVE);
                let redrawn: Vec<&HiddenChoice> =
                    focus.sample(&mut self.rng, size).copied().collect();
                spent += self.try_move(history, &redrawn);
            }
        }
    }

    /// A node that depends on one of the choices and on its neighbours.
    fn constraint_above(&mut self, choices: &[&HiddenChoice]) -> usize {
        let choice = choices
            .choose(&mut self.rng)
            .expect("there is no effort without choices");
        let used = inputs(choice).filter(|&input| !self.links[input].users.is_empty());
        let mut node = *used
            .collect::<Vec<_>>()
            .choose(&mut self.rng)
            .unwrap_or(&choice.start);
        while let Some(&user) = self.links[node].users.choose(&mut self.rng) {
            node = user as usize;
        }
        node
    }

    /// Choices that a node depends on, as far as a short search finds them.
    fn choices_below<'h>(
        &mut self,
        history: &'h History,
        start: usize,
        spent: &mut usize,
    ) -> Vec<&'h HiddenChoice> {
        const MOST_NODES: usize = 1500;
        let (mut pending, mut seen) = (vec![start], FxHashSet::default());
        let mut found = BTreeSet::new();
        while let Some(node) = pending.pop().filter(|_| seen.len() < MOST_NODES) {
            found.extend(self.links[node].input_of);
            if seen.insert(node)
                && let Node::And(a, b) = history.nodes[node]
            {
                pending.extend(
                    if self.rng.random() { [a, b] } else { [b, a] }
                        .map(|input| input.var().index()),
                );
            }
        }
        *spent += 1 + seen.len() / 4;
        found
            .into_iter()
            .map(|index| &history.choices[index as usize])
            .collect()
    }

    /// Gives the effort that it took.
    fn try_move(&mut self, history: &History, redrawn: &[&HiddenChoice]) -> usize {
        let mut before = Before::default();
        for choice in redrawn {
            let count = inputs(choice).count();
            before.extend(inputs(choice).map(|input| {
                (
                    input,
                    std::mem::replace(&mut self.values[input], Lanes::NONE),
                )
            }));
            for lane in 0..LANES {
                self.values[choice.start + self.rng.random_range(0..count)].flip(lane);
            }
        }
        let (mut kept, visited) = self.follow(history, &mut before);
        let affected: BTreeSet<u32> = before
            .keys()
            .flat_map(|&node| &self.links[node].enables)
            .copied()
            .collect();
        for &choice in &affected {
            kept = self.correct_for_odds(&history.choices[choice as usize], &before, kept);
        }
        for (node, old) in before {
            self.values[node] = self.values[node] & kept | old & !kept;
        }
        visited + DRAW_EFFORT * (redrawn.len() + affected.len())
    }

    /// Updates the nodes above those changed. Gives the lanes that break no constraint, and the effort.
    fn follow(&mut self, history: &History, before: &mut Before) -> (Lanes, usize) {
        let mut pending: BTreeSet<u32> = before.keys().map(|&node| node as u32).collect();
        let (mut kept, mut visited) = (Lanes::ALL, 0);
        while let Some(node) = pending.pop_first().filter(|_| kept != Lanes::NONE) {
            let node = node as usize;
            visited += 1;
            if let Node::And(a, b) = history.nodes[node] {
                let value = self.get(a) & self.get(b);
                if (value ^ self.values[node]) & kept == Lanes::NONE {
                    continue;
                }
                before.insert(node, std::mem::replace(&mut self.values[node], value));
            }
            match self.links[node].required {
                Some(true) => kept = kept & self.values[node],
                Some(false) => kept = kept & !self.values[node],
                None => {}
            }
            pending.extend(&self.links[node].users);
        }
        (kept, visited)
    }

    /// An action is less likely among more possible ones, so such lanes are kept less often.
    fn correct_for_odds(
        &mut self,
        choice: &HiddenChoice,
        before: &Before,
        mut kept: Lanes,
    ) -> Lanes {
        let mut counts = [(0_u32, 0_u32); LANES];
        for alternative in &choice.alternatives {
            let now = self.get(alternative.possible);
            let node = alternative.possible.var().index();
            let then = before
                .get(&node)
                .map_or(now, |&old| now ^ old ^ self.values[node]);
            (then & kept).iter().for_each(|lane| counts[lane].0 += 1);
            (now & kept).iter().for_each(|lane| counts[lane].1 += 1);
        }
        for lane in kept.iter() {
            let (then, now) = counts[lane];
            if now > then && !self.rng.random_ratio(then, now) {
                kept.flip(lane);
            }
        }
        kept
    }
}
