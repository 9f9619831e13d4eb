//! From bytes to rules: decoding, the two spellings of GDL, and printing in either.
//!
//! Both readers give the same tree of [`Sexp`]s, which remembers where each part stands in the
//! text. Lowering turns each top-level tree into a [`Rule`].

mod brackets;
mod decode;
mod infix;
mod kif;
mod lower;
mod print;
mod sexp;

pub use decode::decode;
pub(crate) use print::flat_kif;
pub use print::{Syntax, print};
pub use sexp::Sexp;

use crate::Diagnostic;
use crate::rules::Rule;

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
    /// How each rule was written.
    pub sources: Vec<Sexp<'a>>,
}

impl<'a> Sheet<'a> {
    /// Reads either spelling. A faulty rule is reported and left out; faulty syntax ends the reading.
    pub fn read(text: &'a str, report: &mut Vec<Diagnostic>) -> Result<Sheet<'a>, Diagnostic> {
        let sentences = sentences(text)?;
        let mut lowering = lower::Lowering::for_sheet(&sentences);
        let (mut rules, mut sources) = (Vec::new(), Vec::new());
        for source in sentences {
            match lowering.rule(&source) {
                Ok(rule) => {
                    rules.push(rule);
                    sources.push(source);
                }
                Err(diagnostic) => report.push(diagnostic),
            }
        }
        Ok(Sheet { rules, sources })
    }
}

/// The top-level sentences of a sheet in either spelling.
fn sentences(text: &str) -> Result<Vec<Sexp<'_>>, Diagnostic> {
    check_size(text)?;
    match Syntax::of(text) {
        Syntax::Kif => kif::read(text).map(unwrap_sheet),
        Syntax::Infix => infix::read(text),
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

fn too_deep(at: usize) -> Diagnostic {
    Diagnostic::error(
        at..at + 1,
        format!("brackets nest deeper than the limit of {MAX_NESTING}"),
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
