//! Agent logic programs: Prolog with actions, sensing and prime-implicate knowledge.

mod knowledge;

pub use knowledge::{Capacity, Contradiction, KnowledgeBase, Lit, Mark, Var};
