//! The grounder: rules with variables become propositional rules.
//!
//! It works in two passes. [`reach`] finds the atoms that may ever hold, without trusting `base` or
//! `input`. [`instantiate`] then writes out the rules for those that depend on the state.

mod builtins;
mod clauses;
mod database;
mod demand;
mod dense;
mod instantiate;
mod join;
mod order;
mod reach;
mod strata;
mod table;
mod terms;
mod unfold;
mod vast;

use std::num::NonZeroU32;

use clauses::{ClauseInputs, ClauseKind, FlatClause, Flattener};
use database::{Atoms, Database, Oracle};
use demand::Demand;
use strata::Dependencies;
use terms::{Functor, Pattern};
pub use terms::{TermId, Terms};
pub use unfold::Unfolded;
use vast::RelaxedRelations;

use crate::batch::Lists;
use crate::budget::{Compiling, Meter};
use crate::interpret::Interpreter;
use crate::vocabulary::Vocabulary;
use crate::{CompileError, Role, Rules, Symbol, Term};

/// What a fluent or a move weighs in the programs and their making.
const INPUT_BYTES: usize = 2500;

/// A ground atom: a [`TermId`], or a helper numbered after the terms.
pub type GroundAtom = u32;

/// An atom or its negation. The lowest bit is set, so that an `Option` of it is no larger.
#[derive(Clone, Copy, Debug)]
pub struct GroundLiteral(NonZeroU32);

impl GroundLiteral {
    fn holds(atom: GroundAtom) -> GroundLiteral {
        GroundLiteral(NonZeroU32::MIN | atom << 2)
    }

    fn fails(atom: GroundAtom) -> GroundLiteral {
        GroundLiteral(GroundLiteral::holds(atom).0 | 2)
    }

    pub fn atom(self) -> GroundAtom {
        self.0.get() >> 2
    }

    pub fn is_negated(self) -> bool {
        self.0.get() & 2 != 0
    }
}

/// Propositional rules.
pub struct Instances {
    pub atom_count: usize,
    pub heads: Vec<GroundAtom>,
    pub bodies: Lists<GroundLiteral>,
}

impl Instances {
    fn new_atom(&mut self) -> GroundAtom {
        self.atom_count += 1;
        self.atom_count as GroundAtom - 1
    }

    fn push(
        &mut self,
        head: GroundAtom,
        conditions: &[GroundLiteral],
        more: &[GroundLiteral],
        meter: &Meter,
    ) {
        self.heads.push(head);
        self.bodies.push(conditions.iter().chain(more).copied());
        // The gates that are made of a rule weigh more than the rule.
        meter.hold(40 + 12 * (conditions.len() + more.len()));
    }
}

/// A game without variables. Each list of atoms is sorted by its terms.
pub struct Ground {
    pub terms: Terms,
    pub instances: Instances,
    pub fluents: Vec<GroundFluent>,
    /// For each role, its moves.
    pub moves: Vec<Vec<GroundMove>>,
    pub terminal: Option<GroundAtom>,
    /// For each role, the values in `goal` with their atoms.
    pub goals: Vec<Vec<(TermId, GroundAtom)>>,
    /// For each role, the percepts in `sees` with their atoms.
    pub sees: Vec<Vec<(TermId, GroundAtom)>>,
    /// The atoms of the sheet's own relations that depend on the state.
    pub named: Vec<TermId>,
}

impl Ground {
    /// For each move, the symbols of its term from left to right.
    pub fn spellings(&self) -> Lists<u32> {
        let (mut spellings, mut pending) = (Lists::default(), Vec::new());
        for action in self.moves.iter().flatten() {
            pending.push(action.term);
            while let Some(term) = pending.pop() {
                spellings.add(self.terms.functor(term));
                pending.extend(self.terms.args(term).iter().rev());
            }
            spellings.close();
        }
        spellings
    }

    /// Numbers the fluents and the moves in their order.
    pub fn name(&self, vocabulary: &Vocabulary) {
        let term = |term| self.terms.to_term(term);
        (vocabulary.fluents).extend(self.fluents.iter().map(|it| term(it.term)));
        for (role, moves) in (0..).map(Role::from_index).zip(&self.moves) {
            (vocabulary.moves).extend(moves.iter().map(|it| (role, term(it.term))));
        }
    }
}

