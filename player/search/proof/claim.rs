//! Settles one claim, "the role can make sure of this score", by depth-first proof-number search
//! (Nagai 2002), with the slack of Pawlewicz and Lew (2007). It can be left and taken up again.

use alphorn_gdl::{Move, Positions, Role, State, Transitions};
use smallvec::SmallVec;

use super::table::{ProofNumbers, ProofTable, SETTLED};
use crate::simulation::Worker;
use crate::simulation::joint::push_joint_moves;
use crate::simulation::states::fingerprint;

/// Only a game whose states repeat has longer paths.
const MAX_DEPTH: usize = 1000;
/// The places in [`ProofNumbers`]. Each is also the side that wants that number to be 0.
const PROOF: usize = 0;
const DISPROOF: usize = 1;

/// What all claims about one role's scores share.
pub(super) struct Findings {
    pub own: Role,
    pub roles: usize,
    pub table: ProofTable,
    /// How often each move has settled a state. Those moves are tried first.
    pub history: Vec<u32>,
    /// The least and the most that the goals of an ending have added up to.
    pub sums: (u32, u32),
}

pub(super) enum ClaimStatus {
    Open,
    /// With the move that sees to it.
    Proven(Move),
    Disproven,
    /// The search has met simultaneous moves, or a path without an end.
    Undecidable,
}

struct Child {
    hash: u64,
    numbers: ProofNumbers,
    action: Move,
}

/// A state on the path, with all its successors.
#[derive(Default)]
struct Frame {
    side: usize,
    /// The search returns to the frame below once either number has reached its bound.
    bounds: ProofNumbers,
    children: Vec<Child>,
    joint: Vec<Move>,
    transitions: Transitions,
    positions: Positions,
    /// The child that is being searched.
    current: usize,
    /// The claim's expansions when the frame was entered.
    entered: u64,
}

pub(super) struct Claim {
    pub score: u8,
    /// The first `depth` are the path. The others are kept for their buffers.
    frames: Vec<Frame>,
    depth: usize,
    expansions: u64,
}

type LegalMoves<'a> = SmallVec<[&'a [Move]; 4]>;

impl Claim {
    /// The claim about a state that goes on, in which the roles choose from these moves.
    pub fn new(
        score: u8,
        state: &State,
        options: &[&[Move]],
        findings: &mut Findings,
        worker: &mut Worker,
    ) -> Option<Claim> {
        let mut root = Frame {
            bounds: [SETTLED; 2],
            ..Frame::default()
        };
        root.expand(score, state, options, findings, worker)?;
        Some(Claim {
            score,
            frames: vec![root],
            depth: 1,
            expansions: 0,
        })
    }

    /// Goes on for at most so many expansions.
    pub fn pursue(
        &mut self,
        work: u64,
        findings: &mut Findings,
        worker: &mut Worker,
    ) -> ClaimStatus {
        let end = self.expansions + work;
        loop {
            let frame = &mut self.frames[self.depth - 1];
            let (numbers, bounds) = frame.survey(&findings.history);
            if numbers[PROOF] < frame.bounds[PROOF] && numbers[DISPROOF] < frame.bounds[DISPROOF] {
                if self.expansions >= end {
                    return ClaimStatus::Open;
                } else if self.enter(bounds, findings, worker).is_none() {
                    return ClaimStatus::Undecidable;
                }
            } else if self.depth > 1 {
                self.leave(numbers, findings);
            } else if numbers[PROOF] == 0 {
                let joint = &frame.joint[frame.current * findings.roles..];
                return ClaimStatus::Proven(joint[findings.own.index()]);
            } else {
                return ClaimStatus::Disproven;
            }
        }
    }

    /// The joint moves of a proven claim: our quickest, and the others' most stubborn.
    pub fn line(mut self, findings: &mut Findings, worker: &mut Worker) -> Vec<Vec<Move>> {
        let mut line = Vec::new();
        loop {
            let frame = &mut self.frames[self.depth - 1];
            if frame.survey(&findings.history).0[PROOF] != 0 {
                return line;
            }
            line.push(frame.joint[frame.current * findings.roles..][..findings.roles].to_vec());
            let is_last = frame.children[frame.current].numbers[DISPROOF] == SETTLED;
            if is_last || self.enter([SETTLED; 2], findings, worker).is_none() {
                return line;
            }
        }
    }

    fn enter(
        &mut self,
        bounds: ProofNumbers,
        findings: &mut Findings,
        worker: &mut Worker,
    ) -> Option<()> {
        if self.depth == self.frames.len() {
            self.frames
                .extend((self.depth < MAX_DEPTH).then(Frame::default));
        }
        let [parent, frame] = self
            .frames
            .get_disjoint_mut([self.depth - 1, self.depth])
            .ok()?;
        let state = &parent.transitions.states()[parent.current];
        let options = legal_moves(&parent.positions, parent.current, findings.roles);
        frame.expand(self.score, state, &options, findings, worker)?;
        (frame.bounds, frame.entered) = (bounds, self.expansions);
        (self.depth, self.expansions) = (self.depth + 1, self.expansions + 1);
        Some(())
    }

