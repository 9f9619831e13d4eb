//! Monte Carlo search over information sets, a batch of simulations at a time.
//!
//! Each role chooses by what it has observed and nothing else (Cowling, Powley and Whitehouse,
//! 2012), so a move that finds something out is worth what the finding lets us do, and one that
//! gives something away costs what the opponent makes of it. The lanes of a batch descend in step,
//! and each ends in a playout.

use std::time::Instant;

use alphorn_gdl::{Game, Machine, Move, Outcomes, PlayoutPlan, Positions, Role, Transitions};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use smallvec::SmallVec;

use super::instinct::Instinct;
use super::roots::Roots;
use super::sets::{Edge, Sets};
use super::view::View;
use super::world::{Temper, World};
use crate::search::Limits;

const LARGEST_BATCH: usize = 256;
const MAX_DEPTH: usize = 64;
/// The share of simulations in which an opponent learns: where it is sure to search, and where not.
const DECOY_SHARES: (f64, f64) = (0.4, 0.25);
/// The steps that a lane goes on for after its learner has left the known sets: at random, and by instinct.
const TRAILING_STEPS: (usize, usize) = (1, 10);

/// One simulation.
struct Lane {
    root: World,
    /// The one role that learns from it. With `None` all do.
    learner: Option<Role>,
    /// For each role, whether it has come to a set that it had not met before.
    is_out: SmallVec<[bool; 4]>,
    /// The steps that are left once the learner is out.
    trailing: usize,
    path: SmallVec<[(usize, Role); 12]>,
}

/// What is searched: the role's choice among some moves.
pub(super) struct Task<'a> {
    pub roots: &'a Roots,
    pub instinct: &'a Instinct,
    pub moves: &'a [Move],
    pub limits: &'a Limits,
    /// The playouts that other threads run for each one of this.
    pub threads: u64,
}

/// One thread's search.
pub(super) struct Simulator {
    game: Game,
    role: Role,
    chance: Option<Role>,
    pub machine: Machine,
    pub rng: SmallRng,
    /// Kept from turn to turn, for what they say of how the others have played.
    pub sets: Sets,
    /// Where the edges of the present choice start.
    root: usize,
    memory: usize,
    positions: Positions,
    transitions: Transitions,
    pub playouts: u64,
    pub nodes: u64,
}

impl Simulator {
    pub fn new(game: &Game, role: Role, memory: usize, seed: u64) -> Simulator {
        let mut machine = game.machine();
        machine.seed(seed);
        Simulator {
            game: game.clone(),
            role,
            chance: game.random_role(),
            machine,
            rng: SmallRng::seed_from_u64(seed),
            sets: Sets::default(),
            root: 0,
            memory,
            positions: Positions::default(),
            transitions: Transitions::default(),
            playouts: 0,
            nodes: 0,
        }
    }

    pub fn bytes(&self) -> usize {
        self.sets.bytes()
    }

    /// Searches until a limit is reached, and gives the statistics of the task's moves.
    pub fn search(&mut self, task: &Task, publish: &(dyn Fn(Move) + Sync)) -> Vec<Edge> {
        (self.playouts, self.nodes) = (0, 0);
        if self.sets.bytes() > self.memory / 4 {
            self.sets = Sets::default();
        }
        self.root = self.sets.add(View::default(), task.moves);
        let mut published = Instant::now();
        while !task.limits.reached(self.playouts * task.threads) {
            self.run_batch(task);
            if published.elapsed().as_millis() >= 20 {
                published = Instant::now();
                publish(task.moves[most_visited(self.sets.edges(self.root, task.moves.len()))]);
            }
        }
        self.sets.edges(self.root, task.moves.len()).to_vec()
    }

    fn run_batch(&mut self, task: &Task) {
        let mut lanes: Vec<Lane> = (0..self.machine.lanes().min(LARGEST_BATCH))
            .filter_map(|_| self.start(task.roots))
            .collect();
        let mut leaves = Vec::with_capacity(lanes.len());
        self.playouts += lanes.len() as u64;
        for depth in 0..MAX_DEPTH {
            // A pass costs the same however few lanes it has.
            if lanes.len() * 16 <= leaves.len() || (depth > 0 && task.limits.reached(0)) {
                break;
            }
            self.descend(
                &mut lanes,
                task.instinct,
                (depth == 0).then_some(task.moves),
            );
            leaves.extend(lanes.extract_if(.., |lane| lane.trailing == 0));
        }
        leaves.append(&mut lanes);
        let mut plan = PlayoutPlan::default();
        plan.deadline = task.limits.deadline;
        let mut outcomes = Outcomes::default();
        self.machine.playouts(
            &leaves
                .iter()
                .map(|lane| &lane.root.state)
                .collect::<Vec<_>>(),
            &plan,
            &mut outcomes,
        );
        for (index, lane) in leaves
            .iter()
            .enumerate()
            .filter(|(index, _)| outcomes.count(*index) > 0)
        {
            for &(edge, role) in &lane.path {
                self.sets
                    .reward(edge, outcomes.total(index, role) as f32 / 100.0);
            }
        }
    }

