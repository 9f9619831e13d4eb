//! GDL terms as plain values, independent of any game.

use std::fmt;
use std::sync::Arc;

/// A name in a rule sheet, held in lower case because GDL ignores case.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(Arc<str>);

impl Symbol {
    /// The symbol with this name, in any case.
    pub fn new(name: &str) -> Symbol {
        Symbol(name.to_lowercase().into())
    }

    /// The name in lower case.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A term or an atomic sentence. It is cheap to clone, and displays as lower-case KIF.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Term {
    /// A constant such as `noop` or `3`.
    Constant(Symbol),
    /// A variable, named without its `?`.
    Variable(Symbol),
    /// A name with arguments, such as `(cell 1 1 b)`. Only a sheet means `noop` by `(noop)`.
    Compound(Symbol, Arc<[Term]>),
}

impl Term {
    /// The constant with this name.
    pub fn constant(name: &str) -> Term {
        Term::Constant(Symbol::new(name))
    }

    /// The compound term with this name and these arguments.
    pub fn compound(name: &str, args: impl IntoIterator<Item = Term>) -> Term {
        Term::Compound(Symbol::new(name), args.into_iter().collect())
    }

    /// The name of the constant, the variable or the function.
    pub fn name(&self) -> &Symbol {
        match self {
            Term::Constant(name) | Term::Variable(name) | Term::Compound(name, _) => name,
        }
    }

    /// The arguments, of which only a compound has any.
    pub fn args(&self) -> &[Term] {
        match self {
            Term::Compound(_, args) => args,
            _ => &[],
        }
    }

    /// Whether no variable occurs in the term.
    pub fn is_ground(&self) -> bool {
        !matches!(self, Term::Variable(_)) && self.args().iter().all(Term::is_ground)
    }

    pub(crate) fn variable(name: &str) -> Term {
        Term::Variable(Symbol::new(name))
    }

    /// An atom: a constant if there are no arguments.
    pub(crate) fn atom(name: &str, args: impl IntoIterator<Item = Term>) -> Term {
        match Term::compound(name, args) {
            Term::Compound(name, args) if args.is_empty() => Term::Constant(name),
            atom => atom,
        }
    }

    /// The same arguments under another name.
    pub(crate) fn renamed(&self, name: &str) -> Term {
        Term::atom(name, self.args().iter().cloned())
    }

    pub(crate) fn is(&self, name: &str, arity: usize) -> bool {
        self.name().as_str() == name && self.args().len() == arity
    }

    /// The term with each part replaced for which there is a replacement, the outermost first.
    pub(crate) fn replaced(&self, replacement: &mut impl FnMut(&Term) -> Option<Term>) -> Term {
        replacement(self).unwrap_or_else(|| match self {
            Term::Compound(name, args) => {
                let args = args.iter().map(|arg| arg.replaced(replacement));
                Term::Compound(name.clone(), args.collect())
            }
            _ => self.clone(),
        })
    }

    /// The term and all terms inside it, from left to right.
    pub(crate) fn subterms(&self) -> impl Iterator<Item = &Term> {
        let mut pending: smallvec::SmallVec<[&Term; 16]> = smallvec::smallvec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.args().iter().rev());
            Some(next)
        })
    }

    /// The name of each occurrence of a variable.
    pub(crate) fn variables(&self) -> impl Iterator<Item = &Symbol> {
        self.subterms()
            .filter(|term| matches!(term, Term::Variable(_)))
            .map(Term::name)
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Term::Constant(name) => write!(f, "{name}"),
            Term::Variable(name) => write!(f, "?{name}"),
            Term::Compound(name, args) => {
                write!(f, "({name}")?;
                args.iter().try_for_each(|arg| write!(f, " {arg}"))?;
                f.write_str(")")
            }
        }
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
