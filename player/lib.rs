//! A General Game Playing player for GDL and GDL-II.

mod agent;
pub mod beliefs;
mod cli;
mod entrant;
mod http;
mod manager;
mod ratings;
mod review;
pub mod search;
mod server;
mod strategy;
mod tournament;

/// Search under hidden information. It lives in [`search`].
pub mod hidden {
    pub use crate::search::HiddenSearcher;
}

pub use agent::{Agent, AgentOptions};
pub use cli::run_command_line;
pub use strategy::{Strategy, StrategyError};
