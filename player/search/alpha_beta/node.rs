//! One thread's principal variation search (Marsland and Campbell 1982).
//!
//! A node makes several children in one pass of the circuit, and their values order them. The moves
//! that the policy likes come first, in a pass of their own, since one of them often ends the node.
//! Margins are multiples of the `swing`: how much a look one move ahead changes a logit in this game.

use alphorn_gdl::{Move, Positions, Role, State, Transitions};
use smallvec::SmallVec;

use super::table::{Finding, Transpositions};
use crate::learn::Accumulator;
use crate::search::parameters::Parameters;
use crate::simulation::states::fingerprint;
use crate::simulation::{Limits, Worker};

/// The logit of a sure win. It falls by `DELAY` with each move that it takes.
pub const WON: f32 = 100.0;
pub const DELAY: f32 = 0.125;
/// Beyond this the model says no more than that the match is decided.
const DECIDED: f32 = 20.0;
/// The width of a null window.
const EPSILON: f32 = 1e-3;
pub const MAX_PLY: usize = 200;
/// How far past the horizon captures are followed, or else the moves that swing the value.
const QUIESCENCE: i32 = 6;
/// The moves of a node's first pass.
const FAVOURITES: usize = 4;
/// The depth that a move loses for each swing by which it lags behind.
const LAGGING: f32 = 0.3;
/// The swing is a running mean, with this weight for the newest, of the nodes whose logits are within this.
const SWING_SAMPLES: (f32, f32) = (0.002, 3.0);

/// Some successors of one state.
#[derive(Default)]
struct Brood {
    transitions: Transitions,
    positions: Positions,
    joint: Vec<Move>,
    /// The best first.
    children: Vec<Child>,
}

#[derive(Clone, Copy)]
struct Child {
    index: usize,
    action: Move,
    /// For the parent's chooser. It is exact if the match has ended.
    logit: f32,
    has_ended: bool,
}

/// A state that goes on.
#[derive(Clone, Copy)]
pub struct Spot<'a> {
    pub state: &'a State,
    pub positions: &'a Positions,
    pub index: usize,
    /// The model's value for the role that is asked about, and what the last move has changed of that.
    pub logit: f32,
    pub change: f32,
    pub ply: usize,
}

pub struct Negamax<'a> {
    pub table: &'a Transpositions,
    pub accumulator: Accumulator<'a>,
    pub worker: &'a mut Worker,
    pub parameters: &'a Parameters,
    pub limits: &'a Limits,
    pub roles: usize,
    /// The moves to choose from at the root, and the best so far with its value.
    pub root_moves: &'a [Move],
    pub best: Option<(Move, f32)>,
    pub swing: f32,
    /// The nodes that have had children made.
    pub expansions: u64,
    pub scratch: Scratch,
}

pub struct Scratch {
    broods: Vec<Brood>,
    logits: Vec<f32>,
    /// For each ply, the last move that ended a node there.
    killers: [Option<Move>; MAX_PLY],
}

impl Default for Scratch {
    fn default() -> Scratch {
        Scratch {
            broods: Vec::new(),
            logits: Vec::new(),
            killers: [None; MAX_PLY],
        }
    }
}

/// The search of one node as far as it has got.
struct Window {
    alpha: f32,
    beta: f32,
    best: (f32, Option<Move>),
    tried: usize,
}

pub fn key(state: &State) -> u64 {
    fingerprint(state, &State::default())
}

/// The one player that has a choice, or `usual` if none has. None if chance has one, or several do.
pub fn chooser(
    positions: &Positions,
    index: usize,
    roles: usize,
    players: &[Role],
    usual: Role,
) -> Option<Role> {
    let mut choosers = (0..roles)
        .map(Role::from_index)
        .filter(|&role| positions.legal(index, role).len() > 1);
    Some(choosers.next().unwrap_or(usual))
        .filter(|role| choosers.next().is_none() && players.contains(role))
}

