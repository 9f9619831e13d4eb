//! The results file: JSON lines, only ever added to, so that a kill costs at most a torn last line.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Fixture, Plan};

const FORMAT: &str = "alphorn-tournament";
/// A reader takes this version and all before it.
const VERSION: u64 = 1;

/// A match that has been played. The lists go by seat.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Played {
    #[serde(flatten)]
    pub fixture: Fixture,
    /// None if the match was aborted.
    pub goals: Option<Vec<u8>>,
    pub errors: Vec<usize>,
    pub steps: usize,
}

pub struct Results {
    pub plan: Plan,
    played: BTreeMap<Fixture, Played>,
    file: Option<(File, PathBuf)>,
}

impl Results {
    /// Results that are kept in a file, if one is given, beginning with those that it has.
    pub fn open(plan: Plan, path: Option<&Path>) -> anyhow::Result<Results> {
        let mut results = Results {
            plan,
            played: BTreeMap::new(),
            file: None,
        };
        if let Some(path) = path {
            let file = results
                .resume(path)
                .with_context(|| path.display().to_string())?;
            results.file = Some((file, path.to_owned()));
        }
        Ok(results)
    }

    fn resume(&mut self, path: &Path) -> anyhow::Result<File> {
        let mut file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path)?;
        // Not every cluster's file system has locks, so only a lock that is held is an error.
        let held = matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock));
        ensure!(
            !held,
            "another tournament is writing to it; give each shard its own --results"
        );
        let mut text = String::new();
        file.read_to_string(&mut text)?;
        if text.is_empty() {
            writeln!(
                file,
                "{}",
                json!({"format": FORMAT, "version": VERSION, "plan": self.plan})
            )?;
            return Ok(file);
        }
        let (earlier, whole) = parse(&text)?;
        if let Some(what) = self.plan.difference(&earlier.plan) {
            bail!("it holds a tournament that differs in its {what}; give another --results");
        }
        self.played = earlier.played;
        file.set_len(whole as u64)?;
        file.seek(std::io::SeekFrom::End(0))?;
        if !text[..whole].ends_with('\n') {
            writeln!(file)?;
        }
        Ok(file)
    }

    /// The results of several files together, each match once. They go into `output` too, if given.
    pub fn merge(paths: &[PathBuf], output: Option<&Path>) -> anyhow::Result<Results> {
        let mut parts: Vec<Results> = Vec::new();
        for path in paths {
            let read = || anyhow::Ok(parse(&alphorn_gdl::decode(&fs::read(path)?))?.0);
            let part = read().with_context(|| path.display().to_string())?;
            if let Some(what) = parts
                .first()
                .and_then(|first| first.plan.difference(&part.plan))
            {
                bail!(
                    "{} and {} differ in their {what}",
                    paths[0].display(),
                    path.display()
                );
            }
            parts.push(part);
        }
        let mut merged = Results::open(
            parts
                .first()
                .context("there is nothing to merge")?
                .plan
                .clone(),
            output,
        )?;
        for played in parts.into_iter().flat_map(|part| part.played.into_values()) {
            if !merged.has(&played.fixture) {
                merged.add(played)?;
            }
        }
        Ok(merged)
    }

    pub fn has(&self, fixture: &Fixture) -> bool {
        self.played.contains_key(fixture)
    }

    /// The matches by round and game.
    pub fn played(&self) -> impl Iterator<Item = &Played> {
        self.played.values()
    }

    pub fn add(&mut self, played: Played) -> anyhow::Result<()> {
        if let Some((file, path)) = &mut self.file {
            let line = format!("{}\n", json!(played));
            file.write_all(line.as_bytes())
                .with_context(|| format!("cannot write to {}", path.display()))?;
        }
        self.played.insert(played.fixture.clone(), played);
        Ok(())
    }
}

/// The results in a text, and how many of its bytes are whole lines.
fn parse(text: &str) -> anyhow::Result<(Results, usize)> {
    let mut lines = text.split_inclusive('\n');
    let first = lines.next().unwrap_or_default();
    let header: Value = serde_json::from_str(first).unwrap_or_default();
    ensure!(
        header["format"] == FORMAT,
        "this is no file of tournament results"
    );
    let version = header["version"].as_u64().unwrap_or(u64::MAX);
    ensure!(
        version <= VERSION,
        "its format is newer than this alphorn; upgrade it"
    );
    let mut results = Results::open(Plan::deserialize(&header["plan"]).context("line 1")?, None)?;
    let mut whole = first.len();
    for (number, line) in (2..).zip(lines) {
        match serde_json::from_str::<Played>(line) {
            Ok(played) => {
                let seats = played.fixture.seats.len();
                let fits = played.errors.len() == seats
                    && played.goals.iter().all(|goals| goals.len() == seats);
                ensure!(
                    fits && results.plan.admits(&played.fixture),
                    "line {number}: this match is not in the plan"
                );
                results
                    .played
                    .entry(played.fixture.clone())
                    .or_insert(played);
            }
            Err(_) if !line.ends_with('\n') => break,
            Err(_) if line.trim().is_empty() => {}
            Err(error) => return Err(error).context(format!("line {number}")),
        }
        whole += line.len();
    }
    Ok((results, whole))
}
