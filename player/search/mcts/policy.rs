//! The tree policy: what an edge is believed to be worth, from its own scores and from what is known.
//!
//! Scores are blended with RAVE (Gelly and Silver 2007) and with the minimax value of an evaluation
//! (Lanctot, Winands, Pepels and Sturtevant 2014). The blend is convex, so it stays between 0 and 1.

use alphorn_gdl::{PlayoutPlan, Role, State};

use super::node::{Edge, StateNode};
use crate::learn::{Evaluation, ModelNetwork, ModelSearch, PlayoutProfile, Trust};
use crate::search::heuristic::Heuristic;
use crate::search::parameters::Parameters;
use crate::search::projection::FactorProjection;
use crate::simulation::Limits;
use crate::simulation::states::fingerprint;

/// The gates of a playout that cost as much as a way down the tree and back.
const DESCENT_COST: f32 = 3e6;

/// What has been found out about the game.
#[derive(Clone, Copy)]
pub(in crate::search) struct Insight<'a> {
    pub profile: PlayoutProfile,
    /// The gates that a playout goes through, on a circuit.
    pub playout_cost: Option<f32>,
    pub uses_rave: bool,
    /// The mean number of moves to choose from.
    pub breadth: Option<f32>,
    pub evaluation: Option<&'a Evaluation>,
    /// The fluents that cannot bear on the result.
    pub irrelevant: Option<&'a State>,
}

