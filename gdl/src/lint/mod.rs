//! The linter: everything that a game's author should know about a sheet.

mod information;
mod keywords;
mod names;
mod style;
mod trial;

use std::time::{Duration, Instant};

use crate::ast::Rule;
use crate::check::{Relations, validate};
use crate::read::Sheet;
use crate::{Diagnostic, Rules, Severity, Sexp, Term};

/// How many findings are reported at most.
const MAX_FINDINGS: usize = 200;

/// All errors and warnings about a sheet, errors first and each kind in the order of the text.
///
/// If the sheet has a meaning, random matches are played for up to `trial` to find what reading
/// cannot show. They are the same matches each time.
pub fn lint(text: &str, trial: Duration) -> Vec<Diagnostic> {
    let mut report = Vec::new();
    match Sheet::read(text, &mut report) {
        Ok(sheet) => lint_sheet(text, sheet, trial, &mut report),
        Err(error) => report.push(error),
    }
    report.sort_by_key(|found| (std::cmp::Reverse(found.severity()), found.span().start));
    report.dedup();
    report
        .into_iter()
        .take(MAX_FINDINGS)
        .map(|found| found.located(text))
        .collect()
}

fn lint_sheet(text: &str, mut sheet: Sheet, trial: Duration, report: &mut Vec<Diagnostic>) {
    let has_error = |report: &[Diagnostic]| {
        report
            .iter()
            .any(|found| found.severity() == Severity::Error)
    };
    // A rule that could not be read would make what it defines look undefined.
    if has_error(report) {
        return;
    }
    let analysis = validate(&mut sheet, report);
    let has_meaning = !has_error(report);
    let rules = Rules::new(text, &sheet, analysis);
    let relations = Relations::new(&sheet.rules);
    let mut linter = Linter {
        sheet: &sheet,
        rules: &rules,
        relations: &relations,
        report,
    };
    linter.names();
    linter.keywords();
    linter.style();
    linter.information();
    if has_meaning && !trial.is_zero() {
        let began = Instant::now();
        linter.unknown_moves(trial / 3);
        linter.trial(trial.saturating_sub(began.elapsed()));
    }
}

struct Linter<'a> {
    sheet: &'a Sheet<'a>,
    rules: &'a Rules,
    /// Those of the sheet as it was written.
    relations: &'a Relations,
    report: &'a mut Vec<Diagnostic>,
}

impl<'a> Linter<'a> {
    fn relations(&self) -> &'a Relations {
        self.relations
    }

    fn sentences(&self) -> impl Iterator<Item = (&'a Rule, &'a Sexp<'a>)> + use<'a> {
        self.sheet
            .rules
            .iter()
            .zip(self.sheet.sources.iter().map(|source| &**source))
    }

    /// Each head and each atom of a body, with the sentence that it stands in.
    fn atoms(&self) -> impl Iterator<Item = (&'a Term, &'a Sexp<'a>)> + use<'a> {
        self.sentences().flat_map(|(rule, source)| {
            std::iter::once(&rule.head)
                .chain(rule.atoms().map(|(atom, _)| atom))
                .map(move |atom| (atom, source))
        })
    }

    /// The heads that define a relation, each with its sentence.
    fn heads(
        &self,
        name: &str,
        arity: usize,
    ) -> impl Iterator<Item = (&'a Term, &'a Sexp<'a>)> + use<'a> {
        let (sheet, relations) = (self.sheet, self.relations());
        let rules = relations
            .named(name, arity)
            .into_iter()
            .flat_map(|relation| &relations.all[relation].rules);
        rules.map(|&rule| (&sheet.rules[rule].head, &*sheet.sources[rule]))
    }

    fn is_full(&self) -> bool {
        self.report.len() >= MAX_FINDINGS
    }
}

fn arguments(count: usize) -> String {
    match count {
        0 => "no arguments".to_owned(),
        1 => "1 argument".to_owned(),
        _ => format!("{count} arguments"),
    }
}

/// The candidate that a name is most likely a slip for.
fn nearest<'n>(name: &str, candidates: impl Iterator<Item = &'n str>) -> Option<&'n str> {
    let near = candidates
        .filter(|other| *other != name && other.len().max(name.len()) <= 64)
        .filter(|other| other.len().abs_diff(name.len()) <= name.len().div_ceil(4))
        .take(1000);
    let (distance, nearest) = near
        .map(|other| (strsim::osa_distance(name, other), other))
        .min()?;
    (distance <= name.len().div_ceil(4) && distance < name.len()).then_some(nearest)
}
