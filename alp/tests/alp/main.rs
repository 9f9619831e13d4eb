//! The language as programs see it.

mod agreement;
mod engine;
mod examples;
mod golog;
mod planning;
mod reference;
mod support;
mod theory;
mod wumpus;
