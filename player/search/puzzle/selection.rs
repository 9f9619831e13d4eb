//! Puzzles that ask for a set of moves, in whatever order: sudoku, nonograms, queens.
//!
//! It makes each legal move once, and notes what that changes and which other moves it rules out. On
//! the guess that moves do the same in company, a SAT solver picks a set whose changes together meet
//! the best goal. The set is then played through, so a wrong guess costs only time.

use alphorn_gdl::{Circuit, Fluent, Move, State};
use batsat::Lit;

use super::beam::Ending;
use super::formula::Formula;
use super::{Task, player};
use crate::search::engine::Engine;
use crate::search::states::{difference, intersection};

/// The clauses grow with the square of the number of moves.
const MAX_MOVES: usize = 2500;
/// How many sets may fail when they are played before the guess is given up.
const MAX_FAILURES: usize = 12;
/// The solver's decisions in a run of size 1. Each counts as a playout.
const DECISIONS: usize = 20_000;

/// A move that does not end the match, with the state after it.
struct Step {
    action: Move,
    after: State,
    /// The moves that are legal then, in rising order.
    legal: Vec<Move>,
}

impl Step {
    fn excludes(&self, other: &Step) -> bool {
        self.legal.binary_search(&other.action).is_err()
            || other.legal.binary_search(&self.action).is_err()
    }
}

pub(super) fn run(task: &Task, size: usize, engine: &mut Engine) -> Ending {
    let options = options(task, engine);
    let Some(circuit) = task
        .game
        .circuit()
        .filter(|_| options.len() > 1 && task.first_moves.is_none())
    else {
        return Ending::Hopeless;
    };
    let decisions = size.saturating_mul(DECISIONS);
    let mut formula = Formula::new(task, decisions);
    let chosen: Vec<Lit> = options.iter().map(|_| formula.variable()).collect();
    encode(task, circuit, &options, &chosen, &mut formula, engine);
    for _ in 0..MAX_FAILURES {
        match formula.solve() {
            None if task.must_stop() => return Ending::Stopped,
            None => {
                task.spend(engine, decisions);
                return Ending::TooNarrow;
            }
            Some(false) => break,
            Some(true) => {}
        }
        let held: Vec<bool> = chosen
            .iter()
            .map(|&literal| formula.holds(literal))
            .collect();
        play(
            task,
            options
                .iter()
                .zip(&held)
                .filter(|(_, held)| **held)
                .map(|(option, _)| option.action)
                .collect(),
            engine,
        );
        formula.require_any(
            chosen
                .iter()
                .zip(held)
                .map(|(&literal, held)| if held { !literal } else { literal }),
        );
    }
    Ending::Hopeless
}

fn options(task: &Task, engine: &mut Engine) -> Vec<Step> {
    engine.inspect(&[task.start]);
    let moves = engine.positions.legal(0, player()).to_vec();
    if moves.len() > MAX_MOVES {
        return Vec::new();
    }
    engine.advance(&vec![task.start; moves.len()], &moves);
    let going_on = moves
        .into_iter()
        .enumerate()
        .filter(|&(index, _)| !engine.has_ended(index));
    going_on
        .map(|(index, action)| Step {
            action,
            after: engine.transitions.states()[index].clone(),
            legal: engine.positions.legal(index, player()).to_vec(),
        })
        .collect()
}

fn encode(
    task: &Task,
    circuit: &Circuit,
    options: &[Step],
    chosen: &[Lit],
    formula: &mut Formula,
    engine: &mut Engine,
) {
    for (second, option) in options.iter().enumerate() {
        for first in (0..second).filter(|&first| option.excludes(&options[first])) {
            formula.require_any([!chosen[first], !chosen[second]]);
        }
    }
    // Counting groups of moves that exclude each other, not moves, shows the solver at once that
    // eight queens need one in each row.
    let groups: Vec<Lit> = rivals(options)
        .into_iter()
        .map(|group| formula.any(group.into_iter().map(|option| chosen[option])))
        .collect();
    let times = clock_times(task, options[0].action, groups.len(), engine);
    let mut at_least = None;
    let fluent = |formula: &mut Formula, fluent: Fluent| {
        if task.clock.fluents.contains(fluent) {
            let at_least = at_least.get_or_insert_with(|| formula.count(&groups, groups.len() + 1));
            let counts = (0..times.len()).filter(|&count| times[count].contains(fluent));
            let exactly: Vec<Lit> = counts
                .map(|count| formula.both(at_least[count], !at_least[count + 1]))
                .collect();
            return formula.any(exactly);
        }
        let holds = task.start.contains(fluent);
        let changers = options
            .iter()
            .zip(chosen)
            .filter(|(option, _)| option.after.contains(fluent) != holds);
        let changed = formula.any(changers.map(|(_, &literal)| literal));
        if holds { !changed } else { changed }
    };
    let goal = circuit
        .goals(player())
        .last()
        .map_or(alphorn_gdl::Wire::FALSE, |&(_, wire)| wire);
    let [goal, terminal] = formula.wires(circuit, [goal, circuit.terminal()], fluent);
    formula.require_any([goal]);
    formula.require_any([terminal]);
}

/// Splits the options into groups within which all exclude each other.
fn rivals(options: &[Step]) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (index, option) in options.iter().enumerate() {
        match groups.iter_mut().rev().find(|group| {
            group
                .iter()
                .all(|&member| option.excludes(&options[member]))
        }) {
            Some(group) => group.push(index),
            None => groups.push(vec![index]),
        }
    }
    groups
}

/// The clock's fluents after each number of moves, up to `most`.
fn clock_times(task: &Task, action: Move, most: usize, engine: &mut Engine) -> Vec<State> {
    let rest = difference(task.start, &task.clock.fluents);
    let next = |time: &State| {
        engine.step(
            &[&rest.fluents().chain(time.fluents()).collect()],
            &[action],
        );
        Some(intersection(
            &engine.transitions.states()[0],
            &task.clock.fluents,
        ))
    };
    std::iter::successors(Some(intersection(task.start, &task.clock.fluents)), next)
        .take(most + 1)
        .collect()
}

/// Makes the moves in an order that keeps the match going if it can, and offers the line if it ends.
fn play(task: &Task, mut left: Vec<Move>, engine: &mut Engine) {
    let (mut state, mut line) = (task.start.clone(), Vec::new());
    loop {
        engine.inspect(&[&state]);
        let legal: Vec<Move> = left
            .iter()
            .copied()
            .filter(|action| engine.positions.legal(0, player()).contains(action))
            .collect();
        engine.advance(&vec![&state; legal.len()], &legal);
        for index in (0..legal.len()).filter(|&index| engine.has_ended(index)) {
            task.offer(engine.final_score(index, player()), || {
                [&line[..], &legal[index..=index]].concat()
            });
        }
        let Some(next) = (0..legal.len()).find(|&index| !engine.has_ended(index)) else {
            return;
        };
        line.push(legal[next]);
        left.retain(|&action| action != legal[next]);
        state = engine.transitions.states()[next].clone();
    }
}
