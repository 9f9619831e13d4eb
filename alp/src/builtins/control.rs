//! Exceptions, cuts, collected answers, the database and global variables.

use rand::SeedableRng;

use super::{Success, Table, atom_arg, count_arg, integer_arg};
use crate::engine::{Fault, Global, Machine};
use crate::store::{Atom, Cell, Functor, Stored};
use crate::syntax::Quotes;

pub(super) const TABLE: Table = &[
    ("throw", 1, |_, args| {
        Err(if args[0].is_reference() {
            Fault::Instantiation
        } else {
            Fault::Ball(args[0])
        })
    }),
    ("halt", 1, |_, args| {
        Err(Fault::Halt(integer_arg(args[0])? as i32))
    }),
    ("$enter_catch", 2, enter_catch),
    ("$leave_catch", 0, leave_catch),
    ("$level", 1, |machine, args| {
        Ok(machine
            .heap
            .unify(args[0], Cell::index(machine.choice_count())))
    }),
    ("$soft_cut", 1, soft_cut),
    ("$seal", 2, seal),
    ("$open_bag", 0, open_bag),
    ("$add_to_bag", 1, add_to_bag),
    ("$close_bag", 2, close_bag),
    ("assert", 1, assertz),
    ("assertz", 1, assertz),
    ("asserta", 1, |machine, args| {
        machine.assert(args[0], true).map(|()| true)
    }),
    ("$dynamic", 3, make_dynamic),
    ("$defined", 1, is_defined),
    ("$predicates", 1, predicates),
    ("$status", 2, |machine, args| {
        let status = machine
            .heap
            .callable(args[0])
            .and_then(|functor| machine.status(functor));
        status.map_or(Ok(false), |status| {
            machine.give(args[1], |heap| heap.atom(status))
        })
    }),
    ("$undefine", 1, |machine, args| {
        let functor = machine
            .heap
            .callable(args[0])
            .ok_or(Fault::expected("callable", args[0]))?;
        machine.undefine(functor).map(|()| true)
    }),
    ("$has_variable_goal", 1, |machine, args| {
        machine.check_body(args[0])
    }),
    ("$warn", 1, |machine, args| {
        machine.warn(&machine.text(args[0])?);
        Ok(true)
    }),
    ("nb_setval", 2, set_value),
    ("$stored_value", 2, stored_value),
    ("$variables", 2, exchange_variables),
    ("$seed", 1, seed),
    ("$double_quotes", 1, set_double_quotes),
    ("$op", 3, define_operator),
    ("$operators", 1, operators),
];

fn enter_catch(machine: &mut Machine, args: &[Cell]) -> Success {
    machine.enter_catch(args[0], args[1]);
    Ok(true)
}

fn leave_catch(machine: &mut Machine, _: &[Cell]) -> Success {
    machine.leave_catch();
    Ok(true)
}

fn soft_cut(machine: &mut Machine, args: &[Cell]) -> Success {
    machine.soft_cut(count_arg(args[0])?);
    Ok(true)
}

/// `'$seal'(Kind, Event)`: failing back to before this point is an error that names the event.
fn seal(machine: &mut Machine, args: &[Cell]) -> Success {
    let kind = machine.heap.atoms.name(atom_arg(args[0])?);
    machine.seal(
        if kind == "action" {
            "action"
        } else {
            "sensor_reading"
        },
        args[1],
    );
    Ok(true)
}

fn open_bag(machine: &mut Machine, _: &[Cell]) -> Success {
    machine.workspace.bags.push(Vec::new());
    Ok(true)
}

fn add_to_bag(machine: &mut Machine, args: &[Cell]) -> Success {
    let answer = machine.heap.store(args[0]);
    // The answers will be on the heap too before the bag is freed.
    machine.reserve(answer.bytes() + machine.stored_bytes)?;
    if let Some(bag) = machine.workspace.bags.last_mut() {
        machine.stored_bytes += answer.bytes();
        bag.push(answer);
    }
    Ok(true)
}

/// `'$close_bag'(Answers, Tail)`
fn close_bag(machine: &mut Machine, args: &[Cell]) -> Success {
    let bag = machine.workspace.bags.pop().unwrap_or_default();
    machine.stored_bytes -= bag.iter().map(Stored::bytes).sum::<usize>();
    let answers: Vec<Cell> = bag.iter().map(|answer| machine.heap.load(answer)).collect();
    machine.give(args[0], |heap| heap.list_onto(&answers, args[1]))
}

