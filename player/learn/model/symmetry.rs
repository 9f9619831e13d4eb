//! Symmetries of the board: guessed from the ground fluents, and checked by play.
//!
//! A guess reverses and exchanges the board's coordinates, and may exchange the two players with
//! their pieces. It counts if, in every state tried, the image has the same goals and as many moves,
//! and the image of a successor is a successor of the image. A wrong one would cost strength, never
//! a proof.

use std::collections::{BTreeMap, BTreeSet};

use alphorn_gdl::{Fluent, Game, Move, Role, State, Term};
use rand::seq::IndexedRandom;

use super::survey::Survey;
use crate::learn::places::functor;
use crate::simulation::joint::{count_joint_moves, push_joint_moves};
use crate::simulation::{Limits, Worker, players};

const MAX_AXES: usize = 4;
const MAX_SYMMETRIES: usize = 16;
/// How many states and endings a guess is tried in.
const TRIALS: usize = 48;
const MAX_JOINT_MOVES: usize = 4096;

#[derive(PartialEq)]
pub(super) struct Symmetry {
    /// Each fluent's image, if the game has it.
    pub images: Vec<Option<Fluent>>,
    pub swaps_players: bool,
}

impl Symmetry {
    fn then(&self, next: &Symmetry) -> Symmetry {
        Symmetry {
            images: self
                .images
                .iter()
                .map(|image| next.images[(*image)?.index()])
                .collect(),
            swaps_players: self.swaps_players != next.swaps_players,
        }
    }

    fn apply(&self, state: &State) -> Option<State> {
        state
            .fluents()
            .map(|fluent| self.images[fluent.index()])
            .collect()
    }
}

/// The axis that each coordinate is taken from, and as bits the axes that are reversed.
struct Motion<'a> {
    axes: &'a [Vec<&'a Term>],
    sources: Vec<usize>,
    reversed: usize,
}

impl Motion<'_> {
    /// Moves the coordinates at these positions of a term, a whole set of axes at a time.
    fn apply(&self, term: &Term, positions: &[usize]) -> Term {
        let mut args = term.args().to_vec();
        for point in positions.chunks(self.axes.len()) {
            for (axis, &position) in point.iter().enumerate() {
                let source = Some(self.sources[axis])
                    .filter(|&source| source < point.len())
                    .unwrap_or(axis);
                let values = &self.axes[source];
                if let Some(rank) = values
                    .iter()
                    .position(|&value| *value == term.args()[point[source]])
                {
                    let rank = if self.reversed >> axis & 1 == 1 {
                        values.len() - 1 - rank
                    } else {
                        rank
                    };
                    args[position] = self.axes[axis][rank].clone();
                }
            }
        }
        Term::compound(term.name().as_str(), args)
    }
}

/// The symmetries that pass, the identity first. `facts` are the rules' sentences.
pub(super) fn find(
    game: &Game,
    survey: &Survey,
    facts: &[Term],
    limits: &Limits,
    worker: &mut Worker,
) -> Vec<Symmetry> {
    let images = (0..survey.terms.len())
        .map(|index| Some(Fluent::from_index(index)))
        .collect();
    let mut found = vec![Symmetry {
        images,
        swaps_players: false,
    }];
    let mut domains = BTreeMap::<_, BTreeSet<&Term>>::new();
    for term in &survey.terms {
        for (position, arg) in term.args().iter().enumerate() {
            domains
                .entry((functor(term), position))
                .or_default()
                .insert(arg);
        }
    }
    let Some((board, place)) = board(survey) else {
        return found;
    };
    let of_board = (0..board.1).filter(|position| place >> position & 1 == 1);
    let ordered = of_board
        .filter_map(|position| Some((position, order(&domains[&(board, position)], facts)?)));
    let (board_positions, axes): (Vec<usize>, Vec<Vec<&Term>>) = ordered.take(MAX_AXES).unzip();
    if axes.is_empty() {
        return found;
    }
    // Other fluents may name cells too.
    let mut coordinates = BTreeMap::<_, Vec<usize>>::new();
    for (&(functor, position), domain) in &domains {
        let positions = coordinates.entry(functor).or_default();
        if domain
            .iter()
            .all(|value| axes[positions.len() % axes.len()].contains(value))
        {
            positions.push(position);
        }
    }
    coordinates.insert(board, board_positions);
    for motion in motions(&axes) {
        for moves_others in [true, false] {
            if found.len() >= MAX_SYMMETRIES || limits.reached(0) {
                return found;
            }
            let moved = |term: &Term| match coordinates.get(&functor(term)) {
                Some(positions) if moves_others || functor(term) == board => {
                    motion.apply(term, positions)
                }
                _ => term.clone(),
            };
            let exchange = survey
                .is_opposed
                .then(|| exchange(game, survey, board, &moved))
                .flatten();
            let before = found.len();
            for exchange in [Some(BTreeMap::new()), exchange].into_iter().flatten() {
                let image = |term| game.fluent(&rename(&moved(term), &exchange));
                let guess = Symmetry {
                    images: survey.terms.iter().map(image).collect(),
                    swaps_players: !exchange.is_empty(),
                };
                if !found.contains(&guess) && holds(&guess, game, survey, worker).is_some() {
                    found.push(guess);
                }
            }
            if found.len() > before {
                break;
            }
        }
    }
    // One exchange of the players goes with every motion, also with those that do not show it.
    if let Some(swap) = found.iter().position(|symmetry| symmetry.swaps_players) {
        for motion in 0..found.len() {
            let both = found[motion].then(&found[swap]);
            if found.len() < MAX_SYMMETRIES && !found.contains(&both) {
                found.push(both);
            }
        }
    }
    found
}

