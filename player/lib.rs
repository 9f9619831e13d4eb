//! A General Game Playing player for GDL and GDL-II.

pub mod beliefs;
mod cli;
mod entrant;
pub mod hidden;
mod http;
mod ratings;
mod review;
pub mod search;
mod server;
mod theory;
mod tournament;

pub use cli::run_command_line;
