//! What exact knowledge says of the states that it allows: how many there are, some of them, and
//! their prime implicates.

use std::sync::Arc;

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};
use rustc_hash::FxHashSet;

use super::implicit::ImplicitParts;
use super::{Progression, project};
use crate::{Lit, Var};

impl Progression {
    /// Whether nothing has been lost, so that what does not follow from the knowledge is not known.
    ///
    /// Where the prime implicates are too many to list, the [`base`](Self::base) has only their
    /// literals, and a decision diagram has the rest.
    pub fn is_exact(&self) -> bool {
        self.base.is_exact_beside_diagrams()
    }

    /// The implicates of two or more literals, and whether they are all of the prime ones. Where
    /// those are more than the allowance, they are short ones.
    pub fn implicates(&self) -> (Vec<Vec<Lit>>, bool) {
        let (mut clauses, mut are_all) = (
            Vec::from_iter(self.base.clauses().map(Vec::from)),
            self.is_exact(),
        );
        for part in &self.implicit {
            let (listed, is_whole) = project::list(&self.theory, &self.fold, part, &self.allowance);
            clauses.extend(listed.into_iter().map(|clause| clause.into_vec()));
            are_all &= is_whole;
        }
        (clauses, are_all)
    }

    /// All of the knowledge as diagrams over separate fluents, and the open fluents that none mentions.
    fn factors(&self) -> Option<(ImplicitParts, Vec<Var>)> {
        let mut parts = self.is_exact().then(|| self.implicit.clone())?;
        let mut done: FxHashSet<Var> = parts
            .iter()
            .flat_map(|part| part.fluents.iter().copied())
            .collect();
        let mut free = Vec::new();
        for fluent in self.theory.fluents.iter().map(|fluent| fluent.var) {
            let occurs = |value| self.base.clauses_with(fluent.lit(value)).len() > 0;
            if self.base.value(fluent).is_some() || done.contains(&fluent) {
                continue;
            } else if occurs(true) || occurs(false) {
                let part = project::component(
                    &self.theory,
                    &self.base,
                    &self.fold,
                    fluent,
                    &self.allowance,
                )
                .ok()?;
                done.extend(&part.fluents);
                parts.push(Arc::new(part));
            } else {
                free.push(fluent);
            }
        }
        Some((parts, free))
    }

    /// The number of possible states, if the knowledge is exact. It is rounded past 2^40 or so.
    pub fn count_states(&self) -> Option<f64> {
        let (parts, free) = self.factors()?;
        Some(
            parts
                .iter()
                .map(|part| part.diagram.count())
                .product::<f64>()
                * (free.len() as f64).exp2(),
        )
    }

    /// So many possible states, each as likely as any other, if the knowledge is exact. Each lists
    /// its true fluents that are not known.
    pub fn draw_states(&self, count: usize, seed: u64) -> Option<Vec<Vec<Var>>> {
        let ((parts, free), rng) = (self.factors()?, &mut SmallRng::seed_from_u64(seed));
        let toss = |_| free.iter().copied().filter(|_| rng.random()).collect();
        let mut states: Vec<Vec<Var>> = (0..count).map(toss).collect();
        for part in parts {
            for (state, values) in states.iter_mut().zip(part.diagram.draw(count, rng)) {
                state.extend(
                    part.fluents
                        .iter()
                        .zip(values)
                        .filter(|(_, holds)| *holds)
                        .map(|(fluent, _)| fluent),
                );
            }
        }
        Some(states)
    }
}
