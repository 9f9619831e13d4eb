//! Fits the opponent model to random matches, by TD(λ) (Sutton 1988) and RMSProp.

use std::ops::Range;

use alphorn_gdl::{Game, Move, Percept, PlayoutPlan, Role};
use rand::RngExt;
use rand::rngs::SmallRng;

use super::{
    BLANK, Embedding, Feature, OpponentModel, Recollection, WIDTH, add, dot, fade, tokens,
};
use crate::simulation::{Limits, RandomMatches, Worker, players};

/// The matches between two changes of the weights.
const BATCH: usize = 128;
/// More matches than these gain little.
const ENOUGH: u64 = 500_000;
/// The steps that are learnt from. A playout gives the rest of a longer match.
const HORIZON: usize = 100;
/// About 25 MB with what their training needs.
const MOST_ROWS: usize = 80_000;
/// How much of a later choice's surprise is passed back. Random play makes most of it noise.
const TRACE: f32 = 0.3;
/// How much the error of the value counts beside that of the move.
const VALUE_WEIGHT: f32 = 0.3;
/// The first rate of learning, and the matches after which its square has halved.
const RATE: (f32, f32) = (0.017, 5000.0);

/// What happened to a role in a match of the batch.
enum Moment {
    /// It observed these of the batch's inputs.
    Step(Range<usize>),
    Choice {
        active: Embedding,
        bias: usize,
        value: usize,
        gain: usize,
    },
}

/// What a batch of matches has left to learn from. A seat is a role in one of the matches.
#[derive(Default)]
struct Experience {
    events: Vec<(usize, Moment)>,
    inputs: Vec<(usize, f32)>,
    scores: Vec<f32>,
}

#[derive(Clone, Default)]
struct Gradient {
    sum: Embedding,
    mean_square: f32,
    is_touched: bool,
}

#[derive(Default)]
pub(crate) struct Training {
    pub model: OpponentModel,
    /// One for each row but the blank one.
    slopes: Vec<Gradient>,
    touched: Vec<usize>,
    matches: u64,
    /// The lowest and the highest score so far.
    range: Option<(f32, f32)>,
}

impl Training {
    /// Goes on until a limit is reached or there is little left to learn.
    pub fn run(&mut self, game: &Game, worker: &mut Worker, limits: &Limits) {
        let (before, mut batch) = (self.matches, Experience::default());
        while self.matches < ENOUGH && !limits.reached(self.matches - before) {
            self.play(game, worker, limits, &mut batch);
            self.trace_back(&mut batch);
            self.matches += BATCH as u64;
            self.descend();
        }
    }

    /// The token's row, which is made if there is room.
    fn place(&mut self, role: Role, token: Feature, rng: &mut SmallRng) -> usize {
        let (place, rows) = (self.model.place(role, token), &mut self.model.rows);
        if place != BLANK || rows.len() >= MOST_ROWS {
            return place;
        }
        let spread = match token {
            Feature::Value | Feature::Gain(_) => 0.1,
            _ => 0.3,
        };
        self.model.places.insert((role, token), rows.len());
        rows.push(std::array::from_fn(|_| rng.random_range(-spread..spread)));
        self.slopes.push(Gradient::default());
        rows.len() - 1
    }

    fn play(&mut self, game: &Game, worker: &mut Worker, limits: &Limits, batch: &mut Experience) {
        let (roles, players) = (game.role_count(), players(game));
        batch.scores.resize(BATCH * roles, 0.0);
        let mut memories = vec![Recollection::default(); BATCH * roles];
        let first_seats = (0..BATCH).map(|number| number * roles);
        let mut matches = RandomMatches::new(game, game.initial(), first_seats);
        for _ in 0..HORIZON {
            // A pass costs the same however few lanes it has.
            if matches.live.len() * 16 < BATCH || limits.reached(0) {
                break;
            }
            for ended in matches.inspect(worker) {
                for &role in &players {
                    batch.scores[ended.data + role.index()] =
                        f32::from(worker.positions.score(ended.place, role));
                }
            }
            let inspected: Vec<usize> = matches.live.iter().map(|one| one.place).collect();
            matches.step(worker);
            for ((one, joint), before) in matches.moved().zip(inspected) {
                for &role in &players {
                    let (seat, own, rng) = (
                        one.data + role.index(),
                        joint[role.index()],
                        &mut worker.rng,
                    );
                    if worker.positions.legal(before, role).len() > 1 {
                        let choice = self.choice(&memories[seat], role, own, rng);
                        batch.events.push((seat, choice));
                    }
                    let seen = (own, worker.transitions.percepts(one.place, role));
                    let step = self.step(&mut memories[seat], role, seen, &mut batch.inputs, rng);
                    batch.events.push((seat, step));
                }
            }
        }
        let mut plan = PlayoutPlan::default();
        plan.deadline = limits.deadline;
        worker.playouts(&matches.states(), &plan);
        for (index, one) in matches.live.iter().enumerate() {
            for &role in &players {
                batch.scores[one.data + role.index()] = worker.outcomes.total(index, role) as f32;
            }
        }
        if limits.reached(0) {
            // Some of the matches may have no score.
            batch.events.clear();
        }
    }

