//! Prints a sheet in either spelling, keeping the order and the shape of its rules.

use rustc_hash::{FxHashMap, FxHashSet};

use super::sexp::{Sexp, Shape};
use super::{Sheet, infix, kif, lower, page};
use crate::{Diagnostic, Severity, Symbol, Term};

/// A rule that is longer than this gets a line for each condition.
const WIDTH: usize = 100;

/// A spelling of GDL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// `(<= (legal ?p noop) (role ?p) (not (true (control ?p))))`
    Kif,
    /// `legal(P, noop) :- role(P) & ~true(control(P))`
    Infix,
}

impl Syntax {
    /// The spelling that a sheet is written in, judged from its content.
    pub fn of(text: &str) -> Syntax {
        let code = infix::skip_comments(&text[page::sheet(text)]);
        if code.starts_with('(') {
            return Syntax::Kif;
        }
        // KIF may open with a bare word too. The way that a role is declared settles it.
        let mut before = "";
        for (at, token) in kif::tokens(code) {
            let is_role = token.eq_ignore_ascii_case("role");
            if token.contains(":-") || is_role && code[at + token.len()..].starts_with('(') {
                break;
            } else if is_role && before == "(" {
                return Syntax::Kif;
            }
            before = token;
        }
        Syntax::Infix
    }
}

/// A sheet of any dialect, printed as GDL in the given spelling, without its comments.
pub fn print(text: &str, syntax: Syntax) -> Result<String, Diagnostic> {
    let mut report = Vec::new();
    let sheet = Sheet::read(text, &mut report).map_err(|error| error.located(text))?;
    if let Some(error) = report
        .into_iter()
        .find(|found| found.severity() == Severity::Error)
    {
        return Err(error.located(text));
    }
    if !sheet.is_verbatim {
        return print(&written_out(&sheet), syntax);
    }
    let has_both_quotes = |part: &&Sexp| {
        part.word()
            .is_some_and(|word| word.contains('"') && word.contains('\''))
    };
    if let Some(name) = sheet
        .sentences()
        .flat_map(Sexp::descendants)
        .find(has_both_quotes)
        .filter(|_| syntax == Syntax::Infix)
    {
        return Err(Diagnostic::error(
            name.span(),
            "infix cannot spell a name that holds both kinds of quotes",
        )
        .located(text));
    }
    let defines_and = lower::defines_and(sheet.sentences());
    let mut out = String::new();
    for (index, source) in sheet.sources.iter().enumerate() {
        if index > 0 && sheet.rules[index].head.name() != sheet.rules[index - 1].head.name() {
            out.push('\n');
        }
        out += &Printer::new(syntax, source, defines_and).sentence(source);
        out.push('\n');
    }
    Ok(out)
}

/// A sheet that has been checked, as one line of KIF.
pub(crate) fn flat_kif(text: &str) -> String {
    match Sheet::read(text, &mut Vec::new()) {
        Ok(sheet) if sheet.is_verbatim => {
            let kif = |source| Printer::new(Syntax::Kif, source, false).term(source);
            sheet.sentences().map(kif).collect::<Vec<_>>().join(" ")
        }
        Ok(sheet) => flat_kif(&written_out(&sheet)),
        Err(_) => String::new(),
    }
}

/// The rules of a sheet in KIF, where they are not its sentences.
fn written_out(sheet: &Sheet) -> String {
    fn write(term: &Term, spellings: &FxHashMap<Symbol, String>) -> String {
        let name = term.name();
        let name = spellings.get(name).map_or(name.as_str(), String::as_str);
        let args = term.args().iter();
        let args: String = args
            .map(|arg| format!(" {}", write(arg, spellings)))
            .collect();
        match term {
            Term::Variable(_) => term.to_string(),
            Term::Constant(_) => name.to_owned(),
            Term::Compound(..) => format!("({name}{args})"),
        }
    }
    let spellings = sheet.spellings();
    // A sheet is taken for KIF if it starts with a bracket.
    let rules = sheet
        .rules
        .iter()
        .map(|rule| write(&rule.to_term(), &spellings));
    format!("({})", rules.collect::<Vec<_>>().join("\n"))
}

