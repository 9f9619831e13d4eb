//! The role's prime implicates, progressed through the game's theory.

use std::sync::Arc;
use std::time::Instant;

use alphorn_alp::{Allowance, Contradiction, Lesson, Lessons, Lit, Progression, Var};
use alphorn_gdl::{Circuit, Fluent, Game, Move, Role, State};

use super::log::Entry;
use super::worlds::Worlds;
use crate::beliefs::theory::GameTheory;

/// A game of perfect information gets a theory only up to this many gates. It adds nothing to a
/// state that is certain anyway, and making a large one would take from the clock.
const MAX_PERFECT_GATES: usize = 30_000;
/// The diagram operations to allow for each second until the deadline, and the fewest.
const WORK_IN_A_SECOND: f64 = 3e7;
const LEAST_WORK: usize = 200_000;
/// SAT is not worth a long search for a literal that a complete list of states shows as well.
const CONFLICTS_BESIDE_A_LIST: usize = 300;
/// A sample with fewer different states has thinned out, and gets so many more.
const FEWEST_SAMPLED: usize = 32;
const DRAWN: usize = 512;

pub(super) struct Implicates {
    game: Game,
    seed: u64,
    pub theory: Arc<GameTheory>,
    pub progression: Progression,
    pending: Option<Lessons>,
    /// What the last step's percepts taught, if that was asked for.
    pub lessons: Vec<Lesson>,
}

impl Implicates {
    pub fn new(game: &Game, role: Role, seed: u64) -> Option<Implicates> {
        if !game.rules().is_gdl2() && game.stats()?.gates > MAX_PERFECT_GATES {
            return None;
        }
        let theory = Arc::new(GameTheory::new(game, role)?);
        let progression = Progression::new(theory.theory.clone(), seed);
        Some(Implicates {
            game: game.clone(),
            seed,
            theory,
            progression,
            pending: None,
            lessons: Vec::new(),
        })
    }

    pub fn fork(&self) -> Implicates {
        Implicates {
            game: self.game.clone(),
            seed: self.seed,
            theory: Arc::clone(&self.theory),
            progression: self.progression.fork(),
            pending: None,
            lessons: Vec::new(),
        }
    }

    pub fn restart(&mut self) {
        self.progression.restart();
    }

    pub fn set_deadline(&mut self, deadline: Option<Instant>) {
        let mut allowance = Allowance::default();
        if let Some(deadline) = deadline {
            let seconds = deadline
                .saturating_duration_since(Instant::now())
                .as_secs_f64();
            allowance.work =
                ((seconds * WORK_IN_A_SECOND) as usize).clamp(LEAST_WORK, allowance.work);
        }
        allowance.deadline = deadline;
        self.progression.allowance = allowance;
    }

    /// After a contradiction it must be restarted.
    pub fn step(&mut self, entry: &Entry, explain: bool) -> Result<(), Contradiction> {
        let moves = entry.known_moves(&self.game).ok_or(Contradiction)?;
        let percepts = entry.known_percepts(&self.game).ok_or(Contradiction)?;
        let evidence = self
            .theory
            .evidence(moves.into_iter().flatten(), percepts.as_deref())
            .ok_or(Contradiction)?;
        let before = (explain && percepts.is_some())
            .then(|| self.progression.before_step(&evidence))
            .transpose()?;
        self.progression.step(&evidence)?;
        if entry.goes_on {
            self.progression.learn(&[!self.terminal()])?;
        }
        self.pending = before;
        Ok(())
    }

    /// Explains the last step, once its knowledge is settled.
    pub fn draw_lessons(&mut self) {
        self.lessons = self
            .pending
            .take()
            .map(|step| self.progression.explain(&step))
            .unwrap_or_default();
    }

    fn terminal(&self) -> Lit {
        self.theory.proposition(self.circuit().terminal())
    }

    pub fn circuit(&self) -> &Circuit {
        self.game.circuit().expect("the theory was made from it")
    }

    pub fn legal(&self, action: Move) -> Lit {
        self.theory.proposition(self.circuit().legal(action))
    }

    pub fn is_exact(&self) -> bool {
        self.progression.is_exact()
    }

    pub fn value(&self, fluent: Fluent) -> Option<bool> {
        self.progression.base().value(self.theory.var(fluent))
    }

    fn fluents(&self) -> impl Iterator<Item = Fluent> + use<> {
        (0..self.game.fluent_count()).map(Fluent::from_index)
    }

    pub fn open_fluents(&self) -> impl Iterator<Item = Fluent> {
        self.fluents()
            .filter(|&fluent| self.value(fluent).is_none())
    }

    /// The fluents that are known to hold.
    pub fn known(&self) -> State {
        self.fluents()
            .filter(|&fluent| self.value(fluent) == Some(true))
            .collect()
    }

    /// The states in which these open fluents hold beside the known ones, all equally likely.
    fn worlds(&self, open: Vec<Vec<Var>>) -> Worlds {
        let known = self.known();
        let complete = |open: Vec<Var>| {
            let mut state = known.clone();
            open.into_iter()
                .for_each(|var| state.insert(self.theory.fluent(var)));
            (state, 1.0)
        };
        Worlds::new(open.into_iter().map(complete), false)
    }

    /// A sample of the states. Where that of the histories has thinned out or died, exact knowledge
    /// makes up for it with states that it draws itself.
    pub fn sample(&mut self) -> Option<Worlds> {
        let sampled = self.progression.sample().map(|sample| self.worlds(sample));
        let found = sampled.as_ref().map_or(0, |worlds| worlds.states.len());
        let is_thin = found < FEWEST_SAMPLED
            && self
                .progression
                .count_states()
                .is_some_and(|count| count > found as f64);
        let Some(drawn) = is_thin
            .then(|| self.progression.draw_states(DRAWN, self.seed))
            .flatten()
        else {
            return sampled;
        };
        // Together they count as much as one more of the states that were found.
        let sampled = sampled.into_iter().flat_map(|worlds| worlds.states);
        let sampled = sampled.map(|(state, chance)| (state, chance * found as f64));
        Some(Worlds::new(sampled.chain(self.worlds(drawn).states), false))
    }

    /// Has SAT decide the open fluents on which all of the worlds agree.
    pub fn settle(&mut self, worlds: &Worlds) {
        let Some((first, _)) = worlds.states.first() else {
            return;
        };
        let agreed = |&fluent: &Fluent| {
            worlds
                .states
                .iter()
                .all(|(state, _)| state.contains(fluent) == first.contains(fluent))
        };
        let suspects = self
            .open_fluents()
            .filter(agreed)
            .map(|fluent| self.theory.var(fluent).lit(first.contains(fluent)));
        let (suspects, usual) = (suspects.collect(), self.progression.allowance);
        if worlds.is_complete {
            self.progression.allowance.conflicts = CONFLICTS_BESIDE_A_LIST;
        }
        let doubtful = self.progression.settle(suspects);
        self.progression.allowance = usual;
        if worlds.is_complete {
            // Having gone through every state is a proof too, where SAT ran out of time.
            self.progression.learn(&doubtful).ok();
        }
    }
}
