//! Scrambling: a player gets the rules under other names, so that it cannot recognise the game.

use std::collections::HashMap;

use alphorn_gdl::{Rules, Symbol, Term};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::{Deadline, Fault, Observation, Player, Reply, Setup};

/// The words that mean something to GDL or to the protocol. They and the numbers stay.
const KEYWORDS: [&str; 19] = [
    "<=", "role", "init", "true", "does", "next", "legal", "goal", "terminal", "distinct", "not",
    "or", "and", "base", "input", "sees", "random", "nil", "busy",
];

/// Shows another player the match with every symbol swapped for a random word.
pub struct Scrambled {
    inner: Box<dyn Player>,
    rng: SmallRng,
    hidden: HashMap<Symbol, Symbol>,
    plain: HashMap<Symbol, Symbol>,
}

impl Scrambled {
    /// Wraps a player. The seed decides the words.
    pub fn new(inner: Box<dyn Player>, seed: u64) -> Scrambled {
        Scrambled {
            inner,
            rng: SmallRng::seed_from_u64(seed),
            hidden: HashMap::new(),
            plain: HashMap::new(),
        }
    }

    fn scramble_sheet(&mut self, kif: &str) -> String {
        let spaced = kif.replace('(', " ( ").replace(')', " ) ");
        let words = spaced
            .split_whitespace()
            .map(|word| match word.strip_prefix('?') {
                Some(variable) => format!("?{}", self.alias(&format!("?{variable}"))),
                None if matches!(word, "(" | ")") => word.to_owned(),
                None => self.alias(word).to_string(),
            });
        words.collect::<Vec<_>>().join(" ")
    }

    fn alias(&mut self, word: &str) -> Symbol {
        let symbol = Symbol::new(word);
        if KEYWORDS.contains(&symbol.as_str()) || word.bytes().all(|byte| byte.is_ascii_digit()) {
            return symbol;
        }
        while !self.hidden.contains_key(&symbol) {
            let alias = Symbol::new(&random_word(&mut self.rng));
            if !self.plain.contains_key(&alias) {
                self.plain.insert(alias.clone(), symbol.clone());
                self.hidden.insert(symbol.clone(), alias);
            }
        }
        self.hidden[&symbol].clone()
    }

    fn hide(&self, observation: &Observation) -> Observation {
        let hide = |term| rename(term, &self.hidden);
        match observation {
            Observation::Nothing => Observation::Nothing,
            Observation::Moves(moves) => Observation::Moves(moves.iter().map(hide).collect()),
            Observation::Percepts { own_move, percepts } => Observation::Percepts {
                own_move: own_move.as_ref().map(hide),
                percepts: percepts.iter().map(hide).collect(),
            },
        }
    }
}

/// Four syllables, which no keyword has.
fn random_word(rng: &mut impl Rng) -> String {
    let alphabets: [&[u8]; 2] = [b"bdfgklmnprstvz", b"aeiou"];
    let letters = alphabets.iter().cycle().take(8);
    letters
        .filter_map(|letters| letters.choose(rng).copied().map(char::from))
        .collect()
}

fn rename(term: &Term, names: &HashMap<Symbol, Symbol>) -> Term {
    let name = names.get(term.name()).unwrap_or(term.name()).clone();
    match term {
        Term::Constant(_) => Term::Constant(name),
        Term::Variable(_) => term.clone(),
        Term::Compound(_, args) => {
            Term::Compound(name, args.iter().map(|arg| rename(arg, names)).collect())
        }
    }
}

impl Player for Scrambled {
    fn start(&mut self, setup: &Setup, deadline: &Deadline) -> Result<(), Fault> {
        let sheet = self.scramble_sheet(&setup.rules.to_kif());
        let rules = Rules::parse(&sheet).map_err(|error| Fault::Failed(error.to_string()))?;
        let setup = Setup {
            tell: setup.tell,
            ..Setup::new(&setup.id, &rules, setup.role, setup.clocks)
        };
        self.inner.start(&setup, deadline)
    }

    fn play(&mut self, observation: &Observation, deadline: &Deadline) -> Result<Reply, Fault> {
        let mut reply = self.inner.play(&self.hide(observation), deadline)?;
        reply.action = rename(&reply.action, &self.plain);
        Ok(reply)
    }

    fn stop(&mut self, observation: &Observation) {
        self.inner.stop(&self.hide(observation));
    }

    fn rest(&mut self) {
        self.inner.rest();
    }

    fn abort(&mut self) {
        self.inner.abort();
    }
}
