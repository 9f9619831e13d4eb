//! Game repositories in the layout of games.ggp.org, behind a cache that works offline.
//!
//! The cache mirrors the addresses: `v1/HOST_PORT/PATH`, with `index.json` for a path that ends in `/`.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use alphorn_gdl::{MAX_SHEET_BYTES, Rules, decode};
use reqwest::Url;
use serde_json::Value;

use crate::http::client::{self, AddressError, HttpRequest};
use crate::write_atomically;

/// The folder that names the layout of the cache.
const LAYOUT: &str = "v1";
const TIMEOUT: Duration = Duration::from_secs(15);

/// Why a repository gave no answer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RepositoryError {
    /// The address is unusable.
    #[error(transparent)]
    Address(#[from] AddressError),
    /// Neither the repository nor the cache has a usable answer.
    #[error("cannot get {url}: {cause}")]
    Unavailable {
        /// What was asked for.
        url: String,
        /// What went wrong.
        cause: String,
    },
}

/// A game as a repository lists it.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Listing {
    /// Its key in addresses.
    pub key: String,
    /// Its name, if the repository tells one.
    pub title: Option<String>,
    /// How many roles it has, if the repository tells.
    pub roles: Option<u64>,
}

/// Reads from game repositories, and keeps a copy of all that it reads.
pub struct Repositories {
    cache: PathBuf,
    offline: bool,
}

impl Repositories {
    /// Keeps its copies in this folder. With `offline` it reads nothing else.
    pub fn new(cache: &Path, offline: bool) -> Repositories {
        let cache = cache.join(LAYOUT);
        Repositories { cache, offline }
    }

    /// `alphorn` in the user's cache folder, if there is one.
    pub fn default_cache() -> Option<PathBuf> {
        let variable = |name| {
            std::env::var_os(name)
                .filter(|value| !value.is_empty())
                .map(PathBuf::from)
        };
        let users = variable("XDG_CACHE_HOME")
            .or_else(|| variable("LOCALAPPDATA"))
            .or_else(|| Some(variable("HOME")?.join(".cache")));
        users.map(|folder| folder.join("alphorn"))
    }

    /// The address of a game under a root such as `http://games.ggp.org/base`. The key may end in `/vN`.
    pub fn game_address(root: &str, key: &str) -> String {
        let root = root.trim_end_matches('/').trim_end_matches("/games");
        format!("{root}/games/{key}")
    }

    /// The games under a root, sorted by key.
    pub fn list(&self, root: &str) -> Result<Vec<Listing>, RepositoryError> {
        let keys = client::address(&Repositories::game_address(root, ""))?;
        let mut keys: Vec<String> = self.get(&keys, false, json)?;
        keys.sort_by_key(|key| key.to_lowercase());
        let metadata = client::address(&Repositories::game_address(root, "metadata"))?;
        let metadata: Value = self.get(&metadata, false, json).unwrap_or_default();
        let listing = |key: String| Listing {
            title: metadata[&key]["gameName"].as_str().map(str::to_owned),
            roles: metadata[&key]["numRoles"].as_u64(),
            key,
        };
        Ok(keys.into_iter().map(listing).collect())
    }

    /// The rules of the game at an address: those of the version that it names, or else the newest.
    pub fn rules(&self, address: &str) -> Result<Rules, RepositoryError> {
        let mut game = client::address(&format!("{}/", address.trim_end_matches('/')))?;
        let last = game.path().rsplit('/').nth(1).unwrap_or_default();
        let mut versioned = last
            .strip_prefix('v')
            .is_some_and(|number| number.parse::<u32>().is_ok());
        let (file, version) = self.get(&game, versioned, |text| {
            let metadata: Value = json(text)?;
            let file = metadata["rulesheet"]
                .as_str()
                .ok_or("the metadata names no rule sheet")?;
            Ok((file.to_owned(), metadata["version"].as_u64()))
        })?;
        if let Some(version) = version.filter(|_| !versioned) {
            let newest = self.path(&game);
            game.set_path(&format!("{}v{version}/", game.path()));
            // Records name this version, and should find it offline too.
            if let Ok(metadata) = fs::read(newest) {
                self.keep(&game, &metadata);
            }
            versioned = true;
        }
        game.set_path(&format!(
            "{}{}",
            game.path(),
            file.replace(['/', '\\'], "_")
        ));
        self.get(&game, versioned, |text| {
            Rules::parse(text).map_err(|error| error.to_string())
        })
    }

    /// Reads an address. What never changes comes from the cache first, and the rest from it last.
    fn get<T>(
        &self,
        url: &Url,
        fixed: bool,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> Result<T, RepositoryError> {
        let cached = || read(&decode(&fs::read(self.path(url)).ok()?)).ok();
        let unavailable = |cause| RepositoryError::Unavailable {
            url: url.to_string(),
            cause,
        };
        if (fixed || self.offline)
            && let Some(found) = cached()
        {
            return Ok(found);
        }
        if self.offline {
            return Err(unavailable("it is not in the cache".to_owned()));
        }
        let fetched = download(url).and_then(|bytes| {
            let found = read(&decode(&bytes))?;
            self.keep(url, &bytes);
            Ok(found)
        });
        fetched.or_else(|cause| {
            let found = cached().ok_or_else(|| unavailable(cause.clone()))?;
            tracing::warn!("{}; using the copy in the cache", unavailable(cause));
            Ok(found)
        })
    }

    fn keep(&self, url: &Url, bytes: &[u8]) {
        let path = self.path(url);
        let folder = path.parent().unwrap_or(&self.cache);
        if let Err(error) = fs::create_dir_all(folder).and_then(|()| write_atomically(&path, bytes))
        {
            tracing::warn!("cannot keep a copy in {}: {error}", path.display());
        }
    }

    /// The place of an address in the cache, which no address can leave.
    fn path(&self, url: &Url) -> PathBuf {
        let host = format!(
            "{}_{}",
            url.host_str().unwrap_or_default(),
            url.port_or_known_default().unwrap_or(80)
        );
        let name = |segment: &str| match segment {
            "" => "index.json".to_owned(),
            _ => segment.bytes().enumerate().map(file_name_byte).collect(),
        };
        let segments =
            std::iter::once(host.as_str()).chain(url.path_segments().into_iter().flatten());
        self.cache.join(segments.map(name).collect::<PathBuf>())
    }
}

fn file_name_byte((index, byte): (usize, u8)) -> String {
    if byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_') || byte == b'.' && index > 0 {
        char::from(byte).to_string()
    } else {
        format!("%{byte:02X}")
    }
}

fn json<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, String> {
    serde_json::from_str(text)
        .map_err(|error| format!("it is not what a game repository serves ({error})"))
}

fn download(url: &Url) -> Result<Vec<u8>, String> {
    let request = HttpRequest {
        url,
        headers: &[],
        token: None,
        body: None,
        timeout: TIMEOUT,
        limit: MAX_SHEET_BYTES as u64,
    };
    match request.send().map_err(|failure| failure.cause)? {
        response if response.status.is_success() => Ok(response.body),
        response => Err(format!("the server answers {}", response.status)),
    }
}
