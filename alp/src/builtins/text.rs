//! Atoms, strings and lists of characters.
//!
//! Most predicates here take any kind of text, and are told by an atom which kind to give.

use super::{Success, Table, atom_arg, count_arg};
use crate::engine::{Fault, Machine};
use crate::store::{Atom, Cell, View};
use crate::syntax::{Reader, Style, parse_number};

pub(super) const TABLE: Table = &[
    ("$convert", 3, |machine, args| {
        give_text(machine, &machine.text(args[0])?, args[1], args[2])
    }),
    ("$join", 4, join),
    ("$split", 4, split),
    ("$slice", 5, slice),
    ("$find", 3, find),
    ("atom_length", 2, length),
    ("string_length", 2, length),
    ("split_string", 4, split_string),
    ("upcase_atom", 2, |machine, args| {
        give_atom(machine, &machine.text(args[0])?.to_uppercase(), args[1])
    }),
    ("downcase_atom", 2, |machine, args| {
        give_atom(machine, &machine.text(args[0])?.to_lowercase(), args[1])
    }),
    ("$char_class", 2, is_in_class),
    ("$edit_distance", 3, |machine, args| {
        let distance =
            strsim::damerau_levenshtein(&machine.text(args[0])?, &machine.text(args[1])?);
        Ok(machine.heap.unify(args[2], Cell::index(distance)))
    }),
];

impl Machine {
    /// The text of an atom, a number, a string, or a list of codes or characters.
    pub(super) fn text(&self, term: Cell) -> Result<String, Fault> {
        match self.heap.view(term) {
            View::Variable(_) => Err(Fault::Instantiation),
            View::Compound(Atom::CONS, _) => self
                .list_arg(term)?
                .into_iter()
                .map(|item| self.character(item))
                .collect(),
            View::Compound(..) => Err(Fault::Type("atom", term)),
            View::Atom(name) | View::String(name) => Ok(self.heap.atoms.name(name).to_owned()),
            View::Number(_) => Ok(self.show(term, Style::Plain)),
        }
    }

    pub(super) fn character(&self, item: Cell) -> Result<char, Fault> {
        let named = item
            .as_atom()
            .and_then(|name| self.heap.atoms.name(name).parse().ok());
        let coded = item
            .as_small()
            .and_then(|code| char::from_u32(code.try_into().ok()?));
        named.or(coded).ok_or(match item.as_small() {
            Some(_) => Fault::Representation("character_code"),
            None => Fault::expected("character", item),
        })
    }
}

fn give_atom(machine: &mut Machine, text: &str, result: Cell) -> Success {
    machine.reserve(text.len())?;
    machine.give(result, |heap| heap.atom(text))
}

pub(super) fn give_text(machine: &mut Machine, text: &str, kind: Cell, result: Cell) -> Success {
    let term = make_text(machine, text, kind)?;
    Ok(term.is_some_and(|term| machine.heap.unify(result, term)))
}

/// A text as a term of some kind. Only a number may fail to be there.
fn make_text(machine: &mut Machine, text: &str, kind: Cell) -> Result<Option<Cell>, Fault> {
    machine.reserve(text.len() * 4 * size_of::<Cell>())?;
    let heap = &mut machine.heap;
    Ok(Some(match heap.atoms.name(atom_arg(kind)?) {
        "atom" => heap.atom(text),
        "string" => heap.string(text),
        "codes" => heap.codes(text),
        "chars" => heap.chars(text),
        "number" => return Ok(parse_number(text).map(|number| heap.number(&number))),
        "term" => {
            Reader::new(text)
                .only(heap, &machine.operators)
                .map_err(|error| Fault::Syntax(error.message))?
                .term
        }
        _ => return Err(Fault::Domain("kind_of_text", kind)),
    }))
}

/// `'$join'(Texts, Separator, Kind, Joined)`
fn join(machine: &mut Machine, args: &[Cell]) -> Success {
    let (separator, mut joined) = (machine.text(args[1])?, String::new());
    for (position, part) in machine.list_arg(args[0])?.into_iter().enumerate() {
        joined += if position == 0 { "" } else { &separator };
        joined += &machine.text(part)?;
        machine.reserve(joined.len())?;
    }
    give_text(machine, &joined, args[2], args[3])
}

/// `'$split'(Text, Separator, Kind, Parts)`
fn split(machine: &mut Machine, args: &[Cell]) -> Success {
    let (text, separator) = (machine.text(args[0])?, machine.text(args[1])?);
    let parts = text
        .split(&separator)
        .filter_map(|part| make_text(machine, part, args[2]).transpose());
    let parts = parts.collect::<Result<Vec<_>, _>>()?;
    machine.give(args[3], |heap| heap.list(&parts))
}

fn split_string(machine: &mut Machine, args: &[Cell]) -> Success {
    let (text, separators, padding) = (
        machine.text(args[0])?,
        machine.text(args[1])?,
        machine.text(args[2])?,
    );
    machine.reserve(text.len() * 8 * size_of::<Cell>())?;
    let is_padding = |character| padding.contains(character);
    let parts = text
        .trim_matches(is_padding)
        .split(|character| separators.contains(character));
    let parts: Vec<Cell> = parts
        .map(|part| machine.heap.string(part.trim_matches(is_padding)))
        .collect();
    machine.give(args[3], |heap| heap.list(&parts))
}

/// `'$slice'(Text, Before, Length, Kind, Part)`
fn slice(machine: &mut Machine, args: &[Cell]) -> Success {
    let part: String = machine
        .text(args[0])?
        .chars()
        .skip(count_arg(args[1])?)
        .take(count_arg(args[2])?)
        .collect();
    give_text(machine, &part, args[3], args[4])
}

/// `'$find'(Text, Part, Positions)`, with matches that overlap.
fn find(machine: &mut Machine, args: &[Cell]) -> Success {
    let (text, part) = (machine.text(args[0])?, machine.text(args[1])?);
    let starts = text
        .char_indices()
        .map(|(start, _)| start)
        .chain([text.len()])
        .enumerate();
    let found: Vec<Cell> = starts
        .filter(|&(_, start)| text[start..].starts_with(&part))
        .map(|(position, _)| Cell::index(position))
        .collect();
    machine.give(args[2], |heap| heap.list(&found))
}

fn length(machine: &mut Machine, args: &[Cell]) -> Success {
    if !args[1].is_reference() {
        count_arg(args[1])?;
    }
    let length = machine.text(args[0])?.chars().count();
    Ok(machine.heap.unify(args[1], Cell::index(length)))
}

/// `'$char_class'(Character, Class)`
fn is_in_class(machine: &mut Machine, args: &[Cell]) -> Success {
    let character = machine.character(args[0])?;
    Ok(match machine.heap.atoms.name(atom_arg(args[1])?) {
        "alnum" => character.is_alphanumeric(),
        "alpha" | "csym" => character.is_alphanumeric() || character == '_',
        "csymf" => character.is_alphabetic() || character == '_',
        "digit" => character.is_ascii_digit(),
        "space" => character.is_whitespace(),
        "white" => matches!(character, ' ' | '\t'),
        "upper" => character.is_uppercase(),
        "lower" => character.is_lowercase(),
        "punct" => character.is_ascii_punctuation(),
        _ => return Err(Fault::Domain("char_type", args[1])),
    })
}
