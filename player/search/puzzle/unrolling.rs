//! Planning as satisfiability (Kautz and Selman 1992): the circuit is unrolled, one copy for each step,
//! and a SAT solver looks for a line that ends with the best goal.
//!
//! It takes any rules as they are, and suits lines of some dozen moves on which nothing shows until the end.

use alphorn_alp::{Lit, Sat};
use alphorn_gdl::{Circuit, Fluent, Gate, Move};

use super::beam::RunEnd;
use super::tseitin::Encoding;
use super::{PuzzleTask, player};
use crate::simulation::Worker;

/// The gates that a run of size 1 unrolls, and its decisions. A decision counts as a playout, as do ten gates.
const GATES: usize = 100_000;
const DECISIONS: usize = 20_000;
/// What a gate takes in the solver.
const GATE_BYTES: usize = 400;
const MAX_STEPS: usize = 200;

pub(super) fn run(task: &PuzzleTask, size: usize, worker: &mut Worker) -> RunEnd {
    let is_free = task.first_moves.is_none() && task.heuristic.is_none();
    let Some(circuit) = task.game.circuit().filter(|_| is_free) else {
        return RunEnd::Hopeless;
    };
    let steps = |gates: usize| (gates / circuit.gates().len()).min(MAX_STEPS);
    let (most, decisions) = (
        steps(task.memory / GATE_BYTES),
        size.saturating_mul(DECISIONS),
    );
    let horizon = steps(size.saturating_mul(GATES)).min(most);
    let mut formula = Sat::new(decisions, || task.must_stop());
    let Some(line) = unroll(task, circuit, horizon, &mut formula) else {
        return RunEnd::Stopped;
    };
    task.spend(worker, horizon * circuit.gates().len() / 10);
    match formula.solve(&[]) {
        None if task.must_stop() => RunEnd::Stopped,
        None => {
            task.spend(worker, decisions);
            RunEnd::TooNarrow
        }
        Some(false) if horizon < most => RunEnd::TooNarrow,
        Some(false) => RunEnd::Hopeless,
        Some(true) => {
            let made = |step: &Vec<Lit>| step.iter().position(|&made| formula.holds(made));
            let line = || line.iter().map_while(made).map(Move::from_index).collect();
            task.offer(task.best_possible, line);
            RunEnd::Hopeless
        }
    }
}

/// Requires the best goal within so many steps, and gives each step's literal for each move. Once the
/// match has ended no move is made. There is no answer if the task must stop.
fn unroll<F: Fn() -> bool>(
    task: &PuzzleTask,
    circuit: &Circuit,
    horizon: usize,
    formula: &mut Sat<F>,
) -> Option<Vec<Vec<Lit>>> {
    let fluents = || (0..task.game.fluent_count()).map(Fluent::from_index);
    let initially = |fluent| {
        if task.start.contains(fluent) {
            Sat::TRUE
        } else {
            Sat::FALSE
        }
    };
    let (mut state, mut line): (Vec<Lit>, _) = (fluents().map(initially).collect(), Vec::new());
    let (goals, mut was_going) = (circuit.goals(player()), Sat::TRUE);
    let (_, lower) = goals.split_last()?;
    while was_going != Sat::FALSE {
        (!task.must_stop()).then_some(())?;
        let mut step = Encoding::new(circuit);
        let mut wire = |formula: &mut Sat<F>, wire, made: &[Lit]| {
            step.wire(formula, wire, &mut |_, input| match input {
                Gate::Fluent(fluent) => state[fluent.index()],
                Gate::Does(action) => made[action.index()],
                _ => Sat::FALSE,
            })
        };
        let terminal = wire(formula, circuit.terminal(), &[]);
        let (ends, goes_on) = (
            formula.both(was_going, terminal),
            formula.both(was_going, !terminal),
        );
        // Of several goals the lowest counts.
        for (at, &(_, goal)) in goals.iter().enumerate() {
            let goal = wire(formula, goal, &[]);
            formula.require_any([!ends, if at < lower.len() { !goal } else { goal }]);
        }
        if line.len() == horizon {
            formula.require_any([!goes_on]);
            break;
        }
        let mut made = Vec::new();
        for action in (0..task.game.move_count()).map(Move::from_index) {
            let legal = wire(formula, circuit.legal(action), &[]);
            let literal = if legal == Sat::FALSE {
                legal
            } else {
                formula.variable()
            };
            formula.require_any([!literal, legal]);
            made.push(literal);
        }
        let options: Vec<Lit> = made
            .iter()
            .copied()
            .filter(|&made| made != Sat::FALSE)
            .chain([!goes_on])
            .collect();
        formula.require_one(&options);
        let next = fluents()
            .map(|fluent| wire(formula, circuit.next(fluent), &made))
            .collect();
        (state, was_going) = (next, goes_on);
        line.push(made);
    }
    Some(line)
}
