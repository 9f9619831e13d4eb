//! Rules that cannot be ground, proved for each state by a second copy of the strategy.

use std::sync::{Arc, Mutex, PoisonError};

use alphorn_alp::{ErrorKind, Event, Prolog, Term};
use alphorn_gdl::{Game, Move, Role, State};

use super::{Advice, split, weigh};
use crate::beliefs::terms::to_prolog;
use crate::beliefs::{Beliefs, ListedStates};
use crate::search::{Heuristic, Turn};
use crate::strategy::{Strategy, executor};

pub(super) struct InterpretedRules {
    game: Game,
    role: Role,
    /// The options that have an evaluation, and the others.
    options: (Vec<Term>, Vec<Term>),
    /// It is dropped at its first error.
    engine: Mutex<Option<(Prolog, ListedStates)>>,
}

impl InterpretedRules {
    pub(super) fn new(
        strategy: &Strategy,
        beliefs: &Beliefs,
        options: &[Term],
    ) -> InterpretedRules {
        let (game, role) = (beliefs.game().clone(), beliefs.role());
        let engine = executor::load(strategy, 0)
            .ok()
            .map(|prolog| (prolog, ListedStates::initial(&game, role)));
        InterpretedRules {
            game,
            role,
            options: split(options),
            engine: Mutex::new(engine),
        }
    }

    /// A rule that loops is stopped when the turn is answered. Between turns the search does without.
    pub(super) fn work_until(&self, turn: &Turn) {
        if let Some((prolog, _)) = &mut *self.engine.lock().unwrap_or_else(PoisonError::into_inner)
        {
            prolog.set_interrupt(Arc::clone(&turn.answered));
        }
    }

    fn advice(&self, options: &[Term], state: &State, moves: &[Move]) -> Option<Vec<Advice>> {
        let mut engine = self.engine.lock().unwrap_or_else(PoisonError::into_inner);
        let (prolog, states) = engine.as_mut().filter(|_| !options.is_empty())?;
        states.set_state(state.clone());
        let moves = moves
            .iter()
            .map(|&action| to_prolog(&self.game.move_term(action)));
        let goal = Term::compound(
            "$guide_here",
            [Term::List(options.to_vec()), Term::List(moves.collect())],
        );
        let goal = prolog.writeq(&goal);
        let mut event = prolog.query(&goal);
        let complaint = loop {
            event = match event {
                Ok(Event::Inquiry) => prolog.inquire(states),
                Ok(Event::Request(call)) => match call.parts() {
                    Some(("$guided", [Term::List(rules)])) => {
                        match rules
                            .iter()
                            .map(|rule| Ok(Advice::read(rule, &self.game, self.role)?.0))
                            .collect::<Result<_, Term>>()
                        {
                            Ok(advice) => return Some(advice),
                            Err(error) => break error.to_string(),
                        }
                    }
                    Some(("$match", [topic @ Term::Atom(name), _])) if name.starts_with("role") => {
                        let roles = self.game.rules().roles().iter().map(to_prolog);
                        let value = if name == "roles" {
                            Term::List(roles.collect())
                        } else {
                            to_prolog(&self.game.role_term(self.role))
                        };
                        prolog.answer(&[Term::compound("$match", [topic.clone(), value])])
                    }
                    _ => {
                        break "it asks about the match, and can ask only about a state".to_owned();
                    }
                },
                Err(error) if error.kind == ErrorKind::Interrupted => return None,
                Err(error) => break error.to_string(),
                Ok(_) => break "it has halted".to_owned(),
            };
        };
        tracing::warn!(
            "the search goes on without {}: {complaint}",
            Term::List(options.to_vec())
        );
        *engine = None;
        None
    }
}

impl Heuristic for InterpretedRules {
    fn evaluate(&self, states: &[&State], values: &mut Vec<f32>) -> bool {
        let points = |advice| {
            if let Advice::Points(points) = advice {
                points
            } else {
                0.0
            }
        };
        let value = |state: &&State| {
            Some(
                self.advice(&self.options.0, state, &[])?
                    .into_iter()
                    .map(points)
                    .sum::<f32>(),
            )
        };
        let found: Option<Vec<f32>> = states.iter().map(value).collect();
        found.map(|found| values.extend(found)).is_some()
    }

    fn weigh(&self, state: &State, role: Role, moves: &[Move], weights: &mut Vec<f32>) -> bool {
        let advice = (role == self.role)
            .then(|| self.advice(&self.options.1, state, moves))
            .flatten();
        advice
            .map(|advice| weigh(advice.into_iter(), moves, weights))
            .is_some()
    }
}
