//! The best that one role can do against a strategy, which measures how far that is from an
//! equilibrium.
//!
//! It goes through the role's information sets depth first, each with the histories that the others
//! play into it (Johanson et al. 2011). So it needs only the part of a game that the strategy comes
//! to, and no table of the whole. Invariant: the responder recalls all its events in their order.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use alphorn_gdl::Role;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::graph::{HistoryGraph, Orders, ROOT, VertexKind};
use super::perception::{Perception, SetKey};
use super::{Mix, Profile};
use crate::simulation::{Limits, Worker, players};

/// Histories are merged whenever there are more than these.
const MANY: usize = 256;
/// What a remembered mix or result costs.
const ENTRY_BYTES: usize = 256;

/// For each role, a sum of scores that are weighted by their chances.
pub(in crate::search) type Payoffs = SmallVec<[f64; 4]>;

/// A path through the graph, and the chance that all but the responder play it.
#[derive(Clone)]
struct WeightedPath {
    vertex: u32,
    orders: Orders,
    chance: f64,
}

impl WeightedPath {
    fn start(graph: &HistoryGraph) -> WeightedPath {
        WeightedPath {
            vertex: ROOT,
            orders: graph.no_orders(),
            chance: 1.0,
        }
    }

    fn along(&self, graph: &HistoryGraph, edge: usize, share: f64) -> WeightedPath {
        let mut orders = self.orders.clone();
        WeightedPath {
            vertex: graph.follow(edge, &mut orders),
            orders,
            chance: self.chance * share,
        }
    }
}

fn merge(paths: &mut Vec<WeightedPath>) {
    paths.sort_unstable_by(|a, b| (a.vertex, &a.orders).cmp(&(b.vertex, &b.orders)));
    paths.dedup_by(|next, kept| {
        let is_same = (next.vertex, &next.orders) == (kept.vertex, &kept.orders);
        kept.chance += if is_same { next.chance } else { 0.0 };
        is_same
    });
}

/// How far a profile is from an equilibrium.
pub(in crate::search) struct Exploitation {
    pub values: Payoffs,
    pub best_responses: Payoffs,
}

impl Exploitation {
    /// The most that a player gains by leaving the profile.
    pub fn gain(&self) -> f64 {
        let gains = self.best_responses.iter().zip(&self.values);
        gains.map(|(best, value)| best - value).fold(0.0, f64::max)
    }
}

/// Measures strategies exactly. It keeps its graph from one to the next.
pub(in crate::search) struct Responder {
    pub(super) graph: HistoryGraph,
    memory: usize,
}

impl Responder {
    pub fn new(perception: &Arc<Perception>, memory: usize, worker: &mut Worker) -> Responder {
        Responder {
            graph: HistoryGraph::new(perception, worker),
            memory,
        }
    }

