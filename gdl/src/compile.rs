//! The way from rules to a running circuit: ground, wire, simplify, generate code.

use std::sync::{Arc, OnceLock};

use crate::budget::{Compiling, Meter, guarded};
use crate::circuit::{
    self, Logic, Phases, Wire, ends_within, is_unique, reveals, rhythm, simplify, simplify_with,
};
use crate::ground::{Ground, TermId, Terms, Unfolded, ground};
use crate::horizon::{self, Horizon};
use crate::lanes::Compiled;
use crate::vocabulary::Vocabulary;
use crate::{Budget, Circuit, CompileError, Fluent, Role, Rules, State};

/// What a fluent or a move weighs in the vocabulary, the outputs and the phases.
const INPUT_BYTES: usize = 700;
/// What a node of the network and a named atom weigh while the public circuit is made.
const NODE_BYTES: usize = 250;
const ATOM_BYTES: usize = 250;

/// A sheet whose ground rules weigh less than this is taken as it is, and keeps a wire for each atom.
const SMALL_BYTES: usize = 12 << 20;

/// So many moves are worth a thread that makes their terms.
const MANY_MOVES: usize = 10_000;

pub(crate) struct Compilation {
    pub lanes: Arc<Compiled>,
    /// What the public [`Circuit`] is made from when someone asks for it.
    source: Unsimplified,
    circuit: OnceLock<Option<Circuit>>,
}

/// The logic before simplifying, when every ground atom still has a wire.
struct Unsimplified {
    logic: Logic,
    rhythm: Phases,
    budget: Budget,
    terms: Terms,
    atoms: Vec<TermId>,
    wires: Vec<Wire>,
}

impl Compilation {
    /// Also gives the game's vocabulary and its initial state.
    pub fn new(rules: &Rules, budget: &Budget) -> Compiling<(Compilation, Vocabulary, State)> {
        let meter = &Meter::new(budget);
        let attempt = |horizon| Compilation::within(rules, horizon, meter);
        attempt(None).or_else(|error| match error {
            CompileError::Ungroundable(_) if horizon::is_needed(rules) => {
                let explored = std::iter::once_with(|| horizon::explored(rules, meter)).flatten();
                (horizon::guesses(rules).into_iter().chain(explored))
                    .find_map(|horizon| attempt(Some(horizon)).ok())
                    .ok_or(error)
            }
            _ => Err(error),
        })
    }

    /// With a `horizon`, only what can hold within so many steps is ground.
    fn within(
        rules: &Rules,
        horizon: Option<Horizon>,
        meter: &Meter,
    ) -> Compiling<(Compilation, Vocabulary, State)> {
        let steps = horizon.map(|it| it.steps);
        let attempt = |rules, unfolded| {
            meter.hold_only(0);
            Compilation::of(ground(rules, steps, meter)?, unfolded, horizon, meter)
        };
        let Some(unfolded) = Unfolded::new(rules) else {
            return attempt(rules, None);
        };
        match ground(rules, steps, &Meter::new(&meter.trial(SMALL_BYTES))) {
            Err(CompileError::Memory) => {}
            small => return Compilation::of(small?, None, horizon, meter),
        }
        match attempt(&unfolded.rules, Some(&unfolded)) {
            Err(CompileError::Ungroundable(_)) => attempt(rules, None),
            result => result,
        }
    }

    /// Fails if the ground rules assume what cannot be proved.
    fn of(
        ground: Ground,
        unfolded: Option<&Unfolded>,
        horizon: Option<Horizon>,
        meter: &Meter,
    ) -> Compiling<(Compilation, Vocabulary, State)> {
        let vocabulary = Vocabulary::default();
        let (raw, wires) = std::thread::scope(|scope| {
            if ground.moves.iter().any(|moves| moves.len() > MANY_MOVES) {
                scope.spawn(|| ground.name(&vocabulary));
            } else {
                ground.name(&vocabulary);
            }
            circuit::build(&ground, &vocabulary, meter)
        })?;
        let initial: State = (0..ground.fluents.len())
            .filter(|&at| ground.fluents[at].initial)
            .map(Fluent::from_index)
            .collect();
        let move_counts = ground.moves.iter().map(Vec::len).collect();
        let spellings = ground.spellings();
        drop(ground.instances);
        let inputs = raw.outputs.next.len() + raw.outputs.legal.len();
        meter.hold_only(2 * ground.terms.bytes() + 4 * raw.network.bytes() + inputs * INPUT_BYTES);

        let logic = simplify(&raw.network, &raw.outputs, &[], meter)?;
        if horizon.is_some_and(|it| !it.is_proved && !ends_within(&logic, &initial, it.steps)) {
            return Err(CompileError::Ungroundable("no end is in sight".into()));
        }
        let rhythm = rhythm(&logic, &initial, meter)?;
        let groups = unfolded.map_or_else(Vec::new, |it| it.groups(&vocabulary.fluents));
        let prove =
            |group: &Vec<_>, meter: &Meter| is_unique(&logic, &rhythm, &initial, group, meter);
        if meter
            .share(&groups, groups.len() > 1, prove)?
            .contains(&false)
        {
            return Err(CompileError::Ungroundable("a fluent is not unique".into()));
        }
        let logic = logic.polished(&rhythm.always, meter)?;
        let logic = logic.with_rays(meter)?;
        let lanes = Arc::new(Compiled::new(
            logic,
            move_counts,
            spellings,
            &initial,
            &rhythm,
            meter,
        )?);
        let source = Unsimplified {
            logic: raw,
            budget: meter.rest(),
            rhythm,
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
            vocabulary,
            initial,
        ))
    }

    /// Whether these roles can always tell the next state from their percepts.
    pub fn reveals(&self, observers: &[Role]) -> bool {
        let Unsimplified { logic, rhythm, .. } = &self.source;
        let meter = &Meter::new(&self.source.budget);
        rhythm.phases.iter().all(|known| {
            guarded(|| {
                let logic = simplify(&logic.network, &logic.outputs, known, meter)?;
                Ok(observers.iter().all(|role| reveals(&logic, role.index())))
            }) == Ok(true)
        })
    }

    pub fn circuit(&self) -> Option<&Circuit> {
        self.circuit
            .get_or_init(|| guarded(|| self.source.circuit()).ok())
            .as_ref()
    }
}

impl Unsimplified {
    fn circuit(&self) -> Compiling<Circuit> {
        let meter = &Meter::new(&self.budget);
        meter.check(self.logic.network.len() * NODE_BYTES + self.atoms.len() * ATOM_BYTES)?;
        let mut wires = self.wires.clone();
        let logic = simplify_with(
            &self.logic.network,
            &self.logic.outputs,
            &self.rhythm.always,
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
