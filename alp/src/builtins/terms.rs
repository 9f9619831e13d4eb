//! Testing, comparing, sorting, building and taking apart terms.

use std::cmp::Ordering;

use super::{Success, Table, atom_arg, count_arg, integer_arg};
use crate::engine::{Fault, Machine};
use crate::store::{Atom, Cell, Functor, Number, View};

pub(super) const TABLE: Table = &[
    ("var", 1, |_, args| Ok(args[0].is_reference())),
    ("nonvar", 1, |_, args| Ok(!args[0].is_reference())),
    ("atom", 1, |_, args| Ok(args[0].as_atom().is_some())),
    ("number", 1, |machine, args| {
        Ok(number(machine, args[0]).is_some())
    }),
    ("integer", 1, |machine, args| {
        Ok(number(machine, args[0]).is_some_and(|number| !number.is_float()))
    }),
    ("float", 1, |machine, args| {
        Ok(number(machine, args[0]).is_some_and(|number| number.is_float()))
    }),
    ("string", 1, |machine, args| {
        Ok(matches!(machine.heap.view(args[0]), View::String(_)))
    }),
    ("atomic", 1, |machine, args| {
        Ok(!args[0].is_reference() && compound(machine, args[0]).is_none())
    }),
    ("compound", 1, |machine, args| {
        Ok(compound(machine, args[0]).is_some())
    }),
    ("callable", 1, |machine, args| {
        Ok(machine.heap.callable(args[0]).is_some())
    }),
    ("is_list", 1, |machine, args| {
        Ok(machine.heap.items(args[0]).1 == Cell::NIL)
    }),
    ("ground", 1, |machine, args| {
        Ok(machine.heap.is_ground(args[0]))
    }),
    ("acyclic_term", 1, |machine, args| {
        Ok(!machine.heap.is_cyclic(args[0]))
    }),
    ("==", 2, |machine, args| {
        Ok(machine.heap.compare(args[0], args[1]).is_eq())
    }),
    ("\\==", 2, |machine, args| {
        Ok(machine.heap.compare(args[0], args[1]).is_ne())
    }),
    ("@<", 2, |machine, args| {
        Ok(machine.heap.compare(args[0], args[1]).is_lt())
    }),
    ("@>", 2, |machine, args| {
        Ok(machine.heap.compare(args[0], args[1]).is_gt())
    }),
    ("@=<", 2, |machine, args| {
        Ok(machine.heap.compare(args[0], args[1]).is_le())
    }),
    ("@>=", 2, |machine, args| {
        Ok(machine.heap.compare(args[0], args[1]).is_ge())
    }),
    ("compare", 3, compare),
    ("functor", 3, functor),
    ("$arg", 3, argument),
    ("$setarg", 3, |machine, args| {
        let arity = compound(machine, args[1])
            .ok_or(Fault::expected("compound", args[1]))?
            .arity();
        let position = count_arg(args[0])?;
        let exists = (1..=arity).contains(&position);
        if exists {
            machine.heap.assign(args[1].address() + position, args[2]);
        }
        Ok(exists)
    }),
    ("=..", 2, univ),
    ("copy_term", 2, copy_term),
    ("term_variables", 2, term_variables),
    ("$skip_list", 3, skip_list),
    ("sort", 2, |machine, args| {
        sort(machine, 0, "@<", args[0], args[1])
    }),
    ("msort", 2, |machine, args| {
        sort(machine, 0, "@=<", args[0], args[1])
    }),
    ("sort", 4, sort_by_key),
    ("keysort", 2, keysort),
];

fn number(machine: &Machine, term: Cell) -> Option<Number> {
    match machine.heap.view(term) {
        View::Number(number) => Some(number),
        _ => None,
    }
}

fn compound(machine: &Machine, term: Cell) -> Option<Functor> {
    machine
        .heap
        .callable(term)
        .filter(|functor| functor.arity() > 0)
}

fn compare(machine: &mut Machine, args: &[Cell]) -> Success {
    if !args[0].is_reference()
        && !["<", "=", ">"].contains(&machine.heap.atoms.name(atom_arg(args[0])?))
    {
        return Err(Fault::Domain("order", args[0]));
    }
    let name = match machine.heap.compare(args[1], args[2]) {
        Ordering::Less => "<",
        Ordering::Equal => "=",
        Ordering::Greater => ">",
    };
    machine.give(args[0], |heap| heap.atom(name))
}

