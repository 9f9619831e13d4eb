//! Agent logic programs: Prolog with actions, sensing and prime-implicate knowledge.

mod builtins;
mod engine;
mod error;
mod knowledge;
mod load;
mod prolog;
mod store;
mod syntax;
mod term;
mod theory;
mod progression;

pub use knowledge::{Capacity, Contradiction, KnowledgeBase, Lit, Mark, Var};
pub use progression::{Allowance, Evidence, Lesson, Lessons, Progression, PropositionalTheory};
pub use error::{Error, ErrorKind, Location};
pub use prolog::{Event, Prolog, Solution};
pub use term::Term;