    fn start(&mut self, roots: &Roots) -> Option<Lane> {
        let (decoy_share, trailing) = match roots.possible.first()?.has_instincts() {
            false => (DECOY_SHARES.0, TRAILING_STEPS.0),
            true => (DECOY_SHARES.1, TRAILING_STEPS.1),
        };
        let (learner, root) = match roots.decoys.choose(&mut self.rng) {
            Some((opponent, decoy)) if self.rng.random_bool(decoy_share) => {
                (Some(*opponent), decoy)
            }
            decoy => (
                decoy.map(|_| self.role),
                roots.possible.choose(&mut self.rng)?,
            ),
        };
        Some(Lane {
            root: root.clone(),
            learner,
            is_out: self.game.roles().map(|_| false).collect(),
            trailing: trailing + 1,
            path: SmallVec::new(),
        })
    }

    /// Takes each lane one step further, or scores it if its match is over.
    fn descend(
        &mut self,
        lanes: &mut Vec<Lane>,
        instinct: &Instinct,
        first_moves: Option<&[Move]>,
    ) {
        let mut positions = std::mem::take(&mut self.positions);
        self.machine.inspect_all(
            &lanes
                .iter()
                .map(|lane| &lane.root.state)
                .collect::<Vec<_>>(),
            &mut positions,
        );
        self.nodes += lanes.len() as u64;
        let (mut joint, mut indices) = (Vec::new(), 0..);
        lanes.retain_mut(|lane| {
            let index = indices.next().unwrap_or_default();
            let is_over = positions.terminal(index);
            if is_over || positions.is_stuck(index) {
                for &(edge, role) in &lane.path {
                    self.sets.reward(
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
                    _ => legal[self.choose(lane, instinct, role, legal)],
                });
            }
            lane.trailing -= usize::from(lane.is_out[lane.learner.unwrap_or(self.role).index()]);
            true
        });
        self.positions = positions;
        self.machine.step_all(
            &lanes
                .iter()
                .map(|lane| &lane.root.state)
                .collect::<Vec<_>>(),
            &joint,
            &mut self.transitions,
        );
        for (index, (lane, joint)) in lanes
            .iter_mut()
            .zip(joint.chunks(self.game.role_count()))
            .enumerate()
        {
            lane.root
                .advance(&self.game, instinct, joint, (&self.transitions, index));
        }
    }

    /// Where the move turns out illegal, a manager substitutes a random one.
    fn choose_first(&mut self, lane: &mut Lane, moves: &[Move], legal: &[Move]) -> Move {
        let at = self.sets.explore(self.root, moves.len(), &mut self.rng);
        lane.path.push((self.root + at, self.role));
        if legal.contains(&moves[at]) {
            moves[at]
        } else {
            legal[self.rng.random_range(0..legal.len())]
        }
    }

    /// The place of the role's move among the legal ones.
    fn choose(
        &mut self,
        lane: &mut Lane,
        instinct: &Instinct,
        role: Role,
        legal: &[Move],
    ) -> usize {
        if legal.len() == 1 || Some(role) == self.chance {
            return self.rng.random_range(0..legal.len());
        }
        let temper = match role == self.role {
            true => Temper::Searching,
            false => lane.root.temper,
        };
        let searched = (temper == Temper::Searching && !lane.is_out[role.index()])
            .then(|| self.choose_in_set(lane, role, legal));
        searched.flatten().unwrap_or_else(|| {
            lane.root
                .impulse(instinct, (role, temper), legal, &mut self.rng)
        })
    }

    /// There is no choice in a set that is not known and cannot be added.
    fn choose_in_set(&mut self, lane: &mut Lane, role: Role, legal: &[Move]) -> Option<usize> {
        let view = lane.root.views[role.index()].choosing(legal);
        let learns = lane.learner.is_none_or(|learner| learner == role);
        let found = self.sets.find(view);
        lane.is_out[role.index()] = found.is_none();
        if !learns {
            return Some(self.sets.imitate(found?, legal.len(), &mut self.rng));
        }
        let has_room = self.sets.bytes() < self.memory / 2;
        let offset = found.or_else(|| has_room.then(|| self.sets.add(view, legal)))?;
        let at = self.sets.explore(offset, legal.len(), &mut self.rng);
        lane.path.push((offset + at, role));
        Some(at)
    }
}

pub(super) fn most_visited(edges: &[Edge]) -> usize {
    let worth = |at: &usize| edges[*at].visits + edges[*at].total;
    (0..edges.len())
        .max_by(|a, b| worth(a).total_cmp(&worth(b)))
        .unwrap_or(0)
}
