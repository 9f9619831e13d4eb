//! The manager is the authority: moves that it reports have happened, even if the rules, as we read
//! them, do not allow it.
//!
//! A circuit is right only for states that legal moves can reach. So after such a step the match
//! goes on as a new game, which starts where the manager has left it.

use std::collections::BTreeMap;

use alphorn_gdl::{Game, Role, Term};

use super::log::Entry;
use super::worlds::Worlds;
use crate::simulation::joint::{count_joint_moves, push_joint_moves};

/// The most joint moves that are made, each on the interpreter.
const MAX_JOINT_MOVES: usize = 2000;

/// The game and its possible states after `next` is applied to a step's moves, legal or not. There
/// is none if the percepts fit no outcome, or if there are too many to list.
pub(super) fn force(
    game: &Game,
    role: Role,
    before: &Worlds,
    entry: &Entry,
) -> Option<(Game, Worlds)> {
    let (mut machine, mut left) = (game.machine(), MAX_JOINT_MOVES);
    let mut after: BTreeMap<Vec<Term>, f64> = BTreeMap::new();
    for (state, chance) in &before.states {
        let (position, terms) = (machine.inspect(state), game.state_terms(state));
        let unseen = position
            .legal
            .iter()
            .zip(&entry.moves)
            .filter(|(_, told)| told.is_none());
        let (unseen, mut choices): (Vec<_>, _) =
            (unseen.map(|(legal, _)| &legal[..]).collect(), Vec::new());
        left = left.checked_sub(count_joint_moves(&unseen))?;
        let count = push_joint_moves(&unseen, &mut choices);
        let mut choices = choices.into_iter().map(|action| game.move_term(action));
        for _ in 0..count {
            let joint = entry
                .moves
                .iter()
                .map(|told| told.clone().or_else(|| choices.next()));
            let (mut next, percepts) = game.apply(&terms, &joint.collect::<Option<Vec<_>>>()?);
            if entry
                .percepts
                .as_ref()
                .is_none_or(|seen| is_same_set(seen, &percepts[role.index()]))
            {
                next.sort();
                *after.entry(next).or_default() += chance / count as f64;
            }
        }
    }
    let game = Game::interpreted(&game.rules().with_initial(after.keys().next()?));
    let states = after
        .iter()
        .map(|(terms, &chance)| Some((game.state_of(terms)?, chance)));
    let worlds = Worlds::new(states.collect::<Option<Vec<_>>>()?, true);
    Some((game, worlds))
}

fn is_same_set(left: &[Term], right: &[Term]) -> bool {
    left.iter().all(|term| right.contains(term)) && right.iter().all(|term| left.contains(term))
}
