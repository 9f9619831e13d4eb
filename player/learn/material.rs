//! Finds the pieces of two opponents, and what each is worth: the moves that would be lost with it.
//!
//! Random matches tell the worth of a piece only through much noise, and this through none.

use alphorn_gdl::{Fluent, Game, Role, State, Term};
use rand::seq::{IndexedRandom, IteratorRandom};
use rustc_hash::FxHashMap;

use super::places::{arguments, fluent_terms, functor, place_of};
use crate::simulation::Worker;

/// Fluents with fewer places than this are tallies or markers, and not pieces.
const MIN_PLACES: usize = 8;
const MAX_PLACE_ARITY: u32 = 3;
/// How many states are looked at, and how many of those show which arguments are never shared.
const STATES: usize = 1024;
const WITNESSES: usize = 32;
/// A kind is being captured if the average state has less than this share of its first number.
const DWINDLED: f32 = 0.98;

/// How many times a piece is taken off a board to see what is lost.
const PROBES: usize = 4096;

/// A piece's kind and place.
pub(super) type Piece = (usize, Vec<Term>);

pub(super) struct Material {
    /// Each fluent's worth to the first role.
    pub values: Vec<f32>,
    /// Each fluent as a piece, if it is one.
    pub pieces: Vec<Option<Piece>>,
}

/// That of a game of two roles, if both have pieces that get captured.
pub(super) fn material(game: &Game, states: &[&State], worker: &mut Worker) -> Option<Material> {
    let states = &Vec::from_iter(states.sample(&mut worker.rng, STATES).copied());
    let (pieces, count) = pieces(game, &states[..WITNESSES.min(states.len())]);
    let kinds = Vec::from_iter(pieces.iter().map(|piece| Some(piece.as_ref()?.0)));
    let mean_counts = |states: &[&State]| {
        let mut counts = vec![0.0; count];
        let fluents = states.iter().flat_map(|state| state.fluents());
        for kind in fluents.filter_map(|fluent| kinds[fluent.index()]) {
            counts[kind] += 1.0 / states.len() as f32;
        }
        counts
    };
    let (first, later) = (mean_counts(&[game.initial()]), mean_counts(states));
    let captured = (0..count).filter(|&kind| later[kind] < DWINDLED * first[kind]);
    captured.clone().next()?;
    let values: Vec<f32> = mobility(&pieces, count, states, worker)
        .into_iter()
        .map(owned)
        .collect();
    let is_fought_over = |sign: f32| captured.clone().any(|kind| sign * values[kind] > 0.0);
    let value = |kind: &Option<usize>| kind.map_or(0.0, |kind| values[kind]);
    (is_fought_over(1.0) && is_fought_over(-1.0)).then(|| Material {
        values: kinds.iter().map(value).collect(),
        pieces,
    })
}

/// What gives both roles moves, as an empty cell does, is nobody's piece.
fn owned([first, second]: [f32; 2]) -> f32 {
    if first > 2.0 * second {
        first
    } else if second > 2.0 * first {
        -second
    } else {
        0.0
    }
}

/// Each fluent as a piece, if it is one, and the number of kinds.
fn pieces(game: &Game, witnesses: &[&State]) -> (Vec<Option<Piece>>, usize) {
    let terms: Vec<Term> = fluent_terms(game);
    let (mut places, mut numbers) = (FxHashMap::default(), FxHashMap::default());
    let kind = |term| {
        let place = places.entry(functor(term)).or_insert_with(|| {
            place_of(term, &terms, witnesses, MAX_PLACE_ARITY)
                .filter(|place| place.count >= MIN_PLACES)
        });
        let place = (*place)?.arguments;
        let (key, next) = ((functor(term), arguments(term, !place)), numbers.len());
        let place = arguments(term, place).into_iter().cloned().collect();
        Some((*numbers.entry(key).or_insert(next), place))
    };
    (terms.iter().map(kind).collect(), numbers.len())
}

/// For each kind and role, how many legal moves go with one piece in the average state.
///
/// Every kind is tried in the place of any piece. One that is taken early would else be judged on crowded boards alone.
fn mobility(
    pieces: &[Option<Piece>],
    count: usize,
    states: &[&State],
    worker: &mut Worker,
) -> Vec<[f32; 2]> {
    let mut rivals = FxHashMap::<_, Vec<(Fluent, usize)>>::default();
    for (index, piece) in pieces.iter().enumerate() {
        if let Some((kind, place)) = piece {
            rivals
                .entry(place)
                .or_default()
                .push((Fluent::from_index(index), *kind));
        }
    }
    let (mut probed, mut pairs) = (Vec::new(), Vec::new());
    for &state in states.iter().cycle().take(PROBES) {
        let places = state
            .fluents()
            .filter_map(|fluent| Some((fluent, &pieces[fluent.index()].as_ref()?.1)));
        if let Some((old, place)) = places.choose(&mut worker.rng)
            && let Some(&(new, kind)) = rivals[place].choose(&mut worker.rng)
        {
            let without = || state.fluents().filter(|&fluent| fluent != old);
            probed.push(kind);
            pairs.extend([
                without().chain([new]).collect::<State>(),
                without().collect(),
            ]);
        }
    }
    worker.inspect(&pairs.iter().collect::<Vec<_>>());
    let mut tallies = vec![(0.0, [0.0; 2]); count];
    for (probe, kind) in probed.into_iter().enumerate() {
        tallies[kind].0 += 1.0;
        for role in 0..2 {
            let [with, without] = [0, 1].map(|half| {
                worker
                    .positions
                    .legal(2 * probe + half, Role::from_index(role))
            });
            let lost = with
                .iter()
                .filter(|action| without.binary_search(action).is_err());
            tallies[kind].1[role] += lost.count() as f32;
        }
    }
    tallies
        .into_iter()
        .map(|(probes, lost)| lost.map(|lost| lost / f32::max(probes, 1.0)))
        .collect()
}
