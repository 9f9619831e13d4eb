//! The cone of influence: the gates of a circuit that some wires depend on, now or through earlier steps.

use alphorn_gdl::{Circuit, Game, Gate, Wire};

/// Those of the goals and of the end.
pub(super) fn outcome_wires(game: &Game, circuit: &Circuit) -> impl Iterator<Item = Wire> {
    let goals = game.roles().flat_map(|role| circuit.goals(role));
    goals.map(|&(_, wire)| wire).chain([circuit.terminal()])
}

/// Marks the cone of some wires. A move depends on what makes it legal.
pub(super) fn mark_cone(
    circuit: &Circuit,
    roots: impl IntoIterator<Item = Wire>,
    marks: &mut [bool],
) {
    let mut pending = Vec::from_iter(roots);
    while let Some(wire) = pending.pop() {
        if !std::mem::replace(&mut marks[wire.gate()], true) {
            match circuit.gates()[wire.gate()] {
                Gate::And(left, right) => pending.extend([left, right]),
                Gate::Fluent(fluent) => pending.push(circuit.next(fluent)),
                Gate::Does(action) => pending.push(circuit.legal(action)),
                Gate::False => {}
            }
        }
    }
}
