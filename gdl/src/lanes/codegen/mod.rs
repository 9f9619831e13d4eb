//! From gates to a linear listing that reads and writes numbered cells in place.

mod cover;
mod listing;
mod schedule;

use cover::{Cut, cover};
pub use listing::{CodeListing, INPUT_TABLES, Instruction, ListedValue};
use schedule::{Cycle, Item, schedule};

use crate::circuit::{Gates, Op, Wire};

impl CodeListing {
    /// Input `n` of the gates is cell `n`. All outputs are computed from the cells' old contents.
    pub fn new(
        mut gates: Gates,
        outputs: &[(usize, Wire)],
        first_free: usize,
        arity: usize,
    ) -> CodeListing {
        let is_kept = |&&(cell, wire): &&(usize, Wire)| {
            wire.is_negated() || gates.ops[wire.gate()] != Op::Input(cell as u32)
        };
        let outputs: Vec<(usize, Wire)> = outputs.iter().filter(is_kept).copied().collect();
        let cycles = close_cycles(&mut gates);
        let all_roots: Vec<Wire> = (outputs.iter().map(|&(_, wire)| wire))
            .chain(cycles.iter().flat_map(Cycle::roots))
            .collect();
        let cuts = cover(&gates, &all_roots, arity);
        let items = schedule(&gates, &cuts, &cycles, &outputs, &all_roots);

        let home = |op: &Op| {
            if let Op::Input(cell) = *op {
                Some(cell)
            } else {
                None
            }
        };
        let listing = CodeListing {
            instructions: Vec::new(),
            homes: gates.ops.iter().map(home).collect(),
            first_free: first_free as u32,
        };
        let mut writer = CodeWriter {
            gates: &gates,
            cuts: &cuts,
            arity,
            inverted: vec![false; cuts.len()],
            listing,
        };
        if arity == 3 {
            // A three-input instruction has any polarity for free, so a root gets the one it is stored in.
            all_roots.iter().for_each(|root| {
                writer.inverted[root.gate()] =
                    root.is_negated() && cuts[root.gate()] != Cut::default()
            });
        }
        writer.write(&items, &cycles, &outputs);
        writer.listing
    }
}

/// Gathers the variables of each cycle. They only grow, so a loop ends whatever its inputs are.
fn close_cycles(gates: &mut Gates) -> Vec<Cycle> {
    let variable = |(gate, op): (usize, &Op)| {
        if let Op::Feedback(variable) = *op {
            Some((variable as usize, gate))
        } else {
            None
        }
    };
    let mut variables: Vec<(usize, usize)> =
        gates.ops.iter().enumerate().filter_map(variable).collect();
    variables.sort_unstable();
    let feedback = gates.feedback.clone();
    let cycle = |group: &[(usize, usize)]| {
        let mut cycle = Cycle {
            variables: Vec::new(),
            changed: Wire::FALSE,
        };
        for &(variable, gate) in group {
            let (old, update) = (Wire::of(gate), feedback[variable].update);
            let grown = gates.and(update, !old);
            cycle.changed = gates.or(cycle.changed, grown);
            cycle.variables.push((gate, gates.or(update, old)));
        }
        cycle
    };
    variables
        .chunk_by(|a, b| feedback[a.0].cycle == feedback[b.0].cycle)
        .map(cycle)
        .collect()
}

struct CodeWriter<'a> {
    gates: &'a Gates,
    cuts: &'a [Cut],
    arity: usize,
    /// The gates whose value is their negation.
    inverted: Vec<bool>,
    listing: CodeListing,
}

