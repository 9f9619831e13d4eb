//! Who plays what against whom, in which seats and with which seed.

use std::fmt;
use std::str::FromStr;

use crate::Tell;
use alphorn_gdl::{Rules, Term};
use serde::{Deserialize, Serialize};

use crate::entrant::derive_seed;

/// All that must be the same for results to be comparable. The number of rounds is not part of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Schedule {
    pub(super) games: Vec<ScheduledGame>,
    /// The players' names.
    pub(super) players: Vec<String>,
    /// The start and the play clock in seconds.
    pub(super) clocks: [f64; 2],
    pub(super) threads: Option<usize>,
    pub(super) max_steps: usize,
    pub(super) seed: u64,
    #[serde(default)]
    pub(super) tell: Tell,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScheduledGame {
    pub(super) name: String,
    /// How many roles need a player.
    pub(super) seats: usize,
    /// FNV-1a of the rules without their comments.
    pub(super) fingerprint: String,
}

/// One match of the schedule. Games and players go by their place in it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Fixture {
    pub(super) round: u32,
    pub(super) game: usize,
    /// The player of each role but `random`.
    pub(super) seats: Vec<usize>,
}

/// One of several parts of a tournament, written `I/N` with `I` from 1.
#[derive(Clone, Copy)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Shard, Self::Err> {
        let numbers = text
            .split_once('/')
            .and_then(|(i, n)| i.parse().ok().zip(n.parse().ok()));
        match numbers {
            Some((index, count)) if (1..=count).contains(&index) => Ok(Shard { index, count }),
            _ => Err("expected I/N with I from 1 to N"),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl Shard {
    /// The only part of a tournament that is not split.
    pub const WHOLE: Shard = Shard { index: 1, count: 1 };

    pub(super) fn all(count: usize) -> impl Iterator<Item = Shard> {
        (1..=count).map(move |index| Shard { index, count })
    }

    pub(super) fn count(self) -> usize {
        self.count
    }

    /// Its share of a list.
    pub(super) fn of<T>(self, all: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        all.skip(self.index - 1).step_by(self.count)
    }
}

impl ScheduledGame {
    pub(super) fn new(name: String, rules: &Rules) -> ScheduledGame {
        let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3);
        let hash = rules.to_kif().bytes().fold(0xCBF2_9CE4_8422_2325, step);
        ScheduledGame {
            name,
            seats: rules
                .roles()
                .iter()
                .filter(|&role| *role != Term::constant("random"))
                .count(),
            fingerprint: format!("{hash:016x}"),
        }
    }
}

impl Schedule {
    /// The shard's matches of some rounds. More rounds only add to the end of the list.
    pub(super) fn fixtures(&self, rounds: u32, shard: Shard) -> Vec<Fixture> {
        let of_game = |round, game: usize| {
            let seatings = self.seatings(self.games[game].seats).into_iter();
            seatings.map(move |seats| Fixture { round, game, seats })
        };
        let of_round = |round| (0..self.games.len()).flat_map(move |game| of_game(round, game));
        shard.of((1..=rounds).flat_map(of_round)).collect()
    }

    /// Each player alone, or for each pair each of the two in every seat with the other in the rest.
    fn seatings(&self, seats: usize) -> Vec<Vec<usize>> {
        let players = 0..self.players.len();
        if seats == 1 {
            return players.map(|player| vec![player]).collect();
        }
        let mut seatings = Vec::new();
        for (first, second) in
            players.flat_map(|second| (0..second).map(move |first| (first, second)))
        {
            // With two seats, the second player's turn alone would only repeat the first's.
            let turns = [(first, second), (second, first)]
                .into_iter()
                .take(if seats == 2 { 1 } else { 2 });
            for (alone, rest) in turns {
                let seating = |own| {
                    (0..seats)
                        .map(|seat| if seat == own { alone } else { rest })
                        .collect()
                };
                seatings.extend((0..seats).map(seating));
            }
        }
        seatings
    }

    /// The same for all seatings of a round and game, so that all players meet the same chance moves.
    pub(super) fn seed_of(&self, fixture: &Fixture) -> u64 {
        derive_seed(
            derive_seed(self.seed, fixture.game as u64),
            fixture.round.into(),
        )
    }

    pub(super) fn match_id(&self, fixture: &Fixture) -> String {
        let seats: Vec<_> = fixture
            .seats
            .iter()
            .map(|player| (player + 1).to_string())
            .collect();
        format!(
            "{}-r{}-{}",
            self.games[fixture.game].name,
            fixture.round,
            seats.join("v")
        )
    }

    /// Whether the fixture can be one of this schedule.
    pub(super) fn admits(&self, fixture: &Fixture) -> bool {
        self.games
            .get(fixture.game)
            .is_some_and(|game| game.seats == fixture.seats.len())
            && fixture
                .seats
                .iter()
                .all(|&player| player < self.players.len())
    }

    /// What is not the same in another schedule.
    pub(super) fn difference(&self, other: &Schedule) -> Option<&'static str> {
        let checks = [
            (self.games == other.games, "games"),
            (self.players == other.players, "players"),
            (self.clocks == other.clocks, "clocks"),
            (self.seed == other.seed, "seed"),
            (self.tell == other.tell, "--tell"),
            (self == other, "threads or step limit"),
        ];
        checks
            .into_iter()
            .find(|(same, _)| !same)
            .map(|(_, what)| what)
    }
}
