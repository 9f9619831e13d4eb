//! Tabling by delimited continuations (Desouter, van Dooren and Schrijvers, 2015).
//!
//! `library/tabling.pl` runs a new goal's clauses to fill its table. A call of a table that is
//! still open becomes a consumer: its frames, up to the clause that fills the caller's table, are
//! copied, and are run once for each answer. Invariant: the open tables form a stack, and a table
//! is complete when no consumer has answers left and none above it waits for one below it.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::code::{Builtin, Code, Instruction};
use super::machine::{PARENT, RETURN, SLOTS};
use super::{Fault, Machine};
use crate::store::{Atom, Cell, Heap, Stored};

/// The most symbols in a tabled goal or answer.
const MAX_SYMBOLS: usize = 1 << 22;

/// A term's symbols with its variables numbered, which is the same for variants.
type Variant = Box<[Cell]>;

#[derive(Default)]
struct AnswerTable {
    /// An answer that a better one has replaced leaves a gap.
    answers: Vec<Option<Stored>>,
    index: FxHashMap<Variant, usize>,
    /// Each with the number of answers that it has had.
    consumers: Vec<(Stored, usize)>,
    /// Its place in the stack, while it is open.
    position: Option<usize>,
    /// What [`Tables::oldest`] was when it was opened.
    outer: usize,
    is_started: bool,
}

#[derive(Default)]
pub(super) struct Tables {
    all: Vec<AnswerTable>,
    numbers: FxHashMap<Variant, usize>,
    open: Vec<usize>,
    /// The lowest position that has been waited for since the innermost running table was opened.
    oldest: usize,
    /// The consumers that may have answers left, by their table's position.
    work: BTreeSet<(usize, usize)>,
    pub(super) bytes: usize,
}

impl Tables {
    /// Forgets the open tables from a position on.
    pub(super) fn abandon(&mut self, position: usize) {
        for number in self.open.drain(position.min(self.open.len())..) {
            self.all[number] = AnswerTable::default();
        }
        self.work.split_off(&(position, 0));
    }
}

pub(crate) const TABLING: &[(&str, usize, Builtin)] = &[
    ("$table", 3, open),
    ("$table_answer", 3, add_answer),
    ("$table_lookup", 3, |machine, args| {
        let key = variant(&machine.heap, args[1])?;
        let table = table(&mut machine.workspace.tables, args[0])?;
        let Some(Some(old)) = table.index.get(&key).map(|&at| &table.answers[at]) else {
            return Ok(false);
        };
        let old = machine.heap.load(old);
        Ok(machine.heap.unify(args[2], old))
    }),
    ("$table_answers", 2, |machine, args| {
        let table = table(&mut machine.workspace.tables, args[0])?;
        if table.position.is_some() {
            return Ok(false);
        }
        let answers: Vec<Cell> = table
            .answers
            .iter()
            .flatten()
            .map(|answer| machine.heap.load(answer))
            .collect();
        let answers = machine.heap.list(&answers);
        Ok(machine.heap.unify(args[1], answers))
    }),
    ("$delimit", 0, |_, _| Ok(true)),
    ("$suspend", 2, suspend),
    ("$table_settled", 1, settle),
    ("$resume", 0, resume),
    ("$table_abandon", 1, |machine, args| {
        let tables = &mut machine.workspace.tables;
        let &mut AnswerTable {
            position, outer, ..
        } = table(tables, args[0])?;
        if let Some(position) = position {
            tables.abandon(position);
            tables.oldest = outer;
        }
        Ok(true)
    }),
    ("$abolish_tables", 0, |machine, _| {
        let is_idle = machine.workspace.tables.open.is_empty();
        if is_idle {
            machine.workspace.tables = Tables::default();
        }
        Ok(is_idle)
    }),
];

fn table(tables: &mut Tables, number: Cell) -> Result<&mut AnswerTable, Fault> {
    tables
        .all
        .get_mut(number.address())
        .ok_or(Fault::Domain("table", number))
}

fn variant(heap: &Heap, term: Cell) -> Result<Variant, Fault> {
    let mut numbers = FxHashMap::default();
    let numbered = |symbol: Cell| match numbers.len() {
        next if symbol.is_reference() => *numbers.entry(symbol).or_insert(Cell::reference(next)),
        _ => symbol,
    };
    let symbols: Variant = heap.symbols(term).take(MAX_SYMBOLS).map(numbered).collect();
    if symbols.len() == MAX_SYMBOLS {
        Err(Fault::Resource("term_size"))
    } else {
        Ok(symbols)
    }
}

/// `'$table'(Goal, Number, IsNew)`
fn open(machine: &mut Machine, args: &[Cell]) -> Result<bool, Fault> {
    let (key, tables) = (
        variant(&machine.heap, args[0])?,
        &mut machine.workspace.tables,
    );
    let number = match tables.numbers.entry(key) {
        Entry::Occupied(entry) => *entry.get(),
        Entry::Vacant(entry) => {
            tables.bytes += size_of_val(&**entry.key()) + 2 * size_of::<AnswerTable>();
            tables.all.push(AnswerTable::default());
            *entry.insert(tables.all.len() - 1)
        }
    };
    let table = &mut tables.all[number];
    let is_new = !std::mem::replace(&mut table.is_started, true);
    if is_new {
        table.position = Some(tables.open.len());
        table.outer = std::mem::replace(&mut tables.oldest, tables.open.len());
        tables.open.push(number);
    }
    machine.reserve(0)?;
    let is_new = if is_new {
        Cell::TRUE
    } else {
        Cell::atom(Atom::FAIL)
    };
    Ok(machine.heap.unify(args[1], Cell::index(number)) && machine.heap.unify(args[2], is_new))
}

