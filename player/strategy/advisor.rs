//! What a strategy draws on: the role's knowledge, and the searches that fit it.

use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Move, Role, Term};
use alphorn_matches::Observation;

use super::Turn;
use crate::beliefs::Beliefs;
use crate::search::{HiddenSearcher, Limits, Method, Resources, Searcher, Verdict};

/// A search as a strategy asks for it.
#[derive(Default)]
pub(crate) struct Request {
    pub(crate) moves: Option<Vec<Move>>,
    pub(crate) time: Option<Duration>,
    pub(crate) playouts: Option<u64>,
    pub(crate) method: Method,
    /// Whether to search over what the roles observe. By default that depends on what is told.
    pub(crate) hidden: Option<bool>,
    /// Whether only a proven verdict will do.
    pub(crate) proof: bool,
}

pub(crate) struct Advisor {
    pub(crate) beliefs: Beliefs,
    resources: Resources,
    playouts: Option<u64>,
    searcher: Option<Searcher>,
    hidden_searcher: Option<HiddenSearcher>,
    /// Whether the manager keeps the others' moves from us.
    pub(crate) is_hidden: bool,
    /// The joint move of the last step, if it was told.
    pub(crate) last_moves: Vec<Term>,
    /// This turn's latest verdict.
    pub(crate) verdict: Option<Verdict>,
}

impl Advisor {
    pub(crate) fn new(
        game: &Game,
        role: Role,
        resources: &Resources,
        playouts: Option<u64>,
    ) -> Advisor {
        Advisor {
            beliefs: Beliefs::new(game, role, resources.seed),
            resources: resources.clone(),
            playouts,
            searcher: None,
            hidden_searcher: None,
            is_hidden: game.rules().is_gdl2(),
            last_moves: Vec::new(),
            verdict: None,
        }
    }

    pub(crate) fn observe(&mut self, seen: &Observation, sent: Option<&Term>) {
        (self.is_hidden, self.last_moves) = match seen {
            Observation::Nothing => return,
            Observation::Moves(moves) => (false, moves.clone()),
            Observation::Percepts { .. } => (true, Vec::new()),
        };
        if let Some(recovery) = self.beliefs.observe(seen, sent, true) {
            tracing::warn!("{recovery}");
        }
    }

    /// Goes on with the same rules on another engine.
    pub(crate) fn switch_to(&mut self, game: &Game) {
        (self.searcher, self.hidden_searcher) = (None, None);
        self.beliefs.switch_to(game);
    }

    fn limits(&self, turn: &Turn, request: &Request) -> Limits {
        let wanted = request
            .time
            .and_then(|time| Instant::now().checked_add(time));
        Limits {
            deadline: Some(wanted.map_or(turn.search_due, |wanted| wanted.min(turn.search_due))),
            stop: turn.answered.clone(),
            playouts: request.playouts.or(self.playouts),
            moves: request.moves.clone(),
            method: request.method,
        }
    }

    /// Searches, and keeps the best move so far on offer.
    pub(crate) fn search(&mut self, turn: &Turn, request: &Request) -> Option<Verdict> {
        let limits = self.limits(turn, request);
        let (game, role) = (self.beliefs.game().clone(), self.beliefs.role());
        let publish = |action| turn.offer(game.move_term(action));
        let verdict = match self
            .beliefs
            .certain_state()
            .filter(|_| !request.hidden.unwrap_or(self.is_hidden))
        {
            Some(state) => {
                let searcher = self
                    .searcher
                    .get_or_insert_with(|| Searcher::new(&game, role, &self.resources));
                searcher.think(state, &limits, &publish)
            }
            None => {
                let searcher = self
                    .hidden_searcher
                    .get_or_insert_with(|| HiddenSearcher::new(&game, role, &self.resources));
                if request.proof {
                    searcher.solve(&mut self.beliefs, &limits)
                } else {
                    searcher.think(&mut self.beliefs, &limits, &publish)
                }
            }
        };
        self.verdict = verdict.clone().or(self.verdict.take());
        verdict.filter(|verdict| verdict.proven || !request.proof)
    }

    /// Studies the game in the start clock.
    pub(crate) fn study(&mut self, turn: &Turn, request: &Request) {
        if !request.hidden.unwrap_or(self.is_hidden) {
            self.search(turn, request);
            return;
        }
        let limits = self.limits(turn, request);
        let (game, role) = (self.beliefs.game(), self.beliefs.role());
        self.hidden_searcher
            .get_or_insert_with(|| HiddenSearcher::new(game, role, &self.resources))
            .prepare(&limits);
    }

    /// How many independent games side by side the search has found so far.
    pub(crate) fn independent_games(&self) -> usize {
        self.searcher
            .as_ref()
            .map_or(1, Searcher::independent_games)
    }

    /// Thinks until the next message, if the strategy has use for searches.
    pub(crate) fn ponder(&mut self, turn: &Turn, sent: Option<&Term>) {
        let sent = sent.and_then(|sent| self.beliefs.game().find_move(self.beliefs.role(), sent));
        if let (Some(searcher), Some(state), None, false) = (
            &mut self.searcher,
            self.beliefs.certain_state(),
            self.playouts,
            self.is_hidden,
        ) {
            searcher.ponder(state, sent, &turn.superseded);
        }
    }
}
