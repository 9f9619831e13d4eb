//! From expressions to terms and rules, with negation pushed down to the atoms.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::sexp::{Sexp, Shape};
use super::{MAX_CONDITIONS, MAX_CONNECTIVES, MAX_VARIABLES};
use crate::ast::{BUILT_IN, Literal, Operation, Rule};
use crate::builtin::Function;
use crate::{Diagnostic, Symbol, Term};

/// Words that cannot be defined by a rule.
const RESERVED: [&str; 5] = ["true", "does", "distinct", "not", "or"];

pub(super) fn too_many_connectives(span: Range<usize>) -> Diagnostic {
    let message = format!("`or`, `and` and `not` nest deeper than the limit of {MAX_CONNECTIVES}");
    Diagnostic::error(span, message)
}

/// Lowers the rules of one sheet, which share their symbols.
#[derive(Default)]
pub(super) struct RuleReader<'a> {
    symbols: FxHashMap<&'a str, Symbol>,
    /// How many conditions the current rule has.
    conditions: usize,
    /// `and` is no keyword of GDL, so a sheet may have a relation of that name.
    defines_and: bool,
    /// A sheet means the constant `p` by `(p)`. Elsewhere the two differ.
    in_sheet: bool,
}

/// Whether a sheet has a relation named `and`.
pub(super) fn defines_and<'a>(sentences: impl IntoIterator<Item = &'a Sexp<'a>>) -> bool {
    sentences
        .into_iter()
        .any(|rule| rule.head_and_body().0.is_call("and"))
}

