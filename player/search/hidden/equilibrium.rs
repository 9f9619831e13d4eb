//! The search for an equilibrium in one match: outright if the tree is small, and else online.

use std::sync::Arc;

use alphorn_gdl::{Game, Move, Role};

use super::{OwnTurn, Weighing, only};
use crate::search::cfr::{
    Assessment, Cfr, LeafValues, Mix, OnlineCfr, OwnStep, Perception, Responder,
};
use crate::search::heuristic::Heuristic;
use crate::search::learning::Learner;
use crate::search::parameters::Parameters;
use crate::search::resources::Resources;
use crate::simulation::{Effort, Limits, Worker, draw_weighted};

/// The share of the start clock that may go into building the whole tree.
const BUILDING_SHARE: f64 = 0.5;

pub(super) struct EquilibriumSearch {
    pub perception: Arc<Perception>,
    pub heuristic: Option<Arc<dyn Heuristic>>,
    /// For a model that was trained before.
    learner: Learner,
    role: Role,
    parameters: Parameters,
    pub memory: usize,
    worker: Worker,
    /// The solver of the whole tree, or else a number of nodes that the tree is known to pass.
    outright: Result<Box<Cfr>, usize>,
    /// None once it has been given up. The audit shares it between the matches that it plays.
    pub online: Option<Arc<OnlineCfr>>,
}

impl EquilibriumSearch {
    pub fn new(game: &Game, role: Role, resources: &Resources, memory: usize) -> EquilibriumSearch {
        let (perception, parameters) =
            (Arc::new(Perception::new(game, false)), resources.parameters);
        let mut worker = Worker::new(game, !resources.seed);
        let online = (parameters.probing_share > 0.0)
            .then(|| Arc::new(OnlineCfr::new(&perception, parameters, memory, &mut worker)));
        EquilibriumSearch {
            perception,
            heuristic: None,
            learner: Learner::new(game, resources, memory),
            role,
            parameters,
            memory,
            worker,
            outright: Err(0),
            online,
        }
    }

    /// Uses the start clock, and says whether it had use for all of it.
    pub fn prepare(&mut self, limits: &Limits) -> bool {
        self.build_tree(limits, BUILDING_SHARE);
        if let Ok(cfr) = &mut self.outright {
            cfr.improve(limits, &mut self.worker);
            return true;
        }
        self.improve(&[], false, &limits.share(self.parameters.probing_share));
        let is_in_reach = self.is_in_reach();
        if is_in_reach {
            self.improve(&[], false, &limits.after(self.worker.effort.playouts));
        }
        is_in_reach
    }

    fn is_in_reach(&self) -> bool {
        self.online
            .as_ref()
            .is_some_and(|online| online.is_in_reach())
    }

    /// Tries for the whole tree in a share of the limits, if they allow a much larger one than any before.
    fn build_tree(&mut self, limits: &Limits, share: f64) {
        let most = Cfr::affordable(&self.perception.game, self.memory, limits);
        if self.parameters.solving_share > 0.0
            && self.outright.as_ref().is_err_and(|&tried| most > 2 * tried)
        {
            let cfr = Cfr::new(
                &self.perception,
                most,
                &limits.share(share),
                &mut self.worker,
            );
            self.outright = cfr.map(Box::new).ok_or(most);
        }
    }

    /// The role's expected score in a game that is solved outright, and the most that a best response gains.
    pub fn worth(&self) -> Option<(f64, f64)> {
        let (profile, worker) = (
            self.outright.as_ref().ok()?.profile(),
            &mut Worker::new(&self.perception.game, 0),
        );
        let measure = Responder::new(&self.perception, usize::MAX, worker).measure(
            &profile,
            &Limits::default(),
            worker,
        )?;
        Some((measure.values[self.role.index()], measure.gain()))
    }

