//! How playouts go in a game, and how far their roles should look ahead.

use alphorn_gdl::{Game, PlayoutPlan, Role, State};

use crate::search::Limits;
use crate::search::engine::Engine;

/// Foresight counts as useless if one step of it changes the length of a match by less than this share.
const LEAST_CHANGE: f32 = 0.06;
/// How many times the gates of a uniform step it may take.
const MOST_GATES: usize = 16;

/// What a batch of playouts has shown.
#[derive(Clone, Copy)]
pub(in crate::search) struct Outlook {
    /// How many steps the playouts look ahead.
    pub foresight: usize,
    /// Their mean number of steps.
    pub length: f32,
    /// The standard deviation of our scores, on a scale from 0 to 1.
    pub spread: f32,
    /// Whether there are two roles, whose goals have always added up to the same.
    pub is_opposed: bool,
}

impl Outlook {
    /// What is assumed until it has been measured.
    pub const USUAL: Outlook = Outlook {
        foresight: 0,
        length: 40.0,
        spread: 0.5,
        is_opposed: false,
    };

    /// None if the limits leave no time for it.
    pub fn measure(
        game: &Game,
        (state, own): (&State, Role),
        foresight: usize,
        limits: &Limits,
        engine: &mut Engine,
    ) -> Option<Outlook> {
        let mut plan = PlayoutPlan::default();
        (plan.deadline, plan.foresight) = (limits.deadline, foresight);
        let matches = engine.lanes();
        engine.playouts(&vec![state; matches], &plan);
        let outcomes = &engine.outcomes;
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
            .then(|| Outlook {
                foresight,
                length: (outcomes.steps() as f32 / matches as f32).max(1.0),
                spread: (mean(2) - mean(1).powi(2)).max(0.0).sqrt().clamp(0.1, 0.5),
                is_opposed: game.role_count() == 2
                    && (0..matches).all(|index| sum(index) == sum(0)),
            })
    }

    /// The outlook with the foresight that suits the game, if any does. Building it takes a while.
    pub fn farsighted(
        game: &Game,
        own: Role,
        limits: &Limits,
        engine: &mut Engine,
    ) -> Option<Outlook> {
        let most = MOST_GATES * game.stats()?.gates;
        let is_affordable = |steps| {
            game.foresight(steps)
                .is_some_and(|stats| stats.gates <= most)
        };
        if game.random_role().is_some() || !is_affordable(1) {
            return None;
        }
        let mut measure =
            |steps| Outlook::measure(game, (game.initial(), own), steps, limits, engine);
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
