//! A linear evaluation, fitted to random matches, with the features of Clune (2007): payoff and mobility.
//!
//! It weighs the fluents, each role's goal value as it stands, and each role's number of moves.
//! In a game of captures the pieces are fitted first, and all else to what that leaves unexplained.
//! Its fit is measured only on samples that it was not fitted to.

use alphorn_gdl::{Fluent, Game, Positions, Role, State};
use smallvec::SmallVec;

use super::features::FluentGroups;
use super::material::material;
use super::regression::{Regression, Row, Weights};
use crate::simulation::Limits;
use crate::simulation::Worker;

/// An evaluation that explains less of the game than this is not worth its time.
const MIN_FIT: f32 = 0.1;
/// In a game of captures, the pieces that are left explain at least this much.
const MIN_CAPTURE_FIT: f32 = 0.01;
/// Where it is better to have fewer, that must be what the game is about.
const MIN_GIVEAWAY_FIT: f32 = 0.2;
/// All else may vary this much for each unit that the pieces do. Random play overrates an attack
/// that is easily met.
const POSITION_SHARE: f32 = 0.3;
/// One sample in this many is kept back to test the fit.
const HELD_BACK: usize = 6;
/// Games with more roles get no evaluation, since each role needs its own.
const MAX_ROLES: usize = 6;

type PayoffAndMobility = SmallVec<[f32; 2 * MAX_ROLES]>;

/// A state with two independent estimates of each role's score.
#[derive(Clone)]
pub(crate) struct ScoredState {
    pub state: State,
    pub numbers: PayoffAndMobility,
    pub scores: SmallVec<[[f32; 2]; 2]>,
}

impl ScoredState {
    pub fn new(game: &Game, state: &State, positions: &Positions, index: usize) -> ScoredState {
        ScoredState {
            state: state.clone(),
            numbers: numbers(game.role_count(), positions, index),
            scores: SmallVec::new(),
        }
    }

    /// The most moves that a role has.
    pub fn breadth(&self) -> f32 {
        self.numbers
            .chunks(2)
            .map(|of_role| of_role[1].powi(2))
            .fold(0.0, f32::max)
    }

    /// Whether at most one role has a choice.
    fn is_a_turn(&self) -> bool {
        self.numbers
            .chunks(2)
            .filter(|of_role| of_role[1] > 1.0)
            .count()
            <= 1
    }
}

/// Scaled so that a unit matters about as much as a fluent might.
#[inline]
fn numbers(roles: usize, positions: &Positions, index: usize) -> PayoffAndMobility {
    let mut numbers = PayoffAndMobility::new();
    for role in (0..roles).map(Role::from_index) {
        numbers.push(f32::from(positions.score(index, role)) / 10.0);
        numbers.push((positions.legal(index, role).len() as f32).sqrt());
    }
    numbers
}

/// The guess for one role.
struct RoleModel {
    weights: Weights,
    /// The mean and the standard deviation of the weighted sums.
    mean: f32,
    deviation: f32,
    fit: f32,
    /// Whether the game turns on capturing pieces.
    is_of_captures: bool,
}

pub(crate) struct Evaluation {
    roles: usize,
    /// One for each role, or just the first role's if the second is its opposite.
    models: Vec<RoleModel>,
    fit: f32,
}

