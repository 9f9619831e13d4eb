//! Tokens to terms, by operator precedence.
//!
//! Operators wait on an explicit stack, so a clause may be of any length. Only brackets recurse.

use rustc_hash::FxHashMap;

use super::lexer::{Lexer, SyntaxError, Token};
use super::operators::{Operator, Operators, Quotes};
use crate::store::{Atom, Cell, Heap};

/// How deep brackets may nest in a text.
const MAX_NESTING: usize = 1000;

/// A term that was read up to its full stop.
pub(crate) struct Sentence {
    pub(crate) term: Cell,
    /// The byte at which it begins.
    pub(crate) offset: usize,
    /// Its named variables in the order of their first occurrence.
    pub(crate) variables: Vec<(String, Cell)>,
}

/// Reads a text sentence by sentence, since each may change the operators for the next.
pub(crate) struct Reader<'a>(Lexer<'a>);

impl<'a> Reader<'a> {
    pub(crate) fn new(text: &'a str) -> Reader<'a> {
        Reader(Lexer::new(text))
    }

    /// The next clause, which must end with a full stop.
    pub(crate) fn clause(
        &mut self,
        heap: &mut Heap,
        operators: &Operators,
    ) -> Result<Option<Sentence>, SyntaxError> {
        self.sentence(heap, operators, false)
    }

    /// The one term of a text, whose full stop is optional.
    pub(crate) fn only(
        mut self,
        heap: &mut Heap,
        operators: &Operators,
    ) -> Result<Sentence, SyntaxError> {
        let sentence = self
            .sentence(heap, operators, true)?
            .ok_or_else(|| self.0.error("expected a term"))?;
        match self.0.token()? {
            Token::End => Ok(sentence),
            _ => Err(self.0.error("expected nothing after the full stop")),
        }
    }

    fn sentence(
        &mut self,
        heap: &mut Heap,
        operators: &Operators,
        may_end: bool,
    ) -> Result<Option<Sentence>, SyntaxError> {
        let token = self.0.token()?;
        if token == Token::End {
            return Ok(None);
        }
        let offset = self.0.start;
        let mut parser = Parser {
            lexer: &mut self.0,
            token,
            heap,
            operators,
            variables: FxHashMap::default(),
            depth: 0,
        };
        let term = parser.expression(false)?;
        match parser.token {
            Token::Stop => {}
            Token::End if may_end => {}
            Token::End => {
                return Err(SyntaxError {
                    offset,
                    message: "this clause has no full stop".into(),
                });
            }
            _ => return Err(parser.unexpected("an operator or a full stop")),
        }
        let mut variables: Vec<_> = parser
            .variables
            .into_iter()
            .map(|(name, cell)| (name.to_owned(), cell))
            .collect();
        variables.sort_by_key(|&(_, cell)| cell);
        Ok(Some(Sentence {
            term,
            offset,
            variables,
        }))
    }
}

struct Parser<'a, 'p> {
    lexer: &'p mut Lexer<'a>,
    /// The next token. The lexer stands right after it.
    token: Token<'a>,
    heap: &'p mut Heap,
    operators: &'p Operators,
    variables: FxHashMap<&'a str, Cell>,
    depth: usize,
}

enum Parsed {
    Term(Cell),
    Prefix(Atom, Operator),
}

/// An operator whose right operand is being read.
struct Waiting {
    left: Option<Cell>,
    name: Atom,
    priority: u16,
    /// The highest priority that was allowed where the operator stands.
    limit: u16,
}

impl<'a> Parser<'a, '_> {
    fn advance(&mut self) -> Result<Token<'a>, SyntaxError> {
        Ok(std::mem::replace(&mut self.token, self.lexer.token()?))
    }

    fn eat(&mut self, mark: char) -> Result<bool, SyntaxError> {
        Ok(self.token == Token::Punctuation(mark) && self.advance().map(|_| true)?)
    }

    fn close(&mut self, mark: char) -> Result<(), SyntaxError> {
        if self.eat(mark)? {
            Ok(())
        } else {
            Err(self.unexpected(&format!("an operator, a comma or `{mark}`")))
        }
    }

    fn unexpected(&self, expected: &str) -> SyntaxError {
        let found = match &self.token {
            Token::Name(name) | Token::Variable(name) => format!("`{name}`"),
            Token::Number(number) => format!("`{number}`"),
            Token::Punctuation(mark) => format!("`{mark}`"),
            Token::Quoted(_) | Token::String(_) | Token::Codes(_) => "quoted text".into(),
            Token::Stop => "the full stop".into(),
            Token::End => "the end of the text".into(),
        };
        self.lexer
            .error(format!("expected {expected}, found {found}"))
    }

    /// A term of any priority. As in SWI-Prolog, only a comma or a bar ends an argument.
    fn expression(&mut self, is_argument: bool) -> Result<Cell, SyntaxError> {
        if self.depth > MAX_NESTING {
            return Err(self
                .lexer
                .error(format!("brackets may nest at most {MAX_NESTING} deep")));
        }
        self.depth += 1;
        let (mut waiting, mut limit) = (Vec::new(), 1200);
        loop {
            let is_directive = matches!(
                waiting[..],
                [Waiting {
                    left: None,
                    name: Atom::NECK,
                    ..
                }]
            );
            match self.operand(is_directive)? {
                Parsed::Prefix(name, operator) => {
                    waiting.push(Waiting {
                        left: None,
                        name,
                        priority: operator.priority.min(limit),
                        limit,
                    });
                    limit = operator.right.min(limit);
                }
                Parsed::Term(term) => {
                    if let Some(whole) = self.reduce(term, &mut waiting, &mut limit, is_argument)? {
                        self.depth -= 1;
                        return Ok(whole);
                    }
                }
            }
        }
    }

    /// Applies waiting operators to an operand until an infix operator can take it, or none is left.
    fn reduce(
        &mut self,
        mut term: Cell,
        waiting: &mut Vec<Waiting>,
        limit: &mut u16,
        is_argument: bool,
    ) -> Result<Option<Cell>, SyntaxError> {
        let mut priority = 0;
        loop {
            if let Some(name) = self.operator_name(is_argument) {
                let fits =
                    |operator: &&Operator| operator.priority <= *limit && priority <= operator.left;
                if let Some(operator) = self.operators.infix.get(&name).filter(fits) {
                    self.advance()?;
                    let name = if name == Atom::BAR { Atom::OR } else { name };
                    waiting.push(Waiting {
                        left: Some(term),
                        name,
                        priority: operator.priority,
                        limit: *limit,
                    });
                    *limit = operator.right;
                    return Ok(None);
                }
                if let Some(operator) = self.operators.postfix.get(&name).filter(fits) {
                    self.advance()?;
                    (term, priority) = (self.heap.compound(name, &[term]), operator.priority);
                    continue;
                }
            }
            let Some(outer) = waiting.pop() else {
                return Ok(Some(term));
            };
            term = match outer.left {
                Some(left) => self.heap.compound(outer.name, &[left, term]),
                None => self.heap.compound(outer.name, &[term]),
            };
            (priority, *limit) = (outer.priority, outer.limit);
        }
    }

    fn operator_name(&mut self, is_argument: bool) -> Option<Atom> {
        match self.token {
            Token::Name(name) => Some(self.heap.atoms.intern(name)),
            Token::Punctuation(',') if !is_argument => Some(Atom::COMMA),
            Token::Punctuation('|') if !is_argument => Some(Atom::BAR),
            _ => None,
        }
    }

    /// Words such as `table` are operators only at the start of a directive.
    fn operand(&mut self, is_directive: bool) -> Result<Parsed, SyntaxError> {
        if matches!(
            self.token,
            Token::Stop | Token::End | Token::Punctuation(')' | ']' | '}' | ',' | '|')
        ) {
            return Err(self.unexpected("a term"));
        }
        let next = self.lexer.peek();
        Ok(Parsed::Term(match self.advance()? {
            Token::Name("-") if next.is_some_and(|next| next.is_ascii_digit()) => {
                match self.advance()? {
                    Token::Number(number) => self.heap.number(&number.negated()),
                    _ => return Err(self.unexpected("a number")),
                }
            }
            Token::Name(name) => {
                let name = self.heap.atoms.intern(name);
                let applies = |operator: &&Operator| {
                    is_directive || operator.is_written || operator.priority < 1000
                };
                match self.operators.prefix.get(&name).filter(applies) {
                    Some(&operator) if next != Some('(') && self.begins_operand() => {
                        return Ok(Parsed::Prefix(name, operator));
                    }
                    _ => self.application(name, next)?,
                }
            }
            Token::Quoted(name) => {
                let name = self.heap.atoms.intern(&name);
                self.application(name, next)?
            }
            Token::Punctuation(open) => self.bracketed(open)?,
            token => self.leaf(token),
        }))
    }

    fn leaf(&mut self, token: Token<'a>) -> Cell {
        match token {
            Token::Number(number) => self.heap.number(&number),
            Token::String(text) => self.text(&text, self.operators.double_quotes),
            Token::Codes(text) => self.text(&text, Quotes::Codes),
            Token::Variable(name) if name != "_" => *self
                .variables
                .entry(name)
                .or_insert_with(|| self.heap.variable()),
            _ => self.heap.variable(),
        }
    }

    fn text(&mut self, text: &str, kind: Quotes) -> Cell {
        match kind {
            Quotes::String => self.heap.string(text),
            Quotes::Atom => self.heap.atom(text),
            Quotes::Codes => self.heap.codes(text),
            Quotes::Chars => self.heap.chars(text),
        }
    }

    /// Whether what follows a prefix operator is its operand. Otherwise the operator is an atom.
    fn begins_operand(&mut self) -> bool {
        match self.token {
            Token::Name(name) => {
                let name = self.heap.atoms.intern(name);
                self.operators
                    .infix
                    .get(&name)
                    .is_none_or(|operator| !operator.is_written && operator.priority < 1000)
                    || self.operators.prefix.contains_key(&name)
                    || self.lexer.peek() == Some('(')
            }
            Token::Punctuation(mark) => matches!(mark, '(' | '[' | '{'),
            Token::Stop | Token::End => false,
            _ => true,
        }
    }

    /// A name with its arguments, if the character right after it opens any.
    fn application(&mut self, name: Atom, next: Option<char>) -> Result<Cell, SyntaxError> {
        if next != Some('(') {
            return Ok(Cell::atom(name));
        }
        self.advance()?;
        let args = self.arguments()?;
        self.close(')')?;
        Ok(self.heap.compound(name, &args))
    }

    fn arguments(&mut self) -> Result<Vec<Cell>, SyntaxError> {
        let mut args = vec![self.expression(true)?];
        while self.eat(',')? {
            args.push(self.expression(true)?);
        }
        Ok(args)
    }

    fn bracketed(&mut self, open: char) -> Result<Cell, SyntaxError> {
        let next = self.lexer.peek();
        match open {
            '[' if self.eat(']')? => self.application(Atom::NIL, next),
            '{' if self.eat('}')? => self.application(Atom::CURLY, next),
            '[' => {
                let items = self.arguments()?;
                let tail = if self.eat('|')? {
                    self.expression(true)?
                } else {
                    Cell::NIL
                };
                self.close(']')?;
                Ok(self.heap.list_onto(&items, tail))
            }
            '{' => {
                let term = self.expression(false)?;
                self.close('}')?;
                Ok(self.heap.compound(Atom::CURLY, &[term]))
            }
            _ => {
                let term = self.expression(false)?;
                self.close(')').map(|()| term)
            }
        }
    }
}
