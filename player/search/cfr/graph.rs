//! The histories that have been looked at, as a graph that grows at its leaves.
//!
//! Histories share a vertex if they end in the same state, and each role has had the same events
//! in some order. The order is on the edges, so a path still tells every information set. Roles that
//! move at once choose one after the other, none seeing the others. A step in which nobody has a
//! choice leaves no vertex. Invariant: the step never falls along an edge, so there is no cycle.

use std::ops::Range;
use std::sync::Arc;

use alphorn_gdl::{Move, Role, State};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::perception::{MoveList, Perception, Recall, SetKey};
use crate::search::information_set::InfoSetKey;
use crate::simulation::Worker;
use crate::simulation::states::fingerprint;

/// A match that is longer counts as stuck. This also bounds recursion over the graph.
const MAX_STEPS: usize = 1000;

/// The vertex before the first step. Its one edge leads to the first choice.
pub(super) const ROOT: u32 = 0;

/// For each role, the [`Recall::order`] of a path.
pub(super) type Orders = SmallVec<[u32; 4]>;
type JointMove = SmallVec<[Move; 4]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum VertexKind {
    /// It has not been expanded.
    Leaf,
    End,
    Chance,
    /// A player chooses, in one of the graph's `sets`.
    Choice(u32),
}

#[derive(Clone, Copy)]
pub(super) struct Vertex {
    pub kind: VertexKind,
    /// Its first edge. Of an end, its first score, and of a leaf within a step, its parent.
    first: u32,
    count: u32,
    /// Its place among the states.
    position: u32,
    pub step: u16,
    /// How many roles have chosen in this step already.
    chosen: u16,
}

impl Vertex {
    pub fn edges(&self) -> Range<usize> {
        self.first as usize..(self.first + self.count) as usize
    }

    /// Of a leaf in whose step another role has chosen, the vertex where that was.
    pub fn parent_in_step(&self) -> Option<usize> {
        (self.kind == VertexKind::Leaf && self.chosen > 0).then_some(self.first as usize)
    }
}

/// The information sets that differ only in the order of their events.
#[derive(Clone, Copy)]
pub(super) struct UnorderedSet {
    pub key: InfoSetKey,
    pub role: Role,
    pub moves: u32,
}

/// A history on its way along an edge, to the next choice.
struct Underway {
    edge: usize,
    step: usize,
    state: State,
    /// Each role's events from the start, and their order from the edge's vertex.
    recalls: SmallVec<[Recall; 3]>,
}

#[derive(Clone)]
pub(super) struct HistoryGraph {
    pub perception: Arc<Perception>,
    pub vertices: Vec<Vertex>,
    /// The vertex that each edge leads to.
    pub targets: Vec<u32>,
    pub sets: Vec<UnorderedSet>,
    pub by_key: FxHashMap<InfoSetKey, u32>,
    roles: usize,
    /// For each edge and role, what it adds to the order.
    orders: Vec<u32>,
    states: Vec<State>,
    /// For each state and role.
    events: Vec<u64>,
    scores: Vec<u8>,
    /// The places among their options of the moves that were chosen before a leaf, in its step.
    choices: FxHashMap<u32, SmallVec<[u32; 2]>>,
    /// The vertices that start a step or end the match, by a hash of all that they stand for.
    known: FxHashMap<u64, u32>,
}

impl HistoryGraph {
    pub fn new(perception: &Arc<Perception>, worker: &mut Worker) -> HistoryGraph {
        let roles = perception.game.role_count();
        let mut graph = HistoryGraph {
            perception: Arc::clone(perception),
            vertices: Vec::new(),
            targets: Vec::new(),
            sets: Vec::new(),
            by_key: FxHashMap::default(),
            roles,
            orders: Vec::new(),
            states: Vec::new(),
            events: Vec::new(),
            scores: Vec::new(),
            choices: FxHashMap::default(),
            known: FxHashMap::default(),
        };
        let start = Underway {
            edge: 0,
            step: 0,
            state: perception.essence(perception.game.initial()),
            recalls: smallvec::smallvec![Recall::default(); roles],
        };
        graph.add_leaf(&start);
        graph.add_edges(ROOT, VertexKind::Chance, 1);
        graph.arrive(vec![start], worker);
        graph
    }

    /// About how much memory it holds, with the room that its tables have to grow.
    pub fn bytes(&self) -> usize {
        let state = size_of::<State>() + self.perception.game.fluent_count() / 8;
        2 * (self.vertices.len() * (size_of::<Vertex>() + 24)
            + self.states.len() * (state + 8 * self.roles)
            + self.targets.len() * 4 * (1 + self.roles)
            + self.sets.len() * 32)
    }

