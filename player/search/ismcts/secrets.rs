//! Whether a game hides anything from some roles, or merely has chance in it.

use alphorn_gdl::{Game, Role};
use rustc_hash::FxHashMap;

use crate::search::information_set::InfoSetKey;
use crate::simulation::{Limits, RandomMatches, Worker};

/// How many pairs of matches are played, and for how long.
const PAIRS: usize = 128;
const STEPS: usize = 60;

/// Whether random matches come to two states that one of the roles cannot tell apart. There is no
/// answer if the limits end the trial.
///
/// Each step is taken twice from the same history, since whole matches soon differ for all to see.
pub(in crate::search) fn are_secrets_kept(
    roles: &[Role],
    game: &Game,
    worker: &mut Worker,
    limits: &Limits,
) -> Option<bool> {
    let keys: Vec<InfoSetKey> = roles
        .iter()
        .map(|role| InfoSetKey::of_role(role.index()))
        .collect();
    let mut matches = RandomMatches::new(game, game.initial(), vec![keys; PAIRS]);
    for _ in 0..STEPS {
        if roles.is_empty() || matches.live.is_empty() {
            break;
        }
        if limits.reached(0) {
            return None;
        }
        matches.inspect(worker);
        let pairs = matches.live.len();
        matches.live.extend_from_within(..);
        matches.step(worker);
        let mut met = FxHashMap::default();
        for (one, joint) in matches.moved() {
            let state = &worker.transitions.states()[one.place];
            for (key, &role) in one.data.iter_mut().zip(roles) {
                *key = key.after(
                    joint[role.index()],
                    worker.transitions.percepts(one.place, role),
                );
                if *met.entry(*key).or_insert(state) != state {
                    return Some(true);
                }
            }
        }
        matches.live.truncate(pairs);
    }
    Some(false)
}
