//! Knowledge whose prime implicates are too many to list, kept as decision diagrams.
//!
//! "Three stones among these cells" has thousands of prime implicates and a diagram of a few dozen
//! branches (Bryant, 1986). Invariant: the parts share no fluent, and the base has no literal or
//! clause about any of theirs. What is known is all of them together with the base.

use std::sync::Arc;

use crate::Var;
use crate::diagram::PackedDiagram;

/// All that is known of some open fluents.
#[derive(Debug, Hash)]
pub(super) struct ImplicitPart {
    /// The diagram's variables, in rising order.
    pub fluents: Vec<Var>,
    pub diagram: PackedDiagram,
}

/// The parts, which forks share.
pub(super) type ImplicitParts = Vec<Arc<ImplicitPart>>;

impl ImplicitPart {
    pub fn mentions(&self, fluent: Var) -> bool {
        self.fluents.binary_search(&fluent).is_ok()
    }

    /// The parts that mention one of some fluents, and the others.
    pub fn split(parts: &ImplicitParts, fluents: &[Var]) -> (ImplicitParts, ImplicitParts) {
        parts
            .iter()
            .cloned()
            .partition(|part| fluents.iter().any(|&fluent| part.mentions(fluent)))
    }
}
