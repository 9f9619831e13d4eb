//! What one role knows and believes in a match, for every kind of game.
//!
//! Knowledge is a set of prime implicates, progressed through the game's theory at each step, and
//! it is what queries are answered from. Probabilities come from weighted states: all of them
//! while they can be listed, and then a sample of the histories. A game that has no circuit has no
//! theory, and the listed states stand in for it.

mod authority;
mod knowledge;
mod listed;
mod log;
mod logic;
pub(crate) mod particles;
mod query;
mod recovery;
mod report;
pub(crate) mod terms;
pub(crate) mod theory;
mod worlds;

use std::collections::BTreeSet;
use std::time::Instant;

use alphorn_alp::Contradiction;
use alphorn_gdl::{Game, Move, Percept, Role, State, Term};
use alphorn_matches::Observation;
use rustc_hash::FxHashMap;

pub(crate) use listed::ListedStates;
use log::Entry;
use logic::Implicates;
use query::AtomIndex;
pub use query::Fact;
pub(crate) use query::is_instance;
pub use recovery::Recovery;
use report::FluentNames;
pub use report::trace;
pub(crate) use report::trace_with;
pub use worlds::Worlds;
use worlds::{FilterSize, Stepper};

/// One role's knowledge of a match, fed only with what that role is told.
pub struct Beliefs {
    game: Game,
    role: Role,
    seed: u64,
    log: Vec<Entry>,
    turn: usize,
    percepts: Vec<Term>,
    last_recovery: Option<Recovery>,
    is_explaining: bool,
    logic: Option<Implicates>,
    atoms: Option<std::sync::Arc<AtomIndex>>,
    names: FluentNames,
    stepper: Stepper,
    /// With a theory these are brought up to date only when they are needed.
    worlds: Worlds,
    /// How many entries of the log the worlds have taken in.
    listed: usize,
    /// The states before the log's first entry, if that is not just the game's initial one.
    origin: Option<Worlds>,
    /// Whether the game's initial state is one that the manager has forced.
    is_restarted: bool,
    generation: usize,
    /// Whether the last moves on offer were merely the likeliest to be legal.
    is_guessing: bool,
}

/// Some possible states, from which another thread can go on.
#[derive(Clone)]
pub(crate) struct Snapshot {
    game: Game,
    role: Role,
    worlds: Worlds,
}

impl Snapshot {
    /// The start of a match.
    pub fn initial(game: &Game, role: Role) -> Snapshot {
        Snapshot {
            game: game.clone(),
            role,
            worlds: Worlds::certain(game.initial().clone()),
        }
    }

    /// Beliefs that follow a few states from here, without a theory.
    pub fn resume(self) -> Beliefs {
        let mut beliefs = Beliefs::with_logic(&self.game, self.role, 0, None);
        beliefs.stepper.size = FilterSize::ROUGH;
        (beliefs.origin, beliefs.worlds) = (Some(self.worlds.clone()), self.worlds);
        beliefs
    }
}

impl Beliefs {
    /// The beliefs before the first step. The seed is for sampling.
    pub fn new(game: &Game, role: Role, seed: u64) -> Beliefs {
        Beliefs::with_logic(game, role, seed, Implicates::new(game, role, seed))
    }

    fn with_logic(game: &Game, role: Role, seed: u64, logic: Option<Implicates>) -> Beliefs {
        Beliefs {
            game: game.clone(),
            role,
            seed,
            log: Vec::new(),
            turn: 0,
            percepts: Vec::new(),
            last_recovery: None,
            is_explaining: false,
            logic,
            atoms: None,
            names: FluentNames::default(),
            stepper: Stepper::new(game, role, seed),
            worlds: Worlds::certain(game.initial().clone()),
            listed: 0,
            origin: None,
            is_restarted: false,
            generation: 0,
            is_guessing: false,
        }
    }

    /// The game whose numbers the states and moves are in.
    ///
    /// After a step that the manager made against the rules, it is one that starts from there.
    pub fn game(&self) -> &Game {
        &self.game
    }

    /// How often the [`game`](Self::game) has been replaced.
    pub(crate) fn generation(&self) -> usize {
        self.generation
    }

    /// Whether the match has followed the game's rules from its initial state, as a circuit needs.
    pub(crate) fn is_from_initial(&self) -> bool {
        self.origin.is_none()
    }

    /// The role whose beliefs these are.
    pub fn role(&self) -> Role {
        self.role
    }

    /// The number of steps so far.
    pub fn turn(&self) -> usize {
        self.turn
    }

    /// What the role saw in the last step.
    pub fn percepts(&self) -> &[Term] {
        &self.percepts
    }

    /// From then on steps and queries cut corners: they know less, but nothing wrong.
    pub fn set_deadline(&mut self, deadline: Option<Instant>) {
        self.stepper.deadline = deadline;
        if let Some(logic) = &mut self.logic {
            logic.set_deadline(deadline);
        }
    }

