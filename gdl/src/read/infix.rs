//! The infix spelling, in which `legal(P, noop) :- role(P) & ~true(control(P))` is a rule.
//!
//! ```text
//! sentence = term [":-" any | "::" effect | ":=" term] ["."]
//! effect   = any ["==>" effect]
//! any      = all {"|" all}
//! all      = unary {("&" | ",") unary}
//! unary    = ("~" | "\+" | "not") unary | "(" effect ")" | term [("=" | "!=" | "\=") term]
//! term     = simple [".." simple]
//! simple   = variable | [name] "(" [term {"," term}] ")" | name | "[" [term {"," term} ["|" term]] "]"
//! ```
//!
//! Tuples and ranges are clingo's. `::`, `:=`, `==>` and lists are Epilog's, where the arguments of
//! `countofall` and `if` are conditions too, and `ruleset(...)` may hold the sentences.

use std::ops::Range;

use super::ranges::RANGE;
use super::sexp::{Sexp, Shape};
use super::{MAX_CONNECTIVES, MAX_NESTING, is_blank, line_length, lower, too_deep};
use crate::Diagnostic;

/// How deep calls may nest whose arguments are conditions, and conditions in each of them.
const MAX_QUERIES: usize = 16;
/// How many items a list may have, those of the lists inside it included.
const MAX_LIST: usize = 500;

type Parsed<'a> = Result<Sexp<'a>, Diagnostic>;

/// Reads all sentences of a text from an offset on, as the trees that their KIF would give.
pub(super) fn read(text: &str, start: usize) -> Result<Vec<Sexp<'_>>, Diagnostic> {
    let code = |line: &str| line.split(['%', ';']).next().unwrap_or("").contains("::");
    let is_epilog = text[start..].split(['\n', '\r']).any(code);
    let mut reader = Reader::new(text, start, is_epilog);
    let open = reader.at() + "ruleset".len();
    let is_wrapped = reader.eat(&["ruleset("]);
    reader.commas_join = !is_wrapped;
    let mut sentences = Vec::new();
    while !(reader.rest.is_empty() || is_wrapped && reader.rest.starts_with(')')) {
        sentences.push(reader.sentence()?);
        if is_wrapped && !reader.eat(&[","]) {
            break;
        }
    }
    if is_wrapped {
        reader.close(open)?;
    }
    reader.finish(sentences)
}

/// Reads a text that holds exactly one term.
pub(super) fn read_term(text: &str) -> Parsed<'_> {
    let mut reader = Reader::new(text, 0, true);
    let term = reader.term()?;
    reader.finish(term)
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

struct Reader<'a> {
    text: &'a str,
    /// From the next token on.
    rest: &'a str,
    /// Where the last token ended.
    end: usize,
    /// Epilog has lists, and full stops inside its numbers.
    is_epilog: bool,
    /// Whether a comma means "and", and does not end an argument.
    commas_join: bool,
    /// How many arguments that are conditions are open.
    queries: usize,
}

/// A bracket that is still open.
struct Bracket<'a> {
    at: usize,
    kind: BracketKind,
    /// With the name first, if it has one.
    items: Vec<Sexp<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
enum BracketKind {
    Call,
    Tuple,
    List,
    /// A list after its `|`.
    Tail,
}

impl BracketKind {
    fn closer(self) -> &'static str {
        match self {
            BracketKind::Call | BracketKind::Tuple => ")",
            BracketKind::List | BracketKind::Tail => "]",
        }
    }
}

fn depth(term: &Sexp) -> usize {
    let deepest = term.args().iter().map(depth).max();
    deepest.map_or(0, |deepest| deepest + 1)
}

impl<'a> Reader<'a> {
    fn new(text: &'a str, start: usize, is_epilog: bool) -> Self {
        Reader {
            text,
            rest: skip_comments(&text[start..]),
            end: start,
            is_epilog,
            commas_join: true,
            queries: 0,
        }
    }

    fn finish<T>(&self, read: T) -> Result<T, Diagnostic> {
        if self.rest.is_empty() {
            Ok(read)
        } else {
            Err(self.expected("the end of the text"))
        }
    }

