//! What a role can choose from, and which histories it can tell apart.

use alphorn_gdl::{Game, Move, Percept, Role, State};
use smallvec::SmallVec;

use super::relevance::Relevance;
use crate::search::information_set::InfoSetKey;
use crate::simulation::states::{difference, fingerprint};

/// A role's own move in a step, and its percepts.
pub(in crate::search) type OwnStep = (Move, Vec<Percept>);

pub(super) type MoveList = SmallVec<[Move; 16]>;

/// What a role has observed, as two sums over the steps. So steps add up in any grouping.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Recall {
    /// Its moves with their percepts, in whatever order they came.
    pub events: u64,
    /// The step at which each came.
    pub order: u32,
}

impl std::ops::AddAssign for Recall {
    fn add_assign(&mut self, more: Recall) {
        self.events = self.events.wrapping_add(more.events);
        self.order = self.order.wrapping_add(more.order);
    }
}

/// Names an information set, but for collisions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::search) struct SetKey {
    /// The role, its events and its moves. The sets that differ only in their order share this.
    pub(super) unordered: InfoSetKey,
    pub(super) order: u32,
}

/// A game as its roles see it, less what cannot bear on the result.
pub(in crate::search) struct Perception {
    pub game: Game,
    /// Whether every role knows every state. The state is then the information set.
    pub is_open: bool,
    chance: Option<Role>,
    relevance: Relevance,
}

impl Perception {
    pub fn new(game: &Game, is_open: bool) -> Perception {
        Perception {
            game: game.clone(),
            is_open,
            chance: game.random_role(),
            relevance: Relevance::new(game),
        }
    }

    pub(super) fn is_chance(&self, role: Role) -> bool {
        Some(role) == self.chance
    }

    /// The legal moves that differ. The first idle one stands for all of them, unless that would
    /// change the odds of chance.
    pub(super) fn options(&self, role: Role, legal: &[Move]) -> MoveList {
        let is_idle = |action: &Move| self.relevance.is_idle(*action);
        if self.is_chance(role) && !legal.iter().all(is_idle) {
            return legal.into();
        }
        let mut has_idle = false;
        let differs = |action: &Move| !is_idle(action) || !std::mem::replace(&mut has_idle, true);
        legal.iter().copied().filter(differs).collect()
    }

    /// Whether two moves come to the same.
    pub fn is_alike(&self, one: Move, other: Move) -> bool {
        one == other || self.relevance.is_idle(one) && self.relevance.is_idle(other)
    }

    /// The state without its idle fluents.
    pub(super) fn essence(&self, state: &State) -> State {
        match self.relevance.idle_fluents.words() {
            [] => state.clone(),
            _ => difference(state, &self.relevance.idle_fluents),
        }
    }

    /// What a step adds to a role's recall.
    #[inline]
    pub(super) fn recall(
        &self,
        role: Role,
        step: usize,
        own: Move,
        percepts: &[Percept],
    ) -> Recall {
        if self.is_open || self.is_chance(role) {
            return Recall::default();
        }
        let own = if self.relevance.is_idle(own) {
            0
        } else {
            1 + own.index()
        };
        let telling = percepts
            .iter()
            .filter(|&&percept| !self.relevance.is_noise(role, percept));
        let event = telling.fold(
            InfoSetKey::of_role(role.index()).with(own),
            |key, percept| key.with(percept.index()),
        );
        Recall {
            events: event.with(0).number(),
            order: event.with(1).with(step).number() as u32,
        }
    }

    /// A role's recall before each of its steps, and after the last.
    pub(super) fn recalls(&self, role: Role, view: &[OwnStep]) -> Vec<Recall> {
        let mut recalls = vec![Recall::default()];
        for (step, (own, percepts)) in view.iter().enumerate() {
            recalls.push(recalls[step]);
            recalls[step + 1] += self.recall(role, step, *own, percepts);
        }
        recalls
    }

    /// The set in which a role chooses among these options, at a step and in a state.
    pub(super) fn set(
        &self,
        role: Role,
        recall: Recall,
        (step, state): (usize, &State),
        options: &[Move],
    ) -> SetKey {
        let known = if self.is_open {
            fingerprint(state, &State::default())
        } else {
            recall.events
        };
        SetKey {
            unordered: InfoSetKey::of_role(role.index())
                .with(step)
                .with(known as usize)
                .choosing(options),
            order: recall.order,
        }
    }

    /// The set of a role that is not shown the state, after these steps and with these legal moves.
    pub fn set_after(&self, role: Role, view: &[OwnStep], legal: &[Move]) -> (SetKey, Vec<Move>) {
        debug_assert!(!self.is_open);
        let (options, recall) = (
            self.options(role, legal),
            self.recalls(role, view)[view.len()],
        );
        let set = self.set(role, recall, (view.len(), &State::default()), &options);
        (set, options.into_vec())
    }
}
