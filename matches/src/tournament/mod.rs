//! Round robins that can be killed, resumed, split over machines and merged.
//!
//! A schedule fixes every match and its seed, so any process that has it can play any match. A
//! [`TournamentResults`] file is that schedule on its first line and then one line for each match played.

mod gaps;
mod results;
mod schedule;
mod standings;

use std::collections::{HashSet, VecDeque};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;

use alphorn_gdl::{Game, Rules};
use anyhow::{Context, bail, ensure};

use crate::entrant::warn_of_shared_addresses;
use crate::{Conditions, Entrant, Match};
use results::Played;
use schedule::{Fixture, Schedule, ScheduledGame};

pub use crate::ratings::Sprt;
pub use results::TournamentResults;
pub use schedule::Shard;
pub use standings::Standings;

/// The most rounds that a tournament has.
pub const MAX_ROUNDS: u32 = 100_000;

/// A round robin that is ready to be played.
pub struct Tournament {
    schedule: Schedule,
    /// The rules of the games, each compiled when it is first played.
    games: Vec<(Rules, OnceLock<Game>)>,
    entrants: Vec<Entrant>,
    conditions: Conditions,
    test: Option<Sprt>,
    discard_errors: bool,
}

/// Sees the results at the start and after each match, with how many are played and how many are due.
type ProgressFn<'a> = &'a (dyn Fn(&TournamentResults, usize, usize) + Sync);

struct FixtureQueue<'a> {
    waiting: VecDeque<Fixture>,
    /// The addresses of the players that are in a match.
    occupied: Vec<&'a str>,
    results: &'a mut TournamentResults,
    done: usize,
}

struct SharedQueue<'a> {
    queue: Mutex<FixtureQueue<'a>>,
    changed: Condvar,
    total: usize,
    watch: ProgressFn<'a>,
}

impl<'a> SharedQueue<'a> {
    fn queue(&self) -> MutexGuard<'_, FixtureQueue<'a>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Tournament {
    /// A tournament of these games, each with its name. The seed decides all chance in it.
    pub fn new(
        games: Vec<(String, Rules)>,
        entrants: Vec<Entrant>,
        conditions: Conditions,
        seed: u64,
    ) -> anyhow::Result<Tournament> {
        let mut names = HashSet::new();
        for entrant in &entrants {
            entrant.clocks(conditions.clocks)?;
            ensure!(
                names.insert(&entrant.name),
                "{0} is entered twice; call one otherwise, as in {0},name=other",
                entrant.name
            );
        }
        warn_of_shared_addresses(&entrants);
        let scheduled: Vec<_> = games
            .iter()
            .map(|(name, rules)| ScheduledGame::new(name.clone(), rules))
            .collect();
        for ScheduledGame { name, seats, .. } in &scheduled {
            ensure!(
                *seats == 1 || entrants.len() > 1,
                "{name} needs a second --player"
            );
            if let Some(address) = entrants
                .iter()
                .find_map(Entrant::address)
                .filter(|_| *seats > 2)
            {
                bail!(
                    "in {name} one player takes several seats, which {address} cannot; use `alphorn manager`"
                );
            }
        }
        let Conditions {
            clocks,
            threads,
            max_steps,
            tell,
            ..
        } = conditions;
        let schedule = Schedule {
            games: scheduled,
            players: entrants
                .iter()
                .map(|entrant| entrant.name.clone())
                .collect(),
            clocks: [clocks.start, clocks.play].map(|clock| clock.as_secs_f64()),
            threads,
            max_steps,
            seed,
            tell,
        };
        Ok(Tournament {
            schedule,
            games: games
                .into_iter()
                .map(|(_, rules)| (rules, OnceLock::new()))
                .collect(),
            entrants,
            conditions,
            test: None,
            discard_errors: false,
        })
    }

    /// Ends the tournament once this test of its two players is decided.
    pub fn stop_by(&mut self, test: Sprt, discard_errors: bool) -> anyhow::Result<()> {
        ensure!(
            self.entrants.len() == 2,
            "--sprt compares exactly two players"
        );
        (self.test, self.discard_errors) = (Some(test), discard_errors);
        Ok(())
    }

    /// Plays a shard's matches that are not in the file yet, and adds their results as they come.
    ///
    /// After an interrupt it gives the results so far. A match that was cut short is not among them.
    pub fn run(
        &self,
        rounds: u32,
        shard: Shard,
        file: Option<&Path>,
        watch: impl Fn(&TournamentResults, usize, usize) + Sync,
    ) -> anyhow::Result<TournamentResults> {
        let mut results =
            TournamentResults::open(self.schedule.clone(), Some((shard, rounds)), file)?;
        let mut waiting = VecDeque::from(self.schedule.fixtures(rounds, shard));
        let total = waiting.len();
        waiting.retain(|fixture| !results.has(fixture));
        let queue = FixtureQueue {
            done: total - waiting.len(),
            waiting,
            occupied: Vec::new(),
            results: &mut results,
        };
        let shared = SharedQueue {
            queue: Mutex::new(queue),
            changed: Condvar::new(),
            total,
            watch: &watch,
        };
        self.review(&mut shared.queue(), &shared);
        thread::scope(|scope| {
            let workers: Vec<_> = (0..self.conditions.jobs)
                .map(|_| scope.spawn(|| self.work(&shared)))
                .collect();
            workers
                .into_iter()
                .try_for_each(|worker| worker.join().ok().context("a match panicked")?)
        })?;
        Ok(results)
    }

    fn work<'a>(&'a self, shared: &SharedQueue<'a>) -> anyhow::Result<()> {
        while let Some(fixture) = self.next(shared) {
            let played = self.play(&fixture);
            let mut queue = shared.queue();
            queue
                .occupied
                .retain(|busy| self.addresses(&fixture).all(|address| address != *busy));
            shared.changed.notify_all();
            let is_cut = played.as_ref().is_ok_and(|played| played.goals.is_none());
            if is_cut && self.conditions.interrupt.is_raised() {
                break;
            }
            if let Err(error) = played.and_then(|played| queue.results.add(played)) {
                queue.waiting.clear();
                return Err(error);
            }
            queue.done += 1;
            self.review(&mut queue, shared);
        }
        Ok(())
    }

