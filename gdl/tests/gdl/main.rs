//! Tests of the reasoner through its public interface.

mod conformance;
mod support;
