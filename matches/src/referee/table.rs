//! The referee's side of the protocol: each message to all players, and their answers.

use std::time::Duration;

use alphorn_gdl::Role;

use super::seat::{AwaitedAnswer, Mover, PlayerThread};
use super::{AbsentPlayer, Match, Seat};
use crate::{Course, Deadline, Fault, Interrupt, Observation, Player, Reply, Setup, Simple};

/// The players of a running match, by role.
pub(super) struct SeatedPlayers<'a> {
    contest: &'a Match,
    pub names: Vec<String>,
    movers: Vec<Mover>,
}

impl<'a> SeatedPlayers<'a> {
    pub fn new(contest: &'a Match, mut seats: Vec<Seat>) -> SeatedPlayers<'a> {
        let game = &contest.game;
        assert_eq!(
            seats.len(),
            Match::seated_roles(game).len(),
            "one seat a role"
        );
        if let Some(chance) = game.random_role() {
            seats.insert(
                chance.index(),
                Seat::simple("random", Simple::random(contest.seed)),
            );
        }
        let scramble = contest.scramble.then_some(contest.seed);
        let (names, movers) = seats
            .into_iter()
            .map(|seat| seat.occupy(contest.clocks, scramble))
            .unzip();
        SeatedPlayers {
            contest,
            names,
            movers,
        }
    }

    fn threads(&self) -> impl Iterator<Item = (usize, &PlayerThread)> {
        let movers = self.movers.iter().enumerate();
        movers.filter_map(|(role, mover)| Some((role, mover.thread()?)))
    }

    /// Sends START, and gives what was wrong with each role's answer.
    ///
    /// If it `insists`, nobody is waited for once a required player has failed.
    pub fn start(&self, insists: bool) -> Vec<Option<Fault>> {
        let Match { id, game, .. } = self.contest;
        let called_off = self.contest.interrupt.child();
        let ask = |(role, thread): (usize, &PlayerThread)| {
            let mut setup = Setup::new(id, game.rules(), Role::from_index(role), thread.clocks);
            setup.game = Some(game.clone());
            setup.explain = self.contest.explain;
            setup.tell = self.contest.tell;
            let on_failure = (insists && thread.is_required).then(|| called_off.clone());
            let start = move |player: &mut dyn Player, due: &Deadline| {
                let answer = player.start(&setup, due);
                if let (Err(Fault::Failed(_)), Some(called_off)) = (&answer, on_failure) {
                    called_off.raise();
                }
                answer
            };
            (role, thread.ask(thread.clocks.start, start))
        };
        let pending: Vec<_> = self.threads().map(ask).collect();
        let mut faults = vec![None; self.movers.len()];
        for (role, pending) in pending {
            faults[role] = pending.wait(&called_off).err();
        }
        faults
    }

    /// The first required player that START did not reach.
    pub fn absent(&self, faults: &[Option<Fault>]) -> Option<AbsentPlayer> {
        self.threads()
            .find_map(|(role, thread)| match &faults[role] {
                Some(Fault::Failed(cause)) if thread.is_required => Some(AbsentPlayer {
                    name: self.names[role].clone(),
                    cause: cause.clone(),
                }),
                _ => None,
            })
    }

    /// Sends the PLAY of a step that is settled already, so that the players follow. Nobody need think.
    pub fn recount(&self, told: &[Observation]) {
        let ask = |(role, thread): (usize, &PlayerThread)| {
            let observation = told[role].clone();
            thread.ask(thread.clocks.play, move |player, due| {
                due.cut_short();
                player.play(&observation, due)
            })
        };
        for pending in self.threads().map(ask).collect::<Vec<_>>() {
            let _ = pending.wait(&self.contest.interrupt);
        }
    }

    /// Asks all roles for their moves, which may be illegal. It breaks off when a person steps out.
    pub fn collect(&mut self, told: &[Observation], course: &Course) -> Vec<Result<Reply, Fault>> {
        let ask = |role: usize, thread: &PlayerThread| {
            let observation = told[role].clone();
            thread.ask(thread.clocks.play, move |player, due| {
                player.play(&observation, due)
            })
        };
        let mut pending: Vec<Option<AwaitedAnswer<Reply>>> =
            self.movers.iter().map(|_| None).collect();
        for (role, thread) in self.threads().filter(|(_, thread)| !thread.is_untimed) {
            pending[role] = Some(ask(role, thread));
        }
        let mut answers = Vec::new();
        for (role, (mover, pending)) in self.movers.iter_mut().zip(pending).enumerate() {
            let answer = match mover {
                Mover::Manager(simple) => {
                    let action = simple.choose(&course.legal(Role::from_index(role)));
                    Ok(action
                        .expect("a match goes on only while every role has a move")
                        .into())
                }
                Mover::Player(thread) => pending
                    .unwrap_or_else(|| ask(role, thread))
                    .wait(&self.contest.interrupt),
            };
            let steps_out = matches!(answer, Err(Fault::Left | Fault::TakeBack(_)));
            answers.push(answer);
            if steps_out || self.contest.interrupt.is_raised() {
                break;
            }
        }
        answers
    }

    /// Sends STOP with the last step, or else ABORT, and waits until the players are free.
    pub fn finish(&self, last: Option<&[Observation]>) {
        const HURRY: Duration = Duration::from_millis(200);
        let ask = |(role, thread): (usize, &PlayerThread)| {
            let observation = last.map(|told| told[role].clone());
            let clock = if self.contest.interrupt.is_raised() {
                HURRY
            } else {
                thread.clocks.play
            };
            thread.ask(clock, move |player, _| {
                match observation {
                    Some(observation) => player.stop(&observation),
                    None => player.abort(),
                }
                Ok(())
            })
        };
        for pending in self.threads().map(ask).collect::<Vec<_>>() {
            let _ = pending.wait(&Interrupt::default());
        }
    }
}
