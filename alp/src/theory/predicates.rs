//! The predicates through which `library/theory.pl` reaches the knowledge and the simulated world.

use super::Theory;
use super::cases::Case;
use super::fluent::{Fluent, Literal};
use super::quantified::Schema;
use super::state::{Refusal, State};
use crate::builtins::{Success, Table};
use crate::engine::{Fault, Global, Machine};
use crate::store::{Atom, Cell, Heap};

pub(crate) const TABLE: Table = &[
    ("$is_ready", 0, |machine, _| {
        Ok(!machine.workspace.theory.states.is_empty())
    }),
    ("$clear_theory", 0, clear),
    ("$declare", 2, declare),
    ("$kind", 2, kind),
    ("$entails", 1, entails),
    ("$known", 2, known),
    ("$unknown", 2, unknown),
    ("$clauses", 1, clauses),
    ("$clauses_within", 2, clauses_within),
    ("$news", 1, news),
    ("$drop_news", 0, drop_news),
    ("$tell", 1, tell),
    ("$tell_facts", 2, tell_facts),
    ("$tell_at_most_one", 1, tell_at_most_one),
    ("$update", 1, update),
    ("$update_by_cases", 1, update_by_cases),
    ("$doubt", 1, doubt),
    ("$supposition", 1, |machine, args| {
        Ok(machine
            .heap
            .unify(args[0], Cell::index(supposition(machine).0)))
    }),
    ("$suppose", 1, suppose),
    ("$is_simulated", 0, |machine, _| {
        Ok(machine.workspace.theory.world.is_some())
    }),
    ("$create_world", 0, create_world),
    ("$change_world", 1, change_world),
    ("$in_world", 2, in_world),
];

/// The number of the current state, and of the newest that this branch of the proof has made.
fn supposition(machine: &Machine) -> (usize, usize) {
    let pair = machine
        .heap
        .args_of(machine.global(Global::Supposition), Atom::MINUS);
    pair.map_or((0, 0), |[current, newest]| {
        (current.address(), newest.address())
    })
}

fn state(machine: &mut Machine) -> &mut State {
    let current = supposition(machine).0;
    let states = &mut machine.workspace.theory.states;
    states.resize_with(states.len().max(current + 1), State::default);
    &mut states[current]
}

/// `'$suppose'(Number)`: goes on with a copy of that state, until backtracking.
fn suppose(machine: &mut Machine, args: &[Cell]) -> Success {
    let newest = supposition(machine).1;
    let theory = &mut machine.workspace.theory;
    theory.states.truncate(newest + 1);
    let Some(copy) = theory.states.get(args[0].address()).cloned() else {
        return Ok(false);
    };
    theory.supposed_bytes = copy.bytes() * theory.states.len();
    theory.states.push(copy);
    let pair = machine
        .heap
        .compound(Atom::MINUS, &[Cell::index(newest + 1); 2]);
    machine.set_global(Global::Supposition, pair);
    machine.reserve(0).map(|()| true)
}

/// Changes what is known, or a copy of what is supposed. It fails on a contradiction.
fn change(machine: &mut Machine, work: impl FnOnce(&mut State) -> Result<(), Refusal>) -> Success {
    match supposition(machine).0 {
        0 => machine.workspace.theory.supposed_bytes = 0,
        current => drop(suppose(machine, &[Cell::index(current)])?),
    }
    let outcome = work(state(machine)).map(|()| true);
    machine.reserve(0)?;
    settle(outcome)
}

fn settle(outcome: Result<bool, Refusal>) -> Success {
    match outcome {
        Ok(holds) => Ok(holds),
        Err(Refusal::Contradiction) => Ok(false),
        Err(Refusal::Fault(fault)) => Err(fault),
    }
}

fn literal(heap: &Heap, term: Cell) -> Result<Literal, Fault> {
    const MAX_NEGATIONS: usize = 1000;
    let (mut term, mut value) = (heap.resolve(term), true);
    for _ in 0..MAX_NEGATIONS {
        let Some([inner]) = heap.args_of(term, Atom::NEG) else {
            break;
        };
        (term, value) = (inner, !value);
    }
    let is_fluent = heap
        .callable(term)
        .is_some_and(|functor| !matches!(functor.name(), Atom::NIL | Atom::CONS));
    if !is_fluent && !term.is_reference() {
        return Err(Fault::Type("fluent", term));
    }
    Ok(Literal {
        fluent: Fluent::of(heap, term)?,
        value,
    })
}

fn literals(machine: &Machine, list: Cell) -> Result<Vec<Literal>, Fault> {
    machine
        .list_arg(list)?
        .into_iter()
        .map(|term| literal(&machine.heap, term))
        .collect()
}

fn effects(machine: &Machine, list: Cell) -> Result<Vec<Literal>, Fault> {
    let effects = literals(machine, list)?;
    let is_contradicted = |effect: &Literal| {
        effects
            .iter()
            .any(|other| other.value && other.fluent == effect.fluent)
    };
    // A fluent that is both removed and added ends up true, as in the Fluent Calculus.
    Ok(effects
        .iter()
        .filter(|effect| effect.value || !is_contradicted(effect))
        .cloned()
        .collect())
}

