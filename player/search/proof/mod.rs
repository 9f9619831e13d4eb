//! Proves the values of games in which the roles take turns, by depth-first proof-number search
//! (Nagai 2002) beside the tree.
//!
//! The tree proves a state short of a win only by settling every move exactly. This search asks
//! whether the role can make sure of one score, whatever the others do, and so needs one good move
//! at each of its turns. Between two opponents, a few such `claim`s close in on the value, which
//! always lies between the highest claim that is proven and the lowest that is disproven. In any
//! other game only the highest score is claimed.

mod claim;
mod interleave;
mod table;
#[cfg(test)]
mod tests;

use alphorn_gdl::{Game, Move, Role, State};

pub(super) use interleave::Interleaving;

use super::verdict::Verdict;
use crate::simulation::{Limits, Worker};
use claim::{Claim, ClaimStatus, Findings};
use table::ProofTable;

/// The expansions between two looks at the clock.
const STRIDE: u64 = 32;
/// The expansions that may go into checking that the tree's move keeps a proven value.
const CHECKING_WORK: u64 = 4096;

/// What is kept for a whole match.
pub(super) struct ProofSearch {
    /// The role's goal values in rising order, from 0.
    scores: Vec<u8>,
    findings: Findings,
}

/// The work on one state.
pub(super) struct Bisection<'a> {
    proof_search: &'a mut ProofSearch,
    state: &'a State,
    /// Each role's moves.
    options: Vec<Vec<Move>>,
    /// Whether one role's gain is the other's loss, as far as anyone has seen.
    is_opposed: bool,
    /// The value lies between these.
    least: u8,
    most: u8,
    /// The move that makes sure of the least, and the claim that shows it.
    proof: Option<(Move, Claim)>,
    claim: Option<Claim>,
    is_hopeless: bool,
}

impl ProofSearch {
    /// None for a game without a circuit, or with chance.
    pub fn new(game: &Game, own: Role, memory: usize) -> Option<ProofSearch> {
        let circuit = game.circuit().filter(|_| game.random_role().is_none())?;
        let goals = circuit.goals(own).iter().map(|&(score, _)| score.min(100));
        let mut scores: Vec<u8> = [0].into_iter().chain(goals).collect();
        scores.dedup();
        let findings = Findings {
            own,
            roles: game.role_count(),
            table: ProofTable::new(memory),
            history: vec![0; game.move_count()],
            sums: (u32::MAX, 0),
        };
        (scores.len() > 1).then_some(ProofSearch { scores, findings })
    }

    pub fn bytes(&self) -> usize {
        self.findings.table.bytes()
    }

    /// Takes up a state that goes on, with our role held to `moves` if they are given.
    pub fn open<'a>(
        &'a mut self,
        state: &'a State,
        moves: Option<&[Move]>,
        is_opposed: bool,
        worker: &mut Worker,
    ) -> Bisection<'a> {
        worker.inspect(&[state]);
        let mut options = worker.positions.get(0).legal;
        if let Some(moves) = moves {
            options[self.findings.own.index()] = moves.to_vec();
        }
        let mut bisection = Bisection {
            most: self.best(),
            proof_search: self,
            state,
            options,
            is_opposed,
            least: 0,
            proof: None,
            claim: None,
            is_hopeless: false,
        };
        // A win that was proven on an earlier turn is in the table.
        bisection.claim = bisection.claim_for(bisection.most, worker);
        bisection.step(0, worker);
        bisection.claim = None;
        bisection
    }

    fn best(&self) -> u8 {
        self.scores[self.scores.len() - 1]
    }
}

impl Bisection<'_> {
    pub fn is_won(&self) -> bool {
        self.least == self.proof_search.best()
    }

    pub fn is_settled(&self) -> bool {
        self.is_won() || self.least == self.most && self.is_opposed()
    }

    fn is_opposed(&self) -> bool {
        let (least, most) = self.proof_search.findings.sums;
        self.is_opposed && least >= most
    }

    /// Does about so many expansions. `guess` is the value that the tree expects.
    pub fn pursue(&mut self, work: u64, guess: f64, limits: &Limits, worker: &mut Worker) {
        for done in (0..work).step_by(STRIDE as usize) {
            if self.claim.is_none() {
                self.claim = self.next_claim(guess, worker);
            }
            if self.claim.is_none() || limits.reached(0) {
                return;
            }
            self.step(STRIDE.min(work - done), worker);
        }
    }

    fn next_claim(&mut self, guess: f64, worker: &mut Worker) -> Option<Claim> {
        let is_open = |&score: &u8| {
            (self.least + 1..=self.most).contains(&score)
                && (self.is_opposed() || score == self.proof_search.best())
        };
        let open = self.proof_search.scores.iter().copied().filter(is_open);
        let nearest = open.min_by_key(|&score| score.abs_diff(guess as u8));
        self.claim_for(nearest.filter(|_| !self.is_hopeless)?, worker)
    }

    fn claim_for(&mut self, score: u8, worker: &mut Worker) -> Option<Claim> {
        let options: Vec<&[Move]> = self.options.iter().map(Vec::as_slice).collect();
        Claim::new(
            score,
            self.state,
            &options,
            &mut self.proof_search.findings,
            worker,
        )
    }

    fn step(&mut self, work: u64, worker: &mut Worker) {
        let Some(mut claim) = self.claim.take() else {
            return;
        };
        match claim.pursue(work, &mut self.proof_search.findings, worker) {
            ClaimStatus::Open => self.claim = Some(claim),
            ClaimStatus::Proven(action) => {
                (self.least, self.proof) = (claim.score, Some((action, claim)))
            }
            ClaimStatus::Disproven => {
                let lower = self
                    .proof_search
                    .scores
                    .iter()
                    .rfind(|&&score| score < claim.score);
                self.most = lower.copied().unwrap_or(0);
            }
            ClaimStatus::Undecidable => self.is_hopeless = true,
        }
        debug_assert!(self.least <= self.most);
    }

    /// The tree's verdict, corrected by what has been proven. Short of a win its move stays if that
    /// keeps the value, since it leaves the others most room for mistakes.
    pub fn conclude(
        mut self,
        sampled: Option<Verdict>,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Option<Verdict> {
        if !self.is_settled() || sampled.as_ref().is_some_and(|verdict| verdict.proven) {
            return sampled;
        }
        let verdict = match (sampled, self.proof.take()) {
            (sampled, None) => sampled?,
            (Some(sampled), _)
                if !self.is_won() && self.keeps_value(sampled.best, limits, worker) =>
            {
                sampled
            }
            (_, Some((action, claim))) => Verdict {
                line: claim.line(&mut self.proof_search.findings, worker),
                ..Verdict::new(action, 0.0)
            },
        };
        Some(Verdict {
            value: f64::from(self.least),
            proven: true,
            ..verdict
        })
    }

    fn keeps_value(&mut self, action: Move, limits: &Limits, worker: &mut Worker) -> bool {
        self.options[self.proof_search.findings.own.index()] = vec![action];
        let work = if limits.reached(0) { 0 } else { CHECKING_WORK };
        self.claim_for(self.least, worker).is_some_and(|mut claim| {
            matches!(
                claim.pursue(work, &mut self.proof_search.findings, worker),
                ClaimStatus::Proven(_)
            )
        })
    }
}
