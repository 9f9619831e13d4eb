//! From results to scores, Elo ratings and a sequential test. Intervals are at 95%.
//!
//! Ratings follow Hunter, "MM algorithms for generalized Bradley-Terry models" (2004), and their mean is 0.

/// Standard deviations on either side of a 95% interval.
const Z: f64 = 1.96;
/// Elo points for each unit of log odds.
const ELO_PER_LOGIT: f64 = 400.0 / std::f64::consts::LN_10;

/// One player's wins, draws and losses against another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Tally {
    pub wins: u32,
    pub draws: u32,
    pub losses: u32,
}

/// The points for a goal value against an opponent's: 1, a half or 0.
pub fn points(own: f64, other: f64) -> f64 {
    f64::from(own.total_cmp(&other) as i8 + 1) / 2.0
}

impl Tally {
    pub fn add(&mut self, points: f64) {
        match points {
            1.0 => self.wins += 1,
            0.0 => self.losses += 1,
            _ => self.draws += 1,
        }
    }

    pub fn count(self) -> u32 {
        self.wins + self.draws + self.losses
    }

    fn points(self) -> f64 {
        f64::from(self.wins) + f64::from(self.draws) / 2.0
    }

    /// The share of the points, and Wilson's interval for it, which draws only make safer.
    pub fn score(self) -> (f64, [f64; 2]) {
        let count = f64::from(self.count());
        if count == 0.0 {
            return (0.5, [0.0, 1.0]);
        }
        let (score, pull) = (self.points() / count, Z * Z / count);
        let centre = (score + pull / 2.0) / (1.0 + pull);
        let reach = (pull * score * (1.0 - score) + pull * pull / 4.0).sqrt() / (1.0 + pull);
        (
            score,
            [(centre - reach).max(0.0), (centre + reach).min(1.0)],
        )
    }
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Tally>>(tallies: I) -> Tally {
        tallies.fold(Tally::default(), |sum, tally| Tally {
            wins: sum.wins + tally.wins,
            draws: sum.draws + tally.draws,
            losses: sum.losses + tally.losses,
        })
    }
}

/// Every player's tally against every other.
#[derive(Clone)]
pub struct Crosstable(Vec<Vec<Tally>>);

/// An Elo rating, with the mean of all players at 0.
#[derive(Clone, Copy, Debug)]
pub struct Rating {
    pub elo: f64,
    /// Half the width of its interval.
    pub margin: f64,
}

impl Crosstable {
    pub fn new(players: usize) -> Crosstable {
        Crosstable(vec![vec![Tally::default(); players]; players])
    }

    /// Counts the points that `first` took from `second`.
    pub fn add(&mut self, first: usize, second: usize, points: f64) {
        self.0[first][second].add(points);
        self.0[second][first].add(1.0 - points);
    }

    pub fn between(&self, first: usize, second: usize) -> Tally {
        self.0[first][second]
    }

    pub fn total(&self, player: usize) -> Tally {
        self.0[player].iter().copied().sum()
    }

    /// The most likely Bradley-Terry ratings, by Hunter's MM iteration.
    ///
    /// Each player gets one imagined draw, spread over the others, so that a clean sweep has a rating.
    pub fn ratings(&self) -> Vec<Rating> {
        let players = self.0.len();
        let prior = 1.0 / (players.max(2) - 1) as f64;
        let games = |a: usize, b: usize| f64::from(self.0[a][b].count()) + prior;
        let others = |player| (0..players).filter(move |&other| other != player);
        let mut strength = vec![1.0; players];
        for _ in 0..if players > 1 { 2000 } else { 0 } {
            for a in 0..players {
                let expected: f64 = others(a)
                    .map(|b| games(a, b) / (strength[a] + strength[b]))
                    .sum();
                strength[a] = (self.total(a).points() + 0.5) / expected;
            }
        }
        // The Fisher information, made invertible by fixing the mean.
        let share = 1.0 / players as f64;
        let mut information = vec![vec![share; players]; players];
        for a in 0..players {
            for b in others(a) {
                let weight =
                    games(a, b) * strength[a] * strength[b] / (strength[a] + strength[b]).powi(2);
                information[a][a] += weight;
                information[a][b] -= weight;
            }
        }
        let mean = strength.iter().map(|strength| strength.ln()).sum::<f64>() * share;
        let rating = |(strength, variance): (&f64, f64)| Rating {
            elo: (strength.ln() - mean) * ELO_PER_LOGIT,
            margin: Z * (variance - share).max(0.0).sqrt() * ELO_PER_LOGIT,
        };
        strength
            .iter()
            .zip(diagonal_of_inverse(information))
            .map(rating)
            .collect()
    }
}