    pub fn state(&self, vertex: &Vertex) -> &State {
        &self.states[vertex.position as usize]
    }

    /// A role's [`Recall::events`] at a vertex that is no end.
    pub fn events(&self, vertex: &Vertex, role: Role) -> u64 {
        self.events[vertex.position as usize * self.roles + role.index()]
    }

    /// Each role's score at an end.
    pub fn scores(&self, vertex: &Vertex) -> &[u8] {
        &self.scores[vertex.first as usize..][..self.roles]
    }

    /// The orders of the empty path.
    pub fn no_orders(&self) -> Orders {
        smallvec::smallvec![0; self.roles]
    }

    /// Takes a path along an edge, and gives the vertex that it comes to.
    #[inline]
    pub fn follow(&self, edge: usize, orders: &mut [u32]) -> u32 {
        for (order, more) in orders.iter_mut().zip(&self.orders[edge * self.roles..]) {
            *order = order.wrapping_add(*more);
        }
        self.targets[edge]
    }

    /// The information set of a path that has come to a choice.
    pub fn set_key(&self, set: u32, orders: &[u32]) -> SetKey {
        let set = &self.sets[set as usize];
        SetKey {
            unordered: set.key,
            order: orders[set.role.index()],
        }
    }

    /// Gives edges to those of the vertices that are leaves. It stops, and says no, before it would
    /// add more than `most`.
    pub fn expand(&mut self, vertices: &[u32], mut most: usize, worker: &mut Worker) -> bool {
        let mut leaves = vertices.to_vec();
        leaves.retain(|&at| self.vertices[at as usize].kind == VertexKind::Leaf);
        leaves.sort_unstable();
        leaves.dedup();
        for leaves in leaves.chunks(worker.lanes()) {
            let state = |&at: &u32| self.state(&self.vertices[at as usize]);
            worker.inspect(&leaves.iter().map(state).collect::<Vec<_>>());
            let (mut leaving, mut joint) = (Vec::new(), Vec::new());
            let fits = leaves.iter().enumerate().all(|(index, &leaf)| {
                let options = self.options(worker, index);
                self.branch(leaf, &options, &mut most, (&mut leaving, &mut joint))
            });
            self.step(&mut leaving, &joint, worker);
            self.arrive(leaving, worker);
            if !fits {
                return false;
            }
        }
        true
    }

    /// Each role's options in a state that the worker has inspected.
    fn options(&self, worker: &Worker, index: usize) -> SmallVec<[MoveList; 3]> {
        let options = |role| {
            self.perception
                .options(role, worker.positions.legal(index, role))
        };
        self.perception.game.roles().map(options).collect()
    }

    /// Adds the edges of the next role to choose. Those of the last one start histories with their joint moves.
    fn branch(
        &mut self,
        leaf: u32,
        options: &[MoveList],
        most: &mut usize,
        (leaving, joint): (&mut Vec<Underway>, &mut Vec<Move>),
    ) -> bool {
        let vertex = self.vertices[leaf as usize];
        let choosers: SmallVec<[usize; 4]> = (0..self.roles)
            .filter(|&role| options[role].len() > 1)
            .collect();
        let role = Role::from_index(choosers[usize::from(vertex.chosen)]);
        let (own, step) = (&options[role.index()], usize::from(vertex.step));
        let Some(left) = most.checked_sub(own.len()) else {
            return false;
        };
        *most = left;
        let events = self
            .perception
            .game
            .roles()
            .map(|role| self.events(&vertex, role));
        let recalls: SmallVec<[Recall; 3]> =
            events.map(|events| Recall { events, order: 0 }).collect();
        let kind = if self.perception.is_chance(role) {
            VertexKind::Chance
        } else {
            let place = (step, self.state(&vertex));
            let key = self
                .perception
                .set(role, recalls[role.index()], place, own)
                .unordered;
            VertexKind::Choice(*self.by_key.entry(key).or_insert_with(|| {
                self.sets.push(UnorderedSet {
                    key,
                    role,
                    moves: own.len() as u32,
                });
                self.sets.len() as u32 - 1
            }))
        };
        let earlier = self.choices.remove(&leaf).unwrap_or_default();
        for (place, edge) in (0..).zip(self.add_edges(leaf, kind, own.len())) {
            let mut choices = earlier.clone();
            choices.push(place);
            if choices.len() < choosers.len() {
                self.targets[edge] = self.vertices.len() as u32;
                self.choices.insert(self.targets[edge], choices);
                self.vertices.push(Vertex {
                    first: leaf,
                    chosen: vertex.chosen + 1,
                    ..vertex
                });
                continue;
            }
            let mut moves: JointMove = options.iter().map(|moves| moves[0]).collect();
            for (&role, place) in choosers.iter().zip(choices) {
                moves[role] = options[role][place as usize];
            }
            joint.extend(moves);
            let state = self.state(&vertex).clone();
            leaving.push(Underway {
                edge,
                step,
                state,
                recalls: recalls.clone(),
            });
        }
        true
    }