fn assertz(machine: &mut Machine, args: &[Cell]) -> Success {
    machine.assert(args[0], false).map(|()| true)
}

/// `'$dynamic'(Name, Arity, IsDeclaration)`
fn make_dynamic(machine: &mut Machine, args: &[Cell]) -> Success {
    let functor = Functor::new(
        atom_arg(args[0])?,
        count_arg(args[1])?.min(Functor::MAX_ARITY),
    );
    machine
        .make_dynamic(functor, args[2] == Cell::TRUE)
        .map(|_| true)
}

fn is_defined(machine: &mut Machine, args: &[Cell]) -> Success {
    Ok(machine
        .heap
        .callable(args[0])
        .is_some_and(|functor| machine.is_defined_by_program(functor)))
}

fn predicates(machine: &mut Machine, args: &[Cell]) -> Success {
    let functors: Vec<Functor> = machine.program_predicates().collect();
    let indicators: Vec<Cell> = functors
        .into_iter()
        .map(|functor| machine.heap.indicator(functor))
        .collect();
    machine.give(args[0], |heap| heap.list(&indicators))
}

fn set_value(machine: &mut Machine, args: &[Cell]) -> Success {
    let (name, value) = (atom_arg(args[0])?, machine.heap.store(args[1]));
    machine.reserve(value.bytes())?;
    machine.stored_bytes += value.bytes();
    machine.stored_bytes -= machine
        .workspace
        .variables
        .insert(name, value)
        .map_or(0, |old| old.bytes());
    Ok(true)
}

fn stored_value(machine: &mut Machine, args: &[Cell]) -> Success {
    let Some(value) = machine.workspace.variables.get(&atom_arg(args[0])?) else {
        return Ok(false);
    };
    let value = machine.heap.load(value);
    Ok(machine.heap.unify(args[1], value))
}

/// `'$variables'(Old, New)`: replaces the pairs of `b_setval/2` until backtracking.
fn exchange_variables(machine: &mut Machine, args: &[Cell]) -> Success {
    let unified = machine
        .heap
        .unify(args[0], machine.global(Global::Variables));
    machine.set_global(Global::Variables, args[1]);
    Ok(unified)
}

fn seed(machine: &mut Machine, args: &[Cell]) -> Success {
    machine.workspace.random = SeedableRng::seed_from_u64(integer_arg(args[0])? as u64);
    Ok(true)
}

fn set_double_quotes(machine: &mut Machine, args: &[Cell]) -> Success {
    machine.operators.double_quotes = match machine.heap.atoms.name(atom_arg(args[0])?) {
        "string" => Quotes::String,
        "atom" => Quotes::Atom,
        "codes" => Quotes::Codes,
        "chars" => Quotes::Chars,
        _ => return Err(Fault::Domain("flag_value", args[0])),
    };
    Ok(true)
}

fn define_operator(machine: &mut Machine, args: &[Cell]) -> Success {
    let (priority, kind, name) = (
        integer_arg(args[0])?,
        atom_arg(args[1])?,
        atom_arg(args[2])?,
    );
    if !(0..=1200).contains(&priority) {
        return Err(Fault::Domain("operator_priority", args[0]));
    }
    if matches!(name, Atom::COMMA | Atom::BAR | Atom::NIL | Atom::CURLY) {
        return Err(Fault::Permission("modify", "operator", args[2]));
    }
    let is_known = machine
        .operators
        .define(priority as u16, machine.heap.atoms.name(kind), name);
    if is_known {
        Ok(true)
    } else {
        Err(Fault::Domain("operator_specifier", args[1]))
    }
}

fn operators(machine: &mut Machine, args: &[Cell]) -> Success {
    let heap = &mut machine.heap;
    let describe = |(priority, kind, name): (u16, String, Atom)| {
        let parts = [
            Cell::index(priority.into()),
            heap.atom(&kind),
            Cell::atom(name),
        ];
        heap.named("op", &parts)
    };
    let all: Vec<Cell> = machine.operators.all().map(describe).collect();
    machine.give(args[0], |heap| heap.list(&all))
}