fn functor(machine: &mut Machine, args: &[Cell]) -> Success {
    if !args[0].is_reference() {
        let (name, arity) = compound(machine, args[0]).map_or((args[0], 0), |functor| {
            (Cell::atom(functor.name()), functor.arity())
        });
        return Ok(
            machine.heap.unify(args[1], name) && machine.heap.unify(args[2], Cell::index(arity))
        );
    }
    let arity = count_arg(args[2])?;
    if arity > Functor::MAX_ARITY {
        return Err(Fault::Representation("max_arity"));
    }
    machine.reserve(arity.saturating_mul(3 * size_of::<Cell>()))?;
    let variables: Vec<Cell> = (0..arity).map(|_| machine.heap.variable()).collect();
    construct(machine, args[0], args[1], &variables)
}

fn construct(machine: &mut Machine, term: Cell, name: Cell, args: &[Cell]) -> Success {
    if name.is_reference() || compound(machine, name).is_some() {
        return Err(Fault::expected("atomic", name));
    }
    if args.is_empty() {
        return Ok(machine.heap.unify(term, name));
    }
    let name = name.as_atom().ok_or(Fault::Type("atom", name))?;
    machine.give(term, |heap| heap.compound(name, args))
}

fn argument(machine: &mut Machine, args: &[Cell]) -> Success {
    compound(machine, args[1]).ok_or(Fault::expected("compound", args[1]))?;
    let position = usize::try_from(integer_arg(args[0])? - 1).ok();
    let found = position.and_then(|position| machine.heap.args(args[1]).get(position).copied());
    Ok(found.is_some_and(|found| machine.heap.unify(args[2], found)))
}

fn univ(machine: &mut Machine, args: &[Cell]) -> Success {
    if args[0].is_reference() {
        let items = machine.list_arg(args[1])?;
        let (&name, rest) = items
            .split_first()
            .ok_or(Fault::Domain("non_empty_list", args[1]))?;
        return construct(machine, args[0], name, rest);
    }
    let items = match compound(machine, args[0]) {
        Some(functor) => [&[Cell::atom(functor.name())], machine.heap.args(args[0])].concat(),
        None => vec![args[0]],
    };
    machine.give(args[1], |heap| heap.list(&items))
}

fn copy_term(machine: &mut Machine, args: &[Cell]) -> Success {
    let copy = machine.heap.store(args[0]);
    machine.reserve(copy.bytes())?;
    machine.give(args[1], |heap| heap.load(&copy))
}

fn term_variables(machine: &mut Machine, args: &[Cell]) -> Success {
    let variables = machine.heap.variables(args[0]);
    machine.give(args[1], |heap| heap.list(&variables))
}

/// `'$skip_list'(List, Length, Tail)`
fn skip_list(machine: &mut Machine, args: &[Cell]) -> Success {
    let (items, tail) = machine.heap.items(args[0]);
    Ok(machine.heap.unify(args[1], Cell::index(items.len())) && machine.heap.unify(args[2], tail))
}

fn sort_by_key(machine: &mut Machine, args: &[Cell]) -> Success {
    let order = machine.heap.atoms.name(atom_arg(args[1])?);
    let order = ["@<", "@=<", "@>", "@>="]
        .into_iter()
        .find(|&known| known == order)
        .ok_or(Fault::Domain("order", args[1]))?;
    sort(machine, count_arg(args[0])?, order, args[2], args[3])
}

fn keysort(machine: &mut Machine, args: &[Cell]) -> Success {
    match machine
        .list_arg(args[0])?
        .into_iter()
        .find(|&item| machine.heap.args_of::<2>(item, Atom::MINUS).is_none())
    {
        Some(item) => Err(Fault::expected("pair", item)),
        None => sort(machine, 1, "@=<", args[0], args[1]),
    }
}

/// Sorts stably by the argument `key`, or by the whole item if that is 0.
fn sort(machine: &mut Machine, key: usize, order: &str, list: Cell, sorted: Cell) -> Success {
    let keyed = |item: Cell| match (key, compound(machine, item)) {
        (0, _) => Ok((item, item)),
        (_, Some(functor)) if key <= functor.arity() => {
            Ok((machine.heap.args(item)[key - 1], item))
        }
        _ => Err(Fault::expected("compound", item)),
    };
    let mut pairs = machine
        .list_arg(list)?
        .into_iter()
        .map(keyed)
        .collect::<Result<Vec<_>, _>>()?;
    if pairs.iter().any(|&(key, _)| key.is_structure()) && machine.heap.is_cyclic(list) {
        return Err(Fault::Type("acyclic_term", list));
    }
    let (heap, descends) = (&machine.heap, order.contains('>'));
    pairs.sort_by(|left, right| {
        if descends {
            heap.compare(right.0, left.0)
        } else {
            heap.compare(left.0, right.0)
        }
    });
    if !order.contains('=') {
        pairs.dedup_by(|right, left| heap.compare(left.0, right.0).is_eq());
    }
    let items: Vec<Cell> = pairs.into_iter().map(|(_, item)| item).collect();
    machine.give(sorted, |heap| heap.list(&items))
}
