//! Runs one match: sends the messages, keeps the clocks, plays `random`, replaces bad moves.

mod seat;
mod table;

use std::ops::ControlFlow;

use alphorn_gdl::{Game, Role, Term};

use crate::{
    Clocks, Course, Fault, Interrupt, Notes, Observation, Record, Reply, Simple, Step, Tell,
};
use table::SeatedPlayers;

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
    /// The joint moves that the match begins with, as far as they are legal. The players are told of each.
    pub opening: Vec<Vec<Term>>,
    /// Aborts the match at once.
    pub interrupt: Interrupt,
}

/// A [required](Seat::required) player did not take START.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{name} cannot start the match: {cause}; is the player running and free?")]
#[non_exhaustive]
pub struct AbsentPlayer {
    /// The name of its seat.
    pub name: String,
    /// What went wrong.
    pub cause: String,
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
            opening: Vec::new(),
            interrupt: Interrupt::default(),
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
    pub fn run(&self, seats: Vec<Seat>, watch: impl FnMut(&Progress) -> ControlFlow<()>) -> Record {
        let table = SeatedPlayers::new(self, seats);
        let faults = table.start(false);
        self.play(table, &faults, watch)
    }

    /// Like [`run`](Match::run), but there is no match if a required player is absent at the start.
    pub fn try_run(
        &self,
        seats: Vec<Seat>,
        watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Record, AbsentPlayer> {
        let table = SeatedPlayers::new(self, seats);
        let faults = table.start(true);
        if let Some(absent) = table.absent(&faults) {
            table.finish(None);
            return Err(absent);
        }
        Ok(self.play(table, &faults, watch))
    }

    /// The names of the seats, with `random` put in at its role.
    pub(crate) fn names_by_role(&self, mut names: Vec<String>) -> Vec<String> {
        if let Some(chance) = self.game.random_role() {
            names.insert(chance.index(), "random".to_owned());
        }
        names
    }

    /// The record before the first step, with these players by role.
    pub(crate) fn begin_record(&self, course: &Course, players: Vec<String>) -> Record {
        Record {
            game_name: self.game_name.clone(),
            scrambled: self.scramble,
            tell: self.tell,
            ..Record::begin(&self.id, course, players, self.clocks)
        }
    }

    fn play(
        &self,
        mut table: SeatedPlayers,
        at_start: &[Option<Fault>],
        mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Record {
        let mut record = self.open(&table, at_start);
        let (mut course, mut told) = self.recount(&table, &record);
        let mut substitutes = Simple::random(!self.seed);
        while self.goes_on(&course, &record) {
            let answers = table.collect(&told, &course);
            match answers.last() {
                _ if self.interrupt.is_raised() => break,
                Some(Err(Fault::Left)) => break,
                Some(&Err(Fault::TakeBack(steps))) => {
                    table.finish(None);
                    table.start(false);
                    record.truncate(steps);
                    (course, told) = self.recount(&table, &record);
                    continue;
                }
                _ => {}
            }
            let (mut moves, mut notes, mut faults) = (Vec::new(), Vec::new(), Vec::new());
            for (role, answer) in self.game.roles().zip(answers) {
                notes.push(
                    answer
                        .as_ref()
                        .map_or(Notes::default(), |reply| reply.notes.clone()),
                );
                let action = answer.and_then(|Reply { action, .. }| {
                    match course.find_legal(role, &action) {
                        Some(_) => Ok(action),
                        None => Err(Fault::Illegal(action.to_string())),
                    }
                });
                moves.extend(
                    action
                        .clone()
                        .ok()
                        .or_else(|| substitutes.choose(&course.legal(role))),
                );
                faults.push(action.err());
            }
            let step = course
                .advance(&moves)
                .expect("every move was checked or replaced");
            record.add_step(&step.moves, &course, &notes);
            record.note_faults(&faults);
            record.goals = course.scores();
            told = self.told(&step);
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
        table.finish((!record.aborted).then_some(&told));
        record
    }

    /// The record of the opening.
    fn open(&self, table: &SeatedPlayers, at_start: &[Option<Fault>]) -> Record {
        let mut course = Course::new(&self.game);
        let mut record = self.begin_record(&course, table.names.clone());
        let roles = self.game.role_count();
        let no_faults = vec![None; roles];
        // A START that was interrupted is nobody's fault.
        record.note_faults(if self.interrupt.is_raised() {
            &no_faults
        } else {
            at_start
        });
        for moves in &self.opening {
            let Ok(step) = course.advance(moves) else {
                break;
            };
            record.add_step(&step.moves, &course, &vec![Notes::default(); roles]);
            record.note_faults(&no_faults);
        }
        record
    }

    /// Takes players that have just started through a record, and gives what they are told next.
    fn recount(&self, table: &SeatedPlayers, record: &Record) -> (Course, Vec<Observation>) {
        let mut course = Course::new(&self.game);
        let mut told = vec![Observation::Nothing; self.game.role_count()];
        for moves in &record.moves {
            table.recount(&told);
            told = self.told(
                &course
                    .advance(moves)
                    .expect("the record's moves have been made before"),
            );
        }
        (course, told)
    }

    fn told(&self, step: &Step) -> Vec<Observation> {
        let roles = self.game.roles();
        roles
            .map(|role| step.told(&self.game, role, self.tell))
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
}
