//! Random rule sheets that are stratified, with recursion of all shapes, nested connectives, turns,
//! and helpers that rely on their callers.

use std::fmt;

use alphorn_gdl::{Symbol, Term};
use rand::RngExt;
use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, SliceRandom};

pub enum Condition {
    Atom(Term),
    Distinct(Term, Term),
    Not(Box<Condition>),
    Or(Vec<Condition>),
    And(Vec<Condition>),
}

pub struct Rule {
    pub head: Term,
    pub body: Vec<Condition>,
    /// The values of each variable, but for those that mean "any" under `not`.
    pub domains: Vec<(Symbol, Vec<Term>)>,
}

pub struct Sheet {
    pub roles: Vec<Term>,
    /// A rule negates only what earlier strata define.
    pub strata: Vec<Vec<Rule>>,
}

/// Atoms with holes: `_` for a thing, and `@` for a role.
const STATIC: [&str; 2] = ["(small _)", "(near _ _)"];
const FLUENTS: [&str; 5] = ["flag", "(on _)", "(at _ _)", "(owns @ _)", "(box (lid _))"];
const MOVES: [&str; 3] = ["pass", "(put _)", "(swap _ _)"];
const STATE_HELPERS: [[&str; 2]; 3] =
    [["(p _)", "(q _ _)"], ["u", "(v @ _)"], ["(w _)", "(w _ _)"]];
const MOVE_HELPERS: [&str; 2] = ["(hit _)", "busy"];
/// The rules that close `path` over `near`: to the right, to the left, doubly, and through `hop`.
const CLOSURES: [(&str, &[&str]); 6] = [
    (
        "(path ?x ?z)",
        &["(true (on ?x))", "(near ?x ?y)", "(path ?y ?z)"],
    ),
    (
        "(path ?x ?z)",
        &["(path ?x ?y)", "(near ?z ?y)", "(true (on ?z))"],
    ),
    ("(path ?x ?z)", &["(path ?x ?y)", "(path ?y ?z)"]),
    ("(path ?x ?y)", &["(path ?y ?x)"]),
    ("(path ?x ?z)", &["(hop ?x ?y)", "(true (at ?y ?z))"]),
    ("(hop ?x ?z)", &["(near ?x ?y)", "(path ?y ?z)"]),
];
/// Rules that leave a variable to their callers, and the atoms that call them.
const OPEN_RULES: [(&str, &[&str]); 5] = [
    ("(lent ?x ?x)", &["(true flag)"]),
    ("(lent ?x ?y)", &["(true (at ?x ?x))"]),
    ("(lent (lid ?x) ?y)", &["(small ?x)", "(lent ?y ?x)"]),
    ("(lent ?x ?z)", &["(near ?x ?y)", "(lent ?y ?z)"]),
    (
        "(lent ?x ?z)",
        &["(true (at ?y ?z))", "(thing ?x)", "(lent ?x ?y)"],
    ),
];
const OPEN_CALLS: [&str; 2] = ["(lent _ _)", "(lent (lid _) _)"];
const THINGS: [&str; 3] = ["a", "b", "c"];

fn wrap(outer: &str, inner: &[&str]) -> Vec<String> {
    inner
        .iter()
        .map(|inner| outer.replace('*', inner))
        .collect()
}

struct Generator<'a> {
    rng: &'a mut SmallRng,
    roles: Vec<Term>,
    strata: Vec<Vec<Rule>>,
    /// The atoms that a rule may use in any way, and those of its own stratum.
    settled: Vec<String>,
    recursive: Vec<String>,
    /// How many variables that mean "any" there have been.
    wildcards: usize,
}

