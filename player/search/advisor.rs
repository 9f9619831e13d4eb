//! The one entry to the searches: a role's knowledge, and the searcher that fits it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Move, Role, State, Term};
use alphorn_matches::{Observation, Tell};

use super::heuristic::Heuristic;
use super::hidden::HiddenSearcher;
use super::perfect::Searcher;
use super::resources::Resources;
use super::turn::Turn;
use super::verdict::Verdict;
use crate::beliefs::Beliefs;
use crate::learn::{ModelSearch, Trust};
use crate::simulation::{Limits, Method};

/// A search as a strategy asks for it.
#[derive(Default)]
pub(crate) struct Request {
    pub moves: Option<Vec<Move>>,
    pub time: Option<Duration>,
    pub playouts: Option<u64>,
    pub method: Method,
    /// Whether to search over what the roles observe. By default that depends on what is told.
    pub hidden: Option<bool>,
    /// Whether only a proven verdict will do.
    pub proof: bool,
    /// The tree is kept for as long as this is the same one.
    pub heuristic: Option<Arc<dyn Heuristic>>,
}

pub(crate) struct Advisor {
    pub beliefs: Beliefs,
    resources: Resources,
    playouts: Option<u64>,
    searcher: Option<Searcher>,
    hidden_searcher: Option<HiddenSearcher>,
    /// Whether the manager tells percepts in place of moves.
    is_told_percepts: bool,
    /// Whether the rules' percepts give every state away.
    is_shown_everything: bool,
    /// Whether anything is kept from the players.
    pub is_hidden: bool,
    /// The joint move of the last step, if it was told.
    pub last_moves: Vec<Term>,
    /// This turn's latest verdict.
    pub verdict: Option<Verdict>,
}

impl Advisor {
    /// `playouts` is a budget for each search, with no thinking between turns.
    pub fn new(game: &Game, role: Role, resources: &Resources, playouts: Option<u64>) -> Advisor {
        let mut advisor = Advisor {
            beliefs: Beliefs::new(game, role, resources.seed),
            resources: resources.clone(),
            playouts,
            searcher: None,
            hidden_searcher: None,
            is_told_percepts: game.rules().is_gdl2(),
            is_shown_everything: false,
            is_hidden: false,
            last_moves: Vec::new(),
            verdict: None,
        };
        advisor.take_up_game();
        advisor
    }

    /// Says what the manager will tell, before its first step shows that.
    pub fn expect(&mut self, tell: Tell) {
        self.set_told_percepts(tell.hides_moves(self.beliefs.game().rules()));
    }

    fn set_told_percepts(&mut self, is_told_percepts: bool) {
        self.is_told_percepts = is_told_percepts;
        self.is_hidden = is_told_percepts && !self.is_shown_everything;
    }

    /// The searchers' states and moves mean nothing in another game.
    fn take_up_game(&mut self) {
        (self.searcher, self.hidden_searcher) = (None, None);
        let game = self.beliefs.game();
        self.is_shown_everything = game.rules().is_gdl2() && game.shows_everything();
        self.set_told_percepts(self.is_told_percepts);
    }

    /// Goes back to the start of the match, with new beliefs in the game that it began with.
    pub fn restart(&mut self, beliefs: Beliefs) {
        if std::mem::replace(&mut self.beliefs, beliefs).generation() > 0 {
            self.take_up_game();
        }
    }

    /// Takes in a step after which the match goes on.
    pub fn observe(&mut self, seen: &Observation, sent: Option<&Term>) {
        self.take_in(seen, sent, true);
    }

    pub fn take_in(&mut self, seen: &Observation, sent: Option<&Term>, goes_on: bool) {
        self.last_moves = match seen {
            Observation::Nothing => return,
            Observation::Moves(moves) => moves.clone(),
            Observation::Percepts { .. } => Vec::new(),
        };
        self.set_told_percepts(matches!(seen, Observation::Percepts { .. }));
        let generation = self.beliefs.generation();
        if let Some(recovery) = self.beliefs.observe(seen, sent, goes_on) {
            tracing::warn!("{recovery}");
        }
        if self.beliefs.generation() != generation {
            self.take_up_game();
        }
    }

