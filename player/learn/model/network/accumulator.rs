//! One thread's view of a network. It goes from each state to the next by the fluents that differ,
//! which between siblings are few.

use alphorn_gdl::{Move, Positions, Role, State};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::difference::Difference;
use super::matrix::dot;
use super::perceptron::{Perceptron, Units};
use super::tuples::TupleLookup;
use super::{ModelNetwork, logistic};
use crate::simulation::Worker;

pub(crate) struct Accumulator<'a> {
    pub network: &'a ModelNetwork,
    is_deep: bool,
    level: Level,
    tuples: TupleLookup<'a>,
    /// The perceptron's, once it has been asked.
    units: Option<(Units, Difference)>,
}

impl<'a> Accumulator<'a> {
    pub(super) fn new(network: &'a ModelNetwork) -> Accumulator<'a> {
        Accumulator {
            network,
            is_deep: network.is_deep,
            level: Level::new(),
            tuples: network.tuples.lookup(),
            units: None,
        }
    }

    /// The same with the perceptron's values or without, whatever the network says.
    pub(in crate::learn::model) fn with_depth(self, is_deep: bool) -> Accumulator<'a> {
        Accumulator { is_deep, ..self }
    }

    /// What an inspected state is worth to a role, from 0 to 1. To chance, any is worth one half.
    #[inline]
    pub fn value(&mut self, state: &State, positions: &Positions, index: usize, role: Role) -> f32 {
        logistic(self.lead(state, positions, index, role))
    }

    /// The same for one of the states that a worker has just made. It is exact if the match has ended there.
    #[inline]
    pub fn successor_value(&mut self, worker: &Worker, index: usize, role: Role) -> f32 {
        match worker.has_ended(index) {
            true => self.network.final_share(worker, index, role),
            false => self.value(
                &worker.transitions.states()[index],
                &worker.positions,
                index,
                role,
            ),
        }
    }

    /// The logit of a value.
    #[inline]
    pub fn lead(&mut self, state: &State, positions: &Positions, index: usize, role: Role) -> f32 {
        let Some((output, sign)) = self.network.output_of(role) else {
            return 0.0;
        };
        sign * self.output(state, &self.network.numbers(positions, index), output)
    }

    /// The logit of an output.
    #[inline]
    pub(in crate::learn::model) fn output(
        &mut self,
        state: &State,
        numbers: &[f32],
        output: usize,
    ) -> f32 {
        dispatch!(self.level, simd => self.logit(simd, state, numbers, output))
    }

    /// The policy's logit of each move. They are all 0 if the model has no policy.
    pub fn logits(&mut self, state: &State, moves: &[Move], logits: &mut Vec<f32>) {
        logits.clear();
        logits.resize(moves.len(), 0.0);
        dispatch!(self.level, simd => self.policy(simd, state, moves, logits));
    }

    #[inline(always)]
    fn logit<S: Simd>(&mut self, simd: S, state: &State, numbers: &[f32], output: usize) -> f32 {
        let dimensions = &self.network.dimensions;
        self.tuples.go_to(simd, state, dimensions);
        let (head, mut logit) = (self.tuples.head, self.tuples.logit(simd, output, numbers));
        if self.is_deep
            && let Some((perceptron, units)) = self.feed(simd, state)
        {
            perceptron.propagate(simd, units, head, numbers);
            logit += dot(
                simd,
                perceptron.value.row(head * dimensions.outputs + output),
                &units.second,
            );
        }
        logit
    }

    /// Takes the perceptron's hidden units to a state, if there is one.
    #[inline(always)]
    fn feed<S: Simd>(&mut self, simd: S, state: &State) -> Option<(&'a Perceptron, &mut Units)> {
        let (perceptron, fluents) = (
            self.network.perceptron.as_ref()?,
            self.network.dimensions.fluents,
        );
        let new = || (perceptron.units(), Difference::new(fluents));
        let (units, difference) = self.units.get_or_insert_with(new);
        perceptron.feed(simd, units, difference.to(state, false));
        Some((perceptron, units))
    }

    #[inline(always)]
    fn policy<S: Simd>(&mut self, simd: S, state: &State, moves: &[Move], logits: &mut [f32]) {
        if let Some((perceptron, units)) = self.feed(simd, state) {
            for (logit, action) in logits.iter_mut().zip(moves) {
                *logit = dot(simd, perceptron.policy.row(action.index()), &units.hidden);
            }
        }
    }
}