/// Where the edges' estimates come from.
#[derive(Clone, Copy)]
pub(super) enum Estimator<'a> {
    Fitted(&'a Evaluation),
    Learnt(&'a ModelNetwork),
    /// It speaks of our goal alone, so all others are taken to play against us.
    Strategy(&'a dyn Heuristic),
}

/// The parameters, as they apply to one game.
#[derive(Clone, Copy)]
pub(super) struct Tuning {
    /// Whether leaves are scored by playouts, and not by their estimates.
    pub plays_out: bool,
    /// The most visits in one round.
    pub batch: usize,
    /// How many visits go to a leaf together.
    pub leaf_playouts: f32,
    /// How many of a new node's children are valued: those that the policy likes best.
    pub width: usize,
    pub exploration: f32,
    pub virtual_loss: f32,
    rave_weight: f32,
    evaluation_weight: f32,
}

impl Tuning {
    /// Best-first minimax, nearly. The children of one round's leaves about fill the lanes.
    fn minimax(parameters: &Parameters) -> Tuning {
        Tuning {
            plays_out: false,
            batch: parameters.minimax_batch as usize,
            leaf_playouts: 1.0,
            width: usize::MAX,
            exploration: parameters.minimax_exploration as f32,
            virtual_loss: parameters.virtual_loss as f32 / 2.0,
            rave_weight: 0.0,
            evaluation_weight: parameters.minimax_weight as f32,
        }
    }

    /// The evaluation counts as far as it explains the game, and exploration follows the spread of the scores.
    fn sampling(parameters: &Parameters, insight: &Insight) -> Tuning {
        let most = parameters.leaf_playouts as f32;
        let leaf_playouts = insight
            .playout_cost
            .map_or(1.0, |cost| (DESCENT_COST / cost).clamp(1.0, most).floor());
        // Few moves can each be tried often enough, and RAVE then only misleads.
        let is_narrow = insight
            .breadth
            .is_some_and(|breadth| breadth < parameters.narrow_moves as f32);
        let exploration = if is_narrow {
            parameters.narrow_exploration
        } else {
            parameters.exploration
        };
        Tuning {
            plays_out: true,
            batch: usize::MAX,
            leaf_playouts,
            width: usize::MAX,
            exploration: exploration as f32 * insight.profile.spread * leaf_playouts.sqrt(),
            virtual_loss: parameters.virtual_loss as f32,
            rave_weight: if insight.uses_rave && !is_narrow {
                parameters.rave_weight as f32
            } else {
                0.0
            },
            evaluation_weight: parameters.evaluation_weight as f32
                * insight.evaluation.map_or(0.0, Evaluation::fit),
        }
    }
}

/// All that one search goes by.
#[derive(Clone, Copy)]
pub(in crate::search) struct TreePolicy<'a> {
    pub own: Role,
    pub parameters: &'a Parameters,
    pub(super) tuning: Tuning,
    pub profile: PlayoutProfile,
    pub(super) estimator: Option<Estimator<'a>>,
    pub(super) heuristic: Option<&'a dyn Heuristic>,
    /// The one game that is searched, if the others beside it stand still.
    pub(super) projection: Option<&'a FactorProjection>,
    irrelevant: Option<&'a State>,
    prefers_alpha_beta: bool,
}

impl<'a> TreePolicy<'a> {
    pub fn new(own: Role, parameters: &'a Parameters, insight: Insight<'a>) -> TreePolicy<'a> {
        let tuning = match insight.evaluation {
            Some(evaluation) if evaluation.is_of_captures() => Tuning::minimax(parameters),
            _ => Tuning::sampling(parameters, &insight),
        };
        TreePolicy {
            own,
            parameters,
            tuning,
            profile: insight.profile,
            estimator: insight.evaluation.map(Estimator::Fitted),
            heuristic: None,
            projection: None,
            irrelevant: insight.irrelevant,
            prefers_alpha_beta: false,
        }
    }

    /// The same, but with a model as far as it is trusted.
    pub fn trusting(
        own: Role,
        parameters: &'a Parameters,
        insight: Insight<'a>,
        model: Option<(&'a ModelNetwork, Trust, ModelSearch)>,
    ) -> TreePolicy<'a> {
        let Some((network, trust @ (Trust::Blend | Trust::Minimax), search)) = model else {
            return TreePolicy::new(own, parameters, insight);
        };
        let mut policy = TreePolicy::new(
            own,
            parameters,
            Insight {
                evaluation: None,
                ..insight
            },
        );
        policy.estimator = Some(Estimator::Learnt(network));
        policy.tuning.evaluation_weight = parameters.model_blend as f32;
        if trust == Trust::Minimax {
            // Without opposed goals there is no minimax value, and an estimate stays one step deep.
            let (depth, width) = if network.is_opposed() {
                (1.0, 1.0)
            } else {
                (0.25, 2.0)
            };
            let valued = match search {
                ModelSearch::Priors if network.has_policy() => parameters.policy_width as usize,
                _ => usize::MAX,
            };
            let breadth = insight.breadth.unwrap_or(16.0).max(4.0).min(valued as f32);
            policy.prefers_alpha_beta = search == ModelSearch::AlphaBeta && network.is_opposed();
            policy.tuning = Tuning {
                width: valued,
                batch: (parameters.model_children as f32 / breadth).ceil() as usize,
                exploration: width * parameters.model_exploration as f32 / breadth.sqrt(),
                evaluation_weight: depth * parameters.model_minimax as f32,
                ..Tuning::minimax(parameters)
            };
        }
        policy
    }

    pub(super) fn network(&self) -> Option<&'a ModelNetwork> {
        match self.estimator? {
            Estimator::Learnt(network) => Some(network),
            _ => None,
        }
    }

    /// The network, if alpha-beta is to search with it before the tree does.
    pub fn for_alpha_beta(&self) -> Option<&'a ModelNetwork> {
        self.network().filter(|_| self.prefers_alpha_beta)
    }

    /// The same with a strategy's priors, and if it `evaluates` with its evaluation in place of playouts.
    pub fn guided(mut self, heuristic: &'a dyn Heuristic, evaluates: bool) -> TreePolicy<'a> {
        // Any fluent may matter to the strategy.
        (self.heuristic, self.irrelevant) = (Some(heuristic), None);
        (self.tuning.width, self.prefers_alpha_beta) = (usize::MAX, false);
        if evaluates {
            self.estimator = Some(Estimator::Strategy(heuristic));
            self.tuning = Tuning::minimax(self.parameters);
        }
        self
    }

    /// The same, for one of several games side by side.
    pub fn through(&self, projection: &'a FactorProjection) -> TreePolicy<'a> {
        TreePolicy {
            projection: Some(projection),
            ..*self
        }
    }

    pub(super) fn uses_rave(&self) -> bool {
        self.tuning.rave_weight > 0.0
    }

    pub(super) fn plan(&self, limits: &Limits) -> PlayoutPlan {
        let mut plan = PlayoutPlan::default();
        (plan.deadline, plan.record_moves) = (limits.deadline, self.uses_rave());
        plan.foresight = self.profile.decisive_moves;
        plan
    }

    /// The visits that earn an edge its node, which will have about this many edges.
    pub(super) fn expansion_threshold(&self, edges: usize) -> f32 {
        if self.tuning.plays_out {
            let children = self.parameters.expansion as f32 * self.profile.length;
            (edges as f32 / children).max(1.0) * self.tuning.leaf_playouts
        } else {
            0.0
        }
    }

    /// A hash of what matters of a state, if the game has fluents that do not.
    pub(super) fn relevant_hash(&self, state: &State) -> Option<u64> {
        Some(fingerprint(state, self.irrelevant?))
    }

    /// What one role's estimate makes another's, if their goals are known to be alike or opposed.
    #[inline]
    pub(super) fn convert(&self, value: f32, from: Role, to: Role) -> Option<f32> {
        match self.estimator? {
            Estimator::Fitted(evaluation) if from != to && !evaluation.is_opposed() => None,
            Estimator::Learnt(network) if from != to && !network.is_opposed() => None,
            _ if (from == self.own) == (to == self.own) => Some(value),
            _ => Some(1.0 - value),
        }
    }

    /// The value of an edge that is not proven, and how many samples that is worth.
    #[inline(always)]
    pub(super) fn value(&self, node: &StateNode, edge: &Edge) -> (f32, f32) {
        let tuning = &self.tuning;
        let (tried, rave) = (
            edge.scores.count.get() / tuning.leaf_playouts,
            edge.rave.count.get(),
        );
        let usual = if !tuning.plays_out {
            edge.estimate.get()
        } else if node.scores.count.get() > 0.0 {
            node.scores.value.get()
        } else {
            0.5
        };
        let borrowed = rave * tuning.rave_weight / (rave + tuning.rave_weight + 1.0);
        let weight = tried + borrowed + 1.0;
        let sampled =
            (edge.scores.value.get() * tried + edge.rave.value.get() * borrowed + usual) / weight;
        let value = sampled + (edge.estimate.get() - sampled) * tuning.evaluation_weight;
        debug_assert!((-0.01..=1.01).contains(&value), "{value}");
        (value, weight * tuning.leaf_playouts)
    }
}
