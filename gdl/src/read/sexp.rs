//! Expressions as they were written, with their places in the text.

use std::ops::Range;

use super::{check_size, kif, lower};
use crate::{Diagnostic, Term};

/// A word or a bracketed list, borrowed from the text that it was read from.
///
/// Protocol messages are such expressions:
///
/// ```
/// use alphorn_gdl::Sexp;
///
/// let message = Sexp::parse("(PLAY Match7 ((MARK 1 2) noop))")?;
/// assert!(message.is_call("play"));
/// let items = message.items().unwrap();
/// assert_eq!(items[1].word(), Some("Match7"));
/// assert_eq!(items[2].items().unwrap()[0].to_term()?.to_string(), "(mark 1 2)");
/// # Ok::<(), alphorn_gdl::Diagnostic>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sexp<'a> {
    whole: &'a str,
    span: Range<u32>,
    pub(crate) shape: Shape<'a>,
}

#[derive(Clone, Debug)]
pub(crate) enum Shape<'a> {
    Word(&'a str),
    /// Without its `?`.
    Variable(&'a str),
    /// The `_` of the infix spelling: a variable that occurs nowhere else.
    Anonymous,
    List(Vec<Sexp<'a>>),
}

impl<'a> Sexp<'a> {
    pub(super) fn new(whole: &'a str, span: Range<usize>, shape: Shape<'a>) -> Sexp<'a> {
        Sexp {
            whole,
            span: span.start as u32..span.end as u32,
            shape,
        }
    }

    /// Reads a text that holds exactly one expression in KIF.
    pub fn parse(text: &'a str) -> Result<Sexp<'a>, Diagnostic> {
        let mut all = check_size(text)
            .and_then(|()| kif::read(text, 0))
            .map_err(|error| error.located(text))?;
        let error = match all.len() {
            0 => Diagnostic::error(0..0, "there is no expression"),
            1 => return Ok(all.remove(0)),
            _ => Diagnostic::error(all[1].span(), "there is more text after the expression"),
        };
        Err(error.located(text))
    }

    /// The word in its own spelling, unless this is a list or a variable.
    pub fn word(&self) -> Option<&'a str> {
        match self.shape {
            Shape::Word(word) => Some(word),
            _ => None,
        }
    }

    /// The items, if this is a list.
    pub fn items(&self) -> Option<&[Sexp<'a>]> {
        match &self.shape {
            Shape::List(items) => Some(items),
            _ => None,
        }
    }

    /// Whether this is the given word, in any case.
    pub fn is_word(&self, word: &str) -> bool {
        self.word()
            .is_some_and(|own| own.eq_ignore_ascii_case(word))
    }

    /// Whether this is a list that starts with the given word, in any case.
    pub fn is_call(&self, word: &str) -> bool {
        self.items()
            .and_then(<[_]>::first)
            .is_some_and(|first| first.is_word(word))
    }

    /// The text that the expression was read from. [`Rules::parse`](crate::Rules::parse) takes
    /// that of START's list of rules.
    pub fn text(&self) -> &'a str {
        &self.whole[self.span()]
    }

    /// The expression as a term. A list must start with a name.
    pub fn to_term(&self) -> Result<Term, Diagnostic> {
        lower::RuleReader::default()
            .term(self)
            .map_err(|error| error.located(self.whole))
    }

    pub(crate) fn span(&self) -> Range<usize> {
        self.span.start as usize..self.span.end as usize
    }

    pub(super) fn into_items(self) -> Vec<Sexp<'a>> {
        match self.shape {
            Shape::List(items) => items,
            _ => Vec::new(),
        }
    }

    /// What follows the first item of a list.
    pub(crate) fn args(&self) -> &[Sexp<'a>] {
        self.items()
            .and_then(|items| items.get(1..))
            .unwrap_or_default()
    }

    /// The head and the conditions of a rule or a fact.
    pub(crate) fn head_and_body(&self) -> (&Sexp<'a>, &[Sexp<'a>]) {
        match self.args().split_first() {
            Some(parts) if self.is_call("<=") => parts,
            _ => (self, &[]),
        }
    }

    /// This expression and all inside it, in the order of the text.
    pub(crate) fn descendants(&self) -> impl Iterator<Item = &Sexp<'a>> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.items().unwrap_or_default().iter().rev());
            Some(next)
        })
    }

    /// Where a term stands in this expression, or else where the expression does.
    pub(crate) fn span_of(&self, term: &Term) -> Range<usize> {
        self.find(term).unwrap_or(self).span()
    }

    pub(crate) fn find(&self, term: &Term) -> Option<&Sexp<'a>> {
        self.descendants().find(|part| part.spells(term))
    }

    fn spells(&self, term: &Term) -> bool {
        let named = |name: &str| name.to_lowercase() == term.name().as_str();
        match (&self.shape, term) {
            (Shape::Word(name), Term::Constant(_)) | (Shape::Variable(name), Term::Variable(_)) => {
                named(name)
            }
            (Shape::Anonymous, Term::Variable(name)) => name.as_str() == self.anonymous_name(),
            (Shape::List(items), Term::Compound(_, args)) => {
                items.len() == args.len() + 1
                    && items[0].word().is_some_and(named)
                    && items[1..]
                        .iter()
                        .zip(args.iter())
                        .all(|(item, arg)| item.spells(arg))
            }
            _ => false,
        }
    }

    /// Whether this is a conjunction written with `&`, so that its name is not in the text.
    pub(super) fn is_infix_and(&self) -> bool {
        self.is_call("and") && self.items().is_some_and(|items| items[0].span.is_empty())
    }

    /// A name for `_` that no other variable of an infix sheet can have.
    pub(super) fn anonymous_name(&self) -> String {
        format!("_.{}", self.span.start)
    }
}
