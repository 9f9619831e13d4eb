//! Search under hidden information and chance, from a role's [`Beliefs`].
//!
//! Small games are solved: by [`expectimax`] for one player, and by an [`equilibrium`] of the whole
//! tree for more. The rest is searched by [`simulate`]d matches in which each role acts only on
//! what it has observed. Opponents that are kept in the dark may search too, or go by [`instinct`].

mod equilibrium;
mod expectimax;
mod extensive;
mod instinct;
mod response;
mod roots;
mod secrets;
mod sets;
mod simulate;
#[cfg(test)]
mod tests;
mod view;
mod world;

use std::time::Instant;

use alphorn_gdl::{Game, Move, Role};

use crate::beliefs::Beliefs;
use crate::search::{Limits, Resources, Verdict};
use equilibrium::Equilibrium;
use expectimax::Expectimax;
use extensive::Extensive;
use instinct::Training;
use roots::Dealer;
use simulate::{Simulator, Task, most_visited};
use view::View;

/// The nodes of a whole game tree that can be solved in a second, and the bounds on that size.
const NODES_IN_A_SECOND: f64 = 100_000.0;
const TREE_SIZES: (usize, usize) = (30_000, 3_000_000);
/// What a node costs while the tree is built and solved, besides its state.
const NODE_BYTES: usize = 200;
/// The share of a turn that solving may take, and the share for finding roots.
const SOLVING_SHARE: f64 = 0.5;
const DEALING_SHARE: f64 = 0.35;
/// The shares of the start clock and of a turn that go into the instinct, until that has learnt enough.
const TRAINING_SHARES: (f64, f64) = (0.7, 0.25);
/// The most playouts that the start clock is used for.
const OPENING_PLAYOUTS: u64 = 500_000;
/// A search that has no limit at all ends after this many playouts.
const MOST_PLAYOUTS: u64 = 1 << 24;

/// How a game may be solved outright.
enum Exact {
    Solo(Expectimax),
    /// The tree has more nodes than this, or has not been tried.
    Larger(usize),
    Small(Box<Equilibrium>),
}

/// Chooses the moves of a role that is told only its percepts.
pub struct HiddenSearcher {
    game: Game,
    role: Role,
    memory: usize,
    /// One for each thread.
    simulators: Vec<Simulator>,
    exact: Exact,
    training: Training,
    /// Whether there is something that an opponent does not see, once that has been looked into.
    has_secrets: Option<bool>,
}

impl HiddenSearcher {
    /// A searcher that knows nothing yet.
    pub fn new(game: &Game, role: Role, resources: &Resources) -> HiddenSearcher {
        let threads = resources.threads.max(1);
        let simulator = |thread| {
            Simulator::new(
                game,
                role,
                resources.memory / threads,
                resources.seed.wrapping_add((thread as u64) << 48),
            )
        };
        let exact = if players(game) == [role] {
            Exact::Solo(Expectimax::new(game, role))
        } else {
            Exact::Larger(0)
        };
        HiddenSearcher {
            game: game.clone(),
            role,
            memory: resources.memory,
            simulators: (0..threads).map(simulator).collect(),
            exact,
            training: Training::default(),
            has_secrets: None,
        }
    }

