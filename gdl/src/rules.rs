//! A rule sheet that has been read and found playable.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::{self, Analysis, Level, Relations};
use crate::read::Sheet;
use crate::{Diagnostic, Severity, Sexp, Symbol, Term};

/// One condition in the body of a rule, with negation pushed down to the atoms.
///
/// An atom without arguments is always a [`Term::Constant`], however the sheet wrote it.
#[derive(Clone, Debug)]
pub(crate) enum Literal {
    Holds(Term),
    /// A variable that nothing else in the rule binds is existential under the negation.
    Not(Term),
    Distinct(Term, Term),
    /// `(not (distinct ...))`.
    Same(Term, Term),
    /// Any one of several conjunctions.
    Or(Vec<Vec<Literal>>),
}

/// A rule, or a fact if its body is empty.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub head: Term,
    pub body: Vec<Literal>,
}

impl Literal {
    /// The literal, or for an `or` all literals inside it that are no `or`.
    pub fn leaves(&self) -> impl Iterator<Item = &Literal> {
        let mut pending: smallvec::SmallVec<[&Literal; 8]> = smallvec::smallvec![self];
        std::iter::from_fn(move || {
            loop {
                match pending.pop()? {
                    Literal::Or(branches) => pending.extend(branches.iter().flatten().rev()),
                    leaf => return Some(leaf),
                }
            }
        })
    }

    /// The name of each occurrence of a variable.
    pub fn variables(&self) -> impl Iterator<Item = &Symbol> {
        let terms = self.leaves().flat_map(|leaf| match leaf {
            Literal::Holds(atom) | Literal::Not(atom) => [Some(atom), None],
            Literal::Distinct(left, right) | Literal::Same(left, right) => {
                [Some(left), Some(right)]
            }
            Literal::Or(_) => [None, None],
        });
        terms.flatten().flat_map(Term::variables)
    }
}

impl Rule {
    /// The atoms of the body, each with whether it is negated.
    pub fn atoms(&self) -> impl Iterator<Item = (&Term, bool)> {
        self.body
            .iter()
            .flat_map(Literal::leaves)
            .filter_map(|leaf| match leaf {
                Literal::Holds(atom) => Some((atom, false)),
                Literal::Not(atom) => Some((atom, true)),
                _ => None,
            })
    }

    /// The name of each occurrence of a variable.
    pub fn variables(&self) -> impl Iterator<Item = &Symbol> {
        self.head
            .variables()
            .chain(self.body.iter().flat_map(Literal::variables))
    }
}

/// The checked rules of a game. Clones share them.
#[derive(Clone, Debug)]
pub struct Rules(Arc<Checked>);

#[derive(Debug)]
struct Checked {
    source: String,
    rules: Vec<Rule>,
    analysis: Analysis,
    /// The symbols that the sheet does not write in lower case.
    spellings: FxHashMap<Symbol, String>,
    /// The constants that the sheet's moves and percepts write in brackets, as in `(noop)`.
    bracketed: FxHashSet<Symbol>,
}

impl Rules {
    /// Reads a sheet in KIF or infix, also one wrapped in brackets as in START.
    ///
    /// The error is the first that leaves the sheet without a meaning. Pass the bytes of a file
    /// through [`decode`](crate::decode) first.
    pub fn parse(text: &str) -> Result<Rules, Diagnostic> {
        let mut report = Vec::new();
        let mut sheet = Sheet::read(text, &mut report).map_err(|error| error.located(text))?;
        let analysis = check::validate(&mut sheet, &mut report);
        match report
            .into_iter()
            .find(|found| found.severity() == Severity::Error)
        {
            Some(error) => Err(error.located(text)),
            None => Ok(Rules::new(text, sheet.rules, &sheet.sources, analysis)),
        }
    }

    pub(crate) fn new(text: &str, rules: Vec<Rule>, sources: &[Sexp], analysis: Analysis) -> Rules {
        Rules(Arc::new(Checked {
            source: text.to_owned(),
            rules,
            analysis,
            spellings: spellings(sources),
            bracketed: bracketed(sources),
        }))
    }

