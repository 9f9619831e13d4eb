//! Queries about the present: what is known, what is possible, and how likely it is.
//!
//! A formula is a list of clauses of [`Fact`]s. The implicates answer it. Only where the theory
//! lacks an atom, or there is no theory, do the listed states answer instead.

use alphorn_alp::{Lit, PropositionalTheory};
use alphorn_gdl::{Fluent, Game, Move, Positions, Role, State, Symbol, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use super::logic::Implicates;
use super::{Beliefs, Worlds};
use crate::beliefs::theory::state_atoms;

/// A ground atom or its negation. The atom is a fluent, `(legal role move)`, `terminal`,
/// `(goal role value)`, or an atom of one of the game's own relations.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fact {
    /// The atom.
    pub atom: Term,
    /// Whether the fact says that it holds.
    pub positive: bool,
}

type Relation = (Symbol, usize);

fn relation(atom: &Term) -> Relation {
    (atom.name().clone(), atom.args().len())
}

/// The theory's propositions by relation and atom, each list sorted.
pub(super) struct AtomIndex(FxHashMap<Relation, Vec<(Term, Lit)>>);

impl AtomIndex {
    fn new(game: &Game, logic: &Implicates) -> AtomIndex {
        let fluents = (0..game.fluent_count()).map(Fluent::from_index);
        let fluents =
            fluents.map(|fluent| (game.fluent_term(fluent), logic.theory.var(fluent).lit(true)));
        let others = state_atoms(game, logic.circuit())
            .into_iter()
            .map(|(atom, wire)| (atom, logic.theory.proposition(wire)));
        let mut lists: FxHashMap<Relation, Vec<(Term, Lit)>> = FxHashMap::default();
        for (atom, proposition) in fluents.chain(others) {
            lists
                .entry(relation(&atom))
                .or_default()
                .push((atom, proposition));
        }
        for list in lists.values_mut() {
            // The sort is stable, so a fluent hides a relation's atom that is spelt the same.
            list.sort_by(|a, b| a.0.cmp(&b.0));
            list.dedup_by(|a, b| a.0 == b.0);
        }
        AtomIndex(lists)
    }

    fn proposition(&self, game: &Game, atom: &Term) -> Option<Lit> {
        let list = self.0.get(&relation(atom));
        if let Some(list) = list
            && let Ok(at) = list.binary_search_by(|entry| entry.0.cmp(atom))
        {
            return Some(list[at].1);
        }
        if game.rules().is_static(atom) {
            return Some(
                PropositionalTheory::TRUE.is(!game.query(game.initial(), atom).is_empty()),
            );
        }
        list.map(|_| PropositionalTheory::FALSE)
    }
}

/// An atom, made ready to be looked up in many states.
enum Test<'a> {
    Fluent(Fluent),
    Legal(Move),
    Terminal,
    Goal(Role, u8),
    Constant(bool),
    Relation(&'a Term),
}

impl Test<'_> {
    fn new<'a>(game: &Game, atom: &'a Term) -> Test<'a> {
        match (game.fluent(atom), atom.name().as_str(), atom.args()) {
            (Some(fluent), ..) => Test::Fluent(fluent),
            (_, "terminal", []) => Test::Terminal,
            (_, "legal", [role, action]) => game
                .role(role)
                .and_then(|role| game.find_move(role, action))
                .map_or(Test::Constant(false), Test::Legal),
            (_, "goal", [role, value]) => game
                .role(role)
                .zip(value.name().as_str().parse().ok())
                .map_or(Test::Constant(false), |(role, value)| {
                    Test::Goal(role, value)
                }),
            _ if game.rules().is_static(atom) => {
                Test::Constant(!game.query(game.initial(), atom).is_empty())
            }
            _ => Test::Relation(atom),
        }
    }

    fn holds(&self, game: &Game, state: &State, positions: &Positions, index: usize) -> bool {
        match *self {
            Test::Fluent(fluent) => state.contains(fluent),
            Test::Legal(action) => positions
                .legal(index, game.move_role(action))
                .contains(&action),
            Test::Terminal => positions.terminal(index),
            Test::Goal(role, value) => goals(positions, index, role).contains(&value),
            Test::Constant(value) => value,
            Test::Relation(atom) => !game.query(state, atom).is_empty(),
        }
    }
}

/// A role's goal values in a state. Mostly there is one.
pub(super) fn goals(positions: &Positions, index: usize, role: Role) -> Vec<u8> {
    positions.goal(index, role).map_or_else(
        || positions.get(index).goals.swap_remove(role.index()),
        |only| vec![only],
    )
}

/// Whether a formula holds, for each of some states. Their positions must be there if it asks of them.
pub(super) fn truths(
    game: &Game,
    worlds: &Worlds,
    positions: &Positions,
    formula: &[Vec<Fact>],
) -> Vec<bool> {
    let tests: Vec<Vec<_>> = formula
        .iter()
        .map(|clause| {
            clause
                .iter()
                .map(|fact| (Test::new(game, &fact.atom), fact.positive))
                .collect()
        })
        .collect();
    let holds = |(index, (state, _)): (usize, &(State, f64))| {
        let passes = |(test, positive): &(Test, bool)| {
            test.holds(game, state, positions, index) == *positive
        };
        tests.iter().all(|clause| clause.iter().any(passes))
    };
    worlds.states.iter().enumerate().map(holds).collect()
}