/// `'$table_answer'(Number, Key, Answer)`: adds an answer, in place of another with that key.
fn add_answer(machine: &mut Machine, args: &[Cell]) -> Result<bool, Fault> {
    let key = variant(&machine.heap, args[1])?;
    let tables = &mut machine.workspace.tables;
    let table = table(tables, args[0])?;
    let (Some(position), false) = (
        table.position,
        args[1] == args[2] && table.index.contains_key(&key),
    ) else {
        return Ok(true);
    };
    let answer = machine.heap.store(args[2]);
    let (bytes, consumers) = (
        answer.bytes() + size_of_val(&*key) + 32,
        table.consumers.len(),
    );
    if let Some(old) = table.index.insert(key, table.answers.len()) {
        table.answers[old] = None;
    }
    table.answers.push(Some(answer));
    tables
        .work
        .extend((0..consumers).map(|consumer| (position, consumer)));
    tables.bytes += bytes;
    machine.reserve(0).map(|()| true)
}

/// Whether the rest of a clause ends a continuation. It must not cut, since its choices are gone.
fn is_delimiter(machine: &Machine, address: usize, goal: Cell) -> Result<bool, Fault> {
    let refusal = Fault::Permission("cut_or_negate", "unfinished_tabled_goal", goal);
    for instruction in &machine.code.instructions[address..] {
        match instruction {
            Instruction::Builtin(_, functor, _) => match machine.heap.atoms.name(functor.name()) {
                "$delimit" => return Ok(true),
                "$add_to_bag" | "$soft_cut" => return Err(refusal),
                _ => {}
            },
            Instruction::Cut(_) | Instruction::Succeed => return Err(refusal),
            Instruction::Proceed | Instruction::Execute(_) | Instruction::Restore => break,
            _ => {}
        }
    }
    Ok(false)
}

/// `call('$suspend'(Number, Goal))`: makes what follows a consumer of the table, and fails.
fn suspend(machine: &mut Machine, args: &[Cell]) -> Result<bool, Fault> {
    let (mut address, mut frame, mut parts) = (machine.continuation, machine.frame, vec![args[1]]);
    loop {
        let mut copy = vec![Cell::index(address)];
        copy.extend_from_slice(&machine.heap.args(Cell::structure(frame))[SLOTS - 1..]);
        parts.push(machine.heap.compound(Atom::CALL, &copy));
        if is_delimiter(machine, address, args[1])? {
            break;
        }
        (address, frame) = (
            machine.heap.cells[frame + RETURN].address(),
            machine.heap.cells[frame + PARENT].address(),
        );
    }
    let continuation = machine.heap.compound(Atom::CALL, &parts);
    let continuation = machine.heap.store(continuation);
    let tables = &mut machine.workspace.tables;
    tables.bytes += continuation.bytes();
    let table = table(tables, args[0])?;
    let (position, consumer) = (table.position.unwrap_or_default(), table.consumers.len());
    table.consumers.push((continuation, 0));
    tables.work.insert((position, consumer));
    tables.oldest = tables.oldest.min(position);
    machine.reserve(0).map(|()| false)
}

/// `'$table_settled'(Number)`: fails while consumers from this table on have answers left. Then it
/// completes those tables, unless they wait for an older one.
fn settle(machine: &mut Machine, args: &[Cell]) -> Result<bool, Fault> {
    let tables = &mut machine.workspace.tables;
    let &mut AnswerTable {
        position: Some(own),
        outer,
        ..
    } = table(tables, args[0])?
    else {
        return Ok(true);
    };
    while let Some(&(position, consumer)) = tables.work.last().filter(|work| work.0 >= own) {
        let table = &tables.all[tables.open[position]];
        if table.consumers[consumer].1 < table.answers.len() {
            return Ok(false);
        }
        tables.work.pop_last();
    }
    if tables.oldest >= own {
        for number in tables.open.drain(own..) {
            let table = &mut tables.all[number];
            debug_assert!(
                table
                    .consumers
                    .iter()
                    .all(|consumer| consumer.1 == table.answers.len())
            );
            tables.bytes -= table
                .consumers
                .drain(..)
                .map(|consumer| consumer.0.bytes())
                .sum::<usize>();
            table.position = None;
        }
    }
    tables.oldest = tables.oldest.min(outer);
    Ok(true)
}

/// `call('$resume')`: goes on in the newest consumer, with its next answer.
fn resume(machine: &mut Machine, _: &[Cell]) -> Result<bool, Fault> {
    let (tables, heap) = (&mut machine.workspace.tables, &mut machine.heap);
    let Some(&(position, consumer)) = tables.work.last() else {
        return Ok(false);
    };
    let table = &mut tables.all[tables.open[position]];
    let (continuation, seen) = &mut table.consumers[consumer];
    let Some(answer) = table.answers.get(*seen) else {
        return Ok(false);
    };
    *seen += 1;
    let Some(answer) = answer else {
        return Ok(false);
    };
    let (answer, continuation) = (heap.load(answer), heap.load(continuation));
    let parts = heap.args(continuation).to_vec();
    let mut returns_to = Code::FAIL;
    for &copy in parts[1..].iter().rev() {
        let mut frame = vec![Cell::structure(machine.frame), Cell::index(returns_to)];
        frame.extend_from_slice(&heap.args(copy)[1..]);
        returns_to = heap.args(copy)[0].address();
        machine.frame = heap.compound(Atom::FRAME, &frame).address();
    }
    machine.continuation = returns_to;
    Ok(heap.unify(parts[0], answer))
}
