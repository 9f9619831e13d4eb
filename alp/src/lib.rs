//! Agent logic programs: Prolog with actions, sensing and prime-implicate knowledge.

mod knowledge;
mod progression;

pub use knowledge::{Capacity, Contradiction, KnowledgeBase, Lit, Mark, Var};
pub use progression::{Allowance, Evidence, Lesson, Lessons, Progression, PropositionalTheory};
