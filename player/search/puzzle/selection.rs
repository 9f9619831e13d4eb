//! Puzzles that ask for a set of moves, in whatever order: sudoku, nonograms, queens.
//!
//! It makes each legal move once, and notes what that changes and which other moves it rules out. On
//! the guess that moves do the same in company, a SAT solver picks a set whose changes together meet
//! the best goal. The set is then played through, so a wrong guess costs only time.

use alphorn_alp::{Lit, Sat};
use alphorn_gdl::{Circuit, Gate, Move, State};

use super::beam::RunEnd;
use super::tseitin::Encoding;
use super::{PuzzleTask, player};
use crate::simulation::Worker;
use crate::simulation::states::{difference, intersection};

/// The clauses grow with the square of the number of moves.
const MAX_MOVES: usize = 2500;
/// How many sets may fail when they are played before the guess is given up.
const MAX_FAILURES: usize = 12;
/// The solver's decisions in a run of size 1. Each counts as a playout.
const DECISIONS: usize = 20_000;

/// Among more gates than this for each move, the solver gets lost if it may branch on them.
const GATES_A_MOVE: usize = 100;

/// A move that does not end the match, with the state after it.
struct Opening {
    action: Move,
    after: State,
    /// The moves that are legal then, in rising order.
    legal: Vec<Move>,
}

impl Opening {
    fn excludes(&self, other: &Opening) -> bool {
        self.legal.binary_search(&other.action).is_err()
            || other.legal.binary_search(&self.action).is_err()
    }
}

pub(super) fn run(task: &PuzzleTask, size: usize, worker: &mut Worker) -> RunEnd {
    let options = options(task, worker);
    let Some(circuit) = task
        .game
        .circuit()
        .filter(|_| options.len() > 1 && task.first_moves.is_none() && task.heuristic.is_none())
    else {
        return RunEnd::Hopeless;
    };
    let decisions = size.saturating_mul(DECISIONS);
    let mut formula = Sat::new(decisions, || task.must_stop());
    if circuit.gates().len() > GATES_A_MOVE * options.len() {
        formula = formula.branching_on_inputs();
    }
    let chosen: Vec<Lit> = options.iter().map(|_| formula.variable()).collect();
    encode(task, circuit, &options, &chosen, &mut formula, worker);
    for _ in 0..MAX_FAILURES {
        match formula.solve(&[]) {
            None if task.must_stop() => return RunEnd::Stopped,
            None => {
                task.spend(worker, decisions);
                return RunEnd::TooNarrow;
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
            worker,
        );
        formula.require_any(
            chosen
                .iter()
                .zip(held)
                .map(|(&literal, held)| if held { !literal } else { literal }),
        );
    }
    RunEnd::Hopeless
}

fn options(task: &PuzzleTask, worker: &mut Worker) -> Vec<Opening> {
    worker.inspect(&[task.start]);
    let moves = worker.positions.legal(0, player()).to_vec();
    if moves.len() > MAX_MOVES {
        return Vec::new();
    }
    worker.advance(&vec![task.start; moves.len()], &moves);
    let going_on = moves
        .into_iter()
        .enumerate()
        .filter(|&(index, _)| !worker.has_ended(index));
    going_on
        .map(|(index, action)| Opening {
            action,
            after: worker.transitions.states()[index].clone(),
            legal: worker.positions.legal(index, player()).to_vec(),
        })
        .collect()
}

fn encode<F: Fn() -> bool>(
    task: &PuzzleTask,
    circuit: &Circuit,
    options: &[Opening],
    chosen: &[Lit],
    formula: &mut Sat<F>,
    worker: &mut Worker,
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
    let times = counter_values(task, options[0].action, groups.len(), worker);
    let mut at_least = None;
    let mut input = |formula: &mut Sat<F>, gate: Gate| {
        let Gate::Fluent(fluent) = gate else {
            return Sat::FALSE;
        };
        if task.step_counter.fluents.contains(fluent) {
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
    let mut encoding = Encoding::new(circuit);
    for wire in [goal, circuit.terminal()] {
        let literal = encoding.wire(formula, wire, &mut input);
        formula.require_any([literal]);
    }
}

/// Splits the options into groups within which all exclude each other.
fn rivals(options: &[Opening]) -> Vec<Vec<usize>> {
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

/// The step counter's fluents after each number of moves, up to `most`.
fn counter_values(task: &PuzzleTask, action: Move, most: usize, worker: &mut Worker) -> Vec<State> {
    let rest = difference(task.start, &task.step_counter.fluents);
    let next = |time: &State| {
        worker.step(
            &[&rest.fluents().chain(time.fluents()).collect()],
            &[action],
        );
        Some(intersection(
            &worker.transitions.states()[0],
            &task.step_counter.fluents,
        ))
    };
    std::iter::successors(
        Some(intersection(task.start, &task.step_counter.fluents)),
        next,
    )
    .take(most + 1)
    .collect()
}

/// Makes the moves in an order that keeps the match going if it can, and offers the line if it ends.
fn play(task: &PuzzleTask, mut left: Vec<Move>, worker: &mut Worker) {
    let (mut state, mut line) = (task.start.clone(), Vec::new());
    loop {
        worker.inspect(&[&state]);
        let legal: Vec<Move> = left
            .iter()
            .copied()
            .filter(|action| worker.positions.legal(0, player()).contains(action))
            .collect();
        worker.advance(&vec![&state; legal.len()], &legal);
        for index in (0..legal.len()).filter(|&index| worker.has_ended(index)) {
            task.offer(worker.final_score(index, player()), || {
                [&line[..], &legal[index..=index]].concat()
            });
        }
        let Some(next) = (0..legal.len()).find(|&index| !worker.has_ended(index)) else {
            return;
        };
        line.push(legal[next]);
        left.retain(|&action| action != legal[next]);
        state = worker.transitions.states()[next].clone();
    }
}