/// Prints one sentence.
struct Printer {
    syntax: Syntax,
    defines_and: bool,
    /// The printed name of each variable.
    variables: FxHashMap<String, String>,
}

impl Printer {
    fn new(syntax: Syntax, source: &Sexp, defines_and: bool) -> Printer {
        let mut variables = FxHashMap::default();
        let mut taken = FxHashSet::default();
        for name in source.descendants().filter_map(variable_name) {
            variables.entry(name).or_insert_with_key(|name| {
                let mut printed = variable_spelling(name, syntax);
                while !taken.insert(printed.clone()) {
                    printed += &taken.len().to_string();
                }
                printed
            });
        }
        Printer {
            syntax,
            defines_and,
            variables,
        }
    }

    fn sentence(&self, source: &Sexp) -> String {
        let (head, body) = source.head_and_body();
        let head = self.term(head);
        if body.is_empty() {
            return head;
        }
        let body: Vec<String> = body.iter().map(|part| self.condition(part)).collect();
        let length = head.len() + body.iter().map(|part| part.len() + 3).sum::<usize>();
        let gap = if length > WIDTH { "\n    " } else { " " };
        match self.syntax {
            Syntax::Kif => format!("(<= {head}{gap}{})", body.join(gap)),
            Syntax::Infix => format!("{head} :-{gap}{}", body.join(&format!(" &{gap}"))),
        }
    }

    fn condition(&self, source: &Sexp) -> String {
        let joined = |mark| {
            let parts: Vec<String> = source
                .args()
                .iter()
                .map(|arg| self.condition(arg))
                .collect();
            format!("({})", parts.join(mark))
        };
        let is_and = source.is_infix_and() || source.is_call("and") && !self.defines_and;
        match source.args() {
            _ if self.syntax == Syntax::Kif => self.term(source),
            [inner] if source.is_call("not") => format!("~{}", self.condition(inner)),
            [_, ..] if source.is_call("or") => joined(" | "),
            [_, ..] if is_and => joined(" & "),
            _ => self.term(source),
        }
    }

    fn term(&self, source: &Sexp) -> String {
        let mut out = String::new();
        self.write(source, &mut out);
        out
    }

    fn write(&self, source: &Sexp, out: &mut String) {
        match &source.shape {
            Shape::Word(word) => *out += &name_spelling(word, self.syntax),
            Shape::Variable(_) | Shape::Anonymous => {
                out.extend(variable_name(source).map(|name| &*self.variables[&name]))
            }
            Shape::List(items) => {
                let marks = match self.syntax {
                    Syntax::Kif => ["(", if items.len() > 1 { " " } else { "" }, " "],
                    Syntax::Infix => ["", "(", ", "],
                };
                *out += marks[0];
                for (index, item) in items.iter().enumerate() {
                    *out += if index > 1 { marks[2] } else { "" };
                    self.write(item, out);
                    *out += if index == 0 { marks[1] } else { "" };
                }
                out.push(')');
            }
        }
    }
}

fn variable_name(source: &Sexp) -> Option<String> {
    match source.shape {
        Shape::Variable(name) => Some(name.to_lowercase()),
        Shape::Anonymous => Some(source.anonymous_name()),
        _ => None,
    }
}

fn is_plain(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn variable_spelling(name: &str, syntax: Syntax) -> String {
    let name = if name.starts_with("_.") { "any" } else { name };
    if syntax == Syntax::Kif {
        return format!("?{name}");
    }
    let mut plain = name.replace(|c| !is_plain(c), "_");
    if !plain.starts_with(|c: char| c.is_ascii_alphabetic()) {
        plain.insert(0, 'v');
    }
    plain[..1].make_ascii_uppercase();
    plain
}

fn name_spelling(word: &str, syntax: Syntax) -> String {
    if syntax == Syntax::Kif {
        return word.to_owned();
    }
    let name = word.to_lowercase();
    if name.chars().all(is_plain) && !name.starts_with('_') && name != "not" {
        name
    } else if name.contains('\'') {
        format!("\"{name}\"")
    } else {
        format!("'{name}'")
    }
}
