//! Reads fluents as things in places.
//!
//! The place in `(cell 3 7 white queen)` is the fewest arguments that no two fluents of a state
//! share. The other arguments make its kind.

use alphorn_gdl::{Fluent, Game, State, Term};
use rustc_hash::FxHashSet;

/// Later arguments than these are never part of a place.
const MAX_ARITY: usize = 6;

#[derive(Clone, Copy)]
pub(super) struct PlaceArguments {
    /// The arguments that give a place, as bits.
    pub arguments: u32,
    pub count: usize,
}

pub(super) fn fluent_terms(game: &Game) -> Vec<Term> {
    (0..game.fluent_count())
        .map(|index| game.fluent_term(Fluent::from_index(index)))
        .collect()
}

pub(super) fn functor(term: &Term) -> (&str, usize) {
    (term.name().as_str(), term.args().len())
}

/// The arguments whose bits are set.
pub(super) fn arguments(term: &Term, chosen: u32) -> Vec<&Term> {
    let args = term.args().iter().enumerate();
    args.filter(|&(at, _)| chosen >> at.min(MAX_ARITY) & 1 == 1)
        .map(|(_, arg)| arg)
        .collect()
}

/// The places of fluents like this one, given by at most so many arguments.
pub(super) fn place_of(
    like: &Term,
    terms: &[Term],
    witnesses: &[&State],
    most: u32,
) -> Option<PlaceArguments> {
    let is_alike = |term: &&Term| functor(term) == functor(like);
    let is_never_shared = |&place: &u32| {
        witnesses.iter().all(|state| {
            let mut seen = FxHashSet::default();
            let holding = state.fluents().map(|fluent| &terms[fluent.index()]);
            holding
                .filter(is_alike)
                .all(|term| seen.insert(arguments(term, place)))
        })
    };
    let places = |chosen: u32| {
        let all = terms
            .iter()
            .filter(is_alike)
            .map(|term| arguments(term, chosen));
        PlaceArguments {
            arguments: chosen,
            count: FxHashSet::from_iter(all).len(),
        }
    };
    let candidates =
        (0..1 << like.args().len().min(MAX_ARITY)).filter(|place: &u32| place.count_ones() <= most);
    candidates
        .filter(is_never_shared)
        .map(places)
        .min_by_key(|places| (places.arguments.count_ones(), places.count))
}
