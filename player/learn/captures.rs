//! The moves that take a piece by going to its place, as in chess. They are known before they are made.

use alphorn_gdl::{Fluent, Game, Move, State};
use rustc_hash::{FxHashMap, FxHashSet};

use super::material::Material;
use crate::simulation::Worker;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Captures {
    /// Sets of the pieces of one role that can stand in one place. The first is empty.
    pub victims: Vec<Vec<Fluent>>,
    /// For each move, the opponent's set in the last place that it names.
    pub targets: Vec<u32>,
}

impl Captures {
    /// There are none if no legal move in these states is one, as where pieces jump. Nor are there if
    /// each role has one kind of piece: an exchange is then even, and tuples see it coming.
    pub(super) fn find(
        game: &Game,
        Material { values, pieces }: &Material,
        states: &[&State],
        worker: &mut Worker,
    ) -> Option<Captures> {
        let (mut victims, mut sets) = (vec![Vec::new()], FxHashMap::default());
        let mut kinds = FxHashSet::default();
        for (index, (piece, &value)) in pieces.iter().zip(values).enumerate() {
            if let Some((kind, place)) = piece.as_ref().filter(|_| value != 0.0) {
                let owner = usize::from(value < 0.0);
                let set = *sets.entry((owner, &place[..])).or_insert(victims.len());
                victims.resize(victims.len().max(set + 1), Vec::new());
                victims[set].push(Fluent::from_index(index));
                kinds.insert(kind);
            }
        }
        (kinds.len() > game.role_count()).then_some(())?;
        let arity = sets.keys().map(|(_, place)| place.len()).max()?;
        let target = |action: Move| {
            let (term, other) = (game.move_term(action), 1 - game.move_role(action).index());
            let mut places = term.args().windows(arity).rev();
            let set = places.find_map(|place| sets.get(&(other, place)).copied());
            set.unwrap_or(0) as u32
        };
        let targets = (0..game.move_count()).map(Move::from_index).map(target);
        let captures = Captures {
            targets: targets.collect(),
            victims,
        };
        worker.inspect(states);
        let has_capture = |(index, state): (usize, &&State)| {
            let legal = |role| worker.positions.legal(index, role);
            let mut moves = game.roles().flat_map(legal);
            moves.any(|&action| captures.is_capture(state, action))
        };
        let is_found = states.iter().enumerate().any(has_capture);
        is_found.then_some(captures)
    }

    #[inline]
    pub fn is_capture(&self, state: &State, action: Move) -> bool {
        let victims = &self.victims[self.targets[action.index()] as usize];
        victims.iter().any(|&victim| state.contains(victim))
    }
}
