//! Tells repeated and stale messages from new ones, where the manager numbers its steps.

use std::collections::BTreeMap;

use alphorn_matches::Report;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freshness {
    New,
    /// It has come before, under the same number.
    Repeated,
    /// The numbers do not say.
    Unknown,
}

#[derive(Default)]
pub struct StepNumbers {
    seen: BTreeMap<usize, Report>,
    /// Whether one number has come with two reports, so that the numbers mean nothing.
    is_faulty: bool,
}

impl StepNumbers {
    /// `header` is Tiltyard's count of steps. Dresden's is in the report.
    pub fn classify(&mut self, report: &Report, header: Option<usize>) -> Freshness {
        let number = match report {
            Report::Turn { turn, .. } => Some(*turn),
            _ => header,
        };
        let Some(number) = number.filter(|_| !self.is_faulty) else {
            return Freshness::Unknown;
        };
        match self.seen.insert(number, report.clone()) {
            None => Freshness::New,
            Some(earlier) if earlier == *report => Freshness::Repeated,
            Some(_) => {
                tracing::warn!(
                    "the manager has numbered two steps {number}: its numbers count no more"
                );
                self.is_faulty = true;
                Freshness::Unknown
            }
        }
    }
}
