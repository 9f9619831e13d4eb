//! Measures how far the searcher's own play can be exploited.

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::{HiddenSearcher, OwnTurn};
use crate::beliefs::Worlds;
use crate::search::cfr::{Mix, Profile, Responder, SetKey, Traversal, uniform, visit_decisions};
use crate::simulation::{Effort, Limits, Worker, opponents};

/// The time for a rare set in which the equilibrium search has no answer.
const RARE_TIME: Duration = Duration::from_millis(3);

impl Profile for FxHashMap<SetKey, Mix> {
    fn mix(&self, set: SetKey, moves: usize) -> Mix {
        self.get(&set).cloned().unwrap_or_else(|| uniform(moves))
    }
}

impl HiddenSearcher {
    /// The role's score against an exact best response to the way in which this searcher plays a
    /// match from its start, and the number of information sets that it comes to.
    ///
    /// It thinks for `time` in each of those sets, going on from what it had found in the one before.
    /// In a set that its own moves lead to with a chance below `least_reach` it hardly thinks at
    /// all, which can make the whole affordable. There is no answer unless there is one opponent,
    /// and the part of the game that is played fits the memory.
    pub fn guarantee(mut self, time: Duration, least_reach: f64) -> Option<(f64, usize)> {
        let [opponent] = opponents(&self.game, self.role)[..] else {
            return None;
        };
        let search = self.equilibrium.as_ref()?;
        let (perception, memory) = (Arc::clone(&search.perception), search.memory);
        let (start, mut played) = (search.online.clone(), FxHashMap::default());
        let is_whole = visit_decisions(
            &perception,
            self.role,
            (Traversal::DepthFirst, start),
            |point, online| {
                let worlds =
                    &Worlds::new(point.states.iter().map(|state| (state.clone(), 1.0)), true);
                let turn = &OwnTurn {
                    view: Some(point.view),
                    worlds,
                    legal: point.options,
                    moves: point.options,
                };
                self.equilibrium.as_mut()?.online.clone_from(online);
                self.effort = Effort::default();
                let weighing = if point.reach >= least_reach {
                    self.weigh(turn, &Limits::for_time(time), &|_| {})
                } else if let Some(solved) = self.solved(turn, &Limits::for_playouts(0)) {
                    solved
                } else {
                    let assessment = self.equilibrium.as_ref()?.assess(turn);
                    self.complete(turn, assessment, &Limits::for_time(RARE_TIME), &|_| {})
                };
                played.insert(point.key, weighing.mix.clone());
                Some((weighing.mix, self.equilibrium.as_mut()?.online.take()))
            },
        );
        let worker = &mut Worker::new(&self.game, 0);
        let mut responder = is_whole.then(|| Responder::new(&perception, 2 * memory, worker))?;
        let payoffs = responder.payoffs(&played, Some(opponent), &Limits::default(), worker)?;
        Some((payoffs[self.role.index()], played.len()))
    }
}
