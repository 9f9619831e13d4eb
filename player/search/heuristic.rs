//! What a strategy knows of a game, as the searches ask for it.

use alphorn_gdl::{Move, Role, State};

/// An evaluation, priors on moves, or both.
pub(crate) trait Heuristic: Send + Sync {
    /// Adds the goal that our role expects in each state, from 0 to 100. False if it has no evaluation.
    fn evaluate(&self, states: &[&State], values: &mut Vec<f32>) -> bool;

    /// Adds a prior weight for each of a role's moves. False if it has no priors.
    ///
    /// A move of ours that weighs 0 is ruled out, unless all do.
    fn weigh(&self, state: &State, role: Role, moves: &[Move], weights: &mut Vec<f32>) -> bool;
}

impl dyn Heuristic + '_ {
    /// Our values of some states, from 0 to 1.
    pub(super) fn values(&self, states: &[&State]) -> Option<Vec<f32>> {
        let mut values = Vec::with_capacity(states.len());
        let has_values = self.evaluate(states, &mut values) && values.len() == states.len();
        let scaled = |value: f32| {
            if value.is_nan() {
                0.5
            } else {
                (value / 100.0).clamp(0.0, 1.0)
            }
        };
        has_values.then(|| values.into_iter().map(scaled).collect())
    }

    /// The weights of some moves, scaled to a mean of 1.
    pub(super) fn priors(&self, state: &State, role: Role, moves: &[Move]) -> Option<Vec<f32>> {
        let mut weights = Vec::with_capacity(moves.len());
        let has_weights =
            self.weigh(state, role, moves, &mut weights) && weights.len() == moves.len();
        weights
            .iter_mut()
            .for_each(|weight| *weight = weight.max(0.0));
        let mean = weights.iter().sum::<f32>() / moves.len() as f32;
        (has_weights && mean.is_normal())
            .then(|| weights.iter().map(|weight| weight / mean).collect())
    }

    /// Those of our moves that are not ruled out.
    pub(super) fn admitted(&self, state: &State, own: Role, moves: &[Move]) -> Vec<Move> {
        let Some(priors) = self.priors(state, own, moves) else {
            return moves.to_vec();
        };
        let weighed = moves.iter().zip(priors);
        weighed
            .filter(|&(_, prior)| prior > 0.0)
            .map(|(&action, _)| action)
            .collect()
    }
}
