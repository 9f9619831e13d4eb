//! Supposed states of knowledge, the steps between states, and the record of what has happened.
//!
//! The supposed states form a stack. A global of the machine holds the numbers of the current one
//! and of the newest, so backtracking undoes a supposition at no cost. Invariant: a supposed state
//! that a choice point can return to is never changed, since each change goes to a new copy.

use std::any::Any;

use super::calculus::{Answer, Calculus, Inquiry, Primitives, atom_list, settle, sorted};
use super::{KnowledgeState, Proposition};
use crate::engine::{Fault, Global, Machine};
use crate::store::{Atom, Cell};

/// The most events that are kept for `why/2`.
const MAX_HISTORY: usize = 20_000;
/// The number of no state, in which every question is an error.
const BLIND: usize = u32::MAX as usize;

pub(super) const PRIMITIVES: Primitives = &[
    ("$supposition", 1, |inquiry, args| {
        let current = Cell::index(inquiry.supposition().0);
        Ok(inquiry.machine.heap.unify(args[0], current))
    }),
    ("$suppose", 1, |inquiry, args| {
        inquiry.suppose(args[0].address()).map(|()| true)
    }),
    ("$suppose_nothing", 0, |inquiry, _| {
        inquiry.set_supposition(BLIND, inquiry.supposition().1);
        Ok(true)
    }),
    ("$suppositions", 2, |inquiry, args| {
        let ((current, newest), heap) = (inquiry.supposition(), &mut inquiry.machine.heap);
        Ok(heap.unify(args[0], Cell::index(current)) && heap.unify(args[1], Cell::index(newest)))
    }),
    ("$return_to", 2, |inquiry, args| {
        let newest = args[1]
            .as_small()
            .map_or(inquiry.supposition().1, |_| args[1].address());
        inquiry.set_supposition(args[0].address(), newest);
        Ok(true)
    }),
    ("$suppose_step", 2, |inquiry, args| {
        let (actions, percepts) = inquiry.step(args)?;
        inquiry.suppose(inquiry.supposition().0)?;
        settle(
            inquiry
                .ask(|state, lexicon| state.step(&actions, percepts.as_deref(), lexicon))
                .map(|()| true),
        )
    }),
    ("$suppose_start", 0, |inquiry, _| {
        inquiry.suppose(inquiry.supposition().0)?;
        Ok(inquiry.ask(|state, _| {
            state.restart();
            Ok(true)
        })?)
    }),
    // Nothing will come back to the current state, so that it can be changed in place.
    ("$own_supposition", 0, |inquiry, _| {
        inquiry.calculus.owned = inquiry.supposition().0;
        Ok(true)
    }),
    ("$step", 2, |inquiry, args| {
        let (actions, percepts) = inquiry.step(args)?;
        inquiry.change(|state, lexicon| state.step(&actions, percepts.as_deref(), lexicon))
    }),
    ("$observations", 2, |inquiry, args| {
        let actions = inquiry.propositions(args[0])?;
        let sets = inquiry.ask(|state, lexicon| state.observations(&actions, lexicon))?;
        let lists = sets
            .iter()
            .map(|set| atom_list(&mut inquiry.machine.heap, set))
            .collect();
        inquiry.machine.give(args[1], |heap| sorted(heap, lists))
    }),
    ("$fingerprint", 1, fingerprint),
    ("$happen", 1, |inquiry, args| {
        inquiry.happen(args[0]);
        Ok(true)
    }),
    ("$happened", 1, |inquiry, args| {
        let (events, 0) = &inquiry.calculus.history else {
            return Err(Fault::Resource("history"));
        };
        let events: Vec<Cell> = events
            .iter()
            .map(|event| inquiry.machine.heap.load(event))
            .collect();
        inquiry.machine.give(args[0], |heap| heap.list(&events))
    }),
];

impl Calculus {
    /// The state that the waiting proof supposes, if it does and that has this type.
    pub(crate) fn supposed<T: KnowledgeState>(&mut self, machine: &Machine) -> Option<&mut T> {
        let [current, _] = machine
            .heap
            .args_of(machine.global(Global::Supposition), Atom::MINUS)?;
        let state: &mut dyn Any =
            &mut **self.supposed.get_mut(current.address().checked_sub(1)?)?;
        state.downcast_mut()
    }
}

impl Inquiry<'_> {
    pub(super) fn happen(&mut self, event: Cell) {
        match &mut self.calculus.history {
            (events, _) if events.len() < MAX_HISTORY => {
                events.push(self.machine.heap.store(event))
            }
            (_, lost) => *lost += 1,
        }
    }

    fn set_supposition(&mut self, current: usize, newest: usize) {
        let pair = self
            .machine
            .heap
            .compound(Atom::MINUS, &[current, newest].map(Cell::index));
        self.machine.set_global(Global::Supposition, pair);
    }

    /// Goes on with a copy of a state, until backtracking.
    pub(super) fn suppose(&mut self, number: usize) -> Result<(), Fault> {
        let newest = self.supposition().1;
        debug_assert!(number <= newest || number == BLIND);
        self.calculus.supposed.truncate(newest);
        if self.calculus.owned > newest {
            self.calculus.owned = 0;
        }
        let copy = self.state(number)?.0.fork();
        self.machine.workspace.knowledge_bytes = copy.bytes() * (newest + 2);
        self.calculus.supposed.push(copy);
        self.calculus.fingerprint.0 = None;
        self.set_supposition(newest + 1, newest + 1);
        self.machine.reserve(0)
    }

    /// A list of actions, and one of percepts or `unseen`.
    fn step(&self, args: &[Cell]) -> Result<(Vec<Proposition>, Option<Vec<Proposition>>), Fault> {
        let is_unseen = args[1]
            .as_atom()
            .is_some_and(|name| self.machine.heap.atoms.name(name) == "unseen");
        Ok((
            self.propositions(args[0])?,
            (!is_unseen)
                .then(|| self.propositions(args[1]))
                .transpose()?,
        ))
    }
}

/// `'$fingerprint'(Number)`: 0 without a state, and a number of its own for a state that has no hash.
fn fingerprint(inquiry: &mut Inquiry, args: &[Cell]) -> Answer {
    let current = inquiry.supposition().0;
    // The embedding program changes its state without a word.
    let is_kept = current > 0 || !inquiry.calculus.is_hosted;
    let hash = match inquiry.calculus.fingerprint {
        (Some((number, hash)), _) if number == current && is_kept => hash,
        (_, count) => match inquiry.ask(|state, _| Ok(state.fingerprint())) {
            Err(error) if current == BLIND => return Err(error.into()),
            Err(_) => 0,
            Ok(hash) => {
                let hash = hash.map_or(count + 1, |hash| hash >> 4);
                inquiry.calculus.fingerprint = (Some((current, hash)), count + 1);
                hash
            }
        },
    };
    Ok(inquiry
        .machine
        .heap
        .unify(args[0], Cell::index(hash as usize)))
}