    pub(crate) fn rules(&self) -> &[Rule] {
        &self.0.rules
    }

    pub(crate) fn relations(&self) -> &Relations {
        &self.0.analysis.relations
    }

    /// The text that the rules were read from.
    pub fn source(&self) -> &str {
        &self.0.source
    }

    /// The roles in the order of the sheet, `random` included.
    pub fn roles(&self) -> &[Term] {
        &self.0.analysis.roles
    }

    /// Whether the game is GDL-II: it has `sees` rules or a role `random`.
    pub fn is_gdl2(&self) -> bool {
        let relations = self.relations();
        let sees = relations
            .named("sees", 2)
            .is_some_and(|sees| !relations.all[sees].rules.is_empty());
        sees || self.roles().contains(&Term::constant("random"))
    }

    /// Whether the atom's relation depends on neither the state nor the moves. One that the sheet
    /// does not mention is static: it never holds.
    pub fn is_static(&self, atom: &Term) -> bool {
        let relations = self.relations();
        let found = relations.find(atom);
        found.is_none_or(|relation| relations.all[relation].level == Level::Static)
    }

    /// A term in KIF with each symbol spelt as in the sheet, for managers that mind the case.
    pub fn spell(&self, term: &Term) -> String {
        let name = self
            .0
            .spellings
            .get(term.name())
            .map_or(term.name().as_str(), String::as_str);
        match term {
            Term::Constant(symbol) if self.0.bracketed.contains(symbol) => format!("({name})"),
            Term::Constant(_) => name.to_owned(),
            Term::Variable(_) => term.to_string(),
            Term::Compound(_, args) => {
                let args: String = args
                    .iter()
                    .map(|arg| format!(" {}", self.spell(arg)))
                    .collect();
                format!("({name}{args})")
            }
        }
    }

    /// Undoes [`spell`](Rules::spell): where the sheet writes a move `(noop)`, that means `noop`.
    pub(crate) fn unspell(&self, term: &Term) -> Term {
        match term {
            Term::Compound(name, args) if args.is_empty() && self.0.bracketed.contains(name) => {
                Term::Constant(name.clone())
            }
            Term::Compound(name, args) if !self.0.bracketed.is_empty() => Term::Compound(
                name.clone(),
                args.iter().map(|arg| self.unspell(arg)).collect(),
            ),
            _ => term.clone(),
        }
    }

    /// The rules in KIF on one line, spelt as in the sheet and without comments, as START sends them
    /// between its brackets.
    pub fn to_kif(&self) -> String {
        crate::read::flat_kif(self.source())
    }
}

/// A symbol that is spelt in several ways takes that of a `legal` head, and else its first.
fn spellings(sources: &[Sexp]) -> FxHashMap<Symbol, String> {
    let moves = sources
        .iter()
        .map(|rule| rule.head_and_body().0)
        .filter(|head| head.is_call("legal"));
    let mut spellings = FxHashMap::default();
    let mut seen = FxHashSet::default();
    for word in moves
        .chain(sources)
        .flat_map(Sexp::descendants)
        .filter_map(Sexp::word)
    {
        if seen.insert(word) {
            spellings
                .entry(Symbol::new(word))
                .or_insert_with(|| word.to_owned());
        }
    }
    spellings.retain(|symbol, spelling| symbol.as_str() != spelling);
    spellings
}

fn bracketed(sources: &[Sexp]) -> FxHashSet<Symbol> {
    let heads = sources.iter().map(|rule| rule.head_and_body().0);
    let parts = heads
        .filter(|head| head.is_call("legal") || head.is_call("sees"))
        .flat_map(Sexp::descendants);
    let alone = parts
        .filter_map(Sexp::items)
        .filter(|items| items.len() == 1);
    alone
        .filter_map(|items| items[0].word())
        .map(Symbol::new)
        .collect()
}
