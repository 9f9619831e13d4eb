//! Weighted possible states, advanced in the lanes: all of them while they are few.

use std::time::Instant;

use alphorn_gdl::{Game, Machine, Positions, Role, State, Transitions};
use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rustc_hash::FxHashMap;

use super::log::Entry;
use crate::beliefs::joint::{count_joint_moves, push_joint_moves};

/// The most states that are listed.
const MAX_STATES: usize = 60_000;
/// What a step may cost, in transitions times the words of a state.
const MAX_WORK: usize = 24_000_000;
/// How many times more the interpreter takes for a transition.
const INTERPRETER_COST: usize = 30;
/// The most joint moves that are tried in one state.
const MAX_JOINT_MOVES: usize = 1 << 16;
/// The states that go on once not all of them can.
const SAMPLE_STATES: usize = 2000;

/// States, each with its probability when the other roles move uniformly at random.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Worlds {
    /// The states, none twice. The probabilities add up to 1.
    pub states: Vec<(State, f64)>,
    /// Whether every possible state is there.
    pub is_complete: bool,
    /// Whether no state that fits the percepts was found in time, so that these merely stand in.
    pub is_guess: bool,
}

impl Worlds {
    pub(super) fn certain(state: State) -> Worlds {
        Worlds::new([(state, 1.0)], true)
    }

    /// Merges equal states and scales the weights.
    pub(super) fn new(
        weighted: impl IntoIterator<Item = (State, f64)>,
        is_complete: bool,
    ) -> Worlds {
        let mut merged: FxHashMap<State, f64> = FxHashMap::default();
        for (state, weight) in weighted {
            *merged.entry(state).or_default() += weight;
        }
        let total: f64 = merged.values().sum();
        let states = merged
            .into_iter()
            .map(|(state, weight)| (state, (weight / total).max(f64::MIN_POSITIVE)))
            .collect();
        Worlds {
            states,
            is_complete,
            is_guess: false,
        }
    }
}

/// Advances [`Worlds`] by the steps that a role observes.
pub(super) struct Stepper {
    game: Game,
    role: Role,
    pub machine: Machine,
    rng: SmallRng,
    pub deadline: Option<Instant>,
}

impl Stepper {
    pub fn new(game: &Game, role: Role, seed: u64) -> Stepper {
        let rng = rand::SeedableRng::seed_from_u64(seed);
        Stepper {
            game: game.clone(),
            role,
            machine: game.machine(),
            rng,
            deadline: None,
        }
    }

