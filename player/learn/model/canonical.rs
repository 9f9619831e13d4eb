//! Names for a game's symbols that depend on the structure of its rules alone, so that a scrambled
//! or reordered sheet finds its model.
//!
//! Symbols are coloured by their contexts until no class splits (Weisfeiler and Leman 1968). One
//! symbol of a class that is left is then singled out, and so on (McKay 1981). Where that choice
//! matters, which is rare, the keys differ: a model is missed, but never taken for another game's.

use std::collections::BTreeSet;

use alphorn_gdl::{Rules, Sexp, Symbol, Term};
use rustc_hash::{FxHashMap, FxHashSet};

/// The relations that make a game in which all is seen. Scramblers keep them, the other keywords and numbers.
const ROOTS: [&str; 6] = ["role", "init", "legal", "next", "goal", "terminal"];
const KEYWORDS: [&str; 8] = [
    "<=", "true", "does", "not", "or", "and", "distinct", "random",
];
/// After visiting so many terms, ties are broken by the symbols' own names.
const MAX_WORK: usize = 20_000_000;

pub(super) struct CanonicalNames {
    /// A hash of the rules under these names. Stored models depend on it never changing.
    pub key: u64,
    ranks: FxHashMap<Symbol, usize>,
}

/// A term within a sentence. Parents come before their children.
struct Subterm {
    symbol: usize,
    parent: Option<usize>,
    /// 0 where the order of the arguments does not matter.
    position: u64,
}

#[derive(Default)]
struct Colouring {
    occurrences: Vec<Subterm>,
    colours: Vec<u64>,
    /// The symbols that a scrambler may rename, and the others, each with its number.
    named: FxHashMap<Symbol, usize>,
    fixed: FxHashMap<Symbol, usize>,
}

/// The rules' sentences that bear on the game, each once.
pub(super) fn sentences(rules: &Rules) -> Vec<Term> {
    let text = format!("({})", rules.to_kif());
    let sheet = Sexp::parse(&text).ok();
    let items = sheet
        .iter()
        .flat_map(|sheet| sheet.items().unwrap_or_default());
    let mut by_head = FxHashMap::<Symbol, BTreeSet<Term>>::default();
    for sentence in items.filter_map(|item| item.to_term().ok()) {
        let head = sentence
            .args()
            .first()
            .filter(|_| sentence.name().as_str() == "<=");
        by_head
            .entry(head.unwrap_or(&sentence).name().clone())
            .or_default()
            .insert(sentence);
    }
    let (mut wanted, mut found) = (ROOTS.map(Symbol::new).to_vec(), Vec::new());
    while let Some(relation) = wanted.pop() {
        for sentence in by_head.remove(&relation).into_iter().flatten() {
            let mut literals: Vec<&Term> = sentence
                .args()
                .iter()
                .skip(1)
                .filter(|_| sentence.name().as_str() == "<=")
                .collect();
            while let Some(literal) = literals.pop() {
                match literal.name().as_str() {
                    "not" | "or" | "and" => literals.extend(literal.args()),
                    _ => wanted.push(literal.name().clone()),
                }
            }
            found.push(sentence);
        }
    }
    found
}

impl CanonicalNames {
    pub fn new(sentences: &[Term]) -> CanonicalNames {
        let mut colouring = Colouring::default();
        for sentence in sentences {
            colouring.add(sentence, None, 0, &mut FxHashMap::default());
        }
        let mut named: Vec<(Symbol, usize)> = colouring.named.clone().into_iter().collect();
        named.sort();
        let mut rounds = MAX_WORK / colouring.occurrences.len().max(1);
        loop {
            colouring.stabilise(&mut rounds);
            named.sort_by_key(|&(_, symbol)| colouring.colours[symbol]);
            let colours = &mut colouring.colours;
            match named
                .windows(2)
                .find(|pair| colours[pair[0].1] == colours[pair[1].1])
            {
                Some(pair) if rounds > 0 => colours[pair[0].1] = mix(colours[pair[0].1], 1),
                Some(_) => named.iter().for_each(|(name, symbol)| {
                    colours[*symbol] = mix(colours[*symbol], spelt(name))
                }),
                None => break,
            }
        }
        let ranks = named
            .into_iter()
            .enumerate()
            .map(|(rank, (name, _))| (name, rank))
            .collect();
        CanonicalNames {
            key: colouring.refine(),
            ranks,
        }
    }

