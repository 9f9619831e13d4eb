//! The native part of the Python package. Terms cross as KIF, arrays as bytes, and reports as JSON.

mod calls;
mod environment;
mod game;
mod matches;
mod player;

use std::ffi::OsString;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs the `alphorn` command, and gives its exit status.
#[pyfunction]
fn run_command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| alphorn::run_command(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        calls::RulesError,
        environment::{Encoding, Environment},
        game::{Game, Position, built_in_games, read_sheet},
        matches::{Server, merge, play_match, read_records, run_tournament},
        player::{Consultant, train},
        run_command,
    };
}
