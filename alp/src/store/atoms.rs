//! Interned names.

use std::sync::Arc;

use rustc_hash::FxHashMap;

/// The number of a name in [`Atoms`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Atom(pub(super) u32);

macro_rules! well_known {
    ($($constant:ident = $name:literal,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Position { $($constant),* }

        impl Atom {
            $(pub(crate) const $constant: Atom = Atom(Position::$constant as u32);)*
        }

        const WELL_KNOWN: &[&str] = &[$($name),*];
    };
}

well_known! {
    FLOAT = "$float", BIG = "$big", STRING = "$string", FRAME = "$frame", ATTRIBUTED = "$attributed",
    NIL = "[]", CONS = "[|]", CURLY = "{}", COMMA = ",", OR = ";", BAR = "|", IF = "->",
    SOFT_IF = "*->", NOT = "\\+", NECK = ":-", CUT = "!", CUT_TO = "$cut", TRUE = "true",
    FAIL = "fail", CALL = "call", EQUALS = "=", DIFFERS = "\\=", IS = "is", CLAUSE = "clause", LITERAL = "literal", KNOWN = "known", NEW = "new",
    MINUS = "-", SLASH = "/", NEG = "neg", VAR = "$VAR", ERROR = "error", CONTEXT = "context",
}

/// The first atoms name boxed values, frames and attributed variables. No text is interned as one of them.
const RESERVED: usize = 5;

impl Atom {
    pub(super) fn is_reserved(self) -> bool {
        (self.0 as usize) < RESERVED
    }
}

/// The names of all atoms. They are never freed, so they count against the memory limit.
pub(crate) struct Atoms {
    names: Vec<Arc<str>>,
    numbers: FxHashMap<Arc<str>, Atom>,
    bytes: usize,
}

impl Default for Atoms {
    fn default() -> Atoms {
        let names: Vec<Arc<str>> = WELL_KNOWN.iter().map(|&name| name.into()).collect();
        let numbers = names
            .iter()
            .cloned()
            .zip((0..).map(Atom))
            .skip(RESERVED)
            .collect();
        Atoms {
            names,
            numbers,
            bytes: 0,
        }
    }
}

impl Atoms {
    pub(crate) fn intern(&mut self, name: &str) -> Atom {
        const OVERHEAD: usize = 72;
        if let Some(&atom) = self.numbers.get(name) {
            return atom;
        }
        let atom = Atom(self.names.len() as u32);
        let name: Arc<str> = name.into();
        self.bytes += name.len() + OVERHEAD;
        self.names.push(Arc::clone(&name));
        self.numbers.insert(name, atom);
        atom
    }

    pub(crate) fn name(&self, atom: Atom) -> &str {
        &self.names[atom.0 as usize]
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }
}
