//! Chooses a network's tuples: variables that meet in the circuit's narrow gates, such as the cells
//! of a line or of a capture, grown by their neighbours.

use std::collections::{BTreeMap, BTreeSet};

use alphorn_gdl::{Circuit, Fluent, Gate};
use rand::prelude::*;
use smallvec::SmallVec;

use super::network::{Architecture, NTuple};
use super::survey::Survey;
use super::symmetry::Symmetry;
use crate::learn::places::{arguments, functor};

/// A gate that depends on more variables than this says nothing of which belong together.
const NARROW: usize = 8;
const MAX_VARIABLES: usize = 12;

/// Tuples of one size, which a network gets once it has learnt enough positions to fill their tables.
pub(super) struct GrowthStage {
    pub positions: u64,
    /// The most entries of a table, but for the phase.
    size: usize,
    /// In how many of the tuples each variable should be, and the most tuples.
    coverage: usize,
    most: usize,
}

/// Small tuples learn in a second, and large ones go further.
pub(super) const STAGES: [GrowthStage; 3] = [
    GrowthStage {
        positions: 0,
        size: 170,
        coverage: 8,
        most: 200,
    },
    GrowthStage {
        positions: 400_000,
        size: 2200,
        coverage: 8,
        most: 150,
    },
    GrowthStage {
        positions: 4_000_000,
        size: 30_000,
        coverage: 12,
        most: 150,
    },
];

type Support = SmallVec<[u32; NARROW]>;

/// Adds tuples to a shape.
pub(super) struct TupleChooser<'a> {
    pub survey: &'a Survey,
    pub symmetries: &'a [Symmetry],
    pub shape: &'a mut Architecture,
    /// It stops once the tables have this many entries.
    pub most_entries: usize,
}

impl TupleChooser<'_> {
    pub fn add_stage(&mut self, circuit: &Circuit, stage: &GrowthStage, rng: &mut impl Rng) {
        let (survey, graph) = (self.survey, Neighbours::new(circuit, self.survey));
        let mut coverage = vec![0; survey.variables.len()];
        let is_alone = |variable: usize| graph.affinities[variable].is_empty();
        if self.shape.tuples.is_empty() {
            self.add(&[], &mut coverage);
            self.add_kinds();
            for variable in (0..coverage.len())
                .filter(|&variable| is_alone(variable) && survey.variables[variable].has_varied)
            {
                if coverage[variable] == 0 {
                    self.add(&[variable], &mut coverage);
                }
            }
        }
        let (end, mut seen) = (self.shape.tuples.len() + stage.most, BTreeSet::new());
        while self.shape.tuples.len() < end && self.shape.entries < self.most_entries {
            let open =
                (0..coverage.len()).filter(|&at| coverage[at] < stage.coverage && !is_alone(at));
            let Some(start) = open.min_by_key(|&at| (coverage[at], rng.random::<u32>())) else {
                break;
            };
            let (members, before) = (graph.grow(start, stage.size, survey, rng), coverage[start]);
            if seen.insert(BTreeSet::from_iter(members.iter().copied())) {
                self.add(&members, &mut coverage);
            }
            coverage[start] = coverage[start].max(before + 1);
        }
    }

    /// One weight for each kind of thing, wherever it stands: that is how material is learnt.
    fn add_kinds(&mut self) {
        let mut kinds = BTreeMap::<_, Vec<_>>::new();
        for variable in &self.survey.variables {
            for &fluent in &variable.fluents {
                let term = &self.survey.terms[fluent.index()];
                kinds
                    .entry((functor(term), arguments(term, !variable.place)))
                    .or_default()
                    .push(fluent);
            }
        }
        for fluents in kinds.into_values().filter(|fluents| fluents.len() > 2) {
            // Its index counts them, and each count has its weight.
            let digits: Vec<_> = fluents.iter().map(|&fluent| (fluent, 1)).collect();
            self.shape.tuples.push(NTuple {
                table: self.shape.entries as u32,
                is_negated: false,
                digits,
            });
            self.shape.entries += fluents.len() + 1;
        }
    }

    /// Adds a table for some variables and the phase, and a tuple that reads it for each symmetry.
    fn add(&mut self, members: &[usize], coverage: &mut [usize]) {
        let (mut digits, mut size) = (Vec::new(), 1);
        for &member in members.iter().chain(&self.survey.phase) {
            let variable = &self.survey.variables[member];
            digits.extend(
                variable
                    .fluents
                    .iter()
                    .zip(1..)
                    .map(|(&fluent, digit)| (fluent, digit * size)),
            );
            size *= variable.radix() as u32;
        }
        let first = self.shape.tuples.len();
        for symmetry in self.symmetries {
            let image =
                |&(fluent, worth): &(Fluent, u32)| Some((symmetry.images[fluent.index()]?, worth));
            let tuple = NTuple {
                table: self.shape.entries as u32,
                is_negated: symmetry.swaps_players,
                digits: digits.iter().filter_map(image).collect(),
            };
            if !self.shape.tuples[first..].contains(&tuple) {
                let covered = tuple
                    .digits
                    .iter()
                    .map(|(fluent, _)| self.survey.variable_of[fluent.index()]);
                BTreeSet::from_iter(covered)
                    .into_iter()
                    .for_each(|variable| coverage[variable] += 1);
                self.shape.tuples.push(tuple);
            }
        }
        self.shape.entries += size as usize;
    }
}

/// Which variables meet in narrow gates.
struct Neighbours {
    /// For each variable, the sets that it is in, and how much it has to do with each other one.
    supports: Vec<Vec<Support>>,
    affinities: Vec<BTreeMap<usize, f32>>,
}

impl Neighbours {
    fn new(circuit: &Circuit, survey: &Survey) -> Neighbours {
        let mut of_gates: Vec<Option<Support>> = Vec::with_capacity(circuit.gates().len());
        for gate in circuit.gates() {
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
        for support in BTreeSet::from_iter(
            of_gates
                .into_iter()
                .flatten()
                .filter(|support| support.len() > 1),
        ) {
            let closeness = ((support.len() - 1) as f32).powi(-2);
            for &one in &support {
                graph.supports[one as usize].push(support.clone());
                for &other in support.iter().filter(|&&other| other != one) {
                    *graph.affinities[one as usize]
                        .entry(other as usize)
                        .or_default() += closeness;
                }
            }
        }
        graph
    }

    /// A gate's variables or just the one, and then their neighbours until the table is full.
    fn grow(&self, start: usize, size: usize, survey: &Survey, rng: &mut impl Rng) -> Vec<usize> {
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
