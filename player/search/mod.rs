//! Search in states that are known for certain.
//!
//! A [`Searcher`] serves one role for one match, and keeps what it has found between its turns.
//! `study` learns what kind of game it is, and `tree` searches any game with the `solver` beside it.
//! `puzzle` adds systematic searches for games with one role, and `factors` searches independent
//! games side by side apart.

mod draw;
mod engine;
mod factors;
mod hidden;
mod limits;
mod puzzle;
mod sideline;
mod solver;
mod states;
mod study;
#[cfg(test)]
mod tests;
mod tree;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use alphorn_gdl::{Game, Move, Role, State};

pub use hidden::HiddenSearcher;
pub use limits::{Effort, Limits, Method, Resources, Verdict};

use engine::Engine;
use factors::Factors;
use puzzle::Puzzle;
use sideline::Sideline;
use solver::Solver;
use study::Study;
use tree::{Guide, Tree};

/// The share of a puzzle's time that goes into systematic searches. The rest is the tree's.
const PUZZLE_SHARE: f64 = 0.8;
/// The share of the time that goes into the whole of a game that falls apart. It finds the proofs.
const WHOLE_SHARE: f64 = 0.15;
/// The separate games may choose from the moves that are within this of the best in the whole.
const WHOLE_MARGIN: f32 = 0.3;

/// Chooses the moves of one role.
pub struct Searcher {
    game: Game,
    role: Role,
    /// One for each thread.
    engines: Vec<Engine>,
    study: Study,
    tree: Tree,
    /// Not for a puzzle, and only on a circuit.
    solver: Option<Solver>,
    /// Once the study has found independent games.
    factors: Option<Factors>,
    /// The bytes that those may take.
    factor_memory: usize,
    /// Only for a game with one role.
    puzzle: Option<Puzzle>,
}