    fn add_edges(&mut self, at: u32, kind: VertexKind, count: usize) -> Range<usize> {
        let vertex = &mut self.vertices[at as usize];
        (vertex.kind, vertex.first, vertex.count) = (kind, self.targets.len() as u32, count as u32);
        self.targets.resize(self.targets.len() + count, ROOT);
        self.orders.resize(self.targets.len() * self.roles, 0);
        vertex.edges()
    }

    fn step(&self, histories: &mut [Underway], joint: &[Move], worker: &mut Worker) {
        worker.step(
            &histories.iter().map(|one| &one.state).collect::<Vec<_>>(),
            joint,
        );
        for (index, (one, moves)) in histories
            .iter_mut()
            .zip(joint.chunks(self.roles))
            .enumerate()
        {
            for (role, &own) in self.perception.game.roles().zip(moves) {
                let percepts = worker.transitions.percepts(index, role);
                one.recalls[role.index()] += self.perception.recall(role, one.step, own, percepts);
            }
            one.state = self.perception.essence(&worker.transitions.states()[index]);
            one.step += 1;
        }
    }

    /// Takes each history on until there is a choice or the match ends, and leads its edge there.
    fn arrive(&mut self, mut histories: Vec<Underway>, worker: &mut Worker) {
        let mut joint = Vec::new();
        while !histories.is_empty() {
            worker.inspect(&histories.iter().map(|one| &one.state).collect::<Vec<_>>());
            let mut indices = 0..;
            joint.clear();
            histories.retain(|one| {
                let index = indices.next().unwrap_or_default();
                let target = if worker.has_ended(index) || one.step >= MAX_STEPS {
                    self.end(worker, index)
                } else if let options = self.options(worker, index)
                    && options.iter().all(|moves| moves.len() == 1)
                {
                    joint.extend(options.iter().map(|moves| moves[0]));
                    return true;
                } else {
                    self.start_of_step(one)
                };
                self.targets[one.edge] = target;
                for (order, recall) in self.orders[one.edge * self.roles..]
                    .iter_mut()
                    .zip(&one.recalls)
                {
                    *order = recall.order;
                }
                false
            });
            self.step(&mut histories, &joint, worker);
        }
    }

    fn end(&mut self, worker: &Worker, index: usize) -> u32 {
        let roles = self.perception.game.roles();
        let scores: SmallVec<[u8; 8]> = roles.map(|role| worker.final_score(index, role)).collect();
        let key = scores
            .iter()
            .fold(InfoSetKey::default(), |key, &score| key.with(score.into()));
        *self.known.entry(key.number()).or_insert_with(|| {
            self.vertices.push(Vertex {
                kind: VertexKind::End,
                first: self.scores.len() as u32,
                count: 0,
                position: 0,
                step: u16::MAX,
                chosen: 0,
            });
            self.scores.extend(scores);
            self.vertices.len() as u32 - 1
        })
    }

    fn start_of_step(&mut self, history: &Underway) -> u32 {
        let state = fingerprint(&history.state, &State::default());
        let start = InfoSetKey::default()
            .with(state as usize)
            .with(history.step);
        let key = history
            .recalls
            .iter()
            .fold(start, |key, recall| key.with(recall.events as usize));
        let next = self.vertices.len() as u32;
        let vertex = *self.known.entry(key.number()).or_insert(next);
        if vertex == next {
            self.add_leaf(history);
        }
        debug_assert_eq!(
            usize::from(self.vertices[vertex as usize].step),
            history.step
        );
        vertex
    }

    fn add_leaf(&mut self, history: &Underway) {
        self.vertices.push(Vertex {
            kind: VertexKind::Leaf,
            first: 0,
            count: 0,
            position: self.states.len() as u32,
            step: history.step as u16,
            chosen: 0,
        });
        self.states.push(history.state.clone());
        self.events
            .extend(history.recalls.iter().map(|recall| recall.events));
    }
}
