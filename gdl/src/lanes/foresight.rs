//! The playout steps for roles that look ahead, built when they are first asked for.

use std::sync::OnceLock;

use super::Compiled;
use super::phase::Phase;
use super::programs::Builder;
use crate::Budget;
use crate::budget::Meter;
use crate::circuit::{Logic, Rhythm, with_foresight};

/// The most steps that a playout can look ahead.
const MAX_STEPS: usize = 2;
/// A network with more nodes than this would take seconds to build again.
const MAX_NODES: usize = 60_000;

pub struct Foresight {
    logic: Logic,
    rhythm: Rhythm,
    /// For one step ahead and for two.
    phases: [OnceLock<Option<Vec<Phase>>>; MAX_STEPS],
}

impl Foresight {
    /// None for a game that is too large or has recursion.
    pub fn new(logic: Logic, rhythm: &Rhythm) -> Option<Foresight> {
        (logic.network.len() <= MAX_NODES && logic.network.feedback.is_empty()).then(|| Foresight {
            logic,
            rhythm: rhythm.clone(),
            phases: Default::default(),
        })
    }

    pub fn phases(&self, game: &Compiled, steps: usize) -> Option<&[Phase]> {
        let phases = self.phases.get(steps.checked_sub(1)?)?;
        phases.get_or_init(|| self.build(game, steps)).as_deref()
    }

    fn build(&self, game: &Compiled, steps: usize) -> Option<Vec<Phase>> {
        let (budget, phases) = (Budget::default(), &self.rhythm.phases);
        let builder = Builder {
            layout: &game.layout,
            target: game.target,
            meter: &Meter::new(&budget),
        };
        let relevant = self.logic.relevant_fluents();
        let narrowed = |at: usize| {
            let next = Some(self.rhythm.after(at)).filter(|_| steps > 1);
            with_foresight(&self.logic, &phases[at], next).filter(|logic| {
                let uses = logic.network.count_uses(logic.outputs.wires());
                let used = (0..uses.len()).filter(|&node| uses[node] > 0);
                let edges = used.map(|node| logic.network.children(node).len());
                edges.sum::<usize>() <= 3 * MAX_NODES
            })
        };
        let logics: Vec<Logic> = (0..phases.len()).map(narrowed).collect::<Option<_>>()?;
        (logics.iter().enumerate())
            .map(|(at, logic)| Phase::new(&builder, logic, &self.rhythm, at, &relevant).ok())
            .collect()
    }
}
