//! The infix spelling, in which `legal(P, noop) :- role(P) & ~true(control(P))` is a rule.
//!
//! ```text
//! sentence = term [":-" any] ["."]
//! any      = all {"|" all}
//! all      = unary {("&" | ",") unary}
//! unary    = ("~" | "\+" | "not") unary | "(" any ")" | term [("=" | "!=" | "\=") term]
//! term     = variable | name ["(" [term {"," term}] ")"]
//! ```

use std::ops::Range;

use super::sexp::{Sexp, Shape};
use super::{MAX_CONNECTIVES, MAX_NESTING, is_blank, line_length, lower, too_deep};
use crate::Diagnostic;

type Parsed<'a> = Result<Sexp<'a>, Diagnostic>;

/// Reads all sentences of a text, as the trees that their KIF would give.
pub(super) fn read(text: &str) -> Result<Vec<Sexp<'_>>, Diagnostic> {
    let mut reader = Reader {
        text,
        rest: skip_comments(text),
        end: 0,
    };
    let mut sentences = Vec::new();
    while !reader.rest.is_empty() {
        sentences.push(reader.sentence()?);
    }
    Ok(sentences)
}

/// Skips blanks and the comments of all dialects.
pub(super) fn skip_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches(is_blank);
        if ["%", ";", "#", "--", "//"]
            .iter()
            .any(|mark| text.starts_with(mark))
        {
            text = &text[line_length(text)..];
        } else if let Some((_, after)) = text
            .strip_prefix("/*")
            .and_then(|rest| rest.split_once("*/"))
        {
            text = after;
        } else {
            return text;
        }
    }
}

fn word_length(text: &str) -> usize {
    text.find(|c| is_blank(c) || "(),&|~.:;%'\"=!\\".contains(c))
        .unwrap_or(text.len())
}

struct Reader<'a> {
    text: &'a str,
    /// From the next token on.
    rest: &'a str,
    /// Where the last token ended.
    end: usize,
}

impl<'a> Reader<'a> {
    fn at(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    fn advance(&mut self, length: usize) -> Range<usize> {
        let span = self.at()..self.at() + length;
        self.end = span.end;
        self.rest = skip_comments(&self.rest[length..]);
        span
    }

    fn eat(&mut self, marks: &[&str]) -> bool {
        let mark = marks.iter().find(|&mark| self.rest.starts_with(mark));
        mark.map(|mark| self.advance(mark.len())).is_some()
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let Some(first) = self.rest.chars().next() else {
            return Diagnostic::error(
                self.end..self.end,
                format!("expected {what}, but the text ends"),
            );
        };
        let length = word_length(self.rest).max(first.len_utf8());
        let found: String = self.rest[..length].chars().take(40).collect();
        Diagnostic::error(
            self.at()..self.at() + length,
            format!("expected {what}, found `{found}`"),
        )
    }

    fn close(&mut self, open: usize) -> Result<(), Diagnostic> {
        if self.eat(&[")"]) {
            return Ok(());
        }
        let found = self.expected("`,` or `)`");
        let error = Diagnostic::error(
            open..open + 1,
            "unbalanced brackets: this `(` is never closed",
        );
        Err(error.with_label(found.span(), found.message()))
    }

    /// The list that starts with `name`, written from `start` to the last token.
    fn call(&self, name: &'static str, start: usize, mut args: Vec<Sexp<'a>>) -> Sexp<'a> {
        args.insert(0, Sexp::new(self.text, start..start, Shape::Word(name)));
        Sexp::new(self.text, start..self.end, Shape::List(args))
    }