    /// The weighing by the whole tree, if that is small enough.
    pub fn solve(&mut self, turn: &OwnTurn, limits: &Limits) -> Option<Weighing> {
        self.build_tree(limits, 1.0);
        let cfr = self.outright.as_mut().ok()?;
        cfr.improve(limits, &mut self.worker);
        let (key, options) = self.perception.set_after(self.role, turn.view?, turn.legal);
        let (assessment, proven) = (
            cfr.is_playable().then(|| cfr.assess(key))??,
            cfr.is_solved(),
        );
        let Assessment { mix, values } = self.for_moves(&assessment, &options, turn.moves)?;
        Some(Weighing {
            mix,
            values,
            proven,
        })
    }

    /// Searches online. If it does not soon get to the present information set, it has no answer
    /// and leaves the time to others.
    pub fn search(
        &mut self,
        turn: &OwnTurn,
        limits: &Limits,
        publish: &dyn Fn(Move),
    ) -> Option<Assessment> {
        self.worker.effort = Effort::default();
        self.improve(
            turn.view?,
            false,
            &limits.share(self.parameters.probing_share),
        );
        let Some(first) = self.assess(turn) else {
            if !self.is_in_reach() && self.online.as_ref()?.has_lost_track() {
                self.online = None;
            }
            return None;
        };
        let shares = first.mix.iter().map(|&share| share as f32);
        publish(turn.moves[draw_weighted(shares, 1.0, &mut self.worker.rng)]);
        self.improve(
            turn.view?,
            false,
            &limits.after(self.worker.effort.playouts),
        );
        self.assess(turn).or(Some(first))
    }

    /// What the online search makes of a turn so far, if it sees far enough and has learnt enough there.
    pub fn assess(&self, turn: &OwnTurn) -> Option<Assessment> {
        let (key, options) = self.perception.set_after(self.role, turn.view?, turn.legal);
        let online = self.online.as_ref().filter(|online| online.is_in_reach())?;
        self.for_moves(&online.assess(key)?, &options, turn.moves)
    }

    pub fn ponder(&mut self, view: &[OwnStep], has_moved: bool, limits: &Limits) {
        match &mut self.outright {
            Ok(cfr) => cfr.improve(limits, &mut self.worker),
            Err(_) => self.improve(view, has_moved, limits),
        }
    }

    /// That of the last search.
    pub fn effort(&self) -> Effort {
        Effort {
            memory: self.online.as_ref().map_or(0, |online| online.bytes()),
            ..self.worker.effort
        }
    }

    fn improve(&mut self, view: &[OwnStep], has_moved: bool, limits: &Limits) {
        if let Some(online) = self.online.as_mut().map(Arc::make_mut) {
            self.learner.load();
            let leaf_values = LeafValues {
                evaluation: self
                    .heuristic
                    .as_deref()
                    .map(|heuristic| (heuristic, self.role)),
                learner: Some(&self.learner),
                playouts: self.parameters.cfr_playouts as u32,
            };
            online.follow(self.role, view, has_moved, limits, &mut self.worker);
            online.improve(leaf_values, limits, &mut self.worker);
        }
    }

    /// An assessment of a set's options as one of the moves that may be chosen. Moves that come to the
    /// same share their chance. If none has any, the best gets it all.
    fn for_moves(
        &self,
        assessment: &Assessment,
        options: &[Move],
        moves: &[Move],
    ) -> Option<Assessment> {
        let place = |&action: &Move| {
            options
                .iter()
                .position(|&option| self.perception.is_alike(option, action))
        };
        let places: Vec<usize> = moves.iter().map(place).collect::<Option<_>>()?;
        let pick = |numbers: &Mix| places.iter().map(|&place| numbers[place]).collect::<Mix>();
        let (mut mix, values) = (pick(&assessment.mix), pick(&assessment.values));
        let mut alike = vec![0.0; options.len()];
        places.iter().for_each(|&place| alike[place] += 1.0);
        mix.iter_mut()
            .zip(&places)
            .for_each(|(share, &place)| *share /= alike[place]);
        match mix.iter().sum::<f64>() {
            0.0 => {
                mix = only(
                    (0..moves.len()).max_by(|&a, &b| values[a].total_cmp(&values[b]))?,
                    moves,
                )
            }
            total => mix.iter_mut().for_each(|share| *share /= total),
        }
        Some(Assessment { mix, values })
    }
}
