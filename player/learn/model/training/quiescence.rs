//! Quiescence search in the lanes: a value is believed only once the captures are played out.
//!
//! It goes a level at a time, so that each pass of the circuit serves many lines, and follows only the
//! capture that gains most. Invariant: a player may always stand pat, so the search only lowers a
//! move's value, and one that cannot be the best is left as it is.

use std::ops::Range;

use alphorn_gdl::{Move, Positions, Role, State, Transitions};
use smallvec::SmallVec;

use crate::learn::captures::Captures;
use crate::learn::model::network::Accumulator;
use crate::simulation::Worker;

/// The longest exchange that is played out.
const MAX_DEPTH: usize = 4;
/// How many of a state's moves each round searches, the best first. The earlier give bounds on the later.
const ROUNDS: [usize; 4] = [1, 2, 5, usize::MAX];
/// A move that is within this of the best is searched too, since it may be chosen.
const TIE: f32 = 1e-6;

/// The successors of one state, among those that the worker has just made, and the role that chooses there.
pub type Siblings = (Range<usize>, Role);

/// A move whose value matters if it is within some bounds. All three are for its role, from 0 to 1.
#[derive(Clone, Copy)]
struct OpenMove {
    index: usize,
    role: Role,
    value: f32,
    alpha: f32,
    beta: f32,
}

/// For two roles whose goals are opposed.
pub struct Quiescence<'a, 'n> {
    pub captures: &'a Captures,
    pub accumulator: &'a mut Accumulator<'n>,
    pub worker: &'a mut Worker,
}

impl Quiescence<'_, '_> {
    /// Changes the network's one output in the worker's successors, until the best of any siblings is quiet.
    pub fn settle(&mut self, families: &[Siblings], values: &mut [f32]) {
        let network = self.accumulator.network;
        let seen_by = |role: Role, value: f32| match role == network.players()[0] {
            true => value,
            false => 1.0 - value,
        };
        let made = self.take_answers();
        let (mut floors, mut is_settled) = (vec![0.0; families.len()], vec![false; values.len()]);
        for most in ROUNDS {
            let (mut open, mut owners) = (Vec::new(), Vec::new());
            for (family, &(ref indices, role)) in families.iter().enumerate() {
                let unsettled = indices.clone().filter(|&index| !is_settled[index]);
                let moves = unsettled.map(|index| OpenMove {
                    index,
                    role,
                    value: seen_by(role, values[index]),
                    alpha: floors[family] - TIE,
                    beta: 1.0,
                });
                push_best(moves, most, &mut open);
                owners.resize(open.len(), family);
            }
            self.deepen(&made, &mut open, 1);
            for (settled, family) in open.iter().zip(owners) {
                values[settled.index] = seen_by(settled.role, settled.value);
                is_settled[settled.index] = true;
                floors[family] = settled.value.max(floors[family]);
            }
        }
        (self.worker.transitions, self.worker.positions) = made;
    }

    /// Lowers the value of each move to what the opponent's best capture leaves of it.
    fn deepen(
        &mut self,
        (transitions, positions): &(Transitions, Positions),
        open: &mut [OpenMove],
        depth: usize,
    ) {
        let (mut parents, mut joint): (Vec<&State>, Vec<Move>) = Default::default();
        let mut ends = Vec::with_capacity(open.len());
        for &OpenMove { index, role, .. } in &*open {
            let state = &transitions.states()[index];
            if let (&[waiting], false) = (positions.legal(index, role), positions.terminal(index)) {
                for &reply in positions.legal(index, opponent(role)) {
                    if self.captures.is_capture(state, reply) {
                        parents.push(state);
                        joint.extend([[waiting, reply], [reply, waiting]][role.index()]);
                    }
                }
            }
            ends.push(parents.len());
        }
        if parents.is_empty() {
            return;
        }
        self.worker.advance(&parents, &joint);
        let (mut replies, mut owners, mut start) = (Vec::new(), Vec::new(), 0);
        for (owner, (made, end)) in open.iter().zip(ends).enumerate() {
            let role = opponent(made.role);
            let captures = (std::mem::replace(&mut start, end)..end).map(|index| OpenMove {
                index,
                role,
                value: self.accumulator.successor_value(self.worker, index, role),
                alpha: 1.0 - made.value.min(made.beta),
                beta: 1.0 - made.alpha,
            });
            push_best(captures, 1, &mut replies);
            owners.resize(replies.len(), owner);
        }
        if depth < MAX_DEPTH {
            let made = self.take_answers();
            self.deepen(&made, &mut replies, depth + 1);
            (self.worker.transitions, self.worker.positions) = made;
        }
        for (reply, owner) in replies.iter().zip(owners) {
            open[owner].value = open[owner].value.min(1.0 - reply.value);
        }
    }

    fn take_answers(&mut self) -> (Transitions, Positions) {
        let transitions = std::mem::take(&mut self.worker.transitions);
        (transitions, std::mem::take(&mut self.worker.positions))
    }
}

fn opponent(role: Role) -> Role {
    Role::from_index(1 - role.index())
}

/// Adds the best of some moves that are above their lower bounds.
fn push_best(moves: impl Iterator<Item = OpenMove>, most: usize, open: &mut Vec<OpenMove>) {
    let mut moves: SmallVec<[OpenMove; 32]> = moves.filter(|it| it.value > it.alpha).collect();
    if most < moves.len() {
        moves.select_nth_unstable_by(most, |left, right| right.value.total_cmp(&left.value));
    }
    open.extend(moves.into_iter().take(most));
}
