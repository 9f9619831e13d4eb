//! Finds the step counters, which make every state look new.
//!
//! The fluents of one name are a counter if random matches agree on them at every step. A wrong guess
//! costs time and never a wrong proof: a search that has ignored a counter proves nothing by running dry.

use alphorn_gdl::{Fluent, Game, State, Symbol};
use rustc_hash::FxHashSet;

use crate::simulation::Limits;
use crate::simulation::states::difference;
use crate::simulation::{Worker, walk};

const MIN_MATCHES: usize = 12;
const MAX_MATCHES: usize = 128;

pub(in crate::search) struct StepCounter {
    pub fluents: State,
}

impl StepCounter {
    /// None if the limits leave no time for it.
    pub fn find(
        game: &Game,
        start: &State,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<StepCounter> {
        let (mut free, mut changing) = (FxHashSet::<Fluent>::default(), FxHashSet::default());
        let matches = worker.lanes().clamp(MIN_MATCHES, MAX_MATCHES);
        walk(
            game,
            start,
            matches,
            &limits.share(0.25),
            worker,
            |_, _, matches| {
                let Some(first) = matches.first().map(|one| &one.state) else {
                    return;
                };
                changing.extend(difference(first, start).fluents());
                for state in matches.iter().map(|one| &one.state) {
                    free.extend(
                        difference(state, first)
                            .fluents()
                            .chain(difference(first, state).fluents()),
                    );
                }
            },
        );
        let name = |fluent: Fluent| game.fluent_term(fluent).name().clone();
        let free: FxHashSet<Symbol> = free.into_iter().map(name).collect();
        let names: FxHashSet<Symbol> = changing
            .into_iter()
            .map(name)
            .filter(|name| !free.contains(name))
            .collect();
        let fluents = (0..game.fluent_count())
            .map(Fluent::from_index)
            .filter(|&fluent| names.contains(&name(fluent)));
        (!limits.reached(0)).then(|| StepCounter {
            fluents: fluents.collect(),
        })
    }
}