/// By Gauss-Jordan elimination in place. A positive definite matrix needs no pivoting.
fn diagonal_of_inverse(mut matrix: Vec<Vec<f64>>) -> Vec<f64> {
    for pivot in 0..matrix.len() {
        let scale = std::mem::replace(&mut matrix[pivot][pivot], 1.0);
        matrix[pivot].iter_mut().for_each(|entry| *entry /= scale);
        let pivot_row = matrix[pivot].clone();
        for (_, row) in matrix
            .iter_mut()
            .enumerate()
            .filter(|(index, _)| *index != pivot)
        {
            let factor = std::mem::take(&mut row[pivot]);
            row.iter_mut()
                .zip(&pivot_row)
                .for_each(|(entry, above)| *entry -= factor * above);
        }
    }
    (0..matrix.len())
        .map(|index| matrix[index][index])
        .collect()
}

/// The generalised sequential probability ratio test between two Elo differences, with 5% error each way.
#[derive(Clone, Copy, Debug)]
pub struct Sprt {
    /// The lower difference and the higher.
    pub elo: [f64; 2],
}

impl Sprt {
    /// The log-likelihood ratio at which the test ends, either way: ln(0.95 / 0.05).
    pub const BOUND: f64 = 2.944;

    /// The evidence for the higher difference in independent scores from 0 to 1.
    ///
    /// Scores after the one that decides the test are ignored, so that a verdict stands.
    pub fn log_likelihood_ratio(self, scores: &[f64]) -> f64 {
        let [low, high] = self
            .elo
            .map(|elo| 1.0 / (1.0 + (-elo / ELO_PER_LOGIT).exp()));
        // An imagined win and loss keep a short even run from showing no variance.
        let (mut count, mut sum, mut squares) = (2.0, 1.0, 1.0);
        let mut ratio: f64 = 0.0;
        for score in scores {
            (count, sum, squares) = (count + 1.0, sum + score, squares + score * score);
            let mean = sum / count;
            let variance = squares / count - mean * mean;
            ratio = (count - 2.0) * (high - low) * (2.0 * mean - low - high) / (2.0 * variance);
            if ratio.abs() >= Sprt::BOUND {
                break;
            }
        }
        ratio
    }

    /// Whether the higher difference is accepted, once the evidence decides.
    pub fn verdict(self, scores: &[f64]) -> Option<bool> {
        let ratio = self.log_likelihood_ratio(scores);
        (ratio.abs() >= Sprt::BOUND).then_some(ratio > 0.0)
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_interval_is_wilsons() {
        let (score, [low, high]) = Tally {
            wins: 15,
            draws: 0,
            losses: 5,
        }
        .score();
        assert_eq!(score, 0.75);
        assert!(
            (low - 0.5313).abs() < 1e-3 && (high - 0.8881).abs() < 1e-3,
            "{low} {high}"
        );
    }

    #[test]
    fn intervals_cover_the_true_ratings_as_often_as_they_claim() {
        let truth = [150.0, 0.0, -150.0];
        let mut rng = SmallRng::seed_from_u64(1);
        let mut covered = 0;
        for _ in 0..200 {
            let mut table = Crosstable::new(3);
            for (a, b) in [(0, 1), (1, 2), (0, 2)].repeat(60) {
                let chance = 1.0 / (1.0 + 10f64.powf((truth[b] - truth[a]) / 400.0));
                table.add(a, b, f64::from(u8::from(rng.random_bool(chance))));
            }
            let ratings = table.ratings();
            covered += ratings
                .iter()
                .zip(truth)
                .filter(|(r, elo)| (r.elo - elo).abs() <= r.margin)
                .count();
        }
        assert!((550..=590).contains(&covered), "{covered} of 600");
    }

    #[test]
    fn the_sequential_test_errs_about_once_in_twenty() {
        let test = Sprt { elo: [0.0, 100.0] };
        let mut rng = SmallRng::seed_from_u64(2);
        for (chance, truth) in [(0.5, false), (0.64, true)] {
            let mut run = || {
                let mut scores = Vec::new();
                while test.verdict(&scores).is_none() {
                    scores.push((0..2).filter(|_| rng.random_bool(chance)).count() as f64 / 2.0);
                }
                test.verdict(&scores)
            };
            let wrong = (0..400).filter(|_| run() != Some(truth)).count();
            assert!((5..=32).contains(&wrong), "{wrong} of 400");
        }
    }
}
