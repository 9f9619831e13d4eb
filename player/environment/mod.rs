//! Many matches of one game side by side in the lanes, as reinforcement learning wants them.

mod encoding;

use alphorn_gdl::{Move, Position, Role, State};
use rand::prelude::*;

pub use encoding::{Encoding, Traits};

use crate::simulation::Worker;

/// A step that cannot be made. Nothing has changed.
#[derive(Clone, Debug, thiserror::Error)]
#[error("in match {index}, action {action} is not legal for {role}")]
pub struct IllegalAction {
    index: usize,
    action: i32,
    role: String,
}

/// A batch of matches. One that ends begins anew within the same step.
///
/// Arrays are flat, with the match counting slowest and then the player.
pub struct MatchBatch {
    encoding: Encoding,
    worker: Worker,
    max_steps: usize,
    states: Vec<State>,
    /// The steps that each match has made. After none, its moves are those of the `opening`, and
    /// else the worker has inspected it.
    steps: Vec<usize>,
    opening: Position,
    /// The players' observations, in a hidden game.
    memories: Vec<u8>,
    joint: Vec<Move>,
    goals: Vec<u8>,
    ended: Vec<u8>,
}

impl MatchBatch {
    /// So many matches, each scored as it stands after `max_steps`. The seed decides the moves of chance.
    ///
    /// There is none for a game that is over before its first step.
    pub fn new(encoding: Encoding, size: usize, max_steps: usize, seed: u64) -> Option<MatchBatch> {
        let (game, players) = (encoding.game(), encoding.players().len());
        let opening = game.machine().inspect(game.initial());
        let memory = if encoding.is_hidden() {
            players * encoding.features().len()
        } else {
            0
        };
        (!opening.terminal && !opening.is_stuck() && players > 0).then(|| MatchBatch {
            worker: Worker::new(game, seed),
            max_steps,
            states: vec![game.initial().clone(); size],
            steps: vec![0; size],
            opening,
            memories: vec![0; size * memory],
            joint: Vec::new(),
            goals: vec![0; size * players],
            ended: vec![0; size],
            encoding: encoding.clone(),
        })
    }

    /// How its moves and observations are numbered.
    pub fn encoding(&self) -> &Encoding {
        &self.encoding
    }

    /// Seeds the moves of chance, and [`sample`](Self::sample).
    pub fn seed(&mut self, seed: u64) {
        self.worker.rng = SmallRng::seed_from_u64(seed);
    }

    /// Begins one match anew.
    pub fn reset(&mut self, index: usize) {
        self.states[index].clone_from(self.encoding.game().initial());
        self.steps[index] = 0;
        let memory = self.memories.len() / self.states.len();
        self.memories[index * memory..][..memory].fill(0);
    }

    /// Makes a step in every match, with an action for each match and player. That of a player without
    /// a choice is not read.
    ///
    /// # Panics
    /// If there is not one action for each match and player.
    pub fn step(&mut self, actions: &[i32]) -> Result<(), IllegalAction> {
        assert_eq!(
            actions.len(),
            self.goals.len(),
            "one action for each match and player"
        );
        self.choose(actions)?;
        self.worker
            .advance(&self.states.iter().collect::<Vec<_>>(), &self.joint);
        let (roles, width) = (
            self.encoding.game().role_count(),
            self.encoding.features().len(),
        );
        self.goals.fill(0);
        for index in 0..self.states.len() {
            let (worker, players) = (&self.worker, self.encoding.players());
            self.steps[index] += 1;
            let is_over = worker.has_ended(index) || self.steps[index] >= self.max_steps;
            self.ended[index] = is_over.into();
            if is_over {
                for (goal, &role) in self.goals[index * players.len()..].iter_mut().zip(players) {
                    *goal = if worker.positions.is_stuck(index) {
                        0
                    } else {
                        worker.positions.score(index, role).min(100)
                    };
                }
                self.reset(index);
                continue;
            }
            self.states[index].clone_from(&worker.transitions.states()[index]);
            for (player, &role) in players
                .iter()
                .enumerate()
                .filter(|_| self.encoding.is_hidden())
            {
                let row = &mut self.memories[(index * players.len() + player) * width..][..width];
                self.encoding.remember(
                    self.joint[index * roles + role.index()],
                    worker.transitions.percepts(index, role),
                    row,
                );
            }
        }
        Ok(())
    }

