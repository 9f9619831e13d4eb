//! A role's beliefs as a state of knowledge for ALPprolog's calculus.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use alphorn_alp::{KnowledgeError, KnowledgeState, Lexicon, Lit, Literal, Proposition};
use alphorn_gdl::{Game, Term};

use super::log::Entry;
use super::terms::{to_gdl, to_prolog};
use super::worlds::Stepper;
use super::{Beliefs, Fact, ListedStates};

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
        self.doubt(&[], lexicon);
        propositions(&atoms, is_wrapped, lexicon)
    }

    /// Whether the manager tells the moves, so that a supposed step brings those and no percepts.
    fn is_told_moves(&self) -> bool {
        let last = self.log.last();
        last.map_or(!self.game.rules().is_gdl2(), |entry| {
            entry.percepts.is_none() && entry.is_confirmed
        })
    }

    /// Has the user warned if a cautious answer to this formula may have missed something.
    fn doubt(&mut self, formula: &[Vec<Fact>], lexicon: &mut Lexicon) {
        let is_listed = !self.worlds.is_complete && self.propositions(formula).is_none();
        lexicon.doubt(
            is_listed
                || self
                    .logic
                    .as_mut()
                    .is_some_and(|logic| logic.progression.take_doubt()),
        );
    }

    /// Each step so far: the moves that are known, and the percepts if there were any.
    pub(crate) fn steps(
        &self,
    ) -> impl DoubleEndedIterator<Item = (&[Option<Term>], Option<&[Term]>)> {
        self.log
            .iter()
            .map(|entry| (&entry.moves[..], entry.percepts.as_deref()))
    }
}

/// A supposed step. Where moves are told, the others' moves stand among its percepts.
pub(super) fn entry(
    game: &Game,
    actions: &[Proposition],
    percepts: Option<&[Proposition]>,
    is_told_moves: bool,
    lexicon: &mut Lexicon,
) -> Answer<Entry> {
    let (told, percepts) = if is_told_moves {
        (percepts.unwrap_or_default(), None)
    } else {
        (&[][..], percepts)
    };
    let mut moves = vec![None; game.role_count()];
    for action in actions.iter().chain(told) {
        let (does, _) = atom(action, lexicon)?;
        let role = does.args().first().and_then(|role| game.role(role));
        moves[role
            .ok_or_else(|| format!("{does} is no role's move"))?
            .index()] = does.args().get(1).cloned();
    }
    let terms = |percepts: &[Proposition]| {
        percepts
            .iter()
            .map(|percept| Ok(atom(percept, lexicon)?.0))
            .collect::<Answer<_>>()
    };
    Ok(Entry {
        moves,
        is_confirmed: false,
        percepts: percepts.map(terms).transpose()?,
        goes_on: false,
    })
}

pub(super) fn relations(game: &Game) -> Vec<(String, usize)> {
    let relations = game.rules().state_relations().into_iter();
    relations
        .map(|(name, arity)| (name.as_str().to_owned(), arity))
        .collect()
}

pub(super) fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

impl KnowledgeState for Beliefs {
    fn knows(&mut self, clause: &[Literal], lexicon: &mut Lexicon) -> Answer<bool> {
        let formula = formula(&[clause], lexicon)?;
        let is_known = Beliefs::knows(self, &formula);
        if !is_known {
            self.doubt(&formula, lexicon);
        }
        Ok(is_known)
    }

    fn allows(&mut self, clauses: &[Vec<Literal>], lexicon: &mut Lexicon) -> Answer<bool> {
        let formula = formula(clauses, lexicon)?;
        let is_possible = self.possible(&formula);
        if is_possible {
            self.doubt(&formula, lexicon);
        }
        Ok(is_possible)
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
        let (clauses, are_all) = logic.progression.implicates();
        let clauses = clauses
            .iter()
            .map(|clause| clause.iter().map(&mut named).collect());
        Ok((clauses.collect::<Answer<_>>()?, are_all))
    }

    /// Where nothing is hidden a theory adds nothing, and the lanes step far faster.
    fn fork(&mut self) -> Box<dyn KnowledgeState> {
        let mut stepper = Stepper::new(&self.game, self.role, self.seed);
        stepper.deadline = self.stepper.deadline;
        if self.is_told_moves() || self.logic.is_none() {
            let worlds = self.worlds().clone();
            return Box::new(ListedStates::new(
                stepper,
                self.is_told_moves(),
                self.generation,
                self.origin(),
                worlds,
            ));
        }
        self.index_atoms();
        Box::new(Beliefs {
            game: self.game.clone(),
            log: self.log.clone(),
            percepts: self.percepts.clone(),
            is_explaining: false,
            logic: self.logic.as_ref().map(|logic| logic.fork()),
            atoms: self.atoms.clone(),
            names: Default::default(),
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
        let truths = self.truths(&formula);
        let mut worlds = Some(self.worlds.given(&truths));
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
        Ok(self.progress(entry(&self.game, actions, percepts, false, lexicon)?)?)
    }

    fn observations(
        &mut self,
        actions: &[Proposition],
        lexicon: &mut Lexicon,
    ) -> Answer<Vec<Vec<Proposition>>> {
        let Some(logic) = self.logic.as_ref().filter(|_| !self.is_told_moves()) else {
            return self.fork().observations(actions, lexicon);
        };
        let moves = entry(&self.game, actions, None, false, lexicon)?.known_moves(&self.game);
        let Some(evidence) =
            moves.and_then(|moves| logic.theory.evidence(moves.into_iter().flatten(), None))
        else {
            return Ok(Vec::new());
        };
        let readings = logic
            .progression
            .readings(&evidence.actions)
            .ok_or(KnowledgeError::Resource("observations"))?;
        let percept = |sensor| self.game.percept_term(logic.theory.percept(sensor));
        let spell = |sensors: Vec<usize>| {
            propositions(
                &Vec::from_iter(sensors.into_iter().map(percept)),
                false,
                lexicon,
            )
        };
        readings.into_iter().map(spell).collect()
    }

    fn restart(&mut self) {
        self.replay(Vec::new()).expect("no step can contradict");
    }

    fn relations(&mut self, _: &mut Lexicon) -> Vec<(String, usize)> {
        relations(&self.game)
    }

    fn fingerprint(&mut self) -> Option<u64> {
        Some(match self.certain_state() {
            Some(state) => hash((self.generation, state)),
            None => hash((
                self.generation,
                &self.log,
                self.logic
                    .as_ref()
                    .map(|logic| logic.progression.fingerprint()),
            )),
        })
    }

    fn bytes(&self) -> usize {
        self.worlds.states.len() * (self.game.fluent_count() / 8 + 32)
    }
}
