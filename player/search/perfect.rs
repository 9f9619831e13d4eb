//! Search in states that are known for certain.
//!
//! A [`Searcher`] serves one role for one match, and keeps what it has found between its turns.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Move, Role, State};

use super::alpha_beta::AlphaBeta;
use super::factoring::Factors;
use super::heuristic::Heuristic;
use super::learning::Learner;
use super::mcts::{Tree, TreePolicy};
use super::parameters::Parameters;
use super::proof::{Interleaving, ProofSearch};
use super::puzzle::Puzzle;
use super::resources::Resources;
use super::study::Study;
use super::verdict::Verdict;
use crate::learn::{ModelSearch, Trust};
use crate::simulation::{Effort, Limits, Method, Worker, opponents};

/// The share of an analysis that goes into the best move, before each move gets its own.
const SURVEY_SHARE: f64 = 0.25;

/// The share of the start clock that goes into a search before any learning, and the bounds on that.
const FIRST_SEARCH: (f64, Duration, Duration) =
    (0.1, Duration::from_millis(1200), Duration::from_secs(5));

/// Chooses the moves of one role.
pub struct Searcher {
    game: Game,
    pub(super) role: Role,
    parameters: Parameters,
    /// An eighth of the memory. The study and after it the model take one, a puzzle five, and else the
    /// proof search and the factors or alpha-beta one each. The tree has the rest.
    eighth: usize,
    /// One for each thread.
    workers: Vec<Worker>,
    pub(super) study: Study,
    heuristic: Option<Arc<dyn Heuristic>>,
    tree: Tree,
    /// How far the tree has gone by the model.
    tree_trust: Trust,
    alpha_beta: AlphaBeta,
    learner: Learner,
    /// How long the last two waits for a message took.
    waits: [Duration; 2],
    /// Not for a puzzle, and only on a circuit.
    proof_search: Option<ProofSearch>,
    /// Once the study has found independent games.
    factors: Option<Factors>,
    /// That of the last search, by which it ponders too.
    method: Method,
    /// Only for a game with one role.
    puzzle: Option<Puzzle>,
}

impl Searcher {
    /// A searcher that knows nothing yet. It is cheap to make: memory is taken as it is needed.
    pub fn new(game: &Game, role: Role, resources: &Resources) -> Searcher {
        let eighth = resources.search_memory(game) / 8;
        let (tree, puzzle) = Searcher::empty(game, role, eighth, None);
        Searcher {
            game: game.clone(),
            role,
            parameters: resources.parameters,
            eighth,
            workers: Worker::team(game, resources.threads, resources.seed),
            study: Study::new(game, eighth, resources.parameters),
            heuristic: None,
            learner: Learner::new(game, resources, eighth),
            waits: Default::default(),
            tree,
            tree_trust: Trust::None,
            alpha_beta: AlphaBeta::new(game, role, eighth),
            proof_search: ProofSearch::new(game, role, eighth).filter(|_| puzzle.is_none()),
            factors: None,
            method: Method::Auto,
            puzzle,
        }
    }

    fn empty(
        game: &Game,
        role: Role,
        eighth: usize,
        heuristic: Option<Arc<dyn Heuristic>>,
    ) -> (Tree, Option<Puzzle>) {
        let puzzle = (game.role_count() == 1).then(|| Puzzle::new(game, 5 * eighth, heuristic));
        let eighths = if puzzle.is_some() { 2 } else { 5 };
        (Tree::new(game, role, eighths * eighth), puzzle)
    }

    /// Goes by a strategy's heuristic from now on. What was found under another is dropped.
    pub(super) fn set_heuristic(&mut self, heuristic: Option<&Arc<dyn Heuristic>>) {
        let address = |heuristic: &Arc<dyn Heuristic>| Arc::as_ptr(heuristic).cast::<()>();
        if heuristic.map(address) != self.heuristic.as_ref().map(address) {
            self.heuristic = heuristic.cloned();
            (self.tree, self.puzzle) =
                Searcher::empty(&self.game, self.role, self.eighth, heuristic.cloned());
        }
    }

