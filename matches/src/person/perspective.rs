//! A match as one role has seen it so far.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use alphorn_gdl::{Game, Role, Term};

use crate::{
    Analyst, Board, Choice, Course, Knowledge, MoveAnalysis, Observation, Observer, Situation,
    SubstitutedMove, Tell,
};

/// How long a hint is searched for.
const HINT_TIME: Duration = Duration::from_secs(1);

/// All that a person is shown. A clone is cheap.
#[derive(Clone)]
pub struct Perspective {
    pub game: Game,
    pub role: Role,
    /// Whether the role gets percepts in place of the moves.
    pub is_hidden: bool,
    pub board: Arc<Board>,
    /// What the role was told of each step.
    pub told: Vec<Observation>,
    /// What the person sent at the steps where they were asked: nothing if the time ran out.
    pub sent: BTreeMap<usize, Option<Term>>,
    /// One for the initial state, and one after each step.
    pub situations: Vec<Arc<Situation>>,
}

impl Perspective {
    pub(super) fn new(game: &Game, role: Role, is_hidden: bool) -> Perspective {
        Perspective {
            game: game.clone(),
            role,
            is_hidden,
            board: Arc::new(Board::new(game, &[game.state_terms(game.initial())])),
            told: Vec::new(),
            sent: BTreeMap::new(),
            situations: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, told: &Observation, situation: Situation) {
        self.told
            .extend((*told != Observation::Nothing).then(|| told.clone()));
        self.situations.push(Arc::new(situation));
        debug_assert_eq!(self.situations.len(), self.told.len() + 1);
    }

    pub fn now(&self) -> &Situation {
        &self.situations[self.told.len()]
    }

    /// How many steps had been made when the role last had a choice, before now.
    pub fn last_decision(&self) -> Option<usize> {
        let earlier = &self.situations[..self.told.len()];
        earlier
            .iter()
            .rposition(|situation| situation.choices.len() > 1)
    }

    /// What the referee made of the person's move at a step, from 0, if it replaced it.
    pub fn substitution(&self, step: usize) -> Option<SubstitutedMove> {
        let made = match self.told.get(step)? {
            Observation::Nothing => None,
            Observation::Moves(moves) => moves.get(self.role.index()),
            Observation::Percepts { own_move, .. } => own_move.as_ref(),
        };
        let sent = self.sent.get(&step).filter(|sent| sent.as_ref() != made)?;
        Some(SubstitutedMove {
            step: step + 1,
            role: self.game.role_term(self.role).to_string(),
            fault: if sent.is_some() { "illegal" } else { "late" },
            reply: sent.as_ref().map(Term::to_string),
            forced_guess: !self.situations[step].choices.iter().any(Choice::is_sure),
            substitute: made?.to_string(),
        })
    }

    pub fn hint(&self, analyst: &dyn Analyst) -> MoveAnalysis {
        let tell = if self.is_hidden {
            Tell::Percepts
        } else {
            Tell::Moves
        };
        MoveAnalysis::new(analyst, &self.game, self.role, tell, &self.told, HINT_TIME)
    }
}

/// A role that is told every move knows the state, and needs no beliefs.
pub(super) struct OpenObserver {
    course: Course,
    role: Role,
}

impl OpenObserver {
    pub fn new(game: &Game, role: Role) -> OpenObserver {
        OpenObserver {
            course: Course::new(game),
            role,
        }
    }
}

impl Observer for OpenObserver {
    fn observe(&mut self, told: &Observation, goes_on: bool) -> Situation {
        if let Observation::Moves(moves) = told {
            self.course
                .advance(moves)
                .expect("our referee tells only legal steps");
        }
        let known = self.course.state().iter().map(Term::to_string).collect();
        let legal = self.course.legal(self.role).into_iter().filter(|_| goes_on);
        Situation {
            knowledge: Knowledge {
                known,
                exact: true,
                ..Knowledge::default()
            },
            choices: legal
                .map(|action| Choice {
                    action,
                    chance: 1.0,
                })
                .collect(),
        }
    }
}
