//! Monte Carlo tree search (UCT; Kocsis and Szepesvári 2006) over a graph of states, in batches that
//! fill the lanes.
//!
//! Every thread repeats one round on the shared graph:
//!
//! 1. `descend` deals up to as many visits as there are lanes out among the edges, down to the leaves;
//! 2. `expand` gives nodes to the leaves that have been visited often enough;
//! 3. `batch` scores each visit by a playout, or by the evaluation;
//! 4. `backup` adds the scores to the edges, and passes proofs and evaluations up.
//!
//! Each visit that goes down an edge comes back up it, so between searches no visit is pending.

mod backup;
mod batch;
mod descend;
mod expand;
mod graph;
mod matrix;
mod node;
mod policy;
mod proof;
mod solver;
mod verdict;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Move, Role, State};
use rand::SeedableRng;
use rand::rngs::SmallRng;

pub(super) use policy::{Insight, TreePolicy};

use super::verdict::Verdict;
use crate::learn::ModelNetwork;
use crate::simulation::{Limits, Worker, in_parallel};
use batch::{Batch, MovesMade};
use graph::{Graph, NodeLink};
use node::{Mean, StateNode};
use solver::MctsSolver;
use verdict::TreeReader;

/// How often the best move so far is published.
const PUBLISH_INTERVAL: Duration = Duration::from_millis(20);

/// The graph of one match.
pub(super) struct Tree {
    graph: RwLock<Graph>,
    solver: MctsSolver,
    roles: usize,
    /// The root of the last search.
    root: NodeLink,
    /// The last root that was held to some moves. No other path leads to it.
    restricted: Option<(State, Vec<Move>, NodeLink)>,
}

/// What the first thread does after each of its rounds.
pub(super) trait Listener: Send {
    /// Gets the best move so far, every now and then.
    fn publish(&mut self, best: Move);
    /// May use the worker for a while, and says whether the search is to end.
    fn take_turn(&mut self, round: &Round, worker: &mut Worker) -> bool;
}

/// How a round has gone.
pub(super) struct Round {
    pub visits: u64,
    /// The mean number of steps in its playouts.
    pub length: f32,
    /// Our mean score of late, from 0 to 1.
    pub score: f32,
    /// The visits of the root, with those of earlier searches.
    pub experience: f32,
}

/// One search from a root.
struct Growth<'a> {
    tree: &'a Tree,
    policy: &'a TreePolicy<'a>,
    limits: &'a Limits,
    root: NodeLink,
    visits: AtomicU64,
    is_over: AtomicBool,
    /// Our scores in this search.
    scores: Mean,
    /// How many nodes all threads may add in one round.
    room: usize,
    /// Draws from a mixed strategy, apart from the search so that publishing does not disturb it.
    seed: u64,
}

impl Tree {
    pub fn new(game: &Game, own: Role, memory: usize) -> Tree {
        let for_chance = game.random_role().map_or(0, |_| memory / 8);
        Tree {
            graph: RwLock::new(Graph::new(memory - for_chance)),
            solver: MctsSolver::new(game, own, for_chance),
            roles: game.role_count(),
            root: 0,
            restricted: None,
        }
    }

    fn graph(&self) -> RwLockReadGuard<'_, Graph> {
        self.graph.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn bytes(&self) -> usize {
        self.graph().bytes()
    }

    pub fn has_proven(&self, state: &State) -> bool {
        let graph = self.graph();
        graph
            .find(state)
            .and_then(|link| graph.get(link)?.proof.get())
            .is_some()
    }

    /// Searches a state that goes on, with our role held to `moves` if they are given.
    pub fn search(
        &mut self,
        state: &State,
        moves: Option<&[Move]>,
        policy: &TreePolicy,
        limits: &Limits,
        workers: &mut [Worker],
        listener: Option<&mut dyn Listener>,
    ) -> Option<Verdict> {
        let root = self.root(state, moves, policy, limits, &mut workers[0])?;
        self.root = root;
        let (room, seed) = (
            workers.len() * workers[0].lanes().max(64),
            rand::RngExt::random(&mut workers[0].rng),
        );
        let search = Growth {
            tree: self,
            policy,
            limits,
            root,
            visits: AtomicU64::new(0),
            is_over: AtomicBool::new(false),
            scores: Mean::default(),
            room,
            seed,
        };
        let mut listeners = listener.into_iter();
        let mut threads: Vec<_> = workers
            .iter_mut()
            .map(|worker| (worker, listeners.next()))
            .collect();
        in_parallel(&mut threads, |_, (worker, listener)| {
            search.work(worker, listener.take())
        });
        debug_assert!(self.graph().get(root).is_none_or(|root| {
            root.edges
                .iter()
                .all(|edge| edge.pending.load(Relaxed) == 0)
        }));
        search.verdict()
    }

    /// What the last search has found our moves to be worth, from 0 to 1. It leaves out the untried.
    pub fn worths(&self) -> Vec<(Move, f32)> {
        let graph = self.graph();
        let root = graph.get(self.root);
        root.map_or_else(Vec::new, |root| self.reader(&graph).worths(root))
    }

