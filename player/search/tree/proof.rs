//! Proven results, and when a node's follows from those of its edges.

use std::cmp::Reverse;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{OnceLock, PoisonError, RwLock};

use alphorn_gdl::{Game, Role};
use rustc_hash::FxHashMap;

use super::node::{Choice, Matrix, Node};

/// How many different lists of scores can be proven. Any further one is only sampled.
const MAX_RESULTS: usize = 1 << 13;

/// How the match ends from here with best play.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Proof {
    /// The number of the roles' scores.
    result: u16,
    /// How many steps the proven line takes.
    pub steps: u16,
}

impl Proof {
    pub fn one_step_earlier(self) -> Proof {
        Proof {
            steps: self.steps.saturating_add(1),
            ..self
        }
    }
}

#[derive(Default)]
pub(super) struct ProofCell(AtomicU32);

impl ProofCell {
    #[inline(always)]
    pub fn get(&self) -> Option<Proof> {
        let bits = self.0.load(Acquire).checked_sub(1)?;
        Some(Proof {
            result: bits as u16,
            steps: (bits >> 16) as u16,
        })
    }

    pub fn set(&self, proof: Proof) {
        self.0.store(
            (u32::from(proof.steps) << 16 | u32::from(proof.result)) + 1,
            Release,
        );
    }
}

/// Numbers the lists of scores, and judges between them.
pub(super) struct Judge {
    results: Box<[OnceLock<Box<[u8]>>]>,
    numbers: RwLock<FxHashMap<Box<[u8]>, u16>>,
    /// The most that each role can score.
    best: Vec<u8>,
    /// The role that is searched for.
    pub own: Role,
    /// The least that it can score.
    own_worst: u8,
    pub chance: Option<Role>,
}

impl Judge {
    pub fn new(game: &Game, own: Role) -> Judge {
        Judge {
            results: (0..MAX_RESULTS).map(|_| OnceLock::new()).collect(),
            numbers: RwLock::default(),
            best: game
                .roles()
                .map(|role| crate::search::best_score(game, role))
                .collect(),
            own,
            own_worst: game
                .circuit()
                .and_then(|circuit| circuit.goals(own).first())
                .map_or(0, |&(score, _)| score),
            chance: game.random_role().filter(|&role| role != own),
        }
    }

    /// The proof of a state in which the match has ended with these scores.
    pub fn ending(&self, scores: &[u8]) -> Option<Proof> {
        let known = self
            .numbers
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .get(scores)
            .copied();
        let result = known.or_else(|| {
            let mut numbers = self.numbers.write().unwrap_or_else(PoisonError::into_inner);
            let next = numbers.len();
            let place = self.results.get(next)?;
            Some(*numbers.entry(scores.into()).or_insert_with(|| {
                place.get_or_init(|| scores.into());
                next as u16
            }))
        })?;
        Some(Proof { result, steps: 0 })
    }

    #[inline]
    pub fn scores(&self, proof: Proof) -> &[u8] {
        self.results[usize::from(proof.result)]
            .get()
            .expect("a proof is made after its result")
    }

    #[inline]
    pub fn value(&self, proof: Proof, role: Role) -> f32 {
        f32::from(self.scores(proof)[role.index()]) / 100.0
    }

    pub fn is_best(&self, proof: Proof, role: Role) -> bool {
        self.scores(proof)[role.index()] >= self.best[role.index()]
    }

    /// How much a chooser likes a result. Between equals, others choose the worst for us, and
    /// everybody wins fast and loses slowly.
    pub fn liking(&self, proof: Proof, chooser: Role) -> impl Ord + use<> {
        let scores = self.scores(proof);
        let steps = i32::from(proof.steps);
        let haste = if self.is_best(proof, chooser) {
            -steps
        } else {
            steps
        };
        (
            scores[chooser.index()],
            Reverse(scores[self.own.index()]),
            haste,
        )
    }

    /// Whether a chooser could like no other result better, but for its length.
    fn is_unbeatable(&self, proof: Proof, chooser: Role) -> bool {
        self.is_best(proof, chooser)
            && (chooser == self.own || self.scores(proof)[self.own.index()] <= self.own_worst)
    }

    /// Proves a node, if its edges allow that.
    pub fn settle(&self, node: &Node) {
        let proof = match &node.choice {
            Choice::Turn { chooser, .. } => self.turn_proof(node, *chooser),
            Choice::Matrix(matrix) if node.is_complete() => self.matrix_proof(node, matrix),
            Choice::Matrix(_) => None,
        };
        proof.into_iter().for_each(|proof| node.proof.set(proof));
    }

    fn turn_proof(&self, node: &Node, chooser: Role) -> Option<Proof> {
        let proofs = node.edges.iter().map(|edge| edge.proof.get());
        let best = proofs
            .clone()
            .flatten()
            .max_by_key(|&proof| self.liking(proof, chooser))?;
        node.floor.set(best);
        (self.is_unbeatable(best, chooser) || proofs.into_iter().all(|proof| proof.is_some()))
            .then_some(best)
    }

    /// A matrix is proven by a move that gets its role the most whatever the others do, or by having
    /// one result in all its cells.
    fn matrix_proof(&self, node: &Node, matrix: &Matrix) -> Option<Proof> {
        let roles = (0..matrix.ranges.len())
            .map(Role::from_index)
            .filter(|&role| Some(role) != self.chance);
        let winning = roles
            .filter_map(|role| {
                Some(self.winning_arm(node, matrix, role)?.1)
                    .filter(|&proof| self.is_unbeatable(proof, role))
            })
            .next();
        winning.or_else(|| common(node.edges.iter().map(|edge| edge.proof.get())))
    }

    /// The fastest move of a role that is proven to get it the most whatever the others do.
    pub fn winning_arm(&self, node: &Node, matrix: &Matrix, role: Role) -> Option<(usize, Proof)> {
        let proven = matrix.ranges[role.index()].clone().filter_map(|arm| {
            let proofs = matrix
                .cells_of(role, arm)
                .map(|cell| node.edges[cell].proof.get());
            common(proofs)
                .filter(|&proof| self.is_best(proof, role))
                .map(|proof| (arm, proof))
        });
        proven.min_by_key(|(_, proof)| proof.steps)
    }
}

/// The longest of some proofs, if all are there and have one result.
fn common(mut proofs: impl Iterator<Item = Option<Proof>>) -> Option<Proof> {
    let first = proofs.next()??;
    proofs.try_fold(first, |longest, proof| {
        let proof = proof.filter(|proof| proof.result == first.result)?;
        Some(if proof.steps > longest.steps {
            proof
        } else {
            longest
        })
    })
}
