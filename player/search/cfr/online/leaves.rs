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