    /// A ground term under these names, in KIF.
    pub fn spell(&self, term: &Term) -> String {
        let name = self.ranks.get(term.name()).map_or_else(
            || term.name().as_str().to_owned(),
            |rank| format!("s{rank}"),
        );
        match term.args() {
            [] => name,
            args => format!(
                "({name} {})",
                args.iter()
                    .map(|arg| self.spell(arg))
                    .collect::<Vec<_>>()
                    .join(" ")
            ),
        }
    }
}

impl Colouring {
    fn add(
        &mut self,
        term: &Term,
        parent: Option<usize>,
        position: u64,
        variables: &mut FxHashMap<Symbol, usize>,
    ) {
        let name = term.name().as_str();
        let (numbers, colour) = match term {
            Term::Variable(_) => (&mut *variables, 1),
            _ if ROOTS.contains(&name)
                || KEYWORDS.contains(&name)
                || name.parse::<f64>().is_ok_and(f64::is_finite) =>
            {
                (&mut self.fixed, spelt(term.name()))
            }
            _ => (&mut self.named, 2),
        };
        let symbol = *numbers.entry(term.name().clone()).or_insert_with(|| {
            self.colours.push(colour);
            self.colours.len() - 1
        });
        let own = self.occurrences.len();
        self.occurrences.push(Subterm {
            symbol,
            parent,
            position,
        });
        for (at, arg) in (1..).zip(term.args()) {
            let is_unordered = matches!(name, "or" | "and" | "distinct") || name == "<=" && at > 1;
            self.add(arg, Some(own), if is_unordered { 0 } else { at }, variables);
        }
    }

    fn stabilise(&mut self, rounds: &mut usize) {
        let classes = |colours: &[u64]| FxHashSet::from_iter(colours).len();
        while *rounds > 0 {
            *rounds -= 1;
            let before = classes(&self.colours);
            self.refine();
            if classes(&self.colours) == before {
                break;
            }
        }
    }

    /// Mixes each symbol's contexts into its colour, and gives a hash of all sentences.
    fn refine(&mut self) -> u64 {
        let (mut below, mut whole) = (vec![0u64; self.occurrences.len()], 0u64);
        for (at, term) in self.occurrences.iter().enumerate().rev() {
            below[at] = mix(self.colours[term.symbol], below[at]);
            let share = mix(below[at], term.position);
            let sum = term.parent.map_or(&mut whole, |parent| &mut below[parent]);
            *sum = sum.wrapping_add(share);
        }
        let (mut around, mut contexts) = (below, vec![0u64; self.colours.len()]);
        for (at, term) in self.occurrences.iter().enumerate() {
            around[at] = mix(
                around[at],
                term.parent
                    .map_or(0, |parent| mix(around[parent], term.position)),
            );
            contexts[term.symbol] = contexts[term.symbol].wrapping_add(around[at]);
        }
        self.colours
            .iter_mut()
            .zip(contexts)
            .for_each(|(colour, context)| *colour = mix(*colour, context));
        whole
    }
}

fn spelt(name: &Symbol) -> u64 {
    name.as_str()
        .bytes()
        .fold(3, |hash, byte| mix(hash, byte.into()))
}

/// SplitMix64's finaliser, written out because no library promises that its hash stays the same.
fn mix(left: u64, right: u64) -> u64 {
    let bits = left
        .wrapping_mul(0x9E37_79B9_7F4A_7C15)
        .wrapping_add(right)
        .wrapping_add(1);
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ (bits >> 31)
}
