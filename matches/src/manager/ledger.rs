//! The matches that are over, and the standings that follow from them.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::Record;
use anyhow::Context;
use serde::Serialize;

use crate::ratings::{Crosstable, Tally, points};

/// What the pages need of a record.
#[derive(Serialize)]
pub struct LedgerEntry {
    pub id: String,
    pub game: String,
    pub steps: usize,
    /// One for each role but `random`.
    pub seats: Vec<SeatResult>,
    #[serde(skip)]
    pub path: PathBuf,
    #[serde(skip)]
    start_time: u64,
}

#[derive(Serialize)]
pub struct SeatResult {
    pub role: String,
    pub player: String,
    /// None if the match was aborted.
    pub goal: Option<u8>,
    pub errors: usize,
}

#[derive(Default, Serialize)]
pub struct MemberStanding {
    pub name: String,
    pub matches: usize,
    pub mean_goal: f64,
    #[serde(flatten)]
    pub tally: Tally,
    pub errors: usize,
    pub elo: f64,
    pub elo_margin: f64,
}

pub struct Ledger {
    folder: PathBuf,
    /// The oldest first.
    pub entries: Vec<LedgerEntry>,
}

pub fn read_record(path: &Path) -> anyhow::Result<Record> {
    Ok(Record::parse(&alphorn_gdl::decode(&fs::read(path)?))?.swap_remove(0))
}

impl LedgerEntry {
    fn new(record: &Record, path: PathBuf) -> LedgerEntry {
        let errors = record.error_counts();
        let seat = |(index, (role, player)): (usize, (&String, &String))| SeatResult {
            role: role.clone(),
            player: player.clone(),
            goal: record
                .goals
                .as_ref()
                .and_then(|goals| goals.get(index).copied()),
            errors: errors[index],
        };
        let seats = record
            .roles
            .iter()
            .zip(&record.players)
            .enumerate()
            .map(seat);
        LedgerEntry {
            id: record.id.clone(),
            game: record.game_name.clone().unwrap_or_default(),
            steps: record.moves.len(),
            seats: seats.filter(|seat| seat.role != "random").collect(),
            path,
            start_time: record.start_time,
        }
    }

    /// The seats with their goals: none if the match was aborted.
    fn scored(&self) -> Vec<(&SeatResult, f64)> {
        self.seats
            .iter()
            .filter_map(|seat| Some((seat, seat.goal?.into())))
            .collect()
    }
}

impl Ledger {
    pub fn open(folder: PathBuf) -> anyhow::Result<Ledger> {
        let files = fs::create_dir_all(&folder).and_then(|()| fs::read_dir(&folder));
        let mut entries = Vec::new();
        for file in files.with_context(|| format!("cannot read {}", folder.display()))? {
            let path = file?.path();
            if path.extension().is_some_and(|ending| ending == "json") {
                match read_record(&path) {
                    Ok(record) => entries.push(LedgerEntry::new(&record, path)),
                    Err(error) => tracing::warn!("{} is left out: {error}", path.display()),
                }
            }
        }
        entries.sort_by_key(|entry| entry.start_time);
        Ok(Ledger { folder, entries })
    }

    /// Writes the record. A match counts only once that is done.
    pub fn add(&mut self, record: &Record) -> anyhow::Result<()> {
        let path = record.save(&self.folder);
        let path = path.with_context(|| format!("cannot write to {}", self.folder.display()))?;
        self.entries.push(LedgerEntry::new(record, path));
        Ok(())
    }

    pub fn find(&self, id: &str) -> Option<&LedgerEntry> {
        self.entries.iter().rfind(|entry| entry.id == id)
    }

    /// The best first. In each match every two players meet, and the higher goal wins.
    pub fn standings(&self) -> Vec<MemberStanding> {
        let matches: Vec<_> = self.entries.iter().map(LedgerEntry::scored).collect();
        let mut places: BTreeMap<&str, usize> = matches
            .iter()
            .flatten()
            .map(|(seat, _)| (&*seat.player, 0))
            .collect();
        places
            .values_mut()
            .enumerate()
            .for_each(|(index, place)| *place = index);
        let mut table = Crosstable::new(places.len());
        let mut standings: Vec<_> = places.keys().map(|_| MemberStanding::default()).collect();
        for seats in &matches {
            for (index, (seat, goal)) in seats.iter().enumerate() {
                let place = places[&*seat.player];
                let standing = &mut standings[place];
                standing.matches += 1;
                standing.mean_goal += (goal - standing.mean_goal) / standing.matches as f64;
                standing.errors += seat.errors;
                for (other, theirs) in seats[..index]
                    .iter()
                    .filter(|(other, _)| other.player != seat.player)
                {
                    table.add(place, places[&*other.player], points(*goal, *theirs));
                }
            }
        }
        for ((name, &place), rating) in places.iter().zip(table.ratings()) {
            let standing = &mut standings[place];
            standing.name = (*name).to_owned();
            standing.tally = table.total(place);
            (standing.elo, standing.elo_margin) = (rating.elo, rating.margin);
        }
        standings.sort_by(|a, b| {
            b.elo
                .total_cmp(&a.elo)
                .then(b.mean_goal.total_cmp(&a.mean_goal))
        });
        standings
    }
}
