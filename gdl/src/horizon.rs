//! How far to ground a game with arithmetic, whose scores and counters have no bound but its length.

use rustc_hash::FxHashSet;

use crate::ast::Literal;
use crate::budget::Meter;
use crate::interpret::Interpreter;
use crate::machine::Reasoner;
use crate::{Move, Positions, Rules, Term, Transitions};

const MAX_STEPS: usize = 500;
const MAX_GUESSES: usize = 4;
/// A game with more joint moves than this in all its states is not explored.
const MAX_EXPLORED: usize = 50_000;

/// A number of steps within which every state of a game is reached.
#[derive(Clone, Copy)]
pub(crate) struct Horizon {
    pub steps: usize,
    /// If not, the circuit has yet to show that no match lasts longer.
    pub is_proved: bool,
}

pub(crate) fn is_needed(rules: &Rules) -> bool {
    let bodies = rules.rules().iter().flat_map(|rule| &rule.body);
    let mut leaves = bodies.flat_map(Literal::leaves);
    leaves.any(|leaf| matches!(leaf, Literal::Computes(..)))
}

/// The largest numbers in the rules that `terminal` depends on, as steps and as rounds.
pub(crate) fn guesses(rules: &Rules) -> Vec<Horizon> {
    let terminal = rules.relations().named("terminal", 0);
    let below = terminal.iter().flat_map(|&it| rules.relations().below(it));
    let ends = below.flat_map(|relation| &relation.rules);
    let ends = ends.map(|&at| &rules.rules()[at]);
    let ends = Vec::from_iter(ends.filter(|it| !it.body.is_empty()).map(|it| it.to_term()));
    let parts = ends.iter().flat_map(Term::subterms);
    let numbers = parts.filter_map(|it| it.name().as_str().parse::<u16>().ok());
    let mut guesses = Vec::from_iter(
        numbers.flat_map(|last| [1, rules.roles().len()].map(|it| (usize::from(last) + 1) * it)),
    );
    guesses.retain(|&steps| steps <= MAX_STEPS);
    guesses.sort_unstable();
    guesses.dedup();
    let guess = |&steps: &usize| Horizon {
        steps,
        is_proved: false,
    };
    let largest = &guesses[guesses.len().saturating_sub(MAX_GUESSES)..];
    largest.iter().map(guess).collect()
}

/// The depth of a breadth-first search through all states, if the game is so small.
pub(crate) fn explored(rules: &Rules, meter: &Meter) -> Option<Horizon> {
    let mut prover = Interpreter::new(rules, Default::default()).prover();
    let (mut positions, mut transitions) = (Positions::default(), Transitions::default());
    let mut layer = vec![prover.initial()];
    let (mut seen, mut room) = (FxHashSet::from_iter(layer.clone()), MAX_EXPLORED);
    for steps in 0..=MAX_STEPS {
        for state in std::mem::take(&mut layer) {
            meter
                .check(seen.len() * (64 + size_of_val(state.words())))
                .ok()?;
            positions.reset(rules.roles().len());
            prover.inspect(&[&state], &mut positions);
            let position = positions.get(0);
            let legal = &position.legal;
            let live = usize::from(!position.terminal);
            let count = (legal.iter()).fold(live, |count, own| count.saturating_mul(own.len()));
            room = room.checked_sub(count)?;
            for mut number in 0..count {
                let choose = |own: &Vec<Move>| {
                    let action = own[number % own.len()];
                    number /= own.len();
                    action
                };
                transitions.reset(legal.len());
                let joint = Vec::from_iter(legal.iter().map(choose));
                prover.step(&[&state], &joint, &mut transitions);
                let new = transitions.states.drain(..);
                layer.extend(new.filter(|next| seen.insert(next.clone())));
            }
        }
        if layer.is_empty() {
            let is_proved = true;
            return (prover.take_fault().is_none()).then_some(Horizon { steps, is_proved });
        }
    }
    None
}
