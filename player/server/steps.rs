//! What a manager's report means: a new step, a repeated message, or nonsense.
//!
//! The forms are ambiguous. A list is a joint move or percepts, and nothing but Dresden's turn and
//! Tiltyard's header numbers the steps. So the match is followed here, apart from the player.

use alphorn_gdl::{Game, Role, Term};
use alphorn_matches::{Course, Notes, Observation, Record, Report, Setup, Sight};

/// The kind of manager, by the header `Sender`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sender {
    /// ggp-base or Tiltyard, whose lists are moves.
    GameServer,
    /// Dresden, whose lists are percepts in GDL-II.
    GameController,
    Unknown,
}

impl Sender {
    pub fn named(name: &str) -> Sender {
        match name.to_ascii_lowercase().as_str() {
            "gameserver" => Sender::GameServer,
            "gamecontroller" => Sender::GameController,
            _ => Sender::Unknown,
        }
    }
}

/// A match as far as the manager has told it.
pub struct Steps {
    role: Role,
    /// The true state. It stays at the initial one once percepts come in place of moves.
    course: Course,
    record: Record,
    /// Whether the manager has used SEES, so that its lists are percepts.
    sees: bool,
    /// The last report that counted, with Tiltyard's number for it.
    last: Option<(Report, Option<usize>)>,
}

impl Steps {
    pub fn new(setup: &Setup, name: &str) -> Steps {
        let course = Course::new(&Game::interpreted(&setup.rules));
        let mut players = vec![String::new(); setup.rules.roles().len()];
        players[setup.role.index()] = name.to_owned();
        Steps {
            role: setup.role,
            record: Record::begin(&setup.id, &course, players, setup.clocks),
            course,
            sees: false,
            last: None,
        }
    }

    /// How many steps have been made.
    pub fn count(&self) -> usize {
        self.record.notes.len()
    }

    /// Our legal moves, while the true state is known.
    pub fn legal(&self) -> Option<Vec<Term>> {
        self.record
            .sight
            .is_none()
            .then(|| self.course.legal(self.role))
    }

    /// Whether a move is legal for all that is known here.
    pub fn allows(&self, action: &Term) -> bool {
        self.record.sight.is_some() || self.course.find_legal(self.role, action).is_some()
    }

    /// Takes in a report, and gives what the player is to be told: nothing if the message is a repeat.
    ///
    /// `sent` is our last move with its notes. An error leaves the match as it was.
    pub fn take(
        &mut self,
        report: Report,
        sender: Sender,
        number: Option<usize>,
        sent: Option<(&Term, &Notes)>,
    ) -> Result<Option<Observation>, String> {
        let Some(observation) = self.interpret(&report, sender, number)? else {
            return Ok(None);
        };
        let mut notes = vec![Notes::default(); self.record.roles.len()];
        notes[self.role.index()] = sent.map(|(_, notes)| notes.clone()).unwrap_or_default();
        match &observation {
            Observation::Nothing => {}
            Observation::Moves(moves) => {
                let step = self
                    .course
                    .advance(moves)
                    .map_err(|error| error.to_string())?;
                self.record.add_step(&step.moves, &self.course, &notes);
            }
            Observation::Percepts { own_move, percepts } => {
                let own_move = own_move.as_ref().or(sent.map(|(action, _)| action));
                let sight = self.record.sight.get_or_insert_with(|| Sight {
                    role: self.role.index(),
                    steps: Vec::new(),
                });
                let own_move = own_move.cloned().unwrap_or_else(|| Term::constant("nil"));
                sight.steps.push((own_move, percepts.clone()));
                self.record.add_notes(&notes);
            }
        }
        self.sees |= matches!(report, Report::Seen(_));
        self.last = Some((report, number));
        Ok(Some(observation))
    }

    fn interpret(
        &self,
        report: &Report,
        sender: Sender,
        number: Option<usize>,
    ) -> Result<Option<Observation>, String> {
        let percepts = |own_move: &Option<Term>, percepts: &[Term]| Observation::Percepts {
            own_move: own_move.clone(),
            percepts: percepts.to_vec(),
        };
        let first = self.last.is_none();
        let same_as_last = self.last.as_ref().filter(|(last, _)| last == report);
        Ok(match report {
            _ if same_as_last.is_some_and(|(_, last)| number.is_some() && number == *last) => None,
            Report::Seen(seen) | Report::List(seen) if first && seen.is_empty() => {
                Some(Observation::Nothing)
            }
            Report::Nothing if self.record.sight.is_some() && !self.numbered() => {
                Some(percepts(&None, &[]))
            }
            Report::Nothing | Report::Turn { turn: 0, .. } => first.then_some(Observation::Nothing),
            Report::Turn { turn, .. } if *turn <= self.count() => None,
            Report::Turn {
                own_move,
                percepts: seen,
                ..
            } => Some(percepts(own_move, seen)),
            Report::Seen(seen) => Some(percepts(&None, seen)),
            Report::List(seen) if self.lists_percepts(seen, sender) => Some(percepts(&None, seen)),
            Report::List(moves) => match self.course.check(moves) {
                Ok(_) => Some(Observation::Moves(moves.clone())),
                Err(_) if same_as_last.is_some() => None,
                Err(error) => return Err(error.to_string()),
            },
            _ => return Err("this form of the message is not known".to_owned()),
        })
    }

    /// Whether the manager numbers its turns.
    fn numbered(&self) -> bool {
        matches!(self.last, Some((Report::Turn { .. }, _)))
    }

    fn lists_percepts(&self, list: &[Term], sender: Sender) -> bool {
        if self.sees || self.record.sight.is_some() {
            return true;
        }
        let undecided = self.course.game().rules().is_gdl2() && self.record.moves.is_empty();
        undecided
            && match sender {
                Sender::GameServer => false,
                Sender::GameController => true,
                Sender::Unknown => self.course.check(list).is_err(),
            }
    }

    /// Our score, if the match is known to have ended.
    pub fn score(&self) -> Option<u8> {
        Some(self.course.scores()?[self.role.index()])
    }

    /// The record so far.
    pub fn record(&self, aborted: bool) -> Record {
        let mut record = self.record.clone();
        record.goals = self.course.scores();
        record.aborted = aborted;
        record
    }
}
