//! Random matches whose every state is seen, unlike those of playouts.

use alphorn_gdl::{Game, Move, State};
use rand::seq::IndexedRandom;

use crate::search::Limits;
use crate::search::engine::Engine;

const MAX_STEPS: usize = 1000;

/// The matches that have got to one depth. The engine has just inspected their states.
pub(in crate::search) struct Step<'a> {
    pub depth: usize,
    /// For each match that goes on: its place in the engine's positions, its number and its state.
    pub going_on: &'a [(usize, usize, &'a State)],
}

/// Plays some random matches side by side, and shows each step to `see`.
pub(in crate::search) fn walk(
    game: &Game,
    start: &State,
    matches: usize,
    limits: &Limits,
    engine: &mut Engine,
    mut see: impl FnMut(&mut Engine, Step),
) {
    let mut states: Vec<(usize, State)> =
        (0..matches).map(|number| (number, start.clone())).collect();
    for depth in 0..MAX_STEPS {
        if states.is_empty() || limits.reached(0) {
            return;
        }
        engine.inspect(&states.iter().map(|(_, state)| state).collect::<Vec<_>>());
        let going_on = states
            .iter()
            .enumerate()
            .filter(|&(index, _)| !engine.has_ended(index));
        let going_on: Vec<_> = going_on
            .map(|(index, (number, state))| (index, *number, state))
            .collect();
        see(
            engine,
            Step {
                depth,
                going_on: &going_on,
            },
        );
        let mut moves: Vec<Move> = Vec::new();
        for &(index, ..) in &going_on {
            moves
                .extend(game.roles().filter_map(|role| {
                    engine.positions.legal(index, role).choose(&mut engine.rng)
                }));
        }
        engine.step(
            &going_on
                .iter()
                .map(|&(.., state)| state)
                .collect::<Vec<_>>(),
            &moves,
        );
        states = going_on
            .iter()
            .map(|&(_, number, _)| number)
            .zip(engine.transitions.states().iter().cloned())
            .collect();
    }
}
