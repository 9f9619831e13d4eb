//! Matches between two networks that look one step ahead.

use alphorn_gdl::{Game, Move, Role, State};

use super::lookahead::decide;
use crate::learn::model::Model;
use crate::learn::model::network::Accumulator;
use crate::simulation::Worker;

/// A longer match counts as lost by both.
const MAX_STEPS: usize = 1000;
/// The matches cost about this share of the training that they judge, within these numbers of pairs.
const COST: (f64, usize, usize) = (0.05, 8, 500);

/// The perceptron's values are first tried after so many positions, and count while they take this
/// share of the points. They must make up for the time that they cost.
const FIRST_TRY: u64 = 500_000;
const CONVINCING: f64 = 0.6;

/// Decides whether a model's values are those of its tuples alone. In some games the perceptron only adds noise.
pub(crate) fn try_perceptron(game: &Game, model: &mut Model, worker: &mut Worker) {
    let (network, positions) = (&mut model.network, model.progress.positions);
    if positions >= FIRST_TRY {
        let sides = [true, false].map(|is_deep| network.accumulator().with_depth(is_deep));
        let (score, matches) = duel(game, sides, positions / 2, worker);
        network.is_deep = score >= CONVINCING;
        tracing::debug!(
            "the perceptron's values take {score:.2} of the points in {matches} matches"
        );
    }
}

/// The share of the points that the first side takes, and the number of matches.
/// So many positions have gone into the difference between the sides.
///
/// They come in pairs with the same random opening and seats swapped. Unless the goals are opposed, a
/// pair is won by the higher goal in the same seat.
pub(crate) fn duel(
    game: &Game,
    mut accumulators: [Accumulator; 2],
    positions: u64,
    worker: &mut Worker,
) -> (f64, usize) {
    let network = accumulators[0].network;
    let players = network.players();
    worker.playouts(&[game.initial(); 16], &Default::default());
    // A pair has two matches, in each of which both networks look at every state.
    let pair = 4 * (worker.outcomes.steps() / 16).max(1);
    let pairs = ((COST.0 * (positions / pair) as f64) as usize).clamp(COST.1, COST.2);
    let seat = |number: usize| players[number / 2 % players.len()];
    let mut live: Vec<(usize, State)> = (0..2 * pairs)
        .map(|number| (number, game.initial().clone()))
        .collect();
    let mut goals = vec![0; 2 * pairs];
    for step in 0..MAX_STEPS {
        let states: Vec<&State> = live.iter().map(|(_, state)| state).collect();
        let is_opening = |number: usize| step < 2 + number / 2 % 5;
        let explores: Vec<bool> = live.iter().map(|&(number, _)| is_opening(number)).collect();
        let decisions = accumulators
            .each_mut()
            .map(|accumulator| decide(accumulator, game, &states, &explores, usize::MAX, worker));
        let mut joint: Vec<Move> = Vec::new();
        for (at, &(number, _)) in live.iter().enumerate() {
            let action = |role: Role| match is_opening(number) {
                // Both matches of a pair go on, or neither does.
                true => decisions[0][at - number % 2].joint[role.index()],
                false => {
                    decisions[(number + usize::from(role != seat(number))) % 2][at].joint
                        [role.index()]
                }
            };
            joint.extend(game.roles().map(action));
        }
        worker.advance(&states, &joint);
        let mut places = 0..;
        live.retain_mut(|(number, state)| {
            let place = places.next().unwrap_or_default();
            state.clone_from(&worker.transitions.states()[place]);
            goals[*number] = worker.final_score(place, seat(*number));
            !worker.has_ended(place)
        });
        if live.is_empty() {
            break;
        }
    }
    let lead = |left: u8, right: u8| f64::from(left.cmp(&right) as i8);
    let points = goals.chunks(2).map(|pair| match network.is_opposed() {
        true => 0.5 + 0.25 * (lead(pair[0], 50) - lead(pair[1], 50)),
        false => 0.5 + 0.5 * lead(pair[0], pair[1]),
    });
    (points.sum::<f64>() / pairs as f64, 2 * pairs)
}
