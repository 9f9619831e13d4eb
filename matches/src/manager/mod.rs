//! A game manager for a class or a club.
//!
//! Its folder is all of its memory: the roster of players, and one record a match, from which the
//! ledger works out the standings at each start. So it can be killed at any moment.

mod ledger;
mod roster;
mod routes;
mod scheduler;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use alphorn_gdl::Game;
use anyhow::{Context, ensure};
use rand::distr::{Alphanumeric, SampleString};
use tokio::net::TcpListener;
use tokio::sync::Notify;

use crate::web::seat::Seats;
use crate::{Analyst, Clocks, Record, Tell, http, write_atomically};
use ledger::Ledger;
use roster::Roster;

pub use roster::Member;

/// What is played, and how.
pub struct ManagerSettings {
    /// Where players, records and the token are kept.
    pub folder: PathBuf,
    /// The games with their names.
    pub games: Vec<(String, Game)>,
    /// The clocks of every match.
    pub clocks: Clocks,
    /// The time that a person has for each move.
    pub human_clock: Duration,
    /// Whether the players get the rules under other names.
    pub scramble: bool,
    /// What the roles are told.
    pub tell: Tell,
    /// Whether a random player takes the seats that nobody is there for.
    pub fill: bool,
    /// How many matches run at once.
    pub concurrent: usize,
    /// How long to wait between looks for available players.
    pub pause: Duration,
    /// The manager ends once the folder holds this many matches.
    pub matches: Option<usize>,
    /// A match is aborted after this many steps.
    pub max_steps: usize,
    /// By default the one in the folder, which is made on the first start.
    pub token: Option<String>,
    /// Works out what the roles knew, for the pages.
    pub analyst: Arc<dyn Analyst>,
}

/// A manager that holds its folder.
pub struct Manager {
    settings: ManagerSettings,
    token: String,
    state: Mutex<ManagerState>,
    seats: Arc<Seats>,
    /// Tells that all the matches asked for have been played.
    done: Notify,
    /// Held for as long as the process lives.
    _lock: File,
}

struct ManagerState {
    roster: Roster,
    ledger: Ledger,
    /// The running matches by id.
    live: BTreeMap<String, LiveMatch>,
    stopping: bool,
}

struct LiveMatch {
    record: Record,
    /// Whether the game is GDL-II, so that visitors may not see its moves and states yet.
    secret: bool,
    /// False once the record is in the ledger, while the players are still being told.
    open: bool,
}

impl Manager {
    /// Takes over a folder, which is made if need be, and adds these players to those in it.
    pub fn open(settings: ManagerSettings, members: Vec<Member>) -> anyhow::Result<Arc<Manager>> {
        let folder = &settings.folder;
        let lock = File::create(folder.join("lock"))?;
        let held = matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock));
        ensure!(
            !held,
            "another manager is using {}; give another --dir",
            folder.display()
        );
        let token = match &settings.token {
            Some(token) => token.clone(),
            None => stored_token(&folder.join("token"))?,
        };
        ensure!(!token.is_empty(), "the token is empty");
        let mut roster = Roster::open(folder.join("players.json"))?;
        for (index, member) in members.iter().enumerate() {
            if let Some(earlier) = members[..index]
                .iter()
                .find(|earlier| earlier.address == member.address)
            {
                tracing::warn!(
                    "{} and {} have the same address, and only the second is entered",
                    earlier.name,
                    member.name
                );
            }
        }
        members
            .into_iter()
            .try_for_each(|member| roster.enter(member))?;
        let state = ManagerState {
            roster,
            ledger: Ledger::open(folder.join("matches"))?,
            live: BTreeMap::new(),
            stopping: false,
        };
        Ok(Arc::new(Manager {
            settings,
            token,
            state: Mutex::new(state),
            seats: Arc::default(),
            done: Notify::new(),
            _lock: lock,
        }))
    }

    fn state(&self) -> MutexGuard<'_, ManagerState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs matches and serves the pages until `end`. Running matches are then recorded as aborted.
    pub async fn serve(self: Arc<Self>, listener: TcpListener, end: impl Future<Output = ()>) {
        let scheduler = Arc::clone(&self);
        std::thread::spawn(move || scheduler.schedule());
        let end = async {
            tokio::select! {
                () = end => {}
                () = self.done.notified() => {}
            }
        };
        http::serve(listener, routes::routes(Arc::clone(&self)), end).await;
        let _ = tokio::task::spawn_blocking(move || self.abort_all()).await;
    }
}

fn stored_token(path: &Path) -> anyhow::Result<String> {
    let make = || {
        write_atomically(path, b"")?;
        #[cfg(unix)]
        fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(0o600))?;
        fs::write(
            path,
            Alphanumeric.sample_string(&mut rand::rng(), 24) + "\n",
        )
    };
    let read = || fs::read_to_string(path).map(|token| token.trim().to_owned());
    let token = match read() {
        Ok(token) if !token.is_empty() => Ok(token),
        _ => make().and_then(|()| read()),
    };
    tracing::info!("players register with the token in {}", path.display());
    token.with_context(|| format!("cannot keep the token in {}", path.display()))
}
