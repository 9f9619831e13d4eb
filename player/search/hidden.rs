//! Search under hidden information, from a role's [`Beliefs`].
//!
//! Small games are solved: by `expectimax` for one player, and by `cfr` over the whole tree for
//! more. The rest is searched by `ismcts`, in which each role acts only on what it has observed.

use std::sync::Arc;
use std::time::Instant;

use alphorn_gdl::{Game, Move, Role};

use super::cfr::{Cfr, Extensive};
use super::expectimax::Expectimax;
use super::heuristic::Heuristic;
use super::information_set::InfoSetKey;
use super::ismcts::{self, Determinizer, Ismcts, MoveStatistics, RootChoice, most_visited};
use super::parameters::Parameters;
use super::resources::Resources;
use super::verdict::Verdict;
use crate::beliefs::Beliefs;
use crate::learn::Training;
use crate::simulation::{Effort, Limits, Worker, in_parallel, opponents, players};

/// The nodes of a whole game tree that can be solved in a second, and the bounds on that size.
const NODES_IN_A_SECOND: f64 = 100_000.0;
const TREE_SIZES: (usize, usize) = (30_000, 3_000_000);
/// What a node costs while the tree is built and solved, besides its state.
const NODE_BYTES: usize = 200;
/// How many of the possible states must rule out a move, by a strategy's heuristic.
const RULING_STATES: usize = 64;
/// The most playouts that the start clock is used for.
const OPENING_PLAYOUTS: u64 = 500_000;
/// A search that has no limit at all ends after this many playouts.
const MOST_PLAYOUTS: u64 = 1 << 24;

/// How a game may be solved outright.
enum Exact {
    Solo(Expectimax),
    /// The tree has more nodes than this, or has not been tried.
    Larger(usize),
    Small(Box<Cfr>),
}

/// Chooses the moves of a role that is told only its percepts.
pub struct HiddenSearcher {
    game: Game,
    role: Role,
    memory: usize,
    parameters: Parameters,
    heuristic: Option<Arc<dyn Heuristic>>,
    /// One for each thread.
    simulators: Vec<Ismcts>,
    exact: Exact,
    training: Training,
    /// Whether there is something that an opponent does not see, once that has been looked into.
    has_secrets: Option<bool>,
}

impl HiddenSearcher {
    /// A searcher that knows nothing yet.
    pub fn new(game: &Game, role: Role, resources: &Resources) -> HiddenSearcher {
        let workers = Worker::team(game, resources.threads, resources.seed);
        let memory = resources.search_memory(game) / workers.len();
        let simulator = |worker| Ismcts::new(game, role, memory, resources.parameters, worker);
        let exact = if players(game) == [role] {
            Exact::Solo(Expectimax::new(game, role))
        } else {
            Exact::Larger(0)
        };
        HiddenSearcher {
            game: game.clone(),
            role,
            memory: resources.search_memory(game),
            parameters: resources.parameters,
            heuristic: None,
            simulators: workers.into_iter().map(simulator).collect(),
            exact,
            training: Training::default(),
            has_secrets: None,
        }
    }

    /// Goes by a strategy's heuristic from now on.
    pub(super) fn set_heuristic(&mut self, heuristic: Option<&Arc<dyn Heuristic>>) {
        self.heuristic = heuristic.cloned();
    }

    /// Uses the start clock to solve the game, or else to see how the others may open it.
    pub fn prepare(&mut self, limits: &Limits) {
        let mut beliefs = Beliefs::new(&self.game, self.role, 0);
        let (moves, mut limits) = (beliefs.legal_moves(), bounded(limits));
        self.solved_move(&mut beliefs, &moves, &limits);
        if matches!(self.exact, Exact::Larger(_)) && !moves.is_empty() {
            self.train(&limits.share(self.parameters.first_training_share));
            limits.playouts = Some(limits.playouts.unwrap_or(u64::MAX).min(OPENING_PLAYOUTS));
            self.simulate(&mut beliefs, &moves, &limits, &|_| {});
        }
    }

