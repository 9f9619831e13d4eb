//! Learning a game ahead of its match, when a manager shows the rules first.

use std::time::Duration;

use alphorn_gdl::Rules;
use alphorn_matches::Deadline;

use super::compiler::CircuitBuilder;
use crate::search::{Resources, Trainer};

/// Trains until the deadline. The next agent with these resources goes on from there.
pub fn preview(rules: &Rules, resources: &Resources, deadline: &Deadline) {
    // Saving the model must fit too.
    const RESERVE: Duration = Duration::from_millis(300);
    let time = || deadline.remaining().saturating_sub(RESERVE);
    let game = CircuitBuilder::start(rules, resources.memory).wait(time);
    let trainer = game
        .filter(|_| !time().is_zero())
        .and_then(|game| Trainer::open(&game, resources).ok());
    if let Some(mut trainer) = trainer.map(Trainer::in_memory)
        && trainer
            .run(time(), |_| !deadline.remaining().is_zero())
            .is_ok()
    {
        tracing::info!(
            "the preview ends with a model of {} positions",
            trainer.progress().positions
        );
    }
}
