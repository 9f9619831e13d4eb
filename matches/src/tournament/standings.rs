//! What a tournament's results say, as tables and as JSON.

use std::collections::BTreeMap;
use std::fmt;

use serde_json::{Value, json};

use super::TournamentResults;
use super::results::Played;
use super::schedule::{Schedule, ScheduledGame};
use crate::ratings::{Crosstable, Sprt, Tally, points};
use crate::spreadsheet::to_csv;

/// The sums over one game, or over all.
#[derive(Clone)]
struct ScoreTotals {
    table: Crosstable,
    /// For each player, its goal in each match.
    goals: Vec<Vec<f64>>,
    errors: Vec<usize>,
}

/// Each player's scores and rating. As text they are tables.
pub struct Standings<'a> {
    gaps: &'a [String],
    schedule: &'a Schedule,
    overall: ScoreTotals,
    by_game: Vec<ScoreTotals>,
    counted: usize,
    left_out: usize,
    test: Option<Sprt>,
    /// The first player's score against the second in each round and game that is complete.
    samples: Vec<f64>,
}

/// A player's mean goal over its seats, if it had any.
fn goal(played: &Played, player: usize) -> Option<f64> {
    let seats = played.fixture.seats.iter().zip(played.goals.as_ref()?);
    mean(
        &seats
            .filter(|(seated, _)| **seated == player)
            .map(|(_, &goal)| f64::from(goal))
            .collect::<Vec<_>>(),
    )
}

fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

/// The points of `first` against `second` in one round of one game. Solo scores are compared.
fn duels(matches: &[&Played], first: usize, second: usize) -> Vec<f64> {
    let solo = |player| {
        matches
            .iter()
            .find(|played| played.fixture.seats == [player])
            .and_then(|played| goal(played, player))
    };
    let met = matches
        .iter()
        .filter_map(|played| goal(played, first).zip(goal(played, second)));
    met.chain(solo(first).zip(solo(second)))
        .map(|(own, other)| points(own, other))
        .collect()
}

impl<'a> Standings<'a> {
    /// The standings, leaving out matches with bad replies if told to, and with a sequential test.
    pub fn new(
        results: &'a TournamentResults,
        discard_errors: bool,
        test: Option<Sprt>,
    ) -> Standings<'a> {
        let schedule = &results.schedule;
        let players = schedule.players.len();
        let empty = ScoreTotals {
            table: Crosstable::new(players),
            goals: vec![Vec::new(); players],
            errors: vec![0; players],
        };
        let mut report = Standings {
            gaps: &results.gaps,
            schedule,
            by_game: vec![empty.clone(); schedule.games.len()],
            overall: empty,
            counted: 0,
            left_out: 0,
            test,
            samples: Vec::new(),
        };
        let mut groups: BTreeMap<_, Vec<&Played>> = BTreeMap::new();
        for played in results.played() {
            for (&player, errors) in played.fixture.seats.iter().zip(&played.errors) {
                report.overall.errors[player] += errors;
            }
            if played.goals.is_none()
                || discard_errors && played.errors.iter().any(|&errors| errors > 0)
            {
                report.left_out += 1;
            } else {
                groups
                    .entry((played.fixture.round, played.fixture.game))
                    .or_default()
                    .push(played);
            }
        }
        groups
            .into_iter()
            .for_each(|((_, game), matches)| report.add(game, &matches));
        report
    }

    fn add(&mut self, game: usize, matches: &[&Played]) {
        self.counted += matches.len();
        for sums in [&mut self.overall, &mut self.by_game[game]] {
            for second in 0..self.schedule.players.len() {
                sums.goals[second].extend(matches.iter().filter_map(|played| goal(played, second)));
                for first in 0..second {
                    duels(matches, first, second)
                        .into_iter()
                        .for_each(|points| sums.table.add(first, second, points));
                }
            }
        }
        let scores = duels(matches, 0, 1);
        let seats = self.schedule.games[game].seats;
        if scores.len() == if seats > 2 { 2 * seats } else { seats } {
            self.samples.extend(mean(&scores));
        }
    }

    /// Whether the first player is the stronger, once the sequential test has decided.
    pub fn verdict(&self) -> Option<bool> {
        self.test?.verdict(&self.samples)
    }

    /// A few words for the progress bar.
    pub fn headline(&self) -> String {
        let Tally {
            wins,
            draws,
            losses,
        } = self.overall.table.total(0);
        let ratio = self
            .test
            .map(|test| format!(", LLR {:.2}", test.log_likelihood_ratio(&self.samples)));
        format!(
            "{}: +{wins} ={draws} -{losses}{}",
            self.schedule.players[0],
            ratio.unwrap_or_default()
        )
    }

    fn entry(&self, sums: &ScoreTotals, player: usize) -> Value {
        let tally = sums.table.total(player);
        let (score, interval) = tally.score();
        json!({
            "name": self.schedule.players[player],
            "matches": sums.goals[player].len(),
            "mean_goal": mean(&sums.goals[player]),
            "wins": tally.wins,
            "draws": tally.draws,
            "losses": tally.losses,
            "score": score,
            "score_interval": interval,
        })
    }

    /// A line of CSV for each player, the best first.
    pub fn to_csv(&self) -> String {
        let mut players = self.to_json()["players"]
            .as_array()
            .cloned()
            .unwrap_or_default();
        let elo = |player: &Value| player["elo"].as_f64().unwrap_or_default();
        players.sort_by(|a, b| elo(b).total_cmp(&elo(a)));
        let plain = [
            "name",
            "matches",
            "mean_goal",
            "wins",
            "draws",
            "losses",
            "score",
        ]
        .map(|key| (key, key));
        let rest = [
            ("score_low", "score_interval/0"),
            ("score_high", "score_interval/1"),
            ("elo", "elo"),
            ("elo_low", "elo_interval/0"),
            ("elo_high", "elo_interval/1"),
            ("errors", "errors"),
        ];
        to_csv(&[&plain[..], &rest].concat(), &players)
    }

    /// The line that `alphorn tournament --json` prints.
    pub fn to_json(&self) -> Value {
        let players = 0..self.schedule.players.len();
        let ratings = self.overall.table.ratings();
        let player = |player: usize| {
            let (mut entry, rating) = (self.entry(&self.overall, player), ratings[player]);
            entry["elo"] = json!(rating.elo);
            entry["elo_interval"] = json!([rating.elo - rating.margin, rating.elo + rating.margin]);
            entry["errors"] = json!(self.overall.errors[player]);
            entry["against"] = players
                .clone()
                .map(|other| json!(self.overall.table.between(player, other)))
                .collect();
            entry
        };
        let game = |(game, sums): (&ScheduledGame, &ScoreTotals)| json!({"name": game.name, "players": players.clone().map(|player| self.entry(sums, player)).collect::<Value>()});
        let test = |test: Sprt| json!({"elo": test.elo, "llr": test.log_likelihood_ratio(&self.samples), "bound": Sprt::BOUND, "stronger": self.verdict()});
        let mut report = json!({
            "matches": self.counted,
            "left_out": self.left_out,
            "players": players.clone().map(player).collect::<Value>(),
            "games": self.schedule.games.iter().zip(&self.by_game).map(game).collect::<Value>(),
            "sprt": self.test.map(test),
        });
        if !self.gaps.is_empty() {
            report["gaps"] = json!(self.gaps);
        }
        report
    }
}

