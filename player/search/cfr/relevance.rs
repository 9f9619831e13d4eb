//! The part of a game that can bear on its result.
//!
//! A fluent or a move is *idle* if no goal, no end, no legal move and no percept that tells
//! something depends on it, now or through any later step. A percept is *noise* if it depends on
//! what is idle and gives nothing else away. Invariant: an equilibrium of the game without these is
//! one of the whole game, in which all ignore the noise.

use alphorn_gdl::{Circuit, Fluent, Game, Gate, Move, Percept, Role, State, Wire};
use rustc_hash::FxHashSet;

use crate::search::cone::{mark_cone, outcome_wires};

/// A clock that runs for longer is not followed.
const MAX_TICKS: usize = 256;

#[derive(Default)]
pub(super) struct Relevance {
    pub idle_fluents: State,
    idle_moves: Vec<bool>,
    noise: FxHashSet<(Role, Percept)>,
}

impl Relevance {
    /// Without a circuit, all is taken to matter.
    pub fn new(game: &Game) -> Relevance {
        let Some(circuit) = game.circuit() else {
            return Relevance::default();
        };
        let moves = || (0..game.move_count()).map(Move::from_index);
        let mut matters = vec![false; circuit.gates().len()];
        let legal = moves().map(|action| circuit.legal(action));
        mark_cone(
            circuit,
            outcome_wires(game, circuit).chain(legal),
            &mut matters,
        );
        let varies = dependants(circuit, |_, gate| matches!(gate, Gate::Does(_)));
        loop {
            let does = |action: Move| 1 + game.fluent_count() + action.index();
            let idle_moves: Vec<bool> = moves().map(|action| !matters[does(action)]).collect();
            let scheduled = scheduled_moves(game, circuit, &varies, &idle_moves);
            let reads_idle = dependants(circuit, |at, gate| {
                matches!(gate, Gate::Does(_)) && !matters[at]
            });
            let (mut noise, mut telling) = (FxHashSet::default(), Vec::new());
            for role in game
                .roles()
                .filter(|&role| Some(role) != game.random_role())
            {
                let reads_secret = dependants(circuit, |at, gate| match gate {
                    Gate::Does(action) => {
                        game.move_role(action) != role && !scheduled[action.index()]
                    }
                    Gate::Fluent(_) => matters[at] && varies[at],
                    _ => false,
                });
                for &(percept, wire) in circuit.sees(role) {
                    if reads_idle[wire.gate()] && !reads_secret[wire.gate()] {
                        noise.insert((role, percept));
                    } else if !matters[wire.gate()] {
                        telling.push(wire);
                    }
                }
            }
            if telling.is_empty() {
                let fluents = (0..game.fluent_count()).filter(|index| !matters[1 + index]);
                return Relevance {
                    idle_fluents: fluents.map(Fluent::from_index).collect(),
                    idle_moves,
                    noise,
                };
            }
            mark_cone(circuit, telling, &mut matters);
        }
    }

    #[inline]
    pub fn is_idle(&self, action: Move) -> bool {
        self.idle_moves.get(action.index()) == Some(&true)
    }

    #[inline]
    pub fn is_noise(&self, role: Role, percept: Percept) -> bool {
        !self.noise.is_empty() && self.noise.contains(&(role, percept))
    }
}

/// For each gate, whether it is a source or depends on one, now or through earlier steps.
fn dependants(circuit: &Circuit, is_source: impl Fn(usize, Gate) -> bool) -> Vec<bool> {
    let gates = || circuit.gates().iter().copied().enumerate();
    let mut depends: Vec<bool> = gates().map(|(at, gate)| is_source(at, gate)).collect();
    let mut has_spread = true;
    while std::mem::take(&mut has_spread) {
        for (at, gate) in gates() {
            let inherits = match gate {
                Gate::And(left, right) => depends[left.gate()] || depends[right.gate()],
                Gate::Fluent(fluent) => depends[circuit.next(fluent).gate()],
                Gate::False | Gate::Does(_) => false,
            };
            has_spread |= inherits && !depends[at];
            depends[at] |= inherits;
        }
    }
    depends
}

/// For each move, whether it is idle and the clock alone says that its role makes an idle move then.
///
/// The clock is the fluents that no move `varies`.
fn scheduled_moves(game: &Game, circuit: &Circuit, varies: &[bool], idle: &[bool]) -> Vec<bool> {
    let moves = || (0..game.move_count()).map(Move::from_index);
    let mut scheduled: Vec<bool> = moves()
        .map(|action| idle[action.index()] && !varies[circuit.legal(action).gate()])
        .collect();
    let (mut clock, mut past) = (game.initial().clone(), FxHashSet::default());
    while scheduled.contains(&true) && past.insert(clock.clone()) {
        if past.len() > MAX_TICKS {
            return vec![false; idle.len()];
        }
        let mut values: Vec<Option<bool>> = Vec::with_capacity(varies.len());
        let read = |values: &[Option<bool>], wire: Wire| {
            values[wire.gate()].map(|value| value != wire.is_negated())
        };
        for (gate, &varies) in circuit.gates().iter().zip(varies) {
            values.push(match *gate {
                Gate::False => Some(false),
                Gate::Fluent(fluent) if !varies => Some(clock.contains(fluent)),
                Gate::Fluent(_) | Gate::Does(_) => None,
                Gate::And(left, right) => match (read(&values, left), read(&values, right)) {
                    (Some(false), _) | (_, Some(false)) => Some(false),
                    (left, right) => left.and(right),
                },
            });
        }
        if read(&values, circuit.terminal()) == Some(true) {
            break;
        }
        let possible =
            || moves().filter(|&action| read(&values, circuit.legal(action)) != Some(false));
        let busy = possible().filter(|action| !idle[action.index()]);
        let busy: FxHashSet<Role> = busy.map(|action| game.move_role(action)).collect();
        for action in possible().filter(|&action| busy.contains(&game.move_role(action))) {
            scheduled[action.index()] = false;
        }
        let fluents = (0..game.fluent_count()).map(Fluent::from_index);
        let ticks = |&fluent: &Fluent| read(&values, circuit.next(fluent)) == Some(true);
        clock = fluents.filter(ticks).collect();
    }
    scheduled
}