/// The kind of fluent that has most variables, and its place's arguments.
fn board(survey: &Survey) -> Option<((&str, usize), u32)> {
    let mut counts = BTreeMap::<_, usize>::new();
    for variable in survey
        .variables
        .iter()
        .filter(|variable| variable.has_varied)
    {
        if let Some(fluent) = variable.fluents.first() {
            *counts
                .entry((functor(&survey.terms[fluent.index()]), variable.place))
                .or_default() += 1;
        }
    }
    let (found, _) = counts.into_iter().max_by_key(|&(_, count)| count)?;
    Some(found).filter(|((_, arity), _)| *arity < u32::BITS as usize)
}

/// The values in their order: as numbers, or along some relation that strings them up.
fn order<'a>(domain: &BTreeSet<&'a Term>, facts: &[Term]) -> Option<Vec<&'a Term>> {
    let number = |&value: &&'a Term| Some((value.name().as_str().parse::<i64>().ok()?, value));
    if let Some(numbers) = domain
        .iter()
        .map(number)
        .collect::<Option<BTreeMap<_, _>>>()
    {
        return Some(numbers.into_values().collect());
    }
    let mut successors = BTreeMap::<_, BTreeMap<&Term, &'a Term>>::new();
    for fact in facts {
        if let [from, to] = fact.args()
            && let (true, Some(to)) = (domain.contains(from), domain.get(to))
        {
            successors.entry(fact.name()).or_default().insert(from, to);
        }
    }
    successors.values().find_map(|next| {
        let first = domain
            .iter()
            .find(|&value| !next.values().any(|to| to == value))?;
        let chain = std::iter::successors(Some(*first), |value| next.get(value).copied());
        Some(chain.take(domain.len() + 1).collect::<Vec<_>>())
            .filter(|chain| chain.len() == domain.len())
    })
}

fn motions<'a>(axes: &'a [Vec<&'a Term>]) -> impl Iterator<Item = Motion<'a>> {
    let count = axes.len();
    let sources = (0..count.pow(count as u32)).map(move |code| {
        (0..count)
            .map(|axis| code / count.pow(axis as u32) % count)
            .collect::<Vec<_>>()
    });
    let fits = move |sources: &Vec<usize>| {
        (0..count)
            .all(|axis| sources.contains(&axis) && axes[sources[axis]].len() == axes[axis].len())
    };
    sources.filter(fits).flat_map(move |sources| {
        (0..1 << count).map(move |reversed| Motion {
            axes,
            sources: sources.clone(),
            reversed,
        })
    })
}

/// The exchange of the players and their pieces under which a motion keeps the opening position.
///
/// An empty board gives none. Who moves first may then show in every pattern, as in Connect Four.
fn exchange(
    game: &Game,
    survey: &Survey,
    board: (&str, usize),
    moved: &impl Fn(&Term) -> Term,
) -> Option<BTreeMap<Term, Term>> {
    let mut pairs = BTreeMap::new();
    let opening = || {
        game.initial()
            .fluents()
            .filter(|fluent| functor(&survey.terms[fluent.index()]) == board)
    };
    for fluent in opening() {
        let image = moved(&survey.terms[fluent.index()]);
        let variable = survey.variable_of[game.fluent(&image)?.index()];
        let there = opening().find(|other| survey.variable_of[other.index()] == variable)?;
        let differing = image
            .args()
            .iter()
            .zip(survey.terms[there.index()].args())
            .filter(|(from, to)| from != to);
        pairs.extend(differing.map(|(from, to)| (from.clone(), to.clone())));
    }
    pairs.keys().next()?;
    let names: Vec<Term> = players(game)
        .into_iter()
        .map(|role| game.role_term(role))
        .collect();
    pairs.extend(names.iter().cloned().zip(names.iter().rev().cloned()));
    Some(pairs)
}

fn rename(term: &Term, pairs: &BTreeMap<Term, Term>) -> Term {
    let args = term
        .args()
        .iter()
        .map(|arg| pairs.get(arg).unwrap_or(arg).clone());
    Term::compound(term.name().as_str(), args)
}

fn holds(guess: &Symmetry, game: &Game, survey: &Survey, worker: &mut Worker) -> Option<()> {
    let players = players(game);
    let counterpart = |role: Role| match players.iter().position(|&player| player == role) {
        Some(at) if guess.swaps_players => players[1 - at],
        _ => role,
    };
    for state in survey
        .states
        .iter()
        .take(TRIALS)
        .chain(survey.endings.iter().take(TRIALS))
    {
        let image = guess.apply(state)?;
        worker.inspect(&[state, &image]);
        let [real, mirrored] = [0, 1].map(|index| worker.positions.get(index));
        let is_alike = |role: Role| match real.terminal {
            true => real.score(role) == mirrored.score(counterpart(role)),
            false => {
                real.legal[role.index()].len() == mirrored.legal[counterpart(role).index()].len()
            }
        };
        (real.terminal == mirrored.terminal && game.roles().all(is_alike)).then_some(())?;
        let options: Vec<&[Move]> = mirrored.legal.iter().map(Vec::as_slice).collect();
        if real.terminal || real.is_stuck() || count_joint_moves(&options) > MAX_JOINT_MOVES {
            continue;
        }
        let mut joint: Vec<Move> = real
            .legal
            .iter()
            .filter_map(|legal| legal.choose(&mut worker.rng).copied())
            .collect();
        let mut parents = vec![state];
        parents.resize(1 + push_joint_moves(&options, &mut joint), &image);
        worker.step(&parents, &joint);
        let (next, others) = worker.transitions.states().split_first()?;
        others.contains(&guess.apply(next)?).then_some(())?;
    }
    Some(())
}
