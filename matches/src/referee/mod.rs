//! Runs one match: sends the messages, keeps the clocks, plays `random`, replaces bad moves.

mod seat;

use std::ops::ControlFlow;

use alphorn_gdl::{Game, Role, Term};

use crate::{Clocks, Course, Fault, Notes, Observation, Record, Reply, Setup, Simple, Step, Tell};
use seat::{Line, Occupant, Pending};

pub use seat::Seat;

/// A match that is ready to be run.
#[derive(Clone)]
#[non_exhaustive]
pub struct Match {
    /// Its name in messages and in the record: one word.
    pub id: String,
    /// The game.
    pub game: Game,
    /// The game's name for the record.
    pub game_name: Option<String>,
    /// The clocks of every seat that has none of its own.
    pub clocks: Clocks,
    /// Decides the moves of `random`, the substitutes for bad moves, and the scrambled words.
    pub seed: u64,
    /// Whether the players get the rules under other names.
    pub scramble: bool,
    /// Whether the players are asked what they know at each step.
    pub explain: bool,
    /// What the roles are told of each step.
    pub tell: Tell,
    /// The match is aborted after this many steps, as some rules never end.
    pub max_steps: usize,
}

/// A step that has just been made.
#[non_exhaustive]
pub struct Progress<'a> {
    /// The record so far, with this step as its last.
    pub record: &'a Record,
    /// The step.
    pub step: &'a Step,
    /// What each role's player thought.
    pub notes: &'a [Notes],
    /// What was wrong with each role's answer.
    pub faults: &'a [Option<Fault>],
}

/// How a role gets its moves while the match runs.
enum Mover {
    Manager(Simple),
    Player { line: Line, clocks: Clocks },
}

impl Match {
    /// The default of [`max_steps`](Match::max_steps).
    pub const MAX_STEPS: usize = 10_000;

    /// A plain match with the seed 0.
    pub fn new(id: &str, game: &Game, clocks: Clocks) -> Match {
        Match {
            id: id.to_owned(),
            game: game.clone(),
            game_name: None,
            clocks,
            seed: 0,
            scramble: false,
            explain: false,
            tell: Tell::default(),
            max_steps: Match::MAX_STEPS,
        }
    }

    /// The roles that need a seat: all but `random`, in order.
    pub fn seated_roles(game: &Game) -> Vec<Role> {
        let chance = game.random_role();
        game.roles().filter(|&role| Some(role) != chance).collect()
    }

