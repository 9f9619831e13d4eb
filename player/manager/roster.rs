//! The players that have been entered, kept in `players.json`.

use std::path::PathBuf;
use std::{fs, io};

use alphorn_matches::{Remote, write_atomically};
use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};

/// A reader takes this version and all before it.
const VERSION: u64 = 1;
const MAX_MEMBERS: usize = 500;
/// The name of the manager's own player, and of the chance role in records.
pub const HOUSE: &str = "random";

#[derive(Clone, Serialize, Deserialize)]
pub struct Member {
    pub name: String,
    pub address: String,
    pub gdl2: bool,
    /// The match that it was last given. If it is still busy with that after a restart, it gets an ABORT.
    #[serde(default)]
    pub last_match: Option<String>,
    #[serde(skip)]
    pub presence: Presence,
}

/// What the last INFO found.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Presence {
    #[default]
    Unknown,
    Available,
    Busy,
    Unreachable,
}

impl Member {
    pub fn new(name: &str, address: &str, gdl2: bool) -> anyhow::Result<Member> {
        let name = crate::cli::word(name).map_err(|cause| anyhow::anyhow!("bad name: {cause}"))?;
        ensure!(name != HOUSE, "the name {HOUSE} is taken");
        Ok(Member {
            name,
            address: Remote::new(address)?.address().to_owned(),
            gdl2,
            last_match: None,
            presence: Presence::Unknown,
        })
    }
}

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u64,
    players: Vec<Member>,
}

pub struct Roster {
    path: PathBuf,
    pub members: Vec<Member>,
}

impl Roster {
    pub fn open(path: PathBuf) -> anyhow::Result<Roster> {
        let read = || match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
            bytes => {
                let stored: Stored = serde_json::from_str(&alphorn_gdl::decode(&bytes?))?;
                ensure!(
                    stored.version <= VERSION,
                    "its format is newer than this alphorn; upgrade it"
                );
                Ok(stored.players)
            }
        };
        let members = read().with_context(|| format!("cannot read {}", path.display()))?;
        Ok(Roster { path, members })
    }

    pub fn find(&self, name: &str) -> Option<&Member> {
        self.members.iter().find(|member| member.name == name)
    }

    /// Adds a player, in place of any with its name or its address.
    pub fn enter(&mut self, new: Member) -> anyhow::Result<()> {
        if self
            .find(&new.name)
            .is_some_and(|old| (&old.address, old.gdl2) == (&new.address, new.gdl2))
        {
            return Ok(());
        }
        self.members
            .retain(|old| old.name != new.name && old.address != new.address);
        ensure!(
            self.members.len() < MAX_MEMBERS,
            "the limit of {MAX_MEMBERS} players is reached"
        );
        tracing::info!("{} is entered at {}", new.name, new.address);
        self.members.push(new);
        self.save()
    }

    pub fn remove(&mut self, name: &str) -> anyhow::Result<()> {
        self.members.retain(|member| member.name != name);
        self.save()
    }

    pub fn save(&self) -> anyhow::Result<()> {
        let stored = Stored {
            version: VERSION,
            players: self.members.clone(),
        };
        write_atomically(&self.path, &serde_json::to_vec_pretty(&stored)?)
            .with_context(|| format!("cannot write {}", self.path.display()))
    }
}
