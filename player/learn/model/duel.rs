//! Matches between the policies of two networks.

use alphorn_gdl::{Game, Move, Role, State};

use super::network::TupleNetwork;
use super::policy::decide;
use crate::simulation::Worker;

/// A longer match counts as lost by both.
const MAX_STEPS: usize = 1000;

/// The share of the points that one network's policy takes from another's, in pairs of matches with
/// the same random opening and seats swapped. Unless the goals are opposed, a pair is won by the
/// higher goal in the same seat.
pub(crate) fn duel(
    game: &Game,
    networks: [&TupleNetwork; 2],
    pairs: usize,
    worker: &mut Worker,
) -> f64 {
    let (roles, players) = (game.role_count(), networks[0].players());
    let seat = |number: usize| players[number / 2 % players.len()];
    let mut accumulators = networks.map(TupleNetwork::accumulator);
    let mut live: Vec<(usize, State)> = (0..2 * pairs)
        .map(|number| (number, game.initial().clone()))
        .collect();
    let mut goals = vec![0; 2 * pairs];
    for step in 0..MAX_STEPS {
        let states: Vec<&State> = live.iter().map(|(_, state)| state).collect();
        let is_opening = |number: usize| step < 2 + number / 2 % 3;
        let explores: Vec<bool> = live.iter().map(|&(number, _)| is_opening(number)).collect();
        let decisions = accumulators
            .each_mut()
            .map(|accumulator| decide(accumulator, roles, &states, &explores, worker));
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
    let points = goals.chunks(2).map(|pair| match networks[0].is_opposed() {
        true => 0.5 + 0.25 * (lead(pair[0], 50) - lead(pair[1], 50)),
        false => 0.5 + 0.5 * lead(pair[0], pair[1]),
    });
    points.sum::<f64>() / pairs as f64
}
