//! Solves a game of one player against chance, by expectimax (Michie 1966) over its information
//! sets.
//!
//! A node is a set of weighted states. Each move splits it by what the player would see. The moves
//! that tell most are tried first, a move is dropped once it cannot beat the best, and a node is
//! done when a move reaches the highest goal, so that guessing games need a single line of play.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use alphorn_gdl::{Game, Machine, Move, Percept, Positions, Role, State, Transitions};
use rustc_hash::FxHashMap;

use crate::simulation::joint::{count_joint_moves, push_joint_moves};
use crate::simulation::{Limits, best_score};

const MAX_DEPTH: usize = 150;
/// The transitions that the nodes of the present line may hold between them.
const MAX_HELD: usize = 1_500_000;
const MAX_REMEMBERED: usize = 2_000_000;
const EPSILON: f64 = 1e-9;

type WeightedStates = Vec<(State, f64)>;

/// What a move leads to.
struct Split {
    action: Move,
    /// The expected score of the matches that end at once.
    banked: f64,
    /// The sets in which the others go on, each with its chance.
    parts: Vec<(f64, WeightedStates)>,
}

impl Split {
    fn open(&self) -> f64 {
        self.parts.iter().map(|part| part.0).sum()
    }

    /// High for what is won at once, and then for the information gained.
    fn promise(&self, top: f64) -> f64 {
        let entropy: f64 = self.parts.iter().map(|part| -part.0 * part.0.ln()).sum();
        (self.banked + self.open() * top) * 1e3 + self.banked / 20.0 + entropy
    }
}

pub(super) struct Expectimax {
    game: Game,
    role: Role,
    /// The highest goal value.
    top: f64,
    values: FxHashMap<u64, f64>,
    transitions: u64,
    held: usize,
}

impl Expectimax {
    pub fn new(game: &Game, role: Role) -> Expectimax {
        Expectimax {
            game: game.clone(),
            role,
            top: f64::from(best_score(game, role)),
            values: FxHashMap::default(),
            transitions: 0,
            held: 0,
        }
    }

    /// The best of some moves and its value, if the limits suffice. What is solved is remembered.
    pub fn solve(
        &mut self,
        machine: &mut Machine,
        belief: &[(State, f64)],
        moves: &[Move],
        limits: &Limits,
    ) -> Option<(Move, f64)> {
        (self.transitions, self.held) = (0, 0);
        if self.values.len() > MAX_REMEMBERED {
            self.values.clear();
        }
        self.best(machine, belief, Some(moves), 0, limits)
    }

    fn value(
        &mut self,
        machine: &mut Machine,
        belief: &WeightedStates,
        depth: usize,
        limits: &Limits,
    ) -> Option<f64> {
        let mut hasher = DefaultHasher::new();
        belief
            .iter()
            .for_each(|(state, chance)| (state, (chance * 1e10).round() as u64).hash(&mut hasher));
        let key = hasher.finish();
        if let Some(&value) = self.values.get(&key) {
            return Some(value);
        }
        let value = self.best(machine, belief, None, depth, limits)?.1;
        self.values.insert(key, value);
        Some(value)
    }

    fn best(
        &mut self,
        machine: &mut Machine,
        belief: &[(State, f64)],
        moves: Option<&[Move]>,
        depth: usize,
        limits: &Limits,
    ) -> Option<(Move, f64)> {
        if depth > MAX_DEPTH || self.values.len() > 2 * MAX_REMEMBERED {
            return None;
        }
        let held = self.held;
        let mut splits = self.splits(machine, belief, moves, limits)?;
        splits
            .sort_by_cached_key(|split| std::cmp::Reverse((split.promise(self.top) * 1e6) as u64));
        let mut best = (splits.first()?.action, -1.0);
        for split in &splits {
            let mut bound = split.banked + split.open() * self.top;
            for (chance, part) in &split.parts {
                if bound > best.1 + EPSILON {
                    bound -= chance * (self.top - self.value(machine, part, depth + 1, limits)?);
                }
            }
            if bound > best.1 + EPSILON {
                best = (split.action, bound.max(0.0));
            }
        }
        self.held = held;
        // The chances of a set add up to 1, so no value passes the highest goal.
        debug_assert!(best.1 <= self.top + 1e-6);
        Some(best)
    }

    /// The splits of the moves that are legal in every state. Ten transitions count as a playout.
    fn splits(
        &mut self,
        machine: &mut Machine,
        belief: &[(State, f64)],
        moves: Option<&[Move]>,
        limits: &Limits,
    ) -> Option<Vec<Split>> {
        let mut positions = Positions::default();
        machine.inspect_all(
            &belief.iter().map(|world| &world.0).collect::<Vec<_>>(),
            &mut positions,
        );
        let mut moves = moves.unwrap_or(positions.legal(0, self.role)).to_vec();
        moves.retain(|action| {
            (0..belief.len()).all(|index| {
                positions
                    .legal(index, self.role)
                    .binary_search(action)
                    .is_ok()
            })
        });
        let mut splits = Vec::new();
        // Small sets share a pass of the lanes between several moves.
        for moves in moves.chunks(machine.lanes().div_ceil(belief.len())) {
            if limits.reached(self.transitions / 10) {
                return None;
            }
            splits.extend(self.split(machine, belief, &positions, moves)?);
        }
        Some(splits)
    }

    fn split(
        &mut self,
        machine: &mut Machine,
        belief: &[(State, f64)],
        positions: &Positions,
        moves: &[Move],
    ) -> Option<Vec<Split>> {
        let (mut states, mut joint, mut sources) = (Vec::new(), Vec::new(), Vec::new());
        for (which, action) in moves.iter().enumerate() {
            for (index, (state, chance)) in belief.iter().enumerate() {
                let legal = |role| {
                    if role == self.role {
                        std::slice::from_ref(action)
                    } else {
                        positions.legal(index, role)
                    }
                };
                let options: smallvec::SmallVec<[&[Move]; 4]> =
                    self.game.roles().map(legal).collect();
                self.held = self
                    .held
                    .checked_add(count_joint_moves(&options))
                    .filter(|&held| held <= MAX_HELD)?;
                let count = push_joint_moves(&options, &mut joint);
                states.extend(std::iter::repeat_n(state, count));
                sources.extend(std::iter::repeat_n((which, chance / count as f64), count));
            }
        }
        self.transitions += states.len() as u64;
        let (mut transitions, mut after) = (Transitions::default(), Positions::default());
        machine.step_all(&states, &joint, &mut transitions);
        machine.inspect_all(&transitions.states().iter().collect::<Vec<_>>(), &mut after);

        let mut splits: Vec<Split> = moves
            .iter()
            .map(|&action| Split {
                action,
                banked: 0.0,
                parts: Vec::new(),
            })
            .collect();
        let mut parts: BTreeMap<(usize, &[Percept]), BTreeMap<&State, f64>> = BTreeMap::new();
        for (index, (state, (which, chance))) in
            transitions.states().iter().zip(sources).enumerate()
        {
            if after.terminal(index) {
                splits[which].banked += chance * f64::from(after.score(index, self.role));
            } else if !after.is_stuck(index) {
                *parts
                    .entry((which, transitions.percepts(index, self.role)))
                    .or_default()
                    .entry(state)
                    .or_default() += chance;
            }
        }
        for ((which, _), part) in parts {
            let total: f64 = part.values().sum();
            splits[which].parts.push((
                total,
                part.into_iter()
                    .map(|(state, chance)| (state.clone(), chance / total))
                    .collect(),
            ));
        }
        Some(splits)
    }
}