pub struct GroundFluent {
    pub term: TermId,
    pub initial: bool,
    pub holds: GroundAtom,
    pub next: Option<GroundAtom>,
}

pub struct GroundMove {
    pub term: TermId,
    pub legal: GroundAtom,
    pub does: Option<GroundAtom>,
}

/// The relations with a meaning in GDL.
struct Keywords {
    init: Functor,
    holds: Functor,
    next: Functor,
    legal: Functor,
    does: Functor,
    goal: Functor,
    sees: Functor,
    terminal: Functor,
}

impl Keywords {
    fn new(terms: &mut Terms) -> Keywords {
        let mut functor = |name, arity| terms.functor_for(&Symbol::new(name), arity);
        Keywords {
            init: functor("init", Some(1)),
            holds: functor("true", Some(1)),
            next: functor("next", Some(1)),
            legal: functor("legal", Some(2)),
            does: functor("does", Some(2)),
            goal: functor("goal", Some(2)),
            sees: functor("sees", Some(2)),
            terminal: functor("terminal", None),
        }
    }

    /// The relations that become the circuit's outputs.
    fn outputs(&self) -> [Functor; 5] {
        [self.next, self.legal, self.goal, self.sees, self.terminal]
    }

    /// What may be next may be true, and what may be legal may be done.
    fn bridges(&self) -> [FlatClause; 3] {
        let bridge = |head, body, var_count| {
            let atom =
                |relation| Pattern::Compound(relation, (0..var_count).map(Pattern::Var).collect());
            FlatClause {
                kind: ClauseKind::Plain,
                head: atom(head),
                positive: vec![atom(body)],
                negative: vec![],
                comparisons: vec![],
                var_count,
            }
        };
        [
            bridge(self.holds, self.init, 1),
            bridge(self.holds, self.next, 1),
            bridge(self.does, self.legal, 2),
        ]
    }

    fn contains(&self, relation: Functor) -> bool {
        self.outputs().contains(&relation) || [self.init, self.holds, self.does].contains(&relation)
    }
}

/// A cheaper clause that finds at least the same atoms and leads to no new fluent or move: for a
/// frame rule, which keeps a fluent that already holds, and for a relation that is only negated.
fn shortcut(
    clause: &FlatClause,
    keywords: &Keywords,
    demand: &Demand,
    terms: &Terms,
) -> Option<FlatClause> {
    let relation = terms.functor_of(&clause.head);
    let premise = if relation == keywords.next {
        keywords.holds
    } else {
        *demand.negated.get(&relation)?
    };
    let premise = Pattern::Compound(premise, terms.arguments(&clause.head));
    clause
        .positive
        .contains(&premise)
        .then(|| clause.with_only(clause.head.clone(), vec![premise]))
}

/// With a `horizon`, the result is right for so many steps from the initial state.
pub fn ground(rules: &Rules, horizon: Option<usize>, meter: &Meter) -> Compiling<Ground> {
    if let Some((tamed, relaxation)) = vast::tame(rules, meter) {
        match ground_relaxed(&tamed, rules, &relaxation, horizon, meter) {
            Err(CompileError::Ungroundable(_)) => meter.hold_only(0),
            result => return result,
        }
    }
    ground_relaxed(rules, rules, &RelaxedRelations::default(), horizon, meter)
}

