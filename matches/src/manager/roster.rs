//! The players that have been entered, kept in `players.json`.

use std::path::PathBuf;
use std::{fs, io};

use crate::web::seat::BrowserSeat;
use crate::{Remote, write_atomically};
use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};

/// A reader takes this version and all before it.
const VERSION: u64 = 1;
const MAX_MEMBERS: usize = 500;
/// The name of the manager's own player, and of the chance role in records.
pub const HOUSE: &str = "random";

/// A player that the manager gives matches to.
#[derive(Clone, Serialize, Deserialize)]
pub struct Member {
    pub(super) name: String,
    pub(super) address: String,
    pub(super) gdl2: bool,
    /// The match that it was last given. If it is still busy with that after a restart, it gets an ABORT.
    #[serde(default)]
    pub(super) last_match: Option<String>,
    #[serde(skip)]
    pub(super) presence: Presence,
    /// A person has this in place of an address, and is not kept in the file.
    #[serde(skip)]
    pub(super) person: Option<BrowserSeat>,
}

/// What the last message to a player found.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Presence {
    #[default]
    Unknown,
    Available,
    Busy,
    Unreachable,
}

impl Member {
    /// Reads `NAME=HOST:PORT`. Without a name, the address serves as one.
    pub fn parse(text: &str, gdl2: bool) -> anyhow::Result<Member> {
        let bare = text.split_once("://").map_or(text, |(_, rest)| rest);
        let from_address = bare.trim_end_matches('/').replace([':', '/'], "-");
        let (name, address) = text.split_once('=').unwrap_or((&from_address, text));
        Member::new(name, address, gdl2).with_context(|| format!("the player {text}"))
    }

    /// The player at an address, which may speak GDL-II in the Dresden form.
    pub fn new(name: &str, address: &str, gdl2: bool) -> anyhow::Result<Member> {
        Member::at(name, Remote::new(address)?.address(), gdl2)
    }

    pub(super) fn person(name: &str, seat: &BrowserSeat) -> anyhow::Result<Member> {
        let member = Member::at(name, &format!("the browser of {name}"), true)?;
        Ok(Member {
            person: Some(seat.clone()),
            ..member
        })
    }

    fn at(name: &str, address: &str, gdl2: bool) -> anyhow::Result<Member> {
        let name =
            crate::input::word(name).map_err(|cause| anyhow::anyhow!("bad name: {cause}"))?;
        ensure!(name != HOUSE, "the name {HOUSE} is taken");
        Ok(Member {
            name,
            address: address.to_owned(),
            gdl2,
            last_match: None,
            presence: Presence::Unknown,
            person: None,
        })
    }

    /// The player at its address. A person has none.
    pub(super) fn remote(&self) -> Option<Remote> {
        self.person
            .is_none()
            .then(|| Remote::new(&self.address).ok())?
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct StoredRoster {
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
                let text = alphorn_gdl::decode(&bytes?);
                // A crash or an editor may have emptied it. Players that run register again.
                if text
                    .trim_matches(|c: char| c.is_whitespace() || c == '\0')
                    .is_empty()
                {
                    tracing::warn!("{} is empty, so no player is entered yet", path.display());
                    return Ok(Vec::new());
                }
                let stored: StoredRoster = serde_json::from_str(&text)?;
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
        if self.find(&new.name).is_some_and(|old| {
            (&old.address, old.gdl2) == (&new.address, new.gdl2) && new.person.is_none()
        }) {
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

    pub fn mark(&mut self, name: &str, presence: Presence) {
        let named = self.members.iter_mut().filter(|member| member.name == name);
        named.for_each(|member| member.presence = presence);
    }

    pub fn remove(&mut self, name: &str) -> anyhow::Result<()> {
        self.members.retain(|member| member.name != name);
        self.save()
    }

    pub fn save(&self) -> anyhow::Result<()> {
        let stored = StoredRoster {
            version: VERSION,
            players: self
                .members
                .iter()
                .filter(|member| member.person.is_none())
                .cloned()
                .collect(),
        };
        write_atomically(&self.path, &serde_json::to_vec_pretty(&stored)?)
            .with_context(|| format!("cannot write {}", self.path.display()))
    }
}
