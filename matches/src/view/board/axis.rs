//! The order of an argument's values, from the sheet's successor facts and from their spelling.

use std::collections::{BTreeSet, HashMap};

use super::family::Key;
use super::sample::GameSample;

/// The most cells along one side of a board.
pub const MAX_SIDE: usize = 64;

/// The values in order and with their gaps filled, if they have an order.
///
/// Names such as `card3` look ordered and need not be, so they count only if the rules step through them.
pub fn axis(sample: &GameSample, values: &BTreeSet<&str>) -> Option<Key> {
    if !(2..=MAX_SIDE).contains(&values.len()) {
        return None;
    }
    let chains = sample.tables.iter().filter_map(|rows| chain(rows, values));
    let chains: Vec<_> = chains.collect();
    let shortest = chains.iter().min_by_key(|chain| chain.len());
    let axis = if let Some(numbers) = numbers(values) {
        let is_overruled = !chains.iter().any(|chain| is_monotone(chain));
        let own = shortest.filter(|chain| is_overruled && chain.len() == numbers.len());
        own.cloned().unwrap_or(numbers)
    } else if values.len() == 2 || values.iter().any(|value| sample.is_role(value)) {
        return None;
    } else {
        let mut chain = shortest?.clone();
        if is_monotone(&chain) {
            chain.sort_by_key(|name| natural(name));
        }
        chain
    };
    (axis.len() <= MAX_SIDE).then_some(axis)
}

/// The values, if they are the letters from `a` on, unlike the marks `b`, `o` and `x`.
pub fn letters(values: &BTreeSet<&str>) -> Option<Key> {
    let letters: Key = ('a'..='z').take(values.len()).map(String::from).collect();
    (letters.len() > 2 && letters.iter().eq(values)).then_some(letters)
}

pub fn numbers(values: &BTreeSet<&str>) -> Option<Key> {
    let number = |value: &&str| {
        value
            .parse()
            .ok()
            .filter(|it: &i32| it.to_string() == *value)
    };
    let numbers: BTreeSet<i32> = values.iter().map(number).collect::<Option<_>>()?;
    let range = (*numbers.first()?..=*numbers.last()?).take(MAX_SIDE + 1);
    Some(range.map(|number| number.to_string()).collect())
}

pub fn is_number(name: &str) -> bool {
    name.parse::<i64>().is_ok()
}

/// A sort key that puts `p2` before `p10`.
pub fn natural(name: &str) -> (String, i64) {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    match name.parse() {
        Ok(number) => (String::new(), number),
        Err(_) => (stem.to_owned(), name[stem.len()..].parse().unwrap_or(-1)),
    }
}

fn is_monotone(chain: &[String]) -> bool {
    let keys = || chain.iter().map(|name| natural(name));
    keys().is_sorted() || keys().rev().is_sorted()
}

/// Whether the rows are pairs in which nothing comes first twice, or second twice.
pub fn is_one_to_one(rows: &[Key]) -> bool {
    let count = |at: usize| BTreeSet::from_iter(rows.iter().map(|row| &row[at])).len();
    rows[0].len() == 2 && count(0) == rows.len() && count(1) == rows.len()
}

/// The stretch of a successor relation from the first of the values to the last, if it has them all.
fn chain(rows: &[Key], values: &BTreeSet<&str>) -> Option<Key> {
    let touches = |row: &Key| values.contains(row[0].as_str());
    if !rows.iter().any(touches) || !is_one_to_one(rows) {
        return None;
    }
    let next: HashMap<_, _> = rows.iter().map(|row| (&row[0], &row[1])).collect();
    let led_to: BTreeSet<_> = next.values().copied().collect();
    let mut firsts = rows.iter().map(|row| &row[0]);
    // A ring is cut where its spelling turns back, as on a torus, or else before its first fact.
    let turn = || {
        let mut back = rows
            .iter()
            .filter(|row| natural(&row[1]) < natural(&row[0]));
        let is_spelt = |row: &Key| row[0].len() == 1 || natural(&row[0]).0 == natural(&row[1]).0;
        back.next()
            .filter(|_| back.next().is_none() && rows.iter().all(is_spelt))
    };
    let start = firsts.find(|name| !led_to.contains(name));
    let start = start.or_else(|| Some(&turn()?[1])).unwrap_or(&rows[0][0]);
    let follow = |name: &&String| next.get(name).copied().filter(|it| *it != start);
    let path: Key = std::iter::successors(Some(start), follow)
        .cloned()
        .collect();
    let found = (0..path.len()).filter(|&at| values.contains(path[at].as_str()));
    let found: Vec<_> = found.collect();
    (found.len() == values.len()).then(|| path[found[0]..=found[found.len() - 1]].to_vec())
}
