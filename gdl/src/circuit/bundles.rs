//! Lets the moves that are never legal together share one place in a playout's random choice.
//!
//! Of all the slides that reach a cell from one side, only that of the nearest piece can be legal.
//! So a playout chooses among such bundles, which are several times fewer than the moves, and the
//! state says which move is meant. Whether a bundle is legal, and where its move comes from, then
//! factor into [rays](super::rays).
//!
//! Invariant: any two moves of a bundle require some wire and its negation.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Wire;
use super::logic::{Logic, Outputs};
use super::network::{Network, Node, Wires};
use crate::batch::Lists;
use crate::budget::{Compiling, Meter};

/// A role with fewer moves than this gains too little.
const MIN_MOVES: usize = 100;
/// A way of grouping is judged by about so many moves, each of which tries so many bundles.
const SAMPLE: usize = 256;
const MAX_TRIED: usize = 24;
/// The most symbols in which the moves of a bundle may differ.
const MAX_DIFFERING: usize = 3;
/// The most ways in which they do.
pub const MAX_ORIGINS: usize = 512;
/// What a move costs in the random choice, in edges.
const PICKING: usize = 12;

/// How to tell which move a playout has made.
#[derive(Clone, Copy)]
pub struct BundledMove {
    /// The move that stands for its bundle.
    pub leader: u32,
    /// One of [`Outputs::origins`], which holds for no other move of the bundle.
    pub origin: Option<usize>,
}

impl Logic {
    /// The logic in which only the leaders are legal, and each move's place in it, if bundles pay.
    /// `spellings` has the symbols of each move's term, which suggest the moves that may go together.
    pub fn bundled(
        &self,
        spellings: &Lists<u32>,
        meter: &Meter,
    ) -> Compiling<Option<(Logic, Vec<BundledMove>)>> {
        let choices = self.network.choices();
        if self.network.is_huge()
            || !self.network.feedback.is_empty()
            || choices.iter().all(|moves| moves.len() < MIN_MOVES)
        {
            return Ok(None);
        }
        let conditions = Requirements::new(self, spellings);
        let (mut bundles, mut origins) = (Vec::new(), BTreeMap::<_, Vec<u32>>::new());
        for (role, moves) in choices.iter().enumerate() {
            meter.check(0)?;
            let differing = conditions.best_range(moves);
            for group in conditions.groups(moves, &differing).values() {
                for bundle in conditions.bundles(group) {
                    for &action in bundle.iter().filter(|_| bundle.len() > 1) {
                        let origin = (role, conditions.split(action, &differing).1);
                        origins.entry(origin).or_default().push(action);
                    }
                    bundles.push((role, bundle));
                }
            }
        }
        if !(1..=MAX_ORIGINS).contains(&origins.len()) {
            return Ok(None);
        }
        let bundler = Bundler::new(&self.network, bundles, &conditions.last);
        let (logic, members) = bundler.run(&self.outputs, origins.into_values(), meter)?;
        let cost =
            |it: &Logic| it.edges() + PICKING * it.network.choices().iter().flatten().count();
        Ok((10 * cost(&logic) < 9 * cost(self)).then_some((logic, members)))
    }
}

/// For each move, what its being legal requires.
struct Requirements<'a> {
    spellings: &'a Lists<u32>,
    /// The conjuncts that cannot be taken apart.
    last: Vec<Wires>,
    /// All that it implies and some move denies, in rising order.
    all: Vec<Vec<Wire>>,
}

impl<'a> Requirements<'a> {
    fn new(logic: &Logic, spellings: &'a Lists<u32>) -> Self {
        let conjuncts = |&legal: &Wire| {
            let (mut last, mut all) = (Wires::new(), Vec::new());
            logic.network.conjuncts(legal, &mut last, &mut all);
            all.extend(&last);
            all.sort_unstable();
            (last, all)
        };
        let (last, mut all): (_, Vec<_>) = logic.outputs.legal.iter().map(conjuncts).unzip();
        let required = FxHashSet::from_iter(all.iter().flatten().copied());
        (all.iter_mut()).for_each(|wires| wires.retain(|&wire| required.contains(&!wire)));
        Requirements {
            spellings,
            last,
            all,
        }
    }

    fn exclude(&self, a: u32, b: u32) -> bool {
        let [a, b] = [a, b].map(|action| &self.all[action as usize]);
        a.iter().any(|&wire| b.binary_search(&!wire).is_ok())
    }

