//! Agent logic programs: Prolog with actions, sensing and prime-implicate knowledge.
//!
//! A [`Program`] is ALPprolog (Drescher and Thielscher, 2011): a strategy and an action theory,
//! which act on an [`Environment`] that you supply, or on a simulated world.
//!
//! ```
//! use alphorn_alp::{Outcome, Program};
//!
//! let mut program = Program::new();
//! program.consult("lamp.pl", "
//!     initial_state([neg(lit)]).
//!     action(switch_on, [neg(lit)], [lit]).
//!     light :- ( ?(lit) -> true ; do(switch_on) ).
//! ")?;
//! let mut actions = Vec::new();
//! assert!(matches!(program.prove("light, light", &mut actions)?, Outcome::Solved(_)));
//! assert_eq!(actions, ["switch_on".parse()?]);
//! # Ok::<(), alphorn_alp::Error>(())
//! ```
//!
//! Its layers can be used alone: [`Prolog`] is the engine, [`KnowledgeBase`] keeps prime
//! implicates, [`Progression`] carries them through steps that are partly hidden, and [`planner`]
//! solves contingent PDDL problems.

mod builtins;
mod diagram;
mod engine;
mod error;
mod knowledge;
pub mod planner;
mod program;
mod progression;
mod prolog;
mod sat;
mod store;
mod syntax;
mod term;
mod theory;

pub use engine::Message;
pub use error::{Error, ErrorKind, Location};
pub use knowledge::{Capacity, Contradiction, KnowledgeBase, Lit, Mark, Var};
pub use program::{Environment, Outcome, Program};
pub use progression::{Allowance, Evidence, Lesson, Lessons, Progression, PropositionalTheory};
pub use prolog::{Event, Modules, Prolog, Solution};
pub use sat::Sat;
pub use term::Term;
pub use theory::{KnowledgeError, KnowledgeState, Lexicon, Literal, Proposition};
