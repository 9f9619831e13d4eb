//! Looks for available players, and starts matches among them.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::thread;

use crate::web::seat::BrowserSeat;
use crate::{Clocks, Course, Fault, Match, PlayerFactory, Record, Seat, Simple};
use alphorn_gdl::Game;
use rand::seq::SliceRandom;

use super::roster::{HOUSE, Presence};
use super::{LiveMatch, Manager, ManagerState, Member};

/// How many of the last matches decide whose turn it is, and which game's.
const RECENT: usize = 200;

/// Who takes each seat of a match. An empty one is the manager's own.
type Seating = Vec<Option<Member>>;

impl ManagerState {
    pub fn is_playing(&self, member: &Member) -> bool {
        self.live
            .values()
            .any(|live| live.record.players.contains(&member.name))
    }

    /// How many matches are over or running.
    fn begun(&self) -> usize {
        self.ledger.entries.len() + self.live.values().filter(|live| live.open).count()
    }

    /// Puts a match in the ledger, unless it is there already.
    fn close(&mut self, record: &Record) {
        if let Some(live) = self.live.get_mut(&record.id).filter(|live| live.open) {
            live.open = false;
            match self.ledger.add(record) {
                Ok(()) => tracing::info!("{}: {}", record.id, record.outcome()),
                Err(error) => tracing::error!(
                    "{}: {error:#}; its record is {}",
                    record.id,
                    record.to_json()
                ),
            }
        }
    }
}

impl Manager {
    pub(super) fn schedule(self: Arc<Self>) {
        loop {
            self.poll();
            let mut state = self.state();
            while let Some((game, members)) = self.pick(&state) {
                self.begin(&mut state, game, members);
            }
            let enough = self
                .settings
                .matches
                .is_some_and(|wanted| state.begun() >= wanted);
            if state.stopping || enough && state.live.is_empty() {
                return self.done.notify_one();
            }
            drop(state);
            thread::sleep(self.settings.pause);
        }
    }

    /// Sends INFO to all who are not in a match, at once.
    fn poll(&self) {
        let idle: Vec<_> = {
            let state = self.state();
            state
                .roster
                .members
                .iter()
                .filter(|member| !state.is_playing(member))
                .cloned()
                .collect()
        };
        thread::scope(|scope| {
            for asked in &idle {
                scope.spawn(|| {
                    let presence = presence(asked);
                    let members = &mut self.state().roster.members;
                    let same = members
                        .iter_mut()
                        .filter(|member| member.address == asked.address);
                    same.for_each(|member| member.presence = presence);
                });
            }
        });
    }

    /// The game played least of late for which there are players, and those who have waited longest.
    fn pick(&self, state: &ManagerState) -> Option<(&(String, Game), Seating)> {
        let settings = &self.settings;
        let enough = settings
            .matches
            .is_some_and(|wanted| state.begun() >= wanted);
        if state.stopping || enough || state.live.len() >= settings.concurrent {
            return None;
        }
        let recent = || state.ledger.entries.iter().rev().take(RECENT);
        let mut rng = rand::rng();
        let members = state.roster.members.iter();
        let mut free: Vec<_> = members
            .filter(|m| m.presence == Presence::Available && !state.is_playing(m))
            .collect();
        free.shuffle(&mut rng);
        free.sort_by_cached_key(|member| {
            recent()
                .filter(|entry| entry.seats.iter().any(|seat| seat.player == member.name))
                .count()
        });
        let mut games: Vec<_> = settings.games.iter().collect();
        games.shuffle(&mut rng);
        games.sort_by_cached_key(|(name, _)| {
            let running = state
                .live
                .values()
                .filter(|live| live.record.game_name.as_ref() == Some(name));
            recent().filter(|entry| entry.game == *name).count() + running.count()
        });
        games.into_iter().find_map(|named @ (_, game)| {
            let seats = Match::seated_roles(game).len();
            let able = free
                .iter()
                .filter(|member| member.gdl2 || !settings.tell.hides_moves(game.rules()));
            let mut members: Vec<_> = able
                .take(seats)
                .map(|&member| Some(member.clone()))
                .collect();
            let playable = !members.is_empty() && (members.len() == seats || settings.fill);
            members.resize(seats, None);
            members.shuffle(&mut rng);
            playable.then_some((named, members))
        })
    }

