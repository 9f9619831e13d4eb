//! Shares the first thread between the tree and the proof search.

use alphorn_gdl::Move;

use super::Bisection;
use crate::search::mcts::{Listener, Round};
use crate::search::parameters::Parameters;
use crate::search::verdict::Verdict;
use crate::simulation::{Limits, Worker};

/// The share of its full rate that the proof search keeps however far off the end is.
const LEAST_SHARE: f32 = 0.02;
/// Short of a win, the root gets this many visits before a proof ends the search. They find the move
/// that makes it hardest for the others.
const LEAST_EXPERIENCE: f32 = 50_000.0;

pub(in crate::search) struct Interleaving<'a> {
    bisection: Option<Bisection<'a>>,
    limits: &'a Limits,
    parameters: &'a Parameters,
    publish: &'a (dyn Fn(Move) + Sync),
}

impl<'a> Interleaving<'a> {
    pub fn new(
        bisection: Option<Bisection<'a>>,
        limits: &'a Limits,
        parameters: &'a Parameters,
        publish: &'a (dyn Fn(Move) + Sync),
    ) -> Self {
        Interleaving {
            bisection,
            limits,
            parameters,
            publish,
        }
    }

    pub fn is_won(&self) -> bool {
        self.bisection.as_ref().is_some_and(Bisection::is_won)
    }

    /// The verdict of the tree and the proof search together.
    pub fn conclude(self, sampled: Option<Verdict>, worker: &mut Worker) -> Option<Verdict> {
        match self.bisection {
            Some(bisection) => bisection.conclude(sampled, self.limits, worker),
            None => sampled,
        }
    }
}

impl Listener for Interleaving<'_> {
    fn publish(&mut self, best: Move) {
        (self.publish)(best);
    }

    fn take_turn(&mut self, round: &Round, worker: &mut Worker) -> bool {
        let Some(bisection) = &mut self.bisection else {
            return false;
        };
        let Parameters {
            proof_rate,
            proof_horizon,
            ..
        } = *self.parameters;
        let nearness = (proof_horizon as f32 / round.length).powi(4);
        let rate = proof_rate as f32 * nearness.clamp(LEAST_SHARE, 1.0);
        let work = (rate * round.visits as f32).ceil() as u64;
        bisection.pursue(work, f64::from(round.score) * 100.0, self.limits, worker);
        bisection.is_won() || bisection.is_settled() && round.experience >= LEAST_EXPERIENCE
    }
}