impl Negamax<'_> {
    /// The value for `role`, or a bound on it outside the window. None once a limit is reached.
    pub fn value(
        &mut self,
        spot: Spot,
        role: Role,
        depth: i32,
        (alpha, beta): (f32, f32),
    ) -> Option<f32> {
        let players = self.accumulator.network.players();
        match chooser(spot.positions, spot.index, self.roles, players, role) {
            Some(chooser) if spot.ply < MAX_PLY && chooser == role => {
                self.choose(spot, role, depth, (alpha, beta))
            }
            Some(chooser) if spot.ply < MAX_PLY => {
                let spot = Spot {
                    logit: -spot.logit,
                    ..spot
                };
                Some(-self.choose(spot, chooser, depth, (-beta, -alpha))?)
            }
            _ => Some(spot.logit),
        }
    }

    fn choose(
        &mut self,
        spot: Spot,
        role: Role,
        depth: i32,
        (alpha, beta): (f32, f32),
    ) -> Option<f32> {
        let is_principal = beta - alpha > 2.0 * EPSILON;
        if depth <= 0 && (spot.logit >= beta || depth <= -QUIESCENCE || self.is_quiet(spot, role)) {
            return Some(spot.logit);
        }
        let key = key(spot.state);
        let known = self.table.get(key);
        if let Some(known) = known.filter(|known| !is_principal && i32::from(known.depth) >= depth)
        {
            let value = delayed(known.value, spot.ply as f32);
            if known.is_lower && value >= beta || known.is_upper && value <= alpha {
                return Some(value);
            }
        }
        if !is_principal && depth > 0 && beta > -DECIDED && spot.logit - self.margin(depth) >= beta
        {
            return Some(spot.logit);
        }
        self.expansions += 1;
        if self.expansions.is_multiple_of(8) && self.limits.reached(self.expansions) {
            return None;
        }
        let hint = known.and_then(|known| known.best);
        let (moves, favourites) = self.ranked(spot, role, depth, hint);
        let floor = if depth <= 0 { spot.logit } else { -2.0 * WON };
        let mut window = Window {
            alpha: alpha.max(floor),
            beta,
            best: (floor, None),
            tried: 0,
        };
        let (mut brood, mut top) = (self.scratch.broods.pop().unwrap_or_default(), f32::MIN);
        for moves in [&moves[..favourites], &moves[favourites..]] {
            if window.alpha < beta && !moves.is_empty() {
                self.breed(spot, role, moves, hint, &mut brood);
                top = brood
                    .children
                    .iter()
                    .fold(top, |top, child| top.max(child.logit));
                self.try_children(spot, role, depth, &brood, &mut window)?;
            }
        }
        self.scratch.broods.push(brood);
        if top.abs() < SWING_SAMPLES.1 && window.alpha < beta {
            self.swing += SWING_SAMPLES.0 * ((top - spot.logit).abs() - self.swing);
        }
        let (value, best) = window.best;
        if value >= beta {
            self.scratch.killers[spot.ply] = best;
        }
        let finding = Finding {
            value: delayed(value, -(spot.ply as f32)),
            depth: depth.min(i8::MAX.into()) as i8,
            is_lower: value > alpha,
            is_upper: value < beta && spot.ply > 0,
            best: best.filter(|_| value > alpha).or(hint),
        };
        self.table.set(key, finding);
        Some(value)
    }

    /// Whether there is nothing to follow past the horizon: no capture, or if the model knows none, no jump.
    fn is_quiet(&self, spot: Spot, role: Role) -> bool {
        let mut legal = spot.positions.legal(spot.index, role).iter();
        match &self.accumulator.network.captures {
            Some(captures) => !legal.any(|&action| captures.is_capture(spot.state, action)),
            None => spot.change < self.jump(),
        }
    }

    fn margin(&self, depth: i32) -> f32 {
        self.parameters.alpha_beta_margin as f32 * self.swing * depth.max(0) as f32
    }

    fn jump(&self) -> f32 {
        self.parameters.alpha_beta_jump as f32 * self.swing
    }

    /// The moves to try, and how many of them go into the first pass.
    fn ranked(
        &mut self,
        spot: Spot,
        role: Role,
        depth: i32,
        hint: Option<Move>,
    ) -> (SmallVec<[Move; 64]>, usize) {
        let legal = if spot.ply == 0 {
            self.root_moves
        } else {
            spot.positions.legal(spot.index, role)
        };
        let Scratch {
            logits, killers, ..
        } = &mut self.scratch;
        if let Some(captures) = &self.accumulator.network.captures {
            // The policy would miss some of them, and a second pass of such a circuit costs more than it saves.
            let mut moves = SmallVec::from(legal);
            moves.retain(|action| depth > 0 || captures.is_capture(spot.state, *action));
            let count = moves.len();
            return (moves, count);
        }
        if legal.len() <= 2 * FAVOURITES || spot.ply == 0 {
            return (legal.into(), legal.len());
        }
        self.accumulator.logits(spot.state, legal, logits);
        let rate = |(&action, &logit): (&Move, &f32)| match Some(action) {
            known if known == hint => (f32::MAX, action),
            known if known == killers[spot.ply] => (f32::MAX / 2.0, action),
            _ => (logit, action),
        };
        let mut rated: SmallVec<[(f32, Move); 64]> = legal.iter().zip(&*logits).map(rate).collect();
        let width = match self.accumulator.network.has_policy() {
            true => (self.parameters.policy_width as usize * depth.max(1) as usize)
                .clamp(FAVOURITES, legal.len()),
            false => legal.len(),
        };
        for (count, among) in [(width, legal.len()), (FAVOURITES, width)] {
            if count < among {
                rated[..among]
                    .select_nth_unstable_by(count, |left, right| right.0.total_cmp(&left.0));
            }
        }
        (
            rated[..width].iter().map(|&(_, action)| action).collect(),
            FAVOURITES,
        )
    }

    fn breed(
        &mut self,
        spot: Spot,
        role: Role,
        moves: &[Move],
        hint: Option<Move>,
        brood: &mut Brood,
    ) {
        brood.joint.clear();
        for &action in moves {
            let made = |other: Role| {
                if other == role {
                    action
                } else {
                    spot.positions.legal(spot.index, other)[0]
                }
            };
            brood
                .joint
                .extend((0..self.roles).map(Role::from_index).map(made));
        }
        let worker = &mut *self.worker;
        worker.advance(
            &SmallVec::<[&State; 64]>::from_elem(spot.state, moves.len()),
            &brood.joint,
        );
        brood.children.clear();
        for (index, &action) in moves.iter().enumerate() {
            let has_ended = worker.has_ended(index);
            let logit = if has_ended {
                let share = self.accumulator.network.final_share(worker, index, role);
                delayed(
                    (share / (1.0 - share)).ln().clamp(-WON, WON),
                    spot.ply as f32,
                )
            } else {
                let state = &worker.transitions.states()[index];
                self.accumulator
                    .lead(state, &worker.positions, index, role)
                    .clamp(-DECIDED, DECIDED)
            };
            brood.children.push(Child {
                index,
                action,
                logit,
                has_ended,
            });
        }
        let rank = |child: &Child| {
            if Some(child.action) == hint {
                DECIDED.max(child.logit)
            } else {
                child.logit
            }
        };
        brood
            .children
            .sort_unstable_by(|left, right| rank(right).total_cmp(&rank(left)));
        std::mem::swap(&mut worker.transitions, &mut brood.transitions);
        std::mem::swap(&mut worker.positions, &mut brood.positions);
    }

    fn try_children(
        &mut self,
        spot: Spot,
        role: Role,
        depth: i32,
        brood: &Brood,
        window: &mut Window,
    ) -> Option<()> {
        let is_forced = spot.positions.legal(spot.index, role).len() == 1;
        let below = depth - i32::from(!is_forced || depth <= 0);
        let goes_by_jumps = self.accumulator.network.captures.is_none();
        for child in &brood.children {
            let next = Spot {
                state: &brood.transitions.states()[child.index],
                positions: &brood.positions,
                index: child.index,
                logit: child.logit,
                change: child.logit - spot.logit,
                ply: spot.ply + 1,
            };
            if depth <= 0 && !child.has_ended && goes_by_jumps && next.change < self.jump() {
                continue;
            }
            let (alpha, beta) = (window.alpha, window.beta);
            let hope = child.logit + self.margin(below);
            let value = if child.has_ended {
                child.logit
            } else if hope <= alpha && alpha < DECIDED && (window.tried > 0 || below <= 0) {
                hope
            } else if window.tried == 0 {
                self.value(next, role, below, (alpha, beta))?
            } else {
                let lateness = self.parameters.alpha_beta_reduction as f32
                    * ((window.tried + 1) as f32).ln()
                    * (depth.max(1) as f32).ln();
                let reduction = (lateness
                    + LAGGING * ((alpha.min(spot.logit) - child.logit) / self.swing).max(0.0))
                    as i32;
                let (reduced, null) = (
                    (below - reduction).max(below.min(1)),
                    (alpha, alpha + EPSILON),
                );
                let mut value = self.value(next, role, reduced, null)?;
                if value > alpha && reduced < below {
                    value = self.value(next, role, below, null)?;
                }
                if value > alpha && value < beta && null.1 < beta {
                    value = self.value(next, role, below, (alpha, beta))?;
                }
                value
            };
            window.tried += 1;
            if value > window.best.0 {
                (window.best, window.alpha) = ((value, Some(child.action)), alpha.max(value));
                if spot.ply == 0 {
                    self.best = Some((child.action, value));
                }
            }
            if value >= beta {
                break;
            }
        }
        Some(())
    }
}

/// What a value is worth so many moves earlier.
fn delayed(value: f32, moves: f32) -> f32 {
    match value.abs() > WON / 2.0 {
        true => value - value.signum() * DELAY * moves,
        false => value,
    }
}
