//! Ranges as clingo has them: a rule with `1..3` stands for one with each of 1, 2 and 3.

use crate::Term;
use crate::ast::Rule;

/// The name that the infix reader gives a range. No sheet can write a space into a name.
pub(super) const RANGE: &str = "range ..";
/// How many rules the ranges of one sheet may stand for.
pub(super) const MAX_EXPANDED: usize = 1_000_000;

/// Adds the rules that one stands for. `room` counts down what the sheet may still add.
pub(super) fn expand(rule: Rule, room: &mut usize, out: &mut Vec<Rule>) -> Result<(), String> {
    let ranges = std::cell::RefCell::new(Vec::new());
    let slot = |at: usize| Term::variable(&format!("{RANGE}{at}"));
    let template = rule.map(&|term| {
        term.replaced(&mut |part| {
            part.is(RANGE, 2).then(|| {
                ranges.borrow_mut().push(part.clone());
                slot(ranges.borrow().len() - 1)
            })
        })
    });
    let bounds = |range: &Term| {
        let [low, high] = [0, 1].map(|end| range.args()[end].to_string().parse::<i32>().ok());
        let (low, high) = low.zip(high)?;
        let length = (i64::from(high) - i64::from(low) + 1).max(0);
        Some((i64::from(low), length as usize))
    };
    let ranges: Option<Vec<_>> = ranges.into_inner().iter().map(bounds).collect();
    let ranges = ranges.ok_or("the ends of a range must be whole numbers")?;
    let count = (ranges.iter()).fold(1, |count: usize, range| count.saturating_mul(range.1));
    if !ranges.is_empty() {
        let size = rule.to_term().subterms().count().div_ceil(8);
        *room = room.checked_sub(count.saturating_mul(size)).ok_or(format!(
            "the ranges stand for more than the limit of {MAX_EXPANDED} short rules"
        ))?;
    }
    let slots: Vec<Term> = (0..ranges.len()).map(slot).collect();
    for mut number in 0..count {
        let mut values = vec![0; ranges.len()];
        for (value, &(low, length)) in values.iter_mut().zip(&ranges).rev() {
            *value = low + (number % length) as i64;
            number /= length;
        }
        let value = |part: &Term| {
            let at = slots.iter().position(|slot| slot == part)?;
            Some(Term::constant(&values[at].to_string()))
        };
        out.push(template.map(&|term| term.replaced(&mut &value)));
    }
    Ok(())
}
