//! Errors as the embedding program gets them.

use std::fmt;

use crate::syntax::SyntaxError;

/// Why a text could not be loaded, or a query has ended without an answer.
///
/// It displays as `file:line: in predicate/2: cause`, with as much of that as is known.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct Error {
    /// What sort of error it is.
    pub kind: ErrorKind,
    /// The cause in words.
    pub message: String,
    /// Where it happened.
    pub location: Option<Location>,
}

/// The sorts of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A text is not Prolog.
    Syntax,
    /// An exception that nothing has caught, or a clause or directive that is refused.
    Exception,
    /// The interrupt flag was set.
    Interrupted,
}

/// A place in a program.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The name under which the text was loaded.
    pub file: String,
    /// The line of a syntax error, or the first line of a clause, from 1.
    pub line: usize,
    /// The column of a syntax error, from 1.
    pub column: Option<usize>,
    /// The clause's predicate as `name/arity`.
    pub predicate: Option<String>,
}

impl Error {
    pub(crate) fn exception(message: impl Into<String>) -> Error {
        Error {
            kind: ErrorKind::Exception,
            message: message.into(),
            location: None,
        }
    }

    pub(crate) fn syntax(file: &str, text: &str, error: SyntaxError) -> Error {
        let before = &text[..error.offset];
        let column = before
            .rsplit(['\n', '\r'])
            .next()
            .map(|line| line.chars().count() + 1);
        let location = Location {
            file: file.to_owned(),
            line: 1 + line_breaks(before),
            column,
            predicate: None,
        };
        Error {
            kind: ErrorKind::Syntax,
            message: format!("syntax error: {}", error.message),
            location: Some(location),
        }
    }

    /// Gives the error a place, unless it has one.
    pub(crate) fn at(mut self, file: &str, line: usize) -> Error {
        self.location.get_or_insert_with(|| Location {
            file: file.to_owned(),
            line,
            column: None,
            predicate: None,
        });
        self
    }
}

/// Counts LF, CRLF and CR alike.
pub(crate) fn line_breaks(text: &str) -> usize {
    text.matches(['\n', '\r']).count() - text.matches("\r\n").count()
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(location) = &self.location {
            write!(f, "{location}: ")?;
        }
        f.write_str(&self.message)
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)?;
        self.column
            .iter()
            .try_for_each(|column| write!(f, ":{column}"))?;
        self.predicate
            .iter()
            .try_for_each(|predicate| write!(f, ": in {predicate}"))
    }
}
