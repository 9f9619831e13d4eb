//! Ways to tell which states a beam should keep.

use alphorn_gdl::{PlayoutPlan, State};
use rand::RngExt;

use super::{PuzzleTask, player};
use crate::simulation::Worker;

/// How many playouts rank a state on a circuit.
const REPEATS: u32 = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ranking {
    /// None: the search goes only as deep as it can keep every state, and so finds the shortest lines.
    Breadth,
    /// How nearly the condition of the best goal holds.
    Distance,
    /// The goal value as it stands, and then the number of moves that are left.
    Greed,
    /// The same, but with the fewest moves left first, so that nothing is left stranded.
    Thrift,
    /// How rarely the search has seen the state's fluents.
    Novelty,
    /// The mean score of some playouts.
    Playouts,
    /// The strategy's evaluation.
    Heuristic,
}

impl Ranking {
    pub const ALL: [Ranking; 7] = [
        Ranking::Heuristic,
        Ranking::Breadth,
        Ranking::Distance,
        Ranking::Greed,
        Ranking::Thrift,
        Ranking::Novelty,
        Ranking::Playouts,
    ];
}

pub(super) struct Ranker<'a> {
    task: &'a PuzzleTask<'a>,
    pub ranking: Ranking,
    /// How often each fluent has been seen.
    sightings: Vec<f32>,
}

impl<'a> Ranker<'a> {
    pub fn new(task: &'a PuzzleTask<'a>, ranking: Ranking) -> Ranker<'a> {
        Ranker {
            task,
            ranking,
            sightings: Vec::new(),
        }
    }

    /// Ranks states, each given with its place in the worker's positions. Higher is better.
    pub fn rank(&mut self, inspected: &[(usize, &State)], worker: &mut Worker) -> Vec<f32> {
        let states: Vec<&State> = inspected.iter().map(|&(_, state)| state).collect();
        let mut ranks: Vec<f32> = match (self.ranking, self.task.distance) {
            (Ranking::Distance, Some(distance)) => distance
                .of(&states)
                .into_iter()
                .map(|distance| -f32::from(distance))
                .collect(),
            (Ranking::Breadth | Ranking::Distance, _) => vec![0.0; states.len()],
            (Ranking::Greed | Ranking::Thrift, _) => {
                let sign = if self.ranking == Ranking::Greed {
                    1.0
                } else {
                    -1.0
                };
                let moves = |index| sign * worker.positions.legal(index, player()).len() as f32;
                inspected
                    .iter()
                    .map(|&(index, _)| {
                        f32::from(worker.positions.score(index, player())) * 1000.0 + moves(index)
                    })
                    .collect()
            }
            (Ranking::Novelty, _) => states.iter().map(|state| self.novelty(state)).collect(),
            (Ranking::Heuristic, _) => {
                let values = self
                    .task
                    .heuristic
                    .and_then(|heuristic| heuristic.values(&states));
                // Scaled so that the noise below only breaks ties.
                let rank = |value: f32| value * 1e5;
                values.map_or_else(
                    || vec![0.0; states.len()],
                    |values| values.into_iter().map(rank).collect(),
                )
            }
            (Ranking::Playouts, _) => self.playouts(&states, worker),
        };
        // Ties fall differently in each run.
        ranks
            .iter_mut()
            .for_each(|rank| *rank += worker.rng.random::<f32>() / 2.0);
        ranks
    }

    fn novelty(&mut self, state: &State) -> f32 {
        self.sightings
            .resize(self.sightings.len().max(state.words().len() * 64), 0.0);
        let fluents = state
            .fluents()
            .filter(|&fluent| !self.task.step_counter.fluents.contains(fluent));
        let rarity = fluents.map(|fluent| {
            self.sightings[fluent.index()] += 1.0;
            self.sightings[fluent.index()].recip()
        });
        100.0 * rarity.sum::<f32>().max(f32::MIN_POSITIVE).ln()
    }

    fn playouts(&self, states: &[&State], worker: &mut Worker) -> Vec<f32> {
        let mut plan = PlayoutPlan::default();
        (plan.deadline, plan.repeats) = (
            self.task.limits.deadline,
            if worker.lanes() > 1 { REPEATS } else { 1 },
        );
        worker.playouts(states, &plan);
        self.task
            .spend(worker, states.len() * plan.repeats as usize / 2);
        (0..states.len())
            .map(|index| worker.outcomes.total(index, player()) as f32)
            .collect()
    }
}
