//! Who plays, as the command line names them: `default`, `random,name=dice`, `http://host:port,play-clock=4`.

use std::path::Path;
use std::time::Duration;

use alphorn_matches::{Clocks, Fault, Player, Remote, Seat, Simple};
use anyhow::{Context, bail, ensure};

use crate::search::Resources;
use crate::{Agent, AgentOptions, Strategy};

const OPTIONS: &str =
    "name, start-clock, play-clock, and for strategies playouts, threads and memory";

/// A player that can take a seat in any number of matches.
#[derive(Clone)]
pub struct Entrant {
    pub name: String,
    kind: Kind,
    start_clock: Option<Duration>,
    play_clock: Option<Duration>,
    playouts: Option<u64>,
    threads: Option<usize>,
    megabytes: Option<usize>,
}

#[derive(Clone)]
enum Kind {
    Random,
    Legal,
    Address(String),
    Agent(Strategy),
}

impl Entrant {
    /// Reads a player with its options, and loads its strategy.
    pub fn parse(text: &str) -> anyhow::Result<Entrant> {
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
            "random" => Kind::Random,
            "legal" => Kind::Legal,
            _ if base.contains("://") => Kind::Address(Remote::new(base)?.address().to_owned()),
            _ => Kind::Agent(load_strategy(base)?),
        };
        let mut entrant = Entrant {
            name: text.to_owned(),
            kind,
            start_clock: None,
            play_clock: None,
            playouts: None,
            threads: None,
            megabytes: None,
        };
        for (key, value) in options {
            entrant
                .set(key, value)
                .with_context(|| format!("in the player {text}, {key}={value}"))?;
        }
        Ok(entrant)
    }

    fn set(&mut self, key: &str, value: &str) -> anyhow::Result<()> {
        let seconds = || crate::cli::seconds(value).map_err(anyhow::Error::msg);
        let count = || {
            value
                .parse::<std::num::NonZeroU32>()
                .context("expected a whole number above 0")
        };
        match key {
            "name" => self.name = value.to_owned(),
            "start-clock" => self.start_clock = Some(seconds()?),
            "play-clock" => self.play_clock = Some(seconds()?),
            "playouts" if self.thinks() => self.playouts = Some(count()?.get().into()),
            "threads" if self.thinks() => self.threads = Some(count()?.get() as usize),
            "memory" if self.thinks() => self.megabytes = Some(count()?.get() as usize),
            _ => bail!("no such option; there are {OPTIONS}"),
        }
        Ok(())
    }

    /// Whether it searches in this process.
    pub fn thinks(&self) -> bool {
        matches!(self.kind, Kind::Agent(_))
    }

    /// Its address, if it is reached over HTTP. Such a player takes one seat at a time.
    pub fn address(&self) -> Option<&str> {
        match &self.kind {
            Kind::Address(address) => Some(address),
            _ => None,
        }
    }

    /// The clocks that it plays at in a match with these.
    pub fn clocks(&self, usual: Clocks) -> anyhow::Result<Clocks> {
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
    pub fn await_available(&self, match_id: &str) -> anyhow::Result<()> {
        const TRIES: u32 = 60;
        let Some(address) = self.address() else {
            return Ok(());
        };
        let remote = Remote::new(address)?;
        for _ in 0..TRIES {
            match remote.status() {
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

    /// Its seat for one match.
    pub fn seat(&self, clocks: Clocks, resources: &Resources) -> anyhow::Result<Seat> {
        let seat = match &self.kind {
            Kind::Random => Seat::simple(&self.name, Simple::random(resources.seed)),
            Kind::Legal => Seat::simple(&self.name, Simple::legal()),
            Kind::Address(address) => Seat::remote(&self.name, Remote::new(address)?),
            Kind::Agent(strategy) => {
                let mut resources = resources.clone();
                resources.threads = self.threads.unwrap_or(resources.threads);
                resources.memory = self
                    .megabytes
                    .map_or(resources.memory, |megabytes| megabytes << 20);
                Seat::local(&self.name, agent(strategy, resources, self.playouts))
            }
        };
        Ok(seat.with_clocks(self.clocks(clocks)?))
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

/// The seats of one match. Unless `threads` is given, the players that think share the cores.
pub fn seats(
    entrants: &[&Entrant],
    clocks: Clocks,
    threads: Option<usize>,
    matches_at_once: usize,
    seed: u64,
) -> anyhow::Result<Vec<Seat>> {
    let mut resources = Resources::default();
    let thinkers = entrants.iter().filter(|entrant| entrant.thinks()).count();
    resources.threads =
        threads.unwrap_or((resources.threads / (thinkers * matches_at_once).max(1)).max(1));
    let seat = |(index, entrant): (u64, &&Entrant)| {
        resources.seed = derive_seed(seed, index);
        entrant.seat(clocks, &resources)
    };
    (0..).zip(entrants).map(seat).collect()
}

/// The strategy that an argument names: a file, or else a built-in one.
pub fn load_strategy(name: &str) -> anyhow::Result<Strategy> {
    let path = Path::new(name);
    match Strategy::named(name) {
        Some(built_in) if !path.is_file() => Ok(built_in),
        _ if path.exists() => Ok(Strategy::parse(name, &crate::cli::read_text(path)?)?),
        _ => bail!(
            "{name} is neither a file nor a built-in strategy; those are {}",
            Strategy::names().collect::<Vec<_>>().join(", ")
        ),
    }
}

/// The player that runs a strategy.
pub fn agent(strategy: &Strategy, resources: Resources, playouts: Option<u64>) -> Box<dyn Player> {
    Box::new(Agent::new(AgentOptions {
        strategy: strategy.clone(),
        resources,
        playouts,
    }))
}
