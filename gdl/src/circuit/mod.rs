//! The ground rules as an and-inverter circuit.

mod view;

pub use view::{Circuit, Gate, Wire};
