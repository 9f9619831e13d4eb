//! Builds a propositional theory from the facts that state it.

use rustc_hash::FxHashMap;

use crate::progression::logic::{FALSE, TRUE};
use crate::{Lit, PropositionalTheory, Term, Var};

/// The version of the format that is read.
const VERSION: i64 = 1;

/// Terms may hold floats, so they are no keys themselves.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Key(String);

fn key(term: &Term) -> Key {
    Key(format!("{term:?}"))
}

/// A proposition, and whether it depends on the actions of a step.
#[derive(Clone, Copy)]
struct Condition {
    holds: Lit,
    reads_actions: bool,
}

impl Condition {
    fn of_state(holds: Lit) -> Condition {
        Condition {
            holds,
            reads_actions: false,
        }
    }
}

/// What the terms of a theory stand for.
#[derive(Default)]
pub(super) struct Names {
    /// The fluents in the order of their variables, which start at 1.
    pub fluents: Vec<Term>,
    fluent_numbers: FxHashMap<Key, usize>,
    /// Defined propositions, `does/2` and `legal/2`.
    others: FxHashMap<Key, Condition>,
    sensors: FxHashMap<Key, usize>,
}

impl Names {
    fn fluent_number(&self, term: &Term) -> Option<usize> {
        let inner = if let Some(("true", [inner])) = term.parts() {
            inner
        } else {
            term
        };
        self.fluent_numbers.get(&key(inner)).copied()
    }

    fn atom(&self, term: &Term) -> Option<Condition> {
        let fluent = || {
            self.fluent_number(term)
                .map(|number| Condition::of_state(Var::from_index(number + 1).lit(true)))
        };
        self.others.get(&key(term)).copied().or_else(fluent)
    }

    /// A literal about the state. An atom that the theory does not have never holds.
    pub fn literal(&self, term: &Term) -> Result<Lit, String> {
        if let Some(("neg", [inner])) = term.parts() {
            return Ok(!self.literal(inner)?);
        }
        match self.atom(term) {
            Some(condition) if condition.reads_actions => {
                Err(format!("{term} is about actions, and not about a state"))
            }
            found => Ok(found.map_or(FALSE, |condition| condition.holds)),
        }
    }

    pub fn action(&self, term: &Term) -> Result<Var, String> {
        let action = self
            .others
            .get(&key(term))
            .filter(|_| matches!(term.parts(), Some(("does", [_, _]))));
        action
            .map(|action| action.holds.var())
            .ok_or_else(|| format!("the theory has no action {term}"))
    }

    pub fn sensor(&self, term: &Term) -> Result<usize, String> {
        self.sensors
            .get(&key(term))
            .copied()
            .ok_or_else(|| format!("the theory has no percept {term}"))
    }
}

/// Takes the facts in the order in which `propositional.pl` sends them.
#[derive(Default)]
pub(super) struct Reader {
    names: Names,
    agents: Vec<Term>,
    initially: Vec<bool>,
    /// For each fluent, when it becomes true and when false.
    effects: Vec<[Lit; 2]>,
    /// Made once the fluents are complete.
    theory: Option<PropositionalTheory>,
}

impl Reader {
    pub fn read(&mut self, fact: &Term) -> Result<(), String> {
        self.take(fact).map_err(|problem| {
            let shown: String = fact.to_string().chars().take(200).collect();
            format!("{problem}, in {shown}")
        })
    }

    fn take(&mut self, fact: &Term) -> Result<(), String> {
        match fact.parts() {
            Some(("propositional_theory", [Term::Integer(VERSION)])) => {}
            Some(("propositional_theory", _)) => {
                return Err(format!("only version {VERSION} can be read"));
            }
            Some(("agents", [Term::List(agents)])) => self.agents.extend_from_slice(agents),
            Some(("agent", [agent])) => drop(self.agent(agent)?),
            Some(("fluent", [fluent])) => self.add_fluent(fluent)?,
            Some(("initially", [fluent])) => {
                let number = self
                    .names
                    .fluent_numbers
                    .get(&key(fluent))
                    .ok_or("no such fluent")?;
                self.initially[*number] = true;
            }
            Some(("action", [agent, action])) => {
                let number = self.agent(agent)?;
                let holds = self.theory().add_action(number).lit(true);
                self.define(
                    &Term::compound("does", [agent.clone(), action.clone()]),
                    Condition {
                        holds,
                        reads_actions: true,
                    },
                )?;
            }
            Some(("defined", [name, condition])) => {
                let condition = self.condition(condition)?;
                self.define(name, condition)?;
            }
            Some(("poss", [agent, action, condition])) => {
                let (both, holds) = (
                    [agent.clone(), action.clone()],
                    self.state_condition(condition)?,
                );
                let action = self.names.action(&Term::compound("does", both.clone()))?;
                self.theory().set_precondition(action, holds);
                self.define(&Term::compound("legal", both), Condition::of_state(holds))?;
            }
            Some(("effect", [literal, condition])) => self.add_effect(literal, condition)?,
            Some(("sensor", [percept, condition])) => {
                let holds = self.condition(condition)?.holds;
                let sensor = self.theory().add_sensor(holds);
                self.names
                    .sensors
                    .insert(key(percept), sensor)
                    .map_or(Ok(()), |_| Err("the percept has two sensors"))?;
            }
            Some(("final", [condition])) => {
                let (holds, theory) = (self.state_condition(condition)?, self.theory());
                let end = theory.or(theory.end, holds);
                theory.set_end(end);
            }
            _ => return Err("the arguments have the wrong form".into()),
        }
        Ok(())
    }