    /// The role's expected score if the game's tree has been solved, and the most that any player
    /// gains by a best response to that strategy.
    pub fn equilibrium(&self) -> Option<(f64, f64)> {
        let Exact::Small(equilibrium) = &self.exact else {
            return None;
        };
        Some((equilibrium.worth(self.role).0, equilibrium.gain()))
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
            _ => match self.solved_move(
                beliefs,
                &moves,
                &limits.share(self.parameters.solving_share),
            ) {
                Some(verdict) => verdict,
                None => {
                    self.train(&limits.share(self.parameters.training_share));
                    let (statistics, effort) = self.simulate(beliefs, &moves, limits, publish);
                    let best = most_visited(&statistics);
                    Verdict {
                        effort,
                        ..Verdict::new(moves[best], statistics[best].value())
                    }
                }
            },
        };
        publish(verdict.best);
        verdict.effort.elapsed = start.elapsed();
        Some(verdict)
    }

    /// The proven verdict, if the limits suffice for one.
    pub fn solve(&mut self, beliefs: &mut Beliefs, limits: &Limits) -> Option<Verdict> {
        let moves = self.allowed_moves(beliefs, limits);
        self.solved_move(beliefs, &moves, &bounded(limits))
            .filter(|verdict| verdict.proven)
    }

    /// A verdict on each allowed move, the best first.
    pub fn analyse(&mut self, beliefs: &mut Beliefs, limits: &Limits) -> Vec<Verdict> {
        let limits = &bounded(limits);
        let moves = self.allowed_moves(beliefs, limits);
        if moves.is_empty() {
            return Vec::new();
        }
        let solved = self.solved_moves(
            beliefs,
            &moves,
            &limits.share(self.parameters.solving_share),
        );
        let mut verdicts = solved.unwrap_or_else(|| {
            self.train(&limits.share(self.parameters.training_share));
            let (statistics, effort) = self.simulate(beliefs, &moves, limits, &|_| {});
            let verdict = |(&action, of_move): (&Move, MoveStatistics)| Verdict {
                effort,
                ..Verdict::new(action, of_move.value())
            };
            moves.iter().zip(statistics).map(verdict).collect()
        });
        Verdict::rank(&mut verdicts);
        verdicts
    }

    fn solved_moves(
        &mut self,
        beliefs: &mut Beliefs,
        moves: &[Move],
        limits: &Limits,
    ) -> Option<Vec<Verdict>> {
        self.build_tree(limits);
        let Exact::Small(cfr) = &mut self.exact else {
            return moves
                .iter()
                .map(|&action| self.solved_move(beliefs, &[action], limits))
                .collect();
        };
        cfr.improve(limits);
        let values = cfr.move_values(information_set(beliefs).filter(|_| cfr.is_playable())?)?;
        let verdict = |(action, value)| Verdict {
            proven: cfr.is_solved(),
            ..Verdict::new(action, value)
        };
        Some(
            values
                .into_iter()
                .filter(|(action, _)| moves.contains(action))
                .map(verdict)
                .collect(),
        )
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

    fn solved_move(
        &mut self,
        beliefs: &mut Beliefs,
        moves: &[Move],
        limits: &Limits,
    ) -> Option<Verdict> {
        self.build_tree(limits);
        let worker = &mut self.simulators[0].worker;
        let ((best, value), proven) = match &mut self.exact {
            Exact::Larger(_) => return None,
            Exact::Solo(expectimax) => {
                let worlds = Some(beliefs.worlds()).filter(|worlds| worlds.is_complete)?;
                (
                    expectimax.solve(&mut worker.machine, &worlds.states, moves, limits)?,
                    true,
                )
            }
            Exact::Small(equilibrium) => {
                equilibrium.improve(limits);
                let set = information_set(beliefs).filter(|_| equilibrium.is_playable())?;
                (
                    equilibrium.choose(set, moves, &mut worker.rng)?,
                    equilibrium.is_solved(),
                )
            }
        };
        let mut verdict = Verdict::new(best, value);
        verdict.proven = proven;
        Some(verdict)
    }

    /// Tries for the whole tree, if these limits allow a much larger one than any before.
    fn build_tree(&mut self, limits: &Limits) {
        let Exact::Larger(tried) = self.exact else {
            return;
        };
        let seconds = limits.deadline.map_or(f64::MAX, |deadline| {
            deadline
                .saturating_duration_since(Instant::now())
                .as_secs_f64()
        });
        let affordable = ((seconds * NODES_IN_A_SECOND) as usize)
            .min(limits.playouts.unwrap_or(u64::MAX) as usize);
        let most = affordable
            .clamp(TREE_SIZES.0, TREE_SIZES.1)
            .min(self.memory / (NODE_BYTES + self.game.fluent_count() / 8));
        if most > 2 * tried {
            self.exact = match Extensive::new(
                &self.game,
                &mut self.simulators[0].worker.machine,
                most,
                limits,
            ) {
                Some(tree) => Exact::Small(Box::new(Cfr::new(tree, players(&self.game)))),
                None => Exact::Larger(most),
            };
        }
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
        beliefs: &mut Beliefs,
        moves: &[Move],
        limits: &Limits,
        publish: &(dyn Fn(Move) + Sync),
    ) -> (Vec<MoveStatistics>, Effort) {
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
        let seen = beliefs.own_view();
        let roots = &determinizer.roots(
            &mut first.worker.machine,
            self.role,
            seen.as_deref(),
            beliefs.worlds(),
        );
        let heuristic = self.heuristic.as_deref();
        let choice = &RootChoice {
            roots,
            model: &self.training.model,
            heuristic,
            moves,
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
        let (mut statistics, mut effort) = (
            vec![MoveStatistics::default(); moves.len()],
            Effort::default(),
        );
        for (simulator, found) in searches {
            statistics
                .iter_mut()
                .zip(found)
                .for_each(|(all, own)| all.merge(own));
            effort += simulator.worker.effort;
            effort.memory += simulator.statistics.bytes();
        }
        (statistics, effort)
    }
}

/// The set in which the role is to choose, if it knows its moves and percepts throughout.
fn information_set(beliefs: &mut Beliefs) -> Option<InfoSetKey> {
    let start = InfoSetKey::of_role(beliefs.role().index());
    let key = beliefs
        .own_view()?
        .iter()
        .fold(start, |key, (own, percepts)| key.after(*own, percepts));
    Some(key.choosing(&beliefs.legal_moves()))
}

/// Simulation proves nothing, so it needs some limit.
fn bounded(limits: &Limits) -> Limits {
    let mut limits = limits.clone();
    if limits.deadline.is_none() {
        limits.playouts.get_or_insert(MOST_PLAYOUTS);
    }
    limits
}
