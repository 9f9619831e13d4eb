//! The `alphorn` command.

fn main() {}