    /// Searches until a limit is reached or the state is solved, even if the role has only one move.
    ///
    /// `publish` gets the best move so far, at once and then every now and then. There is no verdict
    /// if the match has ended or none of the allowed moves is legal.
    pub fn think(
        &mut self,
        state: &State,
        limits: &Limits,
        publish: &(dyn Fn(Move) + Sync),
    ) -> Option<Verdict> {
        let start = Instant::now();
        self.workers
            .iter_mut()
            .for_each(|worker| worker.effort = Effort::default());
        let (legal, allowed) = self.legal_moves(state, limits)?;
        let (first, moves) = (
            *allowed.first()?,
            (allowed.len() < legal).then_some(allowed),
        );
        publish(first);
        self.method = limits.method;
        self.learner.load();
        let mut verdict = match limits.method {
            Method::Auto | Method::Puzzle if self.puzzle.is_some() => {
                self.search_puzzle(state, moves.as_deref(), limits, publish)
            }
            Method::Auto if self.trust() == Trust::Minimax => {
                self.search_tree(state, moves.as_deref(), limits, publish)
            }
            Method::Auto | Method::Factors => {
                self.search_factors(state, moves.as_deref(), limits, publish)
            }
            _ => self.search_tree(state, moves.as_deref(), limits, publish),
        }
        .unwrap_or_else(|| Verdict::new(first, 50.0));
        publish(verdict.best);
        verdict.effort = Effort {
            elapsed: start.elapsed(),
            memory: self.tree.bytes()
                + self.alpha_beta.bytes()
                + self.proof_search.as_ref().map_or(0, ProofSearch::bytes)
                + self.factors.as_ref().map_or(0, Factors::bytes),
            ..self.effort()
        };
        Some(verdict)
    }

    /// Uses the start clock: searches for a little, and unless that settles the game learns a model of it.
    ///
    /// Without a deadline that leaves time to learn, it is one search.
    pub fn prepare(&mut self, state: &State, limits: &Limits) -> Option<Verdict> {
        self.learner.load();
        let time = limits.time_left();
        let first = time
            .mul_f64(FIRST_SEARCH.0)
            .clamp(FIRST_SEARCH.1, FIRST_SEARCH.2)
            .min(time);
        if self.may_learn(limits)
            && self
                .learner
                .can_use((time - first).mul_f64(self.parameters.learning_share))
        {
            let verdict =
                self.think(state, &limits.share(first.div_duration_f64(time)), &|_| {})?;
            if !verdict.proven {
                let learning = limits.share(self.parameters.learning_share);
                self.learner
                    .pursue(state, &mut self.study, &learning, &mut self.workers);
            }
        }
        // The method was asked for before the model had earned anything.
        let is_outdated = self.trust() == Trust::Minimax && self.may_learn(limits);
        let method = if is_outdated {
            self.model_search().method()
        } else {
            limits.method
        };
        self.think(
            state,
            &Limits {
                method,
                ..limits.clone()
            },
            &|_| {},
        )
    }

    /// A budget of playouts asks for a search that repeats, and a puzzle's own searches do better.
    fn may_learn(&self, limits: &Limits) -> bool {
        limits.playouts.is_none()
            && limits.method != Method::Plain
            && self.puzzle.is_none()
            && self.heuristic.is_none()
    }

    /// How far a method goes by the model, and with which search.
    fn reliance(&self, method: Method) -> (Trust, ModelSearch) {
        let asked = ModelSearch::ALL
            .into_iter()
            .find(|search| search.method() == method);
        let trust = match method {
            Method::Plain => Trust::None,
            Method::Auto => self.trust(),
            _ if asked.is_some() && self.learner.network().is_some() => Trust::Minimax,
            _ => self.trust().min(Trust::Blend),
        };
        (trust, asked.unwrap_or(self.model_search()))
    }

    /// The search that the model has done best with.
    pub fn model_search(&self) -> ModelSearch {
        self.learner.search()
    }

    /// How far the model is trusted.
    pub fn trust(&self) -> Trust {
        self.learner.trust()
    }

    /// The proven verdict on a state, if the limits suffice for one.
    pub fn solve(&mut self, state: &State, limits: &Limits) -> Option<Verdict> {
        self.think(state, limits, &|_| {})
            .filter(|verdict| verdict.proven)
    }

    /// A verdict on each allowed move, the best first. There is none if the match has ended.
    ///
    /// Where other players move at once, a move is valued against their mixed strategy.
    pub fn analyse(&mut self, state: &State, limits: &Limits) -> Vec<Verdict> {
        let Some((_, moves)) = self.legal_moves(state, limits) else {
            return Vec::new();
        };
        let positions = &self.workers[0].positions;
        let has_choice = |&other: &Role| positions.legal(0, other).len() > 1;
        let mut verdicts = if moves.len() == 1 {
            Vec::from_iter(self.think(state, limits, &|_| {}))
        } else if opponents(&self.game, self.role).iter().any(has_choice) {
            self.analyse_at_once(state, &moves, limits)
        } else {
            self.analyse_in_turn(state, &moves, limits)
        };
        Verdict::rank(&mut verdicts);
        verdicts
    }