impl Sheet {
    pub fn random(rng: &mut SmallRng) -> Sheet {
        let roles = (0..rng.random_range(1..=3))
            .map(|index| Term::constant(&format!("role{index}")))
            .collect();
        let mut generator = Generator {
            rng,
            roles,
            strata: Vec::new(),
            settled: Vec::new(),
            recursive: Vec::new(),
            wildcards: 0,
        };
        generator.facts();
        generator.settled = [
            wrap("*", &STATIC),
            wrap("(true *)", &FLUENTS),
            wrap("(true (turn *))", &["@"]),
        ]
        .concat();
        generator.some_of(&[("(path ?x ?x)", &["(true (on ?x))"])], &CLOSURES);
        generator.some_of(&OPEN_RULES[..1], &OPEN_RULES[1..]);
        generator
            .settled
            .extend(wrap("*", &["(path _ _)", "(hop _ _)"]));
        for helpers in STATE_HELPERS {
            generator.helpers(&helpers);
        }
        generator.stratum(&wrap("(legal @ *)", &MOVES), 5);
        generator.settled.extend(wrap("(legal @ *)", &MOVES));
        generator.stratum(&wrap("(goal @ *)", &["0", "50", "100"]), 4);
        generator.ending();
        generator
            .settled
            .extend([wrap("(does @ *)", &MOVES), wrap("(does @ *)", &MOVES)].concat());
        generator.helpers(&MOVE_HELPERS);
        if generator.rng.random_bool(0.2) {
            generator.ending();
        }
        generator.stratum(&wrap("(next *)", &FLUENTS), 10);
        generator.stratum(&wrap("(sees @ *)", &FLUENTS), 2);
        generator.frames();
        Sheet {
            roles: generator.roles,
            strata: generator.strata,
        }
    }
}

impl Generator<'_> {
    fn facts(&mut self) {
        let mut facts: Vec<String> = self
            .roles
            .iter()
            .map(|role| format!("(role {role})"))
            .collect();
        facts.extend(wrap("(thing *)", &THINGS));
        facts.extend([
            "(init (turn role0))".to_owned(),
            "(legal role0 pass)".to_owned(),
        ]);
        for template in [wrap("*", &STATIC), wrap("(init *)", &FLUENTS)].concat() {
            facts.extend(
                (0..self.rng.random_range(0..5))
                    .map(|_| self.fill(&template, 0.0, false).to_string()),
            );
        }
        let rules = facts.iter().map(|fact| self.written(fact, &[])).collect();
        self.strata.push(rules);
    }

    /// A stratum with all of some rules, and about half of others.
    fn some_of(&mut self, all: &[(&str, &[&str])], others: &[(&str, &[&str])]) {
        let others: Vec<_> = others.iter().filter(|_| self.rng.random()).collect();
        let rules = all.iter().chain(others);
        let rules = rules.map(|(head, body)| self.written(head, body)).collect();
        self.strata.push(rules);
    }

    fn ending(&mut self) {
        let mut rule = self.rule("terminal");
        rule.body
            .push(Condition::Atom(self.fill("(true (at _ _))", 0.0, false)));
        self.strata.push(vec![rule]);
    }

    /// What real games have and chance would not make: turns, waiting and things that stay.
    fn frames(&mut self) {
        let count = self.roles.len();
        let turns = (0..count).map(|role| {
            self.written(
                &format!("(next (turn role{}))", (role + 1) % count),
                &[&format!("(true (turn role{role}))")],
            )
        });
        let mut rules: Vec<Rule> = turns.collect();
        let mut stays = self.written("(next (on ?x))", &["(true (on ?x))", "(does ?r (put ?y))"]);
        stays.body.push(Condition::Distinct(
            "?x".parse().unwrap(),
            "?y".parse().unwrap(),
        ));
        rules.extend([
            stays,
            self.written("(next (at ?x ?y))", &["(does ?r (swap ?y ?x))"]),
        ]);
        self.strata.push(rules);
        let waits = self.written("(legal ?r pass)", &["(role ?r)"]);
        let plays = self.written("(legal ?r (put ?x))", &["(true (turn ?r))", "(thing ?x)"]);
        let chosen = [waits, plays]
            .into_iter()
            .filter(|_| self.rng.random_bool(0.8))
            .collect();
        self.strata.insert(1, chosen);
    }

    fn helpers(&mut self, heads: &[&str]) {
        self.recursive = wrap("*", heads);
        self.stratum(&wrap("*", heads), 5);
        self.settled.append(&mut self.recursive);
    }

    fn stratum(&mut self, heads: &[String], rules: usize) {
        let rule = |_| {
            let head = heads.choose(self.rng).unwrap();
            self.rule(head)
        };
        let rules = (0..rules).map(rule).collect();
        self.strata.push(rules);
    }

    fn written(&self, head: &str, body: &[&str]) -> Rule {
        self.with_domains(
            head.parse().unwrap(),
            body.iter()
                .map(|atom| Condition::Atom(atom.parse().unwrap()))
                .collect(),
        )
    }

    fn with_domains(&self, head: Term, body: Vec<Condition>) -> Rule {
        let mut rule = Rule {
            head,
            body,
            domains: Vec::new(),
        };
        let text = rule.to_string();
        let domain = |name| {
            if name == "r" {
                self.roles.clone()
            } else {
                THINGS.map(Term::constant).to_vec()
            }
        };
        let used = ["x", "y", "z", "r"]
            .into_iter()
            .filter(|name| text.contains(&format!("?{name}")));
        rule.domains = used.map(|name| (Symbol::new(name), domain(name))).collect();
        rule
    }

    fn rule(&mut self, head: &str) -> Rule {
        let head = self.fill(head, 0.7, false);
        let body = (0..self.rng.random_range(1..=3))
            .map(|_| self.condition(2, true))
            .collect();
        let mut rule = self.with_domains(head, body);
        for (name, _) in &rule.domains {
            if !rule.body.iter().any(|condition| condition.binds(name)) {
                let relation = if name.as_str() == "r" {
                    "role"
                } else {
                    "thing"
                };
                rule.body.push(Condition::Atom(Term::compound(
                    relation,
                    [Term::Variable(name.clone())],
                )));
            }
        }
        rule.body.shuffle(self.rng);
        rule
    }

    fn condition(&mut self, depth: usize, is_positive: bool) -> Condition {
        let parts = |this: &mut Self| {
            (0..this.rng.random_range(1..=3))
                .map(|_| this.condition(depth - 1, is_positive))
                .collect()
        };
        match self.rng.random_range(if depth == 0 { 4 } else { 0 }..15) {
            14 => {
                let template = OPEN_CALLS.choose(self.rng).unwrap();
                Condition::Atom(self.fill(template, 0.8, false))
            }
            0 | 1 => Condition::Or(parts(self)),
            2 => Condition::And(parts(self)),
            3 => Condition::Not(Box::new(self.condition(depth - 1, false))),
            4 => Condition::Distinct(self.fill("_", 1.0, false), self.fill("_", 0.7, false)),
            5 | 6 => {
                let template = self.settled.choose(self.rng).unwrap().clone();
                Condition::Not(Box::new(Condition::Atom(self.fill(
                    &template,
                    0.7,
                    is_positive,
                ))))
            }
            kind => {
                let recurses = kind < 9 && is_positive && !self.recursive.is_empty();
                let template = if recurses {
                    &self.recursive
                } else {
                    &self.settled
                }
                .choose(self.rng)
                .unwrap()
                .clone();
                Condition::Atom(self.fill(&template, 0.8, false))
            }
        }
    }

    /// Fills the holes of a template, each with a variable by this chance.
    fn fill(&mut self, template: &str, variables: f64, wildcards: bool) -> Term {
        let hole = |c: char| match (c, self.rng.random_bool(variables)) {
            ('_' | '@', true) if wildcards && self.rng.random_bool(0.2) => {
                self.wildcards += 1;
                format!("?any{}", self.wildcards)
            }
            ('_', true) => (*["?x", "?x", "?y", "?y", "?z"].choose(self.rng).unwrap()).to_owned(),
            ('_', false) => (*THINGS.choose(self.rng).unwrap()).to_owned(),
            ('@', true) => "?r".to_owned(),
            ('@', false) => self.roles.choose(self.rng).unwrap().to_string(),
            _ => c.to_string(),
        };
        template
            .chars()
            .map(hole)
            .collect::<String>()
            .parse()
            .unwrap()
    }
}