/// Grounds rules that stand for a `sheet` once their relaxation is proved.
fn ground_relaxed(
    rules: &Rules,
    sheet: &Rules,
    relaxation: &RelaxedRelations,
    horizon: Option<usize>,
    meter: &Meter,
) -> Compiling<Ground> {
    let mut terms = Terms::default();
    let keywords = Keywords::new(&mut terms);
    let (mut clauses, inputs) = relevant_clauses(rules, &keywords, &mut terms)?;
    let mut dynamic = dynamic_relations(&clauses, &inputs, &keywords, &terms);
    if dynamic[keywords.init as usize] {
        list_initial_state(rules, &keywords, &mut clauses, &mut terms);
        dynamic = dynamic_relations(&clauses, &inputs, &keywords, &terms);
    }
    let own: Vec<bool> = (0..)
        .zip(&dynamic)
        .map(|(relation, &dynamic)| dynamic && !keywords.contains(relation))
        .collect();
    let demand = demand::confine(&mut clauses, &inputs, &own, &dynamic, &mut terms);
    dynamic.resize(terms.functor_count(), false);
    clauses
        .iter()
        .try_for_each(|clause| clause.check_safe(&terms))?;
    let mut database = Database::new(terms, dynamic, Oracle::new(rules));
    for relation in [keywords.holds, keywords.legal] {
        database.atoms.weights[relation as usize] = INPUT_BYTES;
    }
    find_atoms(&clauses, &keywords, &demand, horizon, &mut database, meter)?;

    let atom_count = database.atoms.terms.len();
    let mut instances = Instances {
        atom_count,
        heads: Vec::new(),
        bodies: Lists::default(),
    };
    for clause in &clauses {
        let relation = database.atoms.terms.functor_of(&clause.head);
        if clause.kind == ClauseKind::Count {
            builtins::instantiate_count(relation, &database.atoms, &mut instances, meter)?;
        } else if clause.kind == ClauseKind::Plain && database.atoms.is_dynamic(relation) {
            instantiate::instantiate(clause, &mut database, &mut instances, meter)?;
        }
    }
    relaxation.prove(
        sheet,
        keywords.holds,
        &mut database.atoms,
        &instances,
        meter,
    )?;
    Ok(gather(rules, &keywords, &demand, database.atoms, instances))
}

/// The clauses that play depends on. The rest, `base` and `input` among them, may be anything.
fn relevant_clauses(
    rules: &Rules,
    keywords: &Keywords,
    terms: &mut Terms,
) -> Compiling<(Vec<FlatClause>, ClauseInputs)> {
    let mut flattener = Flattener::new(terms, rules.relations());
    // Facts go first, so that names are numbered in their natural order.
    let used = rules.rules().iter().filter(|rule| {
        let relation = rules.relations().of(&rule.head);
        relation.used && !clauses::is_asked(relation)
    });
    let (facts, others): (Vec<_>, Vec<_>) = used.partition(|rule| rule.body.is_empty());
    facts
        .into_iter()
        .chain(others)
        .try_for_each(|rule| flattener.add(rule))?;
    let (mut clauses, inputs) = flattener.finish();
    clauses.retain(|clause| {
        ![keywords.holds, keywords.does].contains(&terms.functor_of(&clause.head))
    });
    Ok((clauses, inputs))
}

/// Puts facts in the place of rules for `init` that rely on more than static relations.
fn list_initial_state(
    rules: &Rules,
    keywords: &Keywords,
    clauses: &mut Vec<FlatClause>,
    terms: &mut Terms,
) {
    clauses.retain(|clause| terms.functor_of(&clause.head) != keywords.init);
    let init = Term::compound("init", [Term::variable("x")]);
    for fact in Interpreter::new(rules, Default::default()).query(&[], &init) {
        clauses.push(FlatClause {
            kind: ClauseKind::Plain,
            head: terms.pattern(&fact, &mut Vec::new()),
            positive: Vec::new(),
            negative: Vec::new(),
            comparisons: Vec::new(),
            var_count: 0,
        });
    }
}

/// The relations that need wires: the outputs, those that depend on the state or the moves,
/// those that only the ground rules stratify, those that only their callers give a range, and counts.
fn dynamic_relations(
    clauses: &[FlatClause],
    inputs: &ClauseInputs,
    keywords: &Keywords,
    terms: &Terms,
) -> Vec<bool> {
    let dependencies = Dependencies::new(clauses, terms);
    let strata = dependencies.strata();
    let mut roots = [&keywords.outputs()[..], &[keywords.holds, keywords.does]].concat();
    for clause in clauses {
        let head = terms.functor_of(&clause.head);
        if clause.kind == ClauseKind::Count
            || clause.kind == ClauseKind::Plain && inputs.contains_key(&head)
            || clause
                .negative
                .iter()
                .any(|atom| strata[terms.functor_of(atom) as usize] == strata[head as usize])
        {
            roots.push(head);
        }
    }
    dependencies.above(&roots)
}

