//! Evaluation of arithmetic, with unbounded integers and the conventions of SWI-Prolog.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};
use rand::RngExt;
use smallvec::{SmallVec, smallvec};

use super::{Fault, Machine};
use crate::store::{Atom, Cell, Functor, Number, View};

/// No single operation may take long, since only calls can be interrupted.
const MAX_BITS: u64 = 1 << 20;

enum Calculation {
    Evaluate(Cell),
    Apply(Functor),
}

/// A fault whose culprit is not on the heap yet.
enum Problem {
    Unknown,
    Type(&'static str, Number),
    Fault(Fault),
}

type Value = Result<Number, Problem>;

impl Machine {
    pub(crate) fn evaluate(&mut self, expression: Cell) -> Result<Number, Fault> {
        let mut tasks: SmallVec<[Calculation; 8]> = smallvec![Calculation::Evaluate(expression)];
        let mut values = SmallVec::<[Number; 4]>::new();
        while let Some(task) = tasks.pop() {
            match task {
                Calculation::Apply(functor) => {
                    let start = values.len() - functor.arity();
                    let value = self.function(functor, &values[start..])?;
                    values.truncate(start);
                    values.push(value);
                }
                Calculation::Evaluate(term) => match self.heap.view(term) {
                    View::Number(number) => values.push(number),
                    View::Variable(_) => return Err(Fault::Instantiation),
                    View::String(_) => return Err(Fault::Type("evaluable", term)),
                    View::Atom(name) => tasks.push(Calculation::Apply(Functor::new(name, 0))),
                    View::Compound(Atom::CONS, &[item, tail])
                        if self.heap.resolve(tail) == Cell::NIL
                            && !self.heap.resolve(item).is_structure() =>
                    {
                        tasks.push(Calculation::Evaluate(item));
                    }
                    View::Compound(..) if tasks.len() > 2 * self.heap.cells.len() => {
                        return Err(Fault::Type("acyclic_term", expression));
                    }
                    View::Compound(..)
                        if self.interrupt.load(std::sync::atomic::Ordering::Relaxed) =>
                    {
                        return Err(Fault::Interrupted);
                    }
                    View::Compound(name, args) => {
                        tasks.push(Calculation::Apply(Functor::new(name, args.len())));
                        tasks.extend(args.iter().rev().map(|&arg| Calculation::Evaluate(arg)));
                    }
                },
            }
        }
        values.pop().ok_or(Fault::Instantiation)
    }

    #[inline(never)]
    pub(super) fn apply_slowly(
        &mut self,
        name: Atom,
        left: Cell,
        right: Cell,
    ) -> Result<Cell, Fault> {
        let args = [self.evaluate(left)?, self.evaluate(right)?];
        let value = self.function(Functor::new(name, 2), &args)?;
        Ok(self.heap.number(&value))
    }

