//! Weighted possible states, advanced in the lanes: all of them while they are few.

use std::time::Instant;

use alphorn_gdl::{Game, Machine, Move, Percept, Positions, Role, State};
use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::log::Entry;
use super::particles::{self, ParticleFilter, Successor};
use crate::simulation::joint::{count_joint_moves, push_joint_moves};

/// What a step may cost, in transitions times the words of a state.
const MAX_WORK: usize = 24_000_000;
/// How many times more the interpreter takes for a transition.
const INTERPRETER_COST: usize = 30;

/// How many states are followed.
#[derive(Clone, Copy)]
pub(super) struct FilterSize {
    /// The most that are listed.
    listed: usize,
    /// Those that go on once not all of them can.
    pub sampled: usize,
    /// The most joint moves that are tried in one state.
    joint_moves: usize,
}

impl FilterSize {
    pub const FULL: FilterSize = FilterSize {
        listed: 60_000,
        sampled: 2000,
        joint_moves: 1 << 16,
    };
    /// Enough to find a legal move, in a moment even on the interpreter.
    pub const ROUGH: FilterSize = FilterSize {
        listed: 128,
        sampled: 128,
        joint_moves: 512,
    };
}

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

    /// The probability of the states that are marked true.
    pub(super) fn probability(&self, truths: &[bool]) -> f64 {
        let chances = self.states.iter().zip(truths).filter(|(_, holds)| **holds);
        if truths.contains(&false) {
            chances.fold(0.0, |sum, ((_, chance), _)| sum + chance)
        } else {
            1.0
        }
    }

    /// Those that are marked true.
    pub(super) fn given(&self, truths: &[bool]) -> Worlds {
        let kept = self.states.iter().zip(truths).filter(|(_, holds)| **holds);
        Worlds::new(kept.map(|(world, _)| world.clone()), self.is_complete)
    }

    /// Merges equal states and scales the weights.
    pub(crate) fn new(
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

/// Proposes every joint move that fits the known ones, or a sample if there are too many.
struct Enumeration<'a> {
    game: &'a Game,
    role: Role,
    rng: &'a mut SmallRng,
    size: FilterSize,
    entry: &'a Entry,
    /// The entry in the game's numbers. The interpreter numbers a move or a percept when it first
    /// meets it, so these are looked up late.
    moves: Option<Option<Vec<Option<Move>>>>,
    percepts: Option<Option<Option<Vec<Percept>>>>,
    /// Each parent's weight, and once it has proposed, that of each of its successors.
    weights: Vec<f64>,
    is_complete: &'a mut bool,
}

impl ParticleFilter for Enumeration<'_> {
    type Particle = (State, f64);

    fn propose(&mut self, parent: usize, legal: &[&[Move]], joint: &mut Vec<Move>) {
        let Some(known) = self
            .moves
            .get_or_insert_with(|| self.entry.known_moves(self.game))
        else {
            return;
        };
        let most = self.size.joint_moves / self.weights.len().isqrt();
        let (mut options, weight) = (SmallVec::<[&[Move]; 4]>::new(), &mut self.weights[parent]);
        for ((role, known), legal) in self.game.roles().zip(&*known).zip(legal) {
            options.push(match known {
                Some(known) if legal.contains(known) => std::slice::from_ref(known),
                Some(_) => return,
                None => legal,
            });
            if role != self.role || known.is_none() {
                *weight /= legal.len() as f64;
            }
        }
        match count_joint_moves(&options) {
            all if all <= most => _ = push_joint_moves(&options, joint),
            all => {
                *self.is_complete = false;
                *weight *= all as f64 / self.size.sampled as f64;
                let draws = options
                    .iter()
                    .cycle()
                    .take(self.size.sampled * options.len());
                joint.extend(draws.filter_map(|moves| moves.choose(self.rng)));
            }
        }
    }

    fn weigh(&mut self, successor: &Successor) -> Option<(State, f64)> {
        let percepts = self
            .percepts
            .get_or_insert_with(|| self.entry.known_percepts(self.game))
            .as_ref()?;
        let fits = percepts
            .as_deref()
            .is_none_or(|seen| seen == successor.percepts(self.role));
        fits.then(|| (successor.state().clone(), self.weights[successor.parent]))
    }
}

/// Advances [`Worlds`] by the steps that a role observes.
pub(super) struct Stepper {
    pub game: Game,
    pub role: Role,
    pub machine: Machine,
    rng: SmallRng,
    pub size: FilterSize,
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
            size: FilterSize::FULL,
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
                4 * self.size.listed
            } else {
                4 * self.size.sampled
            };
            if index > 0 && (allowance == 0 || self.is_late() || after.states.len() > 4 * most) {
                after.is_complete = false;
                break;
            }
            let mut filter = Enumeration {
                game: &self.game,
                role: self.role,
                rng: &mut self.rng,
                size: self.size,
                entry,
                moves: None,
                percepts: None,
                weights: chunk.iter().map(|world| world.1).collect(),
                is_complete: &mut after.is_complete,
            };
            let states: Vec<&State> = chunk.iter().map(|world| &world.0).collect();
            let tried =
                particles::update(&mut filter, &mut self.machine, &states, &mut after.states);
            allowance = allowance.saturating_sub(tried);
        }
        let mut after = Worlds::new(after.states, after.is_complete);
        if entry.goes_on {
            particles::drop_terminal(&mut self.machine, &mut after.states, |world| &world.0);
        }
        after.is_complete &= after.states.len() <= self.size.listed;
        if !after.is_complete {
            after.states.shuffle(&mut self.rng);
            after.states.truncate(self.size.sampled);
        }
        Worlds {
            is_guess: worlds.is_guess,
            ..Worlds::new(after.states, after.is_complete)
        }
    }

    pub fn inspect(&mut self, states: &[(State, f64)]) -> Positions {
        let mut positions = Positions::default();
        self.machine.inspect_all(
            &states.iter().map(|world| &world.0).collect::<Vec<_>>(),
            &mut positions,
        );
        positions
    }

    /// A sample that has died is drawn again from the `origin`. If that fails too, it goes on from
    /// `last` without the evidence that it cannot meet, so that there is always a guess.
    pub fn revive(&mut self, origin: &Worlds, log: &[Entry], last: &Worlds) -> Worlds {
        const ATTEMPTS: usize = 4;
        for _ in 0..ATTEMPTS {
            if self.is_late() {
                break;
            }
            let worlds = log
                .iter()
                .fold(origin.clone(), |worlds, entry| self.advance(&worlds, entry));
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
