//! A strategy's evaluation, priors and moves to avoid, as a heuristic for the search.
//!
//! `rules.pl` grounds the strategy's rules into conditions on the game's atoms, and [`compiled`]
//! adds those to the gates of the circuit. Rules that cannot be ground are [`interpreted`].

mod compiled;
mod interpreted;

use std::sync::Arc;

use alphorn_alp::Term;
use alphorn_gdl::{Game, Move, Role};

use super::{Strategy, Turn};
use crate::beliefs::Beliefs;
use crate::beliefs::terms::{complaint, to_gdl};
use crate::search::Heuristic;
use compiled::{CompiledRules, Inputs};
use interpreted::InterpretedRules;

/// What one solution of a rule says.
#[derive(Clone, Copy)]
enum Advice {
    Points(f32),
    Weight(Move, f32),
    Avoid(Move),
}

impl Advice {
    /// Reads `Advice-Condition`.
    fn read<'a>(rule: &'a Term, game: &Game, role: Role) -> Result<(Advice, &'a Term), Term> {
        let number = |term: &Term| match *term {
            Term::Integer(number) => Ok(number as f32),
            Term::Float(number) => Ok(number as f32),
            _ => Err(complaint("type_error", "number", term)),
        };
        let action = |term: &Term| {
            to_gdl(term)
                .and_then(|action| game.find_move(role, &action))
                .ok_or_else(|| complaint("domain_error", "move", term))
        };
        match rule
            .parts()
            .and_then(|(_, pair)| Some((pair.first()?.parts()?, pair.get(1)?)))
        {
            Some((("points", [points]), condition)) => {
                Ok((Advice::Points(number(points)?), condition))
            }
            Some((("weight", [own, weight]), condition)) => {
                Ok((Advice::Weight(action(own)?, number(weight)?), condition))
            }
            Some((("avoid", [own]), condition)) => Ok((Advice::Avoid(action(own)?), condition)),
            _ => Err(complaint("domain_error", "guidance", rule)),
        }
    }
}

/// Adds each move's weight: the sum of those that it is given, or 1 without any, or 0 if it is avoided.
fn weigh(advice: impl Iterator<Item = Advice>, moves: &[Move], weights: &mut Vec<f32>) {
    /// Only avoiding a move rules it out.
    const LEAST: f32 = 1e-3;
    let mut sums = vec![(None, false); moves.len()];
    let place = |action| moves.iter().position(|&own| own == action);
    for advice in advice {
        match advice {
            Advice::Weight(action, weight) => place(action)
                .into_iter()
                .for_each(|at| *sums[at].0.get_or_insert(0.0) += weight),
            Advice::Avoid(action) => place(action).into_iter().for_each(|at| sums[at].1 = true),
            Advice::Points(_) => {}
        }
    }
    weights.extend(
        sums.into_iter()
            .map(|(sum, is_avoided): (Option<f32>, bool)| {
                if is_avoided {
                    0.0
                } else {
                    sum.unwrap_or(1.0).max(LEAST)
                }
            }),
    );
}

/// The options that have an evaluation, and those that are about moves.
fn split(options: &[Term]) -> (Vec<Term>, Vec<Term>) {
    options
        .iter()
        .cloned()
        .partition(|option| matches!(option.parts(), Some(("evaluation", _))))
}

/// One strategy's heuristic. It is kept while its rules come to the same, so the search keeps its tree.
pub(super) struct Guidance {
    strategy: Strategy,
    /// The generation of the beliefs that the rest was made for.
    generation: usize,
    inputs: Option<Inputs>,
    latest: Option<(Term, Arc<dyn Heuristic>)>,
    interpreted: Option<Arc<InterpretedRules>>,
}

impl Guidance {
    pub(super) fn new(strategy: &Strategy) -> Guidance {
        Guidance {
            strategy: strategy.clone(),
            generation: 0,
            inputs: None,
            latest: None,
            interpreted: None,
        }
    }

    fn follow(&mut self, beliefs: &Beliefs) {
        if self.generation != beliefs.generation() {
            *self = Guidance {
                generation: beliefs.generation(),
                ..Guidance::new(&self.strategy)
            };
        }
        if self.inputs.is_none() {
            self.inputs = Inputs::new(beliefs.game());
        }
    }

    /// `static-Atoms` or `varying-Atoms` for a pattern, unless the game has no gates for it.
    pub(super) fn atoms(&mut self, beliefs: &Beliefs, pattern: &Term) -> Option<Term> {
        self.follow(beliefs);
        self.inputs.as_ref()?.atoms(&to_gdl(pattern)?)
    }

    /// The heuristic for `ground(Options, Rules)` or `interpreted(Options)`.
    pub(super) fn heuristic(
        &mut self,
        beliefs: &Beliefs,
        turn: &Turn,
        rules: &Term,
    ) -> Result<Arc<dyn Heuristic>, Term> {
        self.follow(beliefs);
        let heuristic: Arc<dyn Heuristic> = match (&self.latest, rules.parts(), &self.inputs) {
            (Some((same, heuristic)), ..) if same == rules => Arc::clone(heuristic),
            (_, Some(("ground", [Term::List(options), Term::List(rules)])), Some(inputs)) => {
                Arc::new(CompiledRules::new(inputs, beliefs.role(), options, rules)?)
            }
            (_, Some((_, [Term::List(options), ..])), _) => {
                let interpreted = Arc::new(InterpretedRules::new(&self.strategy, beliefs, options));
                self.interpreted = Some(Arc::clone(&interpreted));
                interpreted
            }
            _ => return Err(complaint("domain_error", "guidance", rules)),
        };
        self.interpreted
            .iter()
            .for_each(|interpreted| interpreted.work_until(turn));
        self.latest = Some((rules.clone(), Arc::clone(&heuristic)));
        Ok(heuristic)
    }
}
