//! The two yardsticks: `random` and `legal`.

use alphorn_gdl::Term;
use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

/// A way to choose among legal moves without thought.
///
/// The manager plays it from the true state, so it needs no beliefs in GDL-II.
#[derive(Clone, Debug)]
pub struct Simple(Option<SmallRng>);

impl Simple {
    /// Chooses uniformly at random.
    pub fn random(seed: u64) -> Simple {
        Simple(Some(SmallRng::seed_from_u64(seed)))
    }

    /// Chooses the first legal move in the order of their text.
    pub fn legal() -> Simple {
        Simple(None)
    }

    /// One of the moves, unless there is none.
    pub fn choose(&mut self, legal: &[Term]) -> Option<Term> {
        match &mut self.0 {
            Some(rng) => legal.choose(rng).cloned(),
            None => legal.first().cloned(),
        }
    }
}
