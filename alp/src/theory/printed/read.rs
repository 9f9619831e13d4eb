//! Builds a propositional theory from the facts that state it.

use std::collections::BTreeMap;

use super::{KnowledgeError, Lexicon, Literal, Proposition};
use crate::{Lit, PropositionalTheory, Term, Var};

/// The version of the format that is read.
const VERSION: i64 = 1;
const FALSE: Lit = PropositionalTheory::FALSE;

/// What a name or a condition stands for, and whether that depends on the actions of a step.
#[derive(Clone, Copy)]
pub(super) struct NameMeaning {
    pub holds: Lit,
    pub reads_actions: bool,
}

impl NameMeaning {
    fn of_state(holds: Lit) -> NameMeaning {
        NameMeaning {
            holds,
            reads_actions: false,
        }
    }
}

/// What the terms of a theory stand for.
#[derive(Default)]
pub(super) struct Names {
    /// The fluents in the order of their variables, which start at 1.
    pub fluents: Vec<Proposition>,
    /// Each fluent as `true/1`. Then defined propositions, `does/2` and `legal/2`, which hide a
    /// fluent that is spelt the same.
    pub atoms: BTreeMap<Proposition, NameMeaning>,
    actions: BTreeMap<Proposition, Var>,
    pub sensors: Vec<Proposition>,
}

impl Names {
    /// A literal about the state. An atom that the theory does not have never holds.
    pub fn literal(&self, literal: &Literal, lexicon: &mut Lexicon) -> Result<Lit, KnowledgeError> {
        match self.atoms.get(&literal.atom) {
            Some(meaning) if meaning.reads_actions => Err(format!(
                "{} is about actions, and not about a state",
                lexicon.term(&literal.atom)?
            )
            .into()),
            found => Ok(found
                .map_or(FALSE, |meaning| meaning.holds)
                .is(literal.value)),
        }
    }

    pub fn action(
        &self,
        action: &Proposition,
        lexicon: &mut Lexicon,
    ) -> Result<Var, KnowledgeError> {
        match self.actions.get(action) {
            Some(&var) => Ok(var),
            None => Err(format!("the theory has no action {}", lexicon.term(action)?).into()),
        }
    }

    pub fn sensor(
        &self,
        percept: &Proposition,
        lexicon: &mut Lexicon,
    ) -> Result<usize, KnowledgeError> {
        match self.sensors.iter().position(|sensor| sensor == percept) {
            Some(number) => Ok(number),
            None => Err(format!("the theory has no percept {}", lexicon.term(percept)?).into()),
        }
    }
}

/// Takes the facts in the order in which `printed.pl` lists them.
pub(super) struct TheoryReader {
    names: Names,
    agents: Vec<Term>,
    theory: PropositionalTheory,
    /// For each fluent, when it becomes true and when false.
    effects: Vec<[Lit; 2]>,
}

impl Default for TheoryReader {
    fn default() -> TheoryReader {
        TheoryReader {
            names: Names::default(),
            agents: Vec::new(),
            theory: PropositionalTheory::new(0),
            effects: Vec::new(),
        }
    }
}

impl TheoryReader {
    pub fn read(&mut self, fact: &Term, lexicon: &mut Lexicon) -> Result<(), KnowledgeError> {
        self.take(fact, lexicon).map_err(|refusal| match refusal {
            KnowledgeError::Invalid(problem) => {
                format!("{problem}, in {:.200}", fact.to_string()).into()
            }
            other => other,
        })
    }

    fn take(&mut self, fact: &Term, lexicon: &mut Lexicon) -> Result<(), KnowledgeError> {
        match fact.parts() {
            Some(("propositional_theory", [Term::Integer(VERSION)])) => {}
            Some(("propositional_theory", _)) => {
                return Err(format!("only version {VERSION} can be read").into());
            }
            Some(("agents", [Term::List(agents)])) => {
                self.agents.extend_from_slice(agents);
                self.theory = PropositionalTheory::new(self.agents.len());
            }
            Some(("agent", [agent])) => drop(self.agent(agent)?),
            Some(("fluent", [fluent])) => {
                let meaning = NameMeaning::of_state(self.theory.add_fluent(false).lit(true));
                self.define(&Term::compound("true", [fluent.clone()]), meaning, lexicon)?;
                let atom = lexicon.proposition(fluent)?;
                self.names.atoms.entry(atom.clone()).or_insert(meaning);
                self.names.fluents.push(atom);
                self.effects.push([FALSE; 2]);
            }
            Some(("initially", [fluent])) => {
                let number = self.fluent(fluent, lexicon)?;
                self.theory.set_initially(number);
            }
            Some(("action", [agent, action])) => {
                let var = self.theory.add_action(self.agent(agent)?);
                let name = Term::compound("does", [agent.clone(), action.clone()]);
                self.define(
                    &name,
                    NameMeaning {
                        holds: var.lit(true),
                        reads_actions: true,
                    },
                    lexicon,
                )?;
                self.names.actions.insert(lexicon.proposition(&name)?, var);
            }
            Some(("defined", [name, condition])) => {
                let meaning = self.condition(condition, lexicon)?;
                self.define(name, meaning, lexicon)?;
            }
            Some(("poss", [agent, action, condition])) => {
                let (both, holds) = (
                    [agent.clone(), action.clone()],
                    self.state_condition(condition, lexicon)?,
                );
                let action = lexicon.proposition(&Term::compound("does", both.clone()))?;
                self.theory
                    .set_precondition(self.names.action(&action, lexicon)?, holds);
                self.define(
                    &Term::compound("legal", both),
                    NameMeaning::of_state(holds),
                    lexicon,
                )?;
            }
            Some(("effect", [literal, condition])) => {
                let (fluent, side) = match literal.parts() {
                    Some(("neg", [fluent])) => (fluent, 1),
                    _ => (literal, 0),
                };
                let (number, holds) = (
                    self.fluent(fluent, lexicon)?,
                    self.condition(condition, lexicon)?.holds,
                );
                self.effects[number][side] = self.theory.or(self.effects[number][side], holds);
            }
            Some(("sensor", [percept, condition])) => {
                let (percept, holds) = (
                    lexicon.proposition(percept)?,
                    self.condition(condition, lexicon)?.holds,
                );
                if self.names.sensors.contains(&percept) {
                    return Err("the percept has two sensors".into());
                }
                self.theory.add_sensor(holds);
                self.names.sensors.push(percept);
            }
            Some(("final", [condition])) => {
                let holds = self.state_condition(condition, lexicon)?;
                self.theory.end = self.theory.or(self.theory.end, holds);
            }
            _ => return Err("the arguments have the wrong form".into()),
        }
        Ok(())
    }

