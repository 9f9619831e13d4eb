//! The circuit's gates as clauses (Tseitin 1968).

use alphorn_alp::{Lit, Sat};
use alphorn_gdl::{Circuit, Fluent, Gate, Wire};

/// The literals of some wires that depend on the state alone. `fluent` gives those of the fluents.
pub(super) fn encode_wires<const N: usize, F: Fn() -> bool>(
    sat: &mut Sat<F>,
    circuit: &Circuit,
    wires: [Wire; N],
    mut fluent: impl FnMut(&mut Sat<F>, Fluent) -> Lit,
) -> [Lit; N] {
    let mut known: Vec<Option<Lit>> = vec![None; circuit.gates().len()];
    let literal = |known: &[Option<Lit>], wire: Wire| {
        known[wire.gate()].map(|gate| if wire.is_negated() { !gate } else { gate })
    };
    let mut pending: Vec<usize> = wires.iter().map(|wire| wire.gate()).collect();
    while let Some(gate) = pending.pop() {
        known[gate] = match circuit.gates()[gate] {
            _ if known[gate].is_some() => continue,
            Gate::False | Gate::Does(_) => Some(Sat::FALSE),
            Gate::Fluent(own) => Some(fluent(sat, own)),
            Gate::And(left, right) => literal(&known, left)
                .zip(literal(&known, right))
                .map(|(left, right)| sat.both(left, right)),
        };
        if let (None, Gate::And(left, right)) = (known[gate], circuit.gates()[gate]) {
            pending.extend([gate, left.gate(), right.gate()]);
        }
    }
    wires.map(|wire| literal(&known, wire).expect("every pending gate has got its literal"))
}
