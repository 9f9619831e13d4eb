//! The prefix spelling, KIF.

use super::sexp::{Sexp, Shape};
use super::{MAX_NESTING, brackets, is_blank, line_length, too_deep};
use crate::Diagnostic;

/// The brackets and words of a text, each with its offset.
pub(super) fn tokens(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(is_blank);
        while rest.starts_with(';') {
            rest = rest[line_length(rest)..].trim_start_matches(is_blank);
        }
        let length = match rest.bytes().next()? {
            b'(' | b')' => 1,
            _ => rest
                .find(|c| matches!(c, '(' | ')' | ';') || is_blank(c))
                .unwrap_or(rest.len()),
        };
        let token = (text.len() - rest.len(), &rest[..length]);
        rest = &rest[length..];
        Some(token)
    })
}

/// Reads all expressions of a text from an offset on.
pub(super) fn read(text: &str, start: usize) -> Result<Vec<Sexp<'_>>, Diagnostic> {
    let mut items = Vec::new();
    // For each open list, its offset and where its items begin.
    let mut open = Vec::new();
    for (at, token) in tokens(&text[start..]).map(|(at, token)| (start + at, token)) {
        let end = at + token.len();
        match token {
            "(" if open.len() == MAX_NESTING => return Err(too_deep(at, MAX_NESTING)),
            "(" => open.push((at, items.len())),
            ")" => {
                let (start, first) = open.pop().ok_or_else(|| brackets::unopened(text, at))?;
                let list = Shape::List(items.drain(first..).collect());
                items.push(Sexp::new(text, start..end, list));
            }
            word => {
                let shape = word
                    .strip_prefix('?')
                    .map_or(Shape::Word(word), Shape::Variable);
                items.push(Sexp::new(text, at..end, shape));
            }
        }
    }
    match open.last() {
        Some(&(at, _)) => Err(brackets::unclosed(text, at)),
        None => Ok(items),
    }
}