impl Condition {
    fn binds(&self, name: &Symbol) -> bool {
        match self {
            Condition::Atom(atom) if atom.name().as_str() == "lent" => false,
            Condition::Atom(atom) => atom.to_string().contains(&format!("?{name}")),
            Condition::Or(parts) => parts.iter().all(|part| part.binds(name)),
            Condition::And(parts) => parts.iter().any(|part| part.binds(name)),
            Condition::Distinct(..) | Condition::Not(_) => false,
        }
    }
}

fn spaced(conditions: &[Condition]) -> String {
    conditions
        .iter()
        .map(|condition| format!(" {condition}"))
        .collect()
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Condition::Atom(atom) => write!(f, "{atom}"),
            Condition::Distinct(left, right) => write!(f, "(distinct {left} {right})"),
            Condition::Not(inner) => write!(f, "(not {inner})"),
            Condition::Or(parts) => write!(f, "(or{})", spaced(parts)),
            Condition::And(parts) => write!(f, "(and{})", spaced(parts)),
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.body.is_empty() {
            write!(f, "{}", self.head)
        } else {
            write!(f, "(<= {}{})", self.head, spaced(&self.body))
        }
    }
}

impl fmt::Display for Sheet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.strata
            .iter()
            .flatten()
            .try_for_each(|rule| writeln!(f, "{rule}"))
    }
}
