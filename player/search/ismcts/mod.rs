//! Information-set Monte Carlo tree search (Cowling, Powley and Whitehouse 2012), a batch of
//! simulations at a time.
//!
//! Each role chooses by what it has observed and nothing else, so a move that finds something out is
//! worth what the finding lets us do, and one that gives something away costs what the opponent makes
//! of it. The simulations of a batch descend in step, and each ends in a playout. A move is scored at
//! most once for each time that it was tried.

mod determinization;
mod history;
mod secrets;
mod statistics;
#[cfg(test)]
mod tests;

use std::time::Instant;

use alphorn_gdl::{Game, Move, PlayoutPlan, Role, State};
use rand::RngExt;
use rand::seq::IndexedRandom;
use smallvec::SmallVec;

pub(super) use determinization::Determinizer;
pub(super) use secrets::are_secrets_kept;
pub(super) use statistics::{MoveStatistics, most_visited};

use super::heuristic::Heuristic;
use super::information_set::InfoSetKey;
use super::parameters::Parameters;
use crate::learn::OpponentModel;
use crate::simulation::{Effort, Limits, Worker};
use determinization::Roots;
use history::{Determinization, OpponentType};
use statistics::Statistics;

/// The simulations of a batch learn nothing from each other. So it is a quarter of those before it,
/// within these bounds, or a move whose reward takes learning would be written off at once.
const BATCH: (usize, usize) = (16, 256);
const MAX_DEPTH: usize = 64;

/// One simulation.
struct Simulation {
    history: Determinization,
    /// The one role that learns from it. With `None` all do.
    learner: Option<Role>,
    /// For each role, whether it has come to a set that it had not met before.
    is_out: SmallVec<[bool; 4]>,
    /// The steps that are left once the learner is out.
    trailing: usize,
    path: SmallVec<[(usize, Role); 12]>,
}

/// What is searched: the role's choice among some moves.
pub(super) struct RootChoice<'a> {
    pub roots: &'a Roots,
    pub model: &'a OpponentModel,
    pub heuristic: Option<&'a dyn Heuristic>,
    pub moves: &'a [Move],
    pub limits: &'a Limits,
    /// The playouts that other threads run for each one of this.
    pub threads: u64,
}

/// One thread's search.
pub(super) struct Ismcts {
    game: Game,
    role: Role,
    chance: Option<Role>,
    parameters: Parameters,
    pub worker: Worker,
    /// Kept from turn to turn, for what they say of how the others have played.
    pub statistics: Statistics,
    /// Where the statistics of the present choice start.
    root: usize,
    memory: usize,
}

impl Ismcts {
    pub fn new(
        game: &Game,
        role: Role,
        memory: usize,
        parameters: Parameters,
        worker: Worker,
    ) -> Ismcts {
        Ismcts {
            game: game.clone(),
            role,
            chance: game.random_role(),
            parameters,
            worker,
            statistics: Statistics::default(),
            root: 0,
            memory,
        }
    }

    /// Searches until a limit is reached, and gives the statistics of the task's moves.
    pub fn search(
        &mut self,
        task: &RootChoice,
        publish: &(dyn Fn(Move) + Sync),
    ) -> Vec<MoveStatistics> {
        self.worker.effort = Effort::default();
        let stopwatch = self.worker.stopwatch();
        if self.statistics.bytes() > self.memory / 4 {
            self.statistics = Statistics::default();
        }
        self.root = self.statistics.add(InfoSetKey::default(), task.moves);
        let mut published = Instant::now();
        while !task
            .limits
            .reached(self.worker.effort.playouts * task.threads)
        {
            self.run_batch(task);
            if published.elapsed().as_millis() >= 20 {
                published = Instant::now();
                publish(
                    task.moves[most_visited(self.statistics.edges(self.root, task.moves.len()))],
                );
            }
        }
        self.worker.count_time(stopwatch);
        self.statistics.edges(self.root, task.moves.len()).to_vec()
    }

    fn run_batch(&mut self, task: &RootChoice) {
        let size = (self.worker.effort.playouts as usize / 4).clamp(BATCH.0, BATCH.1);
        let mut lanes: Vec<Simulation> = (0..size.min(self.worker.lanes()))
            .filter_map(|_| self.start(task.roots))
            .collect();
        let mut leaves = Vec::with_capacity(lanes.len());
        self.worker.effort.playouts += lanes.len() as u64;
        for depth in 0..MAX_DEPTH {
            // A pass costs the same however few lanes it has.
            if lanes.len() * 16 <= leaves.len() || (depth > 0 && task.limits.reached(0)) {
                break;
            }
            self.descend(&mut lanes, task.model, (depth == 0).then_some(task.moves));
            leaves.extend(lanes.extract_if(.., |lane| lane.trailing == 0));
        }
        leaves.append(&mut lanes);
        self.score(&leaves, task);
    }

    /// Scores each simulation by the strategy's evaluation, or else by a playout.
    fn score(&mut self, leaves: &[Simulation], task: &RootChoice) {
        let states = states(leaves);
        if let Some(values) = task
            .heuristic
            .and_then(|heuristic| heuristic.values(&states))
        {
            self.worker.inspect(&states);
            for (index, (lane, value)) in leaves.iter().zip(values).enumerate() {
                for &(edge, role) in &lane.path {
                    let score = match self.worker.has_ended(index) {
                        true => f32::from(self.worker.final_score(index, role)) / 100.0,
                        false if role == self.role => value,
                        false => 1.0 - value,
                    };
                    self.statistics.reward(edge, score);
                }
            }
            return;
        }
        let mut plan = PlayoutPlan::default();
        plan.deadline = task.limits.deadline;
        self.worker.playouts(&states, &plan);
        let outcomes = &self.worker.outcomes;
        for (index, lane) in leaves
            .iter()
            .enumerate()
            .filter(|(index, _)| outcomes.count(*index) > 0)
        {
            for &(edge, role) in &lane.path {
                self.statistics
                    .reward(edge, outcomes.total(index, role) as f32 / 100.0);
            }
        }
    }