    /// What a profile is worth to each role, and what each player gets by a best response.
    pub fn measure(
        &mut self,
        profile: &dyn Profile,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<Exploitation> {
        let values = self.payoffs(profile, None, limits, worker)?;
        let mut best_responses = values.clone();
        for role in players(&self.graph.perception.game) {
            best_responses[role.index()] =
                self.payoffs(profile, Some(role), limits, worker)?[role.index()];
        }
        Some(Exploitation {
            values,
            best_responses,
        })
    }

    /// Each role's expected score if all follow the profile, but for a responder that answers it
    /// best. There is no answer if the time or the memory runs out.
    pub fn payoffs(
        &mut self,
        profile: &dyn Profile,
        responder: Option<Role>,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<Payoffs> {
        let start = WeightedPath::start(&self.graph);
        BestResponse {
            graph: &mut self.graph,
            memory: self.memory,
            profile,
            responder,
            limits,
            worker,
            mixes: FxHashMap::default(),
            answers: FxHashMap::default(),
            calls: 0,
        }
        .payoffs(vec![start])
    }
}

struct BestResponse<'a> {
    graph: &'a mut HistoryGraph,
    memory: usize,
    profile: &'a dyn Profile,
    responder: Option<Role>,
    limits: &'a Limits,
    worker: &'a mut Worker,
    mixes: FxHashMap<SetKey, Mix>,
    /// What a set is worth, by a hash of its histories and their odds. Sets that differ only in the
    /// responder's order often have the same.
    answers: FxHashMap<u64, Payoffs>,
    calls: u64,
}

impl BestResponse<'_> {
    fn payoffs(&mut self, mut paths: Vec<WeightedPath>) -> Option<Payoffs> {
        let mut payoffs: Payoffs = smallvec::smallvec![0.0; paths[0].orders.len()];
        let mut waiting: Vec<(u32, WeightedPath)> = Vec::new();
        while !paths.is_empty() {
            self.prepare(&mut paths, waiting.len())?;
            for path in std::mem::take(&mut paths) {
                let (graph, vertex) = (&*self.graph, &self.graph.vertices[path.vertex as usize]);
                match vertex.kind {
                    VertexKind::Leaf => return None,
                    VertexKind::End => {
                        for (payoff, &score) in payoffs.iter_mut().zip(graph.scores(vertex)) {
                            *payoff += path.chance * f64::from(score);
                        }
                    }
                    VertexKind::Chance => {
                        let share = 1.0 / vertex.edges().len() as f64;
                        paths.extend(vertex.edges().map(|edge| path.along(graph, edge, share)));
                    }
                    VertexKind::Choice(set)
                        if Some(graph.sets[set as usize].role) == self.responder =>
                    {
                        waiting.push((set, path));
                    }
                    VertexKind::Choice(set) => {
                        let (key, edges) = (graph.set_key(set, &path.orders), vertex.edges());
                        let mix = self
                            .mixes
                            .entry(key)
                            .or_insert_with(|| self.profile.mix(key, edges.len()));
                        let played = edges.zip(&*mix).filter(|(_, share)| **share > 0.0);
                        paths.extend(played.map(|(edge, &share)| path.along(graph, edge, share)));
                    }
                }
            }
        }
        if let Some(role) = self.responder {
            let key = |(set, path): &(u32, WeightedPath)| (*set, path.orders[role.index()]);
            waiting.sort_unstable_by_key(key);
            for set in waiting.chunk_by(|a, b| key(a) == key(b)) {
                let best =
                    self.choose(role, set.iter().map(|member| member.1.clone()).collect())?;
                payoffs
                    .iter_mut()
                    .zip(best)
                    .for_each(|(payoff, more)| *payoff += more);
            }
        }
        Some(payoffs)
    }

    /// Merges the paths and expands their vertices, unless a limit is reached.
    fn prepare(&mut self, paths: &mut Vec<WeightedPath>, waiting: usize) -> Option<()> {
        self.calls += 1;
        if paths.len() > MANY {
            merge(paths);
        }
        let held = (paths.len() + waiting) * 4 * size_of::<WeightedPath>()
            + self.mixes.len() * ENTRY_BYTES;
        let room = self.memory.checked_sub(held + self.graph.bytes())?;
        if self.answers.len() * ENTRY_BYTES > room {
            self.answers.clear();
        }
        if (paths.len() > MANY || self.calls.is_multiple_of(64)) && self.limits.reached(0) {
            return None;
        }
        let vertices = paths.iter().map(|path| path.vertex);
        let is_leaf = |&vertex: &u32| self.graph.vertices[vertex as usize].kind == VertexKind::Leaf;
        let leaves: Vec<u32> = vertices.filter(is_leaf).collect();
        (leaves.is_empty() || self.graph.expand(&leaves, room / ENTRY_BYTES, self.worker))
            .then_some(())
    }

    /// The payoffs of the responder's best move in the set that has these histories.
    fn choose(&mut self, role: Role, mut members: Vec<WeightedPath>) -> Option<Payoffs> {
        // All have the same order, so only what comes from here on can tell them apart.
        members
            .iter_mut()
            .for_each(|path| path.orders[role.index()] = 0);
        merge(&mut members);
        let (total, mut hasher) = (
            members.iter().map(|path| path.chance).sum::<f64>(),
            DefaultHasher::new(),
        );
        for path in &mut members {
            path.chance /= total;
            (
                path.vertex,
                &path.orders,
                (path.chance * 1e12).round() as u64,
            )
                .hash(&mut hasher);
        }
        let key = hasher.finish();
        let mut best = self.answers.get(&key).cloned();
        if best.is_none() {
            let edges = |graph: &HistoryGraph, path: &WeightedPath| {
                graph.vertices[path.vertex as usize].edges()
            };
            for place in 0..edges(self.graph, &members[0]).len() {
                let take = |path: &WeightedPath| {
                    path.along(self.graph, edges(self.graph, path).start + place, 1.0)
                };
                let after = self.payoffs(members.iter().map(take).collect())?;
                if best
                    .as_ref()
                    .is_none_or(|best| after[role.index()] > best[role.index()])
                {
                    best = Some(after);
                }
            }
            self.answers.insert(key, best.clone()?);
        }
        Some(best?.iter().map(|payoff| payoff * total).collect())
    }
}
