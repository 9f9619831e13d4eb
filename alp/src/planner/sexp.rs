//! PDDL's brackets, with the line of everything in them.

use crate::Error;
use crate::error::line_breaks;

const MAX_NESTING: usize = 200;

/// A word in lower case, or a list, whose word is empty.
#[derive(Debug)]
pub(super) struct Expression<'a> {
    pub word: String,
    pub items: Vec<Expression<'a>>,
    file: &'a str,
    line: usize,
}

impl<'a> Expression<'a> {
    pub fn is_list(&self) -> bool {
        self.word.is_empty()
    }

    /// A list's first word and what follows it.
    pub fn form(&self) -> (&str, &[Expression<'a>]) {
        self.items
            .split_first()
            .map_or(("", &[]), |(head, rest)| (&head.word, rest))
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::exception(message).at(self.file, self.line)
    }
}

/// The one list that a text is.
pub(super) fn read<'a>(file: &'a str, text: &str) -> Result<Expression<'a>, Error> {
    let at = |line, word: &str| Expression {
        word: word.to_lowercase(),
        items: Vec::new(),
        file,
        line,
    };
    let (mut open, mut line, mut rest) = (vec![at(1, "")], 1, text.trim_start_matches('\u{feff}'));
    loop {
        let trimmed = rest.trim_start();
        line += line_breaks(&rest[..rest.len() - trimmed.len()]);
        let Some(first) = trimmed.chars().next() else {
            break;
        };
        let length = match first {
            ';' => trimmed.find(['\n', '\r']),
            '(' | ')' => Some(1),
            _ => trimmed.find(|next: char| next.is_whitespace() || "();".contains(next)),
        };
        let (token, after) = trimmed.split_at(length.unwrap_or(trimmed.len()));
        rest = after;
        let finished = match first {
            ';' => None,
            '(' if open.len() > MAX_NESTING => {
                return Err(
                    at(line, "").error(format!("brackets may nest at most {MAX_NESTING} deep"))
                );
            }
            '(' => {
                open.push(at(line, ""));
                None
            }
            ')' if open.len() == 1 => return Err(at(line, "").error("this `)` closes nothing")),
            ')' => open.pop(),
            _ => Some(at(line, token)),
        };
        if let Some(outer) = open.last_mut() {
            outer.items.extend(finished);
        }
    }
    let mut innermost = open.pop().unwrap_or_else(|| at(1, ""));
    match &innermost.items[..] {
        _ if !open.is_empty() => Err(innermost.error("a `(` on this line is never closed")),
        [only] if only.form().0 == "define" => Ok(innermost.items.remove(0)),
        [first, second, ..] if first.form().0 == "define" => {
            Err(second.error("expected the end of the file"))
        }
        items => Err(items
            .first()
            .unwrap_or(&innermost)
            .error("expected `(define ...)`")),
    }
}
