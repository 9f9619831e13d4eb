//! Groups of fluents that may share a weight.
//!
//! `(cell 3 7 queen)` counts towards all cells, all queens, everything in row 7, the queens in row
//! 7, and so on. A large group gets its weight from few samples: that is how material is learnt.

use alphorn_gdl::{Game, Term};
use rustc_hash::FxHashMap;

use super::places::fluent_terms;

/// Fluents with more arguments than this are grouped by single arguments only.
const MAX_PAIRED_ARITY: usize = 5;

pub(crate) struct FluentGroups {
    pub count: usize,
    /// For each fluent its groups, among them one of its own.
    pub of_fluent: Vec<Vec<usize>>,
}

impl FluentGroups {
    pub fn new(game: &Game) -> FluentGroups {
        let terms: Vec<Term> = fluent_terms(game);
        let mut numbers = FxHashMap::default();
        let mut of_fluent = Vec::new();
        for (index, term) in terms.iter().enumerate() {
            let mut groups = vec![index];
            for kept in kept_arguments(term.args().len()) {
                let key = (
                    term.name(),
                    term.args().len(),
                    kept.map(|place| place.map(|place| (place, &term.args()[place]))),
                );
                let next = terms.len() + numbers.len();
                groups.push(*numbers.entry(key).or_insert(next));
            }
            of_fluent.push(groups);
        }
        FluentGroups {
            count: terms.len() + numbers.len(),
            of_fluent,
        }
    }
}

/// The ways to keep none, one or two of the arguments, but not all.
fn kept_arguments(arity: usize) -> Vec<[Option<usize>; 2]> {
    let mut ways = Vec::new();
    if arity > 0 {
        ways.push([None, None]);
    }
    if arity > 1 {
        ways.extend((0..arity).map(|place| [Some(place), None]));
    }
    if (3..=MAX_PAIRED_ARITY).contains(&arity) {
        ways.extend(
            (0..arity).flat_map(|second| (0..second).map(move |first| [Some(first), Some(second)])),
        );
    }
    ways
}
