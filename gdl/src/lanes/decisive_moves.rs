//! The playout steps for roles that make decisive moves, built when they are first asked for.

use std::sync::OnceLock;

use super::Compiled;
use super::phase::{Phase, Steps};
use super::programs::Builder;
use crate::Budget;
use crate::batch::Lists;
use crate::budget::{Meter, guarded};
use crate::circuit::{Logic, Phases, with_decisive_moves};

/// The most steps that a playout can look ahead.
const MAX_STEPS: usize = 2;
/// A network with more nodes than this would take seconds to build again.
const MAX_NODES: usize = 60_000;
/// Looking ahead may add so much to a network before it gives up.
const MIN_BYTES: usize = 48 << 20;

pub struct DecisiveMoves {
    logic: Logic,
    rhythm: Phases,
    spellings: Lists<u32>,
    budget: Budget,
    /// For one step ahead and for two.
    phases: [OnceLock<Option<Vec<Phase>>>; MAX_STEPS],
}

impl DecisiveMoves {
    /// None for a game that is too large or has recursion.
    pub fn new(
        logic: Logic,
        rhythm: &Phases,
        spellings: Lists<u32>,
        budget: Budget,
    ) -> Option<DecisiveMoves> {
        (budget.memory > MIN_BYTES
            && logic.network.len() <= MAX_NODES
            && logic.network.feedback.is_empty())
        .then(|| DecisiveMoves {
            logic,
            rhythm: rhythm.clone(),
            spellings,
            budget,
            phases: Default::default(),
        })
    }

    pub fn phases(&self, game: &Compiled, steps: usize) -> Option<&[Phase]> {
        let phases = self.phases.get(steps.checked_sub(1)?)?;
        phases
            .get_or_init(|| guarded(|| Ok(self.build(game, steps))).ok()?)
            .as_deref()
    }

    fn build(&self, game: &Compiled, steps: usize) -> Option<Vec<Phase>> {
        let phases = &self.rhythm.phases;
        let builder = Builder {
            layout: &game.layout,
            target: game.target,
            meter: &Meter::new(&self.budget),
        };
        let relevant = self.logic.relevant_fluents();
        let narrowed = |at: usize| {
            let next = Some(self.rhythm.after(at)).filter(|_| steps > 1);
            with_decisive_moves(&self.logic, &phases[at], next)
                .filter(|logic| logic.edges() <= 3 * MAX_NODES)
        };
        let logics: Vec<Logic> = (0..phases.len()).map(narrowed).collect::<Option<_>>()?;
        (logics.iter().enumerate())
            .map(|(at, logic)| {
                let steps = Steps {
                    logic,
                    spellings: &self.spellings,
                    rhythm: &self.rhythm,
                    relevant: &relevant,
                    settled: &game.settled,
                };
                steps.phase(&builder, at).ok()
            })
            .collect()
    }
}
