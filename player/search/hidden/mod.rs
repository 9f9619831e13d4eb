//! Search under hidden information, from a role's [`Beliefs`].
//!
//! Small games are solved: by `expectimax` for one player, and by `cfr` over the whole tree for
//! more. In the others `cfr` searches online, as far as it gets to the present information set. The
//! rest is searched by `ismcts`, in which each role acts only on what it has observed.

mod audit;
mod equilibrium;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use alphorn_gdl::{Game, Move, Role};

use super::cfr::{Assessment, Mix, OwnStep};
use super::expectimax::Expectimax;
use super::heuristic::Heuristic;
use super::ismcts::{self, Determinizer, Ismcts, MoveStatistics, RootChoice, most_visited};
use super::parameters::Parameters;
use super::resources::Resources;
use super::verdict::Verdict;
use crate::beliefs::{Beliefs, Worlds};
use crate::learn::Training;
use crate::simulation::{Effort, Limits, Worker, draw_weighted, in_parallel, opponents, players};
use equilibrium::EquilibriumSearch;

/// How many of the possible states must rule out a move, by a strategy's heuristic.
const RULING_STATES: usize = 64;
/// The most playouts that the start clock is used for.
const OPENING_PLAYOUTS: u64 = 500_000;
/// A search that has no limit at all ends after this many playouts.
const MOST_PLAYOUTS: u64 = 1 << 24;

/// A choice that the role has to make.
struct OwnTurn<'a> {
    /// Its moves and percepts so far, if it knows them all.
    view: Option<&'a [OwnStep]>,
    worlds: &'a Worlds,
    /// The moves on offer, and those of them that it may choose from.
    legal: &'a [Move],
    moves: &'a [Move],
}

/// What a search makes of each move that may be chosen.
struct Weighing {
    mix: Mix,
    values: Mix,
    proven: bool,
}

/// Chooses the moves of a role that is told only its percepts.
pub struct HiddenSearcher {
    game: Game,
    role: Role,
    parameters: Parameters,
    heuristic: Option<Arc<dyn Heuristic>>,
    /// One for each thread.
    simulators: Vec<Ismcts>,
    /// For a role that plays alone, and else the other.
    expectimax: Option<Expectimax>,
    equilibrium: Option<EquilibriumSearch>,
    training: Training,
    /// Whether there is something that an opponent does not see, once that has been looked into.
    has_secrets: Option<bool>,
    /// That of the present turn.
    effort: Effort,
}

impl HiddenSearcher {
    /// A searcher that knows nothing yet.
    pub fn new(game: &Game, role: Role, resources: &Resources) -> HiddenSearcher {
        let workers = Worker::team(game, resources.threads, resources.seed);
        let is_alone = players(game) == [role];
        let memory = resources.search_memory(game) / if is_alone { 1 } else { 2 };
        let each = memory / workers.len();
        let simulator = |worker| Ismcts::new(game, role, each, resources.parameters, worker);
        HiddenSearcher {
            game: game.clone(),
            role,
            parameters: resources.parameters,
            heuristic: None,
            simulators: workers.into_iter().map(simulator).collect(),
            expectimax: is_alone.then(|| Expectimax::new(game, role)),
            equilibrium: (!is_alone).then(|| EquilibriumSearch::new(game, role, resources, memory)),
            training: Training::default(),
            has_secrets: None,
            effort: Effort::default(),
        }
    }

    /// Goes by a strategy's heuristic from now on.
    pub(super) fn set_heuristic(&mut self, heuristic: Option<&Arc<dyn Heuristic>>) {
        self.heuristic = heuristic.cloned();
        if let Some(search) = &mut self.equilibrium {
            search.heuristic = heuristic.cloned();
        }
    }

    /// Uses the start clock to solve the game or to come near that, or else to see how the others may open it.
    pub fn prepare(&mut self, limits: &Limits) {
        let mut beliefs = Beliefs::new(&self.game, self.role, 0);
        let (moves, mut limits) = (beliefs.legal_moves(), bounded(limits));
        let turn = &OwnTurn {
            view: Some(&[]),
            worlds: beliefs.worlds(),
            legal: &moves,
            moves: &moves,
        };
        let Some(search) = &mut self.equilibrium else {
            self.solve_alone(turn, &limits);
            return;
        };
        if !search.prepare(&limits) && !moves.is_empty() {
            self.train(&limits.share(self.parameters.first_training_share));
            limits.playouts = Some(limits.playouts.unwrap_or(u64::MAX).min(OPENING_PLAYOUTS));
            self.simulate(turn, &limits, &|_| {});
        }
    }

    /// The role's expected score if the game's tree has been solved, and the most that any player
    /// gains by a best response to that strategy.
    pub fn equilibrium(&self) -> Option<(f64, f64)> {
        self.equilibrium.as_ref()?.worth()
    }

