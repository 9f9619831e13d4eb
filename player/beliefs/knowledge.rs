//! A role's beliefs as a state of knowledge for ALPprolog's calculus.

use alphorn_alp::{KnowledgeError, KnowledgeState, Lexicon, Lit, Literal, Proposition};
use alphorn_gdl::Term;

use super::log::Entry;
use super::terms::{to_gdl, to_prolog};
use super::worlds::{Stepper, Worlds};
use super::{Beliefs, Fact};

pub(super) type Answer<T> = Result<T, KnowledgeError>;

/// An atom in GDL, and whether it was written inside `true/1`.
pub(super) fn atom(proposition: &Proposition, lexicon: &mut Lexicon) -> Answer<(Term, bool)> {
    let term = lexicon.term(proposition)?;
    let (inner, is_wrapped) = match term.parts() {
        Some(("true", [fluent])) => (fluent, true),
        _ => (&term, false),
    };
    Ok((
        to_gdl(inner).ok_or_else(|| format!("{term} is no term of GDL"))?,
        is_wrapped,
    ))
}

pub(super) fn propositions(
    atoms: &[Term],
    is_wrapped: bool,
    lexicon: &mut Lexicon,
) -> Answer<Vec<Proposition>> {
    let spell = |atom| match to_prolog(atom) {
        term if is_wrapped => lexicon.proposition(&alphorn_alp::Term::compound("true", [term])),
        term => lexicon.proposition(&term),
    };
    atoms.iter().map(spell).collect()
}

pub(super) fn formula<C: AsRef<[Literal]>>(
    clauses: &[C],
    lexicon: &mut Lexicon,
) -> Answer<Vec<Vec<Fact>>> {
    let mut fact = |literal: &Literal| {
        Ok(Fact {
            atom: atom(&literal.atom, lexicon)?.0,
            positive: literal.value,
        })
    };
    clauses
        .iter()
        .map(|clause| clause.as_ref().iter().map(&mut fact).collect())
        .collect()
}

impl Beliefs {
    /// The atoms that match a literal and may have its value or, with `known`, do have it.
    fn list(
        &mut self,
        pattern: &Literal,
        known: bool,
        lexicon: &mut Lexicon,
    ) -> Answer<Vec<Proposition>> {
        let ((atom, is_wrapped), positive) = (atom(&pattern.atom, lexicon)?, pattern.value);
        let mut atoms = if positive {
            self.instances(&atom)
        } else {
            self.all_instances(&atom)
        };
        // On a large board this takes a while, and a turn that is over needs no more answers.
        atoms.retain(|atom| {
            !known
                || !self.stepper.is_late()
                    && self.knows(&[vec![Fact {
                        atom: atom.clone(),
                        positive,
                    }]])
        });
        propositions(&atoms, is_wrapped, lexicon)
    }

    fn entry(
        &self,
        actions: &[Proposition],
        percepts: Option<&[Proposition]>,
        lexicon: &mut Lexicon,
    ) -> Answer<Entry> {
        let mut moves = vec![None; self.game.role_count()];
        for action in actions {
            let (does, _) = atom(action, lexicon)?;
            let role = does.args().first().and_then(|role| self.game.role(role));
            moves[role.ok_or_else(|| format!("{does} names no role"))?.index()] =
                does.args().get(1).cloned();
        }
        let terms = |percepts: &[Proposition]| {
            percepts
                .iter()
                .map(|percept| Ok(atom(percept, lexicon)?.0))
                .collect::<Answer<_>>()
        };
        Ok(Entry {
            moves,
            is_confirmed: true,
            percepts: percepts.map(terms).transpose()?,
            goes_on: false,
        })
    }
}

impl KnowledgeState for Beliefs {
    fn knows(&mut self, clause: &[Literal], lexicon: &mut Lexicon) -> Answer<bool> {
        Ok(Beliefs::knows(self, &formula(&[clause], lexicon)?))
    }

    fn allows(&mut self, clauses: &[Vec<Literal>], lexicon: &mut Lexicon) -> Answer<bool> {
        Ok(self.possible(&formula(clauses, lexicon)?))
    }

    fn probability(&mut self, clauses: &[Vec<Literal>], lexicon: &mut Lexicon) -> Answer<f64> {
        Ok(Beliefs::probability(self, &formula(clauses, lexicon)?))
    }

    fn candidates(&mut self, pattern: &Literal, lexicon: &mut Lexicon) -> Answer<Vec<Proposition>> {
        self.list(pattern, false, lexicon)
    }

    fn instances(&mut self, pattern: &Literal, lexicon: &mut Lexicon) -> Answer<Vec<Proposition>> {
        self.list(pattern, true, lexicon)
    }

    fn implicates(&mut self, lexicon: &mut Lexicon) -> Answer<(Vec<Vec<Literal>>, bool)> {
        let Some(logic) = &self.logic else {
            return Ok((Vec::new(), self.certain_state().is_some()));
        };
        let mut named = |lit: &Lit| {
            let fluent = self.game.fluent_term(logic.theory.fluent(lit.var()));
            Ok(Literal::new(
                lexicon.proposition(&to_prolog(&fluent))?,
                lit.is_positive(),
            ))
        };
        let clauses = logic
            .progression
            .base()
            .clauses()
            .map(|clause| clause.iter().map(&mut named).collect());
        Ok((clauses.collect::<Answer<_>>()?, logic.is_exact()))
    }

    fn fork(&mut self) -> Box<dyn KnowledgeState> {
        let mut stepper = Stepper::new(&self.game, self.role, self.seed);
        stepper.deadline = self.stepper.deadline;
        Box::new(Beliefs {
            game: self.game.clone(),
            log: self.log.clone(),
            percepts: self.percepts.clone(),
            is_explaining: false,
            logic: self.logic.as_ref().map(|logic| logic.fork()),
            atoms: self.atoms.clone(),
            stepper,
            worlds: self.worlds.clone(),
            origin: self.origin.clone(),
            ..*self
        })
    }

    fn learn(&mut self, clause: &[Literal], lexicon: &mut Lexicon) -> Answer<()> {
        let formula = formula(&[clause], lexicon)?;
        if !self.possible(&formula) {
            return Err(KnowledgeError::Contradiction);
        }
        let mut truths = self.truths(&formula).into_iter();
        let states = self
            .worlds
            .states
            .iter()
            .filter(|_| truths.next() == Some(true))
            .cloned();
        let mut worlds = Some(Worlds::new(states, self.worlds.is_complete));
        if let (Some(lits), Some(logic), [_]) =
            (self.propositions(&formula), &mut self.logic, clause)
        {
            logic.progression.learn(&lits[0])?;
            worlds = worlds
                .filter(|worlds| worlds.is_complete)
                .or_else(|| logic.sample());
        }
        self.worlds = worlds
            .filter(|worlds| !worlds.states.is_empty())
            .ok_or("no possible state was found")?;
        Ok(())
    }

    fn step(
        &mut self,
        actions: &[Proposition],
        percepts: Option<&[Proposition]>,
        lexicon: &mut Lexicon,
    ) -> Answer<()> {
        let entry = self.entry(actions, percepts, lexicon)?;
        Ok(self.progress(entry)?)
    }

    fn bytes(&self) -> usize {
        self.worlds.states.len() * (self.game.fluent_count() / 8 + 32)
    }
}
