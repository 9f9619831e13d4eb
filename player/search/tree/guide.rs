//! What an edge is believed to be worth, from its own scores and from the knowledge in use.

use alphorn_gdl::{PlayoutPlan, Role, State};

use super::node::{Edge, Node};
use crate::search::Limits;
use crate::search::study::{Evaluation, Study};

/// The constants of the tree search. They were set by matches over many games.
#[derive(Clone, Debug)]
pub(in crate::search) struct Tuning {
    /// The weight of exploration, where scores spread as those of won and lost matches do.
    pub exploration: f32,
    /// The visits that an edge is taken to have had before its first.
    pub first_try: f32,
    /// How much of a loss a visit is while it is under way.
    pub virtual_loss: f32,
    /// The share of its own count that an edge may be dealt at a time.
    pub share: f32,
    /// How much more a new score weighs than the average old one, which knew less.
    pub emphasis: f32,
    /// How many children an expansion may look at for each step of the playouts that came before.
    pub children_a_step: f32,
    pub min_ripeness: f32,
    /// The visits at which an edge's own scores weigh as much as its any-time scores at most.
    pub anytime_weight: f32,
    /// The visits of a node after which it gathers no more any-time scores.
    pub anytime_horizon: f32,
    /// The share of the evaluation in an edge's value, if it explains the game fully.
    pub evaluation_weight: f32,
    /// The gates of a playout that cost as much as a way down the tree and back. Cheaper playouts go
    /// to a leaf several at a time.
    pub descent_cost: f32,
    pub max_grain: f32,
}

impl Default for Tuning {
    fn default() -> Self {
        Tuning {
            exploration: 0.22,
            first_try: 1.0,
            virtual_loss: 0.1,
            share: 1.0 / 32.0,
            emphasis: 1.5,
            children_a_step: 0.25,
            min_ripeness: 1.0,
            anytime_weight: 100.0,
            anytime_horizon: 5000.0,
            evaluation_weight: 0.65,
            descent_cost: 3e6,
            max_grain: 4.0,
        }
    }
}

/// The knowledge for one search.
pub(in crate::search) struct Guide<'a> {
    pub(super) own: Role,
    pub(super) tuning: &'a Tuning,
    pub(super) exploration: f32,
    /// How many playouts go to a leaf together.
    pub(super) grain: f32,
    pub(super) evaluation: Option<&'a Evaluation>,
    study: &'a Study,
    anytime_weight: f32,
    evaluation_weight: f32,
    is_plain: bool,
}

impl<'a> Guide<'a> {
    pub fn new(own: Role, tuning: &'a Tuning, study: &'a Study, is_plain: bool) -> Guide<'a> {
        let grain = study.playout_cost().map_or(1.0, |cost| {
            (tuning.descent_cost / cost)
                .floor()
                .clamp(1.0, tuning.max_grain)
        });
        let evaluation = study
            .evaluation()
            .filter(|_| !is_plain && tuning.evaluation_weight > 0.0);
        Guide {
            own,
            tuning,
            grain,
            exploration: tuning.exploration * grain.sqrt() * 2.0 * study.spread(),
            evaluation,
            study,
            anytime_weight: if is_plain { 0.0 } else { tuning.anytime_weight },
            evaluation_weight: evaluation.map_or(0.0, |evaluation| {
                tuning.evaluation_weight * evaluation.fit()
            }),
            is_plain,
        }
    }

    pub(super) fn uses_anytime(&self) -> bool {
        self.anytime_weight > 0.0
    }

    pub(super) fn plan(&self, limits: &Limits) -> PlayoutPlan {
        let mut plan = PlayoutPlan::default();
        (plan.deadline, plan.record_moves) = (limits.deadline, self.uses_anytime());
        plan
    }

    /// The visits that earn an edge its node, which will have about this many edges.
    pub(super) fn ripeness(&self, edges: usize) -> f32 {
        (edges as f32 / (self.tuning.children_a_step * self.study.length()))
            .max(self.tuning.min_ripeness)
            * self.grain
    }

    /// A hash of what matters of a state, if the game has fluents that do not.
    pub(super) fn essence(&self, state: &State) -> Option<u64> {
        self.study.essence(state).filter(|_| !self.is_plain)
    }

    /// The value of an edge that is not proven, and how many samples that is worth.
    #[inline(always)]
    pub(super) fn value(&self, node: &Node, edge: &Edge) -> (f32, f32) {
        let (tried, anytime) = (edge.scores.count.get(), edge.anytime.count.get());
        let tried = tried / self.grain;
        let usual = if node.scores.count.get() > 0.0 {
            node.scores.value.get()
        } else {
            0.5
        };
        let borrowed = anytime * self.anytime_weight / (anytime + self.anytime_weight + 1.0);
        let weight = tried + borrowed + 1.0;
        let sampled =
            (edge.scores.value.get() * tried + edge.anytime.value.get() * borrowed + usual)
                / weight;
        (
            sampled + (edge.estimate.get() - sampled) * self.evaluation_weight,
            weight * self.grain,
        )
    }
}
