//! One way in which the match may stand: the state, what each role has seen, and how the others play.

use alphorn_gdl::{Game, Move, Role, State, Transitions};
use rand::{Rng, RngExt};
use smallvec::SmallVec;

use crate::learn::{OpponentModel, Recollection};
use crate::search::information_set::InfoSetKey;
use crate::search::parameters::Parameters;

/// How the opponents choose: their type, as in a Bayesian game. We do not know it, so histories
/// differ in this too, and those in which the opponents would hardly have caused our percepts die out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OpponentType {
    /// By a search like ours.
    Searching,
    /// By the opponent model, with few mistakes or with many.
    Sharp,
    Loose,
    Random,
}

impl OpponentType {
    /// A type by how likely it is before anything has been seen.
    pub fn draw(parameters: &Parameters, rng: &mut impl Rng) -> OpponentType {
        let draw = rng.random::<f64>();
        if draw < parameters.searching_opponents {
            OpponentType::Searching
        } else if 1.0 - draw <= parameters.random_opponents {
            OpponentType::Random
        } else if rng.random() {
            OpponentType::Sharp
        } else {
            OpponentType::Loose
        }
    }

    /// How little a loss must be for the type to make light of it, unless all moves are alike to it.
    pub fn tolerance(self, parameters: &Parameters) -> Option<f32> {
        let sharp = parameters.opponent_tolerance as f32;
        match self {
            OpponentType::Searching | OpponentType::Sharp => Some(sharp),
            OpponentType::Loose => Some(3.0 * sharp),
            OpponentType::Random => None,
        }
    }
}

#[derive(Clone)]
pub(super) struct Determinization {
    pub state: State,
    pub keys: SmallVec<[InfoSetKey; 3]>,
    /// One for each role, or none where there is no model or the history is not known.
    memories: SmallVec<[Recollection; 3]>,
    pub opponent_type: OpponentType,
}

impl Determinization {
    /// A history without a past, in which all search.
    pub fn new(game: &Game, state: &State) -> Determinization {
        Determinization {
            state: state.clone(),
            keys: (0..game.role_count()).map(InfoSetKey::of_role).collect(),
            memories: SmallVec::new(),
            opponent_type: OpponentType::Searching,
        }
    }

    /// The start of a match in which the opponent model follows what each role observes.
    pub fn opening(game: &Game, opponent_type: OpponentType) -> Determinization {
        Determinization {
            memories: game.roles().map(|_| Recollection::default()).collect(),
            opponent_type,
            ..Determinization::new(game, game.initial())
        }
    }

    pub fn has_memories(&self) -> bool {
        !self.memories.is_empty()
    }

    /// Takes the step that is at this place among the transitions.
    pub fn advance(
        &mut self,
        game: &Game,
        model: &OpponentModel,
        joint: &[Move],
        (transitions, at): (&Transitions, usize),
    ) {
        self.state.clone_from(&transitions.states()[at]);
        for (role, &own) in game.roles().zip(joint) {
            let (key, percepts) = (&mut self.keys[role.index()], transitions.percepts(at, role));
            *key = key.after(own, percepts);
            if let Some(memory) = self.memories.get_mut(role.index()) {
                model.observe(memory, role, own, percepts);
            }
        }
    }

    /// The place of the move that a role with this tolerance makes without a search.
    pub fn modelled_move(
        &self,
        model: &OpponentModel,
        (role, tolerance): (Role, Option<f32>),
        legal: &[Move],
        rng: &mut impl Rng,
    ) -> usize {
        match self.memories.get(role.index()).zip(tolerance) {
            Some((memory, tolerance)) => model.draw((memory, role), legal, tolerance, rng),
            None => rng.random_range(0..legal.len()),
        }
    }
}