impl Evaluation {
    pub(crate) fn fit_to(
        game: &Game,
        samples: &[ScoredState],
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<Evaluation> {
        let roles = Some(game.role_count()).filter(|&roles| roles <= MAX_ROLES)?;
        let scores = |role: usize| {
            samples
                .iter()
                .map(|sample| sample.scores[role])
                .collect::<Vec<_>>()
        };
        let first = |role| scores(role).iter().map(|pair| pair[0]).collect::<Vec<_>>();
        let is_opposed = roles == 2 && correlation(&first(0), &first(1)) < -0.9;
        let states: Vec<&State> = samples.iter().map(|sample| &sample.state).collect();
        let takes_turns = || samples.iter().all(ScoredState::is_a_turn);
        let pieces = (is_opposed && takes_turns())
            .then(|| Some(material(game, &states, worker)?.values))
            .flatten();
        let groups = FluentGroups::new(game);
        let rows: Vec<Row> = samples
            .iter()
            .map(|sample| Row {
                fluents: sample
                    .state
                    .fluents()
                    .map(|fluent| fluent.index() as u32)
                    .collect(),
                numbers: &sample.numbers,
            })
            .collect();
        let models: Vec<RoleModel> = (0..if is_opposed { 1 } else { roles })
            .map(|role| RoleModel::fit_to(pieces.as_deref(), &groups, &rows, &scores(role), limits))
            .collect();
        let fit = models.iter().map(|model| model.fit).sum::<f32>() / models.len() as f32;
        (fit >= MIN_FIT || models[0].is_of_captures).then_some(Evaluation { roles, models, fit })
    }

    /// The share of the differences between states that it explains, from 0 to 1.
    pub fn fit(&self) -> f32 {
        self.fit
    }

    /// Whether two opponents fight over pieces. The evaluation then says more than a playout does.
    pub fn is_of_captures(&self) -> bool {
        self.is_opposed() && self.models[0].is_of_captures
    }

    /// Whether there are two roles, and one's gain is the other's loss.
    pub fn is_opposed(&self) -> bool {
        self.models.len() < self.roles
    }

    /// The worth of an inspected state to a role, from 0 to 1. The average state has one half.
    #[inline]
    pub fn value(&self, state: &State, positions: &Positions, index: usize, role: Role) -> f32 {
        let (model, sign) = self
            .models
            .get(role.index())
            .map_or((&self.models[0], -1.0), |model| (model, 1.0));
        let sum = model.weights.apply(
            state.fluents().map(Fluent::index),
            &numbers(self.roles, positions, index),
        );
        let score = sign * (sum - model.mean) / model.deviation;
        0.5 + 0.5 * score / (score * score + 2.0).sqrt()
    }
}

impl RoleModel {
    fn fit_to(
        pieces: Option<&[f32]>,
        groups: &FluentGroups,
        rows: &[Row],
        scores: &[[f32; 2]],
        limits: &Limits,
    ) -> RoleModel {
        let halves = [0, 1].map(|half| scores.iter().map(|pair| pair[half]).collect::<Vec<_>>());
        let targets: Vec<f32> = scores
            .iter()
            .map(|[first, second]| (first + second) / 2.0)
            .collect();
        // What two estimates of the same states have in common is the states' true differences.
        let differences = covariance(&halves[0], &halves[1]).max(1e-6);
        let material = pieces.and_then(|pieces| scaled_to(pieces, rows, &targets, differences));
        let (tested, rows) = rows.split_at(rows.len() / HELD_BACK);
        let (truths, targets) = targets.split_at(tested.len());
        let sums =
            |weights: &Weights| Vec::from_iter(tested.iter().map(|row| weights.predict(row)));
        let explained = |row| {
            material
                .as_ref()
                .map_or(0.0, |material| material.predict(row))
        };
        let unexplained: Vec<f32> = rows
            .iter()
            .zip(targets)
            .map(|(row, target)| target - explained(row))
            .collect();
        let mut weights = Regression { groups, rows }.solve(&unexplained, limits);
        if let Some(material) = &material {
            let [rest, pieces] = [&weights, material].map(|weights| deviation(&sums(weights)));
            weights.scale_and_add((POSITION_SHARE * pieces / rest).min(1.0), &material.fluents);
        }
        let is_of_captures = material.is_some();
        let sums = sums(&weights);
        RoleModel {
            mean: mean(&sums),
            deviation: deviation(&sums),
            fit: (slope(&sums, truths).max(0.0).powi(2) / differences).min(1.0),
            is_of_captures,
            weights,
        }
    }
}

/// The multiple of the pieces' values that predicts the targets best, if they bear on those for sure.
fn scaled_to(pieces: &[f32], rows: &[Row], targets: &[f32], differences: f32) -> Option<Weights> {
    let mut weights = Weights {
        fluents: pieces.to_vec(),
        numbers: Vec::new(),
    };
    let sums: Vec<f32> = rows.iter().map(|row| weights.predict(row)).collect();
    let (slope, noise) = (
        slope(&sums, targets),
        deviation(targets) / (rows.len() as f32).sqrt(),
    );
    weights.scale_and_add(slope / deviation(&sums), &[]);
    let least = if slope > 0.0 {
        MIN_CAPTURE_FIT
    } else {
        MIN_GIVEAWAY_FIT
    };
    (slope.abs() > 3.0 * noise && slope.powi(2) >= least * differences).then_some(weights)
}

/// How much the targets rise when the values do by their standard deviation.
fn slope(values: &[f32], targets: &[f32]) -> f32 {
    covariance(values, targets) / deviation(values)
}

pub(super) fn deviation(values: &[f32]) -> f32 {
    covariance(values, values).max(1e-12).sqrt()
}

fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len() as f32
}

fn covariance(left: &[f32], right: &[f32]) -> f32 {
    let (left_mean, right_mean) = (mean(left), mean(right));
    left.iter()
        .zip(right)
        .map(|(left, right)| (left - left_mean) * (right - right_mean))
        .sum::<f32>()
        / left.len() as f32
}

pub(super) fn correlation(left: &[f32], right: &[f32]) -> f32 {
    covariance(left, right)
        / (covariance(left, left) * covariance(right, right))
            .sqrt()
            .max(1e-12)
}
