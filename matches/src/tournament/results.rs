//! The results file: JSON lines, only ever added to, so that a kill costs at most a torn last line.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::gaps::{self, ShardFile};
use super::schedule::{Fixture, Schedule, Shard};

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

/// The matches of a tournament that have been played.
pub struct TournamentResults {
    pub(super) schedule: Schedule,
    played: BTreeMap<Fixture, Played>,
    file: Option<(File, PathBuf)>,
    pub(super) gaps: Vec<String>,
}

impl TournamentResults {
    fn new(schedule: Schedule) -> TournamentResults {
        TournamentResults {
            schedule,
            played: BTreeMap::new(),
            file: None,
            gaps: Vec::new(),
        }
    }

    /// Results that are kept in a file, if one is given, beginning with those that it has.
    ///
    /// A new file notes the shard and the rounds that it is meant for.
    pub(super) fn open(
        schedule: Schedule,
        part: Option<(Shard, u32)>,
        path: Option<&Path>,
    ) -> anyhow::Result<TournamentResults> {
        let mut results = TournamentResults::new(schedule);
        if let Some(path) = path {
            let file = results
                .resume(path, part)
                .with_context(|| path.display().to_string())?;
            results.file = Some((file, path.to_owned()));
        }
        Ok(results)
    }

    fn resume(&mut self, path: &Path, part: Option<(Shard, u32)>) -> anyhow::Result<File> {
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
            let mut header = json!({"format": FORMAT, "version": VERSION, "plan": self.schedule});
            if let Some((shard, rounds)) = part {
                (header["shard"], header["rounds"]) = (json!(shard.to_string()), json!(rounds));
            }
            writeln!(file, "{header}")?;
            return Ok(file);
        }
        let (earlier, _, whole) = parse(&text)?;
        if let Some(what) = self.schedule.difference(&earlier.schedule) {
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
    pub fn merge(paths: &[PathBuf], output: Option<&Path>) -> anyhow::Result<TournamentResults> {
        let (mut parts, mut files): (Vec<TournamentResults>, Vec<ShardFile>) = Default::default();
        let mut first_path = None;
        for path in paths {
            let named = || path.display().to_string();
            let text = alphorn_gdl::decode(&fs::read(path).with_context(named)?);
            // A shard that was killed at once, or a copy that broke off, has no whole first line.
            if is_stub(&text) {
                files.push(ShardFile {
                    path,
                    shard: None,
                    rounds: None,
                    is_torn: true,
                });
                continue;
            }
            let (part, header, whole) = parse(&text).with_context(named)?;
            files.push(ShardFile {
                path,
                shard: header["shard"]
                    .as_str()
                    .and_then(|shard| shard.parse().ok()),
                rounds: header["rounds"]
                    .as_u64()
                    .and_then(|rounds| rounds.try_into().ok()),
                is_torn: whole < text.len(),
            });
            let first_path = first_path.get_or_insert(path);
            if let Some(what) = parts
                .first()
                .and_then(|first| first.schedule.difference(&part.schedule))
            {
                bail!(
                    "{} and {} differ in their {what}",
                    first_path.display(),
                    path.display()
                );
            }
            parts.push(part);
        }
        let mut merged = TournamentResults::open(
            parts
                .first()
                .context("there is nothing to merge")?
                .schedule
                .clone(),
            None,
            output,
        )?;
        for played in parts.into_iter().flat_map(|part| part.played.into_values()) {
            if !merged.has(&played.fixture) {
                merged.add(played)?;
            }
        }
        merged.gaps = gaps::find(&merged, &files);
        Ok(merged)
    }

    /// After a merge, a sentence for each shard that is missing or cut short.
    pub fn gaps(&self) -> &[String] {
        &self.gaps
    }

    pub(super) fn has(&self, fixture: &Fixture) -> bool {
        self.played.contains_key(fixture)
    }

    /// The matches by round and game.
    pub(super) fn played(&self) -> impl Iterator<Item = &Played> {
        self.played.values()
    }

    pub(super) fn add(&mut self, played: Played) -> anyhow::Result<()> {
        if let Some((file, path)) = &mut self.file {
            let line = format!("{}\n", json!(played));
            file.write_all(line.as_bytes())
                .with_context(|| format!("cannot write to {}", path.display()))?;
        }
        self.played.insert(played.fixture.clone(), played);
        Ok(())
    }
}

/// Whether the text is no more than the beginning of a first line.
fn is_stub(text: &str) -> bool {
    let start = format!("{{\"format\":\"{FORMAT}\"");
    let begins_so = start.starts_with(text) || text.starts_with(&start);
    begins_so && !text.contains('\n') && serde_json::from_str::<Value>(text).is_err()
}

/// The results in a text, its first line, and how many of its bytes are whole lines.
fn parse(text: &str) -> anyhow::Result<(TournamentResults, Value, usize)> {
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
    let mut results =
        TournamentResults::new(Schedule::deserialize(&header["plan"]).context("line 1")?);
    let mut whole = first.len();
    for (number, line) in (2..).zip(lines) {
        match serde_json::from_str::<Played>(line) {
            Ok(played) => {
                let seats = played.fixture.seats.len();
                let fits = played.errors.len() == seats
                    && played.goals.iter().all(|goals| goals.len() == seats);
                ensure!(
                    fits && results.schedule.admits(&played.fixture),
                    "line {number}: this match is not in the schedule"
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
    Ok((results, header, whole))
}