    fn leave(&mut self, numbers: ProofNumbers, findings: &mut Findings) {
        self.depth -= 1;
        let work = self.expansions - self.frames[self.depth].entered;
        let parent = &mut self.frames[self.depth - 1];
        let child = &mut parent.children[parent.current];
        child.numbers = numbers;
        findings.table.put(child.hash, numbers, work);
        if numbers[parent.side] == 0 {
            let count = &mut findings.history[child.action.index()];
            *count = count.saturating_add(1);
        }
    }
}

fn legal_moves(positions: &Positions, index: usize, roles: usize) -> LegalMoves<'_> {
    let legal = |role| positions.legal(index, Role::from_index(role));
    (0..roles).map(legal).collect()
}

impl Frame {
    /// Makes every move of a state. There is no way to do that if several roles have a choice.
    fn expand(
        &mut self,
        score: u8,
        state: &State,
        options: &[&[Move]],
        findings: &mut Findings,
        worker: &mut Worker,
    ) -> Option<()> {
        let (own, roles) = (findings.own, findings.roles);
        let mut choosers = (0..roles).filter(|&role| options[role].len() > 1);
        let chooser = choosers.next().unwrap_or(own.index());
        if choosers.next().is_some() {
            return None;
        }
        self.side = if chooser == own.index() {
            PROOF
        } else {
            DISPROOF
        };
        self.joint.clear();
        let count = push_joint_moves(options, &mut self.joint);
        worker.advance(
            &SmallVec::<[&State; 64]>::from_elem(state, count),
            &self.joint,
        );
        self.children.clear();
        let salt = u64::from(score).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        for (index, &action) in options[chooser].iter().enumerate() {
            let hash = fingerprint(&worker.transitions.states()[index], &State::default()) ^ salt;
            let numbers = if worker.has_ended(index) {
                findings.ending(score, worker, index)
            } else {
                let known = findings.table.get(hash);
                known.unwrap_or_else(|| first_guess(&worker.positions, index, findings))
            };
            self.children.push(Child {
                hash,
                numbers,
                action,
            });
        }
        std::mem::swap(&mut self.transitions, &mut worker.transitions);
        std::mem::swap(&mut self.positions, &mut worker.positions);
        Some(())
    }

    /// Picks the most promising child. Gives the frame's numbers, and the bounds for that child.
    fn survey(&mut self, history: &[u32]) -> (ProofNumbers, ProofNumbers) {
        let (side, other) = (self.side, 1 - self.side);
        let (mut best, mut second) = ((u32::MAX, 0), SETTLED);
        let (mut open, mut hardest) = (0, 0);
        for (index, child) in self.children.iter().enumerate() {
            let rank = match child.numbers {
                // Win fast, and lose slowly.
                numbers if numbers[side] == 0 => (0, numbers[other]),
                numbers if numbers[other] == 0 => (SETTLED, !numbers[side]),
                numbers => (numbers[side], !history[child.action.index()]),
            };
            second = second.min(rank.0.max(best.0));
            if rank < best {
                (best, self.current) = (rank, index);
            }
            open += u32::from(child.numbers[other] > 0);
            hardest = hardest.max(child.numbers[other]);
        }
        let chosen = self.children[self.current].numbers;
        if chosen.contains(&0) {
            return (chosen.map(|number| number + u32::from(number > 0)), chosen);
        }
        let (mut numbers, mut bounds) = (chosen, self.bounds);
        // A sum would count a state once for each way that leads to it (Ueda and others 2008).
        numbers[other] = (hardest + open - 1).min(SETTLED - 1);
        bounds[other] = bounds[other].saturating_sub(open - 1);
        bounds[side] = bounds[side].min(second + second / 2 + 1);
        (numbers, bounds)
    }
}

/// One of a role's moves must work, and all of the others' must fail.
fn first_guess(positions: &Positions, index: usize, findings: &Findings) -> ProofNumbers {
    let mut numbers = [1, 1];
    for role in (0..findings.roles).map(Role::from_index) {
        let against = if role == findings.own {
            DISPROOF
        } else {
            PROOF
        };
        numbers[against] = numbers[against].max(positions.legal(index, role).len() as u32);
    }
    numbers
}

impl Findings {
    fn ending(&mut self, score: u8, worker: &Worker, index: usize) -> ProofNumbers {
        let goal = |role| u32::from(worker.final_score(index, Role::from_index(role)));
        let sum = (0..self.roles).map(goal).sum();
        self.sums = (self.sums.0.min(sum), self.sums.1.max(sum));
        if worker.final_score(index, self.own) >= score {
            [0, SETTLED]
        } else {
            [SETTLED, 0]
        }
    }
}
