//! Search in states that are known for certain.
//!
//! A [`Searcher`] serves one role for one match, and keeps what it has found between its turns.
//! `study` learns what kind of game it is, `tree` searches any game, and `puzzle` adds systematic
//! searches for games with one role.

mod engine;
mod limits;
mod puzzle;
mod states;
mod study;
#[cfg(test)]
mod tests;
mod tree;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use alphorn_gdl::{Game, Move, Role, State};

pub use limits::{Effort, Limits, Method, Resources, Verdict};

use engine::Engine;
use puzzle::Puzzle;
use study::Study;
use tree::{Guide, Tree, Tuning};

/// The share of a puzzle's time that goes into systematic searches. The rest is the tree's.
const PUZZLE_SHARE: f64 = 0.8;

/// Chooses the moves of one role.
pub struct Searcher {
    role: Role,
    /// One for each thread.
    engines: Vec<Engine>,
    tuning: Tuning,
    study: Study,
    tree: Tree,
    /// Only for a game with one role.
    puzzle: Option<Puzzle>,
}

impl Searcher {
    /// A searcher that knows nothing yet. It is cheap to make: memory is taken as it is needed.
    pub fn new(game: &Game, role: Role, resources: &Resources) -> Searcher {
        let is_puzzle = game.role_count() == 1;
        let study_memory = resources.memory / 8;
        let puzzle_memory = if is_puzzle {
            resources.memory / 8 * 5
        } else {
            0
        };
        let seed = |thread: usize| resources.seed.wrapping_add((thread as u64) << 48);
        Searcher {
            role,
            engines: (0..resources.threads.max(1))
                .map(|thread| Engine::new(game, seed(thread)))
                .collect(),
            tuning: Tuning::default(),
            study: Study::new(game, study_memory),
            tree: Tree::new(game, role, resources.memory - study_memory - puzzle_memory),
            puzzle: is_puzzle.then(|| Puzzle::new(game, puzzle_memory)),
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
        let (first, moves) = self.allowed_moves(state, limits)?;
        publish(first);
        let mut verdict = match limits.method {
            Method::Auto | Method::Puzzle if self.puzzle.is_some() => {
                self.search_puzzle(state, moves.as_deref(), limits, publish)
            }
            _ => self.search_tree(state, moves.as_deref(), limits, publish),
        }
        .unwrap_or_else(|| Verdict::new(first, 50.0));
        publish(verdict.best);
        verdict.effort = Effort {
            elapsed: start.elapsed(),
            memory: self.tree.bytes(),
            ..self.effort()
        };
        Some(verdict)
    }

    /// The proven verdict on a state, if the limits suffice for one.
    pub fn solve(&mut self, state: &State, limits: &Limits) -> Option<Verdict> {
        self.think(state, limits, &|_| {})
            .filter(|verdict| verdict.proven)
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
        let guide = Guide::new(self.role, &self.tuning, &self.study, is_plain);
        self.tree
            .search(state, moves, &guide, limits, &mut self.engines, publish)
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

    /// One move that is allowed, and all of them unless those are all that are legal.
    fn allowed_moves(
        &mut self,
        state: &State,
        limits: &Limits,
    ) -> Option<(Move, Option<Vec<Move>>)> {
        let engine = &mut self.engines[0];
        engine.inspect(&[state]);
        let legal = Some(engine.positions.legal(0, self.role)).filter(|_| !engine.has_ended(0))?;
        let is_allowed = |action: &Move| {
            limits
                .moves
                .as_ref()
                .is_none_or(|moves| moves.contains(action))
        };
        let allowed: Vec<Move> = legal.iter().copied().filter(is_allowed).collect();
        Some((
            *allowed.first()?,
            (allowed.len() < legal.len()).then_some(allowed),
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