    fn start(&mut self, roots: &Roots) -> Option<Simulation> {
        let trailing = match roots.possible.first()?.has_memories() {
            true => self.parameters.model_steps as usize,
            false => 1,
        };
        let (learner, history) = match roots.decoys.choose(&mut self.worker.rng) {
            Some((opponent, decoy)) if self.worker.rng.random_bool(self.parameters.decoy_share) => {
                (Some(*opponent), decoy)
            }
            decoy => (
                decoy.map(|_| self.role),
                roots.possible.choose(&mut self.worker.rng)?,
            ),
        };
        Some(Simulation {
            history: history.clone(),
            learner,
            is_out: self.game.roles().map(|_| false).collect(),
            trailing: trailing + 1,
            path: SmallVec::new(),
        })
    }

    /// Takes each lane one step further, or scores it if its match is over.
    fn descend(
        &mut self,
        lanes: &mut Vec<Simulation>,
        model: &OpponentModel,
        first_moves: Option<&[Move]>,
    ) {
        self.worker.inspect(&states(lanes));
        let positions = std::mem::take(&mut self.worker.positions);
        let (mut joint, mut indices) = (Vec::new(), 0..);
        lanes.retain_mut(|lane| {
            let index = indices.next().unwrap_or_default();
            let is_over = positions.terminal(index);
            if is_over || positions.is_stuck(index) {
                for &(edge, role) in &lane.path {
                    self.statistics.reward(
                        edge,
                        if is_over {
                            f32::from(positions.score(index, role)) / 100.0
                        } else {
                            0.0
                        },
                    );
                }
                return false;
            }
            for role in self.game.roles() {
                let legal = positions.legal(index, role);
                joint.push(match first_moves {
                    Some(moves)
                        if role == self.role
                            && lane.learner.is_none_or(|learner| learner == role) =>
                    {
                        self.choose_first(lane, moves, legal)
                    }
                    _ => legal[self.choose(lane, model, role, legal)],
                });
            }
            lane.trailing -= usize::from(lane.is_out[lane.learner.unwrap_or(self.role).index()]);
            true
        });
        self.worker.positions = positions;
        self.worker.step(&states(lanes), &joint);
        for (index, (lane, joint)) in lanes
            .iter_mut()
            .zip(joint.chunks(self.game.role_count()))
            .enumerate()
        {
            lane.history
                .advance(&self.game, model, joint, (&self.worker.transitions, index));
        }
    }

    /// Where the move turns out illegal, a manager substitutes a random one.
    fn choose_first(&mut self, lane: &mut Simulation, moves: &[Move], legal: &[Move]) -> Move {
        let at = self.statistics.explore(
            self.root,
            moves.len(),
            self.parameters.ismcts_exploration as f32,
            &mut self.worker.rng,
        );
        lane.path.push((self.root + at, self.role));
        if legal.contains(&moves[at]) {
            moves[at]
        } else {
            legal[self.worker.rng.random_range(0..legal.len())]
        }
    }

    /// The place of the role's move among the legal ones.
    fn choose(
        &mut self,
        lane: &mut Simulation,
        model: &OpponentModel,
        role: Role,
        legal: &[Move],
    ) -> usize {
        if legal.len() == 1 || Some(role) == self.chance {
            return self.worker.rng.random_range(0..legal.len());
        }
        let opponent_type = match role == self.role {
            true => OpponentType::Searching,
            false => lane.history.opponent_type,
        };
        let searched = (opponent_type == OpponentType::Searching && !lane.is_out[role.index()])
            .then(|| self.choose_in_set(lane, role, legal));
        searched.flatten().unwrap_or_else(|| {
            lane.history.modelled_move(
                model,
                (role, opponent_type.tolerance(&self.parameters)),
                legal,
                &mut self.worker.rng,
            )
        })
    }

    /// There is no choice in a set that is not known and cannot be added.
    fn choose_in_set(
        &mut self,
        lane: &mut Simulation,
        role: Role,
        legal: &[Move],
    ) -> Option<usize> {
        let key = lane.history.keys[role.index()].choosing(legal);
        let learns = lane.learner.is_none_or(|learner| learner == role);
        let found = self.statistics.find(key);
        lane.is_out[role.index()] = found.is_none();
        if !learns {
            return Some(
                self.statistics
                    .imitate(found?, legal.len(), &mut self.worker.rng),
            );
        }
        let has_room = self.statistics.bytes() < self.memory / 2;
        let offset = found.or_else(|| has_room.then(|| self.statistics.add(key, legal)))?;
        let at = self.statistics.explore(
            offset,
            legal.len(),
            self.parameters.ismcts_exploration as f32,
            &mut self.worker.rng,
        );
        lane.path.push((offset + at, role));
        Some(at)
    }
}

fn states(simulations: &[Simulation]) -> Vec<&State> {
    simulations.iter().map(|one| &one.history.state).collect()
}
