//! Sampling CFR on a graph that grows, for games whose tree is too large to build.
//!
//! Each iteration samples one `trajectory`. Regrets come from values that are learnt for every
//! vertex, and so need no importance weights below the root (ESCHER, McAleer et al. 2023). A
//! trajectory that comes to a leaf has it expanded, and goes on (growing-tree CFR, Schmid et al. 2023). Both roles
//! learn in their own information sets, so the strategy bluffs, hides and pays for information.
//!
//! During a match the trajectories are aimed at the `public_state` of this or an earlier step (online
//! outcome sampling, Lisý et al. 2015). Invariant: our past choices stay as they were played, while
//! the others' go on learning. They can thus leave for any other line at its learnt value, which is
//! what the gadget of safe re-solving offers them (Burch et al. 2014).
//!
//! In a small share of our own iterations the others move at random (restricted Nash response,
//! Johanson et al. 2007). Where only such an opponent would have played as ours has, those iterations
//! weigh more, and we exploit it. That share bounds what it can cost against any other.

mod leaves;
mod public_state;
mod regrets;
mod resolution;
mod trajectory;

use std::sync::Arc;

use alphorn_gdl::{PlayoutPlan, Role};

pub(in crate::search) use leaves::LeafValues;

use super::graph::{HistoryGraph, VertexKind};
use super::perception::{OwnStep, Perception, Recall, SetKey};
use super::{Assessment, Profile};
use crate::search::parameters::Parameters;
use crate::simulation::{Limits, Worker, players};
use public_state::PublicStates;
use regrets::{RegretTable, RowIndex};
use resolution::Resolution;
use trajectory::Trajectory;

/// Trajectories wait at their leaves until there are so many, or so many have begun. The leaves are
/// then expanded together.
const BATCH: (usize, usize) = (64, 256);
/// The most edges that one batch adds, for each lane.
const MAX_EDGES: usize = 128;
/// The horizon of a vertex that may lead to every public state that is known.
const UNBOUNDED: u16 = u16::MAX;

#[derive(Clone)]
pub(in crate::search) struct OnlineCfr {
    graph: HistoryGraph,
    players: Vec<Role>,
    parameters: Parameters,
    memory: usize,
    has_room: bool,
    /// For each vertex, each role's expected score from 0 to 1, and then ours against weak opponents.
    /// The newest vertices may have none yet.
    values: Vec<f32>,
    /// For each vertex that has values, a step after which no path through it is in the public state.
    horizons: Vec<u16>,
    table: RegretTable,
    /// The row of each of the graph's sets.
    rows: Vec<RowIndex>,
    /// The role that is playing a match, and its recall before each step so far and now.
    own: Option<(Role, Vec<Recall>)>,
    /// Its choices before this step have been made.
    first_open: usize,
    public: PublicStates,
    /// For each step aimed at and each learner, the trajectories that got there and their mean weight:
    /// the usual ones, and those against weak opponents.
    arrivals: Vec<[(f64, f64); 2]>,
    pub iterations: u64,
    resolution: Resolution,
}

impl OnlineCfr {
    pub fn new(
        perception: &Arc<Perception>,
        parameters: Parameters,
        memory: usize,
        worker: &mut Worker,
    ) -> OnlineCfr {
        OnlineCfr {
            graph: HistoryGraph::new(perception, worker),
            players: players(&perception.game),
            parameters,
            memory,
            has_room: true,
            values: Vec::new(),
            horizons: Vec::new(),
            table: RegretTable::new(&parameters),
            rows: Vec::new(),
            own: None,
            first_open: 0,
            public: PublicStates::new(perception),
            arrivals: Vec::new(),
            iterations: 0,
            resolution: Resolution::default(),
        }
    }

    pub fn bytes(&self) -> usize {
        self.graph.bytes() + self.table.bytes() + 10 * self.values.len()
    }

    /// The average strategy of all players.
    pub fn profile(&self) -> &dyn Profile {
        &self.table
    }