    pub fn is_late(&self) -> bool {
        self.deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// The states after a step. If there are too many, a random part of them.
    pub fn advance(&mut self, worlds: &Worlds, entry: &Entry) -> Worlds {
        let mut order: Vec<&(State, f64)> = worlds.states.iter().collect();
        order.shuffle(&mut self.rng);
        let slowness = if self.machine.lanes() == 1 {
            INTERPRETER_COST
        } else {
            1
        };
        let mut allowance = MAX_WORK / slowness / (self.game.fluent_count() / 64).max(6);
        let mut after = Worlds::new([], worlds.is_complete);
        for (index, chunk) in order.chunks(self.machine.lanes()).enumerate() {
            let most = if after.is_complete {
                4 * MAX_STATES
            } else {
                4 * SAMPLE_STATES
            };
            if index > 0 && (allowance == 0 || self.is_late() || after.states.len() > 4 * most) {
                after.is_complete = false;
                break;
            }
            allowance = allowance.saturating_sub(self.advance_chunk(chunk, entry, &mut after));
        }
        let mut after = Worlds::new(after.states, after.is_complete);
        if entry.goes_on {
            self.drop_terminal(&mut after.states);
        }
        after.is_complete &= after.states.len() <= MAX_STATES;
        if !after.is_complete {
            after.states.shuffle(&mut self.rng);
            after.states.truncate(SAMPLE_STATES);
        }
        Worlds {
            is_guess: worlds.is_guess,
            ..Worlds::new(after.states, after.is_complete)
        }
    }

    /// Gives the number of transitions that it tried.
    fn advance_chunk(
        &mut self,
        chunk: &[&(State, f64)],
        entry: &Entry,
        after: &mut Worlds,
    ) -> usize {
        let mut positions = Positions::default();
        self.machine.inspect_all(
            &chunk.iter().map(|world| &world.0).collect::<Vec<_>>(),
            &mut positions,
        );
        // The interpreter numbers a move or a percept when it first meets it, so look them up late.
        let Some(known) = entry.known_moves(&self.game) else {
            return 0;
        };
        let (mut states, mut weights, mut joint) = (Vec::new(), Vec::new(), Vec::new());
        for (index, (state, weight)) in chunk
            .iter()
            .enumerate()
            .filter(|(index, _)| !positions.terminal(*index))
        {
            let (mut options, mut weight) = (Vec::new(), *weight);
            for (role, known) in self.game.roles().zip(&known) {
                let legal = positions.legal(index, role);
                options.push(match known {
                    Some(known) if legal.contains(known) => std::slice::from_ref(known),
                    Some(_) => &[],
                    None => legal,
                });
                if role != self.role || known.is_none() {
                    weight /= legal.len().max(1) as f64;
                }
            }
            let count = match count_joint_moves(&options) {
                all if all <= MAX_JOINT_MOVES / chunk.len().isqrt() => {
                    push_joint_moves(&options, &mut joint)
                }
                all => {
                    after.is_complete = false;
                    weight *= all as f64 / SAMPLE_STATES as f64;
                    let draws = options.iter().cycle().take(SAMPLE_STATES * options.len());
                    joint.extend(draws.filter_map(|moves| moves.choose(&mut self.rng)));
                    SAMPLE_STATES
                }
            };
            states.extend(std::iter::repeat_n(state, count));
            weights.extend(std::iter::repeat_n(weight, count));
        }
        let mut transitions = Transitions::default();
        self.machine.step_all(&states, &joint, &mut transitions);
        if let Some(percepts) = entry.known_percepts(&self.game) {
            let fits = |&index: &usize| {
                percepts
                    .as_deref()
                    .is_none_or(|seen| seen == transitions.percepts(index, self.role))
            };
            after.states.extend(
                (0..states.len())
                    .filter(fits)
                    .map(|index| (transitions.states()[index].clone(), weights[index])),
            );
        }
        states.len()
    }

    fn drop_terminal(&mut self, states: &mut Vec<(State, f64)>) {
        let positions = self.inspect(states);
        let mut indices = 0..;
        states.retain(|_| {
            indices
                .next()
                .is_some_and(|index| !positions.terminal(index))
        });
    }

    pub fn inspect(&mut self, states: &[(State, f64)]) -> Positions {
        let mut positions = Positions::default();
        self.machine.inspect_all(
            &states.iter().map(|world| &world.0).collect::<Vec<_>>(),
            &mut positions,
        );
        positions
    }

    /// A sample that has died is drawn again from the start. If that fails too, it goes on from
    /// `last` without the evidence that it cannot meet, so that there is always a guess.
    pub fn revive(&mut self, log: &[Entry], last: &Worlds) -> Worlds {
        const ATTEMPTS: usize = 4;
        for _ in 0..ATTEMPTS {
            if self.is_late() {
                break;
            }
            let initial = Worlds::certain(self.game.initial().clone());
            let worlds = log
                .iter()
                .fold(initial, |worlds, entry| self.advance(&worlds, entry));
            if !worlds.states.is_empty() {
                return worlds;
            }
        }
        self.guess(log.last(), last)
    }

    /// Some states that a step could lead to, whatever was seen.
    pub fn guess(&mut self, entry: Option<&Entry>, last: &Worlds) -> Worlds {
        let last = Worlds {
            is_complete: false,
            is_guess: true,
            ..last.clone()
        };
        let Some(entry) = entry else { return last };
        let unseen = Entry {
            percepts: None,
            ..entry.clone()
        };
        let blind = Entry {
            moves: vec![None; entry.moves.len()],
            ..unseen.clone()
        };
        let mut guesses = [unseen, blind]
            .into_iter()
            .map(|entry| self.advance(&last, &entry));
        guesses
            .find(|worlds| !worlds.states.is_empty())
            .unwrap_or_else(|| last.clone())
    }
}
