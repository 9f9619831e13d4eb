//! The indexes behind `true`.
//!
//! An index lists every fluent met so far that fits a goal, whether it holds or not. So a new state
//! costs nothing to set up: it is a set of bits, against which a call tests the few candidates.

use rustc_hash::FxHashMap;

use super::goal::{Goal, Mode};
use super::program::Pattern;
use super::table::Tuples;
use super::terms::{Functor, TermId, Terms};
use crate::state::set_bits;

/// With this many candidates for each fluent that holds, it is quicker to start from the fluents.
const SPARSE: usize = 32;

pub(super) struct FluentIndex {
    goal: Goal,
    pub keys: Tuples,
    /// The number of outputs.
    pub width: usize,
    /// For each key its candidates end to end: a fluent's number, then the outputs.
    pub candidates: Vec<Vec<u32>>,
    /// For each fluent its key, and where it starts among the candidates of that.
    places: FxHashMap<u32, (usize, usize)>,
}

impl FluentIndex {
    #[inline(never)]
    fn first_among(&self, fluents: &[u32], key: usize, from: usize) -> Option<usize> {
        let places = fluents.iter().filter_map(|fluent| self.places.get(fluent));
        places
            .filter(|place| place.0 == key && place.1 >= from)
            .map(|place| place.1)
            .min()
    }
    fn add(&mut self, number: u32, term: TermId, terms: &Terms) {
        if let Some([key, answer]) = self.goal.split(&[term], terms) {
            let key = self.keys.add(&key);
            if key == self.candidates.len() {
                self.candidates.push(Vec::new());
            }
            self.places
                .insert(number, (key, self.candidates[key].len()));
            self.candidates[key].push(number);
            self.candidates[key].extend(answer);
        }
    }
}

/// The fluents that share a functor, or under `None` all fluents, and the indexes that they may fit.
#[derive(Default)]
struct Family {
    fluents: Vec<(u32, TermId)>,
    indexes: Vec<usize>,
}

#[derive(Default)]
pub(super) struct Fluents {
    pub indexes: Vec<FluentIndex>,
    numbers: FxHashMap<Goal, usize>,
    families: FxHashMap<Option<Functor>, Family>,
    /// The indexes of ground goals, which fit one fluent only.
    exact: FxHashMap<TermId, usize>,
    /// The number of each term that is an indexed fluent.
    by_term: Vec<Option<u32>>,
    /// The indexed fluents, as bits.
    pub known: Vec<u64>,
    /// The fluents that hold. It is as long as `known`.
    pub state: Vec<u64>,
    /// The same as a list, if they are so few of the known ones that it may be the shorter way.
    few: Option<Vec<u32>>,
}

impl Fluents {
    #[inline(always)]
    pub fn holds(&self, number: u32) -> bool {
        self.state[number as usize / 64] >> (number % 64) & 1 == 1
    }

    #[inline]
    pub fn number(&self, term: TermId) -> Option<u32> {
        *self.by_term.get(term as usize)?
    }

    /// Makes exactly these fluents hold. All must be known.
    pub fn enter(&mut self, words: &[u64]) {
        let (bits, rest) = self.state.split_at_mut(words.len());
        bits.copy_from_slice(words);
        rest.fill(0);
        let most = self.known.len() * 64 / SPARSE;
        let is_sparse = most > 0 && set_bits(words).nth(most).is_none();
        self.few = is_sparse.then(|| set_bits(words).map(|number| number as u32).collect());
    }

    /// Where the next candidate of a key starts that holds, after the one at `from` or with it.
    #[inline(always)]
    pub fn next_holding(&self, index: &FluentIndex, key: usize, mut from: usize) -> Option<usize> {
        let (candidates, stride) = (&index.candidates[key], index.width + 1);
        if let Some(few) = self
            .few
            .as_ref()
            .filter(|few| few.len() * SPARSE * stride < candidates.len())
        {
            return index.first_among(few, key, from);
        }
        while !self.holds(*candidates.get(from)?) {
            from += stride;
        }
        Some(from)
    }

    pub fn learn(&mut self, number: u32, term: TermId, terms: &Terms) {
        let words = self.known.len().max(number as usize / 64 + 1);
        self.known.resize(words, 0);
        self.state.resize(words, 0);
        self.known[number as usize / 64] |= 1 << (number % 64);
        self.by_term.resize(terms.len(), None);
        self.by_term[term as usize] = Some(number);
        for functor in [None, Some(terms.functor(term))] {
            let family = self.families.entry(functor).or_default();
            family.fluents.push((number, term));
            family
                .indexes
                .iter()
                .for_each(|&index| self.indexes[index].add(number, term, terms));
        }
        if let Some(&index) = self.exact.get(&term) {
            self.indexes[index].add(number, term, terms);
        }
    }

    /// The number of the index for a goal.
    pub fn index(&mut self, goal: Goal, terms: &Terms) -> usize {
        if let Some(&number) = self.numbers.get(&goal) {
            return number;
        }
        let number = self.indexes.len();
        let keys = Tuples::new(goal.count(Mode::Input));
        let mut index = FluentIndex {
            goal: goal.clone(),
            keys,
            width: goal.count(Mode::Output),
            candidates: Vec::new(),
            places: FxHashMap::default(),
        };
        if let Pattern::Ground(term) = goal.args[0] {
            self.exact.insert(term, number);
            self.number(term)
                .into_iter()
                .for_each(|fluent| index.add(fluent, term, terms));
        } else {
            let family = self.families.entry(functor(&goal.args[0])).or_default();
            family
                .fluents
                .iter()
                .for_each(|&(fluent, term)| index.add(fluent, term, terms));
            family.indexes.push(number);
        }
        self.indexes.push(index);
        self.numbers.insert(goal, number);
        number
    }

    /// The fluents that hold now and have the functor of a pattern.
    pub fn holding(&self, pattern: &Pattern) -> impl Iterator<Item = TermId> {
        let family = self
            .families
            .get(&functor(pattern))
            .into_iter()
            .flat_map(|family| &family.fluents);
        family
            .filter(|&&(number, _)| self.holds(number))
            .map(|&(_, term)| term)
    }
}

fn functor(pattern: &Pattern) -> Option<Functor> {
    match pattern {
        Pattern::Apply(functor, _) => Some(*functor),
        _ => None,
    }
}