fn build(heap: &mut Heap, literal: &Literal) -> Cell {
    let fluent = literal.fluent.to_heap(heap);
    if literal.value {
        fluent
    } else {
        heap.compound(Atom::NEG, &[fluent])
    }
}

/// A list in the standard order of terms.
fn sorted(heap: &mut Heap, mut terms: Vec<Cell>) -> Cell {
    terms.sort_by(|&left, &right| heap.compare(left, right));
    terms.dedup_by(|left, right| heap.compare(*left, *right).is_eq());
    heap.list(&terms)
}

fn literal_list(heap: &mut Heap, literals: &[Literal]) -> Cell {
    let terms = literals
        .iter()
        .map(|literal| build(heap, literal))
        .collect();
    sorted(heap, terms)
}

fn give_fluents(machine: &mut Machine, result: Cell, fluents: Vec<Fluent>, value: bool) -> Success {
    let literals: Vec<Literal> = fluents
        .into_iter()
        .map(|fluent| Literal { fluent, value })
        .collect();
    machine.give(result, |heap| literal_list(heap, &literals))
}

fn give_clauses(machine: &mut Machine, result: Cell, clauses: &[Vec<Literal>]) -> Success {
    let terms = clauses
        .iter()
        .map(|clause| literal_list(&mut machine.heap, clause))
        .collect();
    machine.give(result, |heap| sorted(heap, terms))
}

fn clear(machine: &mut Machine, _: &[Cell]) -> Success {
    machine.workspace.theory = Theory::default();
    Ok(true)
}

/// `'$declare'(Kind, Name)`
fn declare(machine: &mut Machine, args: &[Cell]) -> Success {
    let name = args[1].as_atom().ok_or(Fault::expected("atom", args[1]))?;
    machine
        .workspace
        .theory
        .kinds
        .extend(args[0].as_atom().map(|kind| (name, kind)));
    Ok(true)
}

/// `'$kind'(Part, Kind)`: a part of a formula is a `clause`, a `literal`, or what was declared.
fn kind(machine: &mut Machine, args: &[Cell]) -> Success {
    let heap = &machine.heap;
    let atom = heap
        .args_of(args[0], Atom::NEG)
        .map_or(args[0], |[inner]| inner);
    let kind = match heap.callable(atom).map(|functor| functor.name()) {
        Some(Atom::NIL | Atom::CONS) if atom == args[0] => Atom::CLAUSE,
        name => name
            .and_then(|name| machine.workspace.theory.kinds.get(&name).copied())
            .unwrap_or(Atom::LITERAL),
    };
    Ok(machine.heap.unify(args[1], Cell::atom(kind)))
}

/// `'$entails'(Clause)`, for a ground clause.
fn entails(machine: &mut Machine, args: &[Cell]) -> Success {
    let clause = literals(machine, args[0])?;
    let state = state(machine);
    settle(if let [unit] = &clause[..] {
        state.holds(unit)
    } else {
        state.entails(&clause)
    })
}

/// `'$known'(Literal, Instances)`, for a literal with variables.
fn known(machine: &mut Machine, args: &[Cell]) -> Success {
    let pattern = literal(&machine.heap, args[0])?;
    let state = state(machine);
    let found = state
        .known_instances(&pattern)
        .chain(state.general_instances(&pattern))
        .cloned()
        .collect();
    give_fluents(machine, args[1], found, pattern.value)
}

/// `'$unknown'(Literal, Fluents)`: the mentioned instances that are known neither true nor false.
fn unknown(machine: &mut Machine, args: &[Cell]) -> Success {
    let pattern = literal(&machine.heap, args[0])?.fluent;
    let state = state(machine);
    let found = state
        .mentioned_instances(&pattern)
        .filter(|fluent| state.base.value(state.variables[*fluent]).is_none())
        .cloned()
        .collect();
    give_fluents(machine, args[1], found, true)
}

fn clauses(machine: &mut Machine, args: &[Cell]) -> Success {
    let clauses: Vec<_> = state(machine).clauses().collect();
    give_clauses(machine, args[0], &clauses)
}

/// `'$clauses_within'(Patterns, Clauses)`: the stored clauses that may be subsets of an instance.
fn clauses_within(machine: &mut Machine, args: &[Cell]) -> Success {
    let patterns = literals(machine, args[0])?;
    let fits = |literal: &Literal| {
        patterns.iter().any(|pattern| {
            pattern.value == literal.value && pattern.fluent.matches(&literal.fluent)
        })
    };
    let clauses: Vec<_> = state(machine)
        .clauses()
        .filter(|clause| clause.len() <= patterns.len() && clause.iter().all(fits))
        .collect();
    give_clauses(machine, args[1], &clauses)
}

