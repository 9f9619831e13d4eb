//! The language as programs see it.

mod agreement;
mod debugger;
mod engine;
mod examples;
mod faults;
mod formulas;
mod golog;
mod pddl;
mod planning;
mod reference;
mod support;
mod theory;
mod wumpus;
