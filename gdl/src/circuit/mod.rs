//! Ground rules as a circuit, and what makes it small.
//!
//! [`build`] wires the rules into a [`Network`], [`simplify`] rebuilds that with what [`rhythm`]
//! proves about the fluents, and a [`Lowering`] shares common parts and yields two-input [`Gates`].

mod build;
mod bundles;
mod decisive_moves;
mod factor;
mod gates;
mod grid;
mod logic;
mod lower;
mod multiplex;
mod network;
mod phases;
mod rays;
mod reveal;
mod rewiring;
mod settled;
mod share;
mod simplify;
mod sure;
mod timeline;
mod unique;
mod view;
mod wire;

pub(crate) use build::build;
pub(crate) use bundles::{BundledMove, MAX_ORIGINS};
pub(crate) use decisive_moves::with_decisive_moves;
pub(crate) use gates::{Gates, Op};
pub(crate) use grid::Grid;
pub(crate) use logic::{Logic, Outputs};
pub(crate) use lower::Lowering;
pub(crate) use network::{Network, Node};
pub(crate) use phases::{Known, Phases, rhythm};
pub(crate) use reveal::reveals;
pub(crate) use settled::settled_after;
pub(crate) use simplify::{simplify, simplify_assuming, simplify_with};
pub(crate) use sure::ends_within;
pub(crate) use timeline::Timeline;
pub(crate) use unique::is_unique;
pub use view::{Circuit, Gate};
pub use wire::Wire;
