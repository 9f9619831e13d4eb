//! What each role knew in a match that has been played, from the same beliefs that the player runs.

use alphorn_gdl::Role;
use alphorn_matches::{Match, Observation, Replay, View};

use crate::beliefs;

/// Fixed, so that sampled probabilities come out the same each time.
const SEED: u64 = 0;

/// One role's view. A record of one role's sight has only that role's.
pub fn view(replay: &Replay, role: Role) -> View {
    let told = |(action, percepts): &(_, Vec<_>)| Observation::Percepts {
        own_move: Some(Clone::clone(action)),
        percepts: percepts.clone(),
    };
    let observations = match &replay.record.sight {
        Some(sight) => sight.steps.iter().map(told).collect(),
        None => replay.observations(role),
    };
    let knowledge = beliefs::trace(&replay.game, role, &observations, SEED);
    View { role, knowledge }
}

/// The views of all players, where they can differ from the true state.
pub fn views(replay: &Replay) -> Vec<View> {
    let roles = match &replay.record.sight {
        Some(sight) => vec![Role::from_index(sight.role)],
        None if replay.record.tell.hides_moves(replay.game.rules()) => {
            Match::seated_roles(&replay.game)
        }
        None => Vec::new(),
    };
    roles.into_iter().map(|role| view(replay, role)).collect()
}
