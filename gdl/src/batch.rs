//! What a [`Machine`](crate::Machine) answers, for one state or many.
//!
//! The batches are flat buffers that a caller keeps and passes again, so that search does not
//! allocate.

use std::time::Instant;

use crate::{Move, Percept, Role, State};

/// Lists stored end to end.
#[derive(Clone, Debug)]
pub(crate) struct Lists<T> {
    items: Vec<T>,
    ends: Vec<u32>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Lists {
            items: Vec::new(),
            ends: Vec::new(),
        }
    }
}

impl Lists<u32> {
    /// Sorts items into `count` lists by their keys.
    pub fn grouped(count: usize, keyed: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut ends = vec![0; count];
        keyed.clone().for_each(|(key, _)| ends[key as usize] += 1);
        let total = ends
            .iter_mut()
            .fold(0, |start, end| start + std::mem::replace(end, start));
        let mut items = vec![0; total as usize];
        for (key, item) in keyed {
            items[ends[key as usize] as usize] = item;
            ends[key as usize] += 1;
        }
        Lists { items, ends }
    }
}

impl<T> Lists<T> {
    pub fn clear(&mut self) {
        self.items.clear();
        self.ends.clear();
    }

    #[inline]
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        list.into_iter().for_each(|item| self.add(item));
        self.close();
    }

    /// Adds to the list that the next [`close`](Lists::close) ends.
    #[inline]
    pub fn add(&mut self, item: T) {
        self.items.push(item);
    }

    #[inline]
    pub fn close(&mut self) {
        self.ends.push(self.items.len() as u32);
    }

    /// Adds so many lists at once. `write` gets their ends, counted from the first new item, and `room` items.
    #[inline(always)]
    pub fn fill(
        &mut self,
        lists: usize,
        room: usize,
        blank: T,
        write: impl FnOnce(&mut [u32], &mut [T]),
    ) where
        T: Copy,
    {
        let (first, start) = (self.ends.len(), self.items.len());
        self.ends.resize(first + lists, 0);
        self.items.resize(start + room, blank);
        write(&mut self.ends[first..], &mut self.items[start..]);
        (self.ends[first..].iter_mut()).for_each(|end| *end += start as u32);
        self.items
            .truncate(self.ends.last().map_or(0, |&end| end as usize));
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[T] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.items[start as usize..self.ends[index] as usize]
    }
}

/// What the rules say of one state. The lists are in role order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// Whether the match is over.
    pub terminal: bool,
    /// Each role's legal moves, in rising order. They are listed in terminal states too.
    pub legal: Vec<Vec<Move>>,
    /// Each role's goal values, in rising order: one, unless the match goes on or the rules are flawed.
    pub goals: Vec<Vec<u8>>,
}

impl Position {
    /// The role's goal, or `None` where the rules give none or several.
    pub fn goal(&self, role: Role) -> Option<u8> {
        only(&self.goals[role.index()])
    }

    /// The role's goal for search: the lowest of several, and 0 for none.
    pub fn score(&self, role: Role) -> u8 {
        lowest(&self.goals[role.index()])
    }

    /// Whether the match goes on although a role has no legal move. Playouts score that 0 for all.
    pub fn is_stuck(&self) -> bool {
        !self.terminal && self.legal.iter().any(Vec::is_empty)
    }
}

fn only(goals: &[u8]) -> Option<u8> {
    (goals.len() == 1).then(|| goals[0])
}

fn lowest(goals: &[u8]) -> u8 {
    goals.first().copied().unwrap_or(0)
}

/// The [`Position`]s of many states, in their order.
#[derive(Clone, Debug, Default)]
pub struct Positions {
    pub(crate) roles: usize,
    pub(crate) terminal: Vec<bool>,
    /// One list for each state and role, as in `goals`.
    pub(crate) legal: Lists<Move>,
    pub(crate) goals: Lists<u8>,
}

impl Positions {
    pub(crate) fn reset(&mut self, roles: usize) {
        self.roles = roles;
        self.terminal.clear();
        self.legal.clear();
        self.goals.clear();
    }

    /// See [`Position::terminal`].
    #[inline]
    pub fn terminal(&self, index: usize) -> bool {
        self.terminal[index]
    }

    /// See [`Position::legal`].
    #[inline]
    pub fn legal(&self, index: usize, role: Role) -> &[Move] {
        self.legal.get(index * self.roles + role.index())
    }

    #[inline]
    fn goals(&self, index: usize, role: Role) -> &[u8] {
        self.goals.get(index * self.roles + role.index())
    }

