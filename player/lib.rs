//! A General Game Playing player for GDL and GDL-II.

mod agent;
pub mod beliefs;
mod cli;
mod draw;
mod entrant;
pub mod hidden;
mod http;
mod joint;
mod manager;
mod ratings;
mod review;
pub mod search;
mod server;
mod strategy;
mod theory;
mod tournament;

pub use agent::{Agent, AgentOptions};
pub use cli::run_command_line;
pub use strategy::{Strategy, StrategyError};
