//! What a search answers.

use alphorn_gdl::Move;

use crate::simulation::Effort;

/// The result of a search.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// The move to make. Where the strategy is mixed, it has been drawn already.
    pub best: Move,
    /// The goal value that the role can expect, from 0 to 100.
    pub value: f64,
    /// Whether the value is exact, given that every role plays for its own goal, and
    /// against us where that costs it nothing. Where chance moves, it is the exact expectation.
    pub proven: bool,
    /// The joint moves that are expected from here on.
    pub line: Vec<Vec<Move>>,
    /// What this search did.
    pub effort: Effort,
}

impl Verdict {
    /// A verdict that is not proven and has no line.
    pub fn new(best: Move, value: f64) -> Verdict {
        Verdict {
            best,
            value,
            proven: false,
            line: Vec::new(),
            effort: Effort::default(),
        }
    }

    /// Puts the best first, and of equals a proven one.
    pub(super) fn rank(verdicts: &mut [Verdict]) {
        verdicts.sort_by(|a, b| b.value.total_cmp(&a.value).then(b.proven.cmp(&a.proven)));
    }
}