    /// Searches until a limit is reached or the position is solved. A forced move comes at once,
    /// with a value of 50 for want of a better one.
    ///
    /// `publish` gets the best move so far. There is no verdict if no allowed move may be legal.
    pub fn think(
        &mut self,
        beliefs: &mut Beliefs,
        limits: &Limits,
        publish: &(dyn Fn(Move) + Sync),
    ) -> Option<Verdict> {
        let (start, limits) = (Instant::now(), &bounded(limits));
        let moves = self.allowed_moves(beliefs, limits);
        publish(*moves.first()?);
        let mut verdict = match moves[..] {
            [only] if limits.moves.is_none() => Verdict::new(only, 50.0),
            _ => self.at_turn(beliefs, &moves, |searcher, turn| {
                let weighing = searcher.weigh(turn, limits, publish);
                searcher.draw(&weighing, &moves)
            }),
        };
        publish(verdict.best);
        verdict.effort.elapsed = start.elapsed();
        Some(verdict)
    }

    /// Searches as [`think`](Self::think) does, and gives the chance of each move in place of a draw.
    pub fn strategy(&mut self, beliefs: &mut Beliefs, limits: &Limits) -> Vec<(Move, f64)> {
        let moves = self.allowed_moves(beliefs, limits);
        let mix = match moves.len() {
            0 | 1 => only(0, &moves),
            _ => self.at_turn(beliefs, &moves, |searcher, turn| {
                searcher.weigh(turn, &bounded(limits), &|_| {}).mix
            }),
        };
        moves.into_iter().zip(mix).collect()
    }

    /// The proven verdict, if the limits suffice for one.
    pub fn solve(&mut self, beliefs: &mut Beliefs, limits: &Limits) -> Option<Verdict> {
        let moves = self.allowed_moves(beliefs, limits);
        self.at_turn(beliefs, &moves, |searcher, turn| {
            let weighing = searcher
                .solved(turn, &bounded(limits))
                .filter(|weighing| weighing.proven)?;
            Some(searcher.draw(&weighing, &moves))
        })
    }

    /// A verdict on each allowed move, the best first.
    pub fn analyse(&mut self, beliefs: &mut Beliefs, limits: &Limits) -> Vec<Verdict> {
        let limits = &bounded(limits);
        let moves = self.allowed_moves(beliefs, limits);
        if moves.is_empty() {
            return Vec::new();
        }
        let weighing = self.at_turn(beliefs, &moves, |searcher, turn| {
            let solving = &limits.share(searcher.parameters.solving_share);
            let alone = |action| {
                searcher.solve_alone(
                    &OwnTurn {
                        moves: std::slice::from_ref(action),
                        ..*turn
                    },
                    solving,
                )
            };
            match moves
                .iter()
                .map(alone)
                .map(|one| Some(one?.values[0]))
                .collect()
            {
                Some(values) => Weighing {
                    mix: Mix::new(),
                    values,
                    proven: true,
                },
                None => searcher.weigh(turn, limits, &|_| {}),
            }
        });
        let verdict = |(&action, value)| Verdict {
            proven: weighing.proven,
            effort: self.effort,
            ..Verdict::new(action, value)
        };
        let mut verdicts: Vec<Verdict> = moves.iter().zip(weighing.values).map(verdict).collect();
        Verdict::rank(&mut verdicts);
        verdicts
    }

    /// Thinks on until `stop` is set, if the equilibrium search has use for the time. `has_moved`
    /// says that the role has sent its move for this step.
    pub fn ponder(&mut self, beliefs: &Beliefs, has_moved: bool, stop: &Arc<AtomicBool>) {
        if let (Some(search), Some(view)) = (&mut self.equilibrium, beliefs.own_view()) {
            let limits = Limits {
                stop: Arc::clone(stop),
                ..Limits::default()
            };
            search.ponder(&view, has_moved, &bounded(&limits));
        }
    }

    /// Does the work of a turn, whose effort counts from here.
    fn at_turn<T>(
        &mut self,
        beliefs: &mut Beliefs,
        moves: &[Move],
        work: impl FnOnce(&mut Self, &OwnTurn) -> T,
    ) -> T {
        let (view, legal) = (beliefs.own_view(), &beliefs.legal_moves());
        self.effort = Effort::default();
        work(
            self,
            &OwnTurn {
                view: view.as_deref(),
                worlds: beliefs.worlds(),
                legal,
                moves,
            },
        )
    }

    /// Weighs the moves by the best method that the limits suffice for.
    fn weigh(
        &mut self,
        turn: &OwnTurn,
        limits: &Limits,
        publish: &(dyn Fn(Move) + Sync),
    ) -> Weighing {
        if let Some(solved) = self.solved(turn, &limits.share(self.parameters.solving_share)) {
            return solved;
        }
        let assessment = self.equilibrium.as_mut().and_then(|search| {
            let assessment = search.search(turn, limits, publish);
            self.effort = search.effort();
            assessment
        });
        self.complete(
            turn,
            assessment,
            &limits.after(self.effort.playouts),
            publish,
        )
    }

