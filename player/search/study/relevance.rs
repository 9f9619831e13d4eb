//! The fluents that cannot bear on the result.
//!
//! A game may hold others side by side that count for nothing. Moves in those all come to the same,
//! a pass, and the search keeps one of them.

use alphorn_gdl::{Fluent, Game, State};

use crate::search::cone::{mark_cone, outcome_wires};

/// The fluents that neither the goals nor the end depend on, now or through any later step.
pub(super) fn irrelevant_fluents(game: &Game) -> Option<State> {
    let circuit = game.circuit()?;
    let mut matters = vec![false; circuit.gates().len()];
    mark_cone(circuit, outcome_wires(game, circuit), &mut matters);
    let idle = (0..game.fluent_count()).filter(|index| !matters[1 + index]);
    Some(idle.map(Fluent::from_index).collect()).filter(|rest| *rest != State::default())
}