    fn choice(
        &mut self,
        memory: &Recollection,
        role: Role,
        action: Move,
        rng: &mut SmallRng,
    ) -> Moment {
        let [bias, value, gain] = [Feature::Bias, Feature::Value, Feature::Gain(action)]
            .map(|token| self.place(role, token, rng));
        Moment::Choice {
            active: self.model.activate(memory, bias),
            bias,
            value,
            gain,
        }
    }

    fn step(
        &mut self,
        memory: &mut Recollection,
        role: Role,
        (own, percepts): (Move, &[Percept]),
        inputs: &mut Vec<(usize, f32)>,
        rng: &mut SmallRng,
    ) -> Moment {
        let first = inputs.len();
        let input = |(token, weight)| (self.place(role, token, rng), weight);
        inputs.extend(tokens(own, percepts).map(input));
        self.model.remember(memory, inputs[first..].iter().copied());
        Moment::Step(first..inputs.len())
    }

    /// Sums the slopes of the errors, from the ends of the matches to their starts.
    fn trace_back(&mut self, batch: &mut Experience) {
        for (seat, _) in &batch.events {
            let score = batch.scores[*seat];
            let (low, high) = self.range.unwrap_or((score, score));
            self.range = Some((low.min(score), high.max(score)));
        }
        let (low, high) = self.range.unwrap_or_default();
        let centred = |score: &f32| (score - low.midpoint(high)) / (high - low).max(1.0);
        let mut targets: Vec<f32> = batch.scores.iter().map(centred).collect();
        let mut memory_slopes = vec![[0.0; WIDTH]; targets.len()];
        for (seat, event) in batch.events.drain(..).rev() {
            let memory_slope = &mut memory_slopes[seat];
            match event {
                Moment::Step(inputs) => {
                    for &(place, weight) in &batch.inputs[inputs] {
                        self.push(place, weight, memory_slope);
                    }
                    fade(memory_slope);
                }
                Moment::Choice {
                    active,
                    bias,
                    value,
                    gain,
                } => {
                    let expected = self.model.output(&active, value);
                    let error = targets[seat] - expected;
                    let surprise = error - self.model.output(&active, gain);
                    targets[seat] = expected + TRACE * surprise;
                    let mut slope = [0.0; WIDTH];
                    for (place, error) in [(value, VALUE_WEIGHT * error), (gain, surprise)] {
                        add(&mut slope, error, &self.model.rows[place]);
                        self.push(place, error, &active);
                    }
                    for (slope, &part) in slope.iter_mut().zip(&active) {
                        *slope = if part > 0.0 { *slope } else { 0.0 };
                    }
                    slope[0] = 0.0;
                    self.push(bias, 1.0, &slope);
                    add(memory_slope, 1.0, &slope);
                }
            }
        }
        batch.inputs.clear();
    }

    fn push(&mut self, place: usize, factor: f32, row: &Embedding) {
        if place == BLANK {
            return;
        }
        let slope = &mut self.slopes[place - 1];
        if !std::mem::replace(&mut slope.is_touched, true) {
            self.touched.push(place);
        }
        add(&mut slope.sum, factor, row);
    }

    /// Each row moves by about the rate, however often its token has come up.
    fn descend(&mut self) {
        let rate = RATE.0 / (1.0 + self.matches as f32 / RATE.1).sqrt();
        for place in self.touched.drain(..) {
            let slope = &mut self.slopes[place - 1];
            let square = dot(&slope.sum, &slope.sum) / WIDTH as f32;
            let share = if slope.mean_square > 0.0 { 0.05 } else { 1.0 };
            slope.mean_square += share * (square - slope.mean_square);
            let step = rate / (slope.mean_square.sqrt() + 1e-3);
            add(&mut self.model.rows[place], step, &slope.sum);
            (slope.sum, slope.is_touched) = ([0.0; WIDTH], false);
        }
    }
}
