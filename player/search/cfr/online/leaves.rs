//! The first value of a leaf, until the search has learnt a better one.

use alphorn_gdl::{Game, PlayoutPlan, Role, State};

use crate::learn::Trust;
use crate::search::heuristic::Heuristic;
use crate::search::learning::Learner;
use crate::simulation::{Limits, Worker};

/// How the leaves are valued.
#[derive(Clone, Copy)]
pub(in crate::search) struct LeafValues<'a> {
    /// An evaluation, and the role whose values it gives. The others are taken to play against that.
    pub evaluation: Option<(&'a dyn Heuristic, Role)>,
    /// Without one, its model if that has earned trust.
    pub learner: Option<&'a Learner>,
    /// Without either, so many playouts are averaged.
    pub playouts: u32,
}

impl LeafValues<'_> {
    /// For each state and role a value from 0 to 1, unless the time runs out.
    pub(super) fn of(
        &self,
        game: &Game,
        states: &[&State],
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<Vec<f32>> {
        if let Some((evaluation, own)) = self.evaluation
            && let Some(values) = evaluation.values(states)
        {
            let for_all = |value: f32| {
                game.roles()
                    .map(move |role| if role == own { value } else { 1.0 - value })
            };
            return Some(values.into_iter().flat_map(for_all).collect());
        }
        let trusted = self
            .learner
            .filter(|learner| learner.trust() != Trust::None);
        if let Some(network) = trusted.and_then(Learner::network) {
            worker.inspect(states);
            let (mut accumulator, mut values) = (network.accumulator(), Vec::new());
            for (index, state) in states.iter().enumerate() {
                values.extend(
                    game.roles()
                        .map(|role| accumulator.value(state, &worker.positions, index, role)),
                );
            }
            return Some(values);
        }
        let mut plan = PlayoutPlan::default();
        (plan.deadline, plan.repeats) = (
            limits.deadline,
            if worker.lanes() > 1 { self.playouts } else { 1 },
        );
        worker.playouts(states, &plan);
        let outcomes = &worker.outcomes;
        let mean = |index: usize, role| {
            let count = outcomes.count(index);
            (count > 0).then(|| outcomes.total(index, role) as f32 / (100 * count) as f32)
        };
        (0..states.len())
            .flat_map(|index| game.roles().map(move |role| mean(index, role)))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use alphorn_gdl::Rules;

    use super::*;
    use crate::search::Resources;

    #[test]
    fn a_model_values_the_leaves_once_it_is_trusted() {
        let sheet = "(role me) (pays a 100) (pays b 0) (<= (legal me ?m) (pays ?m ?g))
            (<= (next (got ?g)) (does me ?m) (pays ?m ?g)) (<= terminal (true (got ?g))) (<= (goal me ?g) (true (got ?g)))";
        let game = Game::new(&Rules::parse(sheet).unwrap());
        let workers = &mut Worker::team(&game, 1, 0);
        let mut learner = Learner::new(&game, &Resources::default(), 1 << 24);
        learner.train(game.initial(), &Limits::for_playouts(2000), workers);
        // Random play gets half, and good play all.
        for (trust, expected) in [(Trust::None, 0.5), (Trust::Minimax, 1.0)] {
            learner.model.as_mut().unwrap().progress.trust = trust;
            let leaves = LeafValues {
                evaluation: None,
                learner: Some(&learner),
                playouts: 1000,
            };
            let values = leaves.of(
                &game,
                &[game.initial()],
                &Limits::default(),
                &mut workers[0],
            );
            assert!((values.unwrap()[0] - expected).abs() < 0.06, "{trust:?}");
        }
    }
}