impl<'a> RuleReader<'a> {
    pub fn for_sheet(sentences: &[Sexp]) -> RuleReader<'a> {
        RuleReader {
            defines_and: defines_and(sentences),
            in_sheet: true,
            ..RuleReader::default()
        }
    }

    /// A sentence that can be ignored gives a warning, and any other fault an error.
    pub fn rule(&mut self, source: &Sexp<'a>) -> Result<Rule, Diagnostic> {
        let (head, conditions) = source.head_and_body();
        if head.is_call("<=") || head.is_word("<=") {
            return Err(Diagnostic::error(
                head.span(),
                "a rule needs a head after `<=`",
            ));
        }
        if let Some(word) = RESERVED.iter().find(|word| head.is_call(word)) {
            let message = format!("`{word}` cannot be defined, so this sentence is ignored");
            let help = "if it is a condition, a `)` before it closes its rule too early";
            return Err(Diagnostic::warning(head.span(), message).with_note(help));
        }
        let mut rule = Rule {
            head: self.atom(head)?,
            body: Vec::new(),
        };
        self.conditions = 0;
        for condition in conditions {
            self.condition(condition, true, 0, &mut rule.body)?;
        }
        if rule.variables().collect::<FxHashSet<_>>().len() > MAX_VARIABLES {
            let message = format!("the rule has more variables than the limit of {MAX_VARIABLES}");
            return Err(Diagnostic::error(head.span(), message));
        }
        Ok(rule)
    }

    /// Adds to a conjunction that `source` holds, or that it does not.
    fn condition(
        &mut self,
        source: &Sexp<'a>,
        holds: bool,
        depth: usize,
        all: &mut Vec<Literal>,
    ) -> Result<(), Diagnostic> {
        self.count(source, depth)?;
        let args = source.args();
        let is_or = source.is_call("or");
        let is_junction =
            is_or || source.is_call("and") && (!self.defines_and || source.is_infix_and());
        if source.is_call("not") {
            let [inner] = arguments(source, "`not` takes one condition")?;
            self.condition(inner, !holds, depth + 1, all)?;
        } else if source.is_call("distinct") {
            let [left, right] = arguments(source, "`distinct` takes two terms")?;
            let literal = if holds {
                Literal::Distinct
            } else {
                Literal::Same
            };
            all.push(literal(self.term(left)?, self.term(right)?));
        } else if is_junction && is_or != holds {
            args.iter()
                .try_for_each(|arg| self.condition(arg, holds, depth + 1, all))?;
        } else if is_junction {
            let mut branches = Vec::new();
            for arg in args {
                let mut branch = Vec::new();
                self.condition(arg, holds, depth + 1, &mut branch)?;
                let is_false =
                    |literal: &Literal| matches!(literal, Literal::Or(none) if none.is_empty());
                branches.extend((!branch.iter().any(is_false)).then_some(branch));
            }
            all.push(Literal::Or(branches));
        } else {
            let atom = self.atom(source)?;
            all.push(if holds {
                computation(&atom).unwrap_or(Literal::Holds(atom))
            } else {
                Literal::Not(atom)
            });
        }
        Ok(())
    }

    /// A whole sentence as a term, within the limits of a rule.
    pub fn bounded_term(&mut self, source: &Sexp<'a>) -> Result<Term, Diagnostic> {
        let term = self.term(source)?;
        let message = if term.variables().collect::<FxHashSet<_>>().len() > MAX_VARIABLES {
            format!("the rule has more variables than the limit of {MAX_VARIABLES}")
        } else if term.subterms().nth(MAX_CONDITIONS).is_some() {
            format!("the rule has more symbols than the limit of {MAX_CONDITIONS}")
        } else {
            return Ok(term);
        };
        Err(Diagnostic::error(source.span(), message))
    }

    fn count(&mut self, source: &Sexp, depth: usize) -> Result<(), Diagnostic> {
        self.conditions += 1;
        if self.conditions > MAX_CONDITIONS {
            let message =
                format!("the rule has more conditions than the limit of {MAX_CONDITIONS}");
            return Err(Diagnostic::error(source.span(), message));
        }
        if depth > MAX_CONNECTIVES {
            return Err(too_many_connectives(source.span()));
        }
        Ok(())
    }

    fn atom(&mut self, source: &Sexp<'a>) -> Result<Term, Diagnostic> {
        if source.is_call("<=") && source.args().iter().any(|arg| arg.items().is_some()) {
            let error = Diagnostic::error(source.span(), "a rule cannot stand inside another rule");
            return Err(error.with_note("a `)` is probably missing before it"));
        }
        match self.term(source)? {
            Term::Variable(_) => {
                let message = format!("the variable `{}` cannot be a sentence", source.text());
                Err(Diagnostic::error(source.span(), message))
            }
            atom => Ok(atom),
        }
    }

    pub fn term(&mut self, source: &Sexp<'a>) -> Result<Term, Diagnostic> {
        Ok(match &source.shape {
            Shape::Word(name) => Term::Constant(self.symbol(name)),
            Shape::Variable(name) => Term::Variable(self.symbol(name)),
            Shape::Anonymous => Term::Variable(Symbol::new(&source.anonymous_name())),
            Shape::List(items) => {
                let name = items
                    .first()
                    .and_then(Sexp::word)
                    .ok_or_else(|| nameless(source))?;
                if self.in_sheet && items.len() == 1 {
                    return Ok(Term::Constant(self.symbol(name)));
                }
                let mut args = Vec::with_capacity(items.len() - 1);
                for item in &items[1..] {
                    args.push(self.term(item)?);
                }
                Term::Compound(self.symbol(name), args.into())
            }
        })
    }

    fn symbol(&mut self, name: &'a str) -> Symbol {
        self.symbols
            .entry(name)
            .or_insert_with(|| Symbol::new(name))
            .clone()
    }
}

/// What an atom stands for that was printed for one of Epilog's built-in operations.
fn computation(atom: &Term) -> Option<Literal> {
    let name = atom.name().as_str().strip_prefix(BUILT_IN)?;
    let (result, inputs) = atom.args().split_last()?;
    let (operation, inputs) = match (name, inputs) {
        ("count", [Term::Variable(_), ..]) => return None,
        ("count", [counted, ..]) if counted.is("true", 1) || counted.is("does", 2) => {
            return None;
        }
        ("count", [counted, inputs @ ..]) => (Operation::Count(counted.clone()), inputs),
        _ => (
            Operation::Apply(Function::named(name, inputs.len())?),
            inputs,
        ),
    };
    Some(Literal::Computes(
        operation,
        inputs.to_vec(),
        result.clone(),
    ))
}

#[cold]
fn nameless(list: &Sexp) -> Diagnostic {
    Diagnostic::error(list.span(), "a name must follow `(`")
}

fn arguments<'s, 'a, const N: usize>(
    source: &'s Sexp<'a>,
    rule: &str,
) -> Result<&'s [Sexp<'a>; N], Diagnostic> {
    let args = source.args();
    args.try_into()
        .map_err(|_| Diagnostic::error(source.span(), format!("{rule}, not {}", args.len())))
}
