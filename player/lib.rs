//! A General Game Playing player for GDL and GDL-II.

pub mod beliefs;
mod cli;
pub mod hidden;
pub mod search;
mod theory;

pub use cli::run_command_line;
