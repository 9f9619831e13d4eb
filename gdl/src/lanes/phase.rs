//! The playout step, specialised to what is sure in one phase of a game.

use super::programs::{Advance, Builder, changing};
use crate::budget::Compiling;
use crate::circuit::{Known, Logic, Phases, Wire, simplify_assuming};
use crate::{Fluent, State};

/// A stage in the game's rhythm, such as one role's turn.
pub struct Phase {
    /// The fluents that are sure in this phase but not always, and those of them that hold.
    sure: State,
    holding: State,
    pub advance: Advance,
}

impl Phase {
    /// Builds the step for one phase of a rhythm. It updates only the `relevant` fluents, and takes
    /// the `settled` wires to hold.
    pub fn new(
        builder: &Builder,
        logic: &Logic,
        rhythm: &Phases,
        phase: usize,
        relevant: &[bool],
        settled: &[Wire],
    ) -> Compiling<Phase> {
        let (known, always) = (&rhythm.phases[phase], &rhythm.always);
        let changing = &changing(relevant, known, rhythm.after(phase));
        let mut outputs = logic.outputs.clone();
        outputs.goals.clear();
        outputs.sees.clear();
        outputs.next.fill(Wire::FALSE);
        changing
            .iter()
            .for_each(|&fluent| outputs.next[fluent] = logic.outputs.next[fluent]);
        let logic = simplify_assuming(&logic.network, &outputs, known, settled, builder.meter)?
            .polished(known, builder.meter)?;
        let logic = logic.multiplexed().unwrap_or(logic);
        let advance = builder.advance(&logic, changing, rhythm.phases.len())?;
        Ok(Phase {
            sure: telling(known, always, None),
            holding: telling(known, always, Some(true)),
            advance,
        })
    }

    /// Whether a state may be in this phase.
    #[inline]
    pub fn admits(&self, state: &State) -> bool {
        let word = |state: &State, at: usize| state.words().get(at).copied().unwrap_or(0);
        self.sure
            .words()
            .iter()
            .enumerate()
            .all(|(at, sure)| word(state, at) & sure == word(&self.holding, at))
    }
}

/// The fluents that are sure in a phase, though not always, and have `value` if one is given.
fn telling(known: &Known, always: &Known, value: Option<bool>) -> State {
    let is_telling = |&fluent: &usize| {
        known[fluent] != always[fluent] && value.is_none_or(|value| known[fluent] == Some(value))
    };
    (0..known.len())
        .filter(is_telling)
        .map(Fluent::from_index)
        .collect()
}