    fn choose(&mut self, actions: &[i32]) -> Result<(), IllegalAction> {
        let (mut joint, mut rng) = (std::mem::take(&mut self.joint), self.worker.rng.clone());
        let (game, players) = (self.encoding.game(), self.encoding.players());
        joint.clear();
        for (index, actions) in actions.chunks(players.len()).enumerate() {
            for role in game.roles() {
                let legal = self.legal(index, role);
                joint.push(
                    match (legal, players.iter().position(|&player| player == role)) {
                        (&[only], _) => only,
                        (_, None) => legal[rng.random_range(0..legal.len())],
                        (_, Some(player)) => {
                            let action = actions[player];
                            let found = self
                                .encoding
                                .find_move(player, action as usize)
                                .filter(|found| legal.contains(found));
                            found.ok_or_else(|| IllegalAction {
                                index,
                                action,
                                role: game.role_term(role).to_string(),
                            })?
                        }
                    },
                );
            }
        }
        (self.joint, self.worker.rng) = (joint, rng);
        Ok(())
    }

    #[inline]
    fn legal(&self, index: usize, role: Role) -> &[Move] {
        match self.steps[index] {
            0 => &self.opening.legal[role.index()],
            _ => self.worker.positions.legal(index, role),
        }
    }

    /// A random legal action for each match and player.
    pub fn sample(&mut self) -> Vec<i32> {
        let (mut actions, mut rng) = (
            Vec::with_capacity(self.goals.len()),
            self.worker.rng.clone(),
        );
        for index in 0..self.states.len() {
            let draw = |&role: &Role| {
                self.legal(index, role)
                    .choose(&mut rng)
                    .map_or(0, |&action| self.encoding.action(action) as i32)
            };
            actions.extend(self.encoding.players().iter().map(draw));
        }
        self.worker.rng = rng;
        actions
    }

    /// For each match, 1 if the last step has ended it.
    pub fn ended(&self) -> &[u8] {
        &self.ended
    }

    /// For each match and player, its goal if the last step has ended the match, and else 0.
    pub fn goals(&self) -> &[u8] {
        &self.goals
    }

    /// The length of what [`write_masks`](Self::write_masks) fills.
    pub fn masks_len(&self) -> usize {
        self.goals.len() * self.encoding.actions().len()
    }

    /// Sets the legal actions of each match and player to 1, in an array of zeros.
    pub fn write_masks(&self, masks: &mut [u8]) {
        let mut rows = masks.chunks_mut(self.encoding.actions().len());
        for index in 0..self.states.len() {
            for (&role, row) in self.encoding.players().iter().zip(&mut rows) {
                self.legal(index, role)
                    .iter()
                    .for_each(|&action| row[self.encoding.action(action)] = 1);
            }
        }
    }

    /// The length of what [`write_observations`](Self::write_observations) fills.
    pub fn observations_len(&self) -> usize {
        self.memories
            .len()
            .max(self.states.len() * self.encoding.features().len())
    }

    /// Fills an array of zeros with a row for each match, or in a hidden game for each match and player.
    pub fn write_observations(&self, observations: &mut [u8]) {
        if self.encoding.is_hidden() {
            return observations.copy_from_slice(&self.memories);
        }
        let rows = observations.chunks_mut(self.encoding.features().len().max(1));
        self.states
            .iter()
            .zip(rows)
            .for_each(|(state, row)| self.encoding.show(state, row));
    }
}
