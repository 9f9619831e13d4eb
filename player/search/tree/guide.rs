//! What an edge is believed to be worth, from its own scores and from the knowledge in use.

use alphorn_gdl::{PlayoutPlan, Role, State};

use super::node::{Edge, Node};
use crate::search::Limits;
use crate::search::factors::Lens;
use crate::search::study::{Evaluation, Outlook, Study};

/// The share of its own count that an edge may be dealt at a time.
pub(super) const DEALT_SHARE: f32 = 1.0 / 32.0;
/// How much more a new score weighs than the average old one, which knew less.
pub(super) const EMPHASIS: f32 = 1.5;
/// The visits of a node after which it gathers no more any-time scores.
pub(super) const ANYTIME_HORIZON: f32 = 5000.0;
/// The gates of a playout that cost as much as a way down the tree and back. Cheaper playouts go
/// to a leaf several at a time.
const DESCENT_COST: f32 = 3e6;
const MAX_GRAIN: f32 = 4.0;
/// With fewer moves than this to choose from, each can be tried often enough to do without any-time
/// scores, which then only mislead.
const NARROW: f32 = 12.0;
/// How many children an expansion may look at for each step of the playouts that came before.
const CHILDREN_A_STEP: f32 = 0.25;

/// The constants of one way to search. They were set by matches.
#[derive(Clone, Copy)]
pub(super) struct Style {
    /// Whether leaves are scored by playouts, and not by the evaluation.
    pub plays_out: bool,
    /// The most visits in one round.
    pub batch: usize,
    /// How many visits go to a leaf together.
    pub grain: f32,
    pub exploration: f32,
    /// How much of a loss a visit is while it is under way.
    pub virtual_loss: f32,
    /// The visits at which an edge's own scores weigh as much as its any-time scores at most.
    anytime_weight: f32,
    /// The share of the evaluation's minimax value in an edge's value.
    evaluation_weight: f32,
}

impl Style {
    /// Best-first minimax, nearly. The children of one round's leaves about fill the lanes.
    const JUDGING: Style = Style {
        plays_out: false,
        batch: 16,
        grain: 1.0,
        exploration: 0.015,
        virtual_loss: 0.05,
        anytime_weight: 0.0,
        evaluation_weight: 0.85,
    };

    /// The evaluation counts as far as it explains the game, and exploration follows the spread of the scores.
    fn sampling(study: &Study, outlook: Outlook, fit: f32, is_plain: bool) -> Style {
        let cost = study.playout_cost(outlook);
        let grain = cost.map_or(1.0, |cost| {
            (DESCENT_COST / cost).floor().clamp(1.0, MAX_GRAIN)
        });
        let is_narrow = !is_plain && study.breadth().is_some_and(|breadth| breadth < NARROW);
        Style {
            plays_out: true,
            batch: usize::MAX,
            grain,
            exploration: if is_narrow { 0.9 } else { 0.44 } * outlook.spread * grain.sqrt(),
            virtual_loss: 0.1,
            anytime_weight: if is_plain || is_narrow { 0.0 } else { 100.0 },
            evaluation_weight: 0.65 * fit,
        }
    }
}

/// The knowledge for one search.
#[derive(Clone, Copy)]
pub(in crate::search) struct Guide<'a> {
    pub own: Role,
    pub(super) style: Style,
    pub(super) outlook: Outlook,
    pub(super) evaluation: Option<&'a Evaluation>,
    /// The one game that is searched, if the others beside it stand still.
    pub(super) lens: Option<&'a Lens>,
    study: &'a Study,
    is_plain: bool,
}

impl<'a> Guide<'a> {
    pub fn new(own: Role, study: &'a Study, is_plain: bool) -> Guide<'a> {
        let outlook = study.outlook(!is_plain);
        let evaluation = study.evaluation().filter(|_| !is_plain);
        let style = match evaluation {
            Some(evaluation) if evaluation.is_of_captures() => Style::JUDGING,
            _ => Style::sampling(
                study,
                outlook,
                evaluation.map_or(0.0, Evaluation::fit),
                is_plain,
            ),
        };
        Guide {
            own,
            style,
            outlook,
            evaluation,
            lens: None,
            study,
            is_plain,
        }
    }

    /// The same knowledge, for one of several games side by side.
    pub fn through(&self, lens: &'a Lens) -> Guide<'a> {
        Guide {
            lens: Some(lens),
            ..*self
        }
    }

    pub(super) fn uses_anytime(&self) -> bool {
        self.style.anytime_weight > 0.0
    }

    pub(super) fn plan(&self, limits: &Limits) -> PlayoutPlan {
        let mut plan = PlayoutPlan::default();
        (plan.deadline, plan.record_moves) = (limits.deadline, self.uses_anytime());
        plan.foresight = self.outlook.foresight;
        plan
    }

    /// The visits that earn an edge its node, which will have about this many edges.
    pub(super) fn ripeness(&self, edges: usize) -> f32 {
        if self.style.plays_out {
            (edges as f32 / (CHILDREN_A_STEP * self.outlook.length)).max(1.0) * self.style.grain
        } else {
            0.0
        }
    }

    /// A hash of what matters of a state, if the game has fluents that do not.
    pub(super) fn essence(&self, state: &State) -> Option<u64> {
        self.study.essence(state).filter(|_| !self.is_plain)
    }

    /// The value of an edge that is not proven, and how many samples that is worth.
    #[inline(always)]
    pub(super) fn value(&self, node: &Node, edge: &Edge) -> (f32, f32) {
        let style = &self.style;
        let (tried, anytime) = (
            edge.scores.count.get() / style.grain,
            edge.anytime.count.get(),
        );
        let usual = if !style.plays_out {
            edge.estimate.get()
        } else if node.scores.count.get() > 0.0 {
            node.scores.value.get()
        } else {
            0.5
        };
        let borrowed = anytime * style.anytime_weight / (anytime + style.anytime_weight + 1.0);
        let weight = tried + borrowed + 1.0;
        let sampled =
            (edge.scores.value.get() * tried + edge.anytime.value.get() * borrowed + usual)
                / weight;
        (
            sampled + (edge.estimate.get() - sampled) * style.evaluation_weight,
            weight * style.grain,
        )
    }
}
