//! A rule sheet that has been read and found playable.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ast::Rule;
use crate::check::{self, Analysis, Level, Relations};
use crate::read::Sheet;
use crate::{Diagnostic, Severity, Sexp, Symbol, Term};

/// The checked rules of a game. Clones share them.
#[derive(Clone, Debug)]
pub struct Rules(Arc<Checked>);

#[derive(Debug)]
struct Checked {
    source: String,
    is_epilog: bool,
    analysis: Analysis,
    /// The symbols that the sheet does not write in lower case.
    spellings: FxHashMap<Symbol, String>,
    /// The constants that the sheet's moves and percepts write in brackets, as in `(noop)`.
    bracketed: FxHashSet<Symbol>,
}

impl Rules {
    /// Reads a sheet in KIF, infix or Epilog, also one wrapped in brackets as in START, in
    /// `ruleset(...)` as in Gamemaster's `start`, or in a saved Gamemaster page.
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
            None => Ok(Rules::new(text, &sheet, analysis)),
        }
    }

    pub(crate) fn new(text: &str, sheet: &Sheet, analysis: Analysis) -> Rules {
        Rules(Arc::new(Checked {
            source: text.to_owned(),
            is_epilog: sheet.is_epilog,
            analysis,
            spellings: sheet.spellings(),
            bracketed: bracketed(sheet),
        }))
    }

    /// The same game from another initial state. [`source`](Rules::source) and
    /// [`to_kif`](Rules::to_kif) still give the sheet as it was written.
    pub fn with_initial(&self, state: &[Term]) -> Rules {
        // Rules that mention `init` go on meaning the sheet's. No sheet can write a space into a name.
        let former = |atom: &Term| match atom.is("init", 1) {
            true => atom.renamed("former init"),
            false => atom.clone(),
        };
        let rules = self.rules().iter().map(|rule| Rule {
            head: former(&rule.head),
            body: Vec::from_iter(rule.body.iter().map(|it| it.map(&former, &Term::clone))),
        });
        let facts = state.iter().map(|fluent| Rule {
            head: Term::compound("init", [fluent.clone()]),
            body: Vec::new(),
        });
        self.with_rules(rules.chain(facts).collect())
    }

    /// The same sheet, played by other rules.
    pub(crate) fn with_rules(&self, rules: Vec<Rule>) -> Rules {
        let mut relations = Relations::new(&rules);
        for relation in &mut relations.all {
            let known = self
                .relations()
                .named(relation.name.as_str(), relation.arity);
            relation.inputs = known.map_or(0, |known| self.relations().all[known].inputs);
        }
        Rules(Arc::new(Checked {
            source: self.0.source.clone(),
            is_epilog: self.0.is_epilog,
            analysis: Analysis {
                roles: self.roles().to_vec(),
                rules,
                relations,
            },
            spellings: self.0.spellings.clone(),
            bracketed: self.0.bracketed.clone(),
        }))
    }

    pub(crate) fn rules(&self) -> &[Rule] {
        &self.0.analysis.rules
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

    /// Whether the sheet is in Epilog. It is played as GDL in which the roles that are not in
    /// control make the move `noop`.
    pub fn is_epilog(&self) -> bool {
        self.0.is_epilog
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

    /// The names and arities that say something of a state: the sheet's relations that do not
    /// depend on the moves, and the kinds of fluents. They are sorted.
    pub fn state_relations(&self) -> Vec<(Symbol, usize)> {
        const OF_FLUENTS: [&str; 4] = ["init", "next", "base", "true"];
        let is_own =
            |name: &str| !name.contains(' ') && name != "sees" && !OF_FLUENTS.contains(&name);
        let relations = (self.relations().all.iter())
            .filter(|relation| relation.level != Level::Move && is_own(relation.name.as_str()))
            .map(|relation| (relation.name.clone(), relation.arity));
        let atoms = self
            .rules()
            .iter()
            .flat_map(|rule| std::iter::once(&rule.head).chain(rule.atoms().map(|(atom, _)| atom)));
        let fluents = atoms
            .filter(|atom| OF_FLUENTS.iter().any(|name| atom.is(name, 1)))
            .map(|atom| &atom.args()[0])
            .filter(|fluent| !matches!(fluent, Term::Variable(_)))
            .map(|fluent| (fluent.name().clone(), fluent.args().len()));
        Vec::from_iter(BTreeSet::from_iter(relations.chain(fluents)))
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

    /// A term as Epilog writes it, such as `mark(1,2)`, with each symbol spelt as in the sheet.
    pub fn spell_infix(&self, term: &Term) -> String {
        let spelling = self.0.spellings.get(term.name());
        let name = spelling.map_or(term.name().as_str(), String::as_str);
        match term {
            Term::Constant(symbol) if self.0.bracketed.contains(symbol) => format!("{name}()"),
            Term::Constant(_) => name.to_owned(),
            Term::Variable(_) => name.to_uppercase(),
            Term::Compound(_, args) => {
                let args: Vec<String> = args.iter().map(|arg| self.spell_infix(arg)).collect();
                format!("{name}({})", args.join(","))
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
    /// between its brackets. Epilog is translated, and ranges are written out.
    pub fn to_kif(&self) -> String {
        crate::read::flat_kif(self.source())
    }
}

fn bracketed(sheet: &Sheet) -> FxHashSet<Symbol> {
    let heads = sheet.sentences().map(|rule| rule.head_and_body().0);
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