    fn theory(&mut self) -> &mut PropositionalTheory {
        self.theory.get_or_insert_with(|| {
            let mut theory = PropositionalTheory::new(self.agents.len());
            for &initially in &self.initially {
                theory.add_fluent(initially);
            }
            theory
        })
    }

    fn agent(&self, name: &Term) -> Result<usize, String> {
        self.agents
            .iter()
            .position(|agent| agent == name)
            .ok_or_else(|| format!("agents/1 does not list {name}"))
    }

    fn add_fluent(&mut self, fluent: &Term) -> Result<(), String> {
        if self
            .names
            .fluent_numbers
            .insert(key(fluent), self.initially.len())
            .is_some()
        {
            return Err("the fluent is declared twice".into());
        }
        self.names.fluents.push(fluent.clone());
        self.initially.push(false);
        self.effects.push([FALSE; 2]);
        Ok(())
    }

    fn define(&mut self, name: &Term, condition: Condition) -> Result<(), String> {
        self.names
            .others
            .insert(key(name), condition)
            .map_or(Ok(()), |_| Err(format!("{name} is defined twice")))
    }

    fn add_effect(&mut self, literal: &Term, condition: &Term) -> Result<(), String> {
        let (fluent, side) = if let Some(("neg", [fluent])) = literal.parts() {
            (fluent, 1)
        } else {
            (literal, 0)
        };
        let number = self
            .names
            .fluent_number(fluent)
            .ok_or_else(|| format!("{fluent} is no fluent"))?;
        let (holds, before) = (self.condition(condition)?.holds, self.effects[number][side]);
        self.effects[number][side] = self.theory().or(before, holds);
        Ok(())
    }

    fn state_condition(&mut self, term: &Term) -> Result<Lit, String> {
        let condition = self.condition(term)?;
        if condition.reads_actions {
            Err("this condition must not depend on actions".into())
        } else {
            Ok(condition.holds)
        }
    }

    fn condition(&mut self, term: &Term) -> Result<Condition, String> {
        match term.parts() {
            Some(("true", [])) => Ok(Condition::of_state(TRUE)),
            Some(("false", [])) => Ok(Condition::of_state(FALSE)),
            Some(("neg", [inner])) => self.condition(inner).map(|inner| Condition {
                holds: !inner.holds,
                ..inner
            }),
            Some((name @ ("all" | "any"), [Term::List(parts)])) => {
                let is_all = name == "all";
                let mut whole = Condition::of_state(TRUE);
                for part in parts {
                    let part = self.condition(part)?;
                    whole.holds = self.theory().and(whole.holds, part.holds.is(is_all));
                    whole.reads_actions |= part.reads_actions;
                }
                Ok(Condition {
                    holds: whole.holds.is(is_all),
                    ..whole
                })
            }
            _ => self.names.atom(term).ok_or_else(|| {
                format!("{term} is no fluent or action, and is not defined earlier")
            }),
        }
    }

    /// Puts the frame back: a fluent keeps its value unless the opposite effect fires.
    pub fn finish(mut self) -> (PropositionalTheory, Names) {
        let effects = std::mem::take(&mut self.effects);
        let theory = self.theory();
        for (number, [becomes_true, becomes_false]) in effects.into_iter().enumerate() {
            let fluent = Var::from_index(number + 1);
            let (stays, comes) = (
                theory.and(fluent.lit(true), !becomes_false),
                theory.and(fluent.lit(false), becomes_true),
            );
            let successor = theory.or(stays, comes);
            theory.set_successor(fluent, successor);
        }
        (
            std::mem::replace(theory, PropositionalTheory::new(0)),
            self.names,
        )
    }
}
