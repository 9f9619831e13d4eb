//! GDL terms as Prolog terms and back: `(cell 1 1 b)` is `cell(1,1,b)`.

use alphorn_alp::Term;
use alphorn_gdl::{Symbol, Term as Gdl};

/// A ground GDL term in Prolog. A constant is an integer only if that is written the same way.
pub(crate) fn to_prolog(term: &Gdl) -> Term {
    let name = term.name().as_str();
    match name.parse::<i64>() {
        Ok(number) if term.args().is_empty() && number.to_string() == name => Term::Integer(number),
        _ => Term::compound(name, term.args().iter().map(to_prolog)),
    }
}

/// A Prolog term in GDL, which has no lists or strings.
pub(crate) fn to_gdl(term: &Term) -> Option<Gdl> {
    Some(match term {
        Term::Variable(number) => Gdl::Variable(Symbol::new(&format!("v{number}"))),
        Term::Integer(number) => Gdl::constant(&number.to_string()),
        Term::Float(number) => Gdl::constant(&format!("{number:?}")),
        Term::Atom(name) => Gdl::constant(name),
        Term::Compound(name, args) => {
            Gdl::compound(name, args.iter().map(to_gdl).collect::<Option<Vec<_>>>()?)
        }
        _ => return None,
    })
}

/// The formal part of an ISO error term, such as `type_error(integer, a)`.
pub(crate) fn complaint(error: &str, expected: &str, culprit: &Term) -> Term {
    match culprit {
        Term::Variable(_) => Term::atom("instantiation_error"),
        _ => Term::compound(error, [Term::atom(expected), culprit.clone()]),
    }
}
