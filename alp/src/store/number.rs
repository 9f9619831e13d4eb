//! Numbers, and how those that do not fit in a cell are boxed.

use std::cmp::Ordering;
use std::fmt;

use num_bigint::{BigInt, Sign};
use num_traits::ToPrimitive;

use super::{Atom, Cell, Heap};

/// A number. `Big` is only for integers beyond 64 bits.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Number {
    Integer(i64),
    Big(BigInt),
    Float(f64),
}

impl From<BigInt> for Number {
    fn from(value: BigInt) -> Number {
        value.to_i64().map_or(Number::Big(value), Number::Integer)
    }
}

impl Number {
    pub(crate) fn to_float(&self) -> f64 {
        match self {
            Number::Integer(value) => *value as f64,
            Number::Big(value) => value.to_f64().unwrap_or(f64::INFINITY),
            Number::Float(value) => *value,
        }
    }

    pub(crate) fn to_big(&self) -> Option<BigInt> {
        match self {
            Number::Integer(value) => Some(BigInt::from(*value)),
            Number::Big(value) => Some(value.clone()),
            Number::Float(_) => None,
        }
    }

    pub(crate) fn is_float(&self) -> bool {
        matches!(self, Number::Float(_))
    }

    pub(crate) fn negated(&self) -> Number {
        self.to_big()
            .map_or_else(|| Number::Float(-self.to_float()), |value| (-value).into())
    }

    /// Compares by value. Not-a-number has no order.
    pub(crate) fn compare(&self, other: &Number) -> Option<Ordering> {
        match (self, other) {
            (Number::Integer(left), Number::Integer(right)) => Some(left.cmp(right)),
            _ if self.is_float() || other.is_float() => {
                self.to_float().partial_cmp(&other.to_float())
            }
            _ => Some(self.to_big().cmp(&other.to_big())),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Number::Integer(value) => write!(f, "{value}"),
            Number::Big(value) => write!(f, "{value}"),
            Number::Float(value) if value.is_nan() => f.write_str("nan"),
            Number::Float(value) if value.is_infinite() => write!(f, "{value}"),
            Number::Float(value) if *value == 0.0 || (1e-4..1e15).contains(&value.abs()) => {
                write!(f, "{value:?}")
            }
            Number::Float(value) => {
                let text = format!("{value:e}");
                let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
                let point = if digits.contains('.') { "" } else { ".0" };
                write!(
                    f,
                    "{digits}{point}e{:+}",
                    exponent.parse::<i32>().unwrap_or(0)
                )
            }
        }
    }
}

impl Heap {
    pub(crate) fn number(&mut self, number: &Number) -> Cell {
        let word = |word: u32| Cell::index(word as usize);
        if let Number::Integer(value) = number
            && let Some(cell) = Cell::small(*value)
        {
            return cell;
        }
        match number.to_big() {
            Some(value) => {
                let (sign, digits) = value.to_u32_digits();
                let words = std::iter::once(u32::from(sign == Sign::Minus)).chain(digits);
                self.compound(Atom::BIG, &words.map(word).collect::<Vec<_>>())
            }
            None => {
                let bits = number.to_float().to_bits();
                self.compound(Atom::FLOAT, &[word((bits >> 32) as u32), word(bits as u32)])
            }
        }
    }

    pub(super) fn unbox(&self, kind: Atom, words: &[Cell]) -> Number {
        let word = |index: usize| self.resolve(words[index]).address() as u32;
        if kind == Atom::FLOAT {
            return Number::Float(f64::from_bits(
                u64::from(word(0)) << 32 | u64::from(word(1)),
            ));
        }
        let sign = if word(0) == 1 {
            Sign::Minus
        } else {
            Sign::Plus
        };
        BigInt::new(sign, (1..words.len()).map(word).collect()).into()
    }
}
