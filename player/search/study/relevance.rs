//! The fluents that cannot bear on the result.
//!
//! A game may hold others side by side that count for nothing. Moves in those all come to the same,
//! a pass, and the search keeps one of them.

use alphorn_gdl::{Fluent, Game, Gate, State, Wire};

/// The fluents that neither the goals nor the end depend on, now or through any later step.
pub(super) fn irrelevant_fluents(game: &Game) -> Option<State> {
    let circuit = game.circuit()?;
    let goals = game
        .roles()
        .flat_map(|role| circuit.goals(role))
        .map(|&(_, wire)| wire);
    let mut pending: Vec<Wire> = goals.chain([circuit.terminal()]).collect();
    let mut seen = vec![false; circuit.gates().len()];
    let mut relevant = State::default();
    while let Some(wire) = pending.pop() {
        if std::mem::replace(&mut seen[wire.gate()], true) {
            continue;
        }
        match circuit.gates()[wire.gate()] {
            Gate::False => {}
            Gate::And(left, right) => pending.extend([left, right]),
            Gate::Does(action) => pending.push(circuit.legal(action)),
            Gate::Fluent(fluent) => {
                relevant.insert(fluent);
                pending.push(circuit.next(fluent));
            }
        }
    }
    let all = (0..game.fluent_count()).map(Fluent::from_index);
    Some(all.filter(|&fluent| !relevant.contains(fluent)).collect())
        .filter(|rest| *rest != State::default())
}
