//! One iteration: a path is sampled, and its values and one player's regrets are backed up.

use alphorn_gdl::Role;
use rand::RngExt;
use rand::rngs::SmallRng;

use super::OnlineCfr;
use super::regrets::RowIndex;
use crate::search::cfr::graph::{ROOT, VertexKind};
use crate::simulation::draw_weighted;

/// How often the others move at random, so that a player also learns to answer mistakes.
const TREMBLE: f32 = 0.005;
/// How many trajectories a mean of their weights goes back. It must keep up with the others' past strategy.
const RECENT: f64 = 64.0;
/// A past set of ours that had fewer visits was not played by this search, and goes on learning.
const LEAST_PLAYED: u32 = 16;

/// A vertex on the path.
struct Waypoint {
    vertex: u32,
    /// The player that chooses there, if it is not chance.
    chooser: Option<Role>,
    /// Its row, if that may still change.
    row: Option<RowIndex>,
    /// Where the chances of its edges start among the trajectory's `shares`.
    shares: usize,
}

/// The setting of an iteration, and its buffers.
pub(super) struct Trajectory {
    /// The player that learns, and its place among the players.
    learner: Role,
    turn: usize,
    /// Whether the learner's opponents are weak, and move at random.
    is_against_weak: bool,
    /// The step whose public state it goes through. It learns from there on.
    aim: usize,
    /// How likely the others were to play towards that.
    weight: f64,
    /// The vertex that it has come to, and whether that is at or past its aim.
    pub end: u32,
    has_arrived: bool,
    path: Vec<Waypoint>,
    shares: Vec<f32>,
    orders: Vec<u32>,
}

impl Trajectory {
    pub fn new(roles: usize) -> Trajectory {
        Trajectory {
            learner: Role::from_index(0),
            is_against_weak: false,
            aim: 0,
            weight: 1.0,
            turn: 0,
            end: ROOT,
            has_arrived: false,
            path: Vec::new(),
            shares: Vec::new(),
            orders: vec![0; roles],
        }
    }
}

impl OnlineCfr {
    /// Starts the next iteration.
    pub(super) fn begin(&mut self, trajectory: &mut Trajectory, rng: &mut SmallRng) {
        self.iterations += 1;
        trajectory.turn = (self.iterations % self.players.len() as u64) as usize;
        trajectory.learner = self.players[trajectory.turn];
        trajectory.is_against_weak =
            self.is_own(trajectory.learner) && rng.random_bool(self.parameters.weak_opponents);
        (trajectory.aim, trajectory.weight) = (self.aim(rng), 1.0);
        (trajectory.end, trajectory.has_arrived) = (ROOT, false);
        trajectory.shares.clear();
        trajectory.orders.fill(0);
    }

    /// Takes a trajectory as far as the graph goes, or until it cannot get to its aim.
    pub(super) fn extend(&mut self, trajectory: &mut Trajectory, rng: &mut SmallRng) {
        while usize::from(self.graph.vertices[trajectory.end as usize].step) < trajectory.aim {
            let Some(next) = self.approach(trajectory.end, trajectory, rng) else {
                return;
            };
            trajectory.end = next;
        }
        if !std::mem::replace(&mut trajectory.has_arrived, true) {
            trajectory.weight = self.relative_weight(trajectory);
        }
        while let Some(next) = self.descend(trajectory.end, trajectory, rng) {
            trajectory.end = next;
        }
    }

    /// Where a trajectory has ended, if it went through the latest public state.
    pub(super) fn present_end(&self, trajectory: &Trajectory) -> Option<u32> {
        (trajectory.has_arrived && trajectory.aim == self.public.depth()).then_some(trajectory.end)
    }

    fn is_own(&self, role: Role) -> bool {
        self.own.as_ref().is_some_and(|own| own.0 == role)
    }

    /// The step whose public state a trajectory goes through: mostly the latest, and else an earlier
    /// one, the more likely the more recent it is.
    fn aim(&self, rng: &mut SmallRng) -> usize {
        let depth = self.public.depth();
        if depth == 0 || !rng.random_bool(self.parameters.past_share) {
            return depth;
        }
        depth
            - ((depth + 1) as f32)
                .powf(rng.random())
                .clamp(1.0, depth as f32) as usize
    }

    /// A trajectory's weight as a multiple of the recent mean of those with the same aim and learner. Those
    /// against weak opponents weigh as much more as these are likelier to have played so, up to a limit.
    fn relative_weight(&mut self, trajectory: &Trajectory) -> f64 {
        let place = trajectory.aim * self.players.len() + trajectory.turn;
        if self.arrivals.len() <= place {
            self.arrivals
                .resize(place + 1, [(0.0, f64::MIN_POSITIVE); 2]);
        }
        let (count, mean) = &mut self.arrivals[place][usize::from(trajectory.is_against_weak)];
        *count = (*count + 1.0).min(RECENT);
        *mean += (trajectory.weight.max(f64::MIN_POSITIVE) - *mean) / *count;
        let [(_, usual), (_, weak)] = self.arrivals[place];
        let odds = |share: f64| share / (1.0 - share);
        let most = odds(self.parameters.weak_limit) / odds(self.parameters.weak_opponents);
        trajectory.weight
            / if trajectory.is_against_weak {
                usual.max(weak / most)
            } else {
                usual
            }
    }

