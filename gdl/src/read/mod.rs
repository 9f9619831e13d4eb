//! From bytes to rules: decoding, the two spellings of GDL, Epilog, and printing.
//!
//! Both readers give the same tree of [`Sexp`]s, which remembers where each part stands in the
//! text. Lowering turns each top-level tree into a [`Rule`]; Epilog is translated as a whole.

mod brackets;
mod decode;
mod epilog;
mod infix;
mod kif;
mod lower;
mod page;
mod print;
mod ranges;
mod sexp;

pub use decode::decode;
pub(crate) use print::flat_kif;
pub use print::{Syntax, print};
pub use sexp::Sexp;

use std::rc::Rc;
use std::str::FromStr;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ast::Rule;
use crate::{Diagnostic, Symbol, Term};

/// The longest text that is read, in bytes.
pub const MAX_SHEET_BYTES: usize = 32 << 20;
/// How deep brackets may nest.
pub(crate) const MAX_NESTING: usize = 1000;
/// How deep `or`, `and` and `not` may nest.
const MAX_CONNECTIVES: usize = 64;
/// How many conditions one rule may have.
const MAX_CONDITIONS: usize = 10_000;
/// How many different variables one rule may have.
const MAX_VARIABLES: usize = 1000;

/// A sheet that has been read and not yet checked.
pub(crate) struct Sheet<'a> {
    pub rules: Vec<Rule>,
    /// The sentence that each rule comes from.
    pub sources: Vec<Rc<Sexp<'a>>>,
    pub is_epilog: bool,
    /// Whether each rule says just what its sentence does, so that the sentences can be printed.
    is_verbatim: bool,
}

impl<'a> Sheet<'a> {
    /// Reads any dialect. A faulty rule is reported and left out; faulty syntax ends the reading.
    pub fn read(text: &'a str, report: &mut Vec<Diagnostic>) -> Result<Sheet<'a>, Diagnostic> {
        check_size(text)?;
        let (syntax, place) = (Syntax::of(text), page::sheet(text));
        let sentences = match syntax {
            Syntax::Kif => kif::read(&text[..place.end], place.start).map(unwrap_sheet),
            Syntax::Infix => infix::read(&text[..place.end], place.start),
        }?;
        let heads = sentences.iter().filter_map(|sentence| {
            let head = sentence.head_and_body().0;
            Some((head.items()?.first()?.word()?, head.args().len()))
        });
        if syntax == Syntax::Infix && epilog::recognizes(heads) {
            return Sheet::translated(sentences, report);
        }
        let mut lowering = lower::RuleReader::for_sheet(&sentences);
        let mut sheet = Sheet {
            rules: Vec::new(),
            sources: Vec::new(),
            is_epilog: false,
            is_verbatim: true,
        };
        let mut room = ranges::MAX_EXPANDED;
        for source in sentences {
            let has_range = syntax == Syntax::Infix
                && source.descendants().any(|part| part.is_call(ranges::RANGE));
            match lowering.rule(&source) {
                Ok(rule) if has_range => ranges::expand(rule, &mut room, &mut sheet.rules)
                    .map_err(|fault| Diagnostic::error(source.span(), fault))?,
                Ok(rule) => sheet.rules.push(rule),
                Err(diagnostic) => report.push(diagnostic),
            }
            sheet.is_verbatim &= !has_range;
            sheet.sources.resize(sheet.rules.len(), Rc::new(source));
        }
        Ok(sheet)
    }

    fn translated(
        sentences: Vec<Sexp<'a>>,
        report: &mut Vec<Diagnostic>,
    ) -> Result<Sheet<'a>, Diagnostic> {
        let mut lowering = lower::RuleReader::for_sheet(&sentences);
        let terms = sentences.iter().map(|source| lowering.bounded_term(source));
        let terms: Vec<Term> = terms.collect::<Result<_, _>>()?;
        for (_, source) in (terms.iter().zip(&sentences)).filter(|it| epilog::is_ignored(it.0)) {
            let warning = Diagnostic::warning(source.span(), "this is no rule, and is ignored");
            report.push(warning.with_note("an `&` is probably missing before it"));
        }
        let rules = epilog::translate(&terms)
            .map_err(|(at, fault)| Diagnostic::error(sentences[at].span(), fault))?;
        let sentences: Vec<Rc<Sexp>> = sentences.into_iter().map(Rc::new).collect();
        let (rules, sources) = (rules.into_iter())
            .map(|(rule, at)| (rule, Rc::clone(&sentences[at])))
            .unzip();
        Ok(Sheet {
            rules,
            sources,
            is_epilog: true,
            is_verbatim: false,
        })
    }

    /// The sentences that rules come from, without those that repeat the one before.
    pub fn sentences(&self) -> impl Iterator<Item = &Sexp<'a>> + Clone {
        self.sources.chunk_by(Rc::ptr_eq).map(|run| &*run[0])
    }

    /// The symbols that the sheet does not write in lower case. One that is spelt in several ways
    /// takes that of a `legal` head, and else its first.
    pub fn spellings(&self) -> FxHashMap<Symbol, String> {
        let heads = self.sentences().map(|rule| rule.head_and_body().0);
        let parts = (heads.filter(|head| head.is_call("legal")))
            .chain(self.sentences())
            .flat_map(Sexp::descendants);
        let (mut spellings, mut seen) = (FxHashMap::default(), FxHashSet::default());
        for word in parts.filter_map(Sexp::word) {
            if seen.insert(word) {
                spellings
                    .entry(Symbol::new(word))
                    .or_insert_with(|| word.to_owned());
            }
        }
        spellings.retain(|symbol, spelling| symbol.as_str() != spelling);
        spellings
    }
}

impl FromStr for Term {
    type Err = Diagnostic;

    /// Reads one term in KIF.
    fn from_str(text: &str) -> Result<Term, Diagnostic> {
        Sexp::parse(text)?.to_term()
    }
}

impl Term {
    /// Reads one term in the infix spelling or in Epilog, such as `mark(1,2)`.
    pub fn from_infix(text: &str) -> Result<Term, Diagnostic> {
        let term = check_size(text).and_then(|()| infix::read_term(text));
        term.map_err(|error| error.located(text))?.to_term()
    }
}

fn check_size(text: &str) -> Result<(), Diagnostic> {
    if text.len() > MAX_SHEET_BYTES {
        let message = format!(
            "the text is longer than the limit of {} MB",
            MAX_SHEET_BYTES >> 20
        );
        return Err(Diagnostic::error(0..0, message));
    }
    Ok(())
}

fn too_deep(at: usize, limit: usize) -> Diagnostic {
    Diagnostic::error(
        at..at + 1,
        format!("brackets nest deeper than the limit of {limit}"),
    )
}

/// Takes off the pair of brackets that START puts around a sheet.
fn unwrap_sheet(mut sentences: Vec<Sexp<'_>>) -> Vec<Sexp<'_>> {
    let wraps = |only: &Sexp| {
        let items = only.items().unwrap_or_default();
        items.first().is_some_and(|first| first.items().is_some())
            || !only.is_call("<=") && items.iter().any(|item| item.is_call("role"))
    };
    match &sentences[..] {
        [only] if wraps(only) => sentences.remove(0).into_items(),
        _ => sentences,
    }
}

/// Whether a character only separates words: spaces of any kind, controls and invisible marks.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || c.is_control() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{2060}')
}

/// The length of `text` up to the end of its first line.
fn line_length(text: &str) -> usize {
    text.find(['\n', '\r']).unwrap_or(text.len())
}
