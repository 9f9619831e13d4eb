//! Whether a game hides anything from some roles, or merely has chance in it.

use alphorn_gdl::{Game, Machine, Positions, Role, State, Transitions};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rustc_hash::FxHashMap;

use super::instinct::Instinct;
use super::world::World;
use crate::search::Limits;

/// How many pairs of matches are played, and for how long.
const PAIRS: usize = 128;
const STEPS: usize = 60;

/// Whether random matches come to two states that one of the roles cannot tell apart. There is no
/// answer if the limits end the trial.
///
/// Each step is taken twice from the same world, since whole matches soon differ for all to see.
pub(super) fn are_kept_from(
    roles: &[Role],
    game: &Game,
    machine: &mut Machine,
    rng: &mut SmallRng,
    limits: &Limits,
) -> Option<bool> {
    let (mut positions, mut transitions) = (Positions::default(), Transitions::default());
    let (mut worlds, none) = (
        vec![World::new(game, game.initial()); PAIRS],
        Instinct::default(),
    );
    for _ in 0..STEPS {
        if roles.is_empty() || worlds.is_empty() {
            break;
        }
        if limits.reached(0) {
            return None;
        }
        machine.inspect_all(&states(&worlds), &mut positions);
        let (mut twins, mut joint) = (Vec::new(), Vec::new());
        for (index, world) in worlds.iter().enumerate() {
            if positions.terminal(index) || positions.is_stuck(index) {
                continue;
            }
            for _ in 0..2 {
                twins.push(world.clone());
                let action = |role| positions.legal(index, role).choose(rng).copied();
                joint.extend(game.roles().filter_map(action));
            }
        }
        machine.step_all(&states(&twins), &joint, &mut transitions);
        let mut met = FxHashMap::default();
        for (at, joint) in joint.chunks(game.role_count()).enumerate() {
            twins[at].advance(game, &none, joint, (&transitions, at));
            let state = &transitions.states()[at];
            for role in roles {
                if *met.entry(twins[at].views[role.index()]).or_insert(state) != state {
                    return Some(true);
                }
            }
        }
        worlds = twins.into_iter().step_by(2).collect();
    }
    Some(false)
}

fn states(worlds: &[World]) -> Vec<&State> {
    worlds.iter().map(|world| &world.state).collect()
}
