//! What goes wrong in a goal, and the ISO error terms for it.

use crate::store::{Atom, Cell, Functor, Heap};
use crate::syntax::{Operators, Style, write};

/// An exception on its way out of a built-in predicate.
#[derive(Debug)]
pub(crate) enum Fault {
    Instantiation,
    Type(&'static str, Cell),
    Domain(&'static str, Cell),
    UnknownProcedure(Functor),
    /// An operation, the kind of thing that it is refused on, and the thing.
    Permission(&'static str, &'static str, Cell),
    Evaluation(&'static str),
    Resource(&'static str),
    Representation(&'static str),
    Syntax(String),
    Format(&'static str),
    /// A complaint in words about the theory or its world.
    Environment(String),
    /// A term from `throw/1`.
    Ball(Cell),
    /// These two end the query, and no `catch/3` sees them.
    Halt(i32),
    Interrupted,
}

impl Fault {
    /// A type error, or an instantiation error if the resolved culprit is a variable.
    pub(crate) fn expected(kind: &'static str, culprit: Cell) -> Fault {
        if culprit.is_reference() {
            Fault::Instantiation
        } else {
            Fault::Type(kind, culprit)
        }
    }

    /// The term to throw, which names the predicate that raised it if that is known.
    pub(crate) fn into_ball(self, heap: &mut Heap, raiser: Option<Functor>) -> Cell {
        let mut formal = |name: &str, words: &[&str], culprit: Option<Cell>| {
            let args: Vec<Cell> = words
                .iter()
                .map(|word| heap.atom(word))
                .chain(culprit)
                .collect();
            heap.named(name, &args)
        };
        let formal = match self {
            Fault::Ball(ball) => return ball,
            Fault::Instantiation => formal("instantiation_error", &[], None),
            Fault::Type(kind, culprit) => formal("type_error", &[kind], Some(culprit)),
            Fault::Domain(kind, culprit) => formal("domain_error", &[kind], Some(culprit)),
            Fault::Permission(operation, kind, culprit) => {
                formal("permission_error", &[operation, kind], Some(culprit))
            }
            Fault::Evaluation(kind) => formal("evaluation_error", &[kind], None),
            Fault::Representation(kind) => formal("representation_error", &[kind], None),
            Fault::Resource(kind) => formal("resource_error", &[kind], None),
            Fault::Syntax(message) => formal("syntax_error", &[&message], None),
            Fault::Environment(message) => formal("environment_error", &[&message], None),
            Fault::Format(message) => formal("format", &[message], None),
            Fault::Halt(_) | Fault::Interrupted => formal("system_error", &[], None),
            Fault::UnknownProcedure(functor) => {
                let args = [heap.atom("procedure"), heap.indicator(functor)];
                heap.named("existence_error", &args)
            }
        };
        let raiser = raiser.filter(|raiser| !heap.atoms.name(raiser.name()).starts_with('$'));
        let context = [
            raiser
                .map(|raiser| heap.indicator(raiser))
                .unwrap_or_else(|| heap.variable()),
            heap.variable(),
        ];
        let context = heap.compound(Atom::CONTEXT, &context);
        heap.compound(Atom::ERROR, &[formal, context])
    }
}

/// An uncaught exception in words.
pub(super) fn describe(heap: &Heap, operators: &Operators, ball: Cell) -> String {
    const LONGEST: usize = 300;
    let show = |term: Cell| {
        let text = write(heap, operators, term, Style::Quoted);
        text.char_indices()
            .nth(LONGEST)
            .map_or_else(|| text.clone(), |(end, _)| format!("{}...", &text[..end]))
    };
    let words = |term: Cell| write(heap, operators, term, Style::Plain).replace('_', " ");
    let Some([formal, context]) = heap.args_of(ball, Atom::ERROR) else {
        return format!("uncaught exception {}", show(ball));
    };
    let name = heap
        .callable(formal)
        .map_or("", |functor| heap.atoms.name(functor.name()));
    let mut message = match (name, heap.args(formal)) {
        ("instantiation_error", []) => "arguments are not sufficiently instantiated".to_owned(),
        ("type_error" | "domain_error", &[kind, culprit]) => {
            format!(
                "{}: expected {}, found {}",
                name.replace('_', " "),
                words(kind),
                show(culprit)
            )
        }
        ("existence_error", &[kind, culprit]) => {
            format!("unknown {} {}", words(kind), show(culprit))
        }
        ("permission_error", &[operation, kind, culprit])
            if words(operation) == "backtrack over" =>
        {
            format!(
                "cannot backtrack over the {} {}: the world cannot be undone",
                words(kind),
                show(culprit)
            )
        }
        ("permission_error", &[operation, kind, culprit]) => {
            format!(
                "no permission to {} {} {}",
                words(operation),
                words(kind),
                show(culprit)
            )
        }
        ("environment_error", &[message]) => write(heap, operators, message, Style::Plain),
        ("contradiction", &[told]) => format!("{} contradicts what is known", show(told)),
        ("resource_error", &[kind]) => format!("out of {}", words(kind)),
        ("evaluation_error" | "representation_error" | "syntax_error" | "format", &[kind]) => {
            format!("{}: {}", name.replace('_', " "), words(kind))
        }
        _ => format!("uncaught exception {}", show(formal)),
    };
    if let Some([raiser, detail]) = heap.args_of(context, Atom::CONTEXT) {
        if !raiser.is_reference() {
            message = format!("{}: {message}", show(raiser).replace(['(', ')'], ""));
        }
        if !detail.is_reference() {
            message = format!(
                "{message} ({})",
                write(heap, operators, detail, Style::Plain)
            );
        }
    }
    message
}
