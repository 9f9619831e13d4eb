//! Shares the first thread between the tree and the solver.

use alphorn_gdl::Move;

use super::engine::Engine;
use super::solver::Case;
use super::tree::{Companion, Round};
use super::{Limits, Verdict};

/// The solver gets its full share where playouts take this many steps or fewer. The share falls with
/// the fourth power of the length, as a proof gets out of reach.
const NEAR_THE_END: f32 = 12.0;
/// Its expansions for each visit of the tree, which at the most take about as long.
const EXPANSIONS: (f32, f32) = (0.01, 0.5);
/// Short of a win, the root gets this many visits before a proof ends the search. They find the move
/// that makes it hardest for the others.
const LEAST_EXPERIENCE: f32 = 50_000.0;

pub(super) struct Sideline<'a> {
    case: Option<Case<'a>>,
    limits: &'a Limits,
    publish: &'a (dyn Fn(Move) + Sync),
}

impl<'a> Sideline<'a> {
    pub fn new(
        case: Option<Case<'a>>,
        limits: &'a Limits,
        publish: &'a (dyn Fn(Move) + Sync),
    ) -> Self {
        Sideline {
            case,
            limits,
            publish,
        }
    }

    pub fn is_won(&self) -> bool {
        self.case.as_ref().is_some_and(Case::is_won)
    }

    /// The verdict of tree and solver together.
    pub fn conclude(self, sampled: Option<Verdict>, engine: &mut Engine) -> Option<Verdict> {
        match self.case {
            Some(case) => case.conclude(sampled, self.limits, engine),
            None => sampled,
        }
    }
}

impl Companion for Sideline<'_> {
    fn publish(&mut self, best: Move) {
        (self.publish)(best);
    }

    fn take_turn(&mut self, round: &Round, engine: &mut Engine) -> bool {
        let Some(case) = &mut self.case else {
            return false;
        };
        let (least, most) = EXPANSIONS;
        let rate = (most * (NEAR_THE_END / round.length).powi(4)).clamp(least, most);
        let work = (rate * round.visits as f32).ceil() as u64;
        case.pursue(work, f64::from(round.score) * 100.0, self.limits, engine);
        case.is_won() || case.is_settled() && round.experience >= LEAST_EXPERIENCE
    }
}
