//! Terms to text, spaced as SWI-Prolog spaces them.

use super::operators::Operators;
use super::{is_symbol, is_word};
use crate::store::{Atom, Cell, Heap, Number, View};

/// A term with much sharing can be exponentially long as text, and ends in `...` past this.
const MAX_BYTES: usize = 1 << 26;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    /// As `write/1`.
    Plain,
    /// As `writeq/1`.
    Quoted,
    /// As `write_canonical/1`: quoted, and without operators.
    Canonical,
}

pub(crate) fn write(heap: &Heap, operators: &Operators, term: Cell, style: Style) -> String {
    let limit = if heap.is_cyclic(term) { 200 } else { MAX_BYTES };
    let mut writer = Writer {
        heap,
        operators,
        style,
        text: String::new(),
        tasks: vec![Piece::Term(term, 1200)],
    };
    while let Some(task) = writer.tasks.pop() {
        if writer.text.len() + writer.tasks.len() > limit {
            return writer.text + "...";
        }
        writer.perform(task);
    }
    writer.text
}

enum Piece {
    /// A term, in brackets if its priority is higher than this.
    Term(Cell, u16),
    /// The same for an operator's operand, where an atom that is an operator needs brackets too.
    Operand(Cell, u16),
    /// The rest of a list.
    Tail(Cell),
    Infix(Atom),
    Name(Atom),
    Mark(&'static str),
}

struct Writer<'a> {
    heap: &'a Heap,
    operators: &'a Operators,
    style: Style,
    text: String,
    /// What is left to write, last first.
    tasks: Vec<Piece>,
}

