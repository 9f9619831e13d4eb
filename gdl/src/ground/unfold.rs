//! Rewrites a large sheet so that its widest relations need not be listed, by unfolding and folding
//! (Tamaki and Sato, "Unfold/fold transformation of logic programs", 1984).
//!
//! A wide relation that only passes another on gives way to its rules. And "there is a king on `?k`,
//! and `?k` is not threatened after this move" becomes "there is a king, and no king is threatened
//! after this move", which takes `?k` out of the widest relation. That is right only where there is
//! one king at most, so the caller must prove this of the [`groups`](Unfolded::groups).

use std::collections::BTreeSet;

use super::demand::{FOLDED, WIDE};
use crate::ast::{Literal, Rule};
use crate::check::{Level, Relations};
use crate::interpret::Interpreter;
use crate::vocabulary::Numbering;
use crate::{Rules, Symbol, Term};

/// The most rules that one is unfolded into, and the most rounds of unfolding.
const MAX_RULES: usize = 64;
const MAX_ROUNDS: usize = 4;
/// It holds of a key and each fluent of that key's group.
const GROUPED: &str = "grouped fluent";

pub struct Unfolded {
    pub rules: Rules,
}

impl Unfolded {
    /// None if there is nothing to rewrite.
    pub fn new(sheet: &Rules) -> Option<Unfolded> {
        let is_wide = |it: &crate::check::Relation| it.arity >= WIDE && it.level != Level::Static;
        if !sheet.relations().all.iter().any(is_wide) {
            return None;
        }
        let mut unfolder = Unfolder {
            rules: sheet.clone(),
            fresh: 0,
            folded: Numbering::default(),
        };
        unfolder.rewrite(Unfolder::fold);
        for _ in 0..MAX_ROUNDS {
            unfolder.rewrite(|unfolder, rule| {
                let (head, body) = (rule.head.clone(), unfolder.inlined(&rule.body));
                vec![Rule { head, body }]
            });
        }
        for _ in 0..MAX_ROUNDS {
            unfolder.rewrite(Unfolder::split);
        }
        let rules = unfolder.rules;
        (unfolder.fresh > 0).then_some(Unfolded { rules })
    }

    /// The sets of fluents, by their positions, of which the rules take at most one to hold.
    pub fn groups(&self, fluents: &Numbering<Term>) -> Vec<Vec<usize>> {
        let all = Vec::from_iter((0..fluents.len()).map(|at| fluents.value(at)));
        let member = Term::compound(GROUPED, ["key", "fluent"].map(Term::variable));
        let members = Interpreter::new(&self.rules, Default::default()).query(&all, &member);
        let position = |it: &Term| fluents.find(&it.args()[1]);
        let groups = members.chunk_by(|a, b| a.args()[0] == b.args()[0]);
        let groups = groups.map(|group| group.iter().filter_map(position).collect());
        Vec::from_iter(BTreeSet::from_iter(groups))
    }
}

struct Unfolder {
    rules: Rules,
    /// Counts the calls that have been unfolded, to keep their variables apart.
    fresh: usize,
    /// Each wide atom that has been folded with a fluent and its guards, whatever their variables' names.
    folded: Numbering<Vec<Term>>,
}

impl Unfolder {
    fn relations(&self) -> &Relations {
        self.rules.relations()
    }

    fn rewrite(&mut self, mut image: impl FnMut(&mut Unfolder, &Rule) -> Vec<Rule>) {
        let (before, fresh) = (self.rules.clone(), self.fresh);
        let rules = Vec::from_iter(before.rules().iter().flat_map(|rule| {
            match before.relations().of(&rule.head).used {
                true => image(self, rule),
                false => vec![rule.clone()],
            }
        }));
        if self.fresh > fresh {
            self.rules = before.with_rules(rules);
        }
    }

    /// The rules of a wide relation that is not recursive, if each head has only distinct variables.
    fn definitions(&self, atom: &Term) -> Option<Vec<Rule>> {
        let relation = &self.relations().all[self.relations().find(atom)?];
        let is_plain = |rule: &Rule| {
            let is_variable = |it: &&Term| matches!(it, Term::Variable(_));
            let is_lower = |(it, _)| self.relations().of(it).component < relation.component;
            BTreeSet::from_iter(rule.head.args().iter().filter(is_variable)).len() == relation.arity
                && rule.atoms().all(is_lower)
        };
        let rules = relation.rules.iter().map(|&at| &self.rules.rules()[at]);
        (relation.arity >= WIDE
            && relation.level != Level::Static
            && relation.inputs == 0
            && relation.rules.len() <= MAX_RULES
            && rules.clone().all(is_plain))
        .then(|| rules.cloned().collect())
    }

    /// The body of a definition, for a call.
    fn body(&mut self, rule: &Rule, call: &Term) -> Vec<Literal> {
        self.fresh += 1;
        let image = |part: &Term| {
            let place = rule.head.args().iter().position(|own| own == part);
            let apart = || Term::variable(&format!("{} {}", part.name(), self.fresh));
            matches!(part, Term::Variable(_))
                .then(|| place.map_or_else(apart, |at| call.args()[at].clone()))
        };
        rule.map(&|term| term.replaced(&mut &image)).body
    }