impl Beliefs {
    /// Whether the formula holds in every possible state.
    pub fn knows(&mut self, formula: &[Vec<Fact>]) -> bool {
        match (self.propositions(formula), &mut self.logic) {
            (Some(formula), Some(logic)) => logic.progression.knows(&formula),
            _ => self.worlds().is_complete && self.truths(formula).iter().all(|&holds| holds),
        }
    }

    /// Whether the formula is consistent with what is known.
    pub fn possible(&mut self, formula: &[Vec<Fact>]) -> bool {
        match (self.propositions(formula), &mut self.logic) {
            (Some(formula), Some(logic)) => logic.progression.allows(&formula),
            _ => !self.worlds().is_complete || self.truths(formula).contains(&true),
        }
    }

    /// The probability of the formula, when the other roles move uniformly at random.
    pub fn probability(&mut self, formula: &[Vec<Fact>]) -> f64 {
        let truths = self.truths(formula);
        self.worlds.probability(&truths)
    }

    /// The ground atoms that match a pattern and are not evidently false, sorted.
    pub fn instances(&mut self, pattern: &Term) -> Vec<Term> {
        self.matching(pattern, false)
    }

    /// The ground atoms that match a pattern, with those that are known to be false, sorted.
    pub fn all_instances(&mut self, pattern: &Term) -> Vec<Term> {
        self.matching(pattern, true)
    }

    pub(super) fn index_atoms(&mut self) {
        if let (None, Some(logic)) = (&self.atoms, &self.logic) {
            self.atoms = Some(AtomIndex::new(&self.game, logic).into());
        }
    }

    pub(super) fn propositions(&mut self, formula: &[Vec<Fact>]) -> Option<Vec<Vec<Lit>>> {
        self.index_atoms();
        let atoms = self.atoms.as_ref()?;
        let proposition =
            |fact: &Fact| Some(atoms.proposition(&self.game, &fact.atom)?.is(fact.positive));
        formula
            .iter()
            .map(|clause| clause.iter().map(proposition).collect())
            .collect()
    }

    /// Whether the formula holds, for each of the worlds.
    pub(super) fn truths(&mut self, formula: &[Vec<Fact>]) -> Vec<bool> {
        self.update_worlds();
        let asks_position = formula
            .iter()
            .flatten()
            .any(|fact| matches!(fact.atom.name().as_str(), "legal" | "terminal" | "goal"));
        let positions = self.stepper.inspect(if asks_position {
            &self.worlds.states
        } else {
            &[]
        });
        truths(&self.game, &self.worlds, &positions, formula)
    }

    fn matching(&mut self, pattern: &Term, with_false: bool) -> Vec<Term> {
        if matches!(pattern, Term::Variable(_)) {
            return self.fluents(with_false || self.logic.is_some());
        }
        self.index_atoms();
        let listed = self
            .atoms
            .as_ref()
            .and_then(|atoms| atoms.0.get(&relation(pattern)));
        let mut found: Vec<Term> = match (listed, &self.logic) {
            (Some(list), Some(logic)) => {
                let may_hold = |proposition| {
                    with_false || logic.progression.evident(proposition) != Some(false)
                };
                let fits = |(atom, proposition): &&(Term, Lit)| {
                    may_hold(*proposition) && is_instance(atom, pattern)
                };
                list.iter()
                    .filter(fits)
                    .map(|entry| entry.0.clone())
                    .collect()
            }
            _ => self.matching_in_worlds(pattern, with_false),
        };
        if self.game.rules().is_static(pattern) {
            found.extend(self.game.query(self.game.initial(), pattern));
        }
        found.sort();
        found.dedup();
        found
    }

    fn matching_in_worlds(&mut self, pattern: &Term, with_false: bool) -> Vec<Term> {
        let is_static = self.game.rules().is_static(pattern);
        if is_static && self.logic.is_some() {
            return Vec::new();
        }
        let mut found = self.fluents(with_false);
        found.retain(|term| is_instance(term, pattern));
        if !is_static {
            self.update_worlds();
            let states = self.worlds.states.iter();
            found.extend(states.flat_map(|world| self.game.query(&world.0, pattern)));
        }
        found
    }

    /// All fluents, or those of the worlds.
    fn fluents(&mut self, all: bool) -> Vec<Term> {
        let fluents: FxHashSet<Fluent> = match all {
            true => (0..self.game.fluent_count())
                .map(Fluent::from_index)
                .collect(),
            false => self
                .worlds()
                .states
                .iter()
                .flat_map(|world| world.0.fluents())
                .collect(),
        };
        fluents
            .into_iter()
            .map(|fluent| self.game.fluent_term(fluent))
            .collect()
    }
}

pub(crate) fn is_instance(term: &Term, pattern: &Term) -> bool {
    fn bind<'a>(
        term: &'a Term,
        pattern: &'a Term,
        bound: &mut Vec<(&'a Symbol, &'a Term)>,
    ) -> bool {
        let Term::Variable(name) = pattern else {
            return term.name() == pattern.name()
                && term.args().len() == pattern.args().len()
                && term
                    .args()
                    .iter()
                    .zip(pattern.args())
                    .all(|(term, pattern)| bind(term, pattern, bound));
        };
        bound.push((name, term));
        bound
            .iter()
            .all(|&(other, value)| other != name || value == term)
    }
    bind(term, pattern, &mut Vec::new())
}
