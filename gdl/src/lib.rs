//! Game Description Language rules as a fast state machine.
//!
//! [`Rules`] are read and checked, and become a [`Game`] in one of two ways: compiled to a
//! [`Circuit`] that plays hundreds of matches at once, or handed to an interpreter, which is slower
//! but ready at once and takes any game. Each thread drives a game through its own [`Machine`].
//!
//! ```
//! use alphorn_gdl::{Game, Outcomes, PlayoutPlan, Rules};
//!
//! let rules = Rules::parse(
//!     "(role me) (legal me (call heads)) (legal me (call tails))
//!      (<= (next (called ?side)) (does me (call ?side)))
//!      (<= terminal (true (called ?side)))
//!      (<= (goal me 100) (true (called heads)))
//!      (<= (goal me 0) (true (called tails)))",
//! )?;
//! let game = Game::new(&rules);
//! let (mut machine, me) = (game.machine(), game.role(&"me".parse()?).unwrap());
//!
//! // One move at a time.
//! assert_eq!(machine.inspect(game.initial()).legal[me.index()].len(), 2);
//! let heads = game.find_move(me, &"(call heads)".parse()?).unwrap();
//! let won = machine.step(game.initial(), &[heads]).state;
//! assert_eq!(machine.inspect(&won).goal(me), Some(100));
//!
//! // A thousand random matches from each of several states, side by side.
//! let (mut plan, mut outcomes) = (PlayoutPlan::default(), Outcomes::default());
//! plan.repeats = 1000;
//! machine.playouts(&[game.initial(), &won], &plan, &mut outcomes);
//! assert!((40_000..60_000).contains(&outcomes.total(0, me)));
//! assert_eq!(outcomes.total(1, me), 100_000);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod ast;
mod batch;
mod budget;
mod builtin;
mod check;
mod circuit;
mod compile;
mod diagnostic;
mod game;
mod ground;
mod horizon;
mod hybrid;
mod interner;
mod interpret;
mod lanes;
mod lint;
mod machine;
mod measure;
mod observation;
mod read;
mod rules;
mod simd;
mod state;
mod term;
mod unify;
mod vocabulary;

pub use batch::{Outcomes, PlayoutPlan, Position, Positions, Transition, Transitions};
pub use budget::{Budget, CompileError};
pub use circuit::{Circuit, Gate, Wire};
pub use diagnostic::{Diagnostic, Severity};
pub use game::{Engine, Game};
pub use lanes::{Lockstep, Stats};
pub use lint::lint;
pub use machine::Machine;
pub use measure::Throughput;
pub use read::{MAX_SHEET_BYTES, Sexp, Syntax, decode, print};
pub use rules::Rules;
pub use simd::Simd;
pub use state::State;
pub use term::{Symbol, Term};
pub use vocabulary::{Fluent, Move, Percept, Role};