    /// Whether steps work out which percepts made which facts known, for [`report`](Self::report).
    pub fn set_explaining(&mut self, is_explaining: bool) {
        self.is_explaining = is_explaining;
    }

    /// Goes over to the same rules on another engine, and through the match so far again.
    ///
    /// Once the manager has made a step against the rules, only those of [`game`](Self::game) are taken.
    pub fn switch_to(&mut self, game: &Game) {
        let start = |game: &Game| BTreeSet::from_iter(game.state_terms(game.initial()));
        if self.is_restarted && (self.origin.is_some() || start(game) != start(&self.game)) {
            return;
        }
        for entry in self.go_over_to(game) {
            self.take_in(entry);
        }
    }

    /// Starts afresh in a game, and gives the log so far.
    fn go_over_to(&mut self, game: &Game) -> Vec<Entry> {
        let old = std::mem::replace(self, Beliefs::new(game, self.role, self.seed));
        self.set_deadline(old.stepper.deadline);
        (self.is_explaining, self.stepper.size) = (old.is_explaining, old.stepper.size);
        (self.turn, self.percepts) = (old.turn, old.percepts);
        (self.is_restarted, self.generation) = (old.is_restarted, old.generation + 1);
        old.log
    }

    /// Takes in a step. `sent` is the role's own move, for managers that do not tell it, and
    /// `goes_on` says that the match is known not to have ended.
    ///
    /// Moves that the manager tells have happened, even if they are not legal. Any other step that
    /// contradicts the beliefs is weakened until it fits. The answer says what was done.
    pub fn observe(
        &mut self,
        observation: &Observation,
        sent: Option<&Term>,
        goes_on: bool,
    ) -> Option<Recovery> {
        let entry = Entry::new(&self.game, self.role, observation, sent, goes_on)?;
        self.turn += 1;
        self.percepts = entry.percepts.clone().unwrap_or_default();
        self.take_in(entry)
    }

    fn take_in(&mut self, entry: Entry) -> Option<Recovery> {
        let certain = self.certain_state().cloned();
        self.last_recovery = self.progress(entry).err().map(|Contradiction| {
            let log = self.log.clone();
            if self.follow_manager(&log, certain).is_some() {
                return Recovery::IllegalMove;
            }
            let mut doubts = recovery::doubts(&log, self.last_recovery).into_iter();
            let fitting =
                doubts.find_map(|(recovery, log)| self.replay(log).is_ok().then_some(recovery));
            fitting.unwrap_or(Recovery::Skipped)
        });
        self.last_recovery
    }

    /// Makes the moves that the manager has told in a log's last entry. `certain` is the state before it.
    fn follow_manager(&mut self, log: &[Entry], certain: Option<State>) -> Option<()> {
        let (entry, earlier) = log.split_last().filter(|(entry, _)| entry.is_confirmed)?;
        let before = match certain {
            Some(state) => Worlds::certain(state),
            None => {
                self.replay(earlier.to_vec()).ok()?;
                Some(self.worlds().clone()).filter(|worlds| worlds.is_complete)?
            }
        };
        let (game, worlds) = authority::force(&self.game, self.role, &before, entry)?;
        self.go_over_to(&game);
        self.origin = (worlds.states.len() > 1).then(|| worlds.clone());
        (self.worlds, self.is_restarted) = (worlds, true);
        Some(())
    }

    fn origin(&self) -> Worlds {
        self.origin
            .clone()
            .unwrap_or_else(|| Worlds::certain(self.game.initial().clone()))
    }

    fn replay(&mut self, log: Vec<Entry>) -> Result<(), Contradiction> {
        self.log.clear();
        (self.worlds, self.listed) = (self.origin(), 0);
        if let Some(logic) = &mut self.logic {
            logic.restart();
        }
        log.into_iter().try_for_each(|entry| self.progress(entry))
    }

    /// Logs the entry even if it does not fit.
    fn progress(&mut self, entry: Entry) -> Result<(), Contradiction> {
        self.log.push(entry);
        let entry = &self.log[self.log.len() - 1];
        let Some(logic) = &mut self.logic else {
            let after = self.stepper.advance(&self.worlds, entry);
            self.worlds = match (after.states.is_empty(), after.is_complete) {
                (true, true) => return Err(Contradiction),
                (true, false) => self.stepper.revive(&self.origin(), &self.log, &self.worlds),
                (false, _) => after,
            };
            self.listed = self.log.len();
            return Ok(());
        };
        logic.step(entry, self.is_explaining)?;
        if !logic.is_exact() {
            self.settle()?;
        }
        if let Some(logic) = &mut self.logic {
            logic.draw_lessons();
            if logic.open_fluents().next().is_none() {
                (self.worlds, self.listed) = (Worlds::certain(logic.known()), self.log.len());
            }
        }
        Ok(())
    }