    fn analyse_at_once(&mut self, state: &State, moves: &[Move], limits: &Limits) -> Vec<Verdict> {
        let limits = Limits {
            method: Method::Tree,
            ..limits.clone()
        };
        let (chosen, worths) = (self.think(state, &limits, &|_| {}), self.tree.worths());
        let verdict = |&action: &Move| {
            let worth = worths.iter().find(|worth| worth.0 == action);
            let sampled = Verdict::new(
                action,
                worth.map_or(50.0, |worth| 100.0 * f64::from(worth.1)),
            );
            match chosen.clone().filter(|chosen| chosen.best == action) {
                Some(chosen) if chosen.proven => chosen,
                Some(chosen) => Verdict {
                    line: chosen.line,
                    ..sampled
                },
                None => sampled,
            }
        };
        moves.iter().map(verdict).collect()
    }

    /// Searches each move by itself. The time that proofs leave over goes to a second round.
    fn analyse_in_turn(&mut self, state: &State, moves: &[Move], limits: &Limits) -> Vec<Verdict> {
        self.think(state, &limits.share(SURVEY_SHARE), &|_| {});
        let mut limits = limits.after(self.effort().playouts);
        let mut verdicts: Vec<Verdict> = moves
            .iter()
            .map(|&action| Verdict::new(action, 50.0))
            .collect();
        for round_share in [0.5, 1.0] {
            let open: Vec<_> = verdicts
                .iter_mut()
                .filter(|verdict| !verdict.proven)
                .collect();
            let mut round = limits.share(round_share);
            for (left, verdict) in (1..=open.len()).rev().zip(open) {
                let own = Limits {
                    moves: Some(vec![verdict.best]),
                    ..round.share(1.0 / left as f64)
                };
                let found = self.think(state, &own, &|_| {});
                if let Some(found) = found.filter(|found| found.proven || found.effort.playouts > 0)
                {
                    (round, limits) = (
                        round.after(found.effort.playouts),
                        limits.after(found.effort.playouts),
                    );
                    *verdict = found;
                }
            }
        }
        verdicts
    }

    /// What the model or else the fitted evaluation makes of a state, from 0 to 100, if there is either.
    pub(super) fn evaluate(&mut self, state: &State) -> Option<f64> {
        let worker = &mut self.workers[0];
        worker.inspect(&[state]);
        let value = match self.learner.network() {
            Some(network) => network
                .accumulator()
                .value(state, &worker.positions, 0, self.role),
            None => self
                .study
                .evaluation()?
                .value(state, &worker.positions, 0, self.role),
        };
        Some(100.0 * f64::from(value))
    }

    /// How many independent games side by side the study has found so far: 1 for most games.
    pub(super) fn independent_games(&self) -> usize {
        self.study.factors().len().max(1)
    }

    /// Thinks ahead until `stop` is set or there is nothing left to find, for the next turn's sake.
    ///
    /// `made` is the move that the role has sent for this state, if it has.
    pub fn ponder(&mut self, state: &State, made: Option<Move>, stop: &Arc<AtomicBool>) {
        let limits = Limits {
            stop: Arc::clone(stop),
            moves: made.map(|made| vec![made]),
            method: self.method,
            ..Limits::default()
        };
        let (start, expected) = (Instant::now(), self.waits[0].max(self.waits[1]));
        let time = expected.mul_f64(self.parameters.pondering_share);
        let goes_on = self.legal_moves(state, &limits).is_some() && !self.tree.has_proven(state);
        if goes_on && self.may_learn(&limits) && self.learner.can_use(time) {
            let learning = Limits {
                deadline: start.checked_add(time),
                ..limits.clone()
            };
            self.learner
                .pursue(state, &mut self.study, &learning, &mut self.workers);
        }
        self.think(state, &limits, &|_| {});
        self.waits = [start.elapsed(), self.waits[0]];
    }

