//! Monte Carlo tree search over a graph of states, in batches that fill the lanes.
//!
//! Every thread repeats one round on the shared graph:
//!
//! 1. `descend` deals as many visits as there are lanes out among the edges, down to the leaves;
//! 2. `expand` gives nodes to the leaves that have been visited often enough;
//! 3. `batch` plays one match out for each visit;
//! 4. `backup` adds the scores to the edges, and passes proofs and evaluations up.

mod backup;
mod batch;
mod descend;
mod expand;

mod graph;
mod guide;
mod matrix;
mod node;
mod proof;
mod verdict;

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Move, Role, State};
use rand::SeedableRng;
use rand::rngs::SmallRng;

pub(super) use guide::{Guide, Tuning};

use super::engine::{Engine, in_parallel};
use super::{Limits, Verdict};
use batch::{Batch, MovesMade};

use graph::{Graph, Link};
use node::{Mean, Node};
use proof::Judge;
use verdict::Reader;

/// How often the best move so far is published.
const PUBLISH_INTERVAL: Duration = Duration::from_millis(20);

/// The graph of one match.
pub(super) struct Tree {
    graph: RwLock<Graph>,
    judge: Judge,

    roles: usize,
    /// The last root that was held to some moves. No other path leads to it.
    restricted: Option<(State, Vec<Move>, Link)>,
}

/// One search from a root.
struct Search<'a> {
    tree: &'a Tree,
    guide: &'a Guide<'a>,
    limits: &'a Limits,
    root: Link,
    visits: AtomicU64,
    /// Our scores in this search.
    scores: Mean,
    /// How many nodes all threads may add in one round.
    room: usize,
    /// Draws from a mixed strategy, apart from the search so that publishing does not disturb it.
    seed: u64,
}

impl Tree {
    pub fn new(game: &Game, own: Role, memory: usize) -> Tree {
        Tree {
            graph: RwLock::new(Graph::new(memory)),
            judge: Judge::new(game, own),

            roles: game.role_count(),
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
        guide: &Guide,
        limits: &Limits,
        engines: &mut [Engine],
        publish: &(dyn Fn(Move) + Sync),
    ) -> Option<Verdict> {
        let root = self.root(state, moves, guide, limits, &mut engines[0])?;
        let (room, seed) = (
            engines.len() * engines[0].lanes().max(64),
            rand::Rng::random(&mut engines[0].rng),
        );
        let search = Search {
            tree: self,
            guide,
            limits,
            root,
            visits: AtomicU64::new(0),
            scores: Mean::default(),
            room,
            seed,
        };
        in_parallel(engines, |index, engine| {
            search.work(engine, (index == 0).then_some(publish))
        });
        search.verdict()
    }

    fn root(
        &mut self,
        state: &State,
        moves: Option<&[Move]>,
        guide: &Guide,
        limits: &Limits,
        engine: &mut Engine,
    ) -> Option<Link> {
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
        let mut batch = self.batch(&graph, guide, limits, engine, &mut made);
        batch.engine.inspect(&[state]);
        let mut root = batch.node(state, 0, moves.map(|moves| (guide.own, moves)));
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
        guide: &'g Guide,
        limits: &'g Limits,
        engine: &'g mut Engine,
        made: &'g mut MovesMade,
    ) -> Batch<'g> {
        let (passages, arms, leaves, moves, scores) = Default::default();
        Batch {
            graph,
            judge: &self.judge,

            guide,
            limits,
            engine,
            roles: self.roles,
            passages,
            arms,
            leaves,
            moves,
            scores,
            lost: false,
            made,
        }
    }
}

impl Search<'_> {
    fn work(&self, engine: &mut Engine, publish: Option<&(dyn Fn(Move) + Sync)>) {
        let stopwatch = engine.stopwatch();
        let mut made = MovesMade::default();
        let mut next_report = Instant::now();
        while !self.limits.reached(self.visits.load(Relaxed)) {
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
            self.round(&graph, root, engine, &mut made);
            drop(graph);
            if let Some(publish) = publish.filter(|_| Instant::now() >= next_report) {
                self.verdict()
                    .into_iter()
                    .for_each(|verdict| publish(verdict.best));
                next_report = Instant::now() + PUBLISH_INTERVAL;
            }
        }
        engine.count_time(stopwatch);
    }

    fn round(&self, graph: &Graph, root: &Node, engine: &mut Engine, made: &mut MovesMade) {
        let left = self.limits.playouts.map_or(u64::MAX, |budget| {
            budget.saturating_sub(self.visits.load(Relaxed))
        });
        let visits = (engine.lanes() as u64).min(left).max(1);
        self.visits.fetch_add(visits, Relaxed);
        graph.clock.fetch_add(1, Relaxed);
        let mut batch = self
            .tree
            .batch(graph, self.guide, self.limits, engine, made);
        batch.run(root, visits as usize);
        if !batch.lost {
            let own = batch
                .scores
                .iter()
                .skip(self.guide.own.index())
                .step_by(batch.roles);
            self.scores.add_recent(visits as f32, own.sum(), 3.0);
            engine.effort.playouts += visits;
        }
    }

    fn verdict(&self) -> Option<Verdict> {
        let graph = self.tree.graph();
        let reader = Reader {
            graph: &graph,
            judge: &self.tree.judge,
            own: self.guide.own,
        };
        let sampled = (self.scores.count.get() > 0.0).then(|| self.scores.value.get());
        Some(reader.verdict(
            graph.get(self.root)?,
            sampled,
            &mut SmallRng::seed_from_u64(self.seed),
        ))
    }
}
