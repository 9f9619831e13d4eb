//! What to doubt when a step cannot have happened as it was told.
//!
//! The mildest doubt that makes the story possible again wins. Whatever is doubted counts as
//! unseen from then on, so the knowledge gets weaker and not wrong.

use std::fmt;

use super::log::Entry;

/// How the beliefs got over a step that contradicted them. It displays as a warning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recovery {
    /// The manager applied another move than the one that was sent.
    Substituted,
    /// It did so at some earlier step.
    SubstitutedEarlier,
    /// A move that the manager told was not legal. It is made all the same, or if the states cannot be
    /// listed, it counts as unseen.
    IllegalMove,
    /// Two steps in a row did not fit, so the fault lies further back.
    EarlierPercepts,
    /// The percepts fit no possible state.
    Percepts,
    /// Nothing that was told of the step fits.
    Everything,
    /// By the rules no step could follow.
    Skipped,
}

impl fmt::Display for Recovery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Recovery::Substituted => "the percepts do not fit the move that was sent: assuming that the manager substituted it",
            Recovery::SubstitutedEarlier => "the percepts do not fit the moves that were sent: assuming that the manager substituted one earlier",
            Recovery::IllegalMove => "the manager has made a step that is not legal by these rules: going on from it",
            Recovery::EarlierPercepts => "the percepts contradict the beliefs again: dropping the earlier ones",
            Recovery::Percepts => "the percepts contradict what was believed: ignoring them",
            Recovery::Everything => "the step contradicts what was believed: treating all of it as unseen",
            Recovery::Skipped => "by the rules the match cannot go on this way: ignoring the step",
        })
    }
}

/// Weaker versions of a log whose last entry does not fit, the mildest first. The last one leaves
/// that entry out.
pub(super) fn doubts(log: &[Entry], previous: Option<Recovery>) -> Vec<(Recovery, Vec<Entry>)> {
    let last = log.len() - 1;
    let mut doubts: Vec<(Recovery, Vec<Entry>)> = Vec::new();
    let mut doubt = |recovery, steps: std::ops::Range<usize>, weaken: &dyn Fn(&mut Entry)| {
        let mut weaker = log.to_vec();
        weaker[steps].iter_mut().for_each(weaken);
        if weaker != log && doubts.iter().all(|(_, tried)| *tried != weaker) {
            doubts.push((recovery, weaker));
        }
    };
    let unsent = |entry: &mut Entry| {
        if !entry.is_confirmed {
            entry.moves.fill(None);
        }
    };
    let unperceived = |entry: &mut Entry| entry.percepts = None;
    doubt(Recovery::Substituted, last..last + 1, &unsent);
    doubt(
        Recovery::SubstitutedEarlier,
        last.saturating_sub(3)..last + 1,
        &unsent,
    );
    doubt(Recovery::SubstitutedEarlier, 0..last + 1, &unsent);
    if previous == Some(Recovery::Percepts) {
        doubt(Recovery::EarlierPercepts, 0..last, &unperceived);
    }
    doubt(Recovery::Percepts, last..last + 1, &unperceived);
    for role in 0..log[last].moves.len() {
        doubt(Recovery::IllegalMove, last..last + 1, &|entry| {
            entry.moves[role] = None
        });
    }
    doubt(Recovery::Everything, last..last + 1, &|entry| {
        entry.moves.fill(None);
        entry.percepts = None;
    });
    doubts.push((Recovery::Skipped, log[..last].to_vec()));
    doubts
}