    /// Finds the contradiction or the literals that an inexact step has missed.
    fn settle(&mut self) -> Result<(), Contradiction> {
        let is_witnessed = self.update_worlds();
        let Some(logic) = &mut self.logic else {
            return Ok(());
        };
        if is_witnessed {
            logic.settle(&self.worlds);
        } else if !logic.progression.is_consistent() {
            return Err(Contradiction);
        }
        Ok(())
    }

    /// Takes the listed states through the new steps, and says whether the worlds are then up to date.
    fn list_worlds(&mut self) -> bool {
        while self.worlds.is_complete && self.listed < self.log.len() {
            let after = self.stepper.advance(&self.worlds, &self.log[self.listed]);
            if after.states.is_empty() || !after.is_complete {
                self.worlds.is_complete = false;
            } else {
                (self.worlds, self.listed) = (after, self.listed + 1);
            }
        }
        self.listed == self.log.len()
    }

    /// Says no if the new worlds are only a guess.
    fn update_worlds(&mut self) -> bool {
        if self.list_worlds() {
            return true;
        }
        self.listed = self.log.len();
        let sample = self.logic.as_mut().and_then(Implicates::sample);
        let is_witnessed = sample.is_some();
        self.worlds = sample.unwrap_or_else(|| self.stepper.guess(self.log.last(), &self.worlds));
        is_witnessed
    }

    /// The possible states with their probabilities, or a sample of them. It is never empty.
    pub fn worlds(&mut self) -> &Worlds {
        self.update_worlds();
        &self.worlds
    }

    /// Whether nothing has been lost, so that a query finds all that the role can know. That holds
    /// too where the prime implicates are too many to list.
    pub fn is_lossless(&self) -> bool {
        self.logic
            .as_ref()
            .map_or(self.worlds.is_complete, Implicates::is_exact)
    }

    /// The number of possible states, unless something [has been lost](Self::is_lossless).
    pub fn count_states(&self) -> Option<f64> {
        let is_listed = self.worlds.is_complete && self.listed == self.log.len();
        let listed = is_listed.then_some(self.worlds.states.len() as f64);
        listed.or_else(|| self.logic.as_ref()?.progression.count_states())
    }

    /// The state, if the role knows all of it.
    pub fn certain_state(&self) -> Option<&State> {
        match &self.worlds.states[..] {
            [(state, _)] if self.worlds.is_complete && self.listed == self.log.len() => Some(state),
            _ => None,
        }
    }

    /// Some of the possible states, if they are at hand.
    pub(crate) fn snapshot(&self) -> Option<Snapshot> {
        let (states, most) = (&self.worlds.states, FilterSize::ROUGH.sampled);
        let is_complete = self.worlds.is_complete && states.len() <= most;
        (self.listed == self.log.len()).then(|| Snapshot {
            game: self.game.clone(),
            role: self.role,
            worlds: Worlds::new(states.iter().take(most).cloned(), is_complete),
        })
    }

    /// Whether none of the last [`legal_moves`](Self::legal_moves) was known to be legal.
    pub(crate) fn is_guessing(&self) -> bool {
        self.is_guessing
    }

    /// The role's moves that are legal in every possible state. Without any, the likeliest ones.
    pub fn legal_moves(&mut self) -> Vec<Move> {
        if self.certain_state().is_none()
            && let Some(logic) = &mut self.logic
        {
            let all = (0..self.game.move_count()).map(Move::from_index);
            let mut moves: Vec<Move> = all
                .filter(|&action| self.game.move_role(action) == self.role)
                .collect();
            moves.retain(|&action| {
                let legal = logic.legal(action);
                logic
                    .progression
                    .evident(legal)
                    .unwrap_or_else(|| logic.progression.knows(&[vec![legal]]))
            });
            if !moves.is_empty() {
                self.is_guessing = false;
                return moves;
            }
        }
        self.likeliest_moves()
    }

    fn likeliest_moves(&mut self) -> Vec<Move> {
        self.update_worlds();
        let positions = self.stepper.inspect(&self.worlds.states);
        let mut chances: FxHashMap<Move, f64> = FxHashMap::default();
        for (index, (_, chance)) in self.worlds.states.iter().enumerate() {
            for &action in positions.legal(index, self.role) {
                *chances.entry(action).or_default() += chance;
            }
        }
        let best = chances.values().copied().fold(0.0, f64::max);
        self.is_guessing = best < 1.0 - 1e-9 || !self.worlds.is_complete;
        let mut moves: Vec<Move> = chances
            .into_iter()
            .filter(|&(_, chance)| chance >= best - 1e-12)
            .map(|entry| entry.0)
            .collect();
        moves.sort_unstable();
        moves
    }

    /// The role's own move and its percepts at each step, if it knows both throughout.
    pub(crate) fn own_view(&self) -> Option<Vec<(Move, Vec<Percept>)>> {
        let view = |entry: &Entry| {
            Some((
                entry.known_moves(&self.game)?[self.role.index()]?,
                entry.known_percepts(&self.game)??,
            ))
        };
        self.log
            .iter()
            .map(view)
            .collect::<Option<_>>()
            .filter(|_| self.is_from_initial())
    }
}
