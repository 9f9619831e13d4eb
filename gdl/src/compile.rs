//! The way from rules to a running circuit: ground, wire, simplify, generate code.

use std::sync::{Arc, OnceLock};

use crate::budget::{Compiling, Meter};
use crate::circuit::{self, Known, Logic, Wire, rhythm, simplify, simplify_with};
use crate::ground::{TermId, Terms, ground};
use crate::lanes::Compiled;
use crate::vocabulary::Vocabulary;
use crate::{Budget, Circuit, Fluent, Rules, State};

pub(crate) struct Compilation {
    pub lanes: Arc<Compiled>,
    /// What the public [`Circuit`] is made from when someone asks for it.
    source: Source,
    circuit: OnceLock<Option<Circuit>>,
}

/// The logic before simplifying, when every ground atom still has a wire.
struct Source {
    logic: Logic,
    constants: Known,
    terms: Terms,
    atoms: Vec<TermId>,
    wires: Vec<Wire>,
}

impl Compilation {
    /// Also gives the initial state.
    pub fn new(
        rules: &Rules,
        vocabulary: &Vocabulary,
        budget: &Budget,
    ) -> Compiling<(Compilation, State)> {
        let meter = &Meter::new(budget);
        let ground = ground(rules, meter)?;
        let (raw, wires) = circuit::build(&ground, vocabulary, meter)?;
        let initial: State = (0..ground.fluents.len())
            .filter(|&at| ground.fluents[at].initial)
            .map(Fluent::from_index)
            .collect();
        let move_counts = ground.moves.iter().map(Vec::len).collect();
        drop(ground.instances);
        meter.hold_only(ground.terms.bytes() + 3 * raw.network.bytes());

        let logic = simplify(&raw.network, &raw.outputs, &[], meter)?;
        let rhythm = rhythm(&logic, &initial, meter)?;
        let logic = logic.polished(&rhythm.always, meter)?;
        let lanes = Arc::new(Compiled::new(
            logic,
            move_counts,
            &rhythm,
            budget.simd,
            meter,
        )?);
        let source = Source {
            logic: raw,
            constants: rhythm.always,
            terms: ground.terms,
            atoms: ground.named,
            wires,
        };
        Ok((
            Compilation {
                lanes,
                source,
                circuit: OnceLock::new(),
            },
            initial,
        ))
    }

    pub fn circuit(&self) -> Option<&Circuit> {
        self.circuit
            .get_or_init(|| self.source.circuit().ok())
            .as_ref()
    }
}

impl Source {
    fn circuit(&self) -> Compiling<Circuit> {
        let budget = Budget::default();
        let meter = &Meter::new(&budget);
        let mut wires = self.wires.clone();
        let logic = simplify_with(
            &self.logic.network,
            &self.logic.outputs,
            &self.constants,
            &mut wires,
            meter,
        )?;
        Circuit::new(
            &logic,
            self.atoms
                .iter()
                .map(|&atom| self.terms.to_term(atom))
                .zip(wires)
                .collect(),
            meter,
        )
    }
}