impl CodeWriter<'_> {
    fn write(&mut self, items: &[Item], cycles: &[Cycle], outputs: &[(usize, Wire)]) {
        // An output that is a constant or another cell is read before any cell is written.
        let is_leaf = |wire: Wire| matches!(self.gates.ops[wire.gate()], Op::False | Op::Input(_));
        let early: Vec<Option<ListedValue>> = outputs
            .iter()
            .map(|&(_, wire)| is_leaf(wire).then(|| self.copy(wire)))
            .collect();
        let mut stores = self
            .store_times(items, cycles, outputs)
            .into_iter()
            .peekable();
        for time in 0..=items.len() {
            while let Some((_, output)) = stores.next_if(|&(due, _)| due == time) {
                let (cell, wire) = outputs[output];
                let value = early[output].unwrap_or_else(|| self.value(wire));
                self.listing.instructions.push(Instruction::Store {
                    cell: cell as u32,
                    value,
                });
            }
            match items.get(time) {
                Some(&Item::Gate(gate)) => self.compute(gate),
                Some(&Item::BeginCycle(cycle)) => self.begin(&cycles[cycle]),
                Some(&Item::EndCycle(cycle)) => self.end(&cycles[cycle]),
                None => {}
            }
        }
    }

    /// For each output, after how many items it can be stored: outside loops, once it is computed
    /// and its cell has been read for the last time. The earliest come first.
    fn store_times(
        &self,
        items: &[Item],
        cycles: &[Cycle],
        outputs: &[(usize, Wire)],
    ) -> Vec<(usize, usize)> {
        let mut computed = vec![0; self.cuts.len()];
        let mut last_read = rustc_hash::FxHashMap::<u32, usize>::default();
        let mut loop_end = None;
        for (at, item) in items.iter().enumerate().rev() {
            let time = loop_end.unwrap_or(at + 1);
            match *item {
                Item::EndCycle(_) => loop_end = Some(time),
                Item::BeginCycle(cycle) => {
                    cycles[cycle]
                        .variables
                        .iter()
                        .for_each(|&(variable, _)| computed[variable] = time);
                    loop_end = None;
                }
                Item::Gate(gate) => {
                    computed[gate] = time;
                    for cell in self.cuts[gate]
                        .leaves()
                        .iter()
                        .filter_map(|&leaf| self.listing.homes[leaf as usize])
                    {
                        last_read.entry(cell).or_insert(time);
                    }
                }
            }
        }
        let time = |&(cell, wire): &(usize, Wire)| {
            computed[wire.gate()].max(last_read.get(&(cell as u32)).copied().unwrap_or(0))
        };
        let mut times: Vec<(usize, usize)> = outputs.iter().map(time).zip(0..).collect();
        times.sort_unstable();
        times
    }

    fn begin(&mut self, cycle: &Cycle) {
        let cells: Vec<u32> = (self.listing.first_free..)
            .take(cycle.variables.len())
            .collect();
        cycle
            .variables
            .iter()
            .zip(&cells)
            .for_each(|(&(variable, _), &cell)| self.listing.homes[variable] = Some(cell));
        self.listing.first_free += cells.len() as u32;
        self.listing.instructions.push(Instruction::Loop { cells });
    }

    fn end(&mut self, cycle: &Cycle) {
        let changed = self.value(cycle.changed);
        for &(variable, update) in &cycle.variables {
            if let Some(cell) =
                self.listing.homes[variable].filter(|_| update != Wire::of(variable))
            {
                let value = self.value(update);
                self.listing
                    .instructions
                    .push(Instruction::Store { cell, value });
            }
        }
        self.listing
            .instructions
            .push(Instruction::RepeatIf { value: changed });
    }

    /// A computed value that equals the wire.
    fn value(&mut self, wire: Wire) -> ListedValue {
        let is_computed = self.cuts[wire.gate()] != Cut::default();
        if is_computed && self.inverted[wire.gate()] == wire.is_negated() {
            wire.gate() as ListedValue
        } else {
            self.copy(wire)
        }
    }

    fn copy(&mut self, wire: Wire) -> ListedValue {
        let result = self.listing.homes.len() as ListedValue;
        self.listing.homes.push(None);
        self.push(
            result,
            self.table(wire, Cut::of(wire.gate())),
            Cut::of(wire.gate()),
        );
        result
    }

    fn compute(&mut self, gate: usize) {
        let cut = self.cuts[gate];
        let table = self.table(Wire::of(gate), cut);
        if self.arity == 2 {
            self.inverted[gate] = table & 1 == 1;
        }
        self.push(
            gate as ListedValue,
            if self.inverted[gate] { !table } else { table },
            cut,
        );
    }

    fn push(&mut self, result: ListedValue, table: u8, cut: Cut) {
        let mut inputs = [0; 3];
        inputs[..cut.leaves().len()].copy_from_slice(cut.leaves());
        self.listing.instructions.push(Instruction::Compute {
            result,
            table,
            inputs,
            arity: cut.leaves().len() as u8,
        });
    }

    /// The wire as a function of the values of a cut.
    fn table(&self, wire: Wire, cut: Cut) -> u8 {
        let flip = |table: u8, flip: bool| if flip { !table } else { table };
        let gate = wire.gate();
        let table = match (
            cut.leaves().iter().position(|&leaf| leaf as usize == gate),
            self.gates.ops[gate],
        ) {
            (Some(input), _) => flip(INPUT_TABLES[input], self.inverted[gate]),
            (None, Op::And(a, b)) => self.table(a, cut) & self.table(b, cut),
            (None, Op::Xor(a, b)) => self.table(a, cut) ^ self.table(b, cut),
            (None, _) => 0,
        };
        flip(table, wire.is_negated())
    }
}
