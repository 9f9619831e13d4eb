//! Errors and warnings about a place in a text.

use std::fmt;
use std::ops::Range;

/// How bad a finding is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// The sheet is played, but other reasoners may read it differently or refuse it.
    Warning,
    /// The sheet cannot be played as written.
    Error,
}

/// An error or a warning. It displays as `line 3, column 5: message`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Finding>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Finding {
    severity: Severity,
    message: String,
    span: Range<usize>,
    line: usize,
    column: usize,
    labels: Vec<(Range<usize>, String)>,
    notes: Vec<String>,
}

impl Diagnostic {
    pub(crate) fn new(
        severity: Severity,
        span: Range<usize>,
        message: impl Into<String>,
    ) -> Diagnostic {
        let (labels, notes) = Default::default();
        Diagnostic(Box::new(Finding {
            severity,
            message: message.into(),
            span,
            line: 1,
            column: 1,
            labels,
            notes,
        }))
    }

    pub(crate) fn error(span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Error, span, message)
    }

    pub(crate) fn warning(span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Warning, span, message)
    }

    pub(crate) fn with_label(mut self, span: Range<usize>, label: impl Into<String>) -> Diagnostic {
        self.0.labels.push((span, label.into()));
        self
    }

    pub(crate) fn with_note(mut self, note: impl Into<String>) -> Diagnostic {
        self.0.notes.push(note.into());
        self
    }

    /// Works out the line and column. Every diagnostic passes through here before it leaves the crate.
    pub(crate) fn located(mut self, text: &str) -> Diagnostic {
        let before = text[..self.0.span.start].replace("\r\n", "\n");
        let mut lines = before.split(['\n', '\r']);
        self.0.line = lines.clone().count();
        self.0.column = lines.next_back().map_or(0, |line| line.chars().count()) + 1;
        self
    }

    /// Whether it is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The bytes of the text that it is about.
    pub fn span(&self) -> Range<usize> {
        self.0.span.clone()
    }

    /// The line on which the span starts, from 1.
    pub fn line(&self) -> usize {
        self.0.line
    }

    /// The character in that line at which it starts, from 1.
    pub fn column(&self) -> usize {
        self.0.column
    }

    /// Other places that bear on it, each with a remark.
    pub fn labels(&self) -> impl Iterator<Item = (Range<usize>, &str)> {
        self.0
            .labels
            .iter()
            .map(|(span, label)| (span.clone(), label.as_str()))
    }

    /// Explanations and advice.
    pub fn notes(&self) -> impl Iterator<Item = &str> {
        self.0.notes.iter().map(String::as_str)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "line {}, column {}: {}",
            self.line(),
            self.column(),
            self.message()
        )
    }
}

impl std::error::Error for Diagnostic {}
