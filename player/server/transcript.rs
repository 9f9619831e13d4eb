//! What a manager's report means: a new step, a repeated message, or nonsense.
//!
//! The forms are ambiguous. A list is a joint move or percepts, and few managers number their steps.
//! So the true state is followed here by the referee's `Course`, which also fills the record. The
//! player's beliefs cannot do that job: they are on another thread, and may lag behind.

use alphorn_gdl::{Game, Role, Term};
use alphorn_matches::{
    Course, IllegalStep, Notes, Observation, Record, Reply, Report, Setup, Sight, Tell,
};

use super::numbering::Freshness;

/// The kind of manager, by the header `Sender`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ManagerKind {
    /// ggp-base or Tiltyard, whose lists are moves.
    GameServer,
    /// Dresden, whose lists are percepts in GDL-II.
    GameController,
    Unknown,
}

impl ManagerKind {
    pub fn named(name: &str) -> ManagerKind {
        match name.to_ascii_lowercase().as_str() {
            "gameserver" => ManagerKind::GameServer,
            "gamecontroller" => ManagerKind::GameController,
            _ => ManagerKind::Unknown,
        }
    }
}

/// A report, with what its message says about it.
pub struct Received {
    pub report: Report,
    pub sender: ManagerKind,
    pub freshness: Freshness,
}

/// A match as far as the manager has told it.
pub struct Transcript {
    role: Role,
    /// The true state. It stays at the initial one once percepts come in place of moves.
    course: Course,
    record: Record,
    /// Whether the manager has used SEES, so that its lists are percepts.
    sees: bool,
    /// The last report that counted, and the roles whose moves in it were not legal.
    last: Option<Report>,
    offenders: Vec<Role>,
}

impl Transcript {
    pub fn new(setup: &Setup, name: &str) -> Transcript {
        let course = Course::new(&Game::interpreted(&setup.rules));
        let mut players = vec![String::new(); setup.rules.roles().len()];
        players[setup.role.index()] = name.to_owned();
        Transcript {
            role: setup.role,
            record: Record::begin(&setup.id, &course, players, setup.clocks),
            course,
            sees: false,
            last: None,
            offenders: Vec::new(),
        }
    }

    /// How many steps have been made.
    pub fn count(&self) -> usize {
        self.record.notes.len()
    }

    /// The player's reply, or another move if the true state is known and that one is not legal in it.
    pub fn vet(&self, reply: Option<Reply>) -> Option<Reply> {
        let is_legal = |reply: &Reply| self.course.find_legal(self.role, &reply.action).is_some();
        if self.record.sight.is_some() || reply.as_ref().is_some_and(is_legal) {
            return reply;
        }
        let Some(legal) = self.course.legal(self.role).into_iter().next() else {
            return reply;
        };
        tracing::warn!("the player has no legal move: sending {legal}");
        Some(legal.into())
    }

    /// Takes in a report. Gives what the player is to be told, which is nothing unless there is a new
    /// step, and what was wrong with the report.
    ///
    /// `sent` is our last move with its notes.
    pub fn take(
        &mut self,
        received: Received,
        sent: Option<&Reply>,
    ) -> (Option<Observation>, Option<String>) {
        let observation = match self.interpret(&received) {
            Ok(Some(observation)) => observation,
            Ok(None) => return (None, None),
            Err(cause) => return (None, Some(format!("{cause}: the step is ignored"))),
        };
        let (mut notes, mut warning) = (vec![Notes::default(); self.record.roles.len()], None);
        notes[self.role.index()] = sent.map(|sent| sent.notes.clone()).unwrap_or_default();
        match &observation {
            Observation::Nothing => {}
            Observation::Moves(moves) => {
                self.offenders = self.offenders_in(moves);
                let made = self.course.advance(moves).map(|step| step.moves);
                let made = made.unwrap_or_else(|illegal| {
                    warning = Some(format!("{illegal}: following the manager"));
                    self.force(moves);
                    moves.clone()
                });
                self.record.add_step(&made, &self.course, &notes);
                if self.course.game().rules().is_gdl2() {
                    self.record.tell = Tell::Moves;
                }
            }
            Observation::Percepts { own_move, percepts } => {
                let own_move = own_move.as_ref().or(sent.map(|sent| &sent.action));
                let sight = self.record.sight.get_or_insert_with(|| Sight {
                    role: self.role.index(),
                    steps: Vec::new(),
                });
                let own_move = own_move.cloned().unwrap_or_else(|| Term::constant("nil"));
                sight.steps.push((own_move, percepts.clone()));
                self.record.add_notes(&notes);
            }
        }
        self.sees |= matches!(received.report, Report::Seen(_));
        self.last = Some(received.report);
        (Some(observation), warning)
    }

