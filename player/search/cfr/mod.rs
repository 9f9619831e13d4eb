//! Equilibria, by counterfactual regret minimisation (Zinkevich et al. 2007).
//!
//! | Module | Its job |
//! |---|---|
//! | `relevance`, `perception` | Which moves differ, and which histories a role can tell apart |
//! | `graph` | The histories that have been looked at so far |
//! | `extensive`, `discounted` | The whole tree of a small game, and its solution |
//! | `induction` | The solution of a small game in which the roles see all and take turns |
//! | `online` | Sampling on a growing graph, for all other games |
//! | `best_response` | How far a strategy can be exploited |
//! | `decisions` | The information sets that a strategy comes to |

mod best_response;
mod decisions;
mod discounted;
mod extensive;
mod graph;
mod induction;
mod online;
mod perception;
mod relevance;
#[cfg(test)]
mod tests;

pub(super) use best_response::Responder;
pub(super) use decisions::{DecisionPoint, Traversal, visit_decisions};
pub(super) use discounted::Cfr;
pub(super) use induction::{BackwardInduction, Obstacle};
pub(super) use online::{LeafValues, OnlineCfr};
pub(super) use perception::{OwnStep, Perception, SetKey};

/// The chance of each move in an information set.
pub(super) type Mix = smallvec::SmallVec<[f64; 16]>;

/// How a role should choose among the moves of its information set.
pub(super) struct Assessment {
    pub mix: Mix,
    /// The score that it can expect from each move.
    pub values: Mix,
}

/// A strategy for all players.
pub(super) trait Profile {
    /// How the role of an information set chooses among so many moves.
    fn mix(&self, set: SetKey, moves: usize) -> Mix;
}

/// Chances in proportion to the positive weights, or equal ones if there are none.
fn proportional(weights: impl Iterator<Item = f64>) -> Mix {
    let mut mix: Mix = weights.map(|weight| weight.max(0.0)).collect();
    let (total, count) = (mix.iter().sum::<f64>(), mix.len() as f64);
    for share in &mut mix {
        *share = if total > 0.0 {
            *share / total
        } else {
            1.0 / count
        };
    }
    mix
}

/// Equal chances for so many moves.
pub(super) fn uniform(moves: usize) -> Mix {
    smallvec::smallvec![1.0 / moves as f64; moves]
}
