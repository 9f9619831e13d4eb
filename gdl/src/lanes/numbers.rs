//! Binary arithmetic in gates, so that every lane counts for itself. The lowest bit comes first.

use crate::circuit::{Gates, Wire};

pub type SlicedNumber = Vec<Wire>;

/// Bit `at`, which is false beyond the number's end.
pub fn bit(number: &[Wire], at: usize) -> Wire {
    number.get(at).copied().unwrap_or(Wire::FALSE)
}

/// The bits that the numbers up to `max` need.
pub fn width(max: usize) -> usize {
    (usize::BITS - max.leading_zeros()) as usize
}

/// The sum and the carry of three bits.
fn full_adder(gates: &mut Gates, a: Wire, b: Wire, c: Wire) -> (Wire, Wire) {
    let differ = gates.xor(a, b);
    let (both, passed) = (gates.and(a, b), gates.and(differ, c));
    (gates.xor(differ, c), gates.or(both, passed))
}

/// The sum of numbers, as far as it fits `width` bits. It takes about one adder for each bit in.
pub fn sum(
    gates: &mut Gates,
    numbers: impl IntoIterator<Item = impl AsRef<[Wire]>>,
    width: usize,
) -> SlicedNumber {
    let mut columns: Vec<Vec<Wire>> = vec![Vec::new(); width + 1];
    for number in numbers {
        for (weight, &wire) in number.as_ref().iter().enumerate().take(width) {
            carry_in(gates, &mut columns, weight, wire);
        }
    }
    for weight in 0..width {
        if let [a, b] = columns[weight][..] {
            columns[weight] = vec![gates.xor(a, b)];
            let carry = gates.and(a, b);
            carry_in(gates, &mut columns, weight + 1, carry);
        }
    }
    columns[..width]
        .iter()
        .map(|column| bit(column, 0))
        .collect()
}

/// Adds a bit to its column, which never keeps more than two. The last column is the overflow.
fn carry_in(gates: &mut Gates, columns: &mut [Vec<Wire>], mut weight: usize, mut wire: Wire) {
    while wire != Wire::FALSE && weight + 1 < columns.len() {
        let [a, b] = columns[weight][..] else {
            return columns[weight].push(wire);
        };
        let (sum, carry) = full_adder(gates, a, b, wire);
        columns[weight] = vec![sum];
        (weight, wire) = (weight + 1, carry);
    }
}

/// `a - b`, and whether `a` is less than `b`.
pub fn subtract(gates: &mut Gates, a: &[Wire], b: &[Wire]) -> (SlicedNumber, Wire) {
    let mut borrow = Wire::FALSE;
    let mut difference = SlicedNumber::new();
    for at in 0..a.len().max(b.len()) {
        let (sum, carry) = full_adder(gates, !bit(a, at), bit(b, at), borrow);
        difference.push(!sum);
        borrow = carry;
    }
    (difference, borrow)
}

pub fn select(
    gates: &mut Gates,
    condition: Wire,
    then: &[Wire],
    otherwise: &[Wire],
) -> SlicedNumber {
    (0..then.len().max(otherwise.len()))
        .map(|at| gates.select(condition, bit(then, at), bit(otherwise, at)))
        .collect()
}

/// One wire for each value of a number, which holds when `enable` does and the number has that value.
pub fn decode(gates: &mut Gates, number: &[Wire], enable: Wire) -> Vec<Wire> {
    number.iter().rev().fold(vec![enable], |upper, &bit| {
        upper
            .into_iter()
            .flat_map(|wire| [!bit, bit].map(|bit| gates.and(wire, bit)))
            .collect()
    })
}
