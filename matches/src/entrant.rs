//! Who plays, as the command line names them: `default`, `random,name=dice`, `http://host:port,play-clock=4`.

use std::sync::Arc;
use std::time::Duration;

use alphorn_gdl::{Rules, Term};
use anyhow::{Context, bail, ensure};

use crate::input::seconds;
use crate::{Clocks, Fault, Interrupt, PlayerFactory, Remote, Seat, Simple};

/// A player that can take a seat in any number of matches.
#[derive(Clone)]
pub struct Entrant {
    /// Its name in records and results.
    pub name: String,
    kind: EntrantKind,
    start_clock: Option<Duration>,
    play_clock: Option<Duration>,
}

#[derive(Clone)]
enum EntrantKind {
    Random,
    Legal,
    Address(String),
    Local(Arc<dyn PlayerFactory>),
}

impl Entrant {
    /// Reads a player with its options. `load` knows the names that are neither yardsticks nor addresses.
    pub fn parse(
        text: &str,
        load: impl FnOnce(&str) -> anyhow::Result<Box<dyn PlayerFactory>>,
    ) -> anyhow::Result<Entrant> {
        // A comma may be part of a file's name, so only `key=value` counts as an option.
        let mut base = text;
        let mut options = Vec::new();
        while let Some((before, option)) = base.rsplit_once(',')
            && let Some(option) = option.split_once('=')
        {
            options.push(option);
            base = before;
        }
        let kind = match base {
            "random" => EntrantKind::Random,
            "legal" => EntrantKind::Legal,
            _ if base.contains("://") => {
                EntrantKind::Address(Remote::new(base)?.address().to_owned())
            }
            _ => EntrantKind::Local(load(base)?.into()),
        };
        let mut entrant = Entrant {
            name: text.to_owned(),
            kind,
            start_clock: None,
            play_clock: None,
        };
        for (key, value) in options {
            entrant
                .set(key, value)
                .with_context(|| format!("in the player {text}, {key}={value}"))?;
        }
        Ok(entrant)
    }

    fn set(&mut self, key: &str, value: &str) -> anyhow::Result<()> {
        let seconds = || seconds(value).map_err(anyhow::Error::msg);
        match (key, &mut self.kind) {
            ("name", _) => self.name = value.to_owned(),
            ("start-clock", _) => self.start_clock = Some(seconds()?),
            ("play-clock", _) => self.play_clock = Some(seconds()?),
            (_, EntrantKind::Local(factory)) => {
                Arc::get_mut(factory)
                    .expect("it has no clone while it is read")
                    .set(key, value)?;
            }
            _ => bail!("no such option; there are name, start-clock and play-clock"),
        }
        Ok(())
    }

    /// The players of a game's roles but `random`, as `parse` reads them. With none named, all are `default`.
    pub fn for_roles(
        rules: &Rules,
        players: &[String],
        parse: impl Fn(&str) -> anyhow::Result<Entrant>,
    ) -> anyhow::Result<Vec<Entrant>> {
        let roles = rules.roles().iter().map(Term::to_string);
        let roles: Vec<_> = roles.filter(|role| role != "random").collect();
        if players.is_empty() {
            return Ok(vec![parse("default")?; roles.len()]);
        }
        ensure!(
            players.len() == roles.len(),
            "give one --player for each of the roles {}, or none; there are {}",
            roles.join(", "),
            players.len()
        );
        let entrants: Vec<_> = players
            .iter()
            .map(|player| parse(player))
            .collect::<anyhow::Result<_>>()?;
        warn_of_shared_addresses(&entrants);
        Ok(entrants)
    }

    /// Whether a person chooses its moves.
    pub fn is_person(&self) -> bool {
        matches!(&self.kind, EntrantKind::Local(factory) if factory.is_person())
    }

    pub(crate) fn factory(&self) -> Option<Arc<dyn PlayerFactory>> {
        match &self.kind {
            EntrantKind::Local(factory) => Some(Arc::clone(factory)),
            _ => None,
        }
    }