    fn function(&mut self, functor: Functor, args: &[Number]) -> Result<Number, Fault> {
        let value = match (self.heap.atoms.name(functor.name()), args) {
            ("random", &[Number::Integer(bound @ 1..)]) => Ok(Number::Integer(
                self.workspace.random.random_range(0..bound),
            )),
            ("random", [_]) => Err(evaluation("undefined")),
            ("random_float", []) => float(self.workspace.random.random()),
            ("cputime", []) => float(self.workspace.started.elapsed().as_secs_f64()),
            ("realtime", []) => float(
                std::time::UNIX_EPOCH
                    .elapsed()
                    .unwrap_or_default()
                    .as_secs_f64(),
            ),
            (name, []) => constant(name),
            (name, [value]) => unary(name, value),
            (name, [left, right]) => binary(name, left, right),
            _ => Err(Problem::Unknown),
        };
        value.map_err(|problem| match problem {
            Problem::Unknown => Fault::Type("evaluable", self.heap.indicator(functor)),
            Problem::Type(kind, culprit) => Fault::Type(kind, self.heap.number(&culprit)),
            Problem::Fault(fault) => fault,
        })
    }
}

fn evaluation(kind: &'static str) -> Problem {
    Problem::Fault(Fault::Evaluation(kind))
}

fn float(value: f64) -> Value {
    match value {
        _ if value.is_nan() => Err(evaluation("undefined")),
        _ if value.is_infinite() => Err(evaluation("float_overflow")),
        _ => Ok(Number::Float(value)),
    }
}

fn integer(number: &Number) -> Result<BigInt, Problem> {
    number
        .to_big()
        .ok_or_else(|| Problem::Type("integer", number.clone()))
}

fn check_size(bits: u64) -> Result<(), Problem> {
    if bits > MAX_BITS {
        Err(Problem::Fault(Fault::Resource("integer_bits")))
    } else {
        Ok(())
    }
}

fn constant(name: &str) -> Value {
    Ok(match name {
        "pi" => Number::Float(std::f64::consts::PI),
        "e" => Number::Float(std::f64::consts::E),
        "inf" | "infinite" => Number::Float(f64::INFINITY),
        "nan" => Number::Float(f64::NAN),
        "epsilon" => Number::Float(f64::EPSILON),
        "max_integer" => Number::Integer(i64::MAX),
        "min_integer" => Number::Integer(i64::MIN),
        _ => return Err(Problem::Unknown),
    })
}

fn unary(name: &str, number: &Number) -> Value {
    let value = number.to_float();
    let rounded = |round: fn(f64) -> f64| match number {
        Number::Float(_) => BigInt::from_f64(round(value))
            .map(Number::from)
            .ok_or(evaluation("undefined")),
        _ => Ok(number.clone()),
    };
    match name {
        "-" => Ok(number.negated()),
        "abs" if value.is_sign_negative() => Ok(number.negated()),
        "+" | "abs" => Ok(number.clone()),
        "sign" if value == 0.0 => Ok(number.clone()),
        "sign" if number.is_float() => float(value.signum()),
        "sign" => Ok(Number::Integer(value.signum() as i64)),
        "\\" => Ok((!integer(number)?).into()),
        "msb" if value > 0.0 => Ok(Number::Integer(integer(number)?.bits() as i64 - 1)),
        "succ" => Ok((integer(number)? + 1u8).into()),
        "integer" | "round" => rounded(f64::round),
        "truncate" => rounded(f64::trunc),
        "floor" => rounded(f64::floor),
        "ceiling" => rounded(f64::ceil),
        "float" => float(value),
        "float_integer_part" => float(value.trunc()),
        "float_fractional_part" => float(value.fract()),
        "sqrt" => float(value.sqrt()),
        "exp" => float(value.exp()),
        "log" | "log2" | "msb" if value <= 0.0 => Err(evaluation("undefined")),
        "log" => float(value.ln()),
        "log2" => float(value.log2()),
        "sin" => float(value.sin()),
        "cos" => float(value.cos()),
        "tan" => float(value.tan()),
        "asin" => float(value.asin()),
        "acos" => float(value.acos()),
        "atan" => float(value.atan()),
        "sinh" => float(value.sinh()),
        "cosh" => float(value.cosh()),
        "tanh" => float(value.tanh()),
        _ => Err(Problem::Unknown),
    }
}

fn binary(name: &str, left: &Number, right: &Number) -> Value {
    let (x, y) = (left.to_float(), right.to_float());
    let is_exact = !left.is_float() && !right.is_float();
    // Only finite operands can overflow.
    let inexact = |value: f64| {
        if value.is_infinite() && !(x.is_finite() && y.is_finite()) {
            Ok(Number::Float(value))
        } else {
            float(value)
        }
    };
    match name {
        "min" | "max" => {
            let is_less = left.compare(right).is_some_and(|order| order.is_lt());
            Ok(if is_less == (name == "min") {
                left
            } else {
                right
            }
            .clone())
        }
        "/" if y == 0.0 => Err(evaluation(if x == 0.0 && !is_exact {
            "undefined"
        } else {
            "zero_divisor"
        })),
        "/" if is_exact && integer(left)?.is_multiple_of(&integer(right)?) => {
            exact("//", integer(left)?, integer(right)?)
        }
        "**" if is_exact && (y >= 0.0 || x.abs() == 1.0) => {
            exact("^", integer(left)?, integer(right)?)
        }
        "+" | "-" | "*" | "^" if is_exact => exact(name, integer(left)?, integer(right)?),
        "//" | "mod" | "rem" | "div" | "gcd" | ">>" | "<<" | "/\\" | "\\/" | "xor" => {
            exact(name, integer(left)?, integer(right)?)
        }
        "+" => inexact(x + y),
        "-" => inexact(x - y),
        "*" => inexact(x * y),
        "/" => inexact(x / y),
        "**" | "^" => inexact(x.powf(y)),
        "atan2" | "atan" => float(x.atan2(y)),
        "log" => float(y.ln() / x.ln()),
        "copysign" => float(x.copysign(y)),
        _ => Err(Problem::Unknown),
    }
}

fn exact(name: &str, left: BigInt, right: BigInt) -> Value {
    let distance = || right.abs().to_u64().unwrap_or(u64::MAX);
    let value = match name {
        "//" | "mod" | "rem" | "div" if right.is_zero() => return Err(evaluation("zero_divisor")),
        "+" => left + right,
        "-" => left - right,
        "*" => check_size(left.bits() + right.bits()).map(|()| left * right)?,
        "//" => left / right,
        "rem" => left % right,
        "mod" => left.mod_floor(&right),
        "div" => left.div_floor(&right),
        "gcd" => left.gcd(&right),
        "/\\" => left & right,
        "\\/" => left | right,
        "xor" => left ^ right,
        "<<" | ">>" if right.is_negative() == (name == "<<") => {
            left >> distance().min(2 * MAX_BITS)
        }
        "<<" | ">>" => {
            check_size(left.bits().saturating_add(distance())).map(|()| left << distance())?
        }
        _ if left.bits() == 1 => left.pow(u32::from(right.is_odd())),
        _ if right.is_negative() && left.is_zero() => return Err(evaluation("zero_divisor")),
        _ if right.is_negative() => return Err(Problem::Type("float", left.into())),
        _ => check_size(
            left.bits()
                .max(2)
                .saturating_sub(1)
                .saturating_mul(distance()),
        )
        .map(|()| left.pow(distance() as u32))?,
    };
    Ok(value.into())
}
