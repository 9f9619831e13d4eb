//! Round robins that can be killed, resumed, split over machines and merged.
//!
//! A [`Plan`] fixes every match and its seed, so any process that has the plan can play any match. A
//! [`Results`] file is that plan on its first line and then one line for each match played.

mod plan;
mod report;
mod results;

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;

use alphorn_gdl::{Game, Rules};
use alphorn_matches::{Clocks, Match};
use anyhow::Context;
use indicatif::{ProgressBar, ProgressStyle};

use crate::entrant::{self, Entrant};
use crate::ratings::Sprt;

pub use plan::{Fixture, Plan, PlannedGame, Shard};
pub use report::Report;
use results::Played;
pub use results::Results;

/// Plays fixtures.
pub struct Tournament {
    pub plan: Plan,
    /// The rules of the plan's games, each compiled when it is first played.
    pub games: Vec<(Rules, OnceLock<Game>)>,
    pub entrants: Vec<Entrant>,
    pub clocks: Clocks,
    /// How many matches run at once.
    pub jobs: usize,
    pub records: Option<PathBuf>,
    /// Ends the tournament once it is decided.
    pub test: Option<Sprt>,
    pub discard_errors: bool,
}

struct Queue<'a> {
    waiting: VecDeque<Fixture>,
    /// The addresses of the players that are in a match.
    occupied: Vec<&'a str>,
    results: &'a mut Results,
}

struct Shared<'a> {
    queue: Mutex<Queue<'a>>,
    changed: Condvar,
    progress: ProgressBar,
}

impl<'a> Shared<'a> {
    fn queue(&self) -> MutexGuard<'_, Queue<'a>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Tournament {
    /// Plays the fixtures that have no result yet, and adds their results as they come.
    pub fn run(&self, fixtures: Vec<Fixture>, results: &mut Results) -> anyhow::Result<()> {
        let total = fixtures.len();
        let waiting: VecDeque<_> = fixtures
            .into_iter()
            .filter(|fixture| !results.has(fixture))
            .collect();
        let style =
            ProgressStyle::with_template("{bar:30} {pos}/{len} matches, {eta} left  {msg}")?;
        let progress = ProgressBar::new(total as u64)
            .with_style(style)
            .with_position((total - waiting.len()) as u64);
        progress.reset_eta();
        let shared = Shared {
            queue: Mutex::new(Queue {
                waiting,
                occupied: Vec::new(),
                results,
            }),
            changed: Condvar::new(),
            progress,
        };
        self.review(&mut shared.queue(), &shared.progress);
        let outcome = thread::scope(|scope| {
            let workers: Vec<_> = (0..self.jobs)
                .map(|_| scope.spawn(|| self.work(&shared)))
                .collect();
            workers
                .into_iter()
                .try_for_each(|worker| worker.join().ok().context("a match panicked")?)
        });
        shared.progress.finish_and_clear();
        outcome
    }

    fn work<'a>(&'a self, shared: &Shared<'a>) -> anyhow::Result<()> {
        while let Some(fixture) = self.next(shared) {
            let played = self.play(&fixture);
            let mut queue = shared.queue();
            queue
                .occupied
                .retain(|busy| self.addresses(&fixture).all(|address| address != *busy));
            shared.changed.notify_all();
            if let Err(error) = played.and_then(|played| queue.results.add(played)) {
                queue.waiting.clear();
                return Err(error);
            }
            shared.progress.inc(1);
            self.review(&mut queue, &shared.progress);
        }
        Ok(())
    }

    /// Takes the first fixture whose players are free, waiting for one if need be.
    fn next<'a>(&'a self, shared: &Shared<'a>) -> Option<Fixture> {
        let mut queue = shared.queue();
        while !queue.waiting.is_empty() {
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

    /// Shows how the first player stands, and ends a test that is decided.
    fn review(&self, queue: &mut Queue, progress: &ProgressBar) {
        if self.test.is_some() || !progress.is_hidden() {
            let report = Report::new(queue.results, self.discard_errors, self.test);
            progress.set_message(report.headline());
            if report.verdict().is_some() {
                queue.waiting.clear();
            }
        }
    }

    fn play(&self, fixture: &Fixture) -> anyhow::Result<Played> {
        let (rules, game) = &self.games[fixture.game];
        let game = game.get_or_init(|| Game::new(rules));
        let mut contest = Match::new(&self.plan.match_id(fixture), game, self.clocks);
        contest.game_name = Some(self.plan.games[fixture.game].name.clone());
        contest.seed = self.plan.seed_of(fixture);
        contest.tell = self.plan.tell;
        contest.max_steps = self.plan.max_steps;
        let entrants: Vec<_> = fixture
            .seats
            .iter()
            .map(|&player| &self.entrants[player])
            .collect();
        entrants
            .iter()
            .try_for_each(|entrant| entrant.await_available(&contest.id))?;
        let seats = entrant::seats(
            &entrants,
            self.clocks,
            self.plan.threads,
            self.jobs,
            contest.seed,
        )?;
        let record = contest.run(seats, |_| ControlFlow::Continue(()));
        if let Some(folder) = &self.records {
            record
                .save(folder)
                .with_context(|| format!("cannot write to {}", folder.display()))?;
        }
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