    /// The score that a role expects from the start, by the learnt values.
    pub fn estimate(&self, role: Role) -> f64 {
        100.0
            * self
                .values
                .get(role.index())
                .map_or(0.5, |&value| value.into())
    }

    /// How to choose in an information set, if it has learnt often enough.
    pub fn assess(&self, set: SetKey) -> Option<Assessment> {
        let row = self.table.find(set)?;
        (f64::from(self.table.visits(row)) >= self.parameters.least_visits)
            .then(|| self.table.assess(row))
    }

    /// Whether enough of the match is decided within the graph for its equilibrium to mean something.
    pub fn is_in_reach(&self) -> bool {
        tracing::trace!(
            "{} trajectories explain {:.2} of the scores",
            self.iterations,
            self.resolution.share()
        );
        self.resolution.share() >= self.parameters.least_resolution
    }

    /// Whether the trajectories can no longer be aimed at the present.
    pub fn has_lost_track(&self) -> bool {
        self.public.is_lost()
    }

    /// Turns to the match in which a role has had these steps. `has_moved` says that its choice in the
    /// present one has been made too.
    pub fn follow(
        &mut self,
        role: Role,
        view: &[OwnStep],
        has_moved: bool,
        limits: &Limits,
        worker: &mut Worker,
    ) {
        let perception = Arc::clone(&self.graph.perception);
        let recalls = perception.recalls(role, view);
        let before = self.own.take().map(|own| own.1).unwrap_or_default();
        if !recalls.starts_with(&before) {
            self.public = PublicStates::new(&perception);
            self.horizons.fill(UNBOUNDED);
        }
        if recalls != before && self.bytes() > self.memory / 8 * 7 {
            self.make_room(worker);
        }
        let depth = self.public.depth();
        while let Some(recall) = recalls.get(self.public.depth() + 1)
            && self
                .public
                .advance(&perception, (role, recall.events), limits, worker)
        {}
        let has_changed = recalls != before || depth != self.public.depth();
        (self.own, self.first_open) = (Some((role, recalls)), view.len() + usize::from(has_moved));
        if has_changed {
            self.arrivals.clear();
            for vertex in 0..self.horizons.len() {
                self.horizons[vertex] = self.horizons[vertex].min(self.horizon(vertex));
            }
        }
    }

    /// Drops the graph, most of which the match has left behind. The strategy stays if it can.
    fn make_room(&mut self, worker: &mut Worker) {
        self.graph = HistoryGraph::new(&Arc::clone(&self.graph.perception), worker);
        (self.values, self.horizons, self.rows) = Default::default();
        if self.table.bytes() > self.memory / 2 {
            self.table = RegretTable::new(&self.parameters);
        }
    }

    /// What a vertex itself says of its horizon.
    fn horizon(&self, vertex: usize) -> u16 {
        let vertex = &self.graph.vertices[vertex];
        let excludes = |own: Role| {
            self.public
                .excludes(vertex.step.into(), self.graph.events(vertex, own))
        };
        match &self.own {
            _ if vertex.kind == VertexKind::End => 0,
            Some((own, _)) if excludes(*own) => vertex.step - 1,
            _ => UNBOUNDED,
        }
    }

