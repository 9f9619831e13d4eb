//! The public state: the histories that we think possible, that an opponent would think possible
//! in one of those, that we would in one of these, and so on.
//!
//! It is found step by step from the rules, with no need to know which percepts are public.
//! Invariant: it holds every information set whole, so a search that keeps to it gives no role
//! knowledge that the role does not have.

use alphorn_gdl::{Move, Role, State};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::search::cfr::perception::{MoveList, Perception};
use crate::simulation::joint::{count_joint_moves, push_joint_moves};
use crate::simulation::{Limits, Worker, players};

/// A step with more transitions than these is not followed, nor is any after it: on a circuit,
/// and on the interpreter.
const MAX_TRANSITIONS: (usize, usize) = (30_000, 300);

/// A state, and each role's events on the way to it.
type Ending = (State, SmallVec<[u64; 3]>);

#[derive(Clone)]
pub(super) struct PublicStates {
    /// For each step so far, our events in the histories of its public state.
    steps: Vec<FxHashSet<u64>>,
    /// The histories of the last one. There are none once they are too many to follow.
    last: Vec<Ending>,
}

impl PublicStates {
    pub fn new(perception: &Perception) -> PublicStates {
        let game = &perception.game;
        PublicStates {
            steps: vec![FxHashSet::from_iter([0])],
            last: vec![(
                perception.essence(game.initial()),
                game.roles().map(|_| 0).collect(),
            )],
        }
    }

    /// The last step whose public state is known.
    pub fn depth(&self) -> usize {
        self.steps.len() - 1
    }

    /// Whether no further step can be followed.
    pub fn is_lost(&self) -> bool {
        self.last.is_empty()
    }

    /// Whether a history in which we have had these events is known to lie outside its step's public state.
    pub fn excludes(&self, step: usize, events: u64) -> bool {
        self.steps
            .get(step)
            .is_some_and(|public| !public.contains(&events))
    }

    /// Goes on by a step after which a role has had these events, if that can be done within the limits.
    pub fn advance(
        &mut self,
        perception: &Perception,
        (own, events): (Role, u64),
        limits: &Limits,
        worker: &mut Worker,
    ) -> bool {
        let Some(mut after) = self.successors(perception, limits, worker) else {
            return false;
        };
        let (mut classes, mut first) = (UnionFind::new(after.len()), FxHashMap::default());
        for role in players(&perception.game) {
            for (index, (_, events)) in after.iter().enumerate() {
                classes.union(
                    index,
                    *first.entry((role, events[role.index()])).or_insert(index),
                );
            }
        }
        let Some(&actual) = first.get(&(own, events)) else {
            self.last.clear();
            return false;
        };
        let mut indices = 0..;
        after.retain(|_| {
            indices
                .next()
                .is_some_and(|index| classes.equiv(index, actual))
        });
        self.steps.push(
            after
                .iter()
                .map(|(_, events)| events[own.index()])
                .collect(),
        );
        self.last = after;
        true
    }

    /// The histories one step on in which the match has not ended.
    fn successors(
        &mut self,
        perception: &Perception,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<Vec<Ending>> {
        let (game, mut parents, mut joint) = (&perception.game, Vec::new(), Vec::new());
        worker.inspect(&self.last.iter().map(|ending| &ending.0).collect::<Vec<_>>());
        let most = if worker.lanes() > 1 {
            MAX_TRANSITIONS.0
        } else {
            MAX_TRANSITIONS.1
        };
        for index in 0..self.last.len() {
            let options = |role| perception.options(role, worker.positions.legal(index, role));
            let options: SmallVec<[MoveList; 3]> = game.roles().map(options).collect();
            let options: SmallVec<[&[Move]; 3]> = options.iter().map(|moves| &moves[..]).collect();
            if count_joint_moves(&options) > most - parents.len() {
                self.last = Vec::new();
                return None;
            }
            parents.extend(std::iter::repeat_n(
                index,
                push_joint_moves(&options, &mut joint),
            ));
        }
        let (mut after, lanes, roles) = (FxHashSet::default(), worker.lanes(), game.role_count());
        for (parents, joint) in parents.chunks(lanes).zip(joint.chunks(lanes * roles)) {
            if limits.reached(0) {
                return None;
            }
            worker.advance(
                &parents
                    .iter()
                    .map(|&at| &self.last[at].0)
                    .collect::<Vec<_>>(),
                joint,
            );
            for (index, (&parent, moves)) in parents.iter().zip(joint.chunks(roles)).enumerate() {
                let events = |role: Role| {
                    let percepts = worker.transitions.percepts(index, role);
                    let more = perception.recall(role, self.depth(), moves[role.index()], percepts);
                    self.last[parent].1[role.index()].wrapping_add(more.events)
                };
                if !worker.has_ended(index) {
                    let state = perception.essence(&worker.transitions.states()[index]);
                    after.insert((state, game.roles().map(events).collect()));
                }
            }
        }
        Some(after.into_iter().collect())
    }
}