    /// Uses the start clock to solve the game, or else to see how the others may open it.
    pub fn prepare(&mut self, limits: &Limits) {
        let mut beliefs = Beliefs::new(&self.game, self.role, 0);
        let (moves, mut limits) = (beliefs.legal_moves(), bounded(limits));
        self.solved_move(&mut beliefs, &moves, &limits);
        if matches!(self.exact, Exact::Larger(_)) && !moves.is_empty() {
            self.train(&limits.share(TRAINING_SHARES.0));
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
        let moves = allowed_moves(beliefs, limits);
        publish(*moves.first()?);
        let mut verdict = match moves[..] {
            [only] if limits.moves.is_none() => Verdict::new(only, 50.0),
            _ => match self.solved_move(beliefs, &moves, &limits.share(SOLVING_SHARE)) {
                Some(verdict) => verdict,
                None => {
                    self.train(&limits.share(TRAINING_SHARES.1));
                    self.simulate(beliefs, &moves, limits, publish)
                }
            },
        };
        publish(verdict.best);
        verdict.effort.elapsed = start.elapsed();
        Some(verdict)
    }

    /// The proven verdict, if the limits suffice for one.
    pub fn solve(&mut self, beliefs: &mut Beliefs, limits: &Limits) -> Option<Verdict> {
        let moves = allowed_moves(beliefs, limits);
        self.solved_move(beliefs, &moves, &bounded(limits))
            .filter(|verdict| verdict.proven)
    }

    fn solved_move(
        &mut self,
        beliefs: &mut Beliefs,
        moves: &[Move],
        limits: &Limits,
    ) -> Option<Verdict> {
        self.build_tree(limits);
        let simulator = &mut self.simulators[0];
        let ((best, value), proven) = match &mut self.exact {
            Exact::Larger(_) => return None,
            Exact::Solo(expectimax) => {
                let worlds = Some(beliefs.worlds()).filter(|worlds| worlds.is_complete)?;
                (
                    expectimax.solve(&mut simulator.machine, &worlds.states, moves, limits)?,
                    true,
                )
            }
            Exact::Small(equilibrium) => {
                equilibrium.improve(limits);
                let seen = beliefs.own_view().filter(|_| equilibrium.is_ripe())?;
                let view = seen
                    .iter()
                    .fold(View::of_role(self.role.index()), |view, (own, percepts)| {
                        view.after(*own, percepts)
                    });
                (
                    equilibrium.choose(
                        view.choosing(&beliefs.legal_moves()),
                        moves,
                        &mut simulator.rng,
                    )?,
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
            self.exact =
                match Extensive::new(&self.game, &mut self.simulators[0].machine, most, limits) {
                    Some(tree) => {
                        Exact::Small(Box::new(Equilibrium::new(tree, players(&self.game))))
                    }
                    None => Exact::Larger(most),
                };
        }
    }

    /// An opponent that sees all needs no instinct: searching from our beliefs tells it nothing new.
    fn train(&mut self, limits: &Limits) {
        let Simulator { machine, rng, .. } = &mut self.simulators[0];
        if self.has_secrets.is_none() && machine.lanes() > 1 {
            let opponents = opponents(&self.game, self.role);
            self.has_secrets = secrets::are_kept_from(&opponents, &self.game, machine, rng, limits);
        }
        if self.has_secrets == Some(true) {
            self.training.run(&self.game, machine, rng, limits);
        }
    }

    fn simulate(
        &mut self,
        beliefs: &mut Beliefs,
        moves: &[Move],
        limits: &Limits,
        publish: &(dyn Fn(Move) + Sync),
    ) -> Verdict {
        let threads = self.simulators.len() as u64;
        let (first, others) = self
            .simulators
            .split_first_mut()
            .expect("there is a thread");
        let mut dealer = Dealer {
            game: &self.game,
            machine: &mut first.machine,
            rng: &mut first.rng,
            sets: &first.sets,
            instinct: &self.training.instinct,
            has_tempers: self.has_secrets == Some(true),
            limits: &limits.share(DEALING_SHARE),
        };
        let roots = &dealer.deal(self.role, beliefs.own_view().as_deref(), beliefs.worlds());
        let task = &Task {
            roots,
            instinct: &self.training.instinct,
            moves,
            limits,
            threads,
        };
        let edges = std::thread::scope(|scope| {
            let helpers: Vec<_> = others
                .iter_mut()
                .map(|other| scope.spawn(|| other.search(task, &|_| {})))
                .collect();
            let mut edges = first.search(task, publish);
            for theirs in helpers.into_iter().filter_map(|helper| helper.join().ok()) {
                for (edge, other) in edges.iter_mut().zip(theirs) {
                    (edge.visits, edge.total) =
                        (edge.visits + other.visits, edge.total + other.total);
                }
            }
            edges
        });
        let best = most_visited(&edges);
        let mut verdict = Verdict::new(
            moves[best],
            100.0 * f64::from((edges[best].total + 0.5) / (edges[best].visits + 1.0)),
        );
        for simulator in &self.simulators {
            verdict.effort.playouts += simulator.playouts;
            verdict.effort.nodes += simulator.nodes;
            verdict.effort.memory += simulator.bytes();
        }
        verdict
    }
}

fn players(game: &Game) -> Vec<Role> {
    game.roles()
        .filter(|&role| Some(role) != game.random_role())
        .collect()
}

fn opponents(game: &Game, role: Role) -> Vec<Role> {
    let mut opponents = players(game);
    opponents.retain(|&other| other != role);
    opponents
}

fn allowed_moves(beliefs: &mut Beliefs, limits: &Limits) -> Vec<Move> {
    let mut moves = beliefs.legal_moves();
    moves.retain(|action| {
        limits
            .moves
            .as_ref()
            .is_none_or(|allowed| allowed.contains(action))
    });
    moves
}

/// Simulation proves nothing, so it needs some limit.
fn bounded(limits: &Limits) -> Limits {
    let mut limits = limits.clone();
    if limits.deadline.is_none() {
        limits.playouts.get_or_insert(MOST_PLAYOUTS);
    }
    limits
}
