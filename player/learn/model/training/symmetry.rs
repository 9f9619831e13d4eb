//! Symmetries of the board: guessed from the ground fluents, and checked by play.
//!
//! A guess reverses and exchanges the board's coordinates, and may exchange the two players with
//! their pieces. It counts if, in nearly every state tried, the image has the same goals and as many moves,
//! and the image of a successor is a successor of the image. A wrong one would cost strength, never
//! a proof.

use std::collections::BTreeMap;

use alphorn_gdl::{Fluent, Game, Move, Role, State, Term};
use rand::seq::IndexedRandom;

use super::board::{Board, Domains, Functor, domains};
use super::survey::Survey;
use crate::learn::places::functor;
use crate::simulation::joint::{count_joint_moves, push_joint_moves};
use crate::simulation::{Limits, Worker, players};

const MAX_SYMMETRIES: usize = 16;
/// How many states and endings a guess is tried in.
const TRIALS: usize = 48;
/// It may fail in so many of the states, as a mirror does where a king may castle, but in no ending.
const EXCEPTIONS: usize = 5;
const MAX_JOINT_MOVES: usize = 4096;

pub struct Symmetry {
    /// Each fluent's image, if the game has it.
    pub fluents: Vec<Option<Fluent>>,
    /// The same for the moves. It is empty if they do not name cells as the fluents do.
    pub moves: Vec<Option<Move>>,
    pub swaps_players: bool,
}

impl PartialEq for Symmetry {
    fn eq(&self, other: &Symmetry) -> bool {
        self.fluents == other.fluents && self.swaps_players == other.swaps_players
    }
}

impl Symmetry {
    fn then(&self, next: &Symmetry) -> Symmetry {
        let fluent = |image: &Option<Fluent>| next.fluents[(*image)?.index()];
        let action = |image: &Option<Move>| *next.moves.get((*image)?.index())?;
        Symmetry {
            fluents: self.fluents.iter().map(fluent).collect(),
            moves: self.moves.iter().map(action).collect(),
            swaps_players: self.swaps_players != next.swaps_players,
        }
    }

    pub fn apply(&self, state: &State) -> Option<State> {
        let image = |fluent: Fluent| self.fluents[fluent.index()];
        state.fluents().map(image).collect()
    }

    fn counterpart(&self, game: &Game, role: Role) -> Role {
        match players(game)[..] {
            [one, other] if self.swaps_players && role == one => other,
            [other, one] if self.swaps_players && role == one => other,
            _ => role,
        }
    }

    pub fn image(&self, action: Move) -> Option<Move> {
        *self.moves.get(action.index())?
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

/// The symmetries that pass, the identity first.
pub fn find(
    game: &Game,
    survey: &Survey,
    board: Option<&Board>,
    limits: &Limits,
    worker: &mut Worker,
) -> Vec<Symmetry> {
    let moves = || (0..game.move_count()).map(Move::from_index);
    let mut found = vec![Symmetry {
        fluents: (0..survey.terms.len())
            .map(Fluent::from_index)
            .map(Some)
            .collect(),
        moves: moves().map(Some).collect(),
        swaps_players: false,
    }];
    let move_terms: Vec<Term> = moves().map(|action| game.move_term(action)).collect();
    let (domains, move_domains) = (domains(&survey.terms), domains(&move_terms));
    let Some(Board {
        functor: board,
        positions,
        axes,
        ..
    }) = board
    else {
        return found;
    };
    let board = *board;
    // Other fluents may name cells too.
    let (mut coordinates, of_moves) = (
        coordinates(&domains, axes),
        coordinates(&move_domains, axes),
    );
    coordinates.insert(board, positions.clone());
    for motion in motions(axes) {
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
                let mut guess = Symmetry {
                    fluents: survey.terms.iter().map(image).collect(),
                    moves: Vec::new(),
                    swaps_players: !exchange.is_empty(),
                };
                if found.contains(&guess) || !holds(&guess, game, survey, worker) {
                    continue;
                }
                let image = |(action, term): (Move, &Term)| {
                    let positions = of_moves.get(&functor(term)).map_or(&[][..], Vec::as_slice);
                    let role = guess.counterpart(game, game.move_role(action));
                    game.find_move(role, &rename(&motion.apply(term, positions), &exchange))
                };
                guess.moves = moves().zip(&move_terms).map(image).collect();
                if !holds(&guess, game, survey, worker) {
                    guess.moves.clear();
                }
                found.push(guess);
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

/// For each functor, the arguments that run through the axes in turn.
fn coordinates<'a>(
    domains: &Domains<'a>,
    axes: &[Vec<&Term>],
) -> BTreeMap<Functor<'a>, Vec<usize>> {
    let mut coordinates = BTreeMap::<_, Vec<usize>>::new();
    for (&(functor, position), domain) in domains {
        let positions = coordinates.entry(functor).or_default();
        let axis = &axes[positions.len() % axes.len()];
        if domain.iter().all(|value| axis.contains(value)) {
            positions.push(position);
        }
    }
    coordinates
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
    board: Functor,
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

fn holds(guess: &Symmetry, game: &Game, survey: &Survey, worker: &mut Worker) -> bool {
    let mut fails = |state: &&State| holds_in(guess, game, state, worker).is_none();
    let mut failures = survey.states.iter().take(TRIALS).filter(&mut fails);
    failures.nth(EXCEPTIONS).is_none() && !survey.endings.iter().take(TRIALS).any(|it| fails(&it))
}

fn holds_in(guess: &Symmetry, game: &Game, state: &State, worker: &mut Worker) -> Option<()> {
    let counterpart = |role: Role| guess.counterpart(game, role);
    let image = guess.apply(state)?;
    worker.inspect(&[state, &image]);
    let [real, mirrored] = [0, 1].map(|index| worker.positions.get(index));
    let is_alike = |role: Role| match real.terminal {
        true => real.score(role) == mirrored.score(counterpart(role)),
        false => real.legal[role.index()].len() == mirrored.legal[counterpart(role).index()].len(),
    };
    (real.terminal == mirrored.terminal && game.roles().all(is_alike)).then_some(())?;
    let options: Vec<&[Move]> = mirrored.legal.iter().map(Vec::as_slice).collect();
    if real.terminal || real.is_stuck() || count_joint_moves(&options) > MAX_JOINT_MOVES {
        return Some(());
    }
    let mut joint: Vec<Move> = real
        .legal
        .iter()
        .filter_map(|legal| legal.choose(&mut worker.rng).copied())
        .collect();
    let mut parents = vec![state, &image];
    if guess.moves.is_empty() {
        parents.resize(1 + push_joint_moves(&options, &mut joint), &image);
    } else {
        for role in game.roles() {
            let action = guess.image(joint[counterpart(role).index()]);
            joint.push(action.filter(|action| options[role.index()].contains(action))?);
        }
    }
    worker.step(&parents, &joint);
    let (next, others) = worker.transitions.states().split_first()?;
    others.contains(&guess.apply(next)?).then_some(())
}