/// `'$news'(Literals)`: those that have become known since the last call.
fn news(machine: &mut Machine, args: &[Cell]) -> Success {
    let state = state(machine);
    let news = std::mem::take(&mut state.news);
    let news: Vec<Literal> = news
        .into_iter()
        .filter(|&lit| state.base.holds(lit))
        .filter_map(|lit| state.literal(lit))
        .collect();
    machine.give(args[0], |heap| literal_list(heap, &news))
}

fn drop_news(machine: &mut Machine, _: &[Cell]) -> Success {
    state(machine).news.clear();
    Ok(true)
}

/// `'$tell'(Clause)`
fn tell(machine: &mut Machine, args: &[Cell]) -> Success {
    let clause = literals(machine, args[0])?;
    let variables = machine.heap.variables(args[0]);
    let has_all = |literal: &Literal| {
        variables
            .iter()
            .all(|&variable| literal.fluent.variables().any(|own| own == variable))
    };
    if !clause
        .iter()
        .all(|literal| literal.fluent.is_ground() || has_all(literal))
    {
        return Err(Fault::Domain(
            "clause_whose_open_literals_share_all_variables",
            args[0],
        ));
    }
    change(machine, |state| state.tell(&clause))
}

/// `'$tell_facts'(Parts, Rest)`: learns the ground literals with which a formula begins, up to one
/// that is contradicted. Large states are mostly those.
fn tell_facts(machine: &mut Machine, args: &[Cell]) -> Success {
    let counts = ["at_most_one", "exactly_one"].map(|name| machine.heap.atoms.intern(name));
    let mut rest = args[0];
    while let Some([part, tail]) = machine.heap.args_of(rest, Atom::CONS)
        && !machine
            .heap
            .callable(part)
            .is_some_and(|functor| counts.contains(&functor.name()))
        && let Ok(fact) = literal(&machine.heap, part)
        && fact.fluent.is_ground()
        && change(machine, |state| {
            state.lit(&fact).and_then(|lit| Ok(state.adjoin(&[lit])?))
        })?
    {
        rest = tail;
    }
    Ok(machine.heap.unify(args[1], rest))
}

fn tell_at_most_one(machine: &mut Machine, args: &[Cell]) -> Success {
    let Literal {
        fluent: pattern,
        value: true,
    } = literal(&machine.heap, args[0])?
    else {
        return Err(Fault::Type("fluent", args[0]));
    };
    change(machine, |state| {
        let rest = state.fresh(None);
        state.add_schema(Schema::AtMostOne { pattern, rest })
    })
}

/// `'$update'(Effects)`
fn update(machine: &mut Machine, args: &[Cell]) -> Success {
    let effects = effects(machine, args[0])?;
    change(machine, |state| {
        state
            .lits(&effects)
            .map(|lits| lits.into_iter().for_each(|lit| state.assign(lit)))
    })
}

/// `'$update_by_cases'(Cases)`, each `Clauses-Effects`.
fn update_by_cases(machine: &mut Machine, args: &[Cell]) -> Success {
    let case = |case: Cell| {
        let [clauses, list] = machine
            .heap
            .args_of(case, Atom::MINUS)
            .ok_or(Fault::Type("pair", case))?;
        let condition = machine
            .list_arg(clauses)?
            .into_iter()
            .map(|clause| literals(machine, clause))
            .collect::<Result<_, _>>()?;
        Ok(Case {
            condition,
            effects: effects(machine, list)?,
        })
    };
    let cases = machine
        .list_arg(args[0])?
        .into_iter()
        .map(case)
        .collect::<Result<Vec<_>, Fault>>()?;
    change(machine, |state| state.progress(&cases))
}

/// `'$doubt'(Effect)`: any instance of it may have come about.
fn doubt(machine: &mut Machine, args: &[Cell]) -> Success {
    let effect = literal(&machine.heap, args[0])?;
    change(machine, |state| state.doubt(effect))
}

/// The world starts with the fluents that are known to be true.
fn create_world(machine: &mut Machine, _: &[Cell]) -> Success {
    machine.workspace.theory.world = Some(state(machine).known[1].clone());
    Ok(true)
}

fn change_world(machine: &mut Machine, args: &[Cell]) -> Success {
    let changes = literals(machine, args[0])?;
    let world = machine.workspace.theory.world.get_or_insert_default();
    for removed in changes.iter().filter(|change| !change.value) {
        world.remove(&removed.fluent);
    }
    world.extend(
        changes
            .into_iter()
            .filter(|change| change.value)
            .map(|added| added.fluent),
    );
    Ok(true)
}

/// `'$in_world'(Fluent, Instances)`
fn in_world(machine: &mut Machine, args: &[Cell]) -> Success {
    let pattern = Fluent::of(&machine.heap, args[0])?;
    let world = machine.workspace.theory.world.iter();
    let found = world
        .flat_map(|world| pattern.among(world.range(pattern.range())))
        .cloned()
        .collect();
    give_fluents(machine, args[1], found, true)
}