    /// Whether it searches in this process.
    pub(crate) fn thinks(&self) -> bool {
        matches!(self.kind, EntrantKind::Local(_)) && !self.is_person()
    }

    /// Its address, if it is reached over HTTP. Such a player takes one seat at a time.
    pub(crate) fn address(&self) -> Option<&str> {
        match &self.kind {
            EntrantKind::Address(address) => Some(address),
            _ => None,
        }
    }

    pub(crate) fn shares_address(&self, other: &Entrant) -> bool {
        let plain =
            |entrant: &Entrant| Some(entrant.address()?.replacen("//localhost", "//127.0.0.1", 1));
        self.address().is_some() && plain(self) == plain(other)
    }

    /// The clocks that it plays at in a match with these.
    pub(crate) fn clocks(&self, usual: Clocks) -> anyhow::Result<Clocks> {
        let start = self.start_clock.unwrap_or(usual.start);
        let play = self.play_clock.unwrap_or(usual.play);
        ensure!(
            self.address().is_none() || start.subsec_nanos() == 0 && play.subsec_nanos() == 0,
            "{} needs clocks of whole seconds; give it its own, as in {0},start-clock=10,play-clock=1",
            self.name
        );
        Ok(Clocks { start, play })
    }

    /// Waits until a player at an address is free, so that its absence is not taken for weak play.
    ///
    /// It is told to abort the match with this id, in which a killed run may have left it.
    pub(crate) fn await_available(
        &self,
        match_id: &str,
        interrupt: &Interrupt,
    ) -> anyhow::Result<()> {
        const TRIES: u32 = 60;
        let Some(address) = self.address() else {
            return Ok(());
        };
        let remote = Remote::new(address)?;
        for _ in 0..TRIES {
            match remote.status() {
                _ if interrupt.is_raised() => return Ok(()),
                Ok(status) if !status.available => drop(remote.abort_match(match_id)),
                Err(Fault::Failed(cause)) => {
                    bail!("cannot reach {address}: {cause}; is the player running?")
                }
                _ => return Ok(()),
            }
            std::thread::sleep(Duration::from_millis(500));
        }
        bail!("{address} stays busy with another match")
    }

    /// Aborts a match at its address, without waiting for a move that it may be thinking about.
    pub(crate) fn release(&self, match_id: &str) {
        if let Some(Ok(remote)) = self.address().map(Remote::new) {
            let _ = remote.abort_match(match_id);
        }
    }

    /// Its seat for one match.
    pub(crate) fn seat(&self, clocks: Clocks, threads: usize, seed: u64) -> anyhow::Result<Seat> {
        let name = &self.name;
        let seat = match &self.kind {
            EntrantKind::Random => Seat::simple(name, Simple::random(seed)),
            EntrantKind::Legal => Seat::simple(name, Simple::legal()),
            EntrantKind::Address(address) => Seat::remote(name, Remote::new(address)?),
            EntrantKind::Local(factory) if factory.is_person() => {
                Seat::person(name, factory.player(threads, seed))
            }
            EntrantKind::Local(factory) => Seat::local(name, factory.player(threads, seed)),
        };
        if self.is_person() && self.play_clock.is_none() {
            return Ok(seat);
        }
        Ok(seat.with_clocks(self.clocks(clocks)?))
    }
}

pub(crate) fn warn_of_shared_addresses(entrants: &[Entrant]) {
    for (index, entrant) in entrants.iter().enumerate() {
        if entrants[..index]
            .iter()
            .any(|earlier| earlier.shares_address(entrant))
        {
            tracing::warn!(
                "the same address {} is in two seats, but a player takes one at a time; start a second on another port",
                entrant.address().unwrap_or_default()
            );
        }
    }
}

/// A seed for one use of another, such as a match of a series or a seat in a match.
pub fn derive_seed(seed: u64, index: u64) -> u64 {
    // SplitMix64, written out because stored tournaments depend on it never changing.
    let mut bits = seed.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ (bits >> 31)
}
