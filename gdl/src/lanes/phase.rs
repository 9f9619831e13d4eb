//! The playout step, specialised to what is sure in one phase of a game, or one stage of its timeline.

use super::programs::{Advance, Builder, changing};
use crate::batch::Lists;
use crate::budget::Compiling;
use crate::circuit::{Known, Logic, Phases, Timeline, Wire, simplify_assuming};
use crate::{Fluent, State};

/// A stage in the game's rhythm, such as one role's turn.
pub struct Phase {
    pub signs: Signs,
    pub advance: Advance,
}

/// What the steps of playouts are built from.
pub struct Steps<'a> {
    pub logic: &'a Logic,
    /// For each move, the symbols of its term.
    pub spellings: &'a Lists<u32>,
    pub rhythm: &'a Phases,
    /// For each fluent, whether a step must update it.
    pub relevant: &'a [bool],
    /// For each phase, the wires that are taken to hold.
    pub settled: &'a [Vec<Wire>],
}

impl Steps<'_> {
    pub fn phase(&self, builder: &Builder, phase: usize) -> Compiling<Phase> {
        let Phases { always, phases } = self.rhythm;
        let known = [&phases[phase], self.rhythm.after(phase)];
        Ok(Phase {
            signs: Signs::new(&phases[phase], always),
            advance: self.advance(builder, known, &self.settled[phase], phases.len())?,
        })
    }

    /// The step for some steps of a timeline. All lanes wait for one that sits it out.
    pub fn stage(
        &self,
        builder: &Builder,
        timeline: &Timeline,
        steps: &[usize],
    ) -> Compiling<Advance> {
        let settled_at = |step: &usize| &self.settled[step % self.settled.len()];
        let mut settled = settled_at(&steps[0]).clone();
        settled.retain(|wire| steps.iter().all(|step| settled_at(step).contains(wire)));
        let known = [&timeline.sure(steps, 0), &timeline.sure(steps, 1)];
        self.advance(builder, known, &settled, 64 * builder.target.width())
    }

    fn advance(
        &self,
        builder: &Builder,
        [before, after]: [&Known; 2],
        settled: &[Wire],
        wait: usize,
    ) -> Compiling<Advance> {
        let Logic { network, outputs } = self.logic;
        let changing = &changing(self.relevant, before, after);
        let mut needed = outputs.clone();
        needed.goals.clear();
        needed.sees.clear();
        needed.next.fill(Wire::FALSE);
        (changing.iter()).for_each(|&fluent| needed.next[fluent] = outputs.next[fluent]);
        let logic = simplify_assuming(network, &needed, before, settled, builder.meter)?
            .polished(before, builder.meter)?;
        let logic = logic.multiplexed().unwrap_or(logic);
        let (logic, members) = match logic.bundled(self.spellings, builder.meter)? {
            Some((bundled, members)) => (bundled.with_rays(builder.meter)?, members),
            None => (logic, Vec::new()),
        };
        builder.advance(&logic, &members, changing, wait)
    }
}

/// The fluents that are sure at some point of a game but not always: the place of each word that
/// has any, those in it, and those of them that hold. Words in which some hold come first.
pub struct Signs(Vec<(usize, u64, u64)>);

impl Signs {
    pub fn new(known: &Known, always: &Known) -> Signs {
        let telling = (0..known.len()).filter(|&it| known[it].is_some() && always[it].is_none());
        let holding = telling.clone().filter(|&it| known[it] == Some(true));
        let sure: State = telling.map(Fluent::from_index).collect();
        let holding: State = holding.map(Fluent::from_index).collect();
        let words = (sure.words().iter().enumerate()).filter(|(_, sure)| **sure != 0);
        let mut words = Vec::from_iter(words.map(|(at, &sure)| (at, sure, word(&holding, at))));
        words.sort_by_key(|&(_, _, holding)| holding == 0);
        Signs(words)
    }

    /// Whether a state may be at that point.
    #[inline]
    pub fn admit(&self, state: &State) -> bool {
        (self.0.iter()).all(|&(at, sure, holding)| word(state, at) & sure == holding)
    }
}

#[inline]
fn word(state: &State, at: usize) -> u64 {
    state.words().get(at).copied().unwrap_or(0)
}
