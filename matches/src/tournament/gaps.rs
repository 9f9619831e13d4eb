//! What a merge lacks: shards that are not there, and files that were cut short.

use std::collections::BTreeSet;
use std::path::Path;

use super::schedule::{Fixture, Shard};
use super::{MAX_ROUNDS, TournamentResults};

/// One file of a merge, as its first line describes it.
pub(super) struct ShardFile<'a> {
    pub path: &'a Path,
    /// A file need not name its shard and rounds.
    pub shard: Option<Shard>,
    pub rounds: Option<u32>,
    pub is_torn: bool,
}

/// A sentence for each gap in the merged results.
pub(super) fn find(merged: &TournamentResults, files: &[ShardFile]) -> Vec<String> {
    let played = merged.played().map(|played| played.fixture.round);
    let planned = files.iter().filter_map(|file| file.rounds);
    let rounds = played.chain(planned).max().unwrap_or(0).min(MAX_ROUNDS);
    let all = merged.schedule.fixtures(rounds, Shard::WHOLE);
    let lacking = |shard: Shard| -> Vec<&Fixture> {
        shard
            .of(all.iter())
            .filter(|fixture| !merged.has(fixture))
            .collect()
    };
    let mut unexplained: BTreeSet<_> = lacking(Shard::WHOLE).into_iter().collect();
    let mut explain = |shard| {
        lacking(shard)
            .into_iter()
            .filter(|fixture| unexplained.remove(fixture))
            .count()
    };
    let mut gaps = Vec::new();
    for file in files {
        let path = file.path.display();
        match file.shard.map(|shard| (shard, explain(shard))) {
            Some((shard, count @ 1..)) => gaps.push(format!(
                "{path} (shard {shard}) is cut short: it lacks {count} match(es)"
            )),
            None if file.is_torn => gaps.push(format!("{path} is cut short")),
            _ => {}
        }
    }
    let shards = files.iter().filter_map(|file| file.shard);
    let counts: BTreeSet<_> = shards.map(Shard::count).collect();
    for shard in counts
        .into_iter()
        .flat_map(|count| Shard::all(count).take(all.len()))
    {
        if let count @ 1.. = explain(shard) {
            gaps.push(format!("shard {shard} is missing, with {count} match(es)"));
        }
    }
    if !unexplained.is_empty() {
        let count = unexplained.len();
        gaps.push(format!(
            "{count} match(es) of the first {rounds} round(s) are missing from all files"
        ));
    }
    gaps
}