    /// Goes on with the same rules on another engine.
    pub fn switch_to(&mut self, game: &Game) {
        self.beliefs.switch_to(game);
        self.take_up_game();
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

    /// The searcher for the state, if that is known and the request does not ask for the hidden search.
    fn perfect(&mut self, request: &Request) -> Option<(&mut Searcher, &State)> {
        if request.hidden.unwrap_or(self.is_hidden) {
            return None;
        }
        if self.is_shown_everything {
            // Where the clauses have not settled every fluent, the listed states do.
            self.beliefs.worlds();
        }
        let (beliefs, resources) = (&self.beliefs, &self.resources);
        let state = beliefs.certain_state()?;
        let searcher = self
            .searcher
            .get_or_insert_with(|| Searcher::new(beliefs.game(), beliefs.role(), resources));
        searcher.set_heuristic(request.heuristic.as_ref());
        Some((searcher, state))
    }

    fn hidden(&mut self, request: &Request) -> (&mut HiddenSearcher, &mut Beliefs) {
        let (beliefs, resources) = (&mut self.beliefs, &self.resources);
        let searcher = self
            .hidden_searcher
            .get_or_insert_with(|| HiddenSearcher::new(beliefs.game(), beliefs.role(), resources));
        searcher.set_heuristic(request.heuristic.as_ref());
        (searcher, beliefs)
    }

    /// Searches, and keeps the best move so far on offer.
    pub fn search(&mut self, turn: &Turn, request: &Request) -> Option<Verdict> {
        let (limits, game) = (self.limits(turn, request), self.beliefs.game().clone());
        let publish = |action| turn.offer(game.move_term(action));
        let verdict = self.think(&limits, request, &publish);
        self.verdict = verdict.clone().or(self.verdict.take());
        verdict.filter(|verdict| verdict.proven || !request.proof)
    }

    /// Searches off the clock. Of the request it reads only what the limits do not say.
    pub fn think(
        &mut self,
        limits: &Limits,
        request: &Request,
        publish: &(dyn Fn(Move) + Sync),
    ) -> Option<Verdict> {
        match self.perfect(request) {
            Some((searcher, state)) => searcher.think(state, limits, publish),
            None => match self.hidden(request) {
                (searcher, beliefs) if request.proof => searcher.solve(beliefs, limits),
                (searcher, beliefs) => searcher.think(beliefs, limits, publish),
            },
        }
    }

    /// Studies the game in the start clock.
    pub fn study(&mut self, turn: &Turn, request: &Request) {
        self.prepare(&self.limits(turn, request), request);
    }

    pub fn prepare(&mut self, limits: &Limits, request: &Request) {
        match self.perfect(request) {
            Some((searcher, state)) => self.verdict = searcher.prepare(state, limits),
            None => self.hidden(request).0.prepare(limits),
        }
    }

    /// How far a model has earned to be used.
    pub fn trust(&self) -> Trust {
        self.searcher.as_ref().map_or(Trust::None, Searcher::trust)
    }

    /// The search that the model has done best with.
    pub fn model_search(&self) -> ModelSearch {
        self.searcher
            .as_ref()
            .map(Searcher::model_search)
            .unwrap_or_default()
    }

    /// A verdict on each move on offer, the best first.
    pub fn analyse(&mut self, limits: &Limits) -> Vec<Verdict> {
        let request = &Request::default();
        match self.perfect(request) {
            Some((searcher, state)) => searcher.analyse(state, limits),
            None => {
                let (searcher, beliefs) = self.hidden(request);
                searcher.analyse(beliefs, limits)
            }
        }
    }

    /// What the learnt evaluation makes of a state, from 0 to 100, once a search has fitted one.
    pub fn evaluate(&mut self, state: &State) -> Option<f64> {
        self.searcher.as_mut()?.evaluate(state)
    }

    /// How many independent games side by side the search has found so far.
    pub fn independent_games(&self) -> usize {
        self.searcher
            .as_ref()
            .map_or(1, Searcher::independent_games)
    }

    /// Thinks until the next message, if the strategy has use for searches.
    pub fn ponder(&mut self, turn: &Turn, sent: Option<&Term>) {
        let sent = sent.and_then(|sent| self.beliefs.game().find_move(self.beliefs.role(), sent));
        if self.playouts.is_some() {
            return;
        }
        match (
            self.is_hidden,
            &mut self.searcher,
            &mut self.hidden_searcher,
        ) {
            (true, _, Some(searcher)) => {
                searcher.ponder(&self.beliefs, sent.is_some(), &turn.superseded)
            }
            (false, Some(searcher), _) => {
                if let Some(state) = self.beliefs.certain_state() {
                    searcher.ponder(state, sent, &turn.superseded);
                }
            }
            _ => {}
        }
    }
}
