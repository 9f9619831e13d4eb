//! Finds independent games side by side: the circuit proposes a split, and random matches test it.

use alphorn_gdl::{Fluent, Game, Move, State};
use rustc_hash::FxHashSet;

use super::partition::partition;
use crate::search::projection::FactorProjection;
use crate::simulation::Limits;
use crate::simulation::joint::{count_joint_moves, push_joint_moves};
use crate::simulation::states::{difference, fingerprint, intersection, union};
use crate::simulation::{RandomMatch, Worker, walk};

/// A state with more joint moves than this is not tested.
const MAX_JOINT_MOVES: usize = 2048;
const MATCHES: usize = 256;
/// How often a fluent must have come about before its company counts.
const LEAST_SIGHTINGS: usize = 5;
/// A split counts once each of its games has passed so many tests, and gets no more than the most.
const LEAST_TESTS: usize = 4;
const MOST_TESTS: usize = 48;

/// For each game, the fluents of all the others. It is empty if the game is all of one piece.
///
/// The `counters` run in all the games, and the `irrelevant` fluents in none.
pub(in crate::search) fn independent_games(
    game: &Game,
    (counters, irrelevant): (&State, &State),
    limits: &Limits,
    worker: &mut Worker,
) -> Vec<State> {
    let shared = union(counters, irrelevant);
    let (bonds, pairs) = observe(game, &shared, limits, worker);
    // Counters that run side by side can seem bonded.
    let ways = [(&bonds[..], true), (&bonds[..], false), (&[][..], true)];
    let tested = ways.into_iter().find_map(|(bonds, whole_moves)| {
        let parts = partition(game, &shared, bonds, whole_moves)?;
        let all = parts
            .iter()
            .fold(irrelevant.clone(), |all, part| union(&all, part));
        let others: Vec<State> = parts.iter().map(|part| difference(&all, part)).collect();

        let passes = |(part, others)| ignores(game, part, others, &pairs, worker);
        let are_apart = parts.iter().zip(&others).all(passes)
            && pairs
                .iter()
                .all(|[state, _]| are_chosen_apart(game, state, &parts, worker));
        are_apart.then_some(others)
    });
    tested.unwrap_or_default()
}

/// From random matches: the fluents that never come about without another changing, as a mark and
/// the blank that it replaces; and pairs of states from different matches at the same step.
fn observe(
    game: &Game,
    shared: &State,
    limits: &Limits,
    worker: &mut Worker,
) -> (Vec<[Fluent; 2]>, Vec<[State; 2]>) {
    let mut latest = vec![game.initial().clone(); MATCHES];
    let mut company = vec![(0, State::default()); game.fluent_count()];
    let mut pairs = Vec::new();
    walk(
        game,
        game.initial(),
        MATCHES,
        limits,
        worker,
        |_, depth, matches| {
            for RandomMatch {
                state,
                data: number,
                ..
            } in matches
            {
                let before = std::mem::replace(&mut latest[*number], state.clone());
                let new = difference(&difference(state, &before), shared);
                let changed = union(&new, &difference(&difference(&before, state), shared));
                for fluent in new.fluents() {
                    let (sightings, always) = &mut company[fluent.index()];
                    *always =
                        intersection(if *sightings == 0 { &changed } else { always }, &changed);
                    *sightings += 1;
                }
            }
            let both = matches.chunks_exact(2).take(3).filter(|_| depth > 0);
            pairs.extend(both.map(|both| [both[0].state.clone(), both[1].state.clone()]));
        },
    );
    let known = company
        .iter()
        .enumerate()
        .filter(|(_, seen)| seen.0 >= LEAST_SIGHTINGS);
    let bonds = known.flat_map(|(fluent, (_, always))| {
        always
            .fluents()
            .map(move |other| [Fluent::from_index(fluent), other])
    });
    let stride = pairs.len().div_ceil(MOST_TESTS).max(1);
    (bonds.collect(), pairs.into_iter().step_by(stride).collect())
}

fn all_but(game: &Game, part: &State) -> State {
    let all = (0..game.fluent_count()).map(Fluent::from_index);
    all.filter(|&fluent| !part.contains(fluent)).collect()
}

/// Whether each role freely combines what it does in the parts, if only by having no say in some.
///
/// Where it must choose one part to move in, their moves only add up, and one tree does as well.
fn are_chosen_apart(game: &Game, state: &State, parts: &[State], worker: &mut Worker) -> bool {
    worker.inspect(&[state]);
    let legal = worker.positions.get(0).legal;
    let options: Vec<&[Move]> = legal.iter().map(Vec::as_slice).collect();
    game.roles().all(|role| {
        let choices = |part| {
            let effects = FactorProjection::new(&all_but(game, part), state)
                .effects(state, &options, role, worker);
            FxHashSet::from_iter(effects).len()
        };
        parts.iter().map(choices).fold(1, usize::saturating_mul) <= options[role.index()].len()
    })
}

/// Whether the same can happen to one part however the `others` stand.
fn ignores(
    game: &Game,
    part: &State,
    others: &State,
    pairs: &[[State; 2]],
    worker: &mut Worker,
) -> bool {
    let (ignored, mut passed) = (all_but(game, part), 0);
    for [state, elsewhere] in pairs {
        let hybrid = FactorProjection::new(others, elsewhere).apply(state);
        match [state, &hybrid].map(|state| changes(state, &ignored, worker)) {
            [Some(real), Some(mixed)] if real != mixed => return false,
            [Some(_), Some(_)] => passed += 1,
            _ => {}
        }
    }
    passed >= LEAST_TESTS
}

/// The hashes of all that one step can change a state into, apart from some of its fluents.
fn changes(state: &State, ignored: &State, worker: &mut Worker) -> Option<FxHashSet<u64>> {
    worker.inspect(&[state]);
    let legal = worker.positions.get(0).legal;
    let options: Vec<&[Move]> = legal.iter().map(Vec::as_slice).collect();
    if worker.has_ended(0) || count_joint_moves(&options) > MAX_JOINT_MOVES {
        return None;
    }
    let mut joint = Vec::new();
    let count = push_joint_moves(&options, &mut joint);
    worker.step(&vec![state; count], &joint);
    let next = worker.transitions.states().iter().chain([state]);
    Some(next.map(|next| fingerprint(next, ignored)).collect())
}
