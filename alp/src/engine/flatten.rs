//! Turns a clause's body into a plain conjunction.
//!
//! Each disjunction, condition and negation becomes a call to a new predicate with one clause for
//! each branch. A cut becomes `'$cut'(Level)`, and a branch gets its clause's level as an argument.

use rustc_hash::FxHashMap;

use super::Fault;
use crate::store::{Atom, Cell, Heap};

/// A clause whose body may still have control constructs.
pub(super) struct Draft {
    pub(super) head: Cell,
    pub(super) body: Cell,
    /// The variable for the number of choice points at the call of this clause's predicate.
    pub(super) level: Cell,
    /// The level that `!` cuts to.
    pub(super) cut: Cell,
}

impl Draft {
    pub(super) fn new(heap: &mut Heap, head: Cell, body: Cell) -> Draft {
        let level = heap.variable();
        Draft {
            head,
            body,
            level,
            cut: level,
        }
    }

    /// The goals of the body. The clauses of the new predicates go to `branches`.
    pub(super) fn flatten(
        &self,
        heap: &mut Heap,
        counter: &mut usize,
        branches: &mut Vec<Draft>,
    ) -> Result<Vec<Cell>, Fault> {
        let (mut goals, mut pending) = (Vec::new(), vec![self.body]);
        let mut totals = None;
        while let Some(goal) = pending.pop() {
            let goal = heap.resolve(goal);
            if goal.is_reference() {
                goals.push(heap.compound(Atom::CALL, &[goal]));
                continue;
            }
            let functor = heap.callable(goal).ok_or(Fault::Type("callable", goal))?;
            match (functor.name(), heap.args(goal)) {
                (Atom::TRUE, []) => {}
                (Atom::COMMA, &[first, second]) => pending.extend([second, first]),
                (Atom::CUT, []) => goals.push(heap.compound(Atom::CUT_TO, &[self.cut])),
                (Atom::DIFFERS, &[left, right]) => {
                    let equation = heap.compound(Atom::EQUALS, &[left, right]);
                    pending.push(heap.compound(Atom::NOT, &[equation]));
                }
                (Atom::OR | Atom::IF | Atom::SOFT_IF, [_, _]) | (Atom::NOT, [_]) => {
                    let totals = totals
                        .get_or_insert_with(|| count_variables(heap, &[self.head, self.body]));
                    let mut shared = heap.variables(goal);
                    let inside = count_variables(heap, &[goal]);
                    shared.retain(|variable| inside[variable] != totals[variable]);
                    shared.extend(has_cut(heap, goal).then_some(self.cut));
                    *counter += 1;
                    let head = heap.named(&format!("$branch{counter}"), &shared);
                    self.split(heap, head, goal, branches);
                    goals.push(head);
                }
                _ => goals.push(goal),
            }
        }
        Ok(goals)
    }

    /// Makes one clause for each branch of a control construct.
    fn split(&self, heap: &mut Heap, head: Cell, construct: Cell, branches: &mut Vec<Draft>) {
        let mut rest = Some(construct);
        if let Some([goal]) = heap.args_of(construct, Atom::NOT) {
            let refusal = heap.compound(Atom::IF, &[goal, Cell::atom(Atom::FAIL)]);
            rest = Some(heap.compound(Atom::OR, &[refusal, Cell::TRUE]));
        }
        while let Some(disjunction) = rest.take() {
            let mut body = disjunction;
            if let Some([first, second]) = heap.args_of(disjunction, Atom::OR) {
                (body, rest) = (first, Some(second));
            }
            let level = heap.variable();
            if let Some([condition, then]) = heap.args_of(body, Atom::IF) {
                let commit = heap.compound(Atom::CUT_TO, &[level]);
                body = guarded(heap, condition, commit, then);
            } else if let Some([condition, then]) = heap.args_of(body, Atom::SOFT_IF) {
                let commit = if rest.is_some() {
                    heap.named("$soft_cut", &[level])
                } else {
                    Cell::TRUE
                };
                body = guarded(heap, condition, commit, then);
            }
            branches.push(Draft {
                head,
                body,
                level,
                cut: self.cut,
            });
        }
    }
}

fn guarded(heap: &mut Heap, condition: Cell, commit: Cell, then: Cell) -> Cell {
    // A cut in a condition is local to it.
    let condition = if has_cut(heap, condition) {
        heap.compound(Atom::CALL, &[condition])
    } else {
        condition
    };
    let rest = heap.compound(Atom::COMMA, &[commit, then]);
    heap.compound(Atom::COMMA, &[condition, rest])
}

pub(super) fn count_variables(heap: &Heap, terms: &[Cell]) -> FxHashMap<Cell, usize> {
    let mut counts = FxHashMap::default();
    for variable in terms.iter().flat_map(|&term| heap.occurrences(term)) {
        *counts.entry(variable).or_default() += 1;
    }
    counts
}

/// Whether a goal has a cut that reaches its clause.
fn has_cut(heap: &Heap, goal: Cell) -> bool {
    let mut pending = vec![goal];
    while let Some(goal) = pending.pop() {
        let goal = heap.resolve(goal);
        match (
            heap.callable(goal).map(|functor| functor.name()),
            heap.args(goal),
        ) {
            (Some(Atom::CUT), []) => return true,
            (Some(Atom::COMMA | Atom::OR), args @ [_, _]) => pending.extend(args),
            (Some(Atom::IF | Atom::SOFT_IF), &[_, then]) => pending.push(then),
            _ => {}
        }
    }
    false
}
