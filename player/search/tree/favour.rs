//! Moves that do well wherever they are made are favoured in playouts (MAST; Finnsson and Björnsson 2008).

use alphorn_gdl::{Game, Move, Role};

use super::batch::MovesMade;
use super::node::Mean;

/// How many visits of a batch are learnt from.
const SAMPLED_VISITS: usize = 64;
/// A move counts as this many average ones at first.
const PRIOR: f32 = 30.0;
/// How many of its latest uses a move is judged by, roughly.
const MEMORY: f32 = 3000.0;

/// For each move of a circuit, its role and how much better than usual that did after making it.
pub(super) struct Favour(Vec<(Role, Mean)>);

impl Favour {
    pub fn new(game: &Game) -> Favour {
        let moves = if game.engine() == alphorn_gdl::Engine::Circuit {
            game.move_count()
        } else {
            0
        };
        Favour(
            (0..moves)
                .map(|index| (game.move_role(Move::from_index(index)), Mean::default()))
                .collect(),
        )
    }

    /// Learns from a batch, in which `scores` has each role's score in each visit.
    pub fn learn(&self, made: &MovesMade, scores: &[f32], roles: usize, round: usize) {
        let visits = scores.len() / roles;
        let first = round % visits.div_ceil(SAMPLED_VISITS) * SAMPLED_VISITS;
        let sampled = first..visits.min(first + SAMPLED_VISITS);
        let usual = |role| {
            sampled
                .clone()
                .map(|visit| scores[visit * roles + role])
                .sum::<f32>()
                / sampled.len() as f32
        };
        let usual: Vec<f32> = (0..roles).map(usual).collect();
        for (index, (role, gain)) in self.0.iter().enumerate() {
            let (mut count, mut sum) = (0.0, 0.0);
            made.for_each(Move::from_index(index), &sampled, |visit| {
                count += 1.0;
                sum += scores[visit * roles + role.index()] - usual[role.index()];
            });
            if count > 0.0 {
                gain.count.set(gain.count.get().clamp(PRIOR, MEMORY));
                gain.add(count, sum);
            }
        }
    }

    /// Each move's chance in 256 of being favoured. With a gain of `decisive` or more, it always is.
    ///
    /// A lane keeps its favourites for a whole playout, so a move that is only average is never one.
    pub fn chances(&self, decisive: f32, chance: Option<Role>) -> Vec<u8> {
        let share = |(role, gain): &(Role, Mean)| {
            if Some(*role) == chance {
                0.0
            } else {
                (gain.value.get() / decisive).clamp(0.0, 1.0)
            }
        };
        self.0
            .iter()
            .map(share)
            .map(|share| (255.0 * share * share) as u8)
            .collect()
    }
}