impl Searcher {
    /// A searcher that knows nothing yet. It is cheap to make: memory is taken as it is needed.
    pub fn new(game: &Game, role: Role, resources: &Resources) -> Searcher {
        let is_puzzle = game.role_count() == 1;
        // The study takes one eighth, a puzzle five, and else the solver and separate games one each.
        let eighth = resources.memory / 8;
        let others = eighth * if is_puzzle { 6 } else { 3 };
        let seed = |thread: usize| resources.seed.wrapping_add((thread as u64) << 48);
        Searcher {
            game: game.clone(),
            role,
            engines: (0..resources.threads.max(1))
                .map(|thread| Engine::new(game, seed(thread)))
                .collect(),
            study: Study::new(game, eighth),
            tree: Tree::new(game, role, 8 * eighth - others),
            solver: Solver::new(game, role, eighth).filter(|_| !is_puzzle),
            factors: None,
            factor_memory: eighth,
            puzzle: is_puzzle.then(|| Puzzle::new(game, 5 * eighth)),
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
        self.engines
            .iter_mut()
            .for_each(|engine| engine.effort = Effort::default());
        let (legal, allowed) = self.legal_moves(state, limits)?;
        let (first, moves) = (
            *allowed.first()?,
            (allowed.len() < legal).then_some(allowed),
        );
        publish(first);
        let mut verdict = match limits.method {
            Method::Auto | Method::Puzzle if self.puzzle.is_some() => {
                self.search_puzzle(state, moves.as_deref(), limits, publish)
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
                + self.solver.as_ref().map_or(0, Solver::bytes)
                + self.factors.as_ref().map_or(0, Factors::bytes),
            ..self.effort()
        };
        Some(verdict)
    }

    /// The proven verdict on a state, if the limits suffice for one.
    pub fn solve(&mut self, state: &State, limits: &Limits) -> Option<Verdict> {
        self.think(state, limits, &|_| {})
            .filter(|verdict| verdict.proven)
    }

    /// How many independent games side by side the study has found so far: 1 for most games.
    pub(crate) fn independent_games(&self) -> usize {
        self.study.factors().len().max(1)
    }

    /// Thinks ahead until `stop` is set or there is nothing left to find, for the next turn's sake.
    ///
    /// `made` is the move that the role has sent for this state, if it has.
    pub fn ponder(&mut self, state: &State, made: Option<Move>, stop: &Arc<AtomicBool>) {
        let limits = Limits {
            stop: Arc::clone(stop),
            moves: made.map(|made| vec![made]),
            ..Limits::default()
        };
        self.think(state, &limits, &|_| {});
    }

    fn search_tree(
        &mut self,
        state: &State,
        moves: Option<&[Move]>,
        limits: &Limits,
        publish: &(dyn Fn(Move) + Sync),
    ) -> Option<Verdict> {
        let is_plain = limits.method == Method::Plain;
        let before = self.effort().playouts;
        if !self.tree.has_proven(state) {
            self.study
                .pursue(state, self.role, limits, &mut self.engines, !is_plain);
        }
        let limits = &limits.after(self.effort().playouts - before);
        let guide = Guide::new(self.role, &self.study, is_plain);
        let (is_opposed, engine) = (self.study.outlook(false).is_opposed, &mut self.engines[0]);
        let solver = self.solver.as_mut().filter(|_| !is_plain);
        let case = solver.map(|solver| solver.open(state, moves, is_opposed, engine));
        let mut sideline = Sideline::new(case, limits, publish);
        let sampled = if sideline.is_won() && !self.tree.has_proven(state) {
            None
        } else {
            self.tree.search(
                state,
                moves,
                &guide,
                limits,
                &mut self.engines,
                Some(&mut sideline),
            )
        };
        sideline.conclude(sampled, &mut self.engines[0])
    }

    /// The whole game gets a share first. A search without a limit never gets beyond that.
    fn search_factors(
        &mut self,
        state: &State,
        moves: Option<&[Move]>,
        limits: &Limits,
        publish: &(dyn Fn(Move) + Sync),
    ) -> Option<Verdict> {
        if self.study.factors().is_empty() {
            return self.search_tree(state, moves, limits, publish);
        }
        let whole = self.search_tree(state, moves, &limits.share(WHOLE_SHARE), publish)?;
        let limits = &limits.after(self.effort().playouts);
        if whole.proven || limits.reached(0) {
            return Some(whole);
        }
        let worths = self.tree.worths();
        let worth = |action| Some(worths.iter().find(|worth| worth.0 == action)?.1);
        let least = worth(whole.best).map(|best| best - WHOLE_MARGIN);
        let (_, mut sound) = self.legal_moves(state, limits)?;
        sound.retain(|&action| worth(action).is_none() || worth(action) >= least);
        let guide = Guide::new(self.role, &self.study, false);
        let factors = self.factors.get_or_insert_with(|| {
            Factors::new(&self.game, &guide, self.study.factors(), self.factor_memory)
        });
        factors
            .search(state, &sound, &guide, limits, &mut self.engines)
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
            &limits.share(PUZZLE_SHARE),
            &mut self.engines,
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
        let engine = &mut self.engines[0];
        engine.inspect(&[state]);
        let legal = Some(engine.positions.legal(0, self.role)).filter(|_| !engine.has_ended(0))?;
        let is_allowed = |action: &Move| {
            limits
                .moves
                .as_ref()
                .is_none_or(|moves| moves.contains(action))
        };
        Some((
            legal.len(),
            legal.iter().copied().filter(is_allowed).collect(),
        ))
    }

    fn effort(&self) -> Effort {
        let mut total = Effort::default();
        self.engines
            .iter()
            .for_each(|engine| total += engine.effort);
        total
    }
}

/// The most that a role can score, as far as the rules show it.
fn best_score(game: &Game, role: Role) -> u8 {
    let highest = game
        .circuit()
        .and_then(|circuit| circuit.goals(role).last());
    highest.map_or(100, |&(score, _)| score.min(100))
}