impl Writer<'_> {
    /// Appends a token, after a space if it would otherwise join the one before.
    fn token(&mut self, token: &str) {
        if let (Some(last), Some(first)) = (self.text.chars().next_back(), token.chars().next())
            && (is_word(last) && is_word(first)
                || is_symbol(last) && is_symbol(first)
                || last == '\'' && first == '\'')
        {
            self.text.push(' ');
        }
        self.text.push_str(token);
    }

    fn name(&mut self, atom: Atom) {
        let name = self.heap.atoms.name(atom);
        if self.style == Style::Plain || is_bare(name) {
            self.token(name)
        } else {
            self.token(&quote(name, '\''))
        }
    }

    fn perform(&mut self, task: Piece) {
        match task {
            Piece::Mark(mark) => self.text.push_str(mark),
            Piece::Name(name) => self.name(name),
            Piece::Infix(Atom::COMMA) => self.text.push(','),
            Piece::Infix(name) if self.heap.atoms.name(name).starts_with(is_word) => {
                self.text.push(' ');
                self.name(name);
                self.text.push(' ');
            }
            Piece::Infix(name) => self.name(name),
            Piece::Tail(tail) => match self.heap.args_of(tail, Atom::CONS) {
                Some([item, tail]) => {
                    self.tasks
                        .extend([Piece::Tail(tail), Piece::Term(item, 999), Piece::Mark(",")])
                }
                None if tail == Cell::NIL => self.text.push(']'),
                None => {
                    self.tasks
                        .extend([Piece::Mark("]"), Piece::Term(tail, 999), Piece::Mark("|")])
                }
            },
            Piece::Operand(term, limit) => {
                self.bracket_if(self.is_operator_atom(term));
                self.term(term, limit);
            }
            Piece::Term(term, limit) => self.term(term, limit),
        }
    }

    fn is_operator_atom(&self, term: Cell) -> bool {
        self.heap
            .resolve(term)
            .as_atom()
            .is_some_and(|name| self.operators.writes(name))
    }

    fn bracket_if(&mut self, needed: bool) {
        if needed {
            self.text.push('(');
            self.tasks.push(Piece::Mark(")"));
        }
    }

    fn term(&mut self, term: Cell, limit: u16) {
        let heap = self.heap;
        match heap.view(term) {
            View::Variable(address) => self.token(&format!("_G{address}")),
            View::Number(number) => self.token(&number.to_string()),
            View::Atom(name) => self.name(name),
            View::String(text) if self.style == Style::Plain => self.token(heap.atoms.name(text)),
            View::String(text) => self.token(&quote(heap.atoms.name(text), '"')),
            View::Compound(Atom::CONS, &[item, tail]) => {
                self.tasks.extend([
                    Piece::Tail(heap.resolve(tail)),
                    Piece::Term(item, 999),
                    Piece::Mark("["),
                ]);
            }
            View::Compound(Atom::CURLY, &[inner]) => {
                self.tasks
                    .extend([Piece::Mark("}"), Piece::Term(inner, 1200), Piece::Mark("{")])
            }
            View::Compound(name, args) => {
                if self.style == Style::Canonical
                    || !(self.numbered_variable(name, args) || self.operation(name, args, limit))
                {
                    self.name(name);
                    self.tasks.push(Piece::Mark(")"));
                    for (index, &arg) in args.iter().enumerate().rev() {
                        self.tasks.extend([
                            Piece::Term(arg, 999),
                            Piece::Mark(if index == 0 { "(" } else { "," }),
                        ]);
                    }
                }
            }
        }
    }

    fn numbered_variable(&mut self, name: Atom, args: &[Cell]) -> bool {
        let (Atom::VAR, &[number]) = (name, args) else {
            return false;
        };
        let Some(number @ 0..) = self.heap.resolve(number).as_small() else {
            return false;
        };
        let letter = char::from(b'A' + (number % 26) as u8);
        self.token(&if number < 26 {
            letter.to_string()
        } else {
            format!("{letter}{}", number / 26)
        });
        true
    }

    /// Writes a compound term in operator form, if it has one.
    fn operation(&mut self, name: Atom, args: &[Cell], limit: u16) -> bool {
        let operators = self.operators;
        if !operators.writes(name) {
            return false;
        }
        match (
            args,
            operators.prefix.get(&name),
            operators.infix.get(&name),
            operators.postfix.get(&name),
        ) {
            (&[left, right], _, Some(operator), _) => {
                self.bracket_if(operator.priority > limit);
                self.tasks.extend([
                    Piece::Operand(right, operator.right),
                    Piece::Infix(name),
                    Piece::Operand(left, operator.left),
                ]);
            }
            (&[operand], Some(operator), ..) => {
                self.bracket_if(operator.priority > limit);
                self.name(name);
                if self.needs_space(name, operand, operator.right) {
                    self.text.push(' ');
                }
                self.tasks.push(Piece::Operand(operand, operator.right));
            }
            (&[operand], .., Some(operator)) => {
                self.bracket_if(operator.priority > limit);
                self.tasks
                    .extend([Piece::Name(name), Piece::Operand(operand, operator.left)]);
            }
            _ => return false,
        }
        true
    }

    /// Whether the operand of a prefix operator would read as its arguments, or as a negative number.
    fn needs_space(&self, prefix: Atom, mut operand: Cell, mut limit: u16) -> bool {
        for _ in 0..self.heap.cells.len() {
            let (name, args) = match self.heap.view(operand) {
                View::Number(number) => {
                    return prefix == Atom::MINUS
                        && number
                            .compare(&Number::Integer(0))
                            .is_some_and(|order| order.is_ge());
                }
                View::Compound(name, args) => (name, args),
                _ => break,
            };
            let table = if args.len() == 2 {
                &self.operators.infix
            } else {
                &self.operators.prefix
            };
            match table.get(&name).filter(|operator| operator.is_written) {
                Some(operator) if args.len() <= 2 && operator.priority > limit => return true,
                Some(operator) if args.len() == 2 => (operand, limit) = (args[0], operator.left),
                _ => break,
            }
        }
        self.is_operator_atom(operand)
    }
}

/// Whether an atom reads back without quotes.
fn is_bare(name: &str) -> bool {
    let is_name = name.starts_with(|first: char| first.is_alphabetic() && !first.is_uppercase())
        && name.chars().all(is_word);
    let is_symbolic =
        !matches!(name, "" | ".") && !name.starts_with("/*") && name.chars().all(is_symbol);
    is_name || is_symbolic || matches!(name, "[]" | "{}" | "!" | ";")
}

fn quote(text: &str, mark: char) -> String {
    let mut quoted = String::from(mark);
    for character in text.chars() {
        match character {
            '\n' => quoted.push_str("\\n"),
            '\t' => quoted.push_str("\\t"),
            _ if character == mark || character == '\\' => quoted.extend(['\\', character]),
            _ if character.is_control() => quoted.push_str(&format!("\\{:o}\\", character as u32)),
            _ => quoted.push(character),
        }
    }
    quoted.push(mark);
    quoted
}
