//! Monte Carlo tree search over a graph of states, in batches that fill the lanes.
//!
//! Every thread repeats one round on the shared graph:
//!
//! 1. `descend` deals up to as many visits as there are lanes out among the edges, down to the leaves;
//! 2. `expand` gives nodes to the leaves that have been visited often enough;
//! 3. `batch` scores each visit by a playout, or in a game of captures by the evaluation;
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

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Move, Role, State};
use rand::SeedableRng;
use rand::rngs::SmallRng;

pub(super) use guide::Guide;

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
    /// The root of the last search.
    root: Link,
    /// The last root that was held to some moves. No other path leads to it.
    restricted: Option<(State, Vec<Move>, Link)>,
}

/// What the first thread does after each of its rounds.
pub(super) trait Companion: Send {
    /// Gets the best move so far, every now and then.
    fn publish(&mut self, best: Move);
    /// May use the engine for a while, and says whether the search is to end.
    fn take_turn(&mut self, round: &Round, engine: &mut Engine) -> bool;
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
struct Search<'a> {
    tree: &'a Tree,
    guide: &'a Guide<'a>,
    limits: &'a Limits,
    root: Link,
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
        Tree {
            graph: RwLock::new(Graph::new(memory)),
            judge: Judge::new(game, own),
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
        guide: &Guide,
        limits: &Limits,
        engines: &mut [Engine],
        companion: Option<&mut dyn Companion>,
    ) -> Option<Verdict> {
        let root = self.root(state, moves, guide, limits, &mut engines[0])?;
        self.root = root;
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
            is_over: AtomicBool::new(false),
            scores: Mean::default(),
            room,
            seed,
        };
        let mut companions = companion.into_iter();
        let mut threads: Vec<_> = engines
            .iter_mut()
            .map(|engine| (engine, companions.next()))
            .collect();
        in_parallel(&mut threads, |_, (engine, companion)| {
            search.work(engine, companion.take())
        });
        search.verdict()
    }

    /// What the last search has found our moves to be worth, from 0 to 1. It leaves out the untried.
    pub fn worths(&self) -> Vec<(Move, f32)> {
        let graph = self.graph();
        let root = graph.get(self.root);
        root.map_or_else(Vec::new, |root| self.reader(&graph).worths(root))
    }

    fn reader<'g>(&'g self, graph: &'g Graph) -> Reader<'g> {
        Reader {
            graph,
            judge: &self.judge,
            own: self.judge.own,
        }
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
    fn work(&self, engine: &mut Engine, mut companion: Option<&mut dyn Companion>) {
        let stopwatch = engine.stopwatch();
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
            let round = self.round(&graph, root, engine, &mut made);
            drop(graph);
            let Some(companion) = &mut companion else {
                continue;
            };
            if Instant::now() >= next_report {
                self.verdict()
                    .into_iter()
                    .for_each(|verdict| companion.publish(verdict.best));
                next_report = Instant::now() + PUBLISH_INTERVAL;
            }
            self.is_over
                .store(companion.take_turn(&round, engine), Relaxed);
        }
        engine.count_time(stopwatch);
    }

    fn round(
        &self,
        graph: &Graph,
        root: &Node,
        engine: &mut Engine,
        made: &mut MovesMade,
    ) -> Round {
        let left = self.limits.playouts.map_or(u64::MAX, |budget| {
            budget.saturating_sub(self.visits.load(Relaxed))
        });
        let visits = (engine.lanes().min(self.guide.style.batch) as u64)
            .min(left)
            .max(1);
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
        let length = match engine.outcomes.steps() {
            0 => self.guide.outlook.length,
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
