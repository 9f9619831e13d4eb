//! The evidence for a board: the sheet's static facts, and a few seeded matches.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use alphorn_gdl::{Fluent, Game, Move, Rules, Sexp, State, Symbol, Term};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::family::{Flat, FluentFamily, Key};

const MAX_STEPS: usize = 2500;
const MAX_MATCH_STEPS: usize = 300;
/// The most fluents and legal moves, summed over all steps.
const MAX_WORK: usize = 120_000;
/// Only very slow rules meet this limit before the others, which give the same sample every time.
const MAX_TIME: Duration = Duration::from_secs(1);
/// So many steps get four times as long, since a board from fewer may lack its edges.
const FIRST_STEPS: usize = 120;
/// Sampling ends after so many matches in a row without a new fluent.
const PATIENCE: usize = 12;
const KEPT_STATES: usize = 60;

/// One step of a sample match. Moves and fluents are indices into the sample's.
pub struct SampleStep {
    pub moves: Vec<usize>,
    /// The role that had a choice, if only one had.
    pub mover: Option<usize>,
    pub added: Vec<usize>,
    pub removed: Vec<usize>,
}

pub struct GameSample {
    /// A game of its own, since playing numbers the interpreter's moves, and so sways seeded players.
    game: Game,
    pub roles: Vec<String>,
    pub fluents: Vec<Flat>,
    pub moves: Vec<Flat>,
    pub changes: Vec<SampleStep>,
    /// Whether the last matches brought nothing new.
    pub is_settled: bool,
    /// The fluents of some states, the initial one first.
    pub states: Vec<Vec<usize>>,
    pub families: Vec<FluentFamily>,
    /// The rows of each relation that the sheet gives as facts, in the order of the sheet.
    pub tables: Vec<Vec<Key>>,
    /// The static relations that rules use, with their arities.
    relations: BTreeSet<(Symbol, usize)>,
    sentences: Vec<Term>,
}

impl GameSample {
    /// Samples a game. The fluents of `more` are taken into their families too.
    pub fn take(rules: &Rules, more: &[Vec<Term>]) -> GameSample {
        let game = Game::interpreted(rules);
        let (states, changes, is_settled) = play(&game);
        let states = states.iter().step_by(states.len() / KEPT_STATES + 1);
        let indices = |state: &State| state.fluents().map(Fluent::index).collect();
        let states: Vec<Vec<usize>> = states.map(indices).collect();
        game.state_of(more.iter().flatten());
        let terms = (0..game.fluent_count()).map(|it| game.fluent_term(Fluent::from_index(it)));
        let terms: Vec<_> = terms.collect();
        let fluents: Vec<_> = terms.iter().map(Flat::of).collect();
        let moves = (0..game.move_count()).map(|it| game.move_term(Move::from_index(it)));
        let sentences = sentences(rules);
        GameSample {
            roles: rules.roles().iter().map(Term::to_string).collect(),
            families: families(&terms, &fluents, &states),
            fluents,
            moves: moves.map(|term| Flat::of(&term)).collect(),
            changes,
            is_settled,
            states,
            tables: tables(&sentences),
            relations: relations(rules, &sentences),
            sentences,
            game,
        }
    }

    /// The leaves of each instance of an atom in the initial state.
    pub fn ask(&self, atom: &Term) -> Vec<Key> {
        let answers = self.game.query(self.game.initial(), atom);
        answers.iter().map(|it| Flat::of(it).leaves).collect()
    }

    /// The static relations with so many arguments.
    pub fn relations(&self, arity: usize) -> impl Iterator<Item = &Symbol> {
        let fitting = self.relations.iter().filter(move |(_, own)| *own == arity);
        fitting.map(|(name, _)| name)
    }

    /// The pairs that end a relation's rows that have `key` after `skip` other arguments.
    pub fn pairs(&self, relation: &Symbol, skip: usize, key: &[String]) -> BTreeSet<Key> {
        let args = (0..skip).map(variable);
        let args = args.chain(key.iter().map(|it| Term::constant(it)));
        let args = args.chain([skip, skip + 1].map(variable));
        let rows = self.ask(&Term::compound(relation.as_str(), args));
        let pair = |row: Key| row.get(skip + key.len()..).map(<[_]>::to_vec);
        let pairs = rows.into_iter().filter_map(pair);
        pairs.filter(|pair| pair.len() == 2).collect()
    }

    /// The members that the sheet declares for a family with `base`.
    pub fn declared(&self, family: &FluentFamily) -> Vec<Key> {
        let open = (0..family.example.args().len()).map(variable);
        let pattern = Term::compound(&family.name, open);
        let mut members = self.ask(&Term::compound("base", [pattern]));
        members.retain(|member| member.len() == family.arity());
        members
    }

    /// The sets of a family's coordinates by which rules group its cells: those that reach the head.
    pub fn groupings(&self, family: &FluentFamily, at: &[usize]) -> BTreeSet<Vec<usize>> {
        let mut groupings = BTreeSet::new();
        for (head, literal) in conditions(&self.sentences) {
            let Some(fluent) = literal.args().first().map(Flat::of) else {
                continue;
            };
            if literal.name().as_str() == "true" && fluent.shape == family.shape {
                let head = Flat::of(head).leaves;
                let is_kept = |leaf: &String| leaf.starts_with('?') && head.contains(leaf);
                groupings.insert(Vec::from_iter(
                    (0..at.len()).filter(|&it| is_kept(&fluent.leaves[at[it]])),
                ));
            }
        }
        groupings
    }