    /// Takes the first fixture whose players are free, waiting for one if need be.
    fn next<'a>(&'a self, shared: &SharedQueue<'a>) -> Option<Fixture> {
        let mut queue = shared.queue();
        while !queue.waiting.is_empty() && !self.conditions.interrupt.is_raised() {
            let free = |fixture: &Fixture| {
                self.addresses(fixture)
                    .all(|address| !queue.occupied.contains(&address))
            };
            if let Some(index) = queue.waiting.iter().position(free) {
                let fixture = queue.waiting.remove(index)?;
                queue.occupied.extend(self.addresses(&fixture));
                return Some(fixture);
            }
            queue = shared
                .changed
                .wait(queue)
                .unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    fn addresses<'a>(&'a self, fixture: &Fixture) -> impl Iterator<Item = &'a str> {
        fixture
            .seats
            .iter()
            .filter_map(|&player| self.entrants[player].address())
    }

    /// Shows how things stand, and ends a test that is decided.
    fn review(&self, queue: &mut FixtureQueue, shared: &SharedQueue) {
        (shared.watch)(queue.results, queue.done, shared.total);
        if self.test.is_some()
            && Standings::new(queue.results, self.discard_errors, self.test)
                .verdict()
                .is_some()
        {
            queue.waiting.clear();
        }
    }

    fn play(&self, fixture: &Fixture) -> anyhow::Result<Played> {
        let Tournament {
            schedule,
            conditions,
            ..
        } = self;
        let (rules, game) = &self.games[fixture.game];
        let game = game.get_or_init(|| Game::new(rules));
        let (id, name) = (
            schedule.match_id(fixture),
            &schedule.games[fixture.game].name,
        );
        let contest = conditions.contest(&id, name, game, schedule.seed_of(fixture));
        let entrants: Vec<_> = fixture
            .seats
            .iter()
            .map(|&player| &self.entrants[player])
            .collect();
        for entrant in &entrants {
            entrant.await_available(&id, &conditions.interrupt)?;
        }
        let (record, _) = conditions.play(&contest, &entrants, |_| ControlFlow::Continue(()))?;
        let roles = Match::seated_roles(game);
        let errors = record.error_counts();
        Ok(Played {
            fixture: fixture.clone(),
            goals: record
                .goals
                .map(|goals| roles.iter().map(|role| goals[role.index()]).collect()),
            errors: roles.iter().map(|role| errors[role.index()]).collect(),
            steps: record.moves.len(),
        })
    }
}
