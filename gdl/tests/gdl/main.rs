//! Tests of the reasoner through its public interface.

mod conformance;
mod foresight;
mod fuzz;
mod generator;
mod grounding;
mod lanes;
mod lint;
mod random_games;
mod reading;
mod semantics;
mod support;
