//! Tests of the reasoner through its public interface.

mod conformance;
mod decisive_moves;
mod dialects;
mod expectations;
mod fuzz;
mod generator;
mod grounding;
mod information;
mod lanes;
mod lint;
mod random_games;
mod reading;
mod semantics;
mod support;
