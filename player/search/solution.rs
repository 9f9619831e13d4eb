//! Solves a whole game off the clock: its values, a strategy, and how far that can be exploited.

use std::sync::Arc;
use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Move, Percept, Role, State};
use alphorn_matches::Tell;

use super::advisor::{Advisor, Request};
use super::cfr::{
    BackwardInduction, Cfr, DecisionPoint, LeafValues, Obstacle, OnlineCfr, Perception, Profile,
    Responder, Traversal, visit_decisions,
};
use super::resources::Resources;
use super::verdict::Verdict;
use crate::simulation::{Limits, Worker, players};

/// The first stretch of work between two reports. Each next one is twice as long.
const FIRST_ROUND: Duration = Duration::from_millis(100);
/// The share of the time that a method gets to find out whether the game is small enough for it.
const TRIAL_SHARE: f64 = 0.4;
/// The share of the time for improving a strategy. The rest is kept for measuring it.
const IMPROVING_SHARE: f64 = 0.6;

/// What is known of a game's solution. The lists are in role order.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GameSolution {
    /// `backward induction`, `cfr`, `sampling cfr` or `search`.
    pub method: &'static str,
    /// The iterations of CFR, or the playouts of the search.
    pub iterations: u64,
    /// Each role's expected score if all follow the strategy.
    pub values: Vec<f64>,
    /// Whether those are exact. Otherwise they are the method's own estimates.
    pub has_exact_values: bool,
    /// Each role's score if it alone leaves the strategy for a best response, where that was found in time.
    pub best_responses: Vec<Option<f64>>,
    /// The mean of what the players gain by that, if it is known for all.
    pub exploitability: Option<f64>,
    /// The choices that each player's own strategy leads it to, the earliest first.
    pub strategy: Vec<SolvedChoice>,
    /// Whether those are all.
    pub is_strategy_whole: bool,
}

/// How a role chooses in one information set.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SolvedChoice {
    /// The role that chooses.
    pub role: Role,
    /// Its move and its percepts at each step so far. It is empty where the roles see all.
    pub view: Vec<(Move, Vec<Percept>)>,
    /// The state where they do, less the fluents that cannot bear on the result.
    pub state: Option<State>,
    /// The moves that it makes, each with its chance.
    pub moves: Vec<(Move, f64)>,
}

/// Works on a game for up to some time, or until it is solved. `progress` gets what is known every
/// now and then, without the strategy. That has at most `choices` entries for each player.
pub fn solve_game(
    (game, tell): (&Game, Tell),
    resources: &Resources,
    (time, choices): (Duration, usize),
    progress: &mut dyn FnMut(&GameSolution),
) -> GameSolution {
    let is_open = !tell.hides_moves(game.rules()) || game.shows_everything();
    GameSolver {
        perception: Arc::new(Perception::new(game, is_open)),
        tell,
        resources,
        limits: Limits::for_time(time),
        choices,
        progress,
        worker: Worker::new(game, resources.seed),
    }
    .solve()
}

struct GameSolver<'a> {
    perception: Arc<Perception>,
    tell: Tell,
    resources: &'a Resources,
    limits: Limits,
    choices: usize,
    progress: &'a mut dyn FnMut(&GameSolution),
    worker: Worker,
}

/// Limits for one round after the other, until the given ones are reached.
fn rounds(limits: Limits) -> impl Iterator<Item = Limits> {
    (0..24).map_while(move |round| {
        let end = Instant::now() + FIRST_ROUND * (1 << round);
        let deadline = Some(limits.deadline.map_or(end, |deadline| deadline.min(end)));
        (round == 0 || !limits.reached(0)).then(|| Limits {
            deadline,
            ..limits.clone()
        })
    })
}