    /// Weighs the moves by the equilibrium search's answer, or else by simulations.
    fn complete(
        &mut self,
        turn: &OwnTurn,
        assessment: Option<Assessment>,
        limits: &Limits,
        publish: &(dyn Fn(Move) + Sync),
    ) -> Weighing {
        let Assessment { mix, values } = assessment.unwrap_or_else(|| {
            self.train(&limits.share(self.parameters.training_share));
            let statistics = self.simulate(turn, limits, publish);
            Assessment {
                mix: only(most_visited(&statistics), turn.moves),
                values: statistics.iter().map(MoveStatistics::value).collect(),
            }
        });
        Weighing {
            mix,
            values,
            proven: false,
        }
    }

    fn draw(&mut self, weighing: &Weighing, moves: &[Move]) -> Verdict {
        let shares = weighing.mix.iter().map(|&share| share as f32);
        let place = draw_weighted(shares, 1.0, &mut self.simulators[0].worker.rng);
        let value = weighing
            .mix
            .iter()
            .zip(&weighing.values)
            .map(|(share, value)| share * value);
        Verdict {
            proven: weighing.proven,
            effort: self.effort,
            ..Verdict::new(moves[place], value.sum())
        }
    }

    /// The moves on offer that the limits allow, and that the heuristic admits in some possible state.
    fn allowed_moves(&self, beliefs: &mut Beliefs, limits: &Limits) -> Vec<Move> {
        let mut moves = beliefs.legal_moves();
        moves.retain(|&action| limits.allows(action));
        if let Some(heuristic) = &self.heuristic {
            let states = beliefs.worlds().states.iter().take(RULING_STATES);
            let admitted: Vec<Move> = states
                .flat_map(|(state, _)| heuristic.admitted(state, self.role, &moves))
                .collect();
            moves.retain(|action| admitted.contains(action));
        }
        moves
    }

    /// The weighing by a method that solves the game outright, if the limits suffice for one.
    fn solved(&mut self, turn: &OwnTurn, limits: &Limits) -> Option<Weighing> {
        match &mut self.equilibrium {
            Some(search) => search.solve(turn, limits),
            None => self.solve_alone(turn, limits),
        }
    }

    /// Only the best move's value is found, and stands for all.
    fn solve_alone(&mut self, turn: &OwnTurn, limits: &Limits) -> Option<Weighing> {
        let expectimax = self
            .expectimax
            .as_mut()
            .filter(|_| turn.worlds.is_complete)?;
        let machine = &mut self.simulators[0].worker.machine;
        let (best, value) = expectimax.solve(machine, &turn.worlds.states, turn.moves, limits)?;
        Some(Weighing {
            mix: only(
                turn.moves.iter().position(|&action| action == best)?,
                turn.moves,
            ),
            values: Mix::from_elem(value, turn.moves.len()),
            proven: true,
        })
    }

    /// An opponent that sees all needs no model: searching from our beliefs tells it nothing new.
    fn train(&mut self, limits: &Limits) {
        let worker = &mut self.simulators[0].worker;
        if self.has_secrets.is_none() && worker.lanes() > 1 {
            let opponents = opponents(&self.game, self.role);
            self.has_secrets = ismcts::are_secrets_kept(&opponents, &self.game, worker, limits);
        }
        if self.has_secrets == Some(true) {
            self.training.run(&self.game, worker, limits);
        }
    }

    /// The statistics of the moves, from all threads together.
    fn simulate(
        &mut self,
        turn: &OwnTurn,
        limits: &Limits,
        publish: &(dyn Fn(Move) + Sync),
    ) -> Vec<MoveStatistics> {
        let (threads, first) = (self.simulators.len() as u64, &mut self.simulators[0]);
        let mut determinizer = Determinizer {
            game: &self.game,
            parameters: &self.parameters,
            rng: &mut first.worker.rng,
            statistics: &first.statistics,
            model: &self.training.model,
            has_types: self.has_secrets == Some(true),
            limits: &limits.share(self.parameters.determinization_share),
        };
        let roots =
            &determinizer.roots(&mut first.worker.machine, self.role, turn.view, turn.worlds);
        let heuristic = self.heuristic.as_deref();
        let choice = &RootChoice {
            roots,
            model: &self.training.model,
            heuristic,
            moves: turn.moves,
            limits,
            threads,
        };
        let mut searches: Vec<_> = self
            .simulators
            .iter_mut()
            .map(|simulator| (simulator, Vec::new()))
            .collect();
        in_parallel(&mut searches, |thread, (simulator, found)| {
            *found = simulator.search(choice, if thread == 0 { publish } else { &|_| {} });
        });
        let mut statistics = vec![MoveStatistics::default(); turn.moves.len()];
        for (simulator, found) in searches {
            statistics
                .iter_mut()
                .zip(found)
                .for_each(|(all, own)| all.merge(own));
            self.effort += simulator.worker.effort;
            self.effort.memory += simulator.statistics.bytes();
        }
        statistics
    }
}

/// The mix in which the move at one place is certain.
fn only(place: usize, moves: &[Move]) -> Mix {
    (0..moves.len())
        .map(|other| f64::from(other == place))
        .collect()
}

/// Simulation proves nothing, so it needs some limit.
fn bounded(limits: &Limits) -> Limits {
    let mut limits = limits.clone();
    if limits.deadline.is_none() {
        limits.playouts.get_or_insert(MOST_PLAYOUTS);
    }
    limits
}
