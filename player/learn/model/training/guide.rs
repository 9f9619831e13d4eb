//! A guess at each state's value, which the targets of self-play lean on.
//!
//! An outcome says one bit of a whole match, and a weak player's blunders drown that. A guess at every step
//! says far more (heuristic-guided reinforcement learning; Cheng, Kolobov and Swaminathan 2021).

use alphorn_gdl::{Game, PlayoutPlan, Role, State};
use rand::RngExt;

use super::survey::Survey;
use super::symmetry::Symmetry;
use crate::learn::captures::Captures;
use crate::learn::evaluation::{correlation, deviation};
use crate::learn::material::material;
use crate::learn::model::network::{Values, logistic};
use crate::simulation::{Limits, Worker};

/// The playouts from each state, and their most steps.
const PLAYOUTS: (usize, u32) = (8, 400);
/// Playouts are run in this share of the steps at least, and in all once they have this merit.
const SAMPLING: (f32, f32) = (0.125, 0.25);
/// What is left of the evidence on their merit after each match.
const FADING: f32 = 0.995;
/// The logit of a lead in material of one standard deviation of random play.
const LEAD: f32 = 3.0;
/// The merit that material is taken to have. The model starts from it, so it has none to show.
const MATERIAL_MERIT: f32 = 0.25;
/// A match in which a player's material is worth less than this is given up, at this rate.
const RESIGNATION: (f32, f64) = (0.15, 0.15);

#[derive(Clone)]
pub enum Guide {
    /// Their merit is the slope of the model's errors against their own difference from it: the sums of
    /// the products of these, and of the squares of the second. It falls to 0 as the model outgrows them.
    Playouts { products: f32, squares: f32 },
    /// What each fluent adds to the logit of the first role. Random play would waste a lead in pieces.
    Material(Vec<f32>),
}

pub struct Guess {
    pub values: Values,
    /// How far the model's value should give way to it, from 0 to 1.
    pub merit: f32,
    /// Whether the match is so clear that little is to be learnt from the rest.
    pub resigns: bool,
}

impl Default for Guide {
    fn default() -> Guide {
        Guide::Playouts {
            products: 0.0,
            squares: f32::EPSILON,
        }
    }
}