    fn search_tree(
        &mut self,
        state: &State,
        moves: Option<&[Move]>,
        limits: &Limits,
        publish: &(dyn Fn(Move) + Sync),
    ) -> Option<Verdict> {
        let is_plain = limits.method == Method::Plain;
        let (trust, search) = self.reliance(limits.method);
        if std::mem::replace(&mut self.tree_trust, trust) != trust {
            // Its scores and estimates are of another kind.
            (self.tree, _) = Searcher::empty(&self.game, self.role, self.eighth, None);
        }
        let before = self.effort().playouts;
        let heuristic = self.heuristic.as_deref();
        let evaluates = heuristic.is_some_and(|heuristic| heuristic.values(&[state]).is_some());
        if !self.tree.has_proven(state) && !evaluates {
            self.study
                .pursue(state, self.role, limits, &mut self.workers, !is_plain);
        }
        let began = self.effort().playouts;
        let limits = &limits.after(began - before);
        let model = self
            .learner
            .network()
            .map(|network| (network, trust, search));
        let policy = TreePolicy::trusting(
            self.role,
            &self.parameters,
            self.study.insight(!is_plain),
            model,
        );
        let policy = heuristic.map_or(policy, |heuristic| policy.guided(heuristic, evaluates));
        let (is_opposed, worker) = (self.study.profile(false).is_opposed, &mut self.workers[0]);
        // The proof search would try the moves that a strategy rules out.
        let proof_search = self
            .proof_search
            .as_mut()
            .filter(|_| !is_plain && heuristic.is_none());
        let bisection =
            proof_search.map(|proof_search| proof_search.open(state, moves, is_opposed, worker));
        let mut interleaving = Interleaving::new(bisection, limits, &self.parameters, publish);
        let (is_proven, workers) = (self.tree.has_proven(state), &mut self.workers);
        let mut sampled = None;
        if !interleaving.is_won() && !is_proven {
            sampled = self.alpha_beta.search(
                state,
                moves,
                &policy,
                limits,
                workers,
                Some(&mut interleaving),
            );
        }
        // Where alpha-beta has seen the end, the tree gets the rest of the time to prove it.
        let spent = workers
            .iter()
            .map(|worker| worker.effort.playouts)
            .sum::<u64>()
            - began;
        if is_proven || !interleaving.is_won() && (sampled.is_none() || !limits.reached(spent)) {
            let grown = self.tree.search(
                state,
                moves,
                &policy,
                &limits.after(spent),
                workers,
                Some(&mut interleaving),
            );
            sampled = grown
                .filter(|grown| grown.proven || sampled.is_none())
                .or(sampled);
        }
        interleaving.conclude(sampled, &mut self.workers[0])
    }

    /// The whole game gets a share first. A search without a limit never gets beyond that.
    fn search_factors(
        &mut self,
        state: &State,
        moves: Option<&[Move]>,
        limits: &Limits,
        publish: &(dyn Fn(Move) + Sync),
    ) -> Option<Verdict> {
        if self.study.factors().is_empty() || self.heuristic.is_some() {
            return self.search_tree(state, moves, limits, publish);
        }
        let whole = self.search_tree(
            state,
            moves,
            &limits.share(self.parameters.whole_share),
            publish,
        )?;
        let limits = &limits.after(self.effort().playouts);
        if whole.proven || limits.reached(0) {
            return Some(whole);
        }
        let worths = self.tree.worths();
        let worth = |action| Some(worths.iter().find(|worth| worth.0 == action)?.1);
        let least = worth(whole.best).map(|best| best - self.parameters.whole_margin as f32);
        let (_, mut sound) = self.legal_moves(state, limits)?;
        sound.retain(|&action| worth(action).is_none() || worth(action) >= least);
        let policy = TreePolicy::new(self.role, &self.parameters, self.study.insight(true));
        let factors = self.factors.get_or_insert_with(|| {
            Factors::new(&self.game, &policy, self.study.factors(), self.eighth)
        });
        factors
            .search(state, &sound, &policy, limits, &mut self.workers)
            .or(Some(whole))
    }

    /// The best line is played, unless the tree expects more than that scores.
    fn search_puzzle(
        &mut self,
        state: &State,
        moves: Option<&[Move]>,
        limits: &Limits,
        publish: &(dyn Fn(Move) + Sync),
    ) -> Option<Verdict> {
        let line = self.puzzle.as_mut()?.search(
            state,
            moves,
            &limits.share(self.parameters.puzzle_share),
            &mut self.workers,
            publish,
        );
        let Some(line) = line else {
            return self.search_tree(state, moves, &limits.after(self.effort().playouts), publish);
        };
        if line.proven {
            return Some(line);
        }
        let sampled =
            self.search_tree(state, moves, &limits.after(self.effort().playouts), &|_| {});
        Some(
            sampled
                .filter(|sampled| {
                    sampled.value > line.value + 0.5
                        || sampled.proven && sampled.value >= line.value
                })
                .unwrap_or(line),
        )
    }

    /// How many moves are legal in a state that goes on, and those of them that are allowed.
    fn legal_moves(&mut self, state: &State, limits: &Limits) -> Option<(usize, Vec<Move>)> {
        let worker = &mut self.workers[0];
        worker.inspect(&[state]);
        let legal = Some(worker.positions.legal(0, self.role)).filter(|_| !worker.has_ended(0))?;
        let mut allowed = legal.to_vec();
        allowed.retain(|&action| limits.allows(action));
        if let Some(heuristic) = &self.heuristic {
            allowed = heuristic.admitted(state, self.role, &allowed);
        }
        Some((legal.len(), allowed))
    }

    fn effort(&self) -> Effort {
        let mut total = Effort::default();
        self.workers
            .iter()
            .for_each(|worker| total += worker.effort);
        total
    }
}