    fn sentence(&mut self) -> Parsed<'a> {
        let start = self.at();
        if self.rest.starts_with(')') {
            return Err(Diagnostic::error(
                start..start + 1,
                "unbalanced brackets: this `)` closes nothing",
            ));
        }
        let mut sentence = self.term()?;
        if self.eat(&[":-"]) {
            let body = self.any(0)?;
            let mut parts = vec![sentence];
            if body.is_infix_and() {
                parts.extend(body.into_items().into_iter().skip(1));
            } else {
                parts.push(body);
            }
            sentence = self.call("<=", start, parts);
        }
        self.eat(&["."]);
        Ok(sentence)
    }

    fn any(&mut self, depth: usize) -> Parsed<'a> {
        self.chain("or", &["|"], |reader| {
            reader.chain("and", &["&", ","], |reader| reader.unary(depth))
        })
    }

    fn chain(
        &mut self,
        name: &'static str,
        marks: &[&str],
        part: impl Fn(&mut Self) -> Parsed<'a>,
    ) -> Parsed<'a> {
        let start = self.at();
        let mut parts = vec![part(self)?];
        while self.eat(marks) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 {
            parts.remove(0)
        } else {
            self.call(name, start, parts)
        })
    }

    fn unary(&mut self, depth: usize) -> Parsed<'a> {
        let start = self.at();
        if depth > MAX_CONNECTIVES {
            return Err(lower::too_many_connectives(start..start));
        }
        let is_not = self.rest[..word_length(self.rest)].eq_ignore_ascii_case("not");
        if is_not {
            self.advance("not".len());
        }
        if is_not || self.eat(&["~", "\\+"]) {
            let inner = self.unary(depth + 1)?;
            return Ok(self.call("not", start, vec![inner]));
        }
        if self.eat(&["("]) {
            let inner = self.any(depth + 1)?;
            return self.close(start).map(|()| inner);
        }
        self.comparison()
    }

    fn comparison(&mut self) -> Parsed<'a> {
        let start = self.at();
        let left = self.term()?;
        let differs = self.eat(&["!=", "\\==", "\\="]);
        if !differs && !self.eat(&["==", "="]) {
            return Ok(left);
        }
        let right = self.term()?;
        let distinct = self.call("distinct", start, vec![left, right]);
        Ok(if differs {
            distinct
        } else {
            self.call("not", start, vec![distinct])
        })
    }

    /// Reads a term without recursion, since terms may nest deeply.
    fn term(&mut self) -> Parsed<'a> {
        // For each open list, the offset of its bracket and its items so far.
        let mut open: Vec<(usize, Vec<Sexp<'a>>)> = Vec::new();
        loop {
            let mut done = self.word()?;
            let bracket = self.at();
            if done.word().is_some() && self.eat(&["("]) {
                if open.len() == MAX_NESTING {
                    return Err(too_deep(bracket));
                }
                if !self.eat(&[")"]) {
                    open.push((bracket, vec![done]));
                    continue;
                }
                done = self.list(vec![done]);
            }
            loop {
                let Some((bracket, mut items)) = open.pop() else {
                    return Ok(done);
                };
                items.push(done);
                if self.eat(&[","]) {
                    open.push((bracket, items));
                    break;
                }
                self.close(bracket)?;
                done = self.list(items);
            }
        }
    }

    fn list(&self, items: Vec<Sexp<'a>>) -> Sexp<'a> {
        Sexp::new(
            self.text,
            items[0].span().start..self.end,
            Shape::List(items),
        )
    }

    fn word(&mut self) -> Parsed<'a> {
        if let Some(quote) = self.rest.chars().next().filter(|c| matches!(c, '\'' | '"')) {
            return self.quoted(quote);
        }
        if self.rest.starts_with("/*") {
            return Err(Diagnostic::error(
                self.at()..self.at() + 2,
                "this comment is never closed",
            ));
        }
        let word = &self.rest[..word_length(self.rest)];
        if word.is_empty() {
            return Err(self.expected("a name or a variable"));
        }
        let span = self.advance(word.len());
        let shape = match word.strip_prefix('?') {
            Some(name) => Shape::Variable(name),
            None if self.rest.starts_with('(') => Shape::Word(word),
            None if word == "_" => Shape::Anonymous,
            None if word.starts_with(|c: char| c == '_' || c.is_uppercase()) => {
                Shape::Variable(word)
            }
            None => Shape::Word(word),
        };
        Ok(Sexp::new(self.text, span, shape))
    }

    /// A name in quotes, which must be one that KIF can spell too.
    fn quoted(&mut self, quote: char) -> Parsed<'a> {
        let inside = &self.rest[1..];
        let ends_name = |c| is_blank(c) || matches!(c, '(' | ')' | ';') || c == quote;
        let length = inside.find(ends_name).unwrap_or(inside.len());
        if length == 0 || inside.starts_with('?') || !inside[length..].starts_with(quote) {
            let message = "a quoted name must be closed, hold no blank, bracket or `;`, and not start with `?`";
            return Err(Diagnostic::error(
                self.at()..self.at() + 1 + length,
                message,
            ));
        }
        let span = self.advance(length + 2);
        Ok(Sexp::new(self.text, span, Shape::Word(&inside[..length])))
    }
}