impl Guide {
    /// That of a game in which two opponents exchange pieces of unlike worth, with its captures.
    pub fn of_exchanges(
        game: &Game,
        survey: &Survey,
        symmetries: &[Symmetry],
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<(Guide, Captures)> {
        (survey.is_opposed && game.role_count() == 2).then_some(())?;
        let states: Vec<&State> = survey.states.iter().collect();
        let material = material(game, &states, worker)?;
        let captures = Captures::find(game, &material, &states, worker)?;
        let leads = Vec::from_iter(states.iter().map(|state| sum(&material.values, state)));
        let scores = playouts(&[Role::from_index(0)], &states, limits, worker)?;
        let scores = Vec::from_iter(scores.iter().map(|score| score[0]));
        // Random play shows little of a lead, but enough to tell a game of giving pieces away.
        (correlation(&leads, &scores) > 0.0).then_some(())?;
        let scale = LEAD / deviation(&leads);
        // The samples differ from one player's pieces to the other's.
        let value = |fluent: usize| {
            let image = |symmetry: &Symmetry| {
                let value = material.values[symmetry.fluents[fluent]?.index()];
                Some(if symmetry.swaps_players {
                    -value
                } else {
                    value
                })
            };
            let images = Vec::from_iter(symmetries.iter().filter_map(image));
            scale * images.iter().sum::<f32>() / images.len() as f32
        };
        let values = (0..material.values.len()).map(value).collect();
        Some((Guide::Material(values), captures))
    }

    /// Its guess at the value of some roles in each state, unless it saves itself the work this time.
    pub fn guesses(
        &self,
        roles: &[Role],
        states: &[&State],
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<Vec<Guess>> {
        match self {
            Guide::Playouts { products, squares } => {
                let merit = (products / squares).clamp(0.0, 1.0);
                let share = (merit / SAMPLING.1).clamp(SAMPLING.0, 1.0);
                worker.rng.random_bool(share.into()).then_some(())?;
                let guess = |values| Guess {
                    values,
                    merit: merit / share,
                    resigns: false,
                };
                let means = playouts(roles, states, limits, worker)?;
                Some(means.into_iter().map(guess).collect())
            }
            Guide::Material(values) => {
                let sign = if roles[0].index() == 0 { 1.0 } else { -1.0 };
                let guess = |state: &&State| {
                    let value = logistic(sign * sum(values, state));
                    Guess {
                        values: Values::from_slice(&[value]),
                        merit: MATERIAL_MERIT,
                        resigns: value.min(1.0 - value) < RESIGNATION.0
                            && worker.rng.random_bool(RESIGNATION.1),
                    }
                };
                Some(states.iter().map(guess).collect())
            }
        }
    }

    /// Takes in a match's guesses, each with what the model expected there and what came of it.
    pub fn review<'a>(&mut self, guesses: impl Iterator<Item = (&'a Guess, &'a Values, Values)>) {
        let Guide::Playouts { products, squares } = self else {
            return;
        };
        (*products, *squares) = (FADING * *products, (FADING * *squares).max(f32::EPSILON));
        for (guess, expected, outcome) in guesses {
            for ((guess, expected), outcome) in guess.values.iter().zip(expected).zip(outcome) {
                *products += (guess - expected) * (outcome - expected);
                *squares += (guess - expected).powi(2);
            }
        }
    }
}

fn sum(values: &[f32], state: &State) -> f32 {
    state.fluents().map(|fluent| values[fluent.index()]).sum()
}

/// The mean score of some roles from each state, unless the time runs out.
fn playouts(
    roles: &[Role],
    states: &[&State],
    limits: &Limits,
    worker: &mut Worker,
) -> Option<Vec<Values>> {
    let starts = Vec::from_iter(states.iter().flat_map(|&state| [state; PLAYOUTS.0]));
    let mut plan = PlayoutPlan::default();
    (plan.deadline, plan.max_steps) = (limits.deadline, PLAYOUTS.1);
    worker.playouts(&starts, &plan);
    let mean = |at: usize, role: Role| {
        let total = |index| worker.outcomes.total(index, role);
        let total: u64 = (at * PLAYOUTS.0..(at + 1) * PLAYOUTS.0).map(total).sum();
        (total as f32 / (100 * PLAYOUTS.0) as f32).min(1.0)
    };
    let means = |at| roles.iter().map(|&role| mean(at, role)).collect();
    let is_whole = (0..starts.len()).all(|index| worker.outcomes.count(index) > 0);
    is_whole.then(|| (0..states.len()).map(means).collect())
}

#[cfg(test)]
mod tests {
    use alphorn_gdl::Rules;

    use super::*;

    #[test]
    fn playouts_count_as_far_as_they_have_foreseen_the_models_errors() {
        let sheet = "(role me) (legal me go) (<= (next over) (does me go)) (<= terminal (true over)) (goal me 70)";
        let game = Game::new(&Rules::parse(sheet).unwrap());
        let (mut guide, worker) = (Guide::default(), &mut Worker::new(&game, 0));
        let mut mean_merit = |guide: &Guide| {
            let (roles, limits) = ([Role::from_index(0)], Limits::default());
            let guesses =
                (0..2000).filter_map(|_| guide.guesses(&roles, &[game.initial()], &limits, worker));
            let merits = guesses
                .flatten()
                .inspect(|guess| assert_eq!(guess.values[..], [0.7]));
            merits.map(|guess| guess.merit).sum::<f32>() / 2000.0
        };
        let value = |value| Values::from_slice(&[value]);
        let guess = Guess {
            values: value(0.7),
            merit: 0.0,
            resigns: false,
        };
        for (outcome, merit) in [(0.6, 0.5), (0.52, 0.1), (0.4, 0.0)] {
            (0..2000)
                .for_each(|_| guide.review([(&guess, &value(0.5), value(outcome))].into_iter()));
            assert!((mean_merit(&guide) - merit).abs() < 0.01, "{outcome}");
        }
    }
}