    /// A move's symbols outside a range, and those inside.
    fn split(&self, action: u32, range: &Range<usize>) -> (Vec<u32>, Vec<u32>) {
        let mut outside = self.spellings.get(action as usize).to_vec();
        let inside = match range.end <= outside.len() {
            true => outside.drain(range.clone()).collect(),
            false => Vec::new(),
        };
        (outside, inside)
    }

    /// The moves that differ only in a range of their symbols.
    fn groups(&self, moves: &[u32], range: &Range<usize>) -> BTreeMap<(usize, Vec<u32>), Vec<u32>> {
        let mut groups = BTreeMap::<_, Vec<u32>>::new();
        for &action in moves {
            let (outside, inside) = self.split(action, range);
            groups
                .entry((inside.len(), outside))
                .or_default()
                .push(action);
        }
        groups
    }

    /// Puts each move into the first bundle that it fits.
    fn bundles(&self, group: &[u32]) -> Vec<Vec<u32>> {
        let mut bundles: Vec<Vec<u32>> = Vec::new();
        for &action in group {
            let fits = |bundle: &&mut Vec<u32>| bundle.iter().all(|&it| self.exclude(it, action));
            match bundles.iter_mut().take(MAX_TRIED).find(fits) {
                Some(bundle) => bundle.push(action),
                None => bundles.push(vec![action]),
            }
        }
        bundles
    }

    /// The symbols in which bundled moves may differ. More of them must cost far less, since moves
    /// that have less in common factor less well.
    fn best_range(&self, moves: &[u32]) -> Range<usize> {
        let lengths = moves
            .iter()
            .map(|&it| self.spellings.get(it as usize).len());
        let longest = lengths
            .max()
            .filter(|_| moves.len() >= MIN_MOVES)
            .unwrap_or(0);
        let (mut best, mut least) = (0..0, 1.0);
        for length in 1..=MAX_DIFFERING.min(longest) {
            let ranges = (1..=longest - length).map(|start| start..start + length);
            let costs = ranges.map(|range| (self.cost(moves, &range), range));
            if let Some((cost, range)) = costs.min_by(|a, b| a.0.total_cmp(&b.0))
                && cost < 0.8 * least
            {
                (best, least) = (range, cost);
            }
        }
        best
    }

    /// Roughly the bundles and the origins that there would be for each move.
    fn cost(&self, moves: &[u32], range: &Range<usize>) -> f64 {
        let groups = self.groups(moves, range);
        let sample = groups.values().step_by(moves.len().div_ceil(SAMPLE));
        let sample = sample.map(|group| &group[..group.len().min(SAMPLE)]);
        let bundles: usize = sample.clone().map(|it| self.bundles(it).len()).sum();
        let origins = BTreeSet::from_iter(moves.iter().map(|&it| self.split(it, range).1));
        bundles as f64 / sample.map(<[u32]>::len).sum::<usize>() as f64
            + origins.len() as f64 / moves.len() as f64
    }
}

/// Copies a network onto one whose moves are the bundles' leaders.
struct Bundler<'a> {
    old: &'a Network,
    new: Network,
    images: Vec<Wire>,
    /// Each with its role. The leader comes first.
    bundles: Vec<(usize, Vec<u32>)>,
    /// For each move, its bundle.
    places: Vec<usize>,
    conditions: &'a [Wires],
}

impl<'a> Bundler<'a> {
    fn new(old: &'a Network, mut bundles: Vec<(usize, Vec<u32>)>, conditions: &'a [Wires]) -> Self {
        bundles.sort_unstable();
        let mut leaders = vec![Vec::new(); old.choices().len()];
        let mut places = vec![0; old.move_count()];
        for (place, (role, moves)) in bundles.iter().enumerate() {
            leaders[*role].push(moves[0]);
            moves.iter().for_each(|&it| places[it as usize] = place);
        }
        Bundler {
            old,
            new: Network::new(leaders, old.move_count()),
            images: vec![Wire::FALSE; old.len()],
            bundles,
            places,
            conditions,
        }
    }

