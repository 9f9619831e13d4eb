//! Guesses where a bracket is missing or spare in KIF.
//!
//! Counting only shows that the brackets do not balance, often pages after the slip. The guess
//! comes from the keywords, which take a fixed number of arguments, and from the indentation.

use super::kif::tokens;
use crate::Diagnostic;

/// A list that is still open.
struct Open<'a> {
    at: usize,
    name: &'a str,
    items: usize,
    /// Its column, if it is the first thing on its line.
    indent: Option<usize>,
}

impl Open<'_> {
    /// Whether the list cannot take a further item that starts with `name` in this column.
    fn rejects(&self, name: &str, indent: Option<usize>) -> bool {
        let is_full = arity(self.name).is_some_and(|arity| self.items > arity);
        let outdented = self.indent.zip(indent).is_some_and(|(own, new)| new <= own);
        // Sheets without any indentation exist, so a rule ends only at what cannot be a condition.
        let ends =
            outdented && (!is_connective(self.name) || is_one_of(name, &["init", "base", "input"]));
        let is_condition = is_one_of(name, &["true", "distinct", "not", "or"]);
        is_full
            || ends
            || name == "<="
            || is_condition && !is_connective(self.name) && !self.name.eq_ignore_ascii_case("sees")
    }
}

fn is_one_of(name: &str, names: &[&str]) -> bool {
    names.iter().any(|other| other.eq_ignore_ascii_case(name))
}

fn is_connective(name: &str) -> bool {
    is_one_of(name, &["<=", "or", "and", "not"])
}

fn arity(name: &str) -> Option<usize> {
    if is_one_of(name, &["true", "not", "next", "init", "role", "base"]) {
        return Some(1);
    }
    is_one_of(
        name,
        &["does", "legal", "goal", "sees", "distinct", "input"],
    )
    .then_some(2)
}

fn indent(text: &str, at: usize) -> Option<usize> {
    let before = text[..at].trim_end_matches([' ', '\t']);
    let width = text[before.len()..at]
        .bytes()
        .map(|byte| if byte == b'\t' { 8 } else { 1 });
    (before.is_empty() || before.ends_with(['\n', '\r'])).then(|| width.sum())
}

/// The error for a text that ends while the bracket at `last` is open.
pub(super) fn unclosed(text: &str, last: usize) -> Diagnostic {
    let message = "unbalanced brackets: this `(` is never closed";
    match likely_unclosed(text) {
        Some((at, end)) => Diagnostic::error(at..at + 1, message)
            .with_label(end - 1..end, "a `)` is probably missing after this"),
        None => Diagnostic::error(last..last + 1, message),
    }
}

/// The first list that goes on for too long, and the end of the last bracket that suits it.
fn likely_unclosed(text: &str) -> Option<(usize, usize)> {
    let mut open: Vec<Open> = Vec::new();
    let mut tokens = tokens(text).peekable();
    let mut end = 0;
    while let Some((at, token)) = tokens.next() {
        let name = tokens.peek().map_or("", |&(_, name)| name);
        match token {
            ")" => drop(open.pop()),
            "(" => {
                let indent = indent(text, at);
                // A list of lists wraps a whole sheet, and takes anything.
                if let Some(parent) = open.last_mut().filter(|parent| parent.name != "(") {
                    if parent.rejects(name, indent) {
                        let boundary = text[..end].char_indices().next_back()?.0;
                        return Some((parent.at, boundary + 1))
                            .filter(|_| text.is_char_boundary(boundary + 1));
                    }
                    parent.items += 1;
                }
                open.push(Open {
                    at,
                    name,
                    items: 0,
                    indent,
                });
            }
            _ => open
                .last_mut()
                .into_iter()
                .for_each(|parent| parent.items += 1),
        }
        end = at + token.len();
    }
    None
}

/// The error for the `)` at `spare`, which closes nothing.
pub(super) fn unopened(text: &str, spare: usize) -> Diagnostic {
    match likely_early_close(&text[..spare]) {
        Some(at) => Diagnostic::error(
            at..at + 1,
            "unbalanced brackets: this `)` ends the rule too early",
        )
        .with_label(
            spare..spare + 1,
            "which leaves nothing for this one to close",
        ),
        None => Diagnostic::error(
            spare..spare + 1,
            "unbalanced brackets: this `)` closes nothing",
        ),
    }
}

/// The bracket that closes the last rule, if what follows it looks like more of its conditions.
fn likely_early_close(text: &str) -> Option<usize> {
    let (mut depth, mut rule_indent, mut close) = (0, None, None);
    let mut follows = false;
    let mut tokens = tokens(text).peekable();
    while let Some((at, token)) = tokens.next() {
        if depth == 0 {
            let name = tokens.peek().map_or("", |&(_, name)| name);
            let indent = indent(text, at);
            let outdented = indent.is_some() && indent <= rule_indent;
            if token == "(" && name == "<=" {
                (rule_indent, close, follows) = (Some(indent.unwrap_or(0)), None, false);
            } else if outdented && !is_one_of(name, &["true", "does", "not", "or", "distinct"]) {
                (rule_indent, close) = (None, None);
            } else {
                follows = true;
            }
        }
        depth += i32::from(token == "(") - i32::from(token == ")");
        if token == ")" && depth == 0 && rule_indent.is_some() {
            close.get_or_insert(at);
        }
    }
    close.filter(|_| follows)
}
