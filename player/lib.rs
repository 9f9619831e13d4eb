//! A General Game Playing player for GDL and GDL-II.

mod cli;
pub mod search;

pub use cli::run_command_line;
