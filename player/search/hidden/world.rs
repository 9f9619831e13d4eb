//! One way in which the match may stand: the state, what each role has seen, and how the others play.

use alphorn_gdl::{Game, Move, Role, State, Transitions};
use rand::Rng;
use smallvec::SmallVec;

use super::instinct::{Instinct, Memory};
use super::view::View;

/// How the opponents choose. We do not know, so worlds differ in this too, and those in which the
/// opponents would hardly have caused our percepts die out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Temper {
    /// By a search like ours.
    Searching,
    /// By their instinct, with few mistakes or with many.
    Sharp,
    Loose,
    Random,
}

impl Temper {
    /// A temper by how likely it is before anything has been seen.
    pub fn draw(rng: &mut impl Rng) -> Temper {
        match rng.random_range(0..100) {
            0..25 => Temper::Searching,
            25..55 => Temper::Sharp,
            55..90 => Temper::Loose,
            _ => Temper::Random,
        }
    }

    /// How little a loss must be for the instinct to make light of it.
    fn tolerance(self) -> Option<f32> {
        match self {
            Temper::Searching | Temper::Sharp => Some(0.025),
            Temper::Loose => Some(0.075),
            Temper::Random => None,
        }
    }
}

#[derive(Clone)]
pub(super) struct World {
    pub state: State,
    pub views: SmallVec<[View; 3]>,
    /// One for each role, or none where there is no instinct or the history is not known.
    memories: SmallVec<[Memory; 3]>,
    pub temper: Temper,
}

impl World {
    /// A world without a past, in which all search.
    pub fn new(game: &Game, state: &State) -> World {
        World {
            state: state.clone(),
            views: (0..game.role_count()).map(View::of_role).collect(),
            memories: SmallVec::new(),
            temper: Temper::Searching,
        }
    }

    /// The start of a match in which the roles have instincts.
    pub fn opening(game: &Game, temper: Temper) -> World {
        World {
            memories: game.roles().map(|_| Memory::default()).collect(),
            temper,
            ..World::new(game, game.initial())
        }
    }

    pub fn has_instincts(&self) -> bool {
        !self.memories.is_empty()
    }

    /// Takes the step that is at this place among the transitions.
    pub fn advance(
        &mut self,
        game: &Game,
        instinct: &Instinct,
        joint: &[Move],
        (transitions, at): (&Transitions, usize),
    ) {
        self.state.clone_from(&transitions.states()[at]);
        for (role, &own) in game.roles().zip(joint) {
            let (view, percepts) = (
                &mut self.views[role.index()],
                transitions.percepts(at, role),
            );
            *view = view.after(own, percepts);
            if let Some(memory) = self.memories.get_mut(role.index()) {
                instinct.observe(memory, role, own, percepts);
            }
        }
    }

    /// The place of the move that a role of this temper makes without a search.
    pub fn impulse(
        &self,
        instinct: &Instinct,
        (role, temper): (Role, Temper),
        legal: &[Move],
        rng: &mut impl Rng,
    ) -> usize {
        match self.memories.get(role.index()).zip(temper.tolerance()) {
            Some((memory, tolerance)) => instinct.draw((memory, role), legal, tolerance, rng),
            None => rng.random_range(0..legal.len()),
        }
    }
}