impl GameSolver<'_> {
    fn solve(&mut self) -> GameSolution {
        let (game, memory) = (self.perception.game.clone(), self.resources.memory);
        if self.perception.is_open {
            let limits = self.limits.share(TRIAL_SHARE);
            match BackwardInduction::new(&self.perception, memory, &limits, &mut self.worker) {
                Ok(induction) => {
                    let solution =
                        self.summary("backward induction", 0, induction.values.to_vec(), true);
                    return self.with_strategy(self.proven(solution), &induction);
                }
                Err(Obstacle::Size) => return self.search(),
                Err(Obstacle::SimultaneousMoves) => {}
            }
        }
        let most = Cfr::affordable(&game, memory, &self.limits);
        match Cfr::new(
            &self.perception,
            most,
            &self.limits.share(TRIAL_SHARE),
            &mut self.worker,
        ) {
            Some(cfr) => self.iterate(cfr),
            None if players(&game).len() == 1 => self.search(),
            None => self.sample(),
        }
    }

    fn iterate(&mut self, mut cfr: Cfr) -> GameSolution {
        let mut responder = Responder::new(&self.perception, usize::MAX, &mut self.worker);
        let mut solution = self.summary("cfr", 0, Vec::new(), false);
        for round in rounds(self.limits.clone()) {
            cfr.improve(&round, &mut self.worker);
            solution.iterations = cfr.iterations.into();
            self.measure(
                &mut solution,
                (&mut responder, &cfr.profile()),
                &Limits::default(),
            );
            if cfr.is_solved() {
                break;
            }
        }
        self.with_strategy(solution, &cfr.profile())
    }

    fn sample(&mut self) -> GameSolution {
        let Resources {
            memory, parameters, ..
        } = *self.resources;
        let mut online = OnlineCfr::new(&self.perception, parameters, memory / 2, &mut self.worker);
        let mut responder = Responder::new(&self.perception, memory / 2, &mut self.worker);
        let leaf_values = LeafValues {
            evaluation: None,
            learner: None,
            playouts: parameters.cfr_playouts as u32,
        };
        let (improving, mut solution) = (
            self.limits.share(IMPROVING_SHARE),
            self.summary("sampling cfr", 0, Vec::new(), false),
        );
        for round in rounds(improving.clone()) {
            let start = Instant::now();
            online.improve(leaf_values, &round, &mut self.worker);
            solution = self.summary(
                solution.method,
                online.iterations,
                self.perception
                    .game
                    .roles()
                    .map(|role| online.estimate(role))
                    .collect(),
                false,
            );
            let is_last = improving.reached(0);
            let limits = if is_last {
                self.limits.clone()
            } else {
                Limits::for_time(start.elapsed() / 4)
            };
            self.measure(&mut solution, (&mut responder, online.profile()), &limits);
            if !is_last && improving.reached(0) && solution.exploitability.is_none() {
                self.measure(
                    &mut solution,
                    (&mut responder, online.profile()),
                    &self.limits.clone(),
                );
            }
        }
        self.with_strategy(solution, online.profile())
    }

    /// Has each player's own search value the start. Its strategy is only the line that they expect.
    fn search(&mut self) -> GameSolution {
        let (game, mut resources) = (self.perception.game.clone(), self.resources.clone());
        let players = players(&game);
        resources.memory /= players.len().max(1);
        let advisor = |&role: &Role| (Advisor::new(&game, role, &resources, None), None::<Verdict>);
        let mut searches: Vec<_> = players.iter().map(advisor).collect();
        let mut solution = self.summary("search", 0, vec![0.0; game.role_count()], false);
        let is_proven =
            |verdict: &Option<Verdict>| verdict.as_ref().is_some_and(|verdict| verdict.proven);
        for round in rounds(self.limits.clone()) {
            let open = searches
                .iter()
                .filter(|search| !is_proven(&search.1))
                .count();
            let unproven = searches.iter_mut().filter(|search| !is_proven(&search.1));
            for ((advisor, verdict), left) in unproven.zip((1..=open).rev()) {
                advisor.expect(self.tell);
                let limits = Limits {
                    moves: Some(advisor.beliefs.legal_moves()),
                    ..round.share(1.0 / left as f64)
                };
                if let Some(found) = advisor.think(&limits, &Request::default(), &|_| {}) {
                    solution.iterations += found.effort.playouts;
                    solution.values[advisor.beliefs.role().index()] = found.value;
                    *verdict = Some(found);
                }
            }
            if searches.iter().all(|search| is_proven(&search.1)) {
                solution = self.proven(solution);
                break;
            }
            (self.progress)(&solution);
        }
        let verdicts = searches.into_iter().filter_map(|search| search.1);
        let line = verdicts.map(|verdict| match verdict.line.is_empty() {
            true => vec![vec![verdict.best]],
            false => verdict.line,
        });
        solution.strategy = self.along(&line.max_by_key(Vec::len).unwrap_or_default());
        solution
    }

    /// The choices on a line of joint moves. It may end in only some of the moves of a step.
    fn along(&mut self, line: &[Vec<Move>]) -> Vec<SolvedChoice> {
        let (game, machine) = (&self.perception.game, &mut self.worker.machine);
        let (mut state, mut choices) = (game.initial().clone(), Vec::new());
        for joint in line.iter().take(self.choices) {
            let legal = machine.inspect(&state).legal;
            for &action in joint {
                let role = game.move_role(action);
                if legal[role.index()].len() > 1 && Some(role) != game.random_role() {
                    let state = self.perception.is_open.then(|| state.clone());
                    choices.push(SolvedChoice {
                        role,
                        view: Vec::new(),
                        state,
                        moves: vec![(action, 1.0)],
                    });
                }
            }
            if joint.len() == game.role_count() {
                state = machine.step(&state, joint).state;
            }
        }
        choices
    }

    fn summary(
        &self,
        method: &'static str,
        iterations: u64,
        values: Vec<f64>,
        has_exact_values: bool,
    ) -> GameSolution {
        GameSolution {
            method,
            iterations,
            values,
            has_exact_values,
            best_responses: vec![None; self.perception.game.role_count()],
            exploitability: None,
            strategy: Vec::new(),
            is_strategy_whole: false,
        }
    }

    /// The solution, once it is proven that no player can do better.
    fn proven(&self, mut solution: GameSolution) -> GameSolution {
        for role in players(&self.perception.game) {
            solution.best_responses[role.index()] = Some(solution.values[role.index()]);
        }
        GameSolution {
            has_exact_values: true,
            exploitability: Some(0.0),
            ..solution
        }
    }

    /// Finds as many of the values and best responses as the limits suffice for, and reports them.
    fn measure(
        &mut self,
        solution: &mut GameSolution,
        (responder, profile): (&mut Responder, &dyn Profile),
        limits: &Limits,
    ) {
        if let Some(values) = responder.payoffs(profile, None, limits, &mut self.worker) {
            (solution.values, solution.has_exact_values) = (values.to_vec(), true);
            let (players, mut gains) = (players(&self.perception.game), Some(0.0));
            // The last to start has the least to answer, so its response is the likeliest to be found.
            for &role in players.iter().rev() {
                let best = responder
                    .payoffs(profile, Some(role), limits, &mut self.worker)
                    .map(|best| best[role.index()]);
                solution.best_responses[role.index()] = best;
                gains = gains
                    .zip(best)
                    .map(|(gains, best)| gains + (best - values[role.index()]).max(0.0));
            }
            solution.exploitability = gains.map(|gains| gains / players.len().max(1) as f64);
        }
        (self.progress)(solution);
    }

    fn with_strategy(&self, mut solution: GameSolution, profile: &dyn Profile) -> GameSolution {
        let is_open = self.perception.is_open;
        solution.is_strategy_whole = true;
        for role in players(&self.perception.game) {
            let most = solution.strategy.len().saturating_add(self.choices);
            let list = |point: &DecisionPoint, (): &()| {
                let mix = (solution.strategy.len() < most)
                    .then(|| profile.mix(point.key, point.options.len()))?;
                let moves = point.options.iter().copied().zip(mix.iter().copied());
                solution.strategy.push(SolvedChoice {
                    role,
                    view: if is_open {
                        Vec::new()
                    } else {
                        point.view.to_vec()
                    },
                    state: is_open.then(|| point.states[0].clone()),
                    moves: moves.filter(|&(_, chance)| chance > 0.0).collect(),
                });
                Some((mix, ()))
            };
            solution.is_strategy_whole &=
                visit_decisions(&self.perception, role, (Traversal::BreadthFirst, ()), list);
        }
        solution
    }
}