    /// Plays the match. `watch` sees each step, and may abort the match.
    ///
    /// # Panics
    /// If there is not one seat for each of the [`seated_roles`](Match::seated_roles).
    pub fn run(
        &self,
        seats: Vec<Seat>,
        mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Record {
        let mut course = Course::new(&self.game);
        let (names, mut movers) = self.seat(seats);
        let mut record = Record::begin(&self.id, &course, names, self.clocks);
        record.game_name.clone_from(&self.game_name);
        record.scrambled = self.scramble;
        record.tell = self.tell;
        record.note_faults(&self.start(&movers));

        let mut substitutes = Simple::random(!self.seed);
        let mut told = vec![Observation::Nothing; movers.len()];
        while self.goes_on(&course, &record) {
            let answers = self.collect(&mut movers, &told, &course);
            let (mut moves, mut notes, mut faults) = (Vec::new(), Vec::new(), Vec::new());
            for (role, answer) in self.game.roles().zip(answers) {
                let (action, note) = match &answer {
                    Ok(reply) => (Some(reply.action.clone()), reply.notes.clone()),
                    Err(_) => (substitutes.choose(&course.legal(role)), Notes::default()),
                };
                moves.extend(action);
                notes.push(note);
                faults.push(answer.err());
            }
            let step = course
                .advance(&moves)
                .expect("every move was checked or replaced");
            record.add_step(&step.moves, &course, &notes);
            record.note_faults(&faults);
            record.goals = course.scores();
            told = self
                .game
                .roles()
                .map(|role| step.told(&self.game, role, self.tell))
                .collect();
            let progress = Progress {
                record: &record,
                step: &step,
                notes: &notes,
                faults: &faults,
            };
            if watch(&progress).is_break() {
                break;
            }
        }
        record.goals = course.scores();
        record.aborted = record.goals.is_none();
        finish(&movers, told, record.aborted);
        record
    }

    fn seat(&self, seats: Vec<Seat>) -> (Vec<String>, Vec<Mover>) {
        assert_eq!(
            seats.len(),
            Match::seated_roles(&self.game).len(),
            "one seat a role"
        );
        let mut seats = seats;
        if let Some(chance) = self.game.random_role() {
            seats.insert(
                chance.index(),
                Seat::simple("random", Simple::random(self.seed)),
            );
        }
        let occupy = |seat: Seat| {
            let seat = if self.scramble {
                seat.scrambled(self.seed)
            } else {
                seat
            };
            let mover = match seat.occupant {
                Occupant::Simple(simple) => Mover::Manager(simple),
                Occupant::Player(player) => Mover::Player {
                    line: Line::open(player, seat.grace),
                    clocks: seat.clocks.unwrap_or(self.clocks),
                },
            };
            (seat.name, mover)
        };
        seats.into_iter().map(occupy).unzip()
    }

    fn start(&self, movers: &[Mover]) -> Vec<Option<Fault>> {
        let ask = |(role, mover): (Role, &Mover)| {
            let Mover::Player { line, clocks } = mover else {
                return None;
            };
            let mut setup = Setup::new(&self.id, self.game.rules(), role, *clocks);
            setup.game = Some(self.game.clone());
            setup.explain = self.explain;
            setup.tell = self.tell;
            Some(line.ask(clocks.start, move |player, due| player.start(&setup, due)))
        };
        let pending: Vec<_> = self.game.roles().zip(movers).map(ask).collect();
        pending
            .into_iter()
            .map(|pending| pending?.wait().err())
            .collect()
    }

    fn goes_on(&self, course: &Course, record: &Record) -> bool {
        let (position, steps) = (course.position(), record.moves.len());
        if position.is_stuck() {
            tracing::warn!(
                "{}: aborted, as a role has no legal move after {steps} steps",
                self.id
            );
        } else if !position.terminal && steps >= self.max_steps {
            tracing::warn!(
                "{}: aborted, as it has not ended after {steps} steps",
                self.id
            );
        }
        !position.terminal && !position.is_stuck() && steps < self.max_steps
    }

    /// Asks all roles at once, and gives each one's legal move or its fault.
    fn collect(
        &self,
        movers: &mut [Mover],
        told: &[Observation],
        course: &Course,
    ) -> Vec<Result<Reply, Fault>> {
        let ask = |(mover, observation): (&Mover, &Observation)| {
            let Mover::Player { line, clocks } = mover else {
                return None;
            };
            let observation = observation.clone();
            Some(line.ask(clocks.play, move |player, due| {
                player.play(&observation, due)
            }))
        };
        let pending: Vec<_> = movers.iter().zip(told).map(ask).collect();
        let answer = |((role, mover), pending): ((Role, &mut Mover), Option<Pending<Reply>>)| {
            let reply = match mover {
                Mover::Manager(simple) => simple.choose(&course.legal(role)).map(Reply::from),
                Mover::Player { .. } => pending.map(Pending::wait).transpose()?,
            };
            let reply = reply.expect("a match goes on only while every role has a move");
            match course.find_legal(role, &reply.action) {
                Some(_) => Ok(reply),
                None => Err(Fault::Illegal(Term::to_string(&reply.action))),
            }
        };
        self.game
            .roles()
            .zip(movers)
            .zip(pending)
            .map(answer)
            .collect()
    }
}

/// Sends STOP or ABORT, and waits for the players to take it in, so that they are free afterwards.
fn finish(movers: &[Mover], told: Vec<Observation>, aborted: bool) {
    let ask = |(mover, observation): (&Mover, Observation)| {
        let Mover::Player { line, clocks } = mover else {
            return None;
        };
        Some(line.ask(clocks.play, move |player, _| {
            if aborted {
                player.abort();
            } else {
                player.stop(&observation);
            }
            Ok(())
        }))
    };
    let pending: Vec<_> = movers.iter().zip(told).filter_map(ask).collect();
    pending.into_iter().for_each(|pending| drop(pending.wait()));
}
