//! Prolog text to terms and back.

mod lexer;
mod operators;
mod reader;
mod writer;

pub(crate) use lexer::{SyntaxError, parse_number};
pub(crate) use operators::{Operators, Quotes};
pub(crate) use reader::Reader;
pub(crate) use writer::{Style, write};

fn is_symbol(character: char) -> bool {
    "+-*/\\^<>=~:.?@#&$".contains(character)
}

fn is_word(character: char) -> bool {
    character == '_' || character.is_alphanumeric()
}
