//! The conditions that the matches of a series or a tournament share, and one match under them.

use std::ops::ControlFlow;
use std::path::PathBuf;

use alphorn_gdl::Game;
use anyhow::Context;

use crate::entrant::{Entrant, derive_seed};
use crate::{Clocks, Interrupt, Match, Progress, Record, Seat, Tell};

/// How matches among [`Entrant`]s are played.
#[derive(Clone)]
#[non_exhaustive]
pub struct Conditions {
    /// The clocks of every player that has none of its own.
    pub clocks: Clocks,
    /// What the roles are told.
    pub tell: Tell,
    /// A match is aborted after this many steps.
    pub max_steps: usize,
    /// The threads of each player in this process. By default they share the cores.
    pub threads: Option<usize>,
    /// How many matches run at once.
    pub jobs: usize,
    /// The folder for records, if they are kept.
    pub records: Option<PathBuf>,
    /// Ends the running matches.
    pub interrupt: Interrupt,
}

impl Conditions {
    /// One match at a time with these clocks, of which no record is kept.
    pub fn new(clocks: Clocks) -> Conditions {
        Conditions {
            clocks,
            tell: Tell::default(),
            max_steps: Match::MAX_STEPS,
            threads: None,
            jobs: 1,
            records: None,
            interrupt: Interrupt::default(),
        }
    }

    /// A match of the game with this name.
    pub fn contest(&self, id: &str, name: &str, game: &Game, seed: u64) -> Match {
        Match {
            game_name: Some(name.to_owned()),
            seed,
            tell: self.tell,
            max_steps: self.max_steps,
            interrupt: self.interrupt.clone(),
            ..Match::new(id, game, self.clocks)
        }
    }

    /// Match number `index`, from 0, of the series that a seed decides.
    pub fn of_series(&self, name: &str, game: &Game, seed: u64, index: u64) -> Match {
        let id = format!("{name}-{seed}-{}", index + 1);
        self.contest(&id, name, game, derive_seed(seed, index))
    }

    /// Plays a match, and gives its record with the file that it went to. An absent player is an error.
    pub fn play(
        &self,
        contest: &Match,
        entrants: &[&Entrant],
        watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> anyhow::Result<(Record, Option<PathBuf>)> {
        let record = contest.try_run(self.seats(entrants, contest.seed)?, watch)?;
        let save = |folder: &PathBuf| {
            let saved = record.save(folder);
            saved.with_context(|| format!("cannot write to {}", folder.display()))
        };
        let file = self.records.as_ref().map(save).transpose()?;
        if contest.interrupt.is_raised() {
            entrants
                .iter()
                .for_each(|entrant| entrant.release(&contest.id));
        }
        Ok((record, file))
    }

    fn seats(&self, entrants: &[&Entrant], seed: u64) -> anyhow::Result<Vec<Seat>> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let thinkers = entrants.iter().filter(|entrant| entrant.thinks()).count();
        let share = (cores / (thinkers * self.jobs).max(1)).max(1);
        let seat = |(index, entrant): (u64, &&Entrant)| {
            let threads = self.threads.unwrap_or(share);
            let seat = entrant.seat(self.clocks, threads, derive_seed(seed, index))?;
            // One that is given two seats may well refuse the second, and there has been a warning.
            let seated = entrants
                .iter()
                .filter(|other| entrant.shares_address(other));
            Ok(if seated.count() > 1 {
                seat
            } else {
                seat.required()
            })
        };
        (0..).zip(entrants).map(seat).collect()
    }
}