    /// See [`Position::goal`].
    #[inline]
    pub fn goal(&self, index: usize, role: Role) -> Option<u8> {
        only(self.goals(index, role))
    }

    /// See [`Position::score`].
    #[inline]
    pub fn score(&self, index: usize, role: Role) -> u8 {
        lowest(self.goals(index, role))
    }

    /// See [`Position::is_stuck`].
    #[inline]
    pub fn is_stuck(&self, index: usize) -> bool {
        !self.terminal(index) && self.roles().any(|role| self.legal(index, role).is_empty())
    }

    /// One position, copied out.
    pub fn get(&self, index: usize) -> Position {
        Position {
            terminal: self.terminal(index),
            legal: self
                .roles()
                .map(|role| self.legal(index, role).to_vec())
                .collect(),
            goals: self
                .roles()
                .map(|role| self.goals(index, role).to_vec())
                .collect(),
        }
    }

    fn roles(&self) -> impl Iterator<Item = Role> {
        (0..self.roles).map(Role::from_index)
    }
}

/// The result of one joint move.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transition {
    /// The next state.
    pub state: State,
    /// What each role sees, in role order, each list in rising order.
    pub percepts: Vec<Vec<Percept>>,
}

/// The [`Transition`]s of many states, in their order.
#[derive(Clone, Debug, Default)]
pub struct Transitions {
    pub(crate) roles: usize,
    pub(crate) states: Vec<State>,
    /// One list for each state and role.
    pub(crate) percepts: Lists<Percept>,
}

impl Transitions {
    pub(crate) fn reset(&mut self, roles: usize) {
        self.roles = roles;
        self.states.clear();
        self.percepts.clear();
    }

    /// The next states.
    #[inline]
    pub fn states(&self) -> &[State] {
        &self.states
    }

    /// What the role sees, in rising order.
    #[inline]
    pub fn percepts(&self, index: usize, role: Role) -> &[Percept] {
        self.percepts.get(index * self.roles + role.index())
    }

    /// One transition, copied out.
    pub fn get(&self, index: usize) -> Transition {
        let percepts = |role| self.percepts(index, Role::from_index(role)).to_vec();
        Transition {
            state: self.states[index].clone(),
            percepts: (0..self.roles).map(percepts).collect(),
        }
    }
}

/// How to run playouts: random matches to their end, by default uniformly random.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlayoutPlan {
    /// Playouts from each start. With more than one, a lane starts afresh as soon as it ends.
    pub repeats: u32,
    /// A playout that is still going after about this many steps is scored where it stands.
    pub max_steps: u32,
    /// Playouts that have not ended by then are dropped.
    pub deadline: Option<Instant>,
    /// Whether to note which moves were made, for [`Outcomes::moves`].
    pub record_moves: bool,
    /// How deep the roles look for decisive moves. With 1, a role wins if it can and loses only if it must.
    /// With 2, it also avoids moves after which another role can win. It counts as 0 where
    /// [`Game::foresight`](crate::Game::foresight) has no answer.
    pub foresight: usize,
}

impl Default for PlayoutPlan {
    fn default() -> Self {
        PlayoutPlan {
            repeats: 1,
            max_steps: 2000,
            deadline: None,
            record_moves: false,
            foresight: 0,
        }
    }
}

/// The totals of playouts, for each start in order.
#[derive(Clone, Debug, Default)]
pub struct Outcomes {
    pub(crate) roles: usize,
    pub(crate) steps: u64,
    pub(crate) counts: Vec<u32>,
    /// One sum for each start and role.
    pub(crate) scores: Vec<u64>,
    /// One list for each start, if the plan asks for them.
    pub(crate) moves: Lists<Move>,
}

impl Outcomes {
    pub(crate) fn reset(&mut self, roles: usize) {
        self.roles = roles;
        self.steps = 0;
        self.counts.clear();
        self.scores.clear();
        self.moves.clear();
    }

    /// The joint moves made in all playouts together.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The playouts that ended: the plan's `repeats`, unless its deadline passed.
    #[inline]
    pub fn count(&self, index: usize) -> u32 {
        self.counts[index]
    }

    /// The sum of the role's [scores](Position::score) in those playouts.
    #[inline]
    pub fn total(&self, index: usize, role: Role) -> u64 {
        self.scores[index * self.roles + role.index()]
    }

    /// The moves made at least once, in rising order.
    ///
    /// # Panics
    /// If the plan did not ask to record them.
    #[inline]
    pub fn moves(&self, index: usize) -> &[Move] {
        self.moves.get(index)
    }
}
