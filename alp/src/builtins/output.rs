//! Output, which goes to the embedding program's sink. There are no other streams.

use super::text::give_text;
use super::{Success, Table, format};
use crate::engine::{Fault, Machine};
use crate::store::Cell;
use crate::syntax::Style;

pub(super) const TABLE: Table = &[
    ("write", 1, |machine, args| {
        machine.print(&machine.show(args[0], Style::Plain))
    }),
    ("writeq", 1, |machine, args| {
        machine.print(&machine.show(args[0], Style::Quoted))
    }),
    ("write_canonical", 1, |machine, args| {
        machine.print(&machine.show(args[0], Style::Canonical))
    }),
    ("nl", 0, |machine, _| machine.print("\n")),
    ("format", 2, print_formatted),
    ("flush_output", 0, |machine, _| {
        machine
            .workspace
            .output
            .flush()
            .map(|()| true)
            .map_err(|_| Fault::Resource("output"))
    }),
    ("$open_capture", 0, open_capture),
    ("$close_capture", 2, close_capture),
];

impl Machine {
    fn print(&mut self, text: &str) -> Success {
        self.reserve(text.len())?;
        let workspace = &mut self.workspace;
        if let Some(capture) = workspace.captures.last_mut() {
            capture.push_str(text);
            return Ok(true);
        }
        workspace.column = format::column_after(workspace.column, text);
        workspace
            .output
            .write_all(text.as_bytes())
            .map(|()| true)
            .map_err(|_| Fault::Resource("output"))
    }
}

fn print_formatted(machine: &mut Machine, args: &[Cell]) -> Success {
    let template = if args[0] == Cell::NIL {
        String::new()
    } else {
        machine.text(args[0])?
    };
    let values = machine.list_arg(args[1]).unwrap_or_else(|_| vec![args[1]]);
    let column = machine
        .workspace
        .captures
        .last()
        .map_or(machine.workspace.column, |text| {
            format::column_after(0, text)
        });
    let text = format::format(machine, &template, values, column)?;
    machine.print(&text)
}

fn open_capture(machine: &mut Machine, _: &[Cell]) -> Success {
    machine.workspace.captures.push(String::new());
    Ok(true)
}

/// `'$close_capture'(Kind, Text)`
fn close_capture(machine: &mut Machine, args: &[Cell]) -> Success {
    let text = machine.workspace.captures.pop().unwrap_or_default();
    give_text(machine, &text, args[0], args[1])
}
