//! What users name and type: text files, games, roles, clocks and folders. Errors say what to do.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

use alphorn_gdl::{Role, Rules, Term, decode};
use anyhow::{Context, bail, ensure};

use crate::BuiltIn;

/// The largest file that is read, in bytes.
const MAX_FILE_BYTES: u64 = 256 << 20;

/// An error that means "the answer is no": the input was read, and is invalid. It exits with status 1.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(pub String);

/// A text file, in whatever encoding it was saved.
pub fn read_text(path: &Path) -> anyhow::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        bytes.len() as u64 <= MAX_FILE_BYTES,
        "{} is larger than the limit of {} MB",
        path.display(),
        MAX_FILE_BYTES >> 20
    );
    Ok(decode(&bytes))
}

/// The text of a GAME argument: a file, or else a built-in game.
pub fn read_sheet(game: &str) -> anyhow::Result<String> {
    let path = Path::new(game);
    match BuiltIn::find(game) {
        Some(built_in) if !path.is_file() => Ok(built_in.sheet.to_owned()),
        _ if path.exists() => read_text(path),
        _ => BuiltIn::generate(game).with_context(|| {
            format!("{game} is neither a file nor a built-in game; `alphorn games` lists those")
        }),
    }
}

/// The rules of a GAME argument, with the board hint beside its file.
pub fn load_rules(game: &str) -> anyhow::Result<Rules> {
    let rules = Rules::parse(&read_sheet(game)?).map_err(|error| {
        Refusal(format!(
            "{game}: {error}; `alphorn check {game}` tells more"
        ))
    })?;
    let hint = Path::new(game).with_extension("board");
    if !Path::new(game).is_file() || !hint.is_file() || hint == Path::new(game) {
        return Ok(rules);
    }
    crate::view::with_hint(&rules, &read_text(&hint)?)
        .map_err(|error| Refusal(format!("{}: {error:#}", hint.display())).into())
}

/// The role that a `--role` argument names.
pub fn find_role(rules: &Rules, name: &str) -> anyhow::Result<Role> {
    let wanted = name.parse::<Term>().ok();
    let roles = rules.roles();
    match roles.iter().position(|role| Some(role) == wanted.as_ref()) {
        Some(index) => Ok(Role::from_index(index)),
        None => {
            let names: Vec<_> = roles.iter().map(Term::to_string).collect();
            bail!(
                "the game has no role {name}; choose from {}",
                names.join(", ")
            )
        }
    }
}

/// Parses an argument in seconds, which may have a fraction.
pub fn seconds(text: &str) -> Result<Duration, String> {
    const MOST: f64 = 1e7;
    match text.parse::<f64>() {
        Ok(seconds) if (0.0..=MOST).contains(&seconds) => Ok(Duration::from_secs_f64(seconds)),
        _ => Err(format!("expected a number of seconds from 0 to {MOST}")),
    }
}

/// Parses a number of threads: up to 256, or four for each core where that is more.
pub fn threads(text: &str) -> Result<usize, String> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let most = (4 * cores).max(256);
    match text.parse() {
        Ok(threads) if (1..=most).contains(&threads) => Ok(threads),
        _ => Err(format!(
            "expected from 1 to {most} threads; this machine has {cores} core(s)"
        )),
    }
}

/// Parses a name that is sent as one word of a message.
pub fn word(text: &str) -> Result<String, String> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    match text.len() {
        1..=64 if text.chars().all(allowed) => Ok(text.to_owned()),
        _ => Err("expected up to 64 letters, digits, hyphens, underscores and dots".to_owned()),
    }
}

/// A short name for a GAME argument: that of its file without the ending.
pub fn game_name(game: &str) -> String {
    let stem = Path::new(game)
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy();
    stem.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_")
}

/// Makes a folder for results, so that a wrong path is found out before any work is done.
pub fn prepare_folder(folder: &Path) -> anyhow::Result<()> {
    std::fs::create_dir_all(folder)
        .and_then(|()| tempfile::tempfile_in(folder).map(drop))
        .with_context(|| format!("cannot write to the folder {}", folder.display()))
}

/// Refuses an output file that is one of the inputs, under whatever name or link.
pub fn protect_inputs<'a>(
    output: &Path,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> anyhow::Result<()> {
    let written = identity(output).filter(|_| output.is_file());
    match inputs
        .into_iter()
        .find(|input| written.is_some() && identity(input) == written)
    {
        Some(input) => bail!(
            "writing {} would overwrite the input {}; give another name",
            output.display(),
            input.display()
        ),
        None => Ok(()),
    }
}

#[cfg(unix)]
fn identity(path: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    path.metadata().ok().map(|file| (file.dev(), file.ino()))
}

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<std::path::PathBuf> {
    path.canonicalize().ok()
}
