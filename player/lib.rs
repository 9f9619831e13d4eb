//! A General Game Playing player for GDL and GDL-II.
//!
//! Each module uses only those before it: `simulation`, [`beliefs`], `learn`, [`search`], `strategy`,
//! `agent`, `server`, `cli`. The last two need the feature `cli`, and with it tokio, axum and clap.

// Some of what the commands need has no other use.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod agent;
pub mod beliefs;
#[cfg(feature = "cli")]
mod cli;
mod learn;
pub mod search;
#[cfg(feature = "cli")]
mod server;
mod simulation;
mod strategy;

/// Search under hidden information. It lives in [`search`].
pub mod hidden {
    pub use crate::search::HiddenSearcher;
}

pub use agent::{Agent, AgentOptions};
#[cfg(feature = "cli")]
pub use cli::run_command_line;
pub use strategy::{Strategy, StrategyError};