    /// Iterates until a limit is reached. A trajectory counts as a playout.
    pub fn improve(&mut self, leaf_values: LeafValues, limits: &Limits, worker: &mut Worker) {
        let (start, stopwatch) = (self.iterations, worker.stopwatch());
        let new = |_| Trajectory::new(self.graph.perception.game.role_count());
        let mut batch: Vec<Trajectory> = (0..BATCH.0.min(worker.lanes())).map(new).collect();
        let (mut waiting, mut ends) = (0, Vec::new());
        while !self.players.is_empty()
            && self
                .value_new_vertices(leaf_values, limits, worker)
                .is_some()
        {
            for trajectory in &mut batch[..std::mem::take(&mut waiting)] {
                self.extend(trajectory, &mut worker.rng);
                self.back_up(trajectory);
                ends.extend(self.present_end(trajectory));
            }
            self.resolve(&std::mem::take(&mut ends), limits, worker);
            if limits.reached(self.iterations - start) {
                break;
            }
            self.has_room = self.bytes() < self.memory;
            for _ in 0..BATCH.1 {
                let Some(trajectory) = batch.get_mut(waiting) else {
                    break;
                };
                self.begin(trajectory, &mut worker.rng);
                self.extend(trajectory, &mut worker.rng);
                self.back_up(trajectory);
                if self.has_room
                    && self.graph.vertices[trajectory.end as usize].kind == VertexKind::Leaf
                {
                    waiting += 1;
                } else {
                    ends.extend(self.present_end(trajectory));
                }
            }
            let leaves = batch[..waiting].iter().map(|trajectory| trajectory.end);
            self.graph.expand(
                &leaves.collect::<Vec<_>>(),
                MAX_EDGES * worker.lanes(),
                worker,
            );
        }
        worker.effort.playouts += self.iterations - start;
        worker.count_time(stopwatch);
    }

    /// Sets the values where some trajectories have ended against a playout from there.
    fn resolve(&mut self, ends: &[u32], limits: &Limits, worker: &mut Worker) {
        let (graph, role) = (
            &self.graph,
            self.own.as_ref().map_or(self.players[0], |own| own.0),
        );
        let vertices = || ends.iter().map(|&end| &graph.vertices[end as usize]);
        let leaves = vertices().filter(|vertex| vertex.kind == VertexKind::Leaf);
        let mut plan = PlayoutPlan::default();
        plan.deadline = limits.deadline;
        worker.playouts(
            &leaves.map(|leaf| graph.state(leaf)).collect::<Vec<_>>(),
            &plan,
        );
        let mut played = 0;
        for (&end, vertex) in ends.iter().zip(vertices()) {
            let value =
                self.values[end as usize * (graph.perception.game.role_count() + 1) + role.index()];
            if vertex.kind != VertexKind::Leaf {
                self.resolution.add(value, value);
                continue;
            }
            if worker.outcomes.count(played) > 0 {
                self.resolution
                    .add(value, worker.outcomes.total(played, role) as f32 / 100.0);
            }
            played += 1;
        }
    }

    /// Gives the new vertices their values and the new sets their rows, unless the time runs out.
    fn value_new_vertices(
        &mut self,
        leaf_values: LeafValues,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<()> {
        let (graph, game) = (&self.graph, &self.graph.perception.game);
        let (roles, own) = (
            game.role_count(),
            self.own.as_ref().map_or(0, |own| own.0.index()),
        );
        self.rows.extend(
            graph.sets[self.rows.len()..]
                .iter()
                .map(|set| self.table.shared_row(set)),
        );
        while self.horizons.len() < graph.vertices.len() {
            if limits.reached(0) {
                return None;
            }
            let new = self.horizons.len()
                ..graph
                    .vertices
                    .len()
                    .min(self.horizons.len() + worker.lanes().div_ceil(4));
            let vertices = graph.vertices[new.clone()].iter();
            let open = vertices.filter(|vertex| {
                vertex.kind != VertexKind::End && vertex.parent_in_step().is_none()
            });
            let states: Vec<_> = open.map(|vertex| graph.state(vertex)).collect();
            let values = leaf_values.of(game, &states, limits, worker)?;
            let mut values = values.chunks(roles);
            for at in new {
                let vertex = &graph.vertices[at];
                match (vertex.kind, vertex.parent_in_step()) {
                    (VertexKind::End, _) => self.values.extend(
                        graph
                            .scores(vertex)
                            .iter()
                            .map(|&score| f32::from(score) / 100.0),
                    ),
                    (_, Some(parent)) => self
                        .values
                        .extend_from_within(parent * (roles + 1)..parent * (roles + 1) + roles),
                    _ => self.values.extend(values.next()?),
                }
                self.values.push(self.values[at * (roles + 1) + own]);
                self.horizons.push(self.horizon(at));
            }
        }
        debug_assert_eq!(self.values.len(), graph.vertices.len() * (roles + 1));
        Some(())
    }
}
