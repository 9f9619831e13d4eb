//! A role's knowledge and search off the clock, for programs that ask about positions.

use alphorn_gdl::{Game, Role};
use alphorn_matches::{Observation, Tell};

use crate::beliefs::Beliefs;
use crate::search::{Advisor, Limits, Resources, Verdict};

/// Answers for one role, from what that role has been told and nothing else.
pub struct Consultant {
    game: Game,
    role: Role,
    tell: Tell,
    resources: Resources,
    /// The steps that the advisor has taken in, and whether the match went on after the last.
    told: Vec<Observation>,
    goes_on: bool,
    advisor: Advisor,
}

impl Consultant {
    /// One at the start of a match.
    pub fn new(game: &Game, role: Role, tell: Tell, resources: &Resources) -> Consultant {
        let mut advisor = Advisor::new(game, role, resources, None);
        advisor.expect(tell);
        Consultant {
            game: game.clone(),
            role,
            tell,
            resources: resources.clone(),
            told: Vec::new(),
            goes_on: true,
            advisor,
        }
    }

    /// Goes to the position after these steps. What the search has learnt of the game is kept.
    pub fn follow(&mut self, told: &[Observation], goes_on: bool) {
        let is_settled = if told.len() == self.told.len() {
            goes_on == self.goes_on
        } else {
            self.goes_on
        };
        if !told.starts_with(&self.told) || !is_settled {
            self.told.clear();
            self.advisor
                .restart(Beliefs::new(&self.game, self.role, self.resources.seed));
            self.advisor.expect(self.tell);
        }
        for (step, observation) in told.iter().enumerate().skip(self.told.len()) {
            self.advisor
                .take_in(observation, None, goes_on || step + 1 < told.len());
            self.told.push(observation.clone());
        }
        self.goes_on = goes_on;
    }

    /// What the role knows there. Moves are numbered as in its [`game`](Beliefs::game).
    pub fn beliefs(&mut self) -> &mut Beliefs {
        &mut self.advisor.beliefs
    }

    /// Studies and learns the game, as a player does in its start clock.
    pub fn prepare(&mut self, limits: &Limits) {
        self.advisor.prepare(limits, &Default::default());
    }

    /// The move to make. There is none if the match has ended.
    pub fn search(&mut self, limits: &Limits) -> Option<Verdict> {
        self.advisor.think(limits, &Default::default(), &|_| {})
    }

    /// A verdict on each move, the best first.
    pub fn analyse(&mut self, limits: &Limits) -> Vec<Verdict> {
        self.advisor.analyse(limits)
    }
}
