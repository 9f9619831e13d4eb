//! The directives of `format/2`.

use std::iter::{Peekable, repeat_n};
use std::str::Chars;

use num_bigint::{BigInt, Sign};

use super::count_arg;
use crate::engine::{Fault, Machine};
use crate::store::{Cell, View};
use crate::syntax::Style;

/// The largest number that a directive may take, as in `~20|` or `~3f`.
const MAX_PARAMETER: usize = 10_000;

/// The column that a text ends in, if it begins in `start`.
pub(super) fn column_after(start: usize, text: &str) -> usize {
    text.rsplit_once('\n').map_or_else(
        || start + text.chars().count(),
        |(_, line)| line.chars().count(),
    )
}

pub(super) fn format(
    machine: &mut Machine,
    template: &str,
    values: Vec<Cell>,
    column: usize,
) -> Result<String, Fault> {
    let mut formatter = Formatter {
        machine,
        values: values.into_iter(),
        text: String::new(),
        first_column: column,
        stop: column,
        fills: Vec::new(),
    };
    let mut template = template.chars().peekable();
    while let Some(character) = template.next() {
        if character == '~' {
            let parameter = formatter.parameter(&mut template)?;
            formatter.directive(
                template
                    .next()
                    .ok_or(Fault::Format("the template ends in a directive"))?,
                parameter,
            )?;
            formatter.machine.reserve(formatter.text.len())?;
        } else {
            formatter.text.push(character);
        }
    }
    if formatter.values.len() > 0 {
        Err(Fault::Format("too many arguments"))
    } else {
        Ok(formatter.text)
    }
}

struct Formatter<'a> {
    machine: &'a mut Machine,
    values: std::vec::IntoIter<Cell>,
    text: String,
    first_column: usize,
    /// The last column stop.
    stop: usize,
    /// Where padding may go since then, and of which character.
    fills: Vec<(usize, char)>,
}

impl Formatter<'_> {
    fn value(&mut self) -> Result<Cell, Fault> {
        self.values
            .next()
            .ok_or(Fault::Format("not enough arguments"))
    }

    fn parameter(&mut self, template: &mut Peekable<Chars>) -> Result<Option<usize>, Fault> {
        if template.next_if_eq(&'`').is_some() {
            return Ok(template.next().map(|character| character as usize));
        }
        let mut number = None;
        if template.next_if_eq(&'*').is_some() {
            number = Some(count_arg(self.value()?)?);
        }
        while let Some(digit) = template.next_if(char::is_ascii_digit) {
            number = Some(
                number
                    .unwrap_or(0)
                    .saturating_mul(10)
                    .saturating_add(digit as usize - '0' as usize),
            );
        }
        if number > Some(MAX_PARAMETER) {
            Err(Fault::Format("a directive's number may be at most 10000"))
        } else {
            Ok(number)
        }
    }

    fn directive(&mut self, directive: char, parameter: Option<usize>) -> Result<(), Fault> {
        match directive {
            '~' => self.text.push('~'),
            'n' => self.text.extend(repeat_n('\n', parameter.unwrap_or(1))),
            'N' => self.text.extend((self.column() > 0).then_some('\n')),
            't' => self.fills.push((
                self.text.len(),
                parameter
                    .and_then(|code| char::from_u32(code as u32))
                    .unwrap_or(' '),
            )),
            '|' => self.pad_to(parameter.unwrap_or(self.column())),
            '+' => self.pad_to(self.stop.min(self.column()) + parameter.unwrap_or(8)),
            _ => {
                let value = self.value()?;
                let text = self.render(directive, parameter, value)?;
                self.text += &text;
            }
        }
        Ok(())
    }

    fn render(
        &mut self,
        directive: char,
        parameter: Option<usize>,
        value: Cell,
    ) -> Result<String, Fault> {
        let digits = parameter.unwrap_or(6);
        Ok(match (directive, parameter) {
            ('w', _) => self.machine.show(value, Style::Plain),
            ('q' | 'p', _) => self.machine.show(value, Style::Quoted),
            ('k', _) => self.machine.show(value, Style::Canonical),
            ('s', _) if value == Cell::NIL => String::new(),
            ('i', _) => String::new(),
            ('a' | 's', _) => self.machine.text(value)?,
            ('c', _) => repeat_n(self.machine.character(value)?, parameter.unwrap_or(1)).collect(),
            ('d' | 'D', _) => decimal(
                &self.integer(value)?,
                parameter.unwrap_or(0),
                directive == 'D',
            ),
            ('r', Some(radix @ 2..=36)) => self.integer(value)?.to_str_radix(radix as u32),
            ('R', Some(radix @ 2..=36)) => self
                .integer(value)?
                .to_str_radix(radix as u32)
                .to_uppercase(),
            ('f', _) => format!("{:.digits$}", self.machine.evaluate(value)?.to_float()),
            ('e', _) => {
                let text = format!("{:.digits$e}", self.machine.evaluate(value)?.to_float());
                let parts = text
                    .split_once('e')
                    .and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?)));
                parts.map_or(text.clone(), |(digits, exponent)| {
                    format!("{digits}e{exponent:+03}")
                })
            }
            _ => return Err(Fault::Format("unknown directive")),
        })
    }

    fn integer(&self, value: Cell) -> Result<BigInt, Fault> {
        match self.machine.heap.view(value) {
            View::Number(number) => number.to_big(),
            _ => None,
        }
        .ok_or(Fault::expected("integer", value))
    }

    fn column(&self) -> usize {
        column_after(self.first_column, &self.text)
    }

    /// Shares the space up to a column stop among the fills. Without one, the text is flush left.
    fn pad_to(&mut self, stop: usize) {
        let mut space = stop.saturating_sub(self.column());
        if self.fills.is_empty() {
            self.fills.push((self.text.len(), ' '));
        }
        while let Some((offset, fill)) = self.fills.pop() {
            let share = space.div_ceil(self.fills.len() + 1);
            self.text
                .insert_str(offset, &repeat_n(fill, share).collect::<String>());
            space -= share;
        }
        self.stop = self.column();
    }
}

/// An integer with a point before its last `decimals` digits, and perhaps its thousands grouped.
fn decimal(value: &BigInt, decimals: usize, grouped: bool) -> String {
    let digits = format!(
        "{:0>width$}",
        value.magnitude().to_string(),
        width = decimals + 1
    );
    let (whole, fraction) = digits.split_at(digits.len() - decimals);
    let mut text = String::from(if value.sign() == Sign::Minus { "-" } else { "" });
    for (position, digit) in whole.chars().enumerate() {
        text.extend(
            (grouped && position > 0 && (whole.len() - position).is_multiple_of(3)).then_some(','),
        );
        text.push(digit);
    }
    if decimals > 0 {
        format!("{text}.{fraction}")
    } else {
        text
    }
}
