//! Sets of moves in terms of a grid, where a move is made when its row and its column hold.
//!
//! The random choice of a move yields such rows and columns. A set then costs a gate for each row
//! that it touches, and the moves themselves need no wires, which would crowd the cache.

use rustc_hash::FxHashMap;

use super::Wire;
use super::network::Wires;

/// Rows and columns are lines, numbered together.
#[derive(Default)]
pub struct Grid {
    pub lines: usize,
    /// For each move that can be made, its row and its column.
    pub places: Vec<Option<[usize; 2]>>,
}

/// Rewrites the gates that hold several negated moves, and defines the moves by their lines.
/// The moves are the gates from `first_move` on, and the lines follow them.
pub fn regroup(gates: &mut Vec<Wires>, grid: &Grid, first_move: usize) {
    let first_line = first_move + grid.places.len();
    let place = |wire: Wire| {
        Some(
            (*grid.places.get(wire.gate().checked_sub(first_move)?)?)?
                .map(|line| Wire::of(first_line + line)),
        )
    };
    let mut lengths = vec![0; grid.lines];
    grid.places
        .iter()
        .flatten()
        .for_each(|&[row, _]| lengths[row] += 1);
    let mut made = Made {
        gates,
        known: FxHashMap::default(),
    };
    for gate in 0..first_move {
        let mut cells: Vec<([Wire; 2], Wire)> = made.gates[gate]
            .iter()
            .filter_map(|&wire| Some((place(wire)?, wire)))
            .collect();
        if cells.len() < 2 {
            continue;
        }
        let mut inputs: Wires = made.gates[gate]
            .iter()
            .copied()
            .filter(|&wire| place(wire).is_none())
            .collect();
        // Rows with the same columns share a term. A move that is alone in its row stays as it is,
        // unless there are others like it in its column.
        cells.sort_unstable();
        let mut rows_by_columns = std::collections::BTreeMap::<Wires, Vec<(Wire, Wire)>>::new();
        for row in cells.chunk_by(|a, b| a.0[0] == b.0[0]) {
            let ([line, _], only) = row[0];
            let is_whole = row.len() == lengths[line.gate() - first_line];
            let columns = row
                .iter()
                .filter(|_| !is_whole)
                .map(|&([_, column], _)| column)
                .collect();
            rows_by_columns
                .entry(columns)
                .or_default()
                .push((line, only));
        }
        for (columns, rows) in rows_by_columns {
            inputs.push(match (&columns[..], &rows[..]) {
                ([_], [(_, only)]) => *only,
                ([], _) => !made.any(rows.iter().map(|&(row, _)| row)),
                _ => {
                    let both = [
                        made.any(rows.iter().map(|&(row, _)| row)),
                        made.any(columns),
                    ];
                    !made.all(both)
                }
            });
        }
        inputs.sort_unstable();
        made.gates[gate] = inputs;
    }
    for (action, gate) in gates
        .iter_mut()
        .enumerate()
        .take(first_line)
        .skip(first_move)
    {
        *gate = place(Wire::of(action)).into_iter().flatten().collect();
    }
}

struct Made<'a> {
    gates: &'a mut Vec<Wires>,
    known: FxHashMap<Wires, Wire>,
}

impl Made<'_> {
    fn all(&mut self, inputs: impl IntoIterator<Item = Wire>) -> Wire {
        let mut inputs: Wires = inputs.into_iter().collect();
        inputs.sort_unstable();
        if let [only] = inputs[..] {
            return only;
        }
        *self.known.entry(inputs).or_insert_with_key(|inputs| {
            self.gates.push(inputs.clone());
            Wire::of(self.gates.len() - 1)
        })
    }

    fn any(&mut self, inputs: impl IntoIterator<Item = Wire>) -> Wire {
        !self.all(inputs.into_iter().map(|wire| !wire))
    }
}