    fn run(
        mut self,
        outputs: &Outputs,
        origins: impl Iterator<Item = Vec<u32>>,
        meter: &Meter,
    ) -> Compiling<(Logic, Vec<BundledMove>)> {
        let in_legal = self.old.count_uses(outputs.legal.iter().copied());
        for node in (0..in_legal.len()).filter(|&node| in_legal[node] > 0) {
            self.images[node] = self.copy(node, &FxHashMap::default(), &[]);
        }
        let mut legal = vec![Wire::FALSE; outputs.legal.len()];
        let mut members = Vec::from_iter((0..).take(legal.len()).map(|leader| BundledMove {
            leader,
            origin: None,
        }));
        let mut by_wire = FxHashMap::default();
        for (place, (_, moves)) in self.bundles.iter().enumerate() {
            meter.tick()?;
            legal[moves[0] as usize] = match moves[..] {
                [only] => outputs.legal[only as usize].through(&self.images),
                _ => {
                    let terms = moves.iter().map(|&it| self.condition(it)).collect();
                    self.new.sum_of_products(terms).0
                }
            };
            for &action in moves {
                members[action as usize].leader = moves[0];
                by_wire.extend((moves.len() > 1).then(|| (outputs.legal[action as usize], place)));
            }
        }
        let uses = self.old.count_uses(outputs.wires());
        for node in (0..uses.len()).filter(|&node| uses[node] > 0 && in_legal[node] == 0) {
            meter.tick()?;
            self.images[node] = self.copy(node, &by_wire, &legal);
        }
        let mut outputs = outputs.map(|wire| wire.through(&self.images));
        outputs.legal = legal;
        for moves in origins {
            let origin = Some(outputs.origins.len());
            moves
                .iter()
                .for_each(|&it| members[it as usize].origin = origin);
            outputs.origins.push(self.made(&moves));
        }
        let network = self.new;
        Ok((Logic { network, outputs }, members))
    }

    fn condition(&self, action: u32) -> Wires {
        let conjuncts = self.conditions[action as usize].iter();
        conjuncts.map(|it| it.through(&self.images)).collect()
    }

    /// `by_wire` has the bundle of each move's being legal, and `legal` is that of the leaders.
    fn copy(&mut self, node: usize, by_wire: &FxHashMap<Wire, usize>, legal: &[Wire]) -> Wire {
        match self.old.node(node) {
            Node::Fluent(fluent) => self.new.fluent(fluent),
            Node::Moves { moves, .. } => self.made(moves),
            Node::False | Node::Feedback(_) => Wire::FALSE,
            Node::And(_) => {
                // "No move is legal" need only ask the bundles.
                let place = |child: Wire| by_wire.get(&!child).copied();
                let mut counts = FxHashMap::<usize, usize>::default();
                let children = self.old.children(node);
                (children.clone().filter_map(place))
                    .for_each(|it| *counts.entry(it).or_default() += 1);
                let image = |child: Wire| {
                    let whole = place(child).filter(|it| counts[it] == self.bundles[*it].1.len());
                    let leader = whole.map(|it| self.bundles[it].1[0] as usize);
                    leader.map_or(child.through(&self.images), |it| !legal[it])
                };
                let children: Wires = children.map(image).collect();
                self.new.and(children)
            }
        }
    }

    /// One of these moves is made. They are of one role.
    fn made(&mut self, moves: &[u32]) -> Wire {
        let mut moves = moves.to_vec();
        moves.sort_by_key(|&it| self.places[it as usize]);
        let role = self.bundles[self.places[moves[0] as usize]].0;
        let (mut whole, mut terms) = (Vec::new(), Vec::new());
        for part in moves.chunk_by(|&a, &b| self.places[a as usize] == self.places[b as usize]) {
            let bundle = &self.bundles[self.places[part[0] as usize]].1;
            if part.len() == bundle.len() {
                whole.push(bundle[0]);
                continue;
            }
            // What all its moves require holds when the bundle is chosen.
            let has = |action: u32, wire| self.conditions[action as usize].contains(wire);
            let chosen = self.new.moves(role, &bundle[..1]);
            for &action in part {
                let own = self.conditions[action as usize].iter();
                let own = own.filter(|wire| !bundle.iter().all(|&it| has(it, wire)));
                terms.push(
                    own.map(|it| it.through(&self.images))
                        .chain([chosen])
                        .collect(),
                );
            }
        }
        let sets = [
            self.new.moves(role, &whole),
            self.new.sum_of_products(terms).0,
        ];
        self.new.or(sets)
    }
}