    pub fn is_role(&self, name: &str) -> bool {
        self.roles.iter().any(|role| role == name)
    }
}

fn variable(number: usize) -> Term {
    Term::Variable(Symbol::new(&format!("v{number}")))
}

/// The first two matches keep to the first and the last move, which drives pieces to the far edges.
fn play(game: &Game) -> (Vec<State>, Vec<SampleStep>, bool) {
    let (mut machine, mut rng) = (game.machine(), SmallRng::seed_from_u64(0));
    let (mut states, mut changes) = (vec![game.initial().clone()], Vec::new());
    let (start, mut work, mut stale) = (Instant::now(), 0, 0);
    for round in 0.. {
        let (mut state, known) = (game.initial().clone(), game.fluent_count());
        for _ in 0..if round < 2 { 60 } else { MAX_MATCH_STEPS } {
            let time = MAX_TIME * if changes.len() < FIRST_STEPS { 4 } else { 1 };
            if changes.len() >= MAX_STEPS || work > MAX_WORK || start.elapsed() > time {
                return (states, changes, stale >= PATIENCE / 3);
            }
            let position = machine.inspect(&state);
            if position.terminal || position.is_stuck() {
                break;
            }
            let choose = |legal: &Vec<Move>| match round {
                0 => legal[0],
                1 => legal[legal.len() - 1],
                _ => legal[rng.random_range(0..legal.len())],
            };
            let joint: Vec<_> = position.legal.iter().map(choose).collect();
            let next = machine.step(&state, &joint).state;
            work += next.fluents().count() + position.legal.iter().map(Vec::len).sum::<usize>();
            let only = |own: &State, other: &State| {
                let fluents = own.fluents().filter(|&it| !other.contains(it));
                fluents.map(Fluent::index).collect()
            };
            let mut choosers = (0..joint.len()).filter(|&role| position.legal[role].len() > 1);
            changes.push(SampleStep {
                moves: joint.iter().map(|it| it.index()).collect(),
                mover: choosers.next().filter(|_| choosers.next().is_none()),
                added: only(&next, &state),
                removed: only(&state, &next),
            });
            states.push(next.clone());
            state = next;
        }
        stale = (stale + 1) * usize::from(game.fluent_count() == known);
        if stale >= PATIENCE {
            break;
        }
    }
    (states, changes, true)
}

fn families(terms: &[Term], fluents: &[Flat], states: &[Vec<usize>]) -> Vec<FluentFamily> {
    let mut families: BTreeMap<&str, FluentFamily> = BTreeMap::new();
    let mut numbers = Vec::new();
    for (term, flat) in terms.iter().zip(fluents) {
        let family = families.entry(&flat.shape).or_insert_with(|| FluentFamily {
            name: flat.name.clone(),
            shape: flat.shape.clone(),
            example: term.clone(),
            members: Vec::new(),
            states: vec![Vec::new(); states.len()],
        });
        numbers.push(family.members.len());
        family.members.push(flat.leaves.clone());
    }
    for (index, state) in states.iter().enumerate() {
        for &fluent in state {
            if let Some(family) = families.get_mut(fluents[fluent].shape.as_str()) {
                family.states[index].push(numbers[fluent]);
            }
        }
    }
    families.into_values().collect()
}

fn sentences(rules: &Rules) -> Vec<Term> {
    let text = format!("({})", rules.to_kif());
    let Ok(sheet) = Sexp::parse(&text) else {
        return Vec::new();
    };
    let items = sheet.items().unwrap_or_default().iter();
    items.filter_map(|item| item.to_term().ok()).collect()
}

fn tables(sentences: &[Term]) -> Vec<Vec<Key>> {
    let (mut numbers, mut tables) = (BTreeMap::new(), Vec::<Vec<Key>>::new());
    for fact in sentences {
        let is_keyword = ["<=", "legal", "goal", "input", "sees"].contains(&fact.name().as_str());
        let is_plain = |arg: &Term| matches!(arg, Term::Constant(_));
        if !is_keyword && fact.args().len() > 1 && fact.args().iter().all(is_plain) {
            let flat = Flat::of(fact);
            let number = *numbers.entry(flat.shape).or_insert(tables.len());
            tables.resize(numbers.len(), Vec::new());
            tables[number].push(flat.leaves);
        }
    }
    tables
}

/// Each atom in the body of a rule, after the rule's head.
fn conditions(sentences: &[Term]) -> Vec<(&Term, &Term)> {
    let rules = sentences.iter().filter(|it| it.name().as_str() == "<=");
    let rules = rules.filter_map(|rule| rule.args().split_first());
    let mut pending =
        Vec::from_iter(rules.flat_map(|(head, body)| body.iter().map(move |it| (head, it))));
    let mut atoms = Vec::new();
    while let Some((head, literal)) = pending.pop() {
        match literal.name().as_str() {
            "not" | "or" | "and" => pending.extend(literal.args().iter().map(|it| (head, it))),
            _ => atoms.push((head, literal)),
        }
    }
    atoms
}

fn relations(rules: &Rules, sentences: &[Term]) -> BTreeSet<(Symbol, usize)> {
    let atoms = conditions(sentences).into_iter().map(|(_, atom)| atom);
    let atoms = atoms.filter(|atom| atom.args().len() > 2 && rules.is_static(atom));
    atoms
        .map(|atom| (atom.name().clone(), atom.args().len()))
        .collect()
}
