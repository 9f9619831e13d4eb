//! Which relations are the same in every state.

use crate::check::Level;
use crate::{Rules, Term};

impl Rules {
    /// Whether the atom's relation depends on neither the state nor the moves. One that the sheet
    /// does not mention is static: it never holds.
    pub fn is_static(&self, atom: &Term) -> bool {
        let relations = self.relations();
        let found = relations.find(atom);
        found.is_none_or(|relation| relations.all[relation].level == Level::Static)
    }
}
