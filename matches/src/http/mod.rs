//! HTTP as game managers need it: a client that reaches players, and a server with plain pages.
//!
//! The player's server, the manager and the pages for people all run on [`serve`].

pub(crate) mod client;
mod framing;
mod page;
mod server;

pub use page::{Html, page};
pub use server::{Arrival, interrupt_on_termination, listen, runtime, serve, termination};