fn find_atoms(
    clauses: &[FlatClause],
    keywords: &Keywords,
    demand: &Demand,
    horizon: Option<usize>,
    database: &mut Database,
    meter: &Meter,
) -> Compiling<()> {
    let shortcuts: Vec<Option<FlatClause>> = clauses
        .iter()
        .map(|clause| shortcut(clause, keywords, demand, &database.atoms.terms))
        .collect();
    let bridges = keywords.bridges();
    let relaxed = clauses
        .iter()
        .zip(&shortcuts)
        .map(|(clause, shortcut)| shortcut.as_ref().unwrap_or(clause));
    let relaxed: Vec<&FlatClause> = bridges.iter().chain(relaxed).collect();

    // Within the stratum that the bridges close, a round goes in the order of the sheet's own strata.
    let terms = &database.atoms.terms;
    let outer = Dependencies::new(relaxed.iter().copied(), terms).strata();
    let inner = Dependencies::new(clauses, terms).strata();
    let place = |clause: &FlatClause| terms.functor_of(&clause.head) as usize;
    let mut placed: Vec<(usize, &FlatClause)> = relaxed
        .into_iter()
        .map(|clause| (place(clause), clause))
        .collect();
    placed.sort_by_key(|&(relation, _)| (outer[relation], inner[relation]));
    for stratum in placed.chunk_by(|a, b| outer[a.0] == outer[b.0]) {
        let stratum: Vec<&FlatClause> = stratum.iter().map(|&(_, clause)| clause).collect();
        let step = stratum.iter().position(|&it| std::ptr::eq(it, &bridges[1]));
        reach::saturate(&stratum, step.zip(horizon), database, meter)?;
    }
    Ok(())
}

/// Picks out the atoms that have a meaning in GDL.
fn gather(
    rules: &Rules,
    keywords: &Keywords,
    demand: &Demand,
    atoms: Atoms,
    instances: Instances,
) -> Ground {
    let terms = &atoms.terms;
    let sorted = |relation| {
        let mut sorted = atoms.of(relation).to_vec();
        sorted.sort_unstable_by(|&a, &b| terms.compare(a, b));
        sorted
    };
    let with_relation = |relation, atom: TermId| {
        let args = terms
            .args(atom)
            .iter()
            .copied()
            .map(Pattern::Ground)
            .collect();
        terms
            .find(&Pattern::Compound(relation, args), &[])
            .filter(|&atom| atoms.is_possible(atom))
    };
    let by_role = |relation| {
        let mut lists = vec![Vec::new(); rules.roles().len()];
        for group in sorted(relation).chunk_by(|&a, &b| terms.args(a)[0] == terms.args(b)[0]) {
            let name = terms.to_term(terms.args(group[0])[0]);
            if let Some(role) = rules.roles().iter().position(|role| *role == name) {
                lists[role] = group
                    .iter()
                    .map(|&atom| (terms.args(atom)[1], atom))
                    .collect();
            }
        }
        lists
    };
    let fluent = |holds| GroundFluent {
        term: terms.args(holds)[0],
        initial: with_relation(keywords.init, holds).is_some(),
        holds,
        next: with_relation(keywords.next, holds),
    };
    let action = |(term, legal)| GroundMove {
        term,
        legal,
        does: with_relation(keywords.does, legal),
    };
    let is_named = |&relation: &Functor| {
        atoms.is_dynamic(relation)
            && !clauses::is_helper(terms.name(relation))
            && !keywords.contains(relation)
            && !demand.partial.contains(&relation)
    };
    Ground {
        fluents: sorted(keywords.holds).into_iter().map(fluent).collect(),
        moves: by_role(keywords.legal)
            .into_iter()
            .map(|moves| moves.into_iter().map(action).collect())
            .collect(),
        terminal: atoms.of(keywords.terminal).first().copied(),
        goals: by_role(keywords.goal),
        sees: by_role(keywords.sees),
        named: (0..terms.functor_count() as Functor)
            .filter(is_named)
            .flat_map(|relation| atoms.of(relation))
            .copied()
            .collect(),
        instances,
        terms: atoms.terms,
    }
}