    fn word_length(&self) -> usize {
        let bytes = self.rest.as_bytes();
        let is_digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
        let ends = |&(at, c): &(usize, char)| match c {
            '.' => !(self.is_epilog && is_digit(at.wrapping_sub(1)) && is_digit(at + 1)),
            '[' | ']' => self.is_epilog,
            _ => is_blank(c) || "(),&|~:;%'\"=!\\".contains(c),
        };
        let end = self.rest.char_indices().find(ends);
        end.map_or(self.rest.len(), |(at, _)| at)
    }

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
        let length = self.word_length().max(first.len_utf8());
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
        let is_stray = self.is_epilog && self.rest.starts_with('~');
        let mut sentence = if is_stray { self.any(0) } else { self.term() }?;
        if self.eat(&[":-"]) {
            let body = self.any(0)?;
            let mut parts = vec![sentence];
            if body.is_infix_and() {
                parts.extend(body.into_items().into_iter().skip(1));
            } else {
                parts.push(body);
            }
            sentence = self.call("<=", start, parts);
        } else if self.eat(&["::"]) {
            let effect = self.effect(0)?;
            sentence = self.call("::", start, vec![sentence, effect]);
        } else if self.eat(&[":="]) {
            let value = self.term()?;
            sentence = self.call(":=", start, vec![sentence, value]);
        }
        self.eat(&["."]);
        Ok(sentence)
    }

    fn effect(&mut self, depth: usize) -> Parsed<'a> {
        let start = self.at();
        let condition = self.any(depth)?;
        // A browser that saves a page escapes these marks.
        if !self.eat(&["==>", "==&gt;"]) {
            return Ok(condition);
        }
        let then = self.effect(depth + 1)?;
        Ok(self.call("==>", start, vec![condition, then]))
    }

    fn any(&mut self, depth: usize) -> Parsed<'a> {
        let marks = &["&amp;", "&", ","][..2 + usize::from(self.commas_join)];
        self.chain("or", &["|"], |reader| {
            reader.chain("and", marks, |reader| reader.unary(depth))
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
        let is_not = self.rest[..self.word_length()].eq_ignore_ascii_case("not");
        if is_not {
            self.advance("not".len());
        }
        if is_not || self.eat(&["~", "\\+"]) {
            let inner = self.unary(depth + 1)?;
            return Ok(self.call("not", start, vec![inner]));
        }
        if self.rest.starts_with('(') && !self.is_at_compared_tuple() {
            self.advance(1);
            let inner = self.effect(depth + 1)?;
            return self.close(start).map(|()| inner);
        }
        self.comparison()
    }

    fn is_at_comparison(&self) -> bool {
        let starts = |marks: &[&str]| marks.iter().any(|mark| self.rest.starts_with(mark));
        starts(&["=", "!=", "\\="]) && !starts(&["==>", "==&gt;"])
    }

    /// Whether the bracket here opens the left side of a comparison, and no group of conditions.
    fn is_at_compared_tuple(&self) -> bool {
        let mut ahead = Reader {
            // Looking into queries twice would double the work at each level.
            is_epilog: false,
            ..*self
        };
        ahead.term().is_ok() && ahead.is_at_comparison()
    }

    fn comparison(&mut self) -> Parsed<'a> {
        let start = self.at();
        let left = self.term()?;
        if !self.is_at_comparison() {
            return Ok(left);
        }
        let differs = self.eat(&["!=", "\\==", "\\="]) || !self.eat(&["==", "="]);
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
        let mut open: Vec<Bracket<'a>> = Vec::new();
        loop {
            let mut done = match self.opening()? {
                Ok(simple) => simple,
                Err(bracket) if open.len() >= self.most_brackets() => {
                    return Err(too_deep(bracket.at, self.most_brackets()));
                }
                Err(bracket) if self.eat(&[bracket.kind.closer()]) => self.closed(bracket)?,
                Err(bracket) => {
                    open.push(bracket);
                    continue;
                }
            };
            loop {
                let start = done.span().start;
                if self.eat(&[".."]) {
                    let high = self.word()?;
                    done = self.call(RANGE, start, vec![done, high]);
                } else if self.is_epilog && !self.rest.starts_with("!=") && self.eat(&["!"]) {
                    let rest = self.word()?;
                    done = self.call("cons", start, vec![done, rest]);
                }
                let Some(mut bracket) = open.pop() else {
                    return Ok(done);
                };
                bracket.items.push(done);
                if bracket.kind == BracketKind::List && self.eat(&["|"]) {
                    bracket.kind = BracketKind::Tail;
                    open.push(bracket);
                    break;
                }
                let has_comma = bracket.kind != BracketKind::Tail && self.eat(&[","]);
                let is_tuple = bracket.kind == BracketKind::Tuple;
                if has_comma && !(is_tuple && self.rest.starts_with(')')) {
                    open.push(bracket);
                    break;
                }
                if bracket.kind.closer() == ")" {
                    self.close(bracket.at)?;
                } else if !self.eat(&["]"]) {
                    return Err(self.expected("`,` or `]`"));
                }
                done = match &bracket.items[..] {
                    [_] if is_tuple && !has_comma => bracket.items.remove(0),
                    _ => self.closed(bracket)?,
                };
            }
        }
    }

    /// The brackets around a query and inside it add up.
    fn most_brackets(&self) -> usize {
        if self.is_epilog {
            MAX_NESTING / MAX_QUERIES
        } else {
            MAX_NESTING
        }
    }

    /// A whole term, or the bracket that it opens.
    fn opening(&mut self) -> Result<Result<Sexp<'a>, Bracket<'a>>, Diagnostic> {
        let (mut at, mut items) = (self.at(), Vec::new());
        let kind = if self.eat(&["("]) {
            BracketKind::Tuple
        } else if self.is_epilog && self.eat(&["["]) {
            BracketKind::List
        } else {
            let word = self.word()?;
            at = self.at();
            if word.word().is_none() || !self.eat(&["("]) {
                return Ok(Ok(word));
            }
            if self.is_epilog && (word.is_word("countofall") || word.is_word("if")) {
                return self.query(word, at).map(Ok);
            }
            items.push(word);
            BracketKind::Call
        };
        Ok(Err(Bracket { at, kind, items }))
    }

    /// The rest of a call whose arguments may be conditions.
    fn query(&mut self, name: Sexp<'a>, open: usize) -> Parsed<'a> {
        if self.queries == MAX_QUERIES {
            let message =
                format!("`countofall` and `if` nest deeper than the limit of {MAX_QUERIES}");
            return Err(Diagnostic::error(name.span(), message));
        }
        let commas_join = std::mem::replace(&mut self.commas_join, false);
        self.queries += 1;
        let depth = MAX_CONNECTIVES - MAX_QUERIES;
        let mut items = vec![name, self.any(depth)?];
        while self.eat(&[","]) {
            items.push(self.any(depth)?);
        }
        self.close(open)?;
        (self.commas_join, self.queries) = (commas_join, self.queries - 1);
        Ok(self.list(items))
    }

    fn closed(&self, bracket: Bracket<'a>) -> Parsed<'a> {
        let Bracket {
            at,
            kind,
            mut items,
        } = bracket;
        let tail = match kind {
            BracketKind::Call => return Ok(self.list(items)),
            BracketKind::Tuple => return Ok(self.call("tuple", at, items)),
            BracketKind::Tail => items.pop(),
            BracketKind::List => None,
        };
        let nil = || Sexp::new(self.text, at..at, Shape::Word("nil"));
        let mut list = tail.unwrap_or_else(nil);
        let deepest = items.iter().chain([&list]).map(depth).max();
        if items.len() + deepest.unwrap_or(0) > MAX_LIST {
            let message = format!("the list is longer than the limit of {MAX_LIST}");
            return Err(Diagnostic::error(at..at + 1, message));
        }
        for item in items.into_iter().rev() {
            list = self.call("cons", at, vec![item, list]);
        }
        Ok(list)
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
        let word = &self.rest[..self.word_length()];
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
