//! A game manager for a class or a club.
//!
//! Its folder is all of its memory: the [`roster`] of players, and one record a match, from which the
//! [`ledger`] works out the standings at each start. So it can be killed at any moment.

mod ledger;
mod roster;
mod routes;
mod schedule;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use alphorn_gdl::Game;
use alphorn_matches::{Clocks, Record, Tell, write_atomically};
use anyhow::{Context, ensure};
use rand::distr::{Alphanumeric, SampleString};
use tokio::net::TcpListener;
use tokio::sync::Notify;

use crate::http;
use ledger::Ledger;
use roster::Roster;

pub use roster::Member;

/// What is played, and how.
pub struct Settings {
    pub folder: PathBuf,
    /// The games with their names.
    pub games: Vec<(String, Game)>,
    pub clocks: Clocks,
    pub scramble: bool,
    pub tell: Tell,
    /// Whether a random player takes the seats that nobody is there for.
    pub fill: bool,
    /// How many matches run at once.
    pub concurrent: usize,
    /// How long to wait between looks for available players.
    pub pause: Duration,
    /// The manager ends once the folder holds this many matches.
    pub matches: Option<usize>,
    pub max_steps: usize,
    /// By default the one in the folder, which is made on the first start.
    pub token: Option<String>,
}

pub struct Manager {
    settings: Settings,
    token: String,
    state: Mutex<State>,
    /// Tells that all the matches asked for have been played.
    done: Notify,
    /// Held for as long as the process lives.
    _lock: File,
}

struct State {
    roster: Roster,
    ledger: Ledger,
    /// The running matches by id.
    live: BTreeMap<String, Live>,
    stopping: bool,
}

struct Live {
    record: Record,
    /// Whether the game is GDL-II, so that visitors may not see its moves and states yet.
    secret: bool,
    /// False once the record is in the ledger, while the players are still being told.
    open: bool,
}

impl Manager {
    /// Takes over a folder, which is made if need be, and adds these players to those in it.
    pub fn open(settings: Settings, members: Vec<Member>) -> anyhow::Result<Arc<Manager>> {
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
        members
            .into_iter()
            .try_for_each(|member| roster.enter(member))?;
        let state = State {
            roster,
            ledger: Ledger::open(folder.join("matches"))?,
            live: BTreeMap::new(),
            stopping: false,
        };
        Ok(Arc::new(Manager {
            settings,
            token,
            state: Mutex::new(state),
            done: Notify::new(),
            _lock: lock,
        }))
    }

    fn state(&self) -> MutexGuard<'_, State> {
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
