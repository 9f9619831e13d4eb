//! Names that are undefined, misspelt, or used at several arities.

use rustc_hash::{FxHashMap, FxHashSet};

use super::information::is_knowledge;
use super::keywords::KEYWORDS;
use super::{Linter, arguments, nearest};
use crate::check::Relation;
use crate::{Diagnostic, Sexp, Symbol, Term};

type NameAndArity<'a> = (&'a Symbol, usize);

fn signature(term: &Term) -> NameAndArity<'_> {
    (term.name(), term.args().len())
}

impl<'a> Linter<'a> {
    pub fn names(&mut self) {
        let fluents = self.made(&[("init", 1), ("next", 1)]);
        self.undefined_relations(fluents.as_ref());
        self.never_made(("true", 1), fluents, "no `init` or `next` makes the fluent");
        self.never_made(
            ("does", 2),
            self.made(&[("legal", 2)]),
            "no `legal` allows the move",
        );
        self.arity_clashes("relation", self.atoms());
        let terms = self
            .atoms()
            .flat_map(|(atom, source)| atom.subterms().skip(1).map(move |term| (term, source)));
        self.arity_clashes(
            "function",
            terms.filter(|(term, _)| matches!(term, Term::Compound(..))),
        );
    }

    /// Whether the next state depends on a relation that nothing defines.
    pub fn next_uses_undefined(&self) -> bool {
        let relations = self.relations();
        let is_undefined = |relation: &Relation| {
            relation.rules.is_empty()
                && KEYWORDS
                    .iter()
                    .all(|keyword| keyword.0 != relation.name.as_str())
        };
        relations
            .named("next", 1)
            .is_some_and(|next| relations.below(next).any(is_undefined))
    }

    /// The fluents or moves that some keywords can give. None if a variable may give any.
    fn made(&self, keywords: &[(&str, usize)]) -> Option<FxHashSet<NameAndArity<'a>>> {
        let heads = keywords
            .iter()
            .flat_map(|&(name, arity)| self.heads(name, arity));
        let terms = heads.filter_map(|(head, _)| head.args().last());
        terms
            .map(|term| (!matches!(term, Term::Variable(_))).then(|| signature(term)))
            .collect()
    }

    fn undefined_relations(&mut self, fluents: Option<&FxHashSet<NameAndArity>>) {
        let relations = self.relations();
        let mut seen = FxHashSet::default();
        for (atom, source) in self
            .atoms()
            .filter(|(atom, _)| relations.of(atom).rules.is_empty())
        {
            let (name, arity) = signature(atom);
            if KEYWORDS.iter().any(|keyword| keyword.0 == name.as_str())
                || is_knowledge(atom)
                || self.is_full()
                || !seen.insert((name, arity))
            {
                continue;
            }
            let defined = || {
                relations
                    .all
                    .iter()
                    .filter(|relation| !relation.rules.is_empty())
            };
            let names = defined()
                .map(|relation| relation.name.as_str())
                .chain(["true", "does", "distinct"]);
            let help = if fluents.is_some_and(|fluents| fluents.contains(&(name, arity))) {
                Some(format!("it is a fluent: did you mean `(true {atom})`?"))
            } else if let Some(other) = defined().find(|relation| relation.name == *name) {
                Some(format!(
                    "did you mean `{name}` with {}?",
                    arguments(other.arity)
                ))
            } else {
                nearest(name.as_str(), names).map(|other| format!("did you mean `{other}`?"))
            };
            let message = format!(
                "undefined relation `{name}/{arity}`: no rule or fact defines it, so it never holds"
            );
            self.report.push(help.into_iter().fold(
                Diagnostic::warning(source.span_of(atom), message),
                Diagnostic::with_note,
            ));
        }
    }

    fn never_made(
        &mut self,
        keyword: (&str, usize),
        made: Option<FxHashSet<NameAndArity>>,
        complaint: &str,
    ) {
        let Some(made) = made else { return };
        let mut seen = FxHashSet::default();
        for (atom, source) in self
            .atoms()
            .filter(|(atom, _)| atom.is(keyword.0, keyword.1))
        {
            let term = &atom.args()[keyword.1 - 1];
            if matches!(term, Term::Variable(_))
                || made.contains(&signature(term))
                || self.is_full()
                || !seen.insert(signature(term))
            {
                continue;
            }
            let message = format!(
                "{complaint} `{}/{}`, so this never holds",
                term.name(),
                term.args().len()
            );
            let help = match made
                .iter()
                .filter(|other| other.0 == term.name())
                .map(|other| other.1)
                .min()
            {
                Some(arity) => Some(format!(
                    "did you mean `{}` with {}?",
                    term.name(),
                    arguments(arity)
                )),
                None => nearest(
                    term.name().as_str(),
                    made.iter().map(|other| other.0.as_str()),
                )
                .map(|other| format!("did you mean `{other}`?")),
            };
            self.report.push(help.into_iter().fold(
                Diagnostic::warning(source.span_of(atom), message),
                Diagnostic::with_note,
            ));
        }
    }

    fn arity_clashes(&mut self, kind: &str, terms: impl Iterator<Item = (&'a Term, &'a Sexp<'a>)>) {
        let mut first: FxHashMap<&Symbol, (&Term, &Sexp)> = FxHashMap::default();
        let mut seen = FxHashSet::default();
        for (term, source) in terms {
            let (earlier, place) = *first.entry(term.name()).or_insert((term, source));
            let is_keyword = kind == "relation"
                && KEYWORDS
                    .iter()
                    .any(|keyword| keyword.0 == term.name().as_str());
            if earlier.args().len() != term.args().len()
                && !is_keyword
                && !self.is_full()
                && seen.insert(signature(term))
            {
                let message = format!(
                    "arity clash: the {kind} `{}` has {} here",
                    term.name(),
                    arguments(term.args().len())
                );
                let clash = Diagnostic::warning(source.span_of(term), message).with_label(
                    place.span_of(earlier),
                    format!("and {} here", arguments(earlier.args().len())),
                );
                self.report.push(clash.with_note(format!(
                    "GDL allows one arity for a name; these are read as two {kind}s"
                )));
            }
        }
    }
}
