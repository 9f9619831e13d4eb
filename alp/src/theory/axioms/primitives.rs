//! The primitives through which `library/axioms.pl` changes the fluents and the simulated world.

use std::any::Any;

use super::cases::Case;
use super::{FluentBase, KnowledgeError, KnowledgeState, Literal, Proposition, Schema};
use crate::engine::Fault;
use crate::store::{Atom, Cell};
use crate::theory::calculus::{Answer, Inquiry, Primitives, atom_list, literal_list};

pub(in crate::theory) const PRIMITIVES: Primitives = &[
    ("$begin_axioms", 0, |inquiry, _| {
        let name = inquiry.machine.heap.atoms.intern("axioms");
        inquiry.calculus.present = Some((name, Box::new(FluentBase::default())));
        Ok(true)
    }),
    ("$news", 1, news),
    ("$drop_news", 0, |inquiry, _| {
        inquiry.ask(|state, _| fluents(state).map(|state| state.news.clear()))?;
        Ok(true)
    }),
    // Records an event for why/2. It fails if the news must be reported, and else drops them.
    ("$pass_quietly", 1, |inquiry, args| {
        inquiry.happen(args[0]);
        let is_quiet = !inquiry.machine.workspace.is_reporting;
        inquiry.ask(|state, _| fluents(state).map(|state| state.news.retain(|_| !is_quiet)))?;
        Ok(is_quiet)
    }),
    ("$true_facts", 2, true_facts),
    ("$tell_facts", 2, tell_facts),
    ("$tell_at_most_one", 1, tell_at_most_one),
    ("$update", 1, |inquiry, args| {
        let effects = effects(inquiry, args[0])?;
        change(inquiry, |state| {
            let lits = state.lits(&effects)?;
            lits.into_iter().for_each(|lit| state.assign(lit));
            Ok(())
        })
    }),
    ("$update_by_cases", 1, update_by_cases),
    ("$doubt", 2, |inquiry, args| {
        let effect = inquiry.literal(args[0])?;
        change(inquiry, |state| state.doubt(effect, args[1] == Cell::TRUE))
    }),
    ("$is_simulated", 0, |inquiry, _| {
        Ok(inquiry.calculus.world.is_some())
    }),
    ("$create_world", 0, |inquiry, _| {
        let known = inquiry.ask(|state, _| Ok(fluents(state)?.known[1].clone()))?;
        inquiry.calculus.world = Some(known);
        Ok(true)
    }),
    ("$change_world", 1, change_world),
    ("$in_world", 2, in_world),
];

fn fluents(state: &mut dyn KnowledgeState) -> Result<&mut FluentBase, KnowledgeError> {
    let state: &mut dyn Any = state;
    state
        .downcast_mut()
        .ok_or_else(|| "this needs a theory with initial_state/1 and action/3".into())
}

fn change(
    inquiry: &mut Inquiry,
    work: impl FnOnce(&mut FluentBase) -> Result<(), KnowledgeError>,
) -> Answer {
    inquiry.change(|state, _| work(fluents(state)?))
}

/// A fluent that is both removed and added ends up true, as in the Fluent Calculus.
fn effects(inquiry: &Inquiry, list: Cell) -> Result<Vec<Literal>, Fault> {
    let effects = inquiry.literals(list)?;
    let stands = |effect: &&Literal| {
        effect.value
            || !effects
                .iter()
                .any(|other| other.value && other.atom == effect.atom)
    };
    Ok(effects.iter().filter(stands).cloned().collect())
}

/// `'$news'(Literals)`: those that have become known since the last call.
fn news(inquiry: &mut Inquiry, args: &[Cell]) -> Answer {
    let news: Vec<Literal> = inquiry.ask(|state, _| {
        let state = fluents(state)?;
        let news = std::mem::take(&mut state.news).into_iter();
        Ok(news
            .filter(|&lit| state.base.holds(lit))
            .filter_map(|lit| state.literal(lit))
            .collect())
    })?;
    inquiry
        .machine
        .give(args[0], |heap| literal_list(heap, &news))
}

