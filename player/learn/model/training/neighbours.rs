//! Which variables belong together: those that meet in the circuit's narrow gates, such as the cells
//! of a line or of a capture. Cells that meet in none belong with those next to them.

use std::collections::{BTreeMap, BTreeSet};

use alphorn_gdl::{Circuit, Fluent, Gate};
use rand::prelude::*;
use smallvec::SmallVec;

use super::board::Board;
use super::survey::Survey;

/// A gate that depends on more variables than this says nothing of which belong together.
const NARROW: usize = 8;
const MAX_VARIABLES: usize = 12;

type Support = SmallVec<[u32; NARROW]>;

pub struct Neighbours {
    /// For each variable, the sets that it is in, and how much it has to do with each other one.
    supports: Vec<Vec<Support>>,
    affinities: Vec<BTreeMap<usize, f32>>,
}

impl Neighbours {
    /// A game whose recursion is too large to unroll shows no gates.
    pub fn new(circuit: Option<&Circuit>, board: Option<&Board>, survey: &Survey) -> Neighbours {
        let mut of_gates: Vec<Option<Support>> = Vec::new();
        for gate in circuit.map_or(&[][..], Circuit::gates) {
            of_gates.push(match *gate {
                Gate::False => Some(Support::new()),
                Gate::Does(_) => None,
                Gate::Fluent(fluent) => {
                    let variable = survey.variable_of[fluent.index()];
                    let counts =
                        survey.variables[variable].has_varied && !survey.phase.contains(&variable);
                    Some(counts.then_some(variable as u32).into_iter().collect())
                }
                Gate::And(left, right) => of_gates[left.gate()]
                    .as_ref()
                    .zip(of_gates[right.gate()].as_ref())
                    .and_then(|(left, right)| {
                        let mut both = left.clone();
                        both.extend(
                            right
                                .iter()
                                .copied()
                                .filter(|variable| !left.contains(variable)),
                        );
                        both.sort_unstable();
                        Some(both).filter(|both| both.len() <= NARROW)
                    }),
            });
        }
        let count = survey.variables.len();
        let mut graph = Neighbours {
            supports: vec![Vec::new(); count],
            affinities: vec![BTreeMap::new(); count],
        };
        let supports = of_gates
            .into_iter()
            .flatten()
            .filter(|support| support.len() > 1);
        BTreeSet::from_iter(supports)
            .iter()
            .for_each(|support| graph.join(support));
        let mut pairs = BTreeSet::new();
        for (index, &own) in survey.variable_of.iter().enumerate() {
            let adjacent = board
                .into_iter()
                .flat_map(|board| board.adjacent(Fluent::from_index(index)));
            for other in adjacent.map(|fluent| survey.variable_of[fluent.index()]) {
                if graph.is_alone(own)
                    && own != other
                    && [own, other]
                        .iter()
                        .all(|&at| survey.variables[at].has_varied)
                {
                    pairs.insert(Support::from_slice(&[
                        own.min(other) as u32,
                        own.max(other) as u32,
                    ]));
                }
            }
        }
        pairs.iter().for_each(|pair| graph.join(pair));
        graph
    }

    fn join(&mut self, support: &Support) {
        let closeness = ((support.len() - 1) as f32).powi(-2);
        for &one in support {
            self.supports[one as usize].push(support.clone());
            for &other in support.iter().filter(|&&other| other != one) {
                *self.affinities[one as usize]
                    .entry(other as usize)
                    .or_default() += closeness;
            }
        }
    }

    pub fn is_alone(&self, variable: usize) -> bool {
        self.affinities[variable].is_empty()
    }

    /// A gate's variables or just the one, and then their neighbours until the table is full.
    pub fn grow(
        &self,
        start: usize,
        size: usize,
        survey: &Survey,
        rng: &mut impl Rng,
    ) -> Vec<usize> {
        let entries = |members: &[usize]| {
            members.iter().fold(1, |size: usize, &at| {
                size.saturating_mul(survey.variables[at].radix())
            })
        };
        let seed = self.supports[start]
            .choose(rng)
            .map(|support| support.iter().map(|&at| at as usize).collect::<Vec<_>>());
        let mut members = seed
            .filter(|seed| entries(seed) <= size && rng.random())
            .unwrap_or(vec![start]);
        while members.len() < MAX_VARIABLES {
            let mut candidates = BTreeMap::<usize, f32>::new();
            for (&other, affinity) in members.iter().flat_map(|&member| &self.affinities[member]) {
                if !members.contains(&other)
                    && entries(&members) * survey.variables[other].radix() <= size
                {
                    *candidates.entry(other).or_default() += affinity;
                }
            }
            let candidates = Vec::from_iter(candidates);
            match candidates.choose_weighted(rng, |(_, affinity)| affinity * affinity) {
                Ok(&(next, _)) => members.push(next),
                Err(_) => break,
            }
        }
        members
    }
}