    /// Adds a vertex to the path with the chances of its edges, unless the path ends there. Gives how
    /// often the role that chooses there strays from them.
    #[inline]
    fn enter(&mut self, at: u32, trajectory: &mut Trajectory) -> Option<f32> {
        let (vertex, shares) = (&self.graph.vertices[at as usize], trajectory.shares.len());
        let (step, count) = (usize::from(vertex.step), vertex.edges().len());
        let (chooser, row) = match vertex.kind {
            VertexKind::Leaf | VertexKind::End => return None,
            VertexKind::Chance => {
                trajectory.shares.resize(shares + count, 1.0 / count as f32);
                (None, None)
            }
            VertexKind::Choice(set) => {
                let role = self.graph.sets[set as usize].role;
                let is_past = step < self.first_open && self.is_own(role);
                let learns = role == trajectory.learner && step >= trajectory.aim && !is_past;
                let order = trajectory.orders[role.index()];
                let row = self
                    .table
                    .visit(self.rows[set as usize], order, learns && self.has_room);
                let is_played = is_past && self.table.visits(row) >= LEAST_PLAYED;
                match is_played {
                    true => trajectory
                        .shares
                        .extend(self.table.average(row).iter().map(|&share| share as f32)),
                    false => self.table.push_current(row, &mut trajectory.shares),
                }
                (
                    Some(role),
                    (!is_played && step >= trajectory.aim).then_some(row),
                )
            }
        };
        trajectory.path.push(Waypoint {
            vertex: at,
            chooser,
            row,
            shares,
        });
        Some(match chooser {
            Some(role) if role == trajectory.learner => self.parameters.cfr_exploration as f32,
            Some(_) if trajectory.is_against_weak => 1.0,
            Some(_) => TREMBLE,
            None => 0.0,
        })
    }

    /// Takes one of the edges that may lead to the public state that is aimed at.
    fn approach(
        &mut self,
        at: u32,
        trajectory: &mut Trajectory,
        rng: &mut SmallRng,
    ) -> Option<u32> {
        let straying = self.enter(at, trajectory)?;
        let (edges, waypoint) = (
            self.graph.vertices[at as usize].edges(),
            trajectory.path.last()?,
        );
        let at_random = straying / edges.len() as f32;
        let chance =
            |(&target, share): (&u32, &f32)| match usize::from(self.horizons[target as usize])
                >= trajectory.aim
            {
                true => at_random + (1.0 - straying) * share,
                false => 0.0,
            };
        let chances = self.graph.targets[edges.clone()]
            .iter()
            .zip(&trajectory.shares[waypoint.shares..])
            .map(chance);
        let total = Some(chances.clone().sum::<f32>()).filter(|&total| total > 0.0)?;
        let edge = edges.start + draw_weighted(chances, total, rng);
        if waypoint.chooser != Some(trajectory.learner) {
            trajectory.weight *= f64::from(total);
        }
        Some(self.graph.follow(edge, &mut trajectory.orders))
    }

    /// Takes an edge by the strategy.
    #[inline]
    fn descend(&mut self, at: u32, trajectory: &mut Trajectory, rng: &mut SmallRng) -> Option<u32> {
        let straying = self.enter(at, trajectory)?;
        let shares = &trajectory.shares[trajectory.path.last()?.shares..];
        let place = match rng.random::<f32>() < straying {
            true => rng.random_range(0..shares.len()),
            false => draw_weighted(shares.iter().copied(), 1.0, rng),
        };
        let edges = self.graph.vertices[at as usize].edges();
        Some(
            self.graph
                .follow(edges.start + place, &mut trajectory.orders),
        )
    }

    /// Updates the values, the learner's regrets, and the others' average strategies, along the part of
    /// the path that has not had that.
    pub(super) fn back_up(&mut self, trajectory: &mut Trajectory) {
        let (roles, columns) = (trajectory.orders.len(), trajectory.orders.len() + 1);
        let learnt = if trajectory.is_against_weak {
            roles
        } else {
            trajectory.learner.index()
        };
        for waypoint in trajectory.path.drain(..).rev() {
            let (at, vertex) = (
                waypoint.vertex as usize,
                &self.graph.vertices[waypoint.vertex as usize],
            );
            let (targets, shares) = (
                &self.graph.targets[vertex.edges()],
                &trajectory.shares[waypoint.shares..],
            );
            let is_opponent = waypoint.chooser.is_some_and(|role| !self.is_own(role));
            for column in 0..columns {
                let values = targets
                    .iter()
                    .map(|&target| self.values[target as usize * columns + column]);
                self.values[at * columns + column] = match column == roles && is_opponent {
                    true => values.sum::<f32>() / targets.len() as f32,
                    false => values.zip(shares).map(|(value, share)| value * share).sum(),
                };
            }
            match waypoint.row {
                Some(row) if waypoint.chooser == Some(trajectory.learner) => {
                    let value = |vertex: usize| self.values[vertex * columns + learnt];
                    let values = targets.iter().map(|&target| value(target as usize));
                    self.table
                        .learn(row, values, value(at), trajectory.weight as f32);
                }
                Some(row) if !trajectory.is_against_weak => {
                    self.table.add_to_average(
                        row,
                        shares,
                        trajectory.weight * (self.iterations as f64).powi(2),
                    );
                }
                _ => {}
            }
            if usize::from(vertex.step) < trajectory.aim {
                let furthest = targets.iter().map(|&target| self.horizons[target as usize]);
                self.horizons[at] = furthest.fold(vertex.step, u16::max).min(self.horizons[at]);
            }
        }
    }
}
