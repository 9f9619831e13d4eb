//! Game Description Language rules as a fast state machine.
//!
//! [`Rules`] are read and checked, and become a [`Game`] in one of two ways: compiled to a
//! [`Circuit`] that plays hundreds of matches at once, or handed to an interpreter, which is slower
//! but ready at once and takes any game. Each thread drives a game through its own [`Machine`].

mod batch;
mod budget;
mod check;
mod circuit;
mod compile;
mod game;
mod ground;
mod hybrid;
mod interner;
mod interpret;
mod lanes;
mod machine;
mod measure;
mod read;
mod rules;
mod state;
mod statics;
mod term;
mod vocabulary;

pub use batch::{Outcomes, PlayoutPlan, Position, Positions, Transition, Transitions};
pub use budget::{Budget, CompileError};
pub use check::{Diagnostic, Severity, lint};
pub use circuit::{Circuit, Gate, Wire};
pub use game::{Engine, Game};
pub use lanes::{Simd, Stats};
pub use machine::Machine;
pub use measure::Throughput;
pub use read::{MAX_SHEET_BYTES, Sexp, Syntax, decode, print};
pub use rules::Rules;
pub use state::State;
pub use term::{Symbol, Term};
pub use vocabulary::{Fluent, Move, Percept, Role};