    fn reader<'g>(&'g self, graph: &'g Graph) -> TreeReader<'g> {
        TreeReader {
            graph,
            solver: &self.solver,
            own: self.solver.own,
        }
    }

    fn root(
        &mut self,
        state: &State,
        moves: Option<&[Move]>,
        policy: &TreePolicy,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<NodeLink> {
        let graph = self.graph.get_mut().unwrap_or_else(PoisonError::into_inner);
        let known = match (moves, &self.restricted) {
            (None, _) => graph.find(state),
            (Some(moves), Some((last, held, link))) if last == state && held == moves => {
                graph.get(*link).map(|_| *link)
            }
            (Some(_), _) => None,
        };
        if known.is_some() {
            return known;
        }
        // Each sweep frees a third of its stretch, so that a slot is soon free.
        let has_room = (0..64).any(|_| {
            graph.make_room(1, 0);
            graph.has_free_slot()
        });
        let (graph, mut made) = (self.graph(), MovesMade::default());
        let mut batch = self.batch(&graph, policy, limits, worker, &mut made);
        batch.worker.inspect(&[state]);
        let mut root = batch.node(state, 0, moves.map(|moves| (policy.own, moves)));
        batch.look_ahead(&mut [&mut root]);
        let link = graph.add(root).filter(|_| has_room)?;
        if moves.is_none() {
            graph.publish(link);
        }
        drop(graph);
        self.restricted = moves.map(|moves| (state.clone(), moves.to_vec(), link));
        Some(link)
    }

    fn batch<'g>(
        &'g self,
        graph: &'g Graph,
        policy: &'g TreePolicy,
        limits: &'g Limits,
        worker: &'g mut Worker,
        made: &'g mut MovesMade,
    ) -> Batch<'g> {
        let (passages, arms, leaves, moves, scores) = Default::default();
        Batch {
            graph,
            solver: &self.solver,
            policy,
            limits,
            worker,
            roles: self.roles,
            passages,
            arms,
            leaves,
            moves,
            scores,
            lost: false,
            made,
            accumulator: policy.network().map(ModelNetwork::accumulator),
        }
    }
}

impl Growth<'_> {
    fn work(&self, worker: &mut Worker, mut listener: Option<&mut dyn Listener>) {
        let stopwatch = worker.stopwatch();
        let mut made = MovesMade::default();
        let mut next_report = Instant::now();
        while !self.limits.reached(self.visits.load(Relaxed)) && !self.is_over.load(Relaxed) {
            if self.tree.graph().lacks_room(self.room) {
                self.tree
                    .graph
                    .write()
                    .unwrap_or_else(PoisonError::into_inner)
                    .make_room(self.room, self.root);
            }
            let graph = self.tree.graph();
            let Some(root) = graph
                .get(self.root)
                .filter(|root| root.proof.get().is_none())
            else {
                break;
            };
            let round = self.round(&graph, root, worker, &mut made);
            drop(graph);
            let Some(listener) = &mut listener else {
                continue;
            };
            if Instant::now() >= next_report {
                self.verdict()
                    .into_iter()
                    .for_each(|verdict| listener.publish(verdict.best));
                next_report = Instant::now() + PUBLISH_INTERVAL;
            }
            self.is_over
                .store(listener.take_turn(&round, worker), Relaxed);
        }
        worker.count_time(stopwatch);
    }

    fn round(
        &self,
        graph: &Graph,
        root: &StateNode,
        worker: &mut Worker,
        made: &mut MovesMade,
    ) -> Round {
        let left = self.limits.playouts.map_or(u64::MAX, |budget| {
            budget.saturating_sub(self.visits.load(Relaxed))
        });
        let visits = (worker.lanes().min(self.policy.tuning.batch) as u64)
            .min(left)
            .max(1);
        self.visits.fetch_add(visits, Relaxed);
        graph.clock.fetch_add(1, Relaxed);
        let mut batch = self
            .tree
            .batch(graph, self.policy, self.limits, worker, made);
        batch.run(root, visits as usize);
        if !batch.lost {
            let own = batch
                .scores
                .iter()
                .skip(self.policy.own.index())
                .step_by(batch.roles);
            self.scores.add_recent(visits as f32, own.sum(), 3.0);
            worker.effort.playouts += visits;
        }
        let length = match worker.outcomes.steps() {
            0 => self.policy.profile.length,
            steps => steps as f32 / visits as f32,
        };
        Round {
            visits,
            length,
            score: self.scores.value.get(),
            experience: root.scores.count.get(),
        }
    }

    fn verdict(&self) -> Option<Verdict> {
        let graph = self.tree.graph();
        let sampled = (self.scores.count.get() > 0.0).then(|| self.scores.value.get());
        Some(self.tree.reader(&graph).verdict(
            graph.get(self.root)?,
            sampled,
            &mut SmallRng::seed_from_u64(self.seed),
        ))
    }
}
