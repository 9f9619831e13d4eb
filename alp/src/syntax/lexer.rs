//! Text to tokens.

use num_bigint::BigInt;

use super::{is_symbol, is_word};
use crate::store::Number;

/// Reading an integer takes quadratic time.
const MAX_DIGITS: usize = 100_000;

/// What is wrong with a text, and at which byte.
#[derive(Debug)]
pub(crate) struct SyntaxError {
    pub(crate) offset: usize,
    pub(crate) message: String,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Name(&'a str),
    Quoted(String),
    Variable(&'a str),
    Number(Number),
    String(String),
    Codes(String),
    Punctuation(char),
    /// The full stop after a clause.
    Stop,
    End,
}

pub(super) struct Lexer<'a> {
    text: &'a str,
    offset: usize,
    /// Where the last token began.
    pub(super) start: usize,
}

/// The number that a whole text spells, with an optional sign.
pub(crate) fn parse_number(text: &str) -> Option<Number> {
    let text = text.trim_start();
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    let mut lexer = Lexer::new(digits);
    lexer.peek().filter(char::is_ascii_digit)?;
    let number = lexer.number().ok().filter(|_| lexer.rest().is_empty())?;
    Some(if text.starts_with('-') {
        number.negated()
    } else {
        number
    })
}

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a str) -> Lexer<'a> {
        Lexer {
            text,
            offset: 0,
            start: 0,
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    /// The character right after the last token.
    pub(super) fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    fn bump(&mut self) -> Option<char> {
        self.peek()
            .inspect(|character| self.offset += character.len_utf8())
    }

    fn eat(&mut self, prefix: &str) -> bool {
        let found = self.rest().starts_with(prefix);
        self.offset += if found { prefix.len() } else { 0 };
        found
    }

    fn take_while(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest
            .find(|character| !test(character))
            .unwrap_or(rest.len());
        self.offset += length;
        &rest[..length]
    }

    pub(super) fn error(&self, message: impl Into<String>) -> SyntaxError {
        SyntaxError {
            offset: self.start,
            message: message.into(),
        }
    }

    fn skip_layout(&mut self) -> Result<(), SyntaxError> {
        loop {
            self.take_while(|character| character.is_whitespace() || character == '\u{feff}');
            self.start = self.offset;
            if self.eat("%") || (self.offset == 0 && self.eat("#!")) {
                self.take_while(|character| !matches!(character, '\n' | '\r'));
            } else if self.eat("/*") {
                self.offset += self
                    .rest()
                    .find("*/")
                    .ok_or_else(|| self.error("this comment is never closed"))?
                    + 2;
            } else {
                return Ok(());
            }
        }
    }

    pub(super) fn token(&mut self) -> Result<Token<'a>, SyntaxError> {
        self.skip_layout()?;
        let Some(first) = self.peek() else {
            return Ok(Token::End);
        };
        Ok(match first {
            '0'..='9' => Token::Number(self.number()?),
            '\'' => Token::Quoted(self.quoted(first)?),
            '"' => Token::String(self.quoted(first)?),
            '`' => Token::Codes(self.quoted(first)?),
            '(' | ')' | '[' | ']' | '{' | '}' | ',' | '|' => {
                self.bump();
                Token::Punctuation(first)
            }
            '!' | ';' => {
                self.bump();
                Token::Name(&self.text[self.start..self.offset])
            }
            _ if first == '_' || first.is_uppercase() => Token::Variable(self.take_while(is_word)),
            _ if is_word(first) => Token::Name(self.take_while(is_word)),
            _ if is_symbol(first) => match self.take_while(is_symbol) {
                "." if self
                    .peek()
                    .is_none_or(|next| next.is_whitespace() || next == '%') =>
                {
                    Token::Stop
                }
                name => Token::Name(name),
            },
            _ => {
                return Err(self.error(format!("the character {first:?} may only stand in quotes")));
            }
        })
    }

    fn number(&mut self) -> Result<Number, SyntaxError> {
        if self.eat("0'") {
            return self.character_code();
        }
        for (prefix, radix) in [("0x", 16), ("0o", 8), ("0b", 2)] {
            if self.eat_before_digit(prefix, radix) {
                return self.integer(radix);
            }
        }
        let start = self.offset;
        let whole = self.integer(10)?;
        if let Number::Integer(radix @ 2..=36) = whole
            && self.eat_before_digit("'", radix as u32)
        {
            return self.integer(radix as u32);
        }
        let end = self.offset;
        for marks in [&["."][..], &["e", "e+", "e-", "E", "E+", "E-"]] {
            if marks.iter().any(|mark| self.eat_before_digit(mark, 10)) {
                self.take_while(|character| character.is_ascii_digit());
            }
        }
        if self.offset == end {
            return Ok(whole);
        }
        let value = self.text[start..self.offset]
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite());
        value
            .map(Number::Float)
            .ok_or_else(|| self.error("this float is out of range"))
    }

    fn eat_before_digit(&mut self, prefix: &str, radix: u32) -> bool {
        let after = self.rest().strip_prefix(prefix);
        after.is_some_and(|after| after.starts_with(|next: char| next.is_digit(radix)))
            && self.eat(prefix)
    }

    fn integer(&mut self, radix: u32) -> Result<Number, SyntaxError> {
        let start = self.offset;
        self.take_while(|character| character.is_digit(radix));
        while self.eat_before_digit("_", radix) {
            self.take_while(|character| character.is_digit(radix));
        }
        let digits = &self.text[start..self.offset];
        if let Ok(value) = i64::from_str_radix(digits, radix) {
            return Ok(Number::Integer(value));
        }
        let big =
            (digits.len() <= MAX_DIGITS).then(|| BigInt::parse_bytes(digits.as_bytes(), radix));
        big.flatten()
            .map(Number::from)
            .ok_or_else(|| self.error(format!("an integer may have at most {MAX_DIGITS} digits")))
    }

    fn character_code(&mut self) -> Result<Number, SyntaxError> {
        let character = match self.bump() {
            Some('\\') => self.escape()?,
            Some('\'') => {
                self.eat("'");
                Some('\'')
            }
            other => other,
        };
        character
            .map(|character| Number::Integer(character as i64))
            .ok_or_else(|| self.error("a character must follow 0'"))
    }

    fn quoted(&mut self, quote: char) -> Result<String, SyntaxError> {
        self.bump();
        let mut text = String::new();
        loop {
            match self
                .bump()
                .ok_or_else(|| self.error("this quote is never closed"))?
            {
                '\\' => text.extend(self.escape()?),
                character if character != quote => text.push(character),
                _ if self.peek() == Some(quote) => text.extend(self.bump()),
                _ => return Ok(text),
            }
        }
    }

    /// The character for what follows a backslash. An escaped line break stands for none.
    fn escape(&mut self) -> Result<Option<char>, SyntaxError> {
        if self.peek().is_some_and(|next| next.is_digit(8)) {
            return self.escaped_code(8);
        }
        Ok(Some(match self.bump() {
            Some('n') => '\n',
            Some('t') => '\t',
            Some('r') => '\r',
            Some('a') => '\x07',
            Some('b') => '\x08',
            Some('f') => '\x0c',
            Some('v') => '\x0b',
            Some('e') => '\x1b',
            Some('s') => ' ',
            Some('x') => return self.escaped_code(16),
            Some('u') => return self.unicode(4),
            Some('U') => return self.unicode(8),
            Some('\r' | '\n') => {
                self.take_while(char::is_whitespace);
                return Ok(None);
            }
            Some(character @ ('\\' | '\'' | '"' | '`')) => character,
            _ => return Err(self.error("unknown escape sequence in quotes")),
        }))
    }

    fn escaped_code(&mut self, radix: u32) -> Result<Option<char>, SyntaxError> {
        let digits = self.take_while(|character| character.is_digit(radix));
        self.eat("\\");
        self.character(digits, radix)
    }

    fn unicode(&mut self, length: usize) -> Result<Option<char>, SyntaxError> {
        let digits = self.rest().get(..length).unwrap_or("");
        self.offset += digits.len();
        self.character(digits, 16)
    }

    fn character(&self, digits: &str, radix: u32) -> Result<Option<char>, SyntaxError> {
        let character = u32::from_str_radix(digits, radix)
            .ok()
            .and_then(char::from_u32);
        character
            .map(Some)
            .ok_or_else(|| self.error("this escape sequence names no character"))
    }
}
