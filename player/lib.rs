//! A General Game Playing player for GDL and GDL-II.
//!
//! Each module uses only those before it: `simulation`, [`environment`], [`beliefs`], `learn`, [`search`], `strategy`,
//! `agent`, `server`, `cli`. The last two need the feature `cli`, and with it tokio, axum and clap.

// Some of what the commands need has no other use.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod agent;
pub mod beliefs;
#[cfg(feature = "cli")]
mod cli;
pub mod environment;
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

pub use agent::{Agent, AgentOptions, Chooser, Consultant, Prompt};
pub use strategy::{Strategy, StrategyError};
#[cfg(feature = "cli")]
pub use {
    agent::entrant::AgentFactory,
    cli::{run_command, run_command_line, start_logging},
    server::{Server, ServerOptions},
};
