//! How nearly the best goal's condition holds, after Fluxplayer (Schiffel and Thielscher 2007).
//!
//! Each gate gets two numbers: how many fluents would have to change to make it true, and to make it
//! false. A conjunction needs the sum of its parts for the first, and the least for the second.

use std::array::from_fn;

use alphorn_gdl::{Fluent, Game, Gate, State, Wire};

use super::player;

/// How many states are graded side by side, in a loop that the compiler vectorises.
const SIDE_BY_SIDE: usize = 32;
type LaneDistances = [i16; SIDE_BY_SIDE];

/// The gates below the goal. A wire is a row of costs: twice its gate's place, plus one if negated.
pub(super) struct Distance {
    fluents: Vec<Fluent>,
    ands: Vec<[usize; 2]>,
    goal: usize,
}

impl Distance {
    pub fn new(game: &Game) -> Option<Distance> {
        let circuit = game.circuit()?;
        let &(_, goal) = circuit.goals(player()).last()?;
        let gates = &circuit.gates()[..=goal.gate()];
        let mut is_needed = vec![false; gates.len()];
        is_needed[goal.gate()] = true;
        for (index, gate) in gates.iter().enumerate().rev() {
            if let (Gate::And(left, right), true) = (gate, is_needed[index]) {
                (is_needed[left.gate()], is_needed[right.gate()]) = (true, true);
            }
        }
        let (mut fluents, mut ands, mut places) = (Vec::new(), Vec::new(), vec![0; gates.len()]);
        let row =
            |places: &[usize], wire: Wire| places[wire.gate()] * 2 + usize::from(wire.is_negated());
        for (index, gate) in gates
            .iter()
            .enumerate()
            .filter(|&(index, _)| is_needed[index])
        {
            places[index] = fluents.len() + ands.len();
            match *gate {
                Gate::Fluent(fluent) => fluents.push(fluent),
                Gate::And(left, right) => ands.push([row(&places, left), row(&places, right)]),
                Gate::False | Gate::Does(_) => return None,
            }
        }
        Some(Distance {
            fluents,
            ands,
            goal: row(&places, goal),
        })
    }

    /// The distance of each state: 0 where the goal holds.
    pub fn of(&self, states: &[&State]) -> Vec<i16> {
        let mut distances = Vec::with_capacity(states.len());
        let mut rows: Vec<LaneDistances> =
            Vec::with_capacity(2 * (self.fluents.len() + self.ands.len()));
        for states in states.chunks(SIDE_BY_SIDE) {
            rows.clear();
            for &fluent in &self.fluents {
                let holds: LaneDistances = from_fn(|lane| {
                    states
                        .get(lane)
                        .is_some_and(|state| state.contains(fluent))
                        .into()
                });
                rows.extend([holds.map(|holds| 1 - holds), holds]);
            }
            for &[left, right] in &self.ands {
                let to_hold = from_fn(|lane| rows[left][lane].saturating_add(rows[right][lane]));
                let to_fail = from_fn(|lane| rows[left ^ 1][lane].min(rows[right ^ 1][lane]));
                rows.extend([to_hold, to_fail]);
            }
            distances.extend(&rows[self.goal][..states.len()]);
        }
        distances
    }
}
