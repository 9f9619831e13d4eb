//! What a model computes: each player's value of a state, and a policy over the moves.

mod accumulator;
pub(super) mod difference;
pub(super) mod matrix;
pub(super) mod perceptron;
pub(super) mod tuples;

use alphorn_gdl::{Fluent, Game, Positions, Role};
use smallvec::SmallVec;

pub(crate) use accumulator::Accumulator;

use crate::learn::captures::Captures;
use crate::simulation::Worker;
use perceptron::Perceptron;
use tuples::TupleNetwork;

/// Each player's goal as it stands, and its number of moves.
pub(super) type ScalarInputs = SmallVec<[f32; 4]>;
/// One value for each output of the network, from 0 to 1.
pub(super) type Values = SmallVec<[f32; 4]>;

/// What goes into a network, and what comes out.
#[derive(Clone, Debug)]
pub(super) struct Dimensions {
    pub fluents: usize,
    pub moves: usize,
    /// How many [`ScalarInputs`] and [`Values`] there are.
    pub numbers: usize,
    pub outputs: usize,
    /// The kinds of turns. Each has tuples, a second layer and outputs of its own.
    pub heads: usize,
    /// What a fluent adds to the number of the head.
    pub phase: Vec<(Fluent, usize)>,
}

impl Dimensions {
    /// Those with one head.
    pub fn new(game: &Game, players: usize, is_opposed: bool) -> Dimensions {
        Dimensions {
            fluents: game.fluent_count(),
            moves: game.move_count(),
            numbers: 2 * players,
            outputs: if is_opposed { 1 } else { players },
            heads: 1,
            phase: Vec::new(),
        }
    }

    #[inline]
    pub fn head(&self, holds: impl Fn(Fluent) -> bool) -> usize {
        let worth = |&(fluent, worth): &(Fluent, usize)| usize::from(holds(fluent)) * worth;
        // Fluents that were taken to exclude each other can point past the last head.
        self.phase
            .iter()
            .map(worth)
            .sum::<usize>()
            .min(self.heads - 1)
    }
}

/// The logits of its two parts add up: the tuples learn quickly, and the perceptron what they cannot.
pub(crate) struct ModelNetwork {
    pub(super) players: Vec<Role>,
    /// Whether the second player's value is what the first's leaves of 1.
    pub(super) is_opposed: bool,
    pub(super) dimensions: Dimensions,
    pub(super) tuples: TupleNetwork,
    /// A model of format 1 has none until it is trained again.
    pub(super) perceptron: Option<Perceptron>,
    /// Whether the perceptron's values count. Else it gives only the policy.
    pub(super) is_deep: bool,
    /// If it has learnt only quiet states: the moves that must be played out before it is believed.
    pub captures: Option<Captures>,
}

impl Clone for ModelNetwork {
    fn clone(&self) -> ModelNetwork {
        ModelNetwork {
            players: self.players.clone(),
            is_opposed: self.is_opposed,
            dimensions: self.dimensions.clone(),
            tuples: self
                .tuples
                .grown(self.tuples.tables.clone(), &self.dimensions),
            perceptron: self.perceptron.clone(),
            is_deep: self.is_deep,
            captures: self.captures.clone(),
        }
    }
}

impl ModelNetwork {
    pub fn players(&self) -> &[Role] {
        &self.players
    }

    pub fn is_opposed(&self) -> bool {
        self.is_opposed
    }

    pub fn has_policy(&self) -> bool {
        self.perceptron.is_some()
    }

    pub(super) fn outputs(&self) -> usize {
        self.dimensions.outputs
    }

    #[inline]
    pub(super) fn numbers(&self, positions: &Positions, index: usize) -> ScalarInputs {
        let mut numbers = ScalarInputs::new();
        for &role in &self.players {
            numbers.push(f32::from(positions.score(index, role)) / 100.0);
            // A search that stands pat would take any check for a gain.
            let moves = self
                .captures
                .as_ref()
                .map_or(positions.legal(index, role).len(), |_| 0);
            numbers.push((moves as f32).sqrt() / 2.0);
        }
        numbers
    }

    /// The exact value of an output in an inspected state that has ended.
    #[inline]
    pub(super) fn final_value(&self, worker: &Worker, index: usize, output: usize) -> f32 {
        let goal =
            |player: usize| f32::from(worker.final_score(index, self.players[player])) / 100.0;
        match self.is_opposed {
            true => (goal(0) + 1.0 - goal(1)) / 2.0,
            false => goal(output),
        }
    }

    /// The same for a player.
    #[inline]
    pub fn final_share(&self, worker: &Worker, index: usize, role: Role) -> f32 {
        let share = |(output, sign): (usize, f32)| {
            0.5 + sign * (self.final_value(worker, index, output) - 0.5)
        };
        self.output_of(role).map_or(0.5, share)
    }

    /// A player's output, and -1 if that is its opponent's.
    #[inline]
    pub(super) fn output_of(&self, role: Role) -> Option<(usize, f32)> {
        let player = self.players.iter().position(|&player| player == role)?;
        Some(if self.is_opposed && player == 1 {
            (0, -1.0)
        } else {
            (player, 1.0)
        })
    }

    pub fn accumulator(&self) -> Accumulator<'_> {
        Accumulator::new(self)
    }
}

#[inline]
pub(crate) fn logistic(logit: f32) -> f32 {
    1.0 / (1.0 + (-logit).exp())
}

/// Turns logits into probabilities.
#[inline]
pub(crate) fn softmax(logits: &mut [f32]) {
    let most = logits.iter().copied().fold(f32::MIN, f32::max);
    // The floor keeps the results from becoming subnormal, which is slow.
    let weigh = |logit: &mut f32| {
        *logit = (*logit - most).max(-30.0).exp();
        *logit
    };
    let total: f32 = logits.iter_mut().map(weigh).sum();
    logits.iter_mut().for_each(|weight| *weight /= total);
}
