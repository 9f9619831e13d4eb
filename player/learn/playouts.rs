//! How playouts go in a game, and whether they should make decisive moves: take a win, and avoid
//! handing one over (Teytaud and Teytaud 2010).

use alphorn_gdl::{Game, PlayoutPlan, Role, State};

use crate::simulation::Limits;
use crate::simulation::Worker;

/// Decisive moves count as useless if they change the length of a match by less than this share.
const LEAST_CHANGE: f32 = 0.06;
/// How many times the gates of a uniform step they may take.
const MOST_GATES: usize = 16;

/// What a batch of playouts has shown.
#[derive(Clone, Copy)]
pub(crate) struct PlayoutProfile {
    /// How many steps the playouts look ahead for decisive moves.
    pub decisive_moves: usize,
    /// Their mean number of steps.
    pub length: f32,
    /// The standard deviation of our scores, on a scale from 0 to 1.
    pub spread: f32,
    /// Whether there are two roles, whose goals have always added up to the same.
    pub is_opposed: bool,
}

impl PlayoutProfile {
    /// What is assumed until it has been measured.
    pub const USUAL: PlayoutProfile = PlayoutProfile {
        decisive_moves: 0,
        length: 40.0,
        spread: 0.5,
        is_opposed: false,
    };

    /// None if the limits leave no time for it.
    pub fn measure(
        game: &Game,
        (state, own): (&State, Role),
        decisive_moves: usize,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<PlayoutProfile> {
        let mut plan = PlayoutPlan::default();
        (plan.deadline, plan.foresight) = (limits.deadline, decisive_moves);
        let matches = worker.lanes();
        worker.playouts(&vec![state; matches], &plan);
        let outcomes = &worker.outcomes;
        let mean = |power| {
            let scores = (0..matches).map(|index| outcomes.total(index, own) as f32 / 100.0);
            scores.map(|score| score.powi(power)).sum::<f32>() / matches as f32
        };
        let sum = |index| {
            game.roles()
                .map(|role| outcomes.total(index, role))
                .sum::<u64>()
        };
        (0..matches)
            .all(|index| outcomes.count(index) > 0)
            .then(|| PlayoutProfile {
                decisive_moves,
                length: (outcomes.steps() as f32 / matches as f32).max(1.0),
                spread: (mean(2) - mean(1).powi(2)).max(0.0).sqrt().clamp(0.1, 0.5),
                is_opposed: game.role_count() == 2
                    && (0..matches).all(|index| sum(index) == sum(0)),
            })
    }

    /// The profile with the decisive moves that suit the game, if any do. Building it takes a while.
    pub fn with_decisive_moves(
        game: &Game,
        own: Role,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<PlayoutProfile> {
        let most = MOST_GATES * game.stats()?.gates;
        let is_affordable = |steps| {
            game.foresight(steps)
                .is_some_and(|stats| stats.gates <= most)
        };
        if game.random_role().is_some() || !is_affordable(1) {
            return None;
        }
        let mut measure =
            |steps| PlayoutProfile::measure(game, (game.initial(), own), steps, limits, worker);
        let (blind, keen) = (measure(0)?, measure(1)?);
        if (keen.length / blind.length - 1.0).abs() < LEAST_CHANGE {
            None
        } else if is_affordable(2) {
            measure(2)
        } else {
            Some(keen)
        }
    }
}
