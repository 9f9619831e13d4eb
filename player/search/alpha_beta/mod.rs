//! Alpha-beta on a model's values, ever deeper, for two opponents that take turns.
//!
//! It prunes and reduces by the model's opinion, so it proves nothing: the proof search runs beside it.
//! Threads search the same root and share only the `table` (Lazy SMP).

mod node;
mod table;

use std::cell::OnceCell;
use std::sync::atomic::Ordering::Relaxed;

use alphorn_gdl::{Game, Move, Role, State};

use super::mcts::{Listener, Round, TreePolicy};
use super::verdict::Verdict;
use crate::learn::{ModelNetwork, logistic};
use crate::simulation::{Limits, Worker, in_parallel};
use node::{DELAY, MAX_PLY, Negamax, Scratch, Spot, WON, chooser, key};
use table::Transpositions;

/// The longest line that is reported.
const MAX_LINE: usize = 12;

/// What is kept for a whole match.
pub(super) struct AlphaBeta {
    roles: usize,
    own: Role,
    memory: usize,
    table: OnceCell<Transpositions>,
    swing: f32,
}

impl AlphaBeta {
    pub fn new(game: &Game, own: Role, memory: usize) -> AlphaBeta {
        AlphaBeta {
            roles: game.role_count(),
            own,
            memory,
            table: OnceCell::new(),
            swing: 0.3,
        }
    }

    pub fn bytes(&self) -> usize {
        self.table.get().map_or(0, Transpositions::bytes)
    }

    /// Searches a state that goes on, with our role held to `moves` if they are given. An expansion counts as a playout.
    ///
    /// It ends early once it sees who wins. There is no verdict unless the policy asks for alpha-beta, nor
    /// where chance has a choice, or both players.
    pub fn search(
        &mut self,
        state: &State,
        moves: Option<&[Move]>,
        policy: &TreePolicy,
        limits: &Limits,
        workers: &mut [Worker],
        listener: Option<&mut dyn Listener>,
    ) -> Option<Verdict> {
        let (network, length) = (policy.for_alpha_beta()?, policy.profile.length);
        let table = self.table.get_or_init(|| Transpositions::new(self.memory));
        workers[0].inspect(&[state]);
        let positions = &std::mem::take(&mut workers[0].positions);
        let role = chooser(positions, 0, self.roles, network.players(), self.own)?;
        let root_moves = moves
            .filter(|_| role == self.own)
            .unwrap_or(positions.legal(0, role));
        let logit = network.accumulator().lead(state, positions, 0, role);
        let root = Spot {
            state,
            positions,
            index: 0,
            logit,
            change: 0.0,
            ply: 0,
        };
        let helping = Limits {
            stop: Default::default(),
            ..limits.clone()
        };
        let mut listeners = listener.into_iter();
        let (roles, own, swing) = (self.roles, self.own, self.swing);
        let search = |(number, worker)| Negamax {
            table,
            accumulator: network.accumulator(),
            worker,
            parameters: policy.parameters,
            limits: if number == 0 { limits } else { &helping },
            roles,
            root_moves,
            best: None,
            swing,
            expansions: 0,
            scratch: Scratch::default(),
        };
        let searches = workers.iter_mut().enumerate().map(search);
        let mut threads: Vec<_> = searches.map(|search| (search, listeners.next())).collect();
        let sign = if role == self.own { 1.0 } else { -1.0 };
        in_parallel(&mut threads, |number, (search, listener)| {
            let stopwatch = search.worker.stopwatch();
            for depth in (1 + number as i32 % 2..MAX_PLY as i32 / 2).step_by(1 + number % 2) {
                let before = search.expansions;
                let Some(value) = search.value(root, role, depth, (-2.0 * WON, 2.0 * WON)) else {
                    break;
                };
                if value.abs() > WON / 2.0 && depth > 2 * ((WON - value.abs()) / DELAY) as i32 {
                    break;
                }
                let Some(listener) = listener else { continue };
                search
                    .best
                    .into_iter()
                    .filter(|_| role == own)
                    .for_each(|(best, _)| listener.publish(best));
                let round = Round {
                    visits: search.expansions - before,
                    length,
                    score: logistic(sign * value),
                    experience: search.expansions as f32,
                };
                if listener.take_turn(&round, search.worker) {
                    break;
                }
            }
            helping.stop.fetch_or(number == 0, Relaxed);
            search.worker.effort.playouts += search.expansions;
            search.worker.count_time(stopwatch);
        });
        let (swing, (best, value)) = (threads[0].0.swing, threads[0].0.best?);
        drop(threads);
        self.swing = swing;
        let line = self.line(state, best, network, &mut workers[0]);
        let verdict = Verdict::new(
            line.first()?[self.own.index()],
            100.0 * f64::from(logistic(sign * value)),
        );
        Some(Verdict { line, ..verdict })
    }

    /// The joint moves from a first move on, as far as the table has them.
    fn line(
        &self,
        state: &State,
        first: Move,
        network: &ModelNetwork,
        worker: &mut Worker,
    ) -> Vec<Vec<Move>> {
        let (mut state, mut next, mut line) = (state.clone(), Some(first), Vec::new());
        worker.inspect(&[&state]);
        while let Some(action) = next.filter(|_| line.len() < MAX_LINE && !worker.has_ended(0)) {
            let legal = worker.positions.get(0).legal;
            if !legal.iter().any(|moves| moves.contains(&action))
                || chooser(
                    &worker.positions,
                    0,
                    self.roles,
                    network.players(),
                    self.own,
                )
                .is_none()
            {
                break;
            }
            let made = |moves: &Vec<Move>| {
                if moves.contains(&action) {
                    action
                } else {
                    moves[0]
                }
            };
            line.push(legal.iter().map(made).collect::<Vec<_>>());
            worker.advance(&[&state], &line[line.len() - 1]);
            state = worker.transitions.states()[0].clone();
            next = self
                .table
                .get()
                .and_then(|table| table.get(key(&state))?.best);
        }
        line
    }
}
