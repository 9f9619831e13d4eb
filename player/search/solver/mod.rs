//! Proves the values of games in which the roles take turns, beside the tree.
//!
//! The tree proves a state short of a win only by settling every move exactly. The solver asks
//! whether the role can make sure of one score, whatever the others do, and so needs one good move
//! at each of its turns. Between two opponents, a few such `claim`s close in on the value. In any
//! other game only the highest score is claimed.

mod claim;
mod table;
#[cfg(test)]
mod tests;

use alphorn_gdl::{Game, Move, Role, State};

use super::engine::Engine;
use super::{Limits, Verdict};
use claim::{Claim, Findings, Status};
use table::Table;

/// The expansions between two looks at the clock.
const STRIDE: u64 = 32;
/// The expansions that may go into checking that the tree's move keeps a proven value.
const CHECKING_WORK: u64 = 4096;

/// What is kept for a whole match.
pub(super) struct Solver {
    /// The role's goal values in rising order, from 0.
    scores: Vec<u8>,
    findings: Findings,
}

/// The work on one state.
pub(super) struct Case<'a> {
    solver: &'a mut Solver,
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

impl Solver {
    /// None for a game without a circuit, or with chance.
    pub fn new(game: &Game, own: Role, memory: usize) -> Option<Solver> {
        let circuit = game.circuit().filter(|_| game.random_role().is_none())?;
        let goals = circuit.goals(own).iter().map(|&(score, _)| score.min(100));
        let mut scores: Vec<u8> = [0].into_iter().chain(goals).collect();
        scores.dedup();
        let findings = Findings {
            own,
            roles: game.role_count(),
            table: Table::new(memory),
            history: vec![0; game.move_count()],
            sums: (u32::MAX, 0),
        };
        (scores.len() > 1).then_some(Solver { scores, findings })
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
        engine: &mut Engine,
    ) -> Case<'a> {
        engine.inspect(&[state]);
        let mut options = engine.positions.get(0).legal;
        if let Some(moves) = moves {
            options[self.findings.own.index()] = moves.to_vec();
        }
        let mut case = Case {
            most: self.best(),
            solver: self,
            state,
            options,
            is_opposed,
            least: 0,
            proof: None,
            claim: None,
            is_hopeless: false,
        };
        // A win that was proven on an earlier turn is in the table.
        case.claim = case.claim_for(case.most, engine);
        case.step(0, engine);
        case.claim = None;
        case
    }

    fn best(&self) -> u8 {
        self.scores[self.scores.len() - 1]
    }
}

impl Case<'_> {
    pub fn is_won(&self) -> bool {
        self.least == self.solver.best()
    }

    pub fn is_settled(&self) -> bool {
        self.is_won() || self.least == self.most && self.is_opposed()
    }

    fn is_opposed(&self) -> bool {
        let (least, most) = self.solver.findings.sums;
        self.is_opposed && least >= most
    }

    /// Does about so many expansions. `guess` is the value that the tree expects.
    pub fn pursue(&mut self, work: u64, guess: f64, limits: &Limits, engine: &mut Engine) {
        for done in (0..work).step_by(STRIDE as usize) {
            if self.claim.is_none() {
                self.claim = self.next_claim(guess, engine);
            }
            if self.claim.is_none() || limits.reached(0) {
                return;
            }
            self.step(STRIDE.min(work - done), engine);
        }
    }

    fn next_claim(&mut self, guess: f64, engine: &mut Engine) -> Option<Claim> {
        let is_open = |&score: &u8| {
            (self.least + 1..=self.most).contains(&score)
                && (self.is_opposed() || score == self.solver.best())
        };
        let open = self.solver.scores.iter().copied().filter(is_open);
        let nearest = open.min_by_key(|&score| score.abs_diff(guess as u8));
        self.claim_for(nearest.filter(|_| !self.is_hopeless)?, engine)
    }

    fn claim_for(&mut self, score: u8, engine: &mut Engine) -> Option<Claim> {
        let options: Vec<&[Move]> = self.options.iter().map(Vec::as_slice).collect();
        Claim::new(
            score,
            self.state,
            &options,
            &mut self.solver.findings,
            engine,
        )
    }

    fn step(&mut self, work: u64, engine: &mut Engine) {
        let Some(mut claim) = self.claim.take() else {
            return;
        };
        match claim.pursue(work, &mut self.solver.findings, engine) {
            Status::Open => self.claim = Some(claim),
            Status::Proven(action) => {
                (self.least, self.proof) = (claim.score, Some((action, claim)))
            }
            Status::Disproven => {
                let lower = self
                    .solver
                    .scores
                    .iter()
                    .rfind(|&&score| score < claim.score);
                self.most = lower.copied().unwrap_or(0);
            }
            Status::Undecidable => self.is_hopeless = true,
        }
    }

    /// The tree's verdict, corrected by what has been proven. Short of a win its move stays if that
    /// keeps the value, since it leaves the others most room for mistakes.
    pub fn conclude(
        mut self,
        sampled: Option<Verdict>,
        limits: &Limits,
        engine: &mut Engine,
    ) -> Option<Verdict> {
        if !self.is_settled() || sampled.as_ref().is_some_and(|verdict| verdict.proven) {
            return sampled;
        }
        let verdict = match (sampled, self.proof.take()) {
            (sampled, None) => sampled?,
            (Some(sampled), _)
                if !self.is_won() && self.keeps_value(sampled.best, limits, engine) =>
            {
                sampled
            }
            (_, Some((action, claim))) => Verdict {
                line: claim.line(&mut self.solver.findings, engine),
                ..Verdict::new(action, 0.0)
            },
        };
        Some(Verdict {
            value: f64::from(self.least),
            proven: true,
            ..verdict
        })
    }

    fn keeps_value(&mut self, action: Move, limits: &Limits, engine: &mut Engine) -> bool {
        self.options[self.solver.findings.own.index()] = vec![action];
        let work = if limits.reached(0) { 0 } else { CHECKING_WORK };
        self.claim_for(self.least, engine).is_some_and(|mut claim| {
            matches!(
                claim.pursue(work, &mut self.solver.findings, engine),
                Status::Proven(_)
            )
        })
    }
}