    fn begin(
        self: &Arc<Self>,
        state: &mut ManagerState,
        (name, game): &(String, Game),
        members: Seating,
    ) {
        // The random part keeps the id of a match lost in a kill from being used again.
        let id = format!("{name}-{}-{:04x}", state.begun() + 1, rand::random::<u16>());
        let mut contest = Match::new(&id, game, self.settings.clocks);
        contest.game_name = Some(name.clone());
        contest.seed = rand::random();
        contest.scramble = self.settings.scramble;
        contest.tell = self.settings.tell;
        contest.max_steps = self.settings.max_steps;

        let name_of = |member: &Option<Member>| {
            member
                .as_ref()
                .map_or(HOUSE, |member| &member.name)
                .to_owned()
        };
        let players: Vec<_> = members.iter().map(name_of).collect();
        for member in state
            .roster
            .members
            .iter_mut()
            .filter(|member| players.contains(&member.name))
        {
            member.last_match = Some(id.clone());
            member.presence = Presence::Unknown;
        }
        if let Err(error) = state.roster.save() {
            tracing::error!("{error:#}");
        }
        tracing::info!("{id} begins with {}", players.join(", "));
        let players = contest.names_by_role(players);
        people(&members).for_each(|seat| seat.announce(&contest, &players));
        let record = contest.begin_record(&Course::new(game), players);
        let secret = contest.tell.hides_moves(game.rules());
        state.live.insert(
            id,
            LiveMatch {
                record,
                secret,
                open: true,
            },
        );
        let manager = Arc::clone(self);
        thread::spawn(move || manager.referee(&contest, &members));
    }

    fn referee(&self, contest: &Match, members: &[Option<Member>]) {
        let seat =
            |member: &Option<Member>| match member.as_ref().map(|member| (member, member.remote()))
            {
                Some((
                    Member {
                        name,
                        person: Some(seat),
                        ..
                    },
                    _,
                )) => {
                    // Working out what the role knows takes time too, and the start clock may be short.
                    let [start, play] = [self.settings.human_clock; 2];
                    Seat::person(name, seat.player(1, 0)).with_clocks(Clocks { start, play })
                }
                Some((member, Some(remote))) => Seat::remote(&member.name, remote).required(),
                _ => Seat::simple(HOUSE, Simple::random(rand::random())),
            };
        let played = contest.try_run(members.iter().map(seat).collect(), |progress| {
            let mut state = self.state();
            for (player, fault) in progress.record.players.iter().zip(progress.faults) {
                let is_dead = matches!(fault, Some(Fault::Failed(_)));
                state.roster.mark(
                    player,
                    if is_dead {
                        Presence::Unreachable
                    } else {
                        Presence::Unknown
                    },
                );
            }
            // Before STOP goes out, so that no player knows of a result that a kill could lose.
            if progress.record.goals.is_some() {
                state.close(progress.record);
            }
            if let Some(live) = state.live.get_mut(&contest.id) {
                live.record.clone_from(progress.record);
            }
            if state.stopping {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        let mut state = self.state();
        match played {
            Ok(record) => {
                state.close(&record);
                people(members)
                    .for_each(|seat| seat.conclude(&record, format!("/matches/{}", record.id)));
            }
            Err(absent) => {
                tracing::warn!("{} is called off: {absent}", contest.id);
                people(members).for_each(|seat| seat.call_off(absent.to_string()));
                state.roster.mark(&absent.name, Presence::Unreachable);
            }
        }
        state.live.remove(&contest.id);
    }

    /// Records the running matches as aborted, and frees their players.
    pub(super) fn abort_all(&self) {
        let mut state = self.state();
        state.stopping = true;
        let records: Vec<_> = state
            .live
            .values()
            .map(|live| live.record.clone())
            .collect();
        for mut record in records {
            record.aborted = true;
            state.close(&record);
        }
        let playing: Vec<_> = state
            .roster
            .members
            .iter()
            .filter(|member| state.is_playing(member))
            .cloned()
            .collect();
        drop(state);
        thread::scope(|scope| {
            playing
                .iter()
                .for_each(|member| drop(scope.spawn(|| release(member))))
        });
    }
}

fn people(members: &[Option<Member>]) -> impl Iterator<Item = &BrowserSeat> {
    members
        .iter()
        .flatten()
        .filter_map(|member| member.person.as_ref())
}

fn presence(member: &Member) -> Presence {
    match &member.person {
        Some(seat) if !seat.is_watched() => return Presence::Unreachable,
        Some(seat) if seat.wants_match() => return Presence::Available,
        Some(_) => return Presence::Busy,
        None => {}
    }
    match member.remote().and_then(|remote| remote.status().ok()) {
        Some(status) if status.available => Presence::Available,
        Some(_) => {
            release(member);
            Presence::Busy
        }
        None => Presence::Unreachable,
    }
}

/// Aborts the last match that this manager gave a player, and so never that of another manager.
fn release(member: &Member) {
    if let Some((remote, id)) = member.remote().zip(member.last_match.as_ref()) {
        let _ = remote.abort_match(id);
    }
}
