//! The Prolog engine: clauses compiled for a register machine in the style of Warren's (1983).
//!
//! It departs from his in three ways. Frames lie on the heap, so that one collector frees all and
//! no variable is unsafe. Disjunctions become predicates of their own, so that the compiler sees
//! only conjunctions. Dynamic clauses stay terms, so that retracting one frees it.

mod arithmetic;
mod call;
mod code;
mod compile;
mod database;
mod fault;
mod flatten;
mod machine;
mod memory;
mod procedures;
mod run;
mod tables;
mod watch;
mod workspace;

pub(crate) use code::{Builtin, Place};
pub(crate) use fault::Fault;
pub(crate) use machine::{Global, Machine, Pause};
pub(crate) use procedures::{Definition, Origin};
pub(crate) use tables::TABLING;
pub(crate) use watch::WATCHING;
pub use workspace::Message;
