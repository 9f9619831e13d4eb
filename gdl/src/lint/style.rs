//! Ways of writing that are read here, though they are not GDL and other reasoners stumble on them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Linter;
use crate::{Diagnostic, Sexp, Syntax};

impl<'a> Linter<'a> {
    pub fn style(&mut self) {
        if self.sheet.is_epilog {
            return self.mixed_case();
        }
        let is_alone = |part: &Sexp| part.items().is_some_and(|items| items.len() == 1);
        let is_bodiless = |part: &Sexp| part.is_call("<=") && part.args().len() == 1;
        let negates_more = |part: &Sexp| {
            part.is_call("not")
                && part.args().iter().any(|inner| {
                    ["not", "or", "and", "distinct"]
                        .iter()
                        .any(|word| inner.is_call(word))
                })
        };
        self.first_of(
            is_alone,
            "brackets around a name without arguments are not GDL, and are ignored",
        );
        self.first_of(
            is_bodiless,
            "a rule without conditions is not GDL, and is read as a fact",
        );
        if Syntax::of(self.rules.source()) == Syntax::Kif {
            self.first_of(negates_more, "GDL allows `not` only around an atom");
            if self
                .relations()
                .all
                .iter()
                .all(|relation| relation.name.as_str() != "and")
            {
                self.first_of(
                    |part| part.is_call("and"),
                    "GDL has no `and`; it is read as all of its conditions",
                );
            }
            self.forgotten_marks();
        }
        self.mixed_case();
    }

    fn parts(&self) -> impl Iterator<Item = &'a Sexp<'a>> + use<'a> {
        self.sheet.sentences().flat_map(Sexp::descendants)
    }

    /// Warns of the first part of a kind, and counts the others.
    fn first_of(&mut self, is_odd: impl Fn(&Sexp) -> bool, message: &str) {
        let mut found = self.parts().filter(|part| is_odd(part));
        if let Some(first) = found.next() {
            let more = Some(found.count())
                .filter(|&more| more > 0)
                .map(|more| format!("the sheet has {more} more of these"));
            self.report.push(more.into_iter().fold(
                Diagnostic::warning(first.span(), message),
                Diagnostic::with_note,
            ));
        }
    }

    fn mixed_case(&mut self) {
        let mut spellings: FxHashMap<String, &Sexp> = FxHashMap::default();
        let mut seen = FxHashSet::default();
        for (part, word) in self
            .parts()
            .filter_map(|part| Some((part, part.word()?)))
            .filter(|&(_, word)| seen.insert(word))
        {
            let first = *spellings.entry(word.to_lowercase()).or_insert(part);
            if first.word() != Some(word) && !first.span().is_empty() && !part.span().is_empty() {
                let message = format!(
                    "`{word}` and `{}` are one symbol, though ggp-base takes them for two",
                    first.text()
                );
                self.report.push(
                    Diagnostic::warning(part.span(), message)
                        .with_label(first.span(), "first written here"),
                );
            }
        }
    }

    /// Finds variables that are written as in Prolog, without their `?`.
    fn forgotten_marks(&mut self) {
        let arguments = |rule: &'a Sexp<'a>| {
            rule.descendants()
                .flat_map(Sexp::args)
                .filter_map(|part| Some((part, part.word()?)))
        };
        let facts = self.sentences().filter(|(rule, _)| rule.body.is_empty());
        let mut known: FxHashSet<&str> = facts
            .flat_map(|(_, source)| arguments(source))
            .map(|(_, word)| word)
            .collect();
        for (_, source) in self.sentences().filter(|(rule, _)| !rule.body.is_empty()) {
            let (head, body) = source.head_and_body();
            let is_lower = head
                .items()
                .and_then(|items| items[0].word())
                .is_some_and(|name| name.starts_with(char::is_lowercase));
            let in_body: FxHashSet<&str> = body
                .iter()
                .flat_map(arguments)
                .map(|(_, word)| word)
                .collect();
            for (part, word) in arguments(head).filter(|(_, word)| {
                is_lower && word.len() <= 2 && word.starts_with(char::is_uppercase)
            }) {
                if in_body.contains(word) && known.insert(word) {
                    let message = format!(
                        "`{word}` is a constant, but looks like a variable without its `?`"
                    );
                    self.report.push(
                        Diagnostic::warning(part.span(), message)
                            .with_note(format!("did you mean `?{word}`?")),
                    );
                }
            }
        }
    }
}
