//! How terms lie in memory: tagged cells on one heap.
//!
//! Nothing here recurses over a term, so no term can overflow the Rust stack, and every walk ends
//! on cyclic terms too.

mod atoms;
mod cell;
mod collect;
mod copy;
mod heap;
mod number;
mod walk;

pub(crate) use atoms::{Atom, Atoms};
pub(crate) use cell::{Cell, Functor};
pub(crate) use collect::Collector;
pub(crate) use copy::Stored;
pub(crate) use heap::{Heap, View};
pub(crate) use number::Number;