impl ScoreTotals {
    fn columns(&self, player: usize) -> String {
        let tally = self.table.total(player);
        let (score, [low, high]) = tally.score();
        let score = match tally.count() {
            0 => String::new(),
            _ => format!(
                "{:.1}% ({:.0} to {:.0})",
                100.0 * score,
                100.0 * low,
                100.0 * high
            ),
        };
        let goal = mean(&self.goals[player]).map_or(String::new(), |goal| format!("{goal:.1}"));
        let Tally {
            wins,
            draws,
            losses,
        } = tally;
        format!(
            "{:>7} {goal:>6} {wins:>5} {draws:>5} {losses:>5}  {score:20}",
            self.goals[player].len()
        )
    }
}

impl fmt::Display for Standings<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Schedule { players, games, .. } = self.schedule;
        let names = players.iter().chain(games.iter().map(|game| &game.name));
        let width = names
            .map(|name| name.chars().count() + 2)
            .max()
            .unwrap_or(0);
        let ratings = self.overall.table.ratings();
        let mut ranking: Vec<_> = (0..players.len()).collect();
        ranking.sort_by(|&a, &b| ratings[b].elo.total_cmp(&ratings[a].elo));
        writeln!(
            f,
            "{:width$} matches   goal   won drawn  lost  {:20} {:>12} errors",
            "", "score (95%)", "Elo"
        )?;
        for &player in &ranking {
            let elo = format!("{:+.0} ±{:.0}", ratings[player].elo, ratings[player].margin);
            let (columns, errors) = (self.overall.columns(player), self.overall.errors[player]);
            writeln!(
                f,
                "{:width$} {columns} {elo:>12} {errors:>6}",
                players[player]
            )?;
        }
        for (game, sums) in games.iter().zip(&self.by_game).filter(|_| games.len() > 1) {
            writeln!(f, "\n{}", game.name)?;
            for &player in &ranking {
                writeln!(
                    f,
                    "{:width$} {}",
                    format!("  {}", players[player]),
                    sums.columns(player).trim_end()
                )?;
            }
        }
        if self.left_out > 0 {
            writeln!(
                f,
                "\n{} match(es) left out: aborted, or discarded for bad replies",
                self.left_out
            )?;
        }
        if let Some(test) = self.test {
            let finding = match self.verdict() {
                Some(true) => "is stronger",
                Some(false) => "is not stronger",
                None => "needs more rounds",
            };
            let ([low, high], ratio) = (test.elo, test.log_likelihood_ratio(&self.samples));
            writeln!(
                f,
                "\nSPRT of {low} against {high} Elo: LLR {ratio:.2} of ±{:.2}; {} {finding}",
                Sprt::BOUND,
                players[0]
            )?;
        }
        Ok(())
    }
}