/// `'$tell_facts'(Parts, Rest)`: learns the ground literals with which a formula begins, up to one
/// that is contradicted. Large states are mostly those.
fn tell_facts(inquiry: &mut Inquiry, args: &[Cell]) -> Answer {
    let counts = ["at_most_one", "exactly_one"].map(|name| inquiry.machine.heap.atoms.intern(name));
    let mut rest = args[0];
    while let Some([part, tail]) = inquiry.machine.heap.args_of(rest, Atom::CONS)
        && !inquiry
            .machine
            .heap
            .callable(part)
            .is_some_and(|functor| counts.contains(&functor.name()))
        && let Ok(fact) = inquiry.literal(part)
        && fact.atom.is_ground()
        && change(inquiry, |state| {
            state.lit(&fact).and_then(|lit| Ok(state.adjoin(&[lit])?))
        })?
    {
        rest = tail;
    }
    Ok(inquiry.machine.heap.unify(args[1], rest))
}

fn tell_at_most_one(inquiry: &mut Inquiry, args: &[Cell]) -> Answer {
    let Literal {
        atom: pattern,
        value: true,
    } = inquiry.literal(args[0])?
    else {
        return Err(Fault::Type("fluent", args[0]));
    };
    change(inquiry, |state| {
        let rest = state.fresh(None);
        state.add_schema(Schema::AtMostOne { pattern, rest })
    })
}

/// `'$update_by_cases'(Cases)`, each `Clauses-Effects`.
fn update_by_cases(inquiry: &mut Inquiry, args: &[Cell]) -> Answer {
    let case = |case: Cell| {
        let pair = inquiry.machine.heap.args_of(case, Atom::MINUS);
        let [clauses, list] = pair.ok_or(Fault::Type("pair", case))?;
        Ok(Case {
            condition: inquiry.clauses(clauses)?,
            effects: effects(inquiry, list)?,
        })
    };
    let cases = inquiry.machine.list_arg(args[0])?.into_iter().map(case);
    let cases = cases.collect::<Result<Vec<_>, Fault>>()?;
    change(inquiry, |state| state.progress(&cases))
}

fn change_world(inquiry: &mut Inquiry, args: &[Cell]) -> Answer {
    let mut changes = inquiry.literals(args[0])?;
    changes.sort_by_key(|change| change.value);
    let world = inquiry.calculus.world.get_or_insert_default();
    for Literal { atom, value } in changes {
        if value {
            world.insert(atom)
        } else {
            world.remove(&atom)
        };
    }
    Ok(true)
}

/// `'$true_facts'(Parts, Rest)`: checks the plain ground parts with which a formula begins in the world.
fn true_facts(inquiry: &mut Inquiry, args: &[Cell]) -> Answer {
    let mut rest = args[0];
    while let Some([part, tail]) = inquiry.machine.heap.args_of(rest, Atom::CONS)
        && let Some(clause) = inquiry.plain_clause(part)
    {
        let world = inquiry.calculus.world.as_ref();
        if !clause.iter().any(|literal| {
            world.is_some_and(|world| world.contains(&literal.atom)) == literal.value
        }) {
            return Ok(false);
        }
        rest = tail;
    }
    Ok(inquiry.machine.heap.unify(args[1], rest))
}

/// `'$in_world'(Fluent, Instances)`
fn in_world(inquiry: &mut Inquiry, args: &[Cell]) -> Answer {
    let pattern = Proposition::of(&inquiry.machine.heap, args[0])?;
    let world = inquiry.calculus.world.iter();
    let found: Vec<_> = world
        .flat_map(|world| pattern.among(world.range(pattern.range())))
        .cloned()
        .collect();
    inquiry
        .machine
        .give(args[1], |heap| atom_list(heap, &found))
}
