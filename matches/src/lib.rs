//! The General Game Playing protocol, a game manager, match records and replay.

mod builtin;
mod player;

pub use builtin::BuiltIn;
pub use player::{Clocks, Deadline, Fault, Knowledge, Notes, Observation, Player, Reply, Setup};
