//! Ground rules as a circuit, and what makes it small.
//!
//! [`build`] wires the rules into a [`Network`], [`simplify`] rebuilds that with what [`rhythm`]
//! proves about the fluents, and a [`Lowering`] shares common parts and yields two-input [`Gates`].

mod build;
mod foresight;
mod gates;
mod grid;
mod logic;
mod lower;
mod network;
mod phases;
mod rewiring;
mod share;
mod simplify;
mod view;
mod wire;

pub(crate) use build::build;
pub(crate) use foresight::with_foresight;
pub(crate) use gates::{Gates, Op};
pub(crate) use grid::Grid;
pub(crate) use logic::{Logic, Outputs};
pub(crate) use lower::Lowering;
pub(crate) use network::{Network, Node};
pub(crate) use phases::{Known, Rhythm, rhythm};
pub(crate) use simplify::{simplify, simplify_with};
pub use view::{Circuit, Gate};
pub use wire::Wire;
