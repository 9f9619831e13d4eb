//! FF's heuristic (Hoffmann and Nebel, 2001): the length of a plan in which no literal is ever lost.
//!
//! Invariant: whatever a real plan reaches, the relaxed one does, so no estimate means a dead end.

use super::symbolic::{Symbolic, place};
use crate::diagram::{Diagram, Metered, ONE, ZERO};

/// A condition with more ways to hold than this counts as true.
const MAX_PATHS: usize = 64;
const UNREACHED: usize = usize::MAX;
const GIVEN: usize = usize::MAX - 1;

/// A literal is twice its fluent's place, plus one if it is positive. One more stands for the goal.
struct RelaxedRule {
    needs: Vec<usize>,
    gives: Vec<usize>,
    operator: usize,
}

pub(super) struct Relaxation {
    rules: Vec<RelaxedRule>,
    /// For each literal, the rules that need it. The last list has those that need nothing.
    users: Vec<Vec<usize>>,
}

/// The literals on each path to true, or `None` if there are too many.
fn paths(
    task: &Symbolic,
    f: Diagram,
    path: &mut Vec<usize>,
    found: &mut Vec<Vec<usize>>,
) -> Option<()> {
    match f {
        ZERO => {}
        ONE => found.push(path.clone()),
        _ => {
            let top = task.diagrams.level(f);
            for (value, side) in <[Diagram; 2]>::from(task.diagrams.cofactors(f, top))
                .into_iter()
                .enumerate()
            {
                path.push(2 * place(top) + value);
                paths(task, side, path, found)?;
                path.pop();
            }
        }
    }
    (found.len() <= MAX_PATHS).then_some(())
}

fn ways(task: &Symbolic, f: Diagram) -> Option<Vec<Vec<usize>>> {
    let mut found = Vec::new();
    paths(task, f, &mut Vec::new(), &mut found).map(|()| found)
}

impl Relaxation {
    pub fn new(task: &mut Symbolic) -> Metered<Relaxation> {
        let (goal, mut rules) = (2 * task.places.len(), Vec::new());
        let mut add = |task: &mut Symbolic, f, gives: &[usize], operator| {
            let ways = match ways(task, f) {
                Some(ways) => ways,
                // Only the literals that it always needs are kept.
                None => {
                    let always = task
                        .belief(vec![None; task.places.len()], f)?
                        .values
                        .into_iter()
                        .enumerate();
                    vec![
                        always
                            .filter_map(|(place, value)| Some(2 * place + usize::from(value?)))
                            .collect(),
                    ]
                }
            };
            rules.extend(ways.into_iter().map(|needs| RelaxedRule {
                needs,
                gives: gives.to_vec(),
                operator,
            }));
            Ok(())
        };
        add(task, task.goal, &[goal], usize::MAX)?;
        for operator in 0..task.operators.len() {
            task.refresh()?;
            let (precondition, mut always) = (task.operators[operator].precondition, Vec::new());
            for (place, next) in task.operators[operator].changes.clone() {
                if next <= ONE {
                    always.push(2 * place + next as usize);
                    continue;
                }
                for value in [false, true] {
                    let (was_not, becomes) =
                        (task.literal(place, !value), task.signed(next, value)?);
                    let changes = task.diagrams.and(was_not, becomes)?;
                    let condition = task.diagrams.and(changes, precondition)?;
                    add(task, condition, &[2 * place + usize::from(value)], operator)?;
                }
            }
            if !always.is_empty() {
                add(task, precondition, &always, operator)?;
            }
        }
        let mut users = vec![Vec::new(); goal + 1];
        for (number, rule) in rules.iter().enumerate() {
            let needs = if rule.needs.is_empty() {
                &[goal][..]
            } else {
                &rule.needs
            };
            needs
                .iter()
                .for_each(|&literal| users[literal].push(number));
        }
        Ok(Relaxation { rules, users })
    }

    /// The number of operators in a relaxed plan from the literals that `is_given` accepts, and
    /// those of them that it relies on, the earliest first.
    pub fn plan(
        &self,
        is_given: impl Fn(usize, bool) -> bool,
    ) -> Option<(usize, Vec<(usize, bool)>)> {
        let goal = self.users.len() - 1;
        let mut queue: Vec<usize> = (0..goal)
            .filter(|literal| is_given(literal / 2, literal % 2 == 1))
            .chain([goal])
            .collect();
        let mut causes = vec![UNREACHED; goal + 1];
        queue[..queue.len() - 1]
            .iter()
            .for_each(|&literal| causes[literal] = GIVEN);
        let mut missing: Vec<usize> = self
            .rules
            .iter()
            .map(|rule| rule.needs.len().max(1))
            .collect();
        let mut next = 0;
        while causes[goal] == UNREACHED {
            for &rule in &self.users[*queue.get(next)?] {
                missing[rule] -= 1;
                for &literal in self.rules[rule].gives.iter().filter(|_| missing[rule] == 0) {
                    if causes[literal] == UNREACHED {
                        causes[literal] = rule;
                        queue.push(literal);
                    }
                }
            }
            next += 1;
        }
        let (mut pending, mut operators, mut relied) = (vec![goal], Vec::new(), Vec::new());
        while let Some(literal) = pending.pop() {
            match std::mem::replace(&mut causes[literal], UNREACHED) {
                UNREACHED => {}
                GIVEN => relied.push((literal / 2, literal % 2 == 1)),
                rule => {
                    operators.push(self.rules[rule].operator);
                    let needs = self.rules[rule].needs.iter();
                    let (given, reached): (Vec<usize>, Vec<usize>) =
                        needs.partition(|&&need| causes[need] == GIVEN);
                    pending.extend(reached.into_iter().chain(given));
                }
            }
        }
        operators.sort_unstable();
        operators.dedup();
        relied.reverse();
        Some((operators.len() - 1, relied))
    }
}