    /// Makes a joint move that is not legal.
    fn force(&mut self, moves: &[Term]) {
        let game = self.course.game();
        let (next, _) = game.apply(&self.course.state(), moves);
        self.course = Course::new(&Game::interpreted(&game.rules().with_initial(&next)));
    }

    fn offenders_in(&self, moves: &[Term]) -> Vec<Role> {
        let has_ended = self.course.position().terminal;
        let offends = |&(role, action): &(Role, &Term)| {
            has_ended || self.course.find_legal(role, action).is_none()
        };
        self.course
            .game()
            .roles()
            .zip(moves)
            .filter(offends)
            .map(|(role, _)| role)
            .collect()
    }

    fn interpret(&self, received: &Received) -> Result<Option<Observation>, String> {
        let Received {
            report,
            sender,
            freshness,
        } = received;
        let percepts = |own_move: &Option<Term>, percepts: &[Term]| Observation::Percepts {
            own_move: own_move.clone(),
            percepts: percepts.to_vec(),
        };
        let first = self.last.is_none();
        Ok(match report {
            _ if *freshness == Freshness::Repeated => None,
            Report::Seen(seen) | Report::List(seen) if first && seen.is_empty() => {
                Some(Observation::Nothing)
            }
            Report::Nothing if self.record.sight.is_some() && !self.has_turns() => {
                Some(percepts(&None, &[]))
            }
            Report::Nothing
            | Report::Turn {
                turn: 0,
                own_move: None,
                ..
            } => first.then_some(Observation::Nothing),
            Report::Turn { turn: 0, .. } if first => Some(Observation::Nothing),
            Report::Turn {
                own_move,
                percepts: seen,
                ..
            } => Some(percepts(own_move, seen)),
            Report::Seen(seen) => Some(percepts(&None, seen)),
            Report::List(seen) if self.lists_percepts(seen, *sender) => Some(percepts(&None, seen)),
            Report::List(moves) if moves.len() != self.record.roles.len() => {
                let (roles, moves) = (self.record.roles.len(), moves.len());
                return Err(IllegalStep::RoleCount { roles, moves }.to_string());
            }
            Report::List(moves) => {
                (!self.is_resent(received, moves)).then(|| Observation::Moves(moves.clone()))
            }
            _ => return Err("this form of the message is not known".to_owned()),
        })
    }

    /// Whether a joint move without a number has come twice: it is the last one again, and a move in
    /// it that was legal then is not now.
    fn is_resent(&self, received: &Received, moves: &[Term]) -> bool {
        received.freshness == Freshness::Unknown
            && self.last.as_ref() == Some(&received.report)
            && self
                .offenders_in(moves)
                .iter()
                .any(|role| !self.offenders.contains(role))
    }

    /// Whether the manager speaks Dresden's form with turns.
    fn has_turns(&self) -> bool {
        matches!(self.last, Some(Report::Turn { .. }))
    }

    fn lists_percepts(&self, list: &[Term], sender: ManagerKind) -> bool {
        if self.sees || self.record.sight.is_some() {
            return true;
        }
        let undecided = self.course.game().rules().is_gdl2() && self.record.moves.is_empty();
        undecided
            && match sender {
                ManagerKind::GameServer => false,
                ManagerKind::GameController => true,
                ManagerKind::Unknown => self.course.check(list).is_err(),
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