    /// The conditions with the body in the place of each wide relation that has a single rule.
    fn inlined(&mut self, body: &[Literal]) -> Vec<Literal> {
        let image = |literal: &Literal| match literal {
            Literal::Holds(atom) => match self.definitions(atom).as_deref() {
                Some([only]) => self.body(only, atom),
                _ => vec![literal.clone()],
            },
            Literal::Or(branches) => {
                let branches = branches.iter().map(|branch| self.inlined(branch));
                vec![Literal::Or(branches.collect())]
            }
            _ => vec![literal.clone()],
        };
        body.iter().flat_map(image).collect()
    }

    /// A rule for each rule of a wide relation that is a mere union, and that nothing else calls.
    fn split(&mut self, rule: &Rule) -> Vec<Rule> {
        let union = |(place, literal): (usize, &Literal)| {
            let Literal::Holds(atom) = literal else {
                return None;
            };
            let definitions = self.definitions(atom)?;
            let is_used = |it: &&Rule| self.relations().of(&it.head).used;
            let calls = (self.rules.rules().iter().filter(is_used)).flat_map(Rule::atoms);
            let is_same = |(it, _): &(&Term, bool)| it.is(atom.name().as_str(), atom.args().len());
            (definitions.iter().all(|it| it.body.len() == 1) && calls.filter(is_same).count() == 1)
                .then(|| (place, atom.clone(), definitions))
        };
        let Some((place, call, definitions)) = rule.body.iter().enumerate().find_map(union) else {
            return vec![rule.clone()];
        };
        let expand = |definition: &Rule| {
            let mut rule = rule.clone();
            rule.body
                .splice(place..=place, self.body(definition, &call));
            rule
        };
        definitions.iter().map(expand).collect()
    }

    /// Moves a fluent into each negated wide atom with which it shares variables that the head lacks.
    fn fold(&mut self, rule: &Rule) -> Vec<Rule> {
        let (mut folded, mut rules) = (rule.clone(), Vec::new());
        for literal in &mut folded.body {
            if let Literal::Not(atom) = literal
                && let Some(image) = self.folded(rule, atom, &mut rules)
            {
                *atom = image;
            }
        }
        rules.insert(0, folded);
        rules
    }

    fn folded(&mut self, rule: &Rule, atom: &Term, rules: &mut Vec<Rule>) -> Option<Term> {
        let definitions = self.definitions(atom)?;
        let has = |term: &Term, name: &Symbol| term.variables().any(|it| it == name);
        let is_hidden = |name: &Symbol| has(atom, name) && !has(&rule.head, name);
        let mut positive = rule.body.iter().filter_map(|literal| match literal {
            Literal::Holds(atom) => Some(atom),
            _ => None,
        });
        let guards = positive.clone();
        let fluent = positive.find(|it| it.is("true", 1) && it.variables().any(is_hidden))?;
        let is_kept = |name: &&Symbol| !(has(fluent, name) && is_hidden(name));
        let is_guard = |it: &&Term| {
            let relation = self.relations().of(it);
            (relation.level, relation.inputs) == (Level::Static, 0)
                && it.variables().all(|name| is_kept(&name))
                && it.variables().any(|name| has(fluent, name))
        };
        let atoms = Vec::from_iter(guards.filter(is_guard).chain([fluent, atom]).cloned());
        let mut names: Vec<&Symbol> = Vec::new();
        for name in atoms.iter().flat_map(Term::variables) {
            names.extend((!names.contains(&name)).then_some(name));
        }
        let unnamed = |term: &Term| {
            term.replaced(&mut |part| {
                let at = (names.iter()).position(|&it| *part == Term::Variable(it.clone()))?;
                Some(Term::variable(&format!("{at} {}", is_kept(&names[at]))))
            })
        };
        let known = self.folded.len();
        let number = self.folded.add(&atoms.iter().map(unnamed).collect());
        let over = |is_wanted: &dyn Fn(&Symbol) -> bool| {
            let kept = names
                .iter()
                .copied()
                .filter(|it| is_kept(it) && is_wanted(it));
            Term::atom(
                &format!("{FOLDED}{number}"),
                kept.cloned().map(Term::Variable),
            )
        };
        let head = over(&|it| has(fluent, it) || has(atom, it));
        if number < known {
            return Some(head);
        }

        let chosen = Vec::from_iter(atoms[..atoms.len() - 1].iter().cloned().map(Literal::Holds));
        for definition in &definitions {
            let mut body = self.body(definition, atom);
            // Within an `or`, the fluent keeps its variables out of the relation that this becomes.
            let mut readers = (body.iter_mut()).filter(|it| !it.variables().all(|it| is_kept(&it)));
            let mut outside = &chosen[..];
            if let (Some(Literal::Or(branches)), None) = (readers.next(), readers.next()) {
                (branches.iter_mut()).for_each(|it| *it = [&chosen, &it[..]].concat());
                outside = &chosen[..chosen.len() - 1];
            }
            let (head, body) = (head.clone(), [outside, &body].concat());
            rules.push(Rule { head, body });
        }
        let member = [over(&|it| has(fluent, it)), fluent.args()[0].clone()];
        rules.push(Rule {
            head: Term::compound(GROUPED, member),
            body: chosen,
        });
        Some(head)
    }
}