    fn agent(&self, name: &Term) -> Result<usize, String> {
        let number = self.agents.iter().position(|agent| agent == name);
        number.ok_or_else(|| format!("agents/1 does not list {name}"))
    }

    /// The number of a fluent, which may be written as `true/1`.
    fn fluent(&self, term: &Term, lexicon: &mut Lexicon) -> Result<usize, KnowledgeError> {
        let mut number = |term: &Term| {
            let meaning = self.names.atoms.get(&lexicon.proposition(term).ok()?)?;
            meaning
                .holds
                .var()
                .index()
                .checked_sub(1)
                .filter(|&number| number < self.effects.len())
        };
        let is_wrapped = matches!(term.parts(), Some(("true", [_])));
        let found = number(&Term::compound("true", [term.clone()]))
            .or_else(|| number(term).filter(|_| is_wrapped));
        Ok(found.ok_or_else(|| format!("{term} is no fluent"))?)
    }

    fn define(
        &mut self,
        name: &Term,
        meaning: NameMeaning,
        lexicon: &mut Lexicon,
    ) -> Result<(), KnowledgeError> {
        let atom = lexicon.proposition(name)?;
        match self.names.atoms.insert(atom.clone(), meaning) {
            Some(_) if !self.names.fluents.contains(&atom) => {
                Err(format!("{name} is defined twice").into())
            }
            _ => Ok(()),
        }
    }

    fn state_condition(
        &mut self,
        term: &Term,
        lexicon: &mut Lexicon,
    ) -> Result<Lit, KnowledgeError> {
        match self.condition(term, lexicon)? {
            NameMeaning {
                reads_actions: true,
                ..
            } => Err("this condition must not depend on actions".into()),
            meaning => Ok(meaning.holds),
        }
    }

    fn condition(
        &mut self,
        term: &Term,
        lexicon: &mut Lexicon,
    ) -> Result<NameMeaning, KnowledgeError> {
        match term.parts() {
            Some(("true", [])) => Ok(NameMeaning::of_state(!FALSE)),
            Some(("false", [])) => Ok(NameMeaning::of_state(FALSE)),
            Some(("neg", [inner])) => self.condition(inner, lexicon).map(|inner| NameMeaning {
                holds: !inner.holds,
                ..inner
            }),
            Some((name @ ("all" | "any"), [Term::List(parts)])) => {
                let (is_all, mut whole) = (name == "all", NameMeaning::of_state(!FALSE));
                for part in parts {
                    let part = self.condition(part, lexicon)?;
                    whole.holds = self.theory.and(whole.holds, part.holds.is(is_all));
                    whole.reads_actions |= part.reads_actions;
                }
                Ok(NameMeaning {
                    holds: whole.holds.is(is_all),
                    ..whole
                })
            }
            _ => {
                let meaning = self.names.atoms.get(&lexicon.proposition(term)?).copied();
                Ok(meaning.ok_or_else(|| {
                    format!("{term} is no fluent or action, and is not defined earlier")
                })?)
            }
        }
    }

    /// Puts the frame back: a fluent keeps its value unless the opposite effect fires.
    pub fn finish(mut self) -> (PropositionalTheory, Names) {
        for (number, [becomes_true, becomes_false]) in self.effects.into_iter().enumerate() {
            let fluent = Var::from_index(number + 1);
            let stays = self.theory.and(fluent.lit(true), !becomes_false);
            let comes = self.theory.and(fluent.lit(false), becomes_true);
            let successor = self.theory.or(stays, comes);
            self.theory.set_successor(fluent, successor);
        }
        (self.theory, self.names)
    }
}
