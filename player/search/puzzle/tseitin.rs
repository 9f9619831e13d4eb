//! The circuit's gates as clauses (Tseitin 1968).

use alphorn_alp::{Lit, Sat};
use alphorn_gdl::{Circuit, Gate, Wire};

/// One copy of the circuit, of which only the gates that are asked for are encoded.
pub(super) struct Encoding<'a> {
    circuit: &'a Circuit,
    known: Vec<Option<Lit>>,
}

impl Encoding<'_> {
    pub fn new(circuit: &Circuit) -> Encoding<'_> {
        Encoding {
            circuit,
            known: vec![None; circuit.gates().len()],
        }
    }

    /// The literal of a wire. `input` gives those of the fluents and the moves.
    pub fn wire<F: Fn() -> bool>(
        &mut self,
        sat: &mut Sat<F>,
        wire: Wire,
        input: &mut impl FnMut(&mut Sat<F>, Gate) -> Lit,
    ) -> Lit {
        let mut pending = vec![wire.gate()];
        while let Some(gate) = pending.pop() {
            self.known[gate] = match self.circuit.gates()[gate] {
                _ if self.known[gate].is_some() => continue,
                Gate::False => Some(Sat::FALSE),
                Gate::And(left, right) => match [left, right].map(|wire| self.literal(wire)) {
                    [Some(left), Some(right)] => Some(sat.both(left, right)),
                    _ => {
                        pending.extend([gate, left.gate(), right.gate()]);
                        None
                    }
                },
                other => Some(input(sat, other)),
            };
        }
        self.literal(wire)
            .expect("every pending gate has got its literal")
    }

    fn literal(&self, wire: Wire) -> Option<Lit> {
        self.known[wire.gate()].map(|gate| if wire.is_negated() { !gate } else { gate })
    }
}
